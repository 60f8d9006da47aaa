//! Why each loop and each recursion ends, in the variables that are in scope there.

use std::collections::BTreeSet;
use std::sync::OnceLock;

use loopbound_core::unstable::{Descent, Head, descents};
use loopbound_core::{Atom, FunctionId, LoopId, Options, Poly, Program, Var};
use loopbound_frontend::unstable::{Landmark, Landmarks, Name};

use crate::settings::arguments::DataModel;

/// The head of a loop, or else the start of a recursive function.
pub type Spot = (FunctionId, Option<LoopId>);

pub struct Arguments {
    pub program: Program,
    pub landmarks: Vec<Landmarks>,
    pub entry: FunctionId,
    /// For each function, those that a chain of calls leads to.
    pub below: Vec<BTreeSet<FunctionId>>,
    pub spots: Vec<Spot>,
    /// Whether the verdict is about C's own integers, which have finitely many values.
    is_finite: bool,
    /// One for each spot, unless the time runs out first.
    descents: OnceLock<Vec<Descent>>,
}

/// A union of well-founded relations between two visits.
pub enum Argument<'a> {
    /// One of these falls from a value that is not negative.
    Falls(&'a [Poly]),
    /// One of these differs. The run would not end otherwise, and a type has finitely many values.
    Differs(&'a [Var]),
}

/// Writes polynomials in a type that is wide enough for them neither to wrap nor to turn unsigned.
pub struct Wording<'a> {
    pub landmark: &'a Landmark,
    pub data_model: DataModel,
}

impl Arguments {
    /// The program must be known to end from `entry`.
    pub fn new((program, landmarks): (Program, Vec<Landmarks>), entry: FunctionId, is_finite: bool) -> Arguments {
        let ids = || (0..program.functions.len()).map(FunctionId::new);
        let below = Vec::from_iter(ids().map(|id| {
            let (mut reached, mut pending) = (BTreeSet::new(), vec![id]);
            while let Some(caller) = pending.pop() {
                pending.extend(
                    landmarks[caller.index()].calls.iter().map(|it| it.callee).filter(|&it| reached.insert(it)),
                );
            }
            reached
        }));
        let is_under = |id: FunctionId, top: FunctionId| id == top || below[top.index()].contains(&id);
        let is_unseen = |id| ids().any(|top| landmarks[top.index()].has_unseen_callers && is_under(id, top));
        let mut spots = Vec::new();
        for id in ids().filter(|&id| is_under(id, entry) && !is_unseen(id)) {
            spots.extend(below[id.index()].contains(&id).then_some((id, None)));
            let loops = landmarks[id.index()].loops.iter().enumerate().filter(|it| it.1.is_some());
            spots.extend(loops.map(|it| (id, Some(LoopId::new(it.0)))));
        }
        Arguments { program, landmarks, entry, below, spots, is_finite, descents: OnceLock::new() }
    }

    pub fn search(&self, options: &Options) {
        let head = |&(id, own): &Spot| {
            let function = &self.program.functions[id.index()];
            let location = own.map_or(function.start, |own| function.loops[own.index()].head);
            let names = self.landmark((id, own)).into_iter().flat_map(|landmark| landmark.names.keys());
            (id, Head { location, variables: names.copied().collect() })
        };
        let heads = Vec::from_iter(self.spots.iter().map(head));
        self.descents.get_or_init(|| descents(&self.program, self.entry, &heads, options));
    }

    pub fn landmark(&self, (id, own): Spot) -> Option<&Landmark> {
        let landmarks = &self.landmarks[id.index()];
        own.map_or(Some(&landmarks.start), |own| landmarks.loops[own.index()].as_ref())
    }

    pub fn is_recursive(&self, id: FunctionId) -> bool {
        self.below[id.index()].contains(&id)
    }

    fn descent(&self, spot: Spot) -> Option<&Descent> {
        self.descents.get()?.get(self.spots.iter().position(|&it| it == spot)?)
    }

    pub fn invariant(&self, spot: Spot) -> &[Atom] {
        self.descent(spot).map_or(&[], |descent| &descent.invariant)
    }

    /// For two visits of a loop in one call, or for a call and one that it leads to. The better comes first.
    pub fn between_visits(&self, spot: Spot) -> impl Iterator<Item = Argument<'_>> {
        let measures = self.descent(spot).and_then(|descent| descent.measures.as_deref());
        let state = self.landmark(spot).and_then(|landmark| landmark.state.as_deref()).filter(|_| self.is_finite);
        measures.map(Argument::Falls).into_iter().chain(state.map(Argument::Differs))
    }
}

impl Argument<'_> {
    pub fn variables(&self) -> BTreeSet<Var> {
        match self {
            Argument::Falls(measures) => measures.iter().flat_map(Poly::occurrences).collect(),
            Argument::Differs(variables) => variables.iter().copied().collect(),
        }
    }
}

impl Wording<'_> {
    /// The disjuncts. `holder` gives the variable that has the value of a name.
    pub fn relation(&self, argument: &Argument<'_>, holder: &dyn Fn(&Name) -> String) -> Option<Vec<String>> {
        let earlier = |name: &Name| format!("\\at({}, AnyPrev)", holder(name));
        let falls = |measure| {
            let before = self.expression(measure, &earlier)?;
            Some(format!("({before} >= 0 && {} < {before})", self.expression(measure, holder)?))
        };
        let differs =
            |variable| self.landmark.names.get(variable).map(|it| format!("{} != {}", holder(it), earlier(it)));
        match argument {
            Argument::Falls(measures) => measures.iter().map(falls).collect(),
            Argument::Differs(variables) => variables.iter().map(differs).collect(),
        }
    }

    /// `None` too if the types say as much.
    pub fn fact(&self, atom: &Atom) -> Option<String> {
        let text = self.expression(atom.poly(), &|name| name.text.clone())?;
        (self.range(atom.poly())?.0 < 0).then(|| text + " >= 0")
    }

    fn expression(&self, poly: &Poly, read: &dyn Fn(&Name) -> String) -> Option<String> {
        let is_wide = self.range(poly)?.1 > i128::from(i64::MAX);
        let wide = if is_wide { "__int128" } else { "long long" };
        let term = |variable| {
            let name = &self.landmark.names[&variable];
            let conversion = if name.is_converted { format!("({})", type_of(name)) } else { String::new() };
            format!("({wide}){conversion}{}", read(name))
        };
        (!is_wide || self.data_model == DataModel::Lp64).then(|| poly.display(&term))
    }

    /// The least value of a linear polynomial, and the most that any of its partial sums can be away from 0.
    fn range(&self, poly: &Poly) -> Option<(i128, i128)> {
        let (mut least, mut extent) = (0i128, 0i128);
        for (monomial, coefficient) in poly.terms() {
            let factor = i128::from(coefficient.numerator().to_i64().filter(|&it| it != i64::MIN)?);
            let ends = match monomial.is_one() {
                true => [1, 1],
                false => match self.landmark.names.get(&monomial.as_var()?)? {
                    Name { is_signed: true, bits, .. } => [-(1 << (bits - 1)), (1 << (bits - 1)) - 1],
                    Name { bits, .. } => [0, (1 << bits) - 1],
                },
            };
            let [low, high] = ends.map(|end: i128| end * factor);
            (least, extent) = (least.checked_add(low.min(high))?, extent.checked_add(low.abs().max(high.abs()))?);
        }
        Some((least, extent))
    }
}

/// The type as which the rules read a variable.
pub fn type_of(name: &Name) -> String {
    let width = match name.bits {
        8 => "char",
        16 => "short",
        32 => "int",
        _ => "long long",
    };
    format!("{} {width}", if name.is_signed { "signed" } else { "unsigned" })
}
