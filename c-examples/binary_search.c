// A range that halves gives a logarithm.
int binary_search(const int *values, int n, int wanted) { // expect: O(log(n))
    int low = 0, high = n;
    while (low < high) {
        int middle = low + (high - low) / 2;
        if (values[middle] < wanted)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}
