//! Follows one cell backwards from a load to the writes that may have given it its value.

use loopbound_core::Int;
use rustc_hash::{FxHashMap, FxHashSet};

use super::address::{Address, Footprint, Overlap};
use super::carried::Carried;
use super::effects::{calls_unknown, written};
use super::first::FirstValues;
use super::held::Held;
use super::objects::{Object, Objects};
use super::scans::{CHARACTER, Scan};
use super::{Context, Scans};
use crate::c::ir::ssa::{Editor, Hole, Point, Versions};
use crate::c::ir::{Access, BOOL, Base, Body, Comparison, Content, Node, Op, Source, Type, Unknown, Value, wording};

/// A cell whose value is sought.
pub struct Query {
    pub address: Address,
    /// One of the pointers that hold the address.
    pub pointer: Value,
    pub access: Access,
    pub footprint: Footprint,
    /// Has the type, label and sign of the cell's values.
    pub template: Node,
    /// Where the address is first known.
    pub start: Point,
    /// Of a string: the first place, in the order of the blocks, at which it is read.
    pub first_read: Option<Point>,
    /// Of a string: whether a NUL may be stored before the one that is followed, whose place `strlen` then misses.
    is_cut: bool,
}

impl Query {
    pub fn name(&self) -> &str {
        self.template.label.as_ref().map_or("memory", |label| &label.name)
    }

    /// A value that the cell had from the start.
    pub fn unknown(&self, body: &Body) -> Unknown {
        Unknown::new(self.name(), wording::contents(body, self.address.base), false).from(Source::Memory)
    }

    fn after(&self, writer: &str) -> Unknown {
        Unknown::new(self.name(), writer, false).from(source_of_write(writer))
    }

    pub fn constant(&self, editor: &mut Editor<'_>, value: Int) -> Value {
        let constant = editor.body.constant(value, self.template.ty);
        if self.template.ty == Type::Number {
            return constant;
        }
        editor.insert(self.start, Node { args: vec![constant], ..self.template.clone() })
    }
}

struct Writer {
    node: Value,
    after: Point,
    footprints: Vec<Footprint>,
}

/// One cell's state within a round.
struct Track {
    query: Query,
    versions: Versions,
    first: Option<Value>,
    /// The value after each writer that has been looked at, unless it leaves the cell alone.
    after: FxHashMap<Value, Option<Value>>,
}

pub struct Cells<'a, 'b> {
    pub editor: Editor<'a>,
    pub objects: Objects,
    pub context: &'b Context<'b>,
    pub extents: FxHashMap<(Value, String), Value>,
    pub carried: Carried,
    first: &'b mut FirstValues,
    /// `Query::first_read` for each origin.
    first_reads: FxHashMap<Value, Point>,
    /// The addresses that the exits of loops depend on.
    limits: FxHashSet<Address>,
    /// For each block, in order.
    writers: Vec<Vec<Writer>>,
    tracks: FxHashMap<(Address, Access), Track>,
}

impl<'a, 'b> Cells<'a, 'b> {
    pub fn new(
        editor: Editor<'a>,
        nodes: &[Value],
        scans: &Scans,
        context: &'b Context<'b>,
        first: &'b mut FirstValues,
    ) -> Self {
        let objects = Objects::new(editor.body, nodes, context.effects);
        let mut writers: Vec<Vec<Writer>> = editor.body.blocks.iter().map(|_| Vec::new()).collect();
        for &node in nodes {
            let (after, footprints) = (editor.after(node), written(editor.body, &objects, node, context.effects));
            if !footprints.is_empty() || calls_unknown(&editor.body[node].op, context.effects) {
                writers[after.block].push(Writer { node, after, footprints });
            }
        }
        let is_string_read = |node: &&Value| {
            matches!(editor.body[**node].op, Op::Load(access) if access.content == Content::StringLength)
                || scans.get(node) == Some(&Scan::String)
        };
        let reads = nodes.iter().rev().filter(is_string_read);
        let first_reads = reads.map(|&read| (objects.origin(editor.body[read].args[0]), editor.after(read))).collect();
        let (carried, extents, tracks) =
            (Carried::new(&editor, nodes, scans, context.is_thorough), FxHashMap::default(), FxHashMap::default());
        let is_limit = |&&node: &&Value| {
            matches!(editor.body[node].op, Op::Load(_)) && (scans.contains_key(&node) || first.limits.contains(&node))
        };
        let limits =
            nodes.iter().filter(is_limit).map(|&it| Address::of(editor.body, editor.body[it].args[0])).collect();
        Cells { editor, objects, context, first, limits, first_reads, writers, carried, extents, tracks }
    }

    /// Whether the load's address does not wait for another load. Asked before any load is resolved.
    pub fn is_address_known(&self, load: Value) -> bool {
        let body = &*self.editor.body;
        !matches!(body[self.objects.origin(body[load].args[0])].op, Op::Load(_) | Op::Resumed)
    }

    pub fn resolve(&mut self, load: Value, scan: Option<Scan>) {
        let node = self.editor.body[load].clone();
        let Op::Load(access) = node.op else { return };
        let address = Address::of(self.editor.body, node.args[0]);
        let value = if access.content == Content::StringLength {
            self.string_length(load, &address)
        } else if node.ty == Type::Other {
            self.editor.body.constant(0, Type::Other)
        } else {
            let (pointer, at) = (node.args[0], self.editor.after(load).previous());
            let value =
                self.content(address.clone(), pointer, access, Node { op: Op::Copy, args: Vec::new(), ..node }, at);
            scan.map_or(value, |scan| self.scanned(load, &address, value, scan))
        };
        self.editor.body[load].forward_to(value);
    }

    /// The value of a cell at a point. `pointer` holds its address.
    pub fn content(&mut self, address: Address, pointer: Value, access: Access, template: Node, at: Point) -> Value {
        let is_limit = self.limits.contains(&address);
        let Cells { editor, objects, context, first: first_values, first_reads, writers, tracks, carried, .. } = self;
        let Track { query, versions, first, after } = tracks.entry((address.clone(), access)).or_insert_with(|| {
            let bytes = 0..access.content.bytes().unwrap_or(i64::MAX);
            let footprint = Footprint::new(editor.body, objects, pointer, bytes, Some(access));
            let (versions, start) = (Versions::new(template.clone()), address.defined_at(editor));
            let first_read = first_reads.get(&address.base).copied();
            let cuts = |writer: &Writer| {
                let (body, node) = (&*editor.body, &editor.body[writer.node]);
                let overlaps =
                    |it: &Footprint| it.overlap(&footprint, body, objects, context.environment) != Overlap::No;
                match node.op {
                    Op::Store(stored) if stored.content != CHARACTER => false,
                    Op::Store(_) if objects.origin(node.args[0]) == address.base => (body.as_constant(node.args[1]))
                        .is_none_or(|it| it.is_zero() && !makes_string(editor, context, first_read, writer.after)),
                    Op::Store(_) => {
                        body.as_constant(node.args[1]).is_some_and(Int::is_zero)
                            && writer.footprints.iter().any(overlaps)
                    }
                    _ => false,
                }
            };
            let is_cut = access.content == Content::StringLength && writers.iter().flatten().any(cuts);
            Track {
                query: Query { address, pointer, access, footprint, template, start, first_read, is_cut },
                versions,
                first: None,
                after: FxHashMap::default(),
            }
        });
        let is_constant =
            matches!(query.footprint.object, Object::Global(index) if context.environment.globals[index].constant);
        let at = if is_constant { query.start } else { at };
        versions.value_at(editor, at, |editor, at, holes| {
            let is_start = at.block == query.start.block;
            let earlier = &writers[at.block][..writers[at.block].partition_point(|writer| writer.after.gap <= at.gap)];
            for writer in earlier.iter().rev().take_while(|writer| !is_start || writer.after.gap > query.start.gap) {
                let write = || Write { editor, objects, context, query, writer, holes }.value_after();
                if let Some(value) = *after.entry(writer.node).or_insert_with(write) {
                    return Some(value);
                }
            }
            let first_value = || {
                let may_matter = is_limit || !matches!(query.template.ty, Type::Int(_));
                let is_wanted = context.is_thorough && may_matter && query.address.terms.is_empty();
                let is_stored = |held: &Held| {
                    writers.iter().flatten().any(|it| held.is_stored_by(editor.body, it.node, &query.address))
                };
                match is_wanted.then(|| Held::of(editor, query.address.base)).flatten().filter(|it| !is_stored(it)) {
                    Some(held) => held.first_value(editor, query, &mut first_values.limits),
                    None => (if is_constant { None } else { carried.first_value(editor, query) })
                        .unwrap_or_else(|| first_values.value(editor, objects, context, query)),
                }
            };
            is_start.then(|| *first.get_or_insert_with(first_value))
        })
    }
}

/// The meeting of one cell and one writer.
struct Write<'a, 'b> {
    editor: &'a mut Editor<'b>,
    objects: &'a Objects,
    context: &'a Context<'a>,
    query: &'a Query,
    writer: &'a Writer,
    holes: &'a mut Vec<Hole>,
}

impl Write<'_, '_> {
    fn value_after(mut self) -> Option<Value> {
        let (body, environment, cell) = (&*self.editor.body, self.context.environment, &self.query.footprint);
        let overlaps =
            self.writer.footprints.iter().map(|written| written.overlap(cell, body, self.objects, environment));
        let is_exposed = calls_unknown(&body[self.writer.node].op, self.context.effects)
            && self.objects.is_exposed(body, environment, cell.object);
        let mut overlap =
            overlaps.max().unwrap_or(Overlap::No).max(if is_exposed { Overlap::Maybe } else { Overlap::No });
        if overlap == Overlap::No {
            return None;
        }
        let node = body[self.writer.node].clone();
        let known = match (&node.op, self.query.access.content) {
            (&Op::Call(callee), Content::Scalar { .. }) => self.result(callee, &node.args),
            (Op::Call(_) | Op::CallUnknown(_), _) => None,
            (&Op::Store(stored), Content::StringLength) if stored.content == CHARACTER => {
                if body.as_constant(node.args[1]).is_some_and(Int::is_zero) {
                    return Some(self.cut(node.args[0]));
                }
                self.stored_in_string(node.args[0])
            }
            (&Op::Store(stored), Content::StringLength) if stored.content == Content::StringLength => {
                (Address::of(body, node.args[0]) == self.query.address).then(|| self.insert(Op::Copy, &node.args[1..]))
            }
            (_, Content::StringLength) => None,
            (_, Content::Scalar { bytes, .. }) => {
                let target = Address::of(body, node.args[0]);
                if (target.base, &target.terms) == (self.query.address.base, &self.query.address.terms) {
                    let start = self.query.address.constant - target.constant;
                    let end = written_bytes(&node.op).unwrap_or(i64::MAX);
                    if start + bytes <= 0 || start >= end {
                        return None;
                    }
                    overlap = Overlap::Surely;
                    (start >= 0 && start + bytes <= end).then(|| self.covered(&node, start)).flatten()
                } else {
                    self.stored_at_some_index(&node, &target)
                }
            }
        };
        Some(known.unwrap_or_else(|| {
            let writer = self.writer_text(&node);
            if overlap == Overlap::Surely {
                let unknown = Unknown {
                    is_indeterminate: matches!(node.op, Op::Declare),
                    most: self.room(),
                    ..self.query.after(&writer)
                };
                return self.insert(unknown.into_op(), &[]);
            }
            let cell = if self.query.is_cut {
                let (string, _) = wording::string_at(self.editor.body, &environment.types, self.query.address.base);
                format!("the NUL that ended {string}")
            } else {
                self.query.name().to_owned()
            };
            self.with_earlier(Op::Unchanged { cell: cell.into(), writer: writer.into() })
        }))
    }

    fn insert(&mut self, op: Op, args: &[Value]) -> Value {
        let position = self.editor.body[self.writer.node].position;
        self.editor.insert(self.writer.after, Node { op, args: args.to_vec(), position, ..self.query.template.clone() })
    }

    /// Inserts a node whose operand is the cell's value before the writer.
    fn with_earlier(&mut self, op: Op) -> Value {
        let user = self.insert(op, &[]);
        self.holes.push(Hole { user, at: self.writer.after.previous() });
        user
    }

    fn writer_text(&self, node: &Node) -> String {
        match &node.op {
            &Op::Call(callee) => format!("{}()", self.context.effects[callee].name),
            Op::CallUnknown(name) => name.to_string(),
            _ => match wording::text(self.editor.body, self.writer.node) {
                function if function.ends_with("()") => function,
                cell => format!("the write to {cell}"),
            },
        }
    }

    /// The output of a callee that is this cell.
    fn result(&mut self, callee: usize, arguments: &[Value]) -> Option<Value> {
        let (body, query) = (&*self.editor.body, self.query);
        // The callee has followed the output while taking its `restrict` pointers and its types to be apart. That says
        // nothing of a cell that it reaches in two ways, or that the caller reads by another type.
        let (interface, environment) = (&self.context.interfaces[callee], self.context.environment);
        let cell = query.footprint.without_type();
        let reaches = |written: &&Footprint| written.overlap(&cell, body, self.objects, environment) != Overlap::No;
        let is_alone = self.writer.footprints.iter().filter(reaches).count() == 1
            && !(self.context.effects[callee].calls_unknown && self.objects.is_exposed(body, environment, cell.object));
        let is_variable = cell.is_fixed && matches!(cell.object, Object::Local(_) | Object::Global(_));
        let index = interface.outputs.iter().position(|output| {
            let covers = output.access.tag.is_none_or(|tag| query.access.tag.is_some_and(|own| tag.covers(own)));
            let is_reliable = if is_alone { covers || is_variable } else { covers && !interface.has_restrict() };
            let is_at = |start: Address| {
                start
                    .constant
                    .checked_add(output.offset)
                    .is_some_and(|constant| Address { constant, ..start } == query.address)
            };
            output.access.content == query.access.content
                && is_reliable
                && match output.base {
                    Base::Input(index) => is_at(Address::of(body, arguments[index])),
                    Base::Global(index) => {
                        matches!(body[query.address.base].op, Op::Global(own) if own == index)
                            && is_at(Address::at(query.address.base))
                    }
                }
        })?;
        let results = &self.context.effects[callee].results;
        let index = results.len() - interface.outputs.len() + index;
        let result = self.insert(Op::Result(index), &[self.writer.node]);
        self.editor.body[result].sign = Some(results[index].1);
        Some(result)
    }

    /// The value from a write that has the cell this many bytes in.
    fn covered(&mut self, node: &Node, start: i64) -> Option<Value> {
        match node.op {
            Op::Store(stored) if stored.content == self.query.access.content => {
                // A struct that is passed in registers arrives as parameters without names.
                let body = &mut *self.editor.body;
                if matches!(body[node.args[1]].op, Op::Input(index) if index < body.parameters)
                    && body[node.args[1]].label.as_ref().is_none_or(|label| label.name.contains(".coerce"))
                    && matches!(self.query.footprint.object, Object::Local(_))
                {
                    (body[node.args[1]].label, body[node.args[1]].sign) = (node.label.clone(), node.sign);
                }
                Some(self.insert(Op::Copy, &node.args[1..]))
            }
            Op::Overwrite { zero: true, .. } => {
                let zero = self.editor.body.constant(0, self.query.template.ty);
                Some(self.insert(Op::Copy, &[zero]))
            }
            Op::CopyMemory { .. } => {
                let before = self.writer.after.previous();
                let offset = Op::Offset { constant: start, strides: Vec::new(), array: None };
                let args = vec![self.editor.push(before, offset, &node.args[1..], Type::Pointer)];
                let op = Op::Load(Access { tag: None, ..self.query.access });
                let load = self.editor.insert(before, Node { op, args, ..self.query.template.clone() });
                Some(self.insert(Op::Copy, &[load]))
            }
            _ => None,
        }
    }

    /// The value after a store to some element of the array that the cell is an element of.
    fn stored_at_some_index(&mut self, node: &Node, target: &Address) -> Option<Value> {
        let (own, bytes) = (&self.query.address, self.query.access.content.bytes()?.max(1));
        let mut steps =
            own.terms.iter().chain(&target.terms).map(|term| term.2).chain([own.constant - target.constant]);
        let is_same_kind = matches!(node.op, Op::Store(stored) if stored.content == self.query.access.content);
        // The member of a struct is better served by the assumption that indices stay out of it.
        let is_member = self.query.access.tag.is_some_and(|tag| tag.is_field());
        if !is_same_kind || is_member || own.base != target.base || steps.any(|step| step % bytes != 0) {
            return None;
        }
        let offsets = [own, target].map(|address| address.bytes_from(self.editor, self.writer.after, own.base));
        let is_hit = self.editor.push(self.writer.after, Op::Compare(Comparison::Equal), &offsets, BOOL);
        let earlier = self.with_earlier(Op::Copy);
        Some(self.insert(Op::Select, &[is_hit, node.args[1], earlier]))
    }

    /// The size of the local array that a string is in.
    fn room(&self) -> Option<Int> {
        let is_string = self.query.access.content == Content::StringLength && self.context.is_thorough;
        let Op::Allocate { bytes, .. } = self.editor.body[self.query.address.base].op else { return None };
        bytes.filter(|_| is_string).map(Int::from)
    }

    /// Where a pointer is in the string, if it has the same origin.
    fn offset_of(&mut self, pointer: Value) -> Option<Value> {
        let (target, origin) = (Address::of(self.editor.body, pointer), self.query.address.base);
        (self.objects.origin(target.base) == origin).then(|| target.bytes_from(self.editor, self.writer.after, origin))
    }

    /// A NUL ends a string that is being made. In one that has been read the old NUL stays, though it may be the first
    /// no longer, since a tokenizer goes on to it.
    fn cut(&mut self, pointer: Value) -> Value {
        let (earlier, at) = (self.with_earlier(Op::Copy), self.writer.after);
        let is_new = makes_string(self.editor, self.context, self.query.first_read, at);
        let Some(offset) = is_new.then(|| self.offset_of(pointer)).flatten() else { return earlier };
        let is_inside = self.editor.is_natural(at, offset);
        let limit = self.editor.select(at, is_inside, offset, earlier);
        self.insert(Unknown { least: Some(0.into()), ..self.query.after("the NUL that is stored") }.into_op(), &[limit])
    }

    /// A NUL stays where it is unless it is overwritten.
    fn stored_in_string(&mut self, pointer: Value) -> Option<Value> {
        let operands = [self.offset_of(pointer)?, self.with_earlier(Op::Copy)];
        let is_hit = self.editor.push(self.writer.after, Op::Compare(Comparison::Equal), &operands, BOOL);
        let moved = self.insert(self.query.after("a write over its NUL").into_op(), &[]);
        Some(self.insert(Op::Select, &[is_hit, moved, operands[1]]))
    }
}

/// Whether a NUL that is stored at a point comes before the string's first read.
fn makes_string(editor: &Editor<'_>, context: &Context<'_>, first_read: Option<Point>, at: Point) -> bool {
    let order = |at: Point| (editor.flow.rank(at.block), at.gap);
    context.is_thorough && first_read.is_some_and(|read| order(at) < order(read))
}

pub fn source_of_write(writer: &str) -> Source {
    if crate::c::library::appends(writer) { Source::Append } else { Source::Write }
}

fn written_bytes(op: &Op) -> Option<i64> {
    match *op {
        Op::Store(access) => access.content.bytes(),
        Op::Overwrite { bytes, .. } => bytes,
        Op::CopyMemory { bytes } => Some(bytes),
        _ => None,
    }
}
