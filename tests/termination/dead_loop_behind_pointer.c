// expect termination: yes
static void clear(int *flag) { *flag = 0; }

int main(void) {
    int busy = 1, waiting = 1;
    int *alias = &waiting;
    *alias = 0;
    clear(&busy);
    if (busy || waiting)
        for (;;) {}
    return 0;
}
