// flags: --data-model ILP32
#include <errno.h>
#include <stdlib.h>

void count_bytes(void) { // expect bound: 4
    for (size_t i = 0; i < sizeof(long); i++) {}
}
