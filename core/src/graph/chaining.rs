//! Removal of locations by composing each way in with each way out.
//!
//! A run may end at a removed location, after a step that no composed transition accounts for. Unless the ways out
//! cover every state, a copy of each costly way in therefore leads to the sink.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::merging::merge_outgoing;
use super::{Graph, Transition, TransitionId};
use crate::solver::{Budget, Formula, Verdict};
use crate::{LocationId, Update, limits};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Chaining {
    Off,
    /// Each transition stays one sequence of rules, and exact if they are.
    KeepPaths,
    /// Parallel transitions with the same effect are merged too.
    MergePaths,
}

/// Removes what locations it can, except the loop heads.
pub(super) fn chain(graph: &mut Graph, chaining: Chaining, budget: &Budget) {
    if chaining == Chaining::Off {
        return;
    }
    let search = graph.depth_first();
    let mut in_loop = vec![false; graph.location_count()];
    for location in graph.components(&search.order).into_iter().filter(|members| members.len() > 1).flatten() {
        in_loop[location.index()] = true;
    }
    if chaining == Chaining::MergePaths {
        search.order.iter().for_each(|location| merge_outgoing(graph, *location));
    }
    let pairs = |graph: &Graph, location: LocationId| graph[location].incoming.len() * graph[location].outgoing.len();
    // Later locations go first, so that an update is carried along only as far as it is used.
    let candidates = search.order.iter().enumerate().filter(|(_, location)| !search.heads.contains(location));
    let mut queue: BinaryHeap<_> =
        candidates.map(|(at, &location)| (Reverse(pairs(graph, location)), at, location)).collect();
    while let Some((Reverse(expected), at, location)) = queue.pop() {
        let actual = pairs(graph, location);
        let most = if in_loop[location.index()] { limits::PAIRS_IN_LOOPS } else { limits::PAIRS_ELSEWHERE };
        if budget.is_exhausted() {
            return;
        } else if actual > expected {
            queue.push((Reverse(actual), at, location));
        } else if actual <= most || actual < graph[location].incoming.len() + graph[location].outgoing.len() {
            let sources: Vec<_> = graph[location].incoming.iter().map(|id| graph[*id].source).collect();
            if eliminate_location(graph, location, budget) && chaining == Chaining::MergePaths {
                sources.into_iter().for_each(|source| merge_outgoing(graph, source));
            }
        }
    }
}

/// Tells whether the location could be removed.
pub(crate) fn eliminate_location(graph: &mut Graph, location: LocationId, budget: &Budget) -> bool {
    let copies = |ids: &[_]| ids.iter().map(|id: &TransitionId| graph[*id].clone()).collect::<Vec<Transition>>();
    let (incoming, outgoing) = (copies(&graph[location].incoming), copies(&graph[location].outgoing));
    let is_exit = graph.exit.as_ref().is_some_and(|exit| exit.0 == location);
    let is_pinned = |way_in: &Transition| way_in.source == location || graph[way_in.source].is_fork;
    if incoming.is_empty()
        || location == graph.sink
        || is_exit
        || graph.pinned.contains(&location)
        || graph[location].is_fork
        || incoming.iter().any(is_pinned)
    {
        return false;
    }
    let may_end_here = incoming.iter().any(|way_in| !way_in.is_free()) && !covers_every_state(&outgoing, budget);
    let mut replacements = Vec::new();
    for way_in in &incoming {
        for way_out in &outgoing {
            budget.spend(
                100 + 30 * (way_in.guard.len() + way_in.update.len() + way_out.guard.len() + way_out.update.len()),
            );
            let Some(mut both) = graph.compose(way_in, way_out) else { return false };
            both.eliminate_temporaries();
            if both.guard.len() > limits::CHAINED_ATOMS {
                return false;
            }
            if (way_out.guard.is_empty() && way_out.limits.is_empty()) || both.may_be_enabled(budget) {
                replacements.push(both);
            }
        }
        if may_end_here && !way_in.is_free() {
            replacements.push(Transition { target: graph.sink, update: Update::new(), ..way_in.clone() });
        }
    }
    graph.isolate(location);
    for transition in replacements {
        if transition.target != graph.sink || !transition.is_free() {
            graph.add(transition);
        }
    }
    true
}

pub(crate) fn covers_every_state(transitions: &[Transition], budget: &Budget) -> bool {
    let mut disabled = Vec::new();
    for transition in transitions {
        let mut condition = Transition::skip(transition.source, transition.target);
        (condition.guard, condition.limits) = (transition.guard.clone(), transition.limits.clone());
        condition.eliminate_temporaries();
        let atoms = condition.condition();
        if atoms.is_empty() {
            return true;
        } else if !atoms.iter().any(|atom| atom.poly().has_temporaries()) {
            disabled.push(Formula::all(atoms).negated());
        }
    }
    disabled.len() > 1 && Formula::And(disabled).decide_in_process(24, budget) == Verdict::Unsatisfiable
}
