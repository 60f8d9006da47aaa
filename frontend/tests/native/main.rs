//! Tests the C front end and the analysis against the machine.
//!
//! Random programs are compiled with counters and run. Runs with undefined behaviour are left out. Of the others:
//! - none may exceed an unconditional bound, be it the function's, a loop's or that for one entry of a loop;
//! - none may exceed the bounds found when its inputs are given as constants, which are far tighter;
//! - each must cost exactly as much as the transition system's run, if that takes only exact rules.
//!
//! `LOOPBOUND_CASES` and `LOOPBOUND_SEED` choose other programs.

mod generator;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

use fastrand::Rng;
use loopbound_core::interpreter::{self, Ending, RunOptions};
use loopbound_core::{
    Bound, Function, FunctionId, FunctionResult, Int, Options, Poly, Program, Rational, Rule, Update, Upper, analyze,
};
use loopbound_frontend::{LoadOptions, load};

const RUNS_OF_EACH: usize = 8;
const PINNED_RUNS_OF_EACH: usize = 2;
/// In the order of `ENTER` in `counters.h`.
const RECORDED: [&str; 10] = ["a", "b", "c", "x", "y", "z", "i", "j", "k", "g"];

type Values = BTreeMap<&'static str, Int>;

#[derive(Default)]
struct NativeRun {
    arguments: Vec<String>,
    inputs: Values,
    has_returned: bool,
    cost: i64,
    rounds: BTreeMap<u32, i64>,
    /// The line of a loop, its rounds and the values with which it was entered.
    entries: Vec<(u32, i64, Values)>,
}

/// How many comparisons of each kind were made.
#[derive(Default, Debug)]
struct Tally {
    runs: usize,
    bounds: usize,
    entries: usize,
    pinned: usize,
    exact: usize,
}

#[test]
fn no_native_run_exceeds_its_bound() {
    let setting = |name: &str| std::env::var(name).ok().map(|value| value.parse::<u64>().expect("a natural number"));
    let first = setting("LOOPBOUND_SEED").unwrap_or(0);
    let (mut tally, mut faults) = (Tally::default(), Vec::new());
    for seed in first..first + setting("LOOPBOUND_CASES").unwrap_or(12) {
        let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("native_{seed}.c"));
        match check(seed, &path, &mut tally) {
            Ok(()) => std::fs::remove_file(&path).unwrap(),
            Err(fault) => {
                eprintln!("{}: {fault}", path.display());
                faults.push(seed);
            }
        }
    }
    eprintln!("{tally:?}");
    assert!(faults.is_empty(), "the programs of these seeds fail: {faults:?}");
    assert!(
        setting("LOOPBOUND_CASES").is_some()
            || [tally.bounds, tally.pinned, tally.exact].iter().all(|&count| count > 0)
    );
}

fn check(seed: u64, path: &Path, tally: &mut Tally) -> Result<(), String> {
    let generated = generator::program(seed);
    std::fs::write(path, &generated.source).unwrap();
    let executable = compile(path);
    let mut random = Rng::with_seed(seed);
    let runs: Vec<NativeRun> =
        (0..RUNS_OF_EACH).filter_map(|_| run(&executable, generated.input_types, &mut random)).collect();
    std::fs::remove_file(executable).unwrap();

    let program =
        load(path, generated.source.as_bytes(), &LoadOptions::default()).map_err(|error| error.to_string())?.program;
    let id = FunctionId::new(program.functions.iter().position(|function| function.name == "f").unwrap());
    let (function, results) = (&program.functions[id.index()], analysed(&program, id));
    for (index, run) in runs.iter().enumerate() {
        let blame = |fault: String| format!("{fault}, with the arguments {:?}", run.arguments);
        tally.runs += 1;
        tally.bounds += check_bounds(function, &results[&id], run).map_err(blame)?;
        for (other, result) in &results {
            tally.entries += check_entries(&program.functions[other.index()], result, run).map_err(blame)?;
        }
        let inputs = function.inputs.iter().map(|input| run.inputs.get(function.name_of(*input)).cloned());
        let Some(inputs) = inputs.collect::<Option<Vec<Int>>>() else { continue };
        tally.exact += check_exactness(&program, id, &inputs, run).map_err(blame)?;
        if index < PINNED_RUNS_OF_EACH {
            let pinned = pinned(&program, id, &inputs);
            let checked = check_bounds(&pinned.functions[id.index()], &analysed(&pinned, id)[&id], run);
            tally.pinned += checked.map_err(|fault| blame(format!("with constant inputs, {fault}")))?;
        }
    }
    Ok(())
}

fn compile(path: &Path) -> PathBuf {
    let executable = path.with_extension("run");
    let mut clang = Command::new(std::env::var_os("LOOPBOUND_CLANG").unwrap_or_else(|| "clang-19".into()));
    clang.args(["-w", "-fsanitize=undefined", "-fsanitize-trap=undefined", "-include"]);
    clang.arg(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/native/counters.h")).arg(path).arg("-o").arg(&executable);
    assert!(clang.status().expect("Clang runs").success(), "{} does not compile", path.display());
    executable
}

/// Returns `None` if the run has undefined behaviour.
fn run(executable: &Path, types: [(u32, bool); 4], random: &mut Rng) -> Option<NativeRun> {
    let mut native = NativeRun::default();
    for (name, (bits, is_signed)) in ["a", "b", "c", "g"].into_iter().zip(types) {
        let number = match random.u8(..10) {
            0 => (1i64 << [7, 8, 15, 16, 31, 32][random.usize(..6)]) + random.i64(-3..3),
            1 => random.i64(-9..0),
            _ => random.i64(0..20),
        };
        let (spare, wide) = (128 - bits, i128::from(number) << (128 - bits));
        native.inputs.insert(name, if is_signed { Int::from(wide >> spare) } else { Int::from(wide as u128 >> spare) });
        native.arguments.push(number.to_string());
    }
    let (cells, second, text) =
        ([random.i32(-3..12), random.i32(-3..12)], random.usize(..2), &"loopband"[random.usize(..9)..]);
    native.arguments.extend([cells[0].to_string(), cells[1].to_string(), second.to_string(), text.into()]);
    let character = i32::from(text.bytes().next().unwrap_or(0));
    let known = [("*p", cells[0]), ("*q", cells[second]), ("strlen(s)", text.len() as i32), ("*s", character)];
    native.inputs.extend(known.map(|(name, value)| (name, Int::from(value))));

    let output =
        Command::new(executable).args(&native.arguments).output().ok().filter(|output| output.status.success())?;
    for line in String::from_utf8(output.stdout).unwrap().lines() {
        match line.split(' ').collect::<Vec<_>>()[..] {
            ["loop", at, rounds] => _ = native.rounds.insert(at.parse().unwrap(), rounds.parse().unwrap()),
            ["entry", at, rounds, ref values @ ..] => {
                let values = RECORDED.into_iter().zip(values.iter().map(|value| value.parse().unwrap())).collect();
                native.entries.push((at.parse().unwrap(), rounds.parse().unwrap(), values));
            }
            [ending, cost] => (native.has_returned, native.cost) = (ending == "returned", cost.parse().unwrap()),
            _ => panic!("the counters printed {line}"),
        }
    }
    Some(native)
}

fn analysed(program: &Program, id: FunctionId) -> BTreeMap<FunctionId, FunctionResult> {
    let mut options = Options::default();
    (options.only, options.deadline) = (Some(id), Some(Instant::now() + Duration::from_secs(1)));
    analyze(program, &options).into_iter().map(|result| (result.function, result)).collect()
}

/// Returns how many comparisons were made: none if the bound is conditional or names a value that is not known.
fn compare(
    function: &Function,
    upper: Option<&Upper>,
    values: &Values,
    count: i64,
    what: &str,
) -> Result<usize, String> {
    let Some(Upper { bound, .. }) = upper.filter(|upper| upper.assuming.is_empty()) else { return Ok(0) };
    if !bound.variables().into_iter().all(|variable| values.contains_key(function.name_of(variable))) {
        return Ok(0);
    }
    match bound.evaluate(&|variable| values[function.name_of(variable)].clone()) {
        Some(most) if most < Rational::from(count) => Err(format!(
            "{what} is {count}, above {} = {most}",
            bound.display(&|variable| function.quoted_name(variable))
        )),
        _ => Ok(1),
    }
}

fn check_bounds(function: &Function, result: &FunctionResult, run: &NativeRun) -> Result<usize, String> {
    let mut compared = compare(function, result.upper.as_ref(), &run.inputs, run.cost, "the cost")?;
    for (own, found) in function.loops.iter().zip(&result.loops).filter(|(own, _)| own.callee.is_none()) {
        let (line, rounds) = (own.position.line, run.rounds.get(&own.position.line).copied().unwrap_or(0));
        compared += compare(function, found.upper.as_ref(), &run.inputs, rounds, &format!("the count of loop {line}"))?;
    }
    Ok(compared)
}

fn check_entries(function: &Function, result: &FunctionResult, run: &NativeRun) -> Result<usize, String> {
    let mut compared = 0;
    for (own, found) in function.loops.iter().zip(&result.loops).filter(|(own, _)| own.callee.is_none()) {
        for (line, rounds, values) in run.entries.iter().filter(|entry| entry.0 == own.position.line) {
            compared +=
                compare(function, found.per_entry.as_ref(), values, *rounds, &format!("one entry of loop {line}"))?;
        }
    }
    Ok(compared)
}

fn check_exactness(program: &Program, id: FunctionId, inputs: &[Int], native: &NativeRun) -> Result<usize, String> {
    if !native.has_returned || native.cost > 2000 {
        return Ok(0);
    }
    let mut options = RunOptions::default();
    (options.most_steps, options.random_rules) = (100_000, true);
    let run = interpreter::run(program, id, inputs, &options, &mut |_| {});
    // A run may stop at a rule that is not exact, having chosen a value blindly.
    let is_blind = |rule: &Rule| rule.source == run.location && !rule.exact;
    if !run.exact
        || run.ending == Ending::Undecided
        || program.functions[run.function.index()].rules.iter().any(is_blind)
    {
        return Ok(0);
    } else if run.ending != Ending::Returned || run.cost != Rational::from(native.cost) {
        return Err(format!("the cost is {}, but exact rules cost {} ({:?})", native.cost, run.cost, run.ending));
    }
    Ok(1)
}

/// The program in which a function sets its inputs to constants before anything else.
fn pinned(program: &Program, id: FunctionId, inputs: &[Int]) -> Program {
    let mut program = program.clone();
    let function = &mut program.functions[id.index()];
    let values: Update = function.inputs.iter().copied().zip(inputs.iter().cloned().map(Poly::constant)).collect();
    let mut rule = Rule::new(function.add_location("pinned"), Vec::new(), function.start, values);
    (rule.cost, function.start) = (Bound::ZERO, rule.source);
    function.rules.push(rule);
    program
}
