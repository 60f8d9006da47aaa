//! No random program has a hang together with a proof of termination, or a lower bound above an upper one. The
//! analysis stops at the first of the two, so here the searches for witnesses run on their own.

use super::generator::random_program;
use super::{listing, seeds};
use crate::arithmetic::Growth;
use crate::evidence::Audit;
use crate::options::{Goal, Options, Technique};
use crate::program::{LoopId, Program};
use crate::result::{FunctionResult, Lower, Termination, Upper};
use crate::solver::Budget;
use crate::witness::{GrowthSearch, HangSearch};

const WORK: u64 = 500_000;
const MOST_INLINED: usize = 200;

/// What the proofs alone show.
fn proved(program: &Program, goal: Goal) -> Vec<FunctionResult> {
    crate::analyze(program, &Options { goal, disabled: [Technique::NonTermination].into(), ..Options::default() })
}

fn assert_confirmed(audit: &Audit, seed: u64, program: &Program) {
    let refuted = audit.outcome().expect("it was asked for").refuted;
    assert!(refuted.is_empty(), "LOOPBOUND_SEED={seed}: Z3 refutes {refuted:?}\n{}", listing(program));
}

fn exceeds(lower: Lower, upper: &Option<Upper>) -> bool {
    upper.as_ref().filter(|upper| upper.assuming.is_empty()).is_some_and(|upper| match upper.bound.growth() {
        Growth::Polynomial { degree, .. } => lower > Lower::Polynomial(degree),
        _ => lower == Lower::Unbounded,
    })
}

#[test]
fn no_hang_contradicts_a_proof() {
    let options = Options { recheck: true, ..Options::default() };
    let hangs = |&seed: &u64| {
        let (program, audit) = (random_program(seed), Audit::new(&options));
        let entry = program.entry.expect("it has one");
        let mut search = HangSearch::new(&program, entry, MOST_INLINED, &options, &Budget::new(&options));
        let Some(finding) = search.resume(WORK, &audit) else { return false };
        assert_confirmed(&audit, seed, &program);
        for goal in [Goal::Termination, Goal::Runtime] {
            let result = &proved(&program, goal)[entry.index()];
            let is_bounded = finding.is_costly && exceeds(Lower::Unbounded, &result.upper);
            let is_refuted = result.termination == Termination::Yes || is_bounded;
            assert!(!is_refuted, "LOOPBOUND_SEED={seed}: {:?}\n{}", finding.proof, listing(&program));
        }
        true
    };
    let (cases, found) = (seeds(40).count(), seeds(40).filter(hangs).count());
    println!("{found} of {cases} programs hang");
    assert!(cases < 40 || found * 10 >= cases, "only {found} of {cases} programs have a hang to test");
}

#[test]
fn no_lower_bound_exceeds_an_upper_one() {
    let options = Options { recheck: true, ..Options::default() };
    let is_compared = |&seed: &u64| {
        let (program, audit) = (random_program(seed), Audit::new(&options));
        let entry = program.entry.expect("it has one");
        let result = &proved(&program, Goal::Runtime)[entry.index()];
        let meters = (0..result.loops.len()).map(|index| Some(LoopId::new(index))).chain([None]);
        let ceilings = meters.map(|meter| (meter, Lower::Unbounded)).collect();
        let mut search = GrowthSearch::new(&program, entry, ceilings, MOST_INLINED, &Budget::new(&options));
        search.resume(WORK, &audit);
        assert_confirmed(&audit, seed, &program);
        let found = search.found();
        for (meter, (lower, proof)) in &found {
            let upper = meter.map_or(&result.upper, |id| &result.loops[id.index()].upper);
            assert!(!exceeds(*lower, upper), "LOOPBOUND_SEED={seed}: {proof:?} above {upper:?}\n{}", listing(&program));
        }
        found.contains_key(&None) && result.upper.is_some()
    };
    let (cases, compared) = (seeds(30).count(), seeds(30).filter(is_compared).count());
    println!("{compared} of {cases} programs have both bounds");
    assert!(cases < 30 || compared * 5 >= cases, "only {compared} of {cases} programs have both bounds");
}
