//! From the bytes of any supported input to a program.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use loopbound_core::Program;

use crate::c::execution::Executable;
use crate::c::link;
use crate::format::blame_cpp;
use crate::{Error, Format, text};

#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct LoadOptions {
    /// Whether C's integers are mathematical, so that nothing wraps.
    pub unbounded: bool,
    /// Whether a sample that is a whole argument in `.koat` is added to the old value, or assigned. By default it is
    /// added unless another sample stands in a term.
    pub adds_samples: Option<bool>,
    pub clang_flags: Vec<OsString>,
    /// The folder that Clang runs in, where that is not the current one.
    pub directory: Option<PathBuf>,
    /// Clang is stopped at this time, and loading fails.
    pub deadline: Option<Instant>,
    /// Setting this has the effect of the deadline.
    pub cancelled: Arc<AtomicBool>,
}

impl LoadOptions {
    pub(crate) fn check_time(&self) -> Result<(), Error> {
        let is_late =
            self.deadline.is_some_and(|deadline| Instant::now() >= deadline) || self.cancelled.load(Ordering::Relaxed);
        if is_late { Err(Error::new("the time ran out while it was being read")) } else { Ok(()) }
    }
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Loaded {
    pub program: Program,
    pub format: Format,
    /// What a reader of the results should know, such as the unknown functions that were met.
    pub notes: Vec<String>,
    /// For C with its own integers. Like the rest of `unstable`, it may change.
    pub executable: Option<Arc<Executable>>,
    /// How many of the last functions the input does not have: they are copies of others, each made for one call.
    pub copies: usize,
}

/// Reads `bytes`, the content of `path`. The path `-` stands for standard input.
pub fn load(path: &Path, bytes: &[u8], options: &LoadOptions) -> Result<Loaded, Error> {
    let read = || {
        let format = Format::detect(path, bytes)?;
        let (program, notes) = match format {
            Format::Koat => text::read_koat_with_notes(&text::decode(bytes)?, options.adds_samples)?,
            Format::Ari => (text::read_ari(&text::decode(bytes)?)?, Vec::new()),
            Format::Smt2 => (text::read_smt2(&text::decode(bytes)?)?, Vec::new()),
            Format::C if bytes.trim_ascii().is_empty() => {
                return Ok(Loaded {
                    copies: 0,
                    program: Program::default(),
                    format,
                    notes: vec!["the file is empty".into()],
                    executable: None,
                });
            }
            Format::C => {
                return link::read_alone(path, bytes, format, options).map_err(|error| blame_cpp(error, bytes));
            }
            Format::Llvm => return link::read_alone(path, bytes, format, options),
        };
        Ok(Loaded { program, format, notes, executable: None, copies: 0 })
    };
    read().map_err(|error: Error| error.in_file(path.to_string_lossy()))
}
