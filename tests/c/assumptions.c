int next(void);

void stepping(int n, int step) { // expect assuming: step >= 1
  for (int i = 0; i < n; i += step) {} // expect: O(n) under assumptions
}

void unequal(int n) { // expect assuming: i <= n
  for (int i = 0; i != n; i++) {}
}

void recursive_caller(int n, int step) { // expect assuming: step >= 1
  if (n > 0)
    recursive_caller(n - 1, step);
  stepping(n, step);
}

void always_stuck(int n) { // expect: no bound
  for (int i = 0; i < n; i += 0) {} // expect: no bound
}

void one_of_two(int n) { // expect: no bound
  while (next()) {} // expect: no bound
  for (int i = 0; i < n; i++) {} // expect bound: max(0, n)
}

void through_a_pointer(void (*action)(int), int n) { // expect assuming: the call through a pointer
  for (int i = 0; i < n; i++) // expect bound: max(0, n)
    action(i);
}

void (*chosen)(int) = unequal;

void never_negative(unsigned n) { // expect: no bound
  for (unsigned i = n; i >= 0; i--) {} // expect: no bound
}

unsigned lower_bound(const int *a, unsigned n, int x) { // expect: O(log(n)) under assumptions
  unsigned lo = 0, hi = n;
  while (lo < hi) { // expect assuming: lo + hi does not wrap around
    unsigned middle = (lo + hi) / 2;
    if (a[middle] < x)
      lo = middle + 1;
    else
      hi = middle;
  }
  return lo;
}

void sift_down(int *a, int k, int n) { // expect: O(log(n)) under assumptions
  for (int j = k << 1; j <= n; j <<= 1) {
    if (j < n && a[j + 1] < a[j])
      j++;
  }
}
