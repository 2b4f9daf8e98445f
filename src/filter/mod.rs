//! What to compute: a function of the operator, approximated by a polynomial.
//!
//! | Filter | Pick it when |
//! |---|---|
//! | [`Response`] | you have `g(λ)`: a named one or any closure |
//! | [`Powers`] | you have coefficients in powers of `L` |
//! | [`Polynomial`] | you have Chebyshev coefficients |
//! | [`Bank`] | you want several responses from one exchange, such as wavelets |

mod bank;
mod designs;
mod fitting;
mod polynomial;
mod powers;
mod response;
pub(crate) mod series;

pub use self::bank::Bank;
pub use self::polynomial::Polynomial;
pub use self::powers::Powers;
pub use self::response::Response;
use crate::{GraphOperator, Real, Result};

/// The highest order of any polynomial.
pub(crate) const MAX_DEGREE: usize = 4000;

/// A filter that nodes can compute in a chosen number of rounds.
#[auto_impl::auto_impl(&, &mut, Box, Arc)]
pub trait PolynomialFilter<T: Real = f64>: Send + Sync {
    /// The filter itself, to round-off, on the operator's interval.
    ///
    /// Error "against the ideal filter" is measured against this polynomial.
    ///
    /// # Errors
    /// If the filter is invalid, or not finite on the interval.
    fn ideal(&self, operator: &dyn GraphOperator<T>) -> Result<Polynomial>;

    /// The most by which [`ideal`](Self::ideal) misses the filter on the interval, if that is more
    /// than round-off: a response with a jump or a cusp has no series that converges. Plans have a
    /// [`Caveat`](crate::plan::Caveat) where it matters.
    ///
    /// # Errors
    /// As [`ideal`](Self::ideal).
    fn ideal_gap(&self, operator: &dyn GraphOperator<T>) -> Result<f64> {
        let _ = operator;
        Ok(0.0)
    }

    /// The approximation of degree `order`. By default, the ideal series cut or padded to it.
    ///
    /// # Errors
    /// As [`ideal`](Self::ideal), or if `order` is above 4000.
    fn polynomial(&self, operator: &dyn GraphOperator<T>, order: usize) -> Result<Polynomial> {
        self.ideal(operator)?.with_order(order)
    }

    /// The degree, if the filter is a polynomial to begin with. It is then the default order.
    fn degree(&self) -> Option<usize> {
        None
    }
}
