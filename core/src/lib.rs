//! Runtime bounds and termination proofs for integer transition systems.
#![allow(dead_code)]

mod arithmetic;
pub mod interpreter;
mod options;
mod program;
mod result;

pub use arithmetic::{Atom, Bound, Growth, Int, Monomial, Poly, Rational, Var};
pub use options::{Goal, Options, Technique};
pub use program::{
    AssumptionId, Call, Function, FunctionId, LocationId, Loop, LoopId, Position, Program, Rule, RuleId, Successors,
    Target, Temporary, Update, Variable,
};
pub use result::{FunctionResult, LoopResult, ProofStep, Recheck, Termination, Upper};
