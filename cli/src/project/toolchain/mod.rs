//! Makes Clang read a file as the build's compiler does: for its machine, with its macros and its headers.

mod adapters;
mod macros;
mod query;
pub mod trust;

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use self::macros::Macros;
use self::query::Answer;
use super::cache::Cache;
use super::compile::clang_hash;
use crate::base::terminal;
use crate::settings::flags::{Compilation, only_macro, sysroot};

/// For a target that Clang lacks, the first of these with the same widths and byte order.
const STAND_INS: [&str; 7] = [
    "riscv32-unknown-elf",
    "x86_64-unknown-elf",
    "msp430-unknown-elf",
    "powerpc-unknown-elf",
    "powerpc64-unknown-elf",
    "x86_64-w64-windows-gnu",
    "m68k-unknown-elf",
];

/// The same by the start of a target's name, where its compiler cannot be asked.
const USUAL_STAND_INS: [(&str, &str); 3] = [
    ("xtensa arc nios2 tricore v850 bfin csky sh4 microblazeel nds32le", "riscv32-unknown-elf"),
    ("or1k microblaze hppa lm32", "powerpc-unknown-elf"),
    ("rl78", "msp430-unknown-elf"),
];

/// The compiler of a unit, with the flags that its answers depend on.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Driver {
    /// As the build names it.
    name: String,
    /// The program if it may be run, or else why not.
    program: Result<OsString, String>,
    dialect: Vec<String>,
    specs: Vec<String>,
    sysroot: Option<String>,
}

/// What stands for a driver.
#[derive(Clone, Default, Serialize, Deserialize)]
struct Imitation {
    flags: Vec<String>,
    folders: Vec<String>,
    notes: Vec<String>,
}

impl Driver {
    pub fn new(compilation: &Compilation, program: Result<PathBuf, String>) -> Driver {
        Driver {
            name: compilation.compiler.clone(),
            program: program.map(Into::into),
            dialect: compilation.dialect.clone(),
            specs: compilation.specs.clone(),
            sysroot: sysroot(&compilation.flags).map(Into::into),
        }
    }

    /// The user's own flags may choose another machine, and the compiler must then speak of that one.
    pub fn overrule(&mut self, flags: &[String]) {
        let is_machine = |flag: &&String| flag.starts_with("--target=") || ["-m32", "-m64"].contains(&&flag[..]);
        self.dialect.extend(flags.iter().filter(is_machine).cloned());
        if flags.iter().any(|flag| flag.starts_with("--target=")) {
            self.program = Err(String::new());
        }
    }

    /// What stands before `-gcc` or the like in its name.
    fn named_target(&self) -> Option<&str> {
        let name = Path::new(&self.name).file_name()?.to_str()?;
        ["-gcc", "-clang", "-cc"].iter().find_map(|driver| Some(name.rsplit_once(driver)?.0))
    }

    fn shared_flags(&self) -> Vec<String> {
        self.dialect.iter().filter(|flag| only_macro(flag).is_none()).cloned().collect()
    }
}

/// Asks about each driver once, and says each thing once.
pub struct Toolchains<'a> {
    cache: &'a Cache,
    known: BTreeMap<Driver, Result<Vec<String>, String>>,
    said: BTreeSet<String>,
}

impl<'a> Toolchains<'a> {
    pub fn new(cache: &'a Cache) -> Toolchains<'a> {
        Toolchains { cache, known: BTreeMap::new(), said: BTreeSet::new() }
    }

    /// The flags for Clang that go before a unit's own, or why there are none.
    pub fn flags(&mut self, driver: &Driver) -> Result<Vec<String>, String> {
        if !self.known.contains_key(driver) {
            let flags = self.imitation(driver).map(|imitation| self.apply(imitation));
            self.known.insert(driver.clone(), flags);
        }
        self.known[driver].clone()
    }

    fn imitation(&self, driver: &Driver) -> Result<Imitation, String> {
        let program = driver.program.as_ref().ok().map(Path::new);
        let content = program.and_then(|program| self.cache.program_hash(program).ok());
        let specs = Vec::from_iter(driver.specs.iter().map(|file| query::spec_text(Path::new(file))));
        let key = self.cache.key(&("driver", driver, content, specs, clang_hash(self.cache)));
        // A wrapper stays the same when the compiler behind it is upgraded, but GCC's folders have its version.
        let is_current = |known: &Imitation| known.folders.iter().all(|folder| Path::new(folder).is_dir());
        if let Some(known) = self.cache.get(&key).filter(is_current) {
            return Ok(known);
        }
        let answer = program.map(|program| query::ask(program, driver));
        let imitation = match (&answer, &driver.program) {
            (Some(Ok(answer)), _) => imitate(driver, answer)?,
            // That may be different next time.
            (Some(Err(cause)), _) => return guess(driver, &format!("it did not answer ({cause})")),
            (None, refusal) => guess(driver, refusal.as_ref().err().map_or("", |cause| cause))?,
        };
        self.cache.put(&key, &imitation);
        Ok(imitation)
    }

    fn apply(&mut self, Imitation { mut flags, folders, notes }: Imitation) -> Vec<String> {
        for note in notes.into_iter().filter(|note| self.said.insert(note.clone())) {
            terminal::show_note(&format!("note: {note}"));
        }
        if !folders.is_empty() {
            // Through `-Xclang` they come after the user's `-isystem`, and are system headers all the same.
            for own in adapters::folders(self.cache, &folders) {
                flags.extend(["-Xclang".into(), "-isystem".into(), "-Xclang".into(), own.to_string_lossy().into()]);
            }
            // Clang's own headers stay first, as only they fit its builtins.
            flags.push("-nostdlibinc".into());
            flags.extend(folders.into_iter().flat_map(|folder| ["-idirafter".into(), folder]));
        }
        flags
    }
}

/// Clang for one target, with those of the wanted flags that it takes.
struct Trial {
    flags: Vec<String>,
    refused: Vec<String>,
    macros: Macros,
}

impl Trial {
    fn of(target: Option<&str>, wanted: &[String]) -> Result<Trial, String> {
        let base = Vec::from_iter(target.map(|target| format!("--target={target}")));
        let flags = [&base[..], wanted].concat();
        if let Ok(macros) = Macros::of_clang(&flags) {
            return Ok(Trial { flags, refused: Vec::new(), macros });
        }
        let mut trial = Trial { macros: Macros::of_clang(&base)?, flags: base, refused: Vec::new() };
        // One may be taken only together with a later one, as `-mabi=ilp32` with `-march=rv32i`.
        trial.add(wanted);
        let refused = std::mem::take(&mut trial.refused);
        trial.add(&refused);
        Ok(trial)
    }

    fn add(&mut self, wanted: &[String]) {
        for flag in wanted {
            self.flags.push(flag.clone());
            match Macros::of_clang(&self.flags) {
                Ok(macros) => self.macros = macros,
                Err(_) => self.refused.extend(self.flags.pop()),
            }
        }
    }

    /// Those about the machine go unsaid, since most only tune the code and the widths are compared.
    fn notes(&self) -> impl Iterator<Item = String> {
        let of_language = self.refused.iter().filter(|flag| flag.starts_with("-f") || flag.starts_with("-std"));
        of_language.map(|flag| format!("Clang does not take {flag}, so the code is read without it"))
    }
}

fn without_machine(flags: &[String]) -> Vec<String> {
    let is_machine = |flag: &str| ["-m", "-E", "--target"].iter().any(|start| flag.starts_with(start));
    flags.iter().filter(|flag| !is_machine(flag)).cloned().collect()
}

fn imitate(driver: &Driver, Answer { target, macros, folders }: &Answer) -> Result<Imitation, String> {
    // Without any Clang, that is the thing to say.
    Macros::of_clang(&[])?;
    let wanted = driver.shared_flags();
    let fits = |trial: &Trial| trial.macros.has_widths_of(macros);
    let mut notes = Vec::new();
    let mut trial = match Trial::of(Some(target), &wanted).ok().filter(fits) {
        Some(trial) => trial,
        None => {
            let with_trial =
                |other| Some((other, Trial::of(Some(other), &without_machine(&wanted)).ok().filter(fits)?));
            let (other, trial) = STAND_INS.into_iter().find_map(with_trial).ok_or_else(|| {
                format!("Clang has no target with the types of {} ({})", driver.name, macros.widths_in_words())
            })?;
            notes.push(format!("Clang lacks the target {target}, so {other} stands in, which has the same widths"));
            trial
        }
    };
    trial.add(&trial.macros.flags_towards(macros));
    notes.extend(trial.notes());
    let mut flags = trial.flags;
    flags.extend(trial.macros.changes_towards(macros));
    // GCC's own headers, such as omp.h, give this attribute arguments.
    flags.push("-D__malloc__(...)=".into());
    Ok(Imitation { flags, folders: folders.clone(), notes })
}

/// From the name alone. `cause` is empty if the user has chosen the target.
fn guess(driver: &Driver, cause: &str) -> Result<Imitation, String> {
    Macros::of_clang(&[])?;
    let (name, wanted) = (&driver.name, driver.shared_flags());
    let stated = wanted.iter().rev().find_map(|flag| flag.strip_prefix("--target="));
    let named = stated.or(driver.named_target());
    let (target, trial) = match (named, Trial::of(named, &wanted)) {
        (_, Ok(trial)) => (named, trial),
        // As in `musl-gcc`.
        (Some(word), _) if stated.is_none() && !word.contains('-') => (None, Trial::of(None, &wanted)?),
        (_, Err(error)) => {
            let is_like = |starts: &str| starts.split(' ').any(|start| named.is_some_and(|it| it.starts_with(start)));
            let other = USUAL_STAND_INS.iter().find(|pair| is_like(pair.0)).map(|pair| pair.1);
            let other =
                other.ok_or(format!("{error}, and {name} was not asked for the widths of its types: {cause}"))?;
            (Some(other), Trial::of(Some(other), &without_machine(&wanted))?)
        }
    };
    let mut notes = Vec::from_iter(trial.notes());
    let machine = target.unwrap_or("this machine");
    notes.extend(
        (!cause.is_empty())
            .then(|| format!("Clang's types, macros and headers for {machine} stand in for those of {name}: {cause}")),
    );
    let macros = driver.dialect.iter().filter_map(|flag| only_macro(flag)).map(String::from);
    Ok(Imitation { flags: trial.flags.into_iter().chain(macros).collect(), folders: Vec::new(), notes })
}
