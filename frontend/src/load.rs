//! From the bytes of any supported input to a program.

use std::ffi::OsString;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Instant;

use loopbound_core::Program;

use crate::{Error, Format, text};

#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct LoadOptions {
    pub unbounded: bool,
    pub clang_flags: Vec<OsString>,
    pub deadline: Option<Instant>,
    pub cancelled: Arc<AtomicBool>,
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Loaded {
    pub program: Program,
    pub format: Format,
    /// What a reader of the results should know, such as the unknown functions that were met.
    pub notes: Vec<String>,
}

/// Reads `bytes`, the content of `path`. The path `-` stands for standard input.
pub fn load(path: &Path, bytes: &[u8], _options: &LoadOptions) -> Result<Loaded, Error> {
    let read = || {
        let format = Format::detect(path, bytes)?;
        let program = match format {
            Format::Koat => text::read_koat(&text::decode(bytes)?)?,
            Format::Ari => text::read_ari(&text::decode(bytes)?)?,
            Format::Smt2 => text::read_smt2(&text::decode(bytes)?)?,
            _ => return Err(Error::new("this build reads only transition systems")),
        };
        Ok(Loaded { program, format, notes: Vec::new() })
    };
    read().map_err(|error: Error| error.in_file(path.to_string_lossy()))
}
