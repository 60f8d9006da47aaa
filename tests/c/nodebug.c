// Without debug information a parameter's sign is unknown, so its name says how it is read.
// expect bound: max(0, -`(int)n`)

__attribute__((nodebug)) void unknown_sign(unsigned n) {
  for (int i = n; i < 0; i++) {}
}
