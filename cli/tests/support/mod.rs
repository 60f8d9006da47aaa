//! What the end-to-end tests share.

use std::path::Path;
use std::process::Command;

pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

pub fn loopbound() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_loopbound"));
    command.env_remove("CLICOLOR_FORCE").env_remove("RUST_BACKTRACE");
    command
}
