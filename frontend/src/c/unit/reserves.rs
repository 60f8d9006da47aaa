//! Finds the branches that make room: those that allocate after comparing a stored size with another.
//!
//! A table that is full grows, and is then not full for a long time. So such a branch is rare, though no bound on one
//! call can show it.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use crate::c::flow::Flow;
use crate::c::ir::{BlockId, Body, Op, Transfer, Type, Value};

const MOST_OPERATIONS: usize = 24;
const MOST_BLOCKS: usize = 64;

/// The code that runs only after one outcome of a comparison of sizes.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Branch {
    /// The line and column of each of its calls and loops.
    pub places: BTreeSet<(u32, u32)>,
    /// Whether it allocates memory, other than by calling a function with a name.
    pub allocates: bool,
}

/// Allocators that can be replaced are called through a pointer.
pub(super) fn allocates(body: &Body, value: Value) -> bool {
    match &body[value].op {
        Op::Allocate { on_stack, bytes, .. } => !on_stack && bytes.is_none(),
        Op::Unknown(it) => {
            ["the result of realloc()", "the result of a call through a pointer"].contains(&&it.origin[..])
                && body[value].ty == Type::Pointer
        }
        _ => false,
    }
}

/// The body's local variables must have been promoted.
pub(super) fn branches(body: &Body) -> Vec<Branch> {
    let flow = Flow::new(body);
    let mut found = Vec::new();
    for &block in &flow.order {
        let end = &body.blocks[block].end;
        if matches!(end.transfer, Transfer::Branch) && !flow.is_exit(body, block) && compares_sizes(body, end.args[0]) {
            found.extend(end.successors.iter().filter_map(|&first| branch(body, &flow, block, first)));
        }
    }
    found
}

fn compares_sizes(body: &Body, condition: Value) -> bool {
    let (mut pending, mut seen, mut stored, mut others) = (vec![condition], BTreeSet::new(), 0, 0);
    while let Some(value) = pending.pop().filter(|_| seen.len() < MOST_OPERATIONS) {
        match body[value].op {
            _ if !seen.insert(value) || body.as_constant(value).is_some() => {}
            Op::Load(_) => stored += 1,
            Op::Input(_) | Op::Phi(_) | Op::Result(_) | Op::Unknown(_) => others += 1,
            _ => pending.extend(&body[value].args),
        }
    }
    stored >= 1 && stored + others >= 2
}

fn branch(body: &Body, flow: &Flow, test: BlockId, first: BlockId) -> Option<Branch> {
    let mut inside = BTreeSet::from([first]);
    let mut pending = BTreeSet::from_iter((flow.predecessors[first] == [test]).then_some((0, first)));
    let mut branch = Branch { places: BTreeSet::new(), allocates: false };
    while let Some((_, block)) = pending.pop_first() {
        let earlier = flow.predecessors[block].iter().filter(|&&from| !flow.is_back_edge(from, block));
        if block != first && !(earlier.clone().all(|from| inside.contains(from)) && inside.insert(block)) {
            continue;
        }
        let code = &body.blocks[block];
        branch.allocates |= code.nodes.iter().any(|&value| allocates(body, value));
        let is_call = |value: &&Value| matches!(body[**value].op, Op::Call(_) | Op::CallUnknown(_) | Op::Cost { .. });
        let positions = code.nodes.iter().filter(is_call).map(|&value| body[value].position);
        branch.places.extend(positions.chain(code.end.loop_position).map(|it| (it.line, it.column)));
        let onward = code.end.successors.iter().filter(|&&next| !flow.is_back_edge(block, next));
        pending.extend(onward.map(|&next| (flow.rank(next), next)));
    }
    Some(branch).filter(|branch| !branch.places.is_empty() && inside.len() <= MOST_BLOCKS)
}
