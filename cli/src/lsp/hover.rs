//! The words of a hover: the bound, what it assumes and why it holds, or why there is none.

use crate::report::{FileReport, FunctionReport, LoopReport, Upper};

const MOST_THOUGHTS: usize = 8;

/// About the loop at `line`, or else the function. It is plain text, so that nothing of the source acts as markup.
pub fn text(report: &FileReport, name: &str, line: Option<u32>) -> Option<String> {
    if let Some(failure) = &report.failure {
        return Some(failure.to_string());
    }
    let Some(function) = report.functions.iter().find(|function| function.name == name) else {
        return report.timed_out.then(|| "The time ran out.".into());
    };
    let inner = line.and_then(|line| function.loops.iter().find(|it| it.line == Some(line)));
    let mut lines = inner.map_or_else(|| of_function(function), of_loop);
    let steps = function.proof.iter().filter(|step| inner.is_none_or(|inner| step.serves.contains(&inner.id)));
    let has_bound = inner.map_or(function.upper.is_some(), |inner| inner.upper.is_some());
    let mut thoughts = Vec::from_iter(steps.flat_map(|step| step.explanation.lines()).filter(|_| has_bound));
    if thoughts.len() > MOST_THOUGHTS {
        thoughts.splice(MOST_THOUGHTS.., ["`loopbound analyze --proof` has the rest."]);
    }
    lines.extend((!thoughts.is_empty()).then(|| format!("\n{}", thoughts.join("\n"))));
    lines.extend(report.notes.iter().filter(|_| inner.is_none()).map(|note| format!("\nnote: {note}")));
    Some(lines.join("\n"))
}

fn bound(subject: &str, upper: &Upper) -> Vec<String> {
    let assumptions = upper.assuming.iter().map(|assumption| format!("assuming {assumption}"));
    [format!("{subject} <= {}", upper.bound)].into_iter().chain(assumptions).collect()
}

fn of_function(function: &FunctionReport) -> Vec<String> {
    let mut lines = match &function.upper {
        Some(upper) => {
            [vec![format!("{} is {}", function.name, upper.order)], bound(&function.quantity(), upper)].concat()
        }
        None => vec![format!("{} has no proved bound", function.name)],
    };
    lines.extend(function.reason.iter().map(|reason| format!("why: {reason}")));
    lines.extend(function.hang.iter().map(|hang| format!("It can run forever in {}.", hang.place(&function.name))));
    lines
}

fn of_loop(inner: &LoopReport) -> Vec<String> {
    let mut lines = match &inner.upper {
        Some(upper) => [vec![format!("This loop takes {} rounds", upper.order)], bound("iterations", upper)].concat(),
        None => vec!["This loop has no proved bound".into()],
    };
    lines.extend(inner.reason.iter().map(|reason| format!("why: {reason}")));
    lines.extend(inner.help.iter().map(|help| format!("help: {help}")));
    let per_entry = inner.per_entry.iter().filter(|_| inner.upper.is_none());
    lines.extend(per_entry.flat_map(|upper| bound("each time it is entered: iterations", upper)));
    lines
}
