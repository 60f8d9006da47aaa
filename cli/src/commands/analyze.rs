//! `analyze` and `terminate`.

use std::io::{self, Write};
use std::num::NonZeroUsize;
use std::path::Path;
use std::thread;

use anyhow::{Result, ensure};

use crate::arguments::{AnalyzeArguments, BatchArguments, ReportFormat, TerminateArguments};
use crate::failure::Failure;
use crate::job::{Job, Question};
use crate::report::summary::Summary;
use crate::report::{FileReport, html, json, termcomp, text};
use crate::svcomp::{property, witness_file};
use crate::{Status, inputs, schedule, terminal, worker};

pub fn analyze(arguments: AnalyzeArguments) -> Result<Status> {
    let AnalyzeArguments { lower, mut batch } = arguments;
    batch.analysis.lower = lower;
    answer(batch, Question::Runtime, None)
}

pub fn terminate(arguments: TerminateArguments) -> Result<Status> {
    let TerminateArguments { property, witness, mut batch } = arguments;
    if let Some(property) = property {
        batch.input.function.get_or_insert(property::entry(&property)?);
    }
    if let Some(witness) = &witness {
        ensure!(batch.paths.len() == 1 && !batch.paths[0].is_dir(), "--witness takes one input file at a time");
        witness_file::clear(witness)?;
        batch.analysis.witness = true;
    }
    answer(batch, Question::Termination, witness.as_deref())
}

fn answer(arguments: BatchArguments, question: Question, witness: Option<&Path>) -> Result<Status> {
    let BatchArguments { paths, format, jobs, input, mut analysis } = arguments;
    // A verdict is one word, so its argument is the report.
    analysis.proof |=
        question == Question::Termination && format == ReportFormat::Text && paths.len() == 1 && !paths[0].is_dir();
    analysis.illustrate = format == ReportFormat::Html;
    analysis.proof |= analysis.illustrate;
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

    let (mut summary, mut written, mut for_page) = (Summary::default(), Ok(()), Vec::new());
    schedule::in_order(items, threads, work, |report| {
        summary.add(&report);
        if let Some(path) = witness {
            written = witness_file::write(path, &report);
        }
        report.failure.iter().for_each(terminal::show_failure);
        match format {
            ReportFormat::Json => io::stdout().write_all(json::render(&report).as_bytes()),
            ReportFormat::Html => {
                for_page.push(report);
                Ok(())
            }
            _ if report.failure.is_some() => Ok(()),
            ReportFormat::Termcomp => io::stdout().write_all(termcomp::render(&report, question).as_bytes()),
            ReportFormat::Text => {
                terminal::print_styled(&(text::render(&report, question) + if count > 1 { "\n" } else { "" }))
            }
        }
    })?;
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
