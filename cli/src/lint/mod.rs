//! The policy of `check` and `cc`: a pure function from the summaries of a project's functions, the settings, the
//! annotations and the baseline to findings.

mod annotated;
mod annotations;
pub mod baseline;
mod context;
mod function;
mod hangs;
pub mod judge;
pub mod merge;
mod repeats;
pub mod report;
mod steps;
pub mod summaries;

pub use self::steps::order_text;
