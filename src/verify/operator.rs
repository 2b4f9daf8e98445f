use ndarray::Array2;

use super::{Report, Settings};
use crate::filter::series;
use crate::graph::random::Draws;
use crate::operator::lanczos::spectrum_ends;
use crate::operator::one_way;
use crate::operator::shift::Shift;
use crate::{GraphOperator, Real, kernel};

/// At this degree, an eigenvalue 0.2% of the width outside the interval grows past [`GROWTH`].
const DEGREE: usize = 300;
const GROWTH: f64 = 1e10;

/// Checks that an operator's matrix is square and finite, and that its spectrum is real and within its
/// interval. One with one-way links promises nothing of its spectrum, and the report counts those instead.
///
/// The spectrum's ends come from Lanczos iteration. Where no scaling makes the matrix symmetric,
/// a high Chebyshev polynomial of it must stay small instead.
pub fn operator<T: Real>(operator: &dyn GraphOperator<T>, settings: Settings) -> Report {
    let mut report = Report::new(settings);
    let Some(shift) = report.require("pattern", Shift::new(operator)) else { return report };
    let interval = operator.interval();
    if let one_way @ 1.. = one_way::entries(operator.matrix()).len() {
        report.inform(
            "one-way links",
            one_way as f64,
            "they allow only filters that are polynomials",
        );
    } else if let Ok(ends) = spectrum_ends(operator) {
        let (low, high) = ends.map_or((0.0, 0.0), |(low, high)| (low.reached, high.reached));
        let outside = (interval.low() - low).max(high - interval.high());
        let round_off = (64.0 * T::epsilon().into()).max(1e-10) * low.abs().max(high.abs());
        let detail = format_args!("how far [{low}, {high}] leaves the interval");
        report.record("spectrum", outside, round_off, detail);
    } else {
        let mut draws = Draws::new(settings.seed);
        let start = Array2::from_shape_simple_fn((shift.len(), 1), || draws.uniform() - 0.5);
        let chebyshev = series::chebyshev(DEGREE);
        let growth = kernel::apply(&shift.to_f64(), &chebyshev, start.view()).abs().sum()
            / start.abs().sum();
        report.record(
            "spectrum",
            growth,
            GROWTH,
            "the growth of a polynomial that is small on the interval",
        );
    }
    report
}
