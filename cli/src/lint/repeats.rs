//! Findings for data that is walked again and again, and the words for them.

use loopbound_core::{Growth, Position};
use loopbound_frontend::unstable::{Cause, Place, Repeat, Way};

use super::baseline::Fault;
use super::function::{Concern, Trial};
use super::report::{self, Finding, Repetition, Step};
use crate::settings::order::Order;
use crate::settings::rules::Rule;

impl Trial<'_> {
    /// The repeats that pass through these places of the function.
    fn repeats_at(&self, places: &[Position]) -> impl Iterator<Item = &Repeat> {
        let repeats = self.function.definition.footprints.repeats.iter();
        repeats.filter(|it| places.contains(&it.driver) && places.contains(&it.trail[0].1))
    }

    /// The surest of them.
    pub(super) fn repeat_at(&self, places: &[Position]) -> Option<Repetition> {
        self.repetition(self.repeats_at(places).min_by_key(|it| (it.cause, it.trail.len()))?)
    }

    /// Whether these places only repeat a distant list's walk, as every caller of a helper may, and another finding has it.
    pub(super) fn is_echo(&self, places: &[Position]) -> bool {
        let mut here = self.repeats_at(places).peekable();
        here.peek().is_some() && here.all(|it| it.is_echo && it.is_of_list && it.trail.len() > 2)
    }

    /// One for each loop that repeats a walk, unless the prover's bounds have made a finding of that loop.
    pub(super) fn repeated_walks(&self, known: &[Concern]) -> Vec<Concern> {
        let steps = known
            .iter()
            .filter_map(|it| it.finding.as_ref())
            .filter(|it| it.rule != Rule::BenignProduct)
            .flat_map(|it| &it.steps);
        let mut taken = Vec::from_iter(steps.filter(|it| it.function == self.name()).map(|it| it.location.line));
        let mut repeats = Vec::from_iter(
            self.function.definition.footprints.repeats.iter().filter(|it| !it.is_echo && it.cause != Cause::Restarted),
        );
        repeats.sort_by_key(|it| (it.cause, it.trail.len()));
        let mut concerns = Vec::new();
        for repeat in repeats {
            let is_doubling = repeat.cause == Cause::Revisited;
            let order = Order(if is_doubling {
                Growth::Exponential { tower: 1 }
            } else {
                Growth::LINEAR.times(Growth::LINEAR)
            });
            if is_doubling && known.iter().any(|it| it.fault == Fault::Grows(order)) {
                continue;
            }
            let ordinal = self.facts.loops.iter().position(|&place| place == repeat.driver);
            let lines = [repeat.driver, repeat.trail[0].1].map(|place| place.line);
            let around = (0..self.facts.loops.len()).filter(|&it| lines.contains(&self.facts.loops[it].line));
            let cover = self.cover(around, Some(repeat.trail[0].1));
            let contract = cover.contract();
            if taken.contains(&repeat.driver.line) || contract.is_some_and(|it| it.0 >= order) || cover.silences() {
                continue;
            }
            taken.push(repeat.driver.line);
            let part =
                ordinal.map_or("walks of the recursion".into(), |ordinal| format!("walks of loop {}", ordinal + 1));
            concerns.push(Concern {
                part,
                fault: Fault::Grows(order),
                finding: self.repeat_finding(repeat, order, contract),
            });
        }
        concerns
    }

    fn repeat_finding(&self, repeat: &Repeat, order: Order, contract: Option<(Order, u32)>) -> Option<Finding> {
        let limit = self.judge.config.limit(&self.function.home.0);
        let (rule, allowed, standard) = self.standard(order, contract, limit, false)?;
        let (repetition, rounds) = (self.repetition(repeat)?, if repeat.is_recursion { "level" } else { "round" });
        let message = format!("{} may take {order} steps, but {standard} {allowed}", self.name());
        let own = Step {
            location: self.judge.files[&*self.function.file].location(repeat.driver),
            function: self.name().into(),
            factor: Some("n".into()),
            note: format!("in each {rounds}"),
        };
        let step = |(index, &place): (usize, &Place)| {
            let next = repeat.trail.get(index + 1).and_then(|next| self.judge.project.functions.get(&next.0));
            let note = match (next, &repeat.way) {
                (Some(callee), _) => format!("it calls {}", callee.definition.name),
                (None, Way::Library(name)) => format!("{name} passes over {}", repeat.data),
                (None, _) => format!("this walks {}", repeat.data),
            };
            Some(Step { factor: (index == 0).then(|| "n".into()), ..self.step(place, note)? })
        };
        let steps = match repeat.cause {
            Cause::Revisited => vec![Step { factor: Some(order.bare()), note: "this tries again".into(), ..own }],
            _ => [Some(own)].into_iter().chain(repeat.trail.iter().enumerate().map(step)).collect::<Option<_>>()?,
        };
        let finding = self.finding(rule, self.judge.level_of_new_kind(rule)?, repeat.trail[0].1, message);
        let growth = Some(report::Growth { order, allowed, proved: false });
        Some(Finding { growth, steps, repeats: Some(repetition), ..finding })
    }

    fn step(&self, (id, place): Place, note: String) -> Option<Step> {
        let function = self.judge.project.functions.get(&id)?;
        let location = self.judge.files[&*function.file].location(place);
        Some(Step { location, function: function.definition.name.clone(), factor: None, note })
    }

    fn repetition(&self, repeat: &Repeat) -> Option<Repetition> {
        let walker = &self.judge.project.functions.get(&repeat.trail.last()?.0)?.definition.name;
        let data =
            if walker == self.name() { format!("`{}`", repeat.data) } else { format!("`{}` of {walker}", repeat.data) };
        let (what, cure) = match repeat.cause {
            Cause::Grown => (
                "each round walks DATA from its start, and the loop makes it longer",
                "keep a pointer to its end or its length, or an index of it such as a hash table",
            ),
            Cause::Copied => (
                "each step passes over all of DATA that was built so far",
                "append in place, to a buffer that grows by a factor",
            ),
            Cause::Shifted => {
                ("each round moves the rest of DATA", "keep an offset, or move the elements that stay in one pass")
            }
            Cause::Sorted => (
                "each round may sort all of DATA, and the loop makes it longer",
                "sort once at the end, or use a hash table",
            ),
            Cause::Measured => {
                ("the loop's condition measures DATA in each round", "take the length once, before the loop")
            }
            Cause::Rest => {
                ("each round measures all that is left of DATA", "use strtol or strtod, which stop at the token's end")
            }
            Cause::Prefix => (
                "each round walks DATA from its start to where the loop has come",
                "keep a cursor, and go on from there",
            ),
            Cause::Overlap => (
                "each round walks on from DATA, through nodes that other rounds pass too",
                "remember how far the last search went",
            ),
            Cause::Levels => {
                ("each level walks all below DATA again", "compute it on the way back, or keep it in the node")
            }
            Cause::Revisited => (
                "each level lets the levels below it go over DATA more than once",
                "keep the results of the attempts, or go on from the last one without backing up",
            ),
            Cause::Climb => (
                "each round climbs from DATA through all levels of the tree",
                "keep the result for the current node, or limit the depth",
            ),
            Cause::Lookup => {
                ("each round searches DATA from its start", "use a hash table, or sort it once and search by halves")
            }
            Cause::Reallocated => {
                ("each round may copy DATA, to make it a little larger", "keep a capacity, and grow it by a factor")
            }
            Cause::Restarted => {
                ("each round passes over DATA again", "take that work out of the loop, or keep its result")
            }
        };
        let grows = repeat.growth.and_then(|place| self.step(place, "its size changes here".into()));
        Some(Repetition {
            cause: repeat.cause,
            data: repeat.data.clone(),
            what: what.replace("DATA", &data),
            grows,
            cure: cure.into(),
        })
    }
}
