//! What the messages carry.
//!
//! | Scheme | Messages | Pick it when |
//! |---|---|---|
//! | [`Shaped`] | polynomials of `S` fitted to the graph, plus fed-back errors | nearly always |
//! | [`Bounded`] | `S^k f` | you reproduce the paper's method |
//! | [`Unbounded`] | `L^k f` | you reproduce the paper's baseline |
//!
//! Unless one is named, the planner keeps the better of the first two. A scheme is only a way to
//! fill in [`Tables`]; ranges, guarantees, the kernel and the nodes all work from those.

pub(crate) mod bank;
pub(crate) mod coded_node;
pub(crate) mod design;
pub(crate) mod norms;
mod powers;
mod shaped;
pub(crate) mod typical_node;

pub use self::design::Design;
pub(crate) use self::design::Effort;
pub use self::powers::{Bounded, Unbounded};
pub use self::shaped::Shaped;
pub use crate::recurrence::tables::Tables;
use crate::{Real, Result};

/// Fills in the [`Tables`] of the recurrence so that it computes a polynomial.
///
/// Check your own with [`verify::scheme`](crate::verify::scheme).
///
/// For a bank, the planner keeps the scheme's `a`, `P` and feedback, and works out the rest. This
/// scheme sends Chebyshev polynomials without feedback:
///
/// ```
/// use graphquant::scheme::{Design, Tables};
/// use graphquant::verify::{self, Settings};
/// use graphquant::{Result, Scheme};
///
/// struct Chebyshev;
///
/// impl Scheme for Chebyshev {
///     fn name(&self) -> &str {
///         "chebyshev"
///     }
///
///     fn tables(&self, design: &Design<'_>) -> Result<Vec<Tables>> {
///         let order = design.polynomial().order();
///         let scale = (0..=order).map(|k| if k < 2 { 1.0 } else { 2.0 }).collect();
///         let mut recurrence = Tables::zero_table(order);
///         for k in 2..=order {
///             recurrence[k][k - 2] = 1.0;
///         }
///         let output = design.polynomial().coefficients().to_vec();
///         Ok(vec![Tables::new(scale, recurrence, Tables::zero_table(order), output)?])
///     }
/// }
///
/// verify::scheme(&Chebyshev, Settings::new().trials(500)).assert_passed();
/// ```
#[auto_impl::auto_impl(&, Box, Arc)]
pub trait Scheme<T: Real = f64>: Send + Sync {
    /// The name that plans show.
    fn name(&self) -> &str;

    /// Tables that compute [`Design::polynomial`] when nothing is quantized. The planner keeps those
    /// that give the least error.
    ///
    /// Give none to decline the order. A search for the order then looks up to three past it.
    ///
    /// # Errors
    /// If the polynomial cannot be computed this way. That ends the planning.
    fn tables(&self, design: &Design<'_, T>) -> Result<Vec<Tables>>;
}

/// Fixed tables, such as another plan's. They have to compute the polynomial that is asked for.
impl<T: Real> Scheme<T> for Tables {
    fn name(&self) -> &str {
        "fixed"
    }

    fn tables(&self, design: &Design<'_, T>) -> Result<Vec<Tables>> {
        Ok(Vec::from_iter((self.order() == design.polynomial().order()).then(|| self.clone())))
    }
}
