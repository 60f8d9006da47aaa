//! `analyze` and `terminate`.

use std::io::{self, Write};
use std::num::NonZeroUsize;
use std::path::Path;
use std::thread;

use anyhow::Result;

use crate::arguments::{AnalyzeArguments, BatchArguments, ReportFormat, TerminateArguments};
use crate::failure::Failure;
use crate::job::{Job, Question};
use crate::report::summary::Summary;
use crate::report::{FileReport, json, termcomp, text};
use crate::svcomp::property;
use crate::{Status, inputs, schedule, terminal, worker};

pub fn analyze(arguments: AnalyzeArguments) -> Result<Status> {
    answer(arguments.batch, Question::Runtime)
}

pub fn terminate(arguments: TerminateArguments) -> Result<Status> {
    let TerminateArguments { property, mut batch } = arguments;
    if let Some(property) = property {
        batch.input.function.get_or_insert(property::entry(&property)?);
    }
    answer(batch, Question::Termination)
}

fn answer(arguments: BatchArguments, question: Question) -> Result<Status> {
    let BatchArguments { paths, format, jobs, input, mut analysis } = arguments;
    // A verdict is one word, so its argument is the report.
    analysis.proof |=
        question == Question::Termination && format == ReportFormat::Text && paths.len() == 1 && !paths[0].is_dir();
    let items: Vec<_> = (inputs::expand(&paths, question == Question::Termination).into_iter())
        .map(|(path, failure)| {
            let job = Job { path: path.into(), question, input: input.clone(), analysis: analysis.clone() };
            (job.file(), (job, failure))
        })
        .collect();
    let count = items.len();
    let threads =
        if count == 1 { 1 } else { jobs.or_else(|| thread::available_parallelism().ok()).map_or(1, NonZeroUsize::get) };
    let work = move |(job, failure): &(Job, Option<Failure>)| match failure {
        Some(failure) => FileReport::failed(job.file(), failure.clone()),
        // A worker has neither this process's standard input nor, reliably, its pipes.
        None if count == 1 || inputs::is_standard_input(Path::new(&job.path)) || !Path::new(&job.path).is_file() => {
            job.run()
        }
        None => worker::delegate(job),
    };

    let mut summary = Summary::default();
    schedule::in_order(items, threads, work, |report| {
        summary.add(&report);
        report.failure.iter().for_each(terminal::show_failure);
        match format {
            ReportFormat::Json => io::stdout().write_all(json::render(&report).as_bytes()),
            _ if report.failure.is_some() => Ok(()),
            ReportFormat::Termcomp => io::stdout().write_all(termcomp::render(&report, question).as_bytes()),
            ReportFormat::Text => {
                terminal::print_styled(&(text::render(&report, question) + if count > 1 { "\n" } else { "" }))
            }
        }
    })?;
    if format == ReportFormat::Text && count > 1 {
        terminal::print_styled(&summary.render(question))?;
    }
    if summary.files < count {
        terminal::show_note(&format!("interrupted: {} not analysed", terminal::counted(count - summary.files, "file")));
    }
    Ok(if summary.failures > 0 || summary.files < count { Status::Failed } else { Status::Answered })
}
