//! Sums, products, divisions, shifts and bitwise operations as facts about mathematical integers.
//!
//! All are exact where the second operand is a constant, except for masks whose bits are not next to each other.

use loopbound_core::{Atom, Int, Poly};

use super::path::{Path, Role, Term};
use super::range::Range;
use crate::c::ir::{Arithmetic, Bitwise, Op, Sign, Type, Value, power_of_two};

/// Shifts by more than this are not modelled, whatever the type.
const MAX_SHIFT: i64 = 255;

/// A quotient below this is as narrow as a `short`, and so holds no family of growing inputs.
const LEAST_GROWING: i64 = 1 << 16;
/// A dividend from here on is limited by little but its type.
const LEAST_WIDE: i64 = 1 << 24;

fn negated_if(is_negated: bool, term: Term) -> Term {
    if is_negated { Term { poly: -&term.poly, range: term.range.scaled(&Int::from(-1)) } } else { term }
}

fn times(poly: &Poly, factor: &Int) -> Poly {
    poly.scaled(&factor.clone().into())
}

impl Path<'_> {
    fn operands(&mut self, value: Value, sign: Sign) -> Option<[Term; 2]> {
        let args = &self.plan.body[value].args;
        Some([self.read(args[0], sign)?, self.read(args[1], sign)?])
    }

    fn known(&self, term: &Term) -> Option<Int> {
        self.range_of(term).as_constant().cloned()
    }

    /// Either reading of a constant gives the same bits, but they differ in what counts as wrapping around. One that is
    /// just below 0 stands for a subtraction, as in `n--`.
    fn wrapping_operand(&mut self, value: Value, operand: Value) -> Term {
        match (&self.plan.body[operand].op, self.plan.body[operand].ty) {
            (Op::Constant(constant), Type::Int(bits)) if constant.bits() > u64::from(bits / 2) => {
                Term::constant(self.literal(operand, constant, self.plan.signs[value.index()]))
            }
            _ => self.term(operand),
        }
    }

    pub fn arithmetic(&mut self, value: Value, kind: Arithmetic, wraps: bool) -> Option<Term> {
        let args = &self.plan.body[value].args;
        let [left, right] = match wraps {
            true => [args[0], args[1]].map(|arg| self.wrapping_operand(value, arg)),
            false => self.operands(value, Sign::Signed)?,
        };
        let ranges = [self.range_of(&left), self.range_of(&right)];
        let term = match kind {
            Arithmetic::Add => Term { poly: &left.poly + &right.poly, range: ranges[0].plus(&ranges[1]) },
            Arithmetic::Subtract => Term { poly: &left.poly - &right.poly, range: ranges[0].minus(&ranges[1]) },
            Arithmetic::Multiply => Term { poly: &left.poly * &right.poly, range: ranges[0].times(&ranges[1]) },
            Arithmetic::ShiftLeft => self.shift_left(value, left)?,
        };
        // `1 << 31` is undefined too, but programs rely on it.
        if wraps || (kind == Arithmetic::ShiftLeft && term.poly.as_constant().is_some()) {
            return Some(term);
        }
        let allowed = self.plan.type_range(value, Sign::Signed);
        Some(Term {
            range: Some(term.range.meet(&allowed)).filter(|range| !range.is_empty()).unwrap_or(allowed),
            ..term
        })
    }

    /// The distance of a shift, and 2 to its power if it is a constant. A distance beyond the type is undefined.
    fn distance(&mut self, value: Value) -> Option<(Term, Option<Int>)> {
        let distance = self.plan.body[value].args[1];
        let distance = self.read(distance, self.plan.signs[distance.index()])?;
        let constant = self.known(&distance).and_then(|distance| distance.to_i64());
        let power = constant.filter(|bits| (0..=MAX_SHIFT).contains(bits)).map(|bits| power_of_two(bits as u32));
        Some((distance, power))
    }

    fn shift_left(&mut self, value: Value, shifted: Term) -> Option<Term> {
        let (distance, power) = self.distance(value)?;
        let range = self.range_of(&shifted);
        if let Some(power) = power {
            return Some(Term { poly: times(&shifted.poly, &power), range: range.scaled(&power) });
        } else if !range.is_non_negative() || self.is_crowded() {
            return Some(self.arbitrary(value));
        }
        let mut farthest = self.range_of(&distance).most.and_then(|most| most.to_i64()).unwrap_or(i64::MAX);
        if let (Type::Int(bits), false) = (self.plan.body[value].ty, self.plan.unbounded) {
            farthest = farthest.min(i64::from(bits) - 1);
        }
        let most =
            (0..=MAX_SHIFT).contains(&farthest).then(|| range.scaled(&power_of_two(farthest as u32)).most).flatten();
        let product = self.temporary(value, Role::Itself, Range { most, ..range.clone() });
        self.draft.is_inexact = true;
        if range.is_positive() {
            self.require(&(&product - &shifted.poly) - &distance.poly)?;
        }
        if range.as_constant().is_none() && !self.is_negative(&Term::new(distance.poly.plus(-1)))? {
            self.require(&product - &times(&shifted.poly, &2.into()))?;
        } else if range.as_constant().is_none() {
            return Some(shifted);
        }
        self.require(&product - &shifted.poly)?;
        Some(Term::new(product))
    }

    pub fn shift_right(&mut self, value: Value, sign: Sign) -> Option<Term> {
        let shifted = self.read(self.plan.body[value].args[0], sign)?;
        let (distance, power) = self.distance(value)?;
        if let Some(power) = power {
            return self.whole_quotient(value, &shifted, &power);
        } else if self.is_negative(&Term::new(distance.poly.plus(-1)))? {
            return Some(shifted);
        }
        let (is_negative, quotient) = (self.is_negative(&shifted)?, self.arbitrary_number(value));
        let twice = times(&quotient, &2.into());
        if is_negative {
            self.require((-&quotient).plus(-1))?;
            self.require((&twice - &shifted.poly).plus(1))?;
        } else {
            self.require(quotient.clone())?;
            self.require(&shifted.poly - &twice)?;
        }
        Some(Term { poly: quotient, range: self.range_of(&shifted).join(&Range::between(0, 0)) })
    }

    fn arbitrary_number(&mut self, value: Value) -> Poly {
        self.draft.is_inexact = true;
        self.temporary(value, Role::Itself, Range::ALL)
    }

    /// A quotient that the program itself uses. Lower bounds let a word grow beyond its type, so they are told if only
    /// its top few bits are left, as of a bit-field.
    fn whole_quotient(&mut self, value: Value, dividend: &Term, divisor: &Int) -> Option<Term> {
        let is_below = |range: &Range, end: i64| range.is_within(&Range::between(-end, end - 1));
        let is_wide = !is_below(&self.range_of(dividend), LEAST_WIDE);
        let quotient = self.floor_quotient(value, Role::Quotient, dividend, divisor)?;
        if is_wide && is_below(&quotient.range, LEAST_GROWING) {
            self.confine(&quotient.poly, &quotient.range, |path, slack| {
                path.draft.exact_if.push(Atom::non_negative(slack));
                Some(())
            })?;
        }
        Some(quotient)
    }

    /// The quotient by a positive number, rounded down.
    fn floor_quotient(&mut self, value: Value, role: Role, dividend: &Term, divisor: &Int) -> Option<Term> {
        let range = self.range_of(dividend).divided(divisor);
        let constant = dividend.poly.constant_term().floor();
        let scaled = dividend.poly.plus(-&constant).scaled(&loopbound_core::Rational::new(1.into(), divisor.clone()));
        let is_same = |known: &&(Poly, Int, Poly)| (&known.0, &known.1) == (&dividend.poly, divisor);
        let poly = if scaled.is_integral() {
            scaled.plus(constant.div_floor(divisor))
        } else if let Some(quotient) = range.as_constant() {
            Poly::constant(quotient.clone())
        } else if let Some(known) = self.quotients.iter().find(is_same) {
            known.2.clone()
        } else if let Some(lower) = range.least.clone().filter(|least| self.is_lap(value, least, &range)) {
            let upper = &lower + &1.into();
            let is_lower = self.is_negative(&Term::new(dividend.poly.plus(-&(&upper * divisor))))?;
            return Some(Term::constant(if is_lower { lower } else { upper }));
        } else {
            let quotient = self.temporary(value, role, range.clone());
            let remainder = &dividend.poly - &times(&quotient, divisor);
            self.confine(&remainder, &Range::between(0, divisor - &1.into()), Path::require)?;
            self.draft.guard.extend(range.is_non_negative().then(|| Atom::non_negative(quotient.clone())));
            self.quotients.push((dividend.poly.clone(), divisor.clone(), quotient.clone()));
            quotient
        };
        Some(Term { poly, range })
    }

    /// Whether a quotient that ends a loop has only two values, as when an index goes round a table.
    fn is_lap(&self, value: Value, least: &Int, quotient: &Range) -> bool {
        let is_remainder =
            matches!(self.plan.body[value].op, Op::Bitwise(Bitwise::And) | Op::Divide { remainder: true, .. });
        is_remainder
            && self.plan.deciding[value.index()]
            && quotient.most == Some(least + &1.into())
            && !self.is_crowded()
    }

    fn floor_remainder(&mut self, value: Value, role: Role, dividend: &Term, divisor: &Int) -> Option<Term> {
        let quotient = self.floor_quotient(value, role, dividend, divisor)?;
        Some(Term {
            poly: &dividend.poly - &times(&quotient.poly, divisor),
            range: Range::between(0, divisor - &1.into()),
        })
    }

    pub fn exact_quotient(&mut self, value: Value) -> Option<Term> {
        let [dividend, divisor] = self.operands(value, Sign::Signed)?;
        match self.known(&divisor).filter(Int::is_positive) {
            Some(divisor) => self.floor_quotient(value, Role::Quotient, &dividend, &divisor),
            None => Some(self.arbitrary(value)),
        }
    }

    /// Division truncates, so it is that of the absolute values. A run that divides by zero ends.
    pub fn divide(&mut self, value: Value, sign: Sign, is_remainder: bool) -> Option<Term> {
        let [dividend, divisor] = self.operands(value, sign)?;
        let negative = [self.is_negative(&dividend)?, self.is_negative(&divisor)?];
        let [dividend, divisor] = [negated_if(negative[0], dividend), negated_if(negative[1], divisor)];
        let dividend = Term { range: dividend.range.meet(&Range::at_least(0)), ..dividend };
        self.require(divisor.poly.plus(-1))?;
        let size = match (self.known(&divisor), is_remainder) {
            (Some(divisor), true) => self.floor_remainder(value, Role::Quotient, &dividend, &divisor)?,
            (Some(divisor), false) => self.whole_quotient(value, &dividend, &divisor)?,
            (None, _) => self.divide_by_variable(value, dividend, &divisor, is_remainder)?,
        };
        let result = negated_if(if is_remainder { negative[0] } else { negative[0] != negative[1] }, size);
        Some(Term { range: result.range.meet(&self.plan.type_range(value, sign)), ..result })
    }

    /// The guard has the linear consequences. The equation that makes it exact is not linear, and is left to the limits.
    fn divide_by_variable(&mut self, value: Value, dividend: Term, divisor: &Term, is_remainder: bool) -> Option<Term> {
        let is_trivial = if is_remainder { &dividend.poly - &divisor.poly } else { divisor.poly.plus(-2) };
        if self.is_negative(&Term::new(is_trivial))? {
            return Some(dividend);
        }
        let range = Range { least: Some(0.into()), most: self.range_of(&dividend).most };
        let quotient = self.temporary(value, Role::Quotient, range.clone());
        let rest = &dividend.poly - &(&quotient * &divisor.poly);
        if is_remainder {
            let remainder = self.temporary(value, Role::Itself, range);
            self.require(remainder.clone())?;
            self.require((&divisor.poly - &remainder).plus(-1))?;
            self.require(&(&dividend.poly - &divisor.poly) - &remainder)?;
            self.draft.limits.extend(Atom::equal(&remainder, &rest));
            return Some(Term::new(remainder));
        }
        self.require(quotient.clone())?;
        self.require(&dividend.poly - &times(&quotient, &2.into()))?;
        self.draft.limits.extend([Atom::greater(&divisor.poly, &rest), Atom::non_negative(rest)]);
        Some(Term::new(quotient))
    }

    /// Uses `x | y == x + y - (x & y)` and `x ^ y == x + y - 2*(x & y)`.
    pub fn bitwise(&mut self, value: Value, kind: Bitwise) -> Option<Term> {
        let (plan, sign) = (self.plan, self.plan.signs[value.index()]);
        let mut sides = [plan.body[value].args[0], plan.body[value].args[1]];
        if self.term(sides[0]).poly.as_constant().is_some() {
            sides.reverse();
        }
        let mask =
            self.term(sides[1]).poly.as_constant().map(|mask| self.literal(value, mask.numerator(), Sign::Signed));
        let mask = if plan.body[value].ty == Type::Int(1) { mask.map(|mask| mask.abs()) } else { mask };
        if let Some(mask) = mask.as_ref().filter(|mask| kind == Bitwise::And && !mask.is_negative()) {
            let masked = self.term(sides[0]);
            return self.masked(value, &masked, mask);
        }
        let [left, right] = [self.read(sides[0], sign)?, self.read(sides[1], sign)?];
        let common = match mask {
            Some(mask) if mask.is_negative() => {
                let cleared = self.masked(value, &left, &(&-&mask - &1.into()))?;
                Term::new(&left.poly - &cleared.poly)
            }
            Some(mask) => self.masked(value, &left, &mask)?,
            None => self.common_bits(value, &left, &right)?,
        };
        let ranges = [self.range_of(&left), self.range_of(&right)];
        let mut range = plan.type_range(value, sign);
        if ranges.iter().all(Range::is_non_negative) {
            let width = ranges[0].join(&ranges[1]).most.map(|most| most.bits() as u32);
            range = width.map_or(Range::at_least(0), |bits| Range::of_machine_type(bits, Sign::Unsigned));
        }
        let sum = &left.poly + &right.poly;
        let poly = match kind {
            Bitwise::And => common.poly,
            Bitwise::Or => &sum - &common.poly,
            Bitwise::Xor => &sum - &times(&common.poly, &2.into()),
        };
        Some(Term { poly, range })
    }

    /// `term & mask` for a mask that is not negative.
    fn masked(&mut self, value: Value, term: &Term, mask: &Int) -> Option<Term> {
        if mask.is_zero() {
            return Some(Term::constant(0));
        }
        let (above, range) = (power_of_two(mask.bits() as u32), Range::between(0, mask.clone()));
        let lowest = mask.gcd(&above);
        if let Some(constant) = term.poly.as_constant() {
            let is_set = |number: &Int, bit: &Int| !number.div_floor(bit).gcd(&2.into()).eq(&2.into());
            let bits = (0..mask.bits() as u32)
                .map(power_of_two)
                .filter(|bit| is_set(mask, bit) && is_set(constant.numerator(), bit));
            return Some(Term::constant(bits.fold(Int::from(0), |sum, bit| &sum + &bit)));
        } else if mask + &lowest == above {
            let up_to_top = self.floor_remainder(value, Role::HighBits, term, &above)?;
            let below = self.floor_remainder(value, Role::Quotient, term, &lowest)?;
            let poly = &up_to_top.poly - &below.poly;
            self.draft.guard.extend((!lowest.is_one()).then(|| Atom::non_negative(poly.clone())));
            return Some(Term { poly, range });
        }
        let common = self.arbitrary_number(value);
        self.confine(&common, &range, Path::require)?;
        if self.range_of(term).is_non_negative() {
            self.require(&term.poly - &common)?;
        }
        Some(Term::new(common))
    }

    /// `left & right` has no bits that either side lacks.
    fn common_bits(&mut self, value: Value, left: &Term, right: &Term) -> Option<Term> {
        if [left, right].iter().all(|side| self.range_of(side).is_within(&Range::between(0, 1))) {
            return Some(if self.is_negative(&Term::new(left.poly.plus(-1)))? {
                Term::constant(0)
            } else {
                right.clone()
            });
        }
        let ranges = [left, right].map(|side| (side, self.range_of(side)));
        if ranges.iter().any(|(_, range)| range.as_constant().is_some_and(Int::is_zero)) {
            return Some(Term::constant(0));
        }
        let mut limiting = Vec::from_iter(ranges.iter().filter(|it| it.1.is_non_negative()).map(|it| it.0));
        // One limit is enough, unless a loop's end may hang on the other.
        for (side, _) in ranges.iter().filter(|it| !it.1.is_non_negative()) {
            if (limiting.is_empty() || self.plan.deciding[value.index()]) && !self.is_negative(side)? {
                limiting.push(side);
            }
        }
        let common = self.arbitrary_number(value);
        if limiting.is_empty() {
            self.require((&(&common - &left.poly) - &right.poly).plus(-1))?;
            limiting = vec![left, right];
        } else {
            self.require(common.clone())?;
        }
        limiting.into_iter().try_for_each(|side| self.require(&side.poly - &common))?;
        Some(Term::new(common))
    }
}
