//! Turns input files into the programs that `loopbound-core` analyses.

mod error;

pub use error::Error;
