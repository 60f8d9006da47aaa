//! The form in which a function is analysed: plain transitions, which keep track of where they came from.

mod chaining;
mod components;
mod extraction;
mod guards;
mod liveness;
mod lowering;
mod merging;
mod source_loops;
mod strides;
mod system;
mod transition;

use std::ops::{Index, IndexMut};

use fixedbitset::FixedBitSet;

pub(crate) use chaining::{Chaining, covers_every_state, eliminate_location};
pub(crate) use components::{Component, reachable, strongly_connected};
pub(crate) use source_loops::{exits, locations_in};
pub(crate) use system::System;
pub(crate) use transition::{Transition, ghost};

use crate::program::{LocationId, Temporary, id_type, quoted};
use crate::solver::Budget;
use crate::{Atom, Poly, Var, limits};

id_type!(pub(crate) TransitionId);

#[derive(Clone, Default)]
pub(crate) struct Location {
    pub name: String,
    /// Whether all outgoing transitions are taken, each starting a run of its own. They have no guard and no
    /// temporaries. Everything but the counting of whole call trees may treat a fork as an ordinary choice.
    pub is_fork: bool,
    /// The variables whose values here can matter later. Nothing may be stated about the others, since assignments to
    /// them have been dropped.
    pub live: FixedBitSet,
    pub invariant: Vec<Atom>,
    pub incoming: Vec<TransitionId>,
    pub outgoing: Vec<TransitionId>,
}

impl Location {
    pub fn is_live(&self, variable: Var) -> bool {
        !variable.is_temporary() && self.live.contains(variable.index())
    }

    pub fn has_live(&self, poly: &Poly) -> bool {
        poly.occurrences().all(|variable| self.is_live(variable))
    }

    pub fn live_variables(&self) -> impl Iterator<Item = Var> + '_ {
        self.live.ones().map(Var::state)
    }
}

/// Locations and transitions are never renumbered: a removed transition is just unlinked.
#[derive(Clone, Default)]
pub(crate) struct Graph {
    pub variables: Vec<String>,
    pub temporaries: Vec<Temporary>,
    /// Has no incoming transition. Only inputs are live here.
    pub start: LocationId,
    /// Has no outgoing transition.
    pub sink: LocationId,
    /// Where the function returns, and the variables that matter there.
    pub exit: Option<(LocationId, Vec<Var>)>,
    /// Variables that are live everywhere.
    pub observed: Vec<Var>,
    /// Locations that chaining leaves alone.
    pub pinned: Vec<LocationId>,
    locations: Vec<Location>,
    transitions: Vec<Transition>,
}

impl Graph {
    /// Slices, chains and tidies the graph until it stops shrinking.
    pub fn simplify(&mut self, chaining: Chaining, budget: &Budget) {
        guards::simplify_all(self, budget);
        for round in 0..limits::SIMPLIFICATION_ROUNDS {
            self.remove_unreachable();
            let before = self.size();
            liveness::slice(self);
            chaining::chain(self, chaining, budget);
            guards::minimize_all(self, budget);
            if (round > 0 && self.size() >= before) || budget.is_exhausted() {
                break;
            }
        }
        self.remove_unreachable();
        liveness::slice(self);
    }

    fn size(&self) -> usize {
        self.transition_ids().map(|id| 4 + self[id].guard.len() + self[id].update.len()).sum()
    }

    pub fn add_location(&mut self, location: Location) -> LocationId {
        self.locations.push(location);
        LocationId::new(self.locations.len() - 1)
    }

    pub fn add(&mut self, transition: Transition) -> TransitionId {
        let id = TransitionId::new(self.transitions.len());
        self[transition.source].outgoing.push(id);
        self[transition.target].incoming.push(id);
        self.transitions.push(transition);
        id
    }

    pub fn remove(&mut self, id: TransitionId) {
        let (source, target) = (self[id].source, self[id].target);
        self[source].outgoing.retain(|other| *other != id);
        self[target].incoming.retain(|other| *other != id);
    }

    pub fn contains(&self, id: TransitionId) -> bool {
        self[self[id].source].outgoing.contains(&id)
    }

    /// Removes every transition into or out of the location.
    pub fn isolate(&mut self, location: LocationId) {
        for id in [self[location].incoming.clone(), self[location].outgoing.clone()].concat() {
            self.remove(id);
        }
    }

    pub fn location_count(&self) -> usize {
        self.locations.len()
    }

    pub fn location_ids(&self) -> impl Iterator<Item = LocationId> + use<> {
        (0..self.locations.len()).map(LocationId::new)
    }

    pub fn transition_ids(&self) -> impl Iterator<Item = TransitionId> + '_ {
        self.locations.iter().flat_map(|location| location.outgoing.iter().copied())
    }

    pub fn has_forks(&self) -> bool {
        self.locations.iter().any(|location| location.is_fork && location.outgoing.len() > 1)
    }

    pub fn add_temporary(&mut self, temporary: Temporary) -> Var {
        self.temporaries.push(temporary);
        Var::temporary(self.temporaries.len() - 1)
    }

    /// The source name, quoted as in a bound.
    pub fn name(&self, variable: Var) -> String {
        if variable.is_temporary() {
            self.temporaries.get(variable.index()).map_or("?".into(), |temporary| quoted(&temporary.name))
        } else {
            quoted(&self.variables[variable.index()])
        }
    }

    pub fn text(&self, poly: &Poly) -> String {
        poly.display(&|variable| self.name(variable))
    }

    pub fn remove_unreachable(&mut self) {
        let mut reached = vec![false; self.locations.len()];
        for location in self.depth_first().order {
            reached[location.index()] = true;
        }
        for location in self.location_ids().filter(|location| !reached[location.index()]) {
            self.isolate(location);
        }
    }
}

macro_rules! index_by {
    ($id:ty, $output:ty, $field:ident) => {
        impl Index<$id> for Graph {
            type Output = $output;
            fn index(&self, id: $id) -> &$output {
                &self.$field[id.index()]
            }
        }
        impl IndexMut<$id> for Graph {
            fn index_mut(&mut self, id: $id) -> &mut $output {
                &mut self.$field[id.index()]
            }
        }
    };
}
index_by!(LocationId, Location, locations);
index_by!(TransitionId, Transition, transitions);
