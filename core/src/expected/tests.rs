//! Random probabilistic programs: no sampled mean may lie significantly above its bound, and Z3 refutes no proof.

use fastrand::Rng;

use crate::arithmetic::{Atom, Bound, Int, Poly, Rational, Var};
use crate::distribution::Distribution;
use crate::interpreter::{self, RunOptions};
use crate::program::{Function, FunctionId, LocationId, Position, Program, Rule, Successors, Target, Update};
use crate::testing::{listing, seeds};
use crate::{Options, Termination, analyze};

const VARIABLES: usize = 3;
const RUNS: u64 = 150;
/// In standard errors. Runs that are cut off only lower the mean.
const SIGNIFICANT: f64 = 5.0;

struct Generator {
    random: Rng,
    function: Function,
}

impl Generator {
    fn program(seed: u64) -> Program {
        let mut generator = Generator { random: Rng::with_seed(seed), function: Function::new("random") };
        (0..VARIABLES).for_each(|index| _ = generator.function.add_input(format!("x{index}")));
        let mut at = generator.location();
        for _ in 0..generator.random.usize(1..=3) {
            at = if generator.random.u8(..4) == 0 { generator.step(at, None) } else { generator.a_loop(at, 0) };
        }
        generator.function.size_goal = seed.is_multiple_of(5).then(|| generator.variable());
        Program { functions: vec![generator.function], entry: None }
    }

    fn location(&mut self) -> LocationId {
        self.function.add_location(format!("l{}", self.function.locations.len()))
    }

    fn variable(&mut self) -> Var {
        Var::state(self.random.usize(..VARIABLES))
    }

    fn ratio(&mut self) -> Rational {
        Rational::new(self.random.i32(1..4).into(), 4.into())
    }

    fn free(&mut self, from: LocationId, guard: Vec<Atom>, to: LocationId) {
        self.function.rules.push(Rule { cost: Bound::ZERO, ..Rule::new(from, guard, to, Update::new()) });
    }

    /// A loop from `head` on, whose counter tends to fall. Returns the location after it.
    fn a_loop(&mut self, head: LocationId, depth: usize) -> LocationId {
        let (counter, after, mut at) = (self.variable(), self.location(), self.location());
        let id = self.function.add_loop(Position::default(), head, None);
        let test = Atom::positive(&Poly::var(counter));
        self.free(head, vec![test.negated()], after);
        self.free(head, vec![test], at);
        at = self.step(at, Some(counter));
        match self.random.u8(..6) {
            0 | 1 if depth == 0 => at = self.a_loop(at, 1),
            2 => at = self.step(at, Some(counter)),
            _ => {}
        }
        self.function.rules.push(Rule { back_edge: Some(id), ..Rule::new(at, Vec::new(), head, Update::new()) });
        after
    }

    /// One rule, or two that a test or an adversary picks from.
    fn step(&mut self, from: LocationId, counter: Option<Var>) -> LocationId {
        let (to, test) = (self.location(), Atom::positive(&Poly::var(self.variable()).plus(self.random.i32(-2..2))));
        let guards = match self.random.u8(..6) {
            0 => vec![vec![test.negated()], vec![test]],
            1 => vec![Vec::new(); 2],
            _ => vec![Vec::new()],
        };
        for guard in guards {
            let mut rule = Rule::new(from, guard, to, Update::new());
            let (count, is_fork) = (self.random.usize(1..=3), counter.is_none() && self.random.u8(..6) == 0);
            let targets =
                (0..count).map(|_| Target { location: to, update: self.update(counter, &mut rule) }).collect();
            let mut weights: Vec<Poly> = (0..count).map(|_| Poly::constant(self.random.i32(1..4))).collect();
            if let Some(counter) = counter.filter(|_| self.random.u8(..10) == 0) {
                weights[0] = Poly::var(counter);
                rule.guard.push(Atom::positive(&weights[0]));
            }
            rule.successors = if is_fork { Successors::All(targets) } else { Successors::OneOf { targets, weights } };
            if self.random.u8(..6) == 0 {
                rule.cost = Bound::positive_part(&Poly::var(self.variable())).pow(self.random.u32(1..=2));
            }
            self.function.rules.push(rule);
        }
        to
    }

    fn update(&mut self, counter: Option<Var>, rule: &mut Rule) -> Update {
        let mut update = Update::new();
        if self.random.bool() {
            let (variable, other) = (self.variable(), Poly::var(self.variable()));
            let value = match self.random.u8(..6) {
                0 => other,
                1 => Poly::var(variable) + other,
                2 => self.sample(rule),
                3 => Poly::var(variable) + self.sample(rule).pow(self.random.u32(1..=2)),
                _ => Poly::var(variable).plus(self.random.i32(-2..=3)),
            };
            update.insert(variable, value);
        }
        if let Some(counter) = counter {
            let change = match self.random.u8(..8) {
                0 | 1 => -self.sample(rule),
                2 => Poly::constant(self.random.i32(0..=1)),
                3 => Poly::var(counter).scaled(&self.random.i32(-2..=1).into()),
                _ => Poly::constant(self.random.i32(-2..=0)),
            };
            update.insert(counter, Poly::var(counter) + change);
        }
        update
    }

    fn sample(&mut self, rule: &mut Rule) -> Poly {
        let (low, three) = (Poly::constant(self.random.i32(-2..=1)), Poly::constant(3));
        let distribution = match self.random.u8(..6) {
            0 => Distribution::Geometric { success: self.ratio() },
            1 => Distribution::Binomial { trials: Poly::constant(self.random.i32(1..4)), success: self.ratio() },
            2 => Distribution::Hypergeometric { population: 5.into(), marked: Poly::constant(2), drawn: three },
            3 => Distribution::Uniform { low, high: Poly::var(self.variable()) },
            _ => Distribution::Uniform { low, high: three },
        };
        let sample = self.function.add_temporary("sample", None);
        rule.guard.extend(distribution.conditions());
        rule.samples.push((sample, distribution));
        Poly::var(sample)
    }
}

/// For the cost or size, and then for each loop, the mean less its significant error.
fn least_means(program: &Program, inputs: &[Int], first_seed: u64) -> Vec<f64> {
    let function = &program.functions[0];
    let mut columns = vec![Vec::new(); 1 + function.loops.len()];
    for seed in first_seed..first_seed + RUNS {
        let options = RunOptions { seed, random_rules: true, most_steps: 1000, most_bits: 60, ..RunOptions::default() };
        let mut size = 0f64;
        let run = interpreter::run(program, FunctionId::new(0), inputs, &options, &mut |state| {
            if let Some(variable) = function.size_goal.filter(|_| state.rule.is_some()) {
                size = size.max(state.values[variable.index()].to_f64().abs());
            }
        });
        columns[0].push(if function.size_goal.is_some() { size } else { run.cost.to_f64() });
        columns[1..].iter_mut().zip(&run.iterations[0]).for_each(|(column, count)| column.push(*count as f64));
    }
    let least = |column: &Vec<f64>| {
        let (count, mean) = (RUNS as f64, column.iter().sum::<f64>() / RUNS as f64);
        let variance = column.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / (count - 1.0);
        // A rare outcome may not have been seen at all.
        0.93 * mean - SIGNIFICANT * (variance / count).sqrt()
    };
    columns.iter().map(least).collect()
}

/// Tells whether the program has an expected bound though it is not shown to end surely.
fn check(seed: u64) -> bool {
    let program = Generator::program(seed);
    let result = analyze(&program, &Options { recheck: true, proof: true, ..Options::default() }).remove(0);
    let chance = Vec::from_iter(program.functions[0].rules.iter().map(|rule| (rule.weights(), &rule.samples)));
    let context = format!("seed {seed}:\n{}{chance:?}\n{:#?}", listing(&program), result.proof);
    assert_eq!(result.recheck.map(|recheck| recheck.refuted), Some(Vec::new()), "{context}");
    assert!(result.termination != Termination::No || result.ends_almost_surely != Some(true), "{context}");
    let uppers = Vec::from_iter([&result.upper].into_iter().chain(result.loops.iter().map(|inner| &inner.upper)));
    let mut random = Rng::with_seed(seed);
    for _ in (0..3).filter(|_| uppers.iter().any(|upper| upper.is_some())) {
        let inputs: Vec<Int> = (0..VARIABLES).map(|_| random.i32(-3..=9).into()).collect();
        for (at, mean) in least_means(&program, &inputs, random.u64(..1 << 60)).into_iter().enumerate() {
            let bound = uppers[at].as_ref().and_then(|upper| upper.bound.evaluate(&|it| inputs[it.index()].clone()));
            let is_covered = bound.as_ref().is_none_or(|bound| mean <= bound.to_f64());
            assert!(is_covered, "mean {mean} above bound {at}, {:?}, at {inputs:?}; {context}", uppers[at]);
        }
    }
    result.upper.is_some() && result.termination != Termination::Yes
}

#[test]
fn sampled_means_keep_below_the_bounds() {
    let seeds = seeds(20);
    let (tried, bounded) = (seeds.clone().count(), seeds.filter(|seed| check(*seed)).count());
    println!("{bounded} of {tried} programs have an expected bound alone");
    assert!(bounded >= tried / 10, "too few for this test to mean much");
}
