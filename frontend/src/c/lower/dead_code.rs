//! Removes the values, branches, inputs and outputs that cannot affect the cost of a run or whether it ends.

use std::collections::BTreeSet;

use crate::c::ir::flow::{self, Flow};
use crate::c::ir::liveness::Liveness;
use crate::c::ir::{Body, Demand, ENTRY, Input, Op, Terminator, Transfer, Type, Value};

pub fn remove_dead_code(functions: &mut [Body]) {
    let flows: Vec<Flow> = functions.iter().map(Flow::new).collect();
    let mut inputs: Vec<Vec<bool>> = functions.iter().map(|body| vec![false; body.inputs.len()]).collect();
    let mut outputs: Vec<Vec<bool>> = functions.iter().map(|body| vec![false; body.results.len()]).collect();
    let mut callers = vec![BTreeSet::new(); functions.len()];
    for (id, body) in functions.iter().enumerate() {
        body.callees().for_each(|callee| _ = callers[callee].insert(id));
    }
    let mut lives: Vec<Option<Liveness>> = functions.iter().map(|_| None).collect();
    let mut pending: BTreeSet<usize> = (0..functions.len()).collect();
    while let Some(id) = pending.pop_first() {
        let body = &functions[id];
        let live = Liveness::new(body, &flows[id], &|index| outputs[id][index], &|callee, index| inputs[callee][index]);
        for (_, value) in body.placed().filter(|&(_, value)| live.has(value)) {
            match (&body[value].op, body[value].args.first().map(|&arg| &body[arg].op)) {
                (&Op::Input(index), _) if !inputs[id][index] => {
                    inputs[id][index] = true;
                    pending.extend(&callers[id]);
                }
                (&Op::Result(index), Some(&Op::Call(callee))) if !outputs[callee][index] => {
                    outputs[callee][index] = true;
                    pending.insert(callee);
                }
                _ => {}
            }
        }
        lives[id] = Some(live);
    }
    // Integer parameters stay, so that a function's inputs are those that its reader expects.
    let is_parameter = |body: &Body, index: usize| {
        matches!((body.inputs[index].0, body[body.inputs[index].1].ty), (Input::Parameter { .. }, Type::Int(_)))
    };
    let kept: Vec<Vec<bool>> = (functions.iter().zip(&inputs))
        .map(|(body, used)| used.iter().enumerate().map(|(index, &used)| used || is_parameter(body, index)).collect())
        .collect();
    let usage = Usage { inputs, kept, outputs };
    for (id, (body, live)) in functions.iter_mut().zip(lives.iter().flatten()).enumerate() {
        usage.sweep(body, id, live);
    }
}

/// For each function, which inputs matter, which stay and which results are used.
struct Usage {
    inputs: Vec<Vec<bool>>,
    kept: Vec<Vec<bool>>,
    outputs: Vec<Vec<bool>>,
}

impl Usage {
    fn sweep(&self, body: &mut Body, id: usize, live: &Liveness) {
        crate::c::memory::exactness::relate_inputs(body, &self.inputs[id]);
        super::outdated::date_names(
            body,
            &Vec::from_iter(body.placed().map(|it| it.1).filter(|&value| live.has(value))),
        );
        keep_demands(body, live);
        retain(&mut body.inputs, &self.kept[id]);
        retain(&mut body.results, &self.outputs[id]);
        for (block, &branch_lives) in body.blocks.iter_mut().zip(&live.branches) {
            block.head.retain(|&value| live.has(value));
            block.nodes.retain(|&value| live.has(value) || body.nodes[value.index()].is_demand());
            if matches!(block.end.transfer, Transfer::Return) {
                retain(&mut block.end.args, &self.outputs[id]);
            } else if !branch_lives && block.end.successors.len() > 1 {
                block.end = Terminator::jump(block.end.successors[0], block.end.position);
            }
        }
        for (_, value) in body.placed().collect::<Vec<_>>() {
            match (&body[value].op, body[value].args.first().map(|&arg| &body[arg].op)) {
                (&Op::Result(index), Some(&Op::Call(callee))) => {
                    body[value].op = Op::Result(self.outputs[callee][..index].iter().filter(|&&used| used).count());
                }
                (&Op::Call(callee), _) => {
                    let zero = body.constant(0, Type::Number);
                    let args = body[value].args.iter_mut().zip(&self.inputs[callee]);
                    args.filter(|arg| !arg.1).for_each(|arg| *arg.0 = zero);
                    retain(&mut body[value].args, &self.kept[callee]);
                }
                _ => {}
            }
        }
        flow::prune(body);
        flow::remove_copies(body);
    }
}

/// Drops the demands on dead values, and moves the others out of the branches that go.
fn keep_demands(body: &mut Body, live: &Liveness) {
    let (mut moved, mut dominators) = (Vec::new(), None);
    for block in 0..body.blocks.len() {
        let mut nodes = std::mem::take(&mut body.blocks[block].nodes);
        nodes.retain(|&value| {
            let is_there = |&arg: &Value| live.has(arg) || matches!(body[arg].op, Op::Constant(_));
            let is_needed = body[value].is_demand() && body[value].args.iter().all(is_there);
            if is_needed && live.skipped[block] {
                let dominators = dominators.get_or_insert_with(|| flow::dominators(body));
                let mut before = std::iter::successors(Some(block), |&block| dominators[block]);
                moved.push((before.find(|&block| !live.skipped[block]).unwrap_or(ENTRY), value));
            }
            !body[value].is_demand() || (is_needed && !live.skipped[block])
        });
        body.blocks[block].nodes = nodes;
    }
    // An index that is checked before its access must not be held to its range before the check.
    moved.retain(|&(_, demand)| !matches!(body[demand].op, Op::ExactIf(Demand::Within { .. }) | Op::Named(..)));
    moved.into_iter().for_each(|(block, demand)| body.blocks[block].nodes.push(demand));
}

fn retain<T>(items: &mut Vec<T>, kept: &[bool]) {
    let mut kept = kept.iter();
    items.retain(|_| kept.next() == Some(&true));
}
