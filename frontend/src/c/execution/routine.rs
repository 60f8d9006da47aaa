//! Makes the code of one function.

use rustc_hash::FxHashMap;

use super::code::{
    Block, CONSTANT, Call, Edge, End, Field, Instruction, Kind, NO_FIELD, Parameter, RESULT, Routine, Slot, width,
};
use super::layout::{self, Layout};
use super::operators::{Operator, mask};
use crate::c::calls;
use crate::c::ir::flow::Flow;
use crate::c::ir::tags::{Tag, Tags};
use crate::c::ir::{
    Arithmetic, BlockId, Body, Comparison, Constant, Demand, Environment, Input, Op, Primitive, Sign, Transfer, Type,
    Value,
};
use crate::c::library::table::Outcome;

/// Marks a value that has no register yet.
const NOWHERE: Slot = Slot::MAX;

pub(super) struct Compiler<'a> {
    pub body: &'a Body,
    pub flow: Flow,
    pub layout: Layout,
    pub routine: Routine,
    /// Where each value is computed.
    pub homes: Vec<Option<BlockId>>,
    /// The widths of the registers that outlive a block. Those that do not come after them, and are reused.
    pub widths: Vec<u32>,
    environment: &'a Environment,
    knows_rounding: bool,
    slots: Vec<Slot>,
    constants: FxHashMap<(Constant, u32), Slot>,
    is_private: Vec<bool>,
    uses: Vec<u32>,
    next_register: Slot,
    instructions: Vec<Instruction>,
}

/// A pointer, and those that it is an offset from.
pub(super) fn address_steps(body: &Body, pointer: Value) -> impl Iterator<Item = Value> + '_ {
    let earlier = |&step: &Value| matches!(body[step].op, Op::Offset { .. }).then(|| body.original(body[step].args[0]));
    std::iter::successors(Some(body.original(pointer)), earlier)
}

pub(super) fn compile(body: &Body, environment: &Environment, knows_rounding: bool) -> Routine {
    let flow = Flow::new(body);
    let (name, result) = (body.name.clone(), Some(body.results[0].0));
    let mut compiler = Compiler {
        body,
        layout: Layout::new(&flow),
        flow,
        routine: Routine { name, result, is_unsupported: body.unsupported.is_some(), ..Routine::default() },
        homes: vec![None; body.nodes.len()],
        widths: vec![width(body.results[0].0, environment.pointer_bits)],
        environment,
        knows_rounding,
        slots: vec![NOWHERE; body.nodes.len()],
        constants: FxHashMap::default(),
        is_private: private_objects(body),
        uses: vec![0; body.nodes.len()],
        next_register: 0,
        instructions: Vec::new(),
    };
    compiler.routine.is_doubtful = body.placed().any(|it| matches!(body[it.1].op, Op::ExactIf(Demand::Never)));
    compiler.add_lasting_registers();
    compiler.routine.blocks = Vec::from_iter((0..=compiler.layout.exit).map(|_| Block::default()));
    compiler.routine.blocks[compiler.layout.exit].end = End::Return;
    compiler.flow.order.clone().into_iter().for_each(|block| compiler.add_block(block));
    layout::describe_loops(&mut compiler);
    compiler.routine
}

/// Marks the values that are used only as the addresses of accesses, also through offsets.
fn private_objects(body: &Body) -> Vec<bool> {
    let mut is_private = vec![true; body.nodes.len()];
    let operands = body.placed().flat_map(|(_, value)| {
        let addresses = match body[value].op {
            Op::Copy | Op::Offset { .. } | Op::Load(_) | Op::LoadVolatile(_) | Op::Store(_) => 1,
            Op::Overwrite { .. } | Op::Declare => 1,
            Op::CopyMemory { .. } => 2,
            _ => 0,
        };
        body[value].args.iter().skip(addresses)
    });
    for &operand in operands.chain(body.blocks.iter().flat_map(|block| &block.end.args)) {
        address_steps(body, operand).for_each(|step| is_private[step.index()] = false);
    }
    is_private
}

impl Compiler<'_> {
    pub fn bits(&self, value: Value) -> u32 {
        width(self.body[value].ty, self.environment.pointer_bits)
    }

    fn add_lasting_registers(&mut self) {
        let body = self.body;
        body.placed().for_each(|(block, value)| self.homes[value.index()] = Some(block));
        let mut lasting = Vec::from_iter(body.inputs.iter().map(|input| input.1));
        let mut note_use = |value: Value, block: BlockId| {
            let value = body.original(value);
            self.uses[value.index()] += 1;
            let is_phi = matches!(body[value].op, Op::Phi(_));
            lasting.extend((is_phi || self.homes[value.index()] != Some(block)).then_some(value));
        };
        for (block, value) in body.placed().filter(|it| !matches!(body[it.1].op, Op::Copy)) {
            for (index, &arg) in body[value].args.iter().enumerate() {
                note_use(arg, if let Op::Phi(blocks) = &body[value].op { blocks[index] } else { block });
            }
        }
        body.blocks.iter().zip(0..).for_each(|(block, id)| block.end.args.iter().for_each(|&arg| note_use(arg, id)));
        for value in lasting {
            if self.slots[value.index()] == NOWHERE && self.as_constant(value).is_none() {
                self.slots[value.index()] = self.widths.len() as Slot;
                self.widths.push(self.bits(value));
            }
        }
        self.routine.registers = self.widths.len();
        for &(input, value) in &body.inputs {
            self.routine.parameters.push(Parameter {
                name: body[value].label.as_ref().map(|label| label.name.to_string()).unwrap_or_default(),
                ty: body[value].ty,
                bits: self.bits(value),
                sign: body[value].sign.unwrap_or(Sign::Signed),
                by_value: matches!(input, Input::Parameter { by_value: true, .. }),
                is_restrict: matches!(input, Input::Parameter { restrict: true, .. }),
                is_never_null: body.blocks[0].nodes.iter().any(|&node| {
                    matches!(body[node].op, Op::ExactIf(Demand::NotZero)) && body.original(body[node].args[0]) == value
                }),
                declared: body[value].label.as_ref().and_then(|label| label.ty),
            });
        }
    }

    fn as_constant(&self, value: Value) -> Option<Constant> {
        let node = &self.body[self.body.original(value)];
        Some(match &node.op {
            Op::Constant(_) if is_wide(node.ty) || node.ty == Type::Other => Constant::Unknown,
            Op::Constant(constant) => Constant::Number(constant.to_i64()? as u64 & mask(self.bits(value))),
            &Op::Global(index) => Constant::Global(index, 0),
            &Op::Function(index) => Constant::Function(index),
            Op::Unknown(unknown) if let Some(Primitive::Bits(pattern)) = unknown.primitive => Constant::Number(pattern),
            Op::Offset { constant, strides, .. } if strides.is_empty() => match self.as_constant(node.args[0])? {
                Constant::Global(index, offset) => Constant::Global(index, offset.checked_add(*constant)?),
                _ => return None,
            },
            _ if self.homes[value.index()].is_none() => Constant::Unknown,
            _ => return None,
        })
    }

    fn constant(&mut self, constant: Constant, bits: u32) -> Slot {
        *self.constants.entry((constant, bits)).or_insert_with(|| {
            if let Constant::Function(symbol) = constant {
                self.routine.named.extend(self.environment.functions[symbol].definition);
            }
            self.routine.constants.push((constant, bits));
            CONSTANT | (self.routine.constants.len() - 1) as Slot
        })
    }

    pub fn slot(&mut self, value: Value) -> Slot {
        let value = self.body.original(value);
        self.as_constant(value).map_or(self.slots[value.index()], |constant| self.constant(constant, self.bits(value)))
    }

    /// The register of a value that outlives its block.
    pub fn lasting_slot(&self, value: Value) -> Option<Slot> {
        Some(self.slots[value.index()]).filter(|&slot| (slot as usize) < self.widths.len())
    }

    /// Appends an instruction for a value, which gets its result if it `is_last`.
    fn emit(&mut self, value: Value, kind: Kind, operands: &[Slot], is_last: bool) -> Slot {
        let to = self.lasting_slot(value).filter(|_| is_last).unwrap_or(self.next_register);
        self.next_register += Slot::from(to == self.next_register);
        self.routine.registers = self.routine.registers.max(self.next_register as usize);
        if is_last {
            self.slots[value.index()] = to;
        }
        let mut args = [self.constant(Constant::Number(0), 64); 3];
        args[..operands.len()].copy_from_slice(operands);
        let bits = self.bits(if let Kind::Store(_) = kind { self.body[value].args[1] } else { value });
        let node = &self.body[value];
        let field = match &node.op {
            Op::Load(access) | Op::Store(access) => access.tag.map_or(NO_FIELD, |it| field(it, &self.environment.tags)),
            _ => NO_FIELD,
        };
        self.instructions.push(Instruction { kind, to, bits, args, ty: node.ty, field, position: node.position });
        to
    }

    fn add_block(&mut self, id: BlockId) {
        let block = &self.body.blocks[id];
        self.next_register = self.widths.len() as Slot;
        for &value in block.head.iter().chain(&block.nodes) {
            let is_idle =
                matches!(self.body[value].op, Op::Phi(_) | Op::Input(_) | Op::Copy | Op::Escape | Op::ExactIf(_));
            if !is_idle && self.as_constant(value).is_none() {
                self.add_node(value);
            }
        }
        let (end, edges) = self.ending(id);
        let (instructions, cycle) = (std::mem::take(&mut self.instructions), self.flow.innermost[id]);
        self.routine.blocks[self.layout.index[id]] = Block { instructions, end, edges, cycle, ..Block::default() };
    }

    fn add_node(&mut self, value: Value) {
        let (body, node) = (self.body, &self.body[value]);
        let mut args = Vec::from_iter(node.args.iter().map(|&arg| self.slot(arg)));
        let from = node.args.first().map_or(64, |&arg| self.bits(arg));
        let has_wide = is_wide(node.ty) || node.args.iter().any(|&arg| is_wide(body[arg].ty));
        let size = |bytes: i64| bytes.max(0) as u64;
        let kind = match &node.op {
            Op::Load(access) | Op::LoadVolatile(access) | Op::Store(access) => {
                self.add_subscripts(value);
                let bytes = size(access.content.bytes().unwrap_or(0));
                let is_volatile = matches!(node.op, Op::LoadVolatile(_));
                if let Op::Store(_) = node.op { Kind::Store(bytes) } else { Kind::Load { bytes, is_volatile } }
            }
            Op::Invoke => return self.add_call(value, &args),
            Op::CallUnknown(_) => Kind::CallUnknown,
            _ if has_wide => {
                let divides = matches!(node.op, Op::Divide { .. } | Op::DivideExactly);
                self.routine.is_doubtful |= divides && body.as_constant(node.args[1]).is_none_or(|it| it.is_zero());
                Kind::Unknown { exact: false }
            }
            Op::Unknown(unknown) => match unknown.primitive {
                Some(it) if self.knows_rounding || super::compile::ignores_rounding(it) => Kind::Primitive(it, from),
                _ => Kind::Unknown { exact: unknown.exact },
            },
            &Op::Arithmetic { kind, wraps } => Kind::Binary(Operator::Arithmetic { kind, wraps }),
            &Op::Divide { sign, remainder } => Kind::Binary(Operator::Divide { sign, remainder }),
            Op::DivideExactly => Kind::Binary(Operator::Divide { sign: Sign::Signed, remainder: false }),
            &Op::ShiftRight(sign) => Kind::Binary(Operator::ShiftRight(sign)),
            &Op::Bitwise(kind) => Kind::Binary(Operator::Bitwise(kind)),
            &Op::Compare(comparison) => Kind::Compare(comparison, from),
            Op::Extend(None) if from == 64 => Kind::Resize(from, Sign::Unsigned),
            &Op::Extend(sign) => Kind::Resize(from, sign.unwrap_or(Sign::Signed)),
            Op::Truncate | Op::Fit(_) => Kind::Resize(from, Sign::Unsigned),
            Op::Select => Kind::Select,
            Op::NullUnless => {
                args.swap(0, 1);
                Kind::Select
            }
            Op::Linear(0, factors) if factors.len() == 1 => {
                args.push(self.constant(Constant::Number(factors[0] as u64), 64));
                Kind::Binary(Operator::Arithmetic { kind: Arithmetic::Multiply, wraps: true })
            }
            Op::Offset { constant, strides, .. } => {
                for &stride in strides.iter().rev().skip(1).rev() {
                    args[1] = self.emit(value, Kind::Offset { constant: 0, stride }, &args[..2], false);
                    args.remove(0);
                }
                Kind::Offset { constant: *constant, stride: strides.last().copied().unwrap_or(0) }
            }
            Op::Difference => Kind::Difference,
            Op::Allocate { bytes, .. } => {
                Kind::Allocate { bytes: bytes.map(size), is_private: self.is_private[value.index()] }
            }
            Op::Declare => Kind::Overwrite { bytes: None, zero: false },
            &Op::Overwrite { bytes, zero } => Kind::Overwrite { bytes: bytes.map(size), zero },
            &Op::CopyMemory { bytes } => Kind::CopyMemory(size(bytes)),
            Op::Cost { .. } => Kind::Cost,
            Op::Assume => Kind::Assume,
            _ => {
                self.routine.is_unsupported = true;
                Kind::Unknown { exact: false }
            }
        };
        self.emit(value, kind, &args[..args.len().min(3)], true);
    }

    /// Only those of arrays within other objects, and only where the index is at hand.
    fn add_subscripts(&mut self, access: Value) {
        let body = self.body;
        for step in address_steps(body, body[access].args[0]) {
            if let (&Op::Offset { constant: 0, ref strides, array: Some(bytes) }, &[array, index]) =
                (&body[step].op, &body[step].args[..])
                && self.homes[step.index()] == self.homes[access.index()]
                && !matches!(body[body.original(array)].op, Op::Global(_) | Op::Allocate { .. })
                && (1..i64::MAX).contains(&bytes)
                && strides[0] > 0
            {
                let index = self.slot(index);
                self.emit(access, Kind::Subscript((bytes / strides[0]) as u64), &[index], false);
            }
        }
    }

    fn add_call(&mut self, value: Value, slots: &[Slot]) {
        let (body, node) = (self.body, &self.body[value]);
        let symbol = match body[body.original(node.args[0])].op {
            Op::Function(symbol) => Some(&self.environment.functions[symbol]),
            _ => None,
        };
        let declared = symbol.filter(|symbol| symbol.definition.is_none());
        if let (Some("__VERIFIER_assume"), &[_, condition]) = (declared.map(|it| &*it.name), &node.args[..])
            && !is_wide(body[condition].ty)
        {
            let holds =
                self.emit(value, Kind::Compare(Comparison::Different, self.bits(condition)), &slots[1..], false);
            self.emit(value, Kind::Assume, &[holds], false);
            self.emit(value, Kind::Unknown { exact: false }, &[], true);
            return;
        }
        let model = declared.and_then(|it| calls::model(it, body, &node.args[1..], node.ty, self.environment));
        self.routine.is_unsupported |=
            symbol.is_some_and(|it| it.returns_twice) || model.is_some_and(|model| model.outcome == Outcome::Jump);
        let arguments = slots.iter().zip(&node.args).skip(1).map(|(&slot, &arg)| (slot, body[arg].ty)).collect();
        self.routine.calls.push(Call {
            node: value,
            callee: slots[0],
            arguments,
            result: node.ty,
            model,
            position: node.position,
        });
        self.emit(value, Kind::Call(self.routine.calls.len() - 1), &[], true);
    }

    fn ending(&mut self, id: BlockId) -> (End, Vec<Edge>) {
        let (body, end) = (self.body, &self.body.blocks[id].end);
        if let (Transfer::Jump, &[next]) = (&end.transfer, &end.successors[..])
            && let Some(condition) = self.condition_for(id, next).filter(|&it| body.as_constant(it).is_none())
        {
            return (End::Branch(self.slot(condition)), self.edges(next));
        }
        let kind = match &end.transfer {
            Transfer::Jump => End::Jump,
            Transfer::Branch => End::Branch(self.slot(end.args[0])),
            Transfer::Switch(cases) if !is_wide(body[end.args[0]].ty) => {
                let (value, bits) = (self.slot(end.args[0]), self.bits(end.args[0]));
                let cases = cases.iter().map(|case| case.to_i64().unwrap_or(0) as u64 & mask(bits)).collect();
                End::Switch { value, bits, cases }
            }
            Transfer::Switch(_) | Transfer::Anywhere => End::Anywhere,
            Transfer::Return => {
                let moves = vec![(RESULT, self.slot(end.args[0]))];
                return (End::Jump, vec![Edge { target: self.layout.exit, moves }]);
            }
            Transfer::Stop => End::Stop,
        };
        (kind, self.edges(id))
    }

    /// If a block only branches on its one phi, as after `&&`, the value of that. The branch is then made in its place,
    /// where the comparison is still known.
    fn condition_for(&self, from: BlockId, to: BlockId) -> Option<Value> {
        let block = &self.body.blocks[to];
        let is_test =
            matches!(block.end.transfer, Transfer::Branch) && block.nodes.is_empty() && block.head == block.end.args;
        let is_inner = self.flow.headed_by(to).is_none() && self.flow.innermost[to].is_some();
        (is_test
            && is_inner
            && self.flow.innermost[to] == self.flow.innermost[from]
            && self.uses[block.head[0].index()] == 1)
            .then(|| self.body[block.head[0]].incoming(from))?
    }

    fn edges(&mut self, from: BlockId) -> Vec<Edge> {
        self.body.blocks[from].end.successors.iter().map(|&to| self.edge(from, to)).collect()
    }

    fn edge(&mut self, from: BlockId, to: BlockId) -> Edge {
        let body = self.body;
        if let Some(holds) = self.condition_for(from, to).and_then(|condition| body.as_constant(condition)) {
            return self.edge(to, body.blocks[to].end.successors[usize::from(holds.is_zero())]);
        }
        let phis = Vec::from_iter(
            body.blocks[to].head.iter().filter_map(|&it| Some((self.lasting_slot(it)?, body[it].incoming(from)?))),
        );
        let moves = phis.into_iter().map(|(slot, value)| (slot, self.slot(value))).collect();
        let cycle = self.flow.headed_by(to).filter(|_| self.flow.is_back_edge(from, to));
        Edge { target: cycle.map_or(self.layout.index[to], |cycle| self.layout.again[cycle]), moves }
    }
}

fn is_wide(ty: Type) -> bool {
    matches!(ty, Type::Int(65..))
}

/// The innermost struct on the path of an aliasing tag, with the offset in it.
fn field(tag: Tag, tags: &Tags) -> Field {
    const OFFSET_BITS: u32 = 14;
    const DEEPEST: usize = 12;
    let (mut ty, mut offset, mut found) = (tag.base, tag.offset, NO_FIELD);
    for _ in 0..DEEPEST {
        let member = tags.fields[ty].iter().rev().find(|member| member.1 <= offset);
        let Some(&(inner, start)) = member.filter(|_| ty != tag.access) else { break };
        found = (ty as Field + 1) << OFFSET_BITS | (offset as Field & mask(OFFSET_BITS) as Field);
        (ty, offset) = (inner, offset.saturating_sub(start));
    }
    found
}
