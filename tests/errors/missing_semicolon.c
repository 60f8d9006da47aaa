int f(int n) {
    while (n > 0) n--
} // expect error: missing_semicolon.c:2:22: expected ';'
