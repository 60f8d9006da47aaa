//! What every other folder uses: files, their text, failures and the terminal.

pub mod failure;
pub mod files;
pub mod source;
pub mod terminal;
pub mod unsaved;

/// The exit status.
#[derive(Clone, Copy)]
pub enum Status {
    Answered = 0,
    Findings = 1,
    Failed = 2,
    Interrupted = 130,
}
