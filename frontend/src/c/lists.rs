//! Bounds the walks along linked lists and down trees.
//!
//! If a list has no cycle and does not grow, some number of links can be followed from each pointer, and following one
//! lowers that number. `pointers` computes it; this module finds the links and assumes that it never falls below 0.

use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::FxHashMap;

use super::ir::{Base, Body, Input, Op, Topic, Type, Value};
use super::ssa::Editor;
use super::wording;

/// For pointers that were read from memory, the pointer to the object that held them.
pub type ReadFrom = FxHashMap<Value, Value>;

/// Returns the links that the loops and the recursion of the function `id` follow again and again.
pub fn bound_walks(body: &mut Body, id: usize, read_from: ReadFrom) -> ReadFrom {
    let mut links = bound_recursion(body, id, &read_from);
    links.extend(bound_loops(body, read_from));
    links
}

/// Finds the calls of the function itself that pass on, in the place of a parameter, a pointer that was read from it.
fn bound_recursion(body: &mut Body, id: usize, read_from: &ReadFrom) -> ReadFrom {
    let mut links = ReadFrom::default();
    let mut editor = Editor::new(body);
    for call in editor.in_order() {
        let is_recursive = matches!(editor.body[call].op, Op::Call(callee) if callee == id);
        for index in (0..editor.body.parameters).filter(|_| is_recursive) {
            let body = &*editor.body;
            let (argument, parameter) = (body[call].args[index], body.inputs[index].1);
            let mut read = argument;
            while matches!(body[read].op, Op::Copy | Op::Unchanged { .. }) {
                read = body[read].args[0];
            }
            let is_member =
                |input: usize| matches!(body.inputs[input].0, Input::Cell(cell) if cell.base == Base::Input(index));
            let is_link = read_from.get(&read) == Some(&parameter)
                || matches!(body[read].op, Op::Input(input) if is_member(input));
            if is_link && body[read].ty == Type::Pointer {
                links.insert(read, parameter);
                let text = format!("the list {} has no cycle", wording::text(body, parameter));
                let at = editor.after(call).previous();
                let left = editor.push(at, Op::Links, &[argument], Type::Number);
                editor.push(at, Op::Suppose(Topic::List.saying(text)), &[left], Type::Other);
            }
        }
    }
    editor.finish();
    links
}

fn bound_loops(body: &mut Body, mut read_from: ReadFrom) -> ReadFrom {
    if read_from.is_empty() {
        return read_from;
    }
    let mut graph = DiGraph::<(), ()>::new();
    body.nodes.iter().for_each(|_| _ = graph.add_node(()));
    let id = |value: Value| NodeIndex::new(value.index());
    let mut may_grow = vec![false; body.blocks.len()];
    for (block, value) in body.placed() {
        let node = &body[value];
        may_grow[block] |= match node.op {
            Op::Store(access) => access.content.ty() == Type::Pointer,
            _ => matches!(node.op, Op::Call(_) | Op::CallUnknown(_) | Op::CopyMemory { .. } | Op::Overwrite { .. }),
        };
        if node.ty == Type::Pointer {
            node.args.iter().chain(read_from.get(&value)).for_each(|&arg| _ = graph.add_edge(id(value), id(arg), ()));
        }
    }
    let mut component = vec![0; body.nodes.len()];
    for (number, members) in petgraph::algo::kosaraju_scc(&graph).into_iter().enumerate() {
        members.into_iter().for_each(|member| component[member.index()] = number);
    }
    read_from.retain(|read, holder| component[read.index()] == component[holder.index()]);

    let mut editor = Editor::new(body);
    for (read, _) in sorted(&read_from) {
        let Some(cycle) = editor.flow.innermost[editor.after(read).block] else { continue };
        let head = editor.flow.cycles[cycle].head;
        let is_walker = |phi: &&Value| component.get(phi.index()) == Some(&component[read.index()]);
        let Some(&walker) = editor.body.blocks[head].head.iter().find(is_walker) else { continue };
        let grows = editor.flow.order.iter().any(|&block| may_grow[block] && editor.flow.contains(cycle, block));
        let name = wording::text(editor.body, walker);
        let text = format!("the list {name} has no cycle{}", if grows { " and does not grow" } else { "" });
        for latch in editor.flow.cycles[cycle].latches.clone() {
            let Some(next) = editor.body[walker].incoming(latch) else { continue };
            let links = editor.push(editor.end_of(latch), Op::Links, &[next], Type::Number);
            editor.push(editor.end_of(latch), Op::Suppose(Topic::List.saying(&*text)), &[links], Type::Other);
        }
    }
    editor.finish();
    read_from
}

fn sorted(read_from: &ReadFrom) -> Vec<(Value, Value)> {
    let mut pairs: Vec<_> = read_from.iter().map(|(&read, &holder)| (read, holder)).collect();
    pairs.sort_unstable();
    pairs
}
