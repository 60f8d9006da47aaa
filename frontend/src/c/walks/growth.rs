//! Recognises the calls and stores that make a list, a string or an array longer and leave it the same data.

use std::collections::BTreeSet;

use super::terms::{Atom, DIRECT, Key, Term, base, is_pointer};
use super::values::Function;
use crate::c::ir::{BlockId, Op, Value};

/// A function that returns what one of its parameters points to, made longer.
#[derive(Clone, Copy)]
pub struct Lengthening {
    parameter: usize,
    /// Whether it links a node. Otherwise it reallocates.
    is_list: bool,
}

impl Function<'_> {
    pub fn lengthening(&self, returned: &Term) -> Option<Lengthening> {
        let body = self.body;
        let parameter =
            |term: &Term| term.roots().find_map(|it| if let Atom::Parameter(at) = it { Some(at) } else { None });
        let passed_on = |call: Value| {
            let (shorter, is_list) = self.shorter(call).filter(|_| returned.ways(Atom::Result(call)) == DIRECT)?;
            if let Op::Input(parameter) = body[shorter].op { Some(Lengthening { parameter, is_list }) } else { None }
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
            Some(Lengthening { parameter, is_list: true })
        };
        self.in_order().into_iter().find_map(|(_, value)| passed_on(value).or_else(|| linked(value)))
    }

    /// Whether two pointers are declared to point to the same type.
    fn is_alike(&self, one: Value, other: Value) -> bool {
        let pointee = |value: Value| self.project.environment.types.pointee(self.body[value].label.as_ref()?.ty?);
        pointee(one).is_some() && pointee(one) == pointee(other)
    }

    /// What a call makes longer, as in `list = append(list, item)`, and whether that is a list.
    pub fn shorter(&self, call: Value) -> Option<(Value, bool)> {
        let is_reallocation = self.library(call).is_some_and(|it| it.0.starts_with("realloc"));
        let own = is_reallocation.then_some(Lengthening { parameter: 0, is_list: false });
        let Lengthening { parameter, is_list } = own.or_else(|| self.callees(call).next()?.1.lengthens)?;
        Some((self.body.original(*self.body[call].args.get(1 + parameter)?), is_list))
    }

    /// Whether a store puts back the block that it has taken from the same cell and reallocated.
    pub fn puts_back(&self, store: Value) -> bool {
        let (body, args) = (self.body, &self.body[store].args);
        let is_old = |old: Value| match (&body[old].op, self.key(store)) {
            (Op::Load(_), None) => body.original(body[old].args[0]) == body.original(args[0]),
            (Op::Load(_), key) => self.key(old) == key,
            _ => false,
        };
        self.shorter(body.original(args[1])).is_some_and(|(old, is_list)| !is_list && is_old(old))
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
                    pending.push(self.shorter(value).filter(|it| it.1 == link.is_some()).map(|it| it.0).or(pushed)?);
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
        let measures = |call: Value| {
            let is_measure =
                |summary: &super::Summary| summary.only_reads && summary.walks.iter().any(|it| it.is_to_end());
            matches!(body[call].op, Op::Invoke)
                && !is_pointer(body, call)
                && body[call].args[1..]
                    .iter()
                    .any(|&it| self.term(it).roots().any(|root| self.term(base(body, address)).ways(root) != 0))
                && (self.library(call).is_some_and(|it| it.0 == "strlen")
                    || self.callees(call).any(|it| is_measure(it.1)))
        };
        term.atoms().any(|atom| match atom {
            (Atom::Round(cycle), DIRECT) => !flow.contains(cycle, block) && only_reads(cycle),
            (Atom::Result(call), DIRECT) => measures(call),
            _ => false,
        })
    }
}
