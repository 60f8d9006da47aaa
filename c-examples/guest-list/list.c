#include "list.h"

int list_contains(const struct list *list, int id) {
    for (size_t i = 0; i < list->length; i++)
        if (list->ids[i] == id)
            return 1;
    return 0;
}
