//! The analysis of one function whose callees are done.
//!
//! Few functions of a real program have a bound in terms of their inputs alone, and one open loop must not hide a
//! quadratic nest beside it. So what has no bound is taken out, step by step, until the rest has one.

use std::collections::BTreeSet;

use loopbound_core::{Bound, Function, FunctionId, Var};

use super::engine::{Answer, Effort, order_text};
use super::flat::{Callee, Flat, Site};
use super::{Studied, Survey, formula, shape};
use crate::check::facts::{Chain, Estimate, Facts, Gap, Hang, Link, LinkKind, Place, Summary};
use crate::check::order::Order;

/// Larger recursions get no bound.
const MOST_RECURSIVE_RULES: usize = 150;
const MOST_RECURSIVE_FUNCTIONS: usize = 3;
/// A finding is looked at again with the bodies of its callees, up to this many rules.
const MOST_CALLEE_RULES: usize = 400;
/// The costs of this many calls are found apart; the others are estimated.
const MOST_SEPARATED_SITES: usize = 8;
/// After this many simplifications, all that still lacks a bound goes at once.
const GENTLE_ROUNDS: usize = 3;

pub(super) struct Study<'a> {
    survey: &'a Survey<'a>,
    id: usize,
    /// The functions that call each other, this one included.
    group: &'a [usize],
    source: &'a Function,
    flat: Flat,
    bodies: Vec<BTreeSet<usize>>,
    facts: Facts,
}

impl<'a> Study<'a> {
    pub fn run(survey: &'a Survey<'a>, id: usize, group: &'a [usize]) -> Studied {
        let source = survey.function(id);
        let flat = flatten(survey, id, group, &[]);
        let bodies = shape::loop_bodies(&flat.function);
        let mut study = Study { survey, id, group, source, flat, bodies, facts: Facts::default() };
        let own = source.loops.iter().filter(|inner| inner.callee.is_none());
        study.facts.loops = own.map(|inner| inner.position.into()).collect();
        for (place, subject) in study.flat.unknown_code.clone() {
            study.add_gap(place, None, subject, None);
        }
        let cost = match &source.unsupported {
            Some(reason) => {
                study.add_gap(source.position.into(), None, "its body".into(), Some(reason.clone()));
                Bound::ZERO
            }
            None => study.bound(),
        };
        study.finish(&cost)
    }

    fn bound(&mut self) -> Bound {
        let recursion = self.bound_recursion();
        let answer = if self.flat.is_constant() { None } else { self.bound_loops() };
        let answer = answer.map(|answer| self.look_again(answer));
        answer.iter().for_each(|answer| self.add_chains(answer));
        let Some(answer) = recursion.or(answer) else { return Bound::ZERO };
        let Some((estimate, bound)) = &answer.cost else { return Bound::ZERO };
        self.facts.cost = proved(estimate, answer.lower);
        formula::read(bound)
    }

    fn ask(&self, effort: Effort) -> Answer {
        self.survey.engine.ask(vec![self.flat.with_all_costs()], effort)
    }

    /// With the calls among these functions left as they are. The first is this one.
    fn ask_with(&self, kept: &[usize], effort: Effort) -> Answer {
        let functions = kept.iter().map(|&id| flatten(self.survey, id, self.group, kept).with_all_costs());
        self.survey.engine.ask(functions.collect(), effort)
    }

    fn bound_recursion(&mut self) -> Option<Answer> {
        let calls =
            self.source.rules.iter().filter_map(|rule| Some((rule.position, rule.call.as_ref()?.callee.index())));
        let (position, callee) = calls.into_iter().find(|(_, callee)| self.group.contains(callee))?;
        let (place, callee) = (Place::from(position), self.survey.function(callee).name.clone());
        let rules: usize = self.group.iter().map(|&id| self.survey.function(id).rules.len()).sum();
        let mut kept = self.group.to_vec();
        kept.sort_by_key(|&id| id != self.id);
        let is_small = kept.len() <= MOST_RECURSIVE_FUNCTIONS && rules <= MOST_RECURSIVE_RULES;
        let mut answer = is_small.then(|| self.ask_with(&kept, Effort::Quick));
        if let Some(answer) = answer.as_mut().filter(|answer| answer.order() > Some(Order::LINEAR)) {
            answer.absorb(self.ask_with(&kept, Effort::Thorough));
        }
        let cost = answer.as_ref().and_then(|answer| Some(proved(&answer.cost.as_ref()?.0, answer.lower)));
        // A walk of a tree is exponential in its depth, which is all that is known of it.
        let Some(cost) = cost.filter(|cost| !cost.order.is_exponential() || cost.is_proved) else {
            self.add_gap(place, None, format!("the recursion through {callee}"), None);
            return None;
        };
        let link = Link {
            place,
            kind: LinkKind::Recursion(callee),
            total: cost.order,
            text: cost.text.clone(),
            is_each: false,
        };
        self.facts.chains.push(Chain { cost, links: vec![link] });
        answer
    }

    /// An answer with a bound on the cost of all that is left in `flat`.
    fn bound_loops(&mut self) -> Option<Answer> {
        let mut answer = self.ask(Effort::First);
        self.note_hang(&answer);
        let mut cut = BTreeSet::new();
        for round in 0.. {
            if answer.cost.is_some() {
                break;
            } else if self.survey.engine.limit.is_reached() {
                return None;
            }
            let is_open = |index: &usize| answer.loops[*index].rounds.is_none() && !cut.contains(index);
            let open: BTreeSet<usize> = (0..answer.loops.len()).filter(is_open).collect();
            let is_outermost =
                |index| shape::nest(self.source, Some(index)).iter().find(|it| open.contains(it)) == Some(&index);
            let is_new = round == 0 && self.flat.name_local_values();
            let goes = |&index: &usize| {
                answer.loops[index].per_entry.is_none() || round >= GENTLE_ROUNDS || (!is_new && is_outermost(index))
            };
            let going: BTreeSet<usize> = open.iter().copied().filter(goes).collect();
            if going.is_empty() && !is_new && !self.drop_sites(round >= GENTLE_ROUNDS) {
                self.add_gap(self.source.position.into(), None, "its cost".into(), None);
                return Some(answer);
            }
            for &index in &going {
                let inner = &answer.loops[index];
                let each =
                    inner.per_entry.as_ref().map(|order| format!("it takes {order} rounds each time it is entered"));
                let reason = each.or(inner.reason.clone());
                let (place, subject) = (self.source.loops[index].position.into(), self.name_loop(index));
                self.add_gap(place, Some(index), subject, reason);
            }
            if !going.is_empty() {
                self.flat.cut(&going);
                self.flat.name_local_values();
                cut.extend(going);
            }
            if self.flat.is_constant() {
                return None;
            }
            answer = self.ask(Effort::Quick);
        }
        Some(answer)
    }

    /// Leaves out the calls whose costs have no bound, or all. Tells whether there was any.
    fn drop_sites(&mut self, drops_all: bool) -> bool {
        let sites = std::mem::take(&mut self.flat.sites);
        let is_bounded = |site: &Site| {
            let is_worth_asking = !drops_all && (2..=MOST_SEPARATED_SITES).contains(&sites.len());
            is_worth_asking && self.survey.engine.ask(vec![self.flat.with_cost_of(site)], Effort::Quick).cost.is_some()
        };
        let (mut kept, mut dropped): (Vec<_>, Vec<_>) = sites.iter().cloned().partition(is_bounded);
        if dropped.is_empty() {
            std::mem::swap(&mut kept, &mut dropped);
        }
        for site in &dropped {
            let callee = if let LinkKind::Call(name) = &site.kind { format!(" of {name}") } else { String::new() };
            let reason = format!("it takes {} steps each time", self.site_text(site));
            self.add_gap(site.place, None, format!("the call{callee} at line {}", site.place.line), Some(reason));
        }
        self.flat.sites = kept;
        !dropped.is_empty()
    }

    /// Spends more on what is above linear: to lower the bound, or else to prove it.
    fn look_again(&self, mut answer: Answer) -> Answer {
        let is_doubtful = |answer: &Answer| {
            answer.order().is_some_and(|order| order > Order::LINEAR && !order.is_reached_by(answer.lower))
        };
        if is_doubtful(&answer) {
            answer.absorb(self.ask(Effort::Thorough));
        }
        let kept = self.with_near_callees();
        if is_doubtful(&answer) && kept.len() > 1 && self.facts.gaps.is_empty() {
            answer.absorb(self.ask_with(&kept, Effort::Thorough));
        }
        answer
    }

    /// This function and as many callees as fit, the nearest first.
    fn with_near_callees(&self) -> Vec<usize> {
        let (mut kept, mut next, mut rules) = (vec![self.id], 0, 0);
        while let Some(&caller) = kept.get(next) {
            for callee in self.survey.callees(caller) {
                let size = self.survey.function(callee).rules.len();
                let is_plain = !self.group.contains(&callee) && self.survey.is_whole(callee);
                if is_plain && !kept.contains(&callee) && rules + size <= MOST_CALLEE_RULES {
                    rules += size;
                    kept.push(callee);
                }
            }
            next += 1;
        }
        kept
    }

    fn add_chains(&mut self, answer: &Answer) {
        let rounds = |index: usize| answer.loops[index].rounds.clone().unwrap_or_default();
        let links = |innermost| -> Vec<Link> {
            let link = |index: usize| {
                let (inner, Estimate { order, text, .. }) = (&self.source.loops[index], rounds(index));
                let kind = inner.callee.clone().map_or(LinkKind::Loop(index), LinkKind::LoopOf);
                Link { place: inner.position.into(), kind, total: order, text, is_each: false }
            };
            shape::nest(self.source, innermost).into_iter().map(link).collect()
        };
        let mut chains: Vec<Chain> = (0..answer.loops.len())
            .map(|index| Chain { cost: proved(&rounds(index), answer.loops[index].lower), links: links(Some(index)) })
            .collect();
        let whole = answer.cost.as_ref().map(|cost| cost.0.clone()).unwrap_or_default();
        let is_explained = chains.iter().any(|chain| chain.cost.order >= whole.order);
        let mut separated = 0;
        for site in &self.flat.sites {
            let mut links = links(self.innermost_loop(site));
            let each = site.costs.iter().map(|cost| Order::of(&cost.1)).max().unwrap_or_default();
            let product = links.last().map_or(each, |link| link.total.times(each));
            let mut cost = Estimate { order: product.min(whole.order), ..whole.clone() };
            if self.flat.sites.len() == 1 && !is_explained {
                cost = whole.clone();
            } else if whole.order > Order::LINEAR && separated < MOST_SEPARATED_SITES {
                separated += 1;
                let apart = self.survey.engine.ask(vec![self.flat.with_cost_of(site)], Effort::Quick).cost;
                cost = apart.map_or(cost, |apart| if apart.0.order <= whole.order { apart.0 } else { whole.clone() });
            }
            links.push(Link {
                place: site.place,
                kind: site.kind.clone(),
                total: cost.order,
                text: self.site_text(site),
                is_each: true,
            });
            chains.push(Chain { cost, links });
        }
        // A lower bound on the whole is one on its only dearest part.
        let mut dearest = chains.iter_mut().filter(|chain| chain.cost.order == whole.order);
        if let (Some(only), None) = (dearest.next(), dearest.next()) {
            only.cost.is_proved |= whole.order.is_reached_by(answer.lower);
        }
        self.facts.chains.extend(chains.into_iter().filter(|chain| chain.cost.order > Order::CONSTANT));
    }

    fn site_text(&self, site: &Site) -> String {
        order_text(&self.flat.function, &site.costs.iter().fold(Bound::ZERO, |sum, cost| sum.plus(&cost.1)))
    }

    fn innermost_loop(&self, site: &Site) -> Option<usize> {
        let rules = || site.costs.iter().map(|cost| &self.flat.function.rules[cost.0]);
        let holds = |body: &BTreeSet<usize>| {
            rules().any(|rule| body.contains(&rule.source.index()) && body.contains(&shape::target(rule)))
        };
        let around = (0..self.bodies.len()).filter(|&index| holds(&self.bodies[index]));
        around.max_by_key(|&index| shape::nest(self.source, Some(index)).len())
    }

    fn name_loop(&self, index: usize) -> String {
        let inner = &self.source.loops[index];
        inner
            .callee
            .as_ref()
            .map_or(format!("the loop at line {}", inner.position.line), |it| format!("a loop of {it}"))
    }

    /// The loops of inlined callees are reported where they are written.
    fn add_gap(&mut self, place: Place, open_loop: Option<usize>, subject: String, reason: Option<String>) {
        let is_own = |index: &usize| *index < self.facts.loops.len();
        let loops = shape::nest(self.source, open_loop).into_iter().filter(is_own).collect();
        let is_loop = open_loop.as_ref().is_some_and(is_own);
        self.facts.gaps.push(Gap { place, loops, is_loop, subject, reason });
    }

    fn note_hang(&mut self, answer: &Answer) {
        let Some((ordinal, inputs)) = answer.hang.clone().filter(|hang| hang.0 < self.facts.loops.len()) else {
            return;
        };
        let body = &self.bodies[ordinal];
        let mut steps = self.source.rules.iter().filter(|rule| body.contains(&rule.source.index()));
        let has_no_exit = steps.all(|rule| rule.guard.is_empty() && body.contains(&shape::target(rule)));
        self.facts.hang = Some(Hang { ordinal, loops: shape::nest(self.source, Some(ordinal)), inputs, has_no_exit });
    }

    /// Callers get the part of the cost that depends only on what they can know.
    fn finish(mut self, cost: &Bound) -> Studied {
        let position = |variable: Var| self.source.inputs.iter().position(|input| *input == variable);
        let cost = super::renumbered(cost, position);
        let mut interface = self.survey.linked.interfaces[self.id].clone();
        let is_known = |input: &usize| interface.sizes[*input].is_some();
        let used: Vec<usize> = cost.variables().into_iter().map(Var::index).filter(is_known).collect();
        let shared = super::renumbered(&cost, |variable| used.iter().position(|&input| input == variable.index()));
        interface.sizes = used.iter().map(|&input| interface.sizes[input].clone()).collect();
        let shared = shared.as_constant().is_none().then(|| formula::write(&shared));
        self.facts.summary = Summary { interface, cost: shared };
        Studied { facts: self.facts, cost }
    }
}

fn proved(estimate: &Estimate, lower: u32) -> Estimate {
    Estimate { is_proved: estimate.order.is_reached_by(lower), ..estimate.clone() }
}

/// Calls within the group cost nothing unless they are kept.
fn flatten(survey: &Survey, id: usize, group: &[usize], kept: &[usize]) -> Flat {
    Flat::new(survey.function(id), &|callee: FunctionId| {
        let callee = callee.index();
        kept.iter().position(|&other| other == callee).map(Callee::Kept).unwrap_or_else(|| {
            let cost = if group.contains(&callee) { Bound::ZERO } else { survey.cost_of(callee) };
            Callee::Replaced(survey.function(callee).name.clone(), cost)
        })
    })
}
