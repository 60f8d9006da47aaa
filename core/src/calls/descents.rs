//! Termination arguments for the loops and recursions of a whole program, each in the variables that can be named there.
//!
//! A function is first taken alone, then with what its callees return, and at last in the context of its callers.

use std::collections::BTreeSet;

use super::graph::CallGraph;
use super::{Stage, Summary};
use crate::strategy::{Descent, Head, descents_at};
use crate::{FunctionId, Goal, Options, Program, Var};

/// One for each of the heads, in the runs from `entry`. A loop's head is compared with its earlier visits in the same
/// call, and the start of a recursive function with that of the calls that have not returned.
pub fn descents(program: &Program, entry: FunctionId, heads: &[(FunctionId, Head)], options: &Options) -> Vec<Descent> {
    let mut found = vec![Descent::default(); heads.len()];
    let calls = &CallGraph::new(program, Some(entry), usize::MAX);
    if calls.unsupported.contains_key(&entry) {
        return found;
    }
    let stage = Stage { program, source: program, options, calls, allowance: None, entry_bounds: &[] };
    let open = |found: &[Descent]| Vec::from_iter((0..heads.len()).filter(|&at| found[at].measures.is_none()));
    let attempt = |summaries, root, embedded: &BTreeSet<FunctionId>, asked: Vec<usize>, found: &mut [Descent]| {
        let analyser = stage.analyser(summaries);
        let own = program.functions[FunctionId::index(root)].clone();
        let (whole, offsets) = analyser.lowered_at(program, own, root, embedded, Goal::Termination);
        let moved = asked.iter().map(|&at| &heads[at]).map(|(id, head)| Head {
            location: offsets[id].location(head.location),
            variables: head.variables.iter().map(|&variable| offsets[id].variable(variable)).collect(),
        });
        for (&at, descent) in asked.iter().zip(descents_at(&whole, &Vec::from_iter(moved), options)) {
            let first = offsets[&heads[at].0].variable(Var::state(0)).index();
            found[at] = descent.renamed(|variable| Var::state(variable.index() - first));
        }
    };
    let each_alone = |summaries, found: &mut [Descent]| {
        for group in &calls.groups {
            let embedded = BTreeSet::from_iter(group.iter().copied().filter(|_| calls.is_recursive(group)));
            for &id in group {
                let asked = Vec::from_iter(open(found).into_iter().filter(|&at| heads[at].0 == id));
                if !asked.is_empty() {
                    attempt(summaries, id, &embedded, asked, found);
                }
            }
        }
    };

    let unknown = calls.bottom_up(options, |group, _| vec![Summary::default(); group.len()]);
    each_alone(&unknown, &mut found);
    if open(&found).is_empty() {
        return found;
    }
    let effects = calls.bottom_up(options, |group, others| {
        let mut analyser = stage.analyser(others);
        analyser.find_effects(group);
        analyser.summaries.own.into_values().collect()
    });
    if calls.wanted.is_empty() {
        return found;
    }
    each_alone(&effects, &mut found);
    let reached = calls.reachable(entry, |_| true);
    let asked = Vec::from_iter(open(&found).into_iter().filter(|&at| reached.contains(&heads[at].0)));
    let leads_there = |&id: &FunctionId| {
        let below = calls.reachable(id, |_| true);
        asked.iter().any(|&at| heads[at].0 == id || below.contains(&heads[at].0))
    };
    let embedded = BTreeSet::from_iter(reached.iter().copied().filter(leads_there));
    if !asked.is_empty() {
        attempt(&effects, entry, &embedded, asked, &mut found);
    }
    found
}
