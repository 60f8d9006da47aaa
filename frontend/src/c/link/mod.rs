//! Makes one program of the translation units of a project. A single file is a project of one unit.

mod definitions;
mod edits;
mod passes;
mod reallocations;

use std::collections::BTreeMap;
use std::path::Path;

use loopbound_core::Program;

pub use self::definitions::{CallSite, Definition};
use super::llvm::{self, clang};
pub use super::llvm::{Project, Unit};
pub use super::lower::landmarks::{CallPlace, Landmark, Landmarks, Name};
use crate::format::is_bitcode;
use crate::{Error, Format, LoadOptions, Loaded, text};

pub struct Linked {
    pub loaded: Loaded,
    /// For the wanted functions and their callees, by their indices in the program.
    pub definitions: BTreeMap<usize, Definition>,
}

/// Turns `bytes`, the content of `path`, into IR that is safe to read.
pub fn compile(path: &Path, bytes: &[u8], is_c: bool, options: &LoadOptions) -> Result<Vec<u8>, Error> {
    if !is_c {
        return llvm::vet(
            &if is_bitcode(bytes) { bytes.into() } else { text::decode(bytes)?.as_bytes().to_vec() },
            options,
        );
    }
    let bytes = text::for_compiler(bytes)?;
    let bitcode = clang::compile(path, &bytes, options, false)?;
    // A file that uses none of its functions, as a header, keeps all.
    if llvm::defines_functions(&bitcode)? { Ok(bitcode) } else { clang::compile(path, &bytes, options, true) }
}

pub fn link(project: &Project<'_>, options: &LoadOptions) -> Result<Linked, Error> {
    let mut module = llvm::read(project)?;
    project.edit.iter().for_each(|lines| edits::narrow(&mut module, lines));
    Ok(passes::translate(module, project.units, false, options)?.0)
}

/// A C file as a witness needs it: each loop has rules only in its own function, and each function has landmarks.
pub fn outline(path: &Path, bytes: &[u8], options: &LoadOptions) -> Result<(Program, Vec<Landmarks>), Error> {
    let units = &[Unit { name: None, bitcode: compile(path, bytes, true, options)?, compiled_here: true }];
    let project = Project { units, costs: &BTreeMap::new(), is_wanted: &|_, _| true, is_for_lint: false, edit: None };
    let (linked, landmarks) = passes::translate(llvm::read(&project)?, units, true, options)?;
    Ok((linked.loaded.program, landmarks))
}

pub(crate) fn read_alone(path: &Path, bytes: &[u8], format: Format, options: &LoadOptions) -> Result<Loaded, Error> {
    let compiled_here = format == Format::C;
    let units = &[Unit { name: None, bitcode: compile(path, bytes, compiled_here, options)?, compiled_here }];
    Ok(link(
        &Project { units, costs: &BTreeMap::new(), is_wanted: &|_, _| true, is_for_lint: false, edit: None },
        options,
    )?
    .loaded)
}
