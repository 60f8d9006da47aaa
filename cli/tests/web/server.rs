//! A `loopbound serve` of the test's own, on a free port of the loopback interface.

use std::fs;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, Stdio};

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::eventually;
use crate::support::loopbound;

/// C that keeps Clang busy for hours, in little memory: the condition has 4^20 terms.
pub fn slow_program() -> String {
    let level = |at: u32| format!("#define A{0} A{at}+A{at}+A{at}+A{at}\n", at + 1);
    format!("#define A0 1\n{}#if A20\n#endif\nint x;\n", String::from_iter((0..20).map(level)))
}

pub struct Server {
    process: Child,
    /// `127.0.0.1:PORT`.
    pub host: String,
    /// Each running analysis has a folder in here.
    scratch: TempDir,
}

impl Server {
    pub fn start(timeout: &str) -> Server {
        let (mut command, scratch) = (loopbound(), tempfile::tempdir().unwrap());
        command.args(["serve", "--port", "0", "--timeout", timeout]).env("TMPDIR", scratch.path());
        let mut process = command.stdout(Stdio::piped()).spawn().unwrap();
        let greeting = BufReader::new(process.stdout.take().unwrap()).lines().next().unwrap().unwrap();
        Server { process, host: greeting.split('/').nth(2).unwrap().into(), scratch }
    }

    pub fn address(&self) -> String {
        format!("http://{}/", self.host)
    }

    #[track_caller]
    pub fn await_analyses(&self, count: usize) {
        eventually(|| match fs::read_dir(self.scratch.path()).unwrap().count() {
            running if running == count => Ok(()),
            running => Err(format!("{running} analyses are running, not {count}")),
        });
    }

    /// `head` is the request line and the headers, separated by `|`.
    pub fn send(&self, head: &str, body: &str) -> TcpStream {
        let mut stream = TcpStream::connect(&self.host).unwrap();
        let head = head.replace('|', "\r\n");
        // The server may refuse a request before its end.
        let _ = write!(stream, "{head}\r\nConnection: close\r\nContent-Length: {}\r\n\r\n{body}", body.len());
        stream
    }

    /// Sends what the page would.
    pub fn submit(&self, body: &Value) -> TcpStream {
        let head =
            format!("POST /analysis HTTP/1.1|Host: {0}|Origin: http://{0}|Content-Type: application/json", self.host);
        self.send(&head, &body.to_string())
    }

    pub fn submit_text(&self, text: &str) -> TcpStream {
        self.submit(&json!({"text": text, "question": "Runtime"}))
    }

    pub fn analyse(&self, text: &str) -> Value {
        let (status, body) = answer(self.submit_text(text));
        assert_eq!(status, 200, "{body}");
        serde_json::from_str(&body).unwrap()
    }
}

/// The status and the body.
pub fn answer(mut stream: TcpStream) -> (u16, String) {
    let mut bytes = Vec::new();
    // A refusal may be followed by a reset.
    let _ = stream.read_to_end(&mut bytes);
    let text = String::from_utf8(bytes).unwrap();
    (text.split(' ').nth(1).unwrap().parse().unwrap(), text.split_once("\r\n\r\n").unwrap().1.into())
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.process.kill().and_then(|()| self.process.wait());
    }
}
