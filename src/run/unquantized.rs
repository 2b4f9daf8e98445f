//! Filtering without quantization.

use ndarray::{Array2, ArrayRef2};

use super::check_rows;
use crate::filter::Polynomial;
use crate::kernel::{Centring, Job};
use crate::node::reading::check_reading;
use crate::operator::shift::Shift;
use crate::recurrence::Recurrence;
use crate::{GraphOperator, Plan, Real, Result};

impl Polynomial {
    /// This polynomial of `operator`, times each column of `signals`, without quantization.
    ///
    /// Each call reorders the nodes first, so pass all signals at once, or keep a plan and call
    /// [`Plan::run_unquantized`].
    ///
    /// # Errors
    /// If the operator is invalid, `signals` has not a row per node, or a reading is not finite.
    pub fn apply<T: Real>(
        &self,
        operator: &dyn GraphOperator<T>,
        signals: &ArrayRef2<T>,
    ) -> Result<Array2<T>> {
        filter(&Shift::new(operator)?, &self.on(operator.interval())?, None, signals)
    }
}

impl<T: Real> Plan<T> {
    /// What [`run_many`](Self::run_many) would give with unlimited bits: the same polynomial, with
    /// the same centring. Readings may lie outside the bounds.
    ///
    /// # Errors
    /// If `signals` has not a row per node, or a reading is not finite.
    pub fn run_unquantized(&self, signals: &ArrayRef2<T>) -> Result<Array2<T>> {
        filter(&self.shift, &self.polynomial, Some(&self.centring), signals)
    }

    /// The ideal filter's output. Readings may lie outside the bounds.
    ///
    /// # Errors
    /// As [`run_unquantized`](Self::run_unquantized).
    pub fn run_ideal(&self, signals: &ArrayRef2<T>) -> Result<Array2<T>> {
        filter(&self.shift, &self.ideal, Some(&self.centring), signals)
    }
}

fn filter<T: Real>(
    shift: &Shift<T>,
    polynomial: &Polynomial,
    centring: Option<&Centring<T>>,
    signals: &ArrayRef2<T>,
) -> Result<Array2<T>> {
    check_rows(shift.len(), signals)?;
    let recurrence = &Recurrence::chebyshev(polynomial.coefficients());
    let (values, counts) =
        Job { shift, recurrence, quantization: None, centring }.run(signals.view(), 0);
    if counts.bad_readings > 0 {
        let any = (T::min_value(), T::max_value());
        signals.indexed_iter().try_for_each(|(at, &value)| check_reading(at, value, any, false))?;
    }
    Ok(values)
}
