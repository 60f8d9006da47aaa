//! What the operations do to single bit patterns. A pattern has zeros above its width.

use crate::c::ir::{Arithmetic, Bitwise, Comparison, Floating, Primitive, Sign};

#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Operator {
    Arithmetic { kind: Arithmetic, wraps: bool },
    Divide { sign: Sign, remainder: bool },
    ShiftRight(Sign),
    Bitwise(Bitwise),
}

pub fn mask(bits: u32) -> u64 {
    u64::MAX >> (64 - bits)
}

pub fn signed(pattern: u64, bits: u32) -> i64 {
    ((pattern << (64 - bits)) as i64) >> (64 - bits)
}

/// The number that a pattern stands for.
pub fn number(pattern: u64, bits: u32, sign: Sign) -> i128 {
    if sign == Sign::Signed { signed(pattern, bits).into() } else { pattern.into() }
}

/// The least and the greatest number of a type.
pub fn extremes(bits: u32, sign: Sign) -> (i128, i128) {
    let least = if sign == Sign::Signed { -(1 << (bits - 1)) } else { 0 };
    (least, least + i128::from(mask(bits)))
}

impl Operator {
    /// Overflow wraps. `None` for a division by zero and a shift beyond the width.
    #[inline]
    pub fn apply(self, left: u64, right: u64, bits: u32) -> Option<u64> {
        let distance = || Some(right as u32).filter(|_| right < u64::from(bits));
        let result = match self {
            Operator::Arithmetic { kind: Arithmetic::Add, .. } => left.wrapping_add(right),
            Operator::Arithmetic { kind: Arithmetic::Subtract, .. } => left.wrapping_sub(right),
            Operator::Arithmetic { kind: Arithmetic::Multiply, .. } => left.wrapping_mul(right),
            Operator::Arithmetic { kind: Arithmetic::ShiftLeft, .. } => left << distance()?,
            Operator::Divide { sign: Sign::Unsigned, remainder: false } => left.checked_div(right)?,
            Operator::Divide { sign: Sign::Unsigned, remainder: true } => left.checked_rem(right)?,
            Operator::Divide { remainder: false, .. } => signed(left, bits).checked_div(signed(right, bits))? as u64,
            Operator::Divide { remainder: true, .. } => signed(left, bits).checked_rem(signed(right, bits))? as u64,
            Operator::ShiftRight(Sign::Signed) => (signed(left, bits) >> distance()?) as u64,
            Operator::ShiftRight(Sign::Unsigned) => left >> distance()?,
            Operator::Bitwise(Bitwise::And) => left & right,
            Operator::Bitwise(Bitwise::Or) => left | right,
            Operator::Bitwise(Bitwise::Xor) => left ^ right,
        };
        Some(result & mask(bits))
    }
}

#[inline]
pub fn compare(comparison: Comparison, left: u64, right: u64, bits: u32) -> bool {
    match comparison {
        Comparison::Equal => left == right,
        Comparison::Different => left != right,
        Comparison::Less(sign) => number(left, bits, sign) < number(right, bits, sign),
        Comparison::AtMost(sign) => number(left, bits, sign) <= number(right, bits, sign),
    }
}

pub fn float(pattern: u64, bits: u32) -> f64 {
    if bits == 32 { f32::from_bits(pattern as u32).into() } else { f64::from_bits(pattern) }
}

/// `from` is the width of the first operand and `to` that of the result. `None` where C leaves the result open, as it
/// does the bits of a NaN. A compiler may round `a*b + c` once, which is `fused`, or twice.
pub fn primitive(primitive: Primitive, [a, b, c]: [u64; 3], from: u32, to: u32, fused: bool) -> Option<u64> {
    let (operation, bits) = match primitive {
        Primitive::Bits(pattern) => return Some(pattern),
        Primitive::Same => return Some(a & mask(to)),
        Primitive::Select => return Some(if a == 0 { c } else { b }),
        Primitive::Ones => return Some(a.count_ones().into()),
        Primitive::LeadingZeros => return (a != 0 || b == 0).then(|| (a.leading_zeros() - (64 - from)).into()),
        Primitive::TrailingZeros => return (a != 0 || b == 0).then(|| a.trailing_zeros().min(from).into()),
        Primitive::SwapBytes => return Some(a.swap_bytes() >> (64 - from)),
        Primitive::Float(operation, bits) => (operation, bits),
    };
    // A double has more than twice the digits of a float, so rounding twice is harmless for one operation.
    let rounded = |value: f64, bits| if bits == 32 { f64::from(value as f32) } else { value };
    let [x, y, z] = [a, b, c].map(|pattern| float(pattern, bits));
    let (result, bits) = match operation {
        Floating::Add => (x + y, bits),
        Floating::Subtract => (x - y, bits),
        Floating::Multiply => (x * y, bits),
        Floating::Divide => (x / y, bits),
        Floating::Negate => (-x, bits),
        Floating::Absolute => (x.abs(), bits),
        Floating::MultiplyAdd if !fused => (rounded(x * y, bits) + z, bits),
        Floating::MultiplyAdd if bits == 32 => ((x as f32).mul_add(y as f32, z as f32).into(), bits),
        Floating::MultiplyAdd => (x.mul_add(y, z), bits),
        Floating::Resize => (x, 96 - bits),
        Floating::FromInteger(sign) if bits == 32 => ((number(a, from, sign) as f32).into(), bits),
        Floating::FromInteger(sign) => (number(a, from, sign) as f64, bits),
        Floating::ToInteger(sign) => {
            let (least, most) = extremes(to, sign);
            return (!x.is_nan() && (least..=most).contains(&(x as i128))).then(|| x as i128 as u64 & mask(to));
        }
        Floating::Compare(outcomes) => return Some((outcomes & Floating::outcome(x, y) != 0).into()),
    };
    (!result.is_nan()).then(|| if bits == 32 { (result as f32).to_bits().into() } else { result.to_bits() })
}

/// Whether an operation on floats may have to round, so that its result depends on how many digits are kept.
pub fn may_round(primitive: Primitive, [a, b, c]: [u64; 3], from: u32) -> bool {
    let Primitive::Float(operation, bits) = primitive else { return false };
    let [x, y, z] = [a, b, c].map(|pattern| float(pattern, bits));
    // The error of an operation on very small numbers may vanish.
    let is_plain = |value: f64| value == 0.0 || (1e-100..1e100).contains(&value.abs());
    let sum = |x: f64, y: f64| Some(x + y).filter(|sum| sum - x == y && sum - y == x);
    let product = || Some(x * y).filter(|product| is_plain(x) && is_plain(y) && x.mul_add(y, -product) == 0.0);
    let fits = |value: &f64| bits != 32 || f64::from(*value as f32) == *value;
    let exact = match operation {
        Floating::Add => sum(x, y),
        Floating::Subtract => sum(x, -y),
        Floating::Multiply => product(),
        Floating::MultiplyAdd => product().filter(fits).and_then(|product| sum(product, z)),
        Floating::Divide => Some(x / y).filter(|quotient| is_plain(x) && is_plain(y) && quotient.mul_add(y, -x) == 0.0),
        Floating::FromInteger(sign) => {
            Some(number(a, from, sign) as f64).filter(|&it| it as i128 == number(a, from, sign))
        }
        _ => return false,
    };
    exact.filter(fits).is_none()
}
