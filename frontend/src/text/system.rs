//! What the text formats have in common: symbols with positional arguments, and rules between them.
//!
//! Argument i of every symbol is state variable i. Positions beyond a symbol's arity are never read there, so they
//! simply keep their values. The start symbol and each called symbol become a function of the rules they can reach.

use std::collections::{BTreeMap, BTreeSet};

use loopbound_core::{
    Atom, Bound, Call, Distribution, Function, FunctionId, LocationId, Poly, Position, Program, Rule, Successors,
    Target, Update, Var,
};
use rustc_hash::FxHashMap;

use super::names::UniqueNames;
use super::terms::Expansion;
use super::{error_at, excerpt, loops};
use crate::Error;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct SymbolId(usize);

#[derive(Default)]
struct Symbol {
    name: String,
    /// With the place that fixed it.
    arity: Option<(usize, Position)>,
    /// The arguments' names in its first rule.
    parameters: Option<Vec<String>>,
    rules: Vec<usize>,
    /// At a return location, the argument that holds the result.
    result: Option<Var>,
}

/// A call inside a term. Its arguments may use the results of earlier calls of the same rule.
#[derive(Clone)]
pub(super) struct TextCall {
    pub callee: SymbolId,
    pub arguments: Vec<Poly>,
    pub result: Var,
}

#[derive(Clone)]
pub(super) struct TextRule {
    pub source: SymbolId,
    pub guard: Vec<Atom>,
    pub cost: Bound,
    /// Whether `cost` is the cost itself and not just a bound on it.
    pub exact: bool,
    pub calls: Vec<TextCall>,
    pub targets: Vec<(SymbolId, Update)>,
    /// One for each target if they are probabilistic branches.
    pub weights: Vec<Poly>,
    pub samples: Vec<(Var, Distribution)>,
    /// Those that are written as a whole argument.
    pub lone_samples: Vec<Var>,
    pub position: Position,
}

#[derive(Default)]
pub(super) struct System {
    pub expansion: Expansion,
    symbols: Vec<Symbol>,
    symbol_ids: FxHashMap<String, SymbolId>,
    temporaries: Vec<String>,
    temporary_ids: FxHashMap<String, Var>,
    rules: Vec<TextRule>,
}

impl TextRule {
    /// A rule of cost 1, so far without guard and targets.
    pub fn new(source: SymbolId, position: Position) -> TextRule {
        let (guard, calls, targets, weights, samples, lone_samples) = Default::default();
        let cost = Bound::one();
        TextRule { source, guard, cost, exact: true, calls, targets, weights, samples, lone_samples, position }
    }

    fn polys(&self) -> impl Iterator<Item = &Poly> {
        let arguments = self.calls.iter().flat_map(|call| &call.arguments);
        arguments.chain(self.targets.iter().flat_map(|(_, update)| update.values()))
    }

    fn size(&self) -> usize {
        1 + self.targets.len() + self.polys().map(|poly| 1 + poly.terms().len()).sum::<usize>()
    }
}

impl System {
    pub fn symbol(&mut self, name: &str) -> SymbolId {
        if let Some(&id) = self.symbol_ids.get(name) {
            return id;
        }
        let id = SymbolId(self.symbols.len());
        self.symbols.push(Symbol { name: name.into(), ..Symbol::default() });
        self.symbol_ids.insert(name.into(), id);
        id
    }

    /// A symbol that is applied to `arity` arguments at `position`.
    pub fn applied_symbol(&mut self, name: &str, arity: usize, position: Position) -> Result<SymbolId, Error> {
        let id = self.symbol(name);
        let (known, first) = *self.symbols[id.0].arity.get_or_insert((arity, position));
        if known != arity {
            let (name, plural) = (excerpt(name), if arity == 1 { "" } else { "s" });
            let cause = format!("{name} has {arity} argument{plural} here, but {known} at line {}", first.line);
            return Err(error_at(position, cause));
        }
        Ok(id)
    }

    pub fn temporary(&mut self, name: &str) -> Var {
        if let Some(&variable) = self.temporary_ids.get(name) {
            return variable;
        }
        let variable = Var::temporary(self.temporaries.len());
        self.temporaries.push(name.into());
        self.temporary_ids.insert(name.into(), variable);
        variable
    }

    /// Records the names on a rule's left side; only those of a symbol's first rule are kept.
    pub fn name_parameters(&mut self, symbol: SymbolId, names: &[Option<&str>]) {
        let or_fresh =
            |(index, name): (usize, &Option<&str>)| name.map_or_else(|| format!("arg{}", index + 1), String::from);
        self.symbols[symbol.0].parameters.get_or_insert_with(|| names.iter().enumerate().map(or_fresh).collect());
    }

    pub fn set_result(&mut self, symbol: SymbolId, argument: Var) {
        self.symbols[symbol.0].result = Some(argument);
    }

    /// Adds the rule once for each case of its guard.
    pub fn add_rule(&mut self, rule: TextRule, cases: Vec<Vec<Atom>>) -> Result<(), Error> {
        let copies = cases.len().saturating_sub(1);
        self.expansion.spend(copies * rule.size()).map_err(|cause| error_at(rule.position, cause))?;
        for (rule, guard) in std::iter::repeat_n(rule, cases.len()).zip(cases) {
            self.symbols[rule.source.0].rules.push(self.rules.len());
            self.rules.push(TextRule { guard, ..rule });
        }
        Ok(())
    }

    /// Turns each assignment of a lone sample into an increment, where the variable has an old value.
    pub fn add_samples_to_old_values(&mut self) {
        for TextRule { source, targets, lone_samples, .. } in &mut self.rules {
            let arity = self.symbols[source.0].arity.map_or(0, |arity| arity.0);
            for (variable, value) in targets.iter_mut().flat_map(|target| &mut target.1) {
                if variable.index() < arity && value.as_var().is_some_and(|it| lone_samples.contains(&it)) {
                    *value = &*value + &Poly::var(*variable);
                }
            }
        }
    }

    pub fn into_program(mut self, start: SymbolId) -> Result<Program, Error> {
        self.drop_idle_targets();
        let mut heads = vec![start];
        let mut function_ids = BTreeMap::from([(start, FunctionId::new(0))]);
        let mut called = BTreeSet::new();
        let mut bodies = Vec::new();
        while let Some(&head) = heads.get(bodies.len()) {
            let body = self.reachable_from(head);
            for call in self.rules_of(&body).flat_map(|rule| &rule.calls) {
                called.insert(call.callee);
                function_ids.entry(call.callee).or_insert_with(|| {
                    heads.push(call.callee);
                    FunctionId::new(heads.len() - 1)
                });
            }
            if head != start {
                let copied = self.temporaries.len() + self.rules_of(&body).map(TextRule::size).sum::<usize>();
                self.expansion.spend(copied).map_err(Error::new)?;
            }
            bodies.push(body);
        }
        let mut program = Program::default();
        program.entry = Some(FunctionId::new(0));
        for body in &bodies {
            program.functions.push(self.function(body, called.contains(&body[0]), &function_ids)?);
        }
        Ok(program)
    }

    /// A target without rules costs nothing, so beside other targets it can go.
    fn drop_idle_targets(&mut self) {
        for rule in self.rules.iter_mut().filter(|rule| rule.weights.is_empty()) {
            let is_busy = |target: &(SymbolId, Update)| !self.symbols[target.0.0].rules.is_empty();
            if rule.targets.iter().any(is_busy) {
                rule.targets.retain(is_busy);
            } else {
                rule.targets.truncate(1);
            }
        }
    }

    fn reachable_from(&self, head: SymbolId) -> Vec<SymbolId> {
        let (mut found, mut seen) = (vec![head], BTreeSet::from([head]));
        let mut done = 0;
        while let Some(&symbol) = found.get(done) {
            let targets = self.symbols[symbol.0].rules.iter().flat_map(|&rule| &self.rules[rule].targets);
            found.extend(targets.map(|target| target.0).filter(|&target| seen.insert(target)));
            done += 1;
        }
        found
    }

    /// In the order of the file.
    fn rules_of(&self, body: &[SymbolId]) -> impl Iterator<Item = &TextRule> {
        let mut indices: Vec<usize> = body.iter().flat_map(|symbol| &self.symbols[symbol.0].rules).copied().collect();
        indices.sort_unstable();
        indices.into_iter().map(|index| &self.rules[index])
    }

    fn function(
        &self,
        body: &[SymbolId],
        is_called: bool,
        function_ids: &BTreeMap<SymbolId, FunctionId>,
    ) -> Result<Function, Error> {
        let symbols = || body.iter().map(|symbol| &self.symbols[symbol.0]);
        let head = &self.symbols[body[0].0];
        let mut builder = Builder {
            function: Function::new(&head.name),
            function_ids,
            names: UniqueNames::default(),
            slots: Vec::new(),
        };
        builder.function.position = head.rules.first().map(|&rule| self.rules[rule].position).unwrap_or_default();
        for symbol in symbols() {
            for index in builder.function.variables.len()..symbol.arity.map_or(0, |arity| arity.0) {
                match &symbol.parameters {
                    Some(names) => builder.add_variable(&names[index]),
                    None => builder.add_variable(&format!("arg{}", index + 1)),
                };
            }
        }
        builder.function.inputs = (0..head.arity.map_or(0, |arity| arity.0)).map(Var::state).collect();
        for name in &self.temporaries {
            let name = builder.names.claim(name);
            builder.function.add_temporary(name, None);
        }
        let locations: FxHashMap<SymbolId, LocationId> =
            body.iter().map(|&symbol| (symbol, builder.function.add_location(&self.symbols[symbol.0].name))).collect();
        for rule in self.rules_of(body) {
            if is_called && rule.targets.len() > 1 && rule.weights.is_empty() {
                let cause =
                    format!("a rule with several targets cannot be part of {}, which is called", excerpt(&head.name));
                return Err(error_at(rule.position, cause));
            }
            builder.add_rule(rule, &locations);
        }
        if is_called {
            let returns = body.iter().filter_map(|symbol| Some((locations[symbol], self.symbols[symbol.0].result?)));
            builder.add_exit(&returns.collect::<Vec<_>>());
        }
        loops::mark(&mut builder.function);
        Ok(builder.function)
    }
}

struct Builder<'a> {
    function: Function,
    function_ids: &'a BTreeMap<SymbolId, FunctionId>,
    names: UniqueNames,
    /// Variables that carry values from one call of a rule to the next.
    slots: Vec<Var>,
}

impl Builder<'_> {
    fn add_variable(&mut self, name: &str) -> Var {
        let name = self.names.claim(name);
        self.function.add_variable(name)
    }

    /// A core rule makes one call at most, so a rule with more becomes a chain whose first link has guard and cost.
    fn add_rule(&mut self, text: &TextRule, locations: &FxHashMap<SymbolId, LocationId>) {
        let mut rule = Rule::new(locations[&text.source], text.guard.clone(), LocationId::default(), Update::new());
        (rule.cost, rule.exact, rule.position) = (text.cost.clone(), text.exact, text.position);
        let mut saved: BTreeMap<Var, Poly> = BTreeMap::new();
        for (index, call) in text.calls.iter().enumerate() {
            let arguments = call.arguments.iter().map(|argument| argument.substitute(|v| saved.get(&v))).collect();
            rule.call = Some(Call { callee: self.function_ids[&call.callee], arguments, results: vec![call.result] });
            if index + 1 == text.calls.len() {
                break;
            }
            let mut to_save = BTreeSet::from([call.result]);
            if index == 0 {
                let is_chosen = |v: &Var| v.is_temporary() && text.calls.iter().all(|call| call.result != *v);
                to_save.extend(text.polys().flat_map(Poly::occurrences).filter(is_chosen));
            }
            let mut update = Update::new();
            for temporary in to_save {
                let slot = self.slot(saved.len());
                update.insert(slot, Poly::var(temporary));
                saved.insert(temporary, Poly::var(slot));
            }
            let location =
                self.function.add_location(format!("after call {} at line {}", index + 1, text.position.line));
            rule.successors = Successors::All(vec![Target { location, update }]);
            let next = free_rule(location, location, Update::new(), text.position);
            self.function.rules.push(std::mem::replace(&mut rule, next));
        }
        let targets = text.targets.iter().map(|(symbol, update)| Target {
            location: locations[symbol],
            update: update.iter().map(|(&variable, value)| (variable, value.substitute(|v| saved.get(&v)))).collect(),
        });
        rule.successors = match text.weights.len() {
            0 | 1 => Successors::All(targets.collect()),
            _ => Successors::OneOf { targets: targets.collect(), weights: text.weights.clone() },
        };
        rule.samples = text.samples.clone();
        self.function.rules.push(rule);
    }

    fn slot(&mut self, index: usize) -> Var {
        if index == self.slots.len() {
            let slot = self.add_variable("saved");
            self.slots.push(slot);
        }
        self.slots[index]
    }

    fn add_exit(&mut self, returns: &[(LocationId, Var)]) {
        let (exit, output) = match *returns {
            [only] => only,
            _ => {
                let (exit, output) = (self.function.add_location("return"), self.add_variable("result"));
                for &(location, result) in returns {
                    let update = Update::from([(output, Poly::var(result))]);
                    self.function.rules.push(free_rule(location, exit, update, Position::default()));
                }
                (exit, output)
            }
        };
        self.function.exit = Some(exit);
        self.function.outputs = vec![output];
    }
}

fn free_rule(source: LocationId, target: LocationId, update: Update, position: Position) -> Rule {
    let mut rule = Rule::new(source, Vec::new(), target, update);
    (rule.cost, rule.position) = (Bound::ZERO, position);
    rule
}

/// The update that passes these arguments.
pub(super) fn update_to(arguments: impl IntoIterator<Item = Poly>) -> Update {
    let assignments = arguments.into_iter().enumerate().map(|(index, value)| (Var::state(index), value));
    assignments.filter(|(variable, value)| value.as_var() != Some(*variable)).collect()
}
