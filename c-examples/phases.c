// No single expression falls in every round: first the speed runs out, then the height.
int flight_time(int height, int speed) { // expect termination: yes
    int time = 0;
    while (height > 0) {
        height += speed;
        speed--;
        time++;
    }
    return time;
}
