//! The YAML of format 2.1 around a witness's content.

use std::time::SystemTime;

use loopbound_core::{FunctionId, Position, Program};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use super::syntax::Syntax;
use crate::base::source::Source;
use crate::project::property;
use crate::settings::arguments::DataModel;

/// The program that a witness is about.
pub struct Subject<'a> {
    pub file: String,
    pub bytes: &'a [u8],
    pub source: &'a Source,
    pub syntax: Syntax<'a>,
    pub data_model: DataModel,
    pub program: &'a Program,
    pub entry: FunctionId,
}

impl Subject<'_> {
    pub fn location(&self, position: Position) -> Value {
        let mut location = json!({"file_name": self.file, "line": position.line});
        if let Some((before, _)) =
            self.source.split_line(position.line, position.column).filter(|_| position.column > 0)
        {
            location["column"] = json!(before.chars().count() + 1);
        }
        if let Some(function) = self.syntax.function_at(position) {
            location["function"] = json!(function);
        }
        location
    }

    pub fn document(&self, entries: impl IntoIterator<Item = (&'static str, Value)>) -> String {
        let hash: String = Sha256::digest(self.bytes).iter().map(|byte| format!("{byte:02x}")).collect();
        let metadata = || {
            json!({
                "format_version": "2.1",
                "uuid": uuid::Uuid::new_v4().to_string(),
                "creation_time": humantime::format_rfc3339_seconds(SystemTime::now()).to_string(),
                "producer": {"name": "loopbound", "version": env!("CARGO_PKG_VERSION")},
                "task": {
                    "input_files": [self.file],
                    "input_file_hashes": {&self.file: hash},
                    "specification": property::termination_of(&self.program.functions[self.entry.index()].name),
                    "data_model": if self.data_model == DataModel::Ilp32 { "ILP32" } else { "LP64" },
                    "language": "C",
                },
            })
        };
        let mut text = String::new();
        let entry = |(kind, content)| json!({"entry_type": kind, "metadata": metadata(), "content": content});
        write_yaml(&entries.into_iter().map(entry).collect(), 0, &mut text);
        text.trim_start().to_string() + "\n"
    }
}

/// Strings are written as in JSON, which is valid YAML and leaves no reader a way to take one for a date or a number.
fn write_yaml(value: &Value, depth: usize, text: &mut String) {
    let line = format!("\n{}", "  ".repeat(depth));
    match value {
        Value::Array(items) if !items.is_empty() => {
            for item in items {
                let mut inner = String::new();
                write_yaml(item, depth + 1, &mut inner);
                *text += &format!("{line}- {}", inner.trim_start());
            }
        }
        Value::Object(fields) => {
            for (key, field) in fields {
                let is_word =
                    key.starts_with(char::is_alphabetic) && key.chars().all(|it| it.is_ascii_lowercase() || it == '_');
                *text += &format!("{line}{}:", if is_word { key.clone() } else { json!(key).to_string() });
                write_yaml(field, depth + 1, text);
            }
        }
        scalar => *text += &format!(" {scalar}"),
    }
}
