//! Gives the values variables and writes the drafts as rules.
//!
//! Values of one name share a variable unless a location holds both, so there are about as many as the source has.

use std::collections::{BTreeMap, BTreeSet};

use loopbound_core::unstable::{Measure, Source};
use loopbound_core::{
    AssumptionId, Atom, Bound, Call, Function, FunctionId, LocationId, LoopId, Poly, Rule, Successors, Target, Update,
    Var,
};
use rustc_hash::{FxHashMap, FxHashSet};

use super::landmarks::{self, Landmarks};
use super::outdated;
use super::path::{Destination, Draft, Role, Temporaries};
use super::plan::Plan;
use super::sampling::Draw;
use crate::c::ir::{Assumption, Bitwise, BlockId, Content, ENTRY, Input, Op, Topic, Value, at_line, wording};
use crate::c::memory::source_of_write;

struct Emitter<'a> {
    plan: &'a Plan<'a>,
    function: Function,
    variables: FxHashMap<Value, Var>,
    drafted: &'a Temporaries,
    temporaries: FxHashMap<Var, Var>,
    locations: FxHashMap<BlockId, LocationId>,
    location_names: FxHashMap<String, usize>,
    stop: Option<LocationId>,
    loops: FxHashMap<BlockId, LoopId>,
    assumptions: BTreeMap<Assumption, AssumptionId>,
    wraps: bool,
}

pub fn function(
    plan: &Plan<'_>,
    drafts: Vec<Vec<Draft>>,
    possible_inputs: &[Atom],
    drafted: &Temporaries,
    contained: Option<&[bool]>,
) -> (Function, Landmarks) {
    let body = &plan.body;
    let mut function = Function::new(&body.name);
    (function.file, function.position, function.unsupported) =
        (body.file.clone(), body.position, body.unsupported.clone());
    (function.is_inlined, function.reallocations) = (body.is_inlined, body.reallocations.clone());
    let mut claims = BTreeMap::<Assumption, Assumption>::new();
    let assumed = drafts.iter().flatten().flat_map(|draft| &draft.assumed).map(|pair| &pair.0);
    let mut at_entry = BTreeSet::new();
    for assumption in assumed.chain(body.hidden.iter().map(|hidden| &hidden.0.assumption)) {
        claims.entry(assumption.claim()).or_insert_with(|| assumption.clone()).lines.extend(&assumption.lines);
        at_entry.extend(assumption.lines.is_empty().then(|| assumption.claim()));
    }
    // The function's own line stands for its entry beside other lines, and for each of the entries of a recursion.
    for (_, whole) in claims.iter_mut().filter(|claim| at_entry.contains(claim.0)) {
        let is_of_values = matches!(whole.topic, Topic::Progress | Topic::List | Topic::Wrapping);
        if !whole.lines.is_empty() || (body.is_recursive && is_of_values) {
            *whole = whole.clone().at(body.position.line);
        }
    }
    let assumptions = claims.into_iter().map(|(claim, whole)| (claim, function.add_assumption(whole))).collect();
    let mut emitter = Emitter {
        plan,
        function,
        variables: FxHashMap::default(),
        drafted,
        temporaries: FxHashMap::default(),
        locations: FxHashMap::default(),
        location_names: FxHashMap::default(),
        stop: None,
        loops: FxHashMap::default(),
        assumptions,
        wraps: drafts.iter().flatten().any(|draft| draft.wraps),
    };
    emitter.location(ENTRY);
    emitter.function.exit = Some(emitter.function.add_location("return"));
    emitter.add_variables();
    emitter.add_loops();
    for &block in plan.flow.order.iter().filter(|&&block| !drafts[block].is_empty()) {
        let source = emitter.location(block);
        drafts[block].iter().for_each(|draft| emitter.add_rule(source, draft));
    }
    emitter.add_hidden_calls();
    emitter.function.possible_inputs = emitter.atoms(possible_inputs.iter());
    emitter.list_outside_results();
    let landmarks = contained.map(|contained| landmarks::find(plan, &emitter.variables, &emitter.loops, contained));
    (emitter.function, landmarks.unwrap_or_default())
}

impl Emitter<'_> {
    fn location(&mut self, block: BlockId) -> LocationId {
        *self.locations.entry(block).or_insert_with(|| {
            let name = match self.plan.body.blocks[block].position.line {
                _ if block == ENTRY => "start".into(),
                0 => format!("block {block}"),
                line => format!("line {line}"),
            };
            let uses = self.location_names.entry(name.clone()).and_modify(|uses| *uses += 1).or_insert(1);
            self.function.add_location(if *uses == 1 { name } else { format!("{name} ({uses})") })
        })
    }

    fn add_variables(&mut self) {
        let plan = self.plan;
        let mut held_at = BTreeMap::<Value, Vec<BlockId>>::new();
        for (block, live) in plan.live.iter().enumerate() {
            live.iter().for_each(|&value| held_at.entry(value).or_default().push(block));
        }
        let inputs: Vec<Value> = plan.body.inputs.iter().map(|input| input.1).collect();
        inputs.iter().for_each(|&input| held_at.entry(input).or_default().push(ENTRY));
        // Inputs and counters are what bounds speak of, so they get the plain names.
        let counters = plan.flow.cycles.iter().flat_map(|cycle| &plan.body.blocks[cycle.head].head);
        let order: Vec<Value> = inputs.iter().chain(counters).chain(held_at.keys()).copied().collect();
        let mut by_name = FxHashMap::<String, Vec<(Var, FxHashSet<BlockId>)>>::default();
        for value in order {
            let Some(blocks) = held_at.remove(&value) else { continue };
            let name = wording::text(&plan.body, value);
            let candidates = by_name.entry(name.clone()).or_default();
            let free = candidates.iter().position(|(_, taken)| !blocks.iter().any(|block| taken.contains(block)));
            let index = free.unwrap_or(candidates.len());
            if free.is_none() {
                let variable = self.function.add_variable(&name);
                self.function.variables[variable.index()].name = match index {
                    0 => name,
                    1 => format!("another {name}"),
                    _ => format!("another {name} ({index})"),
                };
                candidates.push((variable, FxHashSet::default()));
            }
            candidates[index].1.extend(blocks);
            self.variables.insert(value, candidates[index].0);
        }
        self.function.inputs = inputs.iter().map(|input| self.variables[input]).collect();
        for (input, value) in &plan.body.inputs {
            self.function.variables[self.variables[value].index()].size.measure = match input {
                Input::Links(_, links) if links.is_total => Measure::TreeNodes,
                Input::Stream => Measure::InputLeft,
                Input::Links(..) => Measure::ListLength,
                Input::Cell(cell) if cell.access.content == Content::StringLength => Measure::StringLength,
                Input::Cell(_) => Measure::Cell,
                _ => Measure::Integer,
            };
        }
        for index in 0..plan.body.results.len() {
            let output = self.function.add_variable(if index == 0 {
                "the result".into()
            } else {
                format!("result {}", index + 1)
            });
            self.function.outputs.push(output);
        }
    }

    /// Loops are listed in the order of the source, those of inlined callees last.
    fn add_loops(&mut self) {
        let (body, flow) = (&self.plan.body, &self.plan.flow);
        let position = |cycle: usize| {
            let statement = flow.cycles[cycle].latches.iter().find_map(|&latch| body.blocks[latch].end.loop_position);
            let blocks = [&flow.cycles[cycle].head].into_iter().chain(&flow.cycles[cycle].latches);
            let mut places = statement.into_iter().chain(blocks.map(|&block| body.blocks[block].position));
            places.find(|place| place.line != 0).unwrap_or_default()
        };
        let callee = |cycle: usize| body.blocks[flow.cycles[cycle].head].inlined.as_deref();
        let mut own: Vec<usize> = (0..flow.cycles.len()).collect();
        own.sort_by_key(|&cycle| (callee(cycle).is_some(), position(cycle)));
        self.loops = own.iter().map(|&cycle| flow.cycles[cycle].head).zip((0..).map(LoopId::new)).collect();
        for cycle in own {
            let head = flow.cycles[cycle].head;
            let parent = flow.around(head).skip(1).find_map(|outer| self.loops.get(&flow.cycles[outer].head).copied());
            let names = self.plan.live[head].iter().map(|it| (self.variables[it], outdated::name_at(body, *it, head)));
            let names = names.filter(|(variable, name)| self.function.name_of(*variable) != name).collect();
            let head = self.location(head);
            let id = self.function.add_loop(position(cycle), head, parent);
            self.function.loops[id.index()].names = names;
            self.function.loops[id.index()].callee = callee(cycle).map(Into::into);
        }
    }

    fn stop(&mut self) -> LocationId {
        *self.stop.get_or_insert_with(|| self.function.add_location("end"))
    }

    /// A hidden call is a run of its own beside the others, so that it leaves their locations alone: a step of any cost,
    /// or a loop that goes on for as long as it likes.
    fn add_hidden_calls(&mut self) {
        let mut seen = FxHashSet::default();
        for (hidden, position, may_hang) in &self.plan.body.hidden {
            let (start, assumption) = (self.location(ENTRY), self.assumptions[&hidden.assumption.claim()]);
            if !seen.insert((assumption, may_hang)) {
                continue;
            }
            let work = Poly::var(self.function.add_temporary("running", Some(hidden.origin.clone())));
            let at = if *may_hang { self.function.add_location(&hidden.origin) } else { self.stop() };
            let mut rules = vec![Rule::new(start, Vec::new(), at, Update::new())];
            if *may_hang {
                rules.push(Rule::new(at, vec![Atom::positive(&work)], at, Update::new()));
            } else {
                (rules[0].cost, rules[0].costly_call) = (Bound::positive_part(&work), Some(*position));
            }
            rules[usize::from(*may_hang)].assumed.push((assumption, Atom::never()));
            rules.iter_mut().for_each(|rule| (rule.exact, rule.position) = (false, *position));
            self.function.rules.extend(rules);
        }
    }

    fn list_outside_results(&mut self) {
        let (body, drafted) = (&self.plan.body, &self.drafted.all);
        let results: FxHashMap<Value, Var> = (self.temporaries.iter())
            .filter(|(old, _)| matches!(drafted[old.index()].1, Role::Itself))
            .map(|(old, &new)| (drafted[old.index()].0, new))
            .filter(|&(value, _)| matches!(&body[value].op, Op::Unknown(unknown) if unknown.name.ends_with("()")))
            .collect();
        let values = self.plan.flow.order.iter().flat_map(|&block| &body.blocks[block].nodes);
        self.function.outside_results =
            values.filter_map(|value| Some((*results.get(value)?, body[*value].position))).collect();
    }

    fn variable(&mut self, drafted: Var) -> Var {
        if !drafted.is_temporary() {
            return self.variables[&Value(drafted.index() as u32)];
        }
        *self.temporaries.entry(drafted).or_insert_with(|| {
            let (body, (value, role)) = (&self.plan.body, self.drafted.all[drafted.index()]);
            let text = wording::text(body, value);
            let (computed, wrapped) = (format!("the computation of {text}"), format!("{text} wrapping around"));
            let (prefix, origin, source) = match (role, &body[value].op) {
                (Role::Itself, Op::Unknown(unknown)) => ("", unknown.origin.clone(), unknown.source),
                (Role::Itself, Op::Unchanged { writer, .. }) => ("new ", writer.to_string(), source_of_write(writer)),
                (Role::Itself, Op::Result(_)) => ("new ", "the result of the call".into(), Source::Other),
                (Role::Itself, Op::Bitwise(kind)) if *kind != Bitwise::And => {
                    ("common bits of ", computed, Source::Other)
                }
                (Role::Itself | Role::Simplified, _) => ("", computed, Source::Other),
                (Role::Wrapped(_), _) => ("wrapped ", wrapped, Source::Wrapped),
                (Role::Wraps(_), _) => ("wraps of ", wrapped, Source::Wrapped),
                (Role::Quotient, _) => ("quotient of ", computed, Source::Derived),
                (Role::HighBits, _) => ("high bits of ", computed, Source::Derived),
            };
            let variable = self.function.add_temporary(&text, Some(origin + &at_line(body[value].position)));
            let temporary = &mut self.function.temporaries[variable.index()];
            (temporary.name, temporary.source) = (format!("{prefix}{text}"), source);
            variable
        })
    }

    fn poly(&mut self, poly: &Poly) -> Poly {
        let renamed: BTreeMap<Var, Var> = poly.occurrences().map(|old| (old, self.variable(old))).collect();
        poly.rename(|old| renamed[&old])
    }

    /// Without those that always hold or that another one implies by its constant alone.
    fn atoms<'a>(&mut self, atoms: impl Iterator<Item = &'a Atom>) -> Vec<Atom> {
        let mut kept: Vec<Atom> = Vec::new();
        for atom in atoms.filter(|atom| atom.as_constant() != Some(true)) {
            let atom = Atom::non_negative(self.poly(atom.poly()));
            match kept.iter_mut().find(|other| (other.poly() - atom.poly()).as_constant().is_some()) {
                Some(other) if atom.poly().constant_term() < other.poly().constant_term() => *other = atom,
                Some(_) => {}
                None => kept.push(atom),
            }
        }
        kept
    }

    fn add_draw(&mut self, rule: &mut Rule, sample: Var, draw: &Draw) {
        let sample = self.variable(sample);
        match draw {
            Draw::From(distribution) => {
                rule.samples.push((sample, distribution.map_parameters(|poly| self.poly(poly))))
            }
            Draw::Coin(weights) => {
                let Target { location, update } = &rule.targets()[0];
                let targets = [1, 0].map(Poly::constant).map(|side| {
                    let value = |poly: &Poly| poly.substitute(|variable| (variable == sample).then_some(&side));
                    Target { location: *location, update: update.iter().map(|(it, poly)| (*it, value(poly))).collect() }
                });
                let weights = weights.iter().map(|weight| self.poly(weight)).collect();
                rule.successors = Successors::OneOf { targets: targets.into(), weights };
            }
        }
    }

    fn add_rule(&mut self, source: LocationId, draft: &Draft) {
        let target = match draft.destination {
            Destination::Block(block) => self.location(block),
            Destination::Return => self.function.exit.unwrap_or_default(),
            Destination::Stop => self.stop(),
        };
        let assigned: Vec<Var> =
            draft.update.iter().map(|(value, _)| self.variables[value]).chain(self.function.outputs.clone()).collect();
        let values = draft.update.iter().map(|(_, poly)| poly).chain(&draft.results);
        let mut update: Update = assigned.into_iter().zip(values.map(|poly| self.poly(poly))).collect();
        update.retain(|variable, poly| poly.as_var() != Some(*variable));
        let mut rule = Rule::new(source, self.atoms(draft.guard.iter()), target, update);
        let type_facts = if self.wraps { &draft.type_facts[..] } else { &[] };
        rule.limits = self.atoms(draft.limits.iter().chain(type_facts));
        for (assumption, atom) in &draft.assumed {
            rule.assumed.push((self.assumptions[&assumption.claim()], Atom::non_negative(self.poly(atom.poly()))));
        }
        let rounds = Bound::constant(i32::from(draft.is_back_edge));
        rule.cost = draft.costs.iter().fold(rounds, |sum, cost| sum.plus(&cost.map_polys(|poly| self.poly(poly))));
        if let Some((callee, arguments, used)) = &draft.call {
            let arguments = arguments.iter().map(|argument| self.poly(argument)).collect();
            let count = self.plan.signatures[*callee].results.len();
            let result = |index| match used.get(&index) {
                Some(&result) => self.variable(result),
                None => self.function.add_temporary("unused", None),
            };
            let results = (0..count).map(result).collect();
            rule.call = Some(Call { callee: FunctionId::new(*callee), arguments, results });
        }
        if let (true, Destination::Block(head)) = (draft.is_back_edge, draft.destination) {
            rule.back_edge = self.loops.get(&head).copied();
        }
        if let Some((sample, draw)) = &draft.draw {
            self.add_draw(&mut rule, *sample, draw);
        }
        (rule.exact, rule.position, rule.branch) = (!draft.is_inexact, draft.position, draft.branch);
        rule.exact_if = self.atoms(draft.exact_if.iter().filter(|_| !draft.is_inexact));
        rule.costly_call = draft.costly_call;
        self.function.rules.push(rule);
    }
}
