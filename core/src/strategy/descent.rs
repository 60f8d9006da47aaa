//! Termination arguments in the form that other tools check: a transition invariant for each loop head.
//!
//! Ranking functions take a strongly connected set of transitions apart, level by level. A path from a head back to it
//! lies in some innermost set, and so has a transition that this set's function counts. Hence one of the functions of
//! the sets around the head was not negative at the path's start and is smaller at its end. The phases of a multiphase
//! function serve one by one: the first that is not negative falls.
//! That proves termination, by Podelski and Rybalchenko, "Transition Invariants", LICS 2004.
//!
//! Where that fails, a head is split by the signs of a few polynomials. Two visits then lie in the same part, or one of
//! those polynomials or its negation has fallen below zero between them.

use std::collections::{BTreeMap, BTreeSet};

use super::prepare::{chaining, with_limits_as_guards};
use super::termination::rank;
use crate::graph::{Chaining, Graph, System, Transition, TransitionId, strongly_connected};
use crate::invariants::{Precision, strengthen_all};
use crate::solver::{Budget, Polytope};
use crate::{Atom, Function, LocationId, Options, Poly, Var, limits};

/// A place that needs an argument.
#[derive(Clone, Debug)]
pub struct Head {
    pub location: LocationId,
    /// Those that the argument may speak of.
    pub variables: BTreeSet<Var>,
}

/// What holds at a head.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Descent {
    /// It holds at every visit.
    pub invariant: Vec<Atom>,
    /// From any visit to any later one, one of these falls from a value that is not negative. They have integer
    /// coefficients. `None` if no such functions were found.
    pub measures: Option<Vec<Poly>>,
}

impl Head {
    fn can_state(&self, poly: &Poly) -> bool {
        poly.is_linear() && poly.occurrences().all(|variable| self.variables.contains(&variable))
    }
}

impl Descent {
    pub(crate) fn renamed(self, name: impl Fn(Var) -> Var + Copy) -> Descent {
        Descent {
            invariant: self.invariant.iter().map(|atom| atom.rename(name)).collect(),
            measures: self.measures.map(|all| all.iter().map(|measure| measure.rename(name)).collect()),
        }
    }
}

/// For a function without calls. After a rule with several targets, "later" means on the same branch.
/// This search is weaker than that of `analyze`, as it may not reshape the loops.
pub(crate) fn descents_at(function: &Function, heads: &[Head], options: &Options) -> Vec<Descent> {
    let budget = Budget::new(options);
    let _allowance = budget.allow(limits::DESCENT_WORK);
    let mut graph = with_limits_as_guards(Graph::new(function, &[]));
    graph.pinned = heads.iter().map(|head| head.location).collect();
    graph.simplify(chaining(options), &budget);
    let mut system = System::new(graph, options, &budget);
    let mut found = vec![Descent::default(); heads.len()];
    for precision in [Precision::Octagons, Precision::Polyhedra] {
        strengthen_all(&mut system, precision);
        let measures = measures(&system);
        for (head, descent) in heads.iter().zip(&mut found) {
            let stated = system.graph[head.location].invariant.iter().filter(|atom| head.can_state(atom.poly()));
            descent.invariant = stated.cloned().collect();
            descent.measures = descent.measures.take().or_else(|| gathered(head, &[head.location], &[], &measures));
        }
        if found.iter().all(|descent| descent.measures.is_some()) {
            return found;
        }
    }

    let mut graph = system.graph.clone();
    let parts = heads.iter().zip(&found).map(|(head, descent)| {
        let tests = if descent.measures.is_none() { tests_at(&system, head) } else { Vec::new() };
        let mut parts = vec![head.location];
        for test in &tests {
            parts.extend(parts.clone().into_iter().map(|part| split(&mut graph, part, test, &budget)));
        }
        (parts, tests)
    });
    let parts = Vec::from_iter(parts);
    graph.simplify(Chaining::Off, &budget);
    let mut system = System::new(graph, options, &budget);
    strengthen_all(&mut system, Precision::Polyhedra);
    let measures = measures(&system);
    for ((head, descent), (parts, tests)) in heads.iter().zip(&mut found).zip(parts) {
        descent.measures = descent.measures.take().or_else(|| gathered(head, &parts, &tests, &measures));
    }
    found
}

/// For each location on a cycle, the functions of the sets around it.
type Measures = BTreeMap<LocationId, Option<Vec<Poly>>>;

fn measures(system: &System) -> Measures {
    let (graph, mut measures) = (&system.graph, Measures::new());
    let mut pending = cycles(graph, &graph.transition_ids().collect::<Vec<_>>());
    while let Some(mut set) = pending.pop() {
        let Some(ranking) = (!system.budget.is_exhausted()).then(|| rank(system, &set)).flatten() else {
            measures.extend(set.iter().map(|id| (graph[*id].source, None)));
            continue;
        };
        for (location, functions) in &ranking.functions {
            if let Some(known) = measures.entry(*location).or_insert(Some(Vec::new())) {
                known.extend(functions.iter().filter(|it| it.as_constant().is_none()).map(with_integers));
            }
        }
        set.retain(|id| !ranking.counted.contains(id));
        pending.extend(cycles(graph, &set));
    }
    measures
}

/// The measures of a head that the tests have split into these parts.
fn gathered(head: &Head, parts: &[LocationId], tests: &[Atom], measures: &Measures) -> Option<Vec<Poly>> {
    let mut all = Vec::from_iter(tests.iter().flat_map(|test| [test.poly().clone(), test.negated().poly().clone()]));
    for own in parts.iter().filter_map(|part| measures.get(part)) {
        all.extend(own.clone()?);
    }
    // Of two that differ by a constant, the greater serves for both.
    let mut greatest = BTreeMap::new();
    for measure in all {
        let known = greatest.entry(measure.without_constant()).or_insert_with(|| measure.clone());
        if measure.constant_term() > known.constant_term() {
            *known = measure;
        }
    }
    greatest.values().all(|measure| head.can_state(measure)).then(|| greatest.into_values().collect())
}

/// The conditions that decide which way a run takes round from the head.
fn tests_at(system: &System, head: &Head) -> Vec<Atom> {
    let (graph, mut tests) = (&system.graph, Vec::<Atom>::new());
    let inner = cycles(graph, &graph.transition_ids().collect::<Vec<_>>()).concat();
    let ways = Vec::from_iter(graph[head.location].outgoing.iter().filter(|id| inner.contains(id)));
    let mut known = Polytope::new(&graph[head.location].invariant, &system.budget);
    let guards = ways.iter().flat_map(|id| &graph[**id].guard);
    let mut atoms = Vec::from_iter(guards.filter(|atom| head.can_state(atom.poly())));
    atoms.sort_by_key(|atom| ways.iter().all(|id| graph[**id].guard.contains(atom)));
    for atom in atoms {
        if !(tests.contains(atom) || tests.contains(&atom.negated()) || known.implies(atom.poly())) {
            tests.push(atom.clone());
        }
    }
    tests.truncate(limits::DESCENT_TESTS);
    tests
}

/// Leaves the location the states that pass the test, and returns a new one for the others.
fn split(graph: &mut Graph, location: LocationId, test: &Atom, budget: &Budget) -> LocationId {
    let ids = BTreeSet::from_iter(graph[location].incoming.iter().chain(&graph[location].outgoing).copied());
    let steps = Vec::from_iter(ids.into_iter().map(|id| graph[id].clone()));
    graph.isolate(location);
    let other = graph.add_location(graph[location].clone());
    let sides = |end| match end == location {
        true => vec![(location, Some(test.clone())), (other, Some(test.negated()))],
        false => vec![(end, None)],
    };
    for step in steps {
        for (source, before) in sides(step.source) {
            for (target, after) in sides(step.target) {
                let mut copy = Transition { source, target, ..step.clone() };
                copy.guard.extend(before.clone());
                copy.guard.extend(after.map(|atom| Atom::non_negative(step.pull_back(atom.poly()))));
                if copy.may_be_enabled(budget) {
                    graph.add(copy);
                }
            }
        }
    }
    other
}

/// A polynomial that falls when this one does, and is not negative when this one is not.
fn with_integers(poly: &Poly) -> Poly {
    Atom::non_negative(poly.clone()).poly().clone()
}

/// The transitions inside each strongly connected set of locations. `System::cycles_among` would not do: a step that
/// cannot recur may still lead back to a head, and a measure must fall then too.
fn cycles(graph: &Graph, transitions: &[TransitionId]) -> Vec<Vec<TransitionId>> {
    let ends = |id: &TransitionId| (graph[*id].source.index(), graph[*id].target.index());
    let mut component_of = vec![0; graph.location_count()];
    for (index, members) in strongly_connected(graph.location_count(), transitions.iter().map(ends)).iter().enumerate()
    {
        members.iter().for_each(|&member| component_of[member] = index);
    }
    let mut sets: BTreeMap<usize, Vec<TransitionId>> = BTreeMap::new();
    for id in transitions.iter().filter(|id| component_of[ends(id).0] == component_of[ends(id).1]) {
        sets.entry(component_of[ends(id).0]).or_default().push(*id);
    }
    sets.into_values().collect()
}
