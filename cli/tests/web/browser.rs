//! Headless Chromium, driven through the `chromedriver` on the PATH.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::thread;

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::eventually;

pub const TAB: &str = "\u{e004}";
pub const ENTER: &str = "\u{e007}";
/// Holds the key down until the end of what is typed.
pub const CONTROL: &str = "\u{e009}";

const FLAGS: &str = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking \
    --disable-component-update --disable-sync --disable-dev-shm-usage --no-proxy-server --window-size=1280,900";

pub struct Browser {
    driver: Child,
    agent: ureq::Agent,
    session: String,
    _profile: TempDir,
}

impl Browser {
    pub fn open(address: &str) -> Browser {
        let mut driver = (Command::new("chromedriver").arg("--port=0").stdout(Stdio::piped()).spawn())
            .expect("chromedriver is on the PATH, where scripts/test installs it");
        let mut lines = BufReader::new(driver.stdout.take().unwrap()).lines().map_while(Result::ok);
        let port = lines.find_map(|line| Some(line.split_once("successfully on port ")?.1.replace('.', ""))).unwrap();
        thread::spawn(move || lines.count());
        let profile = tempfile::tempdir().unwrap();
        let mut flags: Vec<String> = FLAGS.split_whitespace().map(Into::into).collect();
        flags.push(format!("--user-data-dir={}", profile.path().display()));
        // SAFETY: the call has no preconditions. Chromium refuses to start its sandbox as root.
        flags.extend((unsafe { libc::geteuid() } == 0).then(|| "--no-sandbox".into()));
        let agent = ureq::Agent::config_builder().http_status_as_error(false).proxy(None).build().into();
        let mut browser =
            Browser { driver, agent, session: format!("http://127.0.0.1:{port}/session"), _profile: profile };
        let wishes = json!({"goog:chromeOptions": {"args": flags}, "goog:loggingPrefs": {"browser": "WARNING"}});
        let created = browser.post("", json!({"capabilities": {"alwaysMatch": wishes}})).unwrap();
        browser.session += &format!("/{}", created["sessionId"].as_str().unwrap());
        browser.go(address);
        browser
    }

    fn post(&self, path: &str, body: Value) -> Result<Value, String> {
        let mut response = self.agent.post(format!("{}{path}", self.session)).send(body.to_string()).unwrap();
        let answer: Value = serde_json::from_str(&response.body_mut().read_to_string().unwrap()).unwrap();
        let value = answer["value"].clone();
        if response.status().is_success() { Ok(value) } else { Err(format!("{path} {body}: {}", value["message"])) }
    }

    pub fn go(&self, address: &str) {
        self.post("/url", json!({"url": address})).unwrap();
    }

    pub fn evaluate(&self, expression: &str) -> Value {
        self.post("/execute/sync", json!({"script": format!("return {expression}"), "args": []})).unwrap()
    }

    /// The texts of the visible elements that match.
    pub fn texts(&self, selector: &str) -> Vec<String> {
        let all = format!("[...document.querySelectorAll({})]", json!(selector));
        let texts = format!("{all}.filter(it => it.checkVisibility()).map(it => it.innerText ?? it.textContent)");
        serde_json::from_value(self.evaluate(&texts)).unwrap()
    }

    /// Waits until a visible element that matches has this in its text.
    #[track_caller]
    pub fn expect(&self, selector: &str, wanted: &str) {
        eventually(|| match self.texts(selector) {
            texts if texts.iter().any(|text| text.contains(wanted)) => Ok(()),
            texts => Err(format!("no {selector} has {wanted:?}: {texts:?}; errors: {:?}", self.errors())),
        });
    }

    #[track_caller]
    fn act(&self, selector: &str, action: &str, body: Value) {
        eventually(|| {
            let found = self.post("/element", json!({"using": "css selector", "value": selector}))?;
            let id = found.as_object().and_then(|it| it.values().next()?.as_str()).unwrap();
            self.post(&format!("/element/{id}/{action}"), body.clone())
        });
    }

    #[track_caller]
    pub fn click(&self, selector: &str) {
        self.act(selector, "click", json!({}));
    }

    #[track_caller]
    pub fn type_into(&self, selector: &str, keys: &str) {
        self.act(selector, "value", json!({"text": keys}));
    }

    /// Presses one key, wherever the focus is.
    pub fn press(&self, key: &str) {
        let strokes = ["keyDown", "keyUp"].map(|kind| json!({"type": kind, "value": key}));
        self.post("/actions", json!({"actions": [{"type": "key", "id": "keys", "actions": strokes}]})).unwrap();
    }

    #[track_caller]
    pub fn tab_to(&self, selector: &str) {
        let is_there = |_| {
            self.press(TAB);
            self.evaluate(&format!("document.activeElement.matches({})", json!(selector))) == true
        };
        assert!((0..60).any(is_there), "Tab does not reach {selector}");
    }

    /// Sends a command of the DevTools protocol.
    pub fn devtools(&self, command: &str, parameters: Value) {
        self.post("/goog/cdp/execute", json!({"cmd": command, "params": parameters})).unwrap();
    }

    /// Makes the window as narrow as a phone, and tells whether the page fits it.
    pub fn fits_a_phone(&self) -> bool {
        let screen = json!({"width": 360, "height": 700, "deviceScaleFactor": 1, "mobile": false});
        self.devtools("Emulation.setDeviceMetricsOverride", screen);
        self.evaluate("innerWidth == 360 && document.documentElement.scrollWidth <= 360") == true
    }

    /// Exceptions, failed loads and breaches of the page's policy since the last call.
    pub fn errors(&self) -> Vec<String> {
        let entries = self.post("/se/log", json!({"type": "browser"})).unwrap();
        entries.as_array().unwrap().iter().map(|entry| entry["message"].to_string()).collect()
    }

    #[track_caller]
    pub fn assert_no_errors(&self) {
        assert_eq!(self.errors(), [""; 0]);
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        let _ = self.agent.delete(&self.session).call();
        let _ = self.driver.kill().and_then(|()| self.driver.wait());
    }
}
