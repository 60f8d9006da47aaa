//! Who calls whom, across all translation units.

use std::collections::{BTreeMap, BTreeSet};

use loopbound_frontend::unit::{Branch, Definition};

use crate::check::facts::Place;
use crate::check::survey::shape;

/// The index of a unit, and of a definition in it.
pub type Node = (usize, usize);

pub struct CallGraph {
    pub definitions: Vec<Vec<Definition>>,
    /// For each unit, its definitions by name.
    local: Vec<BTreeMap<String, usize>>,
    /// A name has several definitions where a project builds several programs, or one file in several ways.
    exported: BTreeMap<String, Vec<Node>>,
    /// Functions that call each other have the same number.
    cycles: BTreeMap<Node, usize>,
    /// For each such number, the most borders between units that a chain of calls from there crosses.
    levels: Vec<usize>,
    /// For each such number, whether a call may allocate memory.
    allocating: Vec<bool>,
}

impl CallGraph {
    /// Calls from other units do not lead to the functions whose costs are `stated`.
    pub fn new(definitions: Vec<Vec<Definition>>, is_stated: impl Fn(&str) -> bool) -> CallGraph {
        let by_name = |unit: &Vec<Definition>| unit.iter().map(|definition| definition.name.clone()).zip(0..).collect();
        let local = definitions.iter().map(by_name).collect();
        let mut graph = CallGraph {
            definitions,
            local,
            exported: BTreeMap::new(),
            cycles: BTreeMap::new(),
            levels: Vec::new(),
            allocating: Vec::new(),
        };
        let nodes: Vec<Node> = graph.nodes().collect();
        for &node in &nodes {
            let Definition { name, is_static, .. } = &graph.definitions[node.0][node.1];
            if !is_static && !is_stated(name) {
                graph.exported.entry(name.clone()).or_default().push(node);
            }
        }
        let index = |node: Node| nodes.partition_point(|&other| other < node);
        let edges = nodes.iter().flat_map(|&caller| graph.callees(caller).map(move |callee| (caller, callee)));
        let components = shape::components(nodes.len(), edges.map(|(caller, callee)| (index(caller), index(callee))));
        graph.cycles = nodes.iter().copied().zip(shape::component_numbers(&components)).collect();
        for (number, members) in components.iter().enumerate() {
            let calls = members.iter().flat_map(|&it| graph.callees(nodes[it]).map(move |callee| (it, callee)));
            let outward = calls.filter(|call| graph.cycles[&call.1] != number);
            let allocates = members.iter().any(|&it| graph.definition(nodes[it]).allocates)
                || outward.clone().any(|call| graph.allocating[graph.cycles[&call.1]]);
            let level =
                outward.map(|(caller, callee)| graph.level(callee) + usize::from(nodes[caller].0 != callee.0)).max();
            graph.allocating.push(allocates);
            graph.levels.push(level.unwrap_or(0));
        }
        graph
    }

    /// The calls and loops of a function that only serve to make room when a buffer or table is full.
    pub fn rare_places(&self, node: Node) -> BTreeSet<Place> {
        let Definition { branches, calls, .. } = self.definition(node);
        let allocates = |name: &str| self.resolve(node.0, name).iter().any(|it| self.allocating[self.cycles[it]]);
        let makes_room = |branch: &&Branch| {
            branch.allocates || calls.iter().any(|call| branch.places.contains(&(call.1, call.2)) && allocates(&call.0))
        };
        let places = branches.iter().filter(makes_room).flat_map(|branch| &branch.places);
        places.map(|&(line, column)| Place { line, column }).collect()
    }

    pub fn level(&self, node: Node) -> usize {
        self.levels[self.cycles[&node]]
    }

    pub fn nodes(&self) -> impl Iterator<Item = Node> + '_ {
        self.definitions.iter().enumerate().flat_map(|(unit, own)| (0..own.len()).map(move |index| (unit, index)))
    }

    pub fn definition(&self, node: Node) -> &Definition {
        &self.definitions[node.0][node.1]
    }

    /// What a call of this name in this unit may lead to.
    pub fn resolve(&self, unit: usize, name: &str) -> Vec<Node> {
        match self.local[unit].get(name) {
            Some(&index) => vec![(unit, index)],
            None => self.exported.get(name).cloned().unwrap_or_default(),
        }
    }

    pub fn callees(&self, caller: Node) -> impl Iterator<Item = Node> + Clone + '_ {
        self.definition(caller).calls.iter().flat_map(move |call| self.resolve(caller.0, &call.0))
    }

    /// Whether a call closes a circle through several units. Such calls get no cost.
    pub fn is_recursion_across_units(&self, caller: Node, callee: Node) -> bool {
        caller.0 != callee.0 && self.cycles[&caller] == self.cycles[&callee]
    }

    /// The roots and all that they call, directly or not.
    pub fn reachable(
        &self,
        roots: impl IntoIterator<Item = Node>,
        is_followed: impl Fn(&Node) -> bool,
    ) -> BTreeSet<Node> {
        let (mut reached, mut pending) = (BTreeSet::new(), Vec::from_iter(roots));
        while let Some(node) = pending.pop() {
            if reached.insert(node) {
                pending.extend(self.callees(node).filter(&is_followed));
            }
        }
        reached
    }
}
