//! Bounds on expected values, with what they rest on, and the rule by which expectations enter a bound.

use std::collections::BTreeSet;

use crate::arithmetic::{Bound, Factor, Int, Poly, Rational, Var};
use crate::graph::TransitionId;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Ground {
    /// The sure count of a branch.
    Count(TransitionId),
    /// An index into `Solver::lemmas`.
    Lemma(usize),
}

#[derive(Clone)]
pub(super) struct Estimate {
    pub bound: Bound,
    pub grounds: BTreeSet<Ground>,
}

impl Estimate {
    pub const ZERO: Estimate = Estimate { bound: Bound::ZERO, grounds: BTreeSet::new() };
    pub const INFINITE: Estimate = Estimate { bound: Bound::INFINITE, grounds: BTreeSet::new() };

    pub fn from_counts(bound: Bound, branches: impl IntoIterator<Item = TransitionId>) -> Estimate {
        Estimate { bound, grounds: branches.into_iter().map(Ground::Count).collect() }
    }

    pub fn plus(mut self, other: Estimate) -> Estimate {
        self.grounds.extend(other.grounds);
        Estimate { bound: self.bound.plus(&other.bound), ..self }
    }

    /// The factor must hold surely: two expectations may be correlated, so their product bounds nothing.
    pub fn times(self, sure: &Bound) -> Estimate {
        Estimate { bound: self.bound.times(sure), ..self }
    }

    pub fn or_tighter(self, other: Estimate) -> Estimate {
        if is_tighter(&other.bound, &self.bound) { other } else { self }
    }
}

/// Whether a bound is of a lower class, or else looks smaller at some large inputs of all signs.
pub(crate) fn is_tighter(bound: &Bound, other: &Bound) -> bool {
    if bound.growth() != other.growth() || !bound.is_finite() {
        return bound.growth() < other.growth();
    }
    let magnitude = |bound: &Bound| {
        (0..8usize).try_fold(Rational::ZERO, |sum, signs| {
            let value =
                |variable: Var| Int::from(if (signs >> (variable.index() % 3)) & 1 == 0 { 1000 } else { -1000 });
            Some(sum + bound.evaluate(&value)?)
        })
    };
    magnitude(bound).zip(magnitude(other)).map_or_else(|| bound.is_better_than(other), |(mine, theirs)| mine < theirs)
}

/// What is known of the random value `max(0, p)`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Size {
    Sure,
    Mean,
}

/// A bound on the mean of `bound`, by Jensen's inequality.
///
/// That needs a concave function. So in a product only one factor, of degree 1, takes its mean; a maximum becomes a
/// sum; a rounded logarithm is at most 1 + log(1 + b); and exponentials take sure sizes.
pub(super) fn averaged(bound: &Bound, leaf: &mut dyn FnMut(&Poly, Size) -> Bound) -> Bound {
    let Some(terms) = bound.terms() else { return Bound::INFINITE };
    let mut sum = Bound::ZERO;
    for (product, coefficient) in terms {
        let mut surely = |factor: &Factor| Bound::factor(factor.clone()).substitute(&mut |it| leaf(it, Size::Sure));
        let sure: Vec<Bound> = product.iter().map(|(factor, exponent)| surely(factor).pow(*exponent)).collect();
        let times_all_but = |first: Bound, skipped: Option<usize>| {
            let others = sure.iter().enumerate().filter(|(at, _)| Some(*at) != skipped);
            others.fold(first.scaled(coefficient), |result, (_, size)| result.times(size))
        };
        let mut best = times_all_but(Bound::one(), None);
        for (at, (factor, _)) in product.iter().enumerate().filter(|(_, power)| power.1 == 1) {
            if !times_all_but(Bound::one(), Some(at)).is_finite() {
                continue;
            }
            let mean = match factor {
                Factor::Positive(poly) => leaf(poly, Size::Mean),
                Factor::Max(options) => Bound::sum(options.iter().map(|option| averaged(option, leaf))),
                Factor::Log(base, inner) => averaged(inner, leaf).plus(&Bound::one()).log(base).plus(&Bound::one()),
                Factor::Power(..) => Bound::INFINITE,
            };
            best = best.or_better(times_all_but(mean, Some(at)));
        }
        sum = sum.plus(&best);
    }
    sum
}
