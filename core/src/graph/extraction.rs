//! Graphs made of a part of another.

use std::collections::BTreeMap;

use super::{Graph, Location, System, Transition, TransitionId};
use crate::solver::tidy;

impl Graph {
    /// A graph whose runs take one of the `entries` from any state, and then only `steps`. It has yet to be simplified.
    pub fn extract(&self, entries: Vec<Transition>, steps: Vec<Transition>) -> Graph {
        let mut graph =
            Graph { variables: self.variables.clone(), temporaries: self.temporaries.clone(), ..Graph::default() };
        let blank = |location: &Location| Location { name: location.name.clone(), ..Location::default() };
        graph.start = graph.add_location(blank(&self[self.start]));
        graph.sink = graph.add_location(blank(&self[self.sink]));
        let mut places = BTreeMap::from([(self.sink, graph.sink)]);
        let all = entries.into_iter().map(|entry| (true, entry)).chain(steps.into_iter().map(|step| (false, step)));
        for (is_entry, transition) in all {
            let start = graph.start;
            let mut place = |old| *places.entry(old).or_insert_with(|| graph.add_location(blank(&self[old])));
            let source = if is_entry { start } else { place(transition.source) };
            let target = place(transition.target);
            graph.add(Transition { source, target, ..transition });
        }
        graph
    }
}

impl System<'_> {
    /// The transition with its source's invariant in its guard.
    pub fn self_contained(&self, id: TransitionId) -> Transition {
        Transition { guard: tidy(self.premises(id)), ..self.graph[id].clone() }
    }
}
