//! Evidence in words and formulas, with the source's names.

use std::collections::{BTreeMap, BTreeSet};

use crate::arithmetic::{Bound, Poly};
use crate::bounds::{Bounds, Evidence, Fact, FactId};
use crate::graph::{Graph, System, Transition, TransitionId};
use crate::program::{Function, LocationId, LoopId};
use crate::result::ProofStep;
use crate::techniques::drift::Drift;
use crate::techniques::ranking::{Ranking, Shape, Share, Sharing};
use crate::techniques::twn::TwnProof;

/// Longer lists of steps are cut short.
const MOST_NAMED: usize = 4;

#[derive(Clone, Copy)]
pub(crate) struct Narrator<'a>(pub &'a Function);

impl Narrator<'_> {
    pub fn name_loop(&self, id: LoopId) -> String {
        let source_loop = &self.0.loops[id.index()];
        let owner = source_loop.callee.as_ref().map(|callee| format!(" of {callee}()")).unwrap_or_default();
        match source_loop.position.line {
            0 => format!("the loop{owner} at {}", self.0.locations[source_loop.head.index()]),
            line => format!("the loop{owner} at line {line}"),
        }
    }

    /// The facts behind the bounds of these transitions, each after those that it rests on.
    pub fn runtimes(&self, system: &System, bounds: &Bounds, transitions: &[TransitionId]) -> Vec<ProofStep> {
        let mut pending: Vec<FactId> = transitions.iter().filter_map(|id| bounds.best_fact(*id)).collect();
        let mut needed = BTreeSet::new();
        while let Some(id) = pending.pop() {
            if needed.insert(id) {
                pending.extend(bounds.fact(id).charges.iter().filter_map(|charge| charge.count));
                if let Evidence::Copies(original) = bounds.fact(id).evidence {
                    pending.push(original);
                }
            }
        }
        needed.into_iter().filter_map(|id| self.fact(system, bounds, bounds.fact(id))).collect()
    }

    pub fn fact(&self, system: &System, bounds: &Bounds, fact: &Fact) -> Option<ProofStep> {
        let graph = &system.graph;
        let show = |bound: &Bound| bound.display(&|variable| graph.name(variable));
        let mut summary = format!("at most {} in all", show(&fact.bound));
        let mut details = match &fact.evidence {
            Evidence::Once | Evidence::Copies(_) => return None,
            Evidence::Predecessors(_) => vec!["each follows one of the steps below".into()],
            Evidence::Twn(proof) => self.closed_forms(graph, proof),
            Evidence::Ranking(ranking) => {
                if let Shape::Paying(amount) = &ranking.shape {
                    summary = format!("the costs {} add up to at most {}", text(graph, amount), show(&fact.bound));
                }
                self.ranking(graph, ranking)
            }
        };
        for charge in fact.charges.iter().filter(|charge| !charge.amount.is_zero()) {
            let times = match charge.count.map_or("?".into(), |id| show(&bounds.fact(id).bound)) {
                count if count == "1" => "once".into(),
                count => format!("at most {count} times"),
            };
            let step = self.name_step(graph, &graph[charge.transition]);
            details.push(format!("{step} is taken {times} and allows {}", show(&charge.amount)));
            let sizes = charge.sizes.iter().filter(|(poly, size)| Bound::positive_part(poly) != *size);
            details.extend(sizes.map(|(poly, size)| format!("size there: {} <= {}", text(graph, poly), show(size))));
        }
        Some(self.step(graph, &fact.counted, &summary, details))
    }

    pub fn share(&self, graph: &Graph, share: &Share) -> ProofStep {
        let extent =
            if share.sharing == Sharing::Spent { "in the whole recursion" } else { "on each level of the recursion" };
        let (amount, fork) = (text(graph, &share.amount), &graph[share.fork].name);
        let claim =
            format!("The sum of {amount} at {fork} {extent} is at most a quantity that the calls divide among them.");
        let functions = share.functions.iter().map(|(location, function)| (*location, text(graph, function))).collect();
        ProofStep { loops: Vec::new(), claim, details: per_location(graph, "share", &functions) }
    }

    pub fn finite_by_ranking(&self, system: &System, ranking: &Ranking) -> ProofStep {
        self.step(&system.graph, &ranking.counted, "only finitely many in a row", self.ranking(&system.graph, ranking))
    }

    pub fn finite_by_closed_form(&self, system: &System, proof: &TwnProof) -> ProofStep {
        self.step(
            &system.graph,
            &proof.cycle.scope(),
            "only finitely many in a row",
            self.closed_forms(&system.graph, proof),
        )
    }

    pub fn drift(&self, system: &System, drift: &Drift) -> ProofStep {
        let graph = &system.graph;
        let functions = drift.functions.iter().map(|(location, function)| (*location, text(graph, function))).collect();
        let summary = "either finitely many, or a value that never rises ends up as low as we like; both cases follow";
        self.step(graph, &drift.falling, summary, per_location(graph, "falling value", &functions))
    }

    fn step(&self, graph: &Graph, counted: &BTreeSet<TransitionId>, summary: &str, details: Vec<String>) -> ProofStep {
        let loops: BTreeSet<LoopId> = counted.iter().flat_map(|id| graph[*id].rounds.keys().copied()).collect();
        let subject = if loops.is_empty() {
            format!("Uses of {}", listed(counted.iter().map(|id| self.name_step(graph, &graph[*id])).collect()))
        } else {
            format!("Rounds of {}", listed(loops.iter().map(|id| self.name_loop(*id)).collect()))
        };
        ProofStep { loops: loops.into_iter().collect(), claim: format!("{subject}: {summary}."), details }
    }

    fn name_step(&self, graph: &Graph, transition: &Transition) -> String {
        format!("the step from {} to {}", graph[transition.source].name, graph[transition.target].name)
    }

    fn ranking(&self, graph: &Graph, ranking: &Ranking) -> Vec<String> {
        let (label, rule) = match &ranking.shape {
            Shape::Linear => {
                ("ranking function", "it is at least 1 before each of them and falls by at least 1".into())
            }
            Shape::Paying(_) => ("ranking function", "it covers each cost and falls by it".into()),
            Shape::Phases(_) => {
                ("phases", "each falls once those before it are negative, and the last stays >= 0".into())
            }
            Shape::Shrinking(factor) => {
                ("ranking function", format!("it is at least 1 and is divided by {factor} each time"))
            }
            Shape::Growing(factor) => {
                ("counter, limit", format!("the counter is multiplied by {factor} and stays within 1 and the limit"))
            }
        };
        let tuple =
            |functions: &[Poly]| functions.iter().map(|function| text(graph, function)).collect::<Vec<_>>().join(", ");
        let functions = ranking.functions.iter().map(|(location, functions)| (*location, tuple(functions))).collect();
        let mut details = per_location(graph, label, &functions);
        details.push(rule);
        details.extend(invariants(graph, ranking.functions.keys().copied()));
        details
    }

    fn closed_forms(&self, graph: &Graph, proof: &TwnProof) -> Vec<String> {
        let mut details = Vec::new();
        for (atom, form, period) in
            proof.entries.values().flat_map(|entry| entry.atoms.iter().map(|(a, f)| (a, f, entry.period)))
        {
            let terms = form.terms.iter().rev().map(|term| {
                let power = [String::new(), "*k".into()]
                    .get(term.power as usize)
                    .cloned()
                    .unwrap_or(format!("*k^{}", term.power));
                let base = if term.base.is_one() { String::new() } else { format!("*{}^k", term.base) };
                format!("({}){power}{base}", text(graph, &term.coefficient))
            });
            let sum = Some(terms.collect::<Vec<_>>().join(" + ")).filter(|sum| !sum.is_empty()).unwrap_or("0".into());
            let rounds = if period == 1 { "k".into() } else { format!("{period}*k") };
            let line =
                format!("{} must stay positive; after {rounds} rounds it is {sum}", text(graph, &atom.poly().plus(1)));
            if !details.contains(&line) {
                details.push(line);
            }
        }
        details.push("from no state on entry does the guard hold for all large k".into());
        details.extend(invariants(graph, proof.cycle.steps.iter().map(|step| step.source)));
        details
    }
}

fn text(graph: &Graph, poly: &Poly) -> String {
    poly.display(&|variable| graph.name(variable))
}

/// One line if all locations agree, else one for each.
fn per_location(graph: &Graph, label: &str, values: &BTreeMap<LocationId, String>) -> Vec<String> {
    match values.values().collect::<BTreeSet<_>>().into_iter().collect::<Vec<_>>()[..] {
        [common] => vec![format!("{label}: {common}")],
        _ => values.iter().map(|(location, value)| format!("{label} at {}: {value}", graph[*location].name)).collect(),
    }
}

fn invariants(graph: &Graph, locations: impl Iterator<Item = LocationId>) -> Vec<String> {
    let line = |location: LocationId| {
        let atoms: Vec<_> = graph[location].invariant.iter().map(|atom| atom.display(&|v| graph.name(v))).collect();
        (!atoms.is_empty()).then(|| format!("invariant at {}: {}", graph[location].name, atoms.join(", ")))
    };
    locations.filter_map(line).collect()
}

fn listed(names: BTreeSet<String>) -> String {
    let mut names: Vec<String> = names.into_iter().collect();
    if names.len() > MOST_NAMED {
        let rest = names.split_off(MOST_NAMED - 1).len();
        names.push(format!("{rest} more"));
    }
    match names.pop() {
        Some(last) if !names.is_empty() => format!("{} and {last}", names.join(", ")),
        last => last.unwrap_or_default(),
    }
}
