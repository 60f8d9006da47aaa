// The guards are linear once an equality between products is known.

void triangle(int limit) { // expect termination: yes
    int area = 0, width = 0, height = limit / 2, rounds = 0;
    while (width * height - area + rounds < limit) {
        width++;
        area += height;
        rounds++;
    }
}

void powers(int base, int limit) { // expect termination: yes
    int sum = 0, power = 1, rounds = 0;
    while (sum * base - sum - power + rounds < limit) {
        sum = sum * base + 1;
        power *= base;
        rounds++;
    }
}

void off_at_entry(int height, int area, int limit) { // expect termination: no or maybe
    int width = 0;
    while (width * height != area && limit > 0) {
        width++;
        area += height;
    }
}

void off_on_one_path(int height, int skips, int limit) { // expect termination: no or maybe
    int area = 0, width = 0, rounds = 0;
    while (width * height - area + rounds < limit) {
        width++;
        area += skips ? height + 1 : height;
        rounds++;
    }
}
