//! Each technique answers one question about a part of a graph and returns its evidence as plain data.

pub(crate) mod closed_form;
pub(crate) mod cycle;
pub(crate) mod drift;
pub(crate) mod ranking;
pub(crate) mod refinement;
pub(crate) mod twn;

use crate::arithmetic::Bound;

/// A bound in terms of the values just after an entry of a subprogram. Only `Bounds::lift` turns it into a bound in
/// terms of the inputs.
#[derive(Clone, Debug)]
pub(crate) struct LocalBound(pub Bound);
