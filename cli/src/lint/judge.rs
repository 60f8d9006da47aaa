//! Weighs the summaries against the limits, the annotations and the baseline.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use serde::Serialize;

use super::annotated::{AnnotatedFile, Note};
use super::annotations::Meaning;
use super::baseline::{Baseline, Record};
use super::function::Trial;
use super::report::{FailedFile, Finding, Report};
use super::summaries::{Function, Project};
use crate::base::files::{self, relative};
use crate::project::cache::hash;
use crate::settings::config::Config;
use crate::settings::rules::{Level, Rule};

pub struct Judge<'a> {
    pub(super) project: &'a Project,
    pub(super) config: &'a Config,
    baseline: &'a Baseline,
    pub(super) files: BTreeMap<&'a Path, AnnotatedFile<'a>>,
}

/// What a new baseline would hold, by file and function.
pub type Records = BTreeMap<(PathBuf, String), Record>;

pub fn judge(project: &Project, config: &Config, baseline: &Baseline) -> (Report, Records) {
    let mut heads: BTreeMap<&Path, Vec<u32>> = project.selection.asked().map(|path| (path, Vec::new())).collect();
    for Function { definition, file, breakdown, .. } in project.functions.values() {
        heads.entry(file).or_default().extend(breakdown.loops.iter().map(|place| place.line).chain([definition.line]));
    }
    let units = project.selection.units.iter().filter(|unit| unit.0.is_renumbered);
    let renumbered: BTreeSet<&Path> = units.map(|unit| unit.0.path()).collect();
    let read =
        |(path, heads): (_, Vec<u32>)| (path, AnnotatedFile::read(path, config, &heads, renumbered.contains(path)));
    let files = heads.into_iter().map(read).collect();
    Judge { project, config, baseline, files }.report()
}

impl Judge<'_> {
    fn report(&self) -> (Report, Records) {
        let (mut report, mut records) = (Report::empty(None), Records::new());
        report.files = self.project.selection.asked().map(|path| self.config.shown(path)).collect();
        for (path, failure) in &self.project.failures {
            report.failures.push(FailedFile { file: self.config.shown(path), failure: failure.clone() });
        }
        for function in self.project.reported() {
            let verdict = Trial { judge: self, function, facts: &function.breakdown }.verdict();
            let record = records.entry((function.home.0.clone(), verdict.summary.name.clone())).or_default();
            record.order = record.order.max(verdict.record.order);
            for (part, fault) in verdict.record.parts {
                record.parts.entry(part).and_modify(|other| *other = fault.max(*other)).or_insert(fault);
            }
            report.findings.extend(verdict.findings);
            report.functions.push(verdict.summary);
        }
        let units: BTreeSet<&Path> = self.project.selection.asked().collect();
        let headers = self.project.reported().map(|function| &*function.file);
        let mut files: BTreeSet<&Path> = units.iter().copied().chain(headers).collect();
        self.project.failures.iter().for_each(|failure| _ = files.remove(&*failure.0));
        for (file, annotated) in files.into_iter().filter_map(|file| Some((file, self.files.get(file)?))) {
            let faults =
                annotated.notes.iter().filter_map(|note| Some((note, self.fault(note, file, units.contains(file))?)));
            for (index, (note, (rule, message))) in faults.enumerate() {
                let Some(level) = self.config.level(rule) else { continue };
                let (location, fingerprint) =
                    (annotated.location(note.annotation.place), self.fingerprint(file, &index));
                let (function, growth, steps, repeats, rank) = Default::default();
                report.findings.push(Finding {
                    rule,
                    level,
                    location,
                    function,
                    message,
                    growth,
                    steps,
                    repeats,
                    rank,
                    fingerprint,
                    sarif_fingerprint: Some(self.sarif_fingerprint(file, &index)),
                });
            }
        }
        report.tidy();
        (report, records)
    }

    /// A header's unused functions are not compiled, so what is about nothing there may be about one of them.
    fn fault(&self, note: &Note, file: &Path, is_unit: bool) -> Option<(Rule, String)> {
        let may_be_uncompiled = note.head.is_none() && (note.annotation.is_conditional || !is_unit);
        let message = match &note.annotation.meaning {
            Meaning::Unreadable(cause) => return Some((Rule::BadAnnotation, cause.clone())),
            _ if note.is_used.get() || may_be_uncompiled || self.lacks_callees(file, note.annotation.line) => {
                return None;
            }
            Meaning::Rounds(..) => return None,
            Meaning::Ignore => "this `ignore` silences nothing",
            Meaning::Contract(_) => "this contract is about no function definition, loop or costly call",
        };
        Some((Rule::UnusedAnnotation, message.into()))
    }

    /// Whether the function at this line might have further findings if the rest of the project were known.
    fn lacks_callees(&self, file: &Path, line: u32) -> bool {
        let Project { functions, is_partial, failures, .. } = self.project;
        let around = self.project.reported().filter(|it| it.file == file && it.definition.line <= line + 1);
        let (mut pending, mut seen) = (Vec::from_iter(around.max_by_key(|it| it.definition.line)), BTreeSet::new());
        while let Some(caller) = pending.pop().filter(|_| *is_partial || !failures.is_empty()) {
            for call in &caller.definition.calls {
                if !call.targets.iter().any(|id| functions.contains_key(id)) {
                    return true;
                }
                pending.extend(call.targets.iter().filter(|&id| seen.insert(id)).filter_map(|id| functions.get(id)));
            }
        }
        false
    }

    /// What the baseline has for a function, also from a file that has no such function any more.
    pub(super) fn earlier(&self, function: &Function) -> Option<&Record> {
        let name = &function.definition.name;
        let has_left = |file: &Path| match self.project.selection.asked().any(|asked| asked == file) {
            true => !self.project.functions.values().any(|it| it.home.0 == file && it.definition.name == *name),
            false => !files::read(file).is_ok_and(|bytes| String::from_utf8_lossy(&bytes).contains(name)),
        };
        self.baseline.record(&function.home.0, name, has_left)
    }

    /// A baseline from before some kind of cost was known cannot have accepted it, and an upgrade must not fail a build.
    pub(super) fn level_of_new_kind(&self, rule: Rule) -> Option<Level> {
        self.config.level(rule).map(|level| if self.baseline.is_outdated() { Level::Warning } else { level })
    }

    pub(super) fn fingerprint(&self, file: &Path, within: &impl Serialize) -> String {
        identity(relative(file, &self.config.root), within)
    }

    pub(super) fn sarif_fingerprint(&self, file: &Path, within: &impl Serialize) -> String {
        files::in_repository(file).map_or_else(|| self.fingerprint(file, within), |path| identity(path, within))
    }
}

fn identity(file: String, within: &impl Serialize) -> String {
    hash(&serde_json::to_vec(&(file, within)).expect("names are plain data"))
}
