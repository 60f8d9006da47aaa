//! The HTML report and `serve`: in headless Chromium as a user meets them, and the server's guards over plain HTTP.

mod browser;
mod check;
mod editor;
mod guards;
mod report;
mod server;
#[path = "../support/mod.rs"]
mod support;

use std::thread;
use std::time::{Duration, Instant};

/// Text that would run a script, or end one, if it were ever taken for markup.
const MARKUP: &str = "</script><img src=x onerror=document.title='hacked'><!--<script>";

/// Tries until it works. The limit only keeps a failing test from hanging.
#[track_caller]
fn eventually<T>(mut attempt: impl FnMut() -> Result<T, String>) -> T {
    let started = Instant::now();
    loop {
        match attempt() {
            Ok(value) => return value,
            Err(why) if started.elapsed() > Duration::from_secs(60) => panic!("{why}"),
            Err(_) => thread::sleep(Duration::from_millis(30)),
        }
    }
}
