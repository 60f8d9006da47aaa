//! What the project's own callers make of a function's findings.

use loopbound_core::Position;
use loopbound_core::unstable::{Chain, Link, Measure, Part, Size};
use loopbound_frontend::unstable::SMALL;

use super::judge::Judge;
use super::steps::MOST_CALLEES;
use super::summaries::Function;
use crate::settings::order::Order;

impl Judge<'_> {
    /// The order of a chain in the size of its data, and without its small factors.
    pub(super) fn order_in_context(&self, function: &Function, chain: &Chain) -> Order {
        let order = self.chain_order(function, chain, 0);
        if order == Order::CONSTANT && self.is_only_tried(function, chain) { Order(chain.cost.order) } else { order }
    }

    /// Whether the numbers of an exported function come from a `main`. One that fixes every size is a test or a demo.
    fn is_only_tried(&self, function: &Function, chain: &Chain) -> bool {
        let mut roots = chain.links.iter().filter_map(|link| function.numbers.loop_at(link.place)?.calls.first());
        let is_main = |id| self.project.functions.get(id).is_some_and(|root| root.definition.name == "main");
        !function.numbers.is_static && roots.any(|root| is_main(&root.0))
    }

    fn chain_order(&self, function: &Function, chain: &Chain, depth: usize) -> Order {
        if function.definition.footprints.is_clamped == Some(true) && chain.cost.sizes.len() <= 2 {
            return Order::CONSTANT;
        }
        let (mut before, mut order) = (Order::CONSTANT, Order::CONSTANT);
        for link in chain.links.iter().filter(|link| link.amount.is_some()) {
            let total = Order(link.total).max(before);
            order = match self.factor(function, link, depth) {
                Some(factor) => Order(order.0.times(factor.0)).min(total),
                None if order == before => total,
                // What is spread over the rounds around it may all fall into one.
                None if total == before => Order(order.0.times(Order::LINEAR.0)).min(total),
                None => Order(order.0.times(total.over(before).0)).min(total),
            };
            before = total;
        }
        // The rounds of a loop that gives the innermost link other data each time are part of that data's size.
        let is_counted = |link: &&Link| link.amount.is_some() && self.factor(function, link, depth).is_none();
        let counted =
            |fresh: &[Position]| chain.links.iter().filter(|it| fresh.contains(&it.place)).filter(is_counted).count();
        let loops = chain.links.iter().flat_map(|link| self.fresh_loops(function, link)).map(counted);
        let order = order.min(Order(chain.cost.order));
        (0..loops.max().unwrap_or(0)).fold(order, |order, _| order.over(Order::LINEAR).max(order.min(Order::LINEAR)))
    }

    /// For each walk that may be the dearest part of a link, the loops that give it other data in each round.
    fn fresh_loops<'a>(&self, function: &'a Function, link: &Link) -> Vec<&'a [Position]> {
        let below = self.below(function, link).filter_map(|(_, chain)| Some(chain.links.last()?.place));
        let way = Vec::from_iter([link.place].into_iter().chain(below));
        let shared = |trail: &[Position]| trail.iter().zip(&way).take_while(|(one, other)| one == other).count();
        let walks = &function.definition.footprints.fresh;
        let most = walks.iter().map(|walk| shared(&walk.0)).max().unwrap_or(0).max(1);
        walks.iter().filter(|walk| shared(&walk.0) == most).map(|walk| &walk.1[..]).collect()
    }

    /// Whether a chain rests on more than counted loops, plain calls, strings and the library's copies.
    pub(super) fn is_of_new_kind(&self, function: &Function, chain: &Chain) -> bool {
        let is_plain = |size: &(_, Size)| matches!(size.1.measure, Measure::Integer | Measure::StringLength);
        let is_new = |link: &Link| {
            let is_indirect = function.definition.calls.iter().any(|it| it.place == link.place && it.is_indirect);
            link.amount.is_none() || (is_indirect && self.callee_at(function, link).is_some())
        };
        !chain.cost.sizes.iter().all(is_plain) || chain.links.iter().any(is_new)
    }

    /// What a link costs each time, where the callers make that less than it is for all inputs.
    fn factor(&self, function: &Function, link: &Link, depth: usize) -> Option<Order> {
        let most = match link.part {
            Part::Loop(_) => function.numbers.loop_at(link.place).and_then(|it| it.rounds),
            Part::Recursion(_) => None,
            _ => function.numbers.cost_at(link.place),
        };
        if most.is_some_and(|most| most <= SMALL as u64) || function.definition.footprints.small.contains(&link.place) {
            return Some(Order::CONSTANT);
        }
        let callee = self.callee_at(function, link).filter(|_| depth < MOST_CALLEES)?;
        let chains = callee.breakdown.chains.iter().filter(|chain| !chain.is_rare);
        let order_of = |chain: Chain| {
            let is_seldom = chain.links.iter().any(|link| callee.definition.footprints.seldom.contains(&link.place));
            if is_seldom { Order::CONSTANT } else { self.chain_order(callee, &chain, depth + 1) }
        };
        let order = chains.map(|chain| order_of(self.as_written(callee, chain))).max()?;
        Some(order).filter(|&order| order < Order(callee.breakdown.usual))
    }
}
