//! Keeps the open files, and decides which work is done when.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant, SystemTime};
use std::{io, thread};

use anyhow::{Context, Result, bail};
use lsp_server::{ErrorCode, Message, Notification, Request, RequestId};
use serde_json::{Value, json};

use super::document::{Document, State};
use super::protocol::{Client, Tone, path_of};
use super::work::{Answer, Question, Reply, Task};
use crate::base::{Status, files};
use crate::process::watchdog;
use crate::process::worker::Worker;
use crate::settings::lint_arguments::ServerArguments;

/// The whole project is looked at once the typing has paused for this long.
const PAUSE: Duration = Duration::from_millis(400);
const WORKER: &str = "lsp-worker";
const TICK: Duration = Duration::from_millis(100);
const WATCH: Duration = Duration::from_millis(500);

enum Event {
    /// `None` at the end of the input.
    Message(io::Result<Option<Message>>),
    Done(u64, Reply),
}

/// A worker that is under way. It winds up when this is dropped.
pub(super) struct Run {
    pub uri: String,
    pub question: Question,
    /// The command that waits for it.
    pub request: Option<RequestId>,
    is_stale: Arc<AtomicBool>,
}

impl Drop for Run {
    fn drop(&mut self) {
        self.is_stale.store(true, Ordering::Relaxed);
    }
}

pub(super) struct Server {
    arguments: ServerArguments,
    pub client: Client,
    pub documents: BTreeMap<String, Document>,
    pub runs: BTreeMap<u64, Run>,
    /// Those that wait for a run.
    pub waiting: Vec<Request>,
    pub is_shut_down: bool,
    /// It has been started ahead, which takes a tenth of an edit's time.
    spare: Option<Worker>,
    runs_started: u64,
    events: mpsc::Sender<Event>,
    last_edit: Instant,
    watched: BTreeMap<OsString, Option<(SystemTime, u64)>>,
    last_complaint: String,
}

pub fn serve(arguments: ServerArguments) -> Result<Status> {
    let (events, inbox) = mpsc::channel();
    let reader = events.clone();
    thread::spawn(move || {
        while reader.send(Event::Message(Message::read(&mut io::stdin().lock()))).is_ok() {
            // After the end or a fault nothing more can be read.
            if !matches!(io::BufRead::fill_buf(&mut io::stdin().lock()), Ok([_, ..])) {
                return drop(reader.send(Event::Message(Ok(None))));
            }
        }
    });
    let (documents, runs, waiting, is_shut_down, runs_started, watched, last_complaint) = Default::default();
    let (client, last_edit, mut last_watch) = (Client::new(&Value::Null), Instant::now(), Instant::now());
    let mut server = Server {
        arguments,
        client,
        documents,
        runs,
        waiting,
        is_shut_down,
        spare: None,
        runs_started,
        events,
        last_edit,
        watched,
        last_complaint,
    };
    while !watchdog::is_interrupted() {
        // Work starts only once all that has piled up is read, since most of it is stale by then.
        for event in inbox.recv_timeout(TICK).into_iter().chain(inbox.try_iter()) {
            match event {
                Event::Done(id, reply) => server.finish(id, reply),
                Event::Message(message) => match message.context("this is not the language server protocol")? {
                    Some(Message::Request(request)) => server.take(request),
                    Some(Message::Notification(it)) if it.method != "exit" => server.note(it),
                    Some(Message::Response(_)) => {}
                    _ if server.is_shut_down => return Ok(Status::Answered),
                    _ => bail!("the editor has gone without `shutdown`"),
                },
            }
        }
        if last_watch.elapsed() >= WATCH {
            last_watch = Instant::now();
            server.watch();
        }
        server.schedule();
        std::mem::take(&mut server.waiting).into_iter().for_each(|request| server.take(request));
    }
    Ok(Status::Interrupted)
}

fn stamp(path: &Path) -> Option<(SystemTime, u64)> {
    path.metadata().ok().filter(|it| it.is_file()).and_then(|it| Some((it.modified().ok()?, it.len())))
}

impl Server {
    fn note(&mut self, Notification { method, params }: Notification) {
        let uri = params["textDocument"]["uri"].as_str().unwrap_or_default();
        let is_c = |path: &PathBuf| {
            path.extension().is_some_and(|it| ["c", "h", "inc", "inl"].map(Some).contains(&it.to_str()))
        };
        match &method[..] {
            "textDocument/didOpen" if let Some(path) = path_of(uri).filter(is_c) => {
                self.documents.insert(uri.into(), Document::new(uri, path));
                self.change(uri, &params["textDocument"]["version"], &params["textDocument"]["text"]);
            }
            "textDocument/didChange"
                if let Some(last) = params["contentChanges"].as_array().and_then(|it| it.last()) =>
            {
                self.change(uri, &params["textDocument"]["version"], &last["text"]);
            }
            "textDocument/didClose" if self.documents.remove(uri).is_some() => {
                self.client.notify("textDocument/publishDiagnostics", json!({"uri": uri, "diagnostics": []}));
                self.doubt_all();
            }
            "textDocument/didSave" | "workspace/didChangeWatchedFiles" => self.doubt_all(),
            "$/cancelRequest" if let Some(at) = self.waiting.iter().position(|it| json!(it.id) == params["id"]) => {
                self.client.refuse(self.waiting.remove(at).id, ErrorCode::RequestCanceled, "it was cancelled");
            }
            _ => {}
        }
    }

    fn change(&mut self, uri: &str, version: &Value, text: &Value) {
        let Some((document, text)) = self.documents.get_mut(uri).zip(text.as_str()) else { return };
        (document.version, document.text, document.published) = (version.clone(), text.into(), None);
        (document.state, self.last_edit) = (State::Edited, Instant::now());
        self.doubt_all();
    }

    /// Any file may be a callee's or a header of any other.
    fn doubt_all(&mut self) {
        self.runs.retain(|_, run| run.request.is_some());
        for document in self.documents.values_mut() {
            document.state = document.state.min(State::Doubtful);
            document.bounds.clear();
        }
    }

    fn watch(&mut self) {
        let mut has_changed = false;
        for (path, known) in &mut self.watched {
            let now = stamp(Path::new(path));
            has_changed |= std::mem::replace(known, now) != now;
        }
        if has_changed {
            self.last_complaint.clear();
            self.doubt_all();
        }
    }

    fn schedule(&mut self) {
        let is_busy = self.runs.values().any(|run| matches!(run.question, Question::Findings | Question::Edit(_)));
        let is_due = |it: &&Document| {
            it.state == State::Edited || (it.state == State::Doubtful && self.last_edit.elapsed() >= PAUSE)
        };
        let next =
            self.documents.values().filter(is_due).min_by_key(|it| it.state).filter(|_| !is_busy && !self.is_shut_down);
        if let Some((uri, question)) = next.map(|document| (document.uri.clone(), document.question())) {
            self.start(&uri, question, None);
        }
    }

    pub fn is_unsaved(document: &Document) -> bool {
        let bytes = files::read(&document.path).unwrap_or_default();
        !document.path.exists() || !files::text_of(&document.path, &bytes).is_ok_and(|text| text == document.text)
    }

    pub fn start(&mut self, uri: &str, question: Question, request: Option<RequestId>) {
        let file = self.documents[uri].path.clone();
        let unsaved = self.documents.values().filter(|document| Server::is_unsaved(document));
        let unsaved = unsaved.map(|document| (document.path.clone().into(), document.text.clone())).collect();
        let folders = self.client.folders.iter().filter(|folder| file.starts_with(folder)).map(PathBuf::as_path);
        let folder = folders.chain(file.ancestors()).find(|folder| folder.is_dir()).map(Into::into);
        let task =
            Task { arguments: self.arguments.clone(), folder, file: file.into(), unsaved, question: question.clone() };
        let (id, is_stale, events) = (self.runs_started, Arc::new(AtomicBool::new(false)), self.events.clone());
        self.runs_started += 1;
        self.runs.insert(id, Run { uri: uri.into(), question, request, is_stale: is_stale.clone() });
        let worker = self.spare.take().map_or_else(|| Worker::start(WORKER, &|_| {}), Ok);
        thread::spawn(move || {
            let answer = |reply: Result<Reply>| {
                let crashed = |error| Reply { answer: Answer::Failed(format!("{error:#}")), settings: Vec::new() };
                drop(events.send(Event::Done(id, reply.unwrap_or_else(crashed))))
            };
            match worker {
                Ok(mut worker) => answer(worker.ask(&task, &|| is_stale.load(Ordering::Relaxed))),
                Err(error) => answer(Err(error)),
            }
        });
        self.spare = Worker::start(WORKER, &|_| {}).ok();
    }

    fn finish(&mut self, id: u64, Reply { answer, settings }: Reply) {
        let Some(mut run) = self.runs.remove(&id) else { return };
        for path in settings {
            self.watched.entry(path).or_insert_with_key(|path| stamp(Path::new(path)));
        }
        let request = run.request.take();
        match (&answer, &request) {
            (Answer::Written(path), _) => self.client.show_file(Path::new(path)),
            (Answer::Failed(why) | Answer::DoesNotCompile(why), Some(_)) => self.client.show(Tone::Warning, why),
            (Answer::Failed(why), None) if *why != self.last_complaint => {
                self.client.show(Tone::Warning, why);
                self.last_complaint = why.clone();
            }
            (Answer::DoesNotCompile(why), None) => self.client.log(why),
            _ => {}
        }
        request.into_iter().for_each(|request| self.client.answer(request, Value::Null));
        let Some(document) = self.documents.get_mut(&run.uri) else { return };
        let (mut outline, is_alone) = match (answer, &run.question) {
            (Answer::Outline { outline, is_alone }, _) => (outline, is_alone),
            (answer, Question::Bounds(name)) => {
                let report = if let Answer::Bounds(report) = answer { *report } else { Default::default() };
                return drop(document.bounds.insert(name.clone(), report));
            }
            (_, Question::Reproducer(_)) => return,
            _ => return document.state = State::Checked,
        };
        let (earlier, is_whole) = (document.outline(), run.question == Question::Findings);
        let orders = earlier.functions.clone();
        if !is_whole {
            outline.complete(earlier, is_alone);
        }
        let has_new_orders = outline.functions != orders;
        document.state = if is_whole { State::Checked } else { State::Doubtful };
        document.known = Some((outline, document.text.clone()));
        let diagnostics = document.view(self.client.encoding).diagnostics();
        if document.published.replace(diagnostics.clone()).as_ref() != Some(&diagnostics) {
            let parameters = json!({"uri": document.uri, "version": document.version, "diagnostics": diagnostics});
            self.client.notify("textDocument/publishDiagnostics", parameters);
        }
        if has_new_orders {
            self.client.refresh();
        }
    }
}
