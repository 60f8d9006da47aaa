//! The outcome of a check. Every output format shows this model, and its JSON is the model itself.

use std::collections::BTreeSet;

use loopbound_core::unstable::Omission;
use loopbound_frontend::unstable::Cause;
use serde::{Deserialize, Serialize};

use crate::base::Status;
use crate::base::failure::Failure;
use crate::settings::lint_arguments::Shard;
use crate::settings::order::Order;
use crate::settings::rules::{Level, Rule};

pub const SCHEMA: u64 = 1;

#[derive(Serialize, Deserialize)]
pub struct Report {
    pub schema: u64,
    pub shard: Option<Shard>,
    /// The translation units that were to be checked.
    pub files: Vec<String>,
    pub findings: Vec<Finding>,
    pub failures: Vec<FailedFile>,
    pub functions: Vec<CheckedFunction>,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Location {
    /// Relative to the current folder if it is below that.
    pub file: String,
    pub line: u32,
    /// In bytes, from 1.
    pub column: u32,
    /// The text of the line.
    pub source: String,
    /// The column in UTF-16 code units, as editors count it.
    #[serde(default)]
    pub utf16_column: Option<u32>,
    /// The way to the file from the root of its Git checkout.
    #[serde(default)]
    pub repository_path: Option<String>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Finding {
    pub rule: Rule,
    pub level: Level,
    #[serde(flatten)]
    pub location: Location,
    pub function: Option<String>,
    pub message: String,
    /// Present if the finding is about an order.
    pub growth: Option<Growth>,
    /// The loops and calls that lead to the cost, from the outside in.
    pub steps: Vec<Step>,
    /// Present if it is known which data is walked again.
    #[serde(default)]
    pub repeats: Option<Repetition>,
    /// From 1 for the findings that most deserve a look, up to 4.
    #[serde(default)]
    pub rank: u8,
    /// Identifies the finding, wherever its lines move.
    pub fingerprint: String,
    /// The same within a whole repository, and whatever harmless loops come and go around it.
    #[serde(default)]
    pub sarif_fingerprint: Option<String>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Repetition {
    pub cause: Cause,
    /// In the names of the function that walks it.
    pub data: String,
    /// What happens to it, and what usually helps, as clauses.
    pub what: String,
    pub cure: String,
    /// Where its size changes.
    pub grows: Option<Step>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Growth {
    pub order: Order,
    pub allowed: Order,
    /// Whether a lower bound matches. Otherwise the order is only not excluded.
    pub proved: bool,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Step {
    #[serde(flatten)]
    pub location: Location,
    pub function: String,
    /// What it multiplies the steps before it by, such as `n`. The steps within a callee only explain the call's.
    pub factor: Option<String>,
    pub note: String,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct FailedFile {
    pub file: String,
    #[serde(flatten)]
    pub failure: Failure,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct CheckedFunction {
    pub file: String,
    pub line: u32,
    pub name: String,
    /// `unknown` if anything is left out.
    pub order: String,
    /// Of the rest. A report that lacks it has this in `order`.
    #[serde(default)]
    pub known_order: Option<Order>,
    #[serde(default)]
    pub left_out: BTreeSet<Omission>,
    /// How many of its own loops and calls have none.
    pub unbounded: usize,
    /// How many of its findings the baseline accepts.
    pub accepted: usize,
}

impl Finding {
    fn rank(&self) -> u8 {
        let is_proved = self.growth.as_ref().is_some_and(|growth| growth.proved);
        match (self.rule, self.repeats.as_ref().map(|repeats| repeats.cause)) {
            (Rule::EndlessLoop | Rule::BrokenContract | Rule::Regression | Rule::BadAnnotation, _) => 1,
            (Rule::OrderLimit, Some(cause)) if cause <= Cause::Prefix => 1,
            (Rule::OrderLimit, cause) if is_proved || cause.is_some_and(|cause| cause <= Cause::Lookup) => 2,
            (Rule::OrderLimit, _) => 3,
            _ => 4,
        }
    }

    /// The sentences that follow its steps.
    pub fn remarks(&self) -> Vec<String> {
        let mut remarks = Vec::new();
        if let Some(Repetition { what, cure, grows, .. }) = &self.repeats {
            let place =
                grows.as_ref().map(|it| format!(" ({}:{}, in {})", it.location.file, it.location.line, it.function));
            remarks.extend([format!("{what}{}", place.unwrap_or_default()), format!("help: {cure}")]);
        }
        remarks.extend(self.growth.iter().map(|growth| growth.certainty().into()));
        remarks
    }
}

impl Growth {
    /// How sure the finding is, as a sentence.
    pub fn certainty(&self) -> &'static str {
        match self.proved {
            true => "proved: some inputs do take that long",
            false => "not excluded: this is the best bound found, but no run is proved to reach it",
        }
    }
}

impl Report {
    pub fn empty(shard: Option<Shard>) -> Report {
        let (files, findings, failures, functions) = Default::default();
        Report { schema: SCHEMA, shard, files, findings, failures, functions }
    }

    /// Sorts by place. Of a function that several units hold, the worst account stays.
    pub fn tidy(&mut self) {
        use std::cmp::Reverse;
        self.files.sort();
        self.files.dedup();
        let gravity = |finding: &Finding| finding.growth.as_ref().map(|growth| (growth.order, growth.proved));
        self.findings.sort_by_cached_key(|it| (it.fingerprint.clone(), Reverse(gravity(it)), it.message.clone()));
        self.findings.dedup_by(|one, other| one.fingerprint == other.fingerprint);
        self.findings.sort_by_cached_key(|finding| (finding.location.clone(), finding.rule));
        self.findings.iter_mut().for_each(|finding| finding.rank = finding.rank());
        self.failures.sort_by_cached_key(|failed| (failed.file.clone(), failed.failure.message.clone()));
        self.failures.dedup_by(|one, other| one.failure.message == other.failure.message);
        let place = |function: &CheckedFunction| (function.file.clone(), function.line, function.name.clone());
        self.functions.sort_by_cached_key(|it| {
            (place(it), Reverse((it.known_order, it.left_out.len(), it.unbounded, it.accepted)))
        });
        self.functions.dedup_by_key(|function| place(function));
    }

    /// The findings that most deserve a look come first.
    pub fn ranked(&self) -> Vec<&Finding> {
        let mut findings = Vec::from_iter(&self.findings);
        findings.sort_by_key(|finding| finding.rank);
        findings
    }

    pub fn count(&self, level: Level) -> usize {
        self.findings.iter().filter(|finding| finding.level == level).count()
    }

    pub fn status(&self) -> Status {
        match (self.failures.len(), self.count(Level::Error)) {
            (0, 0) => Status::Answered,
            (0, _) => Status::Findings,
            _ => Status::Failed,
        }
    }
}
