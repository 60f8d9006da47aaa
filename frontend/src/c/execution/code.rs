//! A project as register code, which is quick to execute. It is made before any pass has dropped or copied anything.

use loopbound_core::Position;

use super::operators::Operator;
use crate::c::ir::source_types::{SourceTypes, TypeId};
use crate::c::ir::{Comparison, Constant, Primitive, Sign, Type, Value};
use crate::c::library::Usage;
use crate::c::library::table::Model;

/// A register of a call, or with the bit `CONSTANT` an index into `Routine::constants`.
pub type Slot = u32;

pub const CONSTANT: Slot = 1 << 31;
/// The register for the returned value. The parameters follow it.
pub const RESULT: Slot = 0;

/// Stands for one member of one struct, in all units.
pub type Field = u32;
pub const NO_FIELD: Field = 0;

pub struct Code {
    /// In the order of the program's functions.
    pub routines: Vec<Routine>,
    pub symbols: Vec<Callee>,
    pub globals: Vec<Variable>,
    pub errno: usize,
    pub types: SourceTypes,
    /// The routines that run before `main`, in their order, if that is known.
    pub constructors: Option<Vec<usize>>,
    /// The routines that may run before or after it in some other way.
    pub hooks: Vec<usize>,
    pub usage: Usage,
    pub pointer_bits: u32,
    pub is_little_endian: bool,
    /// Whether all calls are of functions that are defined or have a model.
    pub is_complete: bool,
}

/// A function that the input declares or defines.
pub struct Callee {
    pub name: String,
    pub routine: Option<usize>,
    pub is_weak: bool,
    pub is_pure: bool,
    /// Whether, without a body, it may take any time.
    pub is_costly: bool,
    pub sign: Sign,
    /// Whether it has no body and no standard describes it, so that it may return whatever a run needs.
    pub is_free: bool,
    pub has_narrowed_result: bool,
    pub result: Type,
    /// The types of its parameters in the source, as far as they are known.
    pub declared: Vec<Option<TypeId>>,
    /// Whether its first parameter is the place for its result.
    pub returns_in_memory: bool,
}

pub struct Variable {
    pub name: String,
    pub ty: Option<TypeId>,
    /// Whether it is a static variable of a function.
    pub is_local: bool,
    /// Whether it is a variable of the C library.
    pub is_reserved: bool,
    /// Whether the program leaves it to another file.
    pub is_missing: bool,
    pub bytes: Option<u64>,
    /// If it is one integer, its size and the signs that it may have.
    pub integer: Option<(u64, Vec<Sign>)>,
    /// Ascending offsets, sizes and contents. Only zero has more than 8 bytes. Bytes that are not listed are unknown.
    pub initial: Vec<(u64, u64, Constant)>,
    pub is_constant: bool,
    pub is_static: bool,
    /// Whether it may be reached other than by its name.
    pub is_taken: bool,
    pub is_written: bool,
    /// Whether a function that other files can call may write it.
    pub is_written_from_outside: bool,
    /// Whether it may be the same as another, or stand for a place that the linker chooses.
    pub is_synonym: bool,
}

#[derive(Default)]
pub struct Routine {
    pub name: String,
    pub parameters: Vec<Parameter>,
    pub result: Option<Type>,
    pub registers: usize,
    /// Each with its width.
    pub constants: Vec<(Constant, u32)>,
    /// The first is the start and the last returns. Every edge leads to a later one, and a loop's are adjacent.
    pub blocks: Vec<Block>,
    pub cycles: Vec<Cycle>,
    pub calls: Vec<Call>,
    /// The routines that it names.
    pub named: Vec<usize>,
    pub is_static: bool,
    pub is_address_taken: bool,
    pub is_unsupported: bool,
    /// Whether it does something that may not return, although no instruction shows that.
    pub is_doubtful: bool,
}

pub struct Parameter {
    pub name: String,
    pub ty: Type,
    pub bits: u32,
    pub sign: Sign,
    /// The callee gets a copy of what it points to.
    pub by_value: bool,
    pub is_restrict: bool,
    pub is_never_null: bool,
    /// Its type in the source; with `by_value`, that of the copy.
    pub declared: Option<TypeId>,
}

#[derive(Default)]
pub struct Block {
    pub instructions: Vec<Instruction>,
    pub end: End,
    pub edges: Vec<Edge>,
    /// The innermost loop around it.
    pub cycle: Option<usize>,
    /// The registers whose values at its start may be used, with their widths.
    pub live: Vec<(Slot, u32)>,
    /// Those of them that the exit of some loop depends on.
    pub deciding: Vec<Slot>,
}

#[derive(Default)]
pub enum End {
    Jump,
    /// Along the first edge if the condition holds.
    Branch(Slot),
    /// Along the edge at the index of the value's case, else along the last.
    Switch {
        value: Slot,
        bits: u32,
        cases: Vec<u64>,
    },
    Anywhere,
    /// The empty last block of a loop, to which all its back edges lead. Its edge alone goes backwards, to the head.
    Again,
    Return,
    #[default]
    Stop,
}

pub struct Edge {
    pub target: usize,
    /// Simultaneous assignments, each to the first from the second.
    pub moves: Vec<(Slot, Slot)>,
}

pub struct Cycle {
    pub head: usize,
    pub again: usize,
    pub parent: Option<usize>,
    /// The positions under which a report may list it.
    pub places: Vec<Position>,
    pub has_exit: bool,
    pub counters: Vec<Counter>,
    /// What its exits test for equality, and it does not change.
    pub limits: Vec<Slot>,
}

/// A register that every round moves the same way.
pub struct Counter {
    pub slot: Slot,
    pub bits: u32,
    pub step: Step,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Step {
    Between(i64, i64),
    /// Up or down by a register of the counter's width that the loop does not change.
    By(Slot),
}

pub struct Call {
    /// The call in the function's body.
    pub node: Value,
    pub callee: Slot,
    pub arguments: Vec<(Slot, Type)>,
    pub result: Type,
    pub model: Option<&'static Model>,
    pub position: Position,
}

pub struct Instruction {
    pub kind: Kind,
    pub to: Slot,
    /// The width of the result, or of the value that is stored. What has more than 64 bits is always unknown.
    pub bits: u32,
    pub args: [Slot; 3],
    /// Of the result.
    pub ty: Type,
    /// The member that a load or a store names.
    pub field: Field,
    pub position: Position,
}

/// The operands are those of the like-named `Op`.
#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    /// `exact` if the program can really see every value.
    Unknown {
        exact: bool,
    },
    Binary(Operator),
    /// With the width of the operands.
    Compare(Comparison, u32),
    /// From this width, to a larger or a smaller one.
    Resize(u32, Sign),
    Select,
    /// With the width of the first operand.
    Primitive(Primitive, u32),
    /// `[pointer, index]`.
    Offset {
        constant: i64,
        stride: i64,
    },
    /// `[index]` of an element that is about to be accessed, in an array of this length.
    Subscript(u64),
    Difference,
    /// `[count, size of each]` if the bytes are not constant.
    Allocate {
        bytes: Option<u64>,
        /// Whether its address is only ever accessed.
        is_private: bool,
    },
    Load {
        bytes: u64,
        is_volatile: bool,
    },
    Store(u64),
    Overwrite {
        bytes: Option<u64>,
        zero: bool,
    },
    CopyMemory(u64),
    /// An index into `Routine::calls`.
    Call(usize),
    CallUnknown,
    Cost,
    Assume,
}

impl Kind {
    pub fn writes_memory(self) -> bool {
        matches!(
            self,
            Kind::Store(_) | Kind::Overwrite { .. } | Kind::CopyMemory(_) | Kind::Call(_) | Kind::CallUnknown
        )
    }
}

impl Code {
    /// The bits that a register of this type has.
    pub fn width(&self, ty: Type) -> u32 {
        width(ty, self.pointer_bits)
    }

    /// Whether the target may be the x87, which keeps more digits of a result than its type has.
    pub fn may_keep_digits(&self) -> bool {
        self.pointer_bits == 32
    }
}

pub fn width(ty: Type, pointer_bits: u32) -> u32 {
    match ty {
        Type::Int(bits) => bits.min(64),
        Type::Pointer => pointer_bits.min(64),
        Type::Number | Type::Other => 64,
    }
}
