//! Turns input files into the programs that `loopbound-core` analyses.

mod c;
mod error;
mod format;
mod load;
mod text;

pub use error::Error;
pub use format::Format;
pub use load::{LoadOptions, Loaded, load};
pub use text::{Notation, decode, for_compiler, print, read_koat};
