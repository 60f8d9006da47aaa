//! `lsp`: the findings and orders of the files that an editor has open.
//!
//! The server only keeps texts and results. Each piece of work runs in a worker that sees the unsaved texts in place of
//! the files, so a crash costs one result, and no memory stays behind.

mod actions;
mod document;
mod hover;
mod outline;
mod protocol;
mod requests;
mod server;
mod text;
mod work;

pub use self::server::serve;
pub use self::work::run as work;
