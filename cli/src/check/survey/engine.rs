//! Puts one question to the analysis, unless the cache has its answer.

use loopbound_core::{
    Bound, Function, FunctionId, FunctionResult, Lower, Options, Program, Technique, Upper, Var, analyze,
};
use serde::{Deserialize, Serialize};

use super::{formula, shape};
use crate::check::cache::Cache;
use crate::check::facts::Estimate;
use crate::check::order::Order;
use crate::watchdog::Limit;

/// The work for each stage of one function's analysis.
const QUICK_WORK: u64 = 2_000_000;
const THOROUGH_WORK: u64 = 15_000_000;

#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
pub enum Effort {
    /// The cheap techniques, and the search for an endless loop.
    First,
    /// The cheap techniques alone.
    Quick,
    /// Every technique, and lower bounds: for what would otherwise become a finding.
    Thorough,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Answer {
    /// With the bound itself, written by `formula`.
    pub cost: Option<(Estimate, String)>,
    /// The degree of the lower bound, or 0.
    pub lower: u32,
    pub loops: Vec<LoopAnswer>,
    /// The index of an endless loop, and inputs that lead to it.
    pub hang: Option<(usize, Vec<String>)>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct LoopAnswer {
    pub rounds: Option<Estimate>,
    pub lower: u32,
    /// The rounds for one entry, where those of a whole call have no bound.
    pub per_entry: Option<String>,
    pub reason: Option<String>,
}

pub struct Engine<'a> {
    pub cache: &'a Cache,
    pub limit: &'a Limit,
}

impl Engine<'_> {
    /// About the first of the functions.
    pub fn ask(&self, functions: Vec<Function>, effort: Effort) -> Answer {
        let key = self.cache.key(&("answer", effort, format!("{functions:?}")));
        self.cache.get(&key).unwrap_or_else(|| {
            let mut program = Program::default();
            program.functions = functions;
            let answer = Answer::new(&program.functions[0], &analyze(&program, &self.options(effort))[0]);
            if !self.limit.is_reached() {
                self.cache.put(&key, &answer);
            }
            answer
        })
    }

    fn options(&self, effort: Effort) -> Options {
        let mut options = Options::default();
        (options.deadline, options.cancelled) = (self.limit.deadline, self.limit.cancelled.clone());
        options.only = Some(FunctionId::new(0));
        options.disabled.extend((effort != Effort::First).then_some(Technique::NonTermination));
        if effort == Effort::Thorough {
            (options.work, options.lower) = (Some(THOROUGH_WORK), true);
        } else {
            (options.work, options.ranking_depth) = (Some(QUICK_WORK), 2);
            options.disabled.extend([Technique::Polyhedra, Technique::Refinement, Technique::SignSplit]);
        }
        options
    }
}

/// The order in the source's names, without the numbers that keep variables of one name apart.
pub fn order_text(function: &Function, bound: &Bound) -> String {
    bound.order(&|variable| {
        let name = function.name_of(variable);
        let name = name.strip_prefix("new ").unwrap_or(name);
        let name = name.split_once('#').map_or(name, |parts| parts.0);
        if name.contains(' ') || name.starts_with('*') { format!("`{name}`") } else { name.into() }
    })
}

impl Answer {
    fn new(function: &Function, result: &FunctionResult) -> Answer {
        let estimate = |upper: &Upper| Estimate {
            order: Order::of(&upper.bound),
            text: order_text(function, &upper.bound),
            assuming: upper.assuming.clone(),
            is_proved: false,
        };
        let degree = |lower: Option<Lower>| lower.map_or(0, Lower::degree);
        let loops = result.loops.iter().map(|inner| LoopAnswer {
            rounds: inner.upper.as_ref().map(estimate),
            lower: degree(inner.lower),
            per_entry: inner.per_entry.as_ref().map(|upper| order_text(function, &upper.bound)),
            reason: inner.reason.clone(),
        });
        Answer {
            cost: result.upper.as_ref().map(|upper| (estimate(upper), formula::write(&upper.bound))),
            lower: degree(result.lower),
            loops: loops.collect(),
            hang: endless_loop(function, result),
        }
    }

    pub fn order(&self) -> Option<Order> {
        self.cost.as_ref().map(|cost| cost.0.order)
    }

    /// Takes the better of each bound from another answer about the same function.
    pub fn absorb(&mut self, other: Answer) {
        if other.order().is_some() && other.order() < self.order() {
            self.cost = other.cost;
        }
        self.lower = self.lower.max(other.lower);
        for (own, other) in self.loops.iter_mut().zip(other.loops) {
            own.lower = own.lower.max(other.lower);
            if let Some((own, other)) = own.rounds.as_mut().zip(other.rounds).filter(|(own, new)| new.order < own.order)
            {
                *own = other;
            }
        }
    }
}

/// A loop that runs for as long as its input lasts is no fault, so only cycles without a free choice count.
fn endless_loop(function: &Function, result: &FunctionResult) -> Option<(usize, Vec<String>)> {
    let hang = result.hang.as_ref().filter(|hang| hang.function == result.function && !hang.is_recursion)?;
    let is_free = |chosen: &(Var, _)| !shape::is_derived(function.name_of(chosen.0));
    if hang.cycle.iter().any(|step| step.temporaries.iter().any(is_free)) {
        return None;
    }
    let is_read = |input: Var| {
        let rules = hang.stem.iter().chain(&hang.cycle).map(|step| &function.rules[step.rule.index()]);
        let mut polys = rules.flat_map(|rule| {
            rule.guard.iter().map(|atom| atom.poly()).chain(rule.targets().iter().flat_map(|it| it.update.values()))
        });
        polys.any(|poly| poly.mentions(input))
    };
    let inputs = function.inputs.iter().zip(&hang.inputs).filter(|(input, _)| is_read(**input));
    let inputs = inputs.map(|(input, value)| format!("{} = {value}", function.name_of(*input)));
    Some((hang.source_loop?.index(), inputs.collect()))
}
