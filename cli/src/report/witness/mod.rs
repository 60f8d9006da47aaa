//! `--witness`: from the result for the entry to a file.

mod arguments;
mod correctness;
mod document;
mod syntax;
mod violation;

use std::fs;
use std::path::Path;
use std::sync::OnceLock;

use anyhow::{Context, Result, ensure};
use loopbound_core::{FunctionId, FunctionResult, Termination};
use loopbound_frontend::unstable::{Claim, Witness};

use self::arguments::Arguments;
use self::document::Subject;
use self::syntax::Syntax;
use super::settled::Outcome;
use super::{FileReport, Verdict};
use crate::base::{files, terminal};
use crate::process::watchdog::Limit;
use crate::project::inputs::Input;

/// What a witness needs besides the verdict. Each part may be missing if the time runs out.
#[derive(Default)]
pub struct Evidence {
    arguments: OnceLock<Arguments>,
    replayed: OnceLock<Witness>,
}

impl Evidence {
    pub fn argue(&self, input: &Input, entry: FunctionId, limit: &Limit) {
        let Some(outline) = input.outline(limit) else { return };
        let name = &input.loaded.program.functions[entry.index()].name;
        let Some(entry) = outline.0.functions.iter().position(|function| function.name == *name) else { return };
        let is_finite = input.loaded.executable.is_some();
        let arguments = self.arguments.get_or_init(|| Arguments::new(outline, FunctionId::new(entry), is_finite));
        arguments.search(&limit.for_analysis(1));
    }

    pub fn replay(&self, input: &Input, entry: FunctionId, claim: &Claim, limit: &Limit) {
        let executable = input.loaded.executable.as_ref();
        if let Some(run) = executable.and_then(|it| it.replay(entry.index(), claim, &limit.for_loading())) {
            self.replayed.get_or_init(|| run);
        }
    }
}

/// Removes the witness of an earlier run, which could be taken for this one's. No other file is ever overwritten.
pub fn clear(path: &Path) -> Result<()> {
    if path.is_file() {
        let bytes = files::read(path)?;
        let is_witness = bytes.is_empty() || String::from_utf8_lossy(&bytes).contains("entry_type:");
        ensure!(is_witness, "{}: this file is no witness, so it is not overwritten", path.display());
        fs::remove_file(path).with_context(|| format!("{}: cannot be replaced", path.display()))?;
    }
    Ok(())
}

pub fn render(input: &Input, result: &FunctionResult, evidence: &Evidence, run: Option<&Outcome>) -> Option<String> {
    let (program, own) = (&input.loaded.program, &input.files[0]);
    let source = own.source.as_ref()?;
    let subject = Subject {
        file: own.behind_task.as_ref().map_or(own.name.clone(), |path| path.to_string_lossy().into()),
        bytes: &own.bytes,
        source,
        syntax: Syntax::new(source, program),
        data_model: input.data_model,
        program,
        entry: result.function,
    };
    let run = if let Some(Outcome::Hangs(run, _)) = run { Some(&**run) } else { evidence.replayed.get() };
    match result.termination {
        Termination::Yes => Some(subject.correctness(evidence.arguments.get())),
        _ if input.physical.is_none() => None,
        _ => run.and_then(|run| subject.violation_by(run)).or_else(|| subject.violation(result.hang.as_ref()?)),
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
