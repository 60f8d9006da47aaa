//! Reads calls. Those of LLVM's intrinsics are replaced by what they do; the others are left to the next stage.

use inkwell::llvm_sys::LLVMValueKind;

use super::function::{FunctionReader, UNNAMED, not_modelled};
use super::primitives::{computed_by, primitive};
use super::raw::{ITSELF, Raw, Record};
use crate::c::ir::{
    Arithmetic, BOOL, Comparison, Demand, ENTRY, LARGEST_BLOCK, Label, Node, Op, Sign, Type, Unknown, Value,
};
use crate::c::library;

/// Intrinsics, by the start of their names, that return and change no memory which a program can read.
const HARMLESS: &[&str] = &["lifetime.end", "stacksave", "stackrestore", "prefetch", "va_end"];

impl<'m> FunctionReader<'_, 'm> {
    /// Appends a call and returns its result, or `None` if it ends the run.
    pub fn call(&mut self, call: Raw<'m>, callee: Raw<'m>, arguments: &[Raw<'m>]) -> Option<Value> {
        let (name, ty) = (callee.name(), call.ty().simplified());
        let is_function = callee.kind() == LLVMValueKind::LLVMFunctionValueKind;
        if call.has_attribute(ITSELF, "returns_twice") || name == "llvm.eh.sjlj.setjmp" {
            let name = if name.starts_with("llvm.") { "__builtin_setjmp" } else { &name };
            self.body.unsupported = Some(crate::c::ir::returning_twice(name, self.position));
        }
        if let Some(intrinsic) = name.strip_prefix("llvm.").filter(|_| is_function) {
            let Some(own) = self.own_mathematics(intrinsic) else {
                return self.intrinsic(call, intrinsic, callee, arguments);
            };
            let callee = self.body.add(Node::new(Op::Function(own), Vec::new(), Type::Pointer, self.position));
            let args = [vec![callee], self.values(arguments)].concat();
            // The compiler need not make the call.
            self.builder().doubt();
            return Some(self.builder().push(Op::Invoke, &args, ty));
        }
        let mut args = self.values(arguments);
        if callee.assembly().is_some_and(|text| text.trim().is_empty()) {
            self.builder().effect(Op::CallUnknown("inline assembly".into()), &args);
            return Some(self.builder().push(not_modelled("the result of inline assembly"), &[], ty));
        }
        args.insert(0, self.value(callee));
        Some(self.builder().push(Op::Invoke, &args, ty))
    }

    /// Clang writes a call of `floor` or its kin as an intrinsic, even if the input defines that function.
    fn own_mathematics(&self, intrinsic: &str) -> Option<usize> {
        let stem = match intrinsic.split('.').next()? {
            "minnum" => "fmin",
            "maxnum" => "fmax",
            "minimumnum" => "fminimum_num",
            "maximumnum" => "fmaximum_num",
            family => family,
        };
        let suffix = intrinsic.split('.').find_map(|part| match part {
            "f32" => Some("f"),
            "f64" => Some(""),
            "f80" | "f128" => Some("l"),
            _ => None,
        })?;
        // A definition may itself ask for the built-in function.
        let name = Some(format!("{stem}{suffix}")).filter(|it| library::is_reserved(it) && *it != self.body.name)?;
        self.module.symbols.iter().rposition(|it| it.definition.is_some() && !it.is_static && it.name == name)
    }

    /// Clang computes the operand of such a built-in, though C does not evaluate it and its accesses need not be valid.
    /// So no index in it, and no number that it passes, may tell anything. Its nodes are the last ones, and stand behind
    /// the built-in's name in the source.
    fn forget_accesses(&mut self) {
        let nodes = self.body.nodes.iter().rev().filter(|node| node.position.line != 0 && !node.args.is_empty());
        let operand = nodes.take_while(|node| node.position >= self.position);
        let users = Vec::from_iter(operand.filter(|node| matches!(node.op, Op::Offset { .. } | Op::Invoke)));
        let makes_call = users.iter().any(|user| matches!(user.op, Op::Invoke));
        for number in Vec::from_iter(users.into_iter().flat_map(|user| &user.args[1..]).copied()) {
            let node = &mut self.body[number];
            if node.ty != Type::Pointer
                && matches!(node.op, Op::Load(_) | Op::Extend(_) | Op::Copy | Op::Linear(..) | Op::Arithmetic { .. })
            {
                let unknown = Unknown::new("operand", "an operand that is not evaluated", false);
                (node.op, node.args) = (unknown.into_op(), Vec::new());
            }
        }
        if makes_call {
            self.builder().doubt();
        }
    }

    fn intrinsic(&mut self, call: Raw<'m>, name: &str, callee: Raw<'m>, arguments: &[Raw<'m>]) -> Option<Value> {
        let ty = call.ty().simplified();
        let args = self.values(arguments);
        let family = name.split('.').next().unwrap_or(name);
        if self.module.compiled_here && ["is", "objectsize", "assume"].contains(&family) && !name.starts_with("is.fp") {
            self.forget_accesses();
        }
        let is_scalar = matches!(ty, Type::Int(_));
        let bytes = arguments.get(2).and_then(|length| length.small_integer()).filter(|&bytes| bytes >= 0);
        let is_plain = arguments.get(3).is_some_and(|volatile| volatile.is_zero());
        let (primitive, mut builder) = (primitive(call, family, arguments), self.builder());
        match (family, &args[..], bytes) {
            ("trap" | "ubsantrap", ..) => return None,
            ("expect" | "threadlocal" | "annotation", [value, ..], _) => return Some(*value),
            ("assume", [condition, ..], _) => builder.effect(Op::Assume, &[*condition]),
            ("lifetime", [.., object], _) if name.contains("start") => builder.effect(Op::Declare, &[*object]),
            // With a constant size these are assignments and initialisers of aggregates, which cost nothing.
            ("memcpy" | "memmove", [to, from, ..], Some(bytes)) if is_plain => {
                builder.effect(Op::CopyMemory { bytes }, &[*to, *from])
            }
            ("memcpy" | "memmove" | "memset", [to, ..], Some(_)) => {
                builder.effect(Op::Overwrite { bytes, zero: family == "memset" && arguments[1].is_zero() }, &[*to])
            }
            ("memcpy" | "memmove" | "memset", [to, from, count, ..], None) => {
                let count = builder.push(Op::Extend(Some(Sign::Unsigned)), &[*count], Type::Number);
                builder.effect(Op::Cost { exact: true }, &[count]);
                builder.demand_within(count, 0, LARGEST_BLOCK);
                for &pointer in &[*to, *from][..if family == "memset" { 1 } else { 2 }] {
                    builder.effect(Op::ExactIf(Demand::NotZero), &[pointer]);
                }
                builder.overwrite(*to, None, &format!("{family}()"));
            }
            ("va_start" | "va_copy", [list, ..], _) => builder.overwrite(*list, None, &format!("{family}()")),
            ("smin" | "smax" | "umin" | "umax", &[left, right], _) if is_scalar => {
                let sign = if family.starts_with('s') { Sign::Signed } else { Sign::Unsigned };
                let less = builder.push(Op::Compare(Comparison::Less(sign)), &[left, right], BOOL);
                let [yes, no] = if family.ends_with("min") { [left, right] } else { [right, left] };
                return Some(builder.push(Op::Select, &[less, yes, no], ty));
            }
            ("abs", &[value, _], _) if is_scalar => {
                let zero = builder.body.constant(0, ty);
                let less = builder.push(Op::Compare(Comparison::Less(Sign::Signed)), &[value, zero], BOOL);
                let negate = Op::Arithmetic { kind: Arithmetic::Subtract, wraps: arguments[1].is_zero() };
                let negated = builder.push(negate, &[zero, value], ty);
                return Some(builder.push(Op::Select, &[less, negated, value], ty));
            }
            ("ctpop" | "ctlz" | "cttz", ..) => {
                let mut count = Unknown::new("bit count", "a count of bits", false);
                if let Type::Int(bits @ 8..) = ty {
                    (count.least, count.most) = (Some(0.into()), Some(bits.into()));
                }
                let (op, args) = computed_by(primitive, count.into_op(), args.clone());
                return Some(builder.push(op, &args, ty));
            }
            _ if HARMLESS.iter().any(|start| name.starts_with(start)) => {}
            _ => {
                let effect = match callee.writes_nothing() {
                    true => Op::Escape,
                    false => Op::CallUnknown(format!("llvm.{family}").into()),
                };
                builder.effect(effect, &args);
                if !callee.has_attribute(ITSELF, "willreturn") {
                    builder.doubt();
                }
            }
        }
        let (op, args) = computed_by(primitive, not_modelled(&format!("the result of llvm.{family}")), args);
        Some(self.builder().push(op, &args, ty))
    }

    /// Names a value or an object after its source variable.
    pub fn debug_record(&mut self, record: &Record<'m>) {
        let &Record { subject, is_address, variable, position } = record;
        if !subject.is_instruction() && subject.kind() != LLVMValueKind::LLVMArgumentValueKind {
            return;
        }
        self.position = position;
        let label = self.module.metadata.variable(variable, is_address);
        let value = self.value(subject);
        if self.body[value].label.as_ref().is_none_or(|label| label.ty.is_none()) {
            self.body[value].set_label(label, &self.module.metadata.types);
        }
        if is_address && self.module.compiled_here {
            let scope = self.module.metadata.scopes(variable).next();
            self.body.scopes.variables.extend(scope.map(|scope| (value, self.block, scope)));
        }
        if is_address && self.block == ENTRY {
            self.name_parameter(value);
            // A struct that arrives in registers may be put together in another object, and then be copied.
            let is_copy =
                |&&it: &&Value| matches!(self.body[it].op, Op::CopyMemory { .. }) && self.body[it].args[0] == value;
            let source = self.body.blocks[ENTRY].nodes.iter().find(is_copy).map(|&copy| self.body[copy].args[1]);
            if let Some(source) =
                source.filter(|&it| self.body[it].label.as_ref().is_some_and(|it| &*it.name == UNNAMED))
            {
                self.body[source].label = self.body[value].label.clone();
            }
        }
        // Each time a declaration is reached the variable is uninitialised again, unless it is a parameter.
        let is_variable = matches!(self.body[value].op, Op::Allocate { .. }) && self.block != ENTRY;
        if is_address && self.module.compiled_here && is_variable && !self.stored.contains_key(&value) {
            self.builder().effect(Op::Declare, &[value]);
        }
    }

    /// Gives a parameter the name and type of the scalar variable that it was just stored in.
    fn name_parameter(&mut self, slot: Value) -> Option<()> {
        let types = &self.module.metadata.types;
        let label = Label { is_address: false, ..self.body[slot].label.clone()? };
        let stored = *self.stored.get(&slot).filter(|_| label.ty.is_some_and(|ty| types.is_scalar(ty)))?;
        let (parameter, label) = match self.body[stored].op {
            // An old-style definition receives its `char` as an `int`.
            Op::Truncate => (self.body[stored].args[0], Label { ty: None, ..label }),
            _ => (stored, label),
        };
        let node = &mut self.body[parameter];
        let is_unnamed = matches!(node.op, Op::Input(_)) && node.label.as_ref().is_none_or(|own| own.ty.is_none());
        is_unnamed.then(|| node.set_label(Some(label), types))
    }
}
