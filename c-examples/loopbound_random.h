/* Sampling functions that loopbound understands. A function that calls them gets bounds on its expected cost.
 *
 * Each call is an independent draw and costs nothing. A call whose arguments are out of range ends the run.
 * To run such a program, define the functions in a file of their own: where a definition is visible, loopbound
 * analyses that instead.
 */
#ifndef LOOPBOUND_RANDOM_H
#define LOOPBOUND_RANDOM_H

/* 1 with probability numerator/denominator, else 0. */
int loopbound_coin(int numerator, int denominator);

/* Each of low, ..., high with the same probability. */
int loopbound_uniform(int low, int high);

/* The number of such coins up to and including the first 1. The ratio should be a constant, and must be above 0. */
int loopbound_geometric(int numerator, int denominator);

/* The number of 1s among so many such coins. The ratio should be a constant. */
int loopbound_binomial(int trials, int numerator, int denominator);

/* The number of marked items among those drawn without replacement. The population should be a constant. */
int loopbound_hypergeometric(int population, int marked, int drawn);

#endif
