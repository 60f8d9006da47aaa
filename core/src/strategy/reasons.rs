//! Why a loop has no bound, in the source's terms.

use std::collections::BTreeSet;

use super::runtime::Analysis;
use crate::arithmetic::{Poly, Var};
use crate::evidence::Narrator;
use crate::graph::{Graph, Transition, TransitionId, exits, locations_in};
use crate::program::{Function, LoopId};
use crate::techniques::ranking::{Basis, Search, Shape};

const MOST_WORK: u64 = 2_000_000;
const MOST_TRACED: usize = 200;
const MOST_NAMED: usize = 4;
const MANY_STEPS: usize = 100;

const TOO_LARGE: &str = "it has too many paths for the work that one loop is allowed";
pub(super) const OUT_OF_TIME: &str = "the time ran out";

pub(super) fn for_loop(analysis: &mut Analysis, narrator: Narrator, source_loop: LoopId) -> String {
    if analysis.system.budget.is_out_of_time() {
        return OUT_OF_TIME.into();
    }
    let _allowance = analysis.system.budget.allow(MOST_WORK);
    let Analysis { system, bounds, parts, .. } = analysis;
    let graph = &system.graph;
    let is_culprit =
        |id: &&TransitionId| graph[**id].rounds.contains_key(&source_loop) && !bounds.runtime(**id).is_finite();
    let found = parts.iter().find_map(|part| Some((&part.component, *part.component.inner.iter().find(is_culprit)?)));
    let Some((component, id)) = found else { return "the recursion that it is part of has no bound".into() };
    let parent = |id: &LoopId| narrator.0.loops[id.index()].parent;
    let enclosing: Vec<LoopId> = std::iter::successors(parent(&source_loop), parent).collect();
    let outer_round = |id: TransitionId| graph[id].rounds.keys().copied().find(|round| enclosing.contains(round));
    let basis = Basis::new(system, &component.inner, &Poly::ZERO);
    let search = Search { system, basis: &basis, candidates: &component.inner, shape: Shape::Linear };
    let scope = search.closure(&[id], |id| bounds.runtime(id).is_finite() || outer_round(id).is_some());
    let Some(ranking) = search.counting(&[id], &scope).and_then(|problem| problem.solve()) else {
        if system.budget.is_exhausted() && scope.len() > MANY_STEPS {
            return TOO_LARGE.into();
        }
        let steps: Vec<_> = scope.iter().map(|id| graph[*id].clone()).collect();
        return without_progress(graph, narrator, Some(source_loop), &steps);
    };
    for entry in system.entries(&ranking.scope) {
        if let Some(outer) = outer_round(entry).filter(|_| !bounds.runtime(entry).is_finite()) {
            return format!("it is inside {}, which has no bound", narrator.name_loop(outer));
        }
    }
    for entry in system.entries(&ranking.scope) {
        for side in sides(&ranking.functions[&graph[entry].target][0]) {
            if !bounds.after(system, entry, &side).is_finite() {
                let name = side.occurrences().map(|variable| graph.name(variable)).collect::<String>();
                let cause =
                    trace(analysis, narrator, entry, side).unwrap_or("has no bound in terms of the inputs".into());
                return format!("it depends on {name}, which {cause}");
            }
        }
    }
    "no bound in terms of the inputs was found for its limit".into()
}

/// For steps that nothing ranks.
pub(super) fn without_progress(graph: &Graph, narrator: Narrator, id: Option<LoopId>, steps: &[Transition]) -> String {
    let mut tested: BTreeSet<Var> =
        steps.iter().flat_map(|step| &step.guard).flat_map(|atom| atom.poly().occurrences()).collect();
    // The reader is helped by what decides whether the loop is left, not by each branch within it.
    let inside = id.map(|id| locations_in(narrator.0, id)).unwrap_or_default();
    let deciding = exits(narrator.0, &inside).flat_map(|rule| &rule.guard).flat_map(|atom| atom.poly().occurrences());
    let deciding: BTreeSet<Var> = deciding.filter(|it| !it.is_temporary() && tested.contains(it)).collect();
    if !deciding.is_empty() {
        tested = deciding;
    }
    let assigned = || steps.iter().flat_map(|step| &step.update).filter(|(variable, _)| tested.contains(variable));
    let is_free = |step: &Transition, temporary: Var| step.guard.iter().all(|atom| !atom.poly().mentions(temporary));
    for (variable, value) in assigned() {
        let free = value.occurrences().filter(|v| v.is_temporary() && steps.iter().all(|step| is_free(step, *v)));
        if let Some(origin) = free.into_iter().find_map(|temporary| origin(graph, temporary)) {
            return format!("it tests {}, which depends on {origin}", graph.name(*variable));
        }
    }
    let names: Vec<String> =
        tested.iter().filter(|v| !v.is_temporary()).take(MOST_NAMED).map(|v| graph.name(*v)).collect();
    match (names.join(", "), assigned().next()) {
        (names, _) if names.is_empty() => untracked(narrator.0, steps),
        (names, None) => format!("it tests only {names}, which it does not change"),
        (names, Some(_)) => format!("no quantity made of {names} was found that every round uses up"),
    }
}

/// For steps whose tests have all been simplified away.
fn untracked(function: &Function, steps: &[Transition]) -> String {
    let rules = || steps.iter().flat_map(|step| &step.rules).map(|id| &function.rules[id.index()]);
    let atoms = rules().flat_map(|rule| &rule.guard);
    let mut tested: Vec<Var> = atoms.flat_map(|atom| atom.poly().occurrences()).collect();
    let assignments = rules().flat_map(|rule| rule.targets()).flat_map(|target| &target.update);
    let values: Vec<&Poly> =
        assignments.filter(|(variable, _)| tested.contains(variable)).map(|(_, value)| value).collect();
    tested.extend(values.into_iter().flat_map(Poly::occurrences));
    let temporaries = tested.iter().filter(|variable| variable.is_temporary());
    let is_choice = |source| function.rules.iter().filter(|rule| rule.source == source).count() > 1;
    match temporaries.into_iter().find_map(|temporary| function.temporaries[temporary.index()].origin.as_ref()) {
        Some(origin) => format!("its exit depends on {origin}"),
        None if rules().any(|rule| is_choice(rule.source)) => "its exit depends on no integer that is tracked".into(),
        None => "it has no exit".into(),
    }
}

/// The signed variables whose sizes bound the polynomial.
fn sides(poly: &Poly) -> Vec<Poly> {
    let side = |variable: Var| {
        if poly.coefficient(variable).is_negative() { -Poly::var(variable) } else { Poly::var(variable) }
    };
    poly.variables().into_iter().map(side).collect()
}

fn origin(graph: &Graph, temporary: Var) -> Option<&str> {
    graph.temporaries.get(temporary.index())?.origin.as_deref()
}

/// Follows an unbounded size backwards to where it arises.
fn trace(analysis: &mut Analysis, narrator: Narrator, id: TransitionId, side: Poly) -> Option<String> {
    let Analysis { system, bounds, .. } = analysis;
    let graph = &system.graph;
    let mut queue = vec![(id, side)];
    let mut fallback = None;
    for next in 0..MOST_TRACED {
        let Some((id, side)) = queue.get(next).cloned() else { break };
        let value = graph[id].try_pull_back(&side)?;
        if let Some(source_loop) =
            graph[id].rounds.keys().next().filter(|_| value != side && !bounds.runtime(id).is_finite())
        {
            fallback.get_or_insert(format!("is changed by {}, which has no bound", narrator.name_loop(*source_loop)));
        }
        for part in sides(&value) {
            match part.occurrences().find(|variable| variable.is_temporary()) {
                Some(temporary) if !bounds.during(system, id, &part).is_finite() => {
                    let chosen = format!("the arbitrary value {}", graph.name(temporary));
                    return Some(format!("comes from {}", origin(graph, temporary).unwrap_or(&chosen)));
                }
                Some(_) => {}
                None => {
                    for earlier in system.predecessors(id).iter().map(|earlier| (*earlier, part.clone())) {
                        if !queue.contains(&earlier) && !bounds.after(system, earlier.0, &part).is_finite() {
                            queue.push(earlier);
                        }
                    }
                }
            }
        }
    }
    fallback
}
