//! Invariants, found for one component at a time, once those of the components before it are known.
//!
//! Affine equalities, octagons, guard atoms and polyhedra each only propose directions. One fixpoint iteration then
//! finds how far each direction can be bounded, with exact linear programs; the result is inductive by construction.
//! Polynomial equalities have a proof of their own, since a round may multiply them.

mod affine;
mod directions;
mod fixpoint;
mod polyhedra;
mod polynomial;

pub(crate) use polyhedra::hull;

use crate::graph::{Component, System};
use crate::solver::minimized;
use crate::{Atom, Poly, Technique, limits};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Precision {
    Octagons,
    Polyhedra,
}

/// Strengthens the invariants of the component's locations and removes the transitions that they rule out.
/// Tells whether an entry or an inner transition was removed.
pub(crate) fn strengthen(system: &mut System, component: &Component, precision: Precision) -> bool {
    let is_needed = !component.inner.is_empty() || !component.exits.is_empty() || system.graph.exit.is_some();
    if system.options.uses(Technique::Invariants) && is_needed && !component.entries.is_empty() {
        add(system, component, |system| infer(system, component, precision));
        // They are dear, and need the linear ones to rule cases out. Those may then get stronger in turn.
        let equalities = |system: &System| {
            let found = polynomial::equalities(system, component);
            (!found.is_empty()).then(|| vec![found.iter().flat_map(|it| Atom::equal(it, &Poly::ZERO)).collect()])
        };
        if precision == Precision::Polyhedra && add(system, component, equalities) {
            add(system, component, |system| infer(system, component, precision));
        }
    }
    let is_unreachable = component.entries.is_empty() && !component.locations.contains(&system.graph.start);
    let mut shrunk = false;
    for &id in component.inner.iter().chain(&component.exits) {
        if is_unreachable || (!system.budget.is_out_of_time() && !system.may_be_taken(id)) {
            system.graph.remove(id);
            shrunk |= component.inner.contains(&id);
        }
    }
    shrunk
}

/// Adds the atoms that a search finds for each location, and tells whether it has found any.
fn add(system: &mut System, component: &Component, search: impl Fn(&System) -> Option<Vec<Vec<Atom>>>) -> bool {
    let allowance = system.budget.allow(limits::INVARIANT_WORK);
    let Some(found) = search(system) else { return false };
    drop(allowance);
    for (&location, atoms) in component.locations.iter().zip(found) {
        let known = system.graph[location].invariant.clone();
        system.set_invariant(location, minimized([known, atoms].concat(), &system.budget));
    }
    true
}

/// Infers the invariants of all locations.
pub(crate) fn strengthen_all(system: &mut System, precision: Precision) {
    for locations in system.graph.components(&system.graph.depth_first().order) {
        let component = Component::new(&system.graph, locations);
        strengthen(system, &component, precision);
    }
}

fn infer(system: &System, component: &Component, precision: Precision) -> Option<Vec<Vec<Atom>>> {
    if system.budget.is_exhausted() {
        return None;
    }
    let arrivals: Vec<Vec<Atom>> =
        component.entries.iter().map(|id| system.image(*id, &system.premises(*id))).collect();
    let mut directions = directions::propose(system, component, &arrivals);
    if component.inner.len() + component.entries.len() > 1 {
        directions.add_equations(affine::equalities(system, component));
        if precision == Precision::Polyhedra {
            directions.add_atoms(&polyhedra::facets(system, component, &arrivals));
        }
    }
    fixpoint::solve(system, component, &directions)
}
