//! One function on its own, with the costs of its callees in place of the calls, and the ways to make it simpler when
//! it has no bound. What a simplification leaves out, the caller records as a gap.

use std::collections::{BTreeMap, BTreeSet};

use loopbound_core::{Atom, Bound, Function, FunctionId, Poly, Rule, Update, Var};

use super::shape;
use crate::check::facts::{LinkKind, Place};

pub enum Callee {
    /// It stays a call, of the function with this index.
    Kept(usize),
    /// With its name and its cost, over `Var::state(i)` for its i-th input.
    Replaced(String, Bound),
}

/// A call whose cost is not constant.
#[derive(Clone)]
pub struct Site {
    pub place: Place,
    pub kind: LinkKind,
    /// The rules that make it, each with what it costs there.
    pub costs: Vec<(usize, Bound)>,
}

#[derive(Clone)]
pub struct Flat {
    /// Only rounds and kept calls cost anything in it: no other constant changes an order.
    pub function: Function,
    pub sites: Vec<Site>,
    /// Where code of unknown cost is called, with what the front end calls it.
    pub unknown_code: Vec<(Place, String)>,
}

impl Flat {
    pub fn new(source: &Function, callee: &dyn Fn(FunctionId) -> Callee) -> Flat {
        let mut function = source.clone();
        let (mut sites, mut unknown_code) = (BTreeMap::<_, Vec<_>>::new(), Vec::new());
        for mut rule in std::mem::take(&mut function.rules) {
            if let Some(origin) = unknown_cost(source, &rule) {
                unknown_code.push((rule.position.into(), origin));
                continue;
            }
            let own = (rule.costly_call.unwrap_or(rule.position), LinkKind::Library, rule.cost.clone());
            let mut costs = vec![own];
            if let Some(mut call) = rule.call.take() {
                match callee(call.callee) {
                    Callee::Kept(index) => {
                        call.callee = FunctionId::new(index);
                        rule.call = Some(call);
                    }
                    Callee::Replaced(name, cost) => {
                        let cost = cost.map_polys(|poly| poly.substitute(|input| call.arguments.get(input.index())));
                        costs.push((rule.position, LinkKind::Call(name), cost));
                        rule.exact = false;
                    }
                }
            }
            for (position, kind, cost) in costs.into_iter().filter(|cost| cost.2.as_constant().is_none()) {
                sites.entry((Place::from(position), kind)).or_default().push((function.rules.len(), cost));
            }
            rule.cost = Bound::constant(i32::from(rule.back_edge.is_some() || rule.call.is_some()));
            function.rules.push(rule);
        }
        let sites = sites.into_iter().map(|((place, kind), costs)| Site { place, kind, costs }).collect();
        Flat { function, sites, unknown_code }
    }

    pub fn is_constant(&self) -> bool {
        self.sites.is_empty() && self.function.rules.iter().all(|rule| rule.cost.is_zero())
    }

    pub fn with_all_costs(&self) -> Function {
        charged(self.function.clone(), &self.sites)
    }

    pub fn with_cost_of(&self, site: &Site) -> Function {
        let mut function = self.function.clone();
        function.rules.iter_mut().for_each(|rule| rule.cost = Bound::ZERO);
        charged(function, std::slice::from_ref(site))
    }

    /// Ends each run where one of these loops would go round.
    pub fn cut(&mut self, loops: &BTreeSet<usize>) {
        let end = self.function.add_location("a further round");
        for rule in &mut self.function.rules {
            if rule.back_edge.take_if(|id| loops.contains(&id.index())).is_some() {
                rule.cost = Bound::ZERO;
                rule.targets_mut()
                    .iter_mut()
                    .for_each(|target| (target.location, target.update) = (end, Update::new()));
            }
        }
    }

    /// Lets bounds speak of values that arise on the way, such as the result of a call. A choice that a run makes at
    /// most once may as well be made at its start, so no run is lost. Tells whether there was any such value.
    pub fn name_local_values(&mut self) -> bool {
        let (mut unlimited, mut repeated) = (BTreeSet::new(), BTreeSet::new());
        let costs = || self.sites.iter().flat_map(|site| &site.costs);
        let cyclic = shape::cyclic_rules(&self.function);
        for (index, rule) in self.function.rules.iter().enumerate() {
            let values = rule.targets().iter().flat_map(|target| target.update.values()).flat_map(Poly::occurrences);
            let charged = costs().filter(|cost| cost.0 == index).flat_map(|cost| cost.1.variables());
            let used: Vec<Var> = values.chain(charged).filter(|variable| variable.is_temporary()).collect();
            if cyclic[index] {
                repeated.extend(used.into_iter().chain(rule.guard.iter().flat_map(|atom| atom.poly().occurrences())));
            } else {
                let limits = |atom: &Atom, variable| atom.poly().coefficient(variable).is_negative();
                unlimited.extend(used.into_iter().filter(|&it| !rule.guard.iter().any(|atom| limits(atom, it))));
            }
        }
        let mut inputs = BTreeMap::new();
        for &temporary in unlimited.difference(&repeated) {
            let name = self.function.name_of(temporary).to_owned();
            if !shape::is_derived(&name) {
                inputs.insert(temporary, Poly::var(self.function.add_input(name)));
            }
        }
        let replacement = |variable: Var| inputs.get(&variable);
        for rule in &mut self.function.rules {
            let assumed = rule.assumed.iter_mut().map(|assumed| &mut assumed.1);
            let atoms = rule.guard.iter_mut().chain(&mut rule.limits).chain(assumed);
            atoms.for_each(|atom| *atom = atom.substitute(replacement));
            let values = rule.targets_mut().iter_mut().flat_map(|target| target.update.values_mut());
            values.for_each(|value| *value = value.substitute(replacement));
        }
        for (_, cost) in self.sites.iter_mut().flat_map(|site| &mut site.costs) {
            *cost = cost.map_polys(|poly| poly.substitute(replacement));
        }
        !inputs.is_empty()
    }
}

fn charged(mut function: Function, sites: &[Site]) -> Function {
    for (index, cost) in sites.iter().flat_map(|site| &site.costs) {
        function.rules[*index].cost = function.rules[*index].cost.plus(cost);
    }
    function
}

/// The front end writes code of unknown cost as a step that repeats at will, unless it is assumed away.
fn unknown_cost(function: &Function, rule: &Rule) -> Option<String> {
    let is_idle = rule.back_edge.is_none() && shape::target(rule) == rule.source.index();
    let running = rule.guard.first().filter(|_| is_idle && !rule.assumed.is_empty())?.poly().occurrences().next()?;
    function.temporaries.get(running.index()).filter(|_| running.is_temporary())?.origin.clone()
}
