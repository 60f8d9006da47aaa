//! The work on one translation unit. It runs in a process of its own, so that a crash costs no other unit its result.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsString;
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, SystemTime};

use loopbound_frontend::unit::{self, Definition, Imports};
use loopbound_frontend::{Error, LoadOptions};
use serde::{Deserialize, Serialize};

use super::Unit;
use super::freshness::{Disk, Fingerprint, prerequisites};
use crate::check::cache::{Cache, hash};
use crate::check::facts::{Facts, Place, Summary};
use crate::check::survey::{Engine, Survey};
use crate::failure::Failure;
use crate::source::Source;
use crate::watchdog::{self, Limit, Outcome};
use crate::{inputs, worker};

/// The hidden command that does a task.
const COMMAND: &str = "check-worker";

#[derive(Clone, Serialize, Deserialize)]
pub struct Task {
    pub unit: Unit,
    /// The unit's name in messages.
    pub name: String,
    pub cache: Cache,
    pub timeout: Option<Duration>,
    pub threads: usize,
    /// Without one, the task is to compile.
    pub request: Option<Request>,
}

/// All that the facts depend on.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Request {
    pub bitcode: String,
    /// How many functions the unit defines, and the indices of those to analyse.
    pub defined: usize,
    pub wanted: BTreeSet<usize>,
    /// Those, and what they call within the unit.
    pub needed: BTreeSet<usize>,
    /// For some of those, the calls and loops that only make room.
    pub rare: BTreeMap<usize, BTreeSet<Place>>,
    /// Each with the callers that are not to use it.
    pub imports: BTreeMap<String, (Summary, BTreeSet<String>)>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Compiled {
    /// Its hash, under which the cache has it.
    pub bitcode: String,
    pub definitions: Vec<Definition>,
    /// Missing if a file changed while Clang ran.
    pub fingerprint: Option<Fingerprint>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Reply {
    pub compiled: Option<Compiled>,
    /// By the index of the definition. After a failure some are missing.
    pub facts: BTreeMap<usize, Facts>,
    pub failure: Option<Failure>,
    /// Whether the failure is not one function's, so that further tasks would meet it again.
    pub is_hopeless: bool,
}

type Shared = Arc<Mutex<Reply>>;

fn change(reply: &Shared, change: impl FnOnce(&mut Reply)) {
    change(&mut reply.lock().unwrap_or_else(PoisonError::into_inner));
}

pub fn serve() -> anyhow::Result<crate::Status> {
    worker::serve(Task::run)
}

impl Task {
    pub fn delegate(&self) -> Reply {
        worker::exchange(COMMAND, self).unwrap_or_else(|error| Reply {
            failure: Some(Failure::internal(&self.name, &format!("{error:#}"))),
            is_hopeless: true,
            ..Reply::default()
        })
    }

    /// Returns in time, but may leave threads running.
    pub fn run(self) -> Reply {
        let shared = Shared::default();
        let (task, its_share) = (self.clone(), shared.clone());
        let outcome = watchdog::supervise(self.timeout, move |limit| {
            let done = match &task.request {
                Some(request) => task.survey(request, &its_share, limit),
                None => task.compile(limit).map(|done| change(&its_share, |reply| reply.compiled = Some(done.1))),
            };
            (done, limit.is_reached())
        });
        // A thread that has run out of memory may hold the lock for good.
        let is_stuck = matches!(outcome, Outcome::OutOfMemory) && shared.try_lock().is_err();
        let mut reply = Reply::default();
        if !is_stuck {
            change(&shared, |found| reply = std::mem::take(found));
        }
        let failure = match outcome {
            Outcome::Done((_, true)) | Outcome::Abandoned => {
                Some(Failure::new(format!("{}: the time ran out; allow more with --timeout", self.name)))
            }
            Outcome::Done((done, false)) => done.err(),
            Outcome::Panicked(panic) => Some(Failure::internal(&self.name, &panic)),
            Outcome::OutOfMemory => Some(Failure::out_of_memory(&self.name)),
        };
        Reply { is_hopeless: failure.is_some(), failure: failure.or(reply.failure), ..reply }
    }

    fn options(&self, limit: &Limit) -> LoadOptions {
        let mut options = LoadOptions::default();
        options.clang_flags = self.unit.flags.iter().map(Into::into).collect();
        options.directory = self.unit.path().parent().map(Into::into);
        (options.deadline, options.cancelled) = (limit.deadline, limit.cancelled.clone());
        options
    }

    fn compile(&self, limit: &Limit) -> Result<(Vec<u8>, Compiled), Failure> {
        let (path, started) = (self.unit.path(), SystemTime::now());
        let bytes = inputs::read(path)?;
        let rule = tempfile::NamedTempFile::new_in(self.cache.folder()).or_else(|_| tempfile::NamedTempFile::new());
        let rule =
            rule.map_err(|error| Failure::new(format!("{}: no temporary file can be made: {error}", self.name)))?;
        let mut options = self.options(limit);
        options
            .clang_flags
            .extend(["-MD", "-MT", "unit", "-MF"].map(OsString::from).into_iter().chain([rule.path().into()]));
        let (bitcode, definitions) =
            unit::compile(path, &bytes, &options).map_err(|error| self.fault(error, &bytes))?;

        let read = prerequisites(&std::fs::read(rule.path()).unwrap_or_default());
        let is_listed = !read.is_empty();
        let files = read.into_iter().map(|file| path.with_file_name("").join(file)).chain([path.into()]);
        let files = BTreeSet::from_iter(files.map(OsString::from));
        let fingerprint = Disk::default().fingerprint(&self.unit, files.iter().cloned().collect());
        let is_settled = |file: &OsString| {
            let changed = Path::new(file).metadata().and_then(|metadata| metadata.modified());
            changed.is_ok_and(|changed| changed < started || changed > SystemTime::now())
        };
        let fingerprint = fingerprint.filter(|_| is_listed && files.iter().all(is_settled));
        let compiled = Compiled { bitcode: hash(&bitcode), definitions, fingerprint };
        self.cache.put_bytes(&compiled.bitcode, &bitcode);
        Ok((bitcode, compiled))
    }

    fn fault(&self, mut error: Error, bytes: &[u8]) -> Failure {
        let is_here = error.file.as_ref().is_none_or(|file| Path::new(file) == self.unit.path());
        if is_here {
            error.file = Some(self.name.clone());
        } else {
            error.cause += &format!(" (included from {})", self.name);
        }
        Failure::of_input(&error, is_here.then(|| Source::new(bytes, true)).flatten().as_ref())
    }

    fn survey(&self, request: &Request, reply: &Shared, limit: &Limit) -> Result<(), Failure> {
        let bitcode = self.cache.get_bytes(&request.bitcode).map_or_else(|| Ok(self.compile(limit)?.0), Ok)?;
        if hash(&bitcode) != request.bitcode {
            return Err(Failure::new(format!("{}: it changed while it was being checked", self.name)));
        }
        let imports = || request.imports.iter().map(|(name, import)| (name.clone(), import.clone()));
        let interfaces: Imports = imports().map(|(name, import)| (name, (import.0.interface, import.1))).collect();
        let summaries = imports().map(|(name, import)| (name, import.0)).collect();
        let linked = unit::link(
            &bitcode,
            &request.needed,
            &request.rare.keys().copied().collect(),
            &interfaces,
            &self.options(limit),
        )
        .map_err(|error| self.fault(error, &[]))?;
        let survey =
            Survey::new(&linked, request.defined, &summaries, &request.rare, Engine { cache: &self.cache, limit });
        survey.run(&request.wanted, self.threads, &|index, facts| {
            change(reply, |reply| match facts {
                Ok(facts) => reply.facts.extend(request.wanted.contains(&index).then_some((index, facts))),
                Err(panic) => {
                    let what = format!("{panic}, in {}", linked.program.functions[index].name);
                    reply.failure = Some(Failure::internal(&self.name, &what));
                }
            });
        });
        Ok(())
    }
}
