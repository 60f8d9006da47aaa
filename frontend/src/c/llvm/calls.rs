//! Reads calls: of defined functions, of LLVM's intrinsics, of the C library and of everything unknown.

use inkwell::llvm_sys::LLVMValueKind;

use super::function::{FunctionReader, not_modelled};
use super::raw::Raw;
use crate::c::ir::{Arithmetic, BOOL, Builder, Comparison, ENTRY, Label, Op, Sign, Type, Unknown, Value};
use crate::c::library::{self, Modelled};

/// Intrinsics, by the start of their names, that change no memory which a program can read.
const HARMLESS: &[&str] =
    &["lifetime.end", "stack", "prefetch", "va_end", "objectsize", "is.constant", "experimental.noalias"];

impl FunctionReader<'_> {
    /// Appends what a call does and returns its result, or `None` if it ends the run.
    pub fn call(&mut self, callee: Raw, arguments: &[Raw], ty: Type) -> Option<Value> {
        let name = callee.name();
        let is_function = callee.kind() == LLVMValueKind::LLVMFunctionValueKind;
        if let Some(intrinsic) = name.strip_prefix("llvm.").filter(|_| is_function) {
            return self.intrinsic(intrinsic, callee, arguments, ty);
        }
        let args = self.values(arguments);
        if let Some(&id) = self.module.function_ids.get(&callee) {
            return Some(self.defined_call(id, callee, &args, ty));
        }
        if callee.kind() == LLVMValueKind::LLVMInlineAsmValueKind {
            self.builder().effect(Op::CallUnknown("inline assembly".into()), &args);
            return Some(self.builder().push(not_modelled("the result of inline assembly"), &[], ty));
        }
        let line = self.position.line;
        let at = if line == 0 { String::new() } else { format!(" at line {line}") };
        if !is_function {
            if self.module.indirect_arities.iter().any(|&arity| arity <= args.len()) {
                self.unbounded(&format!("the call through a pointer{at}"));
            }
            self.builder().effect(Op::CallUnknown(format!("the call through a pointer{at}").into()), &args);
            return Some(self.builder().push(not_modelled("the result of a call through a pointer"), &[], ty));
        }
        if callee.has_attribute(u32::MAX, "returns_twice") || name.contains("setjmp") {
            self.body.unsupported = Some(format!("{name}(){at} may return more than once"));
        }
        let sign = self.module.metadata.return_sign(callee);
        if arguments.iter().any(|argument| self.module.function_ids.contains_key(argument)) {
            self.unbounded(&format!("the callback that {name}() is given{at}"));
        }
        let mut builder = Builder { body: &mut self.body, block: self.block, position: self.position };
        match library::model(&name, &args, ty, sign, &self.module.globals, self.module.is_unit, &mut builder) {
            Some(Modelled::Ends) => None,
            Some(Modelled::Returns(result)) => Some(result),
            None => {
                self.builder().effect(Op::CallUnknown(format!("{name}()").into()), &args);
                let unknown = Unknown::new(format!("{name}()"), format!("the result of {name}()"), true);
                let result = self.builder().push(unknown.into_op(), &[], ty);
                self.body[result].sign = sign;
                self.module.unknown_functions.insert(name);
                Some(result)
            }
        }
    }

    fn unbounded(&mut self, origin: &str) {
        let assumption = format!("{origin} returns at no cost").into();
        self.builder().effect(Op::Unbounded { origin: origin.into(), assumption }, &[]);
    }

    /// Old-style C may pass too few arguments, too many, or some of another type.
    fn defined_call(&mut self, id: usize, callee: Raw, args: &[Value], ty: Type) -> Value {
        let mut passed = Vec::new();
        for (index, parameter) in callee.parameters().into_iter().enumerate() {
            let wanted = parameter.ty().simplified();
            let matching = args.get(index).copied().filter(|&arg| self.type_of(arg) == wanted);
            let missing = || not_modelled("an argument that does not match the parameter");
            passed.push(matching.unwrap_or_else(|| self.builder().push(missing(), &[], wanted)));
        }
        let others: Vec<Value> = args.iter().copied().filter(|arg| !passed.contains(arg)).collect();
        if !others.is_empty() {
            self.builder().effect(Op::Escape, &others);
        }
        let call = self.builder().push(Op::Call(id), &passed, Type::Other);
        if ty != callee.return_type() || ty == Type::Other {
            return self.builder().push(not_modelled("the result of a call that is not a scalar"), &[], ty);
        }
        let result = self.builder().push(Op::Result(0), &[call], ty);
        self.body[result].label = Some(Label::untyped(format!("{}()", callee.name())));
        self.body[result].sign = Some(self.module.metadata.return_sign(callee).unwrap_or(Sign::Signed));
        result
    }

    fn type_of(&self, value: Value) -> Type {
        self.body[value].ty
    }

    fn intrinsic(&mut self, name: &str, callee: Raw, arguments: &[Raw], ty: Type) -> Option<Value> {
        if let Some(kind) = name.strip_prefix("dbg.") {
            self.debug_record(kind, arguments);
            return Some(self.body.constant(0, ty));
        }
        let args = self.values(arguments);
        let family = name.split('.').next().unwrap_or(name);
        let is_scalar = matches!(ty, Type::Int(_));
        let bytes = arguments.get(2).and_then(|length| length.small_integer()).filter(|&bytes| bytes >= 0);
        let mut builder = self.builder();
        match (family, &args[..], bytes) {
            ("trap" | "ubsantrap", ..) => return None,
            ("expect" | "threadlocal" | "annotation", [value, ..], _) => return Some(*value),
            ("assume", [condition, ..], _) => builder.effect(Op::Assume, &[*condition]),
            ("lifetime", [_, object], _) if name.contains("start") => builder.effect(Op::Declare, &[*object]),
            // With a constant size these are assignments and initialisers of aggregates, which cost nothing.
            ("memcpy" | "memmove", [to, from, ..], Some(bytes)) => {
                builder.effect(Op::CopyMemory { bytes }, &[*to, *from])
            }
            ("memset", [to, ..], Some(_)) => {
                builder.effect(Op::Overwrite { bytes, zero: arguments[1].is_zero() }, &[*to])
            }
            ("memcpy" | "memmove" | "memset", [_, _, _, ..], None) => {
                library::model(family, &args[..3], Type::Other, None, &[], false, &mut builder);
            }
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
                return Some(builder.push(count.into_op(), &[], ty));
            }
            _ if HARMLESS.iter().any(|start| name.starts_with(start)) => {}
            _ if args.iter().any(|&arg| builder.body[arg].ty == Type::Pointer) || name.contains("scatter") => {
                builder.effect(Op::CallUnknown(format!("llvm.{family}").into()), &args);
            }
            _ => {}
        }
        if callee.has_attribute(u32::MAX, "returns_twice") || name.contains("setjmp") {
            self.body.unsupported = Some("__builtin_setjmp() may return more than once".into());
        }
        Some(self.builder().push(not_modelled(&format!("the result of llvm.{family}")), &[], ty))
    }

    /// Names a value or an object after its source variable.
    fn debug_record(&mut self, kind: &str, arguments: &[Raw]) -> Option<()> {
        let [subject, variable, expression, ..] = arguments else { return None };
        let subject = subject.as_metadata()?.value(0)?;
        let is_local = subject.is_instruction() || subject.kind() == LLVMValueKind::LLVMArgumentValueKind;
        let is_whole = self.module.compiled_here || expression.as_metadata()?.printed().contains("!DIExpression()");
        if !is_local || !is_whole {
            return None;
        }
        let label = self.module.metadata.variable(variable.as_metadata()?, kind == "declare");
        let value = self.value(subject);
        if self.body[value].label.as_ref().is_none_or(|label| label.ty.is_none()) {
            self.body[value].set_label(label, &self.module.metadata.types);
        }
        // Each time a declaration is reached the variable is uninitialised again, unless it is a parameter.
        let is_variable = matches!(self.body[value].op, Op::Allocate { .. }) && self.block != ENTRY;
        if kind == "declare" && self.module.compiled_here && is_variable && !self.stored.contains(&value) {
            self.builder().effect(Op::Declare, &[value]);
        }
        Some(())
    }
}
