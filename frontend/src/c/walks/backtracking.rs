//! Finds the recursions that come to the same arguments on several ways, and so double their work at each level.

use std::collections::BTreeSet;

use super::changes::{Change, Write};
use super::terms::{Atom, Key, base, is_pointer};
use super::values::{Function, Gait};
use crate::c::ir::paths::{reaches, step_of};
use crate::c::ir::{Op, Value};

/// An argument is followed back through no more values than this.
const LONGEST_SHIFT: usize = 32;

impl Function<'_> {
    /// The call that does work again, and the data that it goes over.
    pub fn backtracking(&self, writes: &[Write]) -> Option<(Value, Value)> {
        self.second_attempt(writes).or_else(|| self.call_after_rewind())
    }

    /// As `match(p + 1, s) || match(p, s + 1)`, or one such call in a loop. Who writes to memory may keep the results.
    fn second_attempt(&self, writes: &[Write]) -> Option<(Value, Value)> {
        let body = self.body;
        let keeps_nothing = writes.iter().all(|write| write.owner.roots().all(|root| matches!(root, Atom::Object(_))));
        let attempts = self.own_calls().filter(|_| keeps_nothing).filter_map(|call| {
            let arguments = body[call].args[1..].iter().zip(&body.inputs);
            let shifts = arguments.map(|(&argument, input)| Some((input.1, self.is_shift(argument, input.1)?)));
            let moved = shifts.collect::<Option<Vec<_>>>()?.into_iter().find(|shift| shift.1)?;
            Some((call, moved.0))
        });
        let attempts = Vec::from_iter(attempts);
        attempts.iter().copied().find(|&(later, _)| attempts.iter().any(|earlier| self.may_follow(earlier.0, later)))
    }

    /// Whether constants have been added, if a value is a parameter and nothing but such constants.
    fn is_shift(&self, value: Value, parameter: Value) -> Option<bool> {
        let (body, mut is_moved) = (self.body, false);
        let (mut pending, mut seen) = (vec![value], BTreeSet::from([body.original(parameter)]));
        while let Some(value) = pending.pop().map(|value| body.original(value)) {
            match body[value].op {
                _ if !seen.insert(value) => {}
                _ if seen.len() > LONGEST_SHIFT => return None,
                Op::Phi(_) if self.gaits.get(&value).is_none_or(|&gait| gait == Gait::Steps) => {
                    pending.extend(&body[value].args)
                }
                Op::Offset { ref strides, .. } if strides.is_empty() && is_pointer(body, value) => {
                    is_moved = true;
                    pending.push(body[value].args[0])
                }
                _ => {
                    is_moved = true;
                    pending.push(step_of(body, value)?.0)
                }
            }
        }
        Some(is_moved)
    }

    /// As when a parser notes its position, tries a rule that leads back to it, resets the position and tries again.
    fn call_after_rewind(&self) -> Option<(Value, Value)> {
        let (body, calls) = (self.body, &self.project.callees[self.id]);
        let rewinds = body.placed().map(|it| it.1).filter_map(|store| {
            let key @ Key::Member(..) = self.key(store).filter(|_| matches!(body[store].op, Op::Store(_)))? else {
                return None;
            };
            let (mark, owner) = (body.original(body[store].args[1]), base(body, body[store].args[0]));
            let is_mark = matches!(body[mark].op, Op::Load(_)) && self.key(mark) == Some(key);
            (is_mark && base(body, body[mark].args[0]) == owner).then_some((key, mark, store, owner))
        });
        rewinds.into_iter().find_map(|(key, mark, store, owner)| {
            let takes_owner = |call: Value| body[call].args[1..].iter().any(|&it| body.original(it) == owner);
            let is_tried = |&(&call, callees): &(&Value, &Vec<usize>)| {
                callees.len() == 1 && takes_owner(call) && self.may_follow(mark, call) && self.may_follow(call, store)
            };
            let mut tried = calls.iter().filter(is_tried).filter(|it| self.advances_and_recurses(it.1[0], key));
            tried.find_map(|(first, callee)| {
                let is_retry = |&(call, other): &(&Value, &Vec<usize>)| {
                    call != first && other == callee && takes_owner(*call) && self.may_follow(store, *call)
                };
                Some((*calls.iter().find(is_retry)?.0, owner))
            })
        })
    }

    /// Whether a callee leads back to this function, and on the way makes a cell larger.
    fn advances_and_recurses(&self, callee: usize, key: Key) -> bool {
        let (mut pending, mut seen) = (vec![callee], BTreeSet::new());
        while let Some(id) = pending.pop() {
            if seen.insert(id) {
                pending.extend(self.project.callees[id].values().filter(|it| it.len() == 1).flatten());
            }
        }
        let advances = |&id: &usize| self.project.summaries[id].changes.keys().any(|it| it.1 == Change::Grows(key));
        seen.contains(&self.id) && seen.iter().any(advances)
    }

    /// Whether one run of the function can pass both nodes in this order.
    fn may_follow(&self, earlier: Value, later: Value) -> bool {
        let (Some(from), Some(to)) = (self.homes[earlier.index()], self.homes[later.index()]) else { return false };
        let block = &self.body.blocks[from];
        let is_behind = block.nodes.iter().skip_while(|&&it| it != earlier).skip(1).any(|&it| it == later);
        is_behind || reaches(self.body, &block.end.successors, to)
    }
}
