// 128 branches in a row, any of which may skip an item.
int skips(void);

#define TWICE(code) code code
#define OFTEN(code) TWICE(TWICE(TWICE(TWICE(TWICE(TWICE(TWICE(code)))))))

void scan(int n) { // expect bound: max(0, n)
  for (int i = 0; i < n; i++) {
    OFTEN(if (skips()) i++;)
  }
}
