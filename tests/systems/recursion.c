void abort(void);

void merge_sort(int n) { // expect: O(n*log(n))
    if (n < 2) return;
    merge_sort(n / 2);
    merge_sort(n - n / 2);
    for (int i = 0; i < n; i++) {}
}

long power(long base, int exponent) { // expect: O(log(exponent))
    if (exponent <= 0) return 1;
    long half = power(base, exponent / 2);
    return exponent % 2 ? half * half * base : half * half;
}

int fibonacci(int n) { // expect: O(2^n)
    return n < 2 ? n : fibonacci(n - 1) + fibonacci(n - 2);
}

long triangle(int n) { return n <= 0 ? 0 : n + triangle(n - 1); }

void driven(int n) { // expect: O(n^2)
    for (long i = triangle(n); i > 0; i--) {}
}

int ackermann(int m, int n) { // expect termination: yes
    if (m <= 0) return n + 1;
    return n <= 0 ? ackermann(m - 1, 1) : ackermann(m - 1, ackermann(m, n - 1));
}

int ninety_one(int n) { // expect termination: yes
    return n > 100 ? n - 10 : ninety_one(ninety_one(n + 11));
}

int gcd(int a, int b) {
    if (a <= 0 || b <= 0) abort();
    return a == b ? a : a > b ? gcd(a - b, b) : gcd(a, b - a);
}

void strides_by_a_result(int a, int b, int m) { // expect: O(a + b + m)
    for (int step = gcd(a, b); m > 0; m -= step) {}
}

int down_to_zero(int n) { // expect: no bound
    return n == 0 ? 0 : 1 + down_to_zero(n - 1);
}

void in_context(int n) { // expect: O(n)
    if (n >= 0) down_to_zero(n);
}
