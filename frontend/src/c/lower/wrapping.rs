//! Reads a machine integer as a number, which is where it wraps around.
//!
//! Sums and products are right up to a multiple of 2^bits, so nothing is done about wrapping until a value is compared,
//! divided, widened or kept for a later rule. Then it is in range, above or below. All three cases are exact; the size of the type
//! shows only in limits and where it makes a value smaller.

use loopbound_core::{Atom, Int, Poly};

use super::path::{Path, Role, Term};
use super::range::Range;
use crate::c::ir::{Arithmetic, Assumption, Op, Sign, Topic, Type, Value, power_of_two, wording};

impl Path<'_> {
    /// The number that a constant of the value's type stands for.
    pub fn literal(&self, value: Value, constant: &Int, sign: Sign) -> Int {
        let Type::Int(bits) = self.plan.body[value].ty else { return constant.clone() };
        let (modulus, least) = (power_of_two(bits), Range::of_machine_type(bits, sign).least.unwrap_or_default());
        constant - &(&(constant - &least).div_floor(&modulus) * &modulus)
    }

    pub fn read(&mut self, value: Value, sign: Sign) -> Option<Term> {
        if let Op::Constant(constant) = &self.plan.body[value].op {
            return Some(Term::constant(self.literal(value, constant, sign)));
        }
        let term = self.term(value);
        let (range, allowed) = (self.range_of(&term), self.plan.type_range(value, sign));
        let Type::Int(bits) = self.plan.body[value].ty else { return Some(term) };
        if range.is_within(&allowed) {
            return Some(term);
        }
        let key = (term.poly.clone(), bits, sign);
        if let Some(term) = self.readings.get(&key) {
            return Some(term.clone());
        }
        let term = match term.poly.as_constant() {
            Some(constant) => Term::constant(self.literal(value, constant.numerator(), sign)),
            None if self.is_crowded() => {
                self.draft.is_inexact = true;
                self.typed_temporary(value, Role::Wrapped(sign), allowed)
            }
            None => self.wrap(value, sign, term.poly, range, &power_of_two(bits))?,
        };
        self.readings.insert(key, term.clone());
        Some(term)
    }

    fn wrap(&mut self, value: Value, sign: Sign, poly: Poly, range: Range, modulus: &Int) -> Option<Term> {
        let (allowed, one) = (self.plan.type_range(value, sign), Int::from(1));
        let (least, most) = (allowed.least.clone()?, allowed.most.clone()?);
        let regions =
            [allowed.clone(), Range::at_least(&most + &one), Range { least: None, most: Some(&least - &one) }];
        let cases: Vec<usize> = (0..3).filter(|&case| !regions[case].meet(&range).is_empty()).collect();
        let case = cases[self.choose(cases.len())];
        let range = range.meet(&regions[case]);
        if case == 0 {
            if cases.contains(&2) {
                let slack = poly.plus(-&least);
                if sign == Sign::Unsigned { self.require(slack) } else { self.limit(slack) }?;
            }
            if cases.contains(&1) {
                self.limit((-&poly).plus(most))?;
            }
            return Some(Term { poly, range });
        }

        self.confine(&poly, &regions[case], Path::require)?;
        self.draft.wraps = true;
        // An assumption that rules out the only case would rule out the run.
        let is_assumed_away = cases.contains(&0) && !self.extends_sign(value);
        if is_assumed_away {
            let assumption = self.no_wrapping(value, sign, case == 2 && sign == Sign::Unsigned);
            self.draft.assumed.push((assumption, Atom::never()));
        }
        let shift = if case == 1 { -modulus } else { modulus.clone() };
        let shifted = range.plus(&Range::only(shift.clone()));
        let is_once = shifted.is_within(&allowed);
        if is_once && case == 1 && sign == Sign::Unsigned {
            let poly =
                shifted.as_constant().map_or_else(|| poly.plus(shift), |constant| Poly::constant(constant.clone()));
            return Some(Term { poly, range: shifted });
        }
        // Lower bounds keep off wrapping by its assumption. Without one they would let it end beyond the type.
        self.draft.is_inexact |= !(is_once || is_assumed_away);
        let wrapped = self.typed_temporary(value, Role::Wrapped(sign), allowed).poly;
        let wraps =
            if is_once { Poly::constant(1) } else { self.temporary(value, Role::Wraps(sign), Range::at_least(1)) };
        let exact = &poly + &wraps.scaled(&shift.into());
        self.draft.limits.extend(Atom::equal(&wrapped, &exact));
        match case {
            1 if is_once && shifted.is_negative() => self.require((-&wrapped).plus(-1)),
            1 => self.require((&poly - &wrapped).plus(-1)),
            _ => self.require((&wrapped - &poly).plus(-1)),
        }?;
        Some(Term { poly: wrapped, range: if is_once { shifted } else { Range::ALL } })
    }

    /// Whether a value is shifted up only to be shifted down with its sign, as a bit-field is. It is meant to wrap.
    fn extends_sign(&self, value: Value) -> bool {
        let body = &self.plan.body;
        matches!(body[value].op, Op::Arithmetic { kind: Arithmetic::ShiftLeft, .. })
            && self.current.is_some_and(|user| matches!(body[user].op, Op::ShiftRight(Sign::Signed)))
    }

    fn no_wrapping(&self, value: Value, sign: Sign, is_negative: bool) -> Assumption {
        let body = &self.plan.body;
        let source = self.term_source(value);
        let is_computed = matches!(body[source].op, Op::Arithmetic { wraps: true, .. } | Op::Truncate)
            && self.terms.contains_key(&source);
        let assigned = self.current.filter(|&node| body[node].label.is_some() && matches!(body[node].op, Op::Phi(_)));
        let Type::Int(bits) = body[source].ty else { unreachable!("only machine integers wrap") };
        let is_input = matches!(body[source].op, Op::Input(_));
        let is_read = !is_computed && self.plan.signs[source.index()] == Sign::Unsigned && self.term_is_plain(source);
        let user = self.current.map_or(0, |node| body[node].position.line);
        let line = if is_computed || user == 0 { body[source].position.line } else { user };
        let is_unsigned = |it: &Value| body.as_constant(*it).is_none() && self.plan.signs[it.index()] == Sign::Unsigned;
        let text = match (is_negative && !is_computed, is_read) {
            (true, _) => format!("{} is not negative", wording::text(body, source)),
            (_, true) => format!("{} is below 2^{}", wording::text(body, source), bits - 1),
            // The sum of unsigned numbers can leave the signed type without wrapping.
            _ if sign == Sign::Signed
                && matches!(body[source].op, Op::Arithmetic { .. })
                && body[source].args.iter().any(is_unsigned) =>
            {
                format!(
                    "{} does not wrap around or reach 2^{}",
                    wording::text(body, assigned.unwrap_or(value)),
                    bits - 1
                )
            }
            _ => format!("{} does not wrap around", wording::text(body, assigned.unwrap_or(value))),
        };
        Topic::Wrapping.saying(text).at(if is_input { 0 } else { line })
    }

    /// Whether a value comes from before this path, or from outside.
    fn term_is_plain(&self, value: Value) -> bool {
        self.terms.get(&value).is_none_or(|term| term.poly.as_var().is_some())
    }

    /// The value that this one was copied from on this path.
    fn term_source(&self, mut value: Value) -> Value {
        while matches!(self.plan.body[value].op, Op::Copy) && self.terms.contains_key(&value) {
            value = self.plan.body[value].args[0];
        }
        value
    }
}
