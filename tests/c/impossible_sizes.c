// Loops that would be endless only for an object larger than any.
#include <stdlib.h>
#include <string.h>

void through_the_nul(const char *text) { // expect termination: yes or maybe
    size_t length = strlen(text);
    for (size_t i = 0; i <= length; i++) {}
}

void up_to(char *from, char *to) { // expect termination: yes or maybe
    for (size_t i = 0; from + i < to; i++) {}
}

void after_a_huge_block(size_t rows, size_t width) { // expect termination: yes or maybe
    char *block = calloc(rows, width);
    while (block && rows >= 1 << 30 && width >= 1 << 30) {}
}

void back_by_a_difference(char *end, size_t one, size_t other) {
    for (char *at = end + (long)(one - other); at < end; at++) {} // expect assuming: does not wrap around or reach 2^63
}
