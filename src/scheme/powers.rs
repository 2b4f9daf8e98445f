//! The paper's two schemes, whose messages are powers of a matrix.

use super::{Design, Scheme, Tables};
use crate::filter::{Polynomial, series};
use crate::{Error, Real, Result};

/// The paper's baseline: messages `L^k f`, which grow like `λmax^k`. They are its `z_k`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Unbounded;

/// The paper's method: messages `S^k f`, whose 2-norm cannot grow. They are its `ż_k`, and `S` is
/// its `L̇` of (12).
#[doc(alias = "z_k")]
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Bounded;

impl<T: Real> Scheme<T> for Unbounded {
    fn name(&self) -> &str {
        "unbounded"
    }

    fn tables(&self, design: &Design<'_, T>) -> Result<Vec<Tables>> {
        let interval = design.polynomial().interval();
        Ok(vec![powers_of(interval.half_width(), interval.centre(), design.polynomial())?])
    }
}

impl<T: Real> Scheme<T> for Bounded {
    fn name(&self) -> &str {
        "bounded"
    }

    fn tables(&self, design: &Design<'_, T>) -> Result<Vec<Tables>> {
        Ok(vec![powers_of(1.0, 0.0, design.polynomial())?])
    }
}

/// Messages `(slope·S + offset)^k f`.
fn powers_of(slope: f64, offset: f64, polynomial: &Polynomial) -> Result<Tables> {
    let order = polynomial.order();
    let output = series::in_basis(polynomial.coefficients(), &series::powers(slope, offset, order));
    let (mut recurrence, mut feedback) = (Tables::zero_table(order), Tables::zero_table(order));
    for last in recurrence.iter_mut().filter_map(|row| row.last_mut()) {
        *last = -offset;
    }
    // A node's own term uses its message before quantization.
    feedback[order] = output[..order].iter().map(|weight| -weight).collect();
    Tables::new(vec![slope; order + 1], recurrence, feedback, output)
        .map_err(|_| Error::Overflow { what: "the coefficients in powers", float: f64::NAME })
}
