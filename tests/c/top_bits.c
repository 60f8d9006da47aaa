// The top few bits of a word cannot grow with it.
struct high { unsigned rest : 28, length : 4; };
struct low { int length : 5, rest : 27; };

void high_field(struct high *s) { // expect lower: null
  for (int i = 0; i < s->length; i++) {}
}

void signed_field(struct low *s) { // expect lower: null
  for (int i = 0; i < s->length; i++) {}
}

void top_byte(unsigned n) { // expect lower: null
  for (int i = 0; i < (unsigned char)(n >> 24); i++) {}
}

void blocks(int n) { // expect lower: Omega(n)
  for (int i = 0; i < n >> 10; i++) {}
}

void stuck(struct high *s) { // expect termination: no
  while (s->length == 9) {}
}
