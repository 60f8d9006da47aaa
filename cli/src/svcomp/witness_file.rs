//! `--witness`: from the result for the entry to a file.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use loopbound_core::{Descent, FunctionResult, Termination};

use super::witness::Subject;
use crate::inputs::{self, Input};
use crate::report::{FileReport, Verdict};
use crate::terminal;

/// Removes the witness of an earlier run, which could be taken for this one's. No other file is ever overwritten.
pub fn clear(path: &Path) -> Result<()> {
    if path.is_file() {
        let bytes = inputs::read(path)?;
        let is_witness = bytes.is_empty() || String::from_utf8_lossy(&bytes).contains("entry_type:");
        ensure!(is_witness, "{}: this file is no witness, so it is not overwritten", path.display());
        fs::remove_file(path).with_context(|| format!("{}: cannot be replaced", path.display()))?;
    }
    Ok(())
}

/// `file` is the input's path as given.
pub fn render(file: String, input: &Input, result: &FunctionResult, descents: &[Descent]) -> Option<String> {
    let program = &input.loaded.program;
    let subject = Subject {
        file: input.behind_task.as_ref().map_or(file, |path| path.to_string_lossy().into()),
        bytes: &input.bytes,
        source: input.source.as_ref()?,
        data_model: input.data_model,
        program,
        entry: &program.functions[result.function.index()],
    };
    match result.termination {
        Termination::Yes => Some(subject.correctness(descents)),
        _ => subject.violation(result.hang.as_ref()?),
    }
}

pub fn write(path: &Path, report: &FileReport) -> Result<()> {
    if let Some(witness) = &report.witness {
        return fs::write(path, witness).with_context(|| format!("{}: cannot be written", path.display()));
    } else if report.entry().is_some_and(|entry| entry.termination != Verdict::Maybe) {
        terminal::show_note(
            "note: no witness is written: the cycle has no place in the C file that the format can name",
        );
    }
    Ok(())
}
