//! Reads `compile_commands.json`.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use serde::Deserialize;

use super::Unit;
use super::toolchain::Driver;
use super::toolchain::trust::Trust;
use crate::base::failure::Failure;
use crate::base::files::{located, read_json, resolved};
use crate::settings::config::Config;
use crate::settings::flags::Compilation;

#[derive(Deserialize)]
struct Entry {
    directory: PathBuf,
    file: PathBuf,
    arguments: Option<Vec<String>>,
    command: Option<String>,
}

/// The C units, and the files in other languages. `path` is the database or its folder.
pub fn read(path: &Path, config: &Config) -> Result<(Vec<Unit>, Vec<PathBuf>), Failure> {
    let path = if path.is_dir() { path.join("compile_commands.json") } else { path.into() };
    if !path.exists() {
        let advice = "CMake writes one with -DCMAKE_EXPORT_COMPILE_COMMANDS=ON";
        return Err(Failure::new(format!("{}: there is no such compile database; {advice}", path.display())));
    }
    let (mut units, mut others) = (Vec::new(), Vec::new());
    let entries: Vec<Entry> = read_json(&path, "a compile database", None)?;
    let folder = resolved(Path::new("."), path.with_file_name(""));
    let homes = entries.iter().map(|entry| folder.join(&entry.directory).join(&entry.file).with_file_name(""));
    let homes = BTreeSet::from_iter(homes).into_iter().map(|home| resolved(&folder, home));
    let (trust, mut programs) = (Trust::new(config, homes.chain([folder.clone()])), BTreeMap::new());
    for (entry, number) in entries.into_iter().zip(1..) {
        let fault =
            |cause| Failure::new(format!("{}: entry {number} ({}) {cause}", path.display(), entry.file.display()));
        let words = match (&entry.arguments, &entry.command) {
            (Some(words), _) => words.clone(),
            (None, Some(command)) => {
                shlex::split(command).ok_or_else(|| fault("has an unclosed quote in `command`"))?
            }
            (None, None) => return Err(fault("has neither `arguments` nor `command`")),
        };
        let directory = resolved(&folder, &entry.directory);
        let (file, compilation) = (located(&directory, &entry.file), Compilation::of_command(&words, &directory));
        // Some tools resolve the links in `file`, and the command has the name that counts.
        let real = resolved(&directory, &file);
        let said = compilation.inputs.iter().find(|input| resolved(&directory, &input.0) == real).cloned();
        let (file, is_c) = said.unwrap_or((file.clone(), file.extension().is_some_and(|ending| ending == "c")));
        if is_c {
            let program = programs.entry((compilation.compiler.clone(), directory));
            let program = program.or_insert_with_key(|(name, directory)| trust.permit(name, directory));
            let driver = Driver::new(&compilation, program.clone());
            units.push(Unit::new(&file, compilation.flags, Some(driver)));
        } else {
            others.push(file);
        }
    }
    Ok((units, others))
}
