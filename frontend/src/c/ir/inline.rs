//! Copies small callees into their callers, where their arguments and the memory around them are known.
//!
//! A callee is copied only after its own callees were, and every function has a limit on its size, so the work does not
//! grow with the depth of the call graph.

use std::collections::BTreeSet;
use std::rc::Rc;

use super::flow::{self, Flow};
use super::{Block, BlockId, Body, ENTRY, Global, Input, Label, Module, Node, Op, Terminator, Transfer, Type, Value};

/// The most nodes of a callee, and of its caller with it.
#[derive(Clone, Copy)]
struct Room {
    callee: usize,
    caller: usize,
}

const WITHOUT_LOOPS: Room = Room { callee: 60, caller: 1500 };
const WITH_LOOPS: Room = Room { callee: 100, caller: 200 };
/// Only `main` knows every argument, and a verdict on the whole program may hang on them.
const INTO_MAIN: Room = Room { callee: 1000, caller: 1500 };

/// With `only_leaves`, each loop and each call that remains stands where the source has it, and only there.
pub fn small_callees(module: &mut Module, only_leaves: bool) {
    let mains = module.mains();
    // For each function that may be copied, its size and whether it has a loop.
    let mut shapes: Vec<Option<(usize, bool)>> = vec![None; module.functions.len()];
    for group in super::call_groups(&module.functions) {
        let is_recursive = super::is_recursive(&module.functions, &group);
        for id in group {
            let mut body = std::mem::take(&mut module.functions[id]);
            let mut size = body.size();
            // Only assumptions name a copy's variables, and neither a linter nor a witness shows those.
            let taken = if module.is_for_lint || only_leaves { BTreeSet::new() } else { variable_names(&body) };
            for block in 0..body.blocks.len() {
                // From the last node to the first, since a call splits its block.
                for index in (0..body.blocks[block].nodes.len()).rev() {
                    let Op::Call(callee) = body[body.blocks[block].nodes[index]].op else { continue };
                    let Some((added, has_loops)) = shapes[callee] else { continue };
                    let room = if has_loops { WITH_LOOPS } else { WITHOUT_LOOPS };
                    let room = if mains.contains(&id) { INTO_MAIN } else { room };
                    if added <= room.callee && size + added <= room.caller {
                        size += added;
                        module.functions[callee].is_inlined = true;
                        let (callee, globals) = (&module.functions[callee], &module.environment.globals);
                        inline(&mut body, block, index, callee, globals, module.is_for_lint, &taken);
                    }
                }
            }
            let flow = flow::prune(&mut body);
            flow::remove_copies(&mut body);
            let stays = only_leaves && !(flow.cycles.is_empty() && body.callees().next().is_none());
            shapes[id] = shape(&body, &flow).filter(|_| !is_recursive && !stays && body.reallocations.is_empty());
            module.functions[id] = body;
        }
    }
}

fn shape(body: &Body, flow: &Flow) -> Option<(usize, bool)> {
    let copies_argument = body.inputs.iter().any(|input| matches!(input.0, Input::Parameter { by_value: true, .. }));
    (body.unsupported.is_none() && !copies_argument).then(|| (body.size() + flow.order.len(), !flow.cycles.is_empty()))
}

fn variable_names(body: &Body) -> BTreeSet<Rc<str>> {
    let labels =
        body.nodes.iter().filter(|node| !matches!(node.op, Op::Global(_))).filter_map(|node| node.label.as_ref());
    labels.filter(|label| label.parts.is_none()).map(|label| label.name.clone()).collect()
}

/// Writes `callee::n` for each of these variables, since `n` is another one in the caller.
fn qualified(label: Label, clashing: &BTreeSet<Rc<str>>, callee: &str) -> Label {
    if clashing.is_empty() {
        return label;
    }
    let (mut name, is_in_word) = (String::new(), |it: char| it.is_alphanumeric() || it == '_');
    for piece in label.name.split_inclusive(|it| !is_in_word(it)) {
        if clashing.contains(piece.trim_end_matches(|it| !is_in_word(it))) && !name.ends_with(['.', '>', ':']) {
            name += &format!("{callee}::");
        }
        name += piece;
    }
    Label { name: name.into(), ..label }
}

fn inline(
    body: &mut Body,
    block: BlockId,
    index: usize,
    callee: &Body,
    globals: &[Global],
    at_call: bool,
    taken: &BTreeSet<Rc<str>>,
) {
    let call = body.blocks[block].nodes[index];
    let rest = flow::split(body, block, index + 1);
    let (arguments, position) = (std::mem::take(&mut body[call].args), body[call].position);
    body[call].op = Op::Cost { exact: true };
    let first_block = body.blocks.len();
    body.blocks[block].end = Terminator::jump(first_block + ENTRY, position);

    // Lines of another file would point to the wrong place.
    let is_elsewhere = at_call || callee.file != body.file;
    let place = |own| if is_elsewhere { position } else { own };
    let mut clashing = &variable_names(callee) & taken;
    for (&argument, input) in arguments.iter().zip(&callee.inputs) {
        let name = |body: &Body, value: Value| body[value].label.as_ref().map(|label| label.name.clone());
        name(callee, input.1)
            .filter(|own| Some(own) == name(body, argument).as_ref())
            .map(|same| clashing.remove(&same));
    }
    let label = |value: Value| callee[value].label.clone().map(|label| qualified(label, &clashing, &callee.name));
    let mut copies: Vec<Option<Value>> = vec![None; callee.nodes.len()];
    let mut copy = |body: &mut Body, value: Value| {
        *copies[value.index()].get_or_insert_with(|| match callee[value].op {
            Op::Global(global) => body.global(global, globals),
            _ => {
                body.add(Node { position: place(callee[value].position), label: label(value), ..callee[value].clone() })
            }
        })
    };
    let (mut exits, mut returned) = (Vec::new(), Vec::new());
    for original in &callee.blocks {
        let inlined = original.inlined.clone().or_else(|| Some(callee.name.as_str().into()));
        let mut copied = Block { position: place(original.position), inlined, ..Block::default() };
        for &value in original.head.iter().chain(&original.nodes) {
            if matches!(callee[value].op, Op::Global(_)) {
                continue;
            }
            let new = copy(body, value);
            body[new].args = callee[value].args.iter().map(|&arg| copy(body, arg)).collect();
            match &mut body[new].op {
                Op::Phi(blocks) => blocks.iter_mut().for_each(|block| *block += first_block),
                &mut Op::Input(input) => (body[new].op, body[new].args) = (Op::Copy, vec![arguments[input]]),
                _ => {}
            }
            if matches!(body[new].op, Op::Phi(_)) { &mut copied.head } else { &mut copied.nodes }.push(new);
        }
        copied.end = Terminator { position: place(original.end.position), ..original.end.clone() };
        copied.end.loop_position = copied.end.loop_position.map(place);
        copied.end.args.iter_mut().for_each(|arg| *arg = copy(body, *arg));
        copied.end.successors.iter_mut().for_each(|block| *block += first_block);
        if matches!(copied.end.transfer, Transfer::Return) {
            exits.push(body.blocks.len());
            returned.push(copied.end.args[0]);
            copied.end = Terminator::jump(rest, copied.end.position);
        }
        body.blocks.push(copied);
    }

    let result = body.blocks[rest].nodes.first().copied().filter(|&first| body[first].args == [call]);
    if let Some(result) = result {
        let ty: Type = body[result].ty;
        let phi = body.add(Node { op: Op::Phi(exits), args: returned, ty, ..body[result].clone() });
        body.blocks[rest].head.push(phi);
        (body[result].op, body[result].args) = (Op::Copy, vec![phi]);
    }
}
