//! The walk over a graph's components that both goals share.

use crate::evidence::Audit;
use crate::graph::{Component, System};
use crate::invariants::{Precision, strengthen};
use crate::program::LocationId;

pub(super) trait Sweep<'a> {
    fn context(&mut self) -> (&mut System<'a>, &Audit);

    /// Tells whether the component lost a transition.
    fn strengthen(&mut self, component: &Component, precision: Precision) -> bool {
        let (system, audit) = self.context();
        let shrunk = strengthen(system, component, precision);
        audit.invariants(system, component);
        shrunk
    }
}

/// Visits the components among the locations in topological order, each with its invariants in place, for as long as
/// `visit` agrees. Tells whether it always did.
pub(super) fn sweep<'a, S: Sweep<'a>>(
    state: &mut S,
    locations: &[LocationId],
    visit: &mut dyn FnMut(&mut S, Component) -> bool,
) -> bool {
    let mut pending = state.context().0.graph.components(locations);
    pending.reverse();
    while let Some(members) = pending.pop() {
        let mut component = Component::new(&state.context().0.graph, members);
        let shrunk = state.strengthen(&component, Precision::Octagons);
        let graph = &state.context().0.graph;
        if shrunk {
            pending.extend(graph.components(&component.locations).into_iter().rev());
            continue;
        }
        component.exits.retain(|id| graph.contains(*id));
        if !visit(state, component) {
            return false;
        }
    }
    true
}
