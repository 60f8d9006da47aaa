//! Reads through a pointer that a loop fetches anew after each write that might have changed it.
//!
//! In `for (i = 0; i < s->head->count; i++) s->bytes[i] = 0`, each round has another `s->head` as far as aliasing can
//! tell. If the writes are assumed to leave it alone, a cell behind it is the cell behind the first. So its value is
//! that one's under those assumptions, and arbitrary without them.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashSet;

use super::address::Address;
use super::cells::Query;
use crate::c::ir::ssa::Editor;
use crate::c::ir::{Body, Node, Op, Value};

/// A pointer is not followed through more values, nor past more writes, than these.
const MOST_VERSIONS: usize = 64;
const MOST_WRITES: usize = 8;

pub struct Held {
    /// The pointer before the loop.
    first: Value,
    /// An `Op::Unchanged` for each write on the way.
    writes: Vec<Value>,
    versions: BTreeSet<Value>,
}

impl Held {
    pub fn of(editor: &Editor<'_>, pointer: Value) -> Option<Held> {
        let (body, cycle) = (&*editor.body, editor.flow.innermost[editor.after(pointer).block]?);
        let (mut pending, mut seen) = (vec![pointer], BTreeSet::new());
        let (mut firsts, mut writes) = (BTreeSet::new(), BTreeMap::new());
        while let Some(value) = pending.pop().map(|value| body.original(value)) {
            let is_inside = body.as_constant(value).is_none() && editor.flow.contains(cycle, editor.after(value).block);
            match &body[value].op {
                _ if !seen.insert(value) => {}
                _ if seen.len() > MOST_VERSIONS => return None,
                _ if !is_inside => _ = firsts.insert(value),
                // One that is still being built has no operands yet.
                Op::Phi(_) | Op::Unchanged { .. } if body[value].args.is_empty() => return None,
                Op::Unchanged { cell, writer } => {
                    writes.insert((cell, writer, body[value].position.line), value);
                    pending.push(body[value].args[0]);
                }
                Op::Phi(blocks) if blocks.len() == body[value].args.len() => pending.extend(&body[value].args),
                _ => return None,
            }
        }
        let first = firsts.pop_first().filter(|&first| firsts.is_empty() && body.as_constant(first).is_none())?;
        (1..=MOST_WRITES).contains(&writes.len()).then(|| Held {
            first,
            writes: writes.into_values().collect(),
            versions: seen,
        })
    }

    /// Whether a node stores to a cell through another fetch of the pointer. Nobody would assume that it changes nothing.
    pub fn is_stored_by(&self, body: &Body, node: Value, cell: &Address) -> bool {
        let target = matches!(body[node].op, Op::Store(_)).then(|| Address::of(body, body[node].args[0]));
        target
            .is_some_and(|it| self.versions.contains(&it.base) && it.base != self.first && it.constant == cell.constant)
    }

    /// The next round of resolving finds what the load holds. No run need make it.
    pub fn first_value(&self, editor: &mut Editor<'_>, query: &Query, limits: &mut FxHashSet<Value>) -> Value {
        let (at, template) = (query.start, &query.template);
        let pointer = Address { base: self.first, ..query.address.clone() }.pointer(editor, at);
        let load = editor.insert(at, Node { op: Op::Load(query.access), args: vec![pointer], ..template.clone() });
        limits.insert(load);
        self.writes.iter().fold(load, |earlier, &write| {
            let Node { op, position, .. } = editor.body[write].clone();
            editor.insert(at, Node { op, position, args: vec![earlier], ..template.clone() })
        })
    }
}
