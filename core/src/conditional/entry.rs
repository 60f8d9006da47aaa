//! The rounds of one loop each time it is entered, in the values at that moment.
//!
//! The loop is cut out as a function whose inputs are all variables and whose only cost is its back edge. One exit
//! suffices to end a loop, so the exits are tried one by one, each with just the variables that it depends on. That
//! keeps the question small however large the loop's body is.

use std::collections::{BTreeMap, BTreeSet};

use super::slice::{Dependences, Variables, sliced, sources};
use super::{Assumptions, Conditional, Means, assuming, has_room, minimised, offered};
use crate::graph::{Graph, System, TransitionId, exits, locations_in};
use crate::invariants::{Precision, strengthen_all};
use crate::meaning::Measure;
use crate::strategy::{Analysis, prepare};
use crate::{Atom, Bound, Function, LocationId, LoopId, Poly, Rule, Update, Var, limits};

struct Cutout<'a> {
    function: &'a Function,
    id: LoopId,
    head: LocationId,
    inside: BTreeSet<LocationId>,
    incoming: BTreeMap<LocationId, Vec<&'a Rule>>,
    body: Vec<&'a Rule>,
    means: Means<'a>,
}

fn target(rule: &Rule) -> Option<LocationId> {
    rule.targets().first().map(|target| target.location)
}

/// The results of calls are taken to be arbitrary.
pub(crate) fn per_entry(function: &Function, id: LoopId, means: Means) -> Option<Conditional> {
    let _allowance = means.budget.allow(limits::PER_ENTRY_WORK);
    let cutout = Cutout::new(function, id, means)?;
    let mut best: Option<Conditional> = None;
    for kept in cutout.slices() {
        let found = cutout.bound(&kept, best.is_some());
        best = best
            .into_iter()
            .chain(found)
            .min_by_key(|found| (found.assumptions.len(), found.assumptions.last().copied()));
        if best.as_ref().is_some_and(|best| best.assumptions.is_empty()) || means.budget.is_exhausted() {
            break;
        }
    }
    best
}

impl<'a> Cutout<'a> {
    fn new(function: &'a Function, id: LoopId, means: Means<'a>) -> Option<Cutout<'a>> {
        if function.rules.iter().any(|rule| rule.targets().len() > 1) {
            return None;
        }
        let head = function.loops[id.index()].head;
        let mut incoming = BTreeMap::<_, Vec<&Rule>>::new();
        for (rule, target) in function.rules.iter().filter_map(|rule| Some((rule, target(rule)?))) {
            incoming.entry(target).or_default().push(rule);
        }
        let inside = locations_in(function, id);
        let is_inside =
            |rule: &&Rule| inside.contains(&rule.source) && target(rule).is_some_and(|to| inside.contains(&to));
        let body = function.rules.iter().filter(is_inside).collect();
        Some(Cutout { function, id, head, inside, incoming, body, means })
    }

    /// The sets of variables to try, the most promising first.
    fn slices(&self) -> Vec<Variables> {
        let dependences = Dependences::new(self.body.iter().copied());
        let mut tests: BTreeMap<LocationId, Variables> = BTreeMap::new();
        for rule in exits(self.function, &self.inside) {
            tests.entry(rule.source).or_default().extend(sources(rule, rule.guard.iter().map(Atom::poly)));
        }
        let is_latch =
            |location| self.body.iter().any(|rule| rule.source == location && rule.back_edge == Some(self.id));
        let mut tests: Vec<_> = tests.into_iter().collect();
        tests.sort_by_key(|&(location, _)| (location != self.head, !is_latch(location)));
        let mut seeds: Vec<Variables> = tests.into_iter().map(|(_, tested)| tested).collect();
        let all_tested: Variables = seeds.iter().flatten().copied().collect();
        // The length of a list shows in no test.
        let assumed = self.body.iter().flat_map(|rule| &rule.assumed).map(|(_, atom)| atom.poly());
        let assumed = assumed.filter(|poly| !poly.has_temporaries()).map(Poly::variables);
        let last_resort: Vec<Variables> = assumed.filter(|variables| !variables.is_subset(&all_tested)).collect();
        seeds.truncate(limits::SLICES);
        seeds.extend(last_resort.iter().rev().take(limits::SLICES).cloned());
        seeds.push(all_tested.clone());
        // Whether a read has taken input shows only in the tests of its result.
        let is_input = |it: &Var| self.function.size_of(*it).measure == Measure::InputLeft;
        let input: Variables = last_resort.into_iter().flatten().filter(is_input).collect();
        seeds.push(&all_tested | &input);
        if self.body.len() <= limits::UNSLICED_RULES {
            let tested = self.body.iter().flat_map(|rule| sources(rule, rule.guard.iter().map(Atom::poly)));
            seeds.push(tested.collect());
        }
        let mut slices: Vec<Variables> = Vec::new();
        for kept in seeds.into_iter().map(|seed| dependences.closure(seed)) {
            if kept.iter().any(|variable| dependences.is_assigned(*variable)) && !slices.contains(&kept) {
                slices.push(kept);
            }
        }
        slices
    }

    fn bound(&self, kept: &Variables, has_fallback: bool) -> Option<Conditional> {
        let mut part = self.sliced(kept);
        let (none, all) = (Assumptions::new(), offered(&part));
        if let Some(bound) = self.rounds(&part, &none) {
            return Some(Conditional { bound, assumptions: none });
        }
        let known = self.invariant(kept);
        let start = part.rules.iter_mut().find(|rule| rule.source == part.start && target(rule) == Some(self.head))?;
        let values = start.targets()[0].update.clone();
        start.guard.extend(known.iter().map(|atom| atom.substitute(|variable| values.get(&variable))));
        if let Some(bound) = (!known.is_empty()).then(|| self.rounds(&part, &none)).flatten() {
            return Some(Conditional { bound, assumptions: none });
        } else if all.is_empty() || has_fallback || exits(self.function, &self.inside).next().is_none() {
            // In a loop that cannot be left, whatever bounds it is sure to fail.
            return None;
        }
        let roomy = |assumptions: &Assumptions| self.rounds(&part, assumptions).filter(has_room);
        let bound = self.rounds(&part, &all)?;
        if has_room(&bound) {
            return Some(minimised(Conditional { bound, assumptions: all }, roomy));
        }
        // One that does not should not take the others with it.
        let without = |dropped| {
            let assumptions: Assumptions = all.iter().copied().filter(|id| id != dropped).collect();
            Some(Conditional { bound: roomy(&assumptions)?, assumptions })
        };
        Some(minimised(all.iter().rev().take(limits::SLICES).find_map(without)?, roomy))
    }

    fn blank(&self) -> Function {
        let Function { variables, temporaries, locations, loops, .. } = self.function;
        let mut blank = Function::new(&self.function.name);
        (blank.variables, blank.temporaries) = (variables.clone(), temporaries.clone());
        (blank.locations, blank.loops) = (locations.clone(), loops.clone());
        blank.inputs = (0..variables.len()).map(Var::state).collect();
        blank.start = blank.add_location("the entry");
        blank
    }

    /// The rules from outside a set of locations into one of them. `None` stands for the function's start.
    fn ways_in(&self, set: &BTreeSet<LocationId>, location: LocationId) -> Vec<Option<&'a Rule>> {
        let rules = self.incoming.get(&location).into_iter().flatten().filter(|rule| !set.contains(&rule.source));
        rules.map(|rule| Some(*rule)).chain((location == self.function.start).then_some(None)).collect()
    }

    fn sliced(&self, kept: &Variables) -> Function {
        let mut part = self.blank();
        for &location in &self.inside {
            let ways_in = self.ways_in(&self.inside, location);
            if !ways_in.is_empty() {
                let rules: Option<Vec<_>> = ways_in.into_iter().collect();
                let (guard, update) = rules.map(|rules| common(&rules, kept)).unwrap_or_default();
                part.rules.push(Rule::free(part.start, guard, location, update));
            }
        }
        for rule in &self.body {
            let back_edge = rule.back_edge.filter(|id| *id == self.id);
            let cost = if back_edge.is_some() { Bound::one() } else { Bound::ZERO };
            part.rules.push(Rule { back_edge, cost, ..sliced(rule, kept) });
        }
        part
    }

    /// What is known of the kept variables at the head, from the rules that lead up to it.
    fn invariant(&self, kept: &Variables) -> Vec<Atom> {
        let mut window = self.inside.clone();
        let mut queue: Vec<LocationId> = window.iter().copied().collect();
        let (mut next, mut size) = (0, 0);
        while let Some(location) = queue.get(next).filter(|_| size < limits::CONTEXT_RULES) {
            let earlier =
                self.incoming.get(location).into_iter().flatten().filter(|rule| !self.inside.contains(&rule.source));
            size += earlier.clone().count();
            queue.extend(earlier.map(|rule| rule.source).filter(|source| window.insert(*source)));
            next += 1;
        }
        let ways_in = |to| self.incoming.get(to).into_iter().flatten().copied();
        let rules = || window.iter().flat_map(ways_in).filter(|rule| window.contains(&rule.source));
        let wider = Dependences::new(rules()).closure(kept.clone());
        let mut context = self.blank();
        for &location in window.iter().filter(|&&location| !self.ways_in(&window, location).is_empty()) {
            context.rules.push(Rule::new(context.start, Vec::new(), location, Update::new()));
        }
        context.rules.extend(rules().map(|rule| Rule { cost: Bound::one(), ..sliced(rule, &wider) }));
        let Means { options, budget, .. } = self.means;
        let _allowance = budget.allow(limits::PER_ENTRY_TRIAL_WORK);
        let mut system = System::new(prepare::for_bounds(&context, &[], options, budget), options, budget);
        strengthen_all(&mut system, Precision::Octagons);
        let is_about_kept = |atom: &&Atom| atom.poly().occurrences().all(|variable| kept.contains(&variable));
        system.graph[self.head].invariant.iter().filter(is_about_kept).cloned().collect()
    }

    fn rounds(&self, part: &Function, assumptions: &Assumptions) -> Option<Bound> {
        let Means { options, budget, audit } = self.means;
        let _allowance = budget.allow(limits::PER_ENTRY_TRIAL_WORK);
        if budget.is_exhausted() {
            return None;
        }
        let mut graph = prepare::for_bounds(&assuming(part, assumptions), &[], options, budget);
        while remove_idle_loops(&mut graph) {
            graph.simplify(prepare::chaining(options), budget);
        }
        Some(Analysis::run(System::new(graph, options, budget), audit).along_paths().cost.as_count())
            .filter(Bound::is_finite)
    }
}

/// The guard and the values that all these rules leave the kept variables with, in terms of kept variables.
fn common(rules: &[&Rule], kept: &Variables) -> (Vec<Atom>, Update) {
    let updates = || rules.iter().map(|rule| &rule.targets()[0].update);
    let is_stable = |poly: &Poly| {
        poly.occurrences()
            .all(|variable| kept.contains(&variable) && updates().all(|update| !update.contains_key(&variable)))
    };
    let (mut guard, mut values) = (rules[0].guard.clone(), rules[0].targets()[0].update.clone());
    guard.retain(|atom| is_stable(atom.poly()) && rules.iter().all(|rule| rule.guard.contains(atom)));
    values.retain(|variable, value| {
        kept.contains(variable) && is_stable(value) && updates().all(|update| update.get(variable) == Some(value))
    });
    (guard, values)
}

/// Steps that change nothing and cost nothing, which is what is left of an inner loop about other variables.
fn remove_idle_loops(graph: &mut Graph) -> bool {
    let is_idle = |id: &TransitionId| {
        let step = &graph[*id];
        step.source == step.target && step.update.is_empty() && step.is_free()
    };
    let idle: Vec<_> = graph.transition_ids().filter(is_idle).collect();
    idle.iter().for_each(|id| graph.remove(*id));
    !idle.is_empty()
}
