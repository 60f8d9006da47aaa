#include <stddef.h>

void below(size_t n) { // expect bound: max(0, n)
  for (size_t i = 0; i < n; i++) {}
}

void up_to(unsigned n) { // expect: O(n) under assumptions
  for (unsigned i = 0; i <= n; i++) {} // expect assuming: i does not wrap around
}

void narrow(int n) { // expect termination: no or maybe
  for (unsigned char i = 0; i < n; i++) {} // expect: O(n) under assumptions
}

void converted(int n) {
  for (size_t i = 0; i < n; i++) {} // expect assuming: n is not negative
}

void at_least_once(unsigned n) { // expect termination: yes
  do {} while (--n); // expect assuming: n - 1 does not wrap around
}

void post_decrement(unsigned n) { // expect bound: max(0, n)
  while (n--) {}
}

void byte(unsigned char n) { // expect: O(n)
  for (int i = 0; i < n; i++) {}
}

void checked_for_overflow(long n) { // expect: O(n)
  if (n >= 0x7fffffff)
    return;
  for (long i = 0; i < n; i++) {}
}

void two_counters(size_t n) { // expect: O(n) under assumptions
  for (size_t i = n; i-- > 0;) {}
  for (size_t i = 0; i < n; i += 4) {}
}

void below_the_largest_int(size_t n) { // expect: O(n)
  for (size_t i = 0; i < n && i < 2147483647; i++) {}
}

void without_the_top_bit(unsigned n) { // expect: O(n)
  for (unsigned i = 0; i < (n & 0x7fffffff); i++) {}
}

void really_constant(void) { // expect bound: 2147483647
  for (unsigned i = 0; i < 2147483647; i++) {}
}

void whole_rounds(unsigned bits) {
  while (bits < 32) // expect bound: 4
    bits += 8;
}
