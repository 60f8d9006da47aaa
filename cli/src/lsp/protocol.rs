//! What a client can do, and the messages that go to it.

use std::ffi::OsString;
use std::io;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};

use lsp_server::{ErrorCode, Message, Notification, Request, RequestId, Response};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, percent_encode};
use serde_json::{Value, json};

use super::actions::WRITE_REPRODUCER;
use super::text::Encoding;

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_').remove(b'~');

pub struct Client {
    capabilities: Value,
    pub encoding: Encoding,
    pub folders: Vec<PathBuf>,
    requests_sent: i32,
}

#[derive(Clone, Copy)]
pub enum Tone {
    Warning = 2,
    Information = 3,
}

/// `None` for anything but a file of this machine.
pub fn path_of(uri: &str) -> Option<PathBuf> {
    let rest = uri.strip_prefix("file:")?;
    let path = rest.strip_prefix("//localhost").or_else(|| rest.strip_prefix("//")).unwrap_or(rest);
    path.starts_with('/').then(|| OsString::from_vec(percent_decode_str(path).collect()).into())
}

pub fn uri_of(path: &Path) -> String {
    format!("file://{}", percent_encode(path.as_os_str().as_bytes(), ESCAPED))
}

impl Client {
    /// From the parameters of `initialize`.
    pub fn new(parameters: &Value) -> Client {
        let capabilities = parameters["capabilities"].clone();
        let mut encodings = capabilities["general"]["positionEncodings"].as_array().into_iter().flatten();
        let encoding = if encodings.any(|it| it == "utf-8") { Encoding::Utf8 } else { Encoding::Utf16 };
        let folders = parameters["workspaceFolders"].as_array().into_iter().flatten().map(|folder| &folder["uri"]);
        let folders = folders.chain([&parameters["rootUri"]]).filter_map(|uri| path_of(uri.as_str()?)).collect();
        Client { capabilities, encoding, folders, requests_sent: 0 }
    }

    /// The result of `initialize`.
    pub fn offer(&self) -> Value {
        let mut capabilities = json!({
            "positionEncoding": if self.encoding == Encoding::Utf8 { "utf-8" } else { "utf-16" },
            "textDocumentSync": {"openClose": true, "change": 1, "save": true},
            "hoverProvider": true,
            "inlayHintProvider": true,
            "codeActionProvider": true,
            "executeCommandProvider": {"commands": [WRITE_REPRODUCER]},
        });
        if self.capabilities["textDocument"]["inlayHint"].is_null() {
            capabilities["codeLensProvider"] = json!({});
        }
        json!({"capabilities": capabilities, "serverInfo": {"name": "loopbound", "version": env!("CARGO_PKG_VERSION")}})
    }

    /// Writing fails only if the client has gone, which the end of its messages shows too.
    fn send(&self, message: impl Into<Message>) {
        let _ = message.into().write(&mut io::stdout().lock());
    }

    pub fn notify(&self, method: &str, parameters: Value) {
        self.send(Notification::new(method.into(), parameters));
    }

    pub fn answer(&self, id: RequestId, result: Value) {
        self.send(Response::new_ok(id, result));
    }

    pub fn refuse(&self, id: RequestId, code: ErrorCode, why: &str) {
        self.send(Response::new_err(id, code as i32, why.into()));
    }

    fn ask(&mut self, method: &str, parameters: Value) {
        self.requests_sent += 1;
        self.send(Request::new(self.requests_sent.into(), method.into(), parameters));
    }

    pub fn show(&self, tone: Tone, text: &str) {
        self.notify("window/showMessage", json!({"type": tone as u8, "message": format!("loopbound: {text}")}));
    }

    pub fn log(&self, text: &str) {
        self.notify("window/logMessage", json!({"type": Tone::Information as u8, "message": text}));
    }

    pub fn show_file(&mut self, path: &Path) {
        self.show(Tone::Information, &format!("wrote {}", path.display()));
        if self.capabilities["window"]["showDocument"]["support"] == true {
            self.ask("window/showDocument", json!({"uri": uri_of(path)}));
        }
    }

    /// Has it fetch the orders again.
    pub fn refresh(&mut self) {
        for kind in ["inlayHint", "codeLens"] {
            if self.capabilities["workspace"][kind]["refreshSupport"] == true {
                self.ask(&format!("workspace/{kind}/refresh"), Value::Null);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_path_survives_its_uri() {
        let path = Path::new("/a b/#é%20?.c");
        assert_eq!(uri_of(path), "file:///a%20b/%23%C3%A9%2520%3F.c");
        assert_eq!(path_of(&uri_of(path)).unwrap(), path);
        assert_eq!([path_of("untitled:1"), path_of("file://host/a.c")], [None, None]);
    }
}
