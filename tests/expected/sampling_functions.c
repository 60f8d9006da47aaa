#include "../../c-examples/loopbound_random.h"

void uniform(int n) { // expect bound: max(0, n)/2
    for (int i = loopbound_uniform(0, n); i > 0; i--) {}
}

void geometric(void) { // expect bound: 3
    for (int i = loopbound_geometric(1, 3); i > 0; i--) {}
}

void binomial(int n) { // expect bound: max(0, n)/4
    for (int i = loopbound_binomial(n, 1, 4); i > 0; i--) {}
}

void hypergeometric(void) { // expect bound: 2
    for (int i = loopbound_hypergeometric(10, 4, 5); i > 0; i--) {}
}

void one_in(int n) { // expect: O(n)
    while (!loopbound_coin(1, n)) {}
}

void unknown_ratio(int n) { // expect: no bound
    for (int i = loopbound_geometric(1, n); i > 0; i--) {}
}

void unsigned_counter(unsigned n) { // expect: O(n)
    for (unsigned i = 0; i < n;)
        if (loopbound_uniform(1, 100) <= 30) i++;
}

void large_strides(int n, int stride) { // expect: O(n)
    if (stride < 1) return;
    for (int i = 0; i < n;)
        if (loopbound_coin(3, 4)) i += stride; else i--;
}

void recursion(int n) { // expect: O(n)
    if (n > 0) recursion(loopbound_coin(1, 3) ? n + 1 : n - 1);
}

void caller(int n) { // expect: O(n^2)
    for (int i = 0; i < n; i++) recursion(n);
}

int out_of_range(void) { // expect reason: loopbound_coin() at line 47 needs 0 <= numerator <= denominator
    return loopbound_coin(3, 2);
}
