//! Runs a job in a process of its own, so that a crash or a stuck thread costs no other file its result.
//!
//! The job goes to the worker's standard input and the report comes back, each as a line of JSON. The worker winds up
//! when its input closes, so it never outlives its parent for long.

use std::io::{self, BufRead, BufReader, Write};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc;
use std::thread;

use anyhow::{Context, Result, bail};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::watchdog;
use crate::base::Status;

/// The worker's side.
pub fn serve<Task: DeserializeOwned, Reply: Serialize>(run: impl FnOnce(Task) -> Reply) -> Result<Status> {
    let mut line = String::new();
    // One that was started ahead may never be needed.
    if io::stdin().read_line(&mut line)? == 0 {
        return Ok(Status::Answered);
    }
    let job: Task = serde_json::from_str(&line).context("this command is for loopbound's own use")?;
    thread::spawn(|| {
        let _ = io::copy(&mut io::stdin(), &mut io::sink());
        watchdog::interrupt();
    });
    writeln!(io::stdout(), "{}", serde_json::to_string(&run(job))?)?;
    Ok(Status::Answered)
}

/// The parent's side. It waits for the process when it is dropped.
pub struct Worker(Child);

impl Worker {
    /// `name` is that of the hidden command that serves this kind of job. `prepare` sets up the process.
    pub fn start(name: &str, prepare: &dyn Fn(&mut Command)) -> Result<Worker> {
        let mut command = Command::new(std::env::current_exe()?);
        prepare(command.args(tracing::enabled!(tracing::Level::DEBUG).then_some("--verbose")));
        let child = command.arg(name).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn();
        Ok(Worker(child.context("no worker can be started")?))
    }

    /// It takes one job, and winds up early once that `is_cancelled`.
    pub fn ask<Reply: DeserializeOwned>(
        &mut self,
        job: &impl Serialize,
        is_cancelled: &dyn Fn() -> bool,
    ) -> Result<Reply> {
        let mut input = self.0.stdin.take();
        let output = self.0.stdout.take().context("the worker has no output")?;
        if let Some(input) = &mut input {
            // If this fails the worker is dead, which its status will explain.
            let _ = writeln!(input, "{}", serde_json::to_string(job)?);
        }
        let (sender, receiver) = mpsc::channel();
        thread::spawn(move || sender.send(BufReader::new(output).lines().next()));
        let line = loop {
            match receiver.recv_timeout(watchdog::POLL) {
                Err(mpsc::RecvTimeoutError::Timeout) if watchdog::is_interrupted() || is_cancelled() => {
                    drop(input.take())
                }
                Err(mpsc::RecvTimeoutError::Timeout) => {}
                answer => break answer.ok().flatten().and_then(Result::ok),
            }
        };
        match line.and_then(|line| serde_json::from_str(&line).ok()) {
            Some(reply) => Ok(reply),
            None => bail!("the analysis ended with {}", self.0.wait()?),
        }
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        let _ = self.0.wait();
    }
}

/// Has a new worker do one job.
pub fn exchange<Reply: DeserializeOwned>(
    name: &str,
    job: &impl Serialize,
    prepare: &dyn Fn(&mut Command),
    is_cancelled: &dyn Fn() -> bool,
) -> Result<Reply> {
    Worker::start(name, prepare)?.ask(job, is_cancelled)
}
