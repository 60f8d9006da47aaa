//! Finds the data that a project walks again and again, and the nests that only pass over their data once.
//!
//! A product of two sizes is a fault if the footprint of one round overlaps that of the next. That test is from Olivo,
//! Dillig and Lin, "Static detection of asymptotic performance bugs in collection traversals" (PLDI 2015). It needs no
//! bound on either loop, which real parsers and containers seldom have. It proves nothing, and serves only the linter.

mod backtracking;
mod callbacks;
mod changes;
mod clamps;
mod endings;
mod find;
mod growth;
mod library;
mod terms;
mod values;
mod verdicts;

use std::collections::{BTreeMap, BTreeSet};

use loopbound_core::Position;
use petgraph::graph::{DiGraph, NodeIndex};
use serde::{Deserialize, Serialize};

use self::callbacks::Callbacks;
use self::changes::{Change, Write};
use self::find::{Shape, Visit, Walk};
pub use self::terms::SMALL;
use self::terms::{Atom, DIRECT, Key, OPAQUE, Source, Term};
use self::values::Function;
use self::verdicts::{Driver, Verdict};
use crate::c::execution::Numbers;
use crate::c::ir::{Body, Environment, Op, Transfer, Value, wording};

/// A summary keeps the walks that are nearest, and the first changes.
const MOST_WALKS: usize = 48;
const MOST_CHANGES: usize = 600;
/// A function without loops and with no more nodes than this may stand for an access.
const LARGEST_ACCESSOR: usize = 40;
/// A struct with this many links to its own kind is a node of a tree.
const TREE_LINKS: usize = 3;
/// A trail of no more places than this is short.
const NEAR: usize = 4;

/// A function's index, and a position in it.
pub type Place = (usize, Position);

/// Why a walk is long in each round. The surer come first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Debug, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Cause {
    /// The loop adds to what it walks.
    Grown,
    /// It copies all that it has built so far.
    Copied,
    /// It moves the rest of an array that it fills or drains.
    Shifted,
    Sorted,
    /// Its condition measures a string.
    Measured,
    /// The library measures all that is left of a string.
    Rest,
    /// It goes from the start up to where the loop has come.
    Prefix,
    /// It goes on from the loop's node through the same list.
    Overlap,
    /// Each level of a recursion walks all below it.
    Levels,
    /// Each level of a recursion makes the levels below it go over the same data several times.
    Revisited,
    /// It goes from each node up or down a tree.
    Climb,
    /// It searches the same data for another key each time.
    Lookup,
    Reallocated,
    /// Only the prover's bound says that both factors can be large.
    Restarted,
}

#[derive(Clone, PartialEq, Debug, Serialize, Deserialize)]
pub enum Way {
    Loop,
    Recursion,
    Library(String),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Repeat {
    /// The loop, or the call by which the function recurses.
    pub driver: Position,
    pub is_recursion: bool,
    pub is_of_list: bool,
    pub cause: Cause,
    /// In the names of the function that walks it.
    pub data: String,
    /// The calls that lead to the walk, and then its own place.
    pub trail: Vec<Place>,
    pub way: Way,
    pub growth: Option<Place>,
    /// Whether a nearer one of the same walk says all that it would.
    pub is_echo: bool,
}

/// What is known of the data in one function's nests.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Footprints {
    pub repeats: Vec<Repeat>,
    /// The trail of each walk, with the loops around it whose rounds all give it other data.
    pub fresh: Vec<(Vec<Position>, Vec<Position>)>,
    /// The loops that step through a small array, or down a tree by an index.
    pub small: Vec<Position>,
    /// The loops and calls that run only until they have made their own test fail, as the filling of a cache does.
    pub seldom: Vec<Position>,
    /// Whether all calls of it give it a short range, if there are any.
    pub is_clamped: Option<bool>,
}

#[derive(Default)]
struct Summary {
    walks: Vec<Walk>,
    returned: Term,
    /// Each with the number of calls that lead to it.
    changes: BTreeMap<(Atom, Change), (Place, usize)>,
    addresses: Vec<Term>,
    lengthens: Option<growth::Lengthening>,
    frees: bool,
    only_reads: bool,
}

struct Project<'a> {
    functions: &'a [Body],
    environment: &'a Environment,
    context: &'a Numbers,
    /// For each function, what each of its calls may run.
    callees: Vec<BTreeMap<Value, Vec<usize>>>,
    summaries: Vec<Summary>,
}

/// What all functions together show of the links of structs.
#[derive(Default)]
struct Links {
    /// Those that lead to a struct of the same type.
    inner: BTreeSet<Key>,
    /// Each link that some loop follows, with the cell that it starts from.
    starts: BTreeSet<(Key, Key)>,
    /// The repeats that stand only if their link leads up or down a tree.
    climbs: Vec<(usize, Repeat, Key, Option<Key>)>,
}

/// The bodies' locals must have been promoted, and their calls not resolved yet. `rare` has for each function the
/// calls and loops that only make room.
pub fn footprints(
    functions: &[Body],
    environment: &Environment,
    context: &Numbers,
    rare: &[&BTreeSet<Position>],
) -> Vec<Footprints> {
    let _span = tracing::info_span!("walks").entered();
    let callbacks = Callbacks::new(functions, environment);
    let calls = |(id, body): (usize, &Body)| {
        let calls = body.placed().map(|it| it.1).filter(|&value| matches!(body[value].op, Op::Invoke));
        calls.map(|call| (call, callbacks.targets(id, body, call))).collect()
    };
    let (callees, summaries) =
        (functions.iter().enumerate().map(calls).collect(), functions.iter().map(|_| Summary::default()).collect());
    let mut project = Project { functions, environment, context, callees, summaries };
    let (mut found, mut links) = (vec![Footprints::default(); functions.len()], Links::default());
    for id in project.callees_first() {
        let function = Function::new(id, &project);
        let summary = summarise(&function, rare[id], &mut found[id], &mut links);
        for (&call, callees) in &project.callees[id] {
            for &callee in callees.iter().filter(|&&callee| callee != id) {
                let all = found[callee].is_clamped.get_or_insert(true);
                *all = *all && function.is_clamped(call);
            }
        }
        project.summaries[id] = summary;
    }
    for (id, repeat, link, source) in std::mem::take(&mut links.climbs) {
        let is_tree = links.inner.iter().filter(|it| it.is_beside(link)).count() >= TREE_LINKS;
        let is_between_siblings =
            links.starts.iter().any(|it| it.0 == link && it.1 != link && links.inner.contains(&it.1));
        let is_own_list = source
            .is_some_and(|source| source != link && links.starts.contains(&(link, source)) && repeat.trail.len() == 1);
        found[id].repeats.extend((is_tree && !is_between_siblings && !is_own_list).then_some(repeat));
    }
    keep_nearest(&mut found, functions);
    found
}

/// Marks the repeats that add little to a nearer one of the same walk: those in the same function, those behind many
/// calls, and those of a reallocation, whose cure does not depend on the loop.
fn keep_nearest(found: &mut [Footprints], functions: &[Body]) {
    let rank = |id: usize, repeat: &Repeat| (repeat.trail.len(), &functions[id].name, repeat.driver);
    let group = |id: usize, repeat: &Repeat| {
        let stands_alone = match repeat.cause {
            Cause::Reallocated => false,
            Cause::Restarted => repeat.trail.len() <= 2,
            _ => repeat.trail.len() <= NEAR,
        };
        (repeat.trail.last().copied(), repeat.cause == Cause::Restarted, stands_alone.then_some(id))
    };
    let mut nearest = BTreeMap::new();
    for (id, footprints) in found.iter().enumerate() {
        for repeat in &footprints.repeats {
            let own = group(id, repeat);
            for group in [own, (own.0, own.1, None)] {
                let best = nearest.entry(group).or_insert(rank(id, repeat));
                *best = rank(id, repeat).min(*best);
            }
        }
    }
    for (id, footprints) in found.iter_mut().enumerate() {
        footprints.repeats.iter_mut().for_each(|it| it.is_echo = nearest.get(&group(id, it)) != Some(&rank(id, it)));
    }
}

impl Project<'_> {
    /// What a walk is of, in the names of the function that does it.
    fn name(&self, walk: &Walk) -> String {
        let walker = walk.trail.last().map(|place| &self.functions[place.0]);
        walker.map(|body| wording::text(body, walk.data)).unwrap_or_default()
    }

    /// Within a recursion it goes by name, so that it does not matter where a function stands.
    fn callees_first(&self) -> Vec<usize> {
        let mut by_name = Vec::from_iter(0..self.functions.len());
        by_name.sort_by_key(|&id| &self.functions[id].name);
        let mut graph = DiGraph::<(), ()>::new();
        (0..=by_name.len()).for_each(|_| _ = graph.add_node(()));
        let root = NodeIndex::new(by_name.len());
        for &id in &by_name {
            graph.add_edge(root, NodeIndex::new(id), ());
            self.callees[id]
                .values()
                .flatten()
                .for_each(|&callee| _ = graph.add_edge(NodeIndex::new(id), NodeIndex::new(callee), ()));
        }
        let mut search = petgraph::visit::DfsPostOrder::new(&graph, root);
        std::iter::from_fn(|| search.next(&graph)).filter(|&node| node != root).map(NodeIndex::index).collect()
    }
}

fn summarise(function: &Function<'_>, rare: &BTreeSet<Position>, found: &mut Footprints, links: &mut Links) -> Summary {
    let (body, flow, mut summary) = (function.body, &function.flow, Summary::default());
    let (writes, nodes) = (function.writes(), function.in_order());
    let driver =
        |cycle| Driver { function, cycle, writes: writes.iter().filter(|it| flow.contains(cycle, it.block)).collect() };
    let drivers = Vec::from_iter((0..flow.cycles.len()).map(driver));
    let mut returns = vec![false; body.blocks.len()];
    let mut pending = Vec::from_iter(
        flow.order.iter().copied().filter(|&it| matches!(body.blocks[it].end.transfer, Transfer::Return)),
    );
    summary.returned = function.either(pending.iter().map(|&block| body.blocks[block].end.args[0]));
    while let Some(block) = pending.pop() {
        pending.extend(flow.predecessors[block].iter().filter(|_| !returns[block]));
        returns[block] = true;
    }
    let mut fresh = BTreeMap::<Vec<Position>, Vec<Position>>::new();
    let is_small = |&cycle: &usize| function.is_in_table(cycle) || function.descends_by_index(cycle);
    found.small.extend((0..flow.cycles.len()).filter(is_small).map(|it| function.loop_place(it)));
    let seldom = function.seldom(&writes);
    let calls = nodes.iter().filter(|it| seldom[it.0] && matches!(body[it.1].op, Op::Invoke));
    let loops = (0..flow.cycles.len()).filter(|&it| seldom[flow.cycles[it].head]);
    found.seldom.extend(calls.map(|it| body[it.1].position).chain(loops.map(|it| function.loop_place(it))));
    let is_usual = |visit: &Visit| {
        !seldom[visit.block] || matches!(visit.walk.shape, Shape::Reallocation | Shape::Shift | Shape::Sort)
    };
    for visit in function.visits().into_iter().filter(is_usual) {
        let walk = &visit.walk;
        if let (Shape::List(link), Source::Cell(start)) = (walk.shape, walk.head.source) {
            links.starts.insert((link, start));
        }
        // What is found depends on what is sought, and a hash on what is read.
        if summary.returned.ways(visit.result) != 0 {
            summary.returned.absorb(&walk.sought, OPAQUE);
            if summary.returned.ways(visit.result) == OPAQUE {
                summary.returned.absorb(&walk.head, OPAQUE);
            }
        }
        let (own, is_passed_on) = judge(function, &visit, &drivers, rare, found, links);
        let best = fresh.entry(walk.trail.iter().map(|place| place.1).collect()).or_default();
        *best = std::cmp::max_by_key(std::mem::take(best), own, Vec::len);
        summary.walks.extend(
            (is_passed_on && returns[visit.block]).then(|| walk.exported(summary.returned.ways(visit.result) != 0)),
        );
    }
    found.repeats.extend(function.backtracking(&writes).map(|(call, data)| Repeat {
        driver: body[call].position,
        is_recursion: true,
        is_of_list: false,
        cause: Cause::Revisited,
        data: wording::text(body, data),
        trail: vec![(function.id, body[call].position)],
        way: Way::Recursion,
        growth: None,
        is_echo: false,
    }));
    let telling = BTreeSet::from_iter(fresh.iter().filter(|it| !it.1.is_empty()).map(|it| it.0[0]));
    found.fresh.extend(fresh.into_iter().filter(|it| telling.contains(&it.0[0])));
    for &(_, value) in &nodes {
        if let (Some(key), Some(address)) = (function.key(value), body[value].args.first()) {
            links.inner.extend(if let Source::Cell(from) = function.term(*address).source {
                Some(from)
                    .filter(|it| it.is_beside(key) && !matches!(body[terms::base(body, *address)].op, Op::Input(_)))
            } else {
                None
            });
        }
        summary.frees |= function.frees(value)
            && body[value].args[1..].iter().any(|&it| matches!(function.term(it).source, Source::Parameter(_)));
    }
    links.inner.extend(
        function
            .gaits
            .values()
            .filter_map(|gait| if let values::Gait::Follows(link) = gait { Some(*link) } else { None }),
    );
    summary.walks.extend(function.tree_walks().into_iter().map(|walk| Walk { is_destructive: summary.frees, ..walk }));
    summary.walks.retain(|walk| walk.head.roots().next().is_some());
    summary.walks.sort_by_key(|walk| walk.trail.len());
    let mut seen = Vec::new();
    summary.walks.retain(|walk| {
        let identity = (walk.trail.last().copied(), walk.shape, walk.head.clone());
        seen.len() < MOST_WALKS && !seen.contains(&identity) && {
            seen.push(identity);
            true
        }
    });
    summary.lengthens = function.lengthening(&summary.returned);
    summary.returned = summary.returned.exported();
    summary.changes = exported_changes(&writes, &returns);
    let only_reads = |(&call, callees): (&Value, &Vec<usize>)| {
        let is_named = matches!(body[body.original(body[call].args[0])].op, Op::Function(_));
        is_named && (callees[..] == [function.id] || function.callees(call).all(|it| it.1.only_reads))
    };
    summary.only_reads = summary.changes.keys().all(|it| it.1 == Change::Sets)
        && function.project.callees[function.id].iter().all(only_reads);
    if flow.cycles.is_empty() && nodes.len() <= LARGEST_ACCESSOR {
        let is_indexed = |address: &Term| address.atoms().any(|it| matches!(it, (Atom::Parameter(_), DIRECT)));
        summary.addresses =
            nodes.iter().flat_map(|it| function.addresses(it.1)).filter(is_indexed).map(|it| it.exported()).collect();
        summary.addresses.dedup();
        summary.addresses.truncate(4);
    }
    summary
}

fn exported_changes(writes: &[Write], returns: &[bool]) -> BTreeMap<(Atom, Change), (Place, usize)> {
    let mut changes = BTreeMap::<_, (Place, usize)>::new();
    for write in writes.iter().filter(|write| {
        returns[write.block] && !matches!(write.change, Change::Replaces(Key::Local(_)) | Change::Cuts(Key::Local(_)))
    }) {
        let is_reached = |&root: &Atom| write.change != Change::Sets || write.owner.ways(root) == DIRECT;
        for root in write.owner.roots().filter(|root| !matches!(root, Atom::Object(_))).filter(is_reached) {
            if changes.len() < MOST_CHANGES {
                let nearest = changes.entry((root, write.change)).or_insert((write.place, write.depth));
                *nearest = std::cmp::min_by_key(*nearest, (write.place, write.depth), |it| it.1);
            }
        }
    }
    changes
}

/// Holds a walk against the loops around it, from the inside out. Returns those that give it fresh data, and whether
/// callers have to hold it against theirs.
fn judge(
    function: &Function<'_>,
    visit: &Visit,
    drivers: &[Driver<'_>],
    rare: &BTreeSet<Position>,
    found: &mut Footprints,
    links: &mut Links,
) -> (Vec<Position>, bool) {
    let walk = &visit.walk;
    let repeat = |driver, is_recursion, cause, growth| Repeat {
        driver,
        is_recursion,
        cause,
        data: function.project.name(walk),
        trail: walk.trail.clone(),
        way: walk.way.clone(),
        growth,
        is_echo: false,
        is_of_list: matches!(walk.shape, Shape::List(_)),
    };
    let (mut fresh, mut is_open) =
        (Vec::new(), matches!(walk.shape, Shape::List(_)) || !rare.contains(&walk.trail[0].1));
    for cycle in std::iter::successors(visit.around, |&cycle| function.flow.cycles[cycle].parent) {
        let (place, counts) = (function.loop_place(cycle), is_open && !function.is_capped(cycle));
        match drivers[cycle].verdict(visit) {
            Verdict::Fresh => fresh.push(place),
            Verdict::Continues => {
                fresh.push(place);
                continue;
            }
            Verdict::Same if counts => {
                found.repeats.push(repeat(place, false, Cause::Restarted, None));
                continue;
            }
            // A search far below a loop is seldom what its rounds are for, and seldom of data that is large with them.
            Verdict::Repeats(Cause::Lookup | Cause::Prefix, None) if walk.trail.len() > NEAR - 1 => {}
            Verdict::Repeats(cause, growth) if counts => found.repeats.push(repeat(place, false, cause, growth)),
            Verdict::MayClimb(link, source) if counts => {
                links.climbs.push((function.id, repeat(place, false, Cause::Climb, None), link, source))
            }
            Verdict::Moves => {}
            _ => continue,
        }
        is_open = false;
    }
    if let Some((cause, call)) =
        verdicts::of_recursion(function, visit).zip(function.own_calls().next()).filter(|_| is_open)
    {
        found.repeats.push(repeat(function.body[call].position, true, cause, None));
        is_open = false;
    }
    (fresh, is_open)
}
