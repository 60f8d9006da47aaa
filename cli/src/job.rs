//! The analysis of one file, from its path to its report.

use std::ffi::OsString;
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::Instant;

use loopbound_core::{Descent, FunctionId, FunctionResult, Goal, Options, Progress, Technique, Termination};
use serde::{Deserialize, Serialize};

use crate::arguments::{AnalysisArguments, InputArguments};
use crate::failure::Failure;
use crate::illustration::Illustrations;
use crate::inputs::{self, Input};
use crate::report::FileReport;
use crate::svcomp::witness_file;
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
    /// For a witness of termination.
    descents: OnceLock<Vec<Descent>>,
    /// A slot for each function. The work never allocates while it holds the lock, since it may halt there.
    results: Mutex<Vec<Option<FunctionResult>>>,
}

impl Achieved {
    fn results(&self) -> MutexGuard<'_, Vec<Option<FunctionResult>>> {
        self.results.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn record(&self, result: FunctionResult) {
        let index = result.function.index();
        self.results()[index] = Some(result);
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
            Outcome::Done(Ok(is_cut_short)) => self.report(&achieved, is_cut_short),
            Outcome::Done(Err(failure)) => FileReport::failed(self.file(), failure),
            Outcome::Panicked(panic) => FileReport::failed(self.file(), Failure::internal(&self.file(), &panic)),
            Outcome::Abandoned => self.report(&achieved, true),
            Outcome::OutOfMemory if achieved.input.get().is_none() => {
                FileReport::failed(self.file(), Failure::out_of_memory(&self.file()))
            }
            Outcome::OutOfMemory => FileReport { out_of_memory: true, ..self.report(&achieved, true) },
        };
        report.seconds = started.elapsed().as_secs_f64();
        if self.analysis.illustrate && report.failure.is_none() && !report.out_of_memory {
            let result = |id: usize| achieved.results().get(id).cloned().flatten().unwrap_or_default();
            let shown = report.functions.iter().map(|it| (FunctionId::new(it.id), result(it.id))).collect();
            report.illustrations = achieved.input.get().map(|input| Illustrations::new(input, shown));
        }
        report
    }

    /// Returns whether reading was cut short.
    fn work(&self, achieved: &Arc<Achieved>, limit: &Limit) -> Result<bool, Failure> {
        let input =
            match inputs::load(Path::new(&self.path), &self.input, self.question == Question::Termination, limit) {
                Ok(mut input) => {
                    if self.analysis.witness {
                        input.chosen = Some(self.witnessed(&input)?);
                    }
                    achieved.input.get_or_init(|| input)
                }
                // Clang has been stopped, which says nothing about the file.
                Err(_) if limit.is_reached() => return Ok(true),
                Err(failure) => return Err(failure),
            };
        *achieved.results() = vec![None; input.loaded.program.functions.len()];
        let mut options = Options::default();
        options.goal = match self.question {
            Question::Runtime => Goal::Runtime,
            Question::Termination => Goal::Termination,
        };
        (options.only, options.lower) = (input.chosen, self.analysis.lower);
        (options.deadline, options.cancelled) = (limit.deadline, limit.cancelled.clone());
        (options.proof, options.recheck) = (self.analysis.proof, self.analysis.recheck);
        options.ranking_depth = self.analysis.ranking_depth.map_or(options.ranking_depth, usize::from);
        let disabled =
            Technique::ALL.iter().filter(|technique| self.analysis.disable.iter().any(|name| name == technique.1));
        options.disabled = disabled.map(|technique| technique.0).collect();
        let shared = achieved.clone();
        options.progress = Some(Progress(Arc::new(move |result| shared.record(result.clone()))));
        for result in loopbound_core::analyze(&input.loaded.program, &options) {
            achieved.record(result);
        }
        let ends = |id: &FunctionId| {
            achieved.results()[id.index()].as_ref().is_some_and(|it| it.termination == Termination::Yes)
        };
        if let Some(entry) = input.chosen.filter(|id| self.analysis.witness && ends(id)) {
            achieved
                .descents
                .get_or_init(|| loopbound_core::descents(&input.loaded.program.functions[entry.index()], &options));
        }
        Ok(false)
    }

    /// The function that a witness is about.
    fn witnessed(&self, input: &Input) -> Result<FunctionId, Failure> {
        match input.source {
            Some(_) => input.only_entry(Path::new(&self.path)),
            None => Err(Failure::new(format!("{}: --witness is for C, and this is not C", self.file()))),
        }
    }

    fn report(&self, achieved: &Achieved, is_cut_short: bool) -> FileReport {
        let (input, results) = (achieved.input.get(), achieved.results());
        let mut report = FileReport::new(self.file(), input, &results, is_cut_short);
        report.witness = input.filter(|_| self.analysis.witness && report.failure.is_none()).and_then(|input| {
            let result = results.get(input.chosen?.index())?.as_ref()?;
            witness_file::render(self.file(), input, result, achieved.descents.get().map_or(&[], Vec::as_slice))
        });
        report
    }
}
