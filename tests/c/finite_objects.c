// A witness keeps to objects that can exist, and an assumption says all that its bound needs.
#include <stdlib.h>
#include <string.h>

void use(char *);

void endless_index(int *a, size_t n) { // expect termination: maybe
  for (size_t i = 0; i <= n; i++) a[i] = 0;
}

void index_past_limit(int *a, int n) { // expect termination: maybe
  for (int i = 0; i != n; i += 2) a[i] = 0;
}

void pointer_past_end(int *a, int *end) { // expect termination: maybe
  for (; a != end; a++) *a = 0;
}

void untested_pointer(int *a, int n, int step) { // expect termination: maybe
  for (int i = 0; i < n; i += step) *a++ = 0;
}

struct buffer { long used; };
void index_in_memory(struct buffer *b, int *a) { // expect termination: maybe
  for (;;) a[b->used++] = 0;
}

void growing_count(char *a) { // expect termination: maybe
  for (long i = 0;; i++) memset(a, 0, i);
}

// 2^32 elements can exist.
void narrow_index(char *a, unsigned n) { // expect termination: no
  for (unsigned i = 0; i <= n; i++) a[i] = 0;
}

void standing_index(int *a, int n, int step) { // expect termination: no
  for (int i = 0; i < n; i += step) a[i] = 0;
}

void fill(int *a, size_t n) { // expect lower: Omega(n)
  for (size_t i = 0; i < n; i++) a[i] = 0;
}

static int *returned(void) {
  int x = 1;
  return &x;
}

void returned_local(int *s) { // expect termination: maybe
  int *p = returned();
  while (*p * s[0]);
}

static void stored(int **place) {
  int x = 1;
  *place = &x;
}

void stored_local(int *s) { // expect termination: maybe
  int *p;
  stored(&p);
  while (*p * s[0]);
}

void written_literal(void) { // expect termination: maybe
  char *s = "abc";
  s[0] = 1;
  for (;;);
}

void constant_index(void) { // expect termination: maybe
  int a[2], *p = a;
  p[100000000] = 1;
  for (;;);
}

void overlong_copy(const char *s) { // expect termination: maybe
  char copy[4];
  if (strlen(s) < 100000) return;
  strcpy(copy, s);
  for (;;);
}

void restart(const int *next, int head) {
  for (int i = head; i != -1;) // expect each entry: null
    i = i == 3 ? head : next[i];
}

// `use` may lengthen the tail and leave `strlen(s)` at 2.
void tail(char *s) { // expect assuming: the NUL that ended s is not changed by use()
  if (strlen(s) <= 5) return;
  s[2] = 0;
  use(s);
  for (char *p = s + 3; *p; p++);
}
