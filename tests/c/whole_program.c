#include <stdlib.h>

static int limit = 12;

static void count(int step) { // expect: O(1) under assumptions
  for (int i = 0; i < limit; i += step) {}
}

int main(int argc, char **argv) { // expect: O(argc)
  int *cell = malloc(sizeof *cell);
  if (!cell)
    exit(1);
  for (*cell = argc; *cell != 0; --*cell)
    count(3);
}
