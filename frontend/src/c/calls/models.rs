//! Finds the model of the C library that fits a call, and appends the nodes that it stands for.

use super::Site;
use crate::c::ir::{
    Arithmetic, BOOL, Body, Callees, Comparison, Demand, Environment, LARGEST_BLOCK, Label, Op, Refill, Sign, Symbol,
    Type, Unknown, Value,
};
use crate::c::library::table::{Amount, Factor, Kind, Model, Outcome, Role, UsualCost, Width};
use crate::c::library::{self, conversions};

/// Every system lets a process have the descriptors up to this one.
const LAST_DESCRIPTOR: i64 = 19;

/// The first model of the callee that fits the call.
pub fn model(
    callee: &Symbol,
    body: &Body,
    args: &[Value],
    ty: Type,
    environment: &Environment,
) -> Option<&'static Model> {
    let is_met =
        |&(index, least): &(usize, i64)| args.get(index).and_then(|&arg| plain_value(body, arg)) >= Some(least);
    let models = library::models(&callee.name).iter();
    models.filter(|model| model.only_if.is_empty() || model.only_if.iter().any(is_met)).find(|model| {
        let Some(parameters) = &model.parameters else { return true };
        let (given, wanted, types) = (args.len(), parameters.len(), &environment.types);
        let fits = |(index, (kind, &arg)): (usize, (&Kind, &Value))| {
            let pointee = callee.declared.get(index).copied().flatten().and_then(|ty| types.pointee(ty));
            fits_type(kind, body[arg].ty, environment)
                && match kind {
                    Kind::Zero => body.as_constant(arg).is_some_and(|value| value.is_zero()),
                    Kind::Pointer { is_text: true, .. } => pointee.is_none_or(|ty| types.is_character(ty)),
                    _ => true,
                }
        };
        (given == wanted || (model.is_variadic && given > wanted))
            && fits_type(&model.result, ty, environment)
            && parameters.iter().zip(args).enumerate().all(fits)
    })
}

/// A constant, or 1 for an address within a variable.
fn plain_value(body: &Body, mut value: Value) -> Option<i64> {
    while matches!(body[value].op, Op::Copy | Op::Offset { .. }) {
        value = body[value].args[0];
    }
    match &body[value].op {
        Op::Constant(constant) => constant.to_i64(),
        Op::Global(_) | Op::Allocate { on_stack: true, .. } => Some(1),
        _ => None,
    }
}

fn fits_type(kind: &Kind, ty: Type, environment: &Environment) -> bool {
    let (int, pointer) = (environment.int_bits(), environment.pointer_bits);
    match (kind, ty) {
        (Kind::Integer(Width::Int) | Kind::Zero | Kind::Descriptor, Type::Int(bits)) => bits == int,
        (Kind::Integer(Width::Size), Type::Int(bits)) => bits == pointer,
        (Kind::Integer(Width::Long), Type::Int(bits)) => bits == pointer.max(32) || bits == 32,
        (Kind::Integer(Width::Offset), Type::Int(bits)) => bits == 64 || bits == 32,
        (&Kind::Integer(Width::Bits(wanted)), Type::Int(bits)) => bits == wanted,
        (Kind::Other, Type::Other) | (Kind::Pointer { .. }, Type::Pointer) => true,
        _ => false,
    }
}

/// Returns the result, or `None` if the run ends.
pub fn apply(model: &Model, callee: &Symbol, site: &mut Site<'_, '_>) -> Option<Value> {
    let name = format!("{}()", callee.name);
    match model.outcome {
        _ if model.runs_hooks => site.hide_call(Callees::Hooks, format!("what {name} runs")),
        Outcome::Jump => {
            site.builder.body.unsupported = Some(crate::c::ir::returning_twice(&callee.name, site.builder.position));
        }
        _ => {}
    }
    if model.outcome == Outcome::Exit {
        return None;
    }
    let (is_thorough, pays_for_result) = (!site.usage.is_for_lint, model.usual_cost == UsualCost::Result);
    let mut call = Call { site, model, callee, name, is_thorough, pays_for_result };
    if model.tokenizes && is_thorough {
        return Some(call.tokenize());
    }
    let is_charged = model.usual_cost == UsualCost::Same || (is_thorough && !pays_for_result);
    if let Some((amount, exact)) = model.cost.as_ref().filter(|_| is_charged) {
        let cost = call.amount(amount);
        call.site.builder.effect(Op::Cost { exact: *exact }, &[cost]);
        if *exact && amount.iter().flatten().any(|factor| matches!(factor, Factor::Argument(_))) {
            call.demand(cost, 0, LARGEST_BLOCK);
        }
    }
    let result = call.outcome();
    call.effects();
    Some(result)
}

pub(super) struct Call<'a, 'b, 'c> {
    pub site: &'a mut Site<'b, 'c>,
    model: &'a Model,
    callee: &'a Symbol,
    /// With its parentheses.
    pub name: String,
    /// Whether the sizes are followed that only a proof needs.
    is_thorough: bool,
    pays_for_result: bool,
}

impl Call<'_, '_, '_> {
    pub fn push(&mut self, op: Op, args: &[Value], ty: Type) -> Value {
        self.site.builder.push(op, args, ty)
    }

    fn known(&self, value: Value) -> Option<i64> {
        self.site.builder.body.as_constant(value)?.to_i64()
    }

    fn constant(&self, amount: &Amount) -> Option<i64> {
        let factor = |factor: &Factor| match *factor {
            Factor::Number(number) => Some(number),
            Factor::Argument(index) => self.known(self.site.args[index]).filter(|&number| number >= 0),
            Factor::Length(..) => None,
        };
        let product = |factors: &Vec<Factor>| factors.iter().try_fold(1, |all: i64, it| all.checked_mul(factor(it)?));
        amount.iter().try_fold(0, |sum: i64, factors| sum.checked_add(product(factors)?))
    }

    pub fn amount(&mut self, amount: &Amount) -> Value {
        let mut products = Vec::new();
        for factors in amount {
            let factors = factors.iter().map(|&factor| self.factor(factor)).collect();
            products.push(self.combined(Arithmetic::Multiply, factors));
        }
        self.combined(Arithmetic::Add, products)
    }

    fn combined(&mut self, kind: Arithmetic, operands: Vec<Value>) -> Value {
        let combine = |left, &right| self.push(Op::Arithmetic { kind, wraps: false }, &[left, right], Type::Number);
        operands[1..].iter().fold(operands[0], combine)
    }

    fn factor(&mut self, factor: Factor) -> Value {
        let args = self.site.args;
        match factor {
            Factor::Number(number) => self.site.builder.body.constant(number, Type::Number),
            Factor::Argument(index) => self.push(Op::Extend(Some(Sign::Unsigned)), &[args[index]], Type::Number),
            Factor::Length(one, other) => {
                let string = args[if self.literal(args[other]).is_some() { other } else { one }];
                self.length_of(string)
            }
        }
    }

    fn literal(&self, pointer: Value) -> Option<Vec<u8>> {
        let body = &*self.site.builder.body;
        let Op::Global(global) = body[body.original(pointer)].op else { return None };
        self.site.environment.globals[global].constant_string()
    }

    /// The result that a witness may count on at the end of the input.
    fn at_end(&mut self) -> Option<i64> {
        let result = self.model.at_end.filter(|_| !self.site.usage.feeds_input)?;
        if let Some(index) = self.model.position(&Role::ScanFormat) {
            // White space and `%n` match where there is no input.
            let format = self.literal(self.site.args[index])?;
            if format.iter().all(|&it| it <= b' ') || conversions(&format).first() == Some(&b'n') {
                return None;
            }
        }
        if let Some((index, least)) = self.model.at_end_if {
            self.demand(self.site.args[index], least, LARGEST_BLOCK);
        }
        Some(result)
    }

    /// An inexact result, which is at most the limit if there is one.
    fn unknown(&mut self, ty: Type, least: Option<i64>, limit: Option<&Amount>) -> Value {
        let most = limit.and_then(|limit| self.constant(limit));
        let limit = Vec::from_iter(limit.filter(|_| most.is_none()).map(|limit| self.amount(limit)));
        let usual = self.at_end();
        let [least, most, usual] = [least, most, usual].map(|number| number.map(Into::into));
        let is_signed = least.as_ref().is_some_and(loopbound_core::Int::is_negative);
        let origin = format!("the result of {}", self.name);
        // With less room than that, a call may succeed without reading.
        let has_room = |(index, least)| self.known(self.site.args[index]).is_some_and(|room| room >= least);
        let takes =
            self.model.takes.filter(|_| self.site.usage.counts_input && self.model.at_end_if.is_none_or(has_room));
        let value = self.push(
            Unknown { least, most, usual, takes, ..Unknown::new(&self.name, origin, false) }.into_op(),
            &limit,
            ty,
        );
        self.site.builder.body[value].sign = if is_signed { Some(Sign::Signed) } else { self.callee.sign };
        value
    }

    fn pay_for(&mut self, distance: Value) {
        if let Some((amount, _)) = self.model.cost.as_ref().filter(|_| self.pays_for_result) {
            let mut factors = vec![self.push(Op::Extend(Some(Sign::Unsigned)), &[distance], Type::Number)];
            for &factor in &amount[0][1..if self.is_thorough { amount[0].len() } else { 1 }] {
                factors.push(self.factor(factor));
            }
            let cost = self.combined(Arithmetic::Multiply, factors);
            self.site.builder.effect(Op::Cost { exact: false }, &[cost]);
        }
    }

    fn outcome(&mut self) -> Value {
        let (ty, args, environment) = (self.site.ty, self.site.args, self.site.environment);
        match &self.model.outcome {
            _ if self.model.is_errno => self.site.builder.body.global(environment.errno, &environment.globals),
            _ if self.model.duplicates && self.is_thorough && !self.site.usage.has_own_allocator => self.duplicate(),
            Outcome::Between(least, most) => {
                let result = self.unknown(ty, *least, most.as_ref());
                self.pay_for(result);
                let spans = self.model.spans.filter(|_| self.is_thorough);
                spans.map_or(result, |is_of_set| self.push(Op::Span { is_of_set }, &[result, args[0], args[1]], ty))
            }
            Outcome::Exactly(amount) => {
                let amount = self.amount(amount);
                self.push(Op::Fit(Sign::Unsigned), &[amount], ty)
            }
            Outcome::First => args[0],
            Outcome::FirstOrNull => {
                let succeeds = self.unknown(BOOL, None, None);
                self.push(Op::NullUnless, &[args[0], succeeds], ty)
            }
            Outcome::Found(amount) => self.found(amount),
            Outcome::Within(amount) => {
                let distance = self.unknown(Type::Number, Some(0), Some(amount));
                self.pay_for(distance);
                self.past_first(distance)
            }
            Outcome::At(amount) => {
                let distance = self.amount(amount);
                self.past_first(distance)
            }
            Outcome::Class | Outcome::Absolute => {
                let zero = self.site.builder.body.constant(0, ty);
                let (comparison, if_so, otherwise) = if self.model.outcome == Outcome::Absolute {
                    let negate = Op::Arithmetic { kind: Arithmetic::Subtract, wraps: false };
                    (Comparison::Less(Sign::Signed), self.push(negate, &[zero, args[0]], ty), args[0])
                } else {
                    let mut class = self.unknown(ty, None, None);
                    if self.site.usage.counts_input {
                        let end = self.site.builder.body.constant(-1, ty);
                        let is_end = self.push(Op::Compare(Comparison::Equal), &[args[0], end], BOOL);
                        class = self.push(Op::Select, &[is_end, zero, class], ty);
                    }
                    (Comparison::Equal, zero, class)
                };
                let condition = self.push(Op::Compare(comparison), &[args[0], zero], BOOL);
                self.push(Op::Select, &[condition, if_so, otherwise], ty)
            }
            &Outcome::Allocation { ref bytes, zeroed, on_stack } => {
                // The demands are on the factors, since nothing uses their product.
                let (known, open): (Vec<Value>, Vec<Value>) =
                    args.iter().partition(|&&size| self.known(size).is_some());
                let mut room = LARGEST_BLOCK.min(i64::MAX >> (64 - environment.pointer_bits.clamp(2, 64)));
                known.iter().for_each(|&size| self.demand(size, 0, room));
                let is_product = bytes[0].len() > 1;
                for factor in known.iter().filter(|_| is_product).filter_map(|&size| self.known(size)) {
                    room /= factor.max(1);
                }
                if room == 0 {
                    self.site.builder.doubt();
                }
                let most = if is_product && open.len() > 1 { room.isqrt() } else { room };
                open.into_iter().for_each(|size| self.demand(size, 0, most));
                self.push(Op::Allocate { bytes: self.constant(bytes), on_stack, zeroed }, &[], ty)
            }
            outcome => {
                if ty == Type::Pointer && *outcome != Outcome::Unrelated {
                    self.site.builder.effect(Op::Escape, args);
                }
                self.unknown(ty, None, None)
            }
        }
    }

    fn demand(&mut self, value: Value, least: i64, most: i64) {
        self.site.builder.demand_within(value, least, most);
    }

    fn past_first(&mut self, distance: Value) -> Value {
        self.moved(self.site.args[0], distance)
    }

    fn found(&mut self, amount: &Amount) -> Value {
        let args = self.site.args;
        // A search for a character finds the end of the string only if it seeks NUL.
        let is_before_end = self.site.type_of(args[1]) != Type::Pointer
            && matches!(amount[..], [ref only] if matches!(only[..], [Factor::Length(..)]))
            && self.known(args[1]).is_some_and(|sought| sought as u8 != 0);
        let mut farthest = amount.clone();
        farthest.extend(is_before_end.then(|| vec![Factor::Number(-1)]));
        let distance = self.unknown(Type::Number, Some(-1), Some(&farthest));
        let is_found = self.is_natural(distance);
        let end = if self.model.matches && self.is_thorough { self.end_of_match(distance, is_found) } else { distance };
        if self.pays_for_result {
            let whole = self.amount(&vec![amount[0].clone()]);
            let cost = self.push(Op::Select, &[is_found, end, whole], Type::Number);
            self.pay_for(cost);
        }
        let found = self.past_first(distance);
        self.push(Op::NullUnless, &[found, is_found], Type::Pointer)
    }

    fn effects(&mut self) {
        let (model, args, environment) = (self.model, self.site.args, self.site.environment);
        let mut runs_anything = model.parameters.is_none();
        let mut clobbers = model.clobbers;
        for (index, kind) in model.parameters.iter().flatten().enumerate() {
            let (arg, later) = (args[index], &args[index + 1..]);
            match kind {
                Kind::Descriptor => self.demand(arg, 0, LAST_DESCRIPTOR),
                Kind::Pointer { role, .. } if self.known(arg).is_none() => {
                    self.site.builder.effect(Op::ExactIf(Demand::NotZero), &[arg]);
                    match role {
                        Role::Reads | Role::Stream => {}
                        Role::Writes(_) if let Some(length) = model.leaves.as_ref().filter(|_| self.is_thorough) => {
                            self.put_string(arg, length)
                        }
                        Role::Writes(_) if model.parses && self.is_thorough => self.parse(arg),
                        Role::Writes(bytes) => self.write(arg, bytes.as_ref().and_then(|bytes| self.constant(bytes))),
                        Role::Keeps => self.site.builder.effect(Op::Escape, &[arg]),
                        Role::PrintFormat | Role::ScanFormat => self.convert(arg, later, *role == Role::ScanFormat),
                        Role::Calls => {
                            if !self.site.call_back(&self.name, arg) {
                                self.site.builder.doubt();
                            }
                            self.site.refill(Refill::Perhaps(self.name.as_str().into()));
                            clobbers = true;
                        }
                    }
                }
                _ => {}
            }
        }
        runs_anything |= self.site.usage.lent & model.borrows != 0;
        runs_anything |= self.site.usage.has_own_allocator && !model.keeps_errno;
        if model.feeds {
            self.site.refill(if model.puts_back { Refill::Byte } else { Refill::Any });
        }
        if model.waits && !self.site.usage.is_for_lint {
            self.site.hide_call(Callees::Endless, self.name.clone());
        }
        if runs_anything || model.is_doubtful {
            self.site.builder.doubt();
        }
        if runs_anything {
            self.site.run_anything(&self.name);
        } else if clobbers {
            self.site.builder.effect(Op::CallUnknown(self.name.as_str().into()), args);
        } else if !model.keeps_errno {
            let errno = self.site.builder.body.global(environment.errno, &environment.globals);
            self.site.builder.overwrite(errno, Some(i64::from(environment.int_bits() / 8)), &self.name);
        }
    }

    fn write(&mut self, pointer: Value, bytes: Option<i64>) {
        let args = self.site.args;
        let write = match bytes {
            Some(bytes) if self.model.copies => self.push(Op::CopyMemory { bytes }, &args[..2], Type::Other),
            Some(_) if self.model.fills && self.known(args[1]) == Some(0) => {
                self.push(Op::Overwrite { bytes, zero: true }, &[pointer], Type::Other)
            }
            _ => self.push(Op::Overwrite { bytes, zero: false }, &[pointer], Type::Other),
        };
        self.site.builder.body[write].label = Some(Label::untyped(&*self.name));
    }

    /// `scanf` writes through every pointer after its format. `printf` does so for `%n`, and gives addresses away for
    /// `%p` and for a conversion that does not fit.
    fn convert(&mut self, format: Value, later: &[Value], is_scan: bool) {
        let pointers = Vec::from_iter(later.iter().copied().filter(|&arg| self.site.type_of(arg) == Type::Pointer));
        let letters = self.literal(format).map(|text| conversions(&text));
        let count = |letter| letters.as_ref().map(|letters| letters.iter().filter(|&&it| it == letter).count());
        if is_scan || count(b'n') != Some(0) {
            pointers.iter().for_each(|&pointer| self.site.builder.overwrite(pointer, None, &self.name));
        }
        if !is_scan && (count(b's') != Some(pointers.len()) || count(b'p') != Some(0)) {
            self.site.builder.effect(Op::Escape, &pointers);
        }
    }
}
