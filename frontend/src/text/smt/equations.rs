//! Turns the equations of a guard into updates.
//!
//! If the guard implies t = p for a temporary t and a polynomial p with integer coefficients and without t, then p can
//! take t's place throughout the rule, and the rule allows the same steps as before.

use std::collections::BTreeMap;

use loopbound_core::{Atom, Bound, Poly, Update, Var};
use rustc_hash::{FxHashMap, FxHashSet};

/// Substituting can bring new equations to light, but seldom more than once.
const MOST_ROUNDS: usize = 8;
/// Longer solutions stay in the guard, which keeps chains of equations from growing without end.
const MOST_TERMS: usize = 64;
const MOST_BITS: u64 = 256;
const HIGHEST_DEGREE: u32 = 16;

pub(super) struct Solved {
    pub guard: Vec<Atom>,
    pub update: Update,
    pub cost: Bound,
}

/// `None` if the guard turns out to be false.
pub(super) fn solve(guard: Vec<Atom>, update: &Update, cost: &Bound) -> Option<Solved> {
    let mut rule = Solved { guard, update: update.clone(), cost: cost.clone() };
    for _ in 0..MOST_ROUNDS {
        let solutions = solutions(&rule);
        let value = |variable| solutions.get(&variable);
        let is_small = |poly: &Poly| poly.is_linear() || poly.substitution_is_small(value);
        let mut is_affordable = rule.guard.iter().map(Atom::poly).chain(rule.update.values()).all(is_small);
        let cost = rule.cost.map_polys(|poly| {
            is_affordable &= is_small(poly);
            if is_affordable { poly.substitute(value) } else { poly.clone() }
        });
        if solutions.is_empty() || !is_affordable {
            break;
        }
        rule.cost = cost;
        rule.guard = rule.guard.iter().map(|atom| atom.substitute(value)).collect();
        rule.guard.retain(|atom| atom.as_constant() != Some(true));
        rule.update.values_mut().for_each(|poly| *poly = poly.substitute(value));
    }
    let mut seen = FxHashSet::default();
    rule.guard.retain(|atom| seen.insert(atom.clone()));
    rule.update.retain(|&variable, value| value.as_var() != Some(variable));
    rule.guard.iter().all(|atom| atom.as_constant() != Some(false)).then_some(rule)
}

/// Gaussian elimination with unit pivots. No solution mentions a temporary that has one.
fn solutions(rule: &Solved) -> BTreeMap<Var, Poly> {
    let arguments: FxHashSet<Var> = rule.update.values().filter_map(Poly::as_var).collect();
    let mut solutions: BTreeMap<Var, Poly> = BTreeMap::new();
    let mut users: FxHashMap<Var, Vec<Var>> = FxHashMap::default();
    for equation in equations(&rule.guard) {
        if !equation.is_linear() && !equation.substitution_is_small(|variable| solutions.get(&variable)) {
            continue;
        }
        let equation = equation.substitute(|variable| solutions.get(&variable));
        if !is_modest(&equation) {
            continue;
        }
        let is_pivot = |&variable: &Var| {
            variable.is_temporary()
                && equation.coefficient(variable).abs().is_one()
                && equation.occurrences().filter(|&other| other == variable).count() == 1
        };
        // Solving for the new value of a variable gives `x := x + t`, and not `x := t` with the sum hidden in the guard.
        let pivots = equation.occurrences().filter(is_pivot);
        let Some(pivot) = pivots.max_by_key(|variable| (arguments.contains(variable), *variable)) else { continue };
        let value = Poly::var(pivot) - equation.scaled(&equation.coefficient(pivot));
        let replacement = |variable| (variable == pivot).then_some(&value);
        let revised = users.get(&pivot).into_iter().flatten().map(|user| {
            let old = Some(&solutions[user]).filter(|old| old.substitution_is_small(replacement))?;
            Some((*user, old.substitute(replacement))).filter(|(_, new)| is_modest(new))
        });
        let Some(revised) = revised.collect::<Option<BTreeMap<Var, Poly>>>() else { continue };
        for variable in value.variables().into_iter().filter(|variable| variable.is_temporary()) {
            users.entry(variable).or_default().extend(revised.keys().chain([&pivot]));
        }
        solutions.extend(revised);
        solutions.insert(pivot, value);
    }
    solutions
}

/// Each p with temporaries for which the guard has both `p >= 0` and `-p >= 0`.
fn equations(guard: &[Atom]) -> impl Iterator<Item = &Poly> {
    let mut seen = FxHashSet::default();
    let polys = guard.iter().map(Atom::poly).filter(|poly| poly.has_temporaries());
    polys.filter(move |&poly| seen.insert(poly.clone()) && seen.contains(&-poly))
}

fn is_modest(poly: &Poly) -> bool {
    poly.terms().len() <= MOST_TERMS
        && poly.degree() <= HIGHEST_DEGREE
        && poly.terms().iter().all(|term| term.1.numerator().bits() <= MOST_BITS)
}
