//! Reads the Termination Competition's two formats, whose formulas are those of SMT-LIB.

pub(super) mod ari;
mod equations;
mod expression;
mod sexpr;
pub(super) mod smt2;
#[cfg(test)]
mod tests;
