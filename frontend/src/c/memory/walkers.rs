//! No object is endless, so no endless run may rest on an index or a pointer that moves ever further through one.

use std::collections::BTreeSet;

use rustc_hash::FxHashSet;

use super::Address;
use crate::c::ir::ghost::named;
use crate::c::ir::paths::{Dominators, step_of};
use crate::c::ir::ssa::{Editor, Point};
use crate::c::ir::{BlockId, Body, Demand, Node, Op, Sign, Type, Value, flow};

/// No witness rests on an object with more elements. Lower bounds ignore a limit of this size, like that of a type.
const MOST_ELEMENTS: i64 = 1 << 30;

/// The addresses that a function accesses and the counts that it gives the library, each with its block.
pub struct Accesses(Vec<(BlockId, Value)>);

impl Accesses {
    /// Asked while the loads are still there.
    pub fn of(body: &Body) -> Accesses {
        let operands = |(block, value): (BlockId, Value)| {
            let node = &body[value];
            let reaches = move |&(index, &arg): &(usize, &Value)| match node.op {
                Op::Load(_) | Op::Store(_) | Op::Overwrite { .. } | Op::Cost { .. } => index == 0,
                Op::CopyMemory { .. } | Op::Call(_) => body[arg].ty == Type::Pointer,
                _ => false,
            };
            node.args.iter().enumerate().filter(reaches).map(move |(_, &arg)| (block, arg))
        };
        Accesses(body.placed().flat_map(operands).collect())
    }

    /// Runs once the loads are values, so that an index in memory is a counter like any other.
    pub fn demand_an_end(mut self, body: &mut Body) {
        let mut editor = Editor::new(body);
        self.0.retain(|access| editor.flow.innermost[access.0].is_some());
        if self.0.is_empty() {
            return;
        }
        let (dominators, deciding) = (Dominators::new(editor.body), flow::deciding_exits(editor.body, &editor.flow));
        let mut counters = self.counters(&editor);
        for cycle in 0..editor.flow.cycles.len() {
            if self.moves_in_each_round(&editor, &dominators, cycle) {
                // The walker itself may be dead code. Whatever moves as steadily stands in for it.
                let mut phis = editor.body.blocks[editor.flow.cycles[cycle].head].head.iter().copied();
                let steady = phis.find(|&it| deciding.get(it.index()) == Some(&true) && is_steady(&editor, cycle, it));
                counters.extend(steady.or_else(|| count_rounds(&mut editor, cycle, &deciding)));
            }
        }
        // An object may well have an element for each value of an `unsigned`.
        let is_narrow = |node: &Node| matches!(node.ty, Type::Int(..=32)) && node.sign == Some(Sign::Unsigned);
        counters.retain(|&counter| !is_narrow(&editor.body[counter]));
        for counter in counters {
            let demand = Demand::Within { factors: vec![1], least: -MOST_ELEMENTS, most: MOST_ELEMENTS };
            editor.push(editor.after(counter), Op::ExactIf(demand), &[counter], Type::Other);
        }
        editor.finish();
    }

    /// The phis of loops that an access in the same loop is computed from.
    fn counters(&self, editor: &Editor<'_>) -> BTreeSet<Value> {
        let (body, flow) = (&*editor.body, &editor.flow);
        let (mut counters, mut seen, mut pending) = (BTreeSet::new(), FxHashSet::default(), self.0.clone());
        while let Some((block, value)) = pending.pop() {
            let operands = match body[value].op {
                _ if !seen.insert((flow.innermost[block], value)) => continue,
                Op::Phi(_) if let Some(cycle) = flow.headed_by(editor.after(value).block) => {
                    counters.extend(flow.contains(cycle, block).then_some(value));
                    &body[value].args[..]
                }
                Op::Copy | Op::Phi(_) | Op::Extend(_) | Op::Fit(_) => &body[value].args[..],
                Op::Offset { .. } | Op::Arithmetic { .. } | Op::Linear(..) => &body[value].args[..],
                Op::Select => &body[value].args[1..],
                _ => continue,
            };
            pending.extend(operands.iter().map(|&operand| (block, operand)));
        }
        counters
    }

    fn moves_in_each_round(&self, editor: &Editor<'_>, dominators: &Dominators, cycle: usize) -> bool {
        let (body, latches) = (&*editor.body, &editor.flow.cycles[cycle].latches);
        let moves = |&(block, pointer): &(BlockId, Value)| {
            let address = Address::of(body, pointer);
            let indices = address.terms.iter().map(|term| step_of(body, term.0).map_or(term.0, |step| step.0));
            indices.chain([address.base]).any(|part| is_steady(editor, cycle, part))
                && latches.iter().all(|&latch| dominators.dominates(block, latch))
        };
        self.0.iter().filter(|access| editor.flow.contains(cycle, access.0)).any(moves)
    }
}

/// Whether each round moves a phi the same way, and it cannot wrap round within one object.
fn is_steady(editor: &Editor<'_>, cycle: usize, phi: Value) -> bool {
    let (body, cycle) = (&*editor.body, &editor.flow.cycles[cycle]);
    let direction = |&latch: &BlockId| {
        let next = body.original(body[phi].incoming(latch)?);
        let (from, by) = match body[phi].ty {
            Type::Pointer => {
                Some(Address::of(body, next)).filter(|it| it.terms.is_empty()).map(|it| (it.base, it.constant))
            }
            Type::Int(..64) if body[next].op.wraps() => None,
            _ => step_of(body, next),
        }?;
        (from == phi).then_some(by.signum())
    };
    editor.after(phi).block == cycle.head
        && [1, -1].iter().any(|&way| cycle.latches.iter().all(|it| direction(it) == Some(way)))
}

/// A new counter, unless an exit depends on what is inexact anyway: it would only make more work for the prover.
fn count_rounds(editor: &mut Editor<'_>, cycle: usize, deciding: &[bool]) -> Option<Value> {
    let (body, flow) = (&*editor.body, &editor.flow);
    let is_inexact = |(block, value): (BlockId, Value)| {
        deciding.get(value.index()) == Some(&true)
            && flow.contains(cycle, block)
            && matches!(&body[value].op, Op::Unknown(unknown) if !unknown.exact && unknown.usual.is_none())
    };
    (!body.placed().any(is_inexact)).then_some(())?;
    let at = Point { block: flow.cycles[cycle].head, gap: 0 };
    let predecessors = flow.predecessors[at.block].clone();
    let rounds = editor.insert(at, named("the rounds so far", Op::Phi(predecessors.clone()), &[]));
    // A demand alone would not keep it alive.
    editor.require(at, rounds);
    for from in predecessors {
        let is_latch = editor.flow.is_back_edge(from, at.block);
        let operand = if is_latch { editor.sum(editor.end_of(from), 1, &[(1, rounds)]) } else { editor.number(0) };
        editor.body[rounds].args.push(operand);
    }
    Some(rounds)
}
