struct vector {
  int *data;
  unsigned long length;
  int count;
};

void unknown(void);
static int hidden;
int shared;

void other_type(struct vector *v) { // expect bound: max(0, `v->length`)
  for (unsigned long i = 0; i < v->length; i++)
    v->data[i] = 0;
}

void same_type(struct vector *v) { // expect: O(`v->count`) under assumptions
  for (int i = 0; i < v->count; i++) // expect assuming: v->count is not changed by the write to v->data[i]
    v->data[i] = i + 2;
}

void restricted(int *restrict to, const int *n) { // expect bound: max(0, `*n`)
  for (int i = 0; i < *n; i++)
    to[i] = i + 2;
}

void across_a_call(void) {
  for (int i = 0; i < shared; i++) // expect assuming: shared is not changed by unknown()
    unknown();
}

void out_of_reach(int n) { // expect bound: max(0, n)
  int i, *p = &i;
  for (*p = 0; i < n; ++*p)
    unknown();
}

void through_a_pointer(int n) { // expect termination: no or maybe
  int i, *p = &i;
  for (i = 0; i < n; i++) // expect: no bound
    *p = 0;
}

void copied(int n) { // expect bound: max(0, n)
  struct vector a = {0, 0, n}, b = a;
  while (b.count-- > 0) {}
}

void punned(void) { // expect termination: no or maybe
  union { int word; short half; } u = {1};
  u.half = 0;
  while (u.word == 0) {}
}

static void drain(int *n) {
  if (*n > 0) {
    --*n;
    drain(n);
  }
}

void changed_by_a_callee(int n) { // expect termination: yes
  drain(&n);
  while (n > 0) {}
}

void reset(void) { hidden = 0; }

void called_back(int n) { // expect termination: no or maybe
  for (hidden = 0; hidden < n; hidden++)
    unknown();
}
