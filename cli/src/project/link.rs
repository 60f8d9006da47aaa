//! The compiled units of a project, as a worker gets them to make one program.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::ops::Range;
use std::path::Path;
use std::time::Duration;

use anyhow::Result;
use loopbound_frontend::unstable::{self as frontend, Linked, StatedCost};
use serde::{Deserialize, Serialize};

use super::Unit;
use super::cache::{Cache, hash};
use super::compile::{self, Means};
use super::selection::Selection;
use super::toolchain::Toolchains;
use crate::base::failure::Failure;
use crate::base::files::resolved;
use crate::base::unsaved;
use crate::process::watchdog::Limit;
use crate::settings::config::Config;

#[derive(Clone, Serialize, Deserialize)]
pub struct Member {
    pub unit: Unit,
    pub name: String,
    /// Whether it is reported on. The others only supply callees.
    pub is_asked: bool,
    bitcode: String,
    /// Whether it has text that an editor has not saved.
    is_unsaved: bool,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Compiled {
    pub members: Vec<Member>,
    /// The indices of the selection's units that include one of its headers.
    pub includers: Vec<usize>,
    costs: BTreeMap<String, StatedCost>,
    pub cache: Cache,
    pub threads: usize,
    timeout_of_one: Option<Duration>,
    edit: Option<Range<u32>>,
}

impl Compiled {
    /// Also returns the indices of the selection's units that do not compile.
    pub fn new(selection: &Selection, config: &Config, means: &Means) -> Result<(Compiled, Vec<(usize, Failure)>)> {
        let (mut toolchains, mut failures) = (Toolchains::new(&means.cache), Vec::new());
        let (mut indices, mut named) = (Vec::new(), Vec::new());
        for (index, (unit, _)) in selection.units.iter().enumerate() {
            let (mut unit, name) = (unit.clone(), config.shown(unit.path()));
            match unit.driver.take().map_or(Ok(Vec::new()), |driver| toolchains.flags(&driver)) {
                Ok(flags) => {
                    unit.flags.splice(0..0, flags);
                    indices.push(index);
                    named.push((unit, name));
                }
                Err(cause) => failures.push((index, Failure::new(format!("{name}: {cause}")))),
            }
        }
        let (mut members, mut includers, mut known) = (Vec::new(), Vec::new(), BTreeMap::new());
        let mut is_named = |file: &OsString| {
            *known.entry(file.clone()).or_insert_with(|| selection.headers.contains(&resolved(Path::new(""), file)))
        };
        for ((outcome, (unit, name)), index) in compile::all(&named, means)?.into_iter().zip(named).zip(indices) {
            let mut included = outcome.read.iter().filter(|file| **file != unit.spelled);
            let is_includer = !selection.headers.is_empty() && included.any(&mut is_named);
            includers.extend(is_includer.then_some(index));
            let is_asked = is_includer || selection.units[index].1;
            let is_unsaved =
                outcome.read.iter().map(Path::new).chain([unit.path()]).any(|it| unsaved::stand_in(it) != it);
            match outcome.bitcode {
                Ok(bitcode) => members.push(Member { unit, name, is_asked, bitcode, is_unsaved }),
                Err(failure) => failures.push((index, failure)),
            }
        }
        let (cache, threads, timeout_of_one) = (means.cache.clone(), means.jobs, means.timeout);
        Ok((
            Compiled {
                members,
                includers,
                costs: config.costs.clone(),
                cache,
                threads,
                timeout_of_one,
                edit: means.edit.clone(),
            },
            failures,
        ))
    }

    pub fn asked(&self) -> impl Iterator<Item = (usize, &Member)> {
        self.members.iter().enumerate().filter(|member| member.1.is_asked)
    }

    pub fn is_idle(&self) -> bool {
        self.asked().next().is_none()
    }

    /// Whether its results will never be asked for again, since they are for a text that is being typed.
    pub fn is_fleeting(&self) -> bool {
        self.edit.is_some() || self.members.iter().any(|member| member.is_unsaved)
    }

    /// Keeps the cache from growing with each keystroke.
    pub fn forget_unsaved(&self) {
        self.members.iter().filter(|member| member.is_unsaved).for_each(|member| self.cache.remove(&member.bitcode));
    }

    /// Makes it a question about one unit, which all share the time of one. The others stay if they `supply_callees`.
    pub fn narrow(&mut self, supply_callees: bool) {
        let mut is_first = true;
        self.members.retain(|member| if member.is_asked { std::mem::take(&mut is_first) } else { supply_callees });
        self.timeout_of_one = self.timeout_of_one.and_then(|time| time.checked_div(self.members.len() as u32));
    }

    /// The files share their time, since each needs the results of others.
    pub fn timeout(&self) -> Option<Duration> {
        self.timeout_of_one?.checked_mul(self.members.len().try_into().ok()?).filter(|time| time.as_secs() < 1 << 32)
    }

    /// The key in the cache for the answer to a question.
    pub fn key(&self, question: &impl Serialize) -> String {
        let here = std::env::current_dir().map(OsString::from).ok();
        self.cache.key(&(question, &self.members, &self.costs, here))
    }

    pub fn link(&self, is_for_lint: bool, unbounded: bool, limit: &Limit) -> Result<Linked, Failure> {
        let _span = tracing::info_span!("link", units = self.members.len()).entered();
        let load = |Member { unit, name, bitcode: sum, .. }: &Member| {
            let bitcode =
                self.cache.get_bytes(sum).map_or_else(|| compile::one(unit, name, &self.cache, limit)?.bitcode, Ok)?;
            let unit = frontend::Unit { name: Some(name.clone()), bitcode, compiled_here: unit.is_c() };
            Some(unit)
                .filter(|it| hash(&it.bitcode) == *sum)
                .ok_or_else(|| Failure::new(format!("{name}: it changed while it was being read")))
        };
        let units = &self.members.iter().map(load).collect::<Result<Vec<_>, _>>()?;
        let is_wanted = &|unit: usize, _: Option<&str>| self.members[unit].is_asked;
        let mut options = limit.for_loading();
        options.unbounded = unbounded;
        let linked = frontend::link(
            &frontend::Project { units, costs: &self.costs, is_wanted, is_for_lint, edit: self.edit.clone() },
            &options,
        );
        linked.map_err(|error| Failure::of_input(&error, None))
    }
}
