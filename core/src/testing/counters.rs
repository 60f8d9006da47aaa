//! Random programs are too small for the strategy to look for plain counters, so here they are sought directly.

use super::generator::random_program;
use super::{listing, seeds};
use crate::evidence::Audit;
use crate::graph::{Component, System};
use crate::options::Options;
use crate::solver::Budget;
use crate::strategy::prepare;
use crate::techniques::ranking::counter;

#[test]
fn every_counter_is_a_ranking_function() {
    let options = Options { recheck: true, ..Options::default() };
    let mut found = 0;
    for seed in seeds(80) {
        let (program, budget, audit) = (random_program(seed), Budget::new(&options), Audit::new(&options));
        let system = System::new(prepare::for_bounds(&program.functions[0], &[], &options, &budget), &options, &budget);
        for locations in system.graph.components(&system.graph.depth_first().order) {
            let inner = Component::new(&system.graph, locations).inner;
            for ranking in inner.iter().filter_map(|id| counter(&system, *id, &inner)) {
                audit.ranking(&system, &ranking);
                found += 1;
            }
        }
        let refuted = audit.outcome().expect("it was asked for").refuted;
        assert!(refuted.is_empty(), "LOOPBOUND_SEED={seed}: {refuted:?}\n{}", listing(&program));
    }
    assert!(seeds(80).count() < 80 || found >= 20, "only {found} counters were found");
}
