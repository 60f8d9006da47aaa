//! The build hook: `loopbound check`, and `loopbound cc` as a compiler launcher.
//!
//! `project` finds the facts of every function, by way of `survey` and the `cache`. `judge` makes a `report` of them
//! under the `config` and the `baseline`, and `output` prints it.

pub mod arguments;
mod baseline;
mod cache;
mod config;
mod facts;
mod flags;
mod judge;
mod launcher;
mod merge;
mod order;
mod output;
mod project;
pub mod report;
pub mod rules;
mod survey;

use std::collections::BTreeSet;
use std::io::ErrorKind;
use std::path::Path;

use anyhow::Result;
use serde::de::DeserializeOwned;

use self::arguments::{CheckArguments, SettingArguments};
use self::baseline::Baseline;
use self::config::Config;
pub use self::launcher::launch;
pub use self::project::task::serve;
use self::project::{Means, Project, selection};
use self::report::Report;
use crate::failure::Failure;
use crate::source::Source;
use crate::{Status, inputs, terminal};

pub fn run(arguments: CheckArguments) -> Result<Status> {
    let report = if arguments.merge.is_empty() { check(&arguments)? } else { merge::merge(&arguments.merge)? };
    match output::print(&report, arguments.format) {
        // A reader that has seen enough must not turn findings into a pass.
        Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(error.into()),
        _ => Ok(report.status()),
    }
}

fn check(arguments: &CheckArguments) -> Result<Report> {
    let start = arguments.paths.first().or(arguments.database.as_ref());
    let config = Config::load(&arguments.settings, start.map(AsRef::as_ref))?;
    let mut baseline = baseline_for(&arguments.settings, &config, arguments.write_baseline)?;
    let selection = selection::select(arguments, &config)?;
    let project = Project::analyse(selection, &config, &Means::new(&arguments.settings, arguments.jobs)?)?;
    if arguments.write_baseline {
        // What could not be checked is neither worse nor better than it was.
        let failed: BTreeSet<&Path> = project.failures().map(|failure| failure.0).collect();
        let checked: BTreeSet<&Path> = project.selection.asked().filter(|path| !failed.contains(path)).collect();
        let is_whole = arguments.paths.is_empty() && failed.is_empty();
        let mut records = judge::judge(&project, &config, &Baseline::empty(&config)).1;
        records.retain(|(file, function), _| failed.is_empty() || baseline.record(file, function).is_none());
        baseline.update(records, |file| is_whole || (failed.is_empty() && checked.contains(file)));
        baseline.write(&config)?;
        terminal::show_note(&format!("wrote {}", config.shown(&config.baseline)));
    }
    Ok(Report { shard: arguments.shard, ..judge::judge(&project, &config, &baseline).0 })
}

fn baseline_for(arguments: &SettingArguments, config: &Config, will_be_written: bool) -> Result<Baseline, Failure> {
    match arguments.no_baseline {
        true => Ok(Baseline::empty(config)),
        false => Baseline::load(config, will_be_written || !config.needs_baseline),
    }
}

/// `what` is a noun phrase, and `version` a field with the value that it must have.
fn read_json<T: DeserializeOwned>(path: &Path, what: &str, version: Option<(&str, u64)>) -> Result<T, Failure> {
    let bytes = inputs::read(path)?;
    let text = inputs::text_of(path, &bytes)?;
    let fault = |error: serde_json::Error| {
        let start: usize = text.split_inclusive('\n').take(error.line().saturating_sub(1)).map(str::len).sum();
        let cause = error.to_string();
        let cause = cause.rsplit_once(" at line ").map_or(&cause[..], |parts| parts.0);
        fault_at(path, &text, start + error.column().saturating_sub(1), format!("this is not {what}: {cause}"))
    };
    if let Some((field, known)) = version {
        let found = serde_json::from_str::<serde_json::Value>(&text).map_err(fault)?[field].as_u64();
        if let Some(found) = found.filter(|&found| found != known) {
            let cause = format!("this is {what} of version {found}, and this loopbound reads version {known}");
            return Err(Failure::new(format!("{}: {cause}", path.display())));
        }
    }
    serde_json::from_str(&text).map_err(fault)
}

/// `offset` is in bytes.
fn fault_at(path: &Path, text: &str, offset: usize, cause: String) -> Failure {
    let before = &text[..text.floor_char_boundary(offset)];
    let (line, column) = (before.matches('\n').count(), before.chars().rev().take_while(|&it| it != '\n').count());
    let error = loopbound_frontend::Error::new(cause).at(line as u32 + 1, column as u32 + 1);
    Failure::of_input(&error.in_file(path.to_string_lossy()), Source::new(text.as_bytes(), false).as_ref())
}

/// Names the nearest of the known words, or all of them if none is near.
fn suggestion(word: &str, known: &[impl AsRef<str>]) -> String {
    let likeness = |other: &&str| strsim::jaro_winkler(&word.to_lowercase(), other);
    let nearest = known.iter().map(AsRef::as_ref).max_by(|one, other| likeness(one).total_cmp(&likeness(other)));
    match nearest.filter(|nearest| likeness(nearest) > 0.7) {
        Some(nearest) => format!("did you mean `{nearest}`?"),
        None => format!("there are {}", terminal::list(known.iter().map(AsRef::as_ref))),
    }
}
