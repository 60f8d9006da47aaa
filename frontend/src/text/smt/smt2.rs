//! Reads the `.smt2` format of the Termination Competition, as docs/formats.md describes it.

use loopbound_core::{Bound, Poly, Program, Update, Var};
use rustc_hash::FxHashSet;

use super::expression::{RuleReader, flattened};
use super::sexpr::{Document, Sexpr};
use crate::Error;
use crate::text::excerpt;
use crate::text::system::{SymbolId, System, TextRule, update_to};

/// A `define-fun`.
struct Definition<'a> {
    command: Sexpr<'a>,
    parameters: Vec<(&'a str, Sexpr<'a>)>,
    body: Sexpr<'a>,
}

/// The names of a state's location and variables.
struct State<'a> {
    location: &'a str,
    variables: Vec<&'a str>,
}

struct Reader<'a> {
    system: System,
    locations: FxHashSet<&'a str>,
}

/// Reads the text of an `.smt2` file.
pub fn read(text: &str) -> Result<Program, Error> {
    let document = Document::parse(text)?;
    let mut reader = Reader { system: System::default(), locations: FxHashSet::default() };
    let (mut init, mut next) = (None, None);
    for command in document.items() {
        let (keyword, mut operands) = command.application().unwrap_or_else(|| ("", document.items()));
        match keyword {
            "declare-sort" | "set-logic" | "set-info" | "set-option" | "check-sat" | "exit" => {}
            "declare-const" => {
                let [name, sort] = command.exactly(operands, "(declare-const name Loc)")?;
                if sort.name() != Some("Loc") {
                    return Err(sort.unexpected("`Loc`, as only the locations of a transition system can be declared"));
                }
                reader.locations.insert(name.expect_name("a location")?);
            }
            "assert" if operands.next().and_then(Sexpr::application).is_some_and(|it| it.0 == "distinct") => {}
            "define-fun" => {
                let [name, parameters, _, body] = command.exactly(operands, "(define-fun name (...) Bool body)")?;
                let definition = Definition { command, parameters: parameters.pairs()?, body };
                let slot = match name.expect_name("a name")? {
                    "init_main" => &mut init,
                    "next_main" => &mut next,
                    "cfg_init" | "cfg_trans2" | "cfg_trans3" => {
                        definition.check_is_standard()?;
                        continue;
                    }
                    _ => return Err(name.unexpected("`init_main` or `next_main`, the only procedure supported")),
                };
                if slot.replace(definition).is_some() {
                    return Err(name.error("this is defined twice; a file holds one system"));
                }
            }
            _ => return Err(command.unexpected("`declare-const` or `define-fun` of a transition system")),
        }
    }
    let missing = |name| Error::new(format!("`{name}` is not defined, so this is no transition system")).at(1, 1);
    let (init, next) = (init.ok_or_else(|| missing("init_main"))?, next.ok_or_else(|| missing("next_main"))?);
    let (before, after) = next.parameters.split_at(next.parameters.len() / 2);
    let (initial, before, after) = (init.state(&init.parameters)?, next.state(before)?, next.state(after)?);
    if [&initial, &after].iter().any(|state| state.variables.len() != before.variables.len()) {
        return Err(next.command.error("`next_main` must have twice as many parameters as `init_main`"));
    }
    let start = reader.start(init.body, &initial)?;
    let transitions = match next.body.application() {
        Some(("or", operands)) => flattened("or", operands),
        Some(("false", _)) => Vec::new(),
        _ => vec![next.body],
    };
    for transition in transitions {
        reader.transition(transition, &before, &after)?;
    }
    reader.system.into_program(start)
}

impl<'a> Definition<'a> {
    /// The helpers are not expanded, so they must mean what they do in every file of the competition.
    fn check_is_standard(&self) -> Result<(), Error> {
        let mut expected = vec!["(", "and"];
        for group in self.parameters.chunks(2) {
            expected.extend(if group.len() == 2 { &["(", "="][..] } else { &[] });
            expected.extend(group.iter().map(|parameter| parameter.0));
        }
        match self.body.outline().eq(expected) {
            true => Ok(()),
            false => Err(self.body.error("this differs from the standard definition, which is the only one supported")),
        }
    }

    fn state(&self, parameters: &[(&'a str, Sexpr<'a>)]) -> Result<State<'a>, Error> {
        let mut seen = FxHashSet::default();
        if let Some((name, sort)) = self.parameters.iter().find(|parameter| !seen.insert(parameter.0)) {
            return Err(sort.error(format!("there are two parameters named {}", excerpt(name))));
        }
        let Some((location, variables)) = parameters.split_first().filter(|it| it.0.1.name() == Some("Loc")) else {
            return Err(self.command.error("each state among the parameters must start with one of sort `Loc`"));
        };
        let variables = variables.iter().map(|(name, sort)| sort.expect_int_sort().map(|()| *name));
        Ok(State { location: location.0, variables: variables.collect::<Result<_, _>>()? })
    }
}

impl<'a> Reader<'a> {
    /// An initial condition becomes a rule of cost 0 from a start of its own.
    fn start(&mut self, body: Sexpr<'a>, state: &State<'a>) -> Result<SymbolId, Error> {
        const SHAPE: &str = "(cfg_init pc location condition)";
        let Some(("cfg_init", operands)) = body.application() else {
            return Err(body.unexpected(&format!("`{SHAPE}`")));
        };
        let [counter, location, condition] = body.exactly(operands, SHAPE)?;
        let first = self.location(counter, location, state)?;
        if condition.token() == Some("true") {
            return Ok(first);
        }
        // The bar keeps the name apart from all that a file can hold.
        let start = self.symbol("init|main", state, body)?;
        let mut rule = TextRule::new(start, body.position());
        rule.cost = Bound::ZERO;
        let mut reader = rule_reader(&mut self.system, state);
        let guard = reader.formula(condition, true)?;
        reader.require(guard, condition)?;
        reader.finish(rule, first, &Update::new()).map(|()| start)
    }

    /// Every new value starts out as a temporary, so one that the relation leaves open is arbitrary.
    fn transition(&mut self, transition: Sexpr<'a>, before: &State<'a>, after: &State<'a>) -> Result<(), Error> {
        const SHAPE: &str = "(cfg_trans2 pc source pc1 target relation)";
        let [counter, source, next_counter, target, relation] = match transition.application() {
            Some(("cfg_trans2", operands)) => transition.exactly(operands, SHAPE)?,
            Some(("cfg_trans3", _)) => return Err(transition.error("calls with `cfg_trans3` are not supported")),
            _ => return Err(transition.unexpected(&format!("`{SHAPE}`"))),
        };
        let source = self.location(counter, source, before)?;
        let target = self.location(
            next_counter,
            target,
            &State { location: after.location, variables: before.variables.clone() },
        )?;
        let mut reader = rule_reader(&mut self.system, before);
        let values: Vec<Poly> = after.variables.iter().map(|name| reader.fresh(name)).collect();
        for (name, value) in after.variables.iter().zip(&values) {
            reader.bind(name, value.clone());
        }
        let guard = reader.formula(relation, true)?;
        reader.require(guard, relation)?;
        reader.finish(TextRule::new(source, transition.position()), target, &update_to(values))
    }

    fn location(&mut self, counter: Sexpr, location: Sexpr, state: &State) -> Result<SymbolId, Error> {
        if counter.name() != Some(state.location) {
            return Err(counter.unexpected(&excerpt(state.location)));
        }
        let name = location.name().filter(|name| self.locations.contains(name));
        self.symbol(name.ok_or_else(|| location.unexpected("a declared location"))?, state, location)
    }

    fn symbol(&mut self, name: &str, state: &State, place: Sexpr) -> Result<SymbolId, Error> {
        // Unchanged variables need not be written, so a short file can stand for long rules.
        self.system.expansion.spend(state.variables.len()).map_err(|cause| place.error(cause))?;
        let symbol = self.system.applied_symbol(name, state.variables.len(), place.position())?;
        self.system.name_parameters(symbol, &Vec::from_iter(state.variables.iter().copied().map(Some)));
        Ok(symbol)
    }
}

fn rule_reader<'a, 's>(system: &'s mut System, state: &State<'a>) -> RuleReader<'a, 's> {
    let mut reader = RuleReader::new(system, false);
    for (index, name) in state.variables.iter().enumerate() {
        reader.bind(name, Poly::var(Var::state(index)));
    }
    reader
}
