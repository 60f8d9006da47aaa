void submasks(int set, int mask) { // expect termination: yes
    while (mask > 0 && set >= mask) set = mask & (set - 1);
}

void stays_empty(int set, int mask) { // expect termination: no
    while (set == 0) set &= ++mask;
}

void negative_mask(int set, int mask) { // expect termination: no
    while (set > 0) set &= mask;
}
