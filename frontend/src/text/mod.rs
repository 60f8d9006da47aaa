//! The text formats of transition systems.

mod decode;
mod formula;
mod koat;
mod loops;
mod names;
mod print;
mod smt;
mod system;
mod terms;

pub use decode::{decode, for_compiler};
pub use koat::{SAMPLES_NOTE, read as read_koat, read_with_notes as read_koat_with_notes};
pub use print::{Notation, describe_step, print};
pub use smt::ari::read as read_ari;
pub use smt::smt2::read as read_smt2;

use loopbound_core::Position;

use crate::Error;

fn error_at(position: Position, cause: impl Into<String>) -> Error {
    Error::new(cause).at(position.line, position.column)
}

/// The start of a piece of input, to quote in a message.
fn excerpt(text: &str) -> String {
    const LONGEST: usize = 40;
    match text.char_indices().nth(LONGEST) {
        Some((end, _)) => format!("`{}...`", &text[..end]),
        None => format!("`{text}`"),
    }
}
