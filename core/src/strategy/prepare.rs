//! From a function without calls to the simplified graph that is analysed.

use crate::arithmetic::Var;
use crate::graph::{Chaining, Graph, System};
use crate::invariants::{Precision, strengthen_all};
use crate::options::{Options, Technique};
use crate::program::Function;
use crate::solver::{Budget, tidy};

const MOST_PRUNING_WORK: u64 = 30_000_000;

/// A graph in which type ranges have ruled out what they can, and are then forgotten so that no bound rests on them.
pub(crate) fn for_bounds(function: &Function, outputs: &[Var], options: &Options, budget: &Budget) -> Graph {
    let mut graph = Graph::new(function, outputs);
    graph.simplify(chaining(options), budget);
    if graph.transition_ids().all(|id| graph[id].limits.is_empty()) {
        return graph;
    }
    let mut limited = System::new(with_limits_as_guards(graph.clone()), options, budget);
    let allowance = budget.allow(MOST_PRUNING_WORK);
    strengthen_all(&mut limited, Precision::Octagons);
    drop(allowance);
    for id in graph.transition_ids().collect::<Vec<_>>() {
        graph[id].limits.clear();
        if !limited.graph.contains(id) {
            graph.remove(id);
        }
    }
    graph.simplify(chaining(options), budget);
    graph
}

/// A graph whose guards say all that is known, type ranges included.
pub(crate) fn with_ranges(function: &Function, outputs: &[Var], options: &Options, budget: &Budget) -> Graph {
    let mut graph = with_limits_as_guards(Graph::new(function, outputs));
    graph.simplify(chaining(options), budget);
    graph
}

pub(crate) fn chaining(options: &Options) -> Chaining {
    if options.uses(Technique::Chaining) { Chaining::MergePaths } else { Chaining::Off }
}

fn with_limits_as_guards(mut graph: Graph) -> Graph {
    for id in graph.transition_ids().collect::<Vec<_>>() {
        graph[id].guard = tidy(graph[id].condition());
        graph[id].limits.clear();
    }
    graph
}
