//! What is known of a function, whatever the limits are. Workers find it, the cache keeps it, and `judge` weighs it.

use loopbound_core::Position;
use loopbound_frontend::unit::Interface;
use serde::{Deserialize, Serialize};

use super::order::Order;

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Place {
    pub line: u32,
    pub column: u32,
}

impl From<Position> for Place {
    fn from(Position { line, column }: Position) -> Place {
        Place { line, column }
    }
}

/// An upper bound on some cost or count.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Estimate {
    pub order: Order,
    /// With the sizes apart: `O(rows*cols)`.
    pub text: String,
    /// Whether a lower bound matches.
    pub is_proved: bool,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Facts {
    /// Of one call, apart from the gaps.
    pub cost: Estimate,
    /// Of the part that callers are charged for.
    pub usual: Order,
    /// The function's own loops, in the order of the source. An index into it is a loop's ordinal.
    pub loops: Vec<Place>,
    pub chains: Vec<Chain>,
    pub gaps: Vec<Gap>,
    pub hang: Option<Hang>,
    pub summary: Summary,
}

/// A way from the function's body through nested loops to a cost that is not constant.
#[derive(Clone, Serialize, Deserialize)]
pub struct Chain {
    /// All that the last link costs in one call of the function.
    pub cost: Estimate,
    pub links: Vec<Link>,
    /// Whether callers are not charged for it.
    pub is_rare: bool,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Link {
    pub place: Place,
    pub kind: LinkKind,
    /// Up to and including this link.
    pub total: Order,
    /// The rounds of a loop, or the cost of a call. Empty for a loop without a bound, which counts as one round.
    pub text: String,
    /// Whether `text` is for each time that the link is reached, and not for all of them.
    pub is_each: bool,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum LinkKind {
    /// With its ordinal.
    Loop(usize),
    /// A loop of this function, which was copied into its caller.
    LoopOf(String),
    Call(String),
    Library,
    Recursion(String),
}

impl Chain {
    /// The ordinals of its own loops, from the outside in.
    pub fn loops(&self) -> impl Iterator<Item = usize> + '_ {
        self.links.iter().filter_map(|link| if let LinkKind::Loop(ordinal) = link.kind { Some(ordinal) } else { None })
    }
}

/// Something without a bound, which the function's cost leaves out.
#[derive(Clone, Serialize, Deserialize)]
pub struct Gap {
    pub place: Place,
    /// The ordinals of the loops that it is in, from the outside in.
    pub loops: Vec<usize>,
    /// Whether it is the last of these loops itself.
    pub is_loop: bool,
    /// A noun phrase: "the loop at line 7".
    pub subject: String,
    pub reason: Option<String>,
}

/// A loop that never ends, with no input from outside to keep it going.
#[derive(Clone, Serialize, Deserialize)]
pub struct Hang {
    pub ordinal: usize,
    /// The ordinals of it and the loops around it, from the outside in.
    pub loops: Vec<usize>,
    /// Such as `n = -1`.
    pub inputs: Vec<String>,
}

/// What other translation units get to know.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Summary {
    pub interface: Interface,
    /// A bound over the interface's sizes, written by `survey::formula`; `None` for a constant.
    pub cost: Option<String>,
}
