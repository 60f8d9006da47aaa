//! Intervals of integers.

use loopbound_core::{Int, Poly, Var};

use crate::c::ir::{Sign, power_of_two};

/// Ends with more bits than this are dropped, so that repeated squaring stays cheap.
const MAX_BITS: u64 = 300;

#[derive(Clone, PartialEq, Eq, Debug, Default)]
pub struct Range {
    pub least: Option<Int>,
    pub most: Option<Int>,
}

fn both(left: &Option<Int>, right: &Option<Int>, combine: impl Fn(&Int, &Int) -> Int) -> Option<Int> {
    Some(combine(left.as_ref()?, right.as_ref()?)).filter(|end| end.bits() <= MAX_BITS)
}

impl Range {
    pub const ALL: Range = Range { least: None, most: None };

    pub fn between(least: impl Into<Int>, most: impl Into<Int>) -> Range {
        Range { least: Some(least.into()), most: Some(most.into()) }
    }

    pub fn only(value: Int) -> Range {
        Range::between(value.clone(), value)
    }

    pub fn at_least(least: impl Into<Int>) -> Range {
        Range { least: Some(least.into()), most: None }
    }

    pub fn of_machine_type(bits: u32, sign: Sign) -> Range {
        let one = Int::from(1);
        match sign {
            Sign::Unsigned => Range::between(0, &power_of_two(bits) - &one),
            Sign::Signed => Range::between(-&power_of_two(bits - 1), &power_of_two(bits - 1) - &one),
        }
    }

    pub fn of_poly(poly: &Poly, range: impl Fn(Var) -> Range) -> Range {
        poly.terms().iter().fold(Range::between(0, 0), |sum, (monomial, coefficient)| {
            let factors = monomial.powers().iter().map(|&(variable, exponent)| range(variable).power(exponent));
            match factors.reduce(|left, right| left.times(&right)) {
                Some(product) => sum.plus(&product.scaled(coefficient.numerator())),
                None => sum.plus(&Range::only(coefficient.numerator().clone())),
            }
        })
    }

    pub fn is_empty(&self) -> bool {
        matches!((&self.least, &self.most), (Some(least), Some(most)) if least > most)
    }

    pub fn as_constant(&self) -> Option<&Int> {
        self.least.as_ref().filter(|_| self.least == self.most)
    }

    pub fn is_non_negative(&self) -> bool {
        self.least.as_ref().is_some_and(|least| !least.is_negative())
    }

    pub fn is_positive(&self) -> bool {
        self.least.as_ref().is_some_and(Int::is_positive)
    }

    pub fn is_negative(&self) -> bool {
        self.most.as_ref().is_some_and(Int::is_negative)
    }

    pub fn is_within(&self, other: &Range) -> bool {
        self.least >= other.least
            && other.most.as_ref().is_none_or(|most| self.most.as_ref().is_some_and(|own| own <= most))
    }

    pub fn meet(&self, other: &Range) -> Range {
        let most = self.most.iter().chain(&other.most).min().cloned();
        Range { least: self.least.clone().max(other.least.clone()), most }
    }

    pub fn join(&self, other: &Range) -> Range {
        let most = both(&self.most, &other.most, |own, other| own.max(other).clone());
        Range { least: self.least.clone().min(other.least.clone()), most }
    }

    /// Moves each end that `larger` has moved on to 1, 0, -1 or the end of `top`.
    pub fn widened(&self, larger: &Range, top: &Range) -> Range {
        let stops = || [1, 0, -1].into_iter().map(|stop| Some(Int::from(stop)));
        let least = stops().chain([top.least.clone()]).find(|stop| *stop <= larger.least).flatten();
        let is_above = |stop: &Option<Int>| larger.most.is_some() && *stop >= larger.most;
        let most = stops().rev().chain([top.most.clone()]).find(is_above).flatten();
        Range {
            least: if self.least == larger.least { larger.least.clone() } else { least },
            most: if self.most == larger.most { larger.most.clone() } else { most },
        }
    }

    pub fn plus(&self, other: &Range) -> Range {
        Range {
            least: both(&self.least, &other.least, |a, b| a + b),
            most: both(&self.most, &other.most, |a, b| a + b),
        }
    }

    pub fn minus(&self, other: &Range) -> Range {
        self.plus(&other.scaled(&Int::from(-1)))
    }

    pub fn scaled(&self, factor: &Int) -> Range {
        let [least, most] = [&self.least, &self.most].map(|end| end.as_ref().map(|end| end * factor));
        match factor.signum() {
            0 => Range::between(0, 0),
            1 => Range { least, most },
            _ => Range { least: most, most: least },
        }
    }

    pub fn times(&self, other: &Range) -> Range {
        match (&other.least, &other.most) {
            (Some(least), Some(most)) => self.scaled(least).join(&self.scaled(most)),
            (Some(least), None) if self.is_non_negative() => Range { most: None, ..self.scaled(least) },
            _ => Range::ALL,
        }
    }

    fn power(self, exponent: u32) -> Range {
        let power = (1..exponent).fold(self.clone(), |product, _| product.times(&self));
        if exponent.is_multiple_of(2) { power.meet(&Range::at_least(0)) } else { power }
    }

    /// The quotients, rounded down, by a positive number.
    pub fn divided(&self, divisor: &Int) -> Range {
        let [least, most] = [&self.least, &self.most].map(|end| end.as_ref().map(|end| end.div_floor(divisor)));
        Range { least, most }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn operations_contain_every_result() {
        let ends = [None, Some(-3), Some(0), Some(2)];
        let ranges = ends
            .iter()
            .flat_map(|least| ends.map(|most| Range { least: least.map(Int::from), most: most.map(Int::from) }));
        let ranges: Vec<Range> = ranges.filter(|range| !range.is_empty()).collect();
        let has = |range: &Range, value: i64| Range::only(value.into()).is_within(range);
        for (left, right) in ranges.iter().flat_map(|left| ranges.iter().map(move |right| (left, right))) {
            let pairs = (-6..=6).flat_map(|x| (-6..=6).map(move |y| (x, y)));
            for (x, y) in pairs.filter(|&(x, y)| has(left, x) && has(right, y)) {
                assert!(has(&left.times(right), x * y) && has(&left.minus(right), x - y), "{left:?} {right:?}");
                assert!(has(&left.clone().power(3), x.pow(3)) && has(&left.divided(&2.into()), x.div_euclid(2)));
                assert!(has(&left.widened(&left.join(right), &Range::between(-4, 4)), y), "{left:?} {right:?}");
            }
        }
    }
}
