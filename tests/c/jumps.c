#include <setjmp.h>

static jmp_buf place;

void again(void) { // expect reason: may return more than once
  setjmp(place);
  longjmp(place, 1);
}
