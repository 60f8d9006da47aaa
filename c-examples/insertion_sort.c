// The inner loop's bound counts its iterations over the whole call.
void insertion_sort(int *values, int n) {        // expect: O(n^2)
    for (int i = 1; i < n; i++) {                // expect: O(n)
        int value = values[i];
        int j = i;
        while (j > 0 && values[j - 1] > value) { // expect: O(n^2)
            values[j] = values[j - 1];
            j--;
        }
        values[j] = value;
    }
}
