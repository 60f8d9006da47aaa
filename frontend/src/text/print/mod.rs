//! Prints programs for other tools.

mod ari;
mod dot;
mod koat;
mod listing;

use loopbound_core::{FunctionId, Poly, Program, Var};

pub use self::dot::describe_step;
use self::listing::Listing;
use crate::Error;

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
#[non_exhaustive]
pub enum Notation {
    Koat,
    Ari,
    /// A graph for Graphviz.
    Dot,
}

/// Prints `entry` and the functions that it calls, or says what the notation cannot express.
pub fn print(program: &Program, entry: FunctionId, notation: Notation) -> Result<String, Error> {
    let functions = called_from(program, entry);
    match notation {
        Notation::Koat => Ok(koat::print(&Listing::new(program, &functions)?)),
        Notation::Ari => ari::print(&Listing::new(program, &functions)?),
        Notation::Dot => Ok(dot::print(program, &functions)),
    }
}

/// The share of one weight in their sum.
fn probability(weights: &[Poly], at: usize, name: &dyn Fn(Var) -> String) -> String {
    let total = super::terms::sum(weights.into());
    match (weights[at].as_constant(), total.as_constant().filter(|total| total.is_positive())) {
        (Some(weight), Some(total)) => format!("[{}]", weight / total),
        _ => format!("({})/({})", weights[at].display(name), total.display(name)),
    }
}

/// `entry` first, then its callees.
fn called_from(program: &Program, entry: FunctionId) -> Vec<FunctionId> {
    let mut seen = std::collections::BTreeSet::from([entry]);
    let mut found = vec![entry];
    let mut done = 0;
    while let Some(function) = found.get(done) {
        let calls = program.functions[function.index()].rules.iter().filter_map(|rule| rule.call.as_ref());
        found.extend(calls.map(|call| call.callee).filter(|&callee| seen.insert(callee)));
        done += 1;
    }
    found
}
