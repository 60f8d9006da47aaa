//! `--witness`, read back with a YAML parser.

#[expect(dead_code, reason = "the examples are not needed here")]
mod support;

use std::fs;
use std::path::Path;

use support::loopbound;
use tempfile::tempdir;
use yaml_rust2::{Yaml, YamlLoader};

/// A name that YAML would misread if it were not quoted.
const FILE: &str = "no: #1 é.c";

fn terminate(folder: &Path, witness: &str) -> bool {
    let arguments = ["terminate", FILE, "--data-model", "ILP32", "--witness", witness];
    loopbound().current_dir(folder).args(arguments).output().unwrap().status.success()
}

fn witness(source: &str) -> Option<Yaml> {
    let folder = tempdir().unwrap();
    fs::write(folder.path().join(FILE), source).unwrap();
    fs::write(folder.path().join("witness.yml"), "- entry_type: stale").unwrap();
    assert!(terminate(folder.path(), "witness.yml"));
    let text = fs::read_to_string(folder.path().join("witness.yml")).ok()?;
    Some(YamlLoader::load_from_str(&text).unwrap()[0][0].clone())
}

/// Each waypoint as `action type line:column constraint`.
fn waypoints(witness: Yaml) -> Vec<String> {
    assert_eq!(witness["entry_type"].as_str(), Some("violation_sequence"));
    let line = |segment: &Yaml| {
        let it = &segment["segment"][0]["waypoint"];
        let [action, kind, value] =
            [&it["action"], &it["type"], &it["constraint"]["value"]].map(|it| it.as_str().unwrap_or("-"));
        let [line, column] = ["line", "column"].map(|key| it["location"][key].as_i64().unwrap());
        format!("{action} {kind} {line}:{column} {value}")
    };
    witness["content"].as_vec().unwrap().iter().map(line).collect()
}

#[test]
fn the_metadata_names_the_task() {
    let metadata = &witness("int main(){}").unwrap()["metadata"];
    assert_eq!(metadata["format_version"].as_str(), Some("2.1"));
    assert_eq!(metadata["task"]["data_model"].as_str(), Some("ILP32"));
    assert_eq!(
        metadata["task"]["input_file_hashes"][FILE].as_str(),
        Some("7febc7bf845d25c8185cd640117a8470ebe91a4e791b6064cd594404fb67bc39")
    );
}

#[test]
fn termination_has_a_transition_invariant() {
    let witness = witness("int pick(void);\nint main() {\n  int n = pick();\n  while (n > 0) n--;\n}").unwrap();
    let invariant = &witness["content"].as_vec().unwrap().last().unwrap()["invariant"];
    assert_eq!(invariant["type"].as_str(), Some("loop_transition_invariant"));
    assert_eq!(invariant["location"]["line"].as_i64(), Some(4));
    assert!(invariant["value"].as_str().unwrap().contains("(long long)n < (long long)\\at(n, AnyPrev)"));
}

/// Each invariant as `type function line:column value`, without the casts.
fn invariants(source: &str) -> Vec<String> {
    let line = |entry: &Yaml| {
        let it = &entry["invariant"];
        let [kind, function, value] =
            [&it["type"], &it["location"]["function"], &it["value"]].map(|it| it.as_str().unwrap());
        let [line, column] = ["line", "column"].map(|key| it["location"][key].as_i64().unwrap());
        format!("{kind} {function} {line}:{column} {}", value.replace("(long long)", "").replace(", AnyPrev", ""))
    };
    witness(source).unwrap()["content"].as_vec().unwrap().iter().map(line).collect()
}

#[test]
fn a_callee_is_argued_in_its_context_at_its_physical_line() {
    let source = "#line 70\nvoid fall(int n, int step) {\n  while (n > 0) n -= step;\n}\n\
                  int pick(void);\nint main() { fall(pick(), 2); }";
    let found = invariants(source);
    assert!(found[0].starts_with("loop_invariant fall 3:3 ") && found[0].contains("step - 2 >= 0"), "{found:?}");
    assert!(found[1].starts_with("loop_transition_invariant fall 3:3 ") && !found[1].contains("!="), "{found:?}");
}

#[test]
fn a_hidden_variable_is_not_named() {
    let source = "int main() {\n  for (int i = 0; i < 10; i++)\n    for (int i = -9; i < -2; i++) {}\n}";
    let inner = Vec::from_iter(invariants(source).into_iter().filter(|it| it.contains(" 3:5 ")));
    assert!(inner.iter().all(|it| !it.contains(" i >= 0") && !it.contains("transition")), "{inner:?}");
}

#[test]
fn calls_that_may_repeat_each_other_get_no_transition_invariant() {
    let recursion = |calls| format!("int f(int n) {{\n  return n < 2 ? 1 : {calls};\n}}\nint main() {{ f(9); }}");
    let has_one =
        |calls| invariants(&recursion(calls)).iter().any(|it| it.starts_with("location_transition_invariant f 2:3"));
    assert_eq!(["f(n - 1)", "f(n - 1) + f(n - 2)"].map(has_one), [true, false]);
}

#[test]
fn a_loop_without_a_measure_never_repeats_its_state() {
    let found = invariants("int main() {\n  unsigned x = 27;\n  while (x != 1) x = x % 2 ? 3 * x + 1 : x / 2;\n}");
    assert_eq!(found.last().unwrap(), "loop_transition_invariant main 3:3 x != \\at(x)");
}

#[test]
fn the_stem_follows_the_calls_in_the_order_of_the_run() {
    let source = "int pick(void);\nint later(void) { return pick(); }\nint main() {\n  int a = pick(), b = later();\n  \
                  if (a == 4 && b == -2)\n    while (1) {}\n}";
    let expected = [
        "follow function_return 4:16 \\result == 4",
        "follow function_return 2:31 \\result == -2",
        "cycle branching 6:5 true",
    ];
    assert_eq!(waypoints(witness(source).unwrap()), expected);
}

#[test]
fn endless_recursion_cycles_through_its_call() {
    let source = "void f(int n) {\n  if (n > 0) f(n);\n}\nint main() { f(1); }";
    assert_eq!(waypoints(witness(source).unwrap()), ["cycle function_enter 2:17 -"]);
}

#[test]
fn maybe_leaves_no_witness() {
    assert_eq!(witness("double sin(double);\nint main() { for (double x = 1; x > 0.5; x = sin(x)) {} }"), None);
}

#[test]
fn another_file_is_never_overwritten() {
    let folder = tempdir().unwrap();
    fs::write(folder.path().join(FILE), "int main(){}").unwrap();
    assert!(!terminate(folder.path(), FILE));
    assert_eq!(fs::read_to_string(folder.path().join(FILE)).unwrap(), "int main(){}");
}
