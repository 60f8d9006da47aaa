//! One open file: its text, and the last results for it.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::outline::Outline;
use super::protocol::uri_of;
use super::text::{Difference, Encoding, lines};
use super::work::Question;
use crate::lint::report::{Finding, Location, Step};
use crate::report::FileReport;
use crate::settings::rules::Level;

pub struct Document {
    pub uri: String,
    pub path: PathBuf,
    pub version: Value,
    pub text: String,
    pub state: State,
    /// With the text that it is for.
    pub known: Option<(Outline, String)>,
    /// The diagnostics that the client has for this version.
    pub published: Option<Value>,
    /// What `analyze` has said of functions since the last change of any file.
    pub bounds: BTreeMap<String, FileReport>,
}

/// The more urgent come first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum State {
    /// Nothing has looked at the present text.
    Edited,
    /// It has had a quick look, or something else has changed.
    Doubtful,
    Checked,
}

impl Document {
    pub fn new(uri: &str, path: PathBuf) -> Document {
        let (version, text, known, published, bounds) = Default::default();
        Document { uri: uri.into(), path, version, text, state: State::Edited, known, published, bounds }
    }

    /// A header is reached only through all the units, so there is no quick way to it.
    pub fn question(&self) -> Question {
        let is_quick = self.state == State::Edited && self.path.extension().is_some_and(|ending| ending == "c");
        let edit = self.known.as_ref().filter(|_| is_quick).map(|known| Difference::between(&known.1, &self.text));
        edit.map_or(Question::Findings, |edit| Question::Edit(edit.new))
    }

    /// The last results, at the lines of the present text.
    pub fn outline(&self) -> Outline {
        let moved = |(outline, text): &(Outline, String)| outline.moved(&Difference::between(text, &self.text));
        self.known.as_ref().map(moved).unwrap_or_default()
    }

    pub fn view(&self, encoding: Encoding) -> View<'_> {
        View { uri: &self.uri, lines: lines(&self.text), outline: self.outline(), encoding }
    }
}

/// Puts a document's results into the protocol's terms.
pub struct View<'a> {
    pub uri: &'a str,
    lines: Vec<&'a str>,
    pub outline: Outline,
    pub encoding: Encoding,
}

impl View<'_> {
    pub fn line(&self, line: u32) -> &str {
        self.lines.get((line as usize).wrapping_sub(1)).copied().unwrap_or_default()
    }

    pub fn diagnostics(&self) -> Value {
        self.outline.findings.iter().map(|finding| self.diagnostic(finding)).collect()
    }

    pub fn diagnostic(&self, finding: &Finding) -> Value {
        let related = |step: &Step| {
            let Location { file, .. } = &step.location;
            let uri = if file.is_empty() { self.uri.into() } else { uri_of(Path::new(file)) };
            json!({"location": {"uri": uri, "range": self.range(&step.location)}, "message": step.note})
        };
        let growth = finding.repeats.iter().flat_map(|repeats| &repeats.grows);
        let remarks = finding.repeats.iter().map(|it| format!("\n{}\nhelp: {}", it.what, it.cure));
        json!({
            "range": self.range(&finding.location),
            "severity": if finding.level == Level::Error { 1 } else { 2 },
            "code": finding.rule.name(),
            "source": "loopbound",
            "message": format!("{}{}", finding.message, String::from_iter(remarks)),
            "relatedInformation": Value::from_iter(finding.steps.iter().chain(growth).map(related)),
        })
    }

    fn range(&self, Location { file, line, column, source, .. }: &Location) -> Value {
        self.encoding.word(*line, if file.is_empty() { self.line(*line) } else { source }, *column)
    }

    /// One for each line on which a function or a loop starts, with the position of that line's end.
    fn orders(&self, is_shown: impl Fn(u32) -> bool) -> Vec<(Value, &str)> {
        let mut costs = Vec::from_iter(self.outline.functions.iter().flat_map(|function| &function.costs));
        costs.sort_by_key(|cost| cost.line);
        costs.dedup_by_key(|cost| cost.line);
        costs.retain(|cost| is_shown(cost.line) && cost.line as usize <= self.lines.len());
        costs.into_iter().map(|it| (self.encoding.position(it.line, self.line(it.line)), &it.text[..])).collect()
    }

    pub fn hints(&self, is_shown: impl Fn(u32) -> bool) -> Value {
        let hint = |(position, label)| json!({"position": position, "label": label, "paddingLeft": true});
        self.orders(is_shown).into_iter().map(hint).collect()
    }

    pub fn lenses(&self) -> Value {
        let lens = |(end, title): (Value, _)| json!({"range": {"start": end, "end": end}, "command": {"title": title, "command": ""}});
        self.orders(|_| true).into_iter().map(lens).collect()
    }
}
