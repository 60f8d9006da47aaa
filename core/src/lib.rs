//! Runtime bounds and termination proofs for integer transition systems.
#![allow(dead_code)]

mod arithmetic;
mod bounds;
mod calls;
mod evidence;
mod graph;
pub mod interpreter;
mod invariants;
mod options;
mod program;
mod result;
mod solver;
mod strategy;
mod techniques;
#[cfg(test)]
mod testing;

pub use arithmetic::{Atom, Bound, Growth, Int, Monomial, Poly, Rational, Var};
pub use calls::analyze;
pub use options::{Goal, Options, Progress, Technique};
pub use program::{
    AssumptionId, Call, Function, FunctionId, LocationId, Loop, LoopId, Position, Program, Rule, RuleId, Successors,
    Target, Temporary, Update, Variable,
};
pub use result::{FunctionResult, LoopResult, ProofStep, Recheck, Termination, Upper};
