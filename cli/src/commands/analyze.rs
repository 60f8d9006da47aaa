//! `analyze` and `terminate`.

use std::io::{self, Write};
use std::num::NonZeroUsize;
use std::path::Path;
use std::thread;

use anyhow::{Result, ensure};

use crate::base::failure::Failure;
use crate::base::{Status, files, terminal};
use crate::job::Job;
use crate::process::schedule;
use crate::project::compile::Means;
use crate::project::link::Compiled;
use crate::project::selection::{self, Scope};
use crate::project::{inputs, property};
use crate::report::summary::Summary;
use crate::report::{FileReport, html, json, reproducer, samples, termcomp, text, witness};
use crate::settings::arguments::{AnalyzeArguments, BatchArguments, Question, ReportFormat, TerminateArguments};
use crate::settings::config::Config;
use crate::settings::lint_arguments::SettingArguments;

pub fn analyze(arguments: AnalyzeArguments) -> Result<Status> {
    let AnalyzeArguments { lower, entry, assume, mut batch } = arguments;
    (batch.analysis.lower, batch.analysis.entry) = (lower, entry.map(|entry| (entry, assume)));
    answer(batch, Question::Runtime, [None, None])
}

pub fn terminate(arguments: TerminateArguments) -> Result<Status> {
    let TerminateArguments { property, witness, reproducer, mut batch } = arguments;
    if let Some(property) = property {
        batch.input.function.get_or_insert(property::entry(&property)?);
    }
    if let Some(witness) = &witness {
        ensure!(batch.paths.len() == 1 && !batch.paths[0].is_dir(), "--witness takes one input file at a time");
        witness::clear(witness)?;
        (batch.analysis.witness, batch.input.counts_physical_lines) = (true, true);
    }
    if let Some(path) = &reproducer {
        ensure!(batch.paths.len() == 1 && !batch.paths[0].is_dir(), "--reproducer takes one input file at a time");
        let [own, input] = [path, &batch.paths[0]].map(|path| path.canonicalize().ok());
        ensure!(own.is_none() || own != input, "{}: this is the input, so it is not overwritten", path.display());
        reproducer::clear(path)?;
        batch.analysis.reproducer = true;
    }
    answer(batch, Question::Termination, [witness.as_deref(), reproducer.as_deref()])
}

fn answer(arguments: BatchArguments, question: Question, [witness, program]: [Option<&Path>; 2]) -> Result<Status> {
    let (format, paths, mut analysis) = (arguments.format, &arguments.paths, arguments.analysis.clone());
    let is_project = arguments.project || arguments.database.is_some();
    // A verdict is one word, so its argument is the report.
    let is_single = !is_project && paths.len() == 1 && !paths[0].is_dir();
    analysis.illustrate = format == ReportFormat::Html;
    analysis.proof |=
        analysis.illustrate || (question == Question::Termination && format == ReportFormat::Text && is_single);
    let job =
        Job { path: Default::default(), project: None, threads: 1, question, input: arguments.input.clone(), analysis };

    let (mut summary, mut written, mut for_page) = (Summary::default(), Ok(()), Vec::new());
    let deliver = |mut report: FileReport, count: usize| {
        summary.add(&report);
        if let Some(path) = witness {
            written = witness::write(path, &report);
        }
        if let Some(path) = program.filter(|_| written.is_ok()) {
            written = reproducer::write(path, &report);
        }
        report.failure.iter().for_each(terminal::show_failure);
        samples::announce(&report.file, &report.notes);
        match format {
            ReportFormat::Json => io::stdout().write_all(json::render(&report).as_bytes()),
            ReportFormat::Html => {
                for_page.push(report);
                Ok(())
            }
            _ if report.failure.is_some() => Ok(()),
            ReportFormat::Termcomp => io::stdout().write_all(termcomp::render(&report, question).as_bytes()),
            ReportFormat::Text => {
                report.notes.retain(|note| !samples::is_reading(note));
                terminal::print_styled(&(text::render(&report, question) + if count > 1 { "\n" } else { "" }))
            }
        }
    };
    let count =
        if is_project { answer_together(&arguments, job, deliver)? } else { answer_apart(&arguments, job, deliver)? };
    if format == ReportFormat::Text && count > 1 {
        terminal::print_styled(&summary.render(question))?;
    } else if format == ReportFormat::Html {
        io::stdout().write_all(html::render(&for_page, question).as_bytes())?;
    }
    written?;
    if summary.files < count {
        terminal::show_note(&format!("interrupted: {} not analysed", terminal::counted(count - summary.files, "file")));
    }
    Ok(if summary.failures > 0 || summary.files < count { Status::Failed } else { Status::Answered })
}

/// Each file is a program of its own. `deliver` also gets the number of files, which is returned.
fn answer_apart(
    arguments: &BatchArguments,
    job: Job,
    mut deliver: impl FnMut(FileReport, usize) -> io::Result<()>,
) -> Result<usize> {
    let found = inputs::expand(&arguments.paths, job.question == Question::Termination).into_iter().enumerate();
    let found = Vec::from_iter(found.filter(|it| arguments.shard.is_none_or(|shard| shard.has(it.0))).map(|it| it.1));
    let (count, jobs) = (found.len(), arguments.jobs.map(NonZeroUsize::get));
    let threads = jobs.filter(|_| count == 1).unwrap_or(1);
    let jobs = jobs.or_else(|| Some(thread::available_parallelism().ok()?.get())).unwrap_or(1);
    let items = found.into_iter().map(|(path, failure)| (Job { path: path.into(), threads, ..job.clone() }, failure));
    let work = move |(job, failure): &(Job, Option<Failure>)| match failure {
        Some(failure) => vec![FileReport::failed(job.file(), failure.clone())],
        // A worker has neither this process's standard input nor, reliably, its pipes.
        None if count == 1 || files::is_standard_input(Path::new(&job.path)) || !Path::new(&job.path).is_file() => {
            job.run()
        }
        None => job.delegate(&|_| {}, &|| false),
    };
    let items = items.map(|item| (item.0.file(), item)).collect();
    schedule::in_order(items, jobs, work, |reports| reports.into_iter().try_for_each(|report| deliver(report, count)))?;
    Ok(count)
}

/// The files form one program.
fn answer_together(
    arguments: &BatchArguments,
    job: Job,
    mut deliver: impl FnMut(FileReport, usize) -> io::Result<()>,
) -> Result<usize> {
    let BatchArguments { paths, database, shard, input, .. } = arguments;
    let settings = SettingArguments { query_driver: arguments.query_driver.clone(), ..SettingArguments::default() };
    let config = Config::load(&settings, paths.first().or(database.as_ref()).map(AsRef::as_ref))?;
    let clang_flags = &Vec::from_iter(input.flags().map(|flag| flag.to_string_lossy().into()));
    let scope = Scope { paths, database: database.as_ref(), clang_flags, shard: *shard, is_for_lint: false };
    let (selection, means) = (
        selection::select(&scope, &config)?,
        Means::new(arguments.cache_dir.as_deref(), arguments.jobs, input.timeout())?,
    );
    let (project, failures) = Compiled::new(&selection, &config, &means)?;
    let (key, is_idle) =
        (project.key(&(job.question, &job.analysis, &input.function, input.integers)), project.is_idle());
    let mut reports = means.cache.get(&key).or(is_idle.then(Vec::new)).unwrap_or_else(|| {
        let reports = Job { project: Some(project), threads: means.jobs, ..job }.delegate(&|_| {}, &|| false);
        if !reports.iter().any(|report| report.timed_out || report.out_of_memory || report.failure.is_some()) {
            means.cache.put(&key, &reports);
        }
        reports
    });
    // The notes are the whole project's.
    reports.iter_mut().rev().skip(1).filter(|_| arguments.format == ReportFormat::Text).for_each(|it| it.notes.clear());
    // Even a file that is not asked for matters, since its functions count as unknown.
    reports.extend(
        failures
            .into_iter()
            .map(|(index, failure)| FileReport::failed(config.shown(selection.units[index].0.path()), failure)),
    );
    let count = reports.len();
    reports.into_iter().try_for_each(|report| deliver(report, count))?;
    Ok(count)
}
