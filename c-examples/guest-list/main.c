#include <stdio.h>

#include "list.h"

/* One loop, so it looks linear. But list_contains, in another file, is a loop too. */
size_t count_invited(const struct list *invited, const int *arrivals, size_t count) {
    size_t found = 0;
    for (size_t i = 0; i < count; i++)
        if (list_contains(invited, arrivals[i]))
            found++;
    return found;
}

// loopbound: O(n^2) since everyone at a table greets everyone else
size_t count_greetings(const int *table, size_t seats) {
    size_t greetings = 0;
    for (size_t i = 0; i < seats; i++)
        for (size_t j = 0; j < i; j++)
            greetings += table[i] != table[j];
    return greetings;
}

int main(void) {
    int ids[] = {2, 3, 5, 7}, arrivals[] = {3, 4, 5};
    struct list invited = {ids, 4};
    printf("%zu invited, %zu greetings\n", count_invited(&invited, arrivals, 3), count_greetings(arrivals, 3));
    return 0;
}
