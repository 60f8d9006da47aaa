// expect cost: 7 from n=250
// expect cost: 13 from n=-7
// expect cost: 18 from n=5
void f(int n) {
  for (unsigned char i = n + 10; i > 0; i--) {} // 4, 3 and 15 rounds
  for (int i = n % 3; i < 0; i++) {}            // 0, 1 and 0
  int rounds = 0;
  switch (n) {
  case 250:
  case 5: rounds++;
  case -1: rounds += 2; break;
  default: rounds = 9;
  }
  while (rounds-- > 0) {} // 3, 9 and 3
}
