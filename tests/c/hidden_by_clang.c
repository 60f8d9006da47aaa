// What the source says and the IR does not show at first sight.
#include <stddef.h>
#include <stdio.h>

double floor(double x) {
  for (;;) {}
}

double own_floor(double x) { return floor(x); } // expect termination: no or maybe

double fabs(double x) { return __builtin_fabs(x); } // expect termination: yes

void negated_index(char *p, size_t n) { // expect termination: no or maybe
  if (n == (size_t)-3 && p + -n > p)
    for (;;) {}
}

void fast_count(void) { // expect termination: no or maybe
  long count = 0;
  printf("a%wf32n", &count);
  while (count) {}
}
