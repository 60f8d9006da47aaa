//! Weighs the facts against the limits, the annotations and the baseline.

mod annotations;
mod function;
mod sheet;
mod trail;

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use serde::Serialize;

use self::annotations::Meaning;
use self::function::Trial;
use self::sheet::{Note, Sheet};
use super::baseline::{Baseline, Record};
use super::cache::hash;
use super::config::{Config, relative};
use super::project::Project;
use super::project::graph::Node;
use super::report::{FailedFile, Finding, Report};
use super::rules::Rule;

pub struct Judge<'a> {
    project: &'a Project,
    config: &'a Config,
    baseline: &'a Baseline,
    sheets: BTreeMap<&'a Path, Sheet>,
}

/// What a new baseline would hold, by file and function.
pub type Records = BTreeMap<(PathBuf, String), Record>;

pub fn judge(project: &Project, config: &Config, baseline: &Baseline) -> (Report, Records) {
    let mut heads: BTreeMap<&Path, Vec<u32>> = project.selection.asked().map(|path| (path, Vec::new())).collect();
    for node in project.graph.nodes() {
        let Some(facts) = project.facts(node) else { continue };
        let lines = facts.loops.iter().map(|place| place.line).chain([project.graph.definition(node).line]);
        heads.entry(&project.files[&node]).or_default().extend(lines);
    }
    let sheets = heads.into_iter().map(|(path, heads)| (path, Sheet::read(path, config.shown(path), &heads))).collect();
    Judge { project, config, baseline, sheets }.report()
}

impl Judge<'_> {
    fn report(&self) -> (Report, Records) {
        let (mut report, mut records) = (Report::empty(None), Records::new());
        report.files = self.project.selection.asked().map(|path| self.config.shown(path)).collect();
        for (path, failure) in self.project.failures() {
            report.failures.push(FailedFile { file: self.config.shown(path), failure: failure.clone() });
        }
        for &node in &self.project.reported {
            let Some(facts) = self.project.facts(node) else { continue };
            let verdict = Trial { judge: self, node, facts }.verdict();
            let record = records.entry((self.file(node).into(), verdict.summary.name.clone())).or_default();
            record.order = record.order.max(verdict.record.order);
            for (part, fault) in verdict.record.parts {
                record.parts.entry(part).and_modify(|other| *other = fault.max(*other)).or_insert(fault);
            }
            report.findings.extend(verdict.findings);
            report.functions.push(verdict.summary);
        }
        let units: BTreeSet<&Path> = self.project.selection.asked().collect();
        let headers = self.project.reported.iter().map(|&node| self.file(node));
        let mut files: BTreeSet<&Path> = units.iter().copied().chain(headers).collect();
        self.project.failures().for_each(|failure| _ = files.remove(failure.0));
        for (file, sheet) in files.into_iter().filter_map(|file| Some((file, self.sheets.get(file)?))) {
            let faults =
                sheet.notes.iter().filter_map(|note| Some((note, self.fault(note, file, units.contains(file))?)));
            for (index, (note, (rule, message))) in faults.enumerate() {
                let Some(level) = self.config.level(rule) else { continue };
                let (location, fingerprint) = (sheet.location(note.annotation.place), self.fingerprint(file, &index));
                let (function, growth, steps) = Default::default();
                report.findings.push(Finding { rule, level, location, function, message, growth, steps, fingerprint });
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
            Meaning::Ignore => "this `ignore` silences nothing",
            Meaning::Contract(_) => "this contract is about no function definition, loop or costly call",
        };
        Some((Rule::UnusedAnnotation, message.into()))
    }

    /// Whether the function at this line might have further findings if the rest of the project were known.
    fn lacks_callees(&self, file: &Path, line: u32) -> bool {
        let Project { graph, reported, selection, replies, .. } = self.project;
        let start = |node: &Node| graph.definition(*node).line;
        let around = reported.iter().copied().filter(|node| self.file(*node) == file && start(node) <= line + 1);
        graph.reachable(around.max_by_key(start), |_| true).into_iter().any(|node| {
            let is_partial = selection.is_partial || replies.iter().any(|reply| reply.failure.is_some());
            let mut calls = graph.definition(node).calls.iter();
            self.project.facts(node).is_none()
                || (is_partial && calls.any(|it| graph.resolve(node.0, &it.0).is_empty()))
        })
    }

    fn file(&self, node: Node) -> &Path {
        &self.project.files[&node]
    }

    /// There is one for each function that has facts.
    fn sheet(&self, node: Node) -> &Sheet {
        &self.sheets[self.file(node)]
    }

    fn fingerprint(&self, file: &Path, within: &impl Serialize) -> String {
        hash(&serde_json::to_vec(&(relative(file, &self.config.root), within)).expect("names are plain data"))
    }
}
