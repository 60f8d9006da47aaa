//! The value that a cell has where its address is first known.

use std::rc::Rc;

use loopbound_core::Int;

use super::Context;
use super::cells::Query;
use super::objects::{Object, Objects};
use crate::c::ir::{Base, Body, Cell, Content, Global, Input, Label, Node, Op, Piece, Type, Unknown, Value};
use crate::c::lists::ReadFrom;
use crate::c::ssa::Editor;
use crate::c::wording;

/// Lasts through all rounds, so that a cell has one first value.
#[derive(Default)]
pub struct FirstValues {
    /// The parts of new objects that are read before they are written: object, offset, content and value.
    uninitialised: Vec<(Value, i64, Content, Value)>,
    /// Unknown pointers, each with a node whose operand is the pointer that it was read through.
    pointers: Vec<(Value, Value)>,
}

impl FirstValues {
    pub fn value(&mut self, editor: &mut Editor<'_>, objects: &Objects, context: &Context<'_>, query: &Query) -> Value {
        let Query { address, access, template, .. } = query;
        let (body, types) = (&mut *editor.body, &context.environment.types);
        let is_fixed = address.terms.is_empty() && query.footprint.base.is_none();
        let mut unknown = query.unknown(None);
        let base = match query.footprint.object {
            Object::Global(index) => {
                let global = &context.environment.globals[index];
                if let Some(value) =
                    initial(global, query).filter(|_| is_fixed && (global.constant || context.is_first))
                {
                    return query.constant(editor, value);
                } else if global.constant {
                    (unknown.least, unknown.most) = table_range(global, access.content).unzip();
                }
                Some(Base::Global(index)).filter(|_| !context.is_first || global.bytes.is_none())
            }
            Object::Input(index) => Some(Base::Input(index)),
            Object::Local(origin) if is_fixed => {
                let Op::Allocate { bytes, zeroed, .. } = body[origin].op else { unreachable!("a local is allocated") };
                match access.content {
                    _ if zeroed => return query.constant(editor, Int::from(0)),
                    Content::Scalar { .. } => return self.uninitialised(editor, origin, query),
                    Content::StringLength => unknown.most = bytes.map(Int::from),
                }
                None
            }
            _ => None,
        };
        let body = &mut *editor.body;
        if let Some(base) = base.filter(|_| is_fixed) {
            let from_entry = wording::cell(body, types, address.base, address.constant, &[], access.content);
            // After a cast, the type of the pointer at the entry may explain the offset as another element's.
            let indices = |label: &Label| (label.ty.is_none(), label.name.matches('[').count());
            let label = template.label.clone().filter(|own| indices(own) < indices(&from_entry)).unwrap_or(from_entry);
            let cell = Cell { base, offset: address.constant, access: *access };
            let value = body.input(Input::Cell(cell), template.ty, label, types);
            body[value].sign = body[value].sign.or(template.sign);
            return value;
        }
        let value = editor.insert(query.start, Node { op: unknown.into_op(), ..template.clone() });
        if template.ty == Type::Pointer {
            let holder = editor.push(query.start, Op::Links, &[objects.origin(address.base)], Type::Number);
            self.pointers.push((value, holder));
        }
        value
    }

    /// Uninitialised bytes hold any value, but cells that overlap do not hold independent ones.
    fn uninitialised(&mut self, editor: &mut Editor<'_>, object: Value, query: &Query) -> Value {
        let (offset, content) = (query.address.constant, query.access.content);
        let end = |offset: i64, content: Content| offset.saturating_add(content.bytes().unwrap_or(0));
        let name = query.name();
        let mut unknown = Unknown::new(name, format!("the uninitialised {name}"), true);
        for &(_, start, other, value) in self.uninitialised.iter().filter(|known| known.0 == object) {
            if (start, other) == (offset, content) {
                return value;
            } else if start < end(offset, content) && offset < end(start, other) {
                unknown.exact = false;
                if let Op::Unknown(other) = &mut editor.body[value].op {
                    Rc::make_mut(other).exact = false;
                }
            }
        }
        let value = editor.insert(query.start, Node { op: unknown.into_op(), ..query.template.clone() });
        self.uninitialised.push((object, offset, content, value));
        value
    }

    pub fn read_from(self, body: &Body) -> ReadFrom {
        self.pointers.into_iter().map(|(pointer, holder)| (pointer, body[holder].args[0])).collect()
    }
}

fn initial(global: &Global, query: &Query) -> Option<Int> {
    match query.access.content {
        Content::Scalar { ty, bytes } => {
            let value = global.initial_value(query.address.constant, bytes)?;
            (matches!(ty, Type::Int(_)) || value.is_zero()).then(|| value.clone())
        }
        Content::StringLength => Some(global.constant_string()?.len().into()),
    }
}

/// The least and the greatest element of a constant array of integers, if none is negative.
fn table_range(global: &Global, content: Content) -> Option<(Int, Int)> {
    let Content::Scalar { ty: Type::Int(_), bytes } = content else { return None };
    let is_element = |piece: &Piece| piece.value.is_zero() || (piece.bytes == bytes && piece.value.is_positive());
    let is_covered = global.initial.iter().map(|piece| piece.bytes).sum::<i64>() == global.bytes?;
    let values = global.initial.iter().map(|piece| &piece.value);
    (is_covered && global.initial.iter().all(is_element)).then_some(())?;
    Some((values.clone().min()?.clone(), values.max()?.clone()))
}
