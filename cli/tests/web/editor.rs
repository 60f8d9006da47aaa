//! The page of `serve`.

use serde_json::json;

use crate::MARKUP;
use crate::browser::{Browser, CONTROL, ENTER};
use crate::server::{Server, slow_program};

fn open() -> (Browser, Server) {
    let server = Server::start("600");
    let browser = Browser::open(&server.address());
    browser.expect(".panel h2", "insertion_sort is O(n²)");
    (browser, server)
}

fn paste(browser: &Browser, text: &str) {
    browser.type_into("textarea", &format!("{CONTROL}a"));
    browser.devtools("Input.insertText", json!({"text": text}));
}

#[test]
fn edit_analyse_read_the_proof_and_see_an_error() {
    let (browser, server) = open();
    browser.type_into("textarea", &format!("{CONTROL}a"));
    browser.type_into(
        "textarea",
        "void grid(int w, int h) {\n  for (int y = 0; y < h; y++)\nfor (int x = 0; x < w; x++);\n}",
    );
    assert_eq!(browser.texts(".beside .pill"), [""; 0], "answers on the old text are gone");
    browser.click("button.primary");
    browser.expect(".panel h2", "grid is O(w·h)");
    assert_eq!(browser.texts(".beside .pill"), ["O(w·h)", "O(h)", "O(w·h)"]);
    assert_eq!(browser.texts("[data-line='3'] .code"), ["  for (int x = 0; x < w; x++);"]);

    browser.click("[data-line='2'] .pill");
    browser.expect(".inequality", "iterations ≤ max(0, h)");
    browser.expect(".steps p", "Think of h - y as fuel");
    browser.click(".steps summary");
    browser.expect(".steps .formulas", "ranking function at line 2: h - y");

    // Neither an example nor a reload loses the text.
    browser.click("[name=example] [value='1']");
    browser.expect(".panel h2", "find is O(n)");
    browser.click("[name=example] [value='']");
    browser.expect(".panel h2", "grid is O(w·h)");
    browser.go(&server.address());
    browser.expect(".panel h2", "grid is O(w·h)");

    paste(&browser, "int f(int n) {\n  return n +;\n}\n");
    browser.type_into("textarea", &format!("{CONTROL}{ENTER}"));
    browser.expect(".failure", "input.c:2:13: expected expression");
    assert_eq!(browser.texts(".line.faulty"), ["  return n +;"]);
    assert!(browser.fits_a_phone());
    browser.assert_no_errors();
}

#[test]
fn the_listing_follows_the_caret() {
    let (browser, _server) = open();
    browser.type_into("textarea", &"\n".repeat(40));
    let bottom = "document.querySelector('.line:last-child').getBoundingClientRect().bottom";
    assert_eq!(browser.texts(".line").len(), 53);
    assert_eq!(browser.evaluate(&format!("{bottom} <= innerHeight")), true);
}

#[test]
fn every_example_is_answered() {
    let (browser, _server) = open();
    let answers = [
        "find is O(n)",
        "binary_search is O(log(n))",
        "multiply is O(rows·cols)",
        "push_and_pop is O(n)",
        "YES, every run of flight_time ends",
        "can run forever",
        "random_walk is O(position) in expectation",
        "send_all is O(packets) in expectation",
        "start is O(n²)",
        "insertion_sort is O(n²)",
    ];
    assert_eq!(browser.evaluate("document.querySelector('[name=example]').length"), answers.len() + 1);
    for (index, answer) in answers.iter().enumerate() {
        browser.click(&format!("[name=example] [value='{}']", (index + 1) % answers.len()));
        browser.expect(".panel h2", answer);
        assert!(!browser.texts(".code").concat().contains("expect"));
    }
    browser.assert_no_errors();
}

#[test]
fn the_goal_and_the_options_reach_the_analysis() {
    let (browser, _server) = open();
    let toggle = |name: &str| {
        browser.click(".options summary");
        browser.click(&format!("[name={name}]"));
        browser.click("button.primary");
    };
    paste(&browser, "void halve(int n) { while (n > 1) n /= 2; }");
    browser.click("button.primary");
    browser.expect(".panel h2", "halve is O(log(n))");
    toggle("geometric");
    browser.expect(".panel h2", "halve is O(n)");
    paste(&browser, "void count(int n) { while (n > 1) n--; }");
    toggle("lower");
    browser.expect(".panel h2", "count is Θ(n)");
    browser.click("[name=goal] [value=Termination]");
    browser.expect(".panel h2", "YES, every run of count ends");
    browser.assert_no_errors();
}

#[test]
fn cancelling_ends_the_analysis() {
    let (browser, server) = open();
    paste(&browser, &slow_program());
    browser.click("button.primary");
    server.await_analyses(1);
    browser.click("button.cancel");
    browser.expect(".status", "Cancelled");
    server.await_analyses(0);

    drop(server);
    browser.click("button.primary");
    browser.expect(".failure", "The server does not answer");
}

#[test]
fn markup_in_a_program_stays_text() {
    let (browser, _server) = open();
    paste(&browser, &format!("#error {MARKUP}\nint x;"));
    browser.click("button.primary");
    browser.expect(".failure p", MARKUP);
    browser.expect(".code", MARKUP);
    assert_eq!(browser.evaluate("document.querySelectorAll('main img, main script').length"), 0);
    browser.assert_no_errors();
}
