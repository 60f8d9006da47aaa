//! What a witness may say about a function's rules in the words of its source.

use std::collections::{BTreeMap, BTreeSet};

use loopbound_core::{FunctionId, LoopId, Position, Var};
use rustc_hash::FxHashMap;

use super::plan::Plan;
use crate::c::ir::paths::Dominators;
use crate::c::ir::{BlockId, Body, ENTRY, Op, Sign, Source, Transfer, Type, Value};

#[derive(Clone, Default)]
pub struct Landmarks {
    pub start: Landmark,
    /// In the order of `Function::loops`. `None` for a loop that is not entered by the head of its statement alone.
    pub loops: Vec<Option<Landmark>>,
    pub calls: Vec<CallPlace>,
    /// Whether it may be run by a call that no rule shows.
    pub has_unseen_callers: bool,
}

#[derive(Clone, Default)]
pub struct Landmark {
    /// The variables of the rules that hold what a variable in scope does.
    pub names: BTreeMap<Var, Name>,
    /// If there are such: the variables that decide the way on, together with the results of unknown functions.
    /// A run that comes here twice with the same values, in one call or deeper in its recursion, can do so for ever.
    pub state: Option<Vec<Var>>,
}

#[derive(Clone)]
pub struct Name {
    pub text: String,
    pub bits: u32,
    /// How the rules read it.
    pub is_signed: bool,
    /// Whether it is declared with the other sign.
    pub is_converted: bool,
}

#[derive(Clone)]
pub struct CallPlace {
    pub callee: FunctionId,
    pub position: Position,
    /// The loops around it.
    pub loops: Vec<LoopId>,
    /// The indices of the calls that may follow it before the function returns.
    pub later: Vec<usize>,
}

/// For each function, whether nothing but its inputs and free choices decide what it does.
pub fn self_contained(functions: &[Body]) -> Vec<bool> {
    let mut contained = Vec::from_iter(functions.iter().map(|body| body.hidden.is_empty()));
    loop {
        let is_open = |&id: &usize| {
            contained[id] && !(0..functions[id].blocks.len()).all(|at| is_computed(&functions[id], at, &contained))
        };
        let open = Vec::from_iter((0..functions.len()).filter(is_open));
        if open.is_empty() {
            return contained;
        }
        open.into_iter().for_each(|id| contained[id] = false);
    }
}

fn is_computed(body: &Body, block: BlockId, contained: &[bool]) -> bool {
    let is_computed = |&value: &Value| match &body[value].op {
        Op::Unknown(unknown) => unknown.exact && matches!(unknown.source, Source::UnknownFunction | Source::Other),
        &Op::Call(callee) => contained[callee],
        Op::Input(_) | Op::Phi(_) | Op::Copy | Op::Select | Op::Result(_) | Op::Constant(_) => true,
        Op::Arithmetic { .. } | Op::Divide { .. } | Op::ShiftRight(_) | Op::Bitwise(_) | Op::Compare(_) => true,
        Op::Extend(_) | Op::Truncate | Op::Linear(..) | Op::Cost { .. } | Op::Assume | Op::Suppose(_) => true,
        _ => body[value].is_demand(),
    };
    let block = &body.blocks[block];
    block.head.iter().chain(&block.nodes).all(is_computed) && !matches!(block.end.transfer, Transfer::Anywhere)
}

pub(super) fn find(
    plan: &Plan<'_>,
    variables: &FxHashMap<Value, Var>,
    loops: &FxHashMap<BlockId, LoopId>,
    contained: &[bool],
) -> Landmarks {
    let (body, flow, dominators) = (&plan.body, &plan.flow, Dominators::new(&plan.body));
    let landmark = |block: BlockId, region: Vec<BlockId>| {
        let names = plan.live[block].iter().filter_map(|&value| Some((variables[&value], name(plan, block, value)?)));
        let names = BTreeMap::from_iter(names);
        let mut used = BTreeSet::<&Value>::new();
        for block in region.iter().map(|&block| &body.blocks[block]) {
            let nodes = block.head.iter().chain(&block.nodes).filter(|&&value| !body[value].is_demand());
            used.extend(nodes.flat_map(|&value| &body[value].args).chain(&block.end.args));
        }
        let state = Vec::from_iter(plan.live[block].iter().filter(|it| used.contains(it)).map(|it| variables[it]));
        let is_all = body.hidden.is_empty() && region.iter().all(|&block| is_computed(body, block, contained));
        Landmark { state: (is_all && state.iter().all(|it| names.contains_key(it))).then_some(state), names }
    };
    let mut found = vec![None; loops.len()];
    for (id, cycle) in flow.cycles.iter().enumerate() {
        let mut ends = cycle.latches.iter().map(|&latch| &body.blocks[latch].end);
        let is_statement = ends.any(|end| end.loop_position.is_some() && end.successors[0] == cycle.head);
        let outermost = flow.around(cycle.head).last().unwrap_or(id);
        let region = flow.order.iter().copied().filter(|&block| flow.contains(outermost, block)).collect();
        found[loops[&cycle.head].index()] =
            (is_statement && dominators.is_natural(flow, id)).then(|| landmark(cycle.head, region));
    }

    let is_call = |it: &(BlockId, Value)| matches!(body[it.1].op, Op::Call(_)) && flow.is_reached(it.0);
    let sites = Vec::from_iter(body.placed().filter(is_call));
    let call = |&(block, value): &(BlockId, Value)| {
        let Op::Call(callee) = body[value].op else { return None };
        // A block ends after its call.
        let (mut is_later, mut pending) = (vec![false; body.blocks.len()], vec![block]);
        while let Some(block) = pending.pop() {
            let next = body.blocks[block].end.successors.iter();
            pending.extend(next.filter(|&&next| !std::mem::replace(&mut is_later[next], true)));
        }
        Some(CallPlace {
            callee: FunctionId::new(callee),
            // The place of a copy is not in this function, and is shared with other copies.
            position: if body.blocks[block].inlined.is_some() { Position::default() } else { body[value].position },
            loops: flow.around(block).map(|cycle| loops[&flow.cycles[cycle].head]).collect(),
            later: (0..sites.len()).filter(|&index| is_later[sites[index].0]).collect(),
        })
    };
    let calls = sites.iter().filter_map(call).collect();
    Landmarks { start: landmark(ENTRY, flow.order.clone()), loops: found, calls, has_unseen_callers: false }
}

/// The variable that holds a value at the start of a block. That of its label is preferred.
fn name(plan: &Plan<'_>, block: BlockId, value: Value) -> Option<Name> {
    let (body, own) = (&plan.body, plan.signs[value.index()]);
    let Type::Int(bits) = body[value].ty else { return None };
    let holders = body.blocks[block].nodes.iter().filter_map(|&node| match (&body[node].op, &body[node].args[..]) {
        (Op::Named(text, sign), &[held]) if held == body.original(value) && body[held].ty == body[value].ty => {
            Some((text, *sign))
        }
        _ => None,
    });
    let (text, sign) = holders.min_by_key(|it| body[value].label.as_ref().is_none_or(|label| label.name != *it.0))?;
    Some(Name { text: text.to_string(), bits, is_signed: own == Sign::Signed, is_converted: own != sign })
}
