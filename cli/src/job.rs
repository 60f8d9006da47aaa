//! The analysis of one file or one project, from the input to the reports.

use std::ffi::OsString;
use std::path::Path;
use std::process::Command;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use loopbound_core::{FunctionId, FunctionResult, Goal, Progress, Technique, Termination};
use loopbound_frontend::unstable::{Reproducer, Thoroughness};
use serde::{Deserialize, Serialize};

use crate::base::failure::Failure;
use crate::process::schedule::Bar;
use crate::process::watchdog::{self, Limit, Mishap};
use crate::process::worker;
use crate::project::inputs::{self, Input, InputFile};
use crate::project::link::Compiled;
use crate::report::illustration::Illustrations;
use crate::report::numbers::EntryRuns;
use crate::report::settled::{Outcome, Settled};
use crate::report::{FileReport, reproducer, witness};
use crate::settings::arguments::{AnalysisArguments, DataModel, InputArguments, Question};

/// With more instructions than this the prover may take all the time, so the entry is run before it.
const LARGE_PROGRAM: usize = 400;
/// Otherwise the prover leaves a tenth of its time for running, up to this much.
const TIME_FOR_RUNS: Duration = Duration::from_secs(1);

#[derive(Clone, Serialize, Deserialize)]
pub struct Job {
    /// Not a `PathBuf`, which serialises only if it is Unicode.
    pub path: OsString,
    /// If present, it stands in for the path.
    pub project: Option<Compiled>,
    pub threads: usize,
    pub question: Question,
    pub input: InputArguments,
    pub analysis: AnalysisArguments,
}

/// What the work has achieved so far, kept outside it in case it never returns.
#[derive(Default)]
struct Achieved {
    input: OnceLock<Arc<Input>>,
    runs: OnceLock<EntryRuns>,
    settled: OnceLock<Settled>,
    reproducer: OnceLock<Result<Reproducer, String>>,
    evidence: witness::Evidence,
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

    fn for_each_file(&self, report: impl Fn(String) -> FileReport) -> Vec<FileReport> {
        let names = self.project.as_ref().map(|project| project.asked().map(|it| it.1.name.clone()).collect());
        names.unwrap_or_else(|| vec![self.file()]).into_iter().map(report).collect()
    }

    /// Runs it in a worker. See `worker::exchange`.
    pub fn delegate(&self, prepare: &dyn Fn(&mut Command), is_cancelled: &dyn Fn() -> bool) -> Vec<FileReport> {
        worker::exchange("worker", self, prepare, is_cancelled).unwrap_or_else(|error| {
            self.for_each_file(|file| match watchdog::is_interrupted() {
                // Ctrl-C reached the worker before it was ready for it.
                true => FileReport { file, timed_out: true, ..FileReport::default() },
                false => FileReport::failed(file.clone(), Failure::internal(&file, &format!("{error:#}"))),
            })
        })
    }

    /// A report for each file. It returns in time, but may leave threads running.
    pub fn run(&self) -> Vec<FileReport> {
        let (started, achieved) = (Instant::now(), Arc::new(Achieved::default()));
        let (job, shared) = (self.clone(), achieved.clone());
        let timeout = self.project.as_ref().map_or(self.input.timeout(), Compiled::timeout);
        let outcome = watchdog::supervise(timeout, move |limit| job.work(&shared, limit));
        let seconds = started.elapsed().as_secs_f64();
        let mut reports = match (&outcome, achieved.input.get()) {
            (Ok(Err(failure)), _) => self.for_each_file(|file| FileReport::failed(file, failure.clone())),
            (Ok(_) | Err(Mishap::OutOfTime), None) => {
                self.for_each_file(|file| FileReport { file, timed_out: true, ..FileReport::default() })
            }
            (Err(mishap), None) => self.for_each_file(|file| FileReport::failed(file.clone(), mishap.in_file(&file))),
            (_, Some(input)) => {
                let files =
                    input.files.iter().filter(|file| input.chosen.is_none_or(|id| file.functions.contains(&id)));
                files.map(|file| self.report(&achieved, input, file, outcome.as_ref().err())).collect()
            }
        };
        reports.iter_mut().for_each(|report| report.seconds = seconds);
        reports
    }

    fn work(&self, achieved: &Arc<Achieved>, limit: &Limit) -> Result<(), Failure> {
        let input = match &self.project {
            Some(project) => inputs::load_project(project, &self.input, limit),
            None => inputs::load(Path::new(&self.path), &self.input, self.question == Question::Termination, limit),
        };
        // Clang has been stopped, which says nothing about the file.
        let Some(mut input) = input.map(Some).or_else(|it| if limit.is_reached() { Ok(None) } else { Err(it) })? else {
            return Ok(());
        };
        if self.analysis.witness {
            input.chosen = Some(self.witnessed(&input)?);
        }
        if self.analysis.reproducer {
            self.included(&input)?;
            input.chosen = Some(input.only_entry(Path::new(&self.path))?);
        }
        *achieved.results() = vec![None; input.loaded.program.functions.len()];
        let input = achieved.input.get_or_init(|| Arc::new(input));
        if let Some((name, assumptions)) = &self.analysis.entry {
            let mut runs = EntryRuns::new(input, name, assumptions, &limit.for_loading())?;
            if self.analysis.recheck {
                runs.observe(input, assumptions, &limit.for_loading());
            }
            achieved.runs.get_or_init(|| runs);
        }
        let executable = input.loaded.executable.as_ref().filter(|_| self.question == Question::Termination);
        let settled = executable.map(|_| achieved.settled.get_or_init(|| Settled::new(input)));
        let is_large = executable.is_some_and(|executable| executable.size() > LARGE_PROGRAM);
        if let Some((settled, entry)) = settled.zip(input.chosen.or(input.loaded.program.entry)).filter(|_| is_large) {
            settled.settle(input, entry, Thoroughness::Full, &limit.for_loading());
        }
        let mut options = limit.for_analysis(self.threads);
        if let Some(deadline) = options.deadline.as_mut().filter(|_| settled.is_some()) {
            *deadline -= TIME_FOR_RUNS.min(deadline.saturating_duration_since(Instant::now()) / 10);
        }
        options.per_entry = input.loaded.executable.is_some();
        options.goal = match self.question {
            Question::Runtime => Goal::Runtime,
            Question::Termination => Goal::Termination,
        };
        (options.only, options.lower) = (input.chosen, self.analysis.lower);
        (options.proof, options.recheck) = (self.analysis.proof, self.analysis.recheck);
        options.ranking_depth = self.analysis.ranking_depth.map_or(options.ranking_depth, usize::from);
        let disabled =
            Technique::ALL.iter().filter(|technique| self.analysis.disable.iter().any(|name| name == technique.1));
        options.disabled = disabled.map(|technique| technique.0).collect();
        let (shared, its_input) = (achieved.clone(), input.clone());
        let bar = self.project.is_some().then(|| Bar::new(input.loaded.program.functions.len()));
        options.progress = Some(Progress(Arc::new(move |result| {
            shared.record(result.clone());
            let done = || shared.results().iter().flatten().filter(|result| !result.timed_out).count();
            bar.iter()
                .for_each(|bar| bar.show(done(), &its_input.loaded.program.functions[result.function.index()].name));
        })));
        let mut claim = None;
        for result in loopbound_core::analyze(&input.loaded.program, &options) {
            if let Some(hang) = result.hang.as_ref().filter(|_| input.chosen == Some(result.function)) {
                claim = Some(reproducer::claim(&input.loaded.program, result.function.index(), hang));
            }
            achieved.record(result);
        }
        if let Some(settled) = settled {
            self.settle(achieved, settled, input, limit);
        }
        if let Some(((executable, entry), claim)) = executable.zip(input.chosen).zip(claim.as_ref())
            && self.analysis.reproducer
        {
            achieved.reproducer.get_or_init(|| executable.reproducer(entry.index(), claim, &limit.for_loading()));
        }
        if let Some(entry) = input.chosen.filter(|_| self.analysis.witness) {
            let is_proved =
                achieved.results()[entry.index()].as_ref().is_some_and(|it| it.termination == Termination::Yes);
            match (settled.and_then(|settled| settled.get(entry)), claim) {
                (Some(Outcome::Ends(_)), _) => achieved.evidence.argue(input, entry, limit),
                _ if is_proved => achieved.evidence.argue(input, entry, limit),
                (None, Some(claim)) => achieved.evidence.replay(input, entry, &claim, limit),
                _ => {}
            }
        }
        Ok(())
    }

    /// Runs the functions that the prover has left open, and with `--recheck` the others too.
    fn settle(&self, achieved: &Achieved, settled: &Settled, input: &Input, limit: &Limit) {
        let options = &limit.for_loading();
        let shown = input.files.iter().flat_map(|file| file.functions.iter().copied());
        let mut shown = Vec::from_iter(shown.filter(|&id| input.chosen.is_none_or(|chosen| chosen == id)));
        let entry = input.only_entry(Path::new(&self.path)).ok();
        shown.sort_by_key(|&id| Some(id) != entry);
        for id in shown.into_iter().take_while(|_| !limit.is_reached()) {
            let is_open = achieved.results()[id.index()].as_ref().is_none_or(|it| it.termination == Termination::Maybe);
            if is_open || self.analysis.recheck {
                let thoroughness = if is_open && Some(id) == entry { Thoroughness::Full } else { Thoroughness::Brief };
                settled.settle(input, id, thoroughness, options);
            }
        }
    }

    /// How a reproducer names the source.
    fn included(&self, input: &Input) -> Result<String, Failure> {
        if input.files[0].source.is_none() || input.loaded.executable.is_none() {
            return Err(Failure::new(format!("{}: --reproducer is for C, with --integers c", self.file())));
        }
        reproducer::header_name(input.files[0].behind_task.as_deref().unwrap_or(Path::new(&self.path)))
    }

    fn reproducer(&self, achieved: &Achieved, input: &Input, report: &FileReport) -> Option<Result<String, String>> {
        let (entry, header) = (report.entry()?, self.included(input).ok()?);
        let program = match (achieved.reproducer.get(), achieved.settled.get()?.get(FunctionId::new(entry.id))) {
            (Some(program), _) | (None, Some(Outcome::Hangs(_, program))) => program.as_ref().map_err(Clone::clone),
            _ => return None,
        };
        let narrow = (input.data_model == DataModel::Ilp32).then(|| "-m32".into());
        let (flags, hang) =
            (Vec::from_iter(narrow.into_iter().chain(self.input.clang_flags.clone())), entry.hang.as_ref()?);
        Some(program.map(|program| reproducer::render(&header, &flags, &entry.name, hang, program)))
    }

    /// The function that a witness is about.
    fn witnessed(&self, input: &Input) -> Result<FunctionId, Failure> {
        match input.files[0].source {
            Some(_) => input.only_entry(Path::new(&self.path)),
            None => Err(Failure::new(format!("{}: --witness is for C, and this is not C", self.file()))),
        }
    }

    fn report(&self, achieved: &Achieved, input: &Arc<Input>, file: &InputFile, mishap: Option<&Mishap>) -> FileReport {
        let (proved, settled) = (achieved.results(), achieved.settled.get());
        let merged = match settled
            .filter(|it| it.has_any(&file.functions))
            .map(|it| it.merged(input, &proved, self.analysis.proof))
            .transpose()
        {
            Ok(merged) => merged,
            Err(fault) => return FileReport::failed(file.name.clone(), Failure::internal(&file.name, &fault)),
        };
        let results = merged.as_ref().unwrap_or(&proved);
        let result = |id: FunctionId| results[id.index()].as_ref();
        // A panic costs only the files that it has left unfinished their results.
        if let Some(panic @ Mishap::Panicked(_)) = mishap
            && (input.files.len() == 1 || file.functions.iter().any(|&id| result(id).is_none_or(|it| it.timed_out)))
        {
            return FileReport::failed(file.name.clone(), panic.in_file(&file.name));
        }
        let mut report = FileReport::new(input, file, results, achieved.runs.get(), mishap.is_some());
        report.out_of_memory = matches!(mishap, Some(Mishap::OutOfMemory));
        settled.iter().for_each(|settled| settled.add_hangs(input, &mut report));
        report.reproducer = self.analysis.reproducer.then(|| self.reproducer(achieved, input, &report)).flatten();
        if let Some(result) =
            input.chosen.and_then(result).filter(|_| self.analysis.witness && report.failure.is_none())
        {
            let run = settled.and_then(|settled| settled.get(result.function));
            report.witness = witness::render(input, result, &achieved.evidence, run);
        }
        if self.analysis.illustrate && report.failure.is_none() && !report.out_of_memory {
            let shown = report.functions.iter().map(|it| FunctionId::new(it.id));
            let shown = shown.map(|id| (id, result(id).cloned().unwrap_or_default())).collect();
            report.illustrations = Some(Illustrations::new(input.clone(), file, shown));
        }
        report
    }
}
