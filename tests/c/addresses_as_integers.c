/* An integer outlives the object whose address it holds, and a pointer may carry a mere number. */
#include <stdint.h>
#include <stdlib.h>

void block_again(void) { // expect termination: no or maybe
    void *block = malloc(8);
    if (!block) return;
    uintptr_t old = (uintptr_t)block;
    free(block);
    block = malloc(8);
    if (block && old == (uintptr_t)block) for (;;) {}
}

static uintptr_t here(void) { int local; return (uintptr_t)&local; }
static uintptr_t there(void) { int local; return (uintptr_t)&local; }
static uintptr_t deeper(void) { return here(); }
static uintptr_t punned(void) { int local; union { int *pointer; uintptr_t bits; } it = {&local}; return it.bits; }
static uintptr_t punned_deeper(void) { return punned(); }

void two_locals(void) { if (here() == there()) for (;;) {} } // expect termination: no or maybe
void two_depths(void) { if (here() != deeper()) for (;;) {} } // expect termination: no or maybe
void through_a_union(void) { if (punned() != punned_deeper()) for (;;) {} } // expect termination: no or maybe

void array_again(void) { // expect termination: no or maybe
    uintptr_t old = 0;
    for (int i = 0, n = 2; i < 2; i++) {
        int array[n];
        if (old == (uintptr_t)array) for (;;) {}
        old = (uintptr_t)array;
    }
}

void array_elsewhere(void) { // expect termination: maybe
    uintptr_t old = 0;
    for (int i = 0, n = 2; i < 2; i++) {
        int array[n];
        while (i && old != (uintptr_t)array) {}
        old = (uintptr_t)array;
    }
}

void carried(void *count) { if (count && (uintptr_t)count - 1 == 0) for (;;) {} } // expect termination: no or maybe

static char table[64];
static uintptr_t address(char *pointer) { return (uintptr_t)pointer; }

void far_below(void) { // expect termination: no or maybe
    uintptr_t start = address(table);
    if (start - UINTPTR_MAX / 4 > start) for (;;) {}
}

void within_a_global(void) { // expect termination: yes
    for (uintptr_t at = address(table), end = at + sizeof table; at != end; at += 4) *(char *)at = 0;
}
