#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct node { struct node *next; int value; };
struct vector { int *items; size_t length, capacity; };

void act(void);
int ask(void);

size_t length_of(const struct vector *vector);
int contains(const struct vector *vector, int item);
void push(struct vector *vector, int item);
void remove_at(struct vector *vector, size_t index);
size_t word_length(const char *text);
void demand(int holds, const char *message);
