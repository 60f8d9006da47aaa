//! Reads the computations of addresses, in instructions and in constants.

use inkwell::llvm_sys::LLVMOpcode::LLVMGetElementPtr;

use super::Reader;
use super::raw::{Raw, RawType};
use crate::c::ir::{Constant, Op, Type};

impl<'m> Reader<'m> {
    /// The offset that a `getelementptr` computes, with its pointer and its variable indices.
    pub fn element_address(&mut self, raw: Raw<'m>) -> Option<(Op, Vec<Raw<'m>>)> {
        if raw.opcode() != Some(LLVMGetElementPtr) || raw.ty().simplified() != Type::Pointer {
            return None;
        }
        let (layout, operands) = (self.layout, raw.operands());
        let mut ty = raw.object_type()?;
        // An array of one element may be the open end of a struct.
        let is_element = operands.len() > 2 && operands[1].is_zero() && ty.as_array().is_some_and(|array| array.1 > 1);
        let array = if is_element && self.is_last_member(operands[0]) { Some(i64::MAX) } else { layout.stride(ty) };
        let array = array.filter(|_| is_element);
        self.looks_into_streams |= ty
            .struct_name()
            .is_some_and(|name| name.trim_end_matches(|it: char| it.is_ascii_digit() || it == '.').ends_with("FILE"));
        let (mut constant, mut strides, mut used) = (0i64, Vec::new(), vec![operands[0]]);
        for (depth, &index) in operands[1..].iter().enumerate() {
            if depth > 0 {
                let Some((element, _)) = ty.as_array() else {
                    let (field, offset) = layout.field(ty, index.small_integer()?.try_into().ok()?)?;
                    (ty, constant) = (field, constant.checked_add(offset)?);
                    continue;
                };
                ty = element;
            }
            let stride = layout.stride(ty)?;
            if let Some(index) = index.small_integer() {
                constant = constant.checked_add(index.checked_mul(stride)?)?;
            } else {
                strides.push(stride);
                used.push(index);
            }
        }
        Some((Op::Offset { constant, strides, array }, used))
    }

    /// Whether this is the address of a struct's last member, whose array programs often make longer than declared.
    fn is_last_member(&self, address: Raw<'m>) -> bool {
        let last = || {
            // Clang 14 merges the steps of a constant address.
            let (operands, number) = (address.operands(), |index: &Raw<'m>| u32::try_from(index.small_integer()?).ok());
            let (index, earlier) = operands.get(2..)?.split_last()?;
            let inner = |ty: RawType<'m>, index| {
                ty.as_array().map(|it| it.0).or_else(|| Some(self.layout.field(ty, number(index)?)?.0))
            };
            let (ty, index) = (earlier.iter().try_fold(address.object_type()?, inner)?, number(index)?);
            let is_padding = |next: (RawType<'m>, i64)| next.0.as_array().is_some_and(|array| array.1 < 8);
            let has_more = |skip| self.layout.field(ty, index + skip);
            Some(ty.as_array().is_none() && has_more(1).is_none_or(is_padding) && has_more(2).is_none())
        };
        address.opcode() == Some(LLVMGetElementPtr) && last() == Some(true)
    }

    /// All functions and globals must have their indices.
    pub fn constant_address(&mut self, raw: Raw<'m>) -> Option<Constant> {
        if let Some(&function) = self.function_ids.get(&raw) {
            return Some(Constant::Function(function));
        } else if let Some(&global) = self.global_ids.get(&raw) {
            return (!(raw.is_weak() && raw.is_declaration())).then_some(Constant::Global(global, 0));
        }
        let (Op::Offset { constant, .. }, operands) = self.element_address(raw)? else { return None };
        match self.constant_address(operands[0]).filter(|_| operands.len() == 1)? {
            Constant::Global(global, offset) => Some(Constant::Global(global, offset.checked_add(constant)?)),
            _ => None,
        }
    }
}
