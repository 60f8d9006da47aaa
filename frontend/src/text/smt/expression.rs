//! Translates the terms and formulas of one rule.
//!
//! `div`, `mod`, `abs` and `ite` become a fresh temporary and a definition that joins the guard. Exactly one value
//! meets the definition in every state, so the rule keeps its meaning wherever the term stands, under `not` too.

use loopbound_core::{Poly, Update};
use rustc_hash::FxHashMap;

use super::equations;
use super::sexpr::{Items, Sexpr};
use crate::Error;
use crate::text::formula::{Formula, Relation};
use crate::text::names::UniqueNames;
use crate::text::system::{SymbolId, System, TextRule};
use crate::text::terms::{self, DEEPEST_NESTING};
use crate::text::{error_at, excerpt};

/// Conditions inside `ite` are translated twice, so nesting them could take exponential time.
const COST_OF_A_CHOICE: usize = 100;

pub(super) struct RuleReader<'a, 's> {
    pub system: &'s mut System,
    variables: FxHashMap<&'a str, Poly>,
    /// Whether a name that nothing binds is a temporary rather than an error.
    allows_free_names: bool,
    temporaries: UniqueNames,
    conditions: Formula,
    depth: usize,
}

impl<'a, 's> RuleReader<'a, 's> {
    pub fn new(system: &'s mut System, allows_free_names: bool) -> Self {
        let (variables, temporaries) = Default::default();
        RuleReader { system, variables, allows_free_names, temporaries, conditions: Formula::constant(true), depth: 0 }
    }

    /// Returns false, and changes nothing, if the name is taken.
    pub fn bind(&mut self, name: &'a str, value: Poly) -> bool {
        let is_free = !self.variables.contains_key(name);
        self.variables.entry(name).or_insert(value);
        is_free
    }

    pub fn fresh(&mut self, name: &str) -> Poly {
        Poly::var(self.system.temporary(&self.temporaries.claim(name)))
    }

    /// Adds to the guard.
    pub fn require(&mut self, formula: Formula, place: Sexpr) -> Result<(), Error> {
        let so_far = std::mem::replace(&mut self.conditions, Formula::constant(true));
        self.conditions = self.combine(true, so_far, formula, place)?;
        Ok(())
    }

    /// Adds the rule to the system, once for each case of the guard.
    pub fn finish(self, rule: TextRule, target: SymbolId, update: &Update) -> Result<(), Error> {
        let cases = self.conditions.into_cases();
        let copied =
            cases.len().saturating_sub(1) * update.values().map(|value| 1 + value.terms().len()).sum::<usize>();
        self.system.expansion.spend(copied).map_err(|cause| error_at(rule.position, cause))?;
        for guard in cases {
            let Some(solved) = equations::solve(guard, update, &rule.cost) else { continue };
            let rule = TextRule { targets: vec![(target, solved.update)], cost: solved.cost, ..rule.clone() };
            self.system.add_rule(rule, vec![solved.guard])?;
        }
        Ok(())
    }

    pub fn term(&mut self, term: Sexpr<'a>) -> Result<Poly, Error> {
        if let Some(digits) = term.token().filter(|_| term.is_number()) {
            return terms::number(digits).map_err(|cause| term.error(cause));
        } else if let Some(name) = term.name() {
            return self.variable(name, term);
        }
        let (operator, operands) = term.application().ok_or_else(|| term.unexpected("a term"))?;
        self.nested(term, |reader| reader.operation(term, operator, operands))
    }

    fn variable(&mut self, name: &'a str, place: Sexpr) -> Result<Poly, Error> {
        if let Some(value) = self.variables.get(name) {
            let copied = value.terms().len().saturating_sub(1);
            self.system.expansion.spend(copied).map_err(|cause| place.error(cause))?;
            return Ok(value.clone());
        } else if matches!(place.token(), Some("true" | "false")) {
            return Err(place.unexpected("an integer term"));
        } else if !self.allows_free_names {
            return Err(place.error(format!("{} is not declared as an integer variable", excerpt(name))));
        }
        let temporary = self.fresh(name);
        self.bind(name, temporary.clone());
        Ok(temporary)
    }

    fn operation(&mut self, term: Sexpr<'a>, operator: &str, operands: Items<'a>) -> Result<Poly, Error> {
        let at_least = |left: &Poly, right: &Poly| Formula::compare(left, Relation::AtLeast, right);
        match operator {
            "+" => {
                let summands = flattened(operator, operands).into_iter().map(|summand| self.term(summand));
                Ok(terms::sum(summands.collect::<Result<_, _>>()?))
            }
            "-" => {
                let mut values = self.terms(operands)?;
                let kept = usize::from(values.len() > 1);
                values[kept..].iter_mut().for_each(|value| *value = -&*value);
                if values.is_empty() { Err(term.error("`-` needs an operand")) } else { Ok(terms::sum(values)) }
            }
            "*" => flattened(operator, operands).into_iter().try_fold(Poly::constant(1), |product, factor| {
                let factor = self.term(factor)?;
                self.system.expansion.multiply(&product, &factor).map_err(|cause| term.error(cause))
            }),
            "div" | "mod" => {
                let [dividend, divisor] = term.exactly(operands, &format!("({operator} term number)"))?;
                let (dividend, number) = (self.term(dividend)?, self.term(divisor)?.as_constant());
                let number = number.filter(|number| !number.is_zero());
                let number = number.ok_or_else(|| divisor.error("a divisor must be a number other than 0"))?;
                let quotient = self.fresh("quotient");
                let remainder = dividend - quotient.scaled(&number);
                self.require(at_least(&remainder, &Poly::ZERO), term)?;
                self.require(Formula::compare(&remainder, Relation::Less, &Poly::constant(number.abs())), term)?;
                Ok(if operator == "div" { quotient } else { remainder })
            }
            "abs" => {
                let [operand] = term.exactly(operands, "(abs term)")?;
                let value = self.term(operand)?;
                let is_negative = Formula::compare(&value, Relation::Less, &Poly::ZERO);
                self.choice([(is_negative, -&value), (at_least(&value, &Poly::ZERO), value)], term)
            }
            "ite" => {
                let [condition, then, otherwise] = term.exactly(operands, "(ite condition term term)")?;
                let [holds, fails] = self.both_ways(condition)?;
                let cases = [(holds, self.term(then)?), (fails, self.term(otherwise)?)];
                self.choice(cases, term)
            }
            "let" => self.scope(term, operands, |reader, _, value| reader.term(value), Self::term),
            _ => Err(term.unexpected("an integer term of `+`, `-`, `*`, `div`, `mod`, `abs` and `ite`")),
        }
    }

    fn terms(&mut self, operands: Items<'a>) -> Result<Vec<Poly>, Error> {
        operands.map(|operand| self.term(operand)).collect()
    }

    /// The value that goes with the condition that holds.
    fn choice(&mut self, cases: [(Formula, Poly); 2], place: Sexpr) -> Result<Poly, Error> {
        let chosen = self.fresh("choice");
        let [first, second] = cases.map(|(condition, value)| {
            self.combine(true, condition, Formula::compare(&chosen, Relation::Equal, &value), place)
        });
        let either = self.combine(false, first?, second?, place)?;
        self.require(either, place).map(|()| chosen)
    }

    fn both_ways(&mut self, condition: Sexpr<'a>) -> Result<[Formula; 2], Error> {
        let cost = COST_OF_A_CHOICE * condition.outline().count();
        self.system.expansion.spend(cost).map_err(|cause| condition.error(cause))?;
        Ok([self.formula(condition, true)?, self.formula(condition, false)?])
    }

    /// The formula, or with `holds` false its negation.
    pub fn formula(&mut self, formula: Sexpr<'a>, holds: bool) -> Result<Formula, Error> {
        let (operator, operands) = formula.application().ok_or_else(|| formula.unexpected("a condition"))?;
        self.nested(formula, |reader| match operator {
            "true" | "false" => Ok(Formula::constant((operator == "true") == holds)),
            _ if formula.token().is_some() => Err(formula.unexpected("a condition")),
            "and" | "or" => {
                let is_conjunction = (operator == "and") == holds;
                flattened(operator, operands).into_iter().try_fold(Formula::constant(is_conjunction), |all, part| {
                    let part = reader.formula(part, holds)?;
                    reader.combine(is_conjunction, all, part, formula)
                })
            }
            "not" => reader.formula(formula.exactly::<1>(operands, "(not condition)")?[0], !holds),
            "=>" => {
                let [premise, conclusion] = formula.exactly(operands, "(=> condition condition)")?;
                let (premise, conclusion) = (reader.formula(premise, !holds)?, reader.formula(conclusion, holds)?);
                reader.combine(!holds, premise, conclusion, formula)
            }
            "ite" => {
                let [condition, then, otherwise] = formula.exactly(operands, "(ite condition condition condition)")?;
                let [is_met, is_not_met] = reader.both_ways(condition)?;
                let [first, second] = [(is_met, then), (is_not_met, otherwise)].map(|(condition, branch)| {
                    let branch = reader.formula(branch, holds)?;
                    reader.combine(true, condition, branch, formula)
                });
                reader.combine(false, first?, second?, formula)
            }
            "exists" | "forall" if (operator == "exists") == holds => {
                let declare =
                    |reader: &mut Self, name, sort: Sexpr| sort.expect_int_sort().map(|()| reader.fresh(name));
                reader.scope(formula, operands, declare, |reader, body| reader.formula(body, holds))
            }
            "exists" | "forall" => Err(formula.error("this quantifies over all values, which is not supported")),
            "let" => reader.scope(formula, operands, |it, _, value| it.term(value), |it, body| it.formula(body, holds)),
            _ => reader.comparison(formula, operator, operands, holds),
        })
    }

    fn comparison(&mut self, place: Sexpr, operator: &str, operands: Items<'a>, holds: bool) -> Result<Formula, Error> {
        let (relation, negation) = match operator {
            "<" => (Relation::Less, Relation::AtLeast),
            "<=" => (Relation::AtMost, Relation::Greater),
            "=" => (Relation::Equal, Relation::Unequal),
            "distinct" => (Relation::Unequal, Relation::Equal),
            ">=" => (Relation::AtLeast, Relation::Less),
            ">" => (Relation::Greater, Relation::AtMost),
            _ => return Err(place.unexpected("a condition")),
        };
        let values = self.terms(operands)?;
        if values.len() < 2 {
            return Err(place.error(format!("`{operator}` needs two operands")));
        }
        let mut all = Formula::constant(holds);
        for (index, left) in values.iter().enumerate() {
            // `distinct` speaks of every pair, the others of neighbours.
            for right in values[index + 1..].iter().take(if operator == "distinct" { usize::MAX } else { 1 }) {
                self.system.expansion.spend(usize::from(values.len() > 2)).map_err(|cause| place.error(cause))?;
                let pair = Formula::compare(left, if holds { relation } else { negation }, right);
                all = self.combine(holds, all, pair, place)?;
            }
        }
        Ok(all)
    }

    /// `(binder ((name something) ...) body)`. The names are bound all at once, and only within the body.
    fn scope<T>(
        &mut self,
        place: Sexpr<'a>,
        operands: Items<'a>,
        value: impl Fn(&mut Self, &'a str, Sexpr<'a>) -> Result<Poly, Error>,
        body: impl FnOnce(&mut Self, Sexpr<'a>) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let [bindings, inside] = place.exactly(operands, "(exists ((x Int) ...) body)")?;
        let values = bindings.pairs()?.into_iter().map(|(name, given)| Ok((name, value(self, name, given)?)));
        let values: Vec<(&str, Poly)> = values.collect::<Result<_, Error>>()?;
        let hidden: Vec<_> =
            values.into_iter().map(|(name, value)| (name, self.variables.insert(name, value))).collect();
        let result = body(self, inside);
        for (name, outer) in hidden.into_iter().rev() {
            match outer {
                Some(outer) => self.variables.insert(name, outer),
                None => self.variables.remove(name),
            };
        }
        result
    }

    fn combine(&mut self, is_conjunction: bool, left: Formula, right: Formula, place: Sexpr) -> Result<Formula, Error> {
        let combined = if is_conjunction { left.and(right, &mut self.system.expansion) } else { left.or(right) };
        combined.map_err(|cause| place.error(cause))
    }

    fn nested<T>(&mut self, place: Sexpr, read: impl FnOnce(&mut Self) -> Result<T, Error>) -> Result<T, Error> {
        if self.depth == DEEPEST_NESTING {
            return Err(place.error(format!("terms are nested more than {DEEPEST_NESTING} deep here")));
        }
        self.depth += 1;
        let result = read(self);
        self.depth -= 1;
        result
    }
}

/// The operands of an associative operator in their order, however deeply it is nested in itself.
pub(super) fn flattened<'a>(operator: &str, operands: Items<'a>) -> Vec<Sexpr<'a>> {
    let (mut pending, mut found) = (vec![operands], Vec::new());
    while let Some(items) = pending.last_mut() {
        let Some(item) = items.next() else {
            pending.pop();
            continue;
        };
        match item.application() {
            Some((head, inner)) if head == operator && item.token().is_none() => pending.push(inner),
            _ => found.push(item),
        }
    }
    found
}
