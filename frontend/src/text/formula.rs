//! Guards in disjunctive normal form: each case becomes a rule of its own.

use loopbound_core::{Atom, Poly};

use super::terms::Expansion;

const MOST_CASES: usize = 4096;

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(super) enum Relation {
    Less,
    AtMost,
    Equal,
    Unequal,
    AtLeast,
    Greater,
}

/// A disjunction of conjunctions of atoms, none of them constant.
#[derive(Clone)]
pub(super) struct Formula(Vec<Vec<Atom>>);

impl Formula {
    pub fn constant(holds: bool) -> Formula {
        Formula(if holds { vec![Vec::new()] } else { Vec::new() })
    }

    pub fn compare(left: &Poly, relation: Relation, right: &Poly) -> Formula {
        let mut cases = match relation {
            Relation::Less => vec![vec![Atom::greater(right, left)]],
            Relation::AtMost => vec![vec![Atom::at_least(right, left)]],
            Relation::Equal => vec![Atom::equal(left, right).into()],
            Relation::Unequal => vec![vec![Atom::greater(right, left)], vec![Atom::greater(left, right)]],
            Relation::AtLeast => vec![vec![Atom::at_least(left, right)]],
            Relation::Greater => vec![vec![Atom::greater(left, right)]],
        };
        cases.retain(|case| case.iter().all(|atom| atom.as_constant() != Some(false)));
        for case in &mut cases {
            case.retain(|atom| atom.as_constant().is_none());
        }
        Formula(cases)
    }

    pub fn and(mut self, other: Formula, expansion: &mut Expansion) -> Result<Formula, String> {
        if let ([left], [right]) = (&mut self.0[..], &other.0[..]) {
            left.extend_from_slice(right);
            return Ok(self);
        }
        check_cases(self.0.len() * other.0.len())?;
        expansion.spend(self.size() * other.0.len() + other.size() * self.0.len())?;
        Ok(Formula(
            self.0.iter().flat_map(|left| other.0.iter().map(move |right| [&left[..], right].concat())).collect(),
        ))
    }

    pub fn or(mut self, mut other: Formula) -> Result<Formula, String> {
        check_cases(self.0.len() + other.0.len())?;
        self.0.append(&mut other.0);
        Ok(self)
    }

    pub fn into_cases(self) -> Vec<Vec<Atom>> {
        self.0
    }

    fn size(&self) -> usize {
        self.0.len() + self.0.iter().flatten().map(|atom| atom.poly().terms().len()).sum::<usize>()
    }
}

fn check_cases(count: usize) -> Result<(), String> {
    if count > MOST_CASES {
        return Err(format!("this guard splits into more than {MOST_CASES} cases; spread it over several rules"));
    }
    Ok(())
}
