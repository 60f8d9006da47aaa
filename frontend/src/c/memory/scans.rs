//! Loads that end a loop when they find something, and the facts that make such a loop end.
//!
//! Memory accesses are valid. So a scan stays inside its object, and a string has a NUL at some offset, or else its
//! object ends there. Reading at that offset gives 0.

use super::address::{Address, Footprint};
use super::cells::Cells;
use super::held::Held;
use super::objects::Object;
use super::{Context, Scans};
use crate::c::ir::paths::{Dominators, step_of, unextended, with_constant};
use crate::c::ir::ssa::{Editor, Point};
use crate::c::ir::{
    Access, BOOL, Bitwise, Body, Comparison, Content, Node, Op, Sign, Topic, Type, Unknown, Value, flow, wording,
};

pub const CHARACTER: Content = Content::Scalar { ty: Type::Int(8), bytes: 1 };

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Scan {
    /// The loop may end at a NUL.
    String,
    Array,
}

pub fn find(editor: &Editor<'_>, context: &Context<'_>) -> Scans {
    let body = &*editor.body;
    let deciding = flow::deciding_exits(body, &editor.flow);
    let mut scans = Scans::default();
    for (_, value) in body.placed().filter(|(_, value)| deciding[value.index()] || context.is_recursive) {
        match (&body[value].op, &body[value].args[..]) {
            (Op::Load(access), _) if deciding[value.index()] && access.content != Content::StringLength => {
                scans.entry(value).or_insert(Scan::Array);
            }
            (Op::Compare(_), &[left, right]) if body.as_constant(left).or(body.as_constant(right)).is_some() => {
                scans.extend(characters(body, left).chain(characters(body, right)).map(|load| (load, Scan::String)));
            }
            _ => {}
        }
    }
    for (block, _) in body.blocks.iter().enumerate().filter(|&(block, _)| editor.flow.is_exit(body, block)) {
        let switched = body.blocks[block].end.args.iter().flat_map(|&value| characters(body, value));
        scans.extend(switched.map(|load| (load, Scan::String)));
    }
    // A string that a scan is matched against is scanned too, though no exit may test it.
    for (_, test) in body.placed().filter(|it| context.is_thorough && matches!(body[it.1].op, Op::Compare(_))) {
        let sides = Vec::from_iter(body[test].args.iter().flat_map(|&side| characters(body, side)));
        let &[left, right] = &sides[..] else { continue };
        let is_at = |one: Value, other: Value| body.original(body[one].args[0]) == body.original(body[other].args[0]);
        for [own, other] in [[left, right], [right, left]] {
            if !deciding[other.index()] && scans.iter().any(|(&it, &scan)| scan == Scan::String && is_at(it, own)) {
                let loads = body.placed().map(|it| it.1).filter(|&it| characters(body, it).any(|load| load == it));
                scans.extend(loads.filter(|&load| is_at(load, other)).map(|load| (load, Scan::String)));
            }
        }
    }
    if context.is_thorough {
        steady_reads(editor).into_iter().for_each(|load| _ = scans.entry(load).or_insert(Scan::Array));
    }
    scans.retain(|load, _| load.index() < context.real_nodes);
    scans
}

/// The loads at a stepping index in each round of a loop whose exits test no such index. Only their arrays' ends may
/// limit it.
fn steady_reads(editor: &Editor<'_>) -> Vec<Value> {
    let (body, flow) = (&*editor.body, &editor.flow);
    let (deciding, dominators, mut reads) = (flow::deciding_exits(body, flow), Dominators::new(body), Vec::new());
    for (id, cycle) in flow.cycles.iter().enumerate() {
        let steps = |phi: Value, latch| {
            body[phi].incoming(latch).and_then(|next| step_of(body, next)).is_some_and(|it| it.0 == phi)
        };
        let counters = body.blocks[cycle.head].head.iter().copied();
        let counters = Vec::from_iter(counters.filter(|&phi| cycle.latches.iter().all(|&latch| steps(phi, latch))));
        let is_tested = |test: Value| {
            let is_counter = |&side: &Value| counters.contains(&stepped_from(body, side));
            deciding[test.index()] && matches!(body[test].op, Op::Compare(_)) && body[test].args.iter().any(is_counter)
        };
        let own = || flow.order.iter().copied().filter(|&block| flow.innermost[block] == Some(id));
        if counters.is_empty() || own().flat_map(|block| &body.blocks[block].nodes).any(|&it| is_tested(it)) {
            continue;
        }
        let is_indexed = |&&load: &&Value| {
            let is_counter = |term: &(Value, _, i64)| counters.contains(&stepped_from(body, term.0));
            matches!(body[load].op, Op::Load(_)) && Address::of(body, body[load].args[0]).terms.iter().any(is_counter)
        };
        let steady = own().filter(|&block| cycle.latches.iter().all(|&latch| dominators.dominates(block, latch)));
        reads.extend(steady.flat_map(|block| &body.blocks[block].nodes).find(is_indexed));
    }
    reads
}

/// Without extensions and a constant that is added.
fn stepped_from(body: &Body, value: Value) -> Value {
    let value = unextended(body, value);
    unextended(body, step_of(body, value).map_or(value, |step| step.0))
}

/// The loads of a character that a value may be a copy of, or some bits of.
fn characters(body: &Body, value: Value) -> impl Iterator<Item = Value> + '_ {
    let source = |mut value: Value| {
        loop {
            value = match (&body[value].op, with_constant(body, value)) {
                (Op::Copy | Op::Extend(_) | Op::Truncate, _) => body[value].args[0],
                (Op::Bitwise(Bitwise::And), Some((masked, _))) => masked,
                _ => return value,
            };
        }
    };
    let value = source(value);
    let sources = if matches!(body[value].op, Op::Phi(_)) { body[value].args.clone() } else { vec![value] };
    sources
        .into_iter()
        .map(source)
        .filter(|&load| matches!(body[load].op, Op::Load(access) if access.content == CHARACTER))
}

impl Cells<'_, '_> {
    /// Adds what follows from a scan's access, and returns the value that it reads.
    pub fn scanned(&mut self, load: Value, address: &Address, value: Value, scan: Scan) -> Value {
        let at = self.editor.after(load).previous();
        let origin = self.objects.origin(address.base);
        let flow = &self.editor.flow;
        let is_in_loop = |cycle, point: Point| flow.contains(cycle, point.block);
        let moves = flow.around(at.block).any(|cycle| {
            is_in_loop(cycle, address.defined_at(&self.editor)) && !is_in_loop(cycle, self.editor.after(origin))
        });
        let is_held = || self.context.is_thorough && Held::of(&self.editor, origin).is_some();
        let is_string = scan == Scan::String && (moves || self.context.is_recursive || is_held());
        if !(moves || is_string) {
            return value;
        }
        let offset = address.bytes_from(&mut self.editor, at, origin);
        if moves {
            self.stay_inside(at, origin, offset, load);
        }
        if !is_string {
            return value;
        }
        let nul = self.nul_offset(origin, load, at);
        self.suppose_inside(load, origin, [nul, offset]);
        let character = Node { op: Op::Character, args: vec![value, offset, nul], ..self.editor.body[load].clone() };
        self.editor.insert(at, character)
    }

    /// Offers the assumption that an offset is not beyond a NUL.
    fn suppose_inside(&mut self, load: Value, origin: Value, nul_and_offset: [Value; 2]) {
        let at = self.editor.after(load).previous();
        let ahead = self.editor.push(at, Op::Linear(0, vec![1, -1]), &nul_and_offset, Type::Number);
        let (string, _) = wording::string_at(self.editor.body, &self.context.environment.types, origin);
        let line = self.editor.body[load].position.line;
        let assumption = Topic::Scan.saying(format!("line {line} reads within the string {string}"));
        self.editor.push(at, Op::Suppose(assumption), &[ahead], Type::Other);
    }

    fn stay_inside(&mut self, at: Point, origin: Value, offset: Value, load: Value) {
        let body = &*self.editor.body;
        let object = self.objects.object(body, origin);
        let size = match (object, &body[origin].op) {
            (Object::Global(index), _) => self.context.environment.globals[index].bytes,
            (_, &Op::Allocate { bytes, .. }) => bytes,
            _ => None,
        };
        let name = wording::text(body, origin);
        let width = if let Op::Load(access) = body[load].op { access.content.bytes() } else { None };
        let last = match size {
            Some(size) => self.editor.body.constant(size, Type::Number),
            None => self.extent(origin, format!("size({name})")),
        };
        let room = self.editor.push(at, Op::Linear(-width.unwrap_or(1), vec![1, -1]), &[last, offset], Type::Number);
        self.editor.push(at, Op::Limit(Some(name.as_str().into())), &[room], Type::Other);
        let touched = Footprint::new(self.editor.body, &self.objects, self.editor.body[load].args[0], 0..1, None);
        let in_member = Some(touched.bytes.start).filter(|&start| start != i64::MIN && touched.base.is_none());
        if let Some(start) = in_member.or(matches!(object, Object::Global(_) | Object::Local(_)).then_some(0)) {
            let operands = [self.editor.body.constant(start, Type::Number), offset];
            let is_inside = self.editor.push(at, Op::Compare(Comparison::AtMost(Sign::Signed)), &operands, BOOL);
            self.editor.push(at, Op::Assume, &[is_inside], Type::Other);
        } else {
            let start = self.extent(origin, format!("the start of {name}"));
            let room = self.editor.push(at, Op::Linear(0, vec![-1, 1]), &[start, offset], Type::Number);
            self.editor.push(at, Op::Limit(None), &[room], Type::Other);
        }
    }

    /// An unknown offset that belongs to an object.
    fn extent(&mut self, origin: Value, name: String) -> Value {
        let editor = &mut self.editor;
        *self.extents.entry((origin, name.clone())).or_insert_with(|| {
            editor.push(editor.after(origin), Unknown::new(&name, &name, false).into_op(), &[], Type::Number)
        })
    }

    fn nul_offset(&mut self, origin: Value, reader: Value, at: Point) -> Value {
        let label = wording::cell(
            self.editor.body,
            &self.context.environment.types,
            origin,
            0,
            &[],
            Content::StringLength,
            None,
        );
        let position = self.editor.body[reader].position;
        let template = Node {
            label: Some(label),
            sign: Some(Sign::Unsigned),
            ..Node::new(Op::Copy, Vec::new(), Type::Number, position)
        };
        self.content(Address::at(origin), origin, Access { content: Content::StringLength, tag: None }, template, at)
    }

    /// What `strlen` returns for an address.
    pub fn string_length(&mut self, load: Value, address: &Address) -> Value {
        let at = self.editor.after(load).previous();
        let origin = self.objects.origin(address.base);
        let nul = self.nul_offset(origin, load, at);
        let first = matches!(self.editor.body[nul].op, Op::Input(_) | Op::Constant(_));
        if first && *address == Address::at(origin) {
            return nul;
        }
        let offset = address.bytes_from(&mut self.editor, at, origin);
        if *address != Address::at(origin) {
            self.suppose_inside(load, origin, [nul, offset]);
        }
        let length = Node { op: Op::Suffix { first }, args: vec![nul, offset], ..self.editor.body[load].clone() };
        self.editor.insert(at, Node { sign: Some(Sign::Unsigned), ..length })
    }
}
