//! One file for each command.

mod analyze;
mod check;
mod convert;
mod describe;
mod launcher;
mod mean;
mod run;
mod serve;

use std::path::Path;

pub use analyze::{analyze, terminate};
use anyhow::Result;
pub use check::check;
pub use convert::convert;
pub use describe::{completions, manual};
pub use launcher::launch;
use loopbound_core::FunctionId;
pub use run::run;
pub use serve::serve;

use crate::process::watchdog::{self, Limit};
use crate::project::inputs::{self, Input};
use crate::report::samples;
use crate::settings::arguments::InputArguments;

/// Loads one file and works on its entry function, all within the time limit.
fn with_entry<T: Send + 'static>(
    path: &Path,
    arguments: &InputArguments,
    work: impl FnOnce(&Input, FunctionId, &Limit) -> Result<T> + Send + 'static,
) -> Result<T> {
    let (its_path, its_arguments) = (path.to_path_buf(), arguments.clone());
    let outcome = watchdog::supervise(arguments.timeout(), move |limit| {
        let input = inputs::load(&its_path, &its_arguments, false, limit)?;
        samples::announce(&its_path.to_string_lossy(), &input.loaded.notes);
        work(&input, input.only_entry(&its_path)?, limit)
    });
    outcome.map_err(|mishap| mishap.in_file(&path.to_string_lossy()))?
}
