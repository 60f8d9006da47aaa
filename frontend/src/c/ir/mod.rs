//! The front end's own SSA form: the part of LLVM IR that matters for control flow, with source names attached.

pub mod flow;
pub mod ghost;
pub mod inline;
pub mod liveness;
pub mod locals;
mod module;
mod op;
pub mod paths;
mod primitive;
pub mod sampler;
pub mod scopes;
pub mod source_types;
pub mod ssa;
pub mod tags;
pub mod wording;

use std::collections::BTreeSet;
use std::ops::{Index, IndexMut};
use std::rc::Rc;

use loopbound_core::{Int, Position};
use rustc_hash::{FxHashMap, FxHashSet};

pub use self::module::{
    ASSEMBLY, Constant, Environment, Global, Module, Piece, StatedCost, Symbol, at_line, call_groups, is_recursive,
    returning_twice,
};
pub use self::op::{Callees, Demand, Hidden, Op, Refill, Taking, Unknown};
pub use self::primitive::{Floating, Primitive};
use self::source_types::{SourceTypes, TypeId};
use self::tags::{Tag, Tags};
pub use loopbound_core::unstable::{Assumption, Source, Topic};

/// An index into `Body::nodes`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Debug)]
pub struct Value(pub u32);

impl Value {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

pub type BlockId = usize;
pub const ENTRY: BlockId = 0;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Debug)]
pub enum Type {
    /// A machine integer of this many bits.
    Int(u32),
    /// A mathematical integer: an offset, a length or a cost.
    Number,
    Pointer,
    /// Floats, vectors, aggregates and `void`.
    Other,
}

pub const BOOL: Type = Type::Int(1);
/// No witness rests on a larger block of memory.
pub const LARGEST_BLOCK: i64 = 1 << 30;

/// LLVM's integers are bit patterns; this says which number a pattern stands for.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Debug)]
pub enum Sign {
    Signed,
    Unsigned,
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    ShiftLeft,
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Bitwise {
    And,
    Or,
    Xor,
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Comparison {
    Equal,
    Different,
    Less(Sign),
    AtMost(Sign),
}

/// What is read at an address.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Debug)]
pub enum Content {
    Scalar {
        ty: Type,
        bytes: i64,
    },
    /// The distance to the first NUL, or to the object's end if it has none.
    StringLength,
}

impl Content {
    pub fn ty(self) -> Type {
        match self {
            Content::Scalar { ty, .. } => ty,
            Content::StringLength => Type::Number,
        }
    }

    pub fn bytes(self) -> Option<i64> {
        match self {
            Content::Scalar { bytes, .. } => Some(bytes),
            Content::StringLength => None,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Debug)]
pub struct Access {
    pub content: Content,
    pub tag: Option<Tag>,
}

impl Access {
    pub fn may_reach_pointers(self, tags: &Tags) -> bool {
        self.content.ty() == Type::Pointer || tags.is_untyped(self.tag)
    }
}

/// A set of the members that link a list or a tree, by their offsets.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Debug, Default)]
pub struct Links {
    offsets: [Option<i64>; 4],
    /// Whether all nodes that they lead to are counted, and not only those in a row.
    pub is_total: bool,
}

impl Links {
    pub const ALL: Links = Links { offsets: [Some(i64::MAX); 4], is_total: false };

    pub fn at(offset: i64) -> Links {
        Links { offsets: [Some(offset), None, None, None], is_total: false }
    }

    pub fn with(self, other: Links) -> Links {
        let offsets = BTreeSet::from_iter(self.offsets().chain(other.offsets()));
        let fits = offsets.len() <= self.offsets.len() && !offsets.contains(&i64::MAX);
        let offsets = std::array::from_fn(|index| offsets.iter().nth(index).copied());
        if fits { Links { offsets, ..self } } else { Links::ALL }
    }

    pub fn offsets(self) -> impl Iterator<Item = i64> {
        self.offsets.into_iter().flatten()
    }

    pub fn includes(self, other: Links) -> bool {
        self.with(other) == self
    }

    pub fn is_single(self) -> bool {
        self.offsets[1].is_none()
    }
}

/// The source variable or memory cell that holds a value.
#[derive(Clone, Debug, Default)]
pub struct Label {
    pub name: Rc<str>,
    pub ty: Option<TypeId>,
    /// The value is the address of what is named, not its content.
    pub is_address: bool,
    /// The values of the variables that the name speaks of, if it is an expression.
    pub parts: Option<Rc<[Value]>>,
}

impl Label {
    pub fn untyped(name: impl Into<Rc<str>>) -> Label {
        Label { name: name.into(), ty: None, is_address: false, parts: None }
    }

    pub fn address(name: impl Into<Rc<str>>) -> Label {
        Label { is_address: true, ..Label::untyped(name) }
    }

    pub fn made_of(self, parts: Vec<Value>) -> Label {
        Label { parts: Some(parts.into()), ..self }
    }
}

#[derive(Clone, Debug)]
pub struct Node {
    pub op: Op,
    pub args: Vec<Value>,
    pub ty: Type,
    /// The sign of the declared type, where known.
    pub sign: Option<Sign>,
    pub label: Option<Label>,
    pub position: Position,
}

impl Node {
    pub fn new(op: Op, args: Vec<Value>, ty: Type, position: Position) -> Node {
        Node { op, args, ty, sign: None, label: None, position }
    }

    pub fn labelled(mut self, label: Option<Label>, types: &SourceTypes) -> Node {
        self.set_label(label, types);
        self
    }

    pub fn set_label(&mut self, label: Option<Label>, types: &SourceTypes) {
        self.sign = label.as_ref().and_then(|label| types.sign(label.ty?)).or(self.sign);
        self.label = label;
    }

    /// Turns this node into another name for `value`.
    pub fn forward_to(&mut self, value: Value) {
        *self = Node::new(Op::Copy, vec![value], self.ty, self.position);
    }

    /// Whether this is a copy that adds neither a name nor a sign.
    pub fn is_forwarded(&self) -> bool {
        matches!(self.op, Op::Copy) && self.label.is_none() && self.sign.is_none() && !self.args.is_empty()
    }

    /// Whether it only says when a run is exact, that input comes back, or what holds a value. Such a node keeps nothing alive.
    pub fn is_demand(&self) -> bool {
        matches!(self.op, Op::ExactIf(_) | Op::Refill(_) | Op::Named(..))
    }

    /// The operand that a phi takes when entered from `predecessor`.
    pub fn incoming(&self, predecessor: BlockId) -> Option<Value> {
        let Op::Phi(blocks) = &self.op else { return None };
        blocks.iter().position(|&block| block == predecessor).map(|index| self.args[index])
    }
}

#[derive(Clone, Debug, Default)]
pub enum Transfer {
    Jump,
    /// `[condition]`, to the first successor if it holds.
    Branch,
    /// `[value]`, to the successor at the index of its case, else to the last.
    Switch(Vec<Int>),
    /// To any successor, for reasons that are not modelled.
    Anywhere,
    /// `[the returned value, the final contents of Body::outputs...]`.
    Return,
    /// The program ends.
    #[default]
    Stop,
}

#[derive(Clone, Debug, Default)]
pub struct Terminator {
    pub transfer: Transfer,
    pub args: Vec<Value>,
    pub successors: Vec<BlockId>,
    pub position: Position,
    /// Where the loop statement starts, if this may be its back edge.
    pub loop_position: Option<Position>,
}

impl Terminator {
    pub fn jump(target: BlockId, position: Position) -> Terminator {
        Terminator { transfer: Transfer::Jump, successors: vec![target], position, ..Terminator::default() }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Block {
    /// Defined on entering: the phis or, in the entry block, the inputs and constant addresses.
    pub head: Vec<Value>,
    pub nodes: Vec<Value>,
    pub end: Terminator,
    pub position: Position,
    /// The callee that it is a copy from.
    pub inlined: Option<Rc<str>>,
}

/// The object in which a cell lies.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Debug)]
pub enum Base {
    /// What the input at this index points to.
    Input(usize),
    Global(usize),
}

/// A place in memory that a caller can name.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Debug)]
pub struct Cell {
    pub base: Base,
    pub offset: i64,
    pub access: Access,
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Input {
    /// The parameters are the first inputs.
    Parameter {
        restrict: bool,
        by_value: bool,
    },
    Cell(Cell),
    /// The number of elements of `unit` bytes between two pointers among the inputs.
    Distance {
        from: usize,
        to: usize,
        unit: i64,
    },
    /// Zero if the pointer at this index is null.
    NonNull(usize),
    /// The number of links that can be followed from the pointer at this index.
    Links(usize, Links),
    /// The bytes that are left to read.
    Stream,
}

#[derive(Clone, Debug, Default)]
pub struct Body {
    pub name: String,
    pub unit: usize,
    pub file: Option<String>,
    pub position: Position,
    pub nodes: Vec<Node>,
    pub blocks: Vec<Block>,
    pub inputs: Vec<(Input, Value)>,
    pub parameters: usize,
    /// The type and sign of the returned value, then of each of `outputs`.
    pub results: Vec<(Type, Sign)>,
    /// The cells whose final contents are handed back to callers.
    pub outputs: Vec<Cell>,
    /// The least and the greatest values with which some inputs can be real. No value lies between if none can.
    pub possible_inputs: Vec<(Value, i64, i64)>,
    /// The calls that it may make unseen, each with its place and whether it may not return.
    pub hidden: Vec<(Rc<Hidden>, Position, bool)>,
    /// The values of variables, each with a loop head at whose entry the variable may hold another.
    pub outdated: FxHashSet<(Value, BlockId)>,
    /// The pointers of the walks that are proved to end.
    pub finite_walks: FxHashSet<Value>,
    pub scopes: scopes::Scopes,
    /// Whether code outside the file can call it.
    pub exposed: bool,
    /// Whether some caller has a copy of it.
    pub is_inlined: bool,
    pub is_wanted: bool,
    /// Known once memory is gone.
    pub is_recursive: bool,
    /// The calls and loops that only make room. A function with any is not copied.
    pub reallocations: BTreeSet<Position>,
    pub unsupported: Option<String>,
    globals: FxHashMap<usize, Value>,
}

impl Body {
    /// Adds a node that is in no block yet. Constants stay that way.
    pub fn add(&mut self, node: Node) -> Value {
        self.nodes.push(node);
        Value(self.nodes.len() as u32 - 1)
    }

    pub fn add_at_entry(&mut self, node: Node) -> Value {
        let value = self.add(node);
        self.blocks[ENTRY].head.push(value);
        value
    }

    pub fn add_input(&mut self, input: Input, ty: Type) -> Value {
        let value = self.add_at_entry(Node::new(Op::Input(self.inputs.len()), Vec::new(), ty, self.position));
        self.inputs.push((input, value));
        value
    }

    pub fn constant(&mut self, value: impl Into<Int>, ty: Type) -> Value {
        self.add(Node::new(Op::Constant(value.into()), Vec::new(), ty, Position::default()))
    }

    /// The input of this kind, which is added with the label if it is new.
    pub fn input(&mut self, input: Input, ty: Type, label: Label, types: &SourceTypes) -> Value {
        if let Some(&(_, value)) = self.inputs.iter().find(|known| known.0 == input) {
            return value;
        }
        let value = self.add_input(input, ty);
        self[value].set_label(Some(label), types);
        value
    }

    /// The one node for the address of a global.
    pub fn global(&mut self, index: usize, globals: &[Global]) -> Value {
        if let Some(&value) = self.globals.get(&index) {
            return value;
        }
        let mut node = Node::new(Op::Global(index), Vec::new(), Type::Pointer, Position::default());
        let Global { label, owner, .. } = &globals[index];
        let is_named = |input: &(Input, Value)| self[input.1].label.as_ref().is_some_and(|own| own.name == label.name);
        let is_hidden = self.inputs[..self.parameters].iter().any(is_named);
        let is_elsewhere = owner.as_ref().is_some_and(|owner| *owner != self.name);
        let scope = owner.as_deref().unwrap_or_default();
        let name =
            if is_hidden || is_elsewhere { format!("{scope}::{}", label.name).into() } else { label.name.clone() };
        node.label = Some(Label { name, ..label.clone() });
        let value = self.add_at_entry(node);
        self.globals.insert(index, value);
        value
    }

    /// The value that this one is a plain copy of.
    pub fn original(&self, mut value: Value) -> Value {
        while matches!(self[value].op, Op::Copy) {
            value = self[value].args[0];
        }
        value
    }

    pub fn as_constant(&self, value: Value) -> Option<&Int> {
        match &self[self.original(value)].op {
            Op::Constant(constant) => Some(constant),
            _ => None,
        }
    }

    /// Every node that is in a block, with that block.
    pub fn placed(&self) -> impl Iterator<Item = (BlockId, Value)> + '_ {
        let blocks = self.blocks.iter().enumerate();
        blocks.flat_map(|(id, block)| block.head.iter().chain(&block.nodes).map(move |&value| (id, value)))
    }

    pub fn callees(&self) -> impl Iterator<Item = usize> + '_ {
        self.placed().filter_map(|(_, value)| if let Op::Call(callee) = self[value].op { Some(callee) } else { None })
    }

    /// `argc` and `argv`, if this is a `main` that takes them.
    pub fn arguments_of_main(&self) -> Option<[Value; 2]> {
        let &[(_, count), (_, vector), ..] = &self.inputs[..self.parameters] else { return None };
        (matches!(self[count].ty, Type::Int(_)) && self[vector].ty == Type::Pointer).then_some([count, vector])
    }

    pub fn size(&self) -> usize {
        self.placed()
            .filter(|&(_, value)| !(self[value].is_demand() || matches!(self[value].op, Op::Hidden(_))))
            .count()
    }

    /// Builds a block's nodes anew. `visit` keeps each node or appends others, and returns whether the run goes on.
    pub fn rewrite(&mut self, block: BlockId, mut visit: impl FnMut(&mut Builder<'_>, Value) -> bool) {
        for value in std::mem::take(&mut self.blocks[block].nodes) {
            let position = self[value].position;
            if !visit(&mut Builder { body: self, block, position }, value) {
                self.blocks[block].end = Terminator { position, ..Terminator::default() };
                return;
            }
        }
    }
}

impl Index<Value> for Body {
    type Output = Node;

    fn index(&self, value: Value) -> &Node {
        &self.nodes[value.index()]
    }
}

impl IndexMut<Value> for Body {
    fn index_mut(&mut self, value: Value) -> &mut Node {
        &mut self.nodes[value.index()]
    }
}

/// Appends nodes to a block.
pub struct Builder<'a> {
    pub body: &'a mut Body,
    pub block: BlockId,
    pub position: Position,
}

impl Builder<'_> {
    pub fn push(&mut self, op: Op, args: &[Value], ty: Type) -> Value {
        let value = self.body.add(Node::new(op, args.to_vec(), ty, self.position));
        self.keep(value);
        value
    }

    pub fn effect(&mut self, op: Op, args: &[Value]) {
        self.push(op, args, Type::Other);
    }

    /// No run that gets here proves non-termination or a lower bound.
    pub fn doubt(&mut self) {
        self.effect(Op::ExactIf(Demand::Never), &[]);
    }

    /// No NO and no lower bound rests on a run in which the value is outside this range.
    pub fn demand_within(&mut self, value: Value, least: i64, most: i64) {
        self.effect(Op::ExactIf(Demand::Within { factors: vec![1], least, most }), &[value]);
    }

    /// Sets this many bytes, or all from the address on, to something unknown.
    pub fn overwrite(&mut self, address: Value, bytes: Option<i64>, writer: &str) {
        let write = self.push(Op::Overwrite { bytes, zero: false }, &[address], Type::Other);
        self.body[write].label = Some(Label::untyped(writer));
    }

    pub fn keep(&mut self, value: Value) {
        self.body.blocks[self.block].nodes.push(value);
    }
}

/// 2 to the power of `bits`.
pub fn power_of_two(bits: u32) -> Int {
    if bits < 127 { Int::from(1i128 << bits) } else { Int::from(2).pow(bits) }
}
