//! The Termination Competition reads the first line; the exact bound and the proof follow it.

use super::{FileReport, FunctionReport, Upper, Verdict, text};
use crate::job::Question;
use crate::terminal::plain;

pub fn render(report: &FileReport, question: Question) -> String {
    let Some(entry) = report.entry() else { return format!("MAYBE\n{}\n", plain(&report.file)) };
    let answer = match question {
        Question::Runtime => worst_case(entry),
        Question::Termination => entry.termination.word().into(),
    };
    let bound = unconditional(entry).map(|upper| format!(" costs at most {}", upper.bound)).unwrap_or_default();
    let detail = plain(&format!("{}: {}{bound}", report.file, entry.name));
    format!("{answer}\n{detail}\n{}", anstream::adapter::strip_str(&text::proof(entry)))
}

fn unconditional(function: &FunctionReport) -> Option<&Upper> {
    function.upper.as_ref().filter(|upper| upper.assuming.is_empty())
}

/// The scoring knows neither logarithms nor exponentials, so those are rounded up.
fn worst_case(function: &FunctionReport) -> String {
    match unconditional(function).map(|upper| upper.degree) {
        Some(Some(0)) => "WORST_CASE(?,O(1))".into(),
        Some(Some(degree)) => format!("WORST_CASE(?,O(n^{degree}))"),
        Some(None) => "WORST_CASE(?,FINITE)".into(),
        None if function.termination == Verdict::No => "WORST_CASE(INF,?)".into(),
        None => "MAYBE".into(),
    }
}
