//! Decides whether a compiler that a compile database names may be run. The database may have come with the checkout.

use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use crate::base::files::{located, repository, resolved};
use crate::settings::config::Config;

const DRIVERS: [&str; 6] = ["gcc", "cc", "clang", "icx", "armclang", "tiarmclang"];

/// The program that a shell in `directory` would run.
pub fn find(name: &str, directory: &Path) -> Option<PathBuf> {
    let is_program =
        |path: &PathBuf| path.metadata().is_ok_and(|it| it.is_file() && it.permissions().mode() & 0o111 != 0);
    let candidates = match name.contains('/') {
        true => vec![PathBuf::from(name)],
        false => search_path().map(|folder| folder.join(name)).collect(),
    };
    // A driver takes its target from the name under which it is called, so a link stays one.
    candidates.into_iter().map(|path| located(directory, path)).find(is_program)
}

fn search_path() -> impl Iterator<Item = PathBuf> {
    Vec::from_iter(std::env::split_paths(&std::env::var_os("PATH").unwrap_or_default())).into_iter()
}

pub struct Trust<'a> {
    config: &'a Config,
    /// The folders of the project.
    checkout: Vec<PathBuf>,
    search_path: Vec<PathBuf>,
}

impl<'a> Trust<'a> {
    /// `places` are further folders that belong to the project.
    pub fn new(config: &'a Config, places: impl Iterator<Item = PathBuf>) -> Trust<'a> {
        let places = places.chain([config.root.clone()]).flat_map(|it| [repository(&it).map(Into::into), Some(it)]);
        // No project is the whole machine.
        let checkout = places.flatten().filter(|folder: &PathBuf| folder.parent().is_some()).collect();
        let search_path = search_path().filter(|it| it.is_absolute()).map(|it| resolved(Path::new(""), it)).collect();
        Trust { config, checkout, search_path }
    }

    /// The program, or why it is not run.
    pub fn permit(&self, name: &str, directory: &Path) -> Result<PathBuf, String> {
        let program = find(name, directory).ok_or("it is not installed")?;
        let real = resolved(directory, &program);
        let objection = if self.config.allows_driver(&program) || self.config.allows_driver(&real) {
            return Ok(program);
        } else if self.checkout.iter().any(|folder| program.starts_with(folder) || real.starts_with(folder)) {
            "it is part of the project"
        } else if !self.search_path.iter().any(|folder| program.parent() == Some(folder)) {
            "it is not on the PATH"
        } else if !program.file_name().and_then(|name| name.to_str()).is_some_and(is_known) {
            "it is no known driver"
        } else {
            return Ok(program);
        };
        Err(format!("{objection}, so it is not run; --query-driver {} allows that", program.display()))
    }
}

/// As `gcc`, `clang-19` or `x86_64-w64-mingw32-gcc-12-posix`.
fn is_known(name: &str) -> bool {
    let is_variant =
        |part: &str| ["posix", "win32"].contains(&part) || part.chars().all(|it| it.is_ascii_digit() || it == '.');
    name.rsplit('-').find(|part| !is_variant(part)).is_some_and(|part| DRIVERS.contains(&part))
}

#[cfg(test)]
mod tests {
    #[test]
    fn knows_drivers_by_their_last_word() {
        let known = ["cc", "clang-19", "arm-none-eabi-gcc-12.2.1", "x86_64-w64-mingw32-gcc-posix"];
        assert!(known.into_iter().all(super::is_known));
        assert!(!["sh", "gcc-ar", "clang-tidy", "run-gcc.sh", "yacc", "12"].into_iter().any(super::is_known));
    }
}
