//! Arithmetic on the terms of an input, within limits that keep a short text from expanding without end.

use loopbound_core::{Int, Poly};

/// The deepest nesting of parentheses, signs and calls in a term.
pub(super) const DEEPEST_NESTING: usize = 200;
const HIGHEST_DEGREE: u32 = 1000;
const MOST_DIGITS: usize = 10_000;
/// A little more than `MOST_DIGITS` decimal digits take.
const MOST_BITS: u64 = 33_300;
const MOST_PRODUCTS: usize = 100_000;
/// For a whole file: the terms made by multiplying out, and the atoms and updates copied by splitting guards.
const MOST_EXPANSION: usize = 5_000_000;

/// Meters the expansion of one file. Errors are causes, to which the reader adds the position.
#[derive(Default)]
pub(super) struct Expansion {
    spent: usize,
}

impl Expansion {
    pub fn spend(&mut self, amount: usize) -> Result<(), String> {
        self.spent = self.spent.saturating_add(amount);
        if self.spent > MOST_EXPANSION {
            return Err(format!("multiplied out, the file has more than {MOST_EXPANSION} terms"));
        }
        Ok(())
    }

    pub fn multiply(&mut self, left: &Poly, right: &Poly) -> Result<Poly, String> {
        let products = left.terms().len().saturating_mul(right.terms().len());
        if products > MOST_PRODUCTS {
            return Err(format!("multiplied out, this has more than {MOST_PRODUCTS} terms"));
        }
        if left.degree() + right.degree() > HIGHEST_DEGREE {
            return Err(format!("the degree of this term is above {HIGHEST_DEGREE}"));
        }
        let bits = coefficient_bits(left) + coefficient_bits(right);
        if bits > MOST_BITS {
            return Err(too_many_digits());
        }
        self.spend(products * (1 + bits as usize / 256))?;
        Ok(left * right)
    }

    pub fn power(&mut self, base: &Poly, exponent: &Poly) -> Result<Poly, String> {
        let exponent = exponent.as_constant().ok_or("an exponent must be a number")?;
        let exponent = exponent.floor().to_i64().filter(|value| (0..=i64::from(HIGHEST_DEGREE)).contains(value));
        let exponent = exponent.ok_or_else(|| format!("an exponent must be between 0 and {HIGHEST_DEGREE}"))?;
        (0..exponent).try_fold(Poly::constant(1), |power, _| self.multiply(&power, base))
    }
}

/// Adds in one pass, where repeated `+` would take quadratic time.
pub(super) fn sum(mut summands: Vec<Poly>) -> Poly {
    if summands.len() == 1 {
        return summands.remove(0);
    }
    Poly::from_terms(summands.iter().flat_map(|summand| summand.terms().iter().cloned()))
}

/// Reads decimal digits, which may follow a minus sign.
pub(super) fn number(digits: &str) -> Result<Poly, String> {
    if digits.len() > MOST_DIGITS {
        return Err(too_many_digits());
    }
    let value: Int = digits.parse().map_err(|_| format!("{} is not an integer", super::excerpt(digits)))?;
    Ok(Poly::constant(value))
}

fn coefficient_bits(poly: &Poly) -> u64 {
    poly.terms().iter().map(|(_, coefficient)| coefficient.numerator().bits()).max().unwrap_or(0)
}

fn too_many_digits() -> String {
    format!("a number here has more than {MOST_DIGITS} digits")
}
