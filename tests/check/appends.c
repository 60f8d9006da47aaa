// Strings and vectors that are measured again while they grow, and their likes that are not.
#define _GNU_SOURCE
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

char *next_word(void);

static size_t count_entries(char **vector) {
    size_t count = 0;
    while (vector && vector[count]) count++;
    return count;
}

static void push(char ***vector, char *word) {
    size_t count = count_entries(*vector);
    char **larger = realloc(*vector, (count + 2) * sizeof *larger);
    larger[count] = word, larger[count + 1] = 0;
    *vector = larger;
}

char **read_vector(void) {
    char **vector = 0;
    for (char *word; (word = next_word());) push(&vector, word); // finding: order-limit O(n^2)
    return vector;
}

void print_vector(char **vector) {
    for (size_t i = 0; i < count_entries(vector); i++) puts(vector[i]); // finding: order-limit O(n^2)
}

static void put_behind(char *text, const char *word) {
    while (*text) text++;
    while ((*text++ = *word++)) {}
}

void join_words(char *text) {
    for (char *word; (word = next_word());) put_behind(text, word); // finding: order-limit O(n^2)
}

static void put_over(char *text, const char *word) {
    while ((*text++ = *word++)) {}
}

void copy_words(char *text) {
    for (char *word; (word = next_word());) put_over(text, word);
}

char *join_by_printing(void) {
    char *text = strdup(""), *longer;
    for (char *word; (word = next_word()); text = longer) {
        asprintf(&longer, "%s,%s", text, word); // finding: order-limit O(n^2)
        free(text);
    }
    return text;
}

struct inbox { char *bytes; size_t length; };

void read_header(int from, struct inbox *inbox) {
    for (long got; (got = read(from, inbox->bytes + inbox->length, 64)) > 0;) {
        inbox->bytes[inbox->length += got] = 0;
        if (strstr(inbox->bytes, "\n\n")) return; // finding: order-limit O(n^2)
    }
}

void seek_in_blocks(int from, char *block) {
    for (long got; (got = read(from, block, 64)) > 0;) {
        block[got] = 0;
        if (strstr(block, "\n\n")) return;
    }
}

void drop_quotes(char *text) {
    for (char *at; (at = strchr(text, '"'));) memmove(at, at + 1, strlen(at)); // finding: order-limit O(n^2)
}

void drop_first_letters(FILE *from, char *line) {
    while (fgets(line, 80, from)) memmove(line, line + 1, strlen(line));
}

void mark_in_doubling_passes(char *marks, int count) {
    for (int reach = 1;; reach *= 2) {
        int at = 0;
        while (marks[at]) at++;
        marks[at] = next_word() != 0;
        if (reach > count) return;
    }
}
