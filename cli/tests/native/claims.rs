//! Turns reports into claims that a run can refute, and into the probes that the run needs for that.
//!
//! Sizes, assumptions and witnesses are pasted into the program, so that the C compiler says what they mean.

use std::collections::BTreeMap;

use serde_json::Value;

use crate::bound::Bound;
use crate::program::{Program, is_numbered, words};
use crate::record::Note;
use crate::tool::{Answers, items, line, text};

/// Where a probe runs. Functions and loops are known by their first line.
#[derive(Clone, Copy, PartialEq)]
pub enum Site {
    Call(u32),
    Loop(u32),
    Line(u32),
    /// At every `@at` of a function.
    Throughout(u32),
    /// At the start of a function, before the other probes.
    Witness(u32),
}

#[derive(PartialEq)]
pub struct Probe {
    pub site: Site,
    /// C statements, in which `ID` is the probe's index.
    pub code: String,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Subject {
    Cost,
    /// The rounds of a loop in one call.
    Total(u32),
    Entry(u32),
}

/// What a run must be like to be sure to meet an assumption.
pub enum Need {
    Without(Note),
    Unrefuted(usize),
}

pub struct Claim {
    pub function: u32,
    pub subject: Subject,
    /// As the report gives it.
    pub upper: Value,
    pub bound: Option<Bound>,
    /// The probe for each size that looks like C.
    pub sizes: BTreeMap<String, Option<usize>>,
    /// `None` if an assumption's wording is not known.
    pub needs: Option<Vec<Need>>,
}

pub struct Witness {
    pub inputs: Value,
    /// `None` if an input is of a kind that cannot be set.
    pub probe: Option<usize>,
}

#[derive(Default)]
pub struct Claims {
    pub bounds: Vec<Claim>,
    pub witnesses: Vec<Witness>,
    pub probes: Vec<Probe>,
}

impl Claims {
    pub fn new(program: &Program, answers: &Answers) -> Claims {
        let mut claims = Claims::default();
        for function in items(&answers.analysis["functions"]).iter().filter(|it| program.has_hook(line(it), "@call")) {
            let start = line(function);
            let mut uppers = vec![(Subject::Cost, &function["upper"])];
            for it in items(&function["loops"]).iter().filter(|it| program.function_at(line(it)) == Some(start)) {
                uppers.extend([(Subject::Total(line(it)), &it["upper"]), (Subject::Entry(line(it)), &it["per_entry"])]);
            }
            for (subject, upper) in uppers.into_iter().filter(|it| !it.1.is_null()) {
                claims.add_bound(program, answers, start, subject, upper);
            }
        }
        for entry in answers.functions().filter(|it| it["name"] == program.entry() && it["termination"] == "no") {
            let inputs = &entry["hang"]["inputs"];
            if !program.is_pinned && claims.witnesses.iter().all(|known| known.inputs != *inputs) {
                let index = claims.witnesses.len();
                let code = setting_up(inputs).map(|code| format!("if (witness == {index}) {{ {code} }}"));
                let probe = code.map(|code| claims.probe(Site::Witness(line(entry)), code));
                claims.witnesses.push(Witness { inputs: inputs.clone(), probe });
            }
        }
        claims
    }

    fn probe(&mut self, site: Site, code: String) -> usize {
        let probe = Probe { site, code };
        self.probes.iter().position(|known| *known == probe).unwrap_or_else(|| {
            self.probes.push(probe);
            self.probes.len() - 1
        })
    }

    fn add_bound(&mut self, program: &Program, answers: &Answers, function: u32, subject: Subject, upper: &Value) {
        let bound = Bound::parse(text(&upper["bound"]));
        let site = if let Subject::Entry(line) = subject { Site::Loop(line) } else { Site::Call(function) };
        let mut sizes = BTreeMap::new();
        for name in bound.iter().flat_map(Bound::sizes) {
            let probe = as_c(name).map(|size| self.probe(site, format!("PROBE(record_size(ID, ({size})), )")));
            sizes.insert(name.into(), probe);
        }
        let mut needs = Some(Vec::new());
        for assumption in items(&upper["assuming"]).iter().map(text) {
            let (owner, wording) = match assumption.strip_prefix("in ").and_then(|rest| rest.split_once("(): ")) {
                Some((name, wording)) => (answers.functions().find(|it| it["name"] == name).map(line), wording),
                None => (Some(function), assumption),
            };
            let more = owner.and_then(|owner| self.needs(program, owner, wording));
            needs = needs.zip(more).map(|(known, more)| known.into_iter().chain(more).collect());
        }
        self.bounds.push(Claim { function, subject, upper: upper.clone(), bound, sizes, needs });
    }

    fn needs(&mut self, program: &Program, function: u32, assumption: &str) -> Option<Vec<Need>> {
        let (claim, lines) = without_lines(assumption);
        let without = |notes: &[Note]| Some(notes.iter().copied().map(Need::Without).collect());
        if let Some((cell, _)) = assumption.split_once(" is not changed by ") {
            return self.unchanged(function, cell);
        } else if [" does not wrap around", " is not negative", " is below 2^"].iter().any(|it| claim.contains(it)) {
            // A negative value matters only where it is converted, and that counts as wrapping.
            return without(&[Note::Wrapped]);
        } else if let Some((list, rest)) = assumption.split_once(" has no cycle") {
            // Nothing notes a cycle through back links, or a write to a table of indices.
            return match rest.ends_with(" and does not grow") {
                _ if rest.contains("prev") => None,
                true => without(&[Note::Relinked]).filter(|_| !list.starts_with("the chain ")),
                false => without(&[Note::Cyclic]),
            };
        } else if claim.contains(" reads within the string ") {
            return without(&[Note::Strayed]);
        } else if claim.starts_with("no access leaves ")
            || ["the input ends", "unknown code puts no input back"].contains(&claim)
        {
            return without(&[]);
        } else if claim.ends_with(" returns at no cost") {
            return without(&[Note::CalledBack]);
        }
        let (low, high) =
            claim.split_once(" <= ").or_else(|| claim.split_once(" >= ").map(|(high, low)| (low, high)))?;
        let (low, high) = (as_c(low)?, as_c(high)?);
        let code = format!("PROBE(if ((__int128)({low}) > (__int128)({high})) refute(ID), refute(ID))");
        let inner = lines.iter().map(|&line| program.has_hook(line, "@at").then_some(Site::Line(line)));
        let sites = inner.chain(lines.is_empty().then_some(Some(Site::Call(function))));
        sites.map(|site| Some(Need::Unrefuted(self.probe(site?, code.clone())))).collect()
    }

    /// Asks for more than the assumption does: that nothing at all changes the cell, or the variables in its name.
    fn unchanged(&mut self, function: u32, cell: &str) -> Option<Vec<Need>> {
        let cell = as_c(cell)?;
        let variables = words(&cell).filter(|word| is_numbered(word, "adgilnprsx") && *word != cell);
        let mut watched: Vec<String> = variables.map(|name| format!("&{name}, sizeof {name}")).collect();
        watched.push(format!("&(__int128){{(__int128)({cell})}}, 16"));
        let probes = watched.into_iter().map(|it| format!("PROBE(watch(ID, {it}), refute(ID))"));
        let needs = probes.map(|code| Need::Unrefuted(self.probe(Site::Throughout(function), code)));
        Some(needs.chain([Need::Without(Note::InCallee)]).collect())
    }
}

/// Splits ` at line 3` or ` at lines 3 and 7` off an assumption.
fn without_lines(assumption: &str) -> (&str, Vec<u32>) {
    let split = assumption.rsplit_once(" at line").and_then(|(claim, place)| {
        let numbers = words(place).filter(|word| !["s", "and"].contains(word));
        Some((claim, numbers.map(|number| number.parse().ok()).collect::<Option<_>>()?))
    });
    split.unwrap_or((assumption, Vec::new()))
}

/// The native expression for a name in a report, if it may have one.
///
/// A static local, `f::count`, is at file scope natively. A hidden global, `::n`, is always an exported `int`.
fn as_c(name: &str) -> Option<String> {
    if name == "input left" {
        return Some("unread()".into());
    } else if let Some((list, _)) =
        name.split_once(", ").filter(|_| name.starts_with("length(") || name.starts_with("nodes("))
    {
        // Natively all links count, whichever the name lists.
        return as_c(&format!("{list})"));
    } else if let Some(tree) = name.strip_prefix("nodes(").filter(|_| is_pure_c(name)) {
        return as_c(&format!("({tree}")).map(|tree| format!("count_nodes{tree}"));
    }
    let is_in_word = |character: char| character.is_ascii_alphanumeric() || character == '_';
    let (mut text, mut rest) = (String::new(), name);
    while let Some((before, after)) = rest.split_once("::") {
        let outside = before.trim_end_matches(is_in_word);
        rest = after.trim_start_matches(is_in_word);
        let variable = &after[..after.len() - rest.len()];
        text += outside;
        text += &if outside == before { format!("SHADOWED({variable})") } else { variable.into() };
    }
    is_pure_c(name).then(|| text + rest)
}

/// Whether text may be an expression without effects. Other text could derail the compiler beyond its own probe.
fn is_pure_c(text: &str) -> bool {
    let mut depth = 0;
    let is_nested = text.chars().all(|character| {
        depth += i32::from("([".contains(character)) - i32::from(")]".contains(character));
        depth >= 0 && (character.is_ascii_alphanumeric() || " _()[].+-*/%&|^~!<>=?:".contains(character))
    });
    let mut callees =
        text.match_indices('(').filter_map(|(at, _)| words(&text[..at]).last().filter(|it| text[..at].ends_with(it)));
    let is_prose = ["...", " at line ", "wrapped ", "++", "--"].iter().any(|it| text.contains(it));
    is_nested
        && depth == 0
        && !is_prose
        && callees.all(|name| ["strlen", "length", "nodes", "chain", "sizeof"].contains(&name))
}

/// Statements that give the inputs their values, pointers first, and then check that all have kept them.
///
/// They start from distinct objects, so one value undoes another only if the two contradict each other. An input behind
/// a null pointer is passed over, since the run may not need it.
fn setting_up(inputs: &Value) -> Option<String> {
    let mut inputs: Vec<(&String, &Value)> = inputs.as_object()?.iter().collect();
    inputs.sort_by_key(|input| input.0.len());
    let (mut steps, mut strings) = ([const { String::new() }; 6], 0);
    for (name, value) in inputs {
        let number: i128 = value.as_str().map_or_else(|| value.to_string(), String::from).parse().ok()?;
        let value = format!("((__int128){} * 4294967296 + {})", number >> 32, number & 0xffff_ffff);
        let name = as_c(name).filter(|name| !name.contains("length("))?;
        let distance = name.split_once(" - ").filter(|(to, from)| is_pure_c(to) && is_pure_c(from));
        let (stage, action) = if let Some(pointer) = name.strip_suffix(" != NULL") {
            (0, if number == 0 { format!("{pointer} = 0") } else { String::new() })
        } else if let Some((to, from)) = distance {
            let variable = to.trim_start_matches("(char *)");
            (1, format!("if (may_place({to}, {from}, {value})) {variable} = (void *)({from} + {value})"))
        } else if let Some(string) = name.strip_prefix("strlen") {
            strings += 1;
            (2, format!("set_length({string}, {value}, __builtin_object_size({string}, 0))"))
        } else {
            (3, format!("{name} = {value}"))
        };
        steps[stage] += &format!("PROBE({action}, )");
        // Pointers and several strings may be set in a better order than this one.
        let (stage, failure) = if stage < 2 || stage == 2 && strings > 1 { (4, "give_up") } else { (5, "contradict") };
        steps[stage] += &format!("PROBE(if (({name}) != {value}) {failure}(), )");
    }
    // The address of one input may depend on another.
    steps[3] = steps[3].repeat(2);
    Some(if strings > 1 { steps.concat().replace("contradict", "give_up") } else { steps.concat() })
}
