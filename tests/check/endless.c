#include "shared.h"

void forgets_to_count(int n) {
    for (int i = 0; i < n;) { // finding: endless-loop
        if (i == 3) continue;
        i++;
    }
}

void never_negative(unsigned n) {
    for (unsigned i = n; i >= 0; i--) act(); // finding: endless-loop
}

void narrow_counter(int n) {
    for (unsigned char i = 0; i < n; i++) act(); // finding: endless-loop
}

void wrong_counter(void) {
    for (int i = 0; i < 10; i++)
        for (int j = 0; j < 10; i++) act(); // finding: endless-loop
}

void skips_zero(int n) {
    while (n != 0) n -= 2; // finding: endless-loop
}

void spins(void) {
    while (1) {} // finding: endless-loop
}

void needs_a_count(int n) {
    while (n--) act();
}

void needs_a_step(int n, int step) {
    for (int i = 0; i < n; i += step) act();
}

void serves(void) {
    for (;;) puts("y");
}

void reads(void) {
    while (getchar() != EOF) {}
}
