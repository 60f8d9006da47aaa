//! The front end's own SSA form: the part of LLVM IR that matters for control flow, with source names attached.

mod module;

use std::ops::{Index, IndexMut};
use std::rc::Rc;

use loopbound_core::{Int, Position};
use rustc_hash::FxHashMap;

pub use self::module::{Environment, Global, Module, Piece};
use super::sampler::Sampler;
use super::source_types::{SourceTypes, TypeId};
use super::tags::Tag;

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

/// A value of which only a range is known.
#[derive(Clone, Debug, Default)]
pub struct Unknown {
    /// As it might stand in a bound: `getchar()`.
    pub name: String,
    /// A noun phrase: "the result of getchar()".
    pub origin: String,
    /// Whether the program can really see every value of the range.
    pub exact: bool,
    pub least: Option<Int>,
    pub most: Option<Int>,
    /// The greatest value, if the program can really see that one at least.
    pub usual: Option<Int>,
}

impl Unknown {
    pub fn new(name: impl Into<String>, origin: impl Into<String>, exact: bool) -> Unknown {
        Unknown { name: name.into(), origin: origin.into(), exact, ..Unknown::default() }
    }

    pub fn into_op(self) -> Op {
        Op::Unknown(Rc::new(self))
    }
}

/// The operands are given in brackets.
#[derive(Clone, Debug)]
pub enum Op {
    /// The signed reading of the bits, except that true is 1.
    Constant(Int),
    /// An index into `Body::inputs`.
    Input(usize),
    /// The address of an element of `Module::globals`.
    Global(usize),
    /// The address of a function.
    Function,
    /// `[]` or `[a Number that the value does not exceed]`.
    Unknown(Rc<Unknown>),
    /// `[arguments...]` of a sampling function.
    Sample(Sampler),
    /// One operand for each of these predecessors.
    Phi(Vec<BlockId>),
    /// `[value]`, under a new label.
    Copy,
    /// `[condition, if true, if false]`.
    Select,
    /// `[left, right]`. Unless it wraps, it is signed and taken not to overflow.
    Arithmetic {
        kind: Arithmetic,
        wraps: bool,
    },
    /// `[dividend, divisor]`.
    Divide {
        sign: Sign,
        remainder: bool,
    },
    /// `[dividend, divisor]`, for a division that leaves no remainder.
    DivideExactly,
    /// `[value, distance]`.
    ShiftRight(Sign),
    Bitwise(Bitwise),
    Compare(Comparison),
    /// `[value]`, read with this sign, or with its own.
    Extend(Option<Sign>),
    Truncate,
    /// `[a Number or address]` that is known to fit this node's type.
    Fit(Sign),
    /// A constant plus the sum of the operands, all Numbers or addresses, times these factors.
    Linear(i64, Vec<i64>),
    /// `[pointer, Numbers...]`: the pointer moved by a constant and by each Number times its stride, in bytes.
    /// `array` is the size of the array that starts at the pointer, if this is an element of it.
    Offset {
        constant: i64,
        strides: Vec<i64>,
        array: Option<i64>,
    },
    /// `[pointer, condition]`: the pointer if the condition holds, else null.
    NullUnless,
    /// `[later, earlier]`: the bytes between two pointers, as a Number.
    Difference,
    /// A new object.
    Allocate {
        bytes: Option<i64>,
        on_stack: bool,
        zeroed: bool,
    },
    /// `[object]`, which becomes uninitialised.
    Declare,
    /// `[address]`.
    Load(Access),
    /// `[address, value]`.
    Store(Access),
    /// `[address]`: sets this many bytes, or all from there on, to zero or to something unknown.
    Overwrite {
        bytes: Option<i64>,
        zero: bool,
    },
    /// `[destination, source]`.
    CopyMemory {
        bytes: i64,
    },
    /// `[pointers...]` that code which is not modelled may keep.
    Escape,
    /// `[arguments...]` of a function that is not known and may change whatever it can reach.
    CallUnknown(Rc<str>),
    /// `[arguments...]`, one for each of the first inputs of this element of `Module::functions`.
    Call(usize),
    /// `[call]`: the callee's output at this index.
    Result(usize),
    /// `[the cell's earlier content]`, if the writer leaves the cell alone; else anything.
    Unchanged {
        cell: Rc<str>,
        writer: Rc<str>,
    },
    /// `[character, its offset, the offset of a NUL]`: the character, which is 0 if the offsets are equal.
    Character,
    /// `[the offset of a NUL, an offset]`: the length of the string there. If `first`, no NUL comes before that one.
    Suffix {
        first: bool,
    },
    /// `[pointer]`: the number of links that can be followed from it.
    Links,
    /// `[Number]`, which is not negative since an access is valid. It comes from the size of an object, which is named
    /// if a conditional bound may rest on that size.
    Limit(Option<Rc<str>>),
    /// `[Number]`, or `[]` for a cost of 1.
    Cost {
        exact: bool,
    },
    /// Code of unknown cost that may not return, unless the assumption holds.
    Unbounded {
        origin: Rc<str>,
        assumption: Rc<str>,
    },
    /// `[condition]`: runs in which it is false are discarded.
    Assume,
    /// `[Number]`, which is not negative if the assumption holds.
    Suppose(Assumption),
}

/// What a conditional bound may rest on. The kinds that tell a reader more come first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Debug)]
pub enum Topic {
    Call,
    Wrapping,
    Memory,
    Progress,
    List,
    ObjectSize,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Debug)]
pub struct Assumption {
    pub topic: Topic,
    pub text: Rc<str>,
}

impl Topic {
    pub fn saying(self, text: impl Into<Rc<str>>) -> Assumption {
        Assumption { topic: self, text: text.into() }
    }
}

/// The source variable or memory cell that holds a value.
#[derive(Clone, Debug)]
pub struct Label {
    pub name: Rc<str>,
    pub ty: Option<TypeId>,
    /// The value is the address of what is named, not its content.
    pub is_address: bool,
}

impl Label {
    pub fn untyped(name: impl Into<Rc<str>>) -> Label {
        Label { name: name.into(), ty: None, is_address: false }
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
    Links(usize),
}

#[derive(Clone, Debug, Default)]
pub struct Body {
    pub name: String,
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
    /// Whether code outside the file can call it.
    pub exposed: bool,
    /// Whether some caller has a copy of it.
    pub is_inlined: bool,
    pub is_static: bool,
    pub is_never_inlined: bool,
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
        node.label = Some(globals[index].label.clone());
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

    pub fn size(&self) -> usize {
        self.blocks.iter().map(|block| block.head.len() + block.nodes.len()).sum()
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

    pub fn keep(&mut self, value: Value) {
        self.body.blocks[self.block].nodes.push(value);
    }
}

/// 2 to the power of `bits`.
pub fn power_of_two(bits: u32) -> Int {
    if bits < 127 { Int::from(1i128 << bits) } else { Int::from(2).pow(bits) }
}
