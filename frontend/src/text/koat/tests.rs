use super::read;
use crate::text::{Notation, print};

const HEADER: &str = "(GOAL COMPLEXITY) (STARTTERM (FUNCTIONSYMBOLS f)) (VAR)";

fn printed(text: &str) -> String {
    let program = read(text).unwrap_or_else(|error| panic!("{error}"));
    print(&program, program.entry.unwrap(), Notation::Koat).unwrap()
}

/// The rules after reading and printing them.
fn normal(rules: &str) -> Vec<String> {
    let text = printed(&format!("{HEADER} (RULES {rules})"));
    text.lines().filter_map(|line| line.strip_prefix("  ")).map(String::from).collect()
}

fn error(rules: &str) -> String {
    read(&format!("{HEADER} (RULES\n{rules})")).expect_err("the text is faulty").to_string()
}

#[test]
fn guards_in_every_spelling() {
    let expected = ["f(x) -> Com_1(g(x)) :|: x >= 1 && x <= 8"];
    for guard in [":|: x > 0 && x < 9", "[ x > 0 /\\ x < 9 ]", ":|: TRUE && ((x) >= 1 && (8 >= x)) # x = 0\n"] {
        assert_eq!(normal(&format!("f(x) -> g(x) {guard}")), expected);
    }
    assert_eq!(normal("f(x) -> g(x) :|: x == 1"), normal("f(x) -> Com_1(g(x)) :|: x = 1"));
    assert_eq!(normal("f(x) -> g(x) :|: x!=3"), normal("f(x) -> g(x) :|: x < 3  f(x) -> g(x) :|: x > 3"));
    assert_eq!(normal("f(x) -> g(x) [x < 0 \\/ x > 5 && x < 7]"), normal("f(x) -> g(x) :|: x < 0 || (x > 5 && x < 7)"));
    assert!(normal("f(x) -> g(x) :|: 1 > 2").is_empty());
}

#[test]
fn terms_follow_the_usual_precedence() {
    assert_eq!(normal("f(x,y) -> g(-x^2 + y, x + -2 * y - 1 - 1)"), ["f(x, y) -> Com_1(g(y - x^2, x - 2*y - 2))"]);
    assert_eq!(normal("f(x) -> g((x + 1)**2 - 2^3^2)"), ["f(x) -> Com_1(g(x^2 + 2*x - 511))"]);
    assert_eq!(normal("f(x) -> g(99999999999999999999 + 1)"), ["f(x) -> Com_1(g(100000000000000000000))"]);
}

#[test]
fn arguments_are_positional_and_other_names_are_temporaries() {
    let rules = normal("f(a, b) -> g(b, a')  g(b, mod) -> h(mod, a)");
    assert_eq!(rules, ["f(a, b) -> Com_1(g(b, a'))", "g(a, b) -> Com_1(h(b, a_2))"]);
}

#[test]
fn patterns_become_equations() {
    assert_eq!(normal("f(x + 1, x, x) -> g(x)"), normal("f(arg1, x, arg3) -> g(x) :|: arg1 = x + 1 && arg3 = x"));
}

#[test]
fn costs() {
    assert_eq!(normal("f(x) -{x^2}> g(x)  f(x) -3> g(x)"), ["f(x) -{x^2}> Com_1(g(x))", "f(x) -{3}> Com_1(g(x))"]);
    for arrow in ["-{1,x}>", "-{x,1}>"] {
        let program = read(&format!("{HEADER} (RULES f(x) {arrow} g(x))")).unwrap();
        let rule = &program.functions[0].rules[0];
        assert!(!rule.exact);
        assert!(rule.cost.evaluate(&|_| 7.into()).unwrap() >= 7.into());
        assert!(rule.cost.evaluate(&|_| 0.into()).unwrap() >= 1.into());
    }
}

#[test]
fn only_targets_with_rules_count_as_recursion() {
    let rules = normal("f(x) -> Com_3(g(x), idle(x), g(1))  g(x) -> Com_2(idle(x), idle(2))");
    assert_eq!(rules, ["f(x) -> Com_2(g(x), g(1))", "g(x) -> Com_1(idle(x))"]);
}

#[test]
fn a_start_with_incoming_rules_is_printed_behind_a_free_rule() {
    assert_eq!(normal("f(x) -> f(x - 1)"), ["f(x) -{0}> Com_1(f_2(x))", "f_2(x) -> Com_1(f_2(x - 1))"]);
}

#[test]
fn loops_nest() {
    let text = format!("{HEADER} (RULES f -> a\na -> b\nb -> b\nb -> a\na -> c\nc -> c)");
    let function = &read(&text).unwrap().functions[0];
    let loops: Vec<_> = function.loops.iter().map(|it| (it.position.line, it.parent.map(|id| id.index()))).collect();
    assert_eq!(loops, [(2, None), (3, Some(0)), (6, None)]);
    let back_edges: Vec<_> = function.rules.iter().map(|rule| rule.back_edge.map(|id| id.index())).collect();
    assert_eq!(back_edges, [None, None, Some(1), Some(0), None, Some(2)]);
}

#[test]
fn faults_are_located_and_explained() {
    for (rules, expected) in [
        ("f(x) -> g(x / 2)", "2:13: `/` is not part of the format"),
        ("f(x) -> g(x) :|: x % 2 = 0", "2:20: `%` is not part of the format"),
        ("f(x) -> f(x, 1)", "2:9: `f` has 2 arguments here, but 1 at line 2"),
        ("f(x) -> Com_2(g(x))", "2:9: `Com_2` does not match"),
        ("f(x) -> g(2x)", "2:12: expected an operator such as `*`, found `x`"),
        ("f(x) -> g(x) :|: 0 < x < 9", "2:24: comparisons do not chain"),
        ("f(x) -> g(x) :|: x", "2:18: expected a condition"),
        ("f(é) -> g(é) :|: é > 0 ; ", "2:24: expected a rule, or `)` to close `RULES`, found `;`"),
        ("f(x) -> g(x", "2:13: expected a rule, or `)` to close `RULES`, but the file ends here"),
        ("f(x) -> g(h(x))", "2:11: `h` is called inside a term"),
        ("f(x) -> g(x) :|: h(x) > 0", "2:18: `h` is called here"),
        ("f(x) -> 0.5:g(x)", "2:9: expected a location, found `0.5`; probabilities"),
        ("f(x) -> g(2^x)", "2:11: an exponent must be a number"),
        ("f(x) -> g(x^-1)", "2:11: an exponent must be between 0 and 1000"),
    ] {
        assert!(error(rules).starts_with(expected), "{rules}: {}", error(rules));
    }
}

#[test]
fn expansion_is_limited() {
    let distinct: Vec<String> = (0..13).map(|value| format!("x != {value}")).collect();
    for (right, expected) in [
        (format!("g({}x)", "(".repeat(100_000)), "nested more than 200 deep"),
        (format!("g({}x)", "- ".repeat(100_000)), "nested more than 200 deep"),
        ("g((x^1000)^2)".into(), "degree of this term is above 1000"),
        ("g((9^1000)^1000)".into(), "more than 10000 digits"),
        ("g((a+b+c+d+e+f+g+h)^5 * (i+j+k+l+m+n+o+p)^5)".into(), "more than 100000 terms"),
        (format!("g(x) :|: {}", distinct.join(" && ")), "more than 4096 cases"),
    ] {
        let message = error(&format!("f(x) -> {right}"));
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn no_truncation_of_a_file_panics_or_passes() {
    let text = format!("{HEADER} (RETURNS (out r)) (RULES f(n, r) -{{n}}> Com_1(out(n, n * f(n - 1, é))) [n != 0])");
    assert!(read(&text).is_ok());
    for (end, _) in text.char_indices() {
        assert!(read(&text[..end]).is_err(), "{}", &text[..end]);
    }
}
