//! What a value is computed from, as far as that tells whether it is the same in each round of a loop.

use crate::c::ir::tags::Tags;
use crate::c::ir::{Access, Body, Op, Type, Value};

/// A value that depends on more than this is taken to be unknown.
const MOST_ATOMS: usize = 32;
/// An array or a range with no more elements than this is a small factor.
pub const SMALL: i64 = 1024;

/// Stands for all cells of one kind.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Debug)]
pub enum Key {
    /// The type of a struct, and an offset in it. Without aliasing tags all structs are one type.
    Member(Option<usize>, i64),
    Global(usize),
    Local(Value),
}

impl Key {
    pub fn of(body: &Body, address: Value, access: Access, tags: &Tags) -> Option<Key> {
        if let Some(tag) = access.tag.filter(|tag| tag.is_field()) {
            let inner = |&(ty, offset): &(usize, i64)| {
                let &(field, start) = tags.fields[ty].iter().rev().find(|field| field.1 <= offset)?;
                (field != tag.access).then_some((field, offset - start))
            };
            let (ty, offset) =
                std::iter::successors(Some((tag.base, tag.offset)), inner).take(tags.fields.len()).last()?;
            return Some(Key::Member(Some(ty), offset));
        }
        match (&body[body.original(address)].op, &body[base(body, address)].op) {
            (_, &Op::Global(index)) => Some(Key::Global(index)),
            (_, Op::Allocate { .. }) => Some(Key::Local(base(body, address))),
            (Op::Offset { constant, strides, array: None }, _) if strides.is_empty() && access.tag.is_none() => {
                Some(Key::Member(None, *constant))
            }
            _ => None,
        }
    }

    /// Whether both are members of one type of struct.
    pub fn is_beside(self, other: Key) -> bool {
        matches!((self, other), (Key::Member(one, _), Key::Member(other, _)) if one == other)
    }
}

/// The index, if an address is of an element of a small array.
pub fn small_array_index(body: &Body, address: Value) -> Option<Value> {
    let address = &body[body.original(address)];
    match address.op {
        Op::Offset { array: Some(bytes), ref strides, .. } if let [stride] = strides[..] => {
            // The length of a struct's last member is not kept. Only text is often longer than declared.
            let is_small = if bytes == i64::MAX { stride > 1 } else { bytes / stride.max(1) <= SMALL };
            is_small.then_some(address.args[1])
        }
        Op::Offset { ref strides, .. } if strides.is_empty() => small_array_index(body, address.args[0]),
        _ => None,
    }
}

/// The pointer that an address is an offset from.
pub fn base(body: &Body, address: Value) -> Value {
    let address = body.original(address);
    if let Op::Offset { .. } = body[address].op { base(body, body[address].args[0]) } else { address }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Debug)]
pub enum Atom {
    Parameter(usize),
    Global(usize),
    /// A local, or what this call has allocated.
    Object(Value),
    /// In a summary, something that the callee has allocated, and something of which nothing is known.
    Fresh,
    Unknown,
    /// The round of one of the function's own loops.
    Round(usize),
    /// The result of this call, or this phi of a loop's head.
    Result(Value),
    Content(Key),
}

/// How a value depends on an atom, as a set of these bits.
pub type Ways = u8;
/// By sums, so that neighbouring rounds give neighbouring places.
pub const DIRECT: Ways = 1;
/// Times a variable, as the start of a row does.
pub const SCALED: Ways = 2;
/// It is read from a place that depends on it.
pub const LOADED: Ways = 4;
/// In some way that is not known.
pub const OPAQUE: Ways = 8;

/// Where a pointer was last taken from.
#[derive(Clone, Copy, PartialEq, Eq, Debug, Default)]
pub enum Source {
    #[default]
    Other,
    Parameter(usize),
    Cell(Key),
    /// An element of a small array of pointers.
    Bucket,
    /// It is the node at which this loop stands.
    Cursor(usize),
}

#[derive(Clone, Default, PartialEq, Debug)]
pub struct Term {
    /// In ascending order.
    atoms: Vec<(Atom, Ways)>,
    pub source: Source,
}

impl Term {
    pub fn of(atom: Atom) -> Term {
        Term { atoms: vec![(atom, DIRECT)], source: Source::Other }
    }

    pub fn atoms(&self) -> impl Iterator<Item = (Atom, Ways)> + '_ {
        self.atoms.iter().copied()
    }

    pub fn is_empty(&self) -> bool {
        self.atoms.is_empty()
    }

    pub fn ways(&self, atom: Atom) -> Ways {
        self.atoms.iter().find(|own| own.0 == atom).map_or(0, |own| own.1)
    }

    pub fn add(&mut self, atom: Atom, ways: Ways) {
        match self.atoms.binary_search_by_key(&atom, |own| own.0) {
            Ok(at) => self.atoms[at].1 |= ways,
            Err(_) if self.atoms.len() >= MOST_ATOMS && atom != Atom::Unknown => self.add(Atom::Unknown, OPAQUE),
            Err(at) => self.atoms.insert(at, (atom, ways)),
        }
    }

    /// Adds another term that it depends on in these ways.
    pub fn absorb(&mut self, other: &Term, ways: Ways) {
        // Of two ways in a row, the more distant counts.
        let through = |inner: Ways, outer: Ways| {
            (0..4).map(|bit| 1 << bit).filter(|bit| inner & bit != 0).fold(0, |all, bit| all | outer.max(bit))
        };
        for (atom, inner) in other.atoms() {
            self.add(
                atom,
                (0..4).map(|bit| 1 << bit).filter(|bit| ways & bit != 0).fold(0, |all, bit| all | through(inner, bit)),
            );
        }
    }

    pub fn and(mut self, other: &Term) -> Term {
        self.absorb(other, DIRECT);
        self
    }

    pub fn only(&self, keeps: impl Fn(Atom) -> bool) -> Term {
        Term { atoms: self.atoms().filter(|own| keeps(own.0)).collect(), source: self.source }
    }

    /// The objects that a pointer is reached from.
    pub fn roots(&self) -> impl Iterator<Item = Atom> + '_ {
        let known = self.atoms().filter(|own| own.1 != OPAQUE).map(|own| own.0);
        known.filter(|atom| matches!(atom, Atom::Parameter(_) | Atom::Global(_) | Atom::Object(_)))
    }

    pub fn keys(&self) -> impl Iterator<Item = Key> + '_ {
        self.atoms().filter_map(|own| if let Atom::Content(key) = own.0 { Some(key) } else { None })
    }

    /// The member or the global that a pointer was read from.
    pub fn cell(&self) -> Option<Key> {
        let mut direct = self.keys().filter(|&key| self.ways(Atom::Content(key)) & DIRECT != 0);
        let key = if let Source::Cell(key) = self.source { Some(key) } else { direct.next() };
        key.filter(|key| !matches!(key, Key::Local(_)))
    }

    /// As a caller can know it.
    pub fn exported(&self) -> Term {
        let mut outer = Term::default();
        for (atom, ways) in self.atoms() {
            match atom {
                Atom::Object(_) => outer.add(Atom::Fresh, ways),
                Atom::Round(_) | Atom::Result(_) | Atom::Content(Key::Local(_)) => {}
                _ => outer.add(atom, ways),
            }
        }
        let is_own = matches!(self.source, Source::Cursor(_) | Source::Cell(Key::Local(_)));
        Term { source: if is_own { Source::Other } else { self.source }, ..outer }
    }
}

pub fn is_pointer(body: &Body, value: Value) -> bool {
    body[value].ty == Type::Pointer
}
