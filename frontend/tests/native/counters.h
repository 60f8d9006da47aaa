/* Compiled into each generated program. The analysis sees the same program with these macros empty. */
#include <stdio.h>
#include <stdlib.h>

enum { MOST_STEPS = 20000, MOST_LINES = 1000, MOST_ENTRIES = 200, VARIABLES = 10 };

static long steps, rounds[MOST_LINES];
static struct entry { int line; long rounds; __int128 values[VARIABLES]; } entries[MOST_ENTRIES + 1];
static int entered;

static void report(const char *ending) {
  printf("%s %ld\n", ending, steps);
  for (int line = 0; line < MOST_LINES; line++)
    if (rounds[line])
      printf("loop %d %ld\n", line, rounds[line]);
  for (struct entry *entry = entries; entry < entries + entered; entry++) {
    printf("entry %d %ld", entry->line, entry->rounds);
    for (__int128 *value = entry->values; value < entry->values + VARIABLES; value++)
      printf(" %s%llu", *value < 0 ? "-" : "", (unsigned long long)(*value < 0 ? -*value : *value));
    printf("\n");
  }
  exit(0);
}

static int charge(long cost) {
  if ((steps += cost) > MOST_STEPS)
    report("cut");
  return 1;
}

static struct entry *enter(struct entry entry) {
  struct entry *slot = entries + (entered < MOST_ENTRIES ? entered++ : entered);
  *slot = entry;
  return slot;
}

static int round_of(struct entry *entry, int line) {
  entry->rounds++, rounds[line]++;
  return charge(1);
}

#define CALLED charge(1);
#define CHARGE(cost) charge(cost);
#define ENTER(name) struct entry *name = enter((struct entry){__LINE__, 0, {a, b, c, x, y, z, i, j, k, g}});
#define THEN_ROUND(name, line) , round_of(name, line)
#define AND_ROUND(name, line) &&round_of(name, line)
#define MAIN                                                                            \
  int main(int count, char **words) {                                                   \
    int cells[2] = {atoi(words[5]), atoi(words[6])};                                    \
    g = atoll(words[4]);                                                                \
    f(atoll(words[1]), atoll(words[2]), atoll(words[3]), cells, cells + atoi(words[7]), words[8]); \
    report("returned");                                                                 \
  }
