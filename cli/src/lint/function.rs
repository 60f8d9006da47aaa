//! The findings of one function.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use loopbound_core::Position;
use loopbound_core::unstable::{Breakdown, Chain, Gap, Link, Part};

use super::annotated::Cover;
use super::baseline::{Fault, Record};
use super::judge::Judge;
use super::report::{CheckedFunction, Finding, Growth, Step};
use super::steps::order_text;
use super::summaries::Function;
use crate::settings::order::Order;
use crate::settings::rules::{Level, Rule};

/// A part of a function that the baseline records, and that is a finding unless the baseline accepts it.
pub(super) struct Concern {
    /// Its name in the baseline.
    pub part: String,
    pub fault: Fault,
    /// Missing if only its getting worse would be a finding.
    pub finding: Option<Finding>,
}

pub struct Verdict {
    pub findings: Vec<Finding>,
    pub summary: CheckedFunction,
    pub record: Record,
}

pub struct Trial<'a> {
    pub judge: &'a Judge<'a>,
    pub function: &'a Function,
    pub facts: &'a Breakdown,
}

impl Trial<'_> {
    pub fn verdict(&self) -> Verdict {
        // A contract counts as used even if there is nothing to hold against it.
        self.cover(0..self.facts.loops.len(), None).contract();
        let mut concerns = self.growing_parts();
        concerns.extend(self.repeated_walks(&concerns));
        let (hanging, endless): (Vec<_>, Vec<_>) = self.hangs().into_iter().unzip();
        concerns.extend(endless.into_iter().flatten());
        let is_hang = |gap: &Gap| matches!(gap.part, Part::Loop(ordinal) if hanging.contains(&Some(ordinal)));
        concerns.extend(self.facts.gaps.iter().filter(|gap| !is_hang(gap)).filter_map(|gap| self.unbounded_part(gap)));

        concerns.extend((0..self.facts.loops.len()).filter_map(|ordinal| self.stated_rounds(ordinal)));
        let mut uses = BTreeMap::<String, usize>::new();
        self.name_for_sarif(&mut concerns);
        for concern in &mut concerns {
            let count = *uses.entry(concern.part.clone()).and_modify(|count| *count += 1).or_insert(1);
            concern.part += &if count > 1 { format!(" ({count})") } else { String::new() };
            let identity = self.judge.fingerprint(&self.function.home.0, &(self.name(), &concern.part));
            concern.finding.iter_mut().for_each(|finding| finding.fingerprint = identity.clone());
        }
        let parts: Vec<(&str, Fault)> = concerns.iter().map(|concern| (&concern.part[..], concern.fault)).collect();
        let accepted = self.earlier().map_or(vec![false; parts.len()], |record| record.accepts(&parts));
        let parts = parts.into_iter().map(|(part, fault)| (part.into(), fault)).collect();
        let findings = concerns.into_iter().zip(accepted).filter_map(|(it, accepted)| Some((it.finding?, accepted)));
        let (accepted, findings): (Vec<_>, Vec<_>) = findings.partition(|finding| finding.1);
        let summary = CheckedFunction {
            file: self.judge.config.shown(&self.function.home.0),
            line: self.function.home.1,
            name: self.name().into(),
            order: if self.facts.left_out.is_empty() { self.facts.order.to_string() } else { "unknown".into() },
            known_order: Some(Order(self.facts.order)),
            left_out: self.facts.left_out.clone(),
            unbounded: self.facts.gaps.len(),
            accepted: accepted.len(),
        };
        let record = Record { order: Order(self.facts.order), parts };
        Verdict { findings: findings.into_iter().map(|finding| finding.0).collect(), summary, record }
    }

    /// Parts are numbered among those with a finding, so that a harmless loop renames none.
    fn name_for_sarif(&self, concerns: &mut [Concern]) {
        let mut uses = BTreeMap::<String, usize>::new();
        for Concern { part, finding, .. } in concerns {
            let Some(finding) = finding else { continue };
            let kind = part.rsplit_once(' ').filter(|parts| parts.1.parse::<usize>().is_ok()).map(|parts| parts.0);
            let count = *uses.entry(kind.unwrap_or(part).into()).and_modify(|count| *count += 1).or_insert(1);
            let name = match kind {
                Some(kind) => format!("{kind} {count}"),
                None if count > 1 => format!("{part} ({count})"),
                None => part.clone(),
            };
            finding.sarif_fingerprint = Some(self.judge.sarif_fingerprint(&self.function.home.0, &(self.name(), name)));
        }
    }

    pub(super) fn name(&self) -> &str {
        &self.function.definition.name
    }

    fn line(&self) -> u32 {
        self.function.definition.line
    }

    fn earlier(&self) -> Option<&Record> {
        self.judge.earlier(self.function)
    }

    pub(super) fn cover(&self, loops: impl Iterator<Item = usize>, place: Option<Position>) -> Cover<'_> {
        let places = loops.map(|ordinal| self.facts.loops[ordinal]).chain(place);
        let lines: Vec<u32> = places.map(|place| place.line).chain([self.line()]).collect();
        self.judge.files[&*self.function.file].cover(&lines)
    }

    pub(super) fn finding(&self, rule: Rule, level: Level, place: Position, message: String) -> Finding {
        let (location, function) = (self.judge.files[&*self.function.file].location(place), Some(self.name().into()));
        Finding {
            rule,
            level,
            location,
            function,
            message,
            growth: None,
            steps: Vec::new(),
            repeats: None,
            rank: 0,
            fingerprint: String::new(),
            sarif_fingerprint: None,
        }
    }

    /// One for each nest in which some chain passes what is allowed, shown by its dearest chain.
    fn growing_parts(&self) -> Vec<Concern> {
        let limit = self.judge.config.limit(&self.function.home.0);
        let mut nests = BTreeMap::<(Position, String), Vec<_>>::new();
        for chain in self.facts.chains.iter().map(|chain| self.judge.as_written(self.function, chain)) {
            let cover = self.cover(chain.loops(), chain.links.last().map(|link| link.place));
            let contract = cover.contract();
            let watched = contract.map_or(limit.min(Order::LINEAR), |contract| contract.0);
            let is_fine =
                Order(chain.cost.order) <= watched || (contract.is_none() && self.is_inherited(&chain, limit));
            if let Some(top) = chain.links.iter().find(|link| Order(link.total) > Order::CONSTANT)
                && !(is_fine || cover.silences())
            {
                let finding = self.excess(&chain, contract, limit);
                nests.entry((top.place, part_name(top))).or_default().push((chain, finding));
            }
        }
        let concern = |((_, part), chains): ((_, String), Vec<(Chain, Option<Finding>)>)| {
            let rank = |(chain, finding): &(Chain, Option<Finding>)| {
                (Reverse((finding.is_some(), Order(chain.cost.order), chain.cost.is_proved)), chain.links.len())
            };
            let (chain, finding) = chains.into_iter().min_by_key(rank)?;
            Some(Concern { part, fault: Fault::Grows(Order(chain.cost.order)), finding })
        };
        nests.into_iter().filter_map(concern).collect()
    }

    /// Whether the cost is all a callee's, which answers for it under a limit that is no laxer. One call on a product,
    /// as in `memset(cells, 0, rows * cols)`, is linear in what it is given.
    fn is_inherited(&self, chain: &Chain, limit: Order) -> bool {
        let Some((last, around)) = chain.links.split_last() else { return false };
        let is_single = around.iter().all(|link| Order(link.total) == Order::CONSTANT);
        let Some(callee) = self.judge.callee_at(self.function, last) else {
            return is_single && last.part == Part::Library && limit >= Order::LINEAR;
        };
        let (config, file) = (self.judge.config, &callee.home.0);
        let own = Order(callee.breakdown.usual);
        let answers = !config.is_excluded(file) && config.limit(file) < own;
        (is_single || own >= Order(chain.cost.order)) && (answers || own <= limit)
    }

    /// The rule that an order breaks, what that allows, and who says so.
    pub(super) fn standard(
        &self,
        order: Order,
        contract: Option<(Order, u32)>,
        limit: Order,
        is_bound: bool,
    ) -> Option<(Rule, Order, String)> {
        let earlier = self.earlier().map(|record| record.order).filter(|&earlier| is_bound && earlier < order);
        Some(match (contract, earlier) {
            (Some((stated, line)), _) => (Rule::BrokenContract, stated, format!("the contract at line {line} says")),
            (None, Some(earlier)) if self.judge.config.level(Rule::Regression).is_some() => {
                (Rule::Regression, earlier, "the baseline has".into())
            }
            _ if order > limit => (Rule::OrderLimit, limit, "the limit is".into()),
            _ => return None,
        })
    }

    fn excess(&self, chain: &Chain, contract: Option<(Order, u32)>, limit: Order) -> Option<Finding> {
        let order = Order(chain.cost.order);
        let (rule, allowed, standard) = self.standard(order, contract, limit, true)?;
        let places = Vec::from_iter(chain.links.iter().map(|link| link.place));
        let is_benign = || {
            self.is_echo(&places)
                || self.judge.order_in_context(self.function, chain) <= allowed.max(limit.min(Order::LINEAR))
        };
        let rule = if contract.is_none() && is_benign() { Rule::BenignProduct } else { rule };
        let place = chain.links.iter().find(|link| Order(link.total) >= order).or(chain.links.last())?.place;
        let verb = if chain.cost.is_proved { "takes" } else { "may take" };
        let message = format!("{} {verb} {} steps, but {standard} {allowed}", self.name(), order_text(&chain.cost));
        let growth = Growth { order, allowed, proved: chain.cost.is_proved };
        let level = if self.judge.is_of_new_kind(self.function, chain) {
            self.judge.level_of_new_kind(rule)
        } else {
            self.judge.config.level(rule)
        };
        let finding = self.finding(rule, level?, place, message);
        let repeats = self.repeat_at(&places).filter(|_| rule != Rule::BenignProduct);
        Some(Finding { growth: Some(growth), steps: self.judge.steps(self.function, chain), repeats, ..finding })
    }

    /// Holds a `loopbound` pragma against the number that is proved. It counts the body's runs, of which the last may
    /// take no back edge.
    fn stated_rounds(&self, ordinal: usize) -> Option<Concern> {
        let (place, config) = (self.facts.loops[ordinal], self.judge.config);
        let (least, most, line) = self.judge.files[&*self.function.file].stated_rounds(place.line)?;
        let proved = self.function.numbers.loop_at(place)?;
        let (rule, level, claim) = match proved.rounds {
            Some(rounds) if rounds > most => {
                let claim = format!("may take {rounds} rounds, but the pragma at line {line} says at most {most}");
                (Rule::BrokenContract, config.level(Rule::BrokenContract), claim)
            }
            Some(rounds) if proved.is_reached && rounds + 1 < least => {
                let claim =
                    format!("takes at most {rounds} rounds, but the pragma at line {line} says at least {least}");
                (Rule::BrokenContract, config.level(Rule::BrokenContract), claim)
            }
            Some(_) => return None,
            None => {
                let claim = format!("has no number of rounds, so the pragma at line {line} is not confirmed");
                (Rule::NoBound, config.stated_level(Rule::NoBound).unwrap_or(Some(Level::Warning)), claim)
            }
        };
        let level = level.filter(|_| !self.cover([ordinal].into_iter(), None).silences())?;
        let finding = self.finding(rule, level, place, format!("this loop of {} {claim}", self.name()));
        let fault = if rule == Rule::NoBound { Fault::NoBound } else { Fault::Miscounted };
        Some(Concern { part: format!("pragma of loop {}", ordinal + 1), fault, finding: Some(finding) })
    }

    /// A contract that cannot be confirmed, or a loop that was too large to look at, deserves a warning even where the rule is off by default.
    fn unbounded_part(&self, gap: &Gap) -> Option<Concern> {
        let cover = self.cover(gap.loops.iter().copied(), Some(gap.place));
        let contract = cover.contract();
        // One without a condition would have had no bound anyway.
        let is_skipped = gap.is_skipped && !self.judge.files[&*self.function.file].is_unconditional_loop(gap.place);
        let level = self
            .judge
            .config
            .stated_level(Rule::NoBound)
            .unwrap_or((contract.is_some() || is_skipped).then_some(Level::Warning));
        let level = (!cover.silences()).then_some(level)??;
        let (line, each) = (
            self.judge.files[&*self.function.file].location(gap.place).line,
            gap.each.as_ref().map(|each| format!("it takes {} steps each time", order_text(each))),
        );
        let subject = match &gap.part {
            Part::Loop(_) => format!("the loop at line {line}"),
            Part::LoopOf(name) => format!("a loop of {name}"),
            Part::Call(name) | Part::Scanner(name) => format!("the call of {name} at line {line}"),
            Part::Library => format!("the call at line {line}"),
            Part::Recursion(name) => format!("the recursion through {name}"),
            Part::Hidden(subject) => subject.clone(),
            Part::Body => "the body".into(),
        };
        let mut message = format!("no bound was found for {subject} in {}", self.name());
        message.extend(contract.map(|(_, line)| format!(", so the contract at line {line} is not confirmed")));
        let mut finding = self.finding(Rule::NoBound, level, gap.place, message);
        let (location, function) = (finding.location.clone(), self.name().into());
        finding.steps.push(Step {
            location,
            function,
            factor: None,
            note: gap.reason.clone().or(each).unwrap_or_default(),
        });
        let own = gap.loops.last().filter(|_| matches!(gap.part, Part::Loop(_)));
        let part = own.map_or("other code".into(), |ordinal| format!("loop {}", ordinal + 1));
        Some(Concern { part, fault: Fault::NoBound, finding: Some(finding) })
    }
}

fn part_name(link: &Link) -> String {
    match &link.part {
        Part::Loop(ordinal) => format!("loop {}", ordinal + 1),
        Part::Call(name) | Part::LoopOf(name) => format!("call of {name}"),
        Part::Recursion(_) => "recursion".into(),
        _ => "library call".into(),
    }
}
