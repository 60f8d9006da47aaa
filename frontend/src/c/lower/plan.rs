//! Decides which blocks become locations, which values they hold, and which sign each value is read with.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashMap;

use super::Signature;
use super::range::Range;
use crate::c::ir::flow::{self, Flow};
use crate::c::ir::{Assumption, BOOL, BlockId, Body, Demand, ENTRY, Op, Sign, Topic, Type, Value, wording};

/// A block is cut after this many operations with several cases, at the next assignment or at twice as many.
const CASES_PER_BLOCK: usize = 3;
/// A rule runs through at most this many blocks where ways meet and part again. Each multiplies the rules.
const JOINS_PER_RULE: usize = 1;

pub struct Plan<'a> {
    pub body: Body,
    pub flow: Flow,
    pub signatures: &'a [Signature],
    pub unbounded: bool,
    pub is_location: Vec<bool>,
    /// For each location the values that may be used later, in ascending order.
    pub live: Vec<Vec<Value>>,
    pub signs: Vec<Sign>,
    pub uses: Vec<u32>,
    /// Whether a value decides if a loop is left.
    pub deciding: Vec<bool>,
    /// For each `Op::Unchanged`, what makes it a copy.
    pub unchanged: FxHashMap<Value, Assumption>,
}

impl<'a> Plan<'a> {
    pub fn new(mut body: Body, signatures: &'a [Signature], unbounded: bool) -> Plan<'a> {
        let cut = cut_blocks(&mut body);
        let flow = Flow::new(&body);
        let is_location = locations(&body, &flow, cut);
        let mut uses = vec![0; body.nodes.len()];
        let operands = body.placed().filter(|it| !body[it.1].is_demand()).flat_map(|(_, value)| &body[value].args);
        operands.chain(body.blocks.iter().flat_map(|block| &block.end.args)).for_each(|arg| uses[arg.index()] += 1);
        let (live, signs) = (live_values(&body, &flow, &is_location), signs(&body, &flow, signatures));
        let (unchanged, deciding) = (unchanged(&body, &flow), flow::deciding_exits(&body, &flow));
        Plan { body, flow, signatures, unbounded, is_location, live, signs, uses, deciding, unchanged }
    }

    /// The numbers that a value may be when it is read with a sign.
    pub fn type_range(&self, value: Value, sign: Sign) -> Range {
        match self.body[value].ty {
            Type::Int(bits) if bits == 1 || !self.unbounded => Range::of_machine_type(bits, sign),
            _ => Range::ALL,
        }
    }

    /// The numbers that a value may be when nothing is known of it.
    pub fn arbitrary_range(&self, value: Value) -> Range {
        let sign = self.signs[value.index()];
        let range = self.type_range(value, sign);
        if sign == Sign::Unsigned { range.meet(&Range::at_least(0)) } else { range }
    }
}

fn has_cases(op: &Op) -> bool {
    matches!(
        op,
        Op::Select
            | Op::Divide { .. }
            | Op::Compare(_)
            | Op::Truncate
            | Op::Character
            | Op::Suffix { .. }
            | Op::Arithmetic { wraps: true, .. }
    ) || matches!(op, Op::Unknown(unknown) if unknown.usual.is_some())
}

/// Ends a block after each sample, after each call and its results, and where its cases would multiply.
/// Returns the first of the new blocks.
fn cut_blocks(body: &mut Body) -> BlockId {
    let count = body.blocks.len();
    for block in 0..count {
        let mut nodes = std::mem::take(&mut body.blocks[block].nodes);
        let index_of: FxHashMap<Value, usize> = nodes.iter().copied().zip(0..).collect();
        nodes.sort_by_key(|&value| match body[value].op {
            Op::Result(_) => (index_of[&body[value].args[0]], true),
            _ => (index_of[&value], false),
        });
        let (mut cuts, mut cases, mut is_in_call) = (Vec::new(), 0, false);
        for (index, &value) in nodes.iter().enumerate() {
            let next = nodes[index + 1..].iter().find(|&&next| !body[next].is_demand()).map(|&next| &body[next].op);
            cases += usize::from(has_cases(&body[value].op));
            is_in_call |= matches!(body[value].op, Op::Call(_));
            let room = if body[value].label.is_some() { CASES_PER_BLOCK } else { 2 * CASES_PER_BLOCK };
            let is_full = matches!(body[value].op, Op::Sample(_)) || (cases >= room && next.is_some());
            if if is_in_call { !matches!(next, Some(Op::Result(_))) } else { is_full } {
                cuts.push(index + 1);
                (cases, is_in_call) = (0, false);
            }
        }
        body.blocks[block].nodes = nodes;
        cuts.into_iter().rev().for_each(|index| _ = flow::split(body, block, index));
    }
    count
}

/// The blocks from `cut` on are locations in any case.
fn locations(body: &Body, flow: &Flow, cut: BlockId) -> Vec<bool> {
    let (mut is_location, mut joins) = (vec![false; body.blocks.len()], vec![0; body.blocks.len()]);
    for &block in &flow.order {
        let (from, branches) = (&flow.predecessors[block], body.blocks[block].end.successors.len() > 1);
        let passed = from.iter().map(|&from| joins[from]).max().unwrap_or(0) + usize::from(from.len() > 1 && branches);
        is_location[block] = block >= cut || passed > JOINS_PER_RULE || needs_location(body, flow, block);
        joins[block] = if is_location[block] { 0 } else { passed };
    }
    is_location
}

/// Whether rules must end at a block. They run through the others.
fn needs_location(body: &Body, flow: &Flow, id: BlockId) -> bool {
    let block = &body.blocks[id];
    let ops = || block.nodes.iter().filter(|&&value| !body[value].is_demand()).map(|&value| &body[value].op);
    if id == ENTRY || flow.headed_by(id).is_some() || ops().any(|op| matches!(op, Op::Call(_))) {
        return true;
    }
    let (is_join, branches) = (flow.predecessors[id].len() > 1, block.end.successors.len() > 1);
    // Where the arms of `&&` or `?:` meet, each arm knows which way the branch goes.
    let is_decided = |&phi: &Value| body[phi].args.iter().any(|&arg| body.as_constant(arg).is_some());
    if is_join && ops().count() <= 3 && branches && matches!(&block.head[..], [phi] if is_decided(phi)) {
        let is_pure = |op: &Op| matches!(op, Op::Compare(_) | Op::Extend(_) | Op::Bitwise(_) | Op::Copy);
        let follows_location = |&from: &BlockId| body.blocks[from].head.is_empty() || flow.headed_by(from).is_some();
        return !(ops().all(is_pure) && flow.predecessors[id].iter().all(follows_location));
    }
    match is_join {
        true => branches || ops().next().is_some(),
        false => {
            let from = flow.predecessors[id][0];
            let is_straight =
                body.blocks[from].end.successors.len() == 1 && (from == ENTRY || flow.headed_by(from).is_some());
            (branches && !is_straight) || ops().filter(|op| has_cases(op)).count() > 1
        }
    }
}

fn live_values(body: &Body, flow: &Flow, is_location: &[bool]) -> Vec<Vec<Value>> {
    let mut defined_in = vec![None; body.nodes.len()];
    let mut used_in: Vec<Vec<BlockId>> = vec![Vec::new(); body.nodes.len()];
    for (block, value) in body.placed() {
        defined_in[value.index()] = Some(block);
        // The range of an index is not worth a variable.
        let is_optional = matches!(body[value].op, Op::ExactIf(Demand::Within { .. }) | Op::Named(..));
        for (index, arg) in body[value].args.iter().enumerate().filter(|_| !is_optional) {
            used_in[arg.index()].push(if let Op::Phi(blocks) = &body[value].op { blocks[index] } else { block });
        }
    }
    for (id, block) in body.blocks.iter().enumerate() {
        block.end.args.iter().for_each(|arg| used_in[arg.index()].push(id));
    }
    let mut live: Vec<Vec<Value>> = vec![Vec::new(); body.blocks.len()];
    let mut marked = vec![None; body.blocks.len()];
    for (mut pending, value) in used_in.into_iter().zip((0..).map(Value)) {
        let Some(home) = defined_in[value.index()] else { continue };
        if matches!(body[value].op, Op::Phi(_) | Op::Input(_)) && is_location[home] {
            live[home].push(value);
        }
        while let Some(block) = pending.pop() {
            if block != home && marked[block].replace(value) != Some(value) {
                live[block].extend(is_location[block].then_some(value));
                pending.extend(&flow.predecessors[block]);
            }
        }
    }
    live
}

/// A value without a declared type takes the sign that its operation or its operands suggest. Any choice is sound.
fn signs(body: &Body, flow: &Flow, signatures: &[Signature]) -> Vec<Sign> {
    let mut signs = vec![Sign::Signed; body.nodes.len()];
    let unplaced = body.inputs.iter().map(|input| &input.1);
    let blocks = flow.order.iter().map(|&block| &body.blocks[block]);
    for &value in unplaced.chain(blocks.flat_map(|block| block.head.iter().chain(&block.nodes))) {
        let node = &body[value];
        let inherited =
            |operands: &[Value]| operands.iter().map(|operand| signs[operand.index()]).max().unwrap_or(Sign::Signed);
        signs[value.index()] = match (&node.op, node.sign, node.args.first().map(|&arg| &body[arg].op)) {
            _ if node.ty == BOOL => Sign::Unsigned,
            (&Op::Result(index), _, Some(&Op::Call(callee))) => signatures[callee].results[index],
            (_, Some(sign), _) => sign,
            _ if node.ty == Type::Number => Sign::Signed,
            (&(Op::Divide { sign, .. } | Op::ShiftRight(sign) | Op::Fit(sign) | Op::Extend(Some(sign))), ..) => sign,
            (Op::Select, ..) => inherited(&node.args[1..]),
            (Op::Arithmetic { wraps: false, .. } | Op::DivideExactly | Op::Unknown(_), ..) => Sign::Signed,
            _ => inherited(&node.args),
        };
    }
    signs
}

/// One assumption covers all that may write to one cell in one loop.
fn unchanged(body: &Body, flow: &Flow) -> FxHashMap<Value, Assumption> {
    let mut groups = BTreeMap::<_, (BTreeSet<&str>, Vec<Value>)>::new();
    for (block, value) in body.placed() {
        if let Op::Unchanged { cell, writer } = &body[value].op {
            let group = groups.entry((cell, flow.innermost[block])).or_default();
            group.0.insert(writer);
            group.1.push(value);
        }
    }
    let mut assumptions = FxHashMap::default();
    for ((cell, _), (writers, values)) in groups {
        let writers = wording::any_of(&writers.into_iter().collect::<Vec<_>>());
        let assumption = Topic::Memory.saying(format!("{cell} is not changed by {writers}"));
        let assumption = values.iter().fold(assumption, |it, &value| it.at(body[value].position.line));
        assumptions.extend(values.into_iter().map(|value| (value, assumption.clone())));
    }
    assumptions
}
