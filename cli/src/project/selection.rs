//! Which translation units make up the project, and which of them the command line asks about.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use walkdir::{DirEntry, WalkDir};

use super::{Unit, database};
use crate::base::failure::Failure;
use crate::base::files::{located, resolved};
use crate::base::{terminal, unsaved};
use crate::settings::config::Config;
use crate::settings::flags::Compilation;
use crate::settings::lint_arguments::Shard;

const HEADERS: [&str; 4] = ["h", "inc", "inl", "def"];

#[derive(Default)]
pub struct Selection {
    /// Each with whether its findings are reported. The others only supply the costs of callees.
    pub units: Vec<(Unit, bool)>,
    /// The units that include one of these are reported on too.
    pub headers: BTreeSet<PathBuf>,
    /// Whether the project may have further units.
    pub is_partial: bool,
}

impl Selection {
    /// The files of the units whose findings are reported.
    pub fn asked(&self) -> impl Iterator<Item = &Path> {
        self.units.iter().filter(|unit| unit.1).map(|unit| unit.0.path())
    }
}

fn has_ending(path: &Path, endings: &[&str]) -> bool {
    path.extension().is_some_and(|ending| endings.iter().any(|known| ending == *known))
}

/// What the command line says.
pub struct Scope<'a> {
    pub paths: &'a [PathBuf],
    pub database: Option<&'a PathBuf>,
    pub clang_flags: &'a [String],
    pub shard: Option<Shard>,
    /// The others take LLVM IR too.
    pub is_for_lint: bool,
}

pub fn select(arguments: &Scope<'_>, config: &Config) -> Result<Selection, Failure> {
    let here = Path::new("");
    if let Some(missing) = arguments.paths.iter().chain(&config.sources).find(|path| !unsaved::stand_in(path).exists())
    {
        return Err(Failure::new(format!("{}: there is no such file or folder", missing.display())));
    }
    let named: Vec<PathBuf> = arguments.paths.iter().map(|path| located(here, path)).collect();
    let extra = Compilation::own_flags(arguments.clang_flags, here);
    let plain = |path: PathBuf| Unit::new(&path, config.flags.clone(), None);
    let places = Vec::from_iter(named.iter().flat_map(|path| [path.clone(), resolved(here, path)]));
    let is_asked_for = |path: &Path| named.is_empty() || places.iter().any(|place| path.starts_with(place));
    let database = arguments.database.or(config.database.as_ref());
    let mut units = Vec::new();
    if let Some(database) = database {
        let (found, others) = database::read(database, config)?;
        let skipped = others.iter().filter(|path| is_asked_for(path) && !config.is_excluded(path)).count();
        if skipped > 0 {
            terminal::show_note(&format!(
                "note: skipped {} in other languages than C",
                terminal::counted(skipped, "file")
            ));
        }
        units = found;
    } else {
        let whole = [resolved(here, ".")].into_iter().filter(|_| named.is_empty() && config.sources.is_empty());
        for place in config.sources.iter().chain(&named).cloned().chain(whole).filter(|place| place.is_dir()) {
            units.extend(search(&place, config)?.into_iter().map(plain));
        }
        units.extend(config.sources.iter().filter(|path| path.is_file()).cloned().map(plain));
    }

    let (mut selection, is_ir) = (Selection::default(), |file: &Path| has_ending(file, &["bc", "ll"]));
    let has_context = database.is_some() || !config.sources.is_empty();
    selection.is_partial = !has_context && named.iter().any(|path| !path.is_dir());
    for file in named.iter().filter(|path| !path.is_dir()) {
        let (real, is_header) = (resolved(here, file), has_ending(file, &HEADERS) && arguments.is_for_lint);
        if is_header {
            selection.headers.insert(real.clone());
        }
        let is_known = |unit: &Unit| unit.spelled() == file || (unit.path() == real && (has_context || real == *file));
        if (is_header && (has_context || !has_ending(file, &["h"]))) || units.iter().any(is_known) {
            continue;
        } else if (has_ending(file, &["c", "i", "h"]) || (is_ir(file) && !arguments.is_for_lint))
            && unsaved::stand_in(file).is_file()
        {
            units.push(plain(file.clone()));
        } else {
            let taken =
                if arguments.is_for_lint { "`check` reads C," } else { "a project has LLVM IR, in .bc or .ll, and C," };
            return Err(Failure::new(format!("{}: {taken} in files that end in .c, .i or .h", config.shown(file))));
        }
    }
    // Without settings, the files that may include a header are those of the current folder.
    let whole = resolved(here, ".");
    if !has_context && selection.headers.iter().any(|header| header.starts_with(&whole)) {
        units.extend(search(&whole, config)?.into_iter().map(plain));
    }
    for unit in &mut units {
        unit.flags.extend(extra.iter().cloned());
        unit.driver.iter_mut().for_each(|driver| driver.overrule(&extra));
    }
    let is_excluded = |unit: &Unit| unit.names().iter().any(|name| config.is_excluded(name));
    let units: BTreeSet<Unit> = units.into_iter().filter(|unit| !is_excluded(unit)).collect();
    let mut asked = 0;
    for unit in units {
        let is_asked = unit.names().into_iter().any(is_asked_for);
        let is_ours = arguments.shard.is_none_or(|shard| shard.has(asked));
        asked += usize::from(is_asked);
        selection.units.push((unit, is_asked && is_ours));
    }
    // A hook may well be given only files that are excluded, but a search that finds nothing is a mistake.
    if asked == 0 && named.iter().all(|path| path.is_dir()) {
        return Err(Failure::new("there is no C file to check"));
    }
    selection.headers.retain(|_| arguments.shard.is_none_or(|shard| shard.index == 1));
    Ok(selection)
}

/// Hidden folders are passed over, and so are CMake's, which hold its tests of the compiler.
fn search(folder: &Path, config: &Config) -> Result<Vec<PathBuf>, Failure> {
    let is_searched = |entry: &DirEntry| {
        let is_hidden = entry.file_name().as_encoded_bytes().starts_with(b".") || entry.file_name() == "CMakeFiles";
        entry.depth() == 0 || !(is_hidden || config.is_excluded(entry.path()))
    };
    let entries = WalkDir::new(folder).into_iter().filter_entry(is_searched);
    let paths: Result<Vec<PathBuf>, _> = entries.map(|entry| entry.map(DirEntry::into_path)).collect();
    let paths = paths.map_err(|error| Failure::new(format!("{}: cannot be searched: {error}", folder.display())))?;
    Ok(paths.into_iter().filter(|path| has_ending(path, &["c"]) && path.is_file()).collect())
}
