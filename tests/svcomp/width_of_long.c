// With 32 bits the counter wraps before it reaches the limit.
// flags: --data-model LP64
// expect termination: yes
int main(void) {
    unsigned long counter = 0;
    while (counter < 0x100000000ULL)
        counter++;
    return 0;
}
