//! A hang in the source's terms.

use std::collections::BTreeMap;

use loopbound_core::Position;
use serde::{Deserialize, Serialize};

use super::search::Found;
use crate::c::execution::concrete::inputs::Taken;
use crate::c::execution::concrete::places::{FRESH, NULL, Origin, PlaceId, Places, SHARED, Sort};
use crate::c::execution::concrete::word::ObjectId;
use crate::c::execution::operators::float;

const LONGEST_SHOWN: u64 = 256;
const MOST_RESULTS: usize = 100;
const MOST_CHOICES: usize = 5000;

/// A run that has been proved not to end.
#[derive(Clone, Serialize, Deserialize)]
pub struct Witness {
    /// The indices of the function that is called, and of the one that hangs.
    pub entry: usize,
    pub function: usize,
    /// The positions under which a report may list the loop; `None` for a recursion.
    pub places: Option<Vec<Position>>,
    /// The same of it and the loops around it.
    pub nest: Vec<Position>,
    /// How many rounds or calls it takes for the state to recur.
    pub period: u64,
    /// Whether a signed number on which nothing depends may grow beyond its type.
    pub may_overflow: bool,
    /// Names and values, in the order in which they are read.
    pub inputs: Vec<(String, String)>,
    /// The buffers and the streams, each with a string literal.
    pub bytes: Vec<(String, String)>,
    /// The names of the inputs that those repeat, or that decide nothing.
    pub unshown: Vec<String>,
    /// The first results of functions without a body.
    pub results: Vec<Returned>,
    /// The same with one for each call, and the index from which they repeat for ever if none is left out.
    #[serde(skip)]
    pub choices: Vec<Returned>,
    #[serde(skip)]
    pub first_repeated: Option<usize>,
    /// The function whose call leads to the cycle, and the place of that.
    pub call: Option<(usize, Position)>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Returned {
    pub callee: String,
    pub caller: usize,
    pub position: Position,
    pub value: String,
}

impl Returned {
    fn new(places: &Places<'_>, id: PlaceId, value: u64) -> Option<Returned> {
        let Origin::Result { symbol, routine, call, .. } = places[id].origin else { return None };
        let (callee, position) =
            (places.code.symbols[symbol].name.clone(), places.code.routines[routine].calls[call].position);
        let value = match places[id].sort {
            Sort::Pointer if value != NULL => "a new object".into(),
            _ => places.literal(id, value),
        };
        Some(Returned { callee, caller: routine, position, value })
    }

    /// Such as `next() at line 3`.
    pub fn call(&self) -> String {
        format!("{}(){}", self.callee, crate::c::ir::at_line(self.position))
    }
}

impl Places<'_> {
    /// Whether an input is an element of a buffer or a stream.
    pub(super) fn is_byte(&self, id: PlaceId) -> bool {
        let types = &self.code.types;
        match self[id].origin {
            Origin::StreamByte(..) => true,
            Origin::Cell { object, .. } if self[id].bits == 8 && self.way_to(object).next().is_some() => {
                self.type_of(object).is_none_or(|ty| types.is_character(ty))
            }
            _ => false,
        }
    }

    /// A number as C would write it.
    pub(super) fn literal(&self, id: PlaceId, value: u64) -> String {
        match self[id].sort {
            Sort::Float if self[id].bits == 32 => format!("{:?}", float(value, 32) as f32),
            Sort::Float => format!("{:?}", float(value, 64)),
            _ => self[id].number(value).to_string(),
        }
    }
}

/// The contents of each buffer and stream that has been read. Bytes that have not are 0.
pub(super) fn buffers(places: &Places<'_>, taken: &Taken) -> BTreeMap<ObjectId, Vec<u8>> {
    let mut buffers = BTreeMap::<ObjectId, Vec<u8>>::new();
    for &(id, value) in &taken.reads {
        match places[id].origin {
            Origin::StreamFails(stream) if value == 0 => _ = buffers.entry(stream).or_default(),
            Origin::StreamLength(stream) => buffers.entry(stream).or_default().resize(value as usize, 0),
            Origin::Cell { object, offset } | Origin::StreamByte(object, offset)
                if places.is_byte(id)
                    && (offset < LONGEST_SHOWN || matches!(places[id].origin, Origin::StreamByte(..))) =>
            {
                let buffer = buffers.entry(object).or_default();
                buffer.resize(buffer.len().max(offset as usize + 1), 0);
                buffer[offset as usize] = value as u8;
            }
            _ => {}
        }
    }
    buffers
}

/// Whether `buffers` has an input.
pub(super) fn is_in_buffer(places: &Places<'_>, id: PlaceId) -> bool {
    places.is_byte(id) && !matches!(places[id].origin, Origin::Cell { offset: LONGEST_SHOWN.., .. })
}

pub(super) fn string_literal(bytes: &[u8]) -> String {
    let mut text = String::from('"');
    for (at, &byte) in bytes.iter().enumerate() {
        let is_before_digit = bytes.get(at + 1).is_some_and(u8::is_ascii_hexdigit);
        match byte {
            b'"' | b'\\' | b'?' => text.extend(['\\', byte as char]),
            b'\n' => text += "\\n",
            b' '..=b'~' => text.push(byte as char),
            _ if is_before_digit => text += &format!("\\{byte:03o}"),
            0 => text += "\\0",
            _ => text += &format!("\\x{byte:02x}"),
        }
    }
    text + "\""
}

/// An input with its value, as a reader would write that.
pub fn setting(name: &str, value: &str) -> String {
    match (name.strip_suffix(" != NULL"), value) {
        (Some(pointer), "0") => format!("{pointer} = NULL"),
        (Some(_), _) => name.into(),
        (None, _) => format!("{name} = {value}"),
    }
}

impl Witness {
    /// Whether the loop that hangs is the one that a report lists here.
    pub fn is_at(&self, place: Position) -> bool {
        self.places.as_ref().is_some_and(|places| places.contains(&place))
    }

    pub(super) fn new(places: &Places<'_>, found: &Found) -> Witness {
        let (Found { lasso, taken, idle }, code) = (found, places.code);
        let (mut inputs, mut unshown, mut results) = (Vec::new(), Vec::new(), Vec::new());
        for &(id, value) in &taken.reads {
            let name = places.name(id);
            match (places[id].origin, places[id].sort) {
                (Origin::StreamFails(_), _) if value == 0 => {}
                (Origin::Result { .. }, _) => results.extend(Returned::new(places, id, value)),
                (_, Sort::Pointer) if value == FRESH && places[id].usual == FRESH => {}
                (_, Sort::Pointer) if value <= FRESH => inputs.push((format!("{name} != NULL"), value.to_string())),
                (_, Sort::Pointer) => inputs.push((name, places.name((value - SHARED) as PlaceId))),
                (Origin::Distance(pointer), _) => {
                    let shared = inputs.iter_mut().rfind(|it| value > 0 && it.0 == places.name(pointer));
                    shared.into_iter().for_each(|it| it.1 += &format!(" + {value}"));
                }
                (origin, _) => {
                    let is_repeated = is_in_buffer(places, id) || matches!(origin, Origin::StreamLength(_));
                    unshown.extend((is_repeated || idle.contains(&id)).then(|| name.clone()));
                    inputs.push((name, places.literal(id, value)));
                }
            }
        }
        let bytes = buffers(places, taken).into_iter().map(|(object, bytes)| {
            let name = places.name_of_object(object);
            (if taken.images[&object].is_stream { format!("input({name})") } else { name }, string_literal(&bytes))
        });
        inputs.extend(taken.needs_utf8.then(|| ("LC_CTYPE".into(), "C.UTF-8".into())));
        results.truncate(lasso.results.end.min(MOST_RESULTS));
        let made = taken.result_places.iter().zip(&taken.results).take(lasso.results.end.min(MOST_CHOICES));
        let choices = Vec::from_iter(
            made.map_while(|(&id, (_, word))| Returned::new(places, id, word.bits).filter(|_| word.is_exact_number())),
        );
        let first_repeated = (choices.len() == lasso.results.end).then_some(lasso.results.start);
        let cycles = &code.routines[lasso.point.routine].cycles;
        let nest = std::iter::successors(lasso.point.cycle, |&inner| cycles[inner].parent);
        Witness {
            nest: nest.flat_map(|cycle| cycles[cycle].places.iter().copied()).collect(),
            entry: places.entry,
            function: lasso.point.routine,
            places: lasso.point.cycle.map(|cycle| cycles[cycle].places.clone()),
            call: lasso.call,
            period: lasso.period,
            may_overflow: lasso.may_overflow,
            inputs,
            bytes: bytes.collect(),
            unshown,
            results,
            choices,
            first_repeated,
        }
    }
}
