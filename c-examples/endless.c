// Two loops without a bound, and why.
#include <stdio.h>

int count_input(void) {
    int count = 0;
    while (getchar() != EOF) // expect: no bound
        count++;
    return count;
}

void count_down_in_pairs(int n) { // expect termination: no
    while (n != 0)
        n -= 2;
}
