//! No text makes a reader panic or hang, and what a reader accepts is printed so that it can be read again.

#![no_main]

use std::path::Path;

use loopbound_frontend::{Format, LoadOptions, Notation, load, print};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (path, options) = (Path::new("input.koat"), LoadOptions::default());
    if matches!(Format::detect(path, bytes), Ok(Format::C | Format::Llvm)) {
        return;
    }
    let Ok(loaded) = load(path, bytes, &options) else { return };
    let entry = loaded.program.entry.expect("a transition system has a start");
    let _ = print(&loaded.program, entry, Notation::Dot);
    for notation in [Notation::Koat, Notation::Ari] {
        let Ok(text) = print(&loaded.program, entry, notation) else { continue };
        if let Err(error) = load(path, text.as_bytes(), &options) {
            // Multiplied out, a term may be past a limit.
            assert!(["more than", "above"].iter().any(|words| error.cause.contains(words)), "{error}\n{text}");
        }
    }
});
