//! What the functions of one file share: globals, types and aliasing tags.

use loopbound_core::Int;

use super::{Body, Label};
use crate::c::source_types::SourceTypes;
use crate::c::tags::Tags;

#[derive(Clone, Debug)]
pub struct Global {
    /// Names it in every translation unit: a static one has `@` and its file appended.
    pub symbol: String,
    pub label: Label,
    pub bytes: Option<i64>,
    /// The initial contents, as disjoint pieces in ascending order. Bytes in no piece are unknown.
    pub initial: Vec<Piece>,
    /// No code can change it.
    pub constant: bool,
    /// A pointer of unknown origin may point into it.
    pub pointed_to: bool,
    /// An unknown function may change it by calling back into the file.
    pub exposed: bool,
}

impl Global {
    /// The initial value of the scalar at these bytes.
    pub fn initial_value(&self, offset: i64, bytes: i64) -> Option<&Int> {
        let piece = &self.initial[self.initial.partition_point(|piece| piece.offset <= offset).checked_sub(1)?];
        let is_within = offset.checked_add(bytes)? <= piece.offset.checked_add(piece.bytes)?;
        let is_whole = (piece.offset, piece.bytes) == (offset, bytes);
        (is_whole || (is_within && piece.value.is_zero())).then_some(&piece.value)
    }

    /// The characters of a constant string, without its NUL.
    pub fn constant_string(&self) -> Option<Vec<u8>> {
        let mut text = Vec::new();
        loop {
            match self.initial_value(text.len() as i64, 1).filter(|_| self.constant)?.to_i64()? {
                0 => return Some(text),
                character => text.push(character as u8),
            }
        }
    }
}

#[derive(Clone, Debug)]
pub struct Piece {
    pub offset: i64,
    pub bytes: i64,
    /// In its signed reading. A zero may span many elements.
    pub value: Int,
}

#[derive(Debug, Default)]
pub struct Environment {
    pub globals: Vec<Global>,
    pub types: SourceTypes,
    pub tags: Tags,
}

#[derive(Debug, Default)]
pub struct Module {
    pub functions: Vec<Body>,
    pub environment: Environment,
    /// Whether code runs before `main`, so that the globals may not have their initial values there.
    pub has_constructors: bool,
    pub optimised: bool,
    /// Whether all that is copied from a callee takes the position of the call.
    pub places_copies_at_calls: bool,
}
