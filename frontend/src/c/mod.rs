//! Turns C and LLVM IR into transition systems. Each stage uses only those before it in this list.
//!
//! | Stage | Job |
//! | --- | --- |
//! | `ir` | the front end's own SSA form, and the passes that need nothing else |
//! | `library` | the C library as data |
//! | `llvm` | runs Clang, and copies its unoptimised IR into that form |
//! | `calls` | says what each call does |
//! | `execution` | runs the program, for numbers and for what callers pass |
//! | `walks` | finds the data that is walked again and again, for the linter |
//! | `memory` | replaces loads by values |
//! | `sizes` | replaces pointers by integers |
//! | `lower` | drops what cannot affect the cost, and writes the rest as rules over mathematical integers |
//! | `link` | takes the units of a project through all of these as one program |
//!
//! Every pass keeps all runs of the program, and marks each value that allows more of them as inexact.

mod calls;
pub mod execution;
mod ir;
mod library;
pub mod link;
mod llvm;
mod lower;
mod memory;
mod sizes;
pub mod walks;

pub use self::ir::StatedCost;
pub use self::llvm::clang::{clang, predefined_macros, system_header_folders};
