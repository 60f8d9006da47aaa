// expect termination: no
static void spin(void) {
    for (;;) {}
}

static void wait_for_ever(void) { spin(); }

int main(void) {
    wait_for_ever();
    return 0;
}
