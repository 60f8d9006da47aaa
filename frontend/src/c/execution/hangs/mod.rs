//! Settles termination by running: finds inputs on which a run provably repeats itself, or shows that all runs end.

mod claim;
mod entries;
mod proof;
mod reproducer;
mod search;
mod smt;
mod solve;
mod witness;

use rustc_hash::FxHashMap;

pub use self::claim::{Claim, ClaimedResult};
use self::entries::Entries;
use self::proof::Lasso;
use self::search::{Budget, Found, Search};
pub use self::witness::{Witness, setting};
use super::code::{Kind, NO_FIELD};
use super::concrete::inputs::{Inputs, Latitude, Taken};
use super::concrete::places::{Assignment, FIRST_GIVEN, Origin, PlaceId, Places, SHARED, Sort};
use super::concrete::trace::Trace;
use super::concrete::{Machine, Stop};
use super::{Effort, Executable, Scope};
use crate::LoadOptions;

#[derive(Clone, Copy, PartialEq)]
pub enum Thoroughness {
    /// For one of many functions.
    Brief,
    /// For the function that was asked about.
    Full,
}

const FOR_LINT: Budget = Budget { total: 600_000, run: 12_000, terms: 600, patience: 160, z3_questions: 0 };
const BRIEF: Budget = Budget { total: 2_000_000, run: 30_000, terms: 1000, patience: 300, z3_questions: 2 };
const FULL: Budget = Budget { total: 30_000_000, run: 150_000, terms: 2500, patience: 1500, z3_questions: 16 };

/// The C that sets a run up and starts it. It follows the analysed source, in which `main` is named `analysed_main`.
#[derive(Clone)]
pub struct Reproducer {
    pub text: String,
    /// Whether this very run has been proved not to end. Otherwise it only has the prover's inputs.
    pub is_replayed: bool,
    pub may_overflow: bool,
}

impl Thoroughness {
    fn budget(self) -> Budget {
        if self == Thoroughness::Full { FULL } else { BRIEF }
    }
}

fn reproducer_of(places: &Places<'_>, found: &Found) -> Result<Reproducer, String> {
    let text = reproducer::write(places, &found.taken, Some(found.lasso.results.clone()))?;
    Ok(Reproducer { text, is_replayed: true, may_overflow: found.lasso.may_overflow })
}

/// Runs the function on the inputs of a claim.
fn follow(places: &mut Places<'_>, claim: &Claim, options: &LoadOptions) -> (Result<Lasso, Stop>, Taken) {
    let (given, chooser) = (&Assignment::default(), &mut |places: &Places<'_>, id| claim.choose(places, id));
    let inputs = Inputs { places, given, chooser: Some(chooser), latitude: Latitude::Any };
    let mut machine = Machine::new(inputs, Trace::default(), BRIEF.total);
    (proof::run(&mut machine, &|| options.check_time().is_err()), machine.taken)
}

/// Whether two arguments share a part of a list, which no careful caller lets them. A node that is passed to be linked in
/// may be in the list already.
fn is_tangled(places: &Places<'_>, taken: &Taken) -> bool {
    let root = |pointer: PlaceId| places.way_to(FIRST_GIVEN + pointer).last().map(|place| place.origin);
    let is_node = |pointer: PlaceId| {
        places[pointer].sort == Sort::Pointer && places[pointer].ty.is_some_and(|ty| places.is_node(ty))
    };
    taken.reads.iter().filter(|read| is_node(read.0) && read.1 >= SHARED).any(|&(pointer, value)| {
        let owner = (value - SHARED) as PlaceId;
        let is_its_link = |read: &(PlaceId, u64)| {
            is_node(read.0)
                && matches!(places[read.0].origin, Origin::Cell { object, .. } if object == FIRST_GIVEN + owner)
        };
        let parameters = [pointer, owner].into_iter().filter(|&it| matches!(places[it].origin, Origin::Parameter(_)));
        root(pointer) != root(owner) && (parameters.count() != 1 || taken.reads.iter().any(is_its_link))
    })
}

/// Whether a hang needs a special number in a member that another function sets as it allocates. That function may
/// never leave it behind, as with a table's size that is no power of two.
fn is_misbuilt(places: &Places<'_>, found: &Found) -> bool {
    let others = || places.code.routines.iter().zip(0..).filter(|it| it.1 != found.lasso.point.routine);
    found.taken.reads.iter().any(|&(id, value)| {
        let place = &places[id];
        let is_special = matches!(place.sort, Sort::Integer(_)) && value != 0 && value != place.usual;
        is_special && others().any(|other| entries::builds(places.code, other.0, place.field))
    })
}

impl Executable {
    /// How many instructions the program has.
    pub fn size(&self) -> usize {
        self.code.routines.iter().flat_map(|routine| &routine.blocks).map(|block| 1 + block.instructions.len()).sum()
    }

    /// Whether a function takes the same way on all inputs, and that way ends.
    pub fn always_ends(&self, id: usize, thoroughness: Thoroughness, options: &LoadOptions) -> bool {
        const EVENTS_BETWEEN_CLOCKS: u64 = 1 << 12;
        let (code, given) = (&self.code, &Assignment::default());
        let inputs = Inputs { places: &mut Places::new(code, id), given, chooser: None, latitude: Latitude::All };
        let mut machine = Machine::new(inputs, Trace::default(), thoroughness.budget().total);
        let (mut event, mut count) = (machine.start(), 0u64);
        while event.is_ok() && (!count.is_multiple_of(EVENTS_BETWEEN_CLOCKS) || options.check_time().is_ok()) {
            (event, count) = (machine.advance(), count + 1);
        }
        let has_hooks = code.routines[id].name == "main" && !code.hooks.is_empty();
        event == Err(Stop::Ended) && !has_hooks && !code.symbols[id].is_weak
    }

    /// The most that a run of a function costs, if running it on intervals soon shows that.
    pub fn most_cost(&self, id: usize, thoroughness: Thoroughness, options: &LoadOptions) -> Option<u64> {
        let work = thoroughness.budget().total / 10;
        let effort = Effort { entry: work, opened: 0, undecided: work / 4, ..Effort::THOROUGH };
        let scope = Scope::Entry { name: &self.code.routines[id].name, assumptions: &[] };
        self.numbers(scope, effort, options).total.filter(|_| !self.code.symbols[id].is_weak)
    }

    /// For each function, whether it reads a member of a struct that another writes.
    pub fn reads_kept_members(&self) -> Vec<bool> {
        let accesses = |id: usize| {
            let instructions = self.code.routines[id].blocks.iter().flat_map(|block| &block.instructions);
            instructions.filter(|it| it.field != NO_FIELD).map(|it| (it.field, matches!(it.kind, Kind::Store(_))))
        };
        let (all, mut only_writers) = (0..self.code.routines.len(), FxHashMap::default());
        for (id, field) in all.clone().flat_map(|id| accesses(id).filter(|it| it.1).map(move |it| (id, it.0))) {
            only_writers.entry(field).or_insert(Some(id)).take_if(|only| *only != id);
        }
        let is_kept = |id, field| only_writers.get(&field).is_some_and(|&only| only != Some(id));
        all.map(|id| accesses(id).any(|(field, is_store)| !is_store && is_kept(id, field))).collect()
    }

    /// A run of a function that never ends, and the C for it or why there is none.
    pub fn hang(
        &self,
        id: usize,
        thoroughness: Thoroughness,
        options: &LoadOptions,
    ) -> Option<(Witness, Result<Reproducer, String>)> {
        let _span = tracing::info_span!("hang").entered();
        let mut search = Search::new(Places::new(&self.code, id), Latitude::Any, thoroughness.budget(), options);
        let found = search.next().map(|found| search.best(found))?;
        Some((Witness::new(&search.places, &found), reproducer_of(&search.places, &found)))
    }

    /// A hang that the prover has found as an exact run whose state recurs, or else another such run.
    pub fn replay(&self, id: usize, claim: &Claim, options: &LoadOptions) -> Option<Witness> {
        let mut places = Places::new(&self.code, id);
        match follow(&mut places, claim, options) {
            (Ok(lasso), taken) => Some(Witness::new(&places, &Found::new(lasso, taken))),
            _ => Some(self.hang(id, Thoroughness::Brief, options)?.0),
        }
    }

    /// The C for a hang that the prover has found. If its run cannot be replayed, one that can is preferred.
    pub fn reproducer(&self, id: usize, claim: &Claim, options: &LoadOptions) -> Result<Reproducer, String> {
        let mut places = Places::new(&self.code, id);
        let (outcome, taken) = follow(&mut places, claim, options);
        let own = match outcome {
            Ok(lasso) => reproducer_of(&places, &Found::new(lasso, taken)),
            Err(Stop::Ended | Stop::Discarded) => Err("the run needs values that a caller cannot set".into()),
            Err(Stop::Inexact) if !claim.is_read(&places, &taken.reads) => {
                Err("the run cannot be followed as far as its inputs are read".into())
            }
            Err(stop) => reproducer::write(&places, &taken, None).map(|text| Reproducer {
                text,
                is_replayed: false,
                may_overflow: stop == Stop::Undefined,
            }),
        };
        let rank = |it: &Result<Reproducer, String>| it.as_ref().ok().map(|it| (it.is_replayed, !it.may_overflow));
        let other = (rank(&own) < Some((true, true))).then(|| self.hang(id, Thoroughness::Full, options)).flatten();
        other.map(|other| other.1).filter(|other| rank(other) > rank(&own)).unwrap_or(own)
    }

    /// The hangs in the wanted functions that a careful caller of the project can run into, one for each loop.
    ///
    /// Each entry has a search of its own, which does not know what is wanted. So the files may be split in any way.
    pub fn faults(&self, is_wanted: &dyn Fn(usize) -> bool, options: &LoadOptions) -> Vec<Witness> {
        let _span = tracing::info_span!("hangs").entered();
        let (code, entries) = (&self.code, Entries::new(&self.code, &self.context, is_wanted));
        let (mut faults, mut reported) = (Vec::new(), Vec::new());
        for &entry in &entries.all {
            let is_kept = &|field| entries.is_kept(entry, field);
            let mut search = Search::new(Places::new(code, entry), Latitude::Ordinary(is_kept), FOR_LINT, options);
            let mut found = Vec::<Found>::new();
            while let Some(next) = search.next() {
                let point = next.lasso.point;
                // A loop without an exit is meant to run on, and one that asks again and again waits for an answer.
                let has_exit = point.cycle.is_none_or(|cycle| code.routines[point.routine].cycles[cycle].has_exit);
                match found.iter_mut().find(|it| it.lasso.point == point) {
                    _ if !has_exit || !next.lasso.results.is_empty() || is_tangled(&search.places, &next.taken) => {}
                    Some(known) if next.rank() < known.rank() => *known = next,
                    Some(_) => {}
                    None => found.push(next),
                }
            }
            for found in found {
                let (point, found) = (found.lasso.point, search.simplified(found));
                if is_wanted(point.routine) && !reported.contains(&point) && !is_misbuilt(&search.places, &found) {
                    tracing::debug!(
                        entry = code.routines[entry].name,
                        within = code.routines[point.routine].name,
                        "a run hangs"
                    );
                    reported.push(point);
                    faults.push(Witness::new(&search.places, &found));
                }
            }
        }
        faults
    }
}
