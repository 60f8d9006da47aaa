//! The probabilistic part of the format: probabilities of branches, and samples.

use loopbound_core::{Distribution, Int, Poly, Position, Rational, Update, Var};

use super::Parser;
use super::lexer::Kind;
use crate::Error;
use crate::text::formula::{Formula, Relation};
use crate::text::system::{SymbolId, TextRule};
use crate::text::terms::{self, DEEPEST_NESTING};
use crate::text::{error_at, excerpt};

pub(super) const SAMPLES: [&str; 5] = ["UNIFORM", "GEOMETRIC", "BERNOULLI", "BINOMIAL", "HYPERGEOMETRIC"];
const MOST_BRANCHES: usize = 1000;
const MOST_SAMPLES: usize = 1000;

/// A numerator and a denominator.
#[derive(Clone)]
struct Ratio(Poly, Poly);

impl Ratio {
    fn whole(poly: Poly) -> Ratio {
        Ratio(poly, Poly::constant(1))
    }

    /// With the denominator 1, if it is a number.
    fn folded(self) -> Ratio {
        match self.1.as_constant() {
            Some(number) => Ratio::whole(self.0.scaled(&number.recip())),
            None => self,
        }
    }
}

impl Parser<'_> {
    /// Whether the right side starts with a probability and not with a location.
    pub(super) fn at_probability(&self) -> bool {
        use Kind::*;
        let mut ahead = self.lexer;
        match ahead.advance().kind {
            Name => matches!(ahead.token.kind, Colon | Power | Times | Division | Plus | Minus),
            first => matches!(first, Number | Decimal | OpenBracket | Open | Minus),
        }
    }

    /// `probability:target :+: ...`. Returns the sum of the rule's weights.
    pub(super) fn branches(&mut self, rule: &mut TextRule) -> Result<Poly, Error> {
        let start = self.lexer.token.position;
        let mut ratios = Vec::new();
        loop {
            let position = self.lexer.token.position;
            let ratio = self.ratio_sum()?.folded();
            if let (Some(number), Some(_)) = (ratio.0.as_constant(), ratio.1.as_constant())
                && number.is_negative()
            {
                return Err(error_at(position, format!("the probability {} is negative", shown(&number))));
            } else if ratios.len() == MOST_BRANCHES {
                return Err(error_at(position, format!("a rule may have {MOST_BRANCHES} branches")));
            }
            ratios.push(ratio);
            self.lexer.expect(Kind::Colon, "`:` after the probability")?;
            rule.targets.push(self.branch_target()?);
            if !self.lexer.eat(Kind::Either) {
                break;
            }
        }
        let mut denominators: Vec<&Poly> = ratios.iter().map(|ratio| &ratio.1).collect();
        denominators.sort();
        denominators.dedup();
        let mut scaled = |Ratio(numerator, own): &Ratio| {
            let mut others = denominators.iter().filter(|other| **other != own);
            others.try_fold(numerator.clone(), |product, other| self.multiply(&product, other, start))
        };
        let total = scaled(&Ratio::whole(Poly::constant(1)))?;
        rule.weights = ratios.iter().map(scaled).collect::<Result<_, _>>()?;
        let sum = terms::sum(rule.weights.clone());
        if sum == total {
            return Ok(total);
        }
        let found = sum.as_constant().filter(|_| total.as_constant().is_some());
        let found = found.map_or("do not add up to 1".into(), |sum| format!("add up to {}, not to 1", shown(&sum)));
        Err(error_at(start, format!("the probabilities of this rule {found}")))
    }

    fn branch_target(&mut self) -> Result<(SymbolId, Update), Error> {
        let position = self.lexer.token.position;
        let only: Result<[_; 1], _> = self.right_side()?.try_into();
        only.map(|[target]| target).map_err(|_| {
            error_at(position, "a probabilistic branch has one target; let it lead to a rule that has several")
        })
    }

    /// Adds the rule for the states in which its probabilities and parameters make sense.
    pub(super) fn add_where_defined(&mut self, rule: TextRule, guard: Formula, total: &Poly) -> Result<(), Error> {
        let position = rule.position;
        if !rule.calls.is_empty() {
            return Err(error_at(position, "a rule that makes calls cannot also have probabilities or samples"));
        }
        // Weights over a negative denominator are turned round.
        for sign in [1, -1].map(Rational::from) {
            let mut rule = rule.clone();
            rule.weights.iter_mut().for_each(|weight| *weight = weight.scaled(&sign));
            let conditions = rule.samples.iter().flat_map(|sample| sample.1.conditions());
            let slacks = conditions.map(|atom| atom.poly().clone()).chain(rule.weights.clone());
            let mut defined = Formula::compare(&total.scaled(&sign), Relation::Greater, &Poly::ZERO);
            for part in slacks.map(|slack| Formula::compare(&slack, Relation::AtLeast, &Poly::ZERO)) {
                defined = defined.and(part, &mut self.system.expansion).map_err(|cause| error_at(position, cause))?;
            }
            let both = guard.clone().and(defined, &mut self.system.expansion);
            let mut cases = both.map_err(|cause| error_at(position, cause))?.into_cases();
            for case in &mut cases {
                let mut seen = std::collections::BTreeSet::new();
                case.retain(|atom| seen.insert(atom.clone()));
            }
            self.system.add_rule(rule, cases)?;
        }
        Ok(())
    }

    /// The arguments of one of `SAMPLES`.
    pub(super) fn sample(&mut self, name: &str, position: Position) -> Result<Poly, Error> {
        if !self.allows_calls {
            let cause = "draws a sample, which may stand only in the arguments of a rule's right side";
            return Err(error_at(position, format!("{} {cause}, and not in another sample", excerpt(name))));
        } else if self.samples.len() == MOST_SAMPLES {
            return Err(error_at(position, format!("a rule may draw {MOST_SAMPLES} samples")));
        }
        self.allows_calls = false;
        self.lexer.advance();
        let (distribution, demand) = match name {
            "UNIFORM" => (Distribution::Uniform { low: self.parameter()?, high: self.term()? }, "(a, b) needs a <= b"),
            "GEOMETRIC" => (Distribution::Geometric { success: self.number_ratio()? }, "(p) needs 0 < p <= 1"),
            "BERNOULLI" => (
                Distribution::Binomial { trials: Poly::constant(1), success: self.number_ratio()? },
                "(p) needs 0 <= p <= 1",
            ),
            "BINOMIAL" => (
                Distribution::Binomial { trials: self.parameter()?, success: self.number_ratio()? },
                "(n, p) needs n >= 0 and 0 <= p <= 1",
            ),
            _ => {
                let population = self.parameter()?.as_constant().map_or(Int::ZERO, |number| number.floor());
                (
                    Distribution::Hypergeometric { population, marked: self.parameter()?, drawn: self.term()? },
                    "(N, K, n) needs a number N >= 1, and K and n between 0 and N",
                )
            }
        };
        self.lexer.expect(Kind::Close, "`)` to close the sample")?;
        self.allows_calls = true;
        if distribution.conditions().iter().any(|atom| atom.as_constant() == Some(false)) {
            return Err(error_at(position, format!("{name}{demand}")));
        }
        // The blank keeps the name apart from all that a file can hold.
        let sample = self.system.temporary(&format!("sample {}", self.samples.len() + 1));
        self.samples.push((sample, distribution));
        self.dialect.samples += 1;
        self.dialect.after_last = self.lexer.token.position;
        Ok(Poly::var(sample))
    }

    /// A term that another parameter follows.
    fn parameter(&mut self) -> Result<Poly, Error> {
        let term = self.term()?;
        self.lexer.expect(Kind::Comma, "`,` and the sample's next parameter").map(|_| term)
    }

    fn number_ratio(&mut self) -> Result<Rational, Error> {
        let position = self.lexer.token.position;
        let Ratio(numerator, denominator) = self.ratio_sum()?.folded();
        let number = denominator.as_constant().and(numerator.as_constant());
        number.ok_or_else(|| error_at(position, "the probability in a sample must be a number"))
    }

    fn ratio_sum(&mut self) -> Result<Ratio, Error> {
        let start = self.lexer.token.position;
        let mut sum = self.ratio_product()?;
        while matches!(self.lexer.token.kind, Kind::Plus | Kind::Minus) {
            let sign = Rational::from(if self.lexer.advance().kind == Kind::Minus { -1 } else { 1 });
            let Ratio(numerator, denominator) = self.ratio_product()?;
            if denominator != sum.1 {
                let crossed = self.multiply(&numerator, &sum.1, start)?;
                sum = self.ratio_times(&sum, &Ratio(denominator.clone(), denominator), start)?;
                sum.0 = &sum.0 + &crossed.scaled(&sign);
            } else {
                sum.0 = &sum.0 + &numerator.scaled(&sign);
            }
        }
        Ok(sum)
    }

    fn ratio_product(&mut self) -> Result<Ratio, Error> {
        let start = self.lexer.token.position;
        let mut product = self.ratio_factor()?;
        while self.lexer.at(Kind::Times) || self.lexer.token.text == "/" {
            let operator = self.lexer.advance();
            let factor = self.ratio_factor()?;
            let factor = if operator.kind == Kind::Times { factor } else { inverse(factor, operator.position)? };
            product = self.ratio_times(&product, &factor, start)?;
        }
        Ok(product)
    }

    fn ratio_factor(&mut self) -> Result<Ratio, Error> {
        let token = self.lexer.token;
        let located = |cause| error_at(token.position, cause);
        if self.depth == DEEPEST_NESTING {
            return Err(located(format!("terms are nested more than {DEEPEST_NESTING} deep here")));
        }
        self.depth += 1;
        let mut ratio = if self.lexer.eat(Kind::Minus) {
            self.ratio_factor().map(|Ratio(numerator, denominator)| Ratio(-numerator, denominator))?
        } else if self.lexer.eat(Kind::Open) || self.lexer.eat(Kind::OpenBracket) {
            let closing = if token.kind == Kind::Open { (Kind::Close, "`)`") } else { (Kind::CloseBracket, "`]`") };
            let inner = self.ratio_sum()?;
            self.lexer.expect(closing.0, closing.1).map(|_| inner)?
        } else if self.lexer.eat(Kind::Number) || self.lexer.eat(Kind::Decimal) {
            let (whole, places) = token.text.split_once('.').unwrap_or((token.text, ""));
            let numerator = terms::number(&format!("{whole}{places}")).map_err(located)?;
            Ratio(numerator, Poly::constant(Int::from(10).pow(places.len() as u32)))
        } else {
            let name = self.lexer.expect(Kind::Name, "a probability, such as `0.25` or `[1/3]`")?.text;
            if self.lexer.at(Kind::Open) {
                return Err(located(format!("expected a probability and `:` before {}", excerpt(name))));
            }
            let known = self.parameters.get(name).copied();
            Ratio::whole(Poly::var(known.unwrap_or_else(|| self.system.temporary(name))))
        };
        self.depth -= 1;
        if self.lexer.eat(Kind::Power) {
            if self.lexer.eat(Kind::Minus) {
                ratio = inverse(ratio, token.position)?;
            }
            let exponent = terms::number(self.lexer.expect(Kind::Number, "an exponent")?.text).map_err(located)?;
            let mut raised = |base: &Poly| self.system.expansion.power(base, &exponent).map_err(located);
            ratio = Ratio(raised(&ratio.0)?, raised(&ratio.1)?);
        }
        Ok(ratio)
    }

    fn ratio_times(&mut self, left: &Ratio, right: &Ratio, position: Position) -> Result<Ratio, Error> {
        Ok(Ratio(self.multiply(&left.0, &right.0, position)?, self.multiply(&left.1, &right.1, position)?))
    }

    fn multiply(&mut self, left: &Poly, right: &Poly, position: Position) -> Result<Poly, Error> {
        self.system.expansion.multiply(left, right).map_err(|cause| error_at(position, cause))
    }
}

/// How the note that says which reading was taken starts.
pub const SAMPLES_NOTE: &str = "a sample that is a whole argument is ";

/// KoAT's first probabilistic version allowed a sample only as a whole argument, and added it to that argument's old
/// value. Later versions allow samples in terms, and add nothing. A file hints at which it is written for.
#[derive(Default)]
pub(super) struct Dialect {
    samples: usize,
    /// How many of them are whole arguments.
    pub lone_samples: usize,
    /// Those of the current rule.
    pub lone_in_rule: Vec<Var>,
    /// Where the token after the latest sample stands.
    pub after_last: Position,
}

impl Dialect {
    /// Whether lone samples are added, and the note that says so; nothing if there are none.
    pub fn reading(&self, chosen: Option<bool>) -> Option<(bool, String)> {
        let adds = chosen.unwrap_or(self.samples == self.lone_samples);
        let (done, why) = match adds {
            true => {
                ("added to that argument's old value", ", as no sample stands in a term; `--samples assign` assigns it")
            }
            false => ("assigned", ", as another sample stands in a term; `--samples add` adds it to the old value"),
        };
        (self.lone_samples > 0).then(|| (adds, [SAMPLES_NOTE, done, if chosen.is_none() { why } else { "" }].concat()))
    }
}

fn inverse(Ratio(numerator, denominator): Ratio, position: Position) -> Result<Ratio, Error> {
    if numerator.is_zero() {
        Err(error_at(position, "this divides by zero"))
    } else {
        Ok(Ratio(denominator, numerator))
    }
}

fn shown(number: &Rational) -> String {
    excerpt(&number.to_string())
}
