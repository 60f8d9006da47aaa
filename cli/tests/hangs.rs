//! Hangs that are found by running: their reports, their findings, and reproducers that are compiled and seen to hang.

mod support;

use std::fs;
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::{Command, Output, Stdio};

use serde_json::{Value, json};
use support::{loopbound, root};
use tempfile::tempdir;

/// Ends a program with the status 77 once it has passed this many edges, so that no test depends on a clock.
const COUNTER: &str = "void _exit(int);
void __sanitizer_cov_trace_pc(void) { static long edges; if (++edges > 100000) _exit(77); }";

const RECORDS: &str = "struct view { const unsigned char *bytes; unsigned size; };
unsigned walk(const struct view *view) {
    unsigned at = 0;
    while (at < view->size && view->bytes[at] != 0) at += view->bytes[at] & 0x7f;
    return at;
}
";

fn terminate(folder: &Path, file: &str, more: &[&str]) -> Output {
    loopbound().current_dir(folder).args(["terminate", file]).args(more).output().unwrap()
}

/// Undefined behaviour traps, and so does not count as a hang.
fn assert_reproduced(name: &str, source: &str, function: &str, flags: &[&str]) {
    let folder = tempdir().unwrap();
    fs::write(folder.path().join(name), source).unwrap();
    let output = terminate(folder.path(), name, &[&["-f", function, "--reproducer", "hang.c", "--"], flags].concat());
    let text = fs::read_to_string(folder.path().join("hang.c")).unwrap_or_else(|_| panic!("{function}: {output:?}"));
    fs::write(folder.path().join("counter.c"), COUNTER).unwrap();
    let compile = |arguments: &str| {
        let mut clang = Command::new(loopbound_frontend::unstable::clang().unwrap());
        let output = clang.current_dir(folder.path()).args(arguments.split(' ')).output().unwrap();
        assert!(output.status.success(), "{text}\n{}", String::from_utf8_lossy(&output.stderr));
    };
    compile("-c hang.c -fsanitize=undefined -fsanitize-trap=undefined -fsanitize-coverage=edge,trace-pc,no-prune");
    compile("hang.o counter.c -lm -o hang");
    let status = Command::new(folder.path().join("hang")).stdin(Stdio::null()).status().unwrap();
    assert_eq!((status.code(), status.signal()), (Some(77), None), "{text}");
}

#[test]
fn reproducers_of_memory_and_streams_hang() {
    let source = fs::read_to_string(root().join("tests/c/hangs.c")).unwrap();
    for function in ["chunks", "probe", "numbers", "keyword", "creep", "drain", "interrupted", "into_no_room"] {
        assert_reproduced("hangs.c", &source, function, &[]);
    }
}

#[test]
fn reproducers_of_the_prover_hang() {
    let source = "extern int limit; int next(void); void report(const char *);
struct pair { const int step; short to; };
void stride(struct pair pair, const struct pair *other) {
    for (int i = 0; i < pair.to + limit; i += other->step - STEP) report(\"again\");
}
void ask(void) { if (next() == 5) while (next() == 7 && next() == -2) {} }
int down(unsigned n) { return n == 0 ? 0 : 1 + down(n == 9 ? n : n - 1); }
int main(void) { unsigned n = next(); while (n != 0) n -= 2; }
";
    for function in ["stride", "ask", "down", "main"] {
        assert_reproduced("prover.c", source, function, &["-DSTEP=3"]);
    }
}

#[test]
fn a_path_stays_text() {
    assert_reproduced("a \"b\" \\ é*.c", RECORDS, "walk", &["-DUNUSED=*/ no C"]);
    let folder = tempdir().unwrap();
    fs::write(folder.path().join("a\"\n#error>.c"), RECORDS).unwrap();
    let output = terminate(folder.path(), "a\"\n#error>.c", &["--reproducer", "hang.c"]);
    assert_eq!((output.status.code(), folder.path().join("hang.c").exists()), (Some(2), false));
}

#[test]
fn only_an_earlier_reproducer_is_replaced() {
    let folder = tempdir().unwrap();
    let write = |name: &str, text: &str| fs::write(folder.path().join(name), text).unwrap();
    let status = |file: &str, to: &str| terminate(folder.path(), file, &["--reproducer", to]).status.code();
    write("walk.c", RECORDS);
    write("ends.c", "int one(void) { return 1; }");
    assert_eq!(
        [status("walk.c", "ends.c"), status("walk.c", "walk.c"), status("walk.c", "hang.c")],
        [2, 2, 0].map(Some)
    );
    assert_eq!((status("ends.c", "hang.c"), folder.path().join("hang.c").exists()), (Some(0), false));
}

#[test]
fn reports_show_the_bytes() {
    let folder = tempdir().unwrap();
    fs::write(folder.path().join("walk.c"), RECORDS).unwrap();
    let text = String::from_utf8(terminate(folder.path(), "walk.c", &["--witness", "walk.yml"]).stdout).unwrap();
    assert!(text.contains("  inputs:   view->size = 1\n  bytes:    view->bytes = \"\\x80\"\n"), "{text}");
    assert!(fs::read_to_string(folder.path().join("walk.yml")).unwrap().contains("cycle"));
    let report: Value = serde_json::from_slice(&terminate(folder.path(), "walk.c", &["--format=json"]).stdout).unwrap();
    let hang = &report["functions"][0]["hang"];
    assert_eq!((&hang["inputs"], &hang["line"]), (&json!({"view->size": 1, "view->bytes[0]": 128}), &json!(4)));
}

/// The messages of `endless-loop` on a project of these files.
fn findings(sources: &[&str], more: &[&str]) -> Vec<String> {
    let folder = tempdir().unwrap();
    sources
        .iter()
        .zip(0..)
        .for_each(|(text, index)| fs::write(folder.path().join(format!("{index}.c")), text).unwrap());
    let arguments = ["check", ".", "--format=json", "--cache-dir=.cache"];
    let output = loopbound().current_dir(folder.path()).args(arguments).args(more).output().unwrap();
    let report: Value = serde_json::from_slice(&output.stdout).unwrap();
    let endless = report["findings"].as_array().unwrap().iter().filter(|it| it["rule"] == "endless-loop");
    endless.map(|it| it["message"].as_str().unwrap().into()).collect()
}

#[test]
fn check_enters_a_function_through_its_callers() {
    let caller = |test: &str| {
        let head = "struct view { const unsigned char *bytes; unsigned size; };\nunsigned walk(const struct view *);";
        format!(
            "{head}\nint first(const unsigned char *p) {{ struct view v = {{p, 1}}; return {test} ? walk(&v) : 0; }}"
        )
    };
    assert_eq!(findings(&[RECORDS], &[]), ["this loop of walk never ends for view->size = 1, view->bytes = \"\\x80\""]);
    assert_eq!(findings(&[RECORDS, &caller("*p < 128")], &[]), [""; 0]);
    let expected = ["this loop of walk never ends when first is called with p = \"\\x80\""];
    assert_eq!(findings(&[RECORDS, &caller("*p > 9")], &[]), expected);
    let shards = ["1/2", "2/2"].map(|shard| findings(&[RECORDS, &caller("*p > 9")], &["--shard", shard]));
    assert_eq!(shards.concat(), expected);
}

#[test]
fn check_trusts_what_other_functions_look_after() {
    let grow = "struct buffer { unsigned long room; };
void grow(struct buffer *b) { while (b->room < 100) b->room = b->room * 3 / 2; }\n";
    assert_eq!(findings(&[grow], &[]).len(), 1);
    assert_eq!(findings(&[&format!("{grow}void start(struct buffer *b) {{ b->room = 16; }}")], &[]), [""; 0]);
    let stepping =
        "int sum(const char *p, int n, int by) { int s = 0; for (int i = 0; i < n; i += by) s |= p[i]; return s; }";
    assert_eq!(findings(&[stepping], &[]), [""; 0]);
}

#[test]
fn check_takes_the_lists_of_two_arguments_to_be_apart() {
    let join = "struct item { struct item *next; int weight; };
int join(struct item *a, struct item *b) {
    struct item *last = a;
    while (last->next) last = last->next;
    last->next = b;
    int all = 0;
    for (; a; a = a->next) all |= a->weight;
    return all;
}";
    assert_eq!(findings(&[join], &[]), [""; 0]);
}

#[test]
fn an_input_of_a_few_bits_gets_a_value_that_it_can_hold() {
    let folder = tempdir().unwrap();
    fs::write(folder.path().join("a.c"), "void f(unsigned _BitInt(3) *p) { while ((float)p[0] != 0) {} }\n").unwrap();
    let output = terminate(folder.path(), "a.c", &["--format", "json"]);
    let report: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(report["functions"][0]["hang"]["inputs"], serde_json::json!({"p[0]": 1}));
}

#[test]
fn a_reproducer_keeps_the_bits_of_a_nan() {
    let source = "void f(float value) {
    union { float value; unsigned bits; } it = {value};
    while (it.bits == 0xffc00011) {}
}\n";
    assert_reproduced("nan.c", source, "f", &[]);
}

#[test]
fn no_reproducer_lacks_an_input_of_the_prover() {
    let folder = tempdir().unwrap();
    fs::write(folder.path().join("a.c"), "extern int table[];\nvoid f(void) { while (table[3] == 3) {} }\n").unwrap();
    let output = terminate(folder.path(), "a.c", &["--reproducer", "hang.c"]);
    assert!(String::from_utf8_lossy(&output.stdout).contains("NO, f"), "{output:?}");
    assert!(!folder.path().join("hang.c").exists());
}

#[test]
fn check_trusts_the_size_that_a_callee_allocates() {
    let table = |growth: &str| {
        format!(
            "#include <stdlib.h>
struct table {{ unsigned size; char *used; }};
static void grow(struct table *t) {{ {growth} }}
unsigned place(struct table *t) {{
    if (t->size < 3) grow(t);
    unsigned at = 0;
    while (t->used[at]) at = (at + 1) & (t->size - 1);
    return at;
}}"
        )
    };
    assert_eq!(findings(&[&table("abort();")], &[]).len(), 1);
    assert_eq!(findings(&[&table("t->used = calloc(t->size = 16, 1);")], &[]), [""; 0]);
}
