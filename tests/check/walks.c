// Data that is walked again and again, where no loop has a bound.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct item { struct item *next; int key; };
struct list { struct item *first, *last; };
struct tree { struct tree *parent, *left, *right; int kind; };
struct buffer { char *bytes; size_t length, room; };
struct table { struct item *buckets[16]; int count; };
struct heap { struct item *all; long debt; };

struct item *next_item(void);
struct tree *next_node(void);
size_t parse_one(const char *bytes);

static void add_last(struct list *list, struct item *item) {
    struct item *last = list->first;
    if (!last) { list->first = item; return; }
    while (last->next) last = last->next;
    last->next = item;
}

void read_list(struct list *list) {
    for (struct item *item; (item = next_item());) add_last(list, item); // finding: order-limit O(n^2)
}

void read_list_by_its_links(struct item **list) {
    for (struct item *item; (item = next_item());) {
        struct item **end = list;
        while (*end) end = &(*end)->next; // finding: order-limit O(n^2)
        *end = item;
    }
}

void read_list_with_a_tail(struct list *list) {
    for (struct item *item; (item = next_item());) {
        list->last->next = item;
        list->last = item;
    }
}

static struct item *find(struct item *item, int key) {
    while (item && item->key != key) item = item->next;
    return item;
}

int count_known(struct list *known) {
    int count = 0;
    for (struct item *item; (item = next_item());) count += !!find(known->first, item->key); // finding: order-limit O(n^2)
    return count;
}

int count_known_by_hash(struct item **buckets, unsigned size) {
    int count = 0;
    for (struct item *item; (item = next_item());) count += !!find(buckets[item->key % size], item->key);
    return count;
}

void fill_few_buckets(struct table *table) {
    for (struct item *item; (item = next_item());) {
        if (find(table->buckets[item->key & 15], item->key)) continue; // finding: order-limit O(n^2)
        item->next = table->buckets[item->key & 15];
        table->buckets[item->key & 15] = item;
    }
}

static void drop(struct buffer *buffer, size_t count) {
    buffer->length -= count;
    memmove(buffer->bytes, buffer->bytes + count, buffer->length);
}

void parse_from_the_front(struct buffer *buffer) {
    for (size_t used; (used = parse_one(buffer->bytes));) drop(buffer, used); // finding: order-limit O(n^2)
}

void read_in_small_steps(struct buffer *buffer) {
    for (int c; (c = getchar()) != EOF; buffer->bytes[buffer->length++] = c)
        if (buffer->length == buffer->room)
            buffer->bytes = realloc(buffer->bytes, buffer->room += 64); // finding: order-limit O(n^2)
}

void read_with_doubling(struct buffer *buffer) {
    for (int c; (c = getchar()) != EOF; buffer->bytes[buffer->length++] = c)
        if (buffer->length == buffer->room) buffer->bytes = realloc(buffer->bytes, buffer->room *= 2);
}

static struct tree *block_around(struct tree *node) {
    while (node && node->kind != 1) node = node->parent;
    return node;
}

struct tree *corner(struct tree *node, int is_left) {
    return is_left ? node->left->left : node->right->right;
}

int count_in_blocks(struct tree **nodes, int count) {
    int found = 0;
    for (int i = 0; i < count; i++) found += !!block_around(nodes[i]->parent); // finding: order-limit O(n^2)
    return found;
}

static void collect(struct heap *heap) {
    long alive = 0;
    for (struct item *item = heap->all; item; item = item->next) alive++;
    heap->debt = -alive;
}

void allocate_with_a_collector(struct heap *heap) {
    for (struct item *item; (item = next_item()); heap->debt++) {
        if (heap->debt > 0) collect(heap);
        item->next = heap->all;
        heap->all = item;
    }
}

static void each_item(void (*visit)(void *, struct item *), void *state) {
    for (struct item *item; (item = next_item());) visit(state, item); // finding: order-limit O(n^2)
}

static void keep(void *list, struct item *item) { add_last(list, item); }

void read_list_through_a_callback(struct list *list) { each_item(keep, list); }

static int token_length(const char *text) {
    int length = 1;
    while (text[length] > ' ') length++;
    return length;
}

int count_tokens(const char *text) {
    int count = 0;
    for (; *text; count++) text += token_length(text);
    return count;
}

void repeat(char *to, const char *text, size_t length, int count) {
    for (; count > 0; count--, to += length) memcpy(to, text, length);
}

static int word_and_spaces(const char *text) {
    int length = 0;
    while (text[length] == ' ') length += token_length(text + length);
    return length + 1;
}

int count_words(const char *text) {
    int count = 0;
    for (; *text; count++) text += word_and_spaces(text);
    return count;
}

struct cursors { int count, numbers[64]; };

static int slot_of(const struct cursors *cursors, int number) {
    for (int i = 0; i < cursors->count; i++)
        if (cursors->numbers[i] == number) return i;
    return -1;
}

void find_slots(const struct cursors *cursors, struct item *item) {
    for (; item; item = item->next) item->key = slot_of(cursors, item->key);
}

static int starts_with(const char *text, const char *prefix) { return strncmp(text, prefix, strlen(prefix)) == 0; }

void count_escapes(const char *text, int *counts) {
    for (const char *at = strchr(text, '%'); at; at = strchr(at + 1, '%'))
        if (starts_with(at, "%20") || starts_with(at, "%09")) counts[0]++; else counts[1]++;
}

struct name { const char *text; int number; };
struct names { struct name *start, *top; };

static void add_once(struct names *names, struct name name) {
    for (struct name *known = names->start; known != names->top; known++)
        if (!strcmp(known->text, name.text)) return;
    *names->top++ = name;
}

void read_names(struct names *names, struct name (*read)(void)) {
    for (struct name name; (name = read()).text;) add_once(names, name); // finding: order-limit O(n^2)
}

struct trie { int shift; struct trie *children[16]; };

static int is_in_trie(const struct trie *trie, unsigned key) {
    while (trie && trie->shift) trie = trie->children[key >> trie->shift & 15];
    return trie != 0;
}

int count_members(const struct trie *trie, const unsigned *keys, int count) {
    int known = 0;
    for (int i = 0; i < count; i++) known += is_in_trie(trie, keys[i]);
    return known;
}

struct row { int width, *cells, sum; };

static int sum_of(struct row *row) {
    if (!row->sum) {
        int sum = 1;
        for (int i = 0; i < row->width; i++) sum += row->cells[i];
        row->sum = sum;
    }
    return row->sum;
}

void scale(struct row *row, long *shares, int count) {
    for (int i = 0; i < count; i++) shares[i] /= sum_of(row);
}
