//! What a report needs to know of a function as it was written, before any callee is copied into it.

use loopbound_core::Position;
use serde::{Deserialize, Serialize};

use crate::c::ir::{ASSEMBLY, Body, Environment, Op, Symbol};
use crate::c::library;
use crate::c::walks::Footprints;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Definition {
    pub name: String,
    pub unit: usize,
    /// Its source, where that is not the compiled file.
    pub header: Option<String>,
    pub line: u32,
    pub is_wanted: bool,
    /// Its direct calls, apart from those of the C library.
    pub calls: Vec<CallSite>,
    /// The last line with a call of any kind or a volatile read, or 0.
    pub last_activity: u32,
    /// Only for a linter.
    pub footprints: Footprints,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct CallSite {
    pub place: Position,
    pub name: String,
    /// The indices of the functions that it may run. A name has several where a project builds several programs.
    pub targets: Vec<usize>,
    /// Whether the source makes it through a pointer, whose values are known.
    pub is_indirect: bool,
}

impl Definition {
    /// The functions that a report on it may speak of.
    pub(super) fn named(&self) -> impl Iterator<Item = usize> + '_ {
        let places = self.footprints.repeats.iter().flat_map(|repeat| repeat.trail.iter().chain(&repeat.growth));
        self.calls.iter().flat_map(|call| call.targets.iter().copied()).chain(places.map(|place| place.0))
    }

    /// The body's calls must not have been resolved yet.
    pub(super) fn of(body: &Body, environment: &Environment, indirect: &[Position]) -> Definition {
        let nodes = || body.placed().map(|(_, value)| &body[value]);
        let calls = nodes().filter(|node| matches!(node.op, Op::Invoke)).filter_map(|node| {
            let Op::Function(callee) = body[body.original(node.args[0])].op else { return None };
            let Symbol { name, definition, alternatives, stated, .. } = &environment.functions[callee];
            let targets = if alternatives.is_empty() { Vec::from_iter(*definition) } else { alternatives.clone() };
            let is_named = !targets.is_empty() || stated.is_some() || !(library::is_reserved(name) || name == ASSEMBLY);
            is_named.then(|| CallSite {
                place: node.position,
                name: name.clone(),
                targets,
                is_indirect: indirect.contains(&node.position),
            })
        });
        let active = nodes()
            .filter(|it| matches!(it.op, Op::Invoke | Op::CallUnknown(_) | Op::Unknown(_) | Op::LoadVolatile(_)));
        Definition {
            name: body.name.clone(),
            unit: body.unit,
            header: body.file.clone(),
            line: body.position.line,
            is_wanted: body.is_wanted,
            calls: calls.collect(),
            last_activity: active.map(|node| node.position.line).max().unwrap_or(0),
            footprints: Footprints::default(),
        }
    }
}
