//! What the server refuses. Every file named here is one that the test has made.

use std::fs;
use std::io::Read;
use std::net::TcpStream;

use serde_json::json;

use crate::server::{Server, answer, slow_program};
use crate::support::loopbound;

const COUNT: &str = "void f(int n) { while (n > 0) n--; }\n";

#[test]
fn answers_only_its_own_page_on_loopback() {
    let server = Server::start("600");
    let host = &server.host;
    assert!(host.starts_with("127.0.0.1:"));
    let body = json!({"text": COUNT, "question": "Runtime"}).to_string();
    let post = format!("POST /analysis HTTP/1.1|Host: {host}");
    let json = "Content-Type: application/json";
    for (head, status) in [
        (format!("GET / HTTP/1.1|Host: {host}"), 200),
        ("GET / HTTP/1.1|Host: localhost:9".into(), 200),
        ("GET / HTTP/1.1|Host: other.example".into(), 403),
        ("GET / HTTP/1.1|Host: localhost.other.example:80".into(), 403),
        ("GET / HTTP/1.0".into(), 403),
        (format!("GET / HTTP/1.1|Host: {host}|Origin: http://other.example"), 403),
        (format!("GET /input.c HTTP/1.1|Host: {host}"), 404),
        (format!("GET /analysis HTTP/1.1|Host: {host}"), 405),
        (format!("{post}|{json}|Origin: http://{host}"), 200),
        (format!("{post}|{json}"), 403),
        (format!("{post}|{json}|Origin: null"), 403),
        (format!("{post}|{json}|Origin: http://127.0.0.1:9"), 403),
        (format!("POST /analysis HTTP/1.1|Host: other.example|{json}|Origin: http://other.example"), 403),
        (format!("{post}|Content-Type: text/plain|Origin: http://{host}"), 415),
    ] {
        assert_eq!(answer(server.send(&head, if head.starts_with("POST") { &body } else { "" })).0, status, "{head}");
    }

    let second = loopbound().args(["serve", "--port", host.split(':').nth(1).unwrap()]).output().unwrap();
    assert_eq!(second.status.code(), Some(2));
    assert!(String::from_utf8_lossy(&second.stderr).contains("choose another with --port"));
}

#[test]
fn submitted_text_reads_only_system_headers() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("private.h");
    fs::write(&path, "void private_words(void) {}\n").unwrap();
    let (path, server) = (path.display(), Server::start("600"));
    let failure = |text: &str| {
        let report = server.analyse(text);
        assert!(!report.to_string().contains("private_words"), "{text} gives {report}");
        report["failure"]["message"].as_str().unwrap_or_default().to_string()
    };
    let up = "../".repeat(12);
    for (text, cause) in [
        (format!("#include \"{path}\"\n"), "file not found"),
        (format!("#include <{up}{path}>\n"), "file not found"),
        (format!("#include \"{up}{path}\"\n"), "file not found"),
        (format!("#define NAME \"{path}\"\n%:inc\\\nlude NAME\n"), "file not found"),
        (format!("char bytes[] = {{\n#embed \"{path}\"\n}};\n"), "file not found"),
        (format!("#if !__has_include(\"{path}\")\n#error unseen\n#endif\n"), "unseen"),
        (format!("__asm__(\".include \\\"{path}\\\"\");\n{COUNT}"), "inline assembly is disabled"),
        (format!("; ModuleID = 'm'\nmodule asm \".include \\22{path}\\22\"\n"), "no LLVM IR"),
        (format!("format_version: '2.0'\ninput_files: '{path}'\n"), "no SV-COMP task"),
    ] {
        let message = failure(&text);
        assert!(message.contains(cause), "{text} gives {message:?}");
    }
    assert_eq!(failure(&format!("#line 1 \"{path}\"\n{COUNT}")), "");
    let headers = ["assert", "limits", "math", "stdint", "stdio", "stdlib", "string", "sys/types", "unistd"];
    assert_eq!(failure(&(headers.map(|name| format!("#include <{name}.h>\n")).concat() + COUNT)), "");

    let with_flags = json!({"text": COUNT, "question": "Runtime", "clang_flags": ["-include", path.to_string()]});
    assert_eq!(answer(server.submit(&with_flags)).0, 400);
    server.await_analyses(0);
}

#[test]
fn caps_the_size_and_time_of_a_request() {
    let server = Server::start("0.5");
    assert_eq!(answer(server.submit_text(&" ".repeat(256 << 10))).0, 413);
    assert_eq!(server.analyse(&slow_program())["timed_out"], true);
}

#[test]
fn caps_the_analyses_and_ends_those_whose_client_has_left() {
    let server = Server::start("600");
    let clients = [(); 2].map(|()| server.submit_text(&slow_program()));
    server.await_analyses(2);
    assert_eq!(answer(server.submit_text(COUNT)).0, 429);
    drop(clients);
    server.await_analyses(0);
    assert_eq!(server.analyse(COUNT)["functions"][0]["upper"]["order"], "O(n)");
}

#[test]
fn caps_the_connections() {
    let server = Server::start("600");
    let _idle = Vec::from_iter((0..64).map(|_| TcpStream::connect(&server.host).unwrap()));
    let mut bytes = Vec::new();
    let _ = server.send(&format!("GET / HTTP/1.1|Host: {}", server.host), "").read_to_end(&mut bytes);
    assert!(bytes.is_empty());
}
