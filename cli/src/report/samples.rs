//! The two readings of a sample that is a whole argument in `.koat`. A verdict may hang on which is taken.

use loopbound_frontend::unstable::SAMPLES_NOTE;

use crate::base::terminal;

pub fn is_reading(note: &str) -> bool {
    note.starts_with(SAMPLES_NOTE)
}

/// Says on standard error which reading was taken, since most formats have no place for notes.
pub fn announce(file: &str, notes: &[String]) {
    notes.iter().filter(|note| is_reading(note)).for_each(|note| terminal::show_note(&format!("note: {file}: {note}")));
}
