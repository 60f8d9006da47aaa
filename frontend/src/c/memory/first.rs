//! The value that a cell has where its address is first known.

use std::collections::BTreeMap;
use std::rc::Rc;

use loopbound_core::Int;

use rustc_hash::FxHashSet;

use super::Context;
use super::address::Address;
use super::cells::Query;
use super::objects::{Object, Objects};
use crate::c::ir::source_types::{Sought, SourceTypes};
use crate::c::ir::ssa::Editor;
use crate::c::ir::{
    Base, Body, Cell, Content, Global, Input, Label, Links, Node, Op, Piece, Sign, Type, Unknown, Value, wording,
};

/// For pointers that were read from memory, the pointer to the object that held them and the member.
pub type ReadFrom = BTreeMap<Value, (Value, Links)>;

/// Lasts through all rounds, so that a cell has one first value.
#[derive(Default)]
pub struct FirstValues {
    /// The parts of new objects that are read before they are written: object, offset, content and value.
    uninitialised: Vec<(Value, i64, Content, Value)>,
    /// Unknown pointers, each with a node whose operand is the pointer that it was read through, and the member read.
    pointers: Vec<(Value, Value, Links)>,
    /// The loads that stand in for a loop's limit behind a pointer that is `Held`.
    pub limits: FxHashSet<Value>,
}

impl FirstValues {
    pub fn value(&mut self, editor: &mut Editor<'_>, objects: &Objects, context: &Context<'_>, query: &Query) -> Value {
        let Query { address, access, template, .. } = query;
        let (body, types) = (&mut *editor.body, &context.environment.types);
        let is_fixed = address.terms.is_empty() && query.footprint.base.is_none();
        let mut unknown = query.unknown(body);
        let base = match query.footprint.object {
            Object::Global(index) => {
                let global = &context.environment.globals[index];
                let is_initial = global.constant || context.is_first;
                if let Some(value) = initial(global, query, context).filter(|_| is_fixed && is_initial) {
                    return query.constant(editor, value);
                } else if global.constant {
                    (unknown.least, unknown.most) = table_range(global, query).unzip();
                }
                Some(Base::Global(index)).filter(|_| !is_initial || global.bytes.is_none())
            }
            Object::Input(_) if context.is_first && is_end_of_arguments(body, query) => {
                return query.constant(editor, Int::from(0));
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
            let label = name_at_entry(body, types, query);
            let cell = Cell { base, offset: address.constant, access: *access };
            let value = body.input(Input::Cell(cell), template.ty, label, types);
            body[value].sign = body[value].sign.or(template.sign);
            return value;
        }
        let value = editor.insert(query.start, Node { op: unknown.into_op(), ..template.clone() });
        if template.ty == Type::Pointer {
            let holder = editor.push(query.start, Op::Links(Links::ALL), &[objects.origin(address.base)], Type::Number);
            self.pointers.push((value, holder, if is_fixed { Links::at(address.constant) } else { Links::ALL }));
        }
        value
    }

    /// Uninitialised bytes hold any value, but cells that overlap do not hold independent ones.
    fn uninitialised(&mut self, editor: &mut Editor<'_>, object: Value, query: &Query) -> Value {
        let (offset, content) = (query.address.constant, query.access.content);
        let end = |offset: i64, content: Content| offset.saturating_add(content.bytes().unwrap_or(0));
        let name = query.name();
        let mut unknown =
            Unknown { is_indeterminate: true, ..Unknown::new(name, format!("the uninitialised {name}"), true) };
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
        self.pointers.into_iter().map(|(pointer, holder, link)| (pointer, (body[holder].args[0], link))).collect()
    }
}

/// Whether the cell is `argv[argc]`.
fn is_end_of_arguments(body: &Body, query: &Query) -> bool {
    let (Some([count, vector]), Content::Scalar { ty: Type::Pointer, bytes }) =
        (body.arguments_of_main(), query.access.content)
    else {
        return false;
    };
    query.address == Address { base: vector, constant: 0, terms: vec![(count, Some(Sign::Signed), bytes)] }
}

/// A name in the parameters and globals alone. The source's own may speak of locals, or of a pointer that has moved on.
fn name_at_entry(body: &Body, types: &SourceTypes, query: &Query) -> Label {
    let (address, sign) = (&query.address, query.template.sign);
    let plain = wording::cell(body, types, address.base, address.constant, &[], query.access.content, sign);
    let Content::Scalar { ty, bytes } = query.access.content else { return plain };
    let is_step = |pointer: &Value| matches!(body[*pointer].op, Op::Copy | Op::Offset { .. });
    let mut steps = std::iter::successors(Some(query.pointer), |step| is_step(step).then(|| body[*step].args[0]));
    let viewed = steps.find_map(|view| {
        let start =
            Some(Address::of(body, view)).filter(|start| start.terms.is_empty() && start.base == address.base)?;
        let sought = Sought { offset: address.constant - start.constant, indices: &[], bytes, ty, sign };
        wording::cell_in_view(body, types, [address.base, view], start.constant, sought)
    });
    viewed.filter(|_| plain.ty.is_none()).map_or(plain, |it| it.made_of(wording::variables(body, address.base)))
}

fn initial(global: &Global, query: &Query, context: &Context<'_>) -> Option<Int> {
    let offset = query.address.constant;
    match query.access.content {
        Content::Scalar { ty: Type::Int(bits), bytes } if i64::from(bits) == 8 * bytes => {
            let joined = || global.joined_value(offset, bytes).filter(|_| context.environment.is_little_endian);
            global.initial_value(offset, bytes).cloned().or_else(joined)
        }
        Content::Scalar { bytes, .. } => global.initial_value(offset, bytes).filter(|value| value.is_zero()).cloned(),
        Content::StringLength => Some(global.constant_string()?.len().into()),
    }
}

/// The least and the greatest element of a constant array of integers, if none is negative and a whole one is read.
fn table_range(global: &Global, query: &Query) -> Option<(Int, Int)> {
    let Content::Scalar { ty: Type::Int(_), bytes: bytes @ 1.. } = query.access.content else { return None };
    let mut steps = query.address.terms.iter().map(|term| term.2).chain([query.address.constant]);
    let is_aligned = (bytes == 1 || query.footprint.base.is_none()) && steps.all(|step| step % bytes == 0);
    let is_element = |piece: &Piece| {
        piece.value.is_zero() || (piece.bytes == bytes && piece.offset % bytes == 0 && piece.value.is_positive())
    };
    let is_covered = global.initial.iter().map(|piece| piece.bytes).sum::<i64>() == global.bytes?;
    let values = global.initial.iter().map(|piece| &piece.value);
    (is_aligned && is_covered && global.initial.iter().all(is_element)).then_some(())?;
    Some((values.clone().min()?.clone(), values.max()?.clone()))
}
