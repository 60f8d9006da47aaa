// expect termination: no
int __VERIFIER_nondet_int(void);

int descend(int depth) {
    if (depth <= 0)
        while (1) {}
    return descend(depth - 1) + 1;
}

int main(void) { return descend(__VERIFIER_nondet_int()); }
