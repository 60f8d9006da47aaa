//! Re-checks evidence with Z3. Each obligation is stated afresh from the definition; nothing here uses the simplex or
//! the searches.
//!
//! Checked: invariants and the transitions that they rule out, ranking functions and shares, that no entry of a
//! subprogram is overlooked, local size bounds and potentials, closed forms and the termination that follows from them,
//! and that a refinement loses no step. Trusted: the simplification of the graph, and the arithmetic that combines
//! the checked facts into bounds.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};

use crate::arithmetic::{Atom, Int, Poly, Rational, Var};
use crate::bounds::{Claim, Evidence, Fact};
use crate::graph::{Component, System, TransitionId};
use crate::options::Options;
use crate::result::Recheck;
use crate::solver::{Budget, Formula, Verdict, smt};
use crate::techniques::closed_form::ClosedForm;
use crate::techniques::drift::Drift;
use crate::techniques::ranking::{Ranking, Shape, Share, Sharing};
use crate::techniques::refinement::Refined;
use crate::techniques::twn::TwnProof;

/// Does nothing unless the options ask for a re-check. Its work is not charged to the analysis.
#[derive(Default)]
pub(crate) struct Audit(Option<(Budget, RefCell<Recheck>)>);

impl Audit {
    pub fn new(options: &Options) -> Audit {
        Audit(options.recheck.then(|| (Budget::new(options), RefCell::default())))
    }

    pub fn outcome(&self) -> Option<Recheck> {
        self.0.as_ref().map(|(_, outcome)| outcome.borrow().clone())
    }

    /// Takes the component as it was before transitions were removed.
    pub fn invariants(&self, system: &System, component: &Component) {
        let graph = &system.graph;
        for id in self.each(component.entries.iter().chain(&component.inner)) {
            let after = graph[graph[id].target].invariant.iter().map(|atom| graph[id].pull_back(atom.poly()));
            self.implied(system, id, non_negative(after), "keeps the invariant");
        }
        // Without entries, nothing needs showing.
        let all = component.inner.iter().chain(&component.exits).filter(|_| !component.entries.is_empty());
        for id in self.each(all.filter(|id| !graph.contains(**id))) {
            self.implied(system, id, Formula::Or(Vec::new()), "is never taken");
        }
    }

    pub fn fact(&self, system: &System, fact: &Fact) {
        let charged: BTreeSet<_> = fact.charges.iter().map(|charge| charge.transition).collect();
        match &fact.evidence {
            Evidence::Once | Evidence::Copies(_) => {}
            Evidence::Predecessors(passed) => {
                self.entries(system, &passed.union(&fact.counted).copied().collect(), &charged)
            }
            Evidence::Ranking(ranking) => {
                self.ranking(system, ranking);
                self.entries(system, &ranking.scope, &charged);
            }
            Evidence::Twn(proof) => self.twn(system, proof),
        }
    }

    pub fn ranking(&self, system: &System, ranking: &Ranking) {
        for id in self.each(ranking.scope.difference(&ranking.raising)) {
            let transition = &system.graph[id];
            let old = &ranking.functions[&transition.source];
            let new: Vec<Poly> =
                ranking.functions[&transition.target].iter().map(|f| transition.pull_back(f)).collect();
            let fall = |at: usize| &old[at] - &new[at];
            let level = || non_negative((0..old.len()).map(fall));
            let phase = |at: usize| fall(at).plus(-1) + if at == 0 { Poly::ZERO } else { old[at - 1].clone() };
            let advance = || non_negative((0..old.len()).map(phase));
            let goal = match (&ranking.shape, ranking.counted.contains(&id)) {
                (Shape::Linear, true) => non_negative([fall(0).plus(-1), old[0].plus(-1)]),
                (Shape::Paying(amount), true) => non_negative([fall(0), fall(0) - amount, &old[0] - amount]),
                (Shape::Shrinking(factor), true) => non_negative([&old[0] - new[0].scaled(factor), old[0].plus(-1)]),
                (Shape::Growing(factor), true) => {
                    non_negative([&new[0] - old[0].scaled(factor), old[0].plus(-1), &old[1] - &old[0], fall(1)])
                }
                (Shape::Growing(_), false) => non_negative([-fall(0), fall(1)]),
                (Shape::Phases(depth), true) => Formula::And(vec![advance(), non_negative([old[depth - 1].clone()])]),
                (Shape::Phases(_), false) => Formula::Or(vec![level(), advance()]),
                (_, false) => level(),
            };
            self.implied(system, id, goal, "fits the ranking function");
        }
    }

    pub fn claim(&self, system: &System, claim: &Claim) {
        match claim {
            Claim::NonNegative(id, poly) => {
                self.implied(system, *id, non_negative([poly.clone()]), "has its size bound")
            }
            Claim::Potential(potential, id, poly) => {
                self.ranking(system, potential);
                let room = system.graph[*id].pull_back(&(&potential.functions[&system.graph[*id].target][0] - poly));
                self.implied(system, *id, non_negative([room]), "stays below the potential");
            }
        }
    }

    pub fn share(&self, system: &System, component: &Component, share: &Share) {
        let graph = &system.graph;
        let after = |id: &TransitionId| graph[*id].pull_back(&share.functions[&graph[*id].target]);
        for id in self.each(&component.inner) {
            let source = graph[id].source;
            let mut claims: Vec<Poly> = match graph[source].is_fork {
                true => component.branches(graph, source).iter().map(after).collect(),
                false => vec![after(&id)],
            };
            let mut sums = Vec::new();
            if source == share.fork {
                if share.sharing == Sharing::Spent { &mut claims } else { &mut sums }.push(share.amount.clone());
            }
            let subsets = claims.iter().fold(Vec::new(), |sums: Vec<Poly>, claim| {
                sums.iter().flat_map(|sum| [sum.clone(), sum + claim]).chain([claim.clone()]).collect()
            });
            let rooms = sums.iter().chain(&subsets).map(|sum| &share.functions[&source] - sum);
            self.implied(system, id, non_negative(rooms), "keeps within its share");
        }
    }

    pub fn drift(&self, system: &System, set: &[TransitionId], drift: &Drift) {
        for id in self.each(set) {
            let transition = &system.graph[id];
            let fall =
                &drift.functions[&transition.source] - transition.pull_back(&drift.functions[&transition.target]);
            let least = i32::from(drift.falling.contains(&id));
            self.implied(system, id, non_negative([fall.plus(-least)]), "lowers the drifting value");
        }
    }

    pub fn refinement(&self, system: &System, component: &Component, refined: &Refined) {
        let graph = &system.graph;
        for (version, original) in refined.locations.iter().zip(&refined.originals) {
            for id in self.each(component.inner.iter().filter(|id| graph[**id].source == *original)) {
                let copies =
                    refined.copies.get(&id).into_iter().flatten().filter(|copy| graph[**copy].source == *version);
                let mut cases: Vec<_> = copies.map(|copy| Formula::all(graph[*copy].guard.clone())).collect();
                cases.push(Formula::all(graph[*version].invariant.clone()).negated());
                self.implied(system, id, Formula::Or(cases), "has a refined copy");
            }
        }
    }

    pub fn twn(&self, system: &System, proof: &TwnProof) {
        let (cycle, graph) = (&proof.cycle, &system.graph);
        self.entries(system, &cycle.scope(), &proof.entries.keys().copied().collect());
        for id in self.each(proof.entries.keys()) {
            let entry = &proof.entries[&id];
            let (from, steps) = (cycle.position(graph[id].target), entry.period * cycle.steps.len());
            let round = |poly: &Poly| cycle.pull_back(poly, from, steps);
            let are_right = entry.atoms.iter().all(|(atom, form)| is_closed_form(&atom.poly().plus(1), form, &round));
            self.implied(
                system,
                id,
                if are_right { Formula::all([]) } else { Formula::Or(Vec::new()) },
                "has its closed forms",
            );
            let guard = cycle.guard(system, from, steps);
            let in_the_end = guard.map(&mut |atom| {
                let terms = entry.atoms.get(atom).map(|form| &form.terms);
                terms.map_or(Formula::all([]), |terms| {
                    terms.iter().fold(Formula::Or(Vec::new()), |lower, term| {
                        let is_tied = Formula::And(vec![non_negative([term.coefficient.clone()]), lower]);
                        Formula::Or(vec![Formula::Atom(Atom::positive(&term.coefficient)), is_tied])
                    })
                })
            });
            let endless =
                Formula::And(vec![guard, in_the_end]).map(&mut |atom| non_negative([graph[id].pull_back(atom.poly())]));
            self.implied(system, id, endless.negated(), "enters a cycle that is left");
        }
    }

    /// Only the scope's own transitions and the known entries can come directly before one of the scope.
    fn entries(&self, system: &System, scope: &BTreeSet<TransitionId>, known: &BTreeSet<TransitionId>) {
        let graph = &system.graph;
        for later in self.each(scope) {
            if graph[later].source == graph.start {
                self.implied(system, later, Formula::Or(Vec::new()), "is charged for the stay that it begins");
            }
            for earlier in
                graph[graph[later].source].incoming.iter().filter(|id| !scope.contains(id) && !known.contains(id))
            {
                let follows = Formula::all(graph[*earlier].precondition(&graph[later].guard));
                self.implied(system, *earlier, follows.negated(), "is no entry");
            }
        }
    }

    fn each<'a>(&self, ids: impl IntoIterator<Item = &'a TransitionId>) -> Vec<TransitionId> {
        if self.0.is_some() { ids.into_iter().copied().collect() } else { Vec::new() }
    }

    /// The goal holds whenever the transition is taken.
    pub fn implied(&self, system: &System, id: TransitionId, goal: Formula, what: &str) {
        let graph = &system.graph;
        let statement =
            || format!("the step from {} to {} {what}", graph[graph[id].source].name, graph[graph[id].target].name);
        if self.0.is_some() {
            self.follows(system.premises(id), goal, statement);
        }
    }

    /// The goal holds wherever the premises do.
    pub fn follows(&self, premises: impl IntoIterator<Item = Atom>, goal: Formula, statement: impl Fn() -> String) {
        let Some((budget, outcome)) = &self.0 else { return };
        let verdict = match goal == Formula::all([]) {
            true => Verdict::Unsatisfiable,
            false => {
                let counterexample = Formula::And(vec![Formula::all(premises), goal.negated()]);
                smt::decide(&counterexample, smt::Effort::Thorough, budget)
            }
        };
        let mut outcome = outcome.borrow_mut();
        match verdict {
            Verdict::Unsatisfiable => outcome.confirmed += 1,
            Verdict::Satisfiable(_) => outcome.refuted.push(statement()),
            Verdict::Unknown => outcome.undecided.push(statement()),
        }
    }
}

fn non_negative(polys: impl IntoIterator<Item = Poly>) -> Formula {
    Formula::all(polys.into_iter().map(Atom::non_negative))
}

/// By induction: the form is right at first, and its value for n + 1 is its value for n after one round.
fn is_closed_form(poly: &Poly, form: &ClosedForm, round: &dyn Fn(&Poly) -> Option<Poly>) -> bool {
    let (first, n) = (form.valid_from, Poly::var(Var::temporary(0)));
    let mut at_first = Poly::ZERO;
    let mut differences: BTreeMap<&Int, Poly> = BTreeMap::new();
    for term in &form.terms {
        let Some(later) = round(&term.coefficient) else { return false };
        at_first +=
            &term.coefficient.scaled(&Rational::from(Int::from(first).pow(term.power) * term.base.pow(first as u32)));
        let next = (&term.coefficient * n.plus(1).pow(term.power)).scaled(&term.base.clone().into());
        *differences.entry(&term.base).or_default() += &(next - later * n.pow(term.power));
    }
    (0..first).try_fold(poly.clone(), |value, _| round(&value)) == Some(at_first)
        && differences.values().all(Poly::is_zero)
}
