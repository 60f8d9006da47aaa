// flags: --entry main -- --target=i686-linux-gnu
/* The x87 rounds a float only when it is stored. */
int main(void) {
  float terms[2] = {16777216, 1};
  int rounds = terms[0] + terms[1] - terms[0] != 0 ? 7 : 2;
  for (int i = 0; i < rounds; i++) {} // expect rounds: 7
  for (float x = 0; x < 10; x += 0.5f) {} // expect rounds: 20
  for (double x = 0; x < 1.05; x += 0.1) {} // expect rounds: 11
}
