// loopbound: ignore
void on_line_one(int n) {
    for (int i = 0; i < n * n; i++) {}
}

#include "shared.h"

/**
 * loopbound: O(n^2) as it visits all pairs
 */
void
keeps_its_contract(int n)
{
    for (int i = 0; i < n * n; i++) {}
}

void breaks_its_contract(int n) { // loopbound: O(log n)
    for (int i = 0; i < n; i++) {} // finding: broken-contract O(n)
}

// loopbound: O(n)
void answers_for_its_callee(int n) {
    keeps_its_contract(n); // finding: broken-contract O(n^2)
}

void covers_one_nest(int n) {
    // loopbound: O(n^2)
    for (int i = 0; i < n; i++)
        for (int j = 0; j < n; j++) {}
    for (int i = 0; i < n; i++)
        for (int j = 0; j < n; j++) {} // finding: order-limit O(n^2)
}

void silences_a_call(struct vector *vector, int n) {
    for (int i = 0; i < n; i++) {
        contains(vector, i); /* loopbound: ignore, the vector is tiny */
    }
}

void only_comments_count(int n) {
    puts("// loopbound: ignore");
    for (int i = 0; i < n * n; i++) {} // finding: order-limit O(n^2)
}

// loopbound: O(n)
void cannot_be_confirmed(void) {
    while (ask()) {} // finding: no-bound
}

void needs_none(int n) {
    for (int i = 0; i < n; i++) {} // loopbound: ignore, finding: unused-annotation
}

// loopbound: O(n), finding: unused-annotation
void only_declared(int n);

// loopbound: O(n squared!), finding: bad-annotation

#ifdef ELSEWHERE
// loopbound: ignore
void not_compiled(void) {}
#endif
