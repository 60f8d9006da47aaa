// expect termination: no or maybe
int main(void) {
    int unused;
    while (1)
        unused = 7;
}
