//! Polynomial equalities of a loop with a non-linear guard, over that guard's monomials and the variables.
//!
//! A polynomial is 0 at every visit if it is 0 on entry and each round multiplies it by one and the same factor. For a
//! given factor that is linear in its coefficients. See Sankaranarayanan, Sipma and Manna, "Non-linear Loop Invariant
//! Generation using Gröbner Bases", POPL 2004.

use std::collections::BTreeSet;

use crate::graph::{Component, System, TransitionId};
use crate::solver::{Echelon, equations, tidy};
use crate::{Atom, Monomial, Poly, Rational, Var, limits};

/// Polynomials that are 0 at the component's location, if it has only one.
pub(super) fn equalities(system: &System, component: &Component) -> Vec<Poly> {
    let (graph, &[location]) = (&system.graph, &component.locations[..]) else { return Vec::new() };
    let unit = |monomial: &Monomial| Poly::term(monomial.clone(), Rational::ONE);
    let guards = component.inner.iter().flat_map(|id| &graph[*id].guard).flat_map(|atom| atom.poly().terms());
    let products = guards.filter(|term| term.0.degree() > 1).map(|term| unit(&term.0));
    let mut basis = BTreeSet::from_iter(products.filter(|product| graph[location].has_live(product)));
    if basis.is_empty() || basis.len() > limits::POLYNOMIAL_MONOMIALS {
        return Vec::new();
    }
    let variables = Vec::from_iter(component.involved(graph).into_iter().filter(|it| graph[location].is_live(*it)));
    basis.extend(variables.iter().copied().map(Poly::var).chain([Poly::constant(1)]));
    let restricted = |space, ids: &[TransitionId], factor: &Poly| {
        ids.iter().try_fold(space, |space, id| scaled_by(system, *id, factor, space))
    };
    let at_entry = restricted(Vec::from_iter(basis), &component.entries, &Poly::ZERO).unwrap_or_default();
    if at_entry.iter().all(Poly::is_linear) {
        return Vec::new();
    }
    // A factor is what some round multiplies a variable by.
    let mut factors = BTreeSet::from([Poly::constant(1)]);
    for (variable, value) in component.inner.iter().flat_map(|id| &graph[*id].update) {
        let terms = value.terms().iter().filter(|term| term.0.exponent(*variable) == 1);
        let rest = |it: &Monomial| Monomial::from_powers(it.powers().iter().copied().filter(|it| it.0 != *variable));
        factors.insert(Poly::from_terms(terms.map(|term| (rest(&term.0), term.1.clone()))));
    }
    let kept = factors.iter().filter_map(|factor| restricted(at_entry.clone(), &component.inner, factor));
    let all = Vec::from_iter(Echelon::spanning(kept.flatten()).vectors().cloned());
    if all.iter().all(Poly::is_linear) { Vec::new() } else { all }
}

/// The part of a space of polynomials that a transition multiplies by the factor.
fn scaled_by(system: &System, id: TransitionId, factor: &Poly, space: Vec<Poly>) -> Option<Vec<Poly>> {
    if space.is_empty() || system.budget.is_exhausted() {
        return None;
    }
    system.budget.spend(500 * space.len());
    let (solved, zeros) = solved(system.premises(id));
    let (mut errors, mut kept) = (Echelon::default(), Vec::new());
    for poly in space {
        let mut error = &system.graph[id].try_pull_back(&poly)? - &(factor * &poly);
        for (variable, value) in &solved {
            let replacement = |it| (it == *variable).then_some(value);
            error = error.substitution_is_small(replacement).then(|| error.substitute(replacement))?;
        }
        kept.extend(errors.insert(zeros.reduce(error, Poly::ZERO).0, poly));
    }
    Some(kept)
}

/// The linear equations among the atoms as substitutions, to be made in this order, and the other equations after those.
fn solved(mut atoms: Vec<Atom>) -> (Vec<(Var, Poly)>, Echelon) {
    let mut solved = Vec::new();
    loop {
        // Rounding after a substitution may show a further equation, as between two quotients of one number.
        atoms = tidy(atoms);
        let solution = equations(&atoms).filter(|poly| poly.is_linear()).find_map(|poly| {
            let variable = poly.occurrences().min_by_key(|variable| poly.coefficient(*variable).abs())?;
            Some((variable, Poly::var(variable).plus_scaled(&-poly.coefficient(variable).recip(), poly)))
        });
        let Some((variable, value)) = solution else { return (solved, Echelon::spanning(equations(&atoms).cloned())) };
        let replacement = |it| (it == variable).then_some(&value);
        atoms.retain(|atom| atom.poly().substitution_is_small(replacement));
        atoms = atoms.iter().map(|atom| atom.substitute(replacement)).collect();
        solved.push((variable, value));
    }
}
