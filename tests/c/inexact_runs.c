/* Runs that would hang if the interpreter guessed what the library or the processor does. */
#include <stdio.h>

void line_before_a_failure(FILE *file) { // expect termination: maybe
    char line[8];
    getc(file);
    if (!ferror(file)) return;
    clearerr(file);
    ungetc('a', file);
    if (fgets(line, sizeof line, file)) for (;;) {}
}

void wide_division(double divisor) { // expect termination: maybe
    __int128 quotient = 5 / (__int128)(long)divisor;
    while (divisor == 0) {}
}
