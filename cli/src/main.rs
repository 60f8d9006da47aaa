//! The `loopbound` command.

mod arguments;
mod check;
mod commands;
mod failure;
mod illustration;
mod inputs;
mod job;
mod memory;
mod report;
mod schedule;
mod server;
mod source;
mod svcomp;
mod terminal;
mod watchdog;
mod worker;

use std::io::{self, Write};

use clap::Parser;

use crate::arguments::{Arguments, Command};
use crate::failure::Failure;

/// The exit status.
#[derive(Clone, Copy)]
enum Status {
    Answered = 0,
    Findings = 1,
    Failed = 2,
    Interrupted = 130,
}

fn main() {
    memory::economise();
    let command = Arguments::parse_from(arguments::with_paths_apart(std::env::args_os())).command;
    let outcome = watchdog::install().and_then(|()| match command {
        Command::Analyze(arguments) => commands::analyze(arguments),
        Command::Terminate(arguments) => commands::terminate(arguments),
        Command::Check(arguments) => check::run(arguments),
        Command::Cc(arguments) => check::launch(arguments),
        Command::Run(arguments) => commands::run(arguments),
        Command::Convert(arguments) => commands::convert(arguments),
        Command::Serve(arguments) => commands::serve(arguments),
        Command::Completions { shell } => commands::completions(shell),
        Command::Manual { folder } => commands::manual(&folder),
        Command::Worker => worker::serve(|job: job::Job| job.run()),
        Command::CheckWorker => check::serve(),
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
