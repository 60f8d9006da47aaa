//! Terms and guards. One grammar reads both, since a parenthesis may open either.

use loopbound_core::{Poly, Position};

use super::Parser;
use super::chance::SAMPLES;
use super::lexer::Kind;
use crate::Error;
use crate::text::formula::Formula;
use crate::text::system::TextCall;
use crate::text::terms::{self, DEEPEST_NESTING};
use crate::text::{error_at, excerpt};

const MOST_CALLS_IN_A_RULE: usize = 100;

enum Value {
    Term(Poly),
    Formula(Formula),
}

/// A value with the place where it starts.
struct Parsed(Value, Position);

impl Parsed {
    fn term(self) -> Result<Poly, Error> {
        match self.0 {
            Value::Term(poly) => Ok(poly),
            Value::Formula(_) => Err(error_at(self.1, "expected a term, found a condition")),
        }
    }

    fn formula(self) -> Result<Formula, Error> {
        match self.0 {
            Value::Formula(formula) => Ok(formula),
            Value::Term(_) => Err(error_at(self.1, "expected a condition, found a term; compare it, as in `x > 0`")),
        }
    }
}

impl Parser<'_> {
    pub(super) fn term(&mut self) -> Result<Poly, Error> {
        self.sum()?.term()
    }

    pub(super) fn formula(&mut self) -> Result<Formula, Error> {
        self.disjunction()?.formula()
    }

    /// `(term, ...)`, or nothing.
    pub(super) fn arguments(&mut self) -> Result<Vec<Poly>, Error> {
        let mut arguments = Vec::new();
        self.list(|parser| {
            let (first, drawn) = (parser.lexer.token.text, parser.samples.len());
            arguments.push(parser.term()?);
            let is_whole = SAMPLES.contains(&first) && parser.lexer.token.position == parser.dialect.after_last;
            if is_whole && let [(sample, _)] = parser.samples[drawn..] {
                parser.dialect.lone_samples += 1;
                parser.dialect.lone_in_rule.push(sample);
            }
            Ok(())
        })?;
        Ok(arguments)
    }

    fn disjunction(&mut self) -> Result<Parsed, Error> {
        let mut left = self.conjunction()?;
        while self.lexer.eat(Kind::Or) {
            let start = left.1;
            let either = left.formula()?.or(self.conjunction()?.formula()?);
            left = Parsed(Value::Formula(either.map_err(|cause| error_at(start, cause))?), start);
        }
        Ok(left)
    }

    fn conjunction(&mut self) -> Result<Parsed, Error> {
        let mut left = self.comparison()?;
        while self.lexer.eat(Kind::And) {
            let start = left.1;
            let both = left.formula()?.and(self.comparison()?.formula()?, &mut self.system.expansion);
            left = Parsed(Value::Formula(both.map_err(|cause| error_at(start, cause))?), start);
        }
        Ok(left)
    }

    fn comparison(&mut self) -> Result<Parsed, Error> {
        let left = self.sum()?;
        let Kind::Relation(relation) = self.lexer.token.kind else { return Ok(left) };
        self.lexer.advance();
        let start = left.1;
        let formula = Formula::compare(&left.term()?, relation, &self.term()?);
        if matches!(self.lexer.token.kind, Kind::Relation(_)) {
            return Err(error_at(self.lexer.token.position, "comparisons do not chain; join them with `&&`"));
        }
        Ok(Parsed(Value::Formula(formula), start))
    }

    fn sum(&mut self) -> Result<Parsed, Error> {
        let continues = |parser: &Self| matches!(parser.lexer.token.kind, Kind::Plus | Kind::Minus);
        let first = self.product()?;
        if !continues(self) {
            return Ok(first);
        }
        let start = first.1;
        let mut summands = vec![first.term()?];
        while continues(self) {
            let is_negated = self.lexer.advance().kind == Kind::Minus;
            let summand = self.product()?.term()?;
            summands.push(if is_negated { -summand } else { summand });
        }
        Ok(Parsed(Value::Term(terms::sum(summands)), start))
    }

    fn product(&mut self) -> Result<Parsed, Error> {
        let mut left = self.signed()?;
        while self.lexer.eat(Kind::Times) {
            let start = left.1;
            let factors = (left.term()?, self.signed()?.term()?);
            let product = self.system.expansion.multiply(&factors.0, &factors.1);
            left = Parsed(Value::Term(product.map_err(|cause| error_at(start, cause))?), start);
        }
        if self.lexer.at(Kind::Division) {
            return Err(self.lexer.unexpected("an operator"));
        }
        Ok(left)
    }

    /// Every cycle of the grammar passes through here, so this is where nesting is limited.
    fn signed(&mut self) -> Result<Parsed, Error> {
        let start = self.lexer.token.position;
        if self.depth == DEEPEST_NESTING {
            return Err(error_at(start, format!("terms are nested more than {DEEPEST_NESTING} deep here")));
        }
        self.depth += 1;
        let parsed = if self.lexer.eat(Kind::Minus) {
            Parsed(Value::Term(-self.signed()?.term()?), start)
        } else if self.lexer.eat(Kind::Plus) {
            Parsed(Value::Term(self.signed()?.term()?), start)
        } else {
            self.power()?
        };
        self.depth -= 1;
        Ok(parsed)
    }

    fn power(&mut self) -> Result<Parsed, Error> {
        let base = self.primary()?;
        if !self.lexer.eat(Kind::Power) {
            return Ok(base);
        }
        let start = base.1;
        let (base, exponent) = (base.term()?, self.signed()?.term()?);
        let power = self.system.expansion.power(&base, &exponent).map_err(|cause| error_at(start, cause))?;
        Ok(Parsed(Value::Term(power), start))
    }

    fn primary(&mut self) -> Result<Parsed, Error> {
        let token = self.lexer.token;
        let value = if self.lexer.eat(Kind::Name) {
            self.named(token.text, token.position)?
        } else if self.lexer.eat(Kind::Number) {
            let next = self.lexer.token;
            let adjacent = Position { column: token.position.column + token.text.len() as u32, ..token.position };
            if next.kind == Kind::Name && next.position == adjacent {
                return Err(self.lexer.unexpected("an operator such as `*`"));
            }
            Value::Term(terms::number(token.text).map_err(|cause| error_at(token.position, cause))?)
        } else if self.lexer.eat(Kind::Open) {
            let inner = self.disjunction()?;
            self.lexer.expect(Kind::Close, "`)`")?;
            inner.0
        } else {
            return Err(self.lexer.unexpected("a term"));
        };
        Ok(Parsed(value, token.position))
    }

    fn named(&mut self, name: &str, position: Position) -> Result<Value, Error> {
        if self.lexer.at(Kind::Open) {
            return self.call(name, position).map(Value::Term);
        }
        Ok(match (self.parameters.get(name), name) {
            (Some(&variable), _) => Value::Term(Poly::var(variable)),
            (None, "TRUE" | "FALSE") => Value::Formula(Formula::constant(name == "TRUE")),
            (None, _) => Value::Term(Poly::var(self.system.temporary(name))),
        })
    }

    fn call(&mut self, name: &str, position: Position) -> Result<Poly, Error> {
        let refusal = |why: &str| Err(error_at(position, format!("{} {why}", excerpt(name))));
        if SAMPLES.contains(&name) {
            return self.sample(name, position);
        } else if !self.allows_calls {
            return refusal("is called here, but calls may stand only in the arguments of a rule's right side");
        } else if self.returns.is_empty() {
            return refusal(
                "is called inside a term, which needs a section such as `(RETURNS (out R))` before `RULES`",
            );
        } else if self.calls.len() == MOST_CALLS_IN_A_RULE {
            return refusal(&format!("is one call too many: a rule may make {MOST_CALLS_IN_A_RULE}"));
        }
        let arguments = self.arguments()?;
        let callee = self.system.applied_symbol(name, arguments.len(), position)?;
        self.callees.push((callee, name.into(), position));
        // The blank keeps the name apart from all that a file can hold.
        let result = self.system.temporary(&format!("call {}", self.calls.len() + 1));
        self.calls.push(TextCall { callee, arguments, result });
        Ok(Poly::var(result))
    }
}
