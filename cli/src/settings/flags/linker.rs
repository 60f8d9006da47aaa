//! Finds the files that a linker's command line names.

use std::path::{Path, PathBuf};

use super::expanded;
use crate::base::files::resolved;

/// The options of ld, gold and lld, without their dashes, whose next word may look like an input but is none.
const WITH_VALUE: &str = "o output h soname f auxiliary F filter R just-symbols rpath rpath-link Map T script dT \
    version-script dynamic-list dynamic-linker I exclude-libs out-implib plugin dependency-file install_name";

#[derive(Default, Debug, PartialEq)]
pub struct Linking {
    /// Objects, archives and shared libraries.
    pub files: Vec<PathBuf>,
    /// Whether the output can be linked in its turn.
    pub makes_library: bool,
}

impl Linking {
    /// A library is sought only where the command or `LIBRARY_PATH` says, since the system's are not the project's.
    pub fn of(words: &[String], directory: &Path) -> Linking {
        let (mut result, mut folders, mut libraries, mut is_static) = (Linking::default(), vec![], vec![], false);
        let mut words = expanded(words, directory).into_iter();
        while let Some(word) = words.next() {
            let mut value = |short: &str, long: &str| match word.strip_prefix(long).or(word.strip_prefix(short))? {
                "" => words.next(),
                joined if word.starts_with(long) => joined.strip_prefix('=').map(String::from),
                joined => Some(joined.into()),
            };
            if let Some(folder) = value("-L", "--library-path") {
                folders.push(resolved(directory, folder));
            } else if let Some(name) = value("-l", "--library") {
                libraries.push((name, is_static));
            } else if !word.starts_with('-') {
                result.files.push(resolved(directory, word));
            } else {
                match word.trim_start_matches('-') {
                    "Bstatic" | "static" | "dn" | "non_shared" => is_static = true,
                    "Bdynamic" | "dy" | "call_shared" => is_static = false,
                    "shared" | "Bshareable" | "r" | "i" | "relocatable" => result.makes_library = true,
                    option if WITH_VALUE.split_whitespace().any(|known| known == option) => _ = words.next(),
                    _ => {}
                }
            }
        }
        folders.extend(std::env::var_os("LIBRARY_PATH").iter().flat_map(std::env::split_paths));
        for (name, is_static) in libraries {
            let endings = ["so", "dylib", "a"].iter().skip(if is_static { 2 } else { 0 });
            let names = match name.strip_prefix(':') {
                Some(exact) => vec![exact.to_owned()],
                None => endings.map(|ending| format!("lib{name}.{ending}")).collect(),
            };
            let mut candidates = folders.iter().flat_map(|folder| names.iter().map(|name| folder.join(name)));
            result.files.extend(candidates.find(|path| path.is_file()).map(|path| resolved(directory, path)));
        }
        result
    }
}
