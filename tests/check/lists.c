// Lists that are handed to a function and come back longer.
#include <stdlib.h>

struct cell { struct cell *next; char *text; };
char *next_word(void);

static struct cell *appended(struct cell *cells, char *text) {
    struct cell *cell = calloc(1, sizeof *cell), *last = cells;
    cell->text = text;
    if (!cells) return cell;
    while (last->next) last = last->next;
    last->next = cell;
    return cells;
}

static struct cell *prepended(struct cell *cells, char *text) {
    struct cell *cell = malloc(sizeof *cell);
    cell->text = text;
    cell->next = cells;
    return cell;
}

static int has(const struct cell *cell, const char *text) {
    while (cell && cell->text != text) cell = cell->next;
    return cell != 0;
}

struct cell *in_order(void) {
    struct cell *cells = 0;
    for (char *word; (word = next_word());) cells = appended(cells, word); // finding: order-limit O(n^2)
    return cells;
}

struct cell *reversed(void) {
    struct cell *cells = 0;
    for (char *word; (word = next_word());) cells = prepended(cells, word);
    return cells;
}

struct cell *distinct(void) {
    struct cell *cells = 0;
    for (char *word; (word = next_word());)
        if (!has(cells, word)) cells = prepended(cells, word); // finding: order-limit O(n^2)
    return cells;
}

struct cell *distinct_in_place(void) {
    struct cell *cells = 0;
    for (char *word; (word = next_word());) {
        if (has(cells, word)) continue; // finding: order-limit O(n^2)
        struct cell *cell = malloc(sizeof *cell);
        cell->next = cells;
        cell->text = word;
        cells = cell;
    }
    return cells;
}

struct line { struct cell *cells; int count; };

void fill(struct line *line) {
    for (char *word; (word = next_word());) line->cells = appended(line->cells, word); // finding: order-limit O(n^2)
}

void last_line(struct line *line) {
    for (char *word; (word = next_word());)
        if (*word == '\n' || *word == '\r') line->cells = 0;
        else line->cells = appended(line->cells, word); // finding: order-limit O(n^2)
}

void in_batches(struct line *line) {
    for (char *word; (word = next_word());) {
        line->cells = appended(line->cells, word);
        if (++line->count % 8 == 0) line->cells = 0;
    }
}
