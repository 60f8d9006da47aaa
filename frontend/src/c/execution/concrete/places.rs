//! The inputs of a function. Each is known by the way to it, so it is the same input in every run that reads it.
//!
//! Memory at the entry is made when it is first read (lazy initialisation).

use rustc_hash::FxHashMap;

use super::word::ObjectId;
use crate::c::execution::code::{Code, Field, NO_FIELD};
use crate::c::execution::operators::{extremes, number};
use crate::c::ir::source_types::{Shape, Sought, TypeId};
use crate::c::ir::{Sign, Type};

/// An index into `Places::all`.
pub type PlaceId = u32;
pub type Assignment = FxHashMap<PlaceId, u64>;

/// The values of a pointer. `SHARED + p` points into the object of the pointer `p`.
pub const NULL: u64 = 0;
pub const FRESH: u64 = 1;
pub const SHARED: u64 = 2;

/// The globals and the functions come before these. The streams are those of the descriptors, and then the standard ones.
pub const FIRST_STREAM: ObjectId = 1 << 29;
pub const DESCRIPTORS: u32 = 20;
pub const STDIN: ObjectId = FIRST_STREAM + DESCRIPTORS;
pub const FIRST_GIVEN: ObjectId = 1 << 30;
pub const FIRST_MADE: ObjectId = 1 << 31;

/// Types nested more deeply than this are not searched, which also ends the search in cyclic debug information.
const DEEPEST_TYPE: usize = 12;

#[derive(Clone, Copy, PartialEq)]
pub enum Home {
    Number,
    Global(usize),
    Function(usize),
    Stream,
    /// What this pointer among the inputs leads to.
    Given(PlaceId),
    Made,
}

#[inline]
pub fn home(code: &Code, object: ObjectId) -> Home {
    match object {
        0 => Home::Number,
        FIRST_MADE.. => Home::Made,
        FIRST_GIVEN.. => Home::Given(object - FIRST_GIVEN),
        FIRST_STREAM.. => Home::Stream,
        _ if object as usize <= code.globals.len() => Home::Global(object as usize - 1),
        _ => Home::Function(object as usize - 1 - code.globals.len()),
    }
}

pub fn global_object(index: usize) -> ObjectId {
    index as ObjectId + 1
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Origin {
    Parameter(usize),
    Cell {
        object: ObjectId,
        offset: u64,
    },
    /// Of a function without a body, at one of a routine's calls, after `count` earlier ones there.
    Result {
        symbol: usize,
        routine: usize,
        call: usize,
        count: u32,
    },
    /// How many elements into a shared object this pointer points.
    Distance(PlaceId),
    StreamLength(ObjectId),
    StreamByte(ObjectId, u64),
    /// Whether the stream cannot be read at all.
    StreamFails(ObjectId),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Sort {
    Integer(Sign),
    Float,
    Pointer,
}

#[derive(Clone)]
pub struct Place {
    pub origin: Origin,
    pub sort: Sort,
    pub bits: u32,
    /// Of the value; for a pointer, of what it points to.
    pub ty: Option<TypeId>,
    /// The values that it can have.
    pub range: (i128, i128),
    pub usual: u64,
    /// A count or a size that a caller chooses, which is taken to be positive unless the code asks.
    pub is_ordinary: bool,
    /// Other functions of the project look after it, and after what it leads to.
    pub is_kept: bool,
    /// No run may depend on its value.
    pub is_vague: bool,
    /// A pointer whose object no other input points into.
    pub is_exclusive: bool,
    /// The member that it was first read as.
    pub field: Field,
}

impl Place {
    pub fn new(origin: Origin, sort: Sort, bits: u32) -> Place {
        let range = extremes(bits, if let Sort::Integer(sign) = sort { sign } else { Sign::Unsigned });
        Place {
            origin,
            sort,
            bits,
            ty: None,
            range,
            usual: 0,
            is_ordinary: false,
            is_kept: false,
            is_vague: false,
            is_exclusive: false,
            field: NO_FIELD,
        }
    }

    pub fn up_to(origin: Origin, bits: u32, most: u64) -> Place {
        Place { range: (0, most.into()), ..Place::new(origin, Sort::Integer(Sign::Unsigned), bits) }
    }

    pub fn number(&self, value: u64) -> i128 {
        if let Sort::Integer(sign) = self.sort { number(value, self.bits, sign) } else { value.into() }
    }

    pub fn allows(&self, value: u64) -> bool {
        (self.range.0..=self.range.1).contains(&self.number(value))
    }

    /// Whether it is far from the ends of its type, and above 0.
    pub fn is_usual(&self, value: u64) -> bool {
        !self.is_ordinary || (1..=self.range.1 - self.range.1 / 4).contains(&self.number(value))
    }
}

pub struct Places<'a> {
    pub code: &'a Code,
    pub entry: usize,
    pub all: Vec<Place>,
    ids: FxHashMap<(Origin, Type), PlaceId>,
}

impl std::ops::Index<PlaceId> for Places<'_> {
    type Output = Place;

    fn index(&self, id: PlaceId) -> &Place {
        &self.all[id as usize]
    }
}

impl<'a> Places<'a> {
    pub fn new(code: &'a Code, entry: usize) -> Places<'a> {
        Places { code, entry, all: Vec::new(), ids: FxHashMap::default() }
    }

    /// The place that is read as this type. `describe` is asked only the first time.
    pub fn intern(&mut self, origin: Origin, ty: Type, describe: impl FnOnce(&Self) -> Place) -> PlaceId {
        self.ids.get(&(origin, ty)).copied().unwrap_or_else(|| {
            self.all.push(describe(self));
            *self.ids.entry((origin, ty)).or_insert(self.all.len() as PlaceId - 1)
        })
    }

    /// The type of a global, or of the elements of a given object.
    pub fn type_of(&self, object: ObjectId) -> Option<TypeId> {
        match home(self.code, object) {
            Home::Global(index) => self.code.globals[index].ty,
            Home::Given(pointer) => self[pointer].ty.filter(|&ty| self.code.types.table[ty].bytes > 0),
            _ => None,
        }
    }

    /// The selectors that lead to a scalar, such as `[0].next`, and its type.
    pub fn select(&self, object: ObjectId, offset: u64, bytes: u64, ty: Type) -> Option<(String, TypeId)> {
        let sought = Sought { offset: offset as i64, indices: &[], bytes: bytes as i64, ty, sign: None };
        match home(self.code, object) {
            Home::Global(_) => self.code.types.select(self.type_of(object)?, sought),
            _ => self.code.types.select_element(self.type_of(object)?, sought),
        }
    }

    /// The pointers through which an object is reached, the last first.
    pub fn way_to(&self, object: ObjectId) -> impl Iterator<Item = &Place> {
        let pointer =
            |object| if let Home::Given(pointer) = home(self.code, object) { Some(&self[pointer]) } else { None };
        std::iter::successors(pointer(object), move |place| match place.origin {
            Origin::Cell { object, .. } => pointer(object),
            _ => None,
        })
    }

    /// Where the array ends that is a member of a struct and has this offset in it.
    pub fn end_of_member(&self, object: ObjectId, offset: u64) -> Option<u64> {
        let (types, mut ty, mut rest) = (&self.code.types.table, self.type_of(object)?, offset);
        for _ in 0..DEEPEST_TYPE {
            rest = rest.checked_rem(types[ty].bytes as u64)?;
            match &types[ty].shape {
                Shape::Array(element, _) if !self.code.types.is_character(*element) => ty = *element,
                Shape::Array(..) => return Some(offset - rest + types[ty].bytes as u64),
                Shape::Record(members) => {
                    let member = members.iter().rev().find(|member| member.offset as u64 <= rest)?;
                    (ty, rest) = (member.ty, rest - member.offset as u64);
                    (rest < types[ty].bytes as u64).then_some(())?;
                }
                _ => break,
            }
        }
        None
    }

    /// Whether a type is that of the nodes of a list or a tree.
    pub fn is_node(&self, ty: TypeId) -> bool {
        let types = &self.code.types;
        matches!(&types.table[ty].shape, Shape::Record(all) if all.iter().any(|it| types.pointee(it.ty) == Some(ty)))
    }

    /// As the source would write it at the entry.
    pub fn name(&self, id: PlaceId) -> String {
        match self[id].origin {
            Origin::Parameter(index) => self.code.routines[self.entry].parameters[index].name.clone(),
            Origin::Cell { object, .. } => {
                let (base, parameters) = (self.name_of_object(object), &self.code.routines[self.entry].parameters);
                let name = self.name_within(id, &base);
                let is_copy = parameters.iter().any(|it| it.by_value && it.name == base);
                if is_copy { name.replacen("->", ".", 1) } else { name }
            }
            Origin::Result { symbol, .. } => format!("{}()", self.code.symbols[symbol].name),
            Origin::Distance(pointer) => format!("offset({})", self.name(pointer)),
            Origin::StreamLength(stream) => format!("input({})", self.name_of_object(stream)),
            Origin::StreamByte(stream, at) => format!("input({})[{at}]", self.name_of_object(stream)),
            Origin::StreamFails(stream) => format!("ferror({})", self.name_of_object(stream)),
        }
    }

    pub fn name_of_object(&self, object: ObjectId) -> String {
        match home(self.code, object) {
            Home::Global(index) => self.code.globals[index].name.clone(),
            Home::Given(pointer) => Some(self.name(pointer))
                .map(|it| if it.starts_with('*') { format!("({it})") } else { it })
                .unwrap_or_default(),
            _ if object == STDIN => "stdin".into(),
            _ => format!("descriptor {}", object.wrapping_sub(FIRST_STREAM)),
        }
    }

    /// The C expression for a cell, given that for its global or for the pointer to its object.
    pub fn name_within(&self, id: PlaceId, base: &str) -> String {
        let place = &self[id];
        let Origin::Cell { object, offset } = place.origin else { return base.into() };
        let ty = match place.sort {
            Sort::Integer(_) => Type::Int(place.bits),
            Sort::Float => Type::Other,
            Sort::Pointer => Type::Pointer,
        };
        let is_global = matches!(home(self.code, object), Home::Global(_));
        match self.select(object, offset, u64::from(place.bits / 8), ty) {
            Some((path, _)) if !is_global && path.starts_with("[0].") => format!("{base}->{}", &path[4..]),
            Some((path, _)) => format!("{base}{path}"),
            None => {
                let (ty, address) = (c_type(place.sort, place.bits), if is_global { "&" } else { "" });
                match offset {
                    0 => format!("*({ty} *){address}{base}"),
                    _ => format!("*({ty} *)((char *){address}{base} + {offset})"),
                }
            }
        }
    }
}

pub fn c_type(sort: Sort, bits: u32) -> String {
    let size = match bits {
        ..=8 => "char",
        9..=16 => "short",
        17..=32 => "int",
        _ => "long long",
    };
    match sort {
        Sort::Pointer => "void *".into(),
        Sort::Float => if bits == 32 { "float" } else { "double" }.into(),
        Sort::Integer(Sign::Unsigned) => format!("unsigned {size}"),
        Sort::Integer(Sign::Signed) => format!("{}{size}", if bits <= 8 { "signed " } else { "" }),
    }
}
