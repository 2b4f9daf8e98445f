//! Filtering without quantization.

use ndarray::{Array2, ArrayRef2, Axis, aview1};

use super::{check_output, check_rows};
use crate::filter::Polynomial;
use crate::kernel::{self, Centring, Job, Workspace};
use crate::node::plan::InputBounds;
use crate::operator::shift::Shift;
use crate::program::Shape;
use crate::recurrence::Recurrence;
use crate::{GraphOperator, Plan, Real, Result};

/// Reordering the nodes costs about as much as this many products with one signal, and roughly
/// halves the cost of each.
const PRODUCTS_TO_REORDER: usize = 64;

impl Polynomial {
    /// This polynomial of `operator`, times each column of `signals`, without quantization.
    ///
    /// Each call checks and scales the operator anew. To filter again and again, use a
    /// [`Prepared`](crate::run::Prepared) one.
    ///
    /// # Errors
    /// If the operator is invalid, `signals` has not a row per node, or a reading is not finite.
    pub fn apply<T: Real>(
        &self,
        operator: &dyn GraphOperator<T>,
        signals: &ArrayRef2<T>,
    ) -> Result<Array2<T>> {
        let is_long = self.order() * signals.ncols() >= PRODUCTS_TO_REORDER;
        let shift =
            if is_long { Shift::new(operator)? } else { Shift::for_few_products(operator)? };
        let recurrence = Shape::SINGLE.recurrence(&[self.on(operator.interval())?]);
        filter(Job::plain(&shift, &recurrence, &Workspace::default()), signals)
    }
}

impl<T: Real> Plan<T> {
    /// What [`run_many`](Self::run_many) would give with unlimited bits: the same polynomial, with
    /// the same centring. Readings may lie outside the bounds.
    ///
    /// # Errors
    /// If `signals` has not a row per node, or a reading is not finite.
    pub fn run_unquantized(&self, signals: &ArrayRef2<T>) -> Result<Array2<T>> {
        self.run_plain(&self.polynomials, &self.program.centring, signals)
    }

    /// The ideal filter's output. Readings may lie outside the bounds.
    ///
    /// # Errors
    /// As [`run_unquantized`](Self::run_unquantized).
    pub fn run_ideal(&self, signals: &ArrayRef2<T>) -> Result<Array2<T>> {
        self.run_plain(&self.ideals, &self.ideal_centring(), signals)
    }

    fn run_plain(
        &self,
        filters: &[Polynomial],
        centring: &Centring<T>,
        signals: &ArrayRef2<T>,
    ) -> Result<Array2<T>> {
        let recurrence = self.program.shape().recurrence(filters);
        filter(
            Job {
                centring: Some(centring),
                ..Job::plain(&self.program.shift, &recurrence, &self.program.workspace)
            },
            signals,
        )
    }

    /// The centring with the centres filtered ideally. Only samples make the plan's own differ.
    fn ideal_centring(&self) -> Centring<T> {
        let mut centring = self.program.centring.clone();
        if self.prediction.typical_approximation.is_some() {
            let centres: Vec<f64> =
                self.program.shift.by_node(&centring.inputs).map(|own| own.centre.into()).collect();
            let recurrence = self.program.shape().recurrence(&self.ideals);
            let filtered = kernel::apply_recurrence(
                &self.program.shift.to_f64(),
                &recurrence,
                aview1(&centres).insert_axis(Axis(1)),
            );
            centring.offsets =
                self.program.shift.by_row(&Vec::from_iter(filtered)).map(T::from_f64).collect();
        }
        centring
    }

    /// What errors are measured against, in `f64`: the ideal filters or the plan's polynomials.
    pub(crate) fn reference(&self, is_ideal: bool) -> (Recurrence<f64>, Centring<f64>) {
        let (filters, centring) = match is_ideal {
            true => (&self.ideals, &self.ideal_centring()),
            false => (&self.polynomials, &self.program.centring),
        };
        (self.program.shape().recurrence(filters), centring.to_f64())
    }
}

fn filter<T: Real>(job: Job<'_, T>, signals: &ArrayRef2<T>) -> Result<Array2<T>> {
    check_rows(job.recurrence.input_count() * job.shift.len(), signals)?;
    let mut output =
        Array2::zeros((job.recurrence.output_count() * job.shift.len(), signals.ncols()));
    filter_into(job, signals, &mut output).map(|()| output)
}

pub(crate) fn filter_into<T: Real>(
    job: Job<'_, T>,
    signals: &ArrayRef2<T>,
    output: &mut ArrayRef2<T>,
) -> Result<()> {
    let nodes = job.shift.len();
    check_rows(job.recurrence.input_count() * nodes, signals)?;
    check_output(job.recurrence.output_count() * nodes, signals, output)?;
    if job.run_into(signals.view(), output.view_mut(), 0).bad_readings == 0 {
        return Ok(());
    }
    let any = InputBounds { low: T::min_value(), high: T::max_value(), centre: T::zero() };
    signals
        .indexed_iter()
        .try_for_each(|((row, signal), &value)| any.check(value, false, row % nodes, signal))
}
