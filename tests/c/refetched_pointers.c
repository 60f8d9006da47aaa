// Limits behind a pointer that each round reads anew, after a write that might have changed it.
struct header { int count; char *name; };
struct writer { struct header *header, *other; char *bytes; unsigned long read, written; };

void clear(struct writer *w) {
    for (int i = 0; i < w->header->count; i++) w->bytes[i] = 0; // expect assuming: w->header is not changed by
}

void copy_name(struct writer *w) {
    int letter;
    do { // expect: O(`strlen(w->header->name)` - `w->read`) under assumptions
        letter = w->header->name[w->read++];
        w->bytes[w->written++] = letter;
    } while (letter);
}

void swap_headers(struct writer *w) { // expect: no bound
    for (int i = 0; i < w->header->count; i++) {
        w->bytes[i] = 0;
        w->header = w->other + i;
    }
}

void raise_limit(struct writer *w) { // expect: no bound
    for (int i = 0; i < w->header->count; i++) {
        w->bytes[i] = 0;
        w->header->count++;
    }
}

void clear_square(struct writer *w, int rows) { // expect: O(rows*`w->header->count`) under assumptions
    for (int row = 0; row < rows; row++)
        for (int i = 0; i < w->header->count; i++) w->bytes[i] = 0;
}
