//! Recognises the calls and stores that make a list, a string or an array longer and leave it the same data.

use std::collections::BTreeSet;

use super::Summary;
use super::find::Walk;
use super::terms::{Atom, DIRECT, Key, Term, base, is_pointer};
use super::values::Function;
use crate::c::ir::{BlockId, Op, Value};

/// A function that returns what one of its parameters points to, made longer.
#[derive(Clone, Copy)]
pub struct Lengthening {
    parameter: usize,
    means: Means,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Means {
    Links,
    /// It reallocates, for a length that it has just measured.
    Appends,
    /// It reallocates, perhaps for a buffer that is then written anew.
    MakesRoom,
}

impl Function<'_> {
    pub fn lengthening(&self, returned: &Term) -> Option<Lengthening> {
        let body = self.body;
        let parameter =
            |term: &Term| term.roots().find_map(|it| if let Atom::Parameter(at) = it { Some(at) } else { None });
        let passed_on = |call: Value| {
            let (shorter, means) = self.shorter(call).filter(|_| returned.ways(Atom::Result(call)) == DIRECT)?;
            if let Op::Input(parameter) = body[shorter].op { Some(Lengthening { parameter, means }) } else { None }
        };
        let is_returned = |root: Atom| returned.ways(root) == DIRECT;
        let linked = |store: Value| {
            let Key::Member(..) = self.key(store).filter(|_| matches!(body[store].op, Op::Store(_)))? else {
                return None;
            };
            let [owner, node] = [0, 1].map(|at| body.original(body[store].args[at]));
            (is_pointer(body, node) && body.as_constant(node).is_none()).then_some(())?;
            // In place of an empty list it returns the node.
            let appended = parameter(self.term(owner)).filter(|&list| {
                is_returned(Atom::Parameter(list))
                    && returned.roots().any(|it| it != Atom::Parameter(list) && is_returned(it))
            });
            let is_head = self.term(owner).roots().any(is_returned) && self.is_alike(base(body, owner), node);
            let parameter = appended.or(if let (Op::Input(rest), true) = (&body[node].op, is_head) {
                Some(*rest)
            } else {
                None
            })?;
            Some(Lengthening { parameter, means: Means::Links })
        };
        self.in_order().into_iter().find_map(|(_, value)| passed_on(value).or_else(|| linked(value)))
    }

    /// Whether two pointers are declared to point to the same type.
    fn is_alike(&self, one: Value, other: Value) -> bool {
        let pointee = |value: Value| self.project.environment.types.pointee(self.body[value].label.as_ref()?.ty?);
        pointee(one).is_some() && pointee(one) == pointee(other)
    }

    /// What a call makes longer, as in `list = append(list, item)`, and how.
    pub fn shorter(&self, call: Value) -> Option<(Value, Means)> {
        let is_reallocation = self.library(call).is_some_and(|it| it.0.starts_with("realloc"));
        let own = is_reallocation.then_some(Lengthening { parameter: 0, means: Means::MakesRoom });
        let Lengthening { parameter, means } = own.or_else(|| self.callees(call).next()?.1.lengthens)?;
        let (arguments, shorter) =
            (&self.body[call].args, self.body.original(*self.body[call].args.get(1 + parameter)?));
        let is_measured = means == Means::MakesRoom && arguments.iter().any(|&it| self.has_length_of(it, shorter));
        Some((shorter, if is_measured { Means::Appends } else { means }))
    }

    /// How a block has been reallocated, if a store puts it back into the cell that it came from.
    pub fn puts_back(&self, store: Value) -> Option<Means> {
        let (body, args) = (self.body, &self.body[store].args);
        let is_old = |old: Value| match (&body[old].op, self.key(store)) {
            (Op::Load(_), None) => body.original(body[old].args[0]) == body.original(args[0]),
            (Op::Load(_), key) => self.key(old) == key,
            _ => false,
        };
        self.shorter(body.original(args[1])).filter(|it| it.1 != Means::Links && is_old(it.0)).map(|it| it.1)
    }

    /// The node by which a phi of a loop's head gets longer, if its rounds do nothing else to it.
    pub fn lengthened_by(&self, cycle: usize, phi: Value, link: Option<Key>) -> Option<Value> {
        let (body, mut growth) = (self.body, None);
        let (mut pending, mut seen) = (Vec::from_iter(self.incoming(phi, true)), BTreeSet::from([phi]));
        while let Some(value) = pending.pop().map(|it| body.original(it)) {
            let is_new = self.term(value).ways(Atom::Object(value)) == DIRECT;
            let links = link.into_iter().filter(|_| is_new).flat_map(|link| self.stores_to(link));
            let pushed = links.filter(|&it| base(body, body[it].args[0]) == value).last().map(|it| body[it].args[1]);
            match body[value].op {
                _ if !seen.insert(value) => {}
                _ if !self.is_within(cycle, value) => return None,
                Op::Phi(_) => pending.extend(&body[value].args),
                _ => {
                    let means = if link.is_some() { Means::Links } else { Means::Appends };
                    pending.push(self.shorter(value).filter(|it| it.1 == means).map(|it| it.0).or(pushed)?);
                    growth = Some(value);
                }
            }
        }
        growth
    }

    /// Whether an address lies where a search for the end of the same data has stopped.
    pub fn is_at_end(&self, block: BlockId, address: Value) -> bool {
        let (body, flow, term) = (self.body, &self.flow, self.term(address));
        let only_reads = |cycle| {
            let blocks = flow.order.iter().filter(|&&it| flow.contains(cycle, it));
            blocks.flat_map(|&it| &body.blocks[it].nodes).all(|&it| !matches!(body[it].op, Op::Store(_) | Op::Invoke))
        };
        let is_scanned =
            |it| matches!(it, (Atom::Round(cycle), DIRECT) if !flow.contains(cycle, block) && only_reads(cycle));
        term.atoms().any(is_scanned) || self.has_length_of(address, base(body, address))
    }

    /// Whether a value is a sum with the length that a call has found for a string or a vector.
    fn has_length_of(&self, value: Value, data: Value) -> bool {
        let body = self.body;
        let is_data = |&argument: &Value| {
            let (own, data) = (self.term(argument), self.term(data));
            own.cell() == data.cell() && own.roots().any(|root| data.ways(root) != 0)
        };
        let is_measure = |(_, summary): (_, &Summary)| summary.only_reads && summary.walks.iter().any(Walk::is_to_end);
        let measures = |call: Value| {
            matches!(body[call].op, Op::Invoke)
                && !is_pointer(body, call)
                && body[call].args[1..].iter().any(is_data)
                && (self.library(call).is_some_and(|it| it.0 == "strlen") || self.callees(call).any(is_measure))
        };
        self.term(value).atoms().any(|it| matches!(it, (Atom::Result(call), DIRECT) if measures(call)))
    }
}
