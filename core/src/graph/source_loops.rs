//! The extent of a source loop among a function's rules.

use std::collections::{BTreeMap, BTreeSet};

use crate::program::{Function, LocationId, LoopId, Rule};

/// The locations on the ways from the loop's head to its back edges.
pub(crate) fn locations_in(function: &Function, id: LoopId) -> BTreeSet<LocationId> {
    let head = function.loops[id.index()].head;
    let (mut incoming, mut outgoing) = (BTreeMap::<_, Vec<_>>::new(), BTreeMap::<_, Vec<_>>::new());
    for rule in &function.rules {
        for target in rule.targets() {
            incoming.entry(target.location).or_default().push(rule.source);
            outgoing.entry(rule.source).or_default().push(target.location);
        }
    }
    let (mut reached, mut pending) = (BTreeSet::from([head]), vec![head]);
    while let Some(location) = pending.pop() {
        pending.extend(outgoing.get(&location).into_iter().flatten().filter(|next| reached.insert(**next)));
    }
    let mut inside = BTreeSet::from([head]);
    pending = function.rules.iter().filter(|rule| rule.back_edge == Some(id)).map(|rule| rule.source).collect();
    while let Some(location) = pending.pop() {
        if reached.contains(&location) && inside.insert(location) {
            pending.extend(incoming.get(&location).into_iter().flatten());
        }
    }
    inside
}

/// The rules that lead out of a set of locations.
pub(crate) fn exits<'a>(function: &'a Function, inside: &BTreeSet<LocationId>) -> impl Iterator<Item = &'a Rule> {
    function.rules.iter().filter(|rule| {
        inside.contains(&rule.source) && rule.targets().iter().any(|target| !inside.contains(&target.location))
    })
}
