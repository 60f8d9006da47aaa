//! One file for each command.

mod analyze;
mod convert;
mod describe;
mod mean;
mod run;
mod serve;

use std::path::Path;

pub use analyze::{analyze, terminate};
use anyhow::{Result, anyhow};
pub use convert::convert;
pub use describe::{completions, manual};
use loopbound_core::FunctionId;
pub use run::run;
pub use serve::serve;

use crate::arguments::InputArguments;
use crate::failure::Failure;
use crate::inputs::{self, Input};
use crate::watchdog::{self, Limit, Outcome};

/// Loads one file and works on its entry function, all within the time limit.
fn with_entry<T: Send + 'static>(
    path: &Path,
    arguments: &InputArguments,
    work: impl FnOnce(&Input, FunctionId, &Limit) -> Result<T> + Send + 'static,
) -> Result<T> {
    let (its_path, its_arguments) = (path.to_path_buf(), arguments.clone());
    let outcome = watchdog::supervise(arguments.timeout(), move |limit| {
        let input = inputs::load(&its_path, &its_arguments, false, limit)?;
        work(&input, input.only_entry(&its_path)?, limit)
    });
    match outcome {
        Outcome::Done(result) => result,
        Outcome::Panicked(panic) => Err(Failure::internal(&path.to_string_lossy(), &panic).into()),
        Outcome::OutOfMemory => Err(Failure::out_of_memory(&path.to_string_lossy()).into()),
        Outcome::Abandoned => Err(anyhow!("{}: the time ran out; allow more with --timeout", path.display())),
    }
}
