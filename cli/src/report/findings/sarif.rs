//! SARIF 2.1.0, as GitHub's code scanning reads it.

use std::path::Path;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::{Value, json};

use crate::base::files::{in_repository, resolved};
use crate::lint::report::{FailedFile, Finding, Location, Report, Step};
use crate::settings::rules::{Level, Rule};

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_').remove(b'~');

pub fn render(report: &Report) -> Value {
    let notification = |failed: &FailedFile| {
        let path = in_repository(&resolved(Path::new(""), &failed.file));
        let place = json!({"physicalLocation": {"artifactLocation": artifact(path.as_ref().unwrap_or(&failed.file))}});
        json!({"level": "error", "message": message(&failed.failure.message), "locations": [place]})
    };
    let run = json!({
        "tool": {"driver": {
            "name": "loopbound",
            "version": env!("CARGO_PKG_VERSION"),
            "rules": Vec::from_iter(Rule::all().iter().map(rule)),
        }},
        "invocations": [{
            "executionSuccessful": report.failures.is_empty(),
            "toolExecutionNotifications": Vec::from_iter(report.failures.iter().map(notification)),
        }],
        "columnKind": "utf16CodeUnits",
        "results": Vec::from_iter(report.findings.iter().map(result)),
    });
    json!({"$schema": "https://json.schemastore.org/sarif-2.1.0.json", "version": "2.1.0", "runs": [run]})
}

fn rule(rule: &Rule) -> Value {
    let level = rule.usual_level();
    json!({
        "id": rule.name(),
        "shortDescription": {"text": rule.title()},
        "fullDescription": {"text": format!("{}. {}", rule.title(), rule.advice())},
        "help": {"text": rule.advice()},
        "defaultConfiguration": {"enabled": level.is_some(), "level": level.unwrap_or(Level::Warning).name()},
    })
}

fn result(finding: &Finding) -> Value {
    let remarks: String = finding.remarks().iter().map(|remark| format!("; {remark}")).collect();
    let mut result = json!({
        "ruleId": finding.rule.name(),
        "level": finding.level.name(),
        "rank": 100 - 20 * u32::from(finding.rank.min(5)),
        "message": message(&format!("{}{remarks}.", finding.message)),
        "locations": [{"physicalLocation": physical(&finding.location)}],
        "partialFingerprints": {"primaryLocationLineHash": finding.sarif_fingerprint.as_ref().unwrap_or(&finding.fingerprint)},
    });
    let step = |step: &Step| {
        let factor: String = step.factor.iter().map(|factor| format!("factor {factor}: ")).collect();
        json!({"location": {"physicalLocation": physical(&step.location), "message": message(&(factor + &step.note))}})
    };
    if let Some(grows) = finding.repeats.as_ref().and_then(|repeats| repeats.grows.as_ref()) {
        result["relatedLocations"] = json!([step(grows)["location"]]);
    }
    if !finding.steps.is_empty() {
        result["codeFlows"] = json!([{"threadFlows": [{"locations": Vec::from_iter(finding.steps.iter().map(step))}]}]);
    }
    result
}

/// Brackets would make a link, and braces a placeholder.
fn message(text: &str) -> Value {
    json!({"text": text.replace('[', "\\[").replace(']', "\\]").replace('{', "{{").replace('}', "}}")})
}

fn artifact(file: &str) -> Value {
    let path = utf8_percent_encode(file, ESCAPED);
    json!({"uri": if file.starts_with('/') { format!("file://{path}") } else { path.to_string() }})
}

/// A report from an earlier release has only the column in bytes.
fn physical(Location { file, line, column, source, utf16_column, repository_path }: &Location) -> Value {
    let before = &source[..source.floor_char_boundary((*column as usize).saturating_sub(1))];
    let column = utf16_column.unwrap_or(before.encode_utf16().count() as u32 + 1);
    let artifact = artifact(repository_path.as_ref().unwrap_or(file));
    json!({"artifactLocation": artifact, "region": {"startLine": line, "startColumn": column}})
}
