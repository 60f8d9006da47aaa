//! The worker's side: one question about one file, answered by the engine of `check` and `analyze`.

use std::ffi::OsString;
use std::ops::Range;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow};
use serde::{Deserialize, Serialize};

use super::outline::Outline;
use crate::base::failure::Failure;
use crate::base::files::resolved;
use crate::base::unsaved;
use crate::job::Job;
use crate::lint::baseline::Baseline;
use crate::lint::judge::judge;
use crate::lint::summaries::Project;
use crate::project::compile::Means;
use crate::project::link::Compiled;
use crate::project::selection::{self, Scope, Selection};
use crate::report::{FileReport, reproducer};
use crate::settings::arguments::{self, AnalysisArguments, InputArguments};
use crate::settings::config::Config;
use crate::settings::lint_arguments::ServerArguments;

/// A quick look takes the other units along if they have no more bytes than this together.
const SMALL_PROJECT: u64 = 32 << 10;
const DATABASES: [&str; 2] = ["compile_commands.json", "build/compile_commands.json"];

#[derive(Serialize, Deserialize)]
pub struct Task {
    pub arguments: ServerArguments,
    /// Where `check` would be run.
    pub folder: Option<OsString>,
    pub file: OsString,
    /// The open files whose texts differ from the disk's.
    pub unsaved: Vec<(OsString, String)>,
    pub question: Question,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub enum Question {
    /// What `check` says of the file.
    Findings,
    /// The same, quickly, for what an edit of these lines can have changed.
    Edit(Range<u32>),
    /// What `analyze` says of this function.
    Bounds(String),
    Reproducer(String),
}

#[derive(Serialize, Deserialize)]
pub struct Reply {
    pub answer: Answer,
    /// The files of settings that it depends on, whether they exist or not.
    pub settings: Vec<OsString>,
}

#[derive(Serialize, Deserialize)]
pub enum Answer {
    Outline {
        outline: Outline,
        is_alone: bool,
    },
    Bounds(Box<FileReport>),
    Written(OsString),
    /// As while it is being typed.
    DoesNotCompile(String),
    Failed(String),
}

pub fn run(task: Task) -> Reply {
    let file = Path::new(&task.file);
    let names = ["loopbound.toml", "loopbound-baseline.json"].into_iter().chain(DATABASES);
    let mut settings = Vec::from_iter(names.flat_map(|name| file.ancestors().skip(1).map(move |it| it.join(name))));
    let answer = answer(&task, &mut settings).unwrap_or_else(|error| Answer::Failed(format!("{error:#}")));
    Reply { answer, settings: settings.into_iter().map(Into::into).collect() }
}

fn answer(task: &Task, watched: &mut Vec<PathBuf>) -> Result<Answer> {
    let ServerArguments { database, settings, jobs, clang_flags, patience, .. } = &task.arguments;
    task.folder.iter().try_for_each(std::env::set_current_dir).context("the workspace's folder cannot be entered")?;
    let (path, file) = (PathBuf::from(&task.file), resolved(Path::new(""), &task.file));
    let _copies = unsaved::install(&task.unsaved).context("no temporary file can be made")?;
    watched.extend(settings.config.clone());
    let config = Config::load(settings, Some(&path))?;
    let nearest = || path.ancestors().flat_map(|it| DATABASES.map(|name| it.join(name))).find(|it| it.is_file());
    let database = database.clone().or(config.database.clone()).or_else(nearest);
    watched.extend(database.iter().flat_map(|it| [it.clone(), it.join(DATABASES[0])]).chain([config.baseline.clone()]));
    let baseline = Baseline::load(settings, &config, false)?;
    let scope = Scope { paths: &[path], database: database.as_ref(), clang_flags, shard: None, is_for_lint: true };
    let mut selection = selection::select(&scope, &config)?;
    let is_alone = task.question != Question::Findings && narrow(&mut selection);
    let is_awaited = matches!(task.question, Question::Bounds(_) | Question::Reproducer(_));
    let timeout = if is_awaited { *patience } else { settings.timeout };
    let mut means = Means::new(settings.cache_dir.as_deref(), *jobs, Some(timeout))?;
    match &task.question {
        Question::Bounds(name) => return bounds(name, &selection, &config, &means),
        Question::Reproducer(name) => return write_reproducer(name, &file, &selection, &config, &means),
        Question::Edit(lines) => means.edit = Some(lines.clone()),
        Question::Findings => {}
    }
    let project = Project::analyse(selection, &config, &means)?;
    let is_own = |failure: &&(PathBuf, Failure)| failure.0 == file || !project.reported().any(|it| it.file == file);
    Ok(match project.failures.iter().find(is_own) {
        Some((_, failure)) => failed(failure),
        None => {
            Answer::Outline { outline: Outline::new(&file, &project, judge(&project, &config, &baseline).0), is_alone }
        }
    })
}

fn failed(failure: &Failure) -> Answer {
    (if failure.line.is_some() { Answer::DoesNotCompile } else { Answer::Failed })(failure.to_string())
}

/// Leaves out the units that only supply callees, unless they are few. Tells whether it has.
fn narrow(selection: &mut Selection) -> bool {
    let others = selection.units.iter().filter(|unit| !unit.1);
    let bytes: u64 = others.filter_map(|unit| Some(unit.0.path().metadata().ok()?.len())).sum();
    let is_large = bytes > SMALL_PROJECT && selection.headers.is_empty();
    selection.units.retain(|unit| unit.1 || !is_large);
    selection.is_partial |= is_large;
    is_large
}

fn job(name: &str, question: arguments::Question, path: &Path, analysis: AnalysisArguments, means: &Means) -> Job {
    let mut input = InputArguments::with_timeout(means.timeout.unwrap_or_default());
    input.function = Some(name.into());
    Job { path: path.into(), project: None, threads: 1, question, input, analysis }
}

fn bounds(name: &str, selection: &Selection, config: &Config, means: &Means) -> Result<Answer> {
    let (mut project, failures) = Compiled::new(selection, config, means)?;
    if project.is_idle() {
        return Ok(failures.first().map_or(Answer::Failed("no file includes this one".into()), |it| failed(&it.1)));
    }
    let whole = project.clone();
    project.narrow(selection.headers.is_empty());
    let analysis = AnalysisArguments { proof: true, ..AnalysisArguments::default() };
    let job = job(name, arguments::Question::Runtime, Path::new(""), analysis, means);
    let reports = Job { project: Some(project), ..job }.run();
    whole.forget_unsaved();
    Ok(Answer::Bounds(reports.into_iter().next().context("there is no report")?.into()))
}

fn write_reproducer(name: &str, file: &Path, selection: &Selection, config: &Config, means: &Means) -> Result<Answer> {
    let analysis = AnalysisArguments { reproducer: true, ..AnalysisArguments::default() };
    let mut job = job(name, arguments::Question::Termination, file, analysis, means);
    let project = Compiled::new(selection, config, means)?.0;
    job.input.clang_flags.extend(project.asked().take(1).flat_map(|it| &it.1.unit.flags).map(Into::into));
    let report = job.run().pop().context("there is no report")?;
    let none = report.failure.map_or(format!("{name} was not seen to hang in this file alone"), |it| it.to_string());
    let text = report.reproducer.unwrap_or(Err(none)).map_err(|why| anyhow!("no reproducer is written: {why}"))?;
    let target = file.with_file_name(format!("{name}-hangs.c"));
    reproducer::clear(&target)?;
    std::fs::write(&target, text).with_context(|| format!("{}: cannot be written", target.display()))?;
    Ok(Answer::Written(target.into()))
}
