// Loops that try again until they succeed.
#include "loopbound_random.h"

// One packet in five is lost and sent again.
void send_all(int packets) { // expect bound: 5*max(0, packets)/4
    for (int sent = 0; sent < packets; sent++) {
        while (loopbound_coin(1, 5)) { // expect: O(packets)
        }
    }
}

// A fair die from three random bits, by rejection.
int roll_die(void) { // expect bound: 1/3
    int bits;
    do {
        bits = loopbound_uniform(0, 7);
    } while (bits >= 6);
    return bits + 1;
}
