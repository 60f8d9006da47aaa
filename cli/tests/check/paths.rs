//! Generated files, symbolic links, changed headers, and the places and identities in SARIF.

use super::*;

const GRAMMAR: &str = "%{
int yylex(void), size;
void yyerror(const char *);
void early(int n) {
  for (int i = 0; i < n; i++)
    for (int j = 0; j < n; j++) {} // loopbound: ignore
}
%}
%%
start: 'a' { $$ = 1; for (int i = 0, n = size; i < n; i++) for (int j = 0; j < n; j++) {} };
%%
void late(int n) {
  for (int i = 0; i < n; i++)
    for (int j = 0; j < n; j++) {}
}
";

#[test]
fn findings_in_a_parser_point_at_the_grammar() {
    let project = Project::new(&[("src/parse.y", GRAMMAR), ("out/.keep", "")]);
    project.succeed("bison -o out/parse.c src/parse.y");
    let report = project.json("--warn no-bound");
    let found = brief(&report);
    let in_grammar =
        Vec::from_iter(found.iter().filter(|it| it.starts_with("src/parse.y") && it.contains("order-limit")));
    assert_eq!(in_grammar.last().unwrap().as_str(), "src/parse.y:14 order-limit O(n^2)");
    assert!(!found.iter().any(|it| it.starts_with("src/parse.y:6") || it.contains("unused")), "{found:?}");
    project.succeed("loopbound check --write-baseline");
    assert!(project.read("loopbound-baseline.json").contains("src/parse.y"));
}

#[test]
fn one_function_may_have_lines_of_two_files() {
    let action = "for (int i = 0; i < n; i++) for (int j = 0; j < n; j++) {}";
    let scanner = format!("void scan(int n) {{\n#line 2 \"gen/scan.l\"\n{action}\n#line 5 \"gen/scan.c\"\n}}\n");
    let project = Project::new(&[("gen/scan.c", &scanner), ("gen/scan.l", &format!("%%\n\"for\"  {action}\n"))]);
    let place = || ["file", "line", "column"].map(|field| project.json("")["findings"][0][field].to_string()).join(":");
    assert_eq!(place(), "\"gen/scan.l\":2:36");
    project.write("gen/scan.l", "%%\n");
    assert_eq!(place(), "\"gen/scan.c\":3:29");
    fs::remove_file(project.root().join("gen/scan.l")).unwrap();
    assert_eq!(place(), "\"gen/scan.c\":3:29");
}

#[test]
fn a_link_is_compiled_where_it_is_and_reported_where_it_leads() {
    let source = format!("#include \"size.h\"\n{}", QUADRATIC.replace("j < n", "j < SIZE"));
    let project = Project::new(&[("shared/a.c", &source), ("board/size.h", "#define SIZE n\n")]);
    project.link("board/b.c", "../shared/a.c");
    project.describe("gcc -c board/b.c");
    for arguments in ["board", "board/b.c", "-p .", "-p . board", "-p . shared/a.c"] {
        assert_eq!(project.findings(arguments), ["shared/a.c:4 order-limit O(n^2)"], "{arguments}");
    }
    assert_eq!(project.run("loopbound cc --strict gcc -c board/b.c").status, 1);
    assert!(!project.root().join("b.o").exists());
}

#[test]
fn a_header_stands_for_the_files_that_include_it() {
    let user = format!("#include \"outer.h\"\n{}", QUADRATIC.replace("j < n", "j < SIZE"));
    let other = QUADRATIC.replace("work", "other");
    let files = [("a.c", &user[..]), ("b.c", &other), ("broken.c", "{"), ("outer.h", "#include \"inc/size.h\"\n")];
    let project = Project::new(&files);
    for has_settings in [false, true] {
        if has_settings {
            project.write("loopbound.toml", "");
        }
        project.write("inc/size.h", "#define SIZE n\n");
        for _cached in 0..2 {
            assert_eq!(project.findings("inc/size.h"), ["a.c:4 order-limit O(n^2)"]);
        }
        for damage in ["#define SIZE )\n", "#include \"gone.h\"\n"] {
            project.write("inc/size.h", damage);
            let report = project.json("inc/size.h");
            assert_eq!(Vec::from_iter(report["failures"].as_array().unwrap().iter().map(|it| &it["file"])), ["a.c"]);
        }
    }
}

impl Project {
    /// Each result's URI, column and fingerprint.
    fn alerts(&self, folder: &str, arguments: &str) -> Vec<(String, u64, String)> {
        let mut command = self.command(&format!("loopbound check --format sarif {arguments}"));
        let log: Value = Outcome::of(command.current_dir(self.root().join(folder))).out.parse().unwrap();
        let alert = |result: &Value| {
            let place = &result["locations"][0]["physicalLocation"];
            let uri = place["artifactLocation"]["uri"].as_str().unwrap().into();
            (uri, place["region"]["startColumn"].as_u64().unwrap(), result["partialFingerprints"].to_string())
        };
        log["runs"][0]["results"].as_array().unwrap().iter().map(alert).collect()
    }
}

#[test]
fn sarif_is_the_same_from_anywhere_in_the_repository() {
    let twice = QUADRATIC.replace("{}\n", "{}\n  for (int i = 0; i < n; i++) for (int j = 0; j < i; j++) {}\n");
    let project = Project::new(&[("one/a.c", &twice), ("two/a.c", &twice), (".git/HEAD", ""), ("build/.keep", "")]);
    project.write("two/.git", "gitdir: ../.git/modules/two\n");
    let whole = project.alerts("", "");
    assert_eq!(Vec::from_iter(whole.iter().map(|it| &it.0[..])), ["one/a.c", "one/a.c", "two/a.c", "two/a.c"]);
    assert_eq!(std::collections::BTreeSet::from_iter(whole.iter().map(|it| &it.2)).len(), 4);
    assert_eq!([project.alerts("one", ""), project.alerts("two", "")].concat(), whole);
    assert_eq!(project.alerts("build", ".."), whole);
    project.write("one/a.c", twice.replacen("{\n", "{\n  for (int k = 0; k < n; k++) {}\n", 1));
    project.write("report.json", project.json("").to_string());
    assert_eq!(project.alerts("build", "--merge ../report.json"), whole);
}

#[test]
fn sarif_counts_characters_in_every_encoding() {
    let line = |comment: &[u8]| [b"/*", comment, b"*/", QUADRATIC.replace('\n', "").as_bytes()].concat();
    let plain = Project::new(&[]);
    plain.write("a.c", line(b""));
    let start = plain.alerts("", "")[0].1;
    let marked = ["\u{feff}".as_bytes(), &line(b"")].concat();
    for (bytes, added) in [(line(b"\xe4\xf6"), 2), (line("ä".repeat(900).as_bytes()), 900), (marked, 0)] {
        plain.write("a.c", bytes);
        assert_eq!(plain.alerts("", "")[0].1, start + added);
    }
}
