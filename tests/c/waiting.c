// A wait for input is taken to end. A wait for nothing, or for a signal, is not.
#define _GNU_SOURCE
#include <poll.h>
#include <signal.h>
#include <sys/select.h>

void poll_nothing(void) { poll(0, 0, -1); } // expect termination: maybe

void poll_any_number(struct pollfd *all, int n) { poll(all, n, -1); } // expect termination: maybe

void poll_one(struct pollfd *one) { poll(one, 1, -1); } // expect termination: yes

void poll_briefly(void) { poll(0, 0, 10); } // expect termination: yes

void select_nothing(void) { select(0, 0, 0, 0, 0); } // expect termination: maybe

void select_input(int fd) { // expect termination: yes
  fd_set set = {0};
  FD_SET(fd, &set);
  select(fd + 1, &set, 0, 0, 0);
}

void ppoll_nothing(void) { ppoll(0, 0, 0, 0); } // expect termination: maybe

void pselect_nothing(void) { pselect(0, 0, 0, 0, 0, 0); } // expect termination: maybe

void for_signal(sigset_t *set, int *which) { sigwait(set, which); } // expect termination: maybe

void renamed_by_header(void) { sigpause(SIGINT); } // expect termination: maybe

void without_limit(sigset_t *set) { sigtimedwait(set, 0, 0); } // expect termination: maybe

void with_limit(sigset_t *set) { // expect termination: yes
  struct timespec limit = {1, 0};
  sigtimedwait(set, 0, &limit);
}
