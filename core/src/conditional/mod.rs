//! Bounds for what has none in terms of the inputs: under assumptions, or for each entry of a loop.
//!
//! Both run the ordinary analysis on a changed function. An assumption adds its atoms to the guards, so the result
//! covers exactly the runs in which it holds. The search starts from all assumptions and drops those that are not
//! needed, the last first, so that a front end's order of preference is kept.

mod entry;
mod slice;
mod whole;

use std::collections::BTreeSet;

pub(crate) use entry::per_entry;
pub(crate) use slice::without_detail;
pub(crate) use whole::under_assumptions;

use crate::evidence::Audit;
use crate::solver::Budget;
use crate::{AssumptionId, Bound, Function, Options, Technique, Upper};

pub(crate) type Assumptions = BTreeSet<AssumptionId>;

#[derive(Clone, Copy)]
pub(crate) struct Means<'a> {
    pub options: &'a Options,
    pub budget: &'a Budget,
    pub audit: &'a Audit,
}

/// A finite bound and what it rests on.
#[derive(Clone)]
pub(crate) struct Conditional {
    pub bound: Bound,
    pub assumptions: Assumptions,
}

impl Conditional {
    pub fn in_words(&self, function: &Function) -> Upper {
        let assuming = self.assumptions.iter().map(|id| function.assumptions[id.index()].clone()).collect();
        Upper { bound: self.bound.clone(), assuming }
    }
}

/// The options for trials, most of which fail and must do so quickly.
pub(crate) fn quick(options: &Options) -> Options {
    let mut options = Options { ranking_depth: options.ranking_depth.min(2), ..options.clone() };
    options.disabled.extend([Technique::Polyhedra, Technique::Refinement, Technique::SignSplit]);
    options
}

/// An assumption must leave a loop room to run.
fn has_room(rounds: &Bound) -> bool {
    rounds.as_constant().is_none_or(|most| most > 1.into())
}

fn offered(function: &Function) -> Assumptions {
    function.rules.iter().flat_map(|rule| &rule.assumed).map(|(id, _)| *id).collect()
}

/// The function with only the runs in which the assumptions hold.
fn assuming(function: &Function, assumptions: &Assumptions) -> Function {
    let mut function = function.clone();
    for rule in &mut function.rules {
        let assumed = std::mem::take(&mut rule.assumed).into_iter();
        rule.guard.extend(assumed.filter(|(id, _)| assumptions.contains(id)).map(|(_, atom)| atom));
    }
    function.rules.retain(|rule| rule.guard.iter().all(|atom| atom.as_constant() != Some(false)));
    function
}

/// Drops each assumption without which `bound` still finds a bound.
fn minimised(mut best: Conditional, mut bound: impl FnMut(&Assumptions) -> Option<Bound>) -> Conditional {
    // Halves go first, since most assumptions are about other loops.
    let mut groups = vec![best.assumptions.iter().copied().collect::<Vec<_>>()];
    while let Some(mut group) = groups.pop() {
        let assumptions: Assumptions = best.assumptions.iter().copied().filter(|id| !group.contains(id)).collect();
        if let Some(bound) = (!assumptions.is_empty()).then(|| bound(&assumptions)).flatten() {
            best = Conditional { bound, assumptions };
        } else if group.len() > 1 {
            let later = group.split_off(group.len() / 2);
            groups.extend([group, later]);
        }
    }
    best
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keeps_the_earliest_assumptions_that_suffice() {
        let set = |ids: &[usize]| ids.iter().copied().map(AssumptionId::new).collect::<Assumptions>();
        let suffices = |given: &Assumptions| [set(&[1, 4]), set(&[1, 7])].iter().any(|enough| enough.is_subset(given));
        let all = Conditional { bound: Bound::one(), assumptions: set(&[0, 1, 2, 3, 4, 5, 6, 7, 8]) };
        assert_eq!(minimised(all, |given| suffices(given).then(Bound::one)).assumptions, set(&[1, 4]));
    }
}
