//! Holds the operations on sets against those on their members.

use fastrand::Rng;

use super::arithmetic;
use super::contents::Contents;
use super::interval::Interval;
use super::objects::{Joiner, Objects};
use crate::c::execution::operators::{self, Operator, mask};
use crate::c::ir::{Arithmetic, Bitwise, Comparison, Floating, Primitive, Sign};

const CASES: usize = 60_000;
const SIGNS: [Sign; 2] = [Sign::Signed, Sign::Unsigned];

/// An interval, most often near 0 or the middle of its type, and one of its members.
fn draw(random: &mut Rng, bits: u32) -> (Interval, u64) {
    let size = |random: &mut Rng| random.u64(..) >> random.u32(64 - bits..64) >> random.u32(..2);
    let anchor = [0, 1 << (bits - 1), random.u64(..)][random.usize(..3)];
    let least = i128::from(anchor & mask(bits)) - i128::from(size(random) * u64::from(random.bool()));
    let step = [1, 1, 2, 3, 8, size(random)][random.usize(..6)];
    let set = Interval::spaced(least, least + i128::from(size(random) * u64::from(random.u8(..4) > 0)), step, bits);
    let index = [0, set.count(), random.u64(..=set.count())][random.usize(..3)];
    (set, set.start.wrapping_add(index * u64::from(set.step)) & mask(bits))
}

fn has(set: Interval, pattern: u64, bits: u32) -> bool {
    let ahead = pattern.wrapping_sub(set.start) & mask(bits);
    assert!(set.start <= mask(bits) && set.span <= mask(bits) && (set.span == 0) == (set.step == 0), "{set:?}");
    ahead <= set.span && ahead.is_multiple_of(set.step.max(1).into()) && set.span.is_multiple_of(set.step.max(1).into())
}

fn for_each_pair(mut test: impl FnMut(&mut Rng, u32, (Interval, u64), (Interval, u64))) {
    let mut random = Rng::with_seed(1);
    for _ in 0..CASES {
        let bits = [1, 4, 8, 8, 32, 64][random.usize(..6)];
        let (left, right) = (draw(&mut random, bits), draw(&mut random, bits));
        test(&mut random, bits, left, right);
    }
}

#[test]
fn a_result_has_that_of_every_two_members() {
    let kinds = [Arithmetic::Add, Arithmetic::Subtract, Arithmetic::Multiply, Arithmetic::ShiftLeft];
    let mut all = Vec::from_iter(
        kinds.into_iter().flat_map(|kind| [true, false].map(|wraps| Operator::Arithmetic { kind, wraps })),
    );
    all.extend(SIGNS.into_iter().flat_map(|sign| [true, false].map(|remainder| Operator::Divide { sign, remainder })));
    all.extend(
        SIGNS
            .map(Operator::ShiftRight)
            .into_iter()
            .chain([Bitwise::And, Bitwise::Or, Bitwise::Xor].map(Operator::Bitwise)),
    );
    for_each_pair(|_, bits, (left, a), (right, b)| {
        for &operator in &all {
            let Some(result) = operator.apply(a, b, bits) else { continue };
            let [x, y, z] = [a, b, result].map(|it| operators::number(it, bits, Sign::Signed));
            let overflows = match operator {
                Operator::Arithmetic { kind: Arithmetic::Add, wraps: false } => x + y != z,
                Operator::Arithmetic { kind: Arithmetic::Subtract, wraps: false } => x - y != z,
                _ => false,
            };
            let set = arithmetic::binary(operator, left, right, bits);
            assert!(overflows || has(set, result, bits), "{operator:?} {left:?} {right:?}: {a}, {b} in {bits} bits");
        }
    });
}

#[test]
fn a_comparison_keeps_the_members_that_meet_it() {
    let ordered = SIGNS.into_iter().flat_map(|sign| [Comparison::Less(sign), Comparison::AtMost(sign)]);
    let all = Vec::from_iter(ordered.chain([Comparison::Equal, Comparison::Different]));
    for_each_pair(|random, bits, (left, a), (right, b)| {
        let b = if random.bool() && has(right, a, bits) { a } else { b };
        for &comparison in &all {
            let kept =
                arithmetic::satisfying(comparison, operators::compare(comparison, a, b, bits), [left, right], bits);
            assert!(
                kept.is_some_and(|kept| has(kept[0], a, bits) && has(kept[1], b, bits)),
                "{comparison:?} {left:?} {right:?}"
            );
        }
    });
}

#[test]
fn joining_widening_and_resizing_lose_no_member() {
    for_each_pair(|random, bits, (left, a), (right, b)| {
        let joined = left.join(right, bits);
        let widened = left.widened(joined, &[b], bits);
        assert!([joined, widened].iter().all(|&it| has(it, a, bits) && has(it, b, bits)), "{left:?} {right:?}");
        assert!(!left.includes(right, bits) || has(left, b, bits), "{left:?} {right:?}");
        let (to, sign) = ([1, 8, 16, 64][random.usize(..4)], SIGNS[random.usize(..2)]);
        assert!(
            has(left.resized(bits, sign, to), operators::number(a, bits, sign) as u64 & mask(to), to),
            "{left:?} to {to}"
        );
    });
}

#[test]
fn widening_soon_comes_to_an_end() {
    for_each_pair(|random, bits, (mut set, _), _| {
        let mut changes = 0;
        for _ in 0..8 {
            let joined = set.join(set.plus(Interval::exactly(random.u64(..) & 8 & mask(bits)), bits), bits);
            changes += usize::from(joined != set);
            set = if joined == set { set } else { set.widened(joined, &[], bits) };
        }
        assert!(changes <= 6, "{set:?}");
    });
}

#[test]
fn a_range_of_floats_has_the_result_of_every_member() {
    let mut random = Rng::with_seed(2);
    let operations = [
        Floating::Add,
        Floating::Subtract,
        Floating::Multiply,
        Floating::Divide,
        Floating::MultiplyAdd,
        Floating::Negate,
    ];
    for _ in 0..CASES {
        let members =
            [(); 3].map(|()| u64::from(((random.f32() - 0.4) * [0.0, 1.0, 1e3, 1e38][random.usize(..4)]).to_bits()));
        let around = |it: u64| {
            Interval::between(
                it.saturating_sub(random.u64(..1 << 24) >> random.u32(..30)).into(),
                (it + random.u64(..3)).into(),
                64,
            )
        };
        let sets = members.map(around);
        let (operation, to) = match random.usize(..9) {
            6 => (Floating::Compare(random.u8(..16)), 1),
            7 => (Floating::ToInteger(Sign::Signed), 32),
            8 => (Floating::Resize, 64),
            index => (operations[index], 64),
        };
        let primitive = Primitive::Float(operation, 32);
        let Some(result) = operators::primitive(primitive, members, 64, to, random.bool()) else { continue };
        assert!(
            has(arithmetic::primitive(primitive, sets, 64, to, random.bool()), result, to),
            "{operation:?} {sets:?}"
        );
    }
}

#[test]
fn joined_contents_have_the_bytes_of_both() {
    const SIZE: u64 = 160;
    let (mut random, mut objects) = (Rng::with_seed(3), Objects::new(true));
    for _ in 0..CASES / 30 {
        let mut sides = [(); 2].map(|()| (Contents::Zero, [0u8; SIZE as usize]));
        for step in 0..random.usize(..40) {
            let bytes = 1 << random.u32(..4);
            let (at, (set, member)) = (
                random.u64(..SIZE - 8) & !(bytes * u64::from(random.bool())).saturating_sub(1),
                draw(&mut random, bytes as u32 * 8),
            );
            for (contents, real) in sides.iter_mut().skip(step % 3 / 2).take(2 - step % 3 % 2) {
                real[at as usize..][..bytes as usize].copy_from_slice(&member.to_le_bytes()[..bytes as usize]);
                if step % 11 == 10 {
                    contents.fill(at..at + bytes, &Contents::Unknown)
                } else {
                    contents.write(at, bytes, set)
                }
            }
        }
        let mut joined = sides[0].0.clone();
        joined.absorb(
            &sides[1].0,
            &mut Joiner { objects: &mut objects, widenings: random.bool().then_some(0), has_changed: false, work: 0 },
        );
        for (at, bytes) in (0..SIZE - 8).flat_map(|at| [1, 2, 4, 8].map(|bytes| (at, bytes))) {
            for (contents, real) in &sides {
                let member =
                    u64::from_le_bytes(std::array::from_fn(|index| real[at as usize + index])) & mask(bytes as u32 * 8);
                assert!(
                    [contents, &joined].iter().all(|it| has(it.read(at, bytes), member, bytes as u32 * 8)),
                    "{bytes} at {at}"
                );
            }
        }
    }
}
