//! Finds and reads the files that the command line names.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use loopbound_core::{Function, FunctionId, Program};
use loopbound_frontend::unstable::{Landmarks, Linked, outline};
use loopbound_frontend::{Error, Format, Loaded};
use walkdir::{DirEntry, WalkDir};

use super::link::{Compiled, Member};
use super::task::{self, Task};
use crate::base::failure::Failure;
use crate::base::files::{is_standard_input, read, text_of, unreadable};
use crate::base::source::{Source, without_line_markers};
use crate::process::watchdog::Limit;
use crate::settings::arguments::{DataModel, InputArguments, Integers, Samples};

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

/// A file or a project as a program.
pub struct Input {
    pub loaded: Loaded,
    /// The function that `--function` or a property names.
    pub chosen: Option<FunctionId>,
    pub data_model: DataModel,
    /// Those that are reported on.
    pub files: Vec<InputFile>,
    /// What has been compiled, if `#line` was to be ignored and could be.
    pub physical: Option<Compilation>,
}

pub struct Compilation {
    path: PathBuf,
    bytes: Vec<u8>,
    flags: Vec<OsString>,
}

pub struct InputFile {
    pub name: String,
    /// The text that the positions refer to, for C.
    pub source: Option<Source>,
    /// The C file, if the input is a task that names one.
    pub behind_task: Option<PathBuf>,
    pub bytes: Vec<u8>,
    pub functions: Vec<FunctionId>,
}

pub fn load_project(project: &Compiled, arguments: &InputArguments, limit: &Limit) -> Result<Input, Failure> {
    let Linked { loaded, definitions } = project.link(false, arguments.integers == Integers::Unbounded, limit)?;
    let file = |(index, member): (usize, &Member)| {
        let (name, bytes) = (member.name.clone(), member.unit.is_c().then(|| read(member.unit.path())).transpose()?);
        let functions = definitions.iter().filter(|it| it.1.unit == index).map(|it| FunctionId::new(*it.0)).collect();
        let source = bytes.as_ref().and_then(|bytes| Source::new(bytes, true));
        Ok(InputFile { name, source, behind_task: None, bytes: bytes.unwrap_or_default(), functions })
    };
    Input::new(loaded, project.asked().map(file).collect::<Result<_, _>>()?, arguments)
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
    let mut input = load_program(&task.input, &read(&task.input)?, &arguments, limit)?;
    (input.files[0].name, input.files[0].behind_task) = (path.to_string_lossy().into(), Some(task.input));
    Ok(input)
}

fn load_program(path: &Path, bytes: &[u8], arguments: &InputArguments, limit: &Limit) -> Result<Input, Failure> {
    let mut options = limit.for_loading();
    (options.unbounded, options.clang_flags) = (arguments.integers == Integers::Unbounded, arguments.flags().collect());
    options.adds_samples = arguments.samples.map(|samples| samples == Samples::Add);
    let is_physical = arguments.counts_physical_lines && Format::detect(path, bytes) == Ok(Format::C);
    let physical = is_physical.then(|| without_line_markers(bytes)).flatten();
    let loaded = loopbound_frontend::load(path, physical.as_deref().unwrap_or(bytes), &options);
    let loaded = loaded.map_err(|error| fault(error, path, bytes))?;
    let source = (loaded.format == Format::C).then(|| Source::new(bytes, true)).flatten();
    let functions = (0..loaded.program.functions.len() - loaded.copies).map(FunctionId::new).collect();
    let file =
        InputFile { name: path.to_string_lossy().into(), source, behind_task: None, bytes: bytes.into(), functions };
    let physical = physical.map(|bytes| Compilation { path: path.into(), bytes, flags: options.clang_flags });
    Ok(Input { physical, ..Input::new(loaded, vec![file], arguments)? })
}

/// An error met in `bytes`, the content of `path`, or in a file that it includes.
fn fault(error: Error, path: &Path, bytes: &[u8]) -> Failure {
    let error = error.in_file(path.to_string_lossy());
    let is_here = error.file.as_deref() == Some(&path.to_string_lossy());
    let is_c = Format::detect(path, bytes) == Ok(Format::C);
    Failure::of_input(&error, is_here.then(|| Source::new(bytes, is_c)).flatten().as_ref())
}

impl Input {
    fn new(loaded: Loaded, files: Vec<InputFile>, arguments: &InputArguments) -> Result<Input, Failure> {
        let native = if usize::BITS == 32 { DataModel::Ilp32 } else { DataModel::Lp64 };
        let input =
            Input { loaded, chosen: None, data_model: arguments.data_model.unwrap_or(native), files, physical: None };
        let named = |name: &String| {
            let mut all = input.files.iter().flat_map(|file| file.functions.iter().copied());
            all.find(|id| input.loaded.program.functions[id.index()].name == *name).ok_or_else(|| input.missing(name))
        };
        Ok(Input { chosen: arguments.function.as_ref().map(named).transpose()?, ..input })
    }

    /// Reads the file again, for a witness.
    pub fn outline(&self, limit: &Limit) -> Option<(Program, Vec<Landmarks>)> {
        let (Compilation { path, bytes, flags }, mut options) = (self.physical.as_ref()?, limit.for_loading());
        options.clang_flags = flags.clone();
        outline(path, bytes, &options).ok()
    }

    /// What a message about all of it starts with.
    pub fn place(&self) -> String {
        if let [only] = &self.files[..] { format!("{}: ", only.name) } else { String::new() }
    }

    pub fn missing(&self, function: &str) -> Failure {
        let offer = offer(&self.loaded.program, &self.files);
        Failure::new(format!("{}no function `{function}` is defined here; {offer}", self.place()))
    }

    /// The text of the file that defines a function, unless that is a header.
    pub fn source_of(&self, function: &Function) -> Option<&Source> {
        self.files.iter().find(|file| function.file.as_ref().is_none_or(|own| *own == file.name))?.source.as_ref()
    }

    /// The function for a command that takes just one and has no costs to choose by.
    pub fn only_entry(&self, path: &Path) -> Result<FunctionId, Failure> {
        let program = &self.loaded.program;
        match (self.chosen.or(program.entry), &roots(program)[..]) {
            (Some(entry), _) | (None, &[entry]) => Ok(entry),
            (None, []) => Err(Failure::new(format!("{}: no function is defined here", path.display()))),
            (None, _) => Err(Failure::new(format!(
                "{}: choose a function with --function; {}",
                path.display(),
                offer(program, &self.files)
            ))),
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

fn offer(program: &Program, files: &[InputFile]) -> String {
    let names =
        Vec::from_iter(files.iter().flat_map(|file| &file.functions).map(|id| &program.functions[id.index()].name[..]));
    format!(
        "the {} has {}",
        if files.len() == 1 { "file" } else { "project" },
        crate::base::terminal::list(names.into_iter())
    )
}
