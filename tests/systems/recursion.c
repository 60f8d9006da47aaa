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

void merge_sort_with_copies(int *a, int *spare, int n) { // expect: O(n*log(n))
  if (n < 2)
    return;
  int half = n / 2, i = 0, j = half, k = 0;
  merge_sort_with_copies(a, spare, half);
  merge_sort_with_copies(a + half, spare, n - half);
  while (i < half && j < n)
    spare[k++] = a[i] < a[j] ? a[i++] : a[j++];
  while (i < half)
    spare[k++] = a[i++];
  for (i = 0; i < n; i++)
    a[i] = spare[i];
}

void lopsided(int n) { // expect: O(n^2)
  if (n < 2)
    return;
  lopsided(1);
  lopsided(n - 1);
  for (int i = 0; i < n; i++) {}
}

void sort_range(int *a, int lo, int hi) { // expect: O((hi - lo)*log(hi - lo))
  if (lo >= hi)
    return;
  int middle = lo + (hi - lo) / 2;
  sort_range(a, lo, middle);
  sort_range(a, middle + 1, hi);
  for (int i = lo; i <= hi; i++) {}
}

void *memcpy(void *, const void *, unsigned long);

void sort_and_copy(int *a, int *spare, unsigned long n) { // expect: O(n*log(n))
  if (n < 2)
    return;
  sort_and_copy(a, spare, n / 2);
  sort_and_copy(a + n / 2, spare, n - n / 2);
  memcpy(a, spare, n * sizeof *a);
}
