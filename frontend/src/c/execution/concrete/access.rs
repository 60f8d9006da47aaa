//! Addresses, loads and stores. One that is not valid stops the run.

use std::rc::Rc;

use super::inputs::Reading;
use super::memory::{Cell, Fill, Object};
use super::places::{FIRST_MADE, Home, home};
use super::word::{NUMBER, ObjectId, Word};
use super::{Machine, Stop};
use crate::c::execution::code::NO_FIELD;
use crate::c::execution::operators::{Operator, mask, signed};
use crate::c::ir::{Arithmetic, Bitwise, Sign, Type};

/// No run rests on a larger object among its inputs, on the stack, or on the heap.
const LARGEST_GIVEN: u64 = 1 << 20;
pub const LARGEST_LOCAL: u64 = 1 << 20;
pub const LARGEST_BLOCK: u64 = 1 << 26;

/// These keep a run's memory in proportion to its work.
const MOST_OBJECTS: usize = 1 << 16;
pub const WORK_OF_CELL: u64 = 24;

pub const ADD: Operator = Operator::Arithmetic { kind: Arithmetic::Add, wraps: true };
pub const SUBTRACT: Operator = Operator::Arithmetic { kind: Arithmetic::Subtract, wraps: true };
pub const MULTIPLY: Operator = Operator::Arithmetic { kind: Arithmetic::Multiply, wraps: true };
const SHIFT_LEFT: Operator = Operator::Arithmetic { kind: Arithmetic::ShiftLeft, wraps: true };

impl Machine<'_, '_> {
    /// The size of an object, unless it is as large as the run needs.
    #[inline]
    pub(super) fn size_of(&self, object: ObjectId) -> Result<Option<u64>, Stop> {
        match home(self.code, object) {
            Home::Made => Ok(Some(self.state.memory.objects.get(&object).ok_or(Stop::Undefined)?.bytes)),
            Home::Global(index) => {
                let global = &self.code.globals[index];
                let declared = || global.ty.map(|ty| self.code.types.table[ty].bytes as u64).filter(|&it| it > 0);
                Ok(Some(global.bytes.or_else(declared).ok_or(Stop::Inexact)?))
            }
            Home::Given(_) if self.state.memory.objects.get(&object).is_some_and(|it| it.is_freed) => {
                Err(Stop::Undefined)
            }
            Home::Given(_) => Ok(None),
            _ => Err(Stop::Inexact),
        }
    }

    /// Makes sure that an object reaches this far.
    #[inline]
    fn reach(&mut self, object: ObjectId, end: u64) -> Result<(), Stop> {
        match self.size_of(object)? {
            Some(size) if end > size => Err(Stop::Undefined),
            Some(_) => Ok(()),
            None => {
                let image = self.taken.images.entry(object).or_default();
                (end <= LARGEST_GIVEN && !image.is_stream).then_some(()).ok_or(Stop::Inexact)?;
                image.extent = image.extent.max(end);
                Ok(())
            }
        }
    }

    /// A pointer moved by `index * stride + constant` bytes, which stays within its object or at its end.
    pub(super) fn moved(&mut self, pointer: Word, index: Word, stride: i64, constant: i64) -> Result<Word, Stop> {
        let index = if stride == 0 { Word::ZERO } else { index.as_number(64) };
        let (least, most) = index.ends(64, Sign::Signed).ok_or(Stop::Inexact)?;
        let [one, other] = [least, most].map(|end| end * i128::from(stride) + i128::from(constant));
        if pointer.object == NUMBER {
            return if (one, other) == (0, 0) { Ok(pointer) } else { Err(Stop::Inexact) };
        }
        let ends = (i128::from(pointer.bits) + one.min(other), i128::from(pointer.most()) + one.max(other));
        let (Ok(least), Ok(most)) = (u64::try_from(ends.0), u64::try_from(ends.1)) else { return Err(Stop::Undefined) };
        self.reach(pointer.object, most)?;
        let mut offset = Word::between(least, most);
        if least == most && pointer.span == 0 && self.trace.is_on() && (pointer.term, index.term) != (0, 0) {
            let bits = self.code.pointer_bits;
            let mut step = self.resize(index, 64, bits, Sign::Signed);
            if stride != 1 {
                step = self.binary(MULTIPLY, step, Word::of(stride as u64 & mask(bits)), bits)?;
            }
            offset = self.binary(ADD, Word { object: NUMBER, ..pointer }, step, bits)?;
            if constant != 0 {
                offset = self.binary(ADD, offset, Word::of(constant as u64 & mask(bits)), bits)?;
            }
        }
        Ok(Word { object: pointer.object, ..offset })
    }

    /// Checks an access of this many bytes.
    #[inline]
    pub(super) fn check(&mut self, pointer: Word, bytes: u64, is_write: bool) -> Result<(), Stop> {
        if pointer.object == NUMBER {
            return Err(if pointer.is_null() { Stop::Undefined } else { Stop::Inexact });
        } else if is_write
            && matches!(home(self.code, pointer.object), Home::Global(it) if self.code.globals[it].is_constant)
        {
            return Err(Stop::Undefined);
        }
        self.pin(pointer, self.code.pointer_bits);
        self.reach(pointer.object, pointer.most().checked_add(bytes).ok_or(Stop::Undefined)?)
    }

    /// The code does not tell packed members from others, so a run stops at a scalar that is out of line.
    #[inline]
    pub(super) fn check_alignment(pointer: Word, bytes: u64) -> Result<(), Stop> {
        if bytes.is_power_of_two() && pointer.bits & (bytes.min(4) - 1) != 0 { Err(Stop::Inexact) } else { Ok(()) }
    }

    pub(super) fn load(&mut self, pointer: Word, bytes: u64, how: Reading) -> Result<Word, Stop> {
        self.check(pointer, bytes, false)?;
        if pointer.span != 0 || !(1..=8).contains(&bytes) {
            return Ok(Word::any(8 * bytes.clamp(1, 8) as u32));
        }
        let (bits, mut whole, mut done) = (8 * bytes as u32, Word::ZERO, 0);
        while done < bytes {
            let mut cell = self.state.memory.piece(pointer.object, pointer.bits + done, bytes - done);
            if let Fill::Initial(object) = cell.fill {
                let how = if cell.bytes == bytes { how } else { Reading { ty: Type::Int(8), ..how } };
                cell = self.initial(object, cell.skip, cell.bytes, how)?;
            }
            let part = match cell.fill {
                Fill::Value(word, size) if size == cell.bytes => word,
                _ if !self.code.is_little_endian => Word::any(64),
                Fill::Value(word, size) => {
                    let (from, skipped) = (8 * size as u32, Word::of(8 * cell.skip));
                    let high = self.binary(Operator::ShiftRight(Sign::Unsigned), word, skipped, from)?;
                    self.resize(high, from, 8 * cell.bytes as u32, Sign::Unsigned)
                }
                Fill::Zero => Word::ZERO,
                Fill::Vague | Fill::Initial(_) => Word::any(64),
            };
            if cell.bytes == bytes {
                return Ok(if part.most() > mask(bits) { Word::any(bits) } else { part });
            } else if !part.is_exact_number() || !self.code.is_little_endian {
                return Ok(Word::any(bits));
            }
            let part = self.resize(part, 8 * cell.bytes as u32, bits, Sign::Unsigned);
            let part = self.binary(SHIFT_LEFT, part, Word::of(8 * done), bits)?;
            whole = self.binary(Operator::Bitwise(Bitwise::Or), whole, part, bits)?;
            done += cell.bytes;
        }
        Ok(whole)
    }

    pub(super) fn load_integer(&mut self, pointer: Word, bytes: u64) -> Result<Word, Stop> {
        self.work += 3;
        self.load(pointer, bytes, Reading { ty: Type::Int(8 * bytes as u32), field: NO_FIELD })
    }

    pub(super) fn store(&mut self, pointer: Word, cell: Cell) -> Result<(), Stop> {
        self.check(pointer, cell.bytes, true)?;
        let cell = if pointer.span == 0 { cell } else { Cell::new(pointer.span + cell.bytes, Fill::Vague) };
        if cell.bytes > 0 {
            let object = self.state.memory.object_mut(pointer.object, &mut self.work);
            let before = object.cells.len();
            object.write(pointer.bits, cell);
            self.work += if object.cells.len() > before { WORK_OF_CELL } else { 0 };
        }
        Ok(())
    }

    /// As `memmove` does.
    pub(super) fn copy(&mut self, to: Word, from: Word, bytes: u64) -> Result<(), Stop> {
        self.check(from, bytes, false)?;
        self.check(to, bytes, true)?;
        if to.span != 0 || from.span != 0 {
            return self.store(to, Cell::new(bytes, Fill::Vague));
        }
        let (mut cells, mut done) = (Vec::new(), 0);
        while done < bytes {
            let cell = self.state.memory.piece(from.object, from.bits + done, bytes - done);
            cells.push((done, cell));
            done += cell.bytes;
        }
        self.work += WORK_OF_CELL / 2 * cells.len() as u64;
        let object = self.state.memory.object_mut(to.object, &mut self.work);
        cells.into_iter().for_each(|(offset, cell)| object.write(to.bits + offset, cell));
        Ok(())
    }

    pub(super) fn allocate(&mut self, bytes: u64, fill: Fill, is_on_heap: bool) -> Result<Word, Stop> {
        let memory = &mut self.state.memory;
        let id = FIRST_MADE
            .checked_add(memory.made)
            .filter(|_| memory.objects.len() < MOST_OBJECTS)
            .ok_or(Stop::Exhausted)?;
        let cells = (bytes > 0).then_some((0, Cell::new(bytes, fill))).into_iter().collect();
        memory.objects.insert(id, Rc::new(Object { cells, bytes, is_on_heap, ..Object::default() }));
        (memory.made, memory.on_heap) = (memory.made + 1, memory.on_heap + u32::from(is_on_heap));
        self.state.locals.extend((!is_on_heap).then_some(id));
        self.work += 10;
        Ok(Word::at(id, 0))
    }

    /// The bytes from one pointer to another in the same object, in 64 bits.
    pub(super) fn difference(&mut self, later: Word, earlier: Word) -> Result<Word, Stop> {
        let bits = self.code.pointer_bits;
        if later.object != earlier.object {
            self.relate(earlier, later);
            return if later.object == NUMBER || earlier.object == NUMBER {
                Ok(Word::any(64))
            } else {
                Err(Stop::Inexact)
            };
        }
        let [later, earlier] = [later, earlier].map(|word| Word { object: NUMBER, ..word });
        let bytes = self.binary(SUBTRACT, later, earlier, bits)?;
        Ok(self.resize(bytes, bits, 64, Sign::Signed))
    }

    /// Notes that the code takes two given objects for one.
    pub(super) fn relate(&mut self, lower: Word, higher: Word) {
        const MOST_NOTED: usize = 8;
        let related = &mut self.taken.related;
        if let (Home::Given(lower), Home::Given(higher)) =
            (home(self.code, lower.object), home(self.code, higher.object))
            && related.len() < MOST_NOTED
            && !related.contains(&(lower, higher))
        {
            related.push((lower, higher));
        }
    }
}

/// A number that an `int` of the library stands for.
pub fn as_int(word: Word) -> i64 {
    signed(word.bits, 32)
}
