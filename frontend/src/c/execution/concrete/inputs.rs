//! Gives a run its parameters, the memory that it starts with, and the results of functions without a body.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::memory::{Cell, Fill, Object};
use super::places::{
    Assignment, FIRST_GIVEN, FRESH, Home, NULL, Origin, Place, PlaceId, Places, SHARED, STDIN, Sort, home,
};
use super::trace::Operation;
use super::word::{ObjectId, Word};
use super::{Machine, Stop};
use crate::c::execution::code::{Field, Variable};
use crate::c::execution::operators::mask;
use crate::c::ir::source_types::{Shape, TypeId};
use crate::c::ir::{Sign, Type};

/// A pointer that is reached through this many others is null unless it is given.
const DEEPEST_OBJECT: usize = 6;
const LONGEST_DISTANCE: u64 = 4096;
const MOST_ARGUMENTS: i128 = 1000;
/// Each call has this many results of its own. After them the second half comes round again.
const MOST_RESULTS: u32 = 256;

/// Which inputs a run may have.
#[derive(Clone, Copy)]
pub enum Latitude<'a> {
    Any,
    /// Those of a careful caller. A member is vague if this says that other functions look after it.
    Ordinary(&'a dyn Fn(Field) -> bool),
    /// All at once: each is vague, and the run stops where the environment has a choice.
    All,
}

/// The part of an object's initial contents that has been read.
#[derive(Default)]
pub struct Image {
    contents: Object,
    /// How many bytes it must have.
    pub extent: u64,
    pub is_stream: bool,
    /// The objects that it points into.
    leads_to: Vec<ObjectId>,
}

/// Chooses the inputs that are not given.
pub type Chooser<'a> = &'a mut dyn FnMut(&Places<'_>, PlaceId) -> Option<u64>;

/// What a run has taken from its environment. It only grows, so it is no part of the state.
#[derive(Default)]
pub struct Taken {
    /// In the order in which they were first read.
    pub reads: Vec<(PlaceId, u64)>,
    pub words: FxHashMap<PlaceId, Word>,
    pub images: BTreeMap<ObjectId, Image>,
    /// Of the functions without a body, by their symbols.
    pub results: Vec<(usize, Word)>,
    /// The inputs that those have come from.
    pub result_places: Vec<PlaceId>,
    /// The given objects that were compared as if they were one, the lower first.
    pub related: Vec<(PlaceId, PlaceId)>,
    pub needs_utf8: bool,
    /// How often each call has been made, and what it gave last.
    calls: FxHashMap<(usize, usize), (u32, Option<u64>)>,
}

pub struct Inputs<'a, 'c> {
    pub places: &'a mut Places<'c>,
    pub given: &'a Assignment,
    pub chooser: Option<Chooser<'a>>,
    pub latitude: Latitude<'a>,
}

/// How a load reads memory.
#[derive(Clone, Copy)]
pub struct Reading {
    pub ty: Type,
    pub field: Field,
}

impl Places<'_> {
    fn describe(&self, origin: Origin, ty: Type, bits: u32, declared: Option<TypeId>) -> Place {
        let types = &self.code.types;
        match ty {
            Type::Pointer => {
                let pointee = declared.and_then(|ty| types.pointee(ty));
                Place { ty: pointee, usual: FRESH, ..Place::new(origin, Sort::Pointer, bits) }
            }
            Type::Other => Place { ty: declared, ..Place::new(origin, Sort::Float, bits) },
            _ if bits == 1 || declared.is_some_and(|ty| types.is_boolean(ty)) => Place::up_to(origin, bits, 1),
            // Debug information lacks the width of these, and every width has 0 and 1.
            _ if declared.and_then(|ty| types.table[ty].name.as_ref()).is_some_and(|it| it.contains("_BitInt")) => {
                Place::up_to(origin, bits, 1)
            }
            _ => {
                let unstated = if bits == 8 { Sign::Unsigned } else { Sign::Signed };
                let sign = declared.and_then(|ty| types.sign(ty)).unwrap_or(unstated);
                Place { ty: declared, ..Place::new(origin, Sort::Integer(sign), bits) }
            }
        }
    }

    /// Leaves a cell the values that a careful caller may give it. `is_written` tells whether other functions write it.
    fn restrict(&self, place: &mut Place, selectors: Option<String>, is_written: bool) {
        let Origin::Cell { object, offset } = place.origin else { return };
        let (holder, is_pointer) = (self.type_of(object), place.sort == Sort::Pointer);
        let is_member = holder.is_none_or(|ty| matches!(self.code.types.table[ty].shape, Shape::Record(_)));
        if place.bits == 8 && selectors.as_ref().is_none_or(|it| it.ends_with(']')) {
            return;
        }
        place.is_kept = (is_member && is_written) || self.way_to(object).any(|pointer| pointer.is_kept);
        // Two links to the same nodes, as to the next and the previous one, agree in ways that are not known.
        let is_other_link = |other: &Place| {
            let is_beside = matches!(other.origin, Origin::Cell { object, offset: at } if self.type_of(object) == holder && at != offset);
            is_beside && other.sort == Sort::Pointer && other.ty == place.ty && !other.is_vague
        };
        let leads_back = place.ty.is_some() && self.way_to(object).any(|pointer| pointer.ty == place.ty);
        match place.ty.filter(|&ty| is_pointer && self.is_node(ty)) {
            Some(_) => place.is_vague = (place.is_kept || holder == place.ty) && self.all.iter().any(is_other_link),
            None if place.is_kept && is_pointer && !leads_back => (place.range.0, place.usual) = (FRESH.into(), FRESH),
            None if place.is_kept => place.is_vague = true,
            None if self.way_to(object).count() == 1 && selectors.is_some_and(|it| it.starts_with("[0].")) => {
                place.make_ordinary()
            }
            None => {}
        }
    }
}

impl Place {
    fn make_ordinary(&mut self) {
        if matches!(self.sort, Sort::Integer(_)) && self.range.1 > 1 {
            (self.is_ordinary, self.usual) = (true, 1);
        } else if self.sort == Sort::Float {
            self.usual = if self.bits == 32 { 1f32.to_bits().into() } else { 1f64.to_bits() };
        }
    }
}

impl Machine<'_, '_> {
    pub(super) fn is_exhaustive(&self) -> bool {
        matches!(self.inputs.latitude, Latitude::All)
    }

    pub(super) fn is_careful(&self) -> bool {
        matches!(self.inputs.latitude, Latitude::Ordinary(_))
    }

    /// The value of an input on this run. `usual` replaces the place's own.
    fn take(&mut self, id: PlaceId, usual: Option<u64>) -> Result<Word, Stop> {
        if let Some(&word) = self.taken.words.get(&id) {
            return Ok(word);
        }
        self.work += 20;
        let Inputs { places, given, chooser, .. } = &mut self.inputs;
        let chosen = given.get(&id).copied().or_else(|| chooser.as_mut()?(places, id));
        let place = &places[id];
        let value = chosen.or(usual).unwrap_or(place.usual);
        let word = match place.sort {
            _ if !place.allows(value) => return Err(Stop::Discarded),
            Sort::Pointer => self.pointer(id, value)?,
            _ if self.trace.is_on() => self.trace.add(Operation::Input(id), &[], value, place.bits),
            _ => Word::of(value),
        };
        self.taken.reads.push((id, value));
        self.taken.words.insert(id, word);
        Ok(word)
    }

    /// An input that is a small number.
    pub(super) fn take_count(&mut self, origin: Origin, bits: u32, most: u64) -> Result<Word, Stop> {
        let id = self.inputs.places.intern(origin, Type::Int(bits), |_| Place::up_to(origin, bits, most));
        if self.is_exhaustive() { Err(Stop::Inexact) } else { self.take(id, None) }
    }

    /// No given object leads back to itself.
    fn pointer(&mut self, id: PlaceId, value: u64) -> Result<Word, Stop> {
        let places = &self.inputs.places;
        let owner = match value {
            NULL => return Ok(Word::ZERO),
            FRESH => id,
            _ if value - SHARED < places.all.len() as u64 => (value - SHARED) as PlaceId,
            _ => return Err(Stop::Discarded),
        };
        let (object, element) = (FIRST_GIVEN + owner, places[id].ty);
        if owner != id && (places[id].is_exclusive || places[owner].is_exclusive) {
            return Err(Stop::Discarded);
        }
        if let Origin::Cell { object: holder, .. } = places[id].origin {
            let (mut pending, mut seen) = (vec![object], Vec::new());
            while let Some(next) = pending.pop() {
                if next == holder {
                    return Err(Stop::Discarded);
                } else if !seen.contains(&next) {
                    seen.push(next);
                    pending.extend(self.taken.images.get(&next).into_iter().flat_map(|image| &image.leads_to));
                }
            }
            self.taken.images.entry(holder).or_default().leads_to.push(object);
        }
        self.taken.images.entry(object).or_default();
        if owner == id || element.is_some_and(|ty| places.is_node(ty)) {
            return Ok(Word::at(object, 0));
        }
        let stride = element.map_or(1, |ty| self.code.types.table[ty].bytes.max(1));
        let distance = self.take_count(Origin::Distance(id), 64, LONGEST_DISTANCE)?;
        self.moved(Word::at(object, 0), distance, stride, 0)
    }

    pub(super) fn parameter(&mut self, index: usize) -> Result<Word, Stop> {
        let (code, is_careful, is_start) = (self.code, self.is_careful(), self.is_start);
        let (routine, origin) = (&code.routines[self.inputs.places.entry], Origin::Parameter(index));
        let it = &routine.parameters[index];
        let size = it.declared.map(|ty| code.types.table[ty].bytes);
        let bits = if it.ty == Type::Other && size == Some(4) { 32 } else { it.bits };
        let is_known = match it.ty {
            Type::Int(bits) => bits <= 64,
            Type::Pointer => !is_start,
            _ => matches!(size, Some(4 | 8)),
        };
        if !is_known || self.is_exhaustive() {
            return Ok(Word::any(it.bits));
        }
        let id = self.inputs.places.intern(origin, it.ty, |places| {
            let mut place = places.describe(origin, it.ty, bits, it.declared);
            let is_result = index == 0 && code.symbols[places.entry].returns_in_memory;
            if it.by_value || is_result {
                place.ty = it.declared;
            }
            if it.ty == Type::Pointer && (it.is_never_null || it.by_value || is_result) {
                place.range.0 = FRESH.into();
            }
            place.is_exclusive = it.is_restrict || it.by_value || is_result;
            if is_start {
                (place.range, place.usual) = ((1, MOST_ARGUMENTS), 1);
            } else if is_careful {
                place.make_ordinary();
            }
            place
        });
        self.take(id, None)
    }

    /// What a function without a body returns. Unless that is given, a call repeats its last result.
    pub(super) fn result(&mut self, symbol: usize, call: usize, ty: Type) -> Result<Word, Stop> {
        let (callee, routine, bits) = (&self.code.symbols[symbol], self.state.top.routine, self.code.width(ty));
        let word = if self.is_exhaustive() || !matches!(ty, Type::Int(..=64) | Type::Pointer) || callee.is_pure {
            return Ok(Word::any(bits));
        } else if let Some(script) = &mut self.script {
            script.pop().filter(|it| it.0 == symbol).ok_or(Stop::Inexact)?.1
        } else {
            let (made, last) = self.taken.calls.get(&(routine, call)).copied().unwrap_or_default();
            let count = if made < MOST_RESULTS { made } else { MOST_RESULTS / 2 + made % (MOST_RESULTS / 2) };
            let origin = Origin::Result { symbol, routine, call, count };
            let id = self.inputs.places.intern(origin, ty, |places| {
                let suffix = callee.name.strip_prefix("__VERIFIER_nondet_").unwrap_or_default();
                let sign = if suffix.starts_with('u') || suffix == "size_t" { Sign::Unsigned } else { callee.sign };
                match ty {
                    Type::Pointer => places.describe(origin, ty, bits, None),
                    _ if bits == 1 || suffix.to_lowercase().ends_with("bool") => Place::up_to(origin, bits, 1),
                    _ => Place::new(origin, Sort::Integer(sign), bits),
                }
            });
            // A function that hands out objects may never give one twice.
            if ty == Type::Pointer && count != made {
                return Err(Stop::Inexact);
            }
            let word = self.take(id, last.filter(|_| ty != Type::Pointer))?;
            self.taken.result_places.push(id);
            self.taken.calls.insert((routine, call), (made.saturating_add(1), Some(word.bits)));
            word
        };
        self.taken.results.push((symbol, word.without_term()));
        Ok(word)
    }

    /// Like `Memory::piece`, of what an object held when the run began.
    pub(super) fn initial(&mut self, object: ObjectId, offset: u64, bytes: u64, how: Reading) -> Result<Cell, Stop> {
        let (code, vague) = (self.code, Cell::new(bytes, Fill::Vague));
        let Home::Global(index) = home(code, object) else { return self.given(object, offset, bytes, how) };
        let global = &code.globals[index];
        let is_untouched = !(global.is_written || global.is_taken) && global.bytes.is_some();
        if index == code.errno && self.is_start && global.initial.is_empty() {
            Ok(if self.is_exhaustive() { vague } else { Cell::new(bytes, Fill::Zero) })
        } else if global.is_reserved {
            let stream = ["stdin", "stdout", "stderr"].iter().position(|name| *name == global.name);
            let stream = stream.filter(|_| (offset, how.ty) == (0, Type::Pointer));
            Ok(stream.map_or(vague, |stream| Cell::of(Word::at(STDIN + stream as ObjectId, 0), bytes)))
        } else if global.is_constant || (self.is_start && global.bytes.is_some()) {
            Ok(self.written_in_source(global, offset, bytes))
        } else if self.is_careful() && index != code.errno {
            Ok(if is_untouched { self.written_in_source(global, offset, bytes) } else { vague })
        } else if global.is_local {
            // No caller can set it, but the first call finds it as it is written.
            let is_first = code.constructors.as_ref().is_some_and(Vec::is_empty) && !self.is_exhaustive();
            Ok(if is_first { self.written_in_source(global, offset, bytes) } else { vague })
        } else {
            self.given(object, offset, bytes, how)
        }
    }

    fn written_in_source(&self, global: &Variable, offset: u64, bytes: u64) -> Cell {
        let last = global.initial.partition_point(|piece| piece.0 <= offset).checked_sub(1);
        let Some((start, size, value)) = last.map(|at| global.initial[at]).filter(|it| offset - it.0 < it.1) else {
            return Cell::new(1, Fill::Vague);
        };
        let whole = if size > 8 { Cell::new(size, Fill::Zero) } else { Cell::of(self.constant(value, 64), size) };
        whole.part(offset - start, bytes)
    }

    fn given(&mut self, object: ObjectId, offset: u64, bytes: u64, how: Reading) -> Result<Cell, Stop> {
        if self.is_exhaustive() {
            return Ok(Cell::new(bytes, Fill::Vague));
        }
        let known = self.taken.images.entry(object).or_default().contents.piece(object, offset, bytes);
        if known.fill != Fill::Initial(object) {
            return Ok(known);
        }
        let is_whole = known.bytes == bytes && bytes.is_power_of_two() && (how.ty != Type::Other || bytes >= 4);
        let (bytes, ty) = match how.ty {
            Type::Pointer | Type::Other if is_whole => (bytes, how.ty),
            _ if is_whole => (bytes, Type::Int(8 * bytes as u32)),
            _ => (1, Type::Int(8)),
        };
        let (origin, latitude) = (Origin::Cell { object, offset }, self.inputs.latitude);
        let key = if ty == Type::Other { Type::Int(bytes as u32) } else { ty };
        let id = self.inputs.places.intern(origin, key, |places| {
            let selected = places.select(object, offset, bytes, ty);
            let mut place = places.describe(origin, ty, 8 * bytes as u32, selected.as_ref().map(|it| it.1));
            place.field = how.field;
            let depth = places.way_to(object).count();
            let is_link =
                ty == Type::Pointer && place.ty.is_some() && places.way_to(object).any(|it| it.ty == place.ty);
            if ty == Type::Pointer && (is_link || depth >= DEEPEST_OBJECT || (place.ty.is_none() && depth > 2)) {
                place.usual = NULL;
            }
            if let Latitude::Ordinary(is_kept) = latitude {
                places.restrict(&mut place, selected.map(|it| it.0), is_kept(how.field));
            }
            place
        });
        let is_vague = self.inputs.places[id].is_vague;
        let word = if is_vague { Word::between(0, mask(8 * bytes as u32)) } else { self.take(id, None)? };
        let cell = Cell::of(word, bytes);
        self.taken.images.entry(object).or_default().contents.write(offset, cell);
        Ok(cell)
    }
}
