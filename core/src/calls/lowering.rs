//! Takes the calls out of a function.
//!
//! A call's results are arbitrary values that meet the callee's effects. Its cost is the callee's bound, unless the
//! callee is *embedded*: then the call is a fork, one branch of which runs the callee's own rules while the other goes
//! on in the caller. Each step of a real run then lies on some path of the result, with the same values.

use std::collections::{BTreeMap, BTreeSet};

use super::effects::Effects;
use super::{Analyser, Summary};
use crate::{
    Atom, Bound, Call, Function, FunctionId, Goal, LocationId, Loop, LoopId, Poly, Program, Rule, Successors, Target,
    Update, Var,
};

/// Where a function's parts lie within the combined one.
#[derive(Clone, Copy, Default)]
pub(super) struct Offsets {
    variables: usize,
    temporaries: usize,
    locations: usize,
    loops: usize,
}

impl Offsets {
    pub fn variable(self, variable: Var) -> Var {
        match variable.is_temporary() {
            true => Var::temporary(variable.index() + self.temporaries),
            false => Var::state(variable.index() + self.variables),
        }
    }

    pub fn location(self, location: LocationId) -> LocationId {
        LocationId::new(location.index() + self.locations)
    }

    fn source_loop(self, id: LoopId) -> LoopId {
        LoopId::new(id.index() + self.loops)
    }

    fn rule(self, rule: &Rule) -> Rule {
        let poly = |poly: &Poly| poly.rename(|variable| self.variable(variable));
        let atoms = |atoms: &[Atom]| atoms.iter().map(|atom| Atom::non_negative(poly(atom.poly()))).collect();
        let mut moved = Rule {
            source: self.location(rule.source),
            guard: atoms(&rule.guard),
            limits: atoms(&rule.limits),
            exact_if: atoms(&rule.exact_if),
            assumed: Vec::new(),
            cost: rule.cost.map_polys(poly),
            call: rule.call.as_ref().map(|call| Call {
                callee: call.callee,
                arguments: call.arguments.iter().map(poly).collect(),
                results: call.results.iter().map(|result| self.variable(*result)).collect(),
            }),
            back_edge: rule.back_edge.map(|id| self.source_loop(id)),
            samples: (rule.samples.iter())
                .map(|(sample, distribution)| (self.variable(*sample), distribution.map_parameters(poly)))
                .collect(),
            ..rule.clone()
        };
        if let Successors::OneOf { weights, .. } = &mut moved.successors {
            weights.iter_mut().for_each(|weight| *weight = poly(weight));
        }
        for target in moved.targets_mut() {
            target.location = self.location(target.location);
            target.update =
                target.update.iter().map(|(variable, value)| (self.variable(*variable), poly(value))).collect();
        }
        moved
    }
}

impl Analyser<'_> {
    /// The function's own variables, locations and loops keep their ids.
    pub(super) fn without_calls(&self, root: FunctionId, embedded: &BTreeSet<FunctionId>, goal: Goal) -> Function {
        self.lowered(self.program, self.function(root).clone(), root, embedded, goal)
    }

    /// The same for a variant of the root with the same interface, and the embedded rules from a variant of the program.
    pub(super) fn lowered(
        &self,
        program: &Program,
        whole: Function,
        root: FunctionId,
        embedded: &BTreeSet<FunctionId>,
        goal: Goal,
    ) -> Function {
        self.lowered_at(program, whole, root, embedded, goal).0
    }

    /// The same, and where the parts of each function have gone.
    pub(super) fn lowered_at(
        &self,
        program: &Program,
        mut whole: Function,
        root: FunctionId,
        embedded: &BTreeSet<FunctionId>,
        goal: Goal,
    ) -> (Function, BTreeMap<FunctionId, Offsets>) {
        let own = Function { rules: Vec::new(), ..whole.clone() };
        let mut rules = std::mem::take(&mut whole.rules);
        let mut offsets = BTreeMap::from([(root, Offsets::default())]);
        for &id in embedded.iter().filter(|id| **id != root) {
            let at = append(&mut whole, self.function(id));
            rules.extend(program.functions[id.index()].rules.iter().map(|rule| at.rule(rule)));
            offsets.insert(id, at);
        }
        for mut rule in rules {
            let Some(call) = rule.call.take() else {
                whole.rules.push(rule);
                continue;
            };
            let Summary { cost, terminates, effects, .. } = &self.summaries[&call.callee];
            rule.exact = false;
            if embedded.contains(&call.callee) {
                let (callee, at) =
                    (if call.callee == root { &own } else { self.function(call.callee) }, offsets[&call.callee]);
                fork(&mut whole, rule, call, callee, at, effects);
                continue;
            }
            let cost = match goal {
                Goal::Runtime if !cost.variables().into_iter().all(|it| is_passed(it, &call)) => Bound::INFINITE,
                Goal::Runtime => cost.map_polys(|poly| at_call(poly, &call)),
                Goal::Termination if *terminates => Bound::ZERO,
                Goal::Termination => Bound::INFINITE,
            };
            rule.cost = rule.cost.plus(&cost);
            if !effects.is_total {
                whole.rules.push(Rule { successors: Successors::All(Vec::new()), back_edge: None, ..rule.clone() });
            }
            whole.rules.extend(with_effects(&rule, &call, effects));
        }
        (whole, offsets)
    }
}

fn append(whole: &mut Function, part: &Function) -> Offsets {
    let at = Offsets {
        variables: whole.variables.len(),
        temporaries: whole.temporaries.len(),
        locations: whole.locations.len(),
        loops: whole.loops.len(),
    };
    for variable in &part.variables {
        whole.add_variable(format!("{} in {}", variable.name, part.name));
    }
    whole.temporaries.extend(part.temporaries.iter().cloned());
    whole.locations.extend(part.locations.iter().map(|name| format!("{name} in {}", part.name)));
    whole.loops.extend(part.loops.iter().map(|inner| Loop {
        head: at.location(inner.head),
        parent: inner.parent.map(|id| at.source_loop(id)),
        ..inner.clone()
    }));
    at
}

/// A polynomial over a callee's interface, in the caller's terms.
pub(super) fn at_call(poly: &Poly, call: &Call) -> Poly {
    let results: Vec<Poly> = call.results.iter().copied().map(Poly::var).collect();
    poly.substitute(|variable| {
        Some(&if variable.is_temporary() { &results } else { &call.arguments }[variable.index()])
    })
}

/// A callee that `partial` has relaxed has further inputs, which no call passes. What speaks of them says nothing here.
fn is_passed(variable: Var, call: &Call) -> bool {
    variable.index() < if variable.is_temporary() { call.results.len() } else { call.arguments.len() }
}

fn with_effects(rule: &Rule, call: &Call, effects: &Effects) -> Vec<Rule> {
    let size = |(side, bound): &(Poly, Bound)| (at_call(side, call), bound.map_polys(|poly| at_call(poly, call)));
    let is_passed = |variable| is_passed(variable, call);
    let sizes = || effects.size_bounds.iter().filter(|size| size.1.variables().into_iter().all(is_passed));
    let case = |atoms: &Vec<Atom>| {
        let mut rule = Rule { size_bounds: sizes().map(size).collect(), ..rule.clone() };
        let atoms = atoms.iter().filter(|atom| atom.poly().occurrences().all(is_passed));
        rule.guard.extend(atoms.map(|atom| Atom::non_negative(at_call(atom.poly(), call))));
        rule
    };
    effects.cases.iter().map(case).collect()
}

fn fork(whole: &mut Function, mut rule: Rule, mut call: Call, callee: &Function, at: Offsets, effects: &Effects) {
    let line =
        Some(rule.position.line).filter(|line| *line > 0).map_or(String::new(), |line| format!(" at line {line}"));
    let calling = whole.add_location(format!("the call of {}{line}", callee.name));
    let returned = whole.add_location(format!("the return from {}{line}", callee.name));
    // The call becomes three steps, so the temporaries that they share are kept in variables.
    let later = call.arguments.iter().chain(rule.targets().iter().flat_map(|target| target.update.values()));
    let shared: BTreeSet<Var> =
        later.flat_map(Poly::occurrences).filter(|v| v.is_temporary() && !call.results.contains(v)).collect();
    let (mut save, mut saved) = (Update::new(), Update::new());
    for temporary in shared {
        let variable = whole.add_variable(whole.name_of(temporary).to_owned());
        save.insert(variable, Poly::var(temporary));
        saved.insert(temporary, Poly::var(variable));
    }
    let restore = |value: &mut Poly| *value = value.substitute(|variable| saved.get(&variable));
    call.arguments.iter_mut().for_each(restore);
    rule.targets_mut().iter_mut().flat_map(|target| target.update.values_mut()).for_each(restore);

    let mut passing: Update =
        callee.inputs.iter().map(|input| at.variable(*input)).zip(call.arguments.clone()).collect();
    for (index, variable) in callee.variables.iter().enumerate() {
        passing.entry(at.variable(Var::state(index))).or_insert_with(|| {
            Poly::var(whole.add_temporary(&variable.name, Some(format!("the initial value of {}", variable.name))))
        });
    }
    let free = |source, successors| Rule {
        exact: false,
        position: rule.position,
        successors,
        ..Rule::free(source, Vec::new(), source, Update::new())
    };
    let branches = vec![
        Target { location: at.location(callee.start), update: passing },
        Target { location: returned, update: Update::new() },
    ];
    whole.rules.push(free(calling, Successors::All(branches)));
    whole.rules.extend(with_effects(&free(returned, rule.successors.clone()), &call, effects));
    whole.rules.push(Rule { successors: Successors::All(vec![Target { location: calling, update: save }]), ..rule });
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_effect_on_an_input_that_no_call_passes_is_left_out() {
        let [passed, added] = [0, 1].map(|index| Atom::non_negative(Poly::var(Var::state(index))));
        let size_bounds = vec![(Poly::ZERO, Bound::positive_part(added.poly()))];
        let effects = Effects { cases: vec![vec![passed, added]], is_total: true, size_bounds };
        let argument = Poly::var(Var::state(7));
        let call = Call { callee: FunctionId::new(0), arguments: vec![argument.clone()], results: Vec::new() };
        let rule = Rule::free(LocationId::default(), Vec::new(), LocationId::default(), Update::new());
        let rules = with_effects(&rule, &call, &effects);
        assert_eq!((&rules[0].guard[..], rules[0].size_bounds.len()), (&[Atom::non_negative(argument)][..], 0));
    }
}
