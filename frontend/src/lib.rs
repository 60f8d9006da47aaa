//! Turns input files into the programs that `loopbound-core` analyses.

mod error;
mod text;

pub use error::Error;
pub use text::{Notation, decode, for_compiler, print, read_koat};
