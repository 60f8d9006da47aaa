//! Runtime bounds and termination proofs for integer transition systems.
//!
//! Build a [`Program`], or load one with `loopbound-frontend`, and pass it to [`analyze`]. The [`interpreter`] runs it.
//!
//! ```
//! use loopbound_core::{Atom, Function, Options, Poly, Program, Rule, Termination, Update, analyze};
//!
//! // while (n > 0) n = n - 1;
//! let mut function = Function::new("count");
//! let (n, head) = (function.add_input("n"), function.add_location("head"));
//! let update = Update::from([(n, Poly::var(n).plus(-1))]);
//! function.rules.push(Rule::new(head, vec![Atom::positive(&Poly::var(n))], head, update));
//! let mut program = Program::default();
//! program.functions.push(function);
//!
//! let result = &analyze(&program, &Options::default())[0];
//! assert_eq!(result.termination, Termination::Yes);
//! let bound = &result.upper.as_ref().expect("this loop has a bound").bound;
//! assert_eq!(bound.display(&|variable| program.functions[0].quoted_name(variable)), "max(0, n)");
//! ```

mod arithmetic;
mod bounds;
mod calls;
mod conditional;
mod distribution;
mod evidence;
mod expected;
mod graph;
pub mod interpreter;
mod invariants;
mod limits;
mod meaning;
mod options;
mod program;
mod reason;
mod result;
mod solver;
mod strategy;
mod techniques;
#[cfg(test)]
mod testing;
mod witness;

pub use arithmetic::{Atom, Bound, Growth, Int, Monomial, Poly, Rational, Var};
pub use calls::analyze;
pub use distribution::Distribution;
pub use options::{Goal, Options, Progress, Technique};
pub use program::{
    AssumptionId, Call, Function, FunctionId, LocationId, Loop, LoopId, Position, Program, Rule, RuleId, Successors,
    Target, Temporary, Update, Variable,
};
pub use result::{FunctionResult, Hang, LoopResult, Lower, Move, ProofStep, Recheck, Termination, Upper};

/// What the front end and the `loopbound` command need besides. It is no part of the API, and may change in any release.
/// So may the fields and methods elsewhere that use its types, and the serialised forms of all types.
pub mod unstable {
    pub use crate::calls::descents::descents;
    pub use crate::calls::partial::*;
    pub use crate::meaning::{Assumption, Measure, Size, Source, Topic};
    pub use crate::reason::Reason;
    pub use crate::strategy::{Descent, Head};
}
