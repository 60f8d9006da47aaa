/* What an instrumented program may use. The analysis sees none of this. */
#define _GNU_SOURCE
#include <ctype.h>
#include <errno.h>
#include <math.h>
#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>
#include <wchar.h>

struct node { int value; struct node *next, *prev, *child; };

/* What has happened in a run, as in `Note` in record.rs. */
enum {
  WRAPPED = 1, CHOSE = 2, RELINKED = 4, CYCLIC = 8, STRAYED = 16, CALLED_BACK = 32, UNDERCOUNTED = 64, IN_CALLEE = 128
};
void note(int what);

/* Inputs and outside choices. */
long draw(void);
int pick(int choices);
int is_irregular(int one_in);
char *draw_string(char *buffer);
struct node *draw_list(void);
void begin(void);
/* They stand in for getchar() and ungetc(), on an input of a drawn length. */
int take(void);
void put_back(void);
/* The next loop follows the indices in this table of four. */
void follow(const int *table);

/* Counters. */
char enter_call(int line);
void leave_call(char *unused);
void enter_loop(int line);
void reach_head(int line);
void charge(long cost);
void end_by_exit(int status) __attribute__((noreturn));
/* Clang folds the length of a literal, which then costs nothing. */
#define charge_length(string) charge(__builtin_constant_p(strlen(string)) ? 0 : strlen(string))

/* The state that must repeat in a hang is the stack, the tracked objects, and how often hidden state was stirred. */
void track(const volatile void *object, size_t bytes);
void stir(void);

/* Undefined behaviour that the sanitizers miss. */
void require(int is_defined);
long within(__int128 index, long count);
void require_room(const char *buffer, const char *string, size_t used);
void relinked(struct node *node);

/* A probe evaluates text from a report. If that is invalid in this state, `otherwise` runs. */
extern jmp_buf probe_exit;
extern int is_probing;
#define PROBE(action, otherwise) \
  if (!_setjmp(probe_exit)) { is_probing = 1; action; is_probing = 0; } else { otherwise; }
#define BY_SYMBOL(symbol) (*({ extern int hidden_##symbol __asm__(#symbol); &hidden_##symbol; }))
#define SHADOWED(global) BY_SYMBOL(global)
long length(const void *node);
long count_nodes(const void *tree);
long chain(long index);
long unread(void);
void record_size(int probe, __int128 value);
void refute(int probe);
void watch(int probe, const volatile void *object, size_t bytes);

/* Setting a witness up. */
extern int witness;
void give_up(void);
void contradict(void);
void set_length(const char *string, __int128 length, size_t room);
int may_place(const void *pointer, const void *anchor, __int128 distance);

struct program { void (*start)(void); unsigned long seed; int runs, witnesses; };
