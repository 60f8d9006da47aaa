// A walk that drifts towards 0. It can go on for ever, but only with probability 0.
// expect termination: maybe
// expect almost surely: yes
#include "loopbound_random.h"

void random_walk(int position) { // expect bound: 2*max(0, position)
    while (position > 0) { // expect: O(position)
        if (loopbound_coin(1, 4))
            position++;
        else
            position--;
    }
}
