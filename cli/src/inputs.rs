//! Finds and reads the files that the command line names.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use loopbound_core::{FunctionId, Program};
use loopbound_frontend::{Error, Format, LoadOptions, Loaded};
use walkdir::{DirEntry, WalkDir};

use crate::arguments::{DataModel, InputArguments, Integers};
use crate::failure::Failure;
use crate::source::Source;
use crate::svcomp::task::{self, Task};
use crate::watchdog::Limit;

const LARGEST_FILE_MIB: u64 = 256;

/// A file to analyse, or a place that could not be searched.
pub type Found = (PathBuf, Option<Failure>);

/// Replaces each folder by the inputs below it, in the order of their names. A file named twice is kept once.
pub fn expand(paths: &[PathBuf], for_termination: bool) -> Vec<Found> {
    let mut found: Vec<Found> = paths
        .iter()
        .flat_map(|path| {
            if path.is_dir() && !is_standard_input(path) {
                search(path, for_termination)
            } else {
                vec![(path.clone(), None)]
            }
        })
        .collect();
    let mut seen = BTreeSet::new();
    found.retain(|(path, _)| seen.insert(path.clone()));
    found
}

/// A task stands in for its C file. Other YAML files, and tasks about other properties, are passed over.
fn search(folder: &Path, for_termination: bool) -> Vec<Found> {
    let is_visible = |entry: &DirEntry| entry.depth() == 0 || !entry.file_name().as_encoded_bytes().starts_with(b".");
    let (mut found, mut of_tasks) = (Vec::new(), BTreeSet::new());
    for entry in WalkDir::new(folder).sort_by_file_name().into_iter().filter_entry(is_visible) {
        match entry.map(DirEntry::into_path) {
            Ok(path) if Format::of_ending(&path).is_some() && path.is_file() => found.push((path, None)),
            Ok(path) if task::has_ending(&path) && path.is_file() => {
                let Ok(bytes) = read(&path) else { continue };
                let Some(text) = text_of(&path, &bytes).ok().filter(|text| task::is_task(text)) else { continue };
                let task = Task::parse(&path, &text).ok();
                of_tasks.extend(task.as_ref().map(|task| task.input.clone()));
                if !for_termination || task.is_none_or(|task| task.may_ask_for_termination()) {
                    found.push((path, None));
                }
            }
            Ok(_) => {}
            Err(error) => {
                let path = error.path().unwrap_or(folder).to_path_buf();
                let failure = unreadable(&path, &error.into());
                found.push((path, Some(failure)));
            }
        }
    }
    found.retain(|(path, _)| !of_tasks.contains(path));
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
    /// The function that `--function` or a property names.
    pub chosen: Option<FunctionId>,
    /// The C file, if the input is a task that names one.
    pub behind_task: Option<PathBuf>,
    /// The content of the program's file.
    pub bytes: Vec<u8>,
    pub data_model: DataModel,
}

/// With `for_termination`, a task must ask for that, unless the function is given.
pub fn load(path: &Path, arguments: &InputArguments, for_termination: bool, limit: &Limit) -> Result<Input, Failure> {
    let bytes = read(path)?;
    let is_task = |text: &Cow<str>| {
        task::is_task(text)
            || (task::has_ending(path) && Format::detect(path, &bytes).ok().is_none_or(|it| it == Format::C))
    };
    let Some(text) = text_of(path, &bytes).ok().filter(is_task) else {
        return load_program(path, &bytes, arguments, limit);
    };
    let task = Task::parse(path, &text).map_err(|error| fault(error, path, &bytes))?;
    let mut arguments = arguments.clone();
    arguments.data_model = arguments.data_model.or(task.data_model);
    if for_termination && arguments.function.is_none() {
        arguments.function = Some(task.termination_entry(path)?);
    }
    let input = load_program(&task.input, &read(&task.input)?, &arguments, limit)?;
    Ok(Input { behind_task: Some(task.input), ..input })
}

fn load_program(path: &Path, bytes: &[u8], arguments: &InputArguments, limit: &Limit) -> Result<Input, Failure> {
    let mut options = LoadOptions::default();
    options.unbounded = arguments.integers == Integers::Unbounded;
    options.clang_flags.extend(arguments.data_model.map(|model| match model {
        DataModel::Ilp32 => "-m32".into(),
        DataModel::Lp64 => "-m64".into(),
    }));
    options.clang_flags.extend_from_slice(&arguments.clang_flags);
    (options.deadline, options.cancelled) = (limit.deadline, limit.cancelled.clone());
    let loaded = loopbound_frontend::load(path, bytes, &options).map_err(|error| fault(error, path, bytes))?;
    let source = (loaded.format == Format::C).then(|| Source::new(bytes, true)).flatten();
    let chosen = arguments.function.as_ref().map(|name| function_named(&loaded.program, name, path)).transpose()?;
    let native = if usize::BITS == 32 { DataModel::Ilp32 } else { DataModel::Lp64 };
    let data_model = arguments.data_model.unwrap_or(native);
    Ok(Input { loaded, source, chosen, behind_task: None, bytes: bytes.into(), data_model })
}

/// An error met in `bytes`, the content of `path`, or in a file that it includes.
fn fault(error: Error, path: &Path, bytes: &[u8]) -> Failure {
    let error = error.in_file(path.to_string_lossy());
    let is_here = error.file.as_deref() == Some(&path.to_string_lossy());
    let is_c = Format::detect(path, bytes) == Ok(Format::C);
    Failure::of_input(&error, is_here.then(|| Source::new(bytes, is_c)).flatten().as_ref())
}

pub fn text_of<'a>(path: &Path, bytes: &'a [u8]) -> Result<Cow<'a, str>, Failure> {
    loopbound_frontend::decode(bytes).map_err(|error| Failure::of_input(&error.in_file(path.to_string_lossy()), None))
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
    let inlined = all().filter(|id| program.functions[id.index()].is_inlined);
    let called: BTreeSet<FunctionId> = all().flat_map(callees).chain(inlined).collect();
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

pub fn read(path: &Path) -> Result<Vec<u8>, Failure> {
    read_within_limit(path).map_err(|error| unreadable(path, &error))
}

fn read_within_limit(path: &Path) -> io::Result<Vec<u8>> {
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
