void count_down(int left) { // expect termination: yes
    int rests = 0;
    while (left > 0) { // expect: O(left)
        if (!rests)
            left--;
        rests = !rests;
    }
}
