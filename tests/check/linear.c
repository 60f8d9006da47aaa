#include "shared.h"

void constant_nest(int n) {
    for (int i = 0; i < n; i++)
        for (int j = 0; j < 8; j++)
            for (int k = 0; k < 1000; k++) act();
}

void monotonic_stack(int *items, int *stack, int n) {
    for (int i = 0, top = 0; i < n; i++) {
        while (top > 0 && stack[top - 1] < items[i]) top--;
        stack[top++] = items[i];
    }
}

void blocks(int n, int size) {
    for (int i = 0; i < n; i += size)
        for (int j = i; j < i + size && j < n; j++) act();
}

void chunks(char *to, const char *from, size_t rest, size_t most) {
    while (rest) {
        size_t size = rest < most ? rest : most;
        memcpy(to, from, size);
        from += size, rest -= size;
    }
}

void fields(const char *text) {
    while ((text = strchr(text, ','))) text++;
}

void lines(const char *text, size_t size) {
    for (const char *end = text + size, *next; (next = memchr(text, '\n', end - text));) text = next + 1;
}

int searches(const char *text, const char *word) { return strstr(text, word) != NULL && strspn(text, word) > 1; }

int lookup(char **names, int count, const char *key) {
    for (int i = 0; i < count; i++)
        if (strcmp(key, names[i]) == 0) return i;
    return -1;
}

void tokens(const char *text) {
    while (*text) text += word_length(text) + 1;
}

void fresh_paths(char **names, int count) {
    for (int i = 0; i < count; i++) {
        char path[256] = "/";
        strcat(path, names[i]);
        strcat(path, ".txt");
        puts(path);
    }
}

void pushes(struct vector *vector, int count) {
    for (int i = 0; i < count; i++) push(vector, i);
}

void pays_for_one_error(const int *items, int count, const char *message) {
    for (int i = 0; i < count; i++) demand(items[i] > 0, message);
}

void one_call_on_a_product(char *cells, size_t rows, size_t columns) { memset(cells, 0, rows * columns); }

void neighbours(const int *starts, int n) {
    for (int i = 0; i < n; i++)
        for (int j = starts[i]; j < starts[i + 1]; j++) act();
}

int tree_size(struct node *tree) { return tree ? tree_size(tree->next) + tree_size(tree[1].next) + 1 : 0; }
