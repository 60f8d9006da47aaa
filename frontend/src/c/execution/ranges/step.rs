//! Executes one instruction.

use super::arithmetic::{self, truth};
use super::flow::{Frame, State};
use super::interval::Interval;
use super::objects::{Space, Target};
use super::{Machine, NO_NUMBER};
use crate::c::execution::code::{Block, Instruction, Kind};
use crate::c::execution::operators::{self, Operator, mask};
use crate::c::ir::{Arithmetic, Comparison, Primitive, Sign, Type};

/// Addresses below this come from a null pointer.
const FIRST_ADDRESS: u64 = 4096;

impl Machine<'_> {
    /// Returns `None` if no run goes on.
    #[inline]
    pub(super) fn step(&mut self, frame: &mut Frame<'_>, block: &Block, index: usize, state: &mut State) -> Option<()> {
        let instruction = &block.instructions[index];
        let (bits, first) = (instruction.bits, frame.value(state, instruction.args[0]));
        let second = || frame.value(state, instruction.args[1]);
        let result = match instruction.kind {
            Kind::Load { bytes, is_volatile } => {
                if !is_volatile && first.known().is_some_and(|address| address < FIRST_ADDRESS) {
                    return None;
                }
                let pointer = self.check(frame, block, index, state, self.valid(first, bytes))?;
                match pointer.filter(|_| (1..=8).contains(&bytes)) {
                    Some(pointer) if is_volatile && !self.is_private(pointer) => self.volatile(pointer, bytes, bits),
                    Some(pointer) => {
                        self.read(&state.memory, pointer, bytes).resized(bytes as u32 * 8, Sign::Unsigned, bits)
                    }
                    None => Interval::any(bits),
                }
            }
            Kind::Store(bytes) => {
                let value = second();
                match self.check(frame, block, index, state, self.valid(first, bytes))? {
                    Some(pointer) if (1..=8).contains(&bytes) => self.write(
                        &mut state.memory,
                        pointer,
                        bytes,
                        value.resized(bits, Sign::Unsigned, bytes as u32 * 8),
                    ),
                    pointer => self.forget(&mut state.memory, pointer.unwrap_or(first), Some(bytes)),
                }
                return Some(());
            }
            Kind::Subscript(length) => {
                let inside = first
                    .known()
                    .map_or_else(|| first.limited(0, i128::from(length) - 1, 64), |it| (it < length).then_some(first));
                return self.check(frame, block, index, state, inside).map(drop);
            }
            Kind::Allocate { bytes, is_private } => self.allocate(frame, block, index, state, bytes, is_private),
            Kind::Overwrite { bytes: Some(bytes), zero: true } => {
                self.set(&mut state.memory, first, bytes, 0);
                return Some(());
            }
            Kind::Overwrite { bytes, .. } => {
                self.forget(&mut state.memory, first, bytes);
                return Some(());
            }
            Kind::CopyMemory(bytes) => {
                let from = second();
                self.copy(&mut state.memory, first, from, bytes);
                return Some(());
            }
            Kind::Call(call) => self.call(frame, call, state)?,
            Kind::CallUnknown => {
                state.memory.forget_reachable();
                Interval::any(bits)
            }
            Kind::Cost => {
                state.charge(self.as_count(first, 64).unwrap_or(NO_NUMBER));
                return Some(());
            }
            Kind::Assume => return self.assume(frame, block, index, state, instruction.args[0], Interval::exactly(1)),
            _ => self.evaluate(frame, instruction, state),
        };
        let is_lost = !result.is_number() && matches!(instruction.ty, Type::Int(_)) && !self.is_lasting(result);
        state.registers[instruction.to as usize] = if is_lost { Interval::any(bits) } else { result };
        Some(())
    }

    /// Whether an integer can stand for this address. It may outlive a local or a block, whose place another then takes,
    /// and a parameter that is cast to one need not be an address at all.
    fn is_lasting(&self, address: Interval) -> bool {
        address.target.object().is_some_and(|id| id < self.code.globals.len() + self.code.symbols.len())
    }

    /// The result of an instruction that has no effect.
    #[inline]
    pub(super) fn evaluate(&mut self, frame: &Frame<'_>, instruction: &Instruction, state: &State) -> Interval {
        let operand = |index: usize| frame.value(state, instruction.args[index]);
        let (bits, first, second) = (instruction.bits, operand(0), operand(1));
        match (instruction.kind, first.known(), second.known()) {
            (Kind::Binary(operator), Some(left), Some(right)) => {
                operator.apply(left, right, bits).map_or(Interval::any(bits), Interval::exactly)
            }
            (Kind::Compare(comparison, bits), Some(left), Some(right)) => {
                Interval::exactly(operators::compare(comparison, left, right, bits).into())
            }
            (Kind::Resize(from, sign), Some(pattern), _) => {
                Interval::exactly(operators::number(pattern, from, sign) as u64 & mask(bits))
            }
            (Kind::Offset { constant, stride }, _, Some(index)) if !first.is_number() => {
                let distance = index.wrapping_mul(stride as u64).wrapping_add(constant as u64);
                Interval { start: first.start.wrapping_add(distance), ..first }
            }
            (Kind::Select | Kind::Primitive(Primitive::Select, _), Some(holds), _) => operand(2 - holds as usize),
            _ => {
                self.work += 3;
                self.evaluate_sets(instruction, [first, second, operand(2)])
            }
        }
    }

    fn evaluate_sets(&mut self, instruction: &Instruction, operands: [Interval; 3]) -> Interval {
        let (bits, [first, second, third]) = (instruction.bits, operands);
        match instruction.kind {
            Kind::Binary(operator) => self
                .address_arithmetic(operator, first, second, bits)
                .unwrap_or_else(|| arithmetic::binary(operator, first.as_number(bits), second.as_number(bits), bits)),
            Kind::Compare(comparison, bits) => {
                let may = |holds| self.satisfying(comparison, holds, [first, second], bits).is_some();
                truth(may(true), may(false))
            }
            Kind::Resize(from, sign) => first.resized(from, sign, bits),
            Kind::Select | Kind::Primitive(Primitive::Select, _) => self.objects.join(second, third, bits),
            Kind::Primitive(primitive, from) => {
                arithmetic::primitive(primitive, operands, from, bits, self.code.may_keep_digits())
            }
            Kind::Offset { constant, stride } => {
                let times = Operator::Arithmetic { kind: Arithmetic::Multiply, wraps: true };
                let distance = arithmetic::binary(times, second.as_number(64), Interval::exactly(stride as u64), 64);
                let distance = distance.plus(Interval::exactly(constant as u64), 64);
                match first.is_number() {
                    true => first.plus(distance.resized(64, Sign::Signed, bits), bits),
                    false => first.plus(distance, 64),
                }
            }
            Kind::Difference => self.distance(first, second).unwrap_or(Interval::any(64)),
            _ => Interval::any(bits),
        }
    }

    fn distance(&self, later: Interval, earlier: Interval) -> Option<Interval> {
        let is_same = later.target.object().is_some() && later.target == earlier.target && !later.target.is_nullable();
        is_same.then(|| later.offsets().plus(earlier.offsets().negated(64), 64))
    }

    /// An address that was cast to an integer stays one while it is near its object, where nothing wraps.
    fn address_arithmetic(&self, operator: Operator, left: Interval, right: Interval, bits: u32) -> Option<Interval> {
        let (address, distance) = match (operator, left.is_number(), right.is_number()) {
            (Operator::Arithmetic { kind: Arithmetic::Add, .. }, false, true) => (left, right),
            (Operator::Arithmetic { kind: Arithmetic::Add, .. }, true, false) => (right, left),
            (Operator::Arithmetic { kind: Arithmetic::Subtract, .. }, false, true) => (left, right.negated(bits)),
            (Operator::Arithmetic { kind: Arithmetic::Subtract, .. }, false, false) => {
                return Some(self.distance(left, right)?.resized(64, Sign::Signed, bits));
            }
            _ => return None,
        };
        let size = self.objects.all[address.target.object()?].bytes.unwrap_or(0);
        let moved = address.plus(distance.resized(bits, Sign::Signed, 64), 64);
        let (offsets, margin) = (moved.numbers(Sign::Signed, 64), i128::from(FIRST_ADDRESS));
        let is_near = offsets.least > -margin && offsets.most < i128::from(size) + margin;
        (is_near && !address.target.is_nullable()).then_some(moved)
    }

    /// The operands, numbers or pointers, for which a comparison may have this outcome.
    pub(super) fn satisfying(
        &self,
        comparison: Comparison,
        holds: bool,
        sides: [Interval; 2],
        bits: u32,
    ) -> Option<[Interval; 2]> {
        let [left, right] = sides;
        let wants_equal = matches!(comparison, Comparison::Equal | Comparison::Different)
            .then(|| holds == (comparison == Comparison::Equal));
        if left.is_number() && right.is_number() {
            return arithmetic::satisfying(comparison, holds, sides, bits);
        } else if let (Some(wants_equal), true) = (wants_equal, sides.contains(&Interval::ZERO)) {
            let sure = |it: Interval| match wants_equal {
                true => (it.is_number() || it.target.is_nullable()).then_some(Interval::ZERO),
                false => Some(it.within(it.target.nullable(false))),
            };
            return Some([sure(left)?, sure(right)?]);
        } else if self.distance(left, right).is_some() {
            let comparison = match comparison {
                Comparison::Less(Sign::Unsigned) => Comparison::Less(Sign::Signed),
                Comparison::AtMost(Sign::Unsigned) => Comparison::AtMost(Sign::Signed),
                Comparison::Less(_) | Comparison::AtMost(_) => return Some(sides),
                equality => equality,
            };
            let offsets = arithmetic::satisfying(comparison, holds, sides.map(Interval::offsets), 64)?;
            return Some(offsets.map(|offsets| offsets.within(left.target)));
        }
        // The end of one object may be the start of another.
        let is_inside = |it: Interval| {
            let is_sized = |&id: &usize| {
                let object = &self.objects.all[id];
                object.is_distinct && it.numbers(Sign::Unsigned, 64).most < object.bytes.unwrap_or(1).into()
            };
            !it.is_number() && self.objects.members(it.target).iter().all(is_sized)
        };
        let may_share = || {
            let others = self.objects.members(right.target);
            self.objects.members(left.target).iter().any(|id| others.contains(id))
        };
        let may_be_null = left.target.is_nullable() && right.target.is_nullable();
        (wants_equal != Some(true) || may_be_null || !is_inside(left) || !is_inside(right) || may_share())
            .then_some(sides)
    }

    /// Deals with an access whose first operand is valid only if it is in `valid`, and returns that.
    ///
    /// No run makes an invalid access, so an array limits a loop that walks it. But programs do overrun arrays by a
    /// little, and all that follows must not be called unreachable for it. So only a loop that might have ended
    /// earlier is ended there.
    #[inline]
    fn check(
        &mut self,
        frame: &Frame<'_>,
        block: &Block,
        index: usize,
        state: &mut State,
        valid: Option<Interval>,
    ) -> Option<Option<Interval>> {
        let instruction = &block.instructions[index];
        match valid {
            Some(valid) if self.widening_loops > 0 && valid != frame.value(state, instruction.args[0]) => {
                self.assume(frame, block, index, state, instruction.args[0], valid)?
            }
            None if !self.overruns.contains(&(frame.id, instruction.position)) => {
                (self.undecided_loops == 0).then(|| self.overruns.insert((frame.id, instruction.position)))?;
            }
            _ => {}
        }
        Some(valid)
    }

    fn is_private(&self, pointer: Interval) -> bool {
        pointer.target.object().is_some_and(|id| self.objects.all[id].space == Space::Private)
    }

    fn volatile(&self, pointer: Interval, bytes: u64, bits: u32) -> Interval {
        let global =
            pointer.target.object().filter(|_| pointer.offsets() == Interval::ZERO && bytes * 8 == bits.into());
        let assumed = global.and_then(|id| self.assumed_of(self.code.globals.get(id)?));
        assumed.filter(|assumed| assumed.0 == bytes).map_or(Interval::any(bits), |assumed| assumed.1)
    }

    /// A local that each call has once is the same object in all calls at the same depth of recursion.
    fn allocate(
        &mut self,
        frame: &mut Frame<'_>,
        block: &Block,
        index: usize,
        state: &mut State,
        bytes: Option<u64>,
        is_private: bool,
    ) -> Interval {
        if bytes.is_none() || !std::ptr::eq(block, &frame.routine.blocks[0]) {
            return self.new_object(state, bytes, false);
        }
        Interval::ZERO.within(Target::of(self.local(
            frame,
            index,
            bytes,
            if is_private { Space::Private } else { Space::Stack },
        )))
    }
}
