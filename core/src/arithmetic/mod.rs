//! Exact numbers, polynomials, constraints and symbolic bounds.

mod atom;
mod bound;
mod bound_comparison;
mod bound_display;
mod growth;
mod int;
mod poly;
mod rational;

pub use atom::Atom;
pub use bound::Bound;
pub(crate) use bound::Factor;
pub use growth::Growth;
pub use int::Int;
pub use poly::{Monomial, Poly, Var};
pub use rational::Rational;

/// Derives the owned and assigning forms of a binary operator from its form on two references.
macro_rules! forward_operator {
    ($type:ty, $trait:ident, $method:ident, $assign_trait:ident, $assign:ident) => {
        impl std::ops::$trait for $type {
            type Output = $type;
            #[inline]
            fn $method(self, other: $type) -> $type {
                std::ops::$trait::$method(&self, &other)
            }
        }
        impl std::ops::$trait<&$type> for $type {
            type Output = $type;
            #[inline]
            fn $method(self, other: &$type) -> $type {
                std::ops::$trait::$method(&self, other)
            }
        }
        impl std::ops::$trait<$type> for &$type {
            type Output = $type;
            #[inline]
            fn $method(self, other: $type) -> $type {
                std::ops::$trait::$method(self, &other)
            }
        }
        impl std::ops::$assign_trait<&$type> for $type {
            #[inline]
            fn $assign(&mut self, other: &$type) {
                *self = std::ops::$trait::$method(&*self, other);
            }
        }
    };
}

/// `forward_operator!` for `+`, `-` and `*`, and negation of an owned value.
macro_rules! forward_ring_operators {
    ($type:ty) => {
        $crate::arithmetic::forward_operator!($type, Add, add, AddAssign, add_assign);
        $crate::arithmetic::forward_operator!($type, Sub, sub, SubAssign, sub_assign);
        $crate::arithmetic::forward_operator!($type, Mul, mul, MulAssign, mul_assign);
        impl std::ops::Neg for $type {
            type Output = $type;
            #[inline]
            fn neg(self) -> $type {
                -&self
            }
        }
    };
}

use {forward_operator, forward_ring_operators};
