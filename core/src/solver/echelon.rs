//! Gaussian elimination on polynomials, seen as vectors indexed by monomials.

use std::collections::BTreeMap;

use crate::arithmetic::{Monomial, Poly};

/// A basis of a vector space in which each vector has its own largest monomial. Each vector carries a tag that
/// undergoes the same row operations, which is how linear dependencies are read off.
#[derive(Clone, Default)]
pub(crate) struct Echelon(BTreeMap<Monomial, (Poly, Poly)>);

impl Echelon {
    pub(crate) fn spanning(vectors: impl IntoIterator<Item = Poly>) -> Echelon {
        let mut basis = Echelon::default();
        for vector in vectors {
            basis.insert(vector, Poly::ZERO);
        }
        basis
    }

    /// Subtracts basis vectors until none of their leading monomials is left.
    pub(crate) fn reduce(&self, mut vector: Poly, mut tag: Poly) -> (Poly, Poly) {
        while let Some((coefficient, (row, row_tag))) =
            vector.terms().iter().rev().find_map(|(monomial, coefficient)| Some((coefficient, self.0.get(monomial)?)))
        {
            let factor = -coefficient;
            vector = vector.plus_scaled(&factor, row);
            tag = tag.plus_scaled(&factor, row_tag);
        }
        (vector, tag)
    }

    /// Adds a vector; or, if it is in the span already, returns the tag of the combination that gives zero.
    pub(crate) fn insert(&mut self, vector: Poly, tag: Poly) -> Option<Poly> {
        let (vector, tag) = self.reduce(vector, tag);
        let Some((leading, coefficient)) = vector.terms().last() else { return Some(tag) };
        let factor = coefficient.recip();
        self.0.insert(leading.clone(), (vector.scaled(&factor), tag.scaled(&factor)));
        None
    }

    pub(crate) fn vectors(&self) -> impl Iterator<Item = &Poly> {
        self.0.values().map(|row| &row.0)
    }

    pub(crate) fn dimension(&self) -> usize {
        self.0.len()
    }

    pub(crate) fn intersection(&self, other: &Echelon) -> Echelon {
        let mut remainders = Echelon::default();
        Echelon::spanning(self.vectors().filter_map(|vector| {
            let (remainder, _) = other.reduce(vector.clone(), Poly::ZERO);
            remainders.insert(remainder, vector.clone())
        }))
    }
}
