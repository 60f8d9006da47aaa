// (-1 + 0) / 2 is 0, not -1, so the range [-1, 0] does not shrink.
int __VERIFIER_nondet_int(void);

void search(int low, int high) { // expect termination: no
    while (low < high) {
        int middle = (low + high) / 2;
        if (__VERIFIER_nondet_int())
            low = middle + 1;
        else
            high = middle;
    }
}

void search_from_zero(int high) { // expect termination: yes
    int low = 0;
    while (low < high) {
        int middle = (low + high) / 2;
        if (__VERIFIER_nondet_int())
            low = middle + 1;
        else
            high = middle;
    }
}
