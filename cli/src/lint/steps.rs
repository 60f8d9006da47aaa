//! Follows a chain of loops and calls through the project, and puts it into words.

use std::cmp::Reverse;

use loopbound_core::unstable::{Chain, Estimate, Link, Part};
use loopbound_core::{Bound, Growth, Poly, Var};

use super::judge::Judge;
use super::report::Step;
use super::summaries::Function;
use crate::settings::order::Order;

pub(super) const MOST_CALLEES: usize = 6;
const LONGEST_ORDER: usize = 64;

impl Judge<'_> {
    /// The dearest function of the project that a link stands for. What was copied from a callee has the call's place.
    pub(super) fn callee_at(&self, caller: &Function, link: &Link) -> Option<&Function> {
        let is_call = !matches!(link.part, Part::Loop(_) | Part::Recursion(_));
        let calls = caller.definition.calls.iter().filter(|call| is_call && call.place == link.place);
        let callees = calls.flat_map(|call| &call.targets).filter_map(|id| self.project.functions.get(id));
        callees.filter(|it| it.breakdown.usual > Growth::CONSTANT).min_by_key(|it| Reverse(it.breakdown.usual))
    }

    /// With one link for all that was copied from a callee, and with the names of the functions whose costs are stated.
    pub(super) fn as_written(&self, function: &Function, chain: &Chain) -> Chain {
        let (mut chain, own) = (chain.clone(), chain.loops().count());
        let (Some(first), Some(last)) = (chain.links.get(own), chain.links.last()) else { return chain };
        let stated = function
            .definition
            .calls
            .iter()
            .find(|it| it.place == first.place && self.config.costs.contains_key(&it.name));
        let callee = self.callee_at(function, first).map(|callee| &callee.definition.name);
        let part = callee.or(stated.map(|call| &call.name)).map_or(first.part.clone(), |name| Part::Call(name.clone()));
        if own + 1 < chain.links.len() || (part != last.part && callee.is_some()) {
            let link =
                Link { place: first.place, part, total: last.total, amount: Some(chain.cost.clone()), is_each: false };
            chain.links.splice(own.., [link]);
        } else {
            chain.links[own].part = part;
        }
        chain
    }

    /// The callees below a link, each with its dearest chain.
    pub(super) fn below<'a>(
        &'a self,
        caller: &Function,
        link: &Link,
    ) -> impl Iterator<Item = (&'a Function, Chain)> + use<'a> {
        let dearest = |caller: &Function, link: &Link| {
            let callee = self.callee_at(caller, link)?;
            let chains = callee.breakdown.chains.iter().filter(|it| !it.is_rare);
            let chain = chains.min_by_key(|it| (Reverse(it.cost.order), it.links.len()))?;
            Some((callee, self.as_written(callee, chain)))
        };
        std::iter::successors(dearest(caller, link), move |(callee, chain)| dearest(callee, chain.links.last()?))
            .take(MOST_CALLEES)
    }

    pub(super) fn steps(&self, function: &Function, chain: &Chain) -> Vec<Step> {
        let (mut steps, below) =
            (Vec::new(), chain.links.last().into_iter().flat_map(|link| self.below(function, link)));
        for (depth, (function, chain)) in [(function, chain.clone())].into_iter().chain(below).enumerate() {
            let mut before = Order::CONSTANT;
            for (index, link) in chain.links.iter().enumerate() {
                steps.push(Step {
                    location: self.files[&*function.file].location(link.place),
                    function: function.definition.name.clone(),
                    factor: (depth == 0 && link.amount.is_some()).then(|| Order(link.total).over(before).bare()),
                    note: note(link, index > 0),
                });
                before = before.max(Order(link.total));
            }
        }
        steps
    }
}

fn note(link: &Link, is_in_loop: bool) -> String {
    let Some(amount) = link.amount.as_ref().map(order_text) else {
        return "no bound was found, so one round is counted".into();
    };
    let extent = if link.is_each { " each time" } else { " in all" };
    let extent = if is_in_loop { extent } else { "" };
    match &link.part {
        Part::Loop(_) => format!("{amount} rounds{extent}"),
        Part::Call(name) | Part::LoopOf(name) => format!("{name} takes {amount}{extent}"),
        Part::Recursion(name) => format!("the recursion through {name} takes {amount}"),
        _ => format!("the C library takes {amount}{extent}"),
    }
}

/// The leading terms in the source's names, or the bare order if they would be too long to read.
pub fn order_text(Estimate { order, bound, sizes, .. }: &Estimate) -> String {
    let size = |variable: Var| sizes.iter().find(|it| it.0 == variable).map_or("n", |it| &it.1.expression);
    let name = |it: Var| {
        if size(it).contains(' ') || size(it).starts_with('*') { format!("`{}`", size(it)) } else { size(it).into() }
    };
    let leading = bound.summands().into_iter().filter(|term| term.growth() == bound.growth());
    // Several variables hold the values of one source variable, and must not cancel.
    let first = |variable: Var| sizes.iter().find(|it| it.1.expression == size(variable)).map_or(variable, |it| it.0);
    let merged = |poly: &Poly| match poly.rename(first) {
        renamed if renamed.terms().len() == poly.terms().len() => renamed,
        _ => Poly::from_terms(poly.terms().iter().map(|term| (term.0.clone(), 1.into()))).rename(first),
    };
    let text = leading.fold(Bound::ZERO, |sum, term| sum.plus(&term)).map_polys(merged).order(&name);
    if text.len() <= LONGEST_ORDER { text } else { order.to_string() }
}
