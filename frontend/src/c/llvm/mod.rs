//! Copies an LLVM module into the front end's own form. No LLVM pass runs, so no loop is lost.

mod calls;
mod function;
mod metadata;
mod raw;

use std::collections::BTreeSet;

use inkwell::context::Context;
use inkwell::llvm_sys::{LLVMOpcode, LLVMValueKind};
use inkwell::memory_buffer::MemoryBuffer;
use loopbound_core::Int;
use rustc_hash::FxHashMap;

use self::metadata::Metadata;
use self::raw::{Layout, Raw};
use super::ir::{Environment, Global, Label, Module, Piece};
use crate::Error;

/// The initial contents of a global beyond this many scalars are unknown.
const MAX_PIECES: usize = 4096;

/// What the functions of one module share while they are read.
struct Reader {
    layout: Layout,
    metadata: Metadata,
    globals: Vec<Global>,
    global_ids: FxHashMap<Raw, usize>,
    function_ids: FxHashMap<Raw, usize>,
    /// The numbers of parameters of the defined functions whose addresses are taken.
    indirect_arities: BTreeSet<usize>,
    unknown_functions: BTreeSet<String>,
    /// Whether the IR comes from our own run of Clang, whose habits can be relied on.
    compiled_here: bool,
    is_unit: bool,
}

/// Reads IR that Clang has written or vetted. Also returns the names of the unknown functions that it calls.
pub fn read(bytes: &[u8], compiled_here: bool) -> Result<(Module, BTreeSet<String>), Error> {
    read_as(bytes, compiled_here, false)
}

/// For `unit`, with the usual costs of the C library and the positions of calls kept.
pub fn read_unit(bitcode: &[u8]) -> Result<Module, Error> {
    Ok(read_as(bitcode, true, true)?.0)
}

fn read_as(bytes: &[u8], compiled_here: bool, is_unit: bool) -> Result<(Module, BTreeSet<String>), Error> {
    let context = Context::create();
    let parsed = context.create_module_from_ir(MemoryBuffer::create_from_memory_range_copy(bytes, "input"));
    let parsed = parsed.map_err(|message| {
        let message = message.to_string_lossy();
        Error::new(format!("LLVM 19 cannot read the IR, so Clang must be version 19 or older: {}", message.trim()))
    })?;
    let (functions, globals, layout) = raw::contents(&parsed);
    let defined: Vec<Raw> = functions.into_iter().filter(|function| !function.is_declaration()).collect();
    let taken = defined.iter().filter(|&&function| is_address_taken(function));
    let mut reader = Reader {
        layout,
        metadata: Metadata::default(),
        globals: Vec::new(),
        global_ids: globals.iter().copied().zip(0..).collect(),
        function_ids: defined.iter().copied().zip(0..).collect(),
        indirect_arities: taken.map(|function| function.parameters().len()).collect(),
        unknown_functions: BTreeSet::new(),
        compiled_here,
        is_unit,
    };
    let file = parsed.get_source_file_name().to_string_lossy();
    reader.globals = globals.iter().map(|&global| reader.global(global, &file)).collect();
    let functions = defined.iter().map(|&function| function::read(&mut reader, function)).collect();
    let subprogram = defined.iter().find_map(|function| function.attached("dbg"));
    let module = Module {
        places_copies_at_calls: is_unit,
        functions,
        environment: Environment { globals: reader.globals, types: reader.metadata.types, tags: reader.metadata.tags },
        has_constructors: globals.iter().any(|global| global.name() == "llvm.global_ctors"),
        optimised: !compiled_here
            && subprogram.map_or_else(|| defined.iter().any(|&function| is_promoted(function)), metadata::is_optimised),
    };
    Ok((module, reader.unknown_functions))
}

/// Whether a function lacks the stack slots that unoptimised code has for its parameters.
fn is_promoted(function: Raw) -> bool {
    let is_computed_with = |user: Raw| matches!(user.opcode(), Some(LLVMOpcode::LLVMICmp | LLVMOpcode::LLVMPHI));
    function.parameters().iter().any(|parameter| parameter.users().any(is_computed_with))
}

fn is_address_taken(function: Raw) -> bool {
    function.users().any(|user| {
        user.kind() != LLVMValueKind::LLVMBlockAddressValueKind
            && user.call().is_none_or(|(_, arguments)| arguments.contains(&function))
    })
}

impl Reader {
    fn global(&mut self, global: Raw, file: &str) -> Global {
        let variable = global.attached("dbg").and_then(|expression| expression.child(0));
        let label = variable.and_then(|variable| self.metadata.variable(variable, true));
        let (mut written, mut pointed_to) = (false, !global.is_static());
        let mut addresses = vec![global];
        while let Some(address) = addresses.pop() {
            for user in address.users() {
                match user.opcode() {
                    Some(LLVMOpcode::LLVMLoad) => {}
                    Some(LLVMOpcode::LLVMGetElementPtr) => addresses.push(user),
                    Some(LLVMOpcode::LLVMStore) if user.operands()[0] != address => written = true,
                    _ => pointed_to = true,
                }
            }
        }
        let mut initial = Vec::new();
        let initializer = global.initializer().filter(|_| !global.is_weak());
        if let Some(initializer) = initializer {
            self.flatten(initializer, 0, &mut initial);
        }
        Global {
            symbol: if global.is_static() { format!("{}@{file}", global.name()) } else { global.name() },
            label: label.unwrap_or_else(|| Label { name: global.name().into(), ty: None, is_address: true }),
            bytes: initializer.and_then(|initializer| self.layout.stride(initializer.ty())),
            initial,
            constant: global.is_constant_global() || !(written || pointed_to),
            pointed_to,
            exposed: false,
        }
    }

    fn flatten(&self, constant: Raw, offset: i64, pieces: &mut Vec<Piece>) {
        let ty = constant.ty();
        let Some(bytes) = self.layout.stored_bytes(ty) else { return };
        if let Some(value) = if constant.is_zero() { Some(Int::from(0)) } else { constant.integer() } {
            pieces.push(Piece { offset, bytes, value });
            return;
        }
        for index in 0..MAX_PIECES as u32 {
            let start = match ty.as_array() {
                Some((element, _)) => self.layout.stride(element).and_then(|stride| stride.checked_mul(index.into())),
                None => self.layout.field(ty, index).map(|field| field.1),
            };
            let Some(start) = start.filter(|_| pieces.len() < MAX_PIECES) else { return };
            let Some(element) = constant.element(index) else { return };
            self.flatten(element, offset.saturating_add(start), pieces);
        }
    }
}
