//! What a function does to the heads, links and counts of containers.

use super::growth::Means;
use super::terms::{Atom, DIRECT, Key, LOADED, Source, Term, base, is_pointer};
use super::values::{Function, Gait};
use super::{Place, Summary};
use crate::c::ir::{Arithmetic, BlockId, Comparison, Op, Type, Value};
use crate::c::library::table::{Kind, Role};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Debug)]
pub enum Change {
    /// A count or a position rises, or a list gets another node at its head or its end.
    Grows(Key),
    Shrinks(Key),
    /// A pointer goes on along the second link.
    Advances(Key, Key),
    /// It gets a value that has nothing to do with the old one.
    Replaces(Key),
    /// What a pointer points to, if that is no member, gets a value.
    Sets,
    /// A pointer becomes null.
    Cuts(Key),
    /// A link, unless it was one of the others.
    Links(Key),
    /// An element of a small array gets a pointer.
    Files,
    /// A string or a vector gets longer at its end. With the cell that points to it.
    Appends(Option<Key>),
    /// The library writes a buffer anew.
    Refills(Option<Key>),
}

pub struct Write {
    pub block: BlockId,
    pub change: Change,
    /// The object that has the cell.
    pub owner: Term,
    pub place: Place,
    /// The number of calls that lead to it.
    pub depth: usize,
}

impl Function<'_> {
    pub fn writes(&self) -> Vec<Write> {
        let mut writes = Vec::new();
        for (block, value) in self.in_order() {
            let (node, here) = (&self.body[value], ((self.id, self.body[value].position), 0));
            let mut add = |change, owner, (place, depth)| writes.push(Write { block, change, owner, place, depth });
            let is_node = |stored: Value| is_pointer(self.body, stored) && self.body.as_constant(stored).is_none();
            if let Some(means) = matches!(node.op, Op::Store(_)).then(|| self.puts_back(value)).flatten() {
                if means == Means::Appends {
                    let cell = self.key(value).filter(|key| !matches!(key, Key::Local(_)));
                    add(Change::Appends(cell), self.term(node.args[0]).clone(), here);
                }
            } else if matches!(node.op, Op::Store(access) if self.is_bucket(node.args[0], access) && is_node(node.args[1]))
            {
                add(Change::Files, self.term(node.args[0]).clone(), here);
            } else if let (Op::Store(_), Some(key)) = (&node.op, self.key(value)) {
                let change = self.change(key, value);
                add(change, self.term(node.args[0]).clone(), here);
                if self.empties_string(value) {
                    add(Change::Refills(self.term(node.args[0]).cell()), self.term(node.args[0]).clone(), here);
                }
                if change == Change::Replaces(key) && is_node(node.args[1]) {
                    add(Change::Links(key), self.term(node.args[0]).clone(), here);
                }
            } else if let Op::Store(_) = node.op {
                let is_new = is_node(node.args[1]) && !matches!(self.term(node.args[1]).source, Source::Cell(_));
                let change = match self.gaits.get(&self.body.original(node.args[0])) {
                    Some(&Gait::Follows(link)) if is_new => Change::Links(link),
                    _ if self.empties_string(value) => Change::Refills(self.term(node.args[0]).cell()),
                    _ if self.body.as_constant(node.args[1]).is_none() && self.is_at_end(block, node.args[0]) => {
                        Change::Appends(self.term(node.args[0]).cell())
                    }
                    _ => Change::Sets,
                };
                add(change, self.term(node.args[0]).clone(), here);
            } else if let Op::Overwrite { .. } | Op::CopyMemory { .. } = node.op {
                // The initialiser of a local. A struct that is stored elsewhere is more often one element.
                if let Op::Allocate { .. } = self.body[self.body.original(node.args[0])].op {
                    add(Change::Refills(self.term(node.args[0]).cell()), self.term(node.args[0]).clone(), here);
                }
            } else if let Some((_, model)) = self.library(value) {
                let parameters = model.parameters.iter().flatten().zip(&node.args[1..]);
                for (_, &buffer) in parameters.filter(|it| matches!(it.0, Kind::Pointer { role: Role::Writes(_), .. }))
                {
                    let is_behind = model.takes.is_some()
                        && matches!(&self.body[self.body.original(buffer)].op, Op::Offset { strides, .. } if strides[..] == [1]);
                    let is_end = model.appends || is_behind || self.is_at_end(block, buffer);
                    add(Change::Sets, self.term(buffer).clone(), here);
                    let change = if is_end { Change::Appends } else { Change::Refills }(self.term(buffer).cell());
                    add(change, self.term(buffer).clone(), here);
                }
            } else if let Op::Invoke = node.op {
                for (&(root, change), &(place, depth)) in self.callees(value).flat_map(|callee| &callee.1.changes) {
                    let mut owner = Term::of(root);
                    owner.add(root, if change == Change::Sets { DIRECT } else { LOADED });
                    let change = match change {
                        Change::Appends(None) => Change::Appends(self.at_call(&Term::of(root), value).cell()),
                        Change::Refills(None) => Change::Refills(self.at_call(&Term::of(root), value).cell()),
                        change => change,
                    };
                    add(change, self.at_call(&owner, value), (place, depth + 1));
                }
                // The callee may set a local whose address it gets.
                let is_set = |&(index, &argument): &(usize, &Value)| {
                    let sets = |callee: &Summary| callee.changes.contains_key(&(Atom::Parameter(index), Change::Sets));
                    matches!(self.body[base(self.body, argument)].op, Op::Allocate { .. })
                        && self.callees(value).all(|it| sets(it.1))
                };
                for (_, &local) in node.args[1..].iter().enumerate().filter(is_set) {
                    add(Change::Replaces(Key::Local(base(self.body, local))), self.term(local).clone(), here);
                }
            }
        }
        writes
    }

    /// As `text[0] = 0` does.
    fn empties_string(&self, store: Value) -> bool {
        let (body, args) = (self.body, &self.body[store].args);
        let is_start = match body[body.original(args[0])].op {
            Op::Offset { constant, ref strides, .. } => constant == 0 && strides.is_empty(),
            _ => true,
        };
        let is_still = self.term(args[0]).atoms().all(|it| !matches!(it.0, Atom::Result(_)));
        is_start
            && is_still
            && body[args[1]].ty == Type::Int(8)
            && body.as_constant(args[1]).is_some_and(|it| it.is_zero())
    }

    fn change(&self, key: Key, store: Value) -> Change {
        let (body, stored) = (self.body, self.body.original(self.body[store].args[1]));
        let is_old = |value: Value| matches!(body[value].op, Op::Load(_)) && self.key(value) == Some(key);
        let plain = |mut value: Value| loop {
            value = body.original(value);
            match body[value].op {
                Op::Extend(_) | Op::Truncate => value = body[value].args[0],
                _ => break value,
            }
        };
        let (top, term) = (plain(stored), self.term(stored));
        let is_from_old = |value: &Value| is_old(plain(*value)) || self.term(*value).ways(Atom::Content(key)) == DIRECT;
        match (&body[top].op, &body[top].args[..]) {
            (&Op::Arithmetic { kind: kind @ (Arithmetic::Add | Arithmetic::Subtract), .. }, [left, right])
                if is_from_old(left) || (kind == Arithmetic::Add && is_from_old(right)) =>
            {
                let is_negative = body.as_constant(*right).is_some_and(|amount| amount.is_negative());
                if is_negative == (kind == Arithmetic::Add) { Change::Shrinks(key) } else { Change::Grows(key) }
            }
            (Op::Offset { .. }, [earlier, ..]) if is_from_old(earlier) => Change::Grows(key),
            _ if !is_pointer(body, stored) => Change::Replaces(key),
            _ if self.shorter(stored).is_some_and(|it| it.1 == Means::Links && is_old(it.0)) => Change::Grows(key),
            _ if body.as_constant(stored).is_some() => Change::Cuts(key),
            _ if let (Source::Cell(link), 1..) = (term.source, term.ways(Atom::Content(key))) => {
                Change::Advances(key, link)
            }
            _ if let Source::Cell(link) = term.source
                && link != key
                && self.is_tested_for(key, stored) =>
            {
                Change::Advances(key, link)
            }
            _ if self.takes_in(key, stored) => Change::Grows(key),
            _ => Change::Replaces(key),
        }
    }

    /// Whether the node that a link is read from is compared with the head, as before it is taken out.
    fn is_tested_for(&self, head: Key, link: Value) -> bool {
        let body = self.body;
        let Some(node) = body[link].args.first().map(|&address| base(body, address)) else { return false };
        let mut comparisons = body.placed().map(|it| &body[it.1]).filter(|it| matches!(it.op, Op::Compare(_)));
        comparisons.any(|it| {
            it.args.iter().any(|&side| body.original(side) == node)
                && it.args.iter().any(|&side| self.term(side).source == Source::Cell(head))
        })
    }

    /// Whether a node that becomes the head leads on to the old one, or is the first of a list that is found empty.
    fn takes_in(&self, head: Key, node: Value) -> bool {
        let body = self.body;
        let is_old = |value: Value| self.term(value).source == Source::Cell(head);
        let stores = || body.placed().map(|it| it.1).filter(|&it| matches!(body[it].op, Op::Store(_)));
        let pushes = stores().any(|it| base(body, body[it].args[0]) == node && is_old(body[it].args[1]));
        let is_behind = |store: Value| self.term(body[store].args[0]).ways(Atom::Content(head)) != 0;
        let hands_on = |call: Value| {
            let args = &body[call].args;
            matches!(body[call].op, Op::Invoke)
                && args.iter().any(|&it| body.original(it) == node)
                && args.iter().any(|&it| self.term(it).ways(Atom::Content(head)) != 0)
        };
        pushes
            || stores().any(|it| body.original(body[it].args[1]) == node && is_behind(it))
            || body.placed().any(|it| hands_on(it.1))
    }

    /// The blocks that run only after a test which they then make fail: of a cell that is still zero, or of a count that
    /// their call sets anew. An initialisation, a cache and a garbage collector are of that kind.
    pub fn seldom(&self, writes: &[Write]) -> Vec<bool> {
        let (body, mut firsts) = (self.body, Vec::new());
        for &first in &self.flow.order {
            let [test] = self.flow.predecessors[first][..] else { continue };
            let end = &body.blocks[test].end;
            let Some(condition) = end.args.first().map(|&it| &body[body.original(it)]) else { continue };
            let Op::Compare(comparison) = condition.op else { continue };
            let is_set = |write: &Write| {
                let is_tested = |key| condition.args.iter().any(|&side| self.term(side).source == Source::Cell(key));
                matches!(write.change, Change::Replaces(key) if is_tested(key))
            };
            let is_zero = body.as_constant(condition.args[1]).is_some_and(|it| it.is_zero())
                && comparison == if end.successors[0] == first { Comparison::Equal } else { Comparison::Different };
            let is_threshold = !matches!(comparison, Comparison::Equal | Comparison::Different);
            let is_inside = |write: &Write| {
                is_zero && self.dominates(first, write.block) || is_threshold && write.block == first && write.depth > 0
            };
            if !self.flow.is_exit(body, test) && writes.iter().any(|write| is_set(write) && is_inside(write)) {
                firsts.push(first);
            }
        }
        (0..body.blocks.len()).map(|block| firsts.iter().any(|&first| self.dominates(first, block))).collect()
    }

    /// Whether a node is a call that gives memory back. An allocator that can be replaced is called through a pointer.
    pub fn frees(&self, call: Value) -> bool {
        let node = &self.body[call];
        match self.library(call) {
            _ if !matches!(node.op, Op::Invoke) => false,
            Some(library) => library.0 == "free",
            None if self.callees(call).next().is_none() => node.args.len() == 2 && node.ty == Type::Other,
            None => self.callees(call).any(|callee| callee.1.frees),
        }
    }
}
