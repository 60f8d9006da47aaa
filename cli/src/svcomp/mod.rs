//! The files of the Competition on Software Verification.

pub mod property;
pub mod task;
