// Walks along indices, in which a helper turns the last link into a constant.
static int after(const int *steps, int at) { return steps[at] == 0 ? -1 : at + steps[at]; }

int to_the_mark(const int *steps, int at) {
    int count = 0;
    for (; at != -1; at = after(steps, at)) count++; // expect each entry: max(0, `chain(at)`)
    return count;
}

int past_the_mark(const int *steps, int at) { // expect: no bound
    int count = 0;
    for (; at != -2; at = after(steps, at)) count++; // expect reason: it tests
    return count;
}
