//! Writes the ARI format of the Termination Competition.

use std::collections::BTreeSet;

use loopbound_core::{Monomial, Poly, Rational};

use super::listing::{Line, Listing, Part};
use crate::Error;

pub(super) fn print(listing: &Listing) -> Result<String, Error> {
    let part = &listing.parts[0];
    if part.size_goal.is_some() || part.rules.iter().any(Line::is_probabilistic) {
        return Err(Error::new("the ARI format has neither probabilities nor goals for sizes; use `--to koat`"));
    } else if part.rules.iter().any(|line| line.call.is_some() || line.targets.len() > 1) {
        return Err(Error::new("the ARI format has neither calls nor rules with several targets; use `--to koat`"));
    }
    let mut text = String::from("(format LCTRS)\n(theory Ints)\n");
    let sort = if part.arity == 0 { "Int".into() } else { format!("(->{})", " Int".repeat(part.arity + 1)) };
    let mut declared = BTreeSet::new();
    for symbol in [&part.start].into_iter().chain(part.rules.iter().flat_map(|line| [&line.source, &line.targets[0].0]))
    {
        if declared.insert(symbol) {
            text += &format!("(fun {} {sort})\n", quoted(symbol));
        }
    }
    text += &format!("(entrypoint {})\n", quoted(&part.start));
    text.extend(part.rules.iter().map(|line| rule(part, line)));
    Ok(text)
}

fn rule(part: &Part, line: &Line) -> String {
    let left = application(&quoted(&line.source), line.parameters.iter().map(|&variable| quoted(&part.name(variable))));
    let (target, arguments) = &line.targets[0];
    let right = application(&quoted(target), arguments.iter().map(|argument| term(part, argument)));
    let mut text = format!("(rule {left} {right}");
    if !line.guard.is_empty() {
        let atoms = line.guard.iter().map(|atom| {
            let larger = Poly::from_terms(atom.poly().terms().iter().filter(|term| term.1.is_positive()).cloned());
            format!("(>= {} {})", term(part, &larger), term(part, &(&larger - atom.poly())))
        });
        text += &format!(" :guard {}", combined("and", atoms.collect(), "true"));
    }
    if line.cost != Poly::constant(1) {
        text += &format!(" :cost {}", term(part, &line.cost));
    }
    text + ")\n"
}

fn term(part: &Part, poly: &Poly) -> String {
    let product = |(monomial, coefficient): &(Monomial, Rational)| {
        let number =
            if coefficient.is_negative() { format!("(- {})", coefficient.abs()) } else { coefficient.to_string() };
        let powers = monomial.powers().iter();
        let factors = powers.flat_map(|&(variable, exponent)| vec![quoted(&part.name(variable)); exponent as usize]);
        combined("*", (!coefficient.is_one()).then_some(number).into_iter().chain(factors).collect(), "1")
    };
    let (constant, rest): (Vec<_>, Vec<_>) = poly.terms().iter().partition(|term| term.0.is_one());
    combined("+", rest.into_iter().chain(constant).map(product).collect(), "0")
}

fn combined(operator: &str, mut operands: Vec<String>, neutral: &str) -> String {
    if operands.len() > 1 { application(operator, operands) } else { operands.pop().unwrap_or_else(|| neutral.into()) }
}

fn application(symbol: &str, arguments: impl IntoIterator<Item = String>) -> String {
    format!("({symbol}{})", arguments.into_iter().map(|argument| format!(" {argument}")).collect::<String>())
}

fn quoted(name: &str) -> String {
    if name.contains('\'') { format!("|{name}|") } else { name.into() }
}
