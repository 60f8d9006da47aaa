//! One JSON object for each file. Scripts depend on these fields: add, but never rename or remove.

use serde_json::{Value, json};

use super::{FileReport, FunctionReport, LoopReport, Upper};

pub const SCHEMA: u32 = 1;

pub fn render(report: &FileReport) -> String {
    let object = match &report.failure {
        Some(failure) => json!({
            "schema": SCHEMA,
            "file": report.file,
            "error": failure.message,
            "line": failure.line,
            "column": failure.column,
        }),
        None => json!({
            "schema": SCHEMA,
            "file": report.file,
            "entry": report.entry().map(|entry| &entry.name),
            "seconds": (report.seconds * 1000.0).round() / 1000.0,
            "timed_out": report.timed_out,
            "out_of_memory": report.out_of_memory,
            "notes": report.notes,
            "functions": Value::from_iter(report.functions.iter().map(function)),
        }),
    };
    format!("{object}\n")
}

fn function(function: &FunctionReport) -> Value {
    let mut object = json!({
        "name": function.name,
        "line": function.line,
        "termination": function.termination.word().to_lowercase(),
        "upper": function.upper.as_ref().map(upper),
        "lower": null,
        "reason": function.reason,
        "loops": Value::from_iter(function.loops.iter().map(one_loop)),
    });
    if let Some(file) = &function.file {
        object["file"] = json!(file);
    }
    if !function.proof.is_empty() {
        let steps = function
            .proof
            .iter()
            .map(|step| json!({"lines": step.lines, "claim": step.claim, "details": step.details}));
        object["proof"] = steps.collect();
    }
    if let Some(recheck) = &function.recheck {
        object["recheck"] = json!({"confirmed": recheck.confirmed, "undecided": recheck.undecided});
    }
    object
}

fn one_loop(it: &LoopReport) -> Value {
    json!({
        "line": it.line,
        "column": it.column,
        "depth": it.depth,
        "upper": it.upper.as_ref().map(upper),
        "per_entry": it.per_entry.as_ref().map(upper),
        "reason": it.reason,
    })
}

fn upper(upper: &Upper) -> Value {
    json!({"bound": upper.bound, "order": upper.order, "assuming": upper.assuming})
}
