// Each flag is set in a branch and tested later. The rules must grow with the branches, not with the paths.
int pick(void);
#define EACH(DO) DO(a) DO(b) DO(c) DO(d) DO(e) DO(f) DO(g) DO(h) DO(i) DO(j) DO(k) DO(l) DO(m) DO(n) DO(o) DO(p) DO(q) DO(r)
#define DECLARE(it) int wants_##it = pick(), has_##it = 0;
#define DROP(it) has_##it = 0;
#define TAKE(it) if (wants_##it != 0) has_##it = 1;
#define CHECK(it) if (wants_##it != 0 && has_##it != 1) return 1;

int main(void) { // expect termination: yes
    EACH(DECLARE)
    for (int round = 0; round < 5; round++) {
        EACH(DROP)
        EACH(TAKE)
        EACH(CHECK)
    }
}
