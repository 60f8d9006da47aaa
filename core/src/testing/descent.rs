//! Between any two visits of a loop's head in a random run, one of its measures falls.

use fastrand::Rng;

use super::generator::random_program;
use super::{listing, seeds};
use crate::Options;
use crate::arithmetic::{Int, Poly, Var};
use crate::interpreter::{RunOptions, run};
use crate::unstable::{Head, descents};

#[test]
fn some_measure_falls_between_any_two_visits() {
    let mut pairs = 0;
    for seed in seeds(60) {
        let program = random_program(seed);
        let (entry, mut random) = (program.entry.unwrap(), Rng::with_seed(seed));
        let function = &program.functions[entry.index()];
        // Measures say nothing of two visits on different branches of a fork.
        if function.rules.iter().any(|rule| rule.targets().len() > 1) {
            continue;
        }
        let variables = || (0..function.variables.len()).map(Var::state).collect();
        let heads = function.loops.iter().map(|it| (entry, Head { location: it.head, variables: variables() }));
        let found = descents(&program, entry, &Vec::from_iter(heads), &Options::default());
        for _ in 0..6 {
            let inputs: Vec<Int> = function.inputs.iter().map(|_| random.i32(-4..=12).into()).collect();
            let options = RunOptions {
                seed: random.u64(..),
                random_rules: true,
                most_steps: 80,
                most_bits: 256,
                ..RunOptions::default()
            };
            let mut visits: Vec<Vec<Vec<Int>>> = vec![Vec::new(); found.len()];
            run(&program, entry, &inputs, &options, &mut |state| {
                let heads = function.loops.iter().zip(&found).zip(&mut visits);
                for ((_, descent), earlier) in heads.filter(|it| state.depth == 0 && it.0.0.head == state.location) {
                    let value = |poly: &Poly, values: &[Int]| poly.evaluate(|it| values[it.index()].clone());
                    let falls = |from: &Vec<Int>, it| {
                        !value(it, from).is_negative() && value(it, state.values) < value(it, from)
                    };
                    let mut holds = descent.invariant.iter().all(|it| !value(it.poly(), state.values).is_negative());
                    if let Some(measures) = &descent.measures {
                        holds &= earlier.iter().all(|from| measures.iter().any(|it| falls(from, it)));
                        pairs += earlier.len();
                    }
                    assert!(holds, "LOOPBOUND_SEED={seed}: {descent:?} at {:?}\n{}", state.values, listing(&program));
                    earlier.push(state.values.to_vec());
                }
            });
        }
    }
    assert!(pairs > 100, "only {pairs} pairs of visits were compared");
}
