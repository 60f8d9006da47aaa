//! A program as the text formats see it: symbols with positional arguments and names that every reader accepts.
//!
//! `Rule::limits` are left out. That only adds runs, and keeps other tools from bounding a loop by its type's range.

use std::collections::{BTreeMap, BTreeSet};

use loopbound_core::{Atom, Distribution, Function, FunctionId, Poly, Program, Rule, Var};

use crate::Error;
use crate::text::names::UniqueNames;

/// The words of the two formats, which no name may be.
const RESERVED: &[&str] =
    &["TRUE", "FALSE", "true", "false", "and", "or", "not", "distinct", "exists", "div", "mod", "ite", "let", "Int"];
const SAMPLES: &[&str] = &["UNIFORM", "GEOMETRIC", "BERNOULLI", "BINOMIAL", "HYPERGEOMETRIC"];

pub(super) struct Listing {
    /// The first is the entry.
    pub parts: Vec<Part>,
}

/// The rules of one function.
pub(super) struct Part {
    pub start: String,
    pub arity: usize,
    /// The return location and its result, if the function is called.
    pub returns: Option<(String, Var)>,
    pub size_goal: Option<Var>,
    pub rules: Vec<Line>,
    pub variables: Vec<String>,
    pub temporaries: Vec<String>,
}

pub(super) struct Line {
    pub source: String,
    pub parameters: Vec<Var>,
    pub guard: Vec<Atom>,
    pub cost: Poly,
    pub targets: Vec<(String, Vec<Poly>)>,
    /// One for each target if they are probabilistic branches.
    pub weights: Vec<Poly>,
    /// Each occurs at most once in the targets.
    pub samples: Vec<(Var, Distribution)>,
    /// A call whose result is one more argument of the only target.
    pub call: Option<(String, Vec<Poly>)>,
}

impl Listing {
    pub fn new(program: &Program, functions: &[FunctionId]) -> Result<Listing, Error> {
        let function = |id: &FunctionId| &program.functions[id.index()];
        let calls = functions.iter().flat_map(|id| &function(id).rules).filter_map(|rule| rule.call.as_ref());
        let called: BTreeSet<FunctionId> = calls.map(|call| call.callee).collect();
        let mut symbols = reserved_names();
        let starts = functions.iter().map(|id| (*id, symbols.claim(&plain(&function(id).name)))).collect();
        let parts = functions.iter().map(|id| {
            let builder = Builder { function: function(id), symbols: &mut symbols, starts: &starts };
            builder.part(&starts[id], called.contains(id))
        });
        Ok(Listing { parts: parts.collect::<Result<_, _>>()? })
    }
}

impl Part {
    pub fn name(&self, variable: Var) -> String {
        (if variable.is_temporary() { &self.temporaries } else { &self.variables })[variable.index()].clone()
    }
}

impl Line {
    fn free(source: &str, parameters: &[Var], targets: Vec<(String, Vec<Poly>)>) -> Line {
        let (source, parameters) = (source.into(), parameters.into());
        let (guard, weights, samples) = Default::default();
        Line { source, parameters, guard, cost: Poly::ZERO, targets, weights, samples, call: None }
    }

    pub fn is_probabilistic(&self) -> bool {
        !(self.weights.is_empty() && self.samples.is_empty())
    }
}

struct Builder<'a> {
    function: &'a Function,
    symbols: &'a mut UniqueNames,
    starts: &'a BTreeMap<FunctionId, String>,
}

impl Builder<'_> {
    fn part(mut self, start: &str, is_called: bool) -> Result<Part, Error> {
        let function = self.function;
        if let Some(why) = &function.unsupported {
            return Err(self.refusal(why));
        }
        // ARI has one name space for symbols and variables.
        let mut names = self.symbols.clone();
        let mut variables: Vec<String> = function.variables.iter().map(|it| names.claim(&plain(&it.name))).collect();
        let mut temporaries: Vec<String> =
            function.temporaries.iter().map(|it| names.claim(&plain(&it.name))).collect();
        if is_called && variables.is_empty() {
            variables.push(names.claim("nothing"));
        }
        let state: Vec<Var> = (0..variables.len()).map(Var::state).collect();
        let mut rules = Vec::new();

        let is_reentered =
            function.rules.iter().flat_map(Rule::targets).any(|target| target.location == function.start);
        let needs_prelude = is_reentered || function.inputs != state;
        // Without calls, all symbols keep one arity, which some tools insist on.
        let parameters = if self.starts.len() == 1 && !is_called { &state } else { &function.inputs };
        let mut initial = Vec::new();
        for variable in &state {
            if function.inputs.contains(variable) {
                initial.push(Poly::var(*variable));
            } else {
                temporaries.push(names.claim(&format!("any_{}", variables[variable.index()])));
                initial.push(Poly::var(Var::temporary(temporaries.len() - 1)));
            }
        }
        let mut new_symbol = |name: &str| {
            let unused = names.claim(&plain(name));
            self.symbols.claim(&unused)
        };
        let locations: Vec<String> = (function.locations.iter().enumerate())
            .map(
                |(index, name)| {
                    if index == function.start.index() && !needs_prelude { start.into() } else { new_symbol(name) }
                },
            )
            .collect();
        if needs_prelude {
            rules.push(Line::free(start, parameters, vec![(locations[function.start.index()].clone(), initial)]));
        }
        let returns = is_called.then(|| {
            (new_symbol(&format!("{start}_return")), function.outputs.first().copied().unwrap_or(Var::state(0)))
        });
        for rule in &function.rules {
            self.add_lines(rule, &state, &locations, &mut rules)?;
        }
        if let (Some((location, _)), Some(exit)) = (&returns, function.exit) {
            rules.push(Line::free(&locations[exit.index()], &state, vec![(location.clone(), as_polys(&state))]));
        }
        // A call without a result still needs a parameter to receive one.
        temporaries.push(names.claim("ignored"));
        let ignored = Var::temporary(temporaries.len() - 1);
        for index in 1..rules.len() {
            if rules[index - 1].call.is_some() && rules[index - 1].targets[0].1.len() == rules[index].parameters.len() {
                rules[index].parameters.push(ignored);
            }
        }
        Ok(Part {
            start: start.into(),
            arity: parameters.len(),
            returns,
            size_goal: function.size_goal,
            rules,
            variables,
            temporaries,
        })
    }

    /// One line, or two for a call: its result may be used several times, but the call must be written once.
    fn add_lines(
        &mut self,
        rule: &Rule,
        state: &[Var],
        locations: &[String],
        lines: &mut Vec<Line>,
    ) -> Result<(), Error> {
        let cost = rule.cost.as_constant().map(Poly::constant).or_else(|| rule.cost.as_positive_part());
        let Some(cost) = cost.filter(Poly::is_integral) else {
            return Err(self.refusal(&format!("the cost at line {} is no polynomial", rule.position.line)));
        };
        let targets = rule.targets().iter().map(|target| {
            let value = |variable: &Var| target.update.get(variable).cloned().unwrap_or_else(|| Poly::var(*variable));
            (locations[target.location.index()].clone(), state.iter().map(value).collect())
        });
        let source = &locations[rule.source.index()];
        let mut line = Line { guard: rule.guard.clone(), cost, ..Line::free(source, state, targets.collect()) };
        let Some(call) = &rule.call else {
            (line.weights, line.samples) = (rule.weights().into(), rule.samples.clone());
            lines.extend(self.drawing_once(line));
            return Ok(());
        };
        if call.results.len() > 1 {
            return Err(self.refusal(&format!("the call at line {} has several results", rule.position.line)));
        }
        let used = line.targets.iter().flat_map(|target| &target.1).flat_map(Poly::occurrences);
        let chosen: BTreeSet<Var> = used.filter(|v| v.is_temporary() && !call.results.contains(v)).collect();
        let mut carried: Vec<Var> = state.iter().copied().chain(chosen).collect();
        let middle = self.symbols.claim(&format!("{source}_called"));
        let targets = std::mem::replace(&mut line.targets, vec![(middle.clone(), as_polys(&carried))]);
        line.call = Some((self.starts[&call.callee].clone(), call.arguments.clone()));
        carried.extend(&call.results);
        lines.extend([line, Line::free(&middle, &carried, targets)]);
        Ok(())
    }

    /// Each written sample is drawn anew, so one that is used twice is first passed to a symbol in between.
    fn drawing_once(&mut self, mut line: Line) -> Vec<Line> {
        let polys = line.targets.iter().flat_map(|target| &target.1).chain(&line.weights);
        let used: Vec<Var> = polys.flat_map(Poly::occurrences).filter(|variable| variable.is_temporary()).collect();
        if line.samples.iter().all(|sample| used.iter().filter(|variable| **variable == sample.0).count() <= 1) {
            return vec![line];
        }
        let carried: Vec<Var> = line.parameters.iter().copied().chain(BTreeSet::from_iter(used)).collect();
        let middle = self.symbols.claim(&format!("{}_drawn", line.source));
        let targets = std::mem::replace(&mut line.targets, vec![(middle.clone(), as_polys(&carried))]);
        let rest = Line { weights: std::mem::take(&mut line.weights), ..Line::free(&middle, &carried, targets) };
        vec![line, rest]
    }

    fn refusal(&self, why: &str) -> Error {
        Error::new(format!("`{}` cannot be written as plain rules: {why}; `--to dot` shows it", self.function.name))
    }
}

fn as_polys(variables: &[Var]) -> Vec<Poly> {
    variables.iter().copied().map(Poly::var).collect()
}

fn reserved_names() -> UniqueNames {
    let mut names = UniqueNames::default();
    for word in RESERVED.iter().chain(SAMPLES) {
        names.claim(word);
    }
    names
}

/// Letters, digits, `_`, `.` and `'`, starting with a letter.
fn plain(name: &str) -> String {
    let words = name.split(|character: char| !character.is_ascii_alphanumeric() && !"_.'".contains(character));
    let name = words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join("_");
    let starts_well = name.starts_with(|first: char| first.is_ascii_alphabetic()) && !name.starts_with("Com_");
    if starts_well { name } else { format!("v{name}") }
}
