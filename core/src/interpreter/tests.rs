use super::*;
use crate::arithmetic::{Atom, Bound};
use crate::program::{Call, Position, Successors, Target, Update};

fn run_on(function: &Function, inputs: &[i64], options: &RunOptions) -> Run {
    let program = Program { functions: vec![function.clone()], entry: None };
    let inputs: Vec<Int> = inputs.iter().map(|&value| value.into()).collect();
    run(&program, FunctionId::new(0), &inputs, options, &mut |_| {})
}

/// One location with an input x and a rule to itself under `x > 0`.
fn while_positive(next: impl Fn(&Poly) -> Poly) -> Function {
    let mut function = Function::new("f");
    let (x, head) = (function.add_input("x"), function.add_location("head"));
    let update = Update::from([(x, next(&Poly::var(x)))]);
    let mut rule = Rule::new(head, vec![Atom::positive(&Poly::var(x))], head, update);
    rule.back_edge = Some(function.add_loop(Position::default(), head, None));
    function.rules.push(rule);
    function
}

#[test]
fn costs_are_read_before_the_update() {
    let mut function = while_positive(|x| x.plus(-1));
    function.rules[0].cost = Bound::positive_part(&Poly::var(Var::state(0)));
    let run = run_on(&function, &[4], &RunOptions { most_steps: 4, ..RunOptions::default() });
    assert_eq!((run.ending, run.steps, run.cost, run.iterations), (Ending::Stopped, 4, 10.into(), vec![vec![4]]));
}

#[test]
fn division_constraints_are_solved() {
    let half = Poly::var(Var::temporary(0));
    let mut function = while_positive(|_| half.clone());
    function.add_temporary("half", None);
    let (x, double) = (Poly::var(Var::state(0)), &half + &half);
    function.rules[0].guard.extend([Atom::at_least(&x, &double), Atom::at_least(&double.plus(1), &x)]);
    assert_eq!(run_on(&function, &[1 << 40], &RunOptions::default()).steps, 41);
}

#[test]
fn limits_end_endless_runs() {
    let options = RunOptions { most_steps: 100, most_bits: 64, ..RunOptions::default() };
    assert_eq!(run_on(&while_positive(|x| x.plus(1)), &[1], &options).ending, Ending::StepLimit);
    assert_eq!(run_on(&while_positive(|x| x * x), &[2], &options).ending, Ending::SizeLimit);
}

#[test]
fn every_target_runs() {
    let mut function = while_positive(|x| x.plus(-1));
    let target: Target = function.rules[0].targets()[0].clone();
    function.rules[0].successors = Successors::All(vec![target.clone(), target]);
    assert_eq!(run_on(&function, &[10], &RunOptions::default()).steps, 1023);
}

#[test]
fn deep_recursion_returns_its_result() {
    let mut function = Function::new("sum");
    let (n, result) = (function.add_input("n"), function.add_temporary("result", None));
    let (start, exit) = (function.add_location("start"), function.add_location("exit"));
    (function.exit, function.outputs) = (Some(exit), vec![n]);
    let add = Update::from([(n, Poly::var(n) + Poly::var(result))]);
    let mut recursive = Rule::new(start, vec![Atom::positive(&Poly::var(n))], exit, add);
    recursive.call =
        Some(Call { callee: FunctionId::new(0), arguments: vec![Poly::var(n).plus(-1)], results: vec![result] });
    function.rules = vec![recursive, Rule::new(start, Vec::new(), exit, Update::new())];
    let run = run_on(&function, &[100_000], &RunOptions::default());
    assert_eq!((run.ending, run.values), (Ending::Returned, vec![5_000_050_000i64.into()]));

    function.rules.pop();
    assert_eq!(run_on(&function, &[3], &RunOptions::default()).ending, Ending::Stopped);
}

#[test]
fn a_seed_fixes_the_run() {
    let mut function = while_positive(|x| x.plus(-1));
    function.rules.extend(while_positive(|x| x.plus(-5)).rules);
    let steps =
        |seed| run_on(&function, &[100], &RunOptions { seed, random_rules: true, ..RunOptions::default() }).steps;
    let lengths: BTreeSet<u64> = (0..40).map(steps).collect();
    assert_eq!((lengths.first(), lengths.last()), (Some(&20), Some(&100)));
    assert!(lengths.len() > 2);
    assert_eq!(lengths, (0..40).map(steps).collect());
}
