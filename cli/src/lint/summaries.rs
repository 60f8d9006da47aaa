//! Has the engine break down the cost of a project's functions, in a worker.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use anyhow::{Result, ensure};
use loopbound_core::unstable::{Answer, Breakdown, Store, break_down};
use loopbound_frontend::unstable::{Definition, Effort, FunctionNumbers, Linked, Scope, Witness};
use serde::{Deserialize, Serialize};

use super::annotations::has_pragma;
use crate::base::failure::Failure;
use crate::base::files::{self, resolved};
use crate::process::schedule::Bar;
use crate::process::watchdog::{self, Mishap};
use crate::process::worker;
use crate::project::cache::Cache;
use crate::project::compile::Means;
use crate::project::generated::{self, Directive};
use crate::project::link::Compiled;
use crate::project::selection::Selection;
use crate::settings::config::Config;
use crate::settings::flags::include_folders;

const SYSTEM_FOLDERS: [&str; 4] = ["/usr/include", "/usr/lib", "/usr/local/include", "/nix/store"];

/// By the indices of the functions.
#[derive(Default, Serialize, Deserialize)]
pub struct Summaries {
    /// Missing if the units could not be linked.
    definitions: Option<BTreeMap<usize, Definition>>,
    breakdowns: BTreeMap<usize, Breakdown>,
    numbers: Vec<FunctionNumbers>,
    /// Each with the name of the function that is called.
    hangs: Vec<(String, Witness)>,
    reads_kept_members: Vec<bool>,
    /// Why some are missing.
    mishap: Option<Mishap>,
    failure: Option<Failure>,
}

impl Store for Cache {
    fn recall(&self, question: &str) -> Option<Answer> {
        self.get(&self.key(&question))
    }

    fn keep(&self, question: &str, answer: &Answer) {
        self.put(&self.key(&question), answer);
    }
}

/// The worker's part. It returns in time, but may leave threads running.
pub fn find((compiled, has_pragmas): (Compiled, bool)) -> Summaries {
    let shared = Arc::new(Mutex::new(Summaries::default()));
    let its_share = shared.clone();
    let outcome = watchdog::supervise(compiled.timeout(), move |limit| {
        let found = || its_share.lock().unwrap_or_else(PoisonError::into_inner);
        let done = compiled.link(true, false, limit).map(|Linked { loaded, definitions }| {
            // A pragma's numbers deserve the work of running the program.
            let numbers = loaded.executable.as_ref().map(|executable| match has_pragmas {
                true => executable.numbers(Scope::Project, Effort::THOROUGH, &limit.for_loading()),
                false => executable.context.clone(),
            });
            found().numbers = numbers.unwrap_or_default().functions;
            let is_wanted = |id| definitions.get(&id).is_some_and(|it| it.is_wanted);
            let hangs = loaded.executable.iter().flat_map(|it| it.faults(&is_wanted, &limit.for_loading()));
            let hangs = hangs.map(|hang| (loaded.program.functions[hang.entry].name.clone(), hang)).collect();
            found().hangs = hangs;
            found().reads_kept_members = loaded.executable.iter().flat_map(|it| it.reads_kept_members()).collect();
            found().definitions = Some(definitions);
            let bar = Bar::new(loaded.program.functions.len());
            break_down(&loaded.program, &limit.for_analysis(compiled.threads), &compiled.cache, &|id, breakdown| {
                let breakdowns = &mut found().breakdowns;
                breakdowns.insert(id.index(), breakdown);
                bar.show(breakdowns.len(), &loaded.program.functions[id.index()].name);
            });
        });
        if limit.is_reached() { Err(Mishap::OutOfTime) } else { Ok(done.err()) }
    });
    // A thread that has run out of memory may hold the lock for good.
    let found = if matches!(outcome, Err(Mishap::OutOfMemory)) { shared.try_lock().ok() } else { shared.lock().ok() };
    let (found, outcome) = (found.map(|mut it| std::mem::take(&mut *it)).unwrap_or_default(), outcome.flatten());
    Summaries { mishap: outcome.clone().err(), failure: outcome.ok().flatten(), ..found }
}

pub struct Function {
    pub definition: Definition,
    /// The file that its positions are in.
    pub file: PathBuf,
    /// The file and the line where it is written, which differ from that if a generator has copied it.
    pub home: (PathBuf, u32),
    pub breakdown: Breakdown,
    /// On the runs that the project itself can start.
    pub numbers: FunctionNumbers,
    /// The runs that have been seen to hang in it, each with the name of the function that is called.
    pub hangs: Vec<(String, Witness)>,
    /// Whether it reads a member of a struct that another function writes.
    pub reads_kept_members: bool,
    /// Whether its findings are reported.
    pub is_reported: bool,
}

pub struct Project {
    pub selection: Selection,
    pub functions: BTreeMap<usize, Function>,
    /// With the unit's path. A unit that only supplies callees is left to the run that reports on it.
    pub failures: Vec<(PathBuf, Failure)>,
    /// Whether some unit may be missing.
    pub is_partial: bool,
}

fn directives(file: &Path) -> Vec<Directive> {
    files::read(file).map(|bytes| generated::directives(&bytes)).unwrap_or_default()
}

/// Clang takes the name in a header's `#line` to start at the folder of the unit.
fn header_path(name: &str, unit: &Path) -> PathBuf {
    let path = resolved(Path::new(""), name);
    let stated = unit.parent().and_then(|folder| path.strip_prefix(folder).ok()).filter(|_| !path.exists());
    stated.and_then(|name| generated::find(name, unit)).unwrap_or(path)
}

impl Project {
    pub fn analyse(mut selection: Selection, config: &Config, means: &Means) -> Result<Project> {
        for (unit, _) in &mut selection.units {
            unit.is_renumbered = !directives(unit.path()).is_empty();
        }
        let (compiled, mut failed) = Compiled::new(&selection, config, means)?;
        compiled.includers.iter().for_each(|&index| selection.units[index].1 = true);
        // A header need not compile on its own.
        let is_header = |index: usize| selection.headers.contains(selection.units[index].0.path());
        failed.retain(|it| compiled.includers.is_empty() || !is_header(it.0));
        let is_partial = selection.is_partial || !failed.is_empty();
        let failed = failed.into_iter().filter(|it| selection.units[it.0].1);
        let failures = failed.map(|(index, failure)| (selection.units[index].0.path().into(), failure)).collect();
        let mut project = Project { selection, functions: BTreeMap::new(), failures, is_partial };
        if !compiled.is_idle() {
            let added = project.add(&compiled, config);
            compiled.forget_unsaved();
            added?;
        }
        Ok(project)
    }

    fn add(&mut self, compiled: &Compiled, config: &Config) -> Result<()> {
        let has_pragma = |path| files::read(path).is_ok_and(|bytes| has_pragma(&String::from_utf8_lossy(&bytes)));
        let has_pragmas = compiled.members.iter().any(|member| has_pragma(member.unit.path()));
        let key = compiled.key(&("lint", has_pragmas));
        // The language server's worker is a process of its own already.
        let fleeting = compiled.is_fleeting().then(|| find((compiled.clone(), has_pragmas)));
        let Summaries { definitions, mut breakdowns, mut numbers, hangs, reads_kept_members, mishap, failure } =
            fleeting.or_else(|| compiled.cache.get(&key)).unwrap_or_else(|| {
                let crashed =
                    |error| Summaries { mishap: Some(Mishap::Panicked(format!("{error:#}"))), ..Summaries::default() };
                let found = worker::exchange("check-worker", &(compiled, has_pragmas), &|_| {}, &|| false)
                    .unwrap_or_else(crashed);
                if found.mishap.is_none() && found.failure.is_none() {
                    compiled.cache.put(&key, &found);
                }
                found
            });
        ensure!(!watchdog::is_interrupted(), "interrupted");
        let mut unfinished = BTreeSet::from_iter(compiled.asked().map(|it| it.0).filter(|_| definitions.is_none()));
        // After a crash each file is tried alone, so that only those fail that need the function at fault.
        if unfinished.len() > 1 && matches!(mishap, Some(Mishap::Panicked(_) | Mishap::OutOfMemory)) {
            return unfinished.into_iter().try_for_each(|only| {
                let mut alone = compiled.clone();
                alone.members.iter_mut().enumerate().for_each(|(index, member)| member.is_asked = index == only);
                self.add(&alone, config)
            });
        }
        let (mut headers, mut origins) = (BTreeMap::new(), BTreeMap::new());
        for (id, definition) in definitions.into_iter().flatten() {
            let unit = &compiled.members[definition.unit].unit;
            let Some(breakdown) = breakdowns.remove(&id) else {
                unfinished.extend(definition.is_wanted.then_some(definition.unit));
                continue;
            };
            let header = definition.header.clone();
            let header = header.map(|it| headers.entry(it).or_insert_with_key(|it| header_path(it, unit.names()[1])));
            let file = header.map_or(unit.path().into(), |header| header.clone());
            let home = (unit.is_renumbered && file == unit.path()).then(|| {
                let directives = origins.entry(definition.unit).or_insert_with(|| directives(&file));
                generated::origin(directives, &file, definition.line)
            });
            let home = home.flatten().unwrap_or((file.clone(), definition.line));
            let declared = include_folders(&unit.flags).filter(|pair| pair.0 != "-I" && pair.0 != "-iquote");
            let mut system = declared.map(|pair| pair.1).chain(SYSTEM_FOLDERS.map(Path::new));
            let is_own =
                !config.is_excluded(&home.0) && (file == unit.path() || !system.any(|it| file.starts_with(it)));
            let is_reported =
                (definition.is_wanted && is_own) || self.functions.get(&id).is_some_and(|it| it.is_reported);
            let numbers = std::mem::take(&mut numbers[id]);
            let earlier = self.functions.remove(&id).into_iter().flat_map(|it| it.hangs);
            let hangs = earlier.chain(hangs.iter().filter(|hang| hang.1.function == id).cloned()).collect();
            let reads_kept_members = reads_kept_members.get(id) == Some(&true);
            self.functions.insert(
                id,
                Function { definition, file, home, breakdown, numbers, hangs, reads_kept_members, is_reported },
            );
        }
        for member in unfinished.into_iter().map(|index| &compiled.members[index]) {
            let failure =
                failure.clone().unwrap_or_else(|| mishap.clone().unwrap_or(Mishap::OutOfTime).in_file(&member.name));
            self.failures.push((member.unit.path().into(), failure));
        }
        Ok(())
    }

    pub fn reported(&self) -> impl Iterator<Item = &Function> {
        self.functions.values().filter(|function| function.is_reported)
    }
}
