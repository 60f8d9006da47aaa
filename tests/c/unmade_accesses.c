// Accesses that bound no loop because they are not made, and ones that no endless run can make.
int table[4];
volatile int flags[8];

int unevaluated(void) { // expect: no bound
    int known = 0;
    for (unsigned long i = 0;; i++) known ^= __builtin_constant_p(table[i]);
    return known;
}

void until_clear(void) { // expect termination: yes or maybe
    for (long i = 0; flags[i]; i++) {}
}

void cut_through_another(char *text, char *cut, char *more) {
    for (int i = 0; text[i]; i++) { // expect assuming: the NUL that ended text
        cut[0] = 0;
        more[i + 1] = 'x';
    }
}

static int element(const int *items, long at) __attribute__((pure));
static int element(const int *items, long at) { return items[at]; }

void behind_a_branch(int *items, int go) { // expect termination: no or maybe
    for (long i = 0; go; i++) __builtin_constant_p(items[i] > 0 && go);
}

void behind_a_call(int *items, int go) { // expect termination: no or maybe
    for (long i = 0; go; i++) __builtin_constant_p(element(items, i));
}
