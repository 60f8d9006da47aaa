// No witness gives an array or a copy a length that cannot be.
#include <alloca.h>
#include <string.h>

void negative_array(int n) { // expect termination: yes or maybe
  int a[n];
  while (n < 0) {}
}

void negative_block(int n) { // expect termination: yes or maybe
  int *a = alloca(n * sizeof(int));
  while (n < 0) {}
}

void valid_array(int n) { // expect termination: no
  int a[n];
  while (n > 3) {}
}

void filled_array(int n) { // expect lower: Omega(n)
  int a[n];
  for (int i = 0; i < n; i++) a[i] = 0;
}

void negative_copy(char *to, char *from, int n) { // expect termination: yes or maybe
  memcpy(to, from, n);
  while (n < 0) {}
}

void valid_copy(char *to, char *from, size_t n) { memcpy(to, from, n); } // expect lower: Omega(n)

void beyond_buffer(char *from, size_t n) { // expect termination: yes or maybe
  char to[16];
  __builtin_memcpy(to, from, n);
  while (n > 100) {}
}
