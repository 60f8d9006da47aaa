//! The limits that trade effort for precision, by stage. None affects soundness. Work is in the units of `Budget`.

use std::ops::RangeInclusive;

// Arithmetic.
/// Longer sums are coarsened, so that repeated substitution cannot explode.
pub(crate) const BOUND_TERMS: usize = 24;
/// The bits of a constant power that is written out, and of one that is evaluated.
pub(crate) const POWER_BITS: u64 = 256;
pub(crate) const EVALUATED_BITS: u64 = 1 << 16;
/// The terms, degree and bits of a substitution that is quick to compute and to reason about.
pub(crate) const SUBSTITUTED_TERMS: f64 = 3000.0;
pub(crate) const SUBSTITUTED_DEGREE: u64 = 40;
pub(crate) const SUBSTITUTED_BITS: u64 = 4096;

// Solvers.
/// Pivots after which the simplex turns from the greedy choice to Bland's rule.
pub(crate) const GREEDY_PIVOTS: usize = 60;
/// Cases of a formula that are tried in process before it goes to Z3.
pub(crate) const FORMULA_CASES: usize = 300;
/// Monomials of a higher degree only get the lemma that squares are not negative.
pub(crate) const LEMMA_DEGREE: u32 = 8;
/// A variable whose elimination would produce more atoms is dropped with its atoms.
pub(crate) const PROJECTION_ATOMS: usize = 150;
/// Higher powers are not multiplied out, for Z3 or in a size bound.
pub(crate) const EXPANDED_DEGREE: u32 = 64;
/// Z3's resource limit and milliseconds, for a quick question and for any other.
pub(crate) const QUICK_Z3: (u32, u128) = (100_000, 1000);
pub(crate) const THOROUGH_Z3: (u32, u128) = (5_000_000, 5000);

// Simplification.
/// Rounds of slicing, chaining and tidying.
pub(crate) const SIMPLIFICATION_ROUNDS: usize = 4;
/// Pairs of ways in and out of a location that is chained away: in a loop, outside loops, and by a refinement.
pub(crate) const PAIRS_IN_LOOPS: usize = 24;
pub(crate) const PAIRS_ELSEWHERE: usize = 6;
pub(crate) const PAIRS_IN_REFINEMENT: usize = 40;
/// Atoms of a chained guard. Longer guards make every later question slow.
pub(crate) const CHAINED_ATOMS: usize = 120;
/// With more transitions from one location, comparing each pair for merging would cost more than it gains.
pub(crate) const MERGED_TRANSITIONS: usize = 200;
/// The work for removing the transitions that the ranges of types rule out.
pub(crate) const PRUNING_WORK: u64 = 30_000_000;

// Invariants.
/// The work for one component's invariants, and for its convex hulls.
pub(crate) const INVARIANT_WORK: u64 = 25_000_000;
/// No polynomial equalities are sought where the guards have more non-linear monomials than this.
pub(crate) const POLYNOMIAL_MONOMIALS: usize = 16;
pub(crate) const HULL_WORK: u64 = 6_000_000;
/// The variables and facets of a convex hull, and the iterations that it is taken of.
pub(crate) const HULL_VARIABLES: usize = 7;
pub(crate) const HULL_FACETS: usize = 16;
pub(crate) const HULL_ROUNDS: usize = 2;
/// With more variables, octagons only relate those that meet in an atom or an assignment.
pub(crate) const OCTAGON_VARIABLES: usize = 9;
/// Directions with longer coefficients are by-products of elimination that rarely help and make arithmetic slow.
pub(crate) const DIRECTION_BITS: u64 = 16;
/// How often a bound at a loop head may fall before it is widened to a threshold, and before it is dropped.
pub(crate) const WIDENING_DELAY: u8 = 2;
pub(crate) const WIDENING_FALLS: u8 = 6;

// Runtime bounds.
/// The work for one component with its refinements; and once an earlier component has stayed without a bound.
pub(crate) const COMPONENT_WORK: u64 = 80_000_000;
pub(crate) const LATE_COMPONENT_WORK: u64 = 4_000_000;
/// The work before it is asked whether a component terminates at all, and for that question.
pub(crate) const FIRST_PASS_WORK: u64 = 10_000_000;
pub(crate) const TERMINATION_CHECK_WORK: u64 = 20_000_000;
/// The work for one attempt at one transition.
pub(crate) const ATTEMPT_WORK: u64 = 20_000_000;
/// In components with more transitions, nobody reads the constants.
pub(crate) const SHARPENED_TRANSITIONS: usize = 16;
/// In components with more transitions, plain counters are sought before any linear program is set up.
pub(crate) const COUNTERS_FIRST_ABOVE: usize = 40;
/// Non-linear terms of a ranking function.
pub(crate) const RANKING_PRODUCTS: usize = 6;
/// The work for one function that pays for costs, and for one that forks divide among their branches.
pub(crate) const PAYMENT_WORK: u64 = 5_000_000;
pub(crate) const TREE_POTENTIAL_WORK: u64 = 5_000_000;
/// The branches of a fork that divides a potential.
pub(crate) const TREE_POTENTIAL_BRANCHES: usize = 6;
/// The pieces that a call tree is cut into, and the forks that are asked to pay for what follows the last of them.
pub(crate) const TREE_SEGMENTS: usize = 40;
pub(crate) const PAYING_FORKS: usize = 4;
/// The simple cycles through one transition, and the paths that are followed to find them.
pub(crate) const CYCLES: usize = 3;
pub(crate) const CYCLE_PATHS: usize = 200;
/// The order of a closed form's recurrence, and the steps of Newton's method for its roots.
pub(crate) const RECURRENCE_ORDER: usize = 28;
pub(crate) const NEWTON_STEPS: usize = 3000;
/// The last round at which a larger base may overtake a higher power of n in a stabilisation threshold.
pub(crate) const OVERTAKING_ROUND: u32 = 1 << 12;
/// The stable variables that a drift is compared with. More would only slow the later questions.
pub(crate) const DRIFT_COMPARISONS: usize = 4;
/// The round at which a root in a multiphase bound is replaced by a line: `sqrt(x)` counts as `max(16, x/16)`.
pub(crate) const ROOT_TANGENT: i64 = 16;

// Tightening.
/// The work for all bounds of a function, and for one search.
pub(crate) const TIGHTENING_WORK: u64 = 14_000_000;
pub(crate) const TIGHTENING_ATTEMPT_WORK: u64 = 10_000_000;
/// The steps of a search, whose pairs each take a linear program, and the tests that split one transition into steps.
pub(crate) const TIGHT_STEPS: usize = 80;
pub(crate) const TIGHT_TESTS: usize = 2;
/// The pieces of one step, which independent loops in a row double; and the polynomial cases of a bound.
pub(crate) const TIGHT_PIECES: usize = 20;
pub(crate) const TIGHT_CASES: usize = 64;
/// The degree and the terms of a piece.
pub(crate) const TIGHT_DEGREE: u32 = 3;
pub(crate) const TIGHT_TERMS: usize = 40;
/// The degree of pieces that may fall by more than the cost. Cubic ones take more work than an attempt has.
pub(crate) const INEXACT_DEGREE: u32 = 2;
/// The atoms whose products prove an inequality, times its degree.
pub(crate) const TIGHT_FACTORS: usize = 20;
/// The size of a value, and the rounds of a loop, at which a search weighs one polynomial against another.
pub(crate) const TYPICAL_SIZE: i64 = 1024;
pub(crate) const TYPICAL_ROUNDS: i64 = 32;
/// The inputs at which two bounds are compared; and the steps, and the percentage, of a gap that is worth a longer bound.
pub(crate) const COMPARED_INPUTS: usize = 200;
pub(crate) const NOTABLE_STEPS: i64 = 50;
pub(crate) const NOTABLE_PERCENT: i64 = 5;

// Termination.
/// The work for one transformation of a set at the first level, for its multiphase functions, and for `descents`.
pub(crate) const TRANSFORMATION_WORK: u64 = 60_000_000;
pub(crate) const PHASE_WORK: u64 = 20_000_000;
pub(crate) const DESCENT_WORK: u64 = 200_000_000;
/// How many tests split a loop's head there. Each doubles its parts.
pub(crate) const DESCENT_TESTS: usize = 3;
/// How deep refinements and drifts nest, and the entries of a set that are tried one by one.
pub(crate) const TERMINATION_REFINEMENTS: usize = 2;
pub(crate) const DRIFTS: usize = 6;
pub(crate) const ENTRIES_APART: usize = 12;

// Control-flow refinement.
/// The work for one refinement of a component that lacks a bound, and how deep such refinements nest.
pub(crate) const REFINEMENT_WORK: u64 = 30_000_000;
pub(crate) const REFINEMENT_DEPTH: usize = 2;
/// The properties of a refinement, each of which may triple the locations; and the signs that split one transition.
pub(crate) const PROPERTIES: usize = 16;
pub(crate) const SIGN_SPLITS: usize = 2;

// Size bounds.
/// Paths multiply the polynomials that are asked about; past this many at one transition they are split into variables.
pub(crate) const SIZED_POLYS: usize = 40;
/// How often improved nodes are fed back into the result-variable graph.
pub(crate) const SIZE_ROUNDS: usize = 6;
/// The work for one search for a potential.
pub(crate) const POTENTIAL_WORK: u64 = 2_000_000;

// Calls.
/// Callees are analysed within a caller only while they have at most this many rules together.
pub(crate) const EMBEDDED_RULES: usize = 1500;
/// The work for a second look with unbounded callees in context, and for termination once no bound was found.
pub(crate) const CONTEXT_WORK: u64 = 200_000_000;
pub(crate) const FALLBACK_WORK: u64 = 5_000_000;
/// The work for the relation between inputs and results, and for size bounds on the results.
pub(crate) const EFFECT_WORK: u64 = 30_000_000;
pub(crate) const RESULT_SIZE_WORK: u64 = 20_000_000;
/// For that relation: its cases, which multiply paths; the functions of a recursion; the depths it is guessed from.
pub(crate) const EFFECT_CASES: usize = 4;
pub(crate) const EFFECT_GROUP: usize = 6;
pub(crate) const SAMPLED_DEPTHS: usize = 3;
/// A file with more loops is a library, whose loops are first bounded one by one since that is quick.
pub(crate) const LIBRARY_LOOPS: usize = 8;
/// The work that the functions of a library divide among them for each stage, and what each may get.
pub(crate) const LIBRARY_WORK: u64 = 200_000_000;
pub(crate) const MEMBER_WORK: RangeInclusive<u64> = 4_000_000..=20_000_000;
/// In a library, a function with more rules keeps only the variables that its loops and costs depend on.
pub(crate) const DETAILED_RULES: usize = 40;

// Bounds under assumptions.
/// A bound that needs more assumptions is of no use to a reader.
pub(crate) const ASSUMPTIONS: usize = 8;
/// The work for a whole function, and for one set of assumptions.
pub(crate) const ASSUMING_WORK: u64 = 60_000_000;
pub(crate) const ASSUMING_TRIAL_WORK: u64 = 15_000_000;
/// The work for a loop's bound per entry, and for each analysis on the way.
pub(crate) const PER_ENTRY_WORK: u64 = 30_000_000;
pub(crate) const PER_ENTRY_TRIAL_WORK: u64 = 3_000_000;
/// The slices of each kind that are tried for a loop, and the assumptions that it is tried without.
pub(crate) const SLICES: usize = 8;
/// A body with more rules is never looked at with all its variables.
pub(crate) const UNSLICED_RULES: usize = 60;
/// What holds at a loop's head is sought in this many rules before it.
pub(crate) const CONTEXT_RULES: usize = 40;

// Expected costs.
/// The work for sure bounds where chance is involved, for a start and for each rule; and for sure termination.
pub(crate) const SURE_WORK: [u64; 2] = [1_000_000, 50_000];
pub(crate) const SURE_TERMINATION_WORK: u64 = 60_000_000;
/// The work for a function's first analysis; for further ones while something has no bound; and once all has one.
pub(crate) const EXPECTED_WORK: u64 = 200_000_000;
pub(crate) const EXPECTED_RESCUE_WORK: u64 = 80_000_000;
pub(crate) const POLISHING_WORK: u64 = 5_000_000;
/// The work for the sure counts of one component, most of which do not exist.
pub(crate) const SURE_COUNT_WORK: u64 = 3_000_000;
/// The work for the classical techniques on a subprogram: for each of its steps, and for all of them.
pub(crate) const SUBPROGRAM_WORK: [u64; 2] = [3_000_000, 60_000_000];
/// What chaining may produce: the branches of a step, the steps of a location, and the atoms of a guard.
pub(crate) const FLOW_BRANCHES: usize = 48;
pub(crate) const FLOW_STEPS: usize = 24;
pub(crate) const FLOW_ATOMS: usize = 60;
/// From this many steps without a linear bound on, one ranking function is sought for them all.
pub(crate) const RANKED_TOGETHER_FROM: usize = 4;
/// With more steps, one ranking function for the whole run is not worth its constants.
pub(crate) const STEPS_AT_ONCE: usize = 40;
/// The work for one probabilistic ranking function, and the variables of a quadratic one.
pub(crate) const EXPECTED_RANKING_WORK: u64 = 8_000_000;
pub(crate) const QUADRATIC_VARIABLES: usize = 5;
/// The polynomial parts of a charge; and the parts of unknown sign, each of which doubles the conditions.
pub(crate) const CHARGE_PARTS: usize = 10;
pub(crate) const OPEN_PARTS: usize = 3;
/// The premises whose pairwise products are premises too.
pub(crate) const MULTIPLIED_ATOMS: usize = 14;
/// The questions that may be open at once: about one component, and about all, which keeps the stack small.
pub(crate) const OPEN_PER_COMPONENT: usize = 4;
pub(crate) const OPEN_QUESTIONS: usize = 200;
/// Higher moments of a distribution are not written out.
pub(crate) const MOMENT: u32 = 12;

// Non-termination and lower bounds.
/// The work for a proof of termination, and then for the search for a hang, turn by turn.
pub(crate) const TURNS: [(u64, u64); 4] =
    [(1_000_000, 1_000_000), (20_000_000, 10_000_000), (250_000_000, 60_000_000), (u64::MAX, 60_000_000)];
/// The work for finding a hang in a function that has no bound; and the same when lower bounds are asked for.
pub(crate) const BRIEF_HANG_WORK: u64 = 1_000_000;
pub(crate) const HANG_WORK_FOR_LOWER: u64 = 20_000_000;
/// The work for all lower bounds of a function, and then for that on its cost.
pub(crate) const LOWER_WORK: [u64; 2] = [5_000_000, 40_000_000];
/// Z3 is asked only by a search that has been allowed this much work.
pub(crate) const WORK_FOR_Z3: u64 = 50_000_000;
/// The rules of callees that are inlined by a brief search and by a thorough one.
pub(crate) const FEW_INLINED: usize = 400;
pub(crate) const MANY_INLINED: usize = 3000;
/// The work for simplifying the graph that is searched, and for making the values of a witness small.
pub(crate) const SEARCH_GRAPH_WORK: u64 = 400_000_000;
pub(crate) const SHRINKING_WORK: u64 = 2_000_000;
/// How many returning copies of one function may wait for each other.
pub(crate) const INLINED_RECURSION: usize = 3;
/// The learned steps that are tried from one path.
pub(crate) const OFFERED_STEPS: usize = 3;
/// The search is over once so many walks have seen every path.
pub(crate) const EXHAUSTIVE_WALKS: usize = 3;
/// Cycles with longer guards are passed over.
pub(crate) const CYCLE_ATOMS: usize = 150;
/// For an integer solution: the cases tried in process, and the steps of Euclid's algorithm on equations.
pub(crate) const MODEL_CASES: usize = 40;
pub(crate) const EUCLID_STEPS: usize = 200;
/// For accelerating a cycle: the steps that are enough, the atoms added to its guard, and the closed forms' degree.
pub(crate) const ACCELERATED_VARIANTS: usize = 3;
pub(crate) const ACCELERATED_ATOMS: usize = 4;
pub(crate) const ACCELERATED_DEGREE: u32 = 8;
/// The atoms by which a recurrent set may outgrow twice its first size, and the degree of an added atom.
pub(crate) const RECURRENT_ATOMS: usize = 10;
pub(crate) const RECURRENT_DEGREE: u32 = 6;
/// A state must survive so many rounds before a set is built around it; the trial stops at values of more bits.
pub(crate) const TRIAL_ROUNDS: usize = 24;
pub(crate) const TRIAL_BITS: u64 = 2000;
/// For a family of runs: the ways of fixing factors that are tried on one path, and the exponent of a constant power.
pub(crate) const FAMILY_GUESSES: usize = 3;
pub(crate) const FAMILY_EXPONENT: i64 = 4096;
/// A replay leaves out rounds once it has more steps, and gives up at higher exponents and at longer values.
pub(crate) const REPLAY_MOVES: usize = 5000;
pub(crate) const REPLAY_EXPONENT: i64 = 1 << 14;
pub(crate) const REPLAY_BITS: u64 = 1 << 18;

// The interpreter.
/// Z3's resource limit for one guard.
pub(crate) const INTERPRETER_Z3: u32 = 200_000;
/// The values that waiting calls and targets may hold.
pub(crate) const STORED_VALUES: usize = 1 << 24;
/// Samples are drawn trial by trial, so one that takes more trials ends the run.
pub(crate) const SAMPLE_TRIALS: i64 = 1 << 22;
/// The values tried for one temporary, and for all together.
pub(crate) const TRIES_EACH: i64 = 12;
pub(crate) const TRIES_IN_ALL: usize = 300;
/// An elimination that would make more atoms just drops the variable's atoms, which only widens the range.
pub(crate) const RANGE_ATOMS: usize = 200;

// Reasons.
/// The work for finding why a loop has no bound, and the sizes that are traced back to their source.
pub(crate) const REASON_WORK: u64 = 2_000_000;
pub(crate) const TRACED_SIZES: usize = 200;
