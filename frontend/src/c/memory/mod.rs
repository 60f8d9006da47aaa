//! Replaces every load by the value that the memory holds, as far as aliasing lets that be known.
//!
//! A cell is an address expression and a type. Its value is found like that of a variable: each store to the same
//! address defines it, each write that may overlap it makes it unknown, and where the address itself is computed it has
//! a first value that nothing is known of. If that is the function's entry, the value is an input.

mod address;
mod carried;
mod cells;
pub mod choices;
mod effects;
pub mod exactness;
mod first;
mod held;
pub mod interface;
mod objects;
mod scans;
pub mod walkers;

use rustc_hash::FxHashMap;

pub use self::address::Address;
use self::cells::Cells;
pub use self::cells::source_of_write;
pub use self::effects::{Effects, Writes, effects};
use self::first::FirstValues;
pub use self::first::ReadFrom;
use self::interface::Interface;
pub use self::objects::origins;
pub use self::scans::CHARACTER;
use super::ir::ssa::Editor;
use super::ir::{Access, Body, Comparison, Content, Environment, Op, Sign, Type, Unknown, Value, wording};

/// Each round reads through one more level of pointers or copies of structs.
const MAX_ROUNDS: usize = 8;

pub struct Context<'a> {
    pub environment: &'a Environment,
    pub effects: &'a [Effects],
    pub interfaces: &'a [Interface],
    /// Whether the globals have their initial values at the entry.
    pub is_first: bool,
    pub is_recursive: bool,
    /// Whether the sizes are followed that only a proof needs.
    pub is_thorough: bool,
    /// The nodes from here on fetch what a callee might read. No run need make those accesses.
    pub real_nodes: usize,
}

pub fn promote(body: &mut Body, context: &Context<'_>) -> ReadFrom {
    let scans = {
        let mut editor = Editor::new(body);
        name_accesses(&mut editor, context.environment);
        scans::find(&editor, context)
    };
    let mut first = FirstValues::default();
    for round in 1..=MAX_ROUNDS {
        let editor = Editor::new(body);
        let nodes = editor.in_order();
        let loads: Vec<Value> =
            nodes.iter().copied().filter(|&node| matches!(editor.body[node].op, Op::Load(_))).collect();
        if loads.is_empty() {
            break;
        }
        let mut cells = Cells::new(editor, &nodes, &scans, context, &mut first);
        // Pointers come first, since it depends on them which stores reach an integer.
        let ready: Vec<Value> = loads.iter().copied().filter(|&load| cells.is_address_known(load)).collect();
        let pointers: Vec<Value> =
            ready.iter().copied().filter(|&load| cells.editor.body[load].ty == Type::Pointer).collect();
        for load in if pointers.is_empty() || round + 1 >= MAX_ROUNDS { ready } else { pointers } {
            cells.resolve(load, scans.get(&load).copied());
        }
        cells.finish_carrying();
        cells.editor.finish();
        choices::resume(body, round + 2 >= MAX_ROUNDS);
    }
    for (_, load) in body.placed().collect::<Vec<_>>() {
        if matches!(body[load].op, Op::Load(_)) {
            let unknown = Unknown::new(wording::text(body, load), "memory behind a long chain of pointers", false);
            (body[load].op, body[load].args) = (unknown.into_op(), Vec::new());
        }
    }
    first.read_from(body)
}

/// Labels loads and writes with the cells that they access, while the addresses still look as in the source.
pub fn name_accesses(editor: &mut Editor<'_>, environment: &Environment) {
    let (nodes, types) = (editor.in_order(), &environment.types);
    let body = &mut *editor.body;
    let mut used_as = FxHashMap::default();
    for &user in nodes.iter().rev() {
        let sign = match body[user].op {
            Op::Compare(Comparison::Less(sign) | Comparison::AtMost(sign)) => Some(sign),
            Op::Divide { sign, .. } | Op::ShiftRight(sign) | Op::Extend(Some(sign)) => Some(sign),
            Op::Arithmetic { wraps: false, .. } => Some(Sign::Signed),
            _ => body[user].sign,
        };
        used_as.extend(body[user].args.iter().filter_map(|&arg| Some((arg, sign?))));
    }
    for value in nodes {
        let content = match body[value].op {
            Op::Store(Access { content: Content::StringLength, .. }) => continue,
            Op::Load(Access { content, .. }) | Op::Store(Access { content, .. }) => content,
            Op::Overwrite { .. } | Op::CopyMemory { .. } if body[value].label.is_some() => continue,
            Op::Overwrite { .. } | Op::CopyMemory { .. } | Op::Declare => Content::Scalar { ty: Type::Other, bytes: 0 },
            _ => continue,
        };
        let sign = body[value].sign.or(used_as.get(&value).copied()).filter(|_| matches!(content.ty(), Type::Int(_)));
        let label = wording::accessed(body, types, body[value].args[0], content, sign);
        body[value].sign = sign;
        body[value].set_label(Some(label), types);
    }
}

type Scans = FxHashMap<Value, scans::Scan>;
