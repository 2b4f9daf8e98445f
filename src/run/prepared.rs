use ndarray::{Array2, ArrayRef2};

use super::unquantized::filter_into;
use crate::filter::Polynomial;
use crate::kernel::{Job, Workspace};
use crate::operator::shift::Shift;
use crate::operator::{GraphOperator, Interval};
use crate::program::Shape;
use crate::{Real, Result};

/// An operator that is checked, scaled and reordered once, for filtering without quantization again
/// and again. It keeps its working memory from one call to the next.
///
/// ```
/// use graphquant::run::Prepared;
/// use graphquant::{Graph, Laplacian, PolynomialFilter, Response, ndarray::array};
///
/// let laplacian: Laplacian = Laplacian::random_walk(&Graph::from_edges(2, [(0, 1, 1.0)])?);
/// let (prepared, polynomial) = (Prepared::new(&laplacian)?, Response::heat(1.0).polynomial(&laplacian, 9)?);
/// let signals = array![[1.0], [3.0]];
/// assert_eq!(prepared.apply(&polynomial, &signals)?, polynomial.apply(&laplacian, &signals)?);
/// # Ok::<(), graphquant::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Prepared<T: Real = f64> {
    shift: Shift<T>,
    interval: Interval,
    workspace: Workspace<T>,
}

impl<T: Real> Prepared<T> {
    /// Prepares a copy of `operator`.
    ///
    /// # Errors
    /// If the operator is invalid.
    pub fn new(operator: &dyn GraphOperator<T>) -> Result<Self> {
        let shift = Shift::new(operator)?;
        Ok(Self { workspace: Workspace::tuned_for(&shift), shift, interval: operator.interval() })
    }

    /// The same bits as [`Polynomial::apply`] gives.
    ///
    /// # Errors
    /// If `signals` has not a row per node, or a reading is not finite.
    pub fn apply(&self, polynomial: &Polynomial, signals: &ArrayRef2<T>) -> Result<Array2<T>> {
        let mut output = Array2::zeros(signals.dim());
        self.apply_into(polynomial, signals, &mut output).map(|()| output)
    }

    /// As [`apply`](Self::apply), into an `output` that you reuse.
    ///
    /// # Errors
    /// As [`apply`](Self::apply), or if `output` is not shaped like `signals`.
    pub fn apply_into(
        &self,
        polynomial: &Polynomial,
        signals: &ArrayRef2<T>,
        output: &mut ArrayRef2<T>,
    ) -> Result<()> {
        let recurrence = Shape::SINGLE.recurrence(&[polynomial.on(self.interval)?]);
        filter_into(Job::plain(&self.shift, &recurrence, &self.workspace), signals, output)
    }
}
