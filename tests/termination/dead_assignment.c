// expect termination: no
int main(void) {
    int unused;
    while (1)
        unused = 7;
}
