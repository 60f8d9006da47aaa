//! The `loopbound` command.

mod base;
mod commands;
mod job;
mod lint;
mod lsp;
mod process;
mod project;
mod report;
mod settings;
mod web;

use std::ffi::OsString;
use std::io::{self, Write};
use std::path::Path;

use clap::Parser;
use loopbound_frontend::Format;

use crate::base::failure::Failure;
use crate::base::{Status, terminal};
use crate::process::{log, memory, watchdog, worker};
use crate::project::task;
use crate::settings::arguments::{Arguments, Command};
use crate::settings::lint_arguments::with_command_apart;

fn main() {
    memory::economise();
    let Arguments { command, verbose } = Arguments::parse_from(with_paths_apart(std::env::args_os()));
    verbose.then(log::start);
    let outcome = watchdog::install().and_then(|()| match command {
        Command::Analyze(arguments) => commands::analyze(arguments),
        Command::Terminate(arguments) => commands::terminate(arguments),
        Command::Check(arguments) => commands::check(arguments),
        Command::Cc(arguments) => commands::launch(arguments),
        Command::Lsp(arguments) => lsp::serve(arguments),
        Command::Run(arguments) => commands::run(arguments),
        Command::Convert(arguments) => commands::convert(arguments),
        Command::Serve(arguments) => commands::serve(arguments),
        Command::Completions { shell } => commands::completions(shell),
        Command::Manual { folder } => commands::manual(&folder),
        Command::Worker => worker::serve(|job: job::Job| job.run()),
        Command::LspWorker => worker::serve(lsp::work),
        Command::CheckWorker => worker::serve(lint::summaries::find),
    });
    let status = match outcome {
        _ if watchdog::is_interrupted() => Status::Interrupted,
        Ok(status) => status,
        // The reader has seen enough, as with `| head`.
        Err(error) if error.downcast_ref::<io::Error>().is_some_and(|it| it.kind() == io::ErrorKind::BrokenPipe) => {
            Status::Answered
        }
        Err(error) => {
            terminal::show_failure(&error.downcast().unwrap_or_else(|other| Failure::new(format!("{other:#}"))));
            Status::Failed
        }
    };
    let _ = io::stdout().flush();
    // Threads that overran their time may still be inside LLVM or Z3, whose exit handlers must not run under them.
    signal_hook::low_level::exit(status as i32)
}

/// `--` leads to Clang's flags, so it cannot mark a path that starts with a dash. Such a path is known by its file.
fn with_paths_apart(words: impl Iterator<Item = OsString>) -> Vec<OsString> {
    let words: Vec<OsString> = words.collect();
    if words.get(1).is_some_and(|command| command == "cc") {
        return with_command_apart(words);
    }
    let mut result: Vec<OsString> = Vec::new();
    for word in words {
        let path = Path::new(&word);
        let is_input = || (Format::of_ending(path).is_some() || task::has_ending(path)) && path.is_file();
        if word.as_encoded_bytes().starts_with(b"-") && is_input() {
            let place = result.iter().position(|earlier| earlier == "--").unwrap_or(result.len());
            result.insert(place, Path::new(".").join(path).into());
        } else {
            result.push(word);
        }
    }
    result
}
