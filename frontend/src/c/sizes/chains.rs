//! Lists whose links are numbers: `i = next[i]`, `node += node->step`. Like others, they end if they have no cycle.

use std::collections::BTreeMap;

use loopbound_core::Int;

use crate::c::ir::ghost::named;
use crate::c::ir::paths::{Dominators, Test};
use crate::c::ir::ssa::Editor;
use crate::c::ir::{Body, Comparison, Op, Topic, Type, Unknown, Value, wording};

pub fn bound_walks(body: &mut Body) {
    let mut editor = Editor::new(body);
    for cycle in 0..editor.flow.cycles.len() {
        for walker in editor.body.blocks[editor.flow.cycles[cycle].head].head.clone() {
            count_links(&mut editor, cycle, walker);
        }
    }
    editor.finish();
}

/// How a value in a loop depends on the walker.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Dependence {
    Fixed,
    Computed,
    /// On an integer that is read at the walker's place.
    Linked,
    /// On something else that changes.
    Other,
}

struct Walk<'a, 'b> {
    editor: &'a Editor<'b>,
    cycle: usize,
    known: BTreeMap<Value, Dependence>,
    /// The walker's next value, with the constant at which the loop is sure to end.
    end: Option<(Value, &'a Int)>,
}

impl Walk<'_, '_> {
    fn dependence(&mut self, value: Value) -> Dependence {
        let (node, block) = (&self.editor.body[value], self.editor.after(value).block);
        if let Some(&known) = self.known.get(&value) {
            return known;
        } else if !self.editor.flow.contains(self.cycle, block) {
            return Dependence::Fixed;
        }
        self.known.insert(value, Dependence::Other);
        let operands = Vec::from_iter(node.args.iter().map(|&arg| self.dependence(arg)));
        let most = operands.iter().copied().max().unwrap_or(Dependence::Other);
        let follows = |(&arg, &operand): (&Value, &Dependence)| {
            operand == Dependence::Linked
                || (self.end.is_some() && self.end == self.editor.body.as_constant(arg).map(|it| (value, it)))
        };
        let found = match node.op {
            Op::Phi(_) if self.editor.flow.headed_by(block).is_some() => Dependence::Other,
            // An arm that follows no link may start the walk again, though the chain has no cycle.
            Op::Phi(_) if node.args.iter().zip(&operands).all(follows) => most,
            Op::Load(access) if most == Dependence::Computed && access.content.bytes() > Some(1) => match node.ty {
                Type::Int(_) => Dependence::Linked,
                _ => Dependence::Other,
            },
            Op::Load(_) if most == Dependence::Fixed => most,
            Op::Copy | Op::Extend(_) | Op::Truncate | Op::Offset { .. } | Op::Arithmetic { .. } => most,
            Op::ShiftRight(_) | Op::Bitwise(_) => most,
            _ => Dependence::Other,
        };
        self.known.insert(value, found);
        found
    }
}

/// The next value of a walker, and a constant that each round compares one of them with, to leave if it is equal.
fn end_mark<'a>(editor: &'a Editor<'_>, cycle: usize, walker: Value) -> Option<(Value, &'a Int)> {
    let (body, flow) = (&*editor.body, &editor.flow);
    let [latch] = flow.cycles[cycle].latches[..] else { return None };
    let next = body.original(body[walker].incoming(latch)?);
    matches!(body[next].op, Op::Phi(_)).then_some(())?;
    let passed = Dominators::new(body).tests(body, flow, Some(latch), flow.cycles[cycle].head);
    passed.into_iter().find_map(|Test { comparison, sides, holds }| {
        let differs = comparison == if holds { Comparison::Different } else { Comparison::Equal };
        let mark =
            body.as_constant(sides[1]).filter(|_| differs && [walker, next].contains(&body.original(sides[0])))?;
        Some((next, mark))
    })
}

fn count_links(editor: &mut Editor<'_>, cycle: usize, walker: Value) -> Option<()> {
    let (body, latches) = (&*editor.body, editor.flow.cycles[cycle].latches.clone());
    let Op::Phi(blocks) = body[walker].op.clone() else { return None };
    let mut walk = Walk {
        editor,
        cycle,
        end: end_mark(editor, cycle, walker),
        known: BTreeMap::from([(walker, Dependence::Computed)]),
    };
    let mut next = latches.iter().map(|&latch| body[walker].incoming(latch));
    next.all(|next| next.is_some_and(|next| walk.dependence(next) == Dependence::Linked)).then_some(())?;
    let writes = |(block, value): (_, Value)| {
        matches!(
            body[value].op,
            Op::Store(_) | Op::Overwrite { .. } | Op::CopyMemory { .. } | Op::Call(_) | Op::CallUnknown(_)
        ) && editor.flow.contains(cycle, block)
    };
    let (name, head) = (body[walker].label.as_ref()?.name.clone(), editor.after(walker));
    let growth = if body.placed().any(writes) { " and does not grow" } else { "" };
    let chain = Topic::List.saying(format!("the chain from {name}")).at(body.blocks[head.block].position.line);
    let (assumption, size) = (chain.followed_by(format!("has no cycle{growth}")), format!("chain({name})"));
    let mut node = named(&size, Op::Phi(blocks.clone()), &[]);
    node.label = node.label.map(|label| label.made_of(wording::variables(body, walker)));
    let length = editor.insert(head, node);
    for from in blocks {
        let at = editor.end_of(from);
        let operand = if latches.contains(&from) {
            let left = editor.sum(at, -1, &[(1, length)]);
            editor.push(at, Op::Suppose(assumption.clone()), &[left], Type::Other);
            left
        } else {
            // It enters no guard, so any value is as good as another to a witness.
            editor.push(at, Unknown::new(&size, format!("the links from {name}"), true).into_op(), &[], Type::Number)
        };
        editor.body[length].args.push(operand);
    }
    Some(())
}
