// Each assumption names the place and the value that the bound needs.
int next_step(void);
void elsewhere(void);

void twice(int n, int step) { // expect assuming: step >= 1 at lines 5 and 8
    for (int i = 0; i < n; i += step) {}
    step = next_step();
    for (int i = 0; i < n; i += step) {}
}

void halving(int n, int gap) { // expect assuming: gap >= 1 at line 11
    for (int i = 0; i < n; i += gap) {}
    if (n > 1) halving(n / 2, gap / 2);
}

struct vector { int length; };

static int length_of(const struct vector *vector) { return vector->length; }

void other_vector(struct vector *vector, struct vector *other) { // expect assuming: length_of::vector->length is not
    for (int i = 0; i < length_of(other); i++) elsewhere();
}

void narrowed(int n, long step) {
    for (int i = 0; i < n; i += (int)step) {} // expect assuming: (int)step >= 1
}

void by_a_product(unsigned n, unsigned width, unsigned height) {
    for (unsigned long i = 0; i < n; i += width * height) {} // expect assuming: (unsigned int)(width * height) >= 1
}
