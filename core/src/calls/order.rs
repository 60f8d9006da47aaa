//! Who calls whom, and which results are of use to a caller.

use std::collections::{BTreeMap, BTreeSet};

use crate::arithmetic::{Poly, Var};
use crate::graph::strongly_connected;
use crate::program::{Function, FunctionId, Program};

pub(super) struct CallGraph {
    pub callees: Vec<BTreeSet<FunctionId>>,
    /// The functions to analyse, in sets that call each other, callees first.
    pub groups: Vec<Vec<FunctionId>>,
    /// For each function that is called, the positions of the outputs that can affect a caller.
    pub wanted: BTreeMap<FunctionId, BTreeSet<usize>>,
    /// For each function that is unsupported or calls one that is, such a function.
    pub unsupported: BTreeMap<FunctionId, FunctionId>,
}

impl CallGraph {
    pub fn new(program: &Program, only: Option<FunctionId>) -> CallGraph {
        let called =
            |function: &Function| function.rules.iter().filter_map(|rule| Some(rule.call.as_ref()?.callee)).collect();
        let callees: Vec<BTreeSet<FunctionId>> = program.functions.iter().map(called).collect();
        let edges =
            callees.iter().enumerate().flat_map(|(caller, own)| own.iter().map(move |callee| (callee.index(), caller)));
        let groups = strongly_connected(callees.len(), edges).into_iter();
        let groups = groups.map(|members| members.into_iter().map(FunctionId::new).collect()).collect();
        let mut graph = CallGraph { callees, groups, wanted: BTreeMap::new(), unsupported: BTreeMap::new() };
        if let Some(root) = only {
            let needed = graph.reachable(root, |_| true);
            graph.groups.retain(|group| group.contains(&root) || needed.contains(&group[0]));
        }
        for group in &graph.groups {
            let is_unsupported = |id: &&FunctionId| program.functions[id.index()].unsupported.is_some();
            let mut callees = group.iter().flat_map(|id| &graph.callees[id.index()]);
            if let Some(&culprit) =
                group.iter().find(is_unsupported).or_else(|| callees.find_map(|id| graph.unsupported.get(id)))
            {
                graph.unsupported.extend(group.iter().map(|id| (*id, if is_unsupported(&id) { *id } else { culprit })));
            }
        }
        for group in graph.groups.iter().rev() {
            loop {
                let mut is_news = false;
                for id in group {
                    is_news |= want_results(&program.functions[id.index()], *id, &mut graph.wanted);
                }
                if !is_news || !graph.is_recursive(group) {
                    break;
                }
            }
        }
        graph
    }

    pub fn is_recursive(&self, group: &[FunctionId]) -> bool {
        group.len() > 1 || self.callees[group[0].index()].contains(&group[0])
    }

    /// The functions that a chain of calls leads to, through accepted ones only.
    pub fn reachable(&self, root: FunctionId, accept: impl Fn(&FunctionId) -> bool) -> BTreeSet<FunctionId> {
        let (mut reached, mut pending) = (BTreeSet::new(), vec![root]);
        while let Some(caller) = pending.pop() {
            pending.extend(
                self.callees[caller.index()].iter().filter(|callee| accept(callee) && reached.insert(**callee)),
            );
        }
        reached
    }
}

/// Notes the results that can reach a guard, a cost, an argument or a wanted output, and tells whether any is new.
fn want_results(function: &Function, id: FunctionId, wanted: &mut BTreeMap<FunctionId, BTreeSet<usize>>) -> bool {
    let mut sources: BTreeMap<Var, Vec<&Poly>> = BTreeMap::new();
    let mut pending: Vec<Var> = wanted.get(&id).into_iter().flatten().map(|at| function.outputs[*at]).collect();
    for rule in &function.rules {
        let atoms = rule.guard.iter().chain(rule.assumed.iter().map(|assumed| &assumed.1)).map(|atom| atom.poly());
        let read = atoms.chain(rule.cost.polys()).chain(rule.call.iter().flat_map(|call| &call.arguments));
        pending.extend(read.flat_map(Poly::occurrences));
        for (variable, value) in rule.targets().iter().flat_map(|target| &target.update) {
            sources.entry(*variable).or_default().push(value);
        }
    }
    let mut relevant = BTreeSet::new();
    while let Some(variable) = pending.pop() {
        if relevant.insert(variable) {
            pending.extend(sources.get(&variable).into_iter().flatten().flat_map(|value| value.occurrences()));
        }
    }
    let mut is_news = false;
    for call in function.rules.iter().filter_map(|rule| rule.call.as_ref()) {
        let outputs = wanted.entry(call.callee).or_default();
        for at in (0..call.results.len()).filter(|at| relevant.contains(&call.results[*at])) {
            is_news |= outputs.insert(at);
        }
    }
    is_news
}
