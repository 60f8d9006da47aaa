//! Copies LLVM's modules into the front end's own form. No LLVM pass runs, so no loop is lost.

mod addresses;
mod calls;
mod checks;
pub mod clang;
mod function;
mod globals;
mod metadata;
mod primitives;
mod producer;
mod raw;
mod symbols;

use std::collections::BTreeMap;

use inkwell::context::Context;
use inkwell::llvm_sys::LLVMOpcode;
use rustc_hash::{FxHashMap, FxHashSet};

use self::metadata::Metadata;
use self::producer::{LINKED, Producer};
use self::raw::{Contents, ITSELF, Layout, Raw};
use super::ir::{Body, Environment, Global, Module, StatedCost, Symbol};
use crate::{Error, LoadOptions};

pub struct Unit {
    /// Its name in messages, unless it is the only input.
    pub name: Option<String>,
    pub bitcode: Vec<u8>,
    /// Whether the IR comes from our own run of Clang, whose habits can be relied on.
    pub compiled_here: bool,
}

pub struct Project<'a> {
    pub units: &'a [Unit],
    /// What the functions of these names cost, where they have no body.
    pub costs: &'a BTreeMap<String, StatedCost>,
    /// Given a unit and perhaps a header, whether the functions there are wanted. The others are left empty, unless
    /// a wanted one calls them.
    pub is_wanted: &'a dyn Fn(usize, Option<&str>) -> bool,
    /// Gives up soundness where a linter had better be quiet: the C library has its usual costs, unknown code calls
    /// nothing back, a stated cost holds in all other units, and all that is copied from a callee takes the call's place.
    pub is_for_lint: bool,
    /// The lines of the wanted units that have just changed, if only what depends on them is of interest.
    pub edit: Option<std::ops::Range<u32>>,
}

/// What the functions of all units share while they are read.
struct Reader<'m> {
    request: &'m Project<'m>,
    /// These two are of the unit at hand.
    layout: Layout<'m>,
    compiled_here: bool,
    metadata: Metadata<'m>,
    globals: Vec<Global>,
    global_ids: FxHashMap<Raw<'m>, usize>,
    symbols: Vec<Symbol>,
    /// Of functions and of pieces of inline assembly, which count as unknown functions.
    function_ids: FxHashMap<Raw<'m>, usize>,
    /// The words of all assembly, which may be the names of static functions and variables.
    assembly_words: FxHashSet<String>,
    looks_into_streams: bool,
}

fn parse<'c>(context: &'c Context, bytes: &[u8]) -> Result<inkwell::module::Module<'c>, Error> {
    let newer = || Producer::of(bytes).filter(|it| it.is_newer_than(LINKED)).map(|it| it.too_new());
    // Text that can be parsed means what it says, whoever wrote it.
    if let Some(error) = crate::format::is_bitcode(bytes).then(newer).flatten() {
        return Err(error);
    }
    raw::parse(context, bytes).map_err(|message| newer().unwrap_or_else(|| damaged(clang::first_error(&message, "-"))))
}

fn damaged(error: Option<Error>) -> Error {
    let mut error = error.unwrap_or_else(|| Error::new("LLVM gives no reason"));
    error.cause = format!("this IR is damaged or from a Clang newer than {LINKED}: {}", error.cause);
    error
}

/// Returns IR that is safe to read. LLVM's reader may crash on corrupt input, so Clang goes first if it can.
pub fn vet(bytes: &[u8], options: &LoadOptions) -> Result<Vec<u8>, Error> {
    /// The first that reads IR as it is written today, with pointers that have no type.
    const OPAQUE_POINTERS: u32 = 15;
    let (version, needed) = (clang::version(options)?, Producer::of(bytes).and_then(|it| it.version));
    let copy = match needed.unwrap_or(OPAQUE_POINTERS) <= version.min(LINKED) {
        true => clang::copy(bytes, version, options)?.map_err(|error| damaged(Some(error)))?,
        false => None,
    };
    let ir = copy.filter(|_| version <= LINKED).unwrap_or_else(|| bytes.into());
    let verdict = parse(&Context::create(), &ir)?.verify();
    verdict.map_err(|message| damaged(message.to_string_lossy().lines().next().map(Error::new)))?;
    Ok(ir)
}

fn has_body(function: &Raw<'_>) -> bool {
    !function.is_declaration() && !function.has_attribute(ITSELF, "naked")
}

pub fn defines_functions(bitcode: &[u8]) -> Result<bool, Error> {
    match Producer::of(bitcode) {
        Some(producer) if !producer.is_newer_than(LINKED) => Ok(raw::has_bodies(bitcode)),
        _ => Ok(parse(&Context::create(), bitcode)?.get_functions().any(|function| function.count_basic_blocks() > 0)),
    }
}

/// Reads IR that Clang has written, or that is vetted. In one context, equal aliasing tags of several units are one.
pub fn read(request: &Project<'_>) -> Result<Module, Error> {
    let context = Context::create();
    let parsed: Vec<_> = request.units.iter().map(|unit| parse(&context, &unit.bitcode)).collect::<Result<_, _>>()?;
    let units: Vec<Contents<'_>> =
        parsed.iter().zip(request.units).map(|(it, unit)| Contents::of(it, !unit.compiled_here)).collect();
    let layout = units.first().ok_or_else(|| Error::new("there is no unit to read"))?.layout;
    if !request.is_for_lint && units.iter().any(|unit| unit.layout.pointer_bits() != layout.pointer_bits()) {
        return Err(Error::new("the files are compiled for different machines, so they form no program"));
    }
    let with_bodies = |unit: usize| units[unit].functions.iter().copied().filter(has_body).map(move |it| (unit, it));
    let defined: Vec<(usize, Raw<'_>)> = (0..units.len()).flat_map(with_bodies).collect();
    let pieces = inline_assembly(&Vec::from_iter(defined.iter().map(|it| it.1)));
    let assembly = pieces.iter().filter_map(|piece| piece.assembly()).chain(units.iter().map(|it| it.assembly.clone()));
    let assembly = assembly.collect::<Vec<_>>().join(" ");
    let assembly_words = assembly.split(|it: char| !it.is_alphanumeric() && it != '_').map(Into::into).collect();
    let (metadata, globals, global_ids, symbols, function_ids, looks_into_streams, compiled_here) = Default::default();
    let mut reader = Reader {
        request,
        layout,
        compiled_here,
        metadata,
        globals,
        global_ids,
        symbols,
        function_ids,
        assembly_words,
        looks_into_streams,
    };
    reader.metadata.ignores_tags = parsed.windows(2).any(|pair| compilers(&pair[0]) != compilers(&pair[1]));
    reader.resolve_functions(&defined, units.iter().flat_map(|unit| &unit.functions).chain(&pieces).copied());
    let errno = reader.resolve_globals(&units);
    let [constructors, destructors] = ["llvm.global_ctors", "llvm.global_dtors"]
        .map(|list| Vec::from_iter(units.iter().map(|unit| reader.hooks(&unit.globals, list))));

    let mut functions: Vec<Body> =
        defined.iter().map(|&(unit, function)| function::outline(request, unit, function)).collect();
    let choices = reader.symbols.iter().filter(|it| !it.alternatives.is_empty());
    functions.extend(Vec::from_iter(choices.map(|it| symbols::choice(it, &functions[it.alternatives[0]]))));
    for (body, &(unit, function)) in functions.iter_mut().zip(&defined) {
        (reader.layout, reader.compiled_here) = (units[unit].layout, request.units[unit].compiled_here);
        *body = function::read(&mut reader, std::mem::take(body), function);
    }
    reader.metadata.types.complete_records();

    let is_table_of_hooks =
        |section: String| ["init_array", "fini_array", ".ctors", ".dtors"].iter().any(|it| section.contains(it));
    // The order of several units' constructors is the linker's choice, and so is which program has them.
    let starters = constructors.iter().filter(|list| !list.is_empty()).count();
    let is_unordered =
        starters > 1 || (starters == 1 && functions.iter().filter(|body| body.name == "main").count() > 1);
    let foreign = defined.iter().filter(|function| !request.units[function.0].compiled_here);
    let subprogram = foreign.clone().find_map(|function| function.1.attached("dbg"));
    Ok(Module {
        functions,
        constructors: constructors.concat(),
        destructors: destructors.concat(),
        has_unlisted_hooks: is_unordered
            || units.iter().any(|unit| unit.has_resolvers)
            || is_table_of_hooks(assembly)
            || units.iter().flat_map(|it| &it.globals).filter_map(|it| it.section()).any(is_table_of_hooks),
        looks_into_streams: reader.looks_into_streams,
        optimised: subprogram
            .map_or_else(|| foreign.clone().any(|function| is_promoted(function.1)), metadata::is_optimised),
        is_for_lint: request.is_for_lint,
        environment: Environment {
            globals: reader.globals,
            functions: reader.symbols,
            errno,
            pointer_bits: layout.pointer_bits(),
            is_little_endian: layout.is_little_endian(),
            types: reader.metadata.types,
            tags: reader.metadata.tags,
        },
    })
}

/// The names and versions with which a module is signed.
fn compilers<'c>(module: &inkwell::module::Module<'c>) -> Vec<inkwell::values::MetadataValue<'c>> {
    module.get_global_metadata("llvm.ident")
}

fn inline_assembly<'m>(functions: &[Raw<'m>]) -> Vec<Raw<'m>> {
    let instructions = functions.iter().flat_map(|function| function.blocks()).flat_map(|block| block.1);
    instructions.filter_map(Raw::callee).filter(|callee| callee.assembly().is_some()).collect()
}

/// Whether a function lacks the stack slots that unoptimised code has for its parameters.
fn is_promoted(function: Raw<'_>) -> bool {
    let is_computed_with = |user: Raw<'_>| matches!(user.opcode(), Some(LLVMOpcode::LLVMICmp | LLVMOpcode::LLVMPHI));
    function.parameters().iter().any(|parameter| parameter.users().any(is_computed_with))
}
