// Loops that only an array's end, or the result of a call, makes finish.
#include <unistd.h>

struct heap { int items[100]; };

int skip_large(struct heap *heap, int at, int wanted) {
    while (wanted != 0) // expect: O(at)
        if (heap->items[--at] < 7) wanted--;
    return at;
}

int send_all(int to, const char *from, const char *end) {
    while (from < end) { // expect assuming: sent >= 1
        long sent = write(to, from, end - from);
        if (sent < 0) return -1;
        from += sent;
    }
    return 0;
}

struct node { struct node *next, *parent; };

int place(struct node *node) {
    int steps = 0;
    for (struct node *at = node; at; at = at->next) steps++; // expect bound: max(0, `length(node, next)`)
    for (struct node *at = node; at; at = at->parent) steps++; // expect bound: max(0, `length(node, parent)`)
    return steps;
}
