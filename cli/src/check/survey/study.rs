//! The analysis of one function whose callees are done.
//!
//! Few functions of a real program have a bound in terms of their inputs alone, and one open loop must not hide a
//! quadratic nest beside it. So what has no bound is taken out, step by step, until the rest has one.

use std::collections::BTreeSet;

use loopbound_core::{Bound, Function, FunctionId, Poly, Var};
use loopbound_frontend::unit::Size;

use super::engine::{Answer, Effort, order_text};
use super::flat::{Callee, Flat, Site, Trust};
use super::{Studied, Survey, endless, formula, shape};
use crate::check::facts::{Chain, Estimate, Facts, Gap, Link, LinkKind, Place, Summary};
use crate::check::order::Order;

/// Larger recursions get no bound.
const MOST_RECURSIVE_RULES: usize = 150;
const MOST_RECURSIVE_FUNCTIONS: usize = 3;
/// A finding is looked at again with the bodies of its callees, up to this many rules.
const MOST_CALLEE_RULES: usize = 100;
/// The costs of this many calls are found apart; the others are estimated.
const MOST_SEPARATED_SITES: usize = 8;
const MOST_LOOP_RULES: usize = 400;
/// In a small function, the loops without a bound go one by one for this many rounds.
const GENTLE_ROUNDS: usize = 2;
const MOST_GENTLE_RULES: usize = 100;
/// Then the outermost go for this many, and then all that still lacks a bound.
const OUTERMOST_ROUNDS: usize = 2;

pub(super) struct Study<'a> {
    survey: &'a Survey<'a>,
    id: usize,
    /// The functions that call each other, this one included.
    group: &'a [usize],
    source: &'a Function,
    trust: Trust,
    flat: Flat,
    bodies: Vec<BTreeSet<usize>>,
    /// The loops that were left out.
    cut: BTreeSet<usize>,
    has_idle_loop: bool,
    facts: Facts,
}

impl<'a> Study<'a> {
    pub fn run(survey: &'a Survey<'a>, id: usize, group: &'a [usize]) -> Studied {
        let source = survey.function(id);
        let attempt = |trust| Study::attempt(survey, id, group, trust);
        let (mut studied, has_idle_loop) = attempt(Trust::Full);
        // What is assumed may rule out the very runs that go round a loop.
        if has_idle_loop && !source.assumptions.is_empty() {
            let mut wary = [Trust::WithoutProgress, Trust::Nothing].into_iter().map(attempt);
            studied = wary.find(|attempt| !attempt.1).map_or(studied, |attempt| attempt.0);
        }
        if !studied.facts.loops.is_empty() && source.unsupported.is_none() {
            let function = flatten(survey, id, group, &[], Trust::Nothing).function;
            studied.facts.hang = endless::find(&function, &studied.facts, &survey.engine);
        }
        studied
    }

    fn attempt(survey: &'a Survey<'a>, id: usize, group: &'a [usize], trust: Trust) -> (Studied, bool) {
        let (source, flat) = (survey.function(id), flatten(survey, id, group, &[], trust));
        let bodies = shape::loop_bodies(&flat.function);
        let (facts, cut, has_idle_loop) = Default::default();
        let returning = shape::returning(&flatten(survey, id, group, &[], Trust::Nothing).function);
        let mut study = Study { survey, id, group, source, trust, flat, bodies, cut, has_idle_loop, facts };
        let own = source.loops.iter().filter(|inner| inner.callee.is_none());
        study.facts.loops = own.map(|inner| inner.position.into()).collect();
        for (place, subject) in study.flat.unknown_code.clone() {
            study.add_gap(place, None, subject, None);
        }
        let cost = match &source.unsupported {
            Some(reason) => {
                study.add_gap(source.position.into(), None, "the body".into(), Some(reason.clone()));
                Bound::ZERO
            }
            None => study.bound(),
        };
        let has_idle_loop = study.has_idle_loop;
        let never_returns = !returning.contains(&source.start.index()) && source.unsupported.is_none();
        let usual = if never_returns { Bound::ZERO } else { study.usual_cost(cost, &returning) };
        (study.finish(&usual, never_returns), has_idle_loop)
    }

    fn bound(&mut self) -> Bound {
        let recursion = self.bound_recursion();
        let answer = self.bound_loops().map(|answer| self.look_again(answer));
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
        let functions = kept.iter().map(|&id| flatten(self.survey, id, self.group, kept, self.trust).with_all_costs());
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
        // A walk of a tree is exponential in its depth too, but that is not its size.
        let is_numeric = self.source.rules.iter().all(|rule| {
            let own = rule.call.iter().filter(|call| call.callee.index() == self.id);
            let mut arguments = own.flat_map(|call| call.arguments.iter().zip(&self.source.inputs));
            rule.exact
                && kept.len() == 1
                && arguments.all(|(value, &input)| (value - &Poly::var(input)).as_constant().is_some())
        });
        // Nor is a bound on divide and conquer often tight.
        let places = self
            .source
            .rules
            .iter()
            .filter(|rule| rule.call.as_ref().is_some_and(|it| kept.contains(&it.callee.index())));
        let is_branching = BTreeSet::from_iter(places.map(|rule| rule.position)).len() > 1;
        let is_loose =
            |order: Order| order.is_exponential() || (is_branching && order >= Order::LINEAR.times(Order::LINEAR));
        let Some(cost) = cost.filter(|cost| !is_loose(cost.order) || cost.is_proved || is_numeric) else {
            self.add_gap(place, None, "the recursion".into(), None);
            return None;
        };
        let link = Link {
            place,
            kind: LinkKind::Recursion(callee),
            total: cost.order,
            text: cost.text.clone(),
            is_each: false,
        };
        self.facts.chains.push(Chain { cost, links: vec![link], is_rare: false });
        answer
    }

    /// An answer with a bound on the cost of all that is left in `flat`.
    fn bound_loops(&mut self) -> Option<Answer> {
        let gentle_rounds = if self.source.rules.len() > MOST_GENTLE_RULES { 0 } else { GENTLE_ROUNDS };
        self.cut_huge_loops();
        for round in 0.. {
            if self.flat.is_constant() || self.survey.engine.limit.is_reached() {
                break;
            }
            self.flat.name_local_values();
            let answer = self.ask(Effort::Quick);
            self.has_idle_loop |= round == 0 && answer.loops[..self.facts.loops.len()].iter().any(|it| it.is_idle);
            if answer.cost.is_some() {
                return Some(answer);
            }
            let is_open = |index: &usize| answer.loops[*index].rounds.is_none() && !self.cut.contains(index);
            let mut going: Vec<usize> = (0..answer.loops.len()).filter(is_open).collect();
            // The others may lack a bound only because of one around them or before them.
            if round < gentle_rounds + OUTERMOST_ROUNDS {
                going.retain(|&index| shape::nest(self.source, Some(index)).into_iter().find(is_open) == Some(index));
            }
            if round < gentle_rounds {
                going = Vec::from_iter(going.into_iter().min_by_key(|&index| self.source.loops[index].position));
            }
            if going.is_empty() && !self.drop_sites(round >= gentle_rounds + OUTERMOST_ROUNDS) {
                self.add_gap(self.source.position.into(), None, "the cost".into(), None);
                return Some(answer);
            }
            for &index in &going {
                let (place, subject) = (self.source.loops[index].position.into(), self.name_loop(index));
                self.add_gap(place, Some(index), subject, answer.loops[index].reason.clone());
            }
            self.flat.cut(&going.iter().copied().collect(), &self.bodies);
            self.cut.extend(going);
        }
        None
    }

    /// The main loop of an interpreter has no bound, and finding that out would take minutes.
    fn cut_huge_loops(&mut self) {
        let size =
            |body: &BTreeSet<usize>| self.source.rules.iter().filter(|it| body.contains(&it.source.index())).count();
        self.cut = (0..self.bodies.len()).filter(|&index| size(&self.bodies[index]) > MOST_LOOP_RULES).collect();
        for index in self.cut.clone() {
            let (place, subject) = (self.source.loops[index].position.into(), self.name_loop(index));
            self.add_gap(place, Some(index), subject, Some("it is too large to analyse".into()));
        }
        self.flat.cut(&self.cut, &self.bodies);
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
        // A callee has had its own second look.
        let costs = self.flat.sites.iter().flat_map(|site| &site.costs);
        let given = costs.map(|cost| Order::of(&cost.1)).fold(Order::LINEAR, Order::max);
        let is_doubtful =
            |answer: &Answer| answer.order().is_some_and(|order| order > given && !order.is_reached_by(answer.lower));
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
                let text = if self.cut.contains(&index) { String::new() } else { text };
                let kind = inner.callee.clone().map_or(LinkKind::Loop(index), LinkKind::LoopOf);
                Link { place: inner.position.into(), kind, total: order, text, is_each: false }
            };
            shape::nest(self.source, innermost).into_iter().map(link).collect()
        };
        let mut chains: Vec<Chain> = (0..answer.loops.len())
            .map(|index| Chain {
                cost: proved(&rounds(index), answer.loops[index].lower),
                links: links(Some(index)),
                is_rare: false,
            })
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
            chains.push(Chain { cost, links, is_rare: false });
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

    /// What a caller pays on every call of many: not for the way to an error exit, nor for making room.
    /// `returning` has the locations from which the function can return.
    fn usual_cost(&mut self, whole: Bound, returning: &BTreeSet<usize>) -> Bound {
        let is_rare = |place: Place| self.survey.rare.get(&self.id).is_some_and(|places| places.contains(&place));
        let rules = &self.flat.function.rules;
        let returns = |site: &Site| site.costs.iter().any(|cost| returning.contains(&shape::target(&rules[cost.0])));
        let (kept, dropped): (Vec<Site>, Vec<Site>) =
            self.flat.sites.iter().cloned().partition(|site| !is_rare(site.place) && returns(site));
        let loops = self.source.loops.iter().enumerate().filter(|(index, _)| !self.cut.contains(index));
        let loops = loops.filter(|(_, it)| is_rare(it.position.into()) || !returning.contains(&it.head.index()));
        let loops: BTreeSet<usize> = loops.map(|inner| inner.0).collect();
        let is_recursive = self.survey.callees(self.id).iter().any(|callee| self.group.contains(callee));
        if whole.as_constant().is_some() || is_recursive || (dropped.is_empty() && loops.is_empty()) {
            return whole;
        }
        let places =
            dropped.iter().map(|site| site.place).chain(loops.iter().map(|&it| self.source.loops[it].position.into()));
        let places: BTreeSet<Place> = places.collect();
        for chain in &mut self.facts.chains {
            chain.is_rare = chain.links.iter().any(|link| places.contains(&link.place));
        }
        self.flat.sites = kept;
        self.flat.cut(&loops, &self.bodies);
        let cost = (!self.flat.is_constant()).then(|| self.ask(Effort::Quick).cost).flatten();
        cost.filter(|cost| cost.0.order <= self.facts.cost.order).map_or(Bound::ZERO, |cost| formula::read(&cost.1))
    }

    /// Callers get the part of the cost that depends only on what they can know.
    fn finish(mut self, cost: &Bound, never_returns: bool) -> Studied {
        let position = |variable: Var| self.source.inputs.iter().position(|input| *input == variable);
        let cost = super::renumbered(cost, position);
        let mut interface = self.survey.linked.interfaces[self.id].clone();
        interface.never_returns = never_returns;
        let is_known = |input: &usize| interface.sizes[*input].is_some();
        let mut used: Vec<usize> = cost.variables().into_iter().map(Var::index).filter(is_known).collect();
        // Beside other sizes, the distance of two stored pointers is an offset, and only the callee's unit knows its sign.
        if used.len() > 1 {
            used.retain(|&input| !interface.sizes[input].as_ref().is_some_and(Size::is_stored_distance));
        }
        let shared = super::renumbered(&cost, |variable| used.iter().position(|&input| input == variable.index()));
        interface.sizes = used.iter().map(|&input| interface.sizes[input].clone()).collect();
        let shared = shared.as_constant().is_none().then(|| formula::write(&shared));
        self.facts.usual = Order::of(&cost);
        self.facts.summary = Summary { interface, cost: shared };
        Studied { facts: self.facts, cost }
    }
}

fn proved(estimate: &Estimate, lower: u32) -> Estimate {
    Estimate { is_proved: estimate.order.is_reached_by(lower), ..estimate.clone() }
}

/// Calls within the group cost nothing unless they are kept.
fn flatten(survey: &Survey, id: usize, group: &[usize], kept: &[usize], trust: Trust) -> Flat {
    Flat::new(survey.function(id), trust, &|callee: FunctionId| {
        let callee = callee.index();
        kept.iter().position(|&other| other == callee).map(Callee::Kept).unwrap_or_else(|| {
            let name = survey.function(callee).name.clone();
            match group.contains(&callee) {
                true => Callee::Replaced(name, Bound::ZERO, Vec::new()),
                false if survey.never_returns(callee) => Callee::Final,
                false => {
                    let (cost, sizes) = (survey.cost_of(callee), &survey.linked.interfaces[callee].sizes);
                    let is_string = |&input: &usize| sizes[input].as_ref().is_some_and(Size::is_string_length);
                    let strings = cost.variables().into_iter().map(Var::index).filter(is_string).collect();
                    Callee::Replaced(name, cost, strings)
                }
            }
        })
    })
}
