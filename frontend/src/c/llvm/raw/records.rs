//! The debug records that tie values to source variables. LLVM 19 shows them only as calls, LLVM 22 only as records.

use inkwell::llvm_sys::core::*;
use inkwell::llvm_sys::prelude::*;
use loopbound_core::Position;

use super::{Meta, Raw};

pub struct Record<'m> {
    pub subject: Raw<'m>,
    /// Whether the subject is the variable's address, and not its value.
    pub is_address: bool,
    pub variable: Meta<'m>,
    pub position: Position,
}

/// Makes the records of a module readable.
#[cfg(feature = "llvm-19")]
pub(super) unsafe fn prepare(module: LLVMModuleRef, _is_foreign: bool) {
    unsafe { LLVMSetIsNewDbgInfoFormat(module, 0) }
}

/// Makes the records of a module readable.
#[cfg(feature = "llvm-22")]
pub(super) unsafe fn prepare(module: LLVMModuleRef, is_foreign: bool) {
    // LLVM would read past the end of an empty list of subjects, and only the text shows one.
    let is_empty = |line: &str| line.contains("(!DIArgList(),") && line.contains("!DIExpression()");
    unsafe {
        if is_foreign && super::message(LLVMPrintModuleToString(module)).lines().any(is_empty) {
            inkwell::llvm_sys::debuginfo::LLVMStripModuleDebugInfo(module);
        }
    }
}

impl<'m> Raw<'m> {
    /// Whether this instruction is no code, and only stands for a record.
    pub fn is_record(self) -> bool {
        self.is(LLVMIsADbgInfoIntrinsic)
    }

    /// The records that take effect just before this instruction. Only expressions that pass `is_wanted` count.
    #[cfg(feature = "llvm-19")]
    pub fn records(self, is_wanted: impl Fn(Meta<'m>) -> bool) -> Vec<Record<'m>> {
        let read = || {
            let [subject, variable, expression, ..] = self.operands()[..] else { return None };
            expression.as_metadata().filter(|&it| is_wanted(it))?;
            Some(Record {
                subject: subject.as_metadata()?.value(0)?,
                is_address: self.is(LLVMIsADbgDeclareInst),
                variable: variable.as_metadata()?,
                position: self.position(),
            })
        };
        Vec::from_iter(self.is_record().then(read).flatten())
    }

    /// The records that take effect just before this instruction. Only expressions that pass `is_wanted` count.
    #[cfg(feature = "llvm-22")]
    pub fn records(self, is_wanted: impl Fn(Meta<'m>) -> bool) -> Vec<Record<'m>> {
        use inkwell::llvm_sys::LLVMDbgRecordKind::{LLVMDbgRecordDeclare, LLVMDbgRecordLabel};
        let found = |record: LLVMDbgRecordRef| (!record.is_null()).then_some(record);
        let first = self.is_instruction().then(|| found(unsafe { LLVMGetFirstDbgRecord(self.0) })).flatten();
        let read = |record| unsafe {
            let kind = Some(LLVMDbgRecordGetKind(record)).filter(|kind| !matches!(kind, LLVMDbgRecordLabel))?;
            self.wrap(LLVMDbgVariableRecordGetExpression(record)).filter(|&it| is_wanted(it))?;
            Some(Record {
                subject: super::present(LLVMDbgVariableRecordGetValue(record, 0))?,
                is_address: matches!(kind, LLVMDbgRecordDeclare),
                variable: self.wrap(LLVMDbgVariableRecordGetVariable(record))?,
                position: self.wrap(LLVMDbgRecordGetDebugLoc(record)).and_then(Meta::position).unwrap_or_default(),
            })
        };
        std::iter::successors(first, |&record| found(unsafe { LLVMGetNextDbgRecord(record) }))
            .filter_map(read)
            .collect()
    }
}
