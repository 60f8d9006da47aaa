//! What each node adds to a path.

use loopbound_core::{Atom, Bound, Int, Poly};

use super::path::{Path, Role, Term};
use super::range::Range;
use crate::c::ir::paths::unextended;
use crate::c::ir::{Arithmetic, Comparison, Demand, Op, Sign, Topic, Type, Unknown, Value};

/// Constants from here on are taken to stand for the size of a type.
const LEAST_OVERFLOW_CHECK: i64 = 1 << 27;

impl Path<'_> {
    /// Returns whether the run goes on.
    pub fn execute(&mut self, value: Value) -> Option<bool> {
        let plan = self.plan;
        let node = &plan.body[value];
        let amount = |path: &mut Self| node.args.first().map_or_else(|| Poly::constant(1), |&arg| path.term(arg).poly);
        match &node.op {
            Op::Cost { exact } => {
                let cost = amount(self);
                if cost.as_constant().is_none() {
                    self.draft.costly_call = Some(node.position);
                }
                self.draft.costs.push(Bound::positive_part(&cost));
                self.draft.is_inexact |= !exact;
            }
            Op::Stated(bound) => {
                let sizes = Vec::from_iter(node.args.iter().map(|&size| self.term(size).poly));
                self.draft.costs.push(bound.map_polys(|poly| poly.substitute(|size| sizes.get(size.index()))));
                (self.draft.costly_call, self.draft.is_inexact) = (Some(node.position), true);
            }
            Op::Assume if !self.is_true(node.args[0])? => return (!self.draft.costs.is_empty()).then_some(false),
            Op::Assume | Op::Named(..) => {}
            &Op::Sample(sampler) => return self.sample(value, sampler),
            Op::ExactIf(demand) => self.draft.is_inexact |= self.demand(demand, &node.args).is_none(),
            Op::Suppose(assumption) => {
                let slack = amount(self);
                let range = self.range(&slack);
                if !(range.is_non_negative() || range.is_negative()) {
                    self.draft.assumed.push((assumption.clone(), Atom::non_negative(slack)));
                }
            }
            Op::Limit(object) => {
                let room = amount(self);
                let assumption =
                    object.as_ref().map(|name| Topic::ObjectSize.saying(format!("no access leaves {name}")));
                self.draft.assumed.extend(assumption.map(|assumption| (assumption, Atom::non_negative(room.clone()))));
                self.draft.limits.push(Atom::non_negative(room));
            }
            &Op::Call(callee) => {
                let signs = &plan.signatures[callee].inputs;
                let arguments = node.args.iter().zip(signs).map(|(&arg, &sign)| Some(self.read(arg, sign)?.poly));
                self.draft.call = Some((callee, arguments.collect::<Option<_>>()?, Default::default()));
                self.draft.costs.push(Bound::one());
                self.draft.position = node.position;
            }
            _ => {
                let term = self.evaluate(value)?;
                let term = if is_small(&term.poly) { term } else { self.arbitrary_as(value, Role::Simplified) };
                self.terms.insert(value, term);
            }
        }
        Some(true)
    }

    /// Returns `None` if it cannot be stated.
    fn demand(&mut self, demand: &Demand, operands: &[Value]) -> Option<()> {
        let terms: Vec<Term> = operands.iter().map(|&operand| self.held_term(operand)).collect::<Option<_>>()?;
        let slacks = match demand {
            Demand::Never => vec![Poly::constant(-1)],
            // One side of 0 is enough to find a run.
            Demand::NotZero if self.range_of(&terms[0]).is_negative() => Vec::new(),
            Demand::NotZero => vec![terms[0].poly.plus(-1)],
            Demand::Within { factors, least, most } => {
                let scaled = terms.iter().zip(factors).map(|(term, &factor)| term.poly.scaled(&factor.into()));
                let sum = scaled.fold(Poly::ZERO, |sum, term| &sum + &term);
                vec![sum.plus(-least), (-&sum).plus(*most)]
            }
        };
        for slack in slacks {
            let range = self.range(&slack);
            self.draft.is_inexact |= range.is_negative();
            self.draft.exact_if.extend((!range.is_non_negative()).then(|| Atom::non_negative(slack)));
        }
        Some(())
    }

    fn evaluate(&mut self, value: Value) -> Option<Term> {
        let plan = self.plan;
        let (node, own_sign) = (&plan.body[value], plan.signs[value.index()]);
        let args = &node.args;
        Some(match &node.op {
            Op::Unknown(unknown) => self.unknown(value, unknown)?,
            Op::Copy if node.sign.is_some() && self.term(args[0]).poly.as_constant().is_some() => {
                self.read(args[0], own_sign)?
            }
            Op::Copy | Op::Truncate => self.term(args[0]),
            &Op::Extend(sign) => self.read(args[0], sign.unwrap_or(plan.signs[args[0].index()]))?,
            &Op::Fit(sign) => {
                let term = self.term(args[0]);
                Term { range: term.range.meet(&plan.type_range(value, sign)), ..term }
            }
            Op::Linear(constant, factors) => {
                let terms = args.iter().zip(factors).map(|(&arg, &factor)| self.term(arg).poly.scaled(&factor.into()));
                Term::new(terms.fold(Poly::constant(*constant), |sum, term| &sum + &term))
            }
            &Op::Result(index) => {
                let range = plan.type_range(value, own_sign);
                let result = self.temporary(value, Role::Itself, range);
                self.draft.call.as_mut()?.2.insert(index, result.as_var()?);
                Term::new(result)
            }
            Op::Unchanged { .. } => self.unchanged(value)?,
            &Op::Arithmetic { kind, wraps } => self.arithmetic(value, kind, wraps)?,
            Op::DivideExactly => self.exact_quotient(value)?,
            _ if self.is_crowded() => self.arbitrary(value),
            Op::Select => {
                let chosen = if self.is_true(args[0])? { args[1] } else { args[2] };
                self.read(chosen, own_sign)?
            }
            &Op::Compare(comparison) => Term::constant(i32::from(self.compare(comparison, args[0], args[1])?)),
            &Op::Divide { sign, remainder } => self.divide(value, sign, remainder)?,
            &Op::ShiftRight(sign) => self.shift_right(value, sign)?,
            &Op::Bitwise(kind) => self.bitwise(value, kind)?,
            Op::Character => self.character(value)?,
            &Op::Suffix { first } => self.suffix(value, first)?,
            _ => self.arbitrary(value),
        })
    }

    fn unknown(&mut self, value: Value, unknown: &Unknown) -> Option<Term> {
        if let Some(usual) = unknown.usual.as_ref().filter(|_| self.choose(2) == 0) {
            return Some(Term::constant(usual.clone()));
        }
        let term = match unknown.exact {
            true => self.typed_temporary(value, Role::Itself, self.plan.arbitrary_range(value)),
            false => self.arbitrary(value),
        };
        let mut range = Range { least: unknown.least.clone(), most: unknown.most.clone() };
        self.confine(&term.poly, &range, Path::test)?;
        if let Some(usual) = &unknown.usual {
            range = range.meet(&self.plan.arbitrary_range(value));
            let least = range.least.filter(|least| least == usual).map(|least| &least + &1.into());
            let most = range.most.filter(|most| most == usual).map(|most| &most - &1.into());
            self.confine(&term.poly, &Range { least, most }, Path::require)?;
        }
        if let Some(&most) = self.plan.body[value].args.first() {
            let most = self.term(most).poly;
            self.require(&most - &term.poly)?;
        }
        Some(term)
    }

    fn unchanged(&mut self, value: Value) -> Option<Term> {
        let plan = self.plan;
        let (earlier, assumption) = (plan.body[value].args[0], &plan.unchanged[&value]);
        let before = self.read(earlier, plan.signs[value.index()])?;
        // Two writers in a row are no worse than one.
        let is_unseen = plan.uses[earlier.index()] == 1 && self.terms.contains_key(&earlier);
        if is_unseen && plan.unchanged.get(&earlier) == Some(assumption) {
            return Some(before);
        }
        let after = self.arbitrary(value);
        self.draft.assumed.extend(Atom::equal(&after.poly, &before.poly).map(|atom| (assumption.clone(), atom)));
        Some(after)
    }

    fn character(&mut self, value: Value) -> Option<Term> {
        let args = &self.plan.body[value].args;
        let character = self.read(args[0], self.plan.signs[args[0].index()])?;
        let ahead = &self.term(args[2]).poly - &self.term(args[1]).poly;
        self.draft.is_inexact = true;
        if self.is_negative(&Term::new(ahead.clone()))? || self.is_negative(&Term::new(-&ahead))? {
            return Some(character);
        }
        self.confine(&character.poly, &Range::between(0, 0), Path::require)?;
        Some(Term::constant(0))
    }

    fn suffix(&mut self, value: Value, is_first: bool) -> Option<Term> {
        let args = &self.plan.body[value].args;
        let offset = self.term(args[1]);
        let ahead = Term::new(&self.term(args[0]).poly - &offset.poly);
        if self.is_negative(&ahead)? {
            return Some(self.arbitrary(value));
        } else if is_first && !self.is_negative(&offset)? {
            return Some(Term { range: Range::at_least(0), ..ahead });
        }
        let length = self.arbitrary(value);
        self.require(&ahead.poly - &length.poly)?;
        Some(length)
    }

    fn compare(&mut self, comparison: Comparison, left: Value, right: Value) -> Option<bool> {
        let sign = match comparison {
            Comparison::Less(sign) | Comparison::AtMost(sign) => sign,
            _ => self.sign_for_equality([left, right]),
        };
        let sides = [self.read(left, sign)?, self.read(right, sign)?];
        let ranges = sides.each_ref().map(|side| self.range_of(side));
        let difference = &sides[0].poly - &sides[1].poly;
        let possible = self.range(&difference).meet(&ranges[0].minus(&ranges[1]));
        let possible = if possible.is_empty() { self.range(&difference) } else { possible };
        let up_to = |most: i32| Range { least: None, most: Some(most.into()) };
        let is_equal = comparison == Comparison::Equal;
        let mut cases = match comparison {
            Comparison::Less(_) => vec![(up_to(-1), true), (Range::at_least(0), false)],
            Comparison::AtMost(_) => vec![(up_to(0), true), (Range::at_least(1), false)],
            _ => vec![(Range::between(0, 0), is_equal), (Range::at_least(1), !is_equal), (up_to(-1), !is_equal)],
        };
        cases.retain(|case| !case.0.meet(&possible).is_empty());
        if sides[1].poly.as_constant().is_some() && self.is_seen_once(left, &sides[0]) {
            cases.truncate(2);
        }
        let (region, holds) = cases.get(self.choose(cases.len()))?;
        self.confine(&difference, region, Path::test)?;
        let is_order = matches!(comparison, Comparison::Less(_) | Comparison::AtMost(_));
        if is_order && sides.iter().all(|side| side.poly.as_constant().is_none()) {
            [left, right].into_iter().try_for_each(|limit| self.state_fresh_bytes(limit))?;
        }
        if sign == Sign::Unsigned {
            for (side, others) in sides.iter().zip([ranges[1].plus(region), ranges[0].minus(region)]) {
                self.confine(&side.poly, &others, |path, slack| path.narrow(&slack))?;
                let most = self.plan.type_range(left, sign).most;
                self.draft.type_facts.extend(most.map(|most| Atom::non_negative((-&side.poly).plus(most))));
            }
        }
        Some(*holds)
    }

    /// No input stands for a byte of a loop's limit that each round reads anew, so its range is all there is.
    fn state_fresh_bytes(&mut self, limit: Value) -> Option<()> {
        let (plan, body) = (self.plan, &self.plan.body);
        let sum = &body[unextended(body, limit)];
        let is_sum = matches!(sum.op, Op::Arithmetic { kind: Arithmetic::Add, .. });
        for &part in if is_sum { &sum.args[..] } else { std::slice::from_ref(&limit) } {
            let source = unextended(body, part);
            let is_byte = matches!((&body[source].op, body[source].ty), (Op::Unknown(_), Type::Int(8)));
            if let Some(term) = (is_byte && plan.deciding[source.index()]).then(|| self.held_term(part)).flatten() {
                self.confine(&term.poly, &self.range_of(&term), Path::require)?;
            }
        }
        Some(())
    }

    /// Adds the outcome of a comparison. A check against overflow is as useless in a bound as the type's range is.
    fn test(&mut self, slack: Poly) -> Option<()> {
        let is_loop_condition = self.current.is_some_and(|test| self.plan.deciding[test.index()]);
        if slack.constant_term() >= LEAST_OVERFLOW_CHECK.into() && !is_loop_condition {
            return self.limit(slack);
        }
        self.require(slack)
    }

    /// A sign with which neither side wraps, if there is one.
    fn sign_for_equality(&mut self, sides: [Value; 2]) -> Sign {
        let plan = self.plan;
        let suggested = plan.signs[sides[0].index()].max(plan.signs[sides[1].index()]);
        let other = if suggested == Sign::Signed { Sign::Unsigned } else { Sign::Signed };
        let mut fits = |sign| {
            sides.iter().all(|&side| {
                let term = self.term(side);
                matches!(plan.body[side].op, Op::Constant(_))
                    || self.range_of(&term).is_within(&plan.type_range(side, sign))
            })
        };
        let sign = if fits(suggested) || !fits(other) { suggested } else { other };
        if matches!(plan.body[sides[0]].ty, Type::Int(_)) { sign } else { Sign::Signed }
    }

    /// Whether the value is an arbitrary one that nothing else looks at, so that it need not differ in both directions.
    fn is_seen_once(&self, mut value: Value, term: &Term) -> bool {
        while self.plan.uses[value.index()] == 1 {
            let node = &self.plan.body[value];
            match node.op {
                Op::Copy | Op::Extend(_) | Op::Character => value = node.args[0],
                Op::Unknown(_) => {
                    return node.args.is_empty() && self.terms.get(&value).is_some_and(|own| own.poly == term.poly);
                }
                _ => break,
            }
        }
        false
    }
}

/// Whether a polynomial is quick to compute with.
fn is_small(poly: &Poly) -> bool {
    let is_moderate = |number: &Int| number.bits() <= 1024;
    poly.terms().len() <= 48 && poly.degree() <= 12 && poly.terms().iter().all(|term| is_moderate(term.1.numerator()))
}
