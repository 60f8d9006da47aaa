//! Bounds as they are stored: the i-th variable is `vi`.

use loopbound_core::{Bound, Var};

use crate::check::order::parse_bound;

pub fn write(bound: &Bound) -> String {
    bound.display(&|variable| format!("v{}", variable.index()))
}

pub fn read(text: &str) -> Bound {
    let mut variable = |name: &str| name[1..].parse().map(Var::state).map_err(|_| name.to_owned());
    parse_bound(text, &mut variable).unwrap_or_else(|cause| panic!("the stored bound {text} cannot be read: {cause}"))
}
