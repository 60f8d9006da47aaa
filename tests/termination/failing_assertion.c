// The assertion ends the run.
// expect termination: yes
#include <assert.h>

int main(void) {
    for (int round = 0;; round++)
        assert(round < 1000);
}
