//! Only what got worse is reported.

use expect_test::expect;

use super::*;

const FILE: &str = "loopbound-baseline.json";

#[test]
fn it_survives_moved_lines_new_loops_and_renamed_files() {
    let project = Project::new(&[("a.c", QUADRATIC), ("b.c", &LINEAR.replace("work", "scan"))]);
    project.succeed("loopbound check --write-baseline");
    expect![[r#"
        {
          "version": 1,
          "kinds": 1,
          "files": {
            "a.c": {
              "work": {"order": "O(n^2)", "loop 1": "O(n^2)"}
            },
            "b.c": {
              "scan": {"order": "O(n)"}
            }
          }
        }
    "#]]
    .assert_eq(&project.read(FILE));
    project.write("a.c", format!("\n\n{}", QUADRATIC.replacen("{\n", "{\n  for (int k = 0; k < n; k++) {}\n", 1)));
    assert_eq!(project.findings(""), NONE);
    fs::rename(project.root().join("a.c"), project.root().join("c.c")).unwrap();
    project.write(FILE, format!("\u{feff}{}", project.read(FILE).replace('\n', "\r\n")));
    assert!(project.succeed("loopbound check").out.contains("1 accepted by the baseline"));
    assert_eq!(project.findings("--no-baseline"), ["c.c:6 order-limit O(n^2)"]);
}

#[test]
fn what_gets_worse_is_reported() {
    let project = Project::new(&[("a.c", QUADRATIC), ("b.c", &LINEAR.replace("work", "scan"))]);
    project.succeed("loopbound check --write-baseline");
    project.write("a.c", QUADRATIC.replace("{}", "for (int k = 0; k < n; k++) {}"));
    project.write("b.c", QUADRATIC.replace("work", "scan"));
    for flags in ["", "--max 'O(n^3)'"] {
        assert_eq!(project.findings(flags), ["a.c:3 regression O(n^3)", "b.c:3 regression O(n^2)"]);
    }
    project.write("a.c", QUADRATIC.replace("{}\n", "{}\n  for (int i = 0; i < n * n; i++) {}\n"));
    assert_eq!(project.findings("a.c"), ["a.c:4 order-limit O(n^2)"]);
}

#[test]
fn a_file_that_is_not_checked_keeps_its_entries() {
    let project = Project::new(&[("a.c", QUADRATIC), ("b.c", &QUADRATIC.replace("work", "other"))]);
    project.succeed("loopbound check --write-baseline");
    let written = project.read(FILE);
    let late = project.run("loopbound check --write-baseline --timeout 0.000001 --cache-dir ../empty");
    assert!(late.status == 2 && late.errors.contains("the time ran out") && late.out.contains("could not be checked"));
    project.succeed("loopbound check --write-baseline a.c");
    assert_eq!(project.read(FILE), written);
    project.write("b.c", "");
    project.succeed("loopbound check --write-baseline");
    assert!(!project.read(FILE).contains("b.c"));
}

#[test]
fn new_kinds_of_cost_only_warn_until_an_older_baseline_is_written_again() {
    let project = Project::new(&[("a.c", APPENDING), (FILE, "{\"version\": 1, \"files\": {}}")]);
    assert_eq!(project.json("")["findings"][0]["level"], "warning");
    project.succeed("loopbound check");
    project.write("b.c", QUADRATIC);
    assert_eq!(project.run("loopbound check").status, 1);
    project.write("a.c", "");
    project.succeed("loopbound check --write-baseline");
    project.write("a.c", APPENDING);
    assert_eq!(
        (project.run("loopbound check").status, project.findings("")),
        (1, vec!["a.c:8 order-limit O(n^2)".into()])
    );
}

#[test]
fn a_damaged_or_newer_one_is_refused() {
    let project = Project::new(&[("a.c", LINEAR), (FILE, "{\"version\": 2}")]);
    assert!(project.refusal("").ends_with("this is a baseline of version 2, and this loopbound reads version 1"));
    project.write(FILE, "{\ndamage\n");
    assert!(project.refusal("").starts_with("loopbound-baseline.json:2:1: this is not a baseline"));
}

#[test]
fn a_conflict_is_named_and_writing_resolves_it() {
    let project = Project::new(&[("a.c", QUADRATIC), ("b.c", &QUADRATIC.replace("work", "theirs"))]);
    project.succeed("loopbound check --write-baseline");
    let sound = project.read("loopbound-baseline.json");
    let line = sound.lines().find(|line| line.contains("theirs")).unwrap();
    let conflict = format!("<<<<<<< HEAD\n||||||| base\nold\n=======\n{line}\n>>>>>>> topic");
    project.write("loopbound-baseline.json", sound.replace(line, &conflict));
    let advice = "a merge has left a conflict here; `loopbound check --write-baseline` replaces the file";
    assert_eq!(project.refusal(""), format!("loopbound-baseline.json:9:1: {advice}"));
    project.succeed("loopbound check --write-baseline a.c");
    assert_eq!(project.read("loopbound-baseline.json"), sound);
}
