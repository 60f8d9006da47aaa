//! Finds the loops and calls that are for a short range, as when a quicksort hands over to an insertion sort.

use super::terms::SMALL;
use super::values::{Function, Gait};
use crate::c::ir::paths::with_constant;
use crate::c::ir::{Arithmetic, BlockId, Comparison, Op, Value};

impl Function<'_> {
    /// Whether a call is reached only if two of its arguments are near each other.
    pub fn is_clamped(&self, call: Value) -> bool {
        let is_passed = |end: &Value| self.body[call].args.iter().any(|&it| self.body.original(it) == self.plain(*end));
        let is_short = |block| self.short_range(block).is_some_and(|ends| ends.iter().all(is_passed));
        self.homes[call.index()].is_some_and(|home| self.above(home).any(is_short))
    }

    /// Whether a loop counts from one small constant to another. The runs on intervals miss that in a function that is
    /// too large for them.
    pub fn counts_to_few(&self, cycle: usize) -> bool {
        let (body, head) = (self.body, self.flow.cycles[cycle].head);
        let is_small =
            |value| body.as_constant(value).and_then(|it| it.to_i64()).is_some_and(|it| (-SMALL..=SMALL).contains(&it));
        let Some(test) = body.blocks[head].end.args.first().map(|&it| &body[body.original(it)]) else { return false };
        let (Op::Compare(_), &[counter, limit]) = (&test.op, &test.args[..]) else { return false };
        let counter = self.plain(counter);
        let is_own = self.homes[counter.index()] == Some(head) && self.gaits.get(&counter) == Some(&Gait::Steps);
        is_own && self.flow.is_exit(body, head) && is_small(limit) && self.incoming(counter, false).all(is_small)
    }

    /// Whether each round multiplies or divides a word by a constant, and tests it for the end.
    pub fn is_logarithmic(&self, cycle: usize) -> bool {
        let (body, flow, latches) = (self.body, &self.flow, &self.flow.cycles[cycle].latches);
        let scales = |next: Value, word: Value| {
            let is_scaling = matches!(
                body[next].op,
                Op::Divide { remainder: false, .. }
                    | Op::ShiftRight(_)
                    | Op::Arithmetic { kind: Arithmetic::Multiply | Arithmetic::ShiftLeft, .. }
            );
            is_scaling && with_constant(body, next).is_some_and(|it| body.original(it.0) == word)
        };
        let steady = latches.first().into_iter().flat_map(|&latch| self.above(latch));
        let exits = steady.filter(|&it| flow.innermost[it] == Some(cycle) && flow.is_exit(body, it));
        let tests = exits.flat_map(|block| &body.blocks[block].end.args);
        let tested = Vec::from_iter(tests.flat_map(|&it| &body[body.original(it)].args).map(|&it| body.original(it)));
        body.blocks[flow.cycles[cycle].head].head.iter().any(|&word| {
            let mut next = self.incoming(word, true).map(|next| body.original(next));
            next.all(|next| scales(next, word) && (tested.contains(&word) || tested.contains(&next)))
        })
    }

    /// The two values whose difference the test before a block has found to be small.
    fn short_range(&self, block: BlockId) -> Option<&[Value]> {
        let body = self.body;
        let [test] = self.flow.predecessors[block][..] else { return None };
        let end = &body.blocks[test].end;
        let condition = &body[body.original(*end.args.first()?)];
        let Op::Compare(Comparison::Less(_) | Comparison::AtMost(_)) = condition.op else { return None };
        let lesser = usize::from(end.successors[0] != block);
        let (length, limit) =
            (&body[self.plain(condition.args[lesser])], body.as_constant(condition.args[1 - lesser])?);
        let is_difference = matches!(length.op, Op::Difference | Op::Arithmetic { kind: Arithmetic::Subtract, .. });
        (is_difference && (0..=SMALL).contains(&limit.to_i64()?)).then_some(&length.args[..])
    }

    /// Without conversions and constants that are added.
    pub fn plain(&self, value: Value) -> Value {
        let (body, value) = (self.body, self.body.original(value));
        match (&body[value].op, &body[value].args[..]) {
            (Op::Extend(_) | Op::Truncate | Op::DivideExactly, &[inner, ..]) => self.plain(inner),
            (Op::Arithmetic { kind: Arithmetic::Add, .. }, &[inner, by]) if body.as_constant(by).is_some() => {
                self.plain(inner)
            }
            _ => value,
        }
    }
}
