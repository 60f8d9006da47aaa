//! Decides whether the rounds of a loop, or the levels of a recursion, make a walk pass the same data again.

use super::changes::{Change, Write};
use super::find::{Shape, Visit, Walk};
use super::terms::{Atom, DIRECT, Key, LOADED, OPAQUE, SCALED, Source, Term};
use super::values::{Function, Gait};
use super::{Cause, Place, Way};
use crate::c::ir::{Arithmetic, Op, Value};

/// A write behind more calls than this is seldom what the loop is for.
const DEEPEST_GROWTH: usize = 5;
const DEEPEST_UPDATE: usize = 6;

pub enum Verdict {
    /// Each round has data of its own.
    Fresh,
    /// Each round goes on where the last has stopped, so that they make one walk.
    Continues,
    /// It starts elsewhere each time, and nothing more is known.
    Moves,
    /// It starts at the same place, but nothing says that both factors are large.
    Same,
    /// With the write that makes the data grow.
    Repeats(Cause, Option<Place>),
    /// Each round climbs from its own node, if the link leads up a tree. With the cell that the node came from.
    MayClimb(Key, Option<Key>),
}

/// One loop around a walk.
pub struct Driver<'a> {
    pub function: &'a Function<'a>,
    pub cycle: usize,
    /// Those within it.
    pub writes: Vec<&'a Write>,
}

impl Driver<'_> {
    fn ways(&self, term: &Term) -> u8 {
        term.ways(Atom::Round(self.cycle))
    }

    /// The changes that may be to what a term is reached from.
    fn changes<'t>(&'t self, term: &'t Term) -> impl Iterator<Item = &'t Write> + 't {
        self.writes.iter().copied().filter(|write| write.owner.roots().any(|root| term.ways(root) & !OPAQUE != 0))
    }

    fn find(&self, term: &Term, change: impl Fn(Key) -> Change) -> Option<Place> {
        self.changes(term).find(|write| term.keys().any(|key| write.change == change(key))).map(|write| write.place)
    }

    /// Whether a term is read from a cell that the loop sets, other than by going on along this link.
    fn is_reset(&self, term: &Term, link: Option<Key>) -> bool {
        // Where nodes come and go, the first one changes too.
        let is_edited =
            |key| link.is_some_and(|link| self.changes(term).any(|it| it.change == Change::Advances(key, link)));
        let resets = |write: &Write| match write.change {
            Change::Replaces(key) if term.source == Source::Cell(key) && is_edited(key) => false,
            Change::Replaces(key) | Change::Cuts(key) => {
                term.ways(Atom::Content(key)) != 0 && (Some(key) != link || term.source != Source::Cell(key))
            }
            Change::Advances(key, along) => term.ways(Atom::Content(key)) != 0 && Some(along) != link,
            _ => false,
        };
        self.changes(term).any(resets)
    }

    fn is_counted(&self, term: &Term) -> bool {
        self.find(term, Change::Grows).or(self.find(term, Change::Shrinks)).is_some()
    }

    fn varies(&self, term: &Term) -> bool {
        let is_local =
            |(atom, ways)| matches!(atom, Atom::Object(_)) && ways == DIRECT && term.ways(atom) & DIRECT != 0;
        let is_refilled =
            self.changes(term).any(|it| matches!(it.change, Change::Refills(_)) || it.owner.atoms().any(is_local));
        self.ways(term) != 0 || self.is_reset(term, None) || self.is_counted(term) || is_refilled
    }

    /// The phis of its head, each with its gait and what the next round makes of it.
    fn phis(&self) -> impl Iterator<Item = (Value, Gait, Term)> + '_ {
        let function = self.function;
        let phis = function.body.blocks[function.flow.cycles[self.cycle].head].head.iter();
        phis.map(|&phi| (phi, function.gaits[&phi], function.either(function.incoming(phi, true))))
    }

    pub fn verdict(&self, visit: &Visit) -> Verdict {
        let walk = &visit.walk;
        let link = if let Shape::List(link) | Shape::Tree(link) = walk.shape { Some(link) } else { None };
        let is_whole = !walk.is_destructive && (link.is_some() || walk.is_to_end());
        if walk.shape == Shape::Shift && self.shifts_one_string(walk) {
            return Verdict::Repeats(Cause::Shifted, None);
        } else if let Some(place) = is_whole.then(|| self.lengthening(visit, link)).flatten() {
            return Verdict::Repeats(Cause::Grown, Some(place));
        }
        let is_sliding = link.is_none() && self.is_counted(&walk.head);
        if self.ways(&walk.head) == 0
            && !self.is_reset(&walk.head, link)
            && !is_sliding
            && walk.head.ways(Atom::Unknown) == 0
        {
            return if walk.is_destructive || walk.head.roots().next().is_none() {
                Verdict::Moves
            } else {
                self.of_same_start(visit)
            };
        }
        let is_carried = |(phi, _, next): (_, Gait, Term)| {
            let is_new = |it| matches!(it, Atom::Object(call) if self.function.is_within(self.cycle, call));
            let is_copy = walk.copy.roots().any(|it| is_new(it) && next.ways(it) == DIRECT);
            let is_printed = matches!(&walk.way, Way::Library(name) if name.contains("asprintf"))
                && walk.copy.roots().any(|it| next.ways(it) == LOADED);
            walk.head.ways(Atom::Result(phi)) == DIRECT && (is_printed || (is_copy && self.ways(&next) & OPAQUE != 0))
        };
        let rises = |write: &Write| matches!(write.change, Change::Grows(key) if walk.head.ways(Atom::Content(key)) & DIRECT != 0);
        let is_appended = (1..LOADED).contains(&self.ways(&walk.head)) || self.changes(&walk.head).any(rises);
        let is_larger = self.ways(&walk.extent) == DIRECT || self.find(&walk.extent, Change::Grows).is_some();
        match walk.shape {
            Shape::List(link) => self.of_list(visit, link),
            Shape::Tree(_) => Verdict::Moves,
            Shape::Array { .. } | Shape::Text { is_needless: false } if self.skips(visit) => Verdict::Continues,
            Shape::Output if is_appended => Verdict::Fresh,
            Shape::Reallocation if is_larger && self.is_kept(visit) => Verdict::Repeats(Cause::Reallocated, None),
            Shape::Reallocation => Verdict::Moves,
            _ if self.ways(&walk.head) & OPAQUE != 0 && self.phis().any(is_carried) => {
                Verdict::Repeats(Cause::Copied, None)
            }
            Shape::Text { is_needless: true }
                if self.ways(&walk.head) <= DIRECT && !self.is_reset(&walk.head, None) =>
            {
                let is_refilled = self.changes(&walk.head).any(|write| matches!(write.change, Change::Refills(_)));
                if is_refilled { Verdict::Moves } else { Verdict::Repeats(Cause::Rest, None) }
            }
            Shape::Array { is_transposed: true } if self.ways(&walk.head) != 0 && self.ways(&walk.head) < OPAQUE => {
                Verdict::Fresh
            }
            _ if self.ways(&walk.head) & (SCALED | LOADED) != 0 && self.ways(&walk.head) & OPAQUE == 0 => {
                Verdict::Fresh
            }
            _ => Verdict::Moves,
        }
    }

    /// Whether the rest of a string is moved, and it is the same string in each round.
    fn shifts_one_string(&self, walk: &Walk) -> bool {
        let is_strlen = |call| self.function.library(call).is_some_and(|it| it.0 == "strlen");
        let is_length = |it| matches!(it, (Atom::Result(call), _) if is_strlen(call));
        let is_rewritten =
            |write: &Write| matches!(write.change, Change::Refills(_)) && Some(&write.place) != walk.trail.last();
        walk.extent.atoms().any(is_length)
            && self.ways(&walk.head) <= DIRECT
            && !self.is_reset(&walk.head, None)
            && !self.changes(&walk.head).any(is_rewritten)
    }

    /// The place at which the list or the string that a walk starts from gets longer, if it is in a variable of the loop that
    /// changes in no other way, or in a cell that only a branch without the walk empties.
    fn lengthening(&self, visit: &Visit, link: Option<Key>) -> Option<Place> {
        let (function, body, head) = (self.function, self.function.body, &visit.walk.head);
        if let Source::Cell(key) = head.source {
            let is_apart = |write: &Write| write.depth == 0 && function.are_exclusive(write.block, visit.block);
            let mut others = self.changes(head).filter(|it| matches!(it.change, Change::Cuts(own) | Change::Replaces(own) | Change::Advances(own, _) if own == key));
            let is_emptied_apart = others.next().is_some_and(is_apart) && others.all(is_apart);
            let grows = self.changes(head).find(|it| it.change == Change::Grows(key) && !is_apart(it));
            return grows.filter(|_| is_emptied_apart && link.is_some() && self.ways(head) == 0).map(|it| it.place);
        }
        let is_head = |phi: &Value| {
            head.ways(Atom::Result(*phi)) == DIRECT
                && head.keys().all(|key| function.term(*phi).ways(Atom::Content(key)) != 0)
        };
        let growth = function.lengthened_by(self.cycle, self.phis().map(|it| it.0).find(is_head)?, link)?;
        Some((function.id, body[growth].position))
    }

    /// Whether each round goes on behind what a call has scanned, as a tokenizer does. The library's own scans of a
    /// whole string count only if that length is what is skipped.
    fn skips(&self, visit: &Visit) -> bool {
        let walk = &visit.walk;
        let is_cursor = |phi| walk.head.ways(Atom::Result(phi)) == DIRECT;
        let adds = |phi| self.function.incoming(phi, true).all(|next| self.adds_result(next, visit, DEEPEST_UPDATE));
        (walk.way == Way::Loop || walk.is_returned) && self.phis().any(|(phi, ..)| is_cursor(phi) && adds(phi))
    }

    /// Whether a value has the result of a walk added on every path that comes from the walk.
    fn adds_result(&self, value: Value, visit: &Visit, depth: usize) -> bool {
        let (function, value) = (self.function, self.function.body.original(value));
        let node = &function.body[value];
        let adds = |&earlier: &Value| self.adds_result(earlier, visit, depth - 1);
        match &node.op {
            _ if visit.result == Atom::Result(value) => true,
            _ if depth == 0 || !function.is_within(self.cycle, value) => false,
            Op::Phi(_) if function.gaits.contains_key(&value) => false,
            Op::Phi(blocks) => {
                let mut after =
                    blocks.iter().zip(&node.args).filter(|it| function.dominates(visit.block, *it.0)).peekable();
                after.peek().is_some() && after.all(|it| adds(it.1))
            }
            Op::Offset { .. } | Op::Extend(_) | Op::Truncate | Op::Arithmetic { kind: Arithmetic::Add, .. } => {
                node.args.iter().any(adds)
            }
            _ => false,
        }
    }

    /// Whether a reallocated buffer is the same one in each round.
    fn is_kept(&self, visit: &Visit) -> bool {
        let head = &visit.walk.head;
        self.ways(head) == 0
            || self.phis().any(|(_, _, next)| next.ways(visit.result) != 0 && self.ways(head) == OPAQUE)
    }

    fn of_list(&self, visit: &Visit, link: Key) -> Verdict {
        let walk = &visit.walk;
        let is_next_start =
            |(phi, _, next): (_, _, Term)| next.ways(visit.result) != 0 && walk.head.ways(Atom::Result(phi)) != 0;
        let goes_on = walk.is_returned && self.phis().any(is_next_start);
        if walk.is_destructive || walk.is_anchored || goes_on || self.varies(&walk.extent) {
            return Verdict::Moves;
        }
        let is_in_chain = [Source::Cursor(self.cycle), Source::Cell(link)].contains(&walk.head.source);
        let is_alongside = self.phis().any(|(phi, _, next)| {
            let is_same_type = matches!(next.source, Source::Cell(own) if own.is_beside(link))
                || matches!(self.function.gaits[&phi], Gait::Follows(own) if own.is_beside(link));
            is_same_type
                && walk.head.ways(Atom::Result(phi)) != 0
                && walk
                    .head
                    .keys()
                    .filter(|&key| self.function.term(phi).ways(Atom::Content(key)) == 0)
                    .all(|key| key == link)
        });
        match walk.head.source {
            _ if is_in_chain && is_alongside => {
                let is_cut = self.changes(&walk.head).any(|write| write.change == Change::Cuts(link));
                if is_cut { Verdict::Moves } else { Verdict::Repeats(Cause::Overlap, None) }
            }
            Source::Cell(key) if key != link && key.is_beside(link) && self.ways(&walk.head) != 0 => Verdict::Fresh,
            Source::Cell(key) if key != link && key.is_beside(link) => Verdict::Moves,
            Source::Other | Source::Bucket => Verdict::Moves,
            Source::Cell(key) => Verdict::MayClimb(link, Some(key)),
            _ => Verdict::MayClimb(link, None),
        }
    }

    fn of_same_start(&self, visit: &Visit) -> Verdict {
        let walk = &visit.walk;
        let (head, extent) = (&walk.head, &walk.extent);
        let own = |change: Change| {
            self.changes(head)
                .find(|write| write.change == change && write.depth <= DEEPEST_GROWTH)
                .map(|write| write.place)
        };
        let (grows, shrinks) = (self.find(extent, Change::Grows), self.find(extent, Change::Shrinks));
        let is_unknown = self.ways(extent) > DIRECT || extent.ways(Atom::Unknown) != 0;
        if (is_unknown && walk.shape != Shape::Shift) || self.is_reset(extent, None) {
            return Verdict::Moves;
        }
        let is_lookup = !walk.sought.is_empty() && self.varies(&walk.sought);
        let is_longer = self.ways(extent) == DIRECT
            && self.phis().any(|(phi, gait, _)| gait == Gait::Steps && extent.ways(Atom::Result(phi)) != 0);
        let appended = own(Change::Appends(head.cell()));
        let is_scan = matches!(walk.shape, Shape::Array { .. })
            && (walk.is_to_end() || (walk.way != Way::Loop && extent.is_empty()));
        let repeats = match walk.shape {
            _ if is_scan && own(Change::Refills(head.cell())).is_none() && appended.is_some() => {
                Some((Cause::Grown, appended))
            }
            Shape::List(_) | Shape::Array { .. }
                if extent.is_empty() && walk.sought.is_empty() && self.is_tested(visit) =>
            {
                Some((Cause::Measured, None))
            }
            Shape::List(link) => {
                let pushed = match head.source {
                    Source::Cell(key) => own(Change::Grows(key)),
                    Source::Bucket => own(Change::Files),
                    _ => None,
                };
                match pushed.or(own(Change::Links(link))).or(own(Change::Grows(link))) {
                    Some(place) => Some((Cause::Grown, Some(place))),
                    None if head.source == Source::Bucket => return Verdict::Moves,
                    None if is_longer || grows.is_some() => Some((Cause::Prefix, grows)),
                    None => is_lookup.then_some((Cause::Lookup, None)),
                }
            }
            Shape::Array { .. } if walk.way != Way::Loop || own(Change::Refills(head.cell())).is_some() => None,
            Shape::Array { .. } if grows.is_some() => Some((Cause::Grown, grows)).filter(|_| shrinks.is_none()),
            Shape::Array { .. } if is_longer => Some((Cause::Prefix, None)),
            Shape::Array { .. } => is_lookup.then_some((Cause::Lookup, None)),
            Shape::Text { .. } if own(Change::Refills(head.cell())).is_some() => return Verdict::Moves,
            Shape::Text { .. } if appended.is_some() => Some((Cause::Grown, appended)),
            Shape::Text { .. } => self.is_tested(visit).then_some((Cause::Measured, None)),
            // A buffer that is both filled and drained may well stay short.
            Shape::Shift => Some((Cause::Shifted, grows.or(shrinks))).filter(|_| grows.is_some() != shrinks.is_some()),
            Shape::Sort => grows.map(|place| (Cause::Sorted, Some(place))),
            Shape::Reallocation => (grows.is_some() || is_longer).then_some((Cause::Reallocated, grows)),
            Shape::Tree(_) | Shape::Output => None,
        };
        repeats.map_or(Verdict::Same, |(cause, place)| Verdict::Repeats(cause, place))
    }

    /// Whether the loop's own condition is the length.
    fn is_tested(&self, visit: &Visit) -> bool {
        let function = self.function;
        let end = &function.body.blocks[visit.block].end;
        let is_test = function.flow.innermost[visit.block] == Some(self.cycle)
            && function.flow.is_exit(function.body, visit.block);
        is_test
            && visit.walk.trail.len() == 1 + usize::from(visit.walk.way == Way::Loop)
            && end
                .args
                .iter()
                .any(|&it| function.term(it).ways(visit.result) != 0 && self.ways(function.term(it)) == DIRECT)
    }
}

/// Whether each level of a recursion walks what the levels below it have walked or made.
pub fn of_recursion(function: &Function<'_>, visit: &Visit) -> Option<Cause> {
    let walk = &visit.walk;
    let mut calls = function.own_calls().filter(|&call| visit.result != Atom::Result(call));
    match walk.shape {
        Shape::Text { .. }
            if calls.any(|call| walk.head.ways(Atom::Result(call)) == DIRECT) && walk.head.keys().next().is_none() =>
        {
            Some(Cause::Copied)
        }
        Shape::Tree(link) | Shape::List(link)
            if !walk.is_destructive
                && !walk.is_anchored
                && function.own_calls().all(|call| visit.result != Atom::Result(call)) =>
        {
            let descends = |&(index, argument): &(usize, &Value)| {
                let passed = function.term(*argument);
                let is_from_here =
                    walk.head.source == Source::Parameter(index) || walk.head.source == Source::Cell(link);
                is_from_here
                    && passed.ways(visit.result) == 0
                    && passed.source == Source::Cell(link)
                    && passed.keys().count() == 1
                    && [passed, &walk.head].iter().all(|it| it.ways(Atom::Parameter(index)) != 0)
            };
            function
                .own_calls()
                .flat_map(|call| function.body[call].args[1..].iter().enumerate())
                .any(|it| descends(&it))
                .then_some(Cause::Levels)
        }
        _ => None,
    }
}
