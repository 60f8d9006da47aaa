//! Finds the walks of one function: its own loops, and its calls of the library and of functions that walk.

use loopbound_core::Position;

use super::changes::Change;
use super::terms::{Atom, DIRECT, Key, LOADED, SCALED, SMALL, Source, Term, base, is_pointer, small_array_index};
use super::values::{Function, Gait};
use super::{Place, Way};
use crate::c::ir::{BlockId, Op, Value};

/// Of one loop, no more arrays are looked at.
const MOST_STREAMS: usize = 4;
const DEEPEST_CALL: usize = 6;

#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Shape {
    List(Key),
    /// A recursion along this link, and perhaps others.
    Tree(Key),
    /// If it `is_transposed`, its elements are a variable apart.
    Array {
        is_transposed: bool,
    },
    /// To its end. If it `is_needless`, the call has no use for what lies beyond a token.
    Text {
        is_needless: bool,
    },
    /// The library copies to it.
    Output,
    Shift,
    Sort,
    Reallocation,
}

#[derive(Clone)]
pub struct Walk {
    pub shape: Shape,
    /// Where it starts.
    pub head: Term,
    /// What else than the data tells where it ends.
    pub extent: Term,
    /// What it compares the data with, if it ends once that is found.
    pub sought: Term,
    /// Whether a constant in the data ends it.
    pub is_marked: bool,
    /// Where it copies the data to.
    pub copy: Term,
    /// Whether it cannot pass the same again, because it takes that apart or moves its own start.
    pub is_destructive: bool,
    /// What is walked, as a value of the function that does it.
    pub data: Value,
    /// Whether it is anything else than the way from a node that the caller chose to the end of its list.
    pub is_anchored: bool,
    /// Whether the result of the loop or the call is where it has ended.
    pub is_returned: bool,
    /// The calls that lead to it, the outermost first, and then its own place.
    pub trail: Vec<Place>,
    pub way: Way,
}

/// A walk at its place in the function at hand.
pub struct Visit {
    pub walk: Walk,
    pub block: BlockId,
    /// The innermost loop around all of it.
    pub around: Option<usize>,
    /// What its result is made of.
    pub result: Atom,
}

impl Walk {
    /// Whether nothing but a mark in an array or a string ends it.
    pub fn is_to_end(&self) -> bool {
        let is_own = matches!(self.shape, Shape::Array { .. }) && self.is_marked;
        matches!(self.shape, Shape::Text { .. })
            || (is_own && self.extent.keys().next().is_none() && self.sought.is_empty())
    }

    /// As a caller can know it.
    pub fn exported(&self, is_returned: bool) -> Walk {
        let is_returned = is_returned && self.is_returned;
        let is_anchored = match (self.shape, self.head.source) {
            (Shape::List(link), Source::Cell(key)) => !key.is_beside(link),
            (_, source) => matches!(source, Source::Other | Source::Bucket),
        };
        Walk { is_anchored: is_anchored || self.is_anchored, is_returned, ..self.map(Term::exported) }
    }

    pub fn map(&self, change: impl Fn(&Term) -> Term) -> Walk {
        let [head, extent, sought, copy] = [&self.head, &self.extent, &self.sought, &self.copy].map(change);
        Walk { head, extent, sought, copy, ..self.clone() }
    }
}

impl Function<'_> {
    pub fn loop_place(&self, cycle: usize) -> Position {
        let (cycle, blocks) = (&self.flow.cycles[cycle], &self.body.blocks);
        cycle.latches.iter().find_map(|&latch| blocks[latch].end.loop_position).unwrap_or(blocks[cycle.head].position)
    }

    /// Whether the project's own runs keep its rounds below some number.
    pub fn is_capped(&self, cycle: usize) -> bool {
        let numbers = &self.project.context.functions[self.id];
        numbers.loop_at(self.loop_place(cycle)).is_some_and(|it| it.rounds.is_some())
            || self.counts_to_few(cycle)
            || self.is_logarithmic(cycle)
    }

    pub fn walk(&self, shape: Shape, head: Term, data: Value, place: Position, way: Way) -> Walk {
        let (extent, sought, copy) = Default::default();
        let trail = vec![(self.id, place)];
        Walk {
            shape,
            head,
            extent,
            sought,
            copy,
            is_marked: false,
            is_destructive: false,
            data,
            is_anchored: false,
            is_returned: true,
            trail,
            way,
        }
    }

    pub fn visits(&self) -> Vec<Visit> {
        let (nodes, mut visits) = (self.in_order(), Vec::new());
        let mut inside = vec![Vec::new(); self.flow.cycles.len()];
        nodes
            .iter()
            .for_each(|&(block, value)| self.flow.around(block).for_each(|cycle| inside[cycle].push((block, value))));
        for (cycle, nodes) in
            inside.iter().enumerate().filter(|it| !self.is_capped(it.0) && !self.descends_by_index(it.0))
        {
            let (block, around) = (self.flow.cycles[cycle].head, self.flow.cycles[cycle].parent);
            visits.extend(self.loop_walks(cycle, nodes).into_iter().map(|walk| Visit {
                walk,
                block,
                around,
                result: Atom::Round(cycle),
            }));
        }
        let context = &self.project.context.functions[self.id];
        for (block, call) in nodes.into_iter().filter(|it| matches!(self.body[it.1].op, Op::Invoke)) {
            let place = self.body[call].position;
            let inner =
                self.callees(call).flat_map(|callee| &callee.1.walks).filter(|walk| walk.trail.len() <= DEEPEST_CALL);
            let inner = inner.map(|walk| Walk {
                trail: [&[(self.id, place)], &walk.trail[..]].concat(),
                ..walk.map(|it| self.at_call(it, call))
            });
            let own = self.library_walks(call).unwrap_or_default();
            let is_capped = |walk: &Walk| {
                let is_small = |root| match root {
                    Atom::Object(local) => matches!(self.body[local].op, Op::Allocate { bytes: Some(..=SMALL), .. }),
                    _ => false,
                };
                match walk.shape {
                    Shape::List(_) | Shape::Array { .. } => context.cost_at(place).is_some(),
                    Shape::Text { .. } => {
                        walk.head.roots().any(|root| is_small(root) && walk.head.ways(root) == DIRECT)
                    }
                    _ => false,
                }
            };
            let walks = inner.chain(own).filter(|walk| !is_capped(walk));
            visits.extend(walks.map(|walk| Visit {
                walk,
                block,
                around: self.flow.innermost[block],
                result: Atom::Result(call),
            }));
        }
        visits
    }

    /// The addresses that a node accesses. A small function may do that for it.
    pub fn addresses(&self, value: Value) -> Vec<Term> {
        match self.body[value].op {
            Op::Load(_) | Op::Store(_) => vec![self.term(self.body[value].args[0]).clone()],
            Op::CopyMemory { .. } => self.body[value].args.iter().map(|&arg| self.term(arg).clone()).collect(),
            Op::Invoke => {
                self.callees(value).flat_map(|it| &it.1.addresses).map(|it| self.at_call(it, value)).collect()
            }
            _ => Vec::new(),
        }
    }

    /// Whether a loop steps through a small array.
    pub fn is_in_table(&self, cycle: usize) -> bool {
        let (body, flow) = (self.body, &self.flow);
        let own = flow.order.iter().filter(|&&block| flow.innermost[block] == Some(cycle));
        let accesses = own.flat_map(|&block| &body.blocks[block].nodes).map(|&it| &body[it]);
        let mut addresses = accesses.filter(|it| matches!(it.op, Op::Load(_) | Op::Store(_))).map(|it| it.args[0]);
        let is_counter = |index: Value| {
            self.gaits.get(&self.plain(index)) == Some(&Gait::Steps)
                && self.term(index).ways(Atom::Round(cycle)) == DIRECT
        };
        addresses.any(|address| small_array_index(body, address).is_some_and(is_counter))
    }

    /// Whether each round goes to the child that an index picks, as in a trie or a B-tree. Such a tree is shallow.
    pub fn descends_by_index(&self, cycle: usize) -> bool {
        let body = self.body;
        let is_child = |phi: Value, next: Value| {
            let (Op::Load(_), &[address]) = (&body[next].op, &body[next].args[..]) else { return false };
            let index = small_array_index(body, address);
            base(body, address) == phi && index.is_some_and(|index| self.is_within(cycle, index))
        };
        let descends = |&phi: &Value| self.incoming(phi, true).all(|next| is_child(phi, body.original(next)));
        body.blocks[self.flow.cycles[cycle].head].head.iter().any(descends)
    }

    fn loop_walks(&self, cycle: usize, nodes: &[(BlockId, Value)]) -> Vec<Walk> {
        let (body, round, place) = (self.body, Atom::Round(cycle), self.loop_place(cycle));
        let phis = &body.blocks[self.flow.cycles[cycle].head].head;
        let is_outer =
            |atom| !matches!(atom, Atom::Round(inner) if self.flow.contains(cycle, self.flow.cycles[inner].head));
        let mut walks = Vec::new();
        for &phi in phis {
            if let Gait::Follows(link) = self.gaits[&phi] {
                let start = self.incoming(phi, false).next().unwrap_or(phi);
                let relinks = |value: Value| matches!(body[value].op, Op::Store(_)) && self.key(value) == Some(link);
                let removes = |call: Value| {
                    let mut changes = self.callees(call).flat_map(|callee| callee.1.changes.keys());
                    let index = body[call].args.iter().skip(1).position(|&it| body.original(it) == phi);
                    index.is_some_and(|index| {
                        self.frees(call) || changes.any(|it| *it == (Atom::Parameter(index), Change::Cuts(link)))
                    })
                };
                let head = self.either(self.incoming(phi, false));
                // Who takes the link before handing on the node expects the node to go.
                let is_link =
                    |value: Value| matches!(body[value].op, Op::Load(_)) && self.link(value) == Some((phi, link));
                let is_unseen =
                    |value: Value| matches!(body[value].op, Op::Invoke) && self.callees(value).next().is_none();
                let mut later = nodes.iter().map(|it| it.1).skip_while(|&it| !is_link(it));
                let hands_on = later.any(|it| {
                    is_unseen(it)
                        && self.library(it).is_none()
                        && body[it].args.iter().any(|&it| body.original(it) == phi)
                });
                let resumes = |store: Value| {
                    let stored = self.term(body[store].args[1]);
                    stored.ways(round) != 0 && !matches!(stored.source, Source::Cell(_))
                };
                let resumes = matches!(head.source, Source::Cell(key) if self.stores_to(key).any(resumes));
                let is_destructive = hands_on || resumes || nodes.iter().any(|it| relinks(it.1) || removes(it.1));
                let is_anchored = !self.may_end_at_null(cycle, link);
                walks.push(Walk {
                    is_destructive,
                    is_anchored,
                    ..self.walk(Shape::List(link), head, body.original(start), place, Way::Loop)
                });
            }
        }
        let steps = walks.is_empty() && phis.iter().any(|phi| matches!(self.gaits[phi], Gait::Steps | Gait::Strides));
        let latches = &self.flow.cycles[cycle].latches;
        let steps = steps && !self.is_in_table(cycle);
        for &(block, value) in nodes.iter().filter(|_| steps) {
            for address in self.addresses(value).into_iter().filter(|it| matches!(it.ways(round), DIRECT | SCALED)) {
                let head = address.only(is_outer);
                let is_table = head.roots().all(|root| matches!(root, Atom::Global(_)) && head.ways(root) == DIRECT);
                let is_new = !is_table && walks.len() < MOST_STREAMS && walks.iter().all(|walk| walk.head != head);
                let is_read = matches!(body[value].op, Op::Load(_)) && walks.is_empty();
                if is_new && (is_read || latches.iter().all(|&latch| self.dominates(block, latch))) {
                    let data = body[value]
                        .args
                        .iter()
                        .find(|&&arg| is_pointer(body, arg) && !matches!(body[arg].op, Op::Function(_)));
                    let data = base(body, *data.unwrap_or(&value));
                    let data = self.incoming(data, false).next().filter(|_| phis.contains(&data)).unwrap_or(data);
                    let shape = Shape::Array { is_transposed: address.ways(round) == SCALED };
                    walks.push(self.walk(shape, head, base(body, data), place, Way::Loop));
                }
            }
        }
        let (extent, sought, is_marked) = self.endings(cycle);
        let (extent, sought) = (extent.only(is_outer), sought.only(is_outer));
        walks
            .into_iter()
            .map(|walk| Walk { extent: extent.clone(), sought: sought.clone(), is_marked, ..walk })
            .collect()
    }

    /// A recursion that passes on a link of a parameter walks a tree.
    pub fn tree_walks(&self) -> Vec<Walk> {
        let mut walks = Vec::new();
        for call in self.own_calls() {
            for (&argument, (index, input)) in self.body[call].args[1..].iter().zip(self.body.inputs.iter().enumerate())
            {
                let term = self.term(argument);
                if let (Source::Cell(link @ Key::Member(..)), LOADED) = (term.source, term.ways(Atom::Parameter(index)))
                {
                    walks.push(self.walk(
                        Shape::Tree(link),
                        self.term(input.1).clone(),
                        input.1,
                        self.body[call].position,
                        Way::Recursion,
                    ));
                }
            }
        }
        walks
    }

    /// Its calls of itself.
    pub fn own_calls(&self) -> impl Iterator<Item = Value> + '_ {
        self.project.callees[self.id].iter().filter(|call| call.1[..] == [self.id]).map(|call| *call.0)
    }
}
