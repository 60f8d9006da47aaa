//! Carries what a branch has learnt of one value to those that it was computed from, within their block.

use super::Machine;
use super::flow::{Frame, State};
use super::interval::Interval;
use super::objects::Space;
use crate::c::execution::code::{Block, CONSTANT, Instruction, Kind, Slot};
use crate::c::execution::operators::{Operator, extremes};
use crate::c::ir::{Arithmetic, Bitwise, Sign};

/// No more instructions before a branch are looked at.
const REACH: usize = 48;

impl Machine<'_> {
    /// Keeps the runs in which a slot has one of these values, before the instruction at `end`.
    pub(super) fn assume(
        &mut self,
        frame: &Frame<'_>,
        block: &Block,
        end: usize,
        state: &mut State,
        slot: Slot,
        value: Interval,
    ) -> Option<()> {
        let old = frame.value(state, slot);
        if let (Some(old), Some(new)) = (old.known(), value.known()) {
            return (old == new).then_some(());
        }
        let instructions = &block.instructions[end.saturating_sub(REACH)..end];
        let mut changed = Vec::new();
        self.narrow(frame, instructions, state, slot, value, &mut changed)?;
        // In `while (n--)` the new value is computed before the old one is tested.
        for instruction in instructions {
            let is_pure = matches!(instruction.kind, Kind::Binary(_) | Kind::Resize(..) | Kind::Offset { .. });
            if is_pure && instruction.args.iter().any(|arg| changed.contains(arg)) {
                let (old, new) = (state.registers[instruction.to as usize], self.evaluate(frame, instruction, state));
                state.registers[instruction.to as usize] = common(old, new, instruction.bits)?;
                changed.push(instruction.to);
            }
        }
        self.work += 4 + instructions.len() as u64 / 2;
        Some(())
    }

    fn narrow(
        &mut self,
        frame: &Frame<'_>,
        instructions: &[Instruction],
        state: &mut State,
        slot: Slot,
        value: Interval,
        changed: &mut Vec<Slot>,
    ) -> Option<()> {
        if slot & CONSTANT != 0 || std::mem::replace(&mut state.registers[slot as usize], value) == value {
            return Some(());
        }
        changed.push(slot);
        let Some(at) = instructions.iter().rposition(|instruction| instruction.to == slot) else { return Some(()) };
        let Instruction { kind, bits, args, .. } = instructions[at];
        let sides = [args[0], args[1]].map(|arg| frame.value(state, arg));
        let [left, right] = sides;
        let are_numbers = left.is_number() && right.is_number() && value.is_number();
        let narrowed = match kind {
            Kind::Compare(comparison, bits) if let Some(holds) = value.known() => {
                self.satisfying(comparison, holds == 1, sides, bits)?
            }
            // A pointer knows more than the integer that has lost its object.
            Kind::Resize(..) if !left.is_number() && value.is_number() && value != Interval::ZERO => sides,
            Kind::Resize(from, _) if from == bits => [value, right],
            Kind::Resize(from, sign) if are_numbers && from < bits => {
                let (least, most) = extremes(from, sign);
                [left.meet(value.limited(least, most, bits)?.resized(bits, sign, from), from)?, right]
            }
            Kind::Resize(from, _) if are_numbers => {
                let keeps = |&sign: &Sign| {
                    left.limited(extremes(bits, sign).0, extremes(bits, sign).1, from) == Some(left)
                        && left.span <= crate::c::execution::operators::mask(bits)
                };
                let Some(sign) = [Sign::Signed, Sign::Unsigned].into_iter().find(keeps) else { return Some(()) };
                [left.meet(value.resized(bits, sign, from), from)?, right]
            }
            Kind::Binary(Operator::Arithmetic { kind: Arithmetic::Add, .. }) if are_numbers => [
                left.meet(value.plus(right.negated(bits), bits), bits)?,
                right.meet(value.plus(left.negated(bits), bits), bits)?,
            ],
            Kind::Binary(Operator::Arithmetic { kind: Arithmetic::Subtract, .. }) if are_numbers => {
                [left.meet(value.plus(right, bits), bits)?, right.meet(left.plus(value.negated(bits), bits), bits)?]
            }
            Kind::Binary(Operator::Bitwise(kind)) if bits == 1 => match (kind, value.known(), right.known()) {
                (Bitwise::Xor, Some(result), Some(other)) => [Interval::exactly(result ^ other), right],
                (Bitwise::And, Some(1), _) | (Bitwise::Or, Some(0), _) => [left.meet(value, 1)?, right.meet(value, 1)?],
                _ => sides,
            },
            Kind::Offset { constant, stride } if !value.is_number() && !left.is_number() => {
                let offsets = value.offsets().plus(Interval::exactly(constant.wrapping_neg() as u64), 64);
                match right.known() {
                    Some(index) => {
                        let back = Interval::exactly(index.wrapping_mul(stride as u64).wrapping_neg());
                        [left.offsets().meet(offsets.plus(back, 64), 64)?.within(left.target), right]
                    }
                    None if stride > 0 && right.is_number() => [left, index_within(right, offsets, left, stride)?],
                    None => sides,
                }
            }
            Kind::Load { bytes: bytes @ 1..=8, is_volatile: false } => {
                let is_current = !instructions[at..].iter().any(|later| later.kind.writes_memory());
                if let Some((_, space, address)) = self.certain(left, bytes).filter(|it| it.1 != Space::Constant)
                    && is_current
                    && bits == bytes as u32 * 8
                {
                    state.memory[space].write(address, bytes, value);
                }
                sides
            }
            _ => sides,
        };
        for index in (0..2).filter(|&index| narrowed[index] != sides[index]) {
            self.narrow(frame, instructions, state, args[index], narrowed[index], changed)?;
        }
        Some(())
    }
}

/// Those of the indices that can lead from `base` to one of the offsets. An address is never computed with overflow.
fn index_within(indices: Interval, offsets: Interval, base: Interval, stride: i64) -> Option<Interval> {
    let distances = offsets.plus(base.offsets().negated(64), 64).numbers(Sign::Signed, 64);
    indices.limited(distances.least.div_euclid(stride.into()), distances.most.div_euclid(stride.into()), 64)
}

fn common(old: Interval, new: Interval, bits: u32) -> Option<Interval> {
    match (old.target == new.target, old.is_number()) {
        (true, true) => old.meet(new, bits),
        (true, false) => old.meet(new, 64),
        (false, _) => Some(old),
    }
}
