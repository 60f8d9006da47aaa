//! Reads one translation unit of a larger C project.
//!
//! [`compile`] runs Clang once. [`link`] turns its bitcode into a program, as often as the knowledge of the other units
//! changes. That knowledge is an [`Interface`] for each function: the sizes that its cost depends on. A call of such a
//! function becomes a call of a stub with those sizes as inputs, whose cost is for the user of the program to supply.

mod export;
mod import;

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use loopbound_core::Program;
use serde::{Deserialize, Serialize};

use super::ir::{Body, Op};
use super::{clang, llvm};
use crate::{Error, LoadOptions, text};

/// A function that a unit defines.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Definition {
    pub name: String,
    /// The absolute path of its source, where that is not the compiled file.
    pub file: Option<String>,
    pub line: u32,
    pub is_static: bool,
    /// The name, line and column of each direct call, apart from those of the modelled C library.
    pub calls: Vec<(String, u32, u32)>,
}

/// A value that a caller can compute at a call.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Size(Measure);

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
enum Measure {
    /// Without a kind, it is an integer of the type that the caller passes.
    Argument(usize, Option<Kind>),
    /// The address of the global with this symbol.
    Global(String),
    Content {
        base: Box<Measure>,
        offset: i64,
        kind: Kind,
        bytes: Option<i64>,
        tag: Option<(u64, u64, i64)>,
    },
    Distance {
        from: Box<Measure>,
        to: Box<Measure>,
        unit: i64,
    },
    NonNull(Box<Measure>),
    Links(Box<Measure>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
enum Kind {
    Integer { bits: u32, is_unsigned: bool },
    Pointer,
    StringLength,
}

impl Size {
    /// The integer argument at this index, counted from 0.
    pub fn argument(index: usize) -> Size {
        Size(Measure::Argument(index, None))
    }

    /// The length of the string that this argument points to.
    pub fn string_length(index: usize) -> Size {
        let base = Box::new(Measure::Argument(index, Some(Kind::Pointer)));
        Size(Measure::Content { base, offset: 0, kind: Kind::StringLength, bytes: None, tag: None })
    }
}

/// What callers in other units know of a function.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Interface {
    /// One for each input of the function, unless no caller could compute it.
    pub sizes: Vec<Option<Size>>,
    /// Whether it changes no memory that a caller can see.
    pub is_pure: bool,
    /// What it returns, if it is pure and only fetches that value.
    pub result: Option<Size>,
}

/// The interfaces of functions that other units define, each with the callers that are not to use it.
pub type Imports = BTreeMap<String, (Interface, BTreeSet<String>)>;

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Linked {
    /// The unit's definitions in their order, and then the stubs, whose own costs mean nothing.
    pub program: Program,
    /// One for each function. A stub's sizes are among those of the interface that it was made from.
    pub interfaces: Vec<Interface>,
}

/// Compiles `bytes`, the content of `path`, to bitcode.
pub fn compile(path: &Path, bytes: &[u8], options: &LoadOptions) -> Result<(Vec<u8>, Vec<Definition>), Error> {
    let read = |all_functions| {
        let bitcode = clang::compile(path, &text::for_compiler(bytes)?, options, all_functions)?;
        let functions = llvm::read(&bitcode, true)?.0.functions;
        Ok((bitcode, functions.iter().map(|body| definition(body, &functions)).collect::<Vec<_>>()))
    };
    let unit = read(false).and_then(|unit| if unit.1.is_empty() { read(true) } else { Ok(unit) });
    unit.map_err(|error: Error| error.in_file(path.to_string_lossy()))
}

/// Translates the bitcode that [`compile`] gave.
pub fn link(bitcode: &[u8], imports: &Imports, options: &LoadOptions) -> Result<Linked, Error> {
    let mut module = llvm::read(bitcode, true)?.0;
    module.places_copies_at_calls = true;
    let defined = module.functions.len();
    let stubs = import::resolve_calls(&mut module, imports);
    let effects = super::to_integers(&mut module, options)?;
    // Removing dead inputs renumbers those that the others are described by.
    let measures = module.functions[..defined].iter().map(|body| export::measures(body, &module.environment));
    let measures: Vec<_> = measures.chain(stubs).collect();
    let described = || module.functions.iter().zip(&measures).zip(&effects);
    let mut interfaces: Vec<_> =
        described().map(|((body, measures), effects)| export::behaviour(body, measures, effects)).collect();
    super::liveness::remove_dead_code(&mut module.functions);
    for ((interface, body), measures) in interfaces.iter_mut().zip(&module.functions).zip(&measures) {
        interface.sizes = body.inputs.iter().map(|input| measures.get(&input.1).cloned().map(Size)).collect();
    }
    Ok(Linked { program: super::to_rules(module, options)?, interfaces })
}

fn definition(body: &Body, all: &[Body]) -> Definition {
    let call = |(_, value)| {
        let node: &super::ir::Node = &body[value];
        let name = if let Op::Call(callee) = node.op { &all[callee].name } else { unknown_callee(&node.op)? };
        Some((name.to_owned(), node.position.line, node.position.column))
    };
    let absolute = |file: &String| std::path::absolute(file).map_or(file.clone(), |path| path.display().to_string());
    Definition {
        name: body.name.clone(),
        file: body.file.as_ref().map(absolute),
        line: body.position.line,
        is_static: body.is_static,
        calls: body.placed().filter_map(call).collect(),
    }
}

fn unknown_callee(op: &Op) -> Option<&str> {
    if let Op::CallUnknown(text) = op { text.strip_suffix("()") } else { None }
}
