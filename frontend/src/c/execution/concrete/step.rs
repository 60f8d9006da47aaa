//! The instructions that neither call nor branch.

use super::access::LARGEST_LOCAL;
use super::inputs::Reading;
use super::memory::{Cell, Fill};
use super::places::{Home, home};
use super::trace::{Decision, NO_TERM, Operation, PIN};
use super::word::{self, NUMBER, Word};
use super::{Machine, Stop};
use crate::c::execution::code::{Instruction, Kind};
use crate::c::execution::operators::{self, Operator, mask};
use crate::c::ir::{Comparison, Floating, Primitive, Sign, Type};

impl Machine<'_, '_> {
    #[inline]
    pub(super) fn step(&mut self, instruction: &Instruction) -> Result<(), Stop> {
        let (bits, first, second) =
            (instruction.bits, self.value(instruction.args[0]), self.value(instruction.args[1]));
        let result = match instruction.kind {
            Kind::Unknown { .. } => Word::any(bits),
            Kind::Binary(operator) => self.binary(operator, first, second, bits)?,
            Kind::Compare(comparison, from) => self.compare(comparison, first, second, from),
            // An unsigned index does not take a pointer backwards.
            Kind::Resize(64, Sign::Unsigned) if instruction.ty == Type::Number && first.most() > mask(63) => {
                return Err(Stop::Undefined);
            }
            Kind::Resize(from, sign) => self.resize(first, from, bits, sign),
            Kind::Select | Kind::Primitive(Primitive::Select, _) if first.span != 0 => Word::any(bits),
            Kind::Select | Kind::Primitive(Primitive::Select, _) => match self.decide(first, 0)? {
                true => second,
                false => self.value(instruction.args[2]),
            },
            Kind::Primitive(primitive, from) => {
                self.primitive(primitive, [first, second, self.value(instruction.args[2])], from, bits)?
            }
            Kind::Offset { constant, stride } => self.moved(first, second, stride, constant)?,
            Kind::Subscript(length) => {
                let is_within = self.compare(Comparison::Less(Sign::Unsigned), first, Word::of(length), 64);
                return self.require(is_within, Stop::Undefined);
            }
            Kind::Difference => self.difference(first, second)?,
            Kind::Allocate { bytes: Some(bytes), .. } => self.allocate(bytes, Fill::Vague, false)?,
            Kind::Allocate { bytes: None, .. } => {
                let count = self.exact(first, 64)?;
                let bytes = count.checked_mul(second.bits).filter(|bytes| (1..=LARGEST_LOCAL).contains(bytes));
                let array = self.allocate(bytes.ok_or(Stop::Inexact)?, Fill::Vague, false)?;
                self.state.memory.object_mut(array.object, &mut self.work).may_be_gone = true;
                array
            }
            Kind::Load { bytes, is_volatile } => {
                Self::check_alignment(first, bytes)?;
                self.work += 2;
                let word = self.load(first, bytes, Reading { ty: instruction.ty, field: instruction.field })?;
                let is_open = is_volatile && (self.is_exhaustive() || self.is_careful());
                if is_open || !(1..=8).contains(&bytes) {
                    Word::any(bits)
                } else {
                    self.fitted(word, 8 * bytes as u32, bits)
                }
            }
            Kind::Store(bytes) => {
                Self::check_alignment(first, bytes)?;
                self.work += 2;
                let word = if bytes <= 8 { self.fitted(second, bits, 8 * bytes.max(1) as u32) } else { second };
                return self.store(first, Cell::of(word, bytes));
            }
            Kind::Overwrite { bytes, zero } => {
                let rest = || self.size_of(first.object).ok()??.checked_sub(first.most());
                let bytes = bytes.or_else(rest).ok_or(Stop::Inexact)?;
                return self.store(first, Cell::new(bytes, if zero { Fill::Zero } else { Fill::Vague }));
            }
            Kind::CopyMemory(bytes) => return self.copy(first, second, bytes),
            Kind::Assume => return self.require(first, Stop::Discarded),
            Kind::Call(_) | Kind::CallUnknown | Kind::Cost => return Err(Stop::Inexact),
        };
        self.state.registers[self.state.top.registers + instruction.to as usize] = result;
        Ok(())
    }

    /// Between a register and memory. A `float` has a register of 64 bits, and an integer may not fill its bytes.
    #[inline]
    fn fitted(&mut self, word: Word, from: u32, to: u32) -> Word {
        if from == to { word } else { self.resize(word, from, to, Sign::Unsigned) }
    }

    #[inline]
    pub(super) fn binary(&mut self, operator: Operator, left: Word, right: Word, bits: u32) -> Result<Word, Stop> {
        if left.is_exact_number() && right.is_exact_number() {
            let value = operator.apply(left.bits, right.bits, bits);
            let value = value.filter(|_| !word::overflows(operator, left.bits, right.bits, bits));
            return Ok(self.trace.derived(
                Operation::Binary(operator),
                &[left, right],
                value.ok_or(Stop::Undefined)?,
                bits,
            ));
        }
        let result = word::on_ranges(operator, left, right, bits)?;
        self.may_overflow |= result.is_none() && matches!(operator, Operator::Arithmetic { wraps: false, .. });
        Ok(result.unwrap_or(Word::any(bits)))
    }

    #[inline]
    pub(super) fn resize(&mut self, word: Word, from: u32, to: u32, sign: Sign) -> Word {
        if from == to {
            word
        } else if word.is_exact_number() {
            let value = operators::number(word.bits, from, sign) as u64 & mask(to);
            self.trace.derived(Operation::Resize(from, sign), &[word], value, to)
        } else {
            word.resized(from, to, sign)
        }
    }

    #[inline]
    pub(super) fn compare(&mut self, comparison: Comparison, left: Word, right: Word, bits: u32) -> Word {
        let outcome = if left.object != right.object {
            self.compare_apart(comparison, left, right)
        } else if left.span == 0 && right.span == 0 {
            let holds = operators::compare(comparison, left.bits, right.bits, bits);
            return self.trace.derived(Operation::Compare(comparison, bits), &[left, right], holds.into(), 1);
        } else {
            word::compare_ranges(comparison, left, right, bits)
        };
        outcome.map_or(Word::any(1), |holds| Word::of(holds.into()))
    }

    /// Objects have no order. One may begin where another ends, and a linker may merge constants.
    fn compare_apart(&mut self, comparison: Comparison, left: Word, right: Word) -> Option<bool> {
        self.relate(left, right);
        let is_inside = |word: Word| match home(self.code, word.object) {
            Home::Number => false,
            Home::Function(_) | Home::Stream => true,
            Home::Made if self.state.memory.objects.get(&word.object).is_some_and(|it| it.may_be_gone) => false,
            _ => self.size_of(word.object).is_ok_and(|size| size.is_none_or(|size| word.most() < size)),
        };
        let is_constant =
            |word: Word| matches!(home(self.code, word.object), Home::Global(it) if self.code.globals[it].is_constant);
        let may_meet = !(is_inside(left) && is_inside(right)) || (is_constant(left) && is_constant(right));
        let differs = left.is_null() || right.is_null() || !may_meet;
        match comparison {
            Comparison::Equal | Comparison::Different if differs => Some(comparison == Comparison::Different),
            _ => None,
        }
    }

    pub(super) fn primitive(
        &mut self,
        primitive: Primitive,
        operands: [Word; 3],
        from: u32,
        to: u32,
    ) -> Result<Word, Stop> {
        use Floating::{MultiplyAdd, ToInteger};
        let may_be_undefined =
            matches!(primitive, Primitive::LeadingZeros | Primitive::TrailingZeros | Primitive::Float(ToInteger(_), _));
        let patterns = operands.map(|operand| operand.bits);
        let is_loose = self.code.may_keep_digits() && operators::may_round(primitive, patterns, from);
        if is_loose || !operands.iter().all(|operand| operand.is_exact_number()) {
            return if may_be_undefined { Err(Stop::Inexact) } else { Ok(Word::any(to)) };
        }
        let result = |fused| operators::primitive(primitive, patterns, from, to, fused);
        match result(false) {
            Some(value) if !matches!(primitive, Primitive::Float(MultiplyAdd, _)) || result(true) == Some(value) => {
                Ok(self.trace.derived(Operation::Primitive(primitive, from), &operands, value, to))
            }
            None if may_be_undefined => Err(Stop::Undefined),
            _ => Ok(Word::any(to)),
        }
    }

    /// Whether a condition holds. `tag` tells the decisions of one instruction apart.
    #[inline]
    pub(super) fn decide(&mut self, condition: Word, tag: u64) -> Result<bool, Stop> {
        if !condition.is_exact_number() {
            return Err(Stop::Inexact);
        } else if condition.term != NO_TERM && self.trace.is_on() {
            let top = &self.state.top;
            let site = (top.routine as u32, top.block as u32, top.next as u32, tag);
            self.trace.decisions.push(Decision { site, term: condition.term, reads: self.taken.reads.len() });
        }
        Ok(condition.bits != 0)
    }

    pub(super) fn holds(&mut self, comparison: Comparison, left: Word, right: Word, bits: u32) -> Result<bool, Stop> {
        let condition = self.compare(comparison, left, right, bits);
        self.decide(condition, if right.term == NO_TERM { right.bits } else { PIN - 1 })
    }

    pub(super) fn require(&mut self, condition: Word, otherwise: Stop) -> Result<(), Stop> {
        if self.decide(condition, 0)? { Ok(()) } else { Err(otherwise) }
    }

    /// Notes that the rest of the run depends on this very value.
    #[inline]
    pub(super) fn pin(&mut self, word: Word, bits: u32) {
        if word.term != NO_TERM && self.trace.is_on() {
            let same = self.compare(Comparison::Equal, word, word.without_term(), bits);
            _ = self.decide(same, PIN);
        }
    }

    pub(super) fn exact(&mut self, word: Word, bits: u32) -> Result<u64, Stop> {
        self.pin(word, bits);
        if word.span == 0 && word.object == NUMBER { Ok(word.bits) } else { Err(Stop::Inexact) }
    }
}
