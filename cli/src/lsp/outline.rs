//! The findings and orders of one file, as plain data that can follow its edits.

use std::collections::BTreeSet;
use std::path::Path;

use loopbound_core::unstable::{Chain, Omission, Part};
use serde::{Deserialize, Serialize};

use super::text::Difference;
use crate::base::files::resolved;
use crate::lint::order_text;
use crate::lint::report::{Finding, Location, Report, Step};
use crate::lint::summaries::{Function, Project};
use crate::settings::order::Order;
use crate::settings::rules::Rule;

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Outline {
    /// Their locations have an empty `file` if they are in this one, and else an absolute one.
    pub findings: Vec<Finding>,
    pub functions: Vec<FunctionOutline>,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct FunctionOutline {
    pub name: String,
    /// That of the function, and then those of its loops.
    pub costs: Vec<Cost>,
    /// Whether it calls a function that was not among the units.
    calls_outside: bool,
}

/// All that a function or a loop costs in one call of the function.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Cost {
    pub line: u32,
    /// In the source's names.
    pub text: String,
    /// Missing if a part has no bound.
    pub order: Option<Order>,
}

fn places(finding: &mut Finding) -> impl Iterator<Item = &mut Location> {
    let growth = finding.repeats.iter_mut().flat_map(|repeats| &mut repeats.grows);
    let steps = finding.steps.iter_mut().chain(growth).map(|step: &mut Step| &mut step.location);
    [&mut finding.location].into_iter().chain(steps)
}

impl Outline {
    pub fn new(file: &Path, project: &Project, report: Report) -> Outline {
        let mut findings = report.findings;
        for place in findings.iter_mut().flat_map(places) {
            let path = resolved(Path::new(""), &place.file);
            place.file = if path == file { String::new() } else { path.to_string_lossy().into() };
        }
        findings.retain(|finding| finding.location.file.is_empty());
        // Several units may hold one function of a header.
        let mut seen = BTreeSet::new();
        let own = project.reported().filter(|it| it.file == file && seen.insert(it.definition.line));
        Outline { functions: own.map(|function| FunctionOutline::new(function, &findings)).collect(), findings }
    }

    /// Without what stood on lines that are gone.
    pub fn moved(&self, difference: &Difference) -> Outline {
        let mut outline = self.clone();
        let shift = |line: &mut u32| difference.moved(*line).map(|new| *line = new).is_some();
        outline.findings.retain_mut(|it| places(it).filter(|it| it.file.is_empty()).all(|it| shift(&mut it.line)));
        outline.functions.retain(|function| difference.moved(function.line()).is_some());
        outline.functions.iter_mut().for_each(|function| function.costs.retain_mut(|cost| shift(&mut cost.line)));
        outline
    }

    /// Fills the gaps of a quick look, which has seen only some functions, and perhaps no other unit.
    pub fn complete(&mut self, earlier: Outline, is_alone: bool) {
        let is_new = |name: &str| self.functions.iter().any(|function| function.name == name);
        let stands = |finding: &Finding| match &finding.function {
            Some(name) if is_new(name) => is_alone && finding.steps.iter().any(|it| !it.location.file.is_empty()),
            Some(name) => earlier.functions.iter().any(|it| it.name == *name && !self.has_function_at(it.line())),
            None => finding.rule == Rule::UnusedAnnotation,
        };
        let is_known = |old: &Finding| self.findings.iter().any(|new| new.fingerprint == old.fingerprint);
        let kept = Vec::from_iter(earlier.findings.iter().filter(|it| stands(it) && !is_known(it)).cloned());
        self.findings.retain(|finding| finding.rule != Rule::UnusedAnnotation);
        self.findings.extend(kept);
        self.findings.sort_by_key(|finding| (finding.location.line, finding.location.column, finding.rule));
        for old in earlier.functions {
            match self.functions.iter_mut().find(|new| new.name == old.name || new.line() == old.line()) {
                Some(new) if is_alone && new.calls_outside && new.line() == old.line() => new.costs = old.costs,
                Some(_) => {}
                None => self.functions.push(old),
            }
        }
        self.functions.sort_by_key(FunctionOutline::line);
    }

    fn has_function_at(&self, line: u32) -> bool {
        self.functions.iter().any(|function| function.line() == line)
    }

    /// What starts on a line: a function, or else the outermost loop. With its index among the function's costs.
    pub fn at(&self, line: u32) -> Option<(&FunctionOutline, usize)> {
        self.functions.iter().find_map(|it| Some((it, it.costs.iter().position(|cost| cost.line == line)?)))
    }
}

impl FunctionOutline {
    fn new(function: &Function, findings: &[Finding]) -> FunctionOutline {
        let (definition, facts) = (&function.definition, &function.breakdown);
        let own = findings.iter().filter(|it| it.function.as_ref() == Some(&definition.name));
        let cost = |line: u32, ordinal: Option<usize>| {
            let is_within = |chain: &&Chain| ordinal.is_none_or(|ordinal| chain.loops().any(|it| it == ordinal));
            let dearest = facts.chains.iter().filter(is_within).max_by_key(|chain| chain.cost.order);
            let known = dearest.map_or(Order::CONSTANT, |chain| Order(chain.cost.order));
            let is_open = match ordinal {
                Some(ordinal) => {
                    facts.gaps.iter().any(|it| it.part == Part::Loop(ordinal) || it.loops.contains(&ordinal))
                }
                None => facts.left_out.contains(&Omission::NoBound),
            };
            // A repeated walk needs no bound to be found.
            let through = own
                .clone()
                .filter(|it| ordinal.is_none() || it.steps.first().is_some_and(|it| it.location.line == line));
            let walked = through.filter_map(|finding| Some(finding.growth.as_ref()?.order)).max();
            let text = match (walked.filter(|&walked| walked > known), dearest.map(|it| order_text(&it.cost))) {
                (Some(walked), _) => format!("{walked}?"),
                _ if is_open && known == Order::CONSTANT => "no bound".into(),
                (_, Some(text)) if is_open => format!("{text} + ?"),
                (_, text) => text.unwrap_or(known.to_string()),
            };
            Cost { line, text, order: (!is_open).then_some(known.max(walked.unwrap_or(known))) }
        };
        let loops = facts.loops.iter().enumerate().map(|(ordinal, place)| cost(place.line, Some(ordinal)));
        FunctionOutline {
            name: definition.name.clone(),
            costs: [cost(definition.line, None)].into_iter().chain(loops).collect(),
            calls_outside: definition.calls.iter().any(|call| call.targets.is_empty()),
        }
    }

    pub fn line(&self) -> u32 {
        self.costs[0].line
    }
}
