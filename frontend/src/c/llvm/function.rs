//! Reads one function. Whatever is not modelled becomes an unknown value, and the pointers that it is given escape.

use inkwell::llvm_sys::LLVMIntPredicate;
use inkwell::llvm_sys::LLVMOpcode::{self, *};
use loopbound_core::Position;
use rustc_hash::FxHashMap;

use super::primitives::{computed_by, primitive};
use super::raw::{Meta, Raw};
use super::{Project, Reader, checks, metadata};
use crate::c::ir::{
    Access, Arithmetic, BOOL, Bitwise, Block, BlockId, Body, Builder, Comparison, Content, Demand, ENTRY, Input,
    LARGEST_BLOCK, Label, Node, Op, Primitive, Sign, Source, Terminator, Transfer, Type, Unknown, Value, flow,
};

/// The name of an object that the source has none for, such as the struct that a call returns.
pub const UNNAMED: &str = "unnamed";

pub(super) struct FunctionReader<'a, 'm> {
    pub module: &'a mut Reader<'m>,
    pub body: Body,
    pub block: BlockId,
    pub position: Position,
    /// What the current block has stored so far, by address.
    pub stored: FxHashMap<Value, Value>,
    values: FxHashMap<Raw<'m>, Value>,
    block_ids: FxHashMap<Raw<'m>, BlockId>,
    /// Whether the instruction follows the check of a signed shift.
    is_after_shift_check: bool,
}

/// The name and the place of a function, with a body that only stops.
pub(super) fn outline(project: &Project<'_>, unit: usize, function: Raw<'_>) -> Body {
    let (subprogram, mut body) = (function.attached("dbg"), Body::default());
    (body.name, body.unit) = (function.name(), unit);
    body.position = subprogram.and_then(|subprogram| subprogram.position()).unwrap_or_default();
    let file = subprogram.and_then(metadata::files);
    body.file =
        file.filter(|(_, is_main_file)| !(*is_main_file && project.units[unit].compiled_here)).map(|(file, _)| file);
    body.is_wanted = (project.is_wanted)(unit, body.file.as_deref());
    (body.blocks, body.results) = (vec![Block::default()], vec![(Type::Other, Sign::Signed)]);
    body
}

pub(super) fn read<'m>(module: &mut Reader<'m>, mut body: Body, function: Raw<'m>) -> Body {
    let (blocks, block_ids) = checks::joined_blocks(function, module.compiled_here);
    body.blocks = vec![Block::default(); blocks.len()];
    body.results = vec![(function.return_type(), module.metadata.return_sign(function).unwrap_or(Sign::Signed))];
    body.exposed =
        module.symbol(function).is_some_and(|it| it.is_address_taken) || !(function.is_static() || body.name == "main");
    let mut reader = FunctionReader {
        module,
        body,
        block: ENTRY,
        position: Position::default(),
        stored: FxHashMap::default(),
        values: FxHashMap::default(),
        block_ids,
        is_after_shift_check: false,
    };
    reader.parameters(function);
    for (id, instructions) in blocks.iter().enumerate() {
        reader.read_block(id, instructions);
    }
    flow::prune(&mut reader.body);
    flow::remove_copies(&mut reader.body);
    reader.body
}

impl<'m> FunctionReader<'_, 'm> {
    fn parameters(&mut self, function: Raw<'m>) {
        for (parameter, number) in function.parameters().into_iter().zip(1..) {
            let has = |attribute| function.has_attribute(number, attribute);
            let input = Input::Parameter { restrict: has("noalias"), by_value: has("byval") };
            let value = self.body.add_input(input, parameter.ty().simplified());
            let name = Some(parameter.name()).filter(|name| !name.is_empty()).unwrap_or_else(|| format!("arg{number}"));
            // Nothing tells the sign of a parameter of a `nodebug` function, so its name says how it is read.
            let cast = match self.body[value].ty {
                _ if !self.module.compiled_here || function.attached("dbg").is_some() => "",
                Type::Int(32) => "(int)",
                Type::Int(64) => "(long long)",
                _ => "",
            };
            self.body[value].label = Some(Label::untyped(format!("{cast}{name}")));
            self.body[value].sign = has("zeroext").then_some(Sign::Unsigned);
            self.values.insert(parameter, value);
            if has("nonnull") || has("dereferenceable") {
                self.builder().effect(Op::ExactIf(Demand::NotZero), &[value]);
            }
            if has("range") {
                self.builder().doubt();
            }
        }
        self.body.parameters = self.body.inputs.len();
    }

    fn read_block(&mut self, block: BlockId, instructions: &[Raw<'m>]) {
        self.block = block;
        self.stored.clear();
        let compiled_here = self.module.compiled_here;
        let is_whole = |expression: Meta<'m>| compiled_here || expression.printed().contains("!DIExpression()");
        let records = Vec::from_iter(instructions.iter().map(|instruction| instruction.records(is_whole)));
        let mut positions = records
            .iter()
            .zip(instructions)
            .flat_map(|(records, instruction)| records.iter().map(|it| it.position).chain([instruction.position()]));
        self.body.blocks[block].position = positions.find(|at| at.line != 0).unwrap_or_default();
        for (records, &instruction) in records.iter().zip(instructions) {
            records.iter().for_each(|record| self.debug_record(record));
            self.position = instruction.position();
            let Some(opcode) = instruction.opcode().filter(|_| !instruction.is_record()) else { continue };
            if self.module.compiled_here && instruction.is_check() {
                self.is_after_shift_check |= checks::ends_shift_check(instruction);
                continue;
            } else if let Some((callee, arguments)) = instruction.call() {
                let Some(result) = self.call(instruction, callee, &arguments) else {
                    self.body.blocks[block].end.position = self.position;
                    return;
                };
                self.define(instruction, Op::Copy, vec![result]);
            } else if !instruction.is_terminator() {
                let (op, args) = self.operation(instruction, opcode);
                self.define(instruction, op, args);
            }
            if instruction.is_terminator() {
                self.body.blocks[block].end = self.terminator(instruction, opcode);
            }
            self.is_after_shift_check = false;
        }
    }

    pub fn builder(&mut self) -> Builder<'_> {
        Builder { body: &mut self.body, block: self.block, position: self.position }
    }

    fn define(&mut self, instruction: Raw<'m>, op: Op, args: Vec<Value>) {
        let value = self.value(instruction);
        let block = &mut self.body.blocks[self.block];
        if matches!(op, Op::Phi(_)) { &mut block.head } else { &mut block.nodes }.push(value);
        let is_address = matches!(op, Op::Allocate { .. });
        let node = &mut self.body[value];
        if node.label.is_none() && (is_address || (matches!(op, Op::Phi(_)) && !self.module.compiled_here)) {
            // Without debug information the IR's own names are the best there are.
            let name = if self.module.compiled_here { UNNAMED.into() } else { instruction.name() };
            let name = Some(name.trim_end_matches(".addr")).filter(|name| !name.is_empty());
            node.label = name.map(|name| Label { is_address, ..Label::untyped(name) });
        }
        (node.op, node.args, node.position) = (op, args, self.position);
    }

    /// The node for an operand. An instruction that is still to be read gets a node that `define` fills in.
    pub fn value(&mut self, raw: Raw<'m>) -> Value {
        if let Some(&value) = self.values.get(&raw) {
            return value;
        }
        let ty = raw.ty().simplified();
        let unknown = || Node::new(not_modelled("a constant"), Vec::new(), ty, Position::default());
        let value = if raw.is_undefined() {
            // It may be another value at each use.
            return self.body.add(unknown());
        } else if raw.is_instruction() {
            self.body.add(unknown())
        } else if let Some(integer) = raw.integer() {
            self.body.constant(integer, ty)
        } else if ty == Type::Pointer && raw.is_zero() {
            self.body.constant(0, ty)
        } else if let Some(&function) = self.module.function_ids.get(&raw) {
            self.body.add(Node { op: Op::Function(function), ..unknown() })
        } else if let Some(&global) = self.module.global_ids.get(&raw) {
            let address = self.body.global(global, &self.module.globals);
            if !(raw.is_weak() && raw.is_declaration()) {
                address
            } else {
                let is_linked = self.body.add_at_entry(Node { ty: BOOL, ..unknown() });
                self.body.add_at_entry(Node { op: Op::NullUnless, args: vec![address, is_linked], ..unknown() })
            }
        } else {
            let constant_offset = self.module.element_address(raw).filter(|(_, operands)| operands.len() == 1);
            let node = match constant_offset {
                Some((op, operands)) => Node { op, args: vec![self.value(operands[0])], ..unknown() },
                None => {
                    let bits = raw.float_pattern().map(Primitive::Bits);
                    let (op, args) = computed_by(bits, not_modelled("a constant"), Vec::new());
                    Node { op, args, ..unknown() }
                }
            };
            self.body.add_at_entry(node)
        };
        self.values.insert(raw, value);
        value
    }

    pub fn values(&mut self, operands: &[Raw<'m>]) -> Vec<Value> {
        operands.iter().map(|&operand| self.value(operand)).collect()
    }

    fn operation(&mut self, instruction: Raw<'m>, opcode: LLVMOpcode) -> (Op, Vec<Value>) {
        let operands = instruction.operands();
        self.modelled(instruction, opcode, &operands).unwrap_or_else(|| {
            let args = self.values(&operands);
            self.builder().effect(Op::Escape, &args);
            if matches!(opcode, LLVMStore | LLVMAtomicRMW | LLVMAtomicCmpXchg | LLVMVAArg) {
                let (address, written) = if opcode == LLVMStore { (1, Some(0)) } else { (0, Some(1)) };
                let written = written.and_then(|index| operands.get(index));
                let bytes = written.and_then(|value| self.module.layout.stored_bytes(value.ty()));
                self.builder().effect(Op::Overwrite { bytes, zero: false }, &[args[address]]);
            }
            let op = match opcode {
                LLVMFCmp => Unknown::new("unknown", "a comparison of floating-point numbers", false)
                    .from(Source::Float)
                    .into_op(),
                LLVMFPToSI | LLVMFPToUI => {
                    Unknown::new("unknown", "a floating-point number", false).from(Source::Float).into_op()
                }
                LLVMAtomicRMW | LLVMAtomicCmpXchg => not_modelled("an atomic operation"),
                LLVMVAArg => not_modelled("a variadic argument"),
                _ => not_modelled("a part of a vector or aggregate"),
            };
            computed_by(primitive(instruction, "", &operands), op, args)
        })
    }

    fn modelled(&mut self, instruction: Raw<'m>, opcode: LLVMOpcode, operands: &[Raw<'m>]) -> Option<(Op, Vec<Value>)> {
        let ty = instruction.ty().simplified();
        let arithmetic = |kind| Op::Arithmetic { kind, wraps: !instruction.has_no_signed_wrap() };
        let divide = |sign, remainder| Op::Divide { sign, remainder };
        let op = match opcode {
            LLVMStore => {
                let (access, args) = (self.access(instruction, operands[0])?, self.values(operands));
                self.stored.insert(args[1], args[0]);
                return Some((Op::Store(access), vec![args[1], args[0]]));
            }
            LLVMLoad if instruction.is_volatile_or_atomic_load() => {
                Op::LoadVolatile(self.access(instruction, instruction)?)
            }
            LLVMLoad => Op::Load(self.access(instruction, instruction)?),
            LLVMPHI => Op::Phi(instruction.incoming_blocks().iter().map(|block| self.block_ids[block]).collect()),
            _ if ty == Type::Other => return None,
            LLVMAlloca => {
                let stride = self.module.layout.stride(instruction.object_type()?);
                let bytes = stride.and_then(|stride| stride.checked_mul(operands[0].small_integer()?));
                self.demand_length(operands[0]);
                // Only execution uses the length of an array that has no constant one.
                let stride = stride.filter(|_| bytes.is_none());
                let size = stride.map(|it| vec![self.value(operands[0]), self.body.constant(it, Type::Number)]);
                return Some((Op::Allocate { bytes, on_stack: true, zeroed: false }, size.unwrap_or_default()));
            }
            LLVMGetElementPtr => {
                let (op, operands) = self.module.element_address(instruction)?;
                let mut args = vec![self.value(operands[0])];
                let is_unsigned = self.module.compiled_here && checks::has_unsigned_index(instruction);
                args.extend(operands[1..].iter().map(|&index| self.index(index, is_unsigned)));
                return Some((op, args));
            }
            LLVMSub if operands.iter().all(|&operand| self.as_whole_address(operand).is_some()) => {
                let pointers: Vec<Raw<'m>> = operands.iter().filter_map(|&side| self.as_whole_address(side)).collect();
                let pointers = self.values(&pointers);
                return Some((
                    Op::Fit(Sign::Signed),
                    vec![self.builder().push(Op::Difference, &pointers, Type::Number)],
                ));
            }
            LLVMPtrToInt => {
                let address = Type::Int(self.module.layout.pointer_bits());
                let pointer = self.value(operands[0]);
                let whole = self.builder().push(Op::Fit(Sign::Unsigned), &[pointer], address);
                let op = if ty < address { Op::Truncate } else { Op::Extend(Some(Sign::Unsigned)) };
                return Some((op, vec![whole]));
            }
            // Clang reads a `_Bool` this way, and its byte is 0 or 1.
            LLVMTrunc if ty == BOOL && checks::is_boolean_load(operands[0]) => {
                let zero = self.body.constant(0, operands[0].ty().simplified());
                return Some((Op::Compare(Comparison::Different), vec![self.value(operands[0]), zero]));
            }
            LLVMICmp => {
                if instruction.demands_same_sign() {
                    self.builder().doubt();
                }
                let (comparison, swapped) = comparison(instruction.predicate()?);
                let mut args = self.values(operands);
                args.rotate_left(swapped.into());
                return Some((Op::Compare(comparison), args));
            }
            LLVMShl if self.is_after_shift_check => Op::Arithmetic { kind: Arithmetic::ShiftLeft, wraps: false },
            LLVMAdd => arithmetic(Arithmetic::Add),
            LLVMSub => arithmetic(Arithmetic::Subtract),
            LLVMMul => arithmetic(Arithmetic::Multiply),
            LLVMShl => arithmetic(Arithmetic::ShiftLeft),
            LLVMSDiv if instruction.is_exact_division() => Op::DivideExactly,
            LLVMSDiv => divide(Sign::Signed, false),
            LLVMUDiv => divide(Sign::Unsigned, false),
            LLVMSRem => divide(Sign::Signed, true),
            LLVMURem => divide(Sign::Unsigned, true),
            LLVMAShr => Op::ShiftRight(Sign::Signed),
            LLVMLShr => Op::ShiftRight(Sign::Unsigned),
            LLVMAnd => Op::Bitwise(Bitwise::And),
            LLVMOr => Op::Bitwise(Bitwise::Or),
            LLVMXor => Op::Bitwise(Bitwise::Xor),
            LLVMSExt => Op::Extend(Some(Sign::Signed)),
            LLVMZExt => Op::Extend(Some(Sign::Unsigned)),
            LLVMIntToPtr if operands[0].ty().simplified() <= Type::Int(self.module.layout.pointer_bits()) => {
                Op::Extend(Some(Sign::Unsigned))
            }
            LLVMTrunc => Op::Truncate,
            LLVMSelect => Op::Select,
            LLVMFreeze | LLVMBitCast if operands[0].ty() == instruction.ty() => Op::Copy,
            _ => return None,
        };
        Some((op, self.values(operands)))
    }

    fn access(&mut self, instruction: Raw<'m>, content: Raw<'m>) -> Option<Access> {
        let bytes = self.module.layout.stored_bytes(content.ty())?;
        let content = Content::Scalar { ty: content.ty().simplified(), bytes };
        Some(Access { content, tag: self.module.metadata.tag(instruction) })
    }

    /// An array on the stack has a positive length. This is asked of the factors, which loops are more likely to use.
    fn demand_length(&mut self, length: Raw<'m>) {
        let mut pending = vec![length];
        while let Some(factor) = pending.pop() {
            if matches!(factor.opcode(), Some(LLVMZExt | LLVMSExt | LLVMMul)) && self.module.compiled_here {
                pending.extend(factor.operands());
            } else if factor.integer().is_none() {
                let factor = self.value(factor);
                self.builder().demand_within(factor, 1, LARGEST_BLOCK);
            }
        }
    }

    /// The pointer that this integer is the whole address of.
    fn as_whole_address(&self, integer: Raw<'m>) -> Option<Raw<'m>> {
        let is_whole = integer.ty().simplified() == Type::Int(self.module.layout.pointer_bits());
        (integer.opcode() == Some(LLVMPtrToInt) && is_whole).then(|| integer.operands()[0])
    }

    /// An index as a Number. No object is so large that the signed reading could be wrong. An index whose type in C is
    /// unsigned does not wrap the pointer around, so it may keep its own sign.
    fn index(&mut self, raw: Raw<'m>, is_unsigned: bool) -> Value {
        let is_narrow = raw.ty().simplified() < Type::Int(self.module.layout.pointer_bits());
        // This is how `p - n` is compiled.
        let is_negation = raw.opcode() == Some(LLVMSub) && raw.operands()[0].is_zero() && !is_narrow;
        let value = self.value(if is_negation { raw.operands()[1] } else { raw });
        // In `p + -n` the type is that of the negation, so `n` may be just below 0.
        let is_unsigned = is_unsigned && (!is_negation || raw.name().starts_with("idx.neg"));
        let sign = (is_narrow || !is_unsigned).then_some(Sign::Signed);
        let number = self.builder().push(Op::Extend(sign), &[value], Type::Number);
        if is_negation { self.builder().push(Op::Linear(0, vec![-1]), &[number], Type::Number) } else { number }
    }

    fn terminator(&mut self, instruction: Raw<'m>, opcode: LLVMOpcode) -> Terminator {
        let operands = instruction.operands();
        let mut successors: Vec<BlockId> = instruction.successors().iter().map(|block| self.block_ids[block]).collect();
        let (transfer, args) = match opcode {
            LLVMBr if successors.len() == 1 => (Transfer::Jump, Vec::new()),
            LLVMBr => (Transfer::Branch, vec![self.value(operands[0])]),
            LLVMSwitch => {
                successors.rotate_left(1);
                let cases = instruction.cases().into_iter().filter_map(Raw::integer).collect();
                (Transfer::Switch(cases), vec![self.value(operands[0])])
            }
            LLVMRet if operands.is_empty() => (Transfer::Return, vec![self.body.constant(0, Type::Other)]),
            LLVMRet => (Transfer::Return, vec![self.value(operands[0])]),
            LLVMUnreachable => (Transfer::Stop, Vec::new()),
            LLVMIndirectBr | LLVMCallBr => (Transfer::Anywhere, Vec::new()),
            _ => {
                self.body.unsupported = Some("it handles exceptions".into());
                (if successors.is_empty() { Transfer::Stop } else { Transfer::Anywhere }, Vec::new())
            }
        };
        let statement = instruction.attached("llvm.loop").and_then(|hints| hints.child(1));
        let loop_position = statement.and_then(|statement| statement.position());
        if let Some((statement, position)) = statement.zip(loop_position).filter(|_| self.module.compiled_here) {
            self.body.scopes.loops.insert(position, self.module.metadata.scopes(statement).collect());
        }
        Terminator { transfer, args, successors, position: self.position, loop_position }
    }
}

pub(super) fn not_modelled(origin: &str) -> Op {
    Unknown::new("unknown", origin, false).into_op()
}

/// The comparison, and whether its operands are the other way round.
fn comparison(predicate: LLVMIntPredicate) -> (Comparison, bool) {
    use LLVMIntPredicate::*;
    let is_signed = matches!(predicate, LLVMIntSLT | LLVMIntSLE | LLVMIntSGT | LLVMIntSGE);
    let sign = if is_signed { Sign::Signed } else { Sign::Unsigned };
    match predicate {
        LLVMIntEQ => (Comparison::Equal, false),
        LLVMIntNE => (Comparison::Different, false),
        LLVMIntSLT | LLVMIntULT => (Comparison::Less(sign), false),
        LLVMIntSLE | LLVMIntULE => (Comparison::AtMost(sign), false),
        LLVMIntSGT | LLVMIntUGT => (Comparison::Less(sign), true),
        LLVMIntSGE | LLVMIntUGE => (Comparison::AtMost(sign), true),
    }
}
