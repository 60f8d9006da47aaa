// expect termination: no
#include <stdlib.h>

int main(void) {
    int level = 1;
    while (level > 0) {}
    __builtin_unreachable();
    abort();
}
