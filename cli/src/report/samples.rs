//! The two readings of a sample that is a whole argument in `.koat`. A verdict may hang on which is taken.

use std::path::Path;

use loopbound_frontend::Format;
use loopbound_frontend::unstable::SAMPLES_NOTE;

use crate::base::failure::Failure;
use crate::base::terminal;
use crate::process::watchdog::Limit;
use crate::project::inputs::Input;
use crate::settings::arguments::{InputArguments, Samples};

/// Reads a system again in the way that `--samples` asks for.
pub fn as_chosen(mut input: Input, arguments: &InputArguments, limit: &Limit) -> Result<Input, Failure> {
    if let Some(samples) = arguments.samples.filter(|_| input.loaded.format == Format::Koat) {
        let (file, mut options) = (&input.files[0], limit.for_loading());
        options.adds_samples = Some(samples == Samples::Add);
        let loaded = loopbound_frontend::load(Path::new(&file.name), &file.bytes, &options);
        input.loaded = loaded.map_err(|error| Failure::of_input(&error, None))?;
    }
    Ok(input)
}

pub fn is_reading(note: &str) -> bool {
    note.starts_with(SAMPLES_NOTE)
}

/// Says on standard error which reading was taken, since most formats have no place for notes.
pub fn announce(file: &str, notes: &[String]) {
    notes.iter().filter(|note| is_reading(note)).for_each(|note| terminal::show_note(&format!("note: {file}: {note}")));
}
