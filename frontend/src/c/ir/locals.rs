//! Turns the stack slots that are only ever loaded and stored whole into SSA values. Nothing else can reach such a slot,
//! so it does not matter if it is volatile.

use std::collections::BTreeMap;

use super::source_types::SourceTypes;
use super::ssa::{Editor, Point, Versions};
use super::{Body, Content, ENTRY, Label, Node, Op, Type, Unknown, Value};

#[derive(Default)]
struct Slot {
    content: Option<Content>,
    loads: Vec<Value>,
    /// Its allocation, its declarations and its stores.
    definitions: Vec<Value>,
}

pub fn promote(body: &mut Body, types: &SourceTypes) {
    let slots = plain_slots(body);
    let mut editor = Editor::new(body);
    for (address, slot) in slots {
        let ty = slot.content.map_or(Type::Other, Content::ty);
        let label = editor.body[address].label.clone().map(|label| Label { is_address: false, ..label });
        let template = Node::new(Op::Copy, Vec::new(), ty, Default::default()).labelled(label, types);
        let mut definitions = BTreeMap::new();
        for value in slot.definitions {
            let at = editor.after(value);
            definitions.insert(at, value);
            define(editor.body, value, &template, at.block == ENTRY);
        }
        let mut versions = Versions::new(template);
        for load in slot.loads {
            let at = editor.after(load);
            let value = versions.value_at(&mut editor, at, |_, at, _| {
                definitions.range(Point { gap: 0, ..at }..=at).next_back().map(|(_, &value)| value)
            });
            editor.body[load].forward_to(value);
        }
    }
    editor.finish();
}

/// Makes a store, an allocation or a declaration the value that it gives the variable.
fn define(body: &mut Body, value: Value, template: &Node, is_at_entry: bool) {
    let position = body[value].position;
    let Op::Store(_) = body[value].op else {
        let name = template.label.as_ref().map_or("a variable", |label| &label.name);
        let op = Unknown::new(name, format!("the uninitialised {name}"), true).into_op();
        body[value] = Node { op, position, ..template.clone() };
        return;
    };
    let stored = body[value].args[1];
    body[value] = Node { args: vec![stored], position, ..template.clone() };
    let [parameter, variable] = [&body[stored], template].map(|node| node.label.as_ref());
    let is_own_slot = parameter.zip(variable).is_some_and(|(parameter, variable)| {
        variable.name == parameter.name || (parameter.ty.is_none() && variable.ty.is_some())
    });
    if is_at_entry && is_own_slot && matches!(body[stored].op, Op::Input(_)) {
        body[stored].label = template.label.clone();
        body[stored].sign = template.sign.or(body[stored].sign);
        body[value].forward_to(stored);
    }
}

/// Names a new pointer, such as the result of `malloc`, after the first variable that holds it.
pub fn name_pointers(body: &mut Body) {
    for (_, value) in body.placed().collect::<Vec<_>>() {
        if let (Op::Copy, Type::Pointer, &[source]) = (&body[value].op, body[value].ty, &body[value].args[..])
            && matches!(body[source].op, Op::Allocate { .. } | Op::Unknown(_) | Op::Result(_) | Op::Select | Op::Invoke)
            && body[source].label.as_ref().is_none_or(|label| label.ty.is_none())
        {
            body[source].label = body[value].label.clone();
        }
    }
}

fn plain_slots(body: &Body) -> BTreeMap<Value, Slot> {
    // An array of variable length stays, so that a run can check the length.
    let is_slot = |&it: &Value| matches!(body[it].op, Op::Allocate { on_stack: true, .. }) && body[it].args.is_empty();
    let addresses = body.placed().map(|(_, value)| value).filter(is_slot);
    let mut slots: BTreeMap<_, _> =
        addresses.map(|address| (address, Slot { definitions: vec![address], ..Slot::default() })).collect();
    for (_, value) in body.placed() {
        for (index, address) in body[value].args.iter().enumerate() {
            let Some(slot) = slots.get_mut(address) else { continue };
            let mut is_plain =
                |content: Content| content.bytes().is_some() && *slot.content.get_or_insert(content) == content;
            match (&body[value].op, index) {
                (Op::Load(access) | Op::LoadVolatile(access), 0) if is_plain(access.content) => slot.loads.push(value),
                (Op::Store(access), 0) if is_plain(access.content) => slot.definitions.push(value),
                (Op::Declare, 0) => slot.definitions.push(value),
                _ => _ = slots.remove(address),
            }
        }
    }
    body.blocks.iter().flat_map(|block| &block.end.args).for_each(|address| _ = slots.remove(address));
    slots
}
