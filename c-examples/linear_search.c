// One loop that may end early. The bound is the worst case.
int find(const int *values, int n, int wanted) { // expect bound: max(0, n)
    for (int i = 0; i < n; i++) {                // expect: O(n)
        if (values[i] == wanted)
            return i;
    }
    return -1;
}
