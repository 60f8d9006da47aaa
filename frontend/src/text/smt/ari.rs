//! Reads the ARI format, as docs/formats.md describes it.

use loopbound_core::{Bound, Poly, Program, Var};
use rustc_hash::FxHashSet;

use super::expression::RuleReader;
use super::sexpr::{Document, Items, Sexpr};
use crate::Error;
use crate::text::excerpt;
use crate::text::formula::{Formula, Relation};
use crate::text::system::{SymbolId, System, TextRule, update_to};

/// Reads the text of an `.ari` file.
pub fn read(text: &str) -> Result<Program, Error> {
    let document = Document::parse(text)?;
    let (mut system, mut declared, mut start, mut rules) = (System::default(), FxHashSet::default(), None, Vec::new());
    for command in document.items() {
        let (keyword, mut operands) = command.application().unwrap_or_else(|| ("", document.items()));
        match keyword {
            "format" | "theory" => {
                let wanted = if keyword == "format" { "LCTRS" } else { "Ints" };
                if operands.next().and_then(Sexpr::name) != Some(wanted) {
                    let cause = format!("only integer transition systems are supported, with `({keyword} {wanted})`");
                    return Err(command.error(cause));
                }
            }
            "meta-info" => {}
            "fun" => {
                let [name, signature] = command.exactly(operands, "(fun name (-> Int ... Int))")?;
                let name = name.expect_name("a location")?;
                system.applied_symbol(name, arity(signature)?, command.position())?;
                declared.insert(name);
            }
            "entrypoint" => {
                let [name] = command.exactly(operands, "(entrypoint name)")?;
                if start.replace(name).is_some() {
                    return Err(command.error("this is a second `entrypoint`; a file holds one system"));
                }
            }
            "rule" => rules.push((command, operands)),
            _ => return Err(command.unexpected("`format`, `theory`, `fun`, `entrypoint` or `rule` in parentheses")),
        }
    }
    let start = start.ok_or_else(|| Error::new("no start location is given; add `(entrypoint name)`").at(1, 1))?;
    let start = system.symbol(location(start, &declared)?.0);
    for (command, operands) in rules {
        rule(command, operands, &declared, RuleReader::new(&mut system, true))?;
    }
    system.into_program(start)
}

/// The last sort of a signature is that of the result, which means nothing here.
fn arity(signature: Sexpr) -> Result<usize, Error> {
    let sorts: Vec<Sexpr> = match signature.application() {
        Some(("->", sorts)) => sorts.collect(),
        _ if signature.name().is_some() => vec![signature],
        _ => Vec::new(),
    };
    let (_, arguments) =
        sorts.split_last().ok_or_else(|| signature.unexpected("a signature such as `(-> Int Int)`"))?;
    arguments.iter().try_for_each(|sort| sort.expect_int_sort()).map(|()| arguments.len())
}

fn location<'a>(side: Sexpr<'a>, declared: &FxHashSet<&str>) -> Result<(&'a str, Vec<Sexpr<'a>>), Error> {
    let (name, arguments) = side.application().ok_or_else(|| side.unexpected("a location"))?;
    if !declared.contains(name) {
        return Err(side.error(format!("{} is not declared as a location with `fun`", excerpt(name))));
    }
    Ok((name, arguments.collect()))
}

fn rule<'a>(
    command: Sexpr<'a>,
    mut operands: Items<'a>,
    declared: &FxHashSet<&str>,
    mut reader: RuleReader<'a, '_>,
) -> Result<(), Error> {
    let (Some(left), Some(right)) = (operands.next(), operands.next()) else {
        return Err(command.error("expected the form `(rule left right :guard condition)`"));
    };
    let mut rule = TextRule::new(left_side(left, declared, &mut reader)?, command.position());
    let (name, arguments) = location(right, declared)?;
    let target = reader.system.applied_symbol(name, arguments.len(), right.position())?;
    let values: Vec<Poly> = arguments.into_iter().map(|argument| reader.term(argument)).collect::<Result<_, _>>()?;
    while let Some(key) = operands.next() {
        match (key.token(), operands.next()) {
            (Some(":guard"), Some(guard)) => {
                let formula = reader.formula(guard, true)?;
                reader.require(formula, guard)?;
            }
            (Some(":cost"), Some(cost)) => rule.cost = Bound::positive_part(&reader.term(cost)?),
            (Some(":var"), Some(variables)) => variables.pairs()?.iter().try_for_each(|it| it.1.expect_int_sort())?,
            _ => return Err(key.unexpected("`:guard` or `:cost` with a value after it")),
        }
    }
    reader.finish(rule, target, &update_to(values))
}

/// Binds the plain variables. Every other argument gives an equation, read afterwards since it may use them.
fn left_side<'a>(
    left: Sexpr<'a>,
    declared: &FxHashSet<&str>,
    reader: &mut RuleReader<'a, '_>,
) -> Result<SymbolId, Error> {
    let (name, arguments) = location(left, declared)?;
    let source = reader.system.applied_symbol(name, arguments.len(), left.position())?;
    let variable = |index| Poly::var(Var::state(index));
    let names: Vec<Option<&str>> = (arguments.iter().enumerate())
        .map(|(index, argument)| argument.name().filter(|name| reader.bind(name, variable(index))))
        .collect();
    for (index, &pattern) in arguments.iter().enumerate().filter(|(index, _)| names[*index].is_none()) {
        let equation = Formula::compare(&variable(index), Relation::Equal, &reader.term(pattern)?);
        reader.require(equation, pattern)?;
    }
    reader.system.name_parameters(source, &names);
    Ok(source)
}
