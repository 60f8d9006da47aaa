void start(void) {
  for (;;) {}
}

__asm__(".pushsection .init_array, \"aw\"\n.quad start\n.popsection");

int main(void) {} // expect termination: no or maybe
