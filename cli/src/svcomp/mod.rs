//! The files of the Competition on Software Verification.

pub mod property;
pub mod task;
mod witness;
pub mod witness_file;
