//! Runs Clang on the units whose bitcode the cache lacks.

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::ops::Range;
use std::path::Path;
use std::time::{Duration, SystemTime};

use anyhow::{Context, Result, ensure};
use loopbound_frontend::Error;
use tempfile::TempDir;

use super::cache::{Cache, hash, usual_folder};
use super::freshness::{self, Disk, Fingerprint, prerequisites};
use super::{Unit, generated};
use crate::base::failure::Failure;
use crate::base::source::Source;
use crate::base::{files, unsaved};
use crate::process::schedule;
use crate::process::watchdog::{self, Limit};

/// What the work may use.
pub struct Means {
    pub cache: Cache,
    pub jobs: usize,
    pub timeout: Option<Duration>,
    /// The lines that have just changed, if only what depends on them is to be analysed.
    pub edit: Option<Range<u32>>,
    /// Stands in for a usual cache that cannot be written.
    _scratch: Option<TempDir>,
}

impl Means {
    pub fn new(cache_dir: Option<&Path>, jobs: Option<NonZeroUsize>, timeout: Option<Duration>) -> Result<Means> {
        let (cache, _scratch) = match cache_dir {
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
        Ok(Means { cache, jobs, timeout: timeout.filter(|timeout| !timeout.is_zero()), edit: None, _scratch })
    }
}

pub struct Outcome<T> {
    pub bitcode: Result<T, Failure>,
    /// The files that Clang has read, as far as it came.
    pub read: Vec<OsString>,
}

impl<T> From<Failure> for Outcome<T> {
    fn from(failure: Failure) -> Outcome<T> {
        Outcome { bitcode: Err(failure), read: Vec::new() }
    }
}

/// Each unit comes with its name in messages. Returns the hashes under which the cache has their bitcode.
pub fn all(units: &[(Unit, String)], means: &Means) -> Result<Vec<Outcome<String>>> {
    let _span = tracing::info_span!("compile", units = units.len()).entered();
    let setting = (clang_hash(&means.cache), freshness::ENVIRONMENT.map(std::env::var_os));
    let (key, mut disk) = (|unit: &Unit| means.cache.key(&("compiled", unit, &setting)), Disk::default());
    let cached = |(unit, _): &(Unit, String)| {
        let (bitcode, fingerprint): (String, Fingerprint) = means.cache.get(&key(unit))?;
        disk.matches(unit, &fingerprint).then_some(Outcome { bitcode: Ok(bitcode), read: fingerprint.files })
    };
    let mut found: Vec<_> = units.iter().map(cached).collect();
    let open = (0..units.len()).filter(|&index| found[index].is_none());
    let open = open.map(|index| (units[index].1.clone(), (index, units[index].clone(), means.cache.clone()))).collect();
    let timeout = means.timeout;
    let work = move |item: &(usize, (Unit, String), Cache)| {
        let (index, (unit, name), cache) = item.clone();
        let done = watchdog::supervise(timeout, move |limit| {
            let started = SystemTime::now();
            let Outcome { bitcode, read } = one(&unit, &name, &cache, limit).unwrap_or_else(Into::into);
            // A text that is being typed will not come again.
            let is_lasting = bitcode.is_ok() && unsaved::stand_in(unit.path()) == unit.path();
            let fingerprint = is_lasting.then(|| fingerprint(&unit, &read, started)).flatten();
            (Outcome { bitcode: bitcode.map(|bitcode| hash(&bitcode)), read }, fingerprint)
        });
        (index, done.unwrap_or_else(|mishap| (mishap.in_file(&item.1.1).into(), None)))
    };
    schedule::in_order(open, means.jobs, work, |(index, (outcome, fingerprint))| {
        if let (Ok(bitcode), Some(fingerprint)) = (&outcome.bitcode, fingerprint) {
            means.cache.put(&key(&units[index].0), &(bitcode, fingerprint));
        }
        found[index] = Some(outcome);
        Ok(())
    })?;
    ensure!(!watchdog::is_interrupted(), "interrupted");
    Ok(found.into_iter().flatten().collect())
}

/// Fails if Clang cannot even be started on it.
pub fn one(unit: &Unit, name: &str, cache: &Cache, limit: &Limit) -> Result<Outcome<Vec<u8>>, Failure> {
    let path = unit.spelled();
    let bytes = files::read(path)?;
    let bytes = if unit.is_renumbered { generated::without_directives(&bytes) } else { bytes };
    let rule = tempfile::NamedTempFile::new_in(cache.folder()).or_else(|_| tempfile::NamedTempFile::new());
    let rule = rule.map_err(|error| Failure::new(format!("{name}: no temporary file can be made: {error}")))?;
    let mut options = limit.for_loading();
    let flags = unit.flags.iter().map(String::as_str).chain(["-MD", "-MT", "unit", "-MF"]).map(OsString::from);
    (options.clang_flags, options.directory) = (
        flags.chain([rule.path().into()]).chain(unsaved::clang_flags(unit.path())).collect(),
        path.parent().map(Into::into),
    );
    let fault = |mut error: Error| {
        let is_here = error.file.as_ref().is_none_or(|file| Path::new(file) == path);
        match is_here {
            true => error.file = Some(name.into()),
            false => error.cause += &format!(" (included from {name})"),
        }
        Failure::of_input(&error, is_here.then(|| Source::new(&bytes, true)).flatten().as_ref())
    };
    let bitcode = loopbound_frontend::unstable::compile(path, &bytes, unit.is_c(), &options);
    bitcode.iter().for_each(|bitcode| cache.put_bytes(&hash(bitcode), bitcode));

    let mut read = prerequisites(&std::fs::read(rule.path()).unwrap_or_default());
    // Clang lists nothing if a header is missing.
    read.extend(bitcode.as_ref().err().and_then(|error| error.file.clone()).map(OsString::from));
    // Nor does it list standard input.
    read.extend((!read.is_empty() || unit.is_renumbered).then(|| path.into()));
    let read = BTreeSet::from_iter(read.into_iter().map(|file| path.with_file_name("").join(file).into()));
    Ok(Outcome { bitcode: bitcode.map_err(fault), read: read.into_iter().collect() })
}

/// There is none if a file has changed since Clang `started`.
fn fingerprint(unit: &Unit, read: &[OsString], started: SystemTime) -> Option<Fingerprint> {
    let fingerprint = Disk::default().fingerprint(unit, read.into());
    let is_settled = |file: &OsString| {
        let changed = Path::new(file).metadata().and_then(|metadata| metadata.modified());
        changed.is_ok_and(|changed| changed < started || changed > SystemTime::now())
    };
    fingerprint.filter(|_| !read.is_empty() && read.iter().all(is_settled))
}

/// Of the Clang that the front end will find.
pub(super) fn clang_hash(cache: &Cache) -> Option<String> {
    cache.program_hash(&loopbound_frontend::unstable::clang().ok()?).ok()
}
