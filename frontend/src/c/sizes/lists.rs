//! Bounds the walks along linked lists and down trees.
//!
//! If a list has no cycle and does not grow, some number of links can be followed from each pointer, and following one
//! lowers that number. `pointers` computes it; this module finds the links and assumes that it never falls below 0.
//! Walks that follow different members count different links. A recursion into several children counts all nodes of the
//! tree, which its subtrees share.

use std::collections::BTreeSet;

use petgraph::graph::{DiGraph, NodeIndex};

use crate::c::ir::paths::reaches;
use crate::c::ir::source_types::Sought;
use crate::c::ir::ssa::Editor;
use crate::c::ir::{
    Assumption, Base, BlockId, Body, Environment, Input, Label, Links, Node, Op, Topic, Type, Value, wording,
};
use crate::c::memory::{Context, ReadFrom};

/// Returns the links that the loops and the recursion of the function `id` follow again and again.
pub fn bound_walks(body: &mut Body, id: usize, read_from: ReadFrom, context: &Context<'_>) -> ReadFrom {
    let mut editor = Editor::new(body);
    let mut walks = Walks { is_relinked: relinked(&editor, context), editor: &mut editor, context };
    walks.guard_calls(id);
    let mut links = walks.bound_recursion(id, &read_from);
    links.extend(walks.bound_loops(read_from));
    editor.finish();
    links
}

fn may_link(node: &Node, body: &Body, context: &Context<'_>) -> bool {
    match node.op {
        Op::Store(access) => access.may_reach_pointers(&context.environment.tags),
        Op::Call(callee) => context.effects[callee].may_write_pointers(&context.environment.tags),
        Op::Overwrite { .. } => !matches!(body[node.args[0]].op, Op::Global(it) if it == context.environment.errno),
        _ => matches!(node.op, Op::CallUnknown(_) | Op::CopyMemory { .. }),
    }
}

fn relinked(editor: &Editor<'_>, context: &Context<'_>) -> Vec<bool> {
    let body = &*editor.body;
    let mut is_relinked = vec![false; body.blocks.len()];
    let writers = body.placed().filter(|&(_, value)| may_link(&body[value], body, context));
    let mut pending: Vec<BlockId> = writers.map(|(block, _)| block).collect();
    while let Some(block) = pending.pop() {
        let successors = body.blocks[block].end.successors.iter();
        pending.extend(successors.filter(|&&next| !std::mem::replace(&mut is_relinked[next], true)));
    }
    is_relinked
}

struct Walks<'a, 'b> {
    editor: &'a mut Editor<'b>,
    context: &'a Context<'a>,
    /// For each block, whether a link may have changed before its start.
    is_relinked: Vec<bool>,
}

impl Walks<'_, '_> {
    fn may_have_grown_before(&self, node: Value) -> bool {
        let (body, at) = (&*self.editor.body, self.editor.after(node).previous());
        let links = |&earlier: &Value| may_link(&body[earlier], body, self.context);
        self.is_relinked[at.block] || body.blocks[at.block].nodes[..at.gap].iter().any(links)
    }

    fn may_follow(&self, first: Value, second: Value) -> bool {
        reaches(self.editor.body, &[self.editor.after(first).block], self.editor.after(second).block)
    }

    /// A callee takes a list as it is at the call, which need not be as it was at the entry.
    fn guard_calls(&mut self, id: usize) {
        for call in self.editor.in_order() {
            let Op::Call(callee) = self.editor.body[call].op else { continue };
            for (index, length) in self.editor.body[call].args.clone().into_iter().enumerate() {
                let body = &*self.editor.body;
                let Op::Links(links) = body[length].op else { continue };
                if callee != id && self.may_have_grown_before(call) {
                    let size = if links.is_total { "nodes" } else { "length" };
                    let cell = format!("{size}({})", wording::text(body, body[length].args[0]));
                    let writer = format!("what comes before {}()", self.context.effects[callee].name);
                    let op = Op::Unchanged { cell: cell.as_str().into(), writer: writer.into() };
                    let node = Node::new(op, vec![length], Type::Number, body[call].position);
                    let node = Node { label: Some(Label::untyped(cell)), ..node };
                    self.editor.body[call].args[index] = self.editor.insert(self.editor.after(call).previous(), node);
                }
            }
        }
    }

    /// That the links which these pointers were read from end.
    fn assumption(&self, walker: Value, reads: &[Value], links: Links, may_grow: bool) -> Assumption {
        let body = &*self.editor.body;
        let member = |&read: &Value| wording::text(body, read).rsplit("->").next().unwrap_or_default().to_owned();
        let members = Vec::from_iter(BTreeSet::from_iter(reads.iter().map(member)));
        let through = if links.is_single() { String::new() } else { format!(" through {}", members.join(" and ")) };
        let line = if matches!(body[walker].op, Op::Input(_)) { 0 } else { body[reads[0]].position.line };
        let growth = if may_grow { " and does not grow" } else { "" };
        let list = Topic::List.saying(format!("the list {}", wording::text(body, walker)));
        list.at(line).followed_by(format!("has no cycle{through}{growth}"))
    }

    /// Finds the calls of the function itself that pass on, in the place of a parameter, a pointer that was read from it.
    fn bound_recursion(&mut self, id: usize, read_from: &ReadFrom) -> ReadFrom {
        let (mut found, mut calls) = (ReadFrom::new(), self.editor.in_order());
        let body = &*self.editor.body;
        let may_grow = calls.iter().any(|&node| may_link(&body[node], body, self.context));
        calls.retain(|&call| matches!(body[call].op, Op::Call(callee) if callee == id));
        for index in 0..body.parameters {
            let (body, parameter) = (&*self.editor.body, self.editor.body.inputs[index].1);
            let step = |&call: &Value| {
                let mut read = body[call].args[index];
                while matches!(body[read].op, Op::Copy | Op::Unchanged { .. }) {
                    read = body[read].args[0];
                }
                let link = match body[read].op {
                    Op::Input(input) => match body.inputs[input].0 {
                        Input::Cell(cell) if cell.base == Base::Input(index) => Links::at(cell.offset),
                        _ => return None,
                    },
                    _ => read_from.get(&read).filter(|source| source.0 == parameter)?.1,
                };
                (body[read].ty == Type::Pointer).then_some((call, read, link))
            };
            let steps: Vec<_> = calls.iter().filter_map(step).collect();
            let mut links = steps.iter().fold(Links::default(), |all, step| all.with(step.2));
            let forks =
                steps.iter().any(|one| steps.iter().any(|other| one.2 != other.2 && self.may_follow(one.0, other.0)));
            links.is_total = forks && links != Links::ALL;
            let reads: Vec<Value> = steps.iter().map(|step| step.1).collect();
            for (call, read, link) in steps {
                found.insert(read, (parameter, link));
                let assumption = self.assumption(parameter, &reads, links, may_grow);
                let (at, argument) = (self.editor.after(call).previous(), self.editor.body[call].args[index]);
                // A subtree has fewer nodes than the tree only if the others have no fewer than none.
                for &pointer in reads.iter().filter(|_| links.is_total).chain([&argument]) {
                    let left = self.editor.push(at, Op::Links(links), &[pointer], Type::Number);
                    self.editor.push(at, Op::Suppose(assumption.clone()), &[left], Type::Other);
                }
            }
        }
        found
    }

    fn bound_loops(&mut self, mut read_from: ReadFrom) -> ReadFrom {
        let component = components(self.editor.body, &read_from);
        read_from.retain(|read, (holder, _)| component[read.index()] == component[holder.index()]);
        // A pointer to a link is read at offset 0, whichever member the link is.
        for (_, step) in self.editor.body.placed().filter(|_| !read_from.is_empty()).collect::<Vec<_>>() {
            if let Op::Offset { constant: member @ 1.., .. } = self.editor.body[step].op {
                let same = read_from.iter_mut().filter(|it| component[it.0.index()] == component[step.index()]);
                same.filter(|it| it.1.1 == Links::at(0)).for_each(|it| it.1.1 = Links::at(i64::MIN + member));
            }
        }
        for &read in read_from.keys() {
            let editor = &*self.editor;
            let Some(cycle) = editor.flow.innermost[editor.after(read).block] else { continue };
            let head = editor.flow.cycles[cycle].head;
            let is_in_walk = |value: &&Value| component.get(value.index()) == Some(&component[read.index()]);
            let Some(&walker) = editor.body.blocks[head].head.iter().find(is_in_walk) else { continue };
            if editor.body.finite_walks.contains(&walker) {
                continue;
            }
            let reads: Vec<Value> = read_from.keys().filter(is_in_walk).copied().collect();
            let links = reads.iter().fold(Links::default(), |all, read| all.with(read_from[read].1));
            let assumption = self.assumption(walker, &reads, links, self.is_relinked[head]);
            for latch in editor.flow.cycles[cycle].latches.clone() {
                let (Some(next), at) = (self.editor.body[walker].incoming(latch), self.editor.end_of(latch)) else {
                    continue;
                };
                let left = self.editor.push(at, Op::Links(links), &[next], Type::Number);
                self.editor.push(at, Op::Suppose(assumption.clone()), &[left], Type::Other);
            }
        }
        read_from
    }
}

/// Numbers the pointers, so that those which are computed or read from each other have one number.
fn components(body: &Body, read_from: &ReadFrom) -> Vec<usize> {
    if read_from.is_empty() {
        return Vec::new();
    }
    let mut graph = DiGraph::<(), ()>::new();
    body.nodes.iter().for_each(|_| _ = graph.add_node(()));
    let id = |value: Value| NodeIndex::new(value.index());
    for (_, value) in body.placed().filter(|&(_, value)| body[value].ty == Type::Pointer) {
        let sources = body[value].args.iter().chain(read_from.get(&value).map(|source| &source.0));
        sources.for_each(|&source| _ = graph.add_edge(id(value), id(source), ()));
    }
    let mut component = vec![0; body.nodes.len()];
    for (number, members) in petgraph::algo::kosaraju_scc(&graph).into_iter().enumerate() {
        members.into_iter().for_each(|member| component[member.index()] = number);
    }
    component
}

/// Where one pointer has several lengths, each names its links, as in `length(node, parent)`.
pub(super) fn name_links(body: &mut Body, environment: &Environment) {
    let (types, bytes) = (&environment.types, i64::from(environment.pointer_bits / 8));
    let measures = body.inputs.iter().filter_map(|(input, value)| match *input {
        Input::Links(pointer, links) => Some((pointer, links, *value)),
        _ => None,
    });
    let measures = Vec::from_iter(measures);
    for &(pointer, links, value) in &measures {
        let is_rival = |it: &(usize, Links, Value)| {
            it.0 == pointer && ![links, Links::ALL].contains(&it.1) && it.1.is_total == links.is_total
        };
        let member = |offset| {
            let node = types.pointee(body[body.inputs[pointer].1].label.as_ref()?.ty?)?;
            let (path, _) =
                types.select(node, Sought { offset, indices: &[], bytes, ty: Type::Pointer, sign: None })?;
            Some(format!(", {}", path.trim_start_matches('.')))
        };
        let members =
            if links == Links::ALL { Some(", any link".into()) } else { links.offsets().map(member).collect() };
        let members: Option<String> = members.filter(|_| measures.iter().any(is_rival));
        if let (Some(members), Some(label)) = (members, &mut body[value].label) {
            label.name = format!("{}{members})", label.name.strip_suffix(')').unwrap_or(&label.name)).into();
        }
    }
}
