//! Safe views of the parts of LLVM's C interface that inkwell does not wrap, or panics on.
//!
//! Every handle borrows the verified module that it comes from, and each method checks the kind of its value before
//! it calls a function that LLVM defines only for that kind.

mod meta;
mod records;

use std::ffi::{CStr, c_char};
use std::marker::PhantomData;

use inkwell::context::Context;
use inkwell::llvm_sys::core::*;
use inkwell::llvm_sys::debuginfo::*;
use inkwell::llvm_sys::prelude::*;
use inkwell::llvm_sys::target::*;
use inkwell::llvm_sys::{LLVMAtomicOrdering, LLVMIntPredicate, LLVMLinkage, LLVMOpcode, LLVMTypeKind, LLVMValueKind};
use inkwell::module::Module;
use loopbound_core::{Int, Position};

pub use self::records::Record;
use crate::c::ir::Type;

/// The index of the attributes of a whole function.
pub const ITSELF: u32 = u32::MAX;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Raw<'m>(LLVMValueRef, PhantomData<&'m ()>);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct RawType<'m>(LLVMTypeRef, PhantomData<&'m ()>);

/// A metadata node or string.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Meta<'m>(LLVMValueRef, PhantomData<&'m ()>);

#[derive(Clone, Copy)]
pub struct Layout<'m>(LLVMTargetDataRef, PhantomData<&'m ()>);

fn present<'m>(value: LLVMValueRef) -> Option<Raw<'m>> {
    (!value.is_null()).then_some(Raw(value, PhantomData))
}

fn chain<'m>(
    first: LLVMValueRef,
    next: unsafe extern "C" fn(LLVMValueRef) -> LLVMValueRef,
) -> impl Iterator<Item = Raw<'m>> {
    std::iter::successors(present(first), move |value| present(unsafe { next(value.0) }))
}

/// `start` is null or points to `length` bytes.
unsafe fn text(start: *const c_char, length: usize) -> String {
    if start.is_null() {
        return String::new();
    }
    String::from_utf8_lossy(unsafe { std::slice::from_raw_parts(start.cast(), length) }).into_owned()
}

/// Takes over a string that LLVM has allocated.
unsafe fn message(start: *mut c_char) -> String {
    unsafe {
        let text = CStr::from_ptr(start).to_string_lossy().into_owned();
        LLVMDisposeMessage(start);
        text
    }
}

fn printed(value: LLVMValueRef) -> String {
    unsafe { message(LLVMPrintValueToString(value)) }
}

/// Reads bitcode or text. On LLVM 22, inkwell's function for this never frees its copy of the input.
#[allow(deprecated, reason = "LLVM 19 lacks its successor")]
pub fn parse<'c>(context: &'c Context, ir: &[u8]) -> Result<Module<'c>, String> {
    let (mut module, mut error) = (std::ptr::null_mut(), std::ptr::null_mut());
    unsafe {
        let buffer = LLVMCreateMemoryBufferWithMemoryRangeCopy(ir.as_ptr().cast(), ir.len(), c"-".as_ptr());
        match inkwell::llvm_sys::ir_reader::LLVMParseIRInContext(context.raw(), buffer, &mut module, &mut error) {
            0 => Ok(Module::new(module)),
            _ => Err(message(error)),
        }
    }
}

/// What one module holds.
pub struct Contents<'m> {
    pub file: String,
    pub functions: Vec<Raw<'m>>,
    pub globals: Vec<Raw<'m>>,
    pub aliases: Vec<Raw<'m>>,
    /// Whether the loader runs a function to choose another, as `ifunc` asks.
    pub has_resolvers: bool,
    pub layout: Layout<'m>,
    /// That which stands outside all functions.
    pub assembly: String,
}

impl<'m> Contents<'m> {
    /// All handles start here.
    pub fn of(module: &'m Module<'_>, is_foreign: bool) -> Contents<'m> {
        let (file, module, mut length) =
            (module.get_source_file_name().to_string_lossy().into(), module.as_mut_ptr(), 0);
        unsafe {
            records::prepare(module, is_foreign);
            let functions = chain(LLVMGetFirstFunction(module), LLVMGetNextFunction).collect();
            let globals = chain(LLVMGetFirstGlobal(module), LLVMGetNextGlobal).collect();
            let assembly = text(LLVMGetModuleInlineAsm(module, &mut length), length);
            Contents {
                file,
                functions,
                globals,
                aliases: chain(LLVMGetFirstGlobalAlias(module), LLVMGetNextGlobalAlias).collect(),
                has_resolvers: !LLVMGetFirstGlobalIFunc(module).is_null(),
                layout: Layout(LLVMGetModuleDataLayout(module), PhantomData),
                assembly,
            }
        }
    }
}

impl<'m> Raw<'m> {
    pub fn kind(self) -> LLVMValueKind {
        unsafe { LLVMGetValueKind(self.0) }
    }

    fn is(self, test: unsafe extern "C" fn(LLVMValueRef) -> LLVMValueRef) -> bool {
        !unsafe { test(self.0) }.is_null()
    }

    fn context(self) -> LLVMContextRef {
        unsafe { LLVMGetTypeContext(LLVMTypeOf(self.0)) }
    }

    pub fn name(self) -> String {
        let mut length = 0;
        unsafe { text(LLVMGetValueName2(self.0, &mut length), length) }
    }

    pub fn ty(self) -> RawType<'m> {
        RawType(unsafe { LLVMTypeOf(self.0) }, PhantomData)
    }

    pub fn is_instruction(self) -> bool {
        self.is(LLVMIsAInstruction)
    }

    pub fn is_terminator(self) -> bool {
        self.is(LLVMIsATerminatorInst)
    }

    /// Of an instruction or a constant expression.
    pub fn opcode(self) -> Option<LLVMOpcode> {
        if self.is_instruction() {
            return Some(unsafe { LLVMGetInstructionOpcode(self.0) });
        }
        self.is(LLVMIsAConstantExpr).then(|| unsafe { LLVMGetConstOpcode(self.0) })
    }

    pub fn operands(self) -> Vec<Raw<'m>> {
        let count = if self.is(LLVMIsAUser) { unsafe { LLVMGetNumOperands(self.0) } } else { 0 };
        (0..count as u32).filter_map(|index| present(unsafe { LLVMGetOperand(self.0, index) })).collect()
    }

    pub fn users(self) -> impl Iterator<Item = Raw<'m>> {
        let found = |usage: LLVMUseRef| (!usage.is_null()).then_some(usage);
        let first = found(unsafe { LLVMGetFirstUse(self.0) });
        let uses = std::iter::successors(first, move |&usage| found(unsafe { LLVMGetNextUse(usage) }));
        uses.map(|usage| Raw(unsafe { LLVMGetUser(usage) }, PhantomData))
    }

    /// The signed reading of an integer constant, except that true is 1.
    pub fn integer(self) -> Option<Int> {
        match self.is(LLVMIsAConstantInt).then(|| self.ty().simplified())? {
            Type::Int(1) => Some(unsafe { LLVMConstIntGetZExtValue(self.0) }.into()),
            Type::Int(..=64) => Some(unsafe { LLVMConstIntGetSExtValue(self.0) }.into()),
            _ => printed(self.0).rsplit(' ').next()?.parse().ok(),
        }
    }

    pub fn small_integer(self) -> Option<i64> {
        self.integer()?.to_i64()
    }

    /// The bits of a `float` or a `double` that is a number.
    pub fn float_pattern(self) -> Option<u64> {
        let bits = self.ty().float_bits().filter(|_| self.is(LLVMIsAConstantFP))?;
        let value = Some(unsafe { LLVMConstRealGetDouble(self.0, &mut 0) }).filter(|value| !value.is_nan())?;
        Some(if bits == 32 { (value as f32).to_bits().into() } else { value.to_bits() })
    }

    pub fn float_predicate(self) -> Option<u8> {
        self.is(LLVMIsAFCmpInst).then(|| unsafe { LLVMGetFCmpPredicate(self.0) } as u8)
    }

    /// Whether the compiler may compute something else than IEEE 754 says.
    pub fn is_fast_math(self) -> bool {
        unsafe { LLVMCanValueUseFastMathFlags(self.0) != 0 && LLVMGetFastMathFlags(self.0) != 0 }
    }

    pub fn is_undefined(self) -> bool {
        unsafe { LLVMIsUndef(self.0) != 0 }
    }

    pub fn is_zero(self) -> bool {
        unsafe { LLVMIsNull(self.0) != 0 }
    }

    /// An element of a constant array or struct.
    pub fn element(self, index: u32) -> Option<Raw<'m>> {
        self.is(LLVMIsAConstant).then(|| present(unsafe { LLVMGetAggregateElement(self.0, index) }))?
    }

    pub fn is_declaration(self) -> bool {
        self.is(LLVMIsAGlobalValue) && unsafe { LLVMIsDeclaration(self.0) != 0 }
    }

    fn linkage(self) -> Option<LLVMLinkage> {
        self.is(LLVMIsAGlobalValue).then(|| unsafe { LLVMGetLinkage(self.0) })
    }

    pub fn is_static(self) -> bool {
        matches!(self.linkage(), Some(LLVMLinkage::LLVMInternalLinkage | LLVMLinkage::LLVMPrivateLinkage))
    }

    /// Whether the linker may replace it, or leave its address null.
    pub fn is_weak(self) -> bool {
        matches!(self.linkage(), Some(LLVMLinkage::LLVMWeakAnyLinkage | LLVMLinkage::LLVMExternalWeakLinkage))
    }

    /// Whether it is the body of an `inline` function, which other units cannot call.
    pub fn is_inline_copy(self) -> bool {
        self.linkage() == Some(LLVMLinkage::LLVMAvailableExternallyLinkage)
    }

    /// Whether a global's first content may be another than its initialiser.
    pub fn may_start_otherwise(self) -> bool {
        self.is_weak()
            || self.linkage() == Some(LLVMLinkage::LLVMCommonLinkage)
            || (self.is(LLVMIsAGlobalVariable) && unsafe { LLVMIsExternallyInitialized(self.0) != 0 })
    }

    pub fn section(self) -> Option<String> {
        let name = self.is(LLVMIsAGlobalObject).then(|| unsafe { LLVMGetSection(self.0) })?;
        (!name.is_null())
            .then(|| unsafe { CStr::from_ptr(name) }.to_string_lossy().into_owned())
            .filter(|it| !it.is_empty())
    }

    /// The text of inline assembly.
    pub fn assembly(self) -> Option<String> {
        let mut length = 0;
        self.is(LLVMIsAInlineAsm).then(|| unsafe { text(LLVMGetInlineAsmAsmString(self.0, &mut length), length) })
    }

    pub fn is_constant_global(self) -> bool {
        self.is(LLVMIsAGlobalVariable) && unsafe { LLVMIsGlobalConstant(self.0) != 0 }
    }

    pub fn initializer(self) -> Option<Raw<'m>> {
        self.is(LLVMIsAGlobalVariable).then(|| present(unsafe { LLVMGetInitializer(self.0) }))?
    }

    /// The type of what a global, an `alloca` or the pointer operand of a `getelementptr` points to.
    pub fn object_type(self) -> Option<RawType<'m>> {
        let read = match self.opcode() {
            Some(LLVMOpcode::LLVMAlloca) => LLVMGetAllocatedType,
            Some(LLVMOpcode::LLVMGetElementPtr) => LLVMGetGEPSourceElementType,
            _ if self.is(LLVMIsAGlobalValue) => LLVMGlobalGetValueType,
            _ => return None,
        };
        Some(RawType(unsafe { read(self.0) }, PhantomData))
    }

    pub fn return_type(self) -> Type {
        let function = self.object_type().filter(|_| self.is(LLVMIsAFunction));
        function.map_or(Type::Other, |ty| RawType(unsafe { LLVMGetReturnType(ty.0) }, PhantomData).simplified())
    }

    pub fn is_variadic(self) -> bool {
        let function = self.object_type().filter(|_| self.is(LLVMIsAFunction));
        function.is_some_and(|ty| unsafe { LLVMIsFunctionVarArg(ty.0) != 0 })
    }

    pub fn parameters(self) -> Vec<Raw<'m>> {
        let count = if self.is(LLVMIsAFunction) { unsafe { LLVMCountParams(self.0) } } else { 0 };
        (0..count).map(|index| Raw(unsafe { LLVMGetParam(self.0, index) }, PhantomData)).collect()
    }

    /// An attribute of a function or a call: at 0 of its result, from 1 of its parameters, at `ITSELF` of itself.
    pub fn attribute(self, index: u32, name: &str) -> Option<u64> {
        unsafe {
            let kind = LLVMGetEnumAttributeKindForName(name.as_ptr().cast(), name.len());
            let attribute = match self.is(LLVMIsAFunction) {
                true => LLVMGetEnumAttributeAtIndex(self.0, index, kind),
                false => self.is(LLVMIsACallInst).then(|| LLVMGetCallSiteEnumAttribute(self.0, index, kind))?,
            };
            let value = || if LLVMIsEnumAttribute(attribute) != 0 { LLVMGetEnumAttributeValue(attribute) } else { 0 };
            (!attribute.is_null()).then(value)
        }
    }

    pub fn has_attribute(self, index: u32, name: &str) -> bool {
        self.attribute(index, name).is_some()
    }

    /// Whether a function is declared to write no memory that the program can reach.
    pub fn writes_nothing(self) -> bool {
        // Two bits each, for reading and writing: what the arguments point to, what no IR can reach, and then as many
        // other kinds of memory as this LLVM knows, such as `errno`.
        const VISIBLE_WRITES: u64 = 0xaaaa_aaaa_aaaa_aaa2;
        self.attribute(ITSELF, "memory").is_some_and(|effects| effects & VISIBLE_WRITES == 0)
    }

    /// A function's basic blocks, each with its instructions.
    pub fn blocks(self) -> Vec<(Raw<'m>, Vec<Raw<'m>>)> {
        let found = |block: LLVMBasicBlockRef| (!block.is_null()).then_some(block);
        let first = self.is(LLVMIsAFunction).then(|| found(unsafe { LLVMGetFirstBasicBlock(self.0) })).flatten();
        let blocks = std::iter::successors(first, |&block| found(unsafe { LLVMGetNextBasicBlock(block) }));
        let read = |block| unsafe {
            let instructions = chain(LLVMGetFirstInstruction(block), LLVMGetNextInstruction);
            (Raw(LLVMBasicBlockAsValue(block), PhantomData), instructions.collect())
        };
        blocks.map(read).collect()
    }

    pub fn successors(self) -> Vec<Raw<'m>> {
        let count = if self.is_terminator() { unsafe { LLVMGetNumSuccessors(self.0) } } else { 0 };
        (0..count)
            .map(|index| Raw(unsafe { LLVMBasicBlockAsValue(LLVMGetSuccessor(self.0, index)) }, PhantomData))
            .collect()
    }

    /// The values for which a `switch` goes to its successors after the first.
    pub fn cases(self) -> Vec<Raw<'m>> {
        let count = if self.is(LLVMIsASwitchInst) { unsafe { LLVMGetNumSuccessors(self.0) } } else { 0 };
        #[cfg(feature = "llvm-19")]
        let case = |successor| unsafe { LLVMGetOperand(self.0, 2 * successor) };
        #[cfg(feature = "llvm-22")]
        let case = |successor| unsafe { LLVMGetSwitchCaseValue(self.0, successor) };
        (1..count).map(|successor| Raw(case(successor), PhantomData)).collect()
    }

    /// The block of each operand of a phi.
    pub fn incoming_blocks(self) -> Vec<Raw<'m>> {
        let count = if self.is(LLVMIsAPHINode) { unsafe { LLVMCountIncoming(self.0) } } else { 0 };
        (0..count)
            .map(|index| Raw(unsafe { LLVMBasicBlockAsValue(LLVMGetIncomingBlock(self.0, index)) }, PhantomData))
            .collect()
    }

    /// Of any kind of call.
    pub fn callee(self) -> Option<Raw<'m>> {
        use LLVMOpcode::{LLVMCall, LLVMCallBr, LLVMInvoke};
        matches!(self.opcode()?, LLVMCall | LLVMInvoke | LLVMCallBr)
            .then(|| Raw(unsafe { LLVMGetCalledValue(self.0) }, PhantomData))
    }

    /// The callee and the arguments.
    pub fn call(self) -> Option<(Raw<'m>, Vec<Raw<'m>>)> {
        let (callee, mut arguments) = (self.callee()?, self.operands());
        arguments.truncate(unsafe { LLVMGetNumArgOperands(self.0) } as usize);
        Some((callee, arguments))
    }

    pub fn predicate(self) -> Option<LLVMIntPredicate> {
        self.is(LLVMIsAICmpInst).then(|| unsafe { LLVMGetICmpPredicate(self.0) })
    }

    /// Whether a comparison is undefined for operands of different signs.
    pub fn demands_same_sign(self) -> bool {
        #[cfg(feature = "llvm-22")]
        if self.is(LLVMIsAICmpInst) {
            return unsafe { LLVMGetICmpSameSign(self.0) != 0 };
        }
        false
    }

    pub fn has_no_signed_wrap(self) -> bool {
        use LLVMOpcode::{LLVMAdd, LLVMMul, LLVMShl, LLVMSub};
        self.is_instruction()
            && matches!(self.opcode(), Some(LLVMAdd | LLVMSub | LLVMMul | LLVMShl))
            && unsafe { LLVMGetNSW(self.0) != 0 }
    }

    pub fn is_exact_division(self) -> bool {
        self.is_instruction() && self.opcode() == Some(LLVMOpcode::LLVMSDiv) && unsafe { LLVMGetExact(self.0) != 0 }
    }

    /// Whether a sanitizer has added this instruction.
    pub fn is_check(self) -> bool {
        self.is_instruction() && self.attached("nosanitize").is_some()
    }

    pub fn next(self) -> Option<Raw<'m>> {
        self.is_instruction().then(|| present(unsafe { LLVMGetNextInstruction(self.0) }))?
    }

    pub fn is_volatile_or_atomic_load(self) -> bool {
        self.is(LLVMIsALoadInst)
            && unsafe {
                LLVMGetVolatile(self.0) != 0
                    || LLVMGetOrdering(self.0) != LLVMAtomicOrdering::LLVMAtomicOrderingNotAtomic
            }
    }

    pub fn position(self) -> Position {
        let location = self.is_instruction().then(|| self.wrap(unsafe { LLVMInstructionGetDebugLoc(self.0) }));
        location.flatten().and_then(Meta::position).unwrap_or_default()
    }

    fn wrap(self, metadata: LLVMMetadataRef) -> Option<Meta<'m>> {
        (!metadata.is_null()).then(|| Meta(unsafe { LLVMMetadataAsValue(self.context(), metadata) }, PhantomData))
    }

    /// The metadata of this name that is attached to an instruction, a function or a global.
    pub fn attached(self, name: &str) -> Option<Meta<'m>> {
        unsafe {
            let kind = LLVMGetMDKindIDInContext(self.context(), name.as_ptr().cast(), name.len() as u32);
            if self.is_instruction() {
                return present(LLVMGetMetadata(self.0, kind)).map(|node| Meta(node.0, PhantomData));
            }
            if !self.is(LLVMIsAGlobalObject) {
                return None;
            }
            let mut count = 0;
            let entries = LLVMGlobalCopyAllMetadata(self.0, &mut count);
            let index = (0..count as u32).find(|&index| LLVMValueMetadataEntriesGetKind(entries, index) == kind);
            let found = index.and_then(|index| self.wrap(LLVMValueMetadataEntriesGetMetadata(entries, index)));
            LLVMDisposeValueMetadataEntries(entries);
            found
        }
    }

    pub fn as_metadata(self) -> Option<Meta<'m>> {
        (self.kind() == LLVMValueKind::LLVMMetadataAsValueValueKind).then_some(Meta(self.0, PhantomData))
    }
}

impl<'m> RawType<'m> {
    fn kind(self) -> LLVMTypeKind {
        unsafe { LLVMGetTypeKind(self.0) }
    }

    pub fn simplified(self) -> Type {
        match self.kind() {
            LLVMTypeKind::LLVMIntegerTypeKind => Type::Int(unsafe { LLVMGetIntTypeWidth(self.0) }),
            LLVMTypeKind::LLVMPointerTypeKind => Type::Pointer,
            _ => Type::Other,
        }
    }

    /// Of a `float` or a `double`.
    pub fn float_bits(self) -> Option<u32> {
        match self.kind() {
            LLVMTypeKind::LLVMFloatTypeKind => Some(32),
            LLVMTypeKind::LLVMDoubleTypeKind => Some(64),
            _ => None,
        }
    }

    pub fn struct_name(self) -> Option<String> {
        let name = (self.kind() == LLVMTypeKind::LLVMStructTypeKind).then(|| unsafe { LLVMGetStructName(self.0) })?;
        (!name.is_null()).then(|| unsafe { CStr::from_ptr(name) }.to_string_lossy().into_owned())
    }

    /// The element type and the length.
    pub fn as_array(self) -> Option<(RawType<'m>, u64)> {
        (self.kind() == LLVMTypeKind::LLVMArrayTypeKind)
            .then(|| unsafe { (RawType(LLVMGetElementType(self.0), PhantomData), LLVMGetArrayLength2(self.0)) })
    }
}

impl<'m> Layout<'m> {
    /// The distance between two array elements of this type.
    pub fn stride(self, ty: RawType<'m>) -> Option<i64> {
        self.measure(ty, LLVMABISizeOfType)
    }

    /// The bytes that a store of this type writes.
    pub fn stored_bytes(self, ty: RawType<'m>) -> Option<i64> {
        self.measure(ty, LLVMStoreSizeOfType)
    }

    fn measure(
        self,
        ty: RawType<'m>,
        size: unsafe extern "C" fn(LLVMTargetDataRef, LLVMTypeRef) -> u64,
    ) -> Option<i64> {
        let sized = unsafe { LLVMTypeIsSized(ty.0) != 0 } && ty.kind() != LLVMTypeKind::LLVMScalableVectorTypeKind;
        sized.then(|| unsafe { size(self.0, ty.0) }.try_into().ok())?
    }

    /// The type and offset of a struct's field.
    pub fn field(self, ty: RawType<'m>, index: u32) -> Option<(RawType<'m>, i64)> {
        let is_struct = ty.kind() == LLVMTypeKind::LLVMStructTypeKind && self.stride(ty).is_some();
        (is_struct && index < unsafe { LLVMCountStructElementTypes(ty.0) }).then(|| unsafe {
            (
                RawType(LLVMStructGetTypeAtIndex(ty.0, index), PhantomData),
                LLVMOffsetOfElement(self.0, ty.0, index) as i64,
            )
        })
    }

    pub fn is_little_endian(self) -> bool {
        unsafe { LLVMByteOrder(self.0) == LLVMByteOrdering::LLVMLittleEndian }
    }

    pub fn pointer_bits(self) -> u32 {
        8 * unsafe { LLVMPointerSize(self.0) }
    }
}

/// Whether bitcode that Clang has just written defines a function. No body is read.
pub fn has_bodies(bitcode: &[u8]) -> bool {
    let (context, mut module) = (Context::create(), std::ptr::null_mut());
    unsafe {
        let buffer = LLVMCreateMemoryBufferWithMemoryRangeCopy(bitcode.as_ptr().cast(), bitcode.len(), c"-".as_ptr());
        if inkwell::llvm_sys::bit_reader::LLVMGetBitcodeModuleInContext2(context.raw(), buffer, &mut module) != 0 {
            return true;
        }
        Module::new(module).get_functions().any(|function| !function.as_global_value().is_declaration())
    }
}
