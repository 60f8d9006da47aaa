//! What ends a loop: a place that it comes to, or something that it finds.

use super::terms::{Atom, DIRECT, Key, LOADED, OPAQUE, Source, Term, is_pointer};
use super::values::Function;
use crate::c::ir::{BlockId, Comparison, Op, Transfer, Value};

const DEEPEST_TEST: usize = 4;

#[derive(Clone, Copy)]
struct Test {
    value: Value,
    /// The truth of the value at which the loop ends.
    ends_if: bool,
    /// Whether it is in the body of a loop that has a condition too.
    is_break: bool,
    depth: usize,
}

impl Function<'_> {
    /// What the exits of a loop hold its position against, what they hold its data against, and whether a
    /// constant in the data ends it.
    pub fn endings(&self, cycle: usize) -> (Term, Term, bool) {
        let (body, round) = (self.body, Atom::Round(cycle));
        let moves = |value: &Value| self.term(*value).ways(round) != 0;
        let is_position = |value: &Value| {
            let term = self.term(*value);
            term.ways(round) & (LOADED | OPAQUE) == 0 && moves(value) || term.source == Source::Cursor(cycle)
        };
        let (mut extent, mut sought, mut pending) = (Term::default(), Term::default(), self.tests(cycle));
        let mut is_marked = false;
        while let Some(test) = pending.pop() {
            let value = body.original(test.value);
            let args = &body[value].args;
            let operands =
                |ends_if| args.iter().map(move |&value| Test { value, ends_if, depth: test.depth + 1, ..test });
            match body[value].op {
                _ if !self.is_within(cycle, value) || test.depth > DEEPEST_TEST => {}
                Op::Compare(_) if args.iter().any(is_position) && !(test.is_break && is_pointer(body, args[0])) => {
                    let limits = args.iter().filter(|it| !is_pointer(body, **it) || !moves(it));
                    limits.for_each(|&it| extent.absorb(self.term(it), DIRECT))
                }
                Op::Compare(comparison) => {
                    // A loop that goes on while its data are equal to something is no search.
                    let finds = comparison == if test.ends_if { Comparison::Equal } else { Comparison::Different };
                    if finds && args.iter().any(moves) {
                        is_marked |= args.iter().any(|&it| body.as_constant(it).is_some());
                        args.iter().filter(|it| !moves(it)).for_each(|&it| sought.absorb(self.term(it), DIRECT));
                    }
                    pending.extend(operands(test.ends_if != (comparison == Comparison::Equal)));
                }
                Op::Invoke if args.iter().any(moves) && self.callees(value).all(|it| it.1.only_reads) => {
                    // What holds the function is a visitor's context.
                    let is_context =
                        |&it: &Value| self.term(it).roots().any(|root| self.term(args[0]).ways(root) & LOADED != 0);
                    args[1..]
                        .iter()
                        .filter(|it| !moves(it) && !is_context(it))
                        .for_each(|&it| sought.absorb(self.term(it), DIRECT | LOADED))
                }
                Op::Phi(_) | Op::Extend(_) => pending.extend(operands(test.ends_if)),
                Op::Bitwise(_) => pending.extend(operands(!test.ends_if)),
                _ => {}
            }
        }
        (extent, sought, is_marked)
    }

    /// Whether a loop may go on to the end of its list, and not only past some nodes of one kind.
    pub fn may_end_at_null(&self, cycle: usize, link: Key) -> bool {
        let body = self.body;
        let is_node = |value: Value| [Source::Cursor(cycle), Source::Cell(link)].contains(&self.term(value).source);
        let mut pending = Vec::from_iter(self.tests(cycle).into_iter().map(|test| (test.value, 0)));
        while let Some((test, depth)) = pending.pop() {
            let node = &body[body.original(test)];
            match node.op {
                Op::Compare(_) if is_node(node.args[0]) && body.as_constant(node.args[1]).is_some() => return true,
                Op::Phi(_) | Op::Bitwise(_) if depth < DEEPEST_TEST => {
                    pending.extend(node.args.iter().map(|&it| (it, depth + 1)))
                }
                _ => {}
            }
        }
        false
    }

    fn tests(&self, cycle: usize) -> Vec<Test> {
        let (body, flow) = (self.body, &self.flow);
        let is_own_exit = |block: BlockId| flow.innermost[block] == Some(cycle) && flow.is_exit(body, block);
        // A flag's phi, as after `&&`, is decided by the branches before it.
        let is_flag = |block: BlockId| {
            is_own_exit(block) && !body.blocks[block].head.is_empty() && flow.headed_by(block).is_none()
        };
        let head = flow.cycles[cycle].head;
        let test = |&block: &BlockId| {
            let end = Some(&body.blocks[block].end).filter(|end| matches!(end.transfer, Transfer::Branch))?;
            let out = end.successors.iter().position(|&next| !flow.contains(cycle, next));
            let way = out.or_else(|| end.successors.iter().position(|&next| is_flag(next)))?;
            let is_break = out.is_some() && block != head && !is_flag(block) && is_own_exit(head);
            Some(Test { value: end.args[0], ends_if: way == 0, is_break, depth: 0 })
        };
        flow.order.iter().filter(|&&block| flow.innermost[block] == Some(cycle)).filter_map(test).collect()
    }
}
