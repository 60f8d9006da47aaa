//! The command line as a user meets it: reports, exit statuses, odd files, limits and signals.

mod support;

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Command, Output, Stdio};

use expect_test::expect;
use loopbound_core::Technique;
use serde_json::Value;
use support::{loopbound, root};
use tempfile::tempdir;

const COUNTDOWN: &str = "(STARTTERM (FUNCTIONSYMBOLS f))\n(RULES\n  f(x) -> f(x - 1) :|: x > 0\n)\n";
const ENDLESS: &str = "(STARTTERM (FUNCTIONSYMBOLS f))\n(RULES\n  f(x) -> f(x)\n)\n";

/// Standard output, then standard error, then the status unless it is 0.
fn transcript(output: Output) -> String {
    let status = if output.status.success() { String::new() } else { format!("{}\n", output.status) };
    String::from_utf8([output.stdout, output.stderr].concat()).unwrap() + &status
}

fn run_in(folder: &Path, arguments: &str) -> String {
    transcript(loopbound().current_dir(folder).args(arguments.split(' ')).output().unwrap())
}

fn feed(command: &mut Command, input: &[u8]) -> String {
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    // The input may be refused before its end.
    let _ = child.stdin.take().unwrap().write_all(input);
    transcript(child.wait_with_output().unwrap())
}

fn piped(arguments: &str, input: impl AsRef<[u8]>) -> String {
    feed(loopbound().args(arguments.split(' ')), input.as_ref())
}

fn without_seconds(json: &str) -> String {
    let line = |line| {
        let mut report: Value = serde_json::from_str(line).unwrap_or_else(|_| panic!("{json}"));
        report.as_object_mut().unwrap().shift_remove("seconds");
        format!("{report}\n")
    };
    json.lines().map(line).collect()
}

#[test]
fn reports_in_each_format() {
    expect![[r#"
        -:3: f is O(x)
          cost <= max(0, x)
            3 | loop at f  O(x)  iterations <= max(0, x)
    "#]]
    .assert_eq(&piped("analyze -", COUNTDOWN));
    expect![[r#"
        WORST_CASE(?,O(n^1))
        -: f costs at most max(0, x)
    "#]]
    .assert_eq(&piped("analyze - --format termcomp", COUNTDOWN));
    expect![[r#"
        {"schema":1,"file":"-","entry":"f","timed_out":false,"out_of_memory":false,"notes":[],"functions":[{"name":"f","line":3,"termination":"yes","upper":{"bound":"max(0, x)","order":"O(x)","assuming":[]},"lower":null,"reason":null,"loops":[{"line":3,"column":3,"depth":0,"upper":{"bound":"max(0, x)","order":"O(x)","assuming":[]},"lower":null,"per_entry":null,"reason":null,"help":null}]}]}
    "#]].assert_eq(&without_seconds(&piped("analyze - --format json", COUNTDOWN)));
    assert!(piped("terminate - --format termcomp", COUNTDOWN).starts_with("YES\n"));
}

#[test]
fn reports_lower_bounds_and_endless_runs() {
    assert!(piped("analyze - --lower", COUNTDOWN).starts_with("-:3: f is Θ(x)\n"));
    assert!(piped("analyze - --lower --format termcomp", COUNTDOWN).starts_with("WORST_CASE(Omega(n^1),O(n^1))\n"));
    assert!(piped("analyze - --lower --format termcomp", ENDLESS).starts_with("WORST_CASE(INF,?)\n"));
    let source = "int key(void);\nvoid f(int n) {\n  if (n == 7 && key() == 3)\n    while (1) {}\n}";
    expect![[r#"
        -:2: NO, f can run forever
          inputs:   n = 7
          calls:    key() at line 3 returns 3
          hangs in: `while (1)` at line 4
    "#]]
    .assert_eq(piped("terminate -", source).split("  proof:").next().unwrap());
}

#[test]
fn runs_and_traces() {
    expect![[r#"
        f(x=2)
        f(x=1)
        f(x=0)
        f(x=2): 2 steps, cost 2
          loop at line 3: 2 iterations
          ends at f(x=0): no rule applies
    "#]]
    .assert_eq(&piped("run - x=2 --trace", COUNTDOWN));
    expect![[r#"
        error: `f` has no input `y`; it has `x`
        exit status: 2
    "#]]
    .assert_eq(&piped("run - y=2", COUNTDOWN));
}

#[test]
fn a_syntax_error_points_at_its_column() {
    expect![[r#"
        error: -:3:27: expected a term, found `>`
          3 | f(x) -> f(x - 1) :|: x >> 0
            |                         ^
        exit status: 2
    "#]]
    .assert_eq(&piped("analyze -", COUNTDOWN.replace("x > 0", "x >> 0")));
}

#[test]
fn conversion_keeps_the_steps() {
    for notation in ["koat", "ari"] {
        let converted = run_in(root(), &format!("convert c-examples/triangle.koat --to {notation}"));
        assert!(piped("run - n=10", &converted).contains(": 76 steps"), "{converted}");
    }
}

#[test]
fn a_folder_is_reported_in_order_and_a_bad_file_stops_nothing() {
    let folder = tempdir().unwrap();
    for (name, content) in
        [("a.koat", "(RULES"), ("b.KOAT", COUNTDOWN), ("c.koat", ""), ("ci.yml", "on: push"), ("d.koat", COUNTDOWN)]
    {
        fs::write(folder.path().join(name), content).unwrap();
    }
    let report = run_in(folder.path(), "analyze . missing.c --jobs 3");
    expect![[r#"
        ./b.KOAT:3: f is O(x)
          cost <= max(0, x)
            3 | loop at f  O(x)  iterations <= max(0, x)

        ./d.koat:3: f is O(x)
          cost <= max(0, x)
            3 | loop at f  O(x)  iterations <= max(0, x)

        2 functions in 5 files: 2 bounded; 3 files failed
        error: ./a.koat:1:7: expected a rule, or `)` to close `RULES`, but the file ends here
          1 | (RULES
            |       ^
        error: ./c.koat: the input is empty
        error: missing.c: cannot be read: there is no such file
        exit status: 2
    "#]]
    .assert_eq(&report);
    assert_eq!(report, run_in(folder.path(), "analyze . missing.c --jobs 1"));
}

#[test]
fn a_file_means_the_same_however_it_was_saved() {
    let folder = tempdir().unwrap();
    for (example, comment) in [
        ("c-examples/triangle.koat", "#"),
        ("tests/formats/countdown.ari", ";"),
        ("tests/formats/counter.smt2", ";"),
        ("c-examples/linear_search.c", "//"),
        ("tests/c/without_debug_information.ll", ";"),
    ] {
        let text = format!("{comment} café\n{}", fs::read_to_string(root().join(example)).unwrap());
        let ending = example.rsplit('.').next().unwrap();
        let functions = |name: &str, bytes: &[u8]| {
            fs::write(folder.path().join(name), bytes).unwrap();
            let output = loopbound().current_dir(&folder).args(["analyze", "--format", "json"]).arg(name).output();
            let report: Value = serde_json::from_slice(&output.unwrap().stdout).unwrap();
            assert!(report["functions"][0]["upper"].is_object(), "{report}");
            report["functions"].clone()
        };
        let clean = functions(&format!("clean.{ending}"), text.as_bytes());
        for bytes in [
            format!("\u{feff}{text}").into_bytes(),
            format!("\u{feff}{}", text.replace('\n', "\r\n")).encode_utf16().flat_map(u16::to_le_bytes).collect(),
            text.trim_end().replace(' ', "\t").chars().map(|character| character as u8).collect(),
        ] {
            assert_eq!(functions(&format!("-my é.{}", ending.to_uppercase()), &bytes), clean, "{example}");
        }
    }
}

#[test]
fn damaged_bitcode_costs_no_other_file_its_result() {
    let folder = tempdir().unwrap();
    let mut clang = Command::new(loopbound_frontend::unstable::clang().unwrap());
    clang.current_dir(root()).args("-g -c -emit-llvm -o - c-examples/linear_search.c".split(' '));
    let bitcode = clang.output().unwrap().stdout;
    for (index, place) in (40..bitcode.len()).step_by(bitcode.len() / 12).enumerate() {
        let mut damaged = bitcode.clone();
        damaged[place] ^= 0x10;
        fs::write(folder.path().join(format!("damaged{index}.bc")), damaged).unwrap();
    }
    fs::write(folder.path().join("whole.bc"), bitcode).unwrap();
    let report = run_in(folder.path(), "analyze .");
    assert!(report.contains("find is O(n)") && report.contains("is damaged"), "{report}");
    assert!(!report.contains("internal error") && report.ends_with("exit status: 2\n"), "{report}");
}

#[test]
fn the_reading_of_samples_is_chosen_and_named() {
    let system = |second: &str| {
        format!("(STARTTERM (FUNCTIONSYMBOLS f)) (RULES f(x, y) -> f(UNIFORM(-2, -1), {second}) :|: x > 0)")
    };
    for (second, flag, reading, arguments) in [
        ("y", "", "added", "(x + UNIFORM(-2, -1), y)"),
        ("y", " --samples assign", "assigned", "(0 + UNIFORM(-2, -1), y)"),
        ("0 + UNIFORM(0, 1)", "", "assigned", "(0 + UNIFORM(-2, -1), 0 + UNIFORM(0, 1))"),
        ("0 + UNIFORM(0, 1)", " --samples add", "added", "(x + UNIFORM(-2, -1), 0 + UNIFORM(0, 1))"),
    ] {
        let note = format!("note: -: a sample that is a whole argument is {reading}");
        let converted = piped(&format!("convert - --to koat{flag}"), system(second));
        assert!(converted.contains(arguments) && converted.contains(&note), "{converted}");
        let answer = piped(&format!("analyze - --format termcomp{flag}"), system(second));
        let class = if reading == "added" { "O(n^1)" } else { "O(1)" };
        assert!(answer.contains(class) && answer.contains(&note), "{answer}");
    }
    assert_eq!(piped("analyze -", system("y")).matches("note:").count(), 1);
}

#[test]
fn a_missing_clang_is_explained() {
    let mut command = loopbound();
    let report = feed(command.args(["analyze", "-"]).env("PATH", "/nowhere").env_remove("LOOPBOUND_CLANG"), b"int x;");
    assert!(report.contains("install Clang 14 to"), "{report}");
}

#[test]
fn control_characters_in_names_do_not_reach_the_terminal() {
    let system = "(format LCTRS) (fun |f\x1b[2J| Int) (entrypoint |f\x1b[2J|)";
    assert_eq!(piped("analyze -", system), "-: f\\u{1b}[2J is O(1)\n");
}

#[test]
fn deep_nesting_is_refused_within_little_memory() {
    let system = COUNTDOWN.replace("x - 1", &format!("{}x{}", "(".repeat(100_000), ")".repeat(100_000)));
    let mut shell = Command::new("sh");
    shell.args(["-c", "ulimit -v 600000 && exec \"$0\" analyze -", env!("CARGO_BIN_EXE_loopbound")]);
    let report = feed(&mut shell, system.as_bytes());
    assert!(report.starts_with("error: -:3:213: terms are nested more than 200 deep here"), "{report}");
    assert!(report.ends_with("exit status: 2\n"), "{report}");
}

#[test]
fn the_timeout_holds_while_the_input_is_stuck() {
    let mut command = loopbound();
    command.args(["terminate", "-", "--timeout", "0.1", "--format", "termcomp"]);
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let _never_closed = child.stdin.take();
    assert_eq!(transcript(child.wait_with_output().unwrap()), "MAYBE\n-\n");
}

#[test]
fn ctrl_c_prints_what_is_known() {
    let mut command = loopbound();
    command.current_dir(root()).args(["analyze", "c-examples/triangle.koat", "-", "--jobs", "1", "--timeout", "0"]);
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    let _never_closed = child.stdin.take();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
    assert!(lines.next().unwrap().ends_with("is O(n^2)"));
    // SAFETY: the child has not been waited for, so the id is still its own.
    assert_eq!(unsafe { libc::kill(child.id() as i32, libc::SIGINT) }, 0);
    assert!(lines.last().unwrap().contains("1 bounded"));
    assert_eq!(child.wait().unwrap().code(), Some(130));
}

#[test]
fn a_closed_pipe_ends_quietly() {
    for arguments in ["analyze -", "run - --trace", "convert - --to dot"] {
        let mut command = loopbound();
        command.args(arguments.split(' ')).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = command.spawn().unwrap();
        drop(child.stdout.take());
        child.stdin.take().unwrap().write_all(ENDLESS.as_bytes()).unwrap();
        assert_eq!(transcript(child.wait_with_output().unwrap()), "", "{arguments}");
    }
}

#[test]
fn a_technique_can_be_switched_off() {
    let phases = "(STARTTERM (FUNCTIONSYMBOLS f)) (RULES f(x, y) -> f(x + y, y - 1) :|: x > 0)";
    assert!(piped("terminate - --format termcomp", phases).starts_with("YES"));
    let flags =
        format!("--ranking-depth 1 --disable {}", Vec::from_iter(Technique::ALL.iter().map(|it| it.1)).join(","));
    assert!(piped(&format!("analyze - --format termcomp {flags}"), phases).starts_with("MAYBE"));
}

#[test]
fn another_property_is_refused() {
    expect![[r#"
        error: no-overflow.prp: the only property supported is termination, `CHECK( init(main()), LTL(F end) )`, not `CHECK( init(main()), LTL(G ! overflow) )`
        exit status: 2
    "#]].assert_eq(&run_in(&root().join("tests/svcomp"), "terminate width_of_long.c --property no-overflow.prp"));
}
