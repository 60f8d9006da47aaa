//! Finds the facts of one translation unit's functions: callees first, and on several threads.

mod counters;
mod endless;
mod engine;
mod flat;
pub mod formula;
pub mod shape;
mod study;

use std::collections::{BTreeMap, BTreeSet};
use std::panic::{self, AssertUnwindSafe};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

use loopbound_core::{Bound, Function, Poly, Var};
use loopbound_frontend::unit::Linked;

pub use self::engine::Engine;
use self::study::Study;
use super::facts::{Facts, Place, Summary};
use crate::memory;

struct Studied {
    facts: Facts,
    /// What a caller pays, over `Var::state(i)` for the i-th input.
    cost: Bound,
}

pub struct Survey<'a> {
    linked: &'a Linked,
    /// The functions from this index on are stubs.
    defined: usize,
    imported: &'a BTreeMap<String, Summary>,
    rare: &'a BTreeMap<usize, BTreeSet<Place>>,
    engine: Engine<'a>,
    /// `None` where the analysis failed or the time was over.
    studied: Vec<OnceLock<Option<Studied>>>,
}

impl<'a> Survey<'a> {
    pub fn new(
        linked: &'a Linked,
        defined: usize,
        imported: &'a BTreeMap<String, Summary>,
        rare: &'a BTreeMap<usize, BTreeSet<Place>>,
        engine: Engine<'a>,
    ) -> Self {
        Survey { linked, defined, imported, rare, engine, studied: (0..defined).map(|_| OnceLock::new()).collect() }
    }

    /// `deliver` gets the facts of the wanted functions and their callees, or the message of a panic.
    pub fn run(
        &self,
        wanted: &BTreeSet<usize>,
        threads: usize,
        deliver: &(dyn Fn(usize, Result<Facts, String>) + Sync),
    ) {
        let groups = self.groups(wanted);
        let next = AtomicUsize::new(0);
        let work = || {
            while let Some(group) = groups.get(next.fetch_add(1, Ordering::Relaxed)) {
                for &id in group {
                    let is_late = || self.engine.limit.is_reached();
                    let study = AssertUnwindSafe(|| (!is_late()).then(|| Study::run(self, id, group)));
                    let studied = panic::catch_unwind(study).unwrap_or_else(|panic| {
                        let text = panic.downcast_ref::<String>().map(String::as_str);
                        deliver(id, Err(text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("a panic").into()));
                        None
                    });
                    let studied = self.studied[id].get_or_init(|| studied.filter(|_| !is_late()));
                    studied.iter().for_each(|studied| deliver(id, Ok(studied.facts.clone())));
                }
            }
        };
        thread::scope(|scope| {
            for _ in 1..threads {
                // Fewer threads only take longer.
                let _ = thread::Builder::new()
                    .name("work".into())
                    .stack_size(memory::stack_bytes())
                    .spawn_scoped(scope, work);
            }
            work();
        });
    }

    /// By their height in the call graph, so that a thread seldom waits for a callee.
    fn groups(&self, wanted: &BTreeSet<usize>) -> Vec<Vec<usize>> {
        let defined_callees = |caller| self.callees(caller).into_iter().filter(|&callee| callee < self.defined);
        let edges = (0..self.defined).flat_map(|caller| defined_callees(caller).map(move |callee| (caller, callee)));
        let mut groups = shape::components(self.defined, edges);
        let (mut heights, mut needed) = (vec![0; self.defined], wanted.clone());
        for group in &groups {
            let below = group.iter().flat_map(|&id| defined_callees(id)).map(|callee| heights[callee] + 1).max();
            group.iter().for_each(|&id| heights[id] = below.unwrap_or(0));
        }
        for group in groups.iter().rev() {
            if group.iter().any(|id| needed.contains(id)) {
                needed.extend(group.iter().flat_map(|&id| defined_callees(id)));
            }
        }
        groups.retain(|group| needed.contains(&group[0]));
        groups.sort_by_key(|group| heights[group[0]]);
        groups
    }

    fn function(&self, id: usize) -> &'a Function {
        &self.linked.program.functions[id]
    }

    fn callees(&self, id: usize) -> BTreeSet<usize> {
        self.function(id).rules.iter().filter_map(|rule| Some(rule.call.as_ref()?.callee.index())).collect()
    }

    /// Whether the function is defined here and has a bound that leaves nothing out.
    fn is_whole(&self, id: usize) -> bool {
        self.studied.get(id).and_then(|it| it.wait().as_ref()).is_some_and(|studied| studied.facts.gaps.is_empty())
    }

    fn never_returns(&self, id: usize) -> bool {
        match self.studied.get(id) {
            Some(studied) => studied.wait().as_ref().is_some_and(|it| it.facts.summary.interface.never_returns),
            None => self.imported[&self.function(id).name].interface.never_returns,
        }
    }

    /// Waits until it is known.
    fn cost_of(&self, id: usize) -> Bound {
        if let Some(studied) = self.studied.get(id) {
            return studied.wait().as_ref().map_or(Bound::ZERO, |studied| studied.cost.clone());
        }
        let Summary { interface, cost } = &self.imported[&self.function(id).name];
        let inputs = &self.linked.interfaces[id].sizes;
        let position = |size: Var| inputs.iter().position(|input| *input == interface.sizes[size.index()]);
        cost.as_ref().map_or(Bound::ZERO, |cost| renumbered(&formula::read(cost), position))
    }
}

/// A variable without a new number becomes 0.
fn renumbered(bound: &Bound, number: impl Fn(Var) -> Option<usize>) -> Bound {
    let value = |variable| number(variable).map_or(Poly::ZERO, |index| Poly::var(Var::state(index)));
    let values: BTreeMap<Var, Poly> =
        bound.variables().into_iter().map(|variable| (variable, value(variable))).collect();
    bound.map_polys(|poly| poly.substitute(|variable| values.get(&variable)))
}
