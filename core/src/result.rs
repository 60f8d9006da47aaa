//! What the analysis has proved.

use crate::arithmetic::Bound;
use crate::program::{FunctionId, LoopId};

#[derive(Clone, Copy, PartialEq, Eq, Debug, Default)]
pub enum Termination {
    Yes,
    No,
    #[default]
    Maybe,
}

/// A finite bound. An unconditional one speaks only of the function's inputs.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Upper {
    /// Over the function's variables: print it with `Function::quoted_name`.
    pub bound: Bound,
    /// What the bound needs, in words; empty if it is unconditional.
    pub assuming: Vec<String>,
}

#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct FunctionResult {
    pub function: FunctionId,
    /// Always unconditional.
    pub termination: Termination,
    /// On the cost of one call, its callees included.
    pub upper: Option<Upper>,
    /// Why there is no bound or verdict.
    pub reason: Option<String>,
    /// In the order of `Function::loops`.
    pub loops: Vec<LoopResult>,
    /// Whether the deadline cut the analysis short.
    pub timed_out: bool,
    pub proof: Vec<ProofStep>,
    pub recheck: Option<Recheck>,
}

#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct LoopResult {
    /// On the loop's iterations in one call of the function.
    pub upper: Option<Upper>,
    /// On the iterations each time the loop is entered, in the values at that moment. Sought where `upper` is missing.
    pub per_entry: Option<Upper>,
    /// Why `upper` is missing, in source terms.
    pub reason: Option<String>,
}

/// One step of a proof, in source names.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ProofStep {
    /// The loops that the step is about.
    pub loops: Vec<LoopId>,
    /// What it shows, as a sentence.
    pub claim: String,
    /// The formulas behind it, a line each.
    pub details: Vec<String>,
}

/// The outcome of validating the evidence with Z3.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Recheck {
    /// How many obligations were confirmed.
    pub confirmed: usize,
    /// Obligations that Z3 could not decide within its limit.
    pub undecided: Vec<String>,
    /// Obligations that are false. Any entry is a fault in the analysis.
    pub refuted: Vec<String>,
}
