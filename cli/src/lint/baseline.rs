//! What a project has accepted. Nothing in it depends on a line number.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::base::failure::Failure;
use crate::base::files::{self, read_json, relative};
use crate::project::cache::write_atomically;
use crate::settings::config::Config;
use crate::settings::lint_arguments::SettingArguments;
use crate::settings::order::Order;

const VERSION: u64 = 1;
/// Rises whenever `check` learns of further kinds of cost.
const KINDS: u64 = 1;

/// What is wrong with a part of a function.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub enum Fault {
    Grows(Order),
    NoBound,
    Endless,
    /// A pragma states other numbers of rounds.
    Miscounted,
}

/// One function.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Record {
    pub order: Order,
    /// By names such as `loop 2`.
    #[serde(flatten)]
    pub parts: BTreeMap<String, Fault>,
}

#[derive(Default, Serialize, Deserialize)]
pub struct Baseline {
    version: u64,
    /// The kinds of cost that were known when it was written.
    #[serde(default)]
    kinds: u64,
    /// By the path from the baseline's folder, and then by function.
    files: BTreeMap<String, BTreeMap<String, Record>>,
    #[serde(skip)]
    folder: PathBuf,
}

impl Baseline {
    pub fn empty(config: &Config) -> Baseline {
        let folder = config.baseline.parent().unwrap_or(&config.root).into();
        Baseline { version: VERSION, kinds: KINDS, files: BTreeMap::new(), folder }
    }

    pub fn load(arguments: &SettingArguments, config: &Config, will_be_written: bool) -> Result<Baseline, Failure> {
        let (empty, name) = (Baseline::empty(config), config.shown(&config.baseline));
        match (config.baseline.exists(), will_be_written || !config.needs_baseline) {
            _ if arguments.no_baseline => Ok(empty),
            (true, _) => {
                let stored = Baseline::read(Path::new(&name), will_be_written)?;
                Ok(Baseline { files: stored.files, kinds: stored.kinds, ..empty })
            }
            (false, true) => Ok(empty),
            (false, false) => {
                Err(Failure::new(format!("{name}: there is no such baseline; --write-baseline makes it")))
            }
        }
    }

    fn read(path: &Path, will_be_written: bool) -> Result<Baseline, Failure> {
        let failure = match read_json(path, "a baseline", Some(("version", VERSION))) {
            Ok(stored) => return Ok(stored),
            Err(failure) => failure,
        };
        let bytes = files::read(path)?;
        let text = files::text_of(path, &bytes)?;
        if files::conflict(&text).is_none() {
            return Err(failure);
        } else if !will_be_written {
            let message = format!("{failure}; `loopbound check --write-baseline` replaces the file");
            return Err(Failure { message, ..failure });
        }
        // The files that are not checked now keep what either side has accepted.
        let mut joined = Baseline { kinds: KINDS, ..Baseline::default() };
        for side in ["=======", "<<<<<<<"].map(|marker| side(&text, marker)) {
            let Ok(side) = serde_json::from_str::<Baseline>(&side) else { continue };
            joined.kinds = joined.kinds.min(side.kinds);
            side.files.into_iter().for_each(|(file, records)| joined.files.entry(file).or_default().extend(records));
        }
        Ok(joined)
    }

    pub fn is_outdated(&self) -> bool {
        self.kinds < KINDS
    }

    /// A function keeps its record when it moves from a file that is gone, or that it `has_left`.
    pub fn record(&self, file: &Path, function: &str, has_left: impl Fn(&Path) -> bool) -> Option<&Record> {
        let is_former =
            |other: &str| self.folder.join(other).canonicalize().ok().is_none_or(|it| it == file || has_left(&it));
        let own = self.files.get(&relative(file, &self.folder)).and_then(|records| records.get(function));
        let mut namesakes = self.files.iter().filter_map(|(file, records)| Some((file, records.get(function)?)));
        own.or_else(|| namesakes.find(|(file, _)| is_former(file)).map(|namesake| namesake.1))
    }

    /// Takes in the functions that were judged. Of the others, those go whose file has gone or `is_covered`.
    pub fn update(&mut self, records: BTreeMap<(PathBuf, String), Record>, is_covered: impl Fn(&Path) -> bool) {
        let is_kept = |file: PathBuf| file.canonicalize().is_ok_and(|file| !is_covered(&file));
        self.files.retain(|file, _| is_kept(self.folder.join(file)));
        // Files that keep their entries have not been judged by the new kinds.
        if self.files.is_empty() {
            self.kinds = KINDS;
        }
        for ((file, function), record) in records {
            self.files.entry(relative(&file, &self.folder)).or_default().insert(function, record);
        }
        self.files.values_mut().for_each(|records| records.retain(|_, record| *record != Record::default()));
        self.files.retain(|_, records| !records.is_empty());
    }

    /// With one line for each function.
    pub fn write(&self, config: &Config) -> Result<(), Failure> {
        let quoted = |text: &str| serde_json::Value::from(text).to_string();
        let line = |(function, record): (&String, &Record)| {
            let parts =
                record.parts.iter().map(|(name, fault)| format!(", {}: \"{}\"", quoted(name), String::from(*fault)));
            format!("      {}: {{\"order\": \"{}\"{}}}", quoted(function), record.order, String::from_iter(parts))
        };
        let section = |(file, records): (&String, &BTreeMap<String, Record>)| {
            format!("\n    {}: {{\n{}\n    }}", quoted(file), Vec::from_iter(records.iter().map(line)).join(",\n"))
        };
        let files = Vec::from_iter(self.files.iter().map(section)).join(",");
        let text =
            format!("{{\n  \"version\": {VERSION},\n  \"kinds\": {},\n  \"files\": {{{files}\n  }}\n}}\n", self.kinds);
        write_atomically(&config.baseline, &[text.as_bytes()], true).map_err(|error| {
            let cause = if self.folder.is_dir() { error.kind().to_string() } else { "there is no such folder".into() };
            Failure::new(format!("{}: cannot be written: {cause}", config.shown(&config.baseline)))
        })
    }
}

/// The text with each conflict decided for the part after this marker.
fn side(text: &str, wanted: &str) -> String {
    let mut is_taken = true;
    let is_kept = |line: &&str| {
        let is_marker = files::conflict(line).is_some();
        if is_marker {
            is_taken = line.starts_with(wanted) || line.starts_with('>');
        }
        is_taken && !is_marker
    };
    text.lines().filter(is_kept).collect()
}

impl Record {
    /// For each part, whether it is accepted. A new loop renumbers those after it, so a part without a match under its
    /// own name may use an entry that no other has used.
    pub fn accepts(&self, parts: &[(&str, Fault)]) -> Vec<bool> {
        let covers =
            |old: Fault, new: Fault| old == new || matches!((old, new), (Fault::Grows(a), Fault::Grows(b)) if a > b);
        let mut spare = self.parts.clone();
        let is_same = |&(name, fault): &(&str, Fault)| spare.get(name) == Some(&fault) && spare.remove(name).is_some();
        let mut accepted: Vec<bool> = parts.iter().map(is_same).collect();
        let mut open: Vec<usize> = (0..parts.len()).filter(|&index| !accepted[index]).collect();
        open.sort_by_key(|&index| std::cmp::Reverse(parts[index].1));
        for index in open {
            let fitting = spare.iter().filter(|entry| covers(*entry.1, parts[index].1)).min_by_key(|entry| entry.1);
            accepted[index] = fitting.map(|entry| entry.0.clone()).and_then(|name| spare.remove(&name)).is_some();
        }
        accepted
    }
}

impl TryFrom<String> for Fault {
    type Error = String;

    fn try_from(text: String) -> Result<Fault, String> {
        match &text[..] {
            "no bound" => Ok(Fault::NoBound),
            "endless" => Ok(Fault::Endless),
            "miscounted" => Ok(Fault::Miscounted),
            order => order.parse().map(Fault::Grows),
        }
    }
}

impl From<Fault> for String {
    fn from(fault: Fault) -> String {
        match fault {
            Fault::Grows(order) => order.to_string(),
            Fault::NoBound => "no bound".into(),
            Fault::Endless => "endless".into(),
            Fault::Miscounted => "miscounted".into(),
        }
    }
}
