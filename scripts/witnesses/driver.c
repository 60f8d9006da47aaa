/* Runs an instrumented task many times, each in a process of its own, and prints what the runs have shown.
 * `plan.h` has the constants of the task's source and the waypoints of a violation witness. */
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

struct waypoint { int site; unsigned long long value; };
#include "plan.h"

enum { SITES = 4096, KEPT = 48, MOST_VISITS = 20000, ENOUGH_ROUNDS = 1000, FEWEST_ROUNDS = 4, MOST_CHOICES = 2000000 };
enum { GOING, REFUTED, CYCLES, OVERFLOWS };
static struct { int outcome, culprit, next, furthest; long long checks, rounds; } *shared;

int task_main(int, char **);
static unsigned long long seed;
static int run, visits, choices;
static struct { int style; unsigned long long last, count; } sites[SITES];

static unsigned long long draw(void) {
    unsigned long long mixed = seed += 0x9e3779b97f4a7c15;
    mixed = (mixed ^ mixed >> 30) * 0xbf58476d1ce4e5b9;
    mixed = (mixed ^ mixed >> 27) * 0x94d049bb133111eb;
    return mixed ^ mixed >> 31;
}

static void end(int outcome) { shared->outcome = outcome; _exit(0); }
void probe_stop(void) { _exit(0); }
void probe_refute(int claim) { shared->culprit = claim; end(REFUTED); }
void probe_count(void) { shared->checks++; if (++visits > MOST_VISITS) _exit(0); }

/* Where a visit is kept: the first ones stay, the latest ones take turns, and some between are there by chance. */
int probe_slot(unsigned visit) {
    if (visit < KEPT) return visit;
    return draw() % 16 ? 8 + visit % 24 : 32 + draw() % (KEPT - 32);
}

static unsigned long long any(void) {
    static const int reaches[] = {2, 3, 6, 12, 40, 300};
    unsigned long long near = draw() % reaches[(run + (draw() % 4 == 0 ? draw() : 0)) % 6];
    switch (draw() % (run % 3 ? 16 : 9)) {
    case 9: case 10: case 11: return constants[draw() % (sizeof constants / sizeof *constants)];
    case 12: return constants[draw() % (sizeof constants / sizeof *constants)] + draw() % 3 - 1;
    case 13: return draw() >> draw() % 64;
    case 14: return (1ULL << (8 << draw() % 4) - 1) - draw() % 3;
    case 7: case 8: return -near;
    default: return near;
    }
}

/* A free choice. Each place has a style for the whole run, since a cycle mostly needs the same from it every time. */
unsigned long long probe_choose(int site) {
    if (++choices > MOST_CHOICES) _exit(0);
    __typeof__(*sites) *own = &sites[site % SITES];
    if (own->count++ == 0) {
        own->style = draw() % 12;
        return own->last = any();
    }
    switch (own->style) {
    case 0: case 1: case 2: case 3: case 4: return own->last;
    case 5: return own->last += 1;
    case 6: return own->last -= 1;
    case 7: return own->last *= 2;
    case 8: return draw() % 16 ? own->last : any();
    default: return any();
    }
}

/* The run is at a place, where a waypoint's constraint holds or not. Tells whether that waypoint is the next. */
int probe_pass(int site, int holds) {
    if (shared->next >= WAYPOINTS || waypoints[shared->next].site != site) return 0;
    if (!holds) _exit(0);
    if (++shared->next > shared->furthest) shared->furthest = shared->next;
    if (shared->next == WAYPOINTS) {
        shared->next = STEM;
        if (++shared->rounds == ENOUGH_ROUNDS) end(CYCLES);
    }
    return 1;
}

unsigned long long probe_result(int site) {
    int next = shared->next;
    return probe_pass(site, 1) ? (sites[site % SITES].last = waypoints[next].value) : probe_choose(site);
}

/* A verdict takes signed numbers to be mathematical, so such a run shows nothing from here on. */
void probe_overflow(void) { end(shared->rounds >= FEWEST_ROUNDS ? OVERFLOWS : GOING); }
#define HANDLER(kind) void __ubsan_handle_##kind##_minimal(void) { probe_overflow(); }
HANDLER(add_overflow) HANDLER(sub_overflow) HANDLER(mul_overflow) HANDLER(negate_overflow)
HANDLER(divrem_overflow) HANDLER(shift_out_of_bounds)

int main(int count, char **words) {
    int runs = atoi(words[1]), overflows = 0;
    long long spent = 0, allowed = atoi(words[2]) * 1000LL;
    shared = mmap(0, sizeof *shared, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    for (run = 0; run < runs && spent < allowed; run++) {
        shared->outcome = shared->next = shared->rounds = 0;
        if (fork() == 0) {
            struct itimerval limit = {{0, 0}, {WAYPOINTS ? 1 : 0, 200000}};
            setitimer(ITIMER_PROF, &limit, 0);
            for (int stream = 0; stream < 3; stream++) close(stream);
            seed = run * 0x632be59bd9b4e019;
            task_main(1, (char *[]){"task", 0});
            _exit(0);
        }
        struct rusage used;
        wait3(0, 0, &used);
        spent += (used.ru_utime.tv_sec + used.ru_stime.tv_sec) * 1000000LL;
        spent += used.ru_utime.tv_usec + used.ru_stime.tv_usec;
        overflows += shared->outcome == OVERFLOWS;
        if (shared->outcome == REFUTED || shared->outcome == CYCLES) break;
    }
    const char *otherwise = overflows ? "overflows" : "ends";
    const char *outcome = shared->outcome == REFUTED ? "refuted" : shared->outcome == CYCLES ? "cycles" : otherwise;
    printf("%s %d %d %lld %d\n", outcome, run, shared->culprit, shared->checks, shared->furthest);
    return 0;
}
