// Clang 20 and later tag the two accesses as if they could not meet, but compilers let such code work.
void rewind_through(char **slot, char *start, int **cursor, int *end) { // expect termination: no or maybe
    while (*cursor < end) {
        ++*cursor;
        *slot = start;
    }
}
