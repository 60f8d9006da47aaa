//! Turns input files into the programs that `loopbound-core` analyses.
//!
//! [`load`] reads C, LLVM IR and the text formats of transition systems; [`print()`] writes a program as text.
//!
//! ```
//! use loopbound_core::{Options, analyze};
//! use loopbound_frontend::{LoadOptions, load};
//!
//! let text = "(STARTTERM (FUNCTIONSYMBOLS count)) (RULES count(n) -> count(n - 1) :|: n > 0)";
//! let program = load("count.koat".as_ref(), text.as_bytes(), &LoadOptions::default())?.program;
//! let result = &analyze(&program, &Options::default())[0];
//!
//! let function = &program.functions[result.function.index()];
//! let bound = &result.upper.as_ref().expect("this loop has a bound").bound;
//! assert_eq!(bound.order(&|variable| function.quoted_name(variable)), "O(n)");
//! # Ok::<(), loopbound_frontend::Error>(())
//! ```

mod c;
mod error;
mod format;
mod load;
mod text;

pub use error::Error;
pub use format::Format;
pub use load::{LoadOptions, Loaded, load};
pub use text::{Notation, decode, print};

/// What the `loopbound` command and the fuzzer need besides. It is no part of the API, and may change in any release.
pub mod unstable {
    pub use crate::c::execution::{
        Assumed, Claim, ClaimedResult, Effort, Executable, FunctionNumbers, LoopNumber, Numbers, Observed, Reproducer,
        Scope, Thoroughness, Values, Witness, setting,
    };
    pub use crate::c::link::{
        CallPlace, CallSite, Definition, Landmark, Landmarks, Linked, Name, Project, Unit, compile, link, outline,
    };
    pub use crate::c::walks::{Cause, Footprints, Place, Repeat, SMALL, Way};
    pub use crate::c::{StatedCost, clang, predefined_macros, system_header_folders};
    pub use crate::text::{SAMPLES_NOTE, describe_step, read_koat};
}
