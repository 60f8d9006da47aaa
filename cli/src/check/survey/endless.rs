//! Looks for a loop that never ends, with no input from outside to keep it going.

use std::collections::BTreeSet;

use loopbound_core::{Atom, Function, FunctionResult, Poly, Rule, Var};

use super::engine::{Effort, Engine};
use super::shape;
use crate::check::facts::{Facts, Hang};

/// The name of the location before the start, from which only ordinary inputs lead on.
const ORDINARY_START: &str = "ordinary inputs";
const ORDINARY: [i64; 2] = [1, 1 << 20];

/// `function` has no calls.
pub fn find(function: &Function, facts: &Facts, engine: &Engine) -> Option<Hang> {
    let (mut exact, own) = (exact_part(function), facts.loops.len());
    let mut cycles = exact.rules.iter().zip(shape::cyclic_rules(&exact));
    if !cycles.any(|(rule, is_cyclic)| is_cyclic && rule.back_edge.is_some_and(|id| id.index() < own)) {
        return None;
    }
    let mut run = engine.ask(vec![exact.clone()], Effort::Hang).hang?;
    // A loop that has a bound on its usual runs is not at fault for a negative count or a step of 0.
    let is_open = facts.gaps.iter().any(|gap| gap.is_loop && gap.loops.last() == Some(&run.ordinal));
    if !is_open && !run.has_ordinary_inputs {
        let [least, most] = ORDINARY.map(Poly::constant);
        let within = |input: Poly| [Atom::at_least(&input, &least), Atom::at_least(&most, &input)];
        let guard = exact.inputs.iter().copied().map(Poly::var).flat_map(within).collect();
        let start = exact.add_location(ORDINARY_START);
        exact.rules.push(Rule::new(start, guard, exact.start, Default::default()));
        exact.start = start;
        run = engine.ask(vec![exact], Effort::Hang).hang?;
    }
    let EndlessRun { ordinal, inputs, .. } = Some(run).filter(|run| run.ordinal < own)?;
    Some(Hang { ordinal, loops: shape::nest(function, Some(ordinal)), inputs })
}

/// Only these rules can prove anything.
fn exact_part(function: &Function) -> Function {
    let mut exact = function.clone();
    exact.rules.retain(|rule| rule.exact);
    let (mut reached, mut size) = (BTreeSet::from([function.start.index()]), 0);
    while std::mem::replace(&mut size, reached.len()) < reached.len() {
        for rule in &exact.rules {
            reached.extend(reached.contains(&rule.source.index()).then(|| shape::target(rule)));
        }
    }
    exact.rules.retain(|rule| reached.contains(&rule.source.index()));
    exact
}

#[derive(Clone, serde::Serialize, serde::Deserialize)]
pub struct EndlessRun {
    ordinal: usize,
    inputs: Vec<String>,
    has_ordinary_inputs: bool,
}

impl EndlessRun {
    /// A loop that runs for as long as its input lasts is no fault, so only cycles without a free choice count.
    pub fn of(function: &Function, result: &FunctionResult) -> Option<EndlessRun> {
        let hang = result.hang.as_ref().filter(|hang| hang.function == result.function && !hang.is_recursion)?;
        let is_free = |chosen: &(Var, _)| !shape::is_derived(function.name_of(chosen.0));
        if hang.cycle.iter().any(|step| step.temporaries.iter().any(is_free)) {
            return None;
        }
        let is_read = |input: Var| {
            let rules = hang.stem.iter().chain(&hang.cycle).map(|step| &function.rules[step.rule.index()]);
            let mut polys =
                rules.filter(|rule| function.locations[rule.source.index()] != ORDINARY_START).flat_map(|rule| {
                    rule.guard.iter().map(Atom::poly).chain(rule.targets().iter().flat_map(|it| it.update.values()))
                });
            polys.any(|poly| poly.mentions(input))
        };
        let inputs = || function.inputs.iter().zip(&hang.inputs).filter(|(input, _)| is_read(**input));
        Some(EndlessRun {
            ordinal: hang.source_loop?.index(),
            inputs: inputs().map(|(input, value)| format!("{} = {value}", function.name_of(*input))).collect(),
            has_ordinary_inputs: inputs()
                .all(|it| it.1.to_i64().is_some_and(|it| (ORDINARY[0]..=ORDINARY[1]).contains(&it))),
        })
    }
}
