//! Finds the loops of a transition system, which has no syntax for them.
//!
//! A loop is a strongly connected component, headed by its location nearest to the start. It goes round once with
//! each of its rules that lead to the head. The components left without the head are the loops inside it.

use loopbound_core::{Function, LocationId, LoopId};
use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;
use rustc_hash::{FxHashMap, FxHashSet};

/// Loops nested deeper get no line of their own in the report; the function's bound still covers them.
const DEEPEST_NESTING: usize = 8;

/// Relies on locations being numbered by their distance from the start.
pub(super) fn mark(function: &mut Function) {
    let rules: Vec<usize> = (0..function.rules.len()).collect();
    mark_within(function, &rules, None, 0);
}

fn mark_within(function: &mut Function, rules: &[usize], parent: Option<LoopId>, depth: usize) {
    if depth == DEEPEST_NESTING {
        return;
    }
    for component in cyclic_components(function, rules) {
        let sources = component.iter().map(|&rule| &function.rules[rule]);
        let Some(first) = sources.min_by_key(|rule| (rule.source, rule.position)) else { continue };
        let (head, position) = (first.source, first.position);
        let id = function.add_loop(position, head, parent);
        let (back_edges, inner): (Vec<usize>, Vec<usize>) = component
            .into_iter()
            .partition(|&rule| function.rules[rule].targets().iter().any(|target| target.location == head));
        for rule in back_edges {
            function.rules[rule].back_edge = Some(id);
        }
        mark_within(function, &inner, Some(id), depth + 1);
    }
}

/// The rules inside each component that has any, in the order of the file.
fn cyclic_components(function: &Function, rules: &[usize]) -> Vec<Vec<usize>> {
    let mut graph = DiGraph::<LocationId, ()>::new();
    let mut nodes = FxHashMap::default();
    let mut outgoing: FxHashMap<LocationId, Vec<usize>> = FxHashMap::default();
    for &index in rules {
        let rule = &function.rules[index];
        outgoing.entry(rule.source).or_default().push(index);
        for target in rule.targets() {
            let [from, to] =
                [rule.source, target.location].map(|end| *nodes.entry(end).or_insert_with(|| graph.add_node(end)));
            graph.add_edge(from, to, ());
        }
    }
    let mut components = Vec::new();
    for component in kosaraju_scc(&graph) {
        let members: FxHashSet<LocationId> = component.iter().map(|&node| graph[node]).collect();
        let stays =
            |rule: &usize| function.rules[*rule].targets().iter().any(|target| members.contains(&target.location));
        let leaving = component.iter().filter_map(|&node| outgoing.get(&graph[node])).flatten();
        let mut inside: Vec<usize> = leaving.copied().filter(stays).collect();
        inside.sort_unstable();
        if !inside.is_empty() {
            components.push(inside);
        }
    }
    components.sort_unstable();
    components
}
