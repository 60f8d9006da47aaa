#include "shared.h"

int length_in_the_test(const char *text) {
    int count = 0;
    for (size_t i = 0; i < strlen(text); i++) count += text[i] == 'a'; // finding: order-limit O(n^2)
    return count;
}

void repeated_strcat(char *line, int count) {
    for (int i = 0; i < count; i++) strcat(line, "word"); // finding: order-limit O(n^2)
}

void joins_words(char *line, char **words, int count) {
    line[0] = 0;
    for (int i = 0; i < count; i++) {
        strcat(line, words[i]); // finding: order-limit O(n^2)
        strcat(line, " ");
    }
}

void drain_from_the_front(struct vector *vector, int count) {
    for (int i = 0; i < count; i++) remove_at(vector, 0); // finding: order-limit O(n^2)
}

int common(const struct vector *one, const struct vector *other) {
    int count = 0;
    for (size_t i = 0; i < length_of(one); i++)
        count += contains(other, one->items[i]); // finding: order-limit O(n^2)
    return count;
}

static void append(struct node **list, struct node *node) {
    while (*list) list = &(*list)->next;
    *list = node;
}

void append_all(struct node **list, struct node *nodes, int count) {
    for (int i = 0; i < count; i++) append(list, nodes + i); // finding: order-limit O(n^2)
}

void read_then_compare(int *items) {
    int count = 0;
    while (ask()) items[count++] = ask();
    for (int i = 0; i < count; i++)
        for (int j = 0; j < i; j++) act(); // finding: order-limit O(n^2)
}

void after_a_loop_without_a_bound(int n) {
    for (int done = 0; !done;) done = ask();
    for (int i = 0; i < n; i++)
        for (int j = 0; j < n; j++) act(); // finding: order-limit O(n^2)
}

void searches_in_a_loop(const int *items, size_t n) {
    for (size_t i = 0; i < n; i++)
        for (size_t low = 0, high = n; low < high;) { // finding: order-limit O(n*log(n))
            size_t middle = (low + high) / 2;
            if (items[middle] < 0) low = middle + 1; else high = middle;
        }
}

void size_from_a_call(void) {
    int size = ask();
    for (int i = 0; i < size; i++)
        for (int j = 0; j < size; j++) act(); // finding: order-limit O(n^2)
}

void after_an_unsigned_countdown(size_t rest, size_t size) {
    while (rest--) act();
    for (size_t i = 0; i < size; i++)
        for (size_t j = 0; j < size; j++) act(); // finding: order-limit O(n^2)
}

void one_finding_for_a_nest(int n) {
    for (int i = 0; i < n; i++)
        for (int j = 0; j < n; j++)
            for (int k = 0; k < n; k++) act(); // finding: order-limit O(n^3)
}

void inherits_it(int n) { one_finding_for_a_nest(n); }

void doubling(int n) {
    for (int i = 0; i < n; i++)
        for (int j = 1; j < n; j *= 2) act(); // finding: order-limit O(n*log(n))
}

int fibonacci(int n) {
    return n < 2 ? n : fibonacci(n - 1) + fibonacci(n - 2); // finding: order-limit O(EXP)
}
