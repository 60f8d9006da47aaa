void hits(void) { // expect termination: yes
    for (int i = 0; i != 3; i += 3) {} // expect: O(1)
}

void hits_from_afar(void) { // expect termination: yes
    for (int i = -300; i != 3; i += 3) {}
}

void misses(void) { // expect termination: no
    for (int i = 1; i != 3; i += 3) {}
}
