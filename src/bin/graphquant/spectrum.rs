//! The upper end of the spectrum's interval, as `--lmax` sets it.

use std::str::FromStr;

use graphquant::operator::{Interval, estimate_interval};
use graphquant::{Laplacian, Real, verify};

use crate::failure::{Failure, Result};
use crate::values;

/// PyGSP's `estimate_lmax` adds this margin to the largest eigenvalue.
const MARGIN: f64 = 1.01;

#[derive(Debug, Clone, Copy)]
pub enum Lmax {
    Estimate,
    Given(f64),
}

impl FromStr for Lmax {
    type Err = String;

    fn from_str(text: &str) -> std::result::Result<Self, String> {
        match text {
            "estimate" => Ok(Self::Estimate),
            _ => values::number(text, "a number above 0, or estimate", |end| end > 0.0)
                .map(Self::Given),
        }
    }
}

impl Lmax {
    /// Refuses an end below an eigenvalue, where a series grows without bound.
    pub fn apply<T: Real>(self, laplacian: Laplacian<T>) -> Result<Laplacian<T>> {
        let largest = estimate_interval(&laplacian)?.high();
        let end = match self {
            Self::Estimate => MARGIN * largest,
            Self::Given(end) => end,
        };
        let laplacian = laplacian.with_interval(Interval::new(0.0, end)?);
        if end < largest && !verify::operator(&laplacian, verify::Settings::default()).passed() {
            return Err(Failure::Input(format!(
                "--lmax {end:?} is below the largest eigenvalue, which is about {largest:.6}; \
                 give more than that, or --lmax estimate"
            )));
        }
        Ok(laplacian)
    }
}
