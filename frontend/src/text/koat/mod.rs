//! Reads KoAT's format, as docs/formats.md describes it.

mod chance;
mod expression;
mod lexer;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, BTreeSet};

use loopbound_core::{Bound, Distribution, Poly, Position, Program, Update, Var};
use rustc_hash::FxHashMap;

use self::chance::Dialect;
pub use self::chance::SAMPLES_NOTE;
use self::lexer::{Kind, Lexer, Token};
use super::formula::{Formula, Relation};
use super::system::{SymbolId, System, TextCall, TextRule, update_to};
use super::{error_at, excerpt};
use crate::Error;

/// Reads the text of a `.koat` file.
pub fn read(text: &str) -> Result<Program, Error> {
    read_with_notes(text, None).map(|read| read.0)
}

/// Also returns what a reader of the results should know.
pub fn read_with_notes(text: &str, adds_samples: Option<bool>) -> Result<(Program, Vec<String>), Error> {
    let parser = Parser {
        lexer: Lexer::new(text),
        system: System::default(),
        start: None,
        returns: BTreeMap::new(),
        defined: BTreeSet::new(),
        callees: Vec::new(),
        parameters: FxHashMap::default(),
        calls: Vec::new(),
        samples: Vec::new(),
        dialect: Dialect::default(),
        size_goal: None,
        allows_calls: false,
        depth: 0,
    };
    parser.file(adds_samples)
}

struct Parser<'a> {
    lexer: Lexer<'a>,
    system: System,
    start: Option<SymbolId>,
    /// Each return location with the name of its result, until a rule shows which argument that is.
    returns: BTreeMap<SymbolId, Option<Token<'a>>>,
    /// The symbols that have rules.
    defined: BTreeSet<SymbolId>,
    callees: Vec<(SymbolId, String, Position)>,
    /// The variables on the left side of the current rule.
    parameters: FxHashMap<&'a str, Var>,
    /// The calls of the current rule, innermost first.
    calls: Vec<TextCall>,
    /// The samples of the current rule.
    samples: Vec<(Var, Distribution)>,
    dialect: Dialect,
    size_goal: Option<Token<'a>>,
    allows_calls: bool,
    depth: usize,
}

impl<'a> Parser<'a> {
    fn file(mut self, adds_samples: Option<bool>) -> Result<(Program, Vec<String>), Error> {
        let mut has_rules = false;
        while !self.lexer.at(Kind::End) {
            self.lexer.expect(Kind::Open, "a section such as `(RULES ...)`")?;
            match self.lexer.token.text {
                "GOAL" => self.goal()?,
                "STARTTERM" => self.start_term()?,
                // Files omit names here, so the rules alone decide what is a variable.
                "VAR" => while self.lexer.eat(Kind::Name) || self.lexer.eat(Kind::Comma) {},
                "COMMENT" => self.skip_comment(),
                "RETURNS" if has_rules => {
                    return Err(error_at(self.lexer.token.position, "`RETURNS` must come before `RULES`"));
                }
                "RETURNS" => self.return_locations()?,
                "RULES" => {
                    has_rules = true;
                    self.lexer.advance();
                    while !self.lexer.at(Kind::Close) {
                        self.rule()?;
                    }
                }
                _ => return Err(self.lexer.unexpected("`GOAL`, `STARTTERM`, `VAR`, `RETURNS` or `RULES`")),
            }
            self.lexer.expect(Kind::Close, "`)` to close the section")?;
        }
        if !has_rules {
            return Err(self.lexer.unexpected("a section `(RULES ...)`"));
        }
        let Some(start) = self.start else {
            return Err(Error::new("no start symbol is given; add `(STARTTERM (FUNCTIONSYMBOLS name))`").at(1, 1));
        };
        if let Some((_, name, position)) = self.callees.iter().find(|callee| !self.defined.contains(&callee.0)) {
            return Err(error_at(*position, format!("{} is called, but has no rules", excerpt(name))));
        }
        let (adds, note) = self.dialect.reading(adds_samples).unzip();
        if adds == Some(true) {
            self.system.add_samples_to_old_values();
        }
        let mut program = self.system.into_program(start)?;
        if let Some(goal) = self.size_goal {
            let function = &mut program.functions[0];
            let index = function.variables.iter().position(|variable| variable.name == goal.text);
            let cause = || format!("{} is no argument of the start symbol's first rule", excerpt(goal.text));
            function.size_goal = Some(Var::state(index.ok_or_else(|| error_at(goal.position, cause()))?));
        }
        Ok((program, Vec::from_iter(note)))
    }

    fn goal(&mut self) -> Result<(), Error> {
        self.lexer.advance();
        let goal = self.lexer.expect(Kind::Name, "a goal such as `COMPLEXITY`")?;
        if goal.text == "EXPECTEDSIZE" {
            self.size_goal = Some(self.lexer.expect(Kind::Name, "the variable whose size is asked for")?);
        }
        Ok(())
    }

    fn start_term(&mut self) -> Result<(), Error> {
        let section = self.lexer.advance();
        if self.start.is_some() {
            return Err(error_at(section.position, "this is a second `STARTTERM`; a file holds one system"));
        }
        self.lexer.expect(Kind::Open, "`(FUNCTIONSYMBOLS name)`")?;
        if !matches!(self.lexer.token.text, "FUNCTIONSYMBOLS" | "FUNCTIONSYMBOL") {
            return Err(self.lexer.unexpected("`FUNCTIONSYMBOLS`"));
        }
        self.lexer.advance();
        let name = self.lexer.expect(Kind::Name, "the start symbol")?;
        self.start = Some(self.system.symbol(name.text));
        self.lexer.expect(Kind::Close, "`)` after the one start symbol").map(drop)
    }

    fn return_locations(&mut self) -> Result<(), Error> {
        self.lexer.advance();
        while self.lexer.eat(Kind::Open) {
            let location = self.lexer.expect(Kind::Name, "a return location")?;
            let result = self.lexer.expect(Kind::Name, "the variable that holds the result")?;
            self.lexer.expect(Kind::Close, "`)`")?;
            if self.returns.insert(self.system.symbol(location.text), Some(result)).is_some() {
                return Err(error_at(location.position, format!("{} is listed twice", excerpt(location.text))));
            }
        }
        Ok(())
    }

    fn rule(&mut self) -> Result<(), Error> {
        let name = self.lexer.expect(Kind::Name, "a rule, or `)` to close `RULES`")?;
        let (source, patterns) = self.left_side(name)?;
        let mut rule = TextRule::new(source, name.position);
        self.arrow(&mut rule)?;
        self.allows_calls = true;
        let mut total_weight = Poly::constant(1);
        if self.at_probability() {
            total_weight = self.branches(&mut rule)?;
        } else {
            rule.targets = self.right_side()?;
        }
        self.allows_calls = false;
        rule.calls = std::mem::take(&mut self.calls);
        let guard = patterns.and(self.guard()?, &mut self.system.expansion);
        let guard = guard.map_err(|cause| error_at(name.position, cause))?;
        rule.samples = std::mem::take(&mut self.samples);
        rule.lone_samples = std::mem::take(&mut self.dialect.lone_in_rule);
        if rule.weights.is_empty() && rule.samples.is_empty() {
            return self.system.add_rule(rule, guard.into_cases());
        }
        self.add_where_defined(rule, guard, &total_weight)
    }

    /// Binds the plain variables. Every other argument gives an equation, read afterwards since it may use them.
    fn left_side(&mut self, name: Token<'a>) -> Result<(SymbolId, Formula), Error> {
        self.parameters.clear();
        let mut names: Vec<Option<&str>> = Vec::new();
        let mut patterns = Vec::new();
        self.list(|parser| {
            let (before, variable) = (parser.lexer, Var::state(names.len()));
            let is_plain = parser.lexer.eat(Kind::Name) && matches!(parser.lexer.token.kind, Kind::Comma | Kind::Close);
            let is_bound = is_plain && *parser.parameters.entry(before.token.text).or_insert(variable) == variable;
            names.push(is_bound.then_some(before.token.text));
            if !is_bound {
                patterns.push((variable, before));
                parser.lexer = before;
                parser.term()?;
            }
            Ok(())
        })?;
        let after = self.lexer;
        let mut equations = Formula::constant(true);
        for (variable, place) in patterns {
            self.lexer = place;
            let equation = Formula::compare(&Poly::var(variable), Relation::Equal, &self.term()?);
            let both = equations.and(equation, &mut self.system.expansion);
            equations = both.map_err(|cause| error_at(name.position, cause))?;
        }
        self.lexer = after;

        let source = self.system.applied_symbol(name.text, names.len(), name.position)?;
        if self.returns.contains_key(&source) {
            return Err(error_at(
                name.position,
                format!("{} is a return location and cannot have rules", excerpt(name.text)),
            ));
        }
        self.defined.insert(source);
        self.system.name_parameters(source, &names);
        Ok((source, equations))
    }

    /// `->`, `-{cost}>`, `-{cost, cost}>` or `-cost>`.
    fn arrow(&mut self, rule: &mut TextRule) -> Result<(), Error> {
        if self.lexer.eat(Kind::Arrow) {
            return Ok(());
        }
        self.lexer.expect(Kind::Minus, "`->`")?;
        let has_braces = self.lexer.eat(Kind::OpenBrace);
        let cost = self.term()?;
        rule.cost = Bound::positive_part(&cost);
        if has_braces {
            if self.lexer.eat(Kind::Comma) {
                // Tools disagree on which of the two is the upper cost.
                let other = self.term()?;
                rule.cost = rule.cost.maximum(&Bound::positive_part(&other));
                rule.exact = other == cost;
            }
            self.lexer.expect(Kind::CloseBrace, "`}>` to close the cost")?;
        }
        self.lexer.expect(Kind::Relation(Relation::Greater), "`>` to close the arrow").map(drop)
    }

    fn right_side(&mut self) -> Result<Vec<(SymbolId, Update)>, Error> {
        let first = self.lexer.token;
        let Some(count) = first.text.strip_prefix("Com_").and_then(|digits| digits.parse::<usize>().ok()) else {
            return Ok(vec![self.target()?]);
        };
        self.lexer.advance();
        let mut targets = Vec::new();
        self.list(|parser| parser.target().map(|target| targets.push(target)))?;
        if targets.len() != count {
            let cause = format!("`Com_{count}` does not match the number of its targets, which is {}", targets.len());
            return Err(error_at(first.position, cause));
        }
        if targets.is_empty() {
            targets.push((self.system.symbol("the end"), Update::new()));
        }
        Ok(targets)
    }

    fn target(&mut self) -> Result<(SymbolId, Update), Error> {
        let name = self.lexer.expect(Kind::Name, "a location")?;
        let arguments = self.arguments()?;
        let symbol = self.system.applied_symbol(name.text, arguments.len(), name.position)?;
        if let Some(result) = self.returns.get_mut(&symbol).and_then(Option::take) {
            let Some(&argument) = self.parameters.get(result.text).filter(|v| v.index() < arguments.len()) else {
                let (location, result) = (excerpt(name.text), excerpt(result.text));
                let cause = format!(
                    "{location} returns {result}, which must name one of its arguments on this rule's left side"
                );
                return Err(error_at(name.position, cause));
            };
            self.system.set_result(symbol, argument);
        }
        Ok((symbol, update_to(arguments)))
    }

    fn guard(&mut self) -> Result<Formula, Error> {
        let is_announced = self.lexer.eat(Kind::Such);
        if self.lexer.eat(Kind::OpenBracket) {
            let guard = if self.lexer.at(Kind::CloseBracket) { Formula::constant(true) } else { self.formula()? };
            self.lexer.expect(Kind::CloseBracket, "`]` to close the guard")?;
            return Ok(guard);
        }
        if is_announced { self.formula() } else { Ok(Formula::constant(true)) }
    }

    /// `(item, ...)`, or nothing.
    fn list(&mut self, mut item: impl FnMut(&mut Self) -> Result<(), Error>) -> Result<(), Error> {
        if !self.lexer.eat(Kind::Open) || self.lexer.eat(Kind::Close) {
            return Ok(());
        }
        item(self)?;
        while self.lexer.eat(Kind::Comma) {
            item(self)?;
        }
        self.lexer.expect(Kind::Close, "`,` or `)`").map(drop)
    }

    fn skip_comment(&mut self) {
        let mut depth = 0usize;
        while !self.lexer.at(Kind::End) && (depth > 0 || !self.lexer.at(Kind::Close)) {
            match self.lexer.advance().kind {
                Kind::Open => depth += 1,
                Kind::Close => depth -= 1,
                _ => {}
            }
        }
    }
}
