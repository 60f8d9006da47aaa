//! What the operations do to intervals of numbers. Each result has that of every choice from the operands.

use num_integer::Integer;

use super::interval::{Interval, Numbers};
use crate::c::execution::operators::{self, Operator, extremes, float, mask};
use crate::c::ir::{Arithmetic, Bitwise, Comparison, Floating, Primitive, Sign};

pub fn binary(operator: Operator, left: Interval, right: Interval, bits: u32) -> Interval {
    let any = Interval::any(bits);
    if let (Some(left), Some(right)) = (left.known(), right.known()) {
        return operator.apply(left, right, bits).map_or(any, Interval::exactly);
    }
    match operator {
        Operator::Arithmetic { kind: kind @ (Arithmetic::Add | Arithmetic::Subtract), wraps } => {
            let is_sum = kind == Arithmetic::Add;
            let wrapped = left.plus(if is_sum { right } else { right.negated(bits) }, bits);
            if wraps { wrapped } else { without_overflow(left, right, is_sum, bits).unwrap_or(wrapped) }
        }
        Operator::Arithmetic { kind: Arithmetic::Multiply, .. } => product(left, right.closest_numbers(bits), bits),
        Operator::Arithmetic { kind: Arithmetic::ShiftLeft, .. } => {
            let (least, most) = distances(right, bits);
            let step = if least == most { 0 } else { 1 << least };
            product(left, Numbers { least: 1 << least, most: 1 << most, step }, bits)
        }
        Operator::ShiftRight(sign) => {
            let ((near, far), numbers) = (distances(right, bits), left.numbers(sign, bits));
            let step = if near == far && numbers.step.trailing_zeros() >= near { numbers.step >> near } else { 1 };
            let [least, most] = [numbers.least, numbers.most].map(|end| (end >> near, end >> far));
            Interval::spaced(least.0.min(least.1), most.0.max(most.1), step, bits)
        }
        Operator::Divide { sign, remainder } => {
            quotient(left.numbers(sign, bits), right.numbers(sign, bits), remainder, bits).unwrap_or(any)
        }
        Operator::Bitwise(kind) => bitwise(kind, left, right, bits),
    }
}

fn without_overflow(left: Interval, right: Interval, is_sum: bool, bits: u32) -> Option<Interval> {
    let ([left, right], (low, high)) =
        ([left, right].map(|it| it.numbers(Sign::Signed, bits)), extremes(bits, Sign::Signed));
    let (least, most) = if is_sum { (right.least, right.most) } else { (-right.most, -right.least) };
    let (least, most, step) = (left.least + least, (left.most + most).min(high), left.step.gcd(&right.step).max(1));
    let least = if least < low { low + (least - low).rem_euclid(step.into()) } else { least };
    (least <= most).then(|| Interval::spaced(least, most, step, bits))
}

fn product(left: Interval, right: Numbers, bits: u32) -> Interval {
    let left = left.closest_numbers(bits);
    let corners = [left.least, left.most].map(|one| [right.least, right.most].map(|other| one.checked_mul(other)));
    let size = |number: i128| number.unsigned_abs() as u64;
    let steps = [(size(left.least), right.step), (size(right.least), left.step), (left.step, right.step)];
    let step = steps.iter().try_fold(0u64, |step, (one, other)| Some(step.gcd(&one.checked_mul(*other)?))).unwrap_or(1);
    match corners.as_flattened() {
        &[Some(a), Some(b), Some(c), Some(d)] => {
            Interval::spaced(a.min(b).min(c).min(d), a.max(b).max(c).max(d), step, bits)
        }
        _ => Interval::any(bits),
    }
}

/// A distance beyond the width is undefined, and processors take some smaller one for it.
fn distances(distance: Interval, bits: u32) -> (u32, u32) {
    let Numbers { least, most, .. } = distance.numbers(Sign::Unsigned, bits);
    if most < bits.into() { (least as u32, most as u32) } else { (0, bits - 1) }
}

fn quotient(dividend: Numbers, divisor: Numbers, is_remainder: bool, bits: u32) -> Option<Interval> {
    let sides = [(divisor.least, divisor.most.min(-1)), (divisor.least.max(1), divisor.most)];
    let divisors = sides.into_iter().filter(|side| side.0 <= side.1).flat_map(|side| [side.0, side.1]);
    let quotients = divisors.clone().flat_map(|divisor| [dividend.least / divisor, dividend.most / divisor]);
    let (least, most) = (quotients.clone().min()?, quotients.max()?);
    if !is_remainder {
        return Some(Interval::between(least, most, bits));
    } else if least == most && (least == 0 || divisor.least == divisor.most) {
        let taken = least * divisor.least;
        return Some(Interval::spaced(dividend.least - taken, dividend.most - taken, dividend.step, bits));
    }
    let largest = divisors.map(i128::abs).max()? - 1;
    Some(Interval::between(dividend.least.clamp(-largest, 0), dividend.most.clamp(0, largest), bits))
}

fn bitwise(kind: Bitwise, left: Interval, right: Interval, bits: u32) -> Interval {
    // The bits that are 1 in all patterns, and those that are in some.
    let ones = |Numbers { least, most, step }: Numbers| {
        let varying = u64::MAX.checked_shr((least as u64 ^ most as u64).leading_zeros()).unwrap_or(0);
        let varying = varying & u64::MAX.checked_shl(step.trailing_zeros()).unwrap_or(0);
        (least as u64 & !varying, least as u64 | varying)
    };
    let [left, right] = [left, right].map(|it| it.numbers(Sign::Unsigned, bits));
    let ((a, b), (c, d)) = (ones(left), ones(right));
    let (always, ever, most) = match kind {
        Bitwise::And => (a & c, b & d, left.most.min(right.most)),
        Bitwise::Or => (a | c, b | d, left.most + right.most),
        Bitwise::Xor => ((a & !d) | (c & !b), (b | d) & !(a & c), left.most + right.most),
    };
    Interval::spaced(always.into(), most.min(ever.into()), 1 << (always ^ ever).trailing_zeros().min(63), bits)
}

/// The operands for which a comparison may have this outcome.
pub fn satisfying(comparison: Comparison, holds: bool, sides: [Interval; 2], bits: u32) -> Option<[Interval; 2]> {
    let [left, right] = sides;
    match comparison {
        Comparison::Equal | Comparison::Different if holds == (comparison == Comparison::Equal) => {
            left.meet(right, bits).map(|both| [both; 2])
        }
        Comparison::Equal | Comparison::Different => {
            let apart = |one: Interval, other: Interval| other.known().map_or(Some(one), |it| one.without(it, bits));
            Some([apart(left, right)?, apart(right, left)?])
        }
        Comparison::Less(sign) | Comparison::AtMost(sign) => {
            let gap = i128::from(holds == matches!(comparison, Comparison::Less(_)));
            let ([low, high], (least, most)) = (if holds { sides } else { [right, left] }, extremes(bits, sign));
            let (top, bottom) = (high.numbers(sign, bits).most - gap, low.numbers(sign, bits).least + gap);
            let [low, high] = [low.limited(least, top, bits)?, high.limited(bottom, most, bits)?];
            Some(if holds { [low, high] } else { [high, low] })
        }
    }
}

pub fn truth(may_hold: bool, may_fail: bool) -> Interval {
    if may_hold == may_fail { Interval::any(1) } else { Interval::exactly(may_hold.into()) }
}

/// `from` is the width of the first operand and `to` that of the result. A float that `is_loose` may keep more digits
/// than its type has, and then lies between the neighbours of the rounded one.
pub fn primitive(primitive: Primitive, operands: [Interval; 3], from: u32, to: u32, is_loose: bool) -> Interval {
    match primitive {
        Primitive::Same => operands[0].as_number(from).resized(from, Sign::Unsigned, to),
        Primitive::Float(operation, bits) => {
            floating(operation, bits, operands, from, to, is_loose).unwrap_or(Interval::any(to))
        }
        _ => {
            let is_count = matches!(primitive, Primitive::Ones | Primitive::LeadingZeros | Primitive::TrailingZeros);
            let known = operands[0].known().zip(operands[1].known());
            let result = known.and_then(|(a, b)| operators::primitive(primitive, [a, b, 0], from, to, false));
            let open = if is_count { Interval::between(0, from.into(), to) } else { Interval::any(to) };
            result.map_or(open, Interval::exactly)
        }
    }
}

/// Finite floats of one sign have patterns in the order of their sizes, and every operation is monotone in each
/// operand among those. So the extremes are results for the operands' ends.
fn floating(
    operation: Floating,
    bits: u32,
    operands: [Interval; 3],
    from: u32,
    to: u32,
    is_loose: bool,
) -> Option<Interval> {
    let is_range = |low: u64, high: u64, bits: u32| {
        low == high || (high <= mask(bits) && (low ^ high) >> (bits - 1) == 0 && float(high, bits).is_finite())
    };
    let mut ends = [[0; 2]; 3];
    for (ends, operand) in ends.iter_mut().zip(operands) {
        let (sign, width) =
            if let Floating::FromInteger(sign) = operation { (sign, from) } else { (Sign::Unsigned, 64) };
        let Numbers { least, most, .. } = operand.as_number(width).numbers(sign, width);
        *ends = [least, most].map(|end| end as u64 & mask(width));
        (matches!(operation, Floating::FromInteger(_)) || is_range(ends[0], ends[1], bits)).then_some(())?;
    }
    if let (Floating::Compare(wanted), true) = (operation, ends.iter().any(|it| it[0] != it[1])) {
        let pairs = ends[0].iter().flat_map(|&a| ends[1].map(|b| Floating::outcome(float(a, bits), float(b, bits))));
        let seen = pairs.fold(0, |seen, outcome| seen | outcome);
        let possible = if seen.is_power_of_two() { seen } else { seen | Floating::EQUAL };
        return Some(truth(possible & wanted != 0, possible & !wanted != 0));
    }
    let sign = if let Floating::ToInteger(sign) = operation { sign } else { Sign::Unsigned };
    let (mut least, mut most) = (i128::MAX, i128::MIN);
    let varying = (0..3).fold(usize::from(operation == Floating::MultiplyAdd) << 3, |all, at| {
        all | usize::from(ends[at][0] != ends[at][1]) << at
    });
    for corner in (0..=varying).filter(|corner| corner & !varying == 0) {
        let chosen = [0, 1, 2].map(|at| ends[at][corner >> at & 1]);
        let result = operators::primitive(Primitive::Float(operation, bits), chosen, from, to, corner >= 8)?;
        let result = operators::number(result, to, sign);
        let error = i128::from(is_loose && operators::may_round(Primitive::Float(operation, bits), chosen, from));
        (least, most) = (least.min(result - error), most.max(result + error));
    }
    let is_whole = match operation {
        Floating::ToInteger(_) => true,
        Floating::Resize => is_range(least as u64, most as u64, 96 - bits),
        _ => is_range(least as u64, most as u64, bits),
    };
    is_whole.then(|| Interval::between(least, most, to))
}
