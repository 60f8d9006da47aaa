//! When conditional bounds and bounds for each entry of a loop are sought, and how callers use the former.

use std::collections::BTreeSet;

use super::{Analyser, Stage, effects};
use crate::conditional::{self, Assumptions, Conditional, Means};
use crate::evidence::{Audit, Narrator};
use crate::{Function, FunctionId, FunctionResult, Goal, LoopId, LoopResult, Upper, limits};

/// The bound on each loop of a function for one entry.
pub(super) type EntryBounds = Option<Vec<Option<Conditional>>>;

/// The work for one stage of one function, if the functions are so many that they must share.
pub(super) fn allowance(Stage { program, options, calls, .. }: Stage<'_>) -> Option<u64> {
    let all = || calls.groups.iter().flatten().map(|id| &program.functions[id.index()]);
    let (loops, rules) = all().fold((0, 0), |sum, it| (sum.0 + it.loops.len(), sum.1 + it.rules.len()));
    let functions = all().count() as u64;
    let is_library = options.goal == Goal::Runtime
        && functions > 2
        && (loops > limits::LIBRARY_LOOPS || rules > 10 * limits::DETAILED_RULES);
    options.work.or(is_library
        .then(|| (limits::LIBRARY_WORK / functions).clamp(*limits::MEMBER_WORK.start(), *limits::MEMBER_WORK.end())))
}

impl Analyser<'_> {
    pub(super) fn entry_bounds(&self, id: FunctionId) -> Option<&[Option<Conditional>]> {
        self.entry_bounds.get(id.index())?.get()?.as_deref()
    }

    /// A function with a loop that has no bound even for one entry gets none itself.
    pub(super) fn work_for(&self, id: FunctionId) -> Option<u64> {
        let is_hopeless = self.entry_bounds(id).is_some_and(|bounds| bounds.iter().any(Option::is_none));
        self.allowance.map(|work| if is_hopeless { *limits::MEMBER_WORK.start() } else { work })
    }

    pub(super) fn coarsened(&self, function: Function) -> Function {
        let is_large = self.allowance.is_some() && function.rules.len() > limits::DETAILED_RULES;
        if is_large { conditional::without_detail(&function) } else { function }
    }

    pub(super) fn bound_entries(&self, id: FunctionId) -> EntryBounds {
        let (function, audit) = (self.obstacle(id).is_none().then(|| self.function(id))?, Audit::new(self.options));
        let means = Means { options: &conditional::quick(self.options), budget: &self.budget, audit: &audit };
        let bounds: Vec<_> = (0..function.loops.len())
            .map(|index| conditional::per_entry(function, LoopId::new(index), means))
            .collect();
        if let Some(progress) = self.options.progress.as_ref().filter(|_| !bounds.is_empty()) {
            let mut result = FunctionResult { function: id, timed_out: true, ..FunctionResult::default() };
            result.loops = vec![LoopResult::default(); bounds.len()];
            show_entries(function, &bounds, &mut result);
            progress.0(&result);
        }
        Some(bounds)
    }

    /// Gives what is still without a bound a conditional one.
    pub(super) fn add_conditional_bounds(&mut self, result: &mut FunctionResult) {
        let (id, function) = (result.function, &self.stage.program.functions[result.function.index()]);
        let is_settled = result.upper.is_some() || function.size_goal.is_some() || self.obstacle(id).is_some();
        if is_settled || self.budget.is_out_of_time() {
            return self.add_entry_bounds(result);
        }
        let _span = tracing::info_span!("assume", function = function.name).entered();
        self.improve(result);
        if let Some((upper, summary)) = result.upper.as_ref().zip(self.summaries.own.get_mut(&id)) {
            let placed = |text: &String| {
                if text
                    .strip_prefix("in ")
                    .and_then(|rest| rest.split_once("(): "))
                    .is_some_and(|it| !it.0.contains(' '))
                {
                    text.clone()
                } else {
                    format!("in {}(): {text}", function.name)
                }
            };
            summary.cost = effects::over_interface(function, &upper.bound);
            summary.assuming = upper.assuming.iter().map(placed).collect();
            result.reason = None;
        }
        self.options.progress.iter().for_each(|progress| progress.0(result));
        self.add_entry_bounds(result);
    }

    /// Those of the loops that have a bound for a whole call, and so did not need one.
    fn add_entry_bounds(&self, result: &mut FunctionResult) {
        let (id, audit) = (result.function, Audit::new(self.options));
        let means = Means { options: &conditional::quick(self.options), budget: &self.budget, audit: &audit };
        let is_wanted = |it: &LoopResult| self.options.per_entry && it.upper.is_some() && it.per_entry.is_none();
        let function = self.function(id);
        for (index, inner) in
            result.loops.iter_mut().enumerate().filter(|it| is_wanted(it.1) && function.loops[it.0].callee.is_none())
        {
            let known = self.entry_bounds(id).map(|bounds| bounds[index].clone());
            let found = known.unwrap_or_else(|| conditional::per_entry(function, LoopId::new(index), means));
            inner.per_entry = found.map(|found| found.in_words(function));
        }
        add_outcome(result, &audit);
    }

    fn improve(&self, result: &mut FunctionResult) {
        let (id, audit) = (result.function, Audit::new(self.options));
        let options = &conditional::quick(self.options);
        let (source, callees) = (self.function(id), &self.calls.callees[id.index()]);
        let means = Means { options, budget: &self.budget, audit: &audit };
        let function = self.without_calls(id, &BTreeSet::new(), Goal::Runtime);
        let returns_anything = callees.iter().all(|callee| self.summaries[callee].effects.cases == [Vec::new()]);
        let entry_bound = |(index, inner): (usize, &LoopResult)| {
            if let Some(upper) = &inner.upper {
                return Some(Conditional { bound: upper.bound.clone(), assumptions: Assumptions::new() });
            }
            match self.entry_bounds(id).map(|bounds| &bounds[index]) {
                Some(earlier) if earlier.is_some() || returns_anything => earlier.clone(),
                _ => conditional::per_entry(&function, LoopId::new(index), means),
            }
        };
        let entries: Vec<Option<Conditional>> = result.loops.iter().enumerate().map(entry_bound).collect();
        show_entries(source, &entries, result);

        let inherited: BTreeSet<&String> = callees.iter().flat_map(|callee| &self.summaries[callee].assuming).collect();
        let needed: Vec<Option<Assumptions>> = entries.into_iter().map(|entry| Some(entry?.assumptions)).collect();
        if !(source.assumptions.is_empty() && inherited.is_empty()) {
            let _allowance = self.work_for(id).map(|work| self.budget.allow(work));
            let function = match callees.contains(&id) {
                true => self.without_calls(id, &BTreeSet::from([id]), Goal::Runtime),
                false => function,
            };
            let found = conditional::under_assumptions(&self.coarsened(function), &needed, means);
            let is_readable = |upper: &Upper| upper.assuming.len() <= limits::ASSUMPTIONS;
            let of_loops = result.loops.iter_mut().zip(found.loops).zip(found.loop_proofs).enumerate();
            for (index, ((inner, found), proof)) in of_loops.filter(|(_, ((inner, _), _))| inner.upper.is_none()) {
                inner.upper = found.map(|found| found.in_words(source)).filter(is_readable);
                inner.reason = inner.reason.take().filter(|_| inner.upper.is_none());
                inner.cause = inner.cause.take().filter(|_| inner.upper.is_none());
                if let Some(upper) = &inner.upper {
                    Narrator(source).add_conditional(&mut result.proof, proof, LoopId::new(index), &upper.assuming);
                }
            }
            let mut upper = found.cost.map(|cost| cost.in_words(source));
            if let Some(Upper { assuming, .. }) = &mut upper {
                assuming.retain(|own| !inherited.contains(own));
                assuming.extend(inherited.iter().copied().cloned());
            }
            result.upper = upper.filter(is_readable);
            if result.upper.is_some() {
                result.proof = found.proof;
            }
        }
        result.timed_out = self.budget.is_out_of_time();
        add_outcome(result, &audit);
    }
}

fn add_outcome(result: &mut FunctionResult, audit: &Audit) {
    if let Some((total, own)) = result.recheck.as_mut().zip(audit.outcome()) {
        total.confirmed += own.confirmed;
        total.undecided.extend(own.undecided);
        total.refuted.extend(own.refuted);
    }
}

pub(super) fn show_entries(function: &Function, bounds: &[Option<Conditional>], result: &mut FunctionResult) {
    for (inner, bound) in result.loops.iter_mut().zip(bounds).filter(|(inner, _)| inner.upper.is_none()) {
        inner.per_entry = bound.as_ref().map(|bound| bound.in_words(function));
    }
}
