//! The operations of the SSA form.

use std::rc::Rc;

use loopbound_core::{Bound, Int};

use super::primitive::Primitive;
use super::sampler::Sampler;
use super::{Access, Arithmetic, Assumption, Bitwise, BlockId, Comparison, Links, Sign, Source, Type};

/// A value of which only a range is known.
#[derive(Clone, Debug, Default)]
pub struct Unknown {
    /// As it might stand in a bound: `getchar()`.
    pub name: String,
    /// A noun phrase: "the result of getchar()".
    pub origin: String,
    pub source: Source,
    /// Whether the program can really see every value of the range.
    pub exact: bool,
    pub least: Option<Int>,
    pub most: Option<Int>,
    /// A value that the program can really see, every time.
    pub usual: Option<Int>,
    /// What computes it from its operands, which it keeps only until the code for execution is made.
    pub primitive: Option<Primitive>,
    /// What has left the input if this result of a read is not negative.
    pub takes: Option<Taking>,
    /// Whether it is the content of memory that was never written.
    pub is_indeterminate: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Taking {
    Byte,
    /// At least as many bytes as the result says.
    Result,
}

/// How a call may add to the input that is left. The later kinds include the earlier ones.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Debug)]
pub enum Refill {
    Byte,
    /// This unknown code may do anything.
    Perhaps(Rc<str>),
    Any,
}

impl Unknown {
    pub fn new(name: impl Into<String>, origin: impl Into<String>, exact: bool) -> Unknown {
        Unknown { name: name.into(), origin: origin.into(), exact, ..Unknown::default() }
    }

    pub fn from(self, source: Source) -> Unknown {
        Unknown { source, ..self }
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
    /// The address of an element of `Environment::functions`. Like a constant, it is in no block.
    Function(usize),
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
    /// `[given, saved]`: where a tokenizer reads on, which is at the first pointer unless that is null.
    Resumed,
    /// `[length, string, set]`: the length of a span of characters that are in the set, or that are not.
    Span {
        is_of_set: bool,
    },
    Refill(Refill),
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
    /// `[address]`, whose content may have changed for no visible reason.
    LoadVolatile(Access),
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
    /// `[callee, arguments...]`, until `calls` has said what the call does.
    Invoke,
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
    Links(Links),
    /// `[Number]`, which is not negative since an access is valid. It comes from the size of an object, which is named
    /// if a conditional bound may rest on that size.
    Limit(Option<Rc<str>>),
    /// `[Number]`, or `[]` for a cost of 1.
    Cost {
        exact: bool,
    },
    /// `[Numbers...]`, the variables of a cost that the settings state.
    Stated(Rc<Bound>),
    Hidden(Rc<Hidden>),
    /// Keeps neither its operands nor its branch alive, since no upper bound needs it.
    ExactIf(Demand),
    /// `[value]`, which the variable of this name and sign holds here. It keeps nothing alive either.
    Named(Rc<str>, Sign),
    /// `[condition]`: runs in which it is false are discarded.
    Assume,
    /// `[Number]`, which is not negative if the assumption holds.
    Suppose(Assumption),
}

impl Op {
    pub fn wraps(&self) -> bool {
        matches!(self, Op::Arithmetic { wraps: true, .. })
    }
}

/// What a run must meet to prove non-termination or a lower bound.
#[derive(Clone, PartialEq, Eq, Debug)]
pub enum Demand {
    /// `[]`: that it does not get here.
    Never,
    /// `[integer or pointer]`.
    NotZero,
    /// `[integers...]`: that their sum with these factors is in the range.
    Within { factors: Vec<i64>, least: i64, most: i64 },
}

/// The functions of the input that code outside it may run.
#[derive(Clone, PartialEq, Eq, Debug)]
pub enum Callees {
    /// An element of `Environment::functions`.
    Only(usize),
    /// Those whose addresses are taken.
    Escaped,
    /// Those that a call through a pointer with these arguments may reach.
    Fitting(Vec<Type>),
    /// Those that run before or after `main`.
    Hooks,
    /// None, but the code itself may not return.
    Endless,
}

/// Calls that the rules do not show.
#[derive(Clone, Debug)]
pub struct Hidden {
    pub callees: Callees,
    /// A noun phrase: "the call through a pointer at line 7".
    pub origin: String,
    /// What makes them free.
    pub assumption: Assumption,
}
