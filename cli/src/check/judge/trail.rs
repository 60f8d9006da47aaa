//! Follows a chain of loops and calls through the project, for a reader.

use super::Judge;
use crate::check::facts::{Chain, Link, LinkKind};
use crate::check::order::Order;
use crate::check::project::graph::Node;
use crate::check::report::Step;

const MOST_CALLEES: usize = 6;

impl Judge<'_> {
    /// The function of the project that a link stands for. Whatever was copied from a callee has the place of the call.
    pub(super) fn callee_at(&self, node: Node, link: &Link) -> Option<Node> {
        if matches!(link.kind, LinkKind::Loop(_) | LinkKind::Recursion(_)) {
            return None;
        }
        let calls = self.project.graph.definition(node).calls.iter();
        let here = calls.filter(|call| (call.1, call.2) == (link.place.line, link.place.column));
        let callees = here.filter_map(|call| self.project.callee(node.0, &call.0));
        callees.filter(|callee| callee.1.usual > Order::CONSTANT).max_by_key(|it| it.1.usual).map(|it| it.0)
    }

    /// With one link for all that was copied from a callee.
    pub(super) fn as_written(&self, node: Node, chain: &Chain) -> Chain {
        let mut chain = chain.clone();
        let own = chain.loops().count();
        let (Some(first), Some(last)) = (chain.links.get(own), chain.links.last()) else { return chain };
        let callee = self.callee_at(node, first).map(|callee| self.project.graph.definition(callee).name.clone());
        let kind = callee.map_or(first.kind.clone(), LinkKind::Call);
        if kind != last.kind || own + 1 < chain.links.len() {
            let link =
                Link { place: first.place, kind, total: last.total, text: chain.cost.text.clone(), is_each: false };
            chain.links.splice(own.., [link]);
        }
        chain
    }

    pub(super) fn steps(&self, mut node: Node, chain: &Chain) -> Vec<Step> {
        let (mut steps, mut chain) = (Vec::new(), chain.clone());
        for depth in 0..=MOST_CALLEES {
            let mut before = Order::CONSTANT;
            for (index, link) in chain.links.iter().enumerate() {
                steps.push(Step {
                    location: self.sheet(node).location(link.place),
                    function: self.project.graph.definition(node).name.clone(),
                    factor: (depth == 0 && !link.text.is_empty()).then(|| link.total.share_over(before)),
                    note: note(link, index > 0),
                });
                before = before.max(link.total);
            }
            let Some(callee) = chain.links.last().and_then(|link| self.callee_at(node, link)) else { break };
            let chains =
                self.project.facts(callee).into_iter().flat_map(|facts| &facts.chains).filter(|it| !it.is_rare);
            let Some(dearest) = chains.min_by_key(|it| (std::cmp::Reverse(it.cost.order), it.links.len())) else {
                break;
            };
            (node, chain) = (callee, self.as_written(callee, dearest));
        }
        steps
    }
}

fn note(link: &Link, is_in_loop: bool) -> String {
    let amount = &link.text;
    let extent = if !is_in_loop {
        ""
    } else if link.is_each {
        " each time"
    } else {
        " in all"
    };
    match &link.kind {
        LinkKind::Loop(_) if amount.is_empty() => "no bound was found, so one round is counted".into(),
        LinkKind::Loop(_) => format!("{amount} rounds{extent}"),
        LinkKind::Call(name) | LinkKind::LoopOf(name) => format!("{name} takes {amount}{extent}"),
        LinkKind::Library => format!("the C library takes {amount}{extent}"),
        LinkKind::Recursion(name) => format!("the recursion through {name} takes {amount}"),
    }
}
