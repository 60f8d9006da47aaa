//! Finds the functions whose costs an edit can have changed.

use std::ops::Range;

use crate::c::ir::{Body, Module, Op};

/// Leaves wanted only the function that has these lines, and its callers. An edit elsewhere may be of a macro or a type,
/// and so changes nothing here.
pub(super) fn narrow(module: &mut Module, lines: &Range<u32>) {
    let has_edit = |body: &Body| {
        let last =
            body.blocks.iter().map(|it| it.end.position.line).chain(body.nodes.iter().map(|it| it.position.line));
        body.is_wanted
            && body.file.is_none()
            && body.position.line <= lines.start
            && lines.end <= last.max().unwrap_or(0) + 1
    };
    let mut is_affected = Vec::from_iter(module.functions.iter().map(has_edit));
    let mut callers = vec![Vec::new(); is_affected.len()];
    for (caller, body) in module.functions.iter().enumerate() {
        let named =
            body.nodes.iter().filter_map(|node| if let Op::Function(symbol) = node.op { Some(symbol) } else { None });
        named
            .filter_map(|symbol| module.environment.functions[symbol].definition)
            .for_each(|it| callers[it].push(caller));
    }
    let mut pending = Vec::from_iter((0..callers.len()).filter(|&id| is_affected[id]));
    if pending.is_empty() {
        return;
    }
    while let Some(id) = pending.pop() {
        pending.extend(callers[id].iter().filter(|&&caller| !std::mem::replace(&mut is_affected[caller], true)));
    }
    module.functions.iter_mut().zip(is_affected).for_each(|(body, is_affected)| body.is_wanted &= is_affected);
}
