//! Witnesses of termination.
//!
//! `AnyPrev` is any earlier visit, also in an earlier call. Two such visits part in some caller, which made two
//! different calls or went round a loop between them. Its variables are out of scope, so ghost variables keep them.

use std::collections::{BTreeMap, BTreeSet};

use loopbound_core::{FunctionId, Position};
use loopbound_frontend::unstable::{CallPlace, Name};
use serde_json::{Value, json};

use super::arguments::{Arguments, Spot, Wording, type_of};
use super::document::Subject;

#[derive(Clone, Default)]
struct Ghosts {
    types: BTreeMap<String, String>,
    /// What each is set to before a statement, or else when a loop's condition has held.
    updates: BTreeMap<(Position, bool), BTreeMap<String, String>>,
}

struct Writer<'a> {
    subject: &'a Subject<'a>,
    arguments: &'a Arguments,
    /// No word of the source starts with it.
    prefix: String,
}

impl Subject<'_> {
    pub fn correctness(&self, arguments: Option<&Arguments>) -> String {
        let mut prefixes = (1..).map(|count| format!("ghost{}", "_".repeat(count)));
        let prefix = prefixes.find(|prefix| !self.syntax.has_word_starting_with(prefix)).unwrap_or_default();
        let (mut content, mut ghosts) = (Vec::new(), Ghosts::default());
        if let Some(arguments) = arguments {
            let writer = Writer { subject: self, arguments, prefix };
            arguments.spots.iter().for_each(|&spot| _ = writer.add(spot, &mut content, &mut ghosts));
        }
        let ghosts = (!ghosts.types.is_empty()).then(|| ("ghost_instrumentation", self.instrumentation(&ghosts)));
        self.document([("invariant_set", content.into())].into_iter().chain(ghosts))
    }

    fn instrumentation(&self, ghosts: &Ghosts) -> Value {
        let zero = json!({"value": "0", "format": "c_expression"});
        let variables =
            ghosts.types.iter().map(|(name, ty)| json!({"name": name, "type": ty, "scope": "global", "initial": zero}));
        let updates = ghosts.updates.iter().map(|(&(place, is_branch), values)| {
            let values = values.iter().map(|it| json!({"variable": it.0, "value": it.1, "format": "c_expression"}));
            let mut update = json!({"location": self.location(place), "updates": Value::from_iter(values)});
            if is_branch {
                update["branching"] = json!(true);
            }
            update
        });
        json!({"ghost_variables": Value::from_iter(variables), "ghost_updates": Value::from_iter(updates)})
    }
}

impl Writer<'_> {
    fn add(&self, spot: Spot, content: &mut Vec<Value>, ghosts: &mut Ghosts) -> Option<()> {
        let (kind, place) = self.place(spot)?;
        let mut add = |kind: String, value: String, format: &str| {
            let invariant =
                json!({"type": kind, "location": self.subject.location(place), "value": value, "format": format});
            content.push(json!({"invariant": invariant}));
        };
        let wording = self.wording(spot)?;
        let atoms = self.arguments.invariant(spot).iter();
        let atoms = atoms
            .filter(|atom| atom.poly().occurrences().all(|it| self.is_declared(&wording.landmark.names[&it], place)));
        let facts = Vec::from_iter(atoms.filter_map(|atom| wording.fact(atom)));
        if !facts.is_empty() {
            add(format!("{kind}_invariant"), facts.join(" && "), "c_expression");
        }
        // The visits of a loop in a recursive function interleave with those of deeper calls.
        (spot.1.is_none() || !self.arguments.is_recursive(spot.0)).then_some(())?;
        let (mut cases, mut needed) = (self.within_call(spot, &|name| name.text.clone())?.0, ghosts.clone());
        for caller in (0..self.arguments.landmarks.len()).map(FunctionId::new) {
            if caller == self.arguments.entry || self.arguments.below[self.arguments.entry.index()].contains(&caller) {
                cases.extend(self.between_calls(caller, spot.0, &mut needed)?);
            }
        }
        *ghosts = needed;
        let value = if cases.is_empty() { "0".into() } else { cases.join(" || ") };
        add(format!("{kind}_transition_invariant"), value, "ext_c_expression");
        Some(())
    }

    /// A loop's invariant holds before its condition, but a `do` loop has its head before its body.
    fn place(&self, (id, own): Spot) -> Option<(&'static str, Position)> {
        let function = Some(&self.arguments.program.functions[id.index()]).filter(|it| it.file.is_none())?;
        let syntax = &self.subject.syntax;
        let Some(own) = own else { return Some(("location", syntax.first_in_function(&function.name)?)) };
        let position = function.loops[own.index()].position;
        Some(match syntax.loop_keyword(position)? {
            "do" => ("location", syntax.first_in_loop(position)?),
            _ => ("loop", position),
        })
    }

    fn wording(&self, spot: Spot) -> Option<Wording<'_>> {
        Some(Wording { landmark: self.arguments.landmark(spot)?, data_model: self.subject.data_model })
    }

    fn is_declared(&self, name: &Name, place: Position) -> bool {
        self.subject.syntax.is_declared(&name.text, place)
    }

    /// The disjuncts, and the names that they are about.
    fn within_call(&self, spot: Spot, holder: &dyn Fn(&Name) -> String) -> Option<(Vec<String>, Vec<&Name>)> {
        let (wording, place) = (self.wording(spot)?, self.place(spot)?.1);
        self.arguments.between_visits(spot).find_map(|argument| {
            let names = Vec::from_iter(argument.variables().iter().map(|it| &wording.landmark.names[it]));
            names.iter().all(|name| self.is_declared(name, place)).then_some(())?;
            Some((wording.relation(&argument, holder)?, names))
        })
    }

    /// The disjuncts for two calls of `callee` that one call of `caller` leads to by two calls of its own.
    fn between_calls(&self, caller: FunctionId, callee: FunctionId, ghosts: &mut Ghosts) -> Option<Vec<String>> {
        let (arguments, syntax) = (self.arguments, &self.subject.syntax);
        let (function, calls) =
            (&arguments.program.functions[caller.index()], &arguments.landmarks[caller.index()].calls);
        let leads_there = |it: &CallPlace| it.callee == callee || arguments.below[it.callee.index()].contains(&callee);
        let own = Vec::from_iter((0..calls.len()).filter(|&at| leads_there(&calls[at])));
        let pairs = || {
            own.iter()
                .flat_map(|&first| calls[first].later.iter().filter(|it| own.contains(it)).map(move |&it| (first, it)))
        };
        let mut cases = Vec::new();
        // Deeper calls would overwrite the ghosts.
        (pairs().next().is_none() || !(arguments.is_recursive(caller) || function.file.is_some())).then_some(())?;
        if pairs().any(|(first, second)| first != second) {
            let (ghost, mut statements) = (format!("{}{}_call", self.prefix, function.name), BTreeSet::new());
            for (number, call) in own.iter().map(|&at| (at + 1, &calls[at])) {
                let place =
                    syntax.statement_of_call(call.position, &arguments.program.functions[call.callee.index()].name)?;
                statements.insert(place).then_some(())?;
                ghosts.updates.entry((place, false)).or_default().entry(ghost.clone()).or_insert(number.to_string());
            }
            cases.push(format!("{ghost} != \\at({ghost}, AnyPrev)"));
            ghosts.types.insert(ghost, "int".into());
        }
        let repeated = pairs().filter(|(first, second)| first == second);
        for id in BTreeSet::from_iter(repeated.flat_map(|(at, _)| calls[at].loops.iter().copied())) {
            let place = function.loops[id.index()].position;
            syntax.has_pure_condition(place)?;
            let ghost = |name: &Name| format!("{}{}_{}_{}", self.prefix, place.line, place.column, name.text);
            let (relation, names) = self.within_call((caller, Some(id)), &ghost)?;
            for name in names {
                ghosts.types.insert(ghost(name), type_of(name));
                ghosts.updates.entry((place, true)).or_default().insert(ghost(name), name.text.clone());
            }
            cases.extend(relation);
        }
        Some(cases)
    }
}
