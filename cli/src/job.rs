//! The analysis of one file, from its path to its report.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::Instant;

use loopbound_core::{FunctionId, FunctionResult, Goal, Options, Progress, Technique};
use serde::{Deserialize, Serialize};

use crate::arguments::{AnalysisArguments, InputArguments};
use crate::failure::Failure;
use crate::inputs::{self, Input};
use crate::report::FileReport;
use crate::watchdog::{self, Limit, Outcome};

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Question {
    Runtime,
    Termination,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Job {
    /// Not a `PathBuf`, which serialises only if it is Unicode.
    pub path: OsString,
    pub question: Question,
    pub input: InputArguments,
    pub analysis: AnalysisArguments,
}

/// What the work has achieved so far, kept outside it in case it never returns.
#[derive(Default)]
struct Achieved {
    input: OnceLock<Input>,
    results: Mutex<BTreeMap<FunctionId, FunctionResult>>,
}

impl Achieved {
    fn results(&self) -> MutexGuard<'_, BTreeMap<FunctionId, FunctionResult>> {
        self.results.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Job {
    pub fn file(&self) -> String {
        self.path.to_string_lossy().into()
    }

    /// Returns in time, but may leave a thread running.
    pub fn run(&self) -> FileReport {
        let started = Instant::now();
        let achieved = Arc::new(Achieved::default());
        let (job, shared) = (self.clone(), achieved.clone());
        let outcome = watchdog::supervise(self.input.timeout(), move |limit| job.work(&shared, limit));
        let mut report = match outcome {
            Outcome::Done(report) => report,
            Outcome::Panicked(panic) => FileReport::failed(self.file(), Failure::internal(&self.file(), &panic)),
            Outcome::Abandoned => self.report(&achieved, true),
        };
        report.seconds = started.elapsed().as_secs_f64();
        report
    }

    fn work(&self, achieved: &Arc<Achieved>, limit: &Limit) -> FileReport {
        let input = match inputs::load(Path::new(&self.path), &self.input, limit) {
            Ok(input) => achieved.input.get_or_init(|| input),
            // Clang has been stopped, which says nothing about the file.
            Err(_) if limit.is_reached() => return self.report(achieved, true),
            Err(failure) => return FileReport::failed(self.file(), failure),
        };
        let mut options = Options::default();
        options.goal = match self.question {
            Question::Runtime => Goal::Runtime,
            Question::Termination => Goal::Termination,
        };
        options.only = input.chosen;
        (options.deadline, options.cancelled) = (limit.deadline, limit.cancelled.clone());
        (options.proof, options.recheck) = (self.analysis.proof, self.analysis.recheck);
        options.ranking_depth = self.analysis.ranking_depth.map_or(options.ranking_depth, usize::from);
        let disabled =
            Technique::ALL.iter().filter(|technique| self.analysis.disable.iter().any(|name| name == technique.1));
        options.disabled = disabled.map(|technique| technique.0).collect();
        let shared = achieved.clone();
        options.progress = Some(Progress(Arc::new(move |result| {
            shared.results().insert(result.function, result.clone());
        })));
        let results = loopbound_core::analyze(&input.loaded.program, &options);
        achieved.results().extend(results.into_iter().map(|result| (result.function, result)));
        self.report(achieved, false)
    }

    fn report(&self, achieved: &Achieved, is_cut_short: bool) -> FileReport {
        FileReport::new(self.file(), achieved.input.get(), &achieved.results(), is_cut_short)
    }
}
