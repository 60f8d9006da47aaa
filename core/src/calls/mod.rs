//! The analysis of a whole program: callees first, each once, with callers using their summaries.

mod caps;
mod chance;
mod conditions;
mod effects;
mod lowering;
mod order;
mod witnesses;

use std::collections::{BTreeMap, BTreeSet};

use crate::arithmetic::Bound;
use crate::evidence::Audit;
use crate::options::{Goal, Options};
use crate::program::{Function, FunctionId, Program};
use crate::result::{FunctionResult, LoopResult, Termination};
use crate::solver::Budget;
use crate::strategy::{bound_runtime, prove_termination};
use effects::Effects;
use order::CallGraph;

/// Callees are analysed within a caller only while all of them together have at most this many rules.
const MOST_EMBEDDED_RULES: usize = 1500;
/// The work for a second look at a function, with its unbounded callees analysed in its context.
const MOST_CONTEXT_WORK: u64 = 200_000_000;
/// The work for proving termination when a bound was asked for and none was found.
const MOST_CONSOLATION_WORK: u64 = 5_000_000;

/// What callers know of a function. Its i-th input is `Var::state(i)`, and its j-th output `Var::temporary(j)`.
#[derive(Clone)]
struct Summary {
    cost: Bound,
    terminates: bool,
    /// As in `FunctionResult`. Where it is present, `cost` bounds the expected cost.
    ends_almost_surely: Option<bool>,
    effects: Effects,
}

/// Analyses the program's functions. The results are in the order of the functions, and cover `Options::only` with
/// its callees, or else all of them.
pub fn analyze(program: &Program, options: &Options) -> Vec<FunctionResult> {
    let (source, program) = (program, &*crate::expected::with_choices(program));
    let calls = CallGraph::new(program, options.only);
    let mut analyser = Analyser {
        program,
        source,
        options,
        budget: Budget::new(options),
        calls: &calls,
        summaries: BTreeMap::new(),
        share: None,
        entry_bounds: BTreeMap::new(),
    };
    analyser.share = analyser.share_of_work();
    if options.work.is_none() {
        analyser.entry_bounds = analyser.bound_entries_first();
    }
    let mut results = Vec::new();
    for group in &calls.groups {
        let allowance = analyser.share.map(|work| analyser.budget.allow(work));
        analyser.find_effects(group);
        drop(allowance);
        let found: Vec<FunctionResult> = group.iter().map(|id| analyser.analyse(*id, group)).collect();
        for result in found {
            let summary = analyser.summaries.get_mut(&result.function).expect("effects come first");
            let function = &program.functions[result.function.index()];
            summary.terminates = result.termination == Termination::Yes;
            summary.ends_almost_surely = result.ends_almost_surely;
            let cost = result.upper.as_ref().filter(|_| function.size_goal.is_none());
            if let Some(upper) = cost.filter(|upper| upper.assuming.is_empty()) {
                summary.cost = effects::over_interface(function, &upper.bound);
            }
            results.push(result);
        }
    }
    if options.work.is_none() {
        analyser.add_conditional_bounds(&mut results);
    }
    results.sort_by_key(|result| result.function);
    results
}

struct Analyser<'a> {
    /// With choices in place of chance.
    program: &'a Program,
    /// As it was given.
    source: &'a Program,
    options: &'a Options,
    budget: Budget,
    calls: &'a CallGraph,
    summaries: BTreeMap<FunctionId, Summary>,
    /// The work for one stage of one function, in a file with many.
    share: Option<u64>,
    entry_bounds: conditions::EntryBounds,
}

impl Analyser<'_> {
    fn function(&self, id: FunctionId) -> &Function {
        &self.program.functions[id.index()]
    }

    fn analyse(&self, id: FunctionId, group: &[FunctionId]) -> FunctionResult {
        let function = self.function(id);
        let audit = Audit::new(self.options);
        let work = self.work_for(id).into_iter().chain(self.sure_work(id, group)).min();
        let allowance = work.map(|work| self.budget.allow(work));
        let mut result = match self.obstacle(id) {
            Some(reason) => {
                let unbounded = LoopResult { reason: Some(reason.clone()), ..LoopResult::default() };
                FunctionResult {
                    reason: Some(reason),
                    loops: vec![unbounded; function.loops.len()],
                    ..FunctionResult::default()
                }
            }
            None if self.options.goal == Goal::Termination => self.decide_termination(id, group, &audit),
            None => self.pursue(self.options.goal, id, group, &audit),
        };
        let is_unhurried = self.options.goal == Goal::Runtime && self.options.work.is_none();
        if is_unhurried && result.termination != Termination::Yes && self.obstacle(id).is_none() {
            let _allowance = self.budget.allow(MOST_CONSOLATION_WORK);
            result.termination = self.pursue(Goal::Termination, id, group, &audit).termination;
        }
        result.function = id;
        result.loops.truncate(function.loops.len());
        drop(allowance);
        self.add_expectations(id, group, &audit, &mut result);
        self.entry_bounds.get(&id).inspect(|bounds| conditions::show_entries(function, bounds, &mut result));
        if self.options.goal == Goal::Runtime && self.obstacle(id).is_none() {
            // The upper bounds stand even if the search for real runs is cut off.
            self.publish(&mut result, &audit, true);
            let _allowance = self.work_for(id).map(|work| self.budget.allow(work));
            self.add_witnesses(id, &audit, &mut result);
            result.lower = result.lower.filter(|_| function.size_goal.is_none());
        }
        self.publish(&mut result, &audit, self.budget.is_out_of_time());
        result
    }

    fn publish(&self, result: &mut FunctionResult, audit: &Audit, is_unfinished: bool) {
        let own_loops = self.function(result.function).loops.len();
        for loops in result.proof.iter_mut().flat_map(|step| [&mut step.loops, &mut step.needed_for]) {
            loops.retain(|id| id.index() < own_loops);
        }
        (result.timed_out, result.recheck) = (is_unfinished, audit.outcome());
        if let Some(progress) = &self.options.progress {
            progress.0(result);
        }
    }

    /// Why nothing can be claimed of the function.
    fn obstacle(&self, id: FunctionId) -> Option<String> {
        let culprit = self.function(*self.calls.unsupported.get(&id)?);
        let reason = culprit.unsupported.clone()?;
        Some(if self.function(id).unsupported.is_some() {
            reason
        } else {
            format!("it calls {}: {reason}", culprit.name)
        })
    }

    fn pursue(&self, goal: Goal, id: FunctionId, group: &[FunctionId], audit: &Audit) -> FunctionResult {
        let is_settled = |result: &FunctionResult| match goal {
            Goal::Runtime => result.upper.is_some(),
            Goal::Termination => result.termination == Termination::Yes,
        };
        let is_open = |callee: &FunctionId| match goal {
            Goal::Runtime => !self.summaries[callee].cost.is_finite(),
            Goal::Termination => !self.summaries[callee].terminates,
        };
        let is_small = |set: &BTreeSet<FunctionId>| {
            set.iter().map(|id| self.function(*id).rules.len()).sum::<usize>() <= MOST_EMBEDDED_RULES
        };
        let recursion = Some(group.iter().copied().collect())
            .filter(|set| self.calls.is_recursive(group) && (group.len() == 1 || is_small(set)));
        let recursion: BTreeSet<FunctionId> = recursion.unwrap_or_default();
        let mut result = self.attempt(goal, id, &recursion, audit);
        if is_settled(&result) {
            return result;
        }
        // A callee may end for the arguments that it gets here, though not for all.
        let open = self.calls.reachable(id, is_open);
        if open.len() > recursion.len() && is_small(&open) && !self.budget.is_exhausted() {
            let _allowance = self.budget.allow(MOST_CONTEXT_WORK);
            let second = self.attempt(goal, id, &open, audit);
            if is_settled(&second) {
                return second;
            }
        }
        result.reason = result.reason.or_else(|| Some(self.blame_calls(goal, id, group, is_open)));
        result
    }

    fn attempt(&self, goal: Goal, id: FunctionId, embedded: &BTreeSet<FunctionId>, audit: &Audit) -> FunctionResult {
        let function = self.coarsened(self.without_calls(id, embedded, goal));
        if goal == Goal::Termination {
            return prove_termination(&function, self.options, &self.budget, audit);
        }
        let mut result = bound_runtime(&function, self.options, &self.budget, audit);
        // A callee with a finite cost may still loop for free.
        let mut callees = embedded.iter().chain([&id]).flat_map(|caller| &self.calls.callees[caller.index()]);
        if callees.any(|callee| !embedded.contains(callee) && !self.summaries[callee].terminates) {
            result.termination = Termination::Maybe;
        }
        result
    }

    /// The reason for a failure that no loop accounts for.
    fn blame_calls(
        &self,
        goal: Goal,
        id: FunctionId,
        group: &[FunctionId],
        is_open: impl Fn(&FunctionId) -> bool,
    ) -> String {
        let calls =
            || self.function(id).rules.iter().filter_map(|rule| Some((rule.call.as_ref()?.callee, rule.position.line)));
        let place = |line: u32| if line == 0 { String::new() } else { format!(" at line {line}") };
        let fault = if goal == Goal::Runtime { "has no bound" } else { "may not end" };
        if let Some((callee, line)) = calls().find(|(callee, _)| !group.contains(callee) && is_open(callee)) {
            format!("it calls {}{}, which {fault}", self.function(callee).name, place(line))
        } else if let Some((callee, line)) = calls().find(|(callee, _)| group.contains(callee)) {
            format!("the recursion through {}{} {fault}", self.function(callee).name, place(line))
        } else if goal == Goal::Runtime {
            "a cycle, or the cost of a step or call, has no bound in terms of the inputs".into()
        } else {
            "no proof was found".into()
        }
    }
}
