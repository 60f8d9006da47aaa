//! Writes a body without memory and pointers as a transition system.
//!
//! The paths from each location are executed with an interval for every live value, until those intervals are stable.
//! The rules of the last execution cover every reachable state. The intervals only leave out cases that cannot occur,
//! so they take nothing from the exactness of the rules that remain.

mod arithmetic;
mod cases;
mod dead_code;
mod emit;
pub mod landmarks;
mod nodes;
mod outdated;
mod path;
mod plan;
mod range;
mod sampling;
mod wrapping;

use std::collections::BTreeSet;

use loopbound_core::{Atom, Function, Poly};

pub use self::dead_code::remove_dead_code;
use self::landmarks::Landmarks;
use self::path::{Choices, Destination, Draft, Path, Temporaries};
use self::plan::Plan;
use self::range::Range;
use super::ir::{BOOL, BlockId, Body, ENTRY, Op, Sign, Type, Value};
use crate::{Error, LoadOptions};

/// At the head of a loop, the ranges of its phis are widened from the first of these changes on, and all from the second.
const WIDEN_AFTER: [usize; 2] = [1, 12];

/// The signs with which a function takes its inputs and gives its results.
pub struct Signature {
    inputs: Vec<Sign>,
    results: Vec<Sign>,
    is_called: bool,
    /// Whether it is part of a whole program, whose calls alone give it its inputs.
    is_inner: bool,
}

pub fn signatures(functions: &[Body], has_main: bool) -> Vec<Signature> {
    let called: BTreeSet<usize> = functions.iter().flat_map(Body::callees).collect();
    let signature = |(id, body): (usize, &Body)| {
        let sign = |ty, sign: Option<Sign>| if ty == BOOL { Sign::Unsigned } else { sign.unwrap_or(Sign::Signed) };
        Signature {
            inputs: body.inputs.iter().map(|&(_, value)| sign(body[value].ty, body[value].sign)).collect(),
            results: body.results.iter().map(|&(ty, own)| sign(ty, Some(own))).collect(),
            is_called: called.contains(&id),
            is_inner: has_main && called.contains(&id),
        }
    };
    functions.iter().enumerate().map(signature).collect()
}

/// The landmarks are found only if `contained` is given, from `landmarks::self_contained`.
pub fn function(
    mut body: Body,
    id: usize,
    signatures: &[Signature],
    contained: Option<&[bool]>,
    options: &LoadOptions,
) -> Result<(Function, Landmarks), Error> {
    body.results.iter_mut().zip(&signatures[id].results).for_each(|(result, &sign)| result.1 = sign);
    // The inputs are all that a run starts with; the other values in the entry's head are computed.
    let (inputs, computed) = body.blocks[ENTRY].head.iter().partition(|&&value| matches!(body[value].op, Op::Input(_)));
    body.blocks[ENTRY].head = inputs;
    body.blocks[ENTRY].nodes.splice(0..0, computed);

    cases::merge(&mut body);
    let plan = Plan::new(body, signatures, options.unbounded);
    let mut states: Vec<Option<Vec<Range>>> = vec![None; plan.body.blocks.len()];
    let mut changes = vec![0; states.len()];
    let mut drafts: Vec<Vec<Draft>> = states.iter().map(|_| Vec::new()).collect();
    let mut temporaries = Temporaries::default();
    let input_range = |value: Value| match plan.body[value].ty {
        // In a call, nothing keeps such an unsigned number from being negative.
        Type::Int(2..) if plan.unbounded && signatures[id].is_inner => Range::ALL,
        _ => plan.arbitrary_range(value),
    };
    states[ENTRY] = Some(plan.live[ENTRY].iter().map(|&value| input_range(value)).collect());
    let mut pending = BTreeSet::from([(0, ENTRY)]);
    while let Some((_, block)) = pending.pop_first() {
        options.check_time()?;
        let state = states[block].clone().unwrap_or_default();
        let mut choices = Choices::default();
        drafts[block].clear();
        loop {
            if let Some((draft, ranges)) = Path::new(&plan, block, &state, &mut choices, &mut temporaries).run() {
                if let Destination::Block(target) = draft.destination {
                    let widenings = if draft.is_back_edge { changes[target] + 1 } else { 0 };
                    if absorb(&plan, target, &mut states[target], ranges, widenings) {
                        changes[target] += usize::from(draft.is_back_edge);
                        pending.insert((plan.flow.rank(target), target));
                    }
                }
                drafts[block].push(draft);
            }
            if !choices.advance() {
                break;
            }
        }
    }

    let mut possible = Vec::new();
    for &value in &plan.live[ENTRY] {
        let (input, mut guard, mut limits) = (Poly::var(path::variable(value)), Vec::new(), Vec::new());
        path::state_range(&mut guard, &mut limits, &input, &input_range(value));
        // A caller's signed argument is a mathematical number, which no limit may hold up.
        if signatures[id].is_called && plan.signs[value.index()] == Sign::Signed {
            possible.append(&mut limits);
        }
        for draft in &mut drafts[ENTRY] {
            draft.guard.extend(guard.iter().cloned());
            draft.limits.extend(limits.iter().cloned());
        }
    }
    for &(value, least, most) in &plan.body.possible_inputs {
        let input = Poly::var(path::variable(value));
        possible.extend([input.plus(-least), (-&input).plus(most)].map(Atom::non_negative));
    }
    Ok(emit::function(&plan, drafts, &possible, &temporaries, contained))
}

/// Makes a location's ranges cover those of a path into it, and tells whether they have changed.
fn absorb(
    plan: &Plan<'_>,
    block: BlockId,
    state: &mut Option<Vec<Range>>,
    ranges: Vec<Range>,
    widenings: usize,
) -> bool {
    let Some(state) = state else {
        *state = Some(ranges);
        return true;
    };
    let mut changed = false;
    for ((known, range), &value) in state.iter_mut().zip(ranges).zip(&plan.live[block]) {
        if !range.is_within(known) {
            let joined = known.join(&range);
            let widens = widenings >= WIDEN_AFTER[usize::from(!plan.body.blocks[block].head.contains(&value))];
            *known = if widens {
                known.widened(&joined, &plan.type_range(value, plan.signs[value.index()]))
            } else {
                joined
            };
            changed = true;
        }
    }
    changed
}
