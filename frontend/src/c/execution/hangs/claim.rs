//! Turns a hang that the prover has found into the inputs of a run.

use crate::c::execution::concrete::places::{FRESH, NULL, Origin, PlaceId, Places, SHARED, Sort};
use crate::c::execution::operators::mask;

/// The inputs go by the names that reports give them.
#[derive(Default)]
pub struct Claim {
    pub inputs: Vec<(String, i128)>,
    /// The results of functions without a body before the cycle, and in it.
    pub stem: Vec<ClaimedResult>,
    pub cycle: Vec<ClaimedResult>,
}

pub struct ClaimedResult {
    /// Such as `next()`.
    pub call: String,
    pub line: u32,
    pub value: i128,
}

/// Whether the prover's name for an input stands for that of a place.
fn is_same(own: &str, name: &str) -> bool {
    let own = own.trim_start_matches("::");
    let is_cast = own.starts_with('(') && own.split_once(')').is_some_and(|cast| cast.1 == name);
    own == name || is_cast || own.strip_prefix('*').is_some_and(|it| name.strip_suffix("[0]") == Some(it))
}

impl Claim {
    fn input(&self, name: &str) -> Option<i128> {
        self.inputs.iter().find(|input| is_same(&input.0, name)).map(|input| input.1)
    }

    /// Whether a run has read each cell that needs a value other than 0. Only those are set in its reproducer.
    pub(super) fn is_read(&self, places: &Places<'_>, reads: &[(PlaceId, u64)]) -> bool {
        let is_size = |name: &str| name.starts_with("strlen(") || name.contains(" - ") || name.ends_with(" != NULL");
        let mut cells = self.inputs.iter().filter(|input| input.1 != 0 && !is_size(&input.0));
        cells.all(|input| reads.iter().any(|read| is_same(&input.0, &places.name(read.0))))
    }

    /// The pointer that this one is said to be some elements after.
    fn base(&self, name: &str) -> Option<(&str, i128)> {
        self.inputs.iter().find_map(|(own, value)| Some((own.strip_prefix(name)?.strip_prefix(" - ")?, *value)))
    }

    pub(super) fn choose(&self, places: &Places<'_>, id: PlaceId) -> Option<u64> {
        let (place, name) = (&places[id], places.name(id));
        let value = match place.origin {
            Origin::Result { routine, call, count, .. } => {
                let line = places.code.routines[routine].calls[call].position.line;
                let is_own = |it: &&ClaimedResult| it.call == name && it.line == line;
                let mut own = self.stem.iter().filter(is_own).chain(self.cycle.iter().filter(is_own).cycle());
                own.nth(count as usize).filter(|_| place.sort != Sort::Pointer)?.value
            }
            _ if place.sort == Sort::Pointer => {
                let is_base = |&other: &PlaceId| self.base(&name).is_some_and(|it| it.0 == places.name(other));
                let shared = (0..places.all.len() as PlaceId).find(is_base).map(|base| SHARED + u64::from(base));
                return match self.input(&format!("{name} != NULL")) {
                    Some(0) => Some(NULL),
                    is_given => shared.or(is_given.map(|_| FRESH)),
                };
            }
            Origin::Distance(pointer) => self.base(&places.name(pointer))?.1,
            Origin::Cell { object, offset } if place.bits == 8 && self.input(&name).is_none() => {
                let length = self.input(&format!("strlen({})", places.name_of_object(object)))?;
                if i128::from(offset) < length { b'a'.into() } else { 0 }
            }
            _ => self.input(&name)?,
        };
        Some(value as u64 & mask(place.bits))
    }
}
