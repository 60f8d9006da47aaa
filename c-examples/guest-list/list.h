#ifndef LIST_H
#define LIST_H

#include <stddef.h>

struct list {
    int *ids;
    size_t length;
};

int list_contains(const struct list *list, int id);

#endif
