use loopbound_core::Program;

use super::{ari, smt2};
use crate::Error;

fn ari(rules: &str) -> Result<Program, Error> {
    ari::read(&format!("(format LCTRS) (theory Ints) (fun f (-> Int Int Int)) (fun g Int) (entrypoint f)\n{rules}"))
}

fn smt2(initial: &str, relation: &str) -> Result<Program, Error> {
    smt2::read(&format!(
        "(declare-sort Loc 0) (declare-const f Loc) (assert (distinct f))
(define-fun cfg_init ((pc Loc) (src Loc) (rel Bool)) Bool (and (= pc src) rel))
(define-fun init_main ((pc Loc) (x Int) (y Int)) Bool (cfg_init pc f {initial}))
(define-fun next_main ((pc Loc) (x Int) (y Int) (pc1 Loc) (x' Int) (y^post Int)) Bool (or
(cfg_trans2 pc f pc1 f {relation})))"
    ))
}

/// Each rule as `updates if guard`.
fn rules(program: Result<Program, Error>) -> Vec<String> {
    let function = &program.unwrap().functions[0];
    let name = |variable| function.name_of(variable).to_string();
    let rules = function.rules.iter().map(|rule| {
        assert!(rule.exact);
        let updates =
            rule.targets()[0].update.iter().map(|(&it, value)| format!("{} := {}", name(it), value.display(&name)));
        let guard = rule.guard.iter().map(|atom| atom.display(&name));
        format!("{} if {}", Vec::from_iter(updates).join(", "), Vec::from_iter(guard).join(", ")).trim().to_string()
    });
    rules.collect()
}

#[test]
fn equations_become_updates() {
    for (relation, expected) in [
        ("(and (= (+ x -1) x') (= y^post y) (> x 0))", "x := x - 1 if x >= 1"),
        ("(exists ((h Int)) (and (= x' (* 2 h)) (= h (+ y 1)) (<= y^post y) (>= y^post y)))", "x := 2*y + 2 if"),
        ("(and (= x' (* x y)) (= y^post x'))", "x := x*y, y := x*y if"),
        ("(and (= (+ x' y^post) x) (= (- x' y^post) (- x (* 2 y))))", "x := x - y if"),
    ] {
        assert_eq!(rules(smt2("true", relation)), [expected], "{relation}");
    }
}

#[test]
fn what_no_equation_fixes_stays_arbitrary() {
    for (relation, expected) in [
        ("true", "x := x', y := y^post if"),
        ("(and (= x' x') (= y y^post))", "x := x' if"),
        ("(and (= (* 2 x') x) (= y y^post))", "x := x' if 2*x' >= x, x >= 2*x'"),
        ("(and (= x' (* x' x)) (= y y^post))", "x := x' if x' >= x*x', x*x' >= x'"),
        ("(and (exists ((x' Int)) (= x' 0)) (= y y^post))", "x := x' if"),
    ] {
        assert_eq!(rules(smt2("true", relation)), [expected], "{relation}");
    }
    assert!(rules(smt2("true", "(and (= x' 1) (= x' 2))")).is_empty());
}

#[test]
fn an_initial_condition_is_a_free_rule() {
    let program = smt2("(> x 5)", "(and (= x x') (= y y^post))");
    assert!(program.as_ref().unwrap().functions[0].rules[0].cost.is_zero());
    assert_eq!(rules(program), ["if x >= 6", "if"]);
}

#[test]
fn ari_has_patterns_costs_and_quoted_names() {
    assert_eq!(
        rules(ari("(rule (f x x) g) ; a comment (\n(rule (g) (f |a b| (- 1)))")),
        ["if arg2 >= x, x >= arg2", "x := a b, arg2 := -1 if"]
    );
    let program = ari("(rule (f x y) (f x t) :guard (= t (+ x 1)) :cost t)").unwrap();
    let function = &program.functions[0];
    assert_eq!(function.rules[0].cost.display(&|variable| function.quoted_name(variable)), "max(0, x + 1)");
}

#[test]
fn connectives_and_bound_names_keep_their_meaning() {
    for (guard, expected) in [
        ("(distinct x 0)", &["if x <= -1", "if x >= 1"][..]),
        ("(not (or (< x 0) (> y 0)))", &["if x >= 0, y <= 0"]),
        ("(not (<= 0 x y))", &["if x <= -1", "if x >= y + 1"]),
        ("(=> (> x 0) false)", &["if x <= 0"]),
        ("(ite (> x 0) (> y 0) true)", &["if x >= 1, y >= 1", "if x <= 0"]),
        ("(let ((x y) (y x)) (> x y))", &["if y >= x + 1"]),
        ("(and (exists ((t Int)) (> t 0)) (< t 0))", &["if t >= 1, t_2 <= -1"]),
        ("(< (abs x) 3)", &["if x <= -1, x >= -2", "if x >= 0, x <= 2"]),
        ("(= y (div x (- 2)))", &["if x + 2*y >= 0, x + 2*y <= 1"]),
    ] {
        assert_eq!(rules(ari(&format!("(rule (f x y) (f x y) :guard {guard})"))), expected, "{guard}");
    }
}

#[test]
fn a_long_conjunction_needs_no_stack() {
    let guard = format!("{}true{}", "(and ".repeat(100_000), " (> x 0))".repeat(100_000));
    assert_eq!(rules(ari(&format!("(rule (f x y) (f x y) :guard {guard})"))), ["if x >= 1"]);
}

#[test]
fn a_chain_of_squares_stays_small() {
    let chain: String = (0..200).map(|index| format!("(= t{} (* t{index} (+ t{index} y)))", index + 1)).collect();
    let rules = rules(ari(&format!("(rule (f t0 y) (f t200 y) :guard (and {chain}))")));
    assert!(rules[0].len() < 500_000);
}

#[test]
fn faults_are_located() {
    let deep = format!("(rule (f x y) (f {}x{} y))", "(- ".repeat(100_000), ")".repeat(100_000));
    for (result, expected) in [
        (ari("(rule (f x y) (f x y)"), "2:1: this `(` is never closed"),
        (ari("(rule (f x y) (h x y))"), "2:15: `h` is not declared as a location with `fun`"),
        (ari("(rule (f x y) (f x))"), "2:15: `f` has 1 argument here, but 2 at line 1"),
        (ari("(rule (f x y) (f (f x y) y))"), "2:18: expected an integer term of"),
        (ari("(rule (f x y) (f 1.5 y))"), "2:18: `1.5` is not an integer"),
        (ari("(rule (f x y) (f (-) y))"), "2:18: `-` needs an operand"),
        (ari("(rule (f x y) (f (mod x y) y))"), "2:25: a divisor must be a number other than 0"),
        (ari("(rule (f x y) g :guard (not (exists ((t Int)) (> t x))))"), "2:29: this quantifies over all values"),
        (ari(&deep), "2:618: terms are nested more than 200 deep here"),
        (ari::read("(format TRS)"), "1:1: only integer transition systems are supported"),
        (smt2("true", "(> z 0)"), "5:27: `z` is not declared as an integer variable"),
        (smt2::read("(declare-const x Int)"), "1:18: expected `Loc`"),
        (smt2::read("(define-fun cfg_init ((a Loc) (b Loc) (c Bool)) Bool c)"), "1:54: this differs from the standard"),
    ] {
        let message = result.unwrap_err().to_string();
        assert!(message.starts_with(expected), "{message}");
    }
}
