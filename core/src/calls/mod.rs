//! The analysis of a whole program: callees first, each once, with callers using their summaries.

mod chance;
mod conditions;
pub mod descents;
mod effects;
mod graph;
mod lowering;
pub mod partial;
mod result_sizes;
mod witnesses;

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Index;
use std::sync::{Mutex, OnceLock};

use crate::evidence::Audit;
use crate::solver::Budget;
use crate::strategy::{bound_tightly, prove_termination};
use crate::{Bound, Function, FunctionId, FunctionResult, Goal, LoopResult, Options, Program, Termination, limits};
use effects::Effects;
use graph::CallGraph;

/// What callers know of a function. Its i-th input is `Var::state(i)`, and its j-th output `Var::temporary(j)`.
#[derive(Clone)]
struct Summary {
    cost: Bound,
    /// What `cost` rests on.
    assuming: Vec<String>,
    /// What `cost` does not count. Only `partial` leaves anything out.
    left_out: BTreeSet<partial::Omission>,
    terminates: bool,
    /// As in `FunctionResult`. Where it is present, `cost` bounds the expected cost.
    ends_almost_surely: Option<bool>,
    effects: Effects,
    /// Why it has no answer: the calls that lead from here to the function at fault, and that function's reason.
    blame: (Vec<FunctionId>, String),
}

/// Nothing is known.
impl Default for Summary {
    fn default() -> Summary {
        let effects = Effects { cases: vec![Vec::new()], is_total: true, size_bounds: Vec::new() };
        let (assuming, left_out, blame) = Default::default();
        Summary {
            cost: Bound::INFINITE,
            assuming,
            left_out,
            terminates: false,
            ends_almost_surely: None,
            effects,
            blame,
        }
    }
}

/// Those of the group at hand, and behind them those that other threads have made or are making.
struct Summaries<'a> {
    own: BTreeMap<FunctionId, Summary>,
    others: &'a [OnceLock<Summary>],
}

impl Index<&FunctionId> for Summaries<'_> {
    type Output = Summary;

    fn index(&self, id: &FunctionId) -> &Summary {
        self.own.get(id).unwrap_or_else(|| self.others[id.index()].wait())
    }
}

/// Analyses the program's functions. The results are in the order of the functions, and cover `Options::only` with
/// its callees, or else all of them.
pub fn analyze(program: &Program, options: &Options) -> Vec<FunctionResult> {
    let (source, program) = (program, &*crate::expected::with_choices(program));
    let calls = &CallGraph::new(program, options.only, usize::MAX);
    let mut stage = Stage { program, source, options, calls, allowance: None, entry_bounds: &[] };
    stage.allowance = conditions::allowance(stage);
    // The loops of a library are bounded before anything dearer can use up the time.
    let is_library = options.work.is_none() && stage.allowance.is_some();
    let entry_bounds =
        |group: &[FunctionId], _: &_| group.iter().map(|id| stage.analyser(&[]).bound_entries(*id)).collect();
    let entry_bounds = if is_library { calls.bottom_up(options, entry_bounds) } else { Vec::new() };
    let stage = Stage { entry_bounds: &entry_bounds, ..stage };

    let results = Mutex::new(BTreeMap::new());
    let results = || results.lock().expect("nothing panics under this lock");
    let unconditional = calls.bottom_up(options, |group, others| {
        let mut analyser = stage.analyser(others);
        let found = analyser.summarise(group);
        results().extend(found.into_iter().map(|result| (result.function, result)));
        analyser.summaries.own.into_values().collect()
    });
    if options.work.is_none() && options.goal == Goal::Runtime {
        calls.bottom_up(options, |group, others| {
            let mut analyser = stage.analyser(others);
            analyser.summaries.own = group.iter().map(|id| (*id, unconditional[id.index()].wait().clone())).collect();
            for id in group {
                let mut result = results().remove(id).unwrap_or_default();
                analyser.add_conditional_bounds(&mut result);
                results().insert(*id, result);
            }
            analyser.summaries.own.into_values().collect()
        });
    }
    std::mem::take(&mut *results()).into_values().collect()
}

/// What the analysers of all groups share.
#[derive(Clone, Copy)]
struct Stage<'a> {
    /// With choices in place of chance.
    program: &'a Program,
    /// As it was given.
    source: &'a Program,
    options: &'a Options,
    calls: &'a CallGraph,
    /// The work for one stage of one function, in a program with many.
    allowance: Option<u64>,
    entry_bounds: &'a [OnceLock<conditions::EntryBounds>],
}

impl<'a> Stage<'a> {
    fn analyser(self, others: &'a [OnceLock<Summary>]) -> Analyser<'a> {
        Analyser {
            stage: self,
            budget: Budget::new(self.options),
            summaries: Summaries { own: BTreeMap::new(), others },
        }
    }
}

/// Works on one group of functions that call each other.
struct Analyser<'a> {
    stage: Stage<'a>,
    budget: Budget,
    summaries: Summaries<'a>,
}

impl<'a> std::ops::Deref for Analyser<'a> {
    type Target = Stage<'a>;

    fn deref(&self) -> &Stage<'a> {
        &self.stage
    }
}

impl Analyser<'_> {
    fn function(&self, id: FunctionId) -> &Function {
        &self.program.functions[id.index()]
    }

    fn summarise(&mut self, group: &[FunctionId]) -> Vec<FunctionResult> {
        let allowance = self.allowance.map(|work| self.budget.allow(work));
        self.find_effects(group);
        drop(allowance);
        let found: Vec<FunctionResult> = group.iter().map(|id| self.analyse(*id, group)).collect();
        for result in &found {
            let (id, reason) = (result.function, result.reason.clone().unwrap_or_default());
            let culprit = self
                .open_call(self.options.goal, id, group)
                .filter(|_| result.loops.iter().all(|it| it.reason.is_none()));
            let (path, reason) =
                culprit.map_or((Vec::new(), reason), |(callee, _)| self.summaries[&callee].blame.clone());
            let function = &self.stage.program.functions[id.index()];
            let summary = self.summaries.own.get_mut(&id).expect("effects come first");
            summary.blame = ([vec![id], path].concat(), reason);
            summary.terminates = result.termination == Termination::Yes;
            summary.ends_almost_surely = result.ends_almost_surely;
            let cost = result.upper.as_ref().filter(|_| function.size_goal.is_none());
            if let Some(upper) = cost.filter(|upper| upper.assuming.is_empty()) {
                summary.cost = effects::over_interface(function, &upper.bound);
            }
        }
        found
    }

    fn analyse(&self, id: FunctionId, group: &[FunctionId]) -> FunctionResult {
        let function = self.function(id);
        let _span = tracing::info_span!("analyse", function = function.name, rules = function.rules.len()).entered();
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
            let _allowance = self.budget.allow(limits::FALLBACK_WORK);
            result.termination = self.pursue(Goal::Termination, id, group, &audit).termination;
        }
        result.function = id;
        result.loops.truncate(function.loops.len());
        drop(allowance);
        self.add_expectations(id, group, &audit, &mut result);
        self.entry_bounds(id).inspect(|bounds| conditions::show_entries(function, bounds, &mut result));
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
        let is_small = |set: &BTreeSet<FunctionId>| {
            set.iter().map(|id| self.function(*id).rules.len()).sum::<usize>() <= limits::EMBEDDED_RULES
        };
        let recursion = Some(group.iter().copied().collect())
            .filter(|set| self.calls.is_recursive(group) && (group.len() == 1 || is_small(set)));
        let recursion: BTreeSet<FunctionId> = recursion.unwrap_or_default();
        let mut result = self.attempt(goal, id, &recursion, audit);
        if is_settled(&result) {
            return result;
        }
        // A callee may end for the arguments that it gets here, though not for all.
        let open = self.calls.reachable(id, |callee| self.is_open(goal, callee));
        if open.len() > recursion.len() && is_small(&open) && !self.budget.is_exhausted() {
            let _allowance = self.budget.allow(limits::CONTEXT_WORK);
            tracing::debug!(callees = open.len(), "trying again with the callees in context");
            let second = self.attempt(goal, id, &open, audit);
            if is_settled(&second) {
                return second;
            }
        }
        result.reason = result.reason.or_else(|| Some(self.blame_calls(goal, id, group)));
        result
    }

    fn attempt(&self, goal: Goal, id: FunctionId, embedded: &BTreeSet<FunctionId>, audit: &Audit) -> FunctionResult {
        let function = self.coarsened(self.without_calls(id, embedded, goal));
        if goal == Goal::Termination {
            return prove_termination(&function, self.options, &self.budget, audit);
        }
        let mut result = bound_tightly(&function, self.options, &self.budget, audit);
        // A callee with a finite cost may still loop for free.
        let mut callees = embedded.iter().chain([&id]).flat_map(|caller| &self.calls.callees[caller.index()]);
        if callees.any(|callee| !embedded.contains(callee) && !self.summaries[callee].terminates) {
            result.termination = Termination::Maybe;
        }
        result
    }

    fn is_open(&self, goal: Goal, callee: &FunctionId) -> bool {
        let summary = &self.summaries[callee];
        if goal == Goal::Runtime { !summary.cost.is_finite() } else { !summary.terminates }
    }

    /// The callees with the lines of their calls.
    fn calls_of(&self, id: FunctionId) -> impl Iterator<Item = (FunctionId, u32)> {
        self.function(id).rules.iter().filter_map(|rule| Some((rule.call.as_ref()?.callee, rule.position.line)))
    }

    fn open_call(&self, goal: Goal, id: FunctionId, group: &[FunctionId]) -> Option<(FunctionId, u32)> {
        self.calls_of(id).find(|(callee, _)| !group.contains(callee) && self.is_open(goal, callee))
    }

    /// The reason for a failure that no loop accounts for.
    fn blame_calls(&self, goal: Goal, id: FunctionId, group: &[FunctionId]) -> String {
        let place = |line: u32| if line == 0 { String::new() } else { format!(" at line {line}") };
        let fault = if goal == Goal::Runtime { "has no bound" } else { "may not end" };
        if let Some((callee, line)) = self.open_call(goal, id, group) {
            let (path, reason) = &self.summaries[&callee].blame;
            let names = Vec::from_iter(path.iter().map(|id| &*self.function(*id).name)).join(" > ");
            let file = path.last().and_then(|last| self.function(*last).file.as_ref());
            let file = file.filter(|file| Some(*file) != self.function(id).file.as_ref());
            let file = file.map(|file| format!(" ({file})")).unwrap_or_default();
            let trace = if reason.is_empty() { String::new() } else { format!("; in {names}{file}, {reason}") };
            format!("it calls {}{}, which {fault}{trace}", self.function(callee).name, place(line))
        } else if let Some((callee, line)) = self.calls_of(id).find(|(callee, _)| group.contains(callee)) {
            format!("the recursion through {}{} {fault}", self.function(callee).name, place(line))
        } else if goal == Goal::Runtime {
            "a cycle, or the cost of a step or call, has no bound in terms of the inputs".into()
        } else {
            "no proof was found".into()
        }
    }
}
