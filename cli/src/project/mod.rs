//! From paths to programs: single files, and the units of a project, which are selected, compiled and linked.

pub mod cache;
pub mod compile;
mod database;
mod freshness;
pub mod generated;
pub mod inputs;
pub mod link;
pub mod objects;
pub mod property;
pub mod selection;
pub mod task;
pub mod toolchain;

use std::ffi::OsString;
use std::path::Path;

use serde::{Deserialize, Serialize};

use self::toolchain::Driver;
use crate::base::files::resolved;

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Unit {
    /// Absolute, with links resolved. Not a `PathBuf`, which serialises only if it is Unicode.
    pub path: OsString,
    /// The name under which it is compiled, which may be that of a symbolic link.
    spelled: OsString,
    pub flags: Vec<String>,
    /// The build's compiler, until flags have been put in its place.
    driver: Option<Driver>,
    /// Whether it is compiled without its `#line` directives.
    pub is_renumbered: bool,
}

impl Unit {
    /// `file` is absolute.
    pub fn new(file: &Path, flags: Vec<String>, driver: Option<Driver>) -> Unit {
        Unit { path: resolved(Path::new(""), file).into(), spelled: file.into(), flags, driver, is_renumbered: false }
    }

    /// The file under both of its names.
    pub fn names(&self) -> [&Path; 2] {
        [self.path(), self.spelled()]
    }

    fn spelled(&self) -> &Path {
        Path::new(&self.spelled)
    }

    pub fn path(&self) -> &Path {
        Path::new(&self.path)
    }

    fn is_c(&self) -> bool {
        self.path().extension().is_none_or(|ending| ending != "bc" && ending != "ll")
    }
}
