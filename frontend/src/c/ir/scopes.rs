//! Notes which value each variable in scope holds at a loop's head and at a function's start.
//!
//! Labels cannot tell: they say where a value has come from, and a name may since be hidden or stand for another value.

use std::collections::{BTreeMap, BTreeSet};

use loopbound_core::Position;

use super::flow::Flow;
use super::{Access, BlockId, Body, ENTRY, Label, Module, Node, Op, Type, Value};

/// The blocks of the source, by numbers that are unique in the module.
#[derive(Clone, Debug, Default)]
pub struct Scopes {
    /// Each local's slot, with the block that declares it and its scope. Blocks are numbered in the source's order.
    pub variables: Vec<(Value, BlockId, usize)>,
    /// The scopes around each loop statement, from the inside out.
    pub loops: BTreeMap<Position, Vec<usize>>,
}

/// Puts an `Op::Named` at those places for each integer variable. It must run while locals are still in memory.
pub fn name_values(module: &mut Module) {
    let (globals, types) = (&module.environment.globals, &module.environment.types);
    // A load with another aliasing tag would read another cell.
    let mut global_accesses = BTreeMap::new();
    for body in &module.functions {
        let direct = accesses(body).into_iter();
        global_accesses.extend(direct.filter_map(|(at, access)| Some((global_at(body, at)?, access))));
    }
    for body in &mut module.functions {
        let (own, flow) = (accesses(body), Flow::new(body));
        let statics = globals.iter().filter(|global| global.owner.as_ref() == Some(&body.name));
        // The debug information does not say in which block a static variable is declared.
        let statics = BTreeSet::from_iter(statics.map(|global| global.label.name.clone()));
        let heads = flow.cycles.iter().filter_map(|cycle| {
            let ends = cycle.latches.iter().map(|&latch| &body.blocks[latch].end);
            let position = ends.filter(|end| end.successors[0] == cycle.head).find_map(|end| end.loop_position)?;
            Some((cycle.head, body.scopes.loops.get(&position)?.clone()))
        });
        for (block, around) in Vec::from_iter(heads.chain([(ENTRY, Vec::new())])) {
            let (mut hidden, mut nodes) = (statics.clone(), Vec::new());
            let mut name = |body: &mut Body, label: &Label, holder: Value, access: Option<Access>| {
                let ty = access.map_or(body[holder].ty, |access| access.content.ty());
                let is_visible = hidden.insert(label.name.clone());
                let Some(sign) = label.ty.and_then(|ty| types.sign(ty)).filter(|_| is_visible) else { return };
                let is_whole = |bits: u32| label.ty.is_some_and(|ty| 8 * types.table[ty].bytes == i64::from(bits));
                if matches!(ty, Type::Int(bits @ ..=64) if is_whole(bits)) {
                    let mut add = |op, argument, ty| body.add(Node::new(op, vec![argument], ty, Position::default()));
                    let load = access.map(|access| add(Op::Load(access), holder, ty));
                    let named = add(Op::Named(label.name.clone(), sign), load.unwrap_or(holder), Type::Other);
                    nodes.extend(load.into_iter().chain([named]));
                }
            };
            let declared = |scope| body.scopes.variables.iter().filter(move |it| it.2 == scope && it.1 < block);
            let mut locals = Vec::from_iter(around.into_iter().flat_map(declared).map(|it| it.0));
            locals.extend(body.inputs[..body.parameters].iter().map(|input| input.1).filter(|_| block == ENTRY));
            for local in locals {
                if let Some(label) = body[local].label.clone() {
                    // A struct's first member is read at the same address, but a struct has no sign.
                    name(body, &label, local, own.get(&local).copied().filter(|_| block != ENTRY));
                }
            }
            for (&global, &access) in global_accesses.iter().filter(|it| globals[*it.0].owner.is_none()) {
                // Further loads at the start would keep a small function from being copied into its callers.
                if block != ENTRY || own.keys().any(|&address| global_at(body, address) == Some(global)) {
                    let address = body.global(global, globals);
                    name(body, &globals[global].label, address, Some(access));
                }
            }
            body.blocks[block].nodes.splice(0..0, nodes);
        }
    }
}

/// Makes each name that of an original, which lives as long as any copy of it does.
pub fn skip_copies(body: &mut Body) {
    for (_, value) in body.placed().collect::<Vec<_>>() {
        if let Op::Named(..) = body[value].op {
            body[value].args[0] = body.original(body[value].args[0]);
        }
    }
}

fn global_at(body: &Body, address: Value) -> Option<usize> {
    if let Op::Global(global) = body[address].op { Some(global) } else { None }
}

/// For each address that is loaded from, how.
fn accesses(body: &Body) -> BTreeMap<Value, Access> {
    let nodes = body.placed().map(|(_, value)| &body[value]);
    nodes.filter_map(|node| if let Op::Load(access) = node.op { Some((node.args[0], access)) } else { None }).collect()
}
