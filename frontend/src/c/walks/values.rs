//! Gives each value of a function its term, and each phi of a loop its gait.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::terms::{Atom, DIRECT, Key, LOADED, OPAQUE, SCALED, Source, Term, base, is_pointer, small_array_index};
use super::{Project, Summary};
use crate::c::calls;
use crate::c::ir::flow::{self, Flow};
use crate::c::ir::{Access, Arithmetic, BlockId, Body, Op, Value};
use crate::c::library::table::{Model, Outcome};

/// A phi is not followed round its loop through more values than this.
const LONGEST_ROUND: usize = 64;

/// How the rounds of a loop move one of its phis.
#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Gait {
    /// By constants.
    Steps,
    /// By a variable that the loop does not change.
    Strides,
    /// By other amounts.
    Leaps,
    /// Along this link.
    Follows(Key),
    Other,
}

pub struct Function<'a> {
    pub id: usize,
    pub body: &'a Body,
    pub flow: Flow,
    pub project: &'a Project<'a>,
    pub homes: Vec<Option<BlockId>>,
    pub gaits: FxHashMap<Value, Gait>,
    dominators: Vec<Option<BlockId>>,
    terms: Vec<Term>,
    /// The stores so far to each kind of cell.
    stores: FxHashMap<Key, Vec<Value>>,
}

impl<'a> Function<'a> {
    pub fn new(id: usize, project: &'a Project<'a>) -> Self {
        let body = &project.functions[id];
        let mut function = Function {
            id,
            body,
            flow: Flow::new(body),
            project,
            homes: vec![None; body.nodes.len()],
            gaits: FxHashMap::default(),
            dominators: flow::dominators(body),
            terms: vec![Term::default(); body.nodes.len()],
            stores: FxHashMap::default(),
        };
        body.placed().for_each(|(block, value)| function.homes[value.index()] = Some(block));
        for (block, value) in function.in_order() {
            function.terms[value.index()] = function.computed(block, value);
        }
        function
    }

    pub fn in_order(&self) -> Vec<(BlockId, Value)> {
        let nodes = |&id: &BlockId| {
            self.body.blocks[id].head.iter().chain(&self.body.blocks[id].nodes).map(move |&it| (id, it))
        };
        self.flow.order.iter().flat_map(nodes).collect()
    }

    pub fn term(&self, value: Value) -> &Term {
        &self.terms[value.index()]
    }

    pub fn key(&self, access: Value) -> Option<Key> {
        let (Op::Load(kind) | Op::Store(kind)) = self.body[access].op else { return None };
        Key::of(self.body, self.body[access].args[0], kind, &self.project.environment.tags)
    }

    /// A block, and those that dominate it.
    pub fn above(&self, block: BlockId) -> impl Iterator<Item = BlockId> + '_ {
        std::iter::successors(Some(block), |&block| self.dominators[block])
    }

    pub fn dominates(&self, earlier: BlockId, later: BlockId) -> bool {
        self.above(later).any(|block| block == earlier)
    }

    /// Whether no round passes both blocks.
    pub fn are_exclusive(&self, one: BlockId, other: BlockId) -> bool {
        let [first, last] = if self.flow.rank(one) < self.flow.rank(other) { [one, other] } else { [other, one] };
        let (mut pending, mut seen) = (vec![first], BTreeSet::from([first]));
        while let Some(block) = pending.pop() {
            let onward =
                self.body.blocks[block].end.successors.iter().filter(|&&next| !self.flow.is_back_edge(block, next));
            pending.extend(onward.filter(|&&next| seen.insert(next)));
        }
        !seen.contains(&last)
    }

    pub fn is_within(&self, cycle: usize, value: Value) -> bool {
        self.homes[self.body.original(value).index()].is_some_and(|home| self.flow.contains(cycle, home))
    }

    pub fn callees(&self, call: Value) -> impl Iterator<Item = (usize, &'a Summary)> + use<'a> {
        let project = self.project;
        project.callees[self.id].get(&call).into_iter().flatten().map(|&callee| (callee, &project.summaries[callee]))
    }

    /// The name of the library's function that a call is of, and its model.
    pub fn library(&self, call: Value) -> Option<(&'a str, &'static Model)> {
        let (node, environment) = (&self.body[call], self.project.environment);
        let Op::Function(symbol) = self.body[self.body.original(*node.args.first()?)].op else { return None };
        let symbol = Some(&environment.functions[symbol])
            .filter(|it| it.definition.is_none() && matches!(node.op, Op::Invoke))?;
        Some((&symbol.name, calls::model(symbol, self.body, &node.args[1..], node.ty, environment)?))
    }

    /// What the phi of a loop's head is when the loop is entered, or when it goes round.
    pub fn incoming(&self, phi: Value, is_round: bool) -> impl Iterator<Item = Value> + '_ {
        let (head, node) = (self.homes[phi.index()].unwrap_or(0), &self.body[phi]);
        let blocks = if let Op::Phi(blocks) = &node.op { &blocks[..] } else { &[] };
        blocks.iter().zip(&node.args).filter(move |it| self.flow.is_back_edge(*it.0, head) == is_round).map(|it| *it.1)
    }

    pub fn either(&self, values: impl Iterator<Item = Value>) -> Term {
        let mut terms = values.filter(|&value| self.body.as_constant(value).is_none()).map(|value| self.term(value));
        let first = terms.next().cloned().unwrap_or_default();
        terms.fold(first, |all, term| {
            let source = if all.source == term.source { all.source } else { Source::Other };
            let mut all = all.and(term);
            all.source = source;
            all
        })
    }

    /// A term of a callee's summary, at a call.
    pub fn at_call(&self, inner: &Term, call: Value) -> Term {
        let (arguments, mut term) = (&self.body[call].args[1..], Term::default());
        for (atom, ways) in inner.atoms() {
            match atom {
                Atom::Parameter(index) if let Some(&argument) = arguments.get(index) => {
                    term.absorb(self.term(argument), ways);
                    // What the callee reads from a local is what was stored there.
                    if let (Op::Allocate { .. }, LOADED..) = (&self.body[self.body.original(argument)].op, ways) {
                        let key = Key::Local(self.body.original(argument));
                        if inner.keys().next().is_none() {
                            term.add(Atom::Content(key), DIRECT);
                        }
                        self.stored(key).for_each(|value| term.absorb(self.term(value), ways));
                    }
                }
                Atom::Parameter(_) => {}
                Atom::Fresh => self.renew(&mut term, Atom::Object(call), call),
                Atom::Unknown => self.renew(&mut term, atom, call),
                _ => term.add(atom, ways),
            }
        }
        term.source = match inner.source {
            Source::Parameter(index) => arguments.get(index).map_or(Source::Other, |&it| self.term(it).source),
            source => source,
        };
        term
    }

    pub fn stores_to(&self, key: Key) -> impl Iterator<Item = Value> + '_ {
        self.stores.get(&key).into_iter().flatten().copied()
    }

    fn stored(&self, key: Key) -> impl Iterator<Item = Value> + '_ {
        self.stores_to(key).map(|store| self.body[store].args[1])
    }

    /// Adds something that is another each time that a node is reached.
    fn renew(&self, term: &mut Term, atom: Atom, node: Value) {
        term.add(atom, DIRECT);
        self.homes[node.index()]
            .into_iter()
            .flat_map(|home| self.flow.around(home))
            .for_each(|it| term.add(Atom::Round(it), OPAQUE));
    }

    fn computed(&mut self, block: BlockId, value: Value) -> Term {
        let (body, mut term) = (self.body, Term::default());
        let args = &body[value].args;
        match body[value].op {
            Op::Input(index) => {
                term = Term::of(Atom::Parameter(index));
                term.source = Source::Parameter(index);
            }
            Op::Global(index) if !self.project.environment.globals[index].constant => {
                term = Term::of(Atom::Global(index))
            }
            Op::Allocate { .. } => self.renew(&mut term, Atom::Object(value), value),
            Op::Phi(_) if let Some(cycle) = self.flow.headed_by(block) => return self.carried(cycle, value),
            Op::Phi(_) => term = self.either(args.iter().copied()),
            Op::Select => term = self.either(args[1..].iter().copied()),
            Op::Load(access) => return self.loaded(block, value, access),
            Op::Store(_) => self.key(value).into_iter().for_each(|key| self.stores.entry(key).or_default().push(value)),
            Op::Invoke => return self.returned(value),
            Op::LoadVolatile(_) => self.renew(&mut term, Atom::Unknown, value),
            Op::Arithmetic { kind: Arithmetic::Multiply | Arithmetic::ShiftLeft, .. }
                if args.iter().all(|&arg| body.as_constant(arg).is_none()) =>
            {
                args.iter().for_each(|&arg| term.absorb(self.term(arg), SCALED))
            }
            Op::Compare(_) => args.iter().for_each(|&arg| term.absorb(self.term(arg), DIRECT)),
            _ => {
                term = args.first().map(|&first| self.term(first).clone()).unwrap_or_default();
                args.iter().skip(1).for_each(|&arg| term.absorb(self.term(arg), DIRECT));
            }
        }
        term
    }

    /// Whether an access is of a whole element of a small array.
    pub fn is_bucket(&self, address: Value, access: Access) -> bool {
        small_array_index(self.body, address).is_some() && access.tag.is_none_or(|tag| !tag.is_field())
    }

    fn loaded(&self, block: BlockId, load: Value, access: Access) -> Term {
        let (body, key, mut term) = (self.body, self.key(load), Term::default());
        let address = body.original(body[load].args[0]);
        let is_same_cell = |&&store: &&Value| {
            let home = self.homes[store.index()].unwrap_or(0);
            let is_near = self.flow.innermost[home] == self.flow.innermost[block] && self.dominates(home, block);
            matches!(key, Some(Key::Member(..))) && base(body, body[store].args[0]) == base(body, address) && is_near
        };
        let last = key.and_then(|key| self.stores.get(&key)?.last()).filter(is_same_cell).map(|&it| body[it].args[1]);
        if let Some(stored) = last.filter(|&stored| body.as_constant(stored).is_none()) {
            return self.term(stored).clone();
        }
        let is_bucket = is_pointer(body, load) && self.is_bucket(address, access);
        term.absorb(self.term(if is_bucket { body[address].args[0] } else { address }), LOADED);
        if let Some(key) = key {
            term.add(Atom::Content(key), DIRECT);
            self.stored(key).filter(|_| matches!(key, Key::Local(_))).for_each(|it| term.absorb(self.term(it), DIRECT));
        }
        term.source = if is_bucket { Source::Bucket } else { key.map_or(Source::Other, Source::Cell) };
        term
    }

    fn returned(&self, call: Value) -> Term {
        let (arguments, mut term) = (&self.body[call].args[1..], Term::default());
        let mut callees = self.callees(call).peekable();
        match self.library(call).map(|library| &library.1.outcome) {
            Some(Outcome::Allocation { .. }) => self.renew(&mut term, Atom::Object(call), call),
            Some(Outcome::First | Outcome::FirstOrNull | Outcome::Found(_) | Outcome::Within(_) | Outcome::At(_)) => {
                term = self.term(arguments[0]).clone()
            }
            Some(Outcome::Exactly(_) | Outcome::Class | Outcome::Absolute) => arguments
                .iter()
                .for_each(|&it| term.absorb(self.term(it), if is_pointer(self.body, it) { LOADED } else { DIRECT })),
            _ if callees.peek().is_none() => {
                arguments.iter().for_each(|&argument| term.absorb(self.term(argument), OPAQUE));
                self.renew(
                    &mut term,
                    if is_pointer(self.body, call) { Atom::Object(call) } else { Atom::Unknown },
                    call,
                );
            }
            _ => callees.for_each(|(_, summary)| term = self.at_call(&summary.returned, call).and(&term)),
        }
        term.add(Atom::Result(call), DIRECT);
        term
    }

    fn carried(&mut self, cycle: usize, phi: Value) -> Term {
        let (gait, mut term) = (self.gait(cycle, phi), self.either(self.incoming(phi, false)));
        self.gaits.insert(phi, gait);
        let ways = match gait {
            Gait::Steps | Gait::Leaps => DIRECT,
            Gait::Strides => SCALED,
            Gait::Follows(_) => {
                term.absorb(&term.clone(), LOADED);
                LOADED
            }
            Gait::Other => OPAQUE,
        };
        term.add(Atom::Round(cycle), ways);
        term.add(Atom::Result(phi), DIRECT);
        term.source = if let Gait::Follows(_) = gait { Source::Cursor(cycle) } else { Source::Other };
        term
    }

    /// The node that a value is a link of, and that link. A function may do nothing but return it.
    pub fn link(&self, value: Value) -> Option<(Value, Key)> {
        let args = &self.body[value].args;
        match self.body[value].op {
            Op::Load(_) => Some((base(self.body, args[0]), self.key(value)?)),
            Op::Invoke => {
                let returned = &self.callees(value).next()?.1.returned;
                let (Source::Cell(link), Some(Atom::Parameter(index))) = (returned.source, returned.roots().next())
                else {
                    return None;
                };
                (returned.keys().count() == 1).then_some((*args.get(1 + index)?, link))
            }
            // As in `at = &(*at)->next`.
            Op::Offset { constant, ref strides, .. } if strides.is_empty() => {
                let node = self.body.original(args[0]);
                let is_pointee = matches!(self.body[node].op, Op::Load(_)) && self.key(node).is_none();
                is_pointee.then(|| (self.body.original(self.body[node].args[0]), Key::Member(None, constant)))
            }
            _ => None,
        }
        .filter(|found| is_pointer(self.body, value) && matches!(found.1, Key::Member(..)))
    }

    fn gait(&self, cycle: usize, phi: Value) -> Gait {
        let (body, mut gait) = (self.body, None);
        let (mut pending, mut seen) = (Vec::from_iter(self.incoming(phi, true)), BTreeSet::from([phi]));
        while let Some(value) = pending.pop().map(|value| body.original(value)) {
            let args = &body[value].args;
            let (earlier, own) = match body[value].op {
                _ if !seen.insert(value) => continue,
                Op::Constant(_) if is_pointer(body, value) => continue,
                _ if seen.len() > LONGEST_ROUND || !self.is_within(cycle, value) => return Gait::Other,
                Op::Phi(_) => (&args[..], None),
                Op::Select => (&args[1..], None),
                Op::Extend(_) | Op::Truncate => (&args[..], None),
                Op::Offset { .. } | Op::Arithmetic { kind: Arithmetic::Add | Arithmetic::Subtract, .. }
                    if self.link(value).is_none() =>
                {
                    let is_fixed = |&amount: &Value| match body[amount].op {
                        Op::Extend(_) | Op::Load(_) => !self.is_within(cycle, base(body, body[amount].args[0])),
                        _ => !self.is_within(cycle, amount),
                    };
                    let amounts = || args[1..].iter().filter(|&&amount| body.as_constant(amount).is_none());
                    let variable = if amounts().all(is_fixed) { Gait::Strides } else { Gait::Leaps };
                    (&args[..1], Some(if amounts().next().is_none() { Gait::Steps } else { variable }))
                }
                _ => {
                    let Some((node, link)) = self.link(value) else { return Gait::Other };
                    pending.push(node);
                    (&args[..0], Some(Gait::Follows(link)))
                }
            };
            pending.extend(earlier);
            gait = match (gait, own) {
                (None, own) | (own, None) => own,
                // Some way down a tree is no walk of it.
                (Some(Gait::Follows(one)), Some(Gait::Follows(other))) if one != other => return Gait::Other,
                (Some(Gait::Follows(_)), _) => gait,
                (_, Some(Gait::Follows(_))) => own,
                _ => Some(if gait == own { own.unwrap_or(Gait::Leaps) } else { Gait::Leaps }),
            };
        }
        gait.unwrap_or(Gait::Other)
    }
}
