//! Answers a client's requests, or lets them wait for the work that they need.

use lsp_server::{ErrorCode, Request};
use serde_json::{Value, json};

use super::actions::{Actions, WRITE_REPRODUCER};
use super::document::State;
use super::hover;
use super::protocol::{Client, Tone};
use super::server::Server;
use super::work::Question;

const ABOUT_A_DOCUMENT: [&str; 4] =
    ["textDocument/inlayHint", "textDocument/codeLens", "textDocument/codeAction", "textDocument/hover"];

/// The protocol counts lines from 0.
fn line_of(position: &Value) -> u32 {
    position["line"].as_u64().map_or(0, |line| line.min(u64::from(u32::MAX - 1)) as u32) + 1
}

impl Server {
    pub(super) fn take(&mut self, request: Request) {
        match &request.method[..] {
            _ if self.is_shut_down => {
                self.client.refuse(request.id, ErrorCode::InvalidRequest, "it has been shut down")
            }
            "initialize" => {
                self.client = Client::new(&request.params);
                self.client.answer(request.id, self.client.offer());
            }
            "shutdown" => {
                self.is_shut_down = true;
                self.runs.clear();
                self.client.answer(request.id, Value::Null);
            }
            "workspace/executeCommand" => self.execute(request),
            method if ABOUT_A_DOCUMENT.contains(&method) => match self.result(method, &request.params) {
                Some(result) => self.client.answer(request.id, result),
                None => self.waiting.push(request),
            },
            _ => self.client.refuse(request.id, ErrorCode::MethodNotFound, "loopbound has no such method"),
        }
    }

    /// `None` if it is not known yet.
    fn result(&mut self, method: &str, parameters: &Value) -> Option<Value> {
        let uri = parameters["textDocument"]["uri"].as_str().unwrap_or_default();
        let Some(document) = self.documents.get(uri) else { return Some(Value::Null) };
        let view = (document.state != State::Edited).then(|| document.view(self.client.encoding))?;
        let lines = line_of(&parameters["range"]["start"])..=line_of(&parameters["range"]["end"]);
        match method {
            "textDocument/inlayHint" => Some(view.hints(|line| lines.contains(&line))),
            "textDocument/codeLens" => Some(view.lenses()),
            "textDocument/codeAction" => {
                let line_end = if document.text.contains("\r\n") { "\r\n" } else { "\n" };
                Some(Actions { view, line_end }.within(lines))
            }
            _ => {
                let line = line_of(&parameters["position"]);
                let Some((function, index)) = view.outline.at(line) else { return Some(Value::Null) };
                let question = Question::Bounds(function.name.clone());
                if let Some(report) = document.bounds.get(&function.name) {
                    let text = hover::text(report, &function.name, (index > 0).then_some(line));
                    return Some(
                        text.map_or(Value::Null, |it| json!({"contents": {"kind": "plaintext", "value": it}})),
                    );
                } else if !self.runs.values().any(|run| run.uri == uri && run.question == question) {
                    self.start(uri, question, None);
                }
                None
            }
        }
    }

    fn execute(&mut self, Request { id, params, .. }: Request) {
        let [uri, name] = [0, 1].map(|at| params["arguments"][at].as_str().unwrap_or_default());
        let document = self.documents.get(uri).filter(|_| params["command"] == WRITE_REPRODUCER);
        match document.filter(|document| document.outline().functions.iter().any(|function| function.name == name)) {
            None => self.client.refuse(id, ErrorCode::InvalidParams, "expected an open file and one of its functions"),
            Some(document) if Server::is_unsaved(document) => {
                self.client.show(Tone::Warning, "a reproducer includes this file, so save it first");
                self.client.answer(id, Value::Null);
            }
            Some(_) => self.start(uri, Question::Reproducer(name.into()), Some(id)),
        }
    }
}
