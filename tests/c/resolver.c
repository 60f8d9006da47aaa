// The loader runs the resolver before `main`.
static int is_resolved;

static void plain(void) {}

static void *resolve(void) {
  is_resolved = 1;
  return plain;
}

void chosen(void) __attribute__((ifunc("resolve")));
void (*kept)(void) = chosen;

int main(void) { // expect termination: no or maybe
  while (is_resolved) {}
}
