//! From the translation units of a project to the facts of their functions.
//!
//! Every unit is compiled, which gives the call graph. Then the functions are analysed level by level, each with the
//! summaries of its callees in other units. The calls that use summaries form no cycle, so the outcome depends neither
//! on the order of the work nor on what the cache held.

mod database;
mod freshness;
pub mod graph;
pub mod selection;
pub mod task;

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};
use tempfile::TempDir;

use self::freshness::Disk;
use self::graph::{CallGraph, Node};
use self::selection::Selection;
use self::task::{Compiled, Reply, Request, Task};
use super::arguments::SettingArguments;
use super::cache::{Cache, usual_folder};
use super::config::Config;
use super::facts::{Facts, Summary};
use super::flags::{include_folders, resolved};
use crate::failure::Failure;
use crate::{schedule, watchdog};

const SYSTEM_FOLDERS: [&str; 4] = ["/usr/include", "/usr/lib", "/usr/local/include", "/nix/store"];

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Unit {
    /// Absolute. Not a `PathBuf`, which serialises only if it is Unicode.
    pub path: OsString,
    pub flags: Vec<String>,
}

impl Unit {
    pub fn path(&self) -> &Path {
        Path::new(&self.path)
    }
}

/// What the work may use.
pub struct Means {
    pub cache: Cache,
    pub jobs: usize,
    pub timeout: Option<Duration>,
    /// Stands in for a usual cache that cannot be written.
    _scratch: Option<TempDir>,
}

impl Means {
    pub fn new(arguments: &SettingArguments, jobs: Option<NonZeroUsize>) -> Result<Means> {
        let (cache, _scratch) = match &arguments.cache_dir {
            Some(folder) => {
                (Cache::open(folder).with_context(|| format!("{}: cannot hold the cache", folder.display()))?, None)
            }
            None if let Some(cache) = usual_folder().and_then(|folder| Cache::open(&folder).ok()) => (cache, None),
            None => {
                let scratch = tempfile::tempdir().context("no folder can hold the cache; name one with --cache-dir")?;
                (Cache::open(scratch.path())?, Some(scratch))
            }
        };
        let jobs = jobs.or_else(|| std::thread::available_parallelism().ok()).map_or(1, NonZeroUsize::get);
        Ok(Means { cache, jobs, timeout: Some(arguments.timeout).filter(|timeout| !timeout.is_zero()), _scratch })
    }
}

pub struct Project {
    pub selection: Selection,
    pub graph: CallGraph,
    /// For each unit.
    pub replies: Vec<Reply>,
    /// The source file of each function.
    pub files: BTreeMap<Node, PathBuf>,
    /// The functions whose findings are reported.
    pub reported: BTreeSet<Node>,
}

impl Project {
    pub fn analyse(selection: Selection, config: &Config, means: &Means) -> Result<Project> {
        let task = |unit: &Unit| Task {
            unit: unit.clone(),
            name: config.shown(unit.path()),
            cache: means.cache.clone(),
            timeout: means.timeout,
            threads: 1,
            request: None,
        };
        let tasks: Vec<Task> = selection.units.iter().map(|unit| task(&unit.0)).collect();
        let replies = compile(&tasks, means)?;
        let compiled: Vec<Option<Compiled>> = replies.iter().map(|reply| reply.compiled.clone()).collect();
        let definitions = compiled.iter().map(|unit| unit.iter().flat_map(|it| it.definitions.clone()).collect());
        let graph = CallGraph::new(definitions.collect(), |name| config.costs.contains_key(name));
        let (files, reported) = Default::default();
        let mut project = Project { selection, graph, replies, files, reported };
        project.choose_functions(config);

        let mut levels = BTreeMap::<usize, BTreeMap<usize, BTreeSet<usize>>>::new();
        for node in project.graph.reachable(project.reported.clone(), |_| true) {
            levels.entry(project.graph.level(node)).or_default().entry(node.0).or_default().insert(node.1);
        }
        for level in levels.into_values() {
            let mut due = Vec::new();
            for (index, wanted) in level.into_iter().filter(|unit| !project.replies[unit.0].is_hopeless) {
                let Some(unit) = &compiled[index] else { continue };
                let needed = project.graph.reachable(wanted.iter().map(|&it| (index, it)), |node| node.0 == index);
                let needed: BTreeSet<usize> = needed.into_iter().map(|node| node.1).collect();
                let (bitcode, imports) = (unit.bitcode.clone(), project.imports(index, &needed, config));
                let size = wanted.iter().map(|&it| 1 + unit.definitions[it].calls.len()).sum();
                let rare = needed.iter().map(|&it| (it, project.graph.rare_places((index, it))));
                let rare = rare.filter(|places| !places.1.is_empty()).collect();
                let request = Request { bitcode, defined: unit.definitions.len(), wanted, needed, rare, imports };
                due.push((index, size, Task { request: Some(request), ..tasks[index].clone() }));
            }
            project.survey(due, means)?;
        }
        Ok(project)
    }

    pub fn facts(&self, node: Node) -> Option<&Facts> {
        self.replies[node.0].facts.get(&node.1)
    }

    /// The dearest function that a call of this name may lead to.
    pub fn callee(&self, unit: usize, name: &str) -> Option<(Node, &Facts)> {
        let candidates = self.graph.resolve(unit, name).into_iter().filter_map(|node| Some((node, self.facts(node)?)));
        candidates.rev().max_by_key(|candidate| candidate.1.cost.order)
    }

    /// With the unit's path. A unit that only supplies callees is left to the run that reports on it.
    pub fn failures(&self) -> impl Iterator<Item = (&Path, &Failure)> {
        let selected = self.selection.units.iter().zip(&self.replies).filter(|(unit, _)| unit.1);
        selected.filter_map(|(unit, reply)| Some((unit.0.path(), reply.failure.as_ref()?)))
    }

    fn choose_functions(&mut self, config: &Config) {
        let mut headers = BTreeMap::new();
        for node in self.graph.nodes() {
            let (unit, is_selected) = &self.selection.units[node.0];
            let file: PathBuf = match &self.graph.definition(node).file {
                Some(file) => headers.entry(file).or_insert_with(|| resolved(Path::new(""), file)).clone(),
                None => unit.path().into(),
            };
            let is_foreign = || {
                let declared = include_folders(&unit.flags).filter(|pair| pair.0 != "-I" && pair.0 != "-iquote");
                let mut system = declared.map(|pair| pair.1).chain(SYSTEM_FOLDERS.map(Path::new));
                config.is_excluded(&file) || system.any(|folder| file.starts_with(folder))
            };
            if (*is_selected || self.selection.headers.contains(&file)) && (file == unit.path() || !is_foreign()) {
                self.reported.insert(node);
            }
            self.files.insert(node, file);
        }
    }

    /// What the wanted functions of a unit are to know of those that it does not define.
    fn imports(
        &self,
        unit: usize,
        wanted: &BTreeSet<usize>,
        config: &Config,
    ) -> BTreeMap<String, (Summary, BTreeSet<String>)> {
        let (mut summaries, mut excepted) = (BTreeMap::new(), BTreeMap::<&String, BTreeSet<String>>::new());
        for caller in wanted.iter().map(|&index| (unit, index)) {
            for (name, ..) in &self.graph.definition(caller).calls {
                let targets = self.graph.resolve(unit, name);
                if targets.iter().any(|&callee| self.graph.is_recursion_across_units(caller, callee)) {
                    excepted.entry(name).or_default().insert(self.graph.definition(caller).name.clone());
                } else if targets.iter().all(|callee| callee.0 != unit) && !summaries.contains_key(name) {
                    let summary = config.costs.get(name).cloned().or_else(|| self.summary(unit, name, &targets));
                    summaries.extend(summary.map(|summary| (name, summary)));
                }
            }
        }
        let import =
            |(name, summary): (&String, _)| (name.clone(), (summary, excepted.remove(name).unwrap_or_default()));
        summaries.into_iter().map(import).collect()
    }

    /// `None` if it would say no more than is assumed of any unknown function.
    fn summary(&self, unit: usize, name: &str, targets: &[Node]) -> Option<Summary> {
        let mut summary = self.callee(unit, name)?.1.summary.clone();
        if targets.iter().any(|&node| self.facts(node).is_none_or(|facts| facts.summary != summary)) {
            let interface = &mut summary.interface;
            (interface.is_pure, interface.never_returns, interface.result) = (false, false, None);
        }
        (summary != Summary::default()).then_some(summary)
    }

    /// Each task comes with its unit's index and size.
    fn survey(&mut self, due: Vec<(usize, usize, Task)>, means: &Means) -> Result<()> {
        let key = |task: &Task| means.cache.key(&("facts", &task.request));
        let mut open = Vec::new();
        for (index, size, task) in due {
            match means.cache.get::<BTreeMap<usize, Facts>>(&key(&task)) {
                Some(facts) => self.replies[index].facts.extend(facts),
                None => open.push((index, size, task)),
            }
        }
        open.sort_by_key(|item| std::cmp::Reverse(item.1));
        let total = open.iter().map(|item| item.1).sum::<usize>().max(1);
        let keys: BTreeMap<usize, String> = open.iter().map(|(index, _, task)| (*index, key(task))).collect();
        let with_threads = |(index, size, task): (usize, usize, Task)| {
            (index, Task { threads: size.saturating_mul(means.jobs).div_ceil(total), ..task })
        };
        delegate(open.into_iter().map(with_threads), means, |index, reply| {
            if reply.failure.is_none() {
                means.cache.put(&keys[&index], &reply.facts);
            }
            let known = &mut self.replies[index];
            known.facts.extend(reply.facts);
            (known.failure, known.is_hopeless) = (known.failure.take().or(reply.failure), reply.is_hopeless);
        })
    }
}

fn compile(tasks: &[Task], means: &Means) -> Result<Vec<Reply>> {
    let setting = (clang_hash(&means.cache), freshness::ENVIRONMENT.map(std::env::var_os));
    let key = |task: &Task| means.cache.key(&("compiled", &task.unit, &setting));
    let mut disk = Disk::default();
    let cached = |task: &Task| {
        let stored = means.cache.get::<Compiled>(&key(task));
        let compiled = stored.filter(|it| it.fingerprint.as_ref().is_some_and(|print| disk.matches(&task.unit, print)));
        Reply { compiled, ..Reply::default() }
    };
    let mut replies: Vec<Reply> = tasks.iter().map(cached).collect();
    let open: Vec<_> =
        tasks.iter().cloned().enumerate().filter(|(index, _)| replies[*index].compiled.is_none()).collect();
    delegate(open.into_iter(), means, |index, reply| {
        reply.compiled.iter().for_each(|compiled| means.cache.put(&key(&tasks[index]), compiled));
        replies[index] = reply;
    })?;
    Ok(replies)
}

fn delegate(
    tasks: impl Iterator<Item = (usize, Task)>,
    means: &Means,
    mut deliver: impl FnMut(usize, Reply),
) -> Result<()> {
    let items = tasks.map(|item| (item.1.name.clone(), item)).collect();
    let work = |(index, task): &(usize, Task)| (*index, task.delegate());
    schedule::in_order(items, means.jobs, work, |(index, reply)| {
        deliver(index, reply);
        Ok(())
    })?;
    ensure!(!watchdog::is_interrupted(), "interrupted");
    Ok(())
}

/// Of the Clang that the front end will find.
fn clang_hash(cache: &Cache) -> Option<String> {
    let names = std::env::var_os("LOOPBOUND_CLANG").map_or(vec!["clang-19".into(), "clang".into()], |one| vec![one]);
    let folders: Vec<PathBuf> = std::env::split_paths(&std::env::var_os("PATH").unwrap_or_default()).collect();
    let mut candidates = names.iter().flat_map(|name| folders.iter().map(move |folder| folder.join(name)));
    cache.program_hash(&candidates.find(|path| path.is_file())?).ok()
}
