//! The order in which the techniques are tried on one function whose calls have been dealt with.

mod call_trees;
mod costs;
mod descent;
mod passes;
pub(crate) mod prepare;
mod reasons;
mod runtime;
mod sweep;
mod termination;
mod tightening;
mod type_sized;

pub(crate) use descent::descents_at;
pub use descent::{Descent, Head};
pub(crate) use passes::bound_transitions;
pub(crate) use runtime::Analysis;

use crate::evidence::{Audit, Narrator, add_once};
use crate::graph::System;
use crate::reason::Reason;
use crate::solver::Budget;
use crate::{Bound, Function, FunctionResult, LoopId, LoopResult, Options, ProofStep, Termination, Upper};
use termination::{History, Prover};
use tightening::{Subject, Tightened};

/// Bounds the cost of a function without calls, and the rounds of its loops.
pub(crate) fn bound_runtime(function: &Function, options: &Options, budget: &Budget, audit: &Audit) -> FunctionResult {
    type_sized::improved(function, |variant| bound_as_given(variant, options, budget, audit, false))
}

/// The same for bounds that are shown, whose constants are worth some work unless only a quick look is asked for.
pub(crate) fn bound_tightly(function: &Function, options: &Options, budget: &Budget, audit: &Audit) -> FunctionResult {
    type_sized::improved(function, |variant| bound_as_given(variant, options, budget, audit, options.work.is_none()))
}

fn bound_as_given(
    function: &Function,
    options: &Options,
    budget: &Budget,
    audit: &Audit,
    tightens: bool,
) -> FunctionResult {
    let graph = prepare::for_bounds(function, &[], options, budget);
    let mut analysis = Analysis::run(System::new(graph, options, budget), audit);
    if tightens {
        tightening::sharpen(&mut analysis);
    }
    let has_forks = analysis.system.graph.has_forks();
    let mut totals = if has_forks { call_trees::totals(&mut analysis) } else { analysis.along_paths() };
    if tightens && !has_forks {
        tightening::tighten(&mut analysis, &mut totals);
    }
    let upper = |bound: Bound| bound.is_finite().then_some(Upper { bound, assuming: Vec::new() });
    let mut result = FunctionResult { upper: upper(totals.cost), ..FunctionResult::default() };
    for id in (0..function.loops.len()).map(LoopId::new) {
        let upper = upper(totals.rounds.get(&id).map_or(Bound::ZERO, Bound::as_count));
        let cause = upper.is_none().then(|| reasons::for_loop(&mut analysis, function, id));
        let reason = cause.as_ref().map(|cause| cause.describe(function));
        let bound = || upper.as_ref().map(|it| it.bound.display(&|variable| function.quoted_name(variable)));
        tracing::debug!(?id, bound = bound(), reason, "{}", function.name_loop(id));
        if let Some(reason) = &reason {
            result.reason.get_or_insert_with(|| format!("{} has no bound: {reason}", function.name_loop(id)));
        }
        result.loops.push(LoopResult { upper, reason, cause, ..LoopResult::default() });
    }
    if result.upper.is_some() {
        result.reason = None;
    } else if budget.is_out_of_time() {
        result.reason = Some(Reason::OutOfTime.describe(function));
    }
    let graph = &analysis.system.graph;
    if analysis.is_finite() && graph.transition_ids().all(|id| graph[id].cost.is_finite()) {
        result.termination = Termination::Yes;
    }
    if options.proof {
        result.proof = narrate(&analysis, Narrator(function));
    }
    result
}

/// Proves that a function without calls ends. A rule of infinite cost stands for a call that may not.
pub(crate) fn prove_termination(
    function: &Function,
    options: &Options,
    budget: &Budget,
    audit: &Audit,
) -> FunctionResult {
    let mut function = function.clone();
    for rule in function.rules.iter_mut().filter(|rule| rule.cost.is_finite()) {
        rule.cost = Bound::ZERO;
    }
    let narrator = Narrator(&function);
    let graph = prepare::with_ranges(&function, &[], options, budget);
    let mut prover = Prover::new(options, budget, audit, options.proof.then_some(narrator));
    let mut result =
        FunctionResult { loops: vec![LoopResult::default(); function.loops.len()], ..FunctionResult::default() };
    if prover.terminates(graph.clone(), History::default()) {
        result.termination = Termination::Yes;
        result.proof = prover.proof;
    } else if budget.is_out_of_time() {
        result.reason = Some(Reason::OutOfTime.describe(&function));
    } else if !prover.stuck.is_empty() {
        let source_loop = prover.stuck.iter().flat_map(|step| step.rounds.keys().copied()).min();
        let cause = reasons::without_progress(&graph, &function, source_loop, &prover.stuck);
        let reason = cause.describe(&function);
        let subject = source_loop.map_or("a cycle".into(), |id| function.name_loop(id));
        result.reason = Some(format!("{subject} may not end: {reason}"));
        if let Some(id) = source_loop {
            (result.loops[id.index()].reason, result.loops[id.index()].cause) = (Some(reason), Some(cause));
        }
    }
    result
}

fn narrate(analysis: &Analysis, narrator: Narrator) -> Vec<ProofStep> {
    let Analysis { system, bounds, parts, potentials, tightened, .. } = analysis;
    let inner: Vec<_> = parts.iter().flat_map(|part| part.component.inner.iter().copied()).collect();
    let mut proof = narrator.runtimes(system, bounds, &inner);
    proof.extend(
        parts.iter().flat_map(|part| &part.cost.payments).filter_map(|fact| narrator.fact(system, bounds, fact)),
    );
    potentials.iter().for_each(|potential| add_once(&mut proof, narrator.potential(&system.graph, potential)));
    for Tightened { subject, evidence, bound } in tightened {
        let (rounds_of, within) = match *subject {
            Subject::Cost => (None, None),
            Subject::Part(index) => (None, Some(&parts[index].component.inner[..])),
            Subject::Rounds(id) => (Some(id), None),
        };
        proof.push(narrator.cost_to_go(&system.graph, evidence, bound, rounds_of, within));
    }
    proof
}
