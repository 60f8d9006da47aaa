//! `loopbound.toml`.

use expect_test::expect;

use super::*;

#[test]
fn limits_go_by_path_and_the_last_match_wins() {
    let project = Project::new(&[]);
    for (index, file) in ["a.c", "lax/b.c", "lax/hot/c.c", "deep/vendor/d.c"].into_iter().enumerate() {
        project.write(file, QUADRATIC.replace("work", &format!("work{index}")));
    }
    let settings = "exclude = ['vendor']\r\n[limits] # é\r\n'lax/' = 'O(n^2)'\r\n'hot' = 'O(n log n)'\r\n";
    let wide = format!("\u{feff}{settings}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [settings.into(), format!("\u{feff}{settings}").into_bytes(), wide] {
        project.write("loopbound.toml", bytes);
        assert_eq!(project.findings(""), ["a.c:3 order-limit O(n^2)", "lax/hot/c.c:3 order-limit O(n^2)"]);
    }
    assert_eq!(project.findings("--max 'O(n^2)'"), ["lax/hot/c.c:3 order-limit O(n^2)"]);
    assert_eq!(project.findings("deep/vendor/d.c"), NONE);
}

#[test]
fn a_caller_answers_for_a_callee_under_a_laxer_limit() {
    let project = Project::new(&[("lib/a.c", QUADRATIC), ("b.c", "void work(int);\nvoid once(int n) { work(n); }\n")]);
    assert_eq!(project.findings(""), ["lib/a.c:3 order-limit O(n^2)"]);
    project.write("loopbound.toml", "[limits]\nlib = 'O(n^2)'\n");
    assert_eq!(project.findings(""), ["b.c:2 order-limit O(n^2)"]);
}

#[test]
fn external_functions_cost_what_is_stated() {
    let project = Project::new(&[("a.c", CALLER)]);
    for (cost, order) in [("O(1)", None), ("O(count)", Some("O(n^2)")), ("O(log(count))", Some("O(n*log(n))"))] {
        project.write("loopbound.toml", format!("[costs]\n'work(count)' = '{cost}'\n"));
        assert_eq!(project.findings(""), Vec::from_iter(order.map(|order| format!("a.c:4 order-limit {order}"))));
    }
}

#[test]
fn mistakes_are_located_and_explained() {
    let project = Project::new(&[("a.c", LINEAR)]);
    let mistakes = [
        "\nexcludes = []",
        "colour = 1",
        "max = 'n squared'",
        "max = 2",
        "max = O(n)",
        "version = 2",
        "exclude = ['[']",
        "[rules]\nnobound = 'deny'",
        "[rules]\nno-bound = 'warning'",
        "[limits]\nmax = 'O(n)'",
        "[costs]\n'f(a)' = 'O(b)'",
        "baseline = 'gone.json'",
    ];
    let refusal = |settings: &str| {
        project.write("loopbound.toml", settings);
        project.refusal("") + "\n"
    };
    expect![[r#"
        loopbound.toml:2:1: unknown key `excludes`; did you mean `exclude`?
        loopbound.toml:1:1: unknown key `colour`; there are `version`, `max`, `database`, `sources`, `flags`, `exclude`, `baseline`, `limits`, `rules`, `costs`
        loopbound.toml:1:7: `n squared` is not an order; write O(1), O(n), O(n*log(n)), O(n^2) or the like
        loopbound.toml:1:7: expected text in quotes
        loopbound.toml:1:7: string values must be quoted, expected literal string
        loopbound.toml:1:11: this loopbound reads only `version = 1`
        loopbound.toml:1:12: `[` is not a pattern such as `vendor` or `src/*.c`
        loopbound.toml:2:1: unknown rule `nobound`; did you mean `no-bound`?
        loopbound.toml:2:12: unknown level `warning`; did you mean `warn`?
        loopbound.toml:2:1: `max` must stand before the first table
        loopbound.toml:2:10: `b` is not among the parameters, as `n` is in "f(list, n)"
        gone.json: there is no such baseline; --write-baseline makes it
    "#]].assert_eq(&String::from_iter(mistakes.map(refusal)));
}
