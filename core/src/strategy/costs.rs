//! From the number of steps to their cost.

use std::collections::BTreeMap;

use super::runtime::Analysis;
use crate::arithmetic::{Bound, Growth, Poly};
use crate::bounds::{Bounds, Fact, PriceList};
use crate::evidence::Audit;
use crate::graph::{Component, System, TransitionId};
use crate::program::LoopId;
use crate::techniques::ranking::{Basis, Search, Shape};

const MOST_PAYMENT_WORK: u64 = 5_000_000;

#[derive(Clone)]
pub(crate) struct Cost {
    pub bound: Bound,
    /// Bounds on sums of a step's varying cost, where those beat the number of steps times the largest cost.
    pub payments: Vec<Fact>,
}

/// Bounds on whole runs.
pub(crate) struct Totals {
    pub cost: Bound,
    /// Loops that are missing never go round.
    pub rounds: BTreeMap<LoopId, Bound>,
}

impl Default for Totals {
    fn default() -> Totals {
        Totals { cost: Bound::ZERO, rounds: BTreeMap::new() }
    }
}

impl Totals {
    pub fn add(&mut self, other: Totals, weigh: &mut dyn FnMut(&Bound) -> Bound) {
        self.cost = self.cost.plus(&weigh(&other.cost));
        for (source_loop, bound) in other.rounds {
            let sum = self.rounds.entry(source_loop).or_insert(Bound::ZERO);
            *sum = sum.plus(&weigh(&bound));
        }
    }
}

/// The most that the transition costs each time.
pub(super) fn step_cost(system: &System, bounds: &mut Bounds, id: TransitionId) -> Bound {
    system.graph[id].cost.substitute(&mut |leaf| bounds.during(system, id, leaf))
}

/// The cost of a component's inner transitions.
pub(super) fn cost_of(system: &System, bounds: &mut Bounds, audit: &Audit, component: &Component) -> Cost {
    let (mut paid, mut payments, mut weights) = (Bound::ZERO, Vec::new(), Vec::new());
    for &id in &component.inner {
        let mut weight = Bound::ZERO;
        for term in system.graph[id].cost.summands() {
            let largest = term.substitute(&mut |leaf| bounds.during(system, id, leaf));
            let plain = bounds.runtime(id).times(&largest).growth();
            let payment =
                term.linear_factors().into_iter().filter(|_| plain > Growth::LINEAR).find_map(|(leaf, rest)| {
                    let fact = pay(system, bounds, component, id, &leaf)?;
                    let sum = fact.bound.times(&rest.substitute(&mut |leaf| bounds.during(system, id, leaf)));
                    (sum.growth() < plain).then_some((fact, sum))
                });
            match payment {
                Some((fact, sum)) => {
                    audit.fact(system, &fact);
                    payments.push(fact);
                    paid = paid.plus(&sum);
                }
                None => weight = weight.plus(&largest),
            }
        }
        weights.push((id, weight));
    }
    Cost { bound: bounds.weighted_sum(weights).plus(&paid), payments }
}

/// A bound on the sum of `amount` over all uses of the transition.
fn pay(system: &System, bounds: &mut Bounds, component: &Component, id: TransitionId, amount: &Poly) -> Option<Fact> {
    let _allowance = system.budget.allow(MOST_PAYMENT_WORK);
    let basis = Basis::new(system, &component.inner, amount);
    let shape = Shape::Paying(amount.clone());
    let search = Search { system, basis: &basis, candidates: &component.inner, shape };
    let problem = search.counting(&[id], &search.closure(&[id], |id| bounds.runtime(id).is_finite()))?;
    let ranking = search.widened(problem, &mut PriceList(bounds, system))?;
    Some(bounds.lift_ranking(system, ranking))
}

impl Analysis<'_> {
    /// The totals of one path, which in a graph without forks is a whole run.
    pub(crate) fn along_paths(&mut self) -> Totals {
        let mut totals = Totals { cost: self.dearest_path(), ..Totals::default() };
        for index in 0..self.parts.len() {
            totals.add(Totals { rounds: self.rounds_in(index), ..Totals::default() }, &mut Bound::clone);
        }
        totals
    }

    fn dearest_path(&mut self) -> Bound {
        let graph = &self.system.graph;
        let mut so_far: Vec<Bound> = Vec::new();
        let mut part_of = BTreeMap::new();
        let mut is_last = vec![true; self.parts.len()];
        for (index, part) in self.parts.iter().enumerate() {
            let mut ways_in: BTreeMap<usize, Bound> = BTreeMap::new();
            for &id in &part.component.entries {
                let cost = ways_in.entry(part_of[&graph[id].source]).or_insert(Bound::ZERO);
                *cost = cost.maximum(&step_cost(&self.system, &mut self.bounds, id));
            }
            ways_in.keys().for_each(|source| is_last[*source] = false);
            let on_entry = Bound::largest(ways_in.iter().rev().map(|(source, cost)| so_far[*source].plus(cost)));
            so_far.push(on_entry.plus(&part.cost.bound));
            part_of.extend(part.component.locations.iter().map(|location| (*location, index)));
        }
        self.audit_sizes();
        Bound::largest(so_far.into_iter().zip(is_last).filter(|last| last.1).map(|last| last.0))
    }

    /// How often each source loop goes round within one visit of the part, its entry included.
    pub fn rounds_in(&self, index: usize) -> BTreeMap<LoopId, Bound> {
        let component = &self.parts[index].component;
        let mut weights: BTreeMap<LoopId, Vec<(TransitionId, Bound)>> = BTreeMap::new();
        for &id in component.entries.iter().chain(&component.inner) {
            for (source_loop, count) in &self.system.graph[id].rounds {
                weights.entry(*source_loop).or_default().push((id, Bound::constant(*count)));
            }
        }
        weights.into_iter().map(|(source_loop, weights)| (source_loop, self.bounds.weighted_sum(weights))).collect()
    }
}
