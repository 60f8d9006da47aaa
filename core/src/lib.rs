//! Runtime bounds and termination proofs for integer transition systems.
