#include "shared.h"

size_t length_of(const struct vector *vector) { return vector->length; }

int contains(const struct vector *vector, int item) {
    for (size_t i = 0; i < vector->length; i++)
        if (vector->items[i] == item) return 1;
    return 0;
}

static void grow(struct vector *vector) {
    int *items = malloc((2 * vector->capacity + 1) * sizeof(int));
    for (size_t i = 0; i < vector->length; i++) items[i] = vector->items[i];
    vector->items = items;
    vector->capacity = 2 * vector->capacity + 1;
}

void push(struct vector *vector, int item) {
    if (vector->length == vector->capacity) grow(vector);
    vector->items[vector->length++] = item;
}

void remove_at(struct vector *vector, size_t index) {
    if (index >= vector->length) return;
    vector->length--;
    memmove(vector->items + index, vector->items + index + 1, (vector->length - index) * sizeof(int));
}

void demand(int holds, const char *message) {
    if (holds) return;
    fwrite(message, 1, strlen(message), stderr);
    exit(1);
}

size_t word_length(const char *text) {
    size_t length = 0;
    while (text[length] && text[length] != ' ') length++;
    return length;
}
