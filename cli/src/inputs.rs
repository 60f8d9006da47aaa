//! Finds and reads the files that the command line names.

use std::collections::BTreeSet;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use loopbound_core::{FunctionId, Program};
use loopbound_frontend::{Format, LoadOptions, Loaded};
use walkdir::WalkDir;

use crate::arguments::{InputArguments, Integers};
use crate::failure::Failure;
use crate::source::Source;
use crate::watchdog::Limit;

const LARGEST_FILE_MIB: u64 = 256;

/// A file to analyse, or a place that could not be searched.
pub type Found = (PathBuf, Option<Failure>);

/// Replaces each folder by the inputs below it, in the order of their names. A file named twice is kept once.
pub fn expand(paths: &[PathBuf]) -> Vec<Found> {
    let mut found: Vec<Found> = paths
        .iter()
        .flat_map(
            |path| if path.is_dir() && !is_standard_input(path) { search(path) } else { vec![(path.clone(), None)] },
        )
        .collect();
    let mut seen = BTreeSet::new();
    found.retain(|(path, _)| seen.insert(path.clone()));
    found
}

fn search(folder: &Path) -> Vec<Found> {
    let walk = WalkDir::new(folder).sort_by_file_name().into_iter();
    let visible =
        walk.filter_entry(|entry| entry.depth() == 0 || !entry.file_name().as_encoded_bytes().starts_with(b"."));
    let found = visible.filter_map(|entry| match entry {
        Ok(entry) => {
            (Format::of_ending(entry.path()).is_some() && entry.path().is_file()).then(|| (entry.into_path(), None))
        }
        Err(error) => {
            let path = error.path().unwrap_or(folder).to_path_buf();
            let failure = unreadable(&path, &error.into());
            Some((path, Some(failure)))
        }
    });
    let found: Vec<Found> = found.collect();
    if found.is_empty() {
        let message = format!("{}: this folder holds no C, LLVM IR or transition system", folder.display());
        return vec![(folder.into(), Some(Failure::new(message)))];
    }
    found
}

pub fn is_standard_input(path: &Path) -> bool {
    path == Path::new("-")
}

/// A file as a program.
pub struct Input {
    pub loaded: Loaded,
    /// The text that the program's positions refer to, for C.
    pub source: Option<Source>,
    /// The function that `--function` names.
    pub chosen: Option<FunctionId>,
}

pub fn load(path: &Path, arguments: &InputArguments, limit: &Limit) -> Result<Input, Failure> {
    let bytes = read(path).map_err(|error| unreadable(path, &error))?;
    let mut options = LoadOptions::default();
    options.unbounded = arguments.integers == Integers::Unbounded;
    options.clang_flags = arguments.clang_flags.clone();
    (options.deadline, options.cancelled) = (limit.deadline, limit.cancelled.clone());
    let loaded = loopbound_frontend::load(path, &bytes, &options).map_err(|error| {
        let is_here = error.file.as_deref() == Some(&path.to_string_lossy());
        let is_c = Format::detect(path, &bytes) == Ok(Format::C);
        Failure::of_input(&error, is_here.then(|| Source::new(&bytes, is_c)).flatten().as_ref())
    })?;
    let source = (loaded.format == Format::C).then(|| Source::new(&bytes, true)).flatten();
    let chosen = arguments.function.as_ref().map(|name| function_named(&loaded.program, name, path)).transpose()?;
    Ok(Input { loaded, source, chosen })
}

impl Input {
    /// The function for a command that takes just one and has no costs to choose by.
    pub fn only_entry(&self, path: &Path) -> Result<FunctionId, Failure> {
        let program = &self.loaded.program;
        match (self.chosen.or(program.entry), &roots(program)[..]) {
            (Some(entry), _) | (None, &[entry]) => Ok(entry),
            (None, []) => Err(Failure::new(format!("{}: no function is defined here", path.display()))),
            (None, _) => {
                Err(Failure::new(format!("{}: choose a function with --function; {}", path.display(), offer(program))))
            }
        }
    }
}

/// The functions that no other calls, or all of them if there are none such.
pub fn roots(program: &Program) -> Vec<FunctionId> {
    let all = || (0..program.functions.len()).map(FunctionId::new);
    let callees = |caller: FunctionId| {
        let calls = program.functions[caller.index()].rules.iter().filter_map(|rule| rule.call.as_ref());
        calls.map(|call| call.callee).filter(move |&callee| callee != caller)
    };
    let called: BTreeSet<FunctionId> = all().flat_map(callees).collect();
    all().filter(|id| called.len() == program.functions.len() || !called.contains(id)).collect()
}

fn function_named(program: &Program, name: &str, path: &Path) -> Result<FunctionId, Failure> {
    let found = program.functions.iter().position(|function| function.name == name).map(FunctionId::new);
    found.ok_or_else(|| {
        Failure::new(format!("{}: no function `{name}` is defined here; {}", path.display(), offer(program)))
    })
}

fn offer(program: &Program) -> String {
    format!("the file has {}", crate::terminal::list(program.functions.iter().map(|function| &function.name[..])))
}

fn read(path: &Path) -> io::Result<Vec<u8>> {
    let reader: Box<dyn Read> =
        if is_standard_input(path) { Box::new(io::stdin()) } else { Box::new(File::open(path)?) };
    let mut bytes = Vec::new();
    if reader.take((LARGEST_FILE_MIB << 20) + 1).read_to_end(&mut bytes)? as u64 > LARGEST_FILE_MIB << 20 {
        return Err(io::Error::other(format!("it is larger than {LARGEST_FILE_MIB} MiB")));
    }
    Ok(bytes)
}

fn unreadable(path: &Path, error: &io::Error) -> Failure {
    let cause = match error.kind() {
        io::ErrorKind::NotFound => "there is no such file".into(),
        io::ErrorKind::PermissionDenied => "permission denied".into(),
        io::ErrorKind::IsADirectory => "it is a folder".into(),
        _ => error.to_string(),
    };
    Failure::new(format!("{}: cannot be read: {cause}", path.display()))
}
