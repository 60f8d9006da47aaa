//! Code actions: a contract, an `ignore`, and the reproducer of a hang.

use std::ops::RangeInclusive;

use serde_json::{Value, json};

use super::document::View;
use crate::lint::report::Finding;
use crate::settings::order::Order;
use crate::settings::rules::Rule;

/// Its arguments are a document and the name of a function.
pub const WRITE_REPRODUCER: &str = "loopbound.writeReproducer";
const CONTRACT: &str = "loopbound: O(";

pub struct Actions<'a> {
    pub view: View<'a>,
    pub line_end: &'static str,
}

impl Actions<'_> {
    pub fn within(&self, lines: RangeInclusive<u32>) -> Value {
        let outline = &self.view.outline;
        let mut actions = Vec::new();
        for finding in outline.findings.iter().filter(|finding| lines.contains(&finding.location.line)) {
            let diagnostics = json!([self.view.diagnostic(finding)]);
            for mut action in self.fixes(finding).into_iter().flatten() {
                (action["kind"], action["diagnostics"]) = ("quickfix".into(), diagnostics.clone());
                actions.push(action);
            }
        }
        let at = outline.at(*lines.start()).map(|(function, index)| (function, index, &function.costs[index]));
        if let Some((function, index, cost)) = at {
            let subject = if index == 0 { &function.name } else { "this loop" };
            let contract = cost.order.and_then(|order| self.contract(cost.line, order, subject));
            if let Some(mut action) = contract.filter(|it| actions.iter().all(|other| other["edit"] != it["edit"])) {
                action["kind"] = "refactor.rewrite".into();
                actions.push(action);
            }
        }
        actions.into()
    }

    fn fixes(&self, finding: &Finding) -> [Option<Value>; 3] {
        let Some(name) = &finding.function else { return Default::default() };
        let function = self.view.outline.functions.iter().find(|function| function.name == *name);
        let contract = function.zip(finding.growth.as_ref()).and_then(|(function, growth)| {
            // The contract that is broken may be a loop's.
            let heads = finding.steps.iter().filter(|it| it.function == *name).map(|it| it.location.line);
            let (line, subject) = match heads.rev().find(|&line| self.contract_at(line).is_some()) {
                Some(line) => (line, "this loop"),
                None => (function.line(), &name[..]),
            };
            self.contract(line, growth.order, subject)
        });
        let ignore = self.comment_above(finding.location.line, "ignore");
        let reproducer = (finding.rule == Rule::EndlessLoop).then(|| {
            let title = format!("Write a program that makes {name} hang");
            json!({"title": title, "command": {"title": title, "command": WRITE_REPRODUCER, "arguments": [self.view.uri, name]}})
        });
        [reproducer, contract, ignore.map(|edit| self.action("Ignore this finding", edit))]
    }

    /// It takes the place of an earlier one.
    fn contract(&self, line: u32, order: Order, subject: &str) -> Option<Value> {
        let text = order.to_string();
        let edit = match self.contract_at(line) {
            Some((_, _, stated)) if stated == text => return None,
            Some((line, before, stated)) => {
                let through = &self.view.line(line)[..before.len() + stated.len()];
                let [start, end] = [before, through].map(|left| self.view.encoding.position(line, left));
                json!({"range": {"start": start, "end": end}, "newText": text})
            }
            None => self.comment_above(line, &text)?,
        };
        Some(self.action(&format!("State {text} as the contract of {subject}"), edit))
    }

    /// The line of the contract about a line, the text before its order, and that order.
    fn contract_at(&self, line: u32) -> Option<(u32, &str, &str)> {
        let above = self.view.line(line - 1).trim_start();
        let is_comment = above.starts_with("//") || above.starts_with("/*");
        [line].into_iter().chain(is_comment.then_some(line - 1)).find_map(|line| {
            let text = self.view.line(line);
            let (before, rest) = text.split_at(text.find(CONTRACT)? + CONTRACT.len() - "O(".len());
            let mut depth = 0;
            let closes = |it: char| {
                depth += i32::from(it == '(') - i32::from(it == ')');
                it == ')' && depth == 0
            };
            Some((line, before, &rest[..=rest.find(closes)?]))
        })
    }

    /// There is no room for a line within a macro's definition.
    fn comment_above(&self, line: u32, words: &str) -> Option<Value> {
        let (text, start) = (self.view.line(line), self.view.encoding.position(line, ""));
        let indent = &text[..text.len() - text.trim_start().len()];
        let comment = format!("{indent}/* loopbound: {words} */{}", self.line_end);
        (!self.view.line(line - 1).ends_with('\\'))
            .then(|| json!({"range": {"start": start, "end": start}, "newText": comment}))
    }

    fn action(&self, title: &str, edit: Value) -> Value {
        json!({"title": title, "edit": {"changes": {self.view.uri: [edit]}}})
    }
}
