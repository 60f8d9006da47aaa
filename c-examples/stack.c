// Nested loops that are linear all the same: each element is popped at most once.
int next_operation(void);

void push_and_pop(int n) { // expect: O(n)
    int height = 0;
    for (int i = 0; i < n; i++) {
        if (next_operation())
            height++;
        else
            while (height > 0 && next_operation()) // expect: O(n)
                height--;
    }
}
