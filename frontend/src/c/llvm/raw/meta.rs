//! Views of metadata.

use std::marker::PhantomData;

use inkwell::llvm_sys::core::*;
use inkwell::llvm_sys::debuginfo::*;
use inkwell::llvm_sys::prelude::*;
use loopbound_core::Position;

use super::{Meta, Raw, present, printed, text};

/// What every kind of debug type has.
pub struct TypeFacts {
    pub tag: u16,
    pub bits: u64,
    pub offset_bits: u64,
    pub is_bit_field: bool,
}

impl<'m> Meta<'m> {
    fn metadata(self) -> LLVMMetadataRef {
        unsafe { LLVMValueAsMetadata(self.0) }
    }

    fn kind(self) -> LLVMMetadataKind {
        unsafe { LLVMGetMetadataKind(self.metadata()) }
    }

    /// The operands of a node, or the one value that this metadata wraps.
    pub fn operands(self) -> Vec<Option<Raw<'m>>> {
        if !Raw(self.0, PhantomData).is(LLVMIsAMDNode) {
            return Vec::new();
        }
        let mut operands = vec![std::ptr::null_mut(); unsafe { LLVMGetMDNodeNumOperands(self.0) } as usize];
        unsafe { LLVMGetMDNodeOperands(self.0, operands.as_mut_ptr()) };
        operands.into_iter().map(present).collect()
    }

    pub fn value(self, index: usize) -> Option<Raw<'m>> {
        *self.operands().get(index)?
    }

    pub fn child(self, index: usize) -> Option<Meta<'m>> {
        self.value(index)?.as_metadata()
    }

    pub fn children(self) -> impl Iterator<Item = Meta<'m>> {
        self.operands().into_iter().filter_map(|operand| operand?.as_metadata())
    }

    pub fn string(self, index: usize) -> Option<String> {
        let mut length = 0;
        let start = unsafe { LLVMGetMDString(self.child(index)?.0, &mut length) };
        Some(unsafe { text(start, length as usize) }).filter(|text| !text.is_empty())
    }

    /// The node as it is written in textual IR: the only access to some fields.
    pub fn printed(self) -> String {
        printed(self.0)
    }

    /// Of a location or a subprogram.
    pub fn position(self) -> Option<Position> {
        let node = self.metadata();
        match self.kind() {
            LLVMMetadataKind::LLVMDILocationMetadataKind => {
                Some(unsafe { Position { line: LLVMDILocationGetLine(node), column: LLVMDILocationGetColumn(node) } })
            }
            LLVMMetadataKind::LLVMDISubprogramMetadataKind => {
                Some(Position { line: unsafe { LLVMDISubprogramGetLine(node) }, column: 0 })
            }
            _ => None,
        }
    }

    pub fn type_facts(self) -> Option<TypeFacts> {
        use LLVMMetadataKind::*;
        const BIT_FIELD: LLVMDIFlags = 1 << 19;
        let node = self.metadata();
        matches!(
            self.kind(),
            LLVMDIBasicTypeMetadataKind | LLVMDIDerivedTypeMetadataKind | LLVMDICompositeTypeMetadataKind
        )
        .then(|| unsafe {
            TypeFacts {
                tag: LLVMGetDINodeTag(node),
                bits: LLVMDITypeGetSizeInBits(node),
                offset_bits: LLVMDITypeGetOffsetInBits(node),
                is_bit_field: LLVMDITypeGetFlags(node) & BIT_FIELD != 0,
            }
        })
    }
}
