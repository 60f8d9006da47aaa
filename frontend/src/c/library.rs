//! Models of the C library and of SV-COMP's functions: what each costs, changes and returns.
//!
//! A model applies only to a function that the input does not define, and only if the call has the expected arguments.

use loopbound_core::{Poly, Var};

use super::ir::{
    Access, Arithmetic, BOOL, Builder, Comparison, Content, Global, Label, Op, Sign, Type, Unknown, Value,
};
use super::sampler::Sampler;

pub enum Modelled {
    Returns(Value),
    /// The call ends the run.
    Ends,
}

/// A number that depends on the arguments, which are counted from 0.
#[derive(Clone, Copy)]
enum Amount {
    Argument(usize),
    Product(usize, usize),
    /// The length of the string at this argument.
    Length(usize),
    /// The length of either string; that of a literal is preferred.
    EitherLength,
    BothLengths,
    LengthsMultiplied,
}

#[derive(Clone, Copy)]
enum Outcome {
    /// Input to the program: any value from here up to there.
    Input(Option<i64>, Option<i64>),
    /// A value that is not modelled, apart from its least.
    Opaque(Option<i64>),
    Exactly(Amount),
    /// From this number up to the amount.
    UpTo(i64, Amount),
    FirstArgument,
    /// Null, or a pointer into the first argument, less far in than the amount. It may be that far in as well if the
    /// second argument may be the string's end.
    Found(Amount),
    FirstArgumentOrNull,
    /// A test of a character that is false for NUL.
    CharacterClass,
    Absolute,
    Allocation {
        zeroed: bool,
    },
}

#[derive(Clone, Copy)]
enum Effect {
    None,
    /// Writes from the first pointer among the arguments on, no more bytes than the amount if there is one.
    Writes(Option<Amount>),
    /// Writes through every pointer from this argument on.
    WritesFrom(usize),
    /// Writes through the later pointers, and stores or returns a pointer into the first argument.
    Keeps,
    /// Like `printf` with its format at this argument: the later pointers may be written only through `%n`.
    Formats(usize),
    /// The same, into the buffer at the first argument.
    Prints(usize),
    Fills,
    Copies,
}

struct Model {
    names: &'static str,
    /// A letter for each argument that the model uses: `p` for a pointer and `i` for an integer.
    arguments: &'static str,
    /// With whether the call always costs that much.
    cost: Option<(Amount, bool)>,
    effect: Effect,
    outcome: Outcome,
}

const fn free(names: &'static str, arguments: &'static str, effect: Effect, outcome: Outcome) -> Model {
    Model { names, arguments, cost: None, effect, outcome }
}

impl Model {
    const fn costing(self, amount: Amount) -> Model {
        Model { cost: Some((amount, true)), ..self }
    }

    const fn costing_up_to(self, amount: Amount) -> Model {
        Model { cost: Some((amount, false)), ..self }
    }
}

const ENDING: &str = "exit _exit _Exit quick_exit abort __assert_fail __assert_rtn __assert __VERIFIER_error";
const OPAQUE: Outcome = Outcome::Opaque(None);
const ANY: Outcome = Outcome::Input(None, None);

const MODELS: &[Model] = {
    use Amount::*;
    use Effect::{Copies, Fills, Formats, Keeps, None as Pure, Prints, Writes, WritesFrom};
    use Outcome::*;
    &[
        free("strlen", "p", Pure, Exactly(Length(0))).costing(Length(0)),
        free("strnlen", "pi", Pure, UpTo(0, Argument(1))).costing_up_to(Argument(1)),
        free("strcmp strcasecmp strcoll", "pp", Pure, OPAQUE).costing_up_to(EitherLength),
        free("strncmp strncasecmp memcmp bcmp", "ppi", Pure, OPAQUE).costing_up_to(Argument(2)),
        free("strchr strrchr index rindex", "pi", Pure, Found(Length(0))).costing_up_to(Length(0)),
        free("strstr strpbrk", "pp", Pure, Found(Length(0))).costing_up_to(LengthsMultiplied),
        free("strspn strcspn", "pp", Pure, UpTo(0, Length(0))).costing_up_to(LengthsMultiplied),
        free("memchr memrchr", "pii", Pure, Found(Argument(2))).costing_up_to(Argument(2)),
        free("strcpy", "pp", Writes(None), FirstArgument).costing(Length(1)),
        free("strcat", "pp", Writes(None), FirstArgument).costing(BothLengths),
        free("strncat", "ppi", Writes(None), FirstArgument).costing_up_to(BothLengths),
        free("strncpy", "ppi", Writes(Some(Argument(2))), FirstArgument).costing(Argument(2)),
        free("memcpy memmove", "ppi", Copies, FirstArgument).costing(Argument(2)),
        free("memset", "pii", Fills, FirstArgument).costing(Argument(2)),
        free("bzero explicit_bzero", "pi", Writes(Some(Argument(1))), OPAQUE).costing(Argument(1)),
        free("strdup", "p", Pure, OPAQUE).costing(Length(0)),
        free("strndup", "pi", Pure, OPAQUE).costing_up_to(Argument(1)),
        free("malloc alloca aligned_alloc", "i", Pure, Allocation { zeroed: false }),
        free("calloc", "ii", Pure, Allocation { zeroed: true }),
        free("free", "p", Pure, OPAQUE),
        free("realloc", "pi", Keeps, OPAQUE),
        free("abs labs llabs imaxabs", "i", Pure, Absolute),
        free(
            "isalnum isalpha isblank isdigit isgraph islower isprint ispunct isspace isupper isxdigit",
            "i",
            Pure,
            CharacterClass,
        ),
        free("iscntrl isascii tolower toupper", "i", Pure, OPAQUE),
        free("atoi atol atoll atof getenv strerror __errno_location localeconv", "", Pure, OPAQUE),
        free("strtol strtoul strtoll strtoull strtod strtof strtold", "pp", Keeps, OPAQUE),
        free("rand lrand48", "", Pure, Input(Some(0), None)),
        free("getchar getc fgetc getc_unlocked getchar_unlocked", "", Pure, Input(Some(-1), Some(255))),
        free("clock feof ferror", "", Pure, ANY),
        free("time", "p", WritesFrom(0), ANY),
        free(
            "putchar putc fputc puts fputs fflush perror srand fopen fclose open close lseek lseek64",
            "",
            Pure,
            OPAQUE,
        ),
        free("printf", "p", Formats(0), OPAQUE),
        free("fprintf", "pp", Formats(1), OPAQUE),
        free("sprintf", "pp", Prints(1), Opaque(Some(-1))),
        free("snprintf", "pip", Prints(2), Opaque(Some(-1))),
        free("scanf __isoc99_scanf __isoc23_scanf", "p", WritesFrom(1), Opaque(Some(-1))),
        free(
            "fscanf sscanf __isoc99_fscanf __isoc99_sscanf __isoc23_fscanf __isoc23_sscanf",
            "pp",
            WritesFrom(2),
            Opaque(Some(-1)),
        ),
        free("fgets", "pip", Writes(None), FirstArgumentOrNull),
        free("read recv pread", "ipi", Writes(Some(Argument(2))), UpTo(-1, Argument(2))),
        free("write send pwrite", "ipi", Pure, UpTo(-1, Argument(2))),
        free("fread", "piip", Writes(Some(Product(1, 2))), UpTo(0, Argument(2))),
        free("fwrite", "piip", Pure, UpTo(0, Argument(2))),
        free("sqrt sqrtf pow powf exp log log2 log10 sin cos tan atan2 fmod floor ceil fabs ldexp", "", Pure, OPAQUE),
    ]
};

/// Appends the model of a call, if there is one. `sign` is that of the declared result.
pub fn model(
    name: &str,
    args: &[Value],
    ty: Type,
    sign: Option<Sign>,
    globals: &[Global],
    has_usual_costs: bool,
    builder: &mut Builder<'_>,
) -> Option<Modelled> {
    let is_among = |names: &str| names.split(' ').any(|known| known == name);
    if is_among(ENDING) {
        return Some(Modelled::Ends);
    }
    let mut call = LibraryCall { name, args, ty, sign, globals, builder };
    if let Some(suffix) = name.strip_prefix("__VERIFIER_nondet_") {
        return Some(Modelled::Returns(call.nondeterministic(suffix)));
    }
    let is_int = |ty: Type| ty == Type::Int(32);
    if let Some(sampler) = Sampler::named(name, args.len())
        && is_int(ty)
        && args.iter().all(|&arg| is_int(call.builder.body[arg].ty))
    {
        return Some(Modelled::Returns(call.sample(sampler)));
    }
    if let ("__VERIFIER_assume" | "assert", &[condition]) = (name, args) {
        // A run that fails an `assert` has ended, which for a bound is not the same as being discarded.
        if name == "assert" {
            return None;
        }
        let zero = call.builder.body.constant(0, call.builder.body[condition].ty);
        let holds = call.builder.push(Op::Compare(Comparison::Different), &[condition, zero], BOOL);
        call.builder.effect(Op::Assume, &[holds]);
        return Some(Modelled::Returns(call.unknown(false, None, None, &[])));
    }
    let model = MODELS.iter().find(|model| is_among(model.names))?;
    let matches = model.arguments.chars().enumerate().all(|(index, letter)| {
        let ty = args.get(index).map(|&arg| call.builder.body[arg].ty);
        matches!((letter, ty), ('p', Some(Type::Pointer)) | ('i', Some(Type::Int(_))))
    });
    matches.then(|| Modelled::Returns(if has_usual_costs { call.apply_as_usual(model) } else { call.apply(model) }))
}

struct LibraryCall<'a, 'b> {
    name: &'a str,
    args: &'a [Value],
    ty: Type,
    sign: Option<Sign>,
    globals: &'a [Global],
    builder: &'a mut Builder<'b>,
}

impl LibraryCall<'_, '_> {
    fn apply(&mut self, model: &Model) -> Value {
        if let Some((amount, exact)) = model.cost {
            let cost = self.amount(amount);
            self.builder.effect(Op::Cost { exact }, &[cost]);
        }
        let result = self.outcome(model.outcome);
        self.effect(model.effect);
        result
    }

    /// As the common C libraries do it: a search costs what it passes over, whatever it seeks. The comparison of two
    /// strings mostly ends at once, and counts as one step.
    fn apply_as_usual(&mut self, model: &Model) -> Value {
        let is_forward = !["strrchr", "rindex", "memrchr"].contains(&self.name);
        match (model.cost, model.outcome, self.ty) {
            (Some((Amount::EitherLength, _)), ..) => self.outcome(model.outcome),
            (_, Outcome::Found(amount), Type::Pointer) if is_forward => self.found(amount, true),
            (Some((Amount::LengthsMultiplied, _)), Outcome::UpTo(..), Type::Int(32..)) => {
                let span = self.outcome(model.outcome);
                let cost = self.builder.push(Op::Extend(Some(Sign::Unsigned)), &[span], Type::Number);
                self.builder.effect(Op::Cost { exact: false }, &[cost]);
                span
            }
            _ => self.apply(model),
        }
    }

    fn sample(&mut self, sampler: Sampler) -> Value {
        let body = &mut *self.builder.body;
        let term =
            |&arg: &Value| body.as_constant(arg).cloned().map_or(Poly::var(Var::state(arg.index())), Poly::constant);
        let slacks = sampler.slacks(&Vec::from_iter(self.args.iter().map(term)));
        if slacks.iter().filter_map(Poly::as_constant).any(|slack| slack.is_negative()) {
            let line = self.builder.position.line;
            body.unsupported = Some(format!("{}() at line {line} needs {}", self.name, sampler.demand()));
        }
        let value = self.builder.push(Op::Sample(sampler), self.args, self.ty);
        self.builder.body[value].sign = Some(Sign::Signed);
        value
    }

    fn nondeterministic(&mut self, suffix: &str) -> Value {
        let is_unsigned = suffix.starts_with('u') || ["size_t", "bool", "_Bool"].contains(&suffix);
        self.sign = self.sign.or(Some(if is_unsigned { Sign::Unsigned } else { Sign::Signed }));
        let is_boolean = suffix.eq_ignore_ascii_case("bool") || suffix == "_Bool";
        self.unknown(true, is_boolean.then_some(0), is_boolean.then_some(1), &[])
    }

    fn unknown(&mut self, exact: bool, least: Option<i64>, most: Option<i64>, limit: &[Value]) -> Value {
        let mut unknown = Unknown::new(format!("{}()", self.name), format!("the result of {}()", self.name), exact);
        let sign = if least.is_some_and(|least| least < 0) { Some(Sign::Signed) } else { self.sign };
        (unknown.least, unknown.most) = (least.map(Into::into), most.map(Into::into));
        let value = self.builder.push(unknown.into_op(), limit, self.ty);
        self.builder.body[value].sign = sign;
        value
    }

    fn constant(&self, amount: Amount) -> Option<i64> {
        let argument = |index: usize| self.builder.body.as_constant(self.args[index])?.to_i64().filter(|&n| n >= 0);
        match amount {
            Amount::Argument(index) => argument(index),
            Amount::Product(left, right) => argument(left)?.checked_mul(argument(right)?),
            _ => None,
        }
    }

    fn amount(&mut self, amount: Amount) -> Value {
        let (kind, left, right) = match amount {
            Amount::Argument(index) => {
                return self.builder.push(Op::Extend(Some(Sign::Unsigned)), &[self.args[index]], Type::Number);
            }
            Amount::Length(index) => {
                let length = Op::Load(Access { content: Content::StringLength, tag: None });
                return self.builder.push(length, &[self.args[index]], Type::Number);
            }
            Amount::EitherLength => {
                let is_literal = matches!(self.builder.body[self.args[1]].op, Op::Global(_));
                return self.amount(Amount::Length(is_literal.into()));
            }
            Amount::Product(left, right) => (Arithmetic::Multiply, Amount::Argument(left), Amount::Argument(right)),
            Amount::BothLengths => (Arithmetic::Add, Amount::Length(0), Amount::Length(1)),
            Amount::LengthsMultiplied => (Arithmetic::Multiply, Amount::Length(0), Amount::Length(1)),
        };
        let operands = [self.amount(left), self.amount(right)];
        self.builder.push(Op::Arithmetic { kind, wraps: false }, &operands, Type::Number)
    }

    fn outcome(&mut self, outcome: Outcome) -> Value {
        let ty = self.ty;
        match (outcome, ty) {
            (Outcome::Input(least, most), Type::Int(32..)) => self.unknown(true, least, most, &[]),
            (Outcome::Opaque(least), Type::Int(32..)) => self.unknown(false, least, None, &[]),
            (Outcome::Exactly(amount), Type::Int(32..)) => {
                let amount = self.amount(amount);
                self.builder.push(Op::Fit(Sign::Unsigned), &[amount], ty)
            }
            (Outcome::UpTo(least, amount), Type::Int(32..)) => {
                let most = self.amount(amount);
                self.unknown(false, Some(least), None, &[most])
            }
            (Outcome::FirstArgument, Type::Pointer) => self.args[0],
            (Outcome::Found(amount), Type::Pointer) => self.found(amount, false),
            (Outcome::FirstArgumentOrNull, Type::Pointer) => {
                self.ty = BOOL;
                let succeeds = self.unknown(true, None, None, &[]);
                self.builder.push(Op::NullUnless, &[self.args[0], succeeds], ty)
            }
            (Outcome::CharacterClass | Outcome::Absolute, _) if self.builder.body[self.args[0]].ty == ty => {
                let (argument, zero) = (self.args[0], self.builder.body.constant(0, ty));
                let (comparison, if_so, otherwise) = if matches!(outcome, Outcome::Absolute) {
                    let negate = Op::Arithmetic { kind: Arithmetic::Subtract, wraps: false };
                    (Comparison::Less(Sign::Signed), self.builder.push(negate, &[zero, argument], ty), argument)
                } else {
                    (Comparison::Equal, zero, self.unknown(false, None, None, &[]))
                };
                let condition = self.builder.push(Op::Compare(comparison), &[argument, zero], BOOL);
                self.builder.push(Op::Select, &[condition, if_so, otherwise], ty)
            }
            (Outcome::Allocation { zeroed }, Type::Pointer) => {
                let last = self.args.len() - 1;
                let bytes = self.constant(if zeroed { Amount::Product(0, 1) } else { Amount::Argument(last) });
                self.builder.push(Op::Allocate { bytes, on_stack: self.name == "alloca", zeroed }, &[], ty)
            }
            (Outcome::FirstArgument | Outcome::FirstArgumentOrNull | Outcome::Found(_), Type::Int(_)) => {
                self.builder.effect(Op::Escape, self.args);
                self.unknown(false, None, None, &[])
            }
            _ => self.unknown(false, None, None, &[]),
        }
    }

    fn found(&mut self, amount: Amount, costs_distance: bool) -> Value {
        let is_before_end = self.name == "strpbrk"
            || matches!(amount, Amount::Argument(_))
            || self
                .builder
                .body
                .as_constant(self.args[1])
                .and_then(|sought| sought.to_i64())
                .is_some_and(|sought| sought as u8 != 0);
        let amount = self.amount(amount);
        let last = self.builder.push(Op::Linear(-i64::from(is_before_end), vec![1]), &[amount], Type::Number);
        self.ty = Type::Number;
        let (distance, zero) =
            (self.unknown(false, Some(-1), None, &[last]), self.builder.body.constant(0, Type::Number));
        let is_found = self.builder.push(Op::Compare(Comparison::AtMost(Sign::Signed)), &[zero, distance], BOOL);
        if costs_distance {
            let cost = self.builder.push(Op::Select, &[is_found, distance, amount], Type::Number);
            self.builder.effect(Op::Cost { exact: false }, &[cost]);
        }
        // Null has no offset. Any that is not fixed lets it differ from other pointers.
        let anywhere = self.unknown(false, Some(0), None, &[]);
        let distance = self.builder.push(Op::Select, &[is_found, distance, anywhere], Type::Number);
        let offset = Op::Offset { constant: 0, strides: vec![1], array: None };
        let found = self.builder.push(offset, &[self.args[0], distance], Type::Pointer);
        self.builder.push(Op::NullUnless, &[found, is_found], Type::Pointer)
    }

    /// Whether the format at this argument may hold a `%n`.
    fn may_count(&self, format: usize) -> bool {
        let Op::Global(global) = self.builder.body[self.args[format]].op else { return true };
        let Some(text) = self.globals[global].constant_string() else { return true };
        let is_modifier = |character: &&u8| !character.is_ascii_alphabetic() || b"hlLqjzZtI".contains(character);
        let mut conversions = text.split(|&character| character == b'%').skip(1);
        conversions.any(|conversion| conversion.iter().find(|character| !is_modifier(character)) == Some(&b'n'))
    }

    fn effect(&mut self, effect: Effect) {
        let body = &*self.builder.body;
        let pointers_from = |first: usize| -> Vec<Value> {
            self.args.iter().skip(first).copied().filter(|&arg| body[arg].ty == Type::Pointer).collect()
        };
        let size = self.args.get(2).and_then(|_| matches!(effect, Effect::Fills | Effect::Copies).then_some(2));
        let bytes = size.and_then(|index| self.constant(Amount::Argument(index)));
        let (targets, bytes, zero) = match (effect, bytes) {
            (Effect::None, _) => return,
            (Effect::Copies, Some(bytes)) => return self.builder.effect(Op::CopyMemory { bytes }, &self.args[..2]),
            (Effect::Copies, None) => (vec![self.args[0]], None, false),
            (Effect::Fills, _) => (
                vec![self.args[0]],
                bytes,
                bytes.is_some() && body.as_constant(self.args[1]).is_some_and(|byte| byte.is_zero()),
            ),
            (Effect::Writes(amount), _) => {
                (pointers_from(0)[..1].to_vec(), amount.and_then(|amount| self.constant(amount)), false)
            }
            (Effect::WritesFrom(first), _) => (pointers_from(first), None, false),
            (Effect::Keeps, _) => (pointers_from(1), None, false),
            (Effect::Formats(format) | Effect::Prints(format), _) => {
                let mut targets = if self.may_count(format) { pointers_from(format + 1) } else { Vec::new() };
                targets.extend(matches!(effect, Effect::Prints(_)).then_some(self.args[0]));
                (targets, None, false)
            }
        };
        if matches!(effect, Effect::Keeps) {
            self.builder.effect(Op::Escape, &self.args[..1]);
        }
        for target in targets {
            let write = self.builder.push(Op::Overwrite { bytes, zero }, &[target], Type::Other);
            self.builder.body[write].label = Some(Label::untyped(format!("{}()", self.name)));
        }
    }
}
