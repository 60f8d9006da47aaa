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
        ("f(x) -> 0.5:g(x)", "2:9: the probabilities of this rule add up to `1/2`, not to 1"),
        ("f(x) -> x^-1:g(x) :+: 0.5:g(x)", "2:9: the probabilities of this rule do not add up to 1"),
        ("f(x) -> 1.5:g(x) :+: -0.5:g(x)", "2:22: the probability `-1/2` is negative"),
        ("f(x) -> [1/0]:g(x)", "2:11: this divides by zero"),
        ("f(x) -> g(x) :+: 0.5:g(x)", "2:14: expected a rule, or `)` to close `RULES`, found `:+:`; every branch"),
        ("f(x) -> 0.5:g(x) :+: g(x)", "2:22: expected a probability and `:` before `g`"),
        ("f(x) -> 1:Com_2(g(x), g(x))", "2:11: a probabilistic branch has one target"),
        ("f(x) -> g(0.5)", "2:11: expected a term, found `0.5`; only a probability"),
        ("f(x) -> g(UNIFORM(x, x - 1))", "2:11: UNIFORM(a, b) needs a <= b"),
        ("f(x) -> g(GEOMETRIC(0))", "2:11: GEOMETRIC(p) needs 0 < p <= 1"),
        ("f(x) -> g(BERNOULLI([3/2]))", "2:11: BERNOULLI(p) needs 0 <= p <= 1"),
        ("f(x) -> g(BERNOULLI(x))", "2:21: the probability in a sample must be a number"),
        ("f(x) -> g(BINOMIAL(-1, 0.5))", "2:11: BINOMIAL(n, p) needs n >= 0"),
        ("f(x) -> g(HYPERGEOMETRIC(5, 6, 1))", "2:11: HYPERGEOMETRIC(N, K, n) needs"),
        ("f(x) -> g(HYPERGEOMETRIC(x, 1, 1))", "2:11: HYPERGEOMETRIC(N, K, n) needs a number N"),
        ("f(x) -> g(UNIFORM(1))", "2:20: expected `,` and the sample's next parameter"),
        ("f(x) -> g(UNIFORM(0, UNIFORM(1, 2)))", "2:22: `UNIFORM` draws a sample, which may stand only"),
        ("f(x) -> g(x) :|: BERNOULLI(0.5) > 0", "2:18: `BERNOULLI` draws a sample, which may stand only"),
        ("f(x) -> g(2^x)", "2:11: an exponent must be a number"),
        ("f(x) -> g(x^-1)", "2:11: an exponent must be between 0 and 1000"),
    ] {
        assert!(error(rules).starts_with(expected), "{rules}: {}", error(rules));
    }
}

#[test]
fn probabilities_are_exact() {
    let rules = normal("f(x) -> 0.10:g(x) :+: [1/3]:f(x - 1) :+: 1 - 0.1 - 3^-1:Com_1(g(0)) [x > 0]");
    assert_eq!(rules[1], "f_2(x) -> [1/10]:g(x) :+: [1/3]:f_2(x - 1) :+: [17/30]:g(0) :|: x >= 1");
    assert_eq!(
        normal("f(x) -> .25:g(x) :+: 1-.25:g(x + BERNOULLI(.5))"),
        normal("f(x) -> 0.25:g(x) :+: 0.75:g(x + BERNOULLI(0.5))")
    );
    let rules = normal("f(n) -> n^-1:g(0) :+: 1-n^-1:g(1)");
    assert_eq!(rules, ["f(n) -> (1)/(n):g(0) :+: (n - 1)/(n):g(1) :|: n >= 1"]);
}

#[test]
fn samples_are_added_only_if_all_are_whole_arguments() {
    assert_eq!(normal("f(x) -> g(UNIFORM(0, 1))"), ["f(x) -> Com_1(g(x + UNIFORM(0, 1)))"]);
    assert_eq!(normal("f(x) -> g(0 + UNIFORM(0, 1))"), ["f(x) -> Com_1(g(0 + UNIFORM(0, 1)))"]);
    let rules = normal("f(x, y) -> g(BERNOULLI(0.5), y + BINOMIAL(x, 1))");
    assert_eq!(rules, ["f(x, y) -> Com_1(g(0 + BERNOULLI([1/2]), y + BINOMIAL(x, 1))) :|: x >= 0"]);
}

#[test]
fn a_sample_that_is_used_twice_is_printed_once() {
    let rules = normal("f(x) -> g((x + GEOMETRIC(0.5))^2)");
    assert_eq!(rules.concat().matches("GEOMETRIC").count(), 1, "{rules:?}");
    assert_eq!(normal(&rules.join(" ")).concat().matches("GEOMETRIC").count(), 1);
}

#[test]
fn a_size_goal_names_a_variable() {
    let file = |name: &str| format!("(GOAL EXPECTEDSIZE {name}) (STARTTERM (FUNCTIONSYMBOLS f)) (RULES f(x) -> g(x))");
    assert!(printed(&file("x")).starts_with("(GOAL EXPECTEDSIZE x)"));
    assert!(read(&file("y")).unwrap_err().to_string().starts_with("1:20: `y` is no argument"));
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
