//! Readings that would set the bounds for all the rest. The error grows with the square of the
//! bounds' width, so these spoil every output.

use ndarray::{ArrayView2, Axis};

use super::reader::Sheet;
use crate::io::problem::quote;
use crate::io::{Problem, Setting};

/// An outlier is this many times the others' span away from them. The span of only a few
/// readings may be small by chance.
const OUTLIER_SPANS: f64 = 10.0;
const OUTLIER_SPANS_AMONG_FEW: f64 = 100.0;
/// Up to this many different outliers are looked past, given `READINGS_PER_OUTLIER` for each.
const MOST_OUTLIERS: usize = 3;
const READINGS_PER_OUTLIER: usize = 20;
/// Columns hold another quantity if they widen the bounds this much, and are this much larger.
const WIDENING: f64 = 20.0;
const MAGNIFICATION: f64 = 3.0;
/// More columns than this are more likely times than quantities.
const FEW_COLUMNS: usize = 10;

/// The least and the greatest of some readings.
#[derive(Clone, Copy)]
struct Extent {
    low: f64,
    high: f64,
}

impl Extent {
    /// Gaps are passed over.
    fn of(values: impl Iterator<Item = f64>) -> Option<Self> {
        let readings = values.filter(|value| !value.is_nan());
        readings.map(|value| Self { low: value, high: value }).reduce(Self::join)
    }

    fn join(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    fn span(self) -> f64 {
        self.high - self.low
    }

    fn size(self) -> f64 {
        self.low.abs().max(self.high.abs())
    }
}

pub(super) fn check(
    sheet: &Sheet<'_>,
    values: ArrayView2<'_, f64>,
    ids: &[String],
) -> Vec<Problem> {
    let columns = sheet.reading_columns();
    let quantities: Vec<ArrayView2<'_, f64>> = match sheet.frame.nodes.are_rows() {
        true => values.axis_chunks_iter(Axis(1), values.ncols() / columns.len()).collect(),
        false => Vec::new(),
    };
    let is_whole_column = |value: f64| {
        quantities.iter().any(|column| column.iter().all(|&v| v == value || v.is_nan()))
    };
    // One quantity's code for a gap can hide within another's range.
    let mut few = quantities.iter().filter(|_| quantities.len() <= FEW_COLUMNS);
    let coded = || few.find_map(|column| outlier(column.view()).filter(|found| is_code(found.0)));
    let found = outlier(values).filter(|found| !is_whole_column(found.0)).or_else(coded);
    let is_outlier = |value: f64| found.is_some_and(|found| found.0 == value);

    let mut warnings = Vec::new();
    if let Some((value, others)) = found
        && let Some((place, _)) = values.indexed_iter().find(|reading| *reading.1 == value)
    {
        let Extent { low, high } = others;
        let message = format!(
            "node {} reads {value:?}, far from the others ({low:?} to {high:?}), which sets the \
             bounds and spreads to its neighbours; if it marks a gap, say so",
            quote(&ids[place.0])
        );
        let line = sheet.locate(|at| at == place).map(|cell| cell.row.line);
        warnings
            .push(sheet.table.file.implausible(line, message).settled_by(Setting::GapSpellings));
    }
    let extents = quantities.iter().zip(&columns).filter_map(|(readings, &column)| {
        Some((column, Extent::of(readings.iter().copied().filter(|&value| !is_outlier(value)))?))
    });
    warnings.extend(mixed_quantities(sheet, extents.collect()));
    warnings
}

/// The farthest outlier, and the extent of the readings that are none.
fn outlier(values: ArrayView2<'_, f64>) -> Option<(f64, Extent)> {
    let all = Extent::of(values.iter().copied())?;
    let most = (values.len() / READINGS_PER_OUTLIER).clamp(1, MOST_OUTLIERS);
    let is_few = values.len() < READINGS_PER_OUTLIER;
    let spans = if is_few { OUTLIER_SPANS_AMONG_FEW } else { OUTLIER_SPANS };
    [all.low, all.high].into_iter().find_map(|extreme| {
        let is_low = extreme == all.low;
        let mut rest = all;
        (0..most).find_map(|_| {
            let is_inner =
                |value: &f64| if is_low { *value > rest.low } else { *value < rest.high };
            let inner = Extent::of(values.iter().copied().filter(is_inner))?;
            let distance = if is_low { inner.low - rest.low } else { rest.high - inner.high };
            rest = inner;
            // Among equal readings, an impulse or a step is no outlier.
            let scale = if inner.span() > 0.0 { inner.span() } else { inner.size() };
            let is_far = match is_code(extreme) {
                true => distance > inner.span() && extreme.abs() > 2.0 * inner.size(),
                false => scale > 0.0 && distance > spans * scale && 2.0 * distance > inner.size(),
            };
            is_far.then_some((extreme, inner))
        })
    })
}

/// As loggers write for a gap: `-99`, `999.9`, `-9999`.
fn is_code(value: f64) -> bool {
    value.abs() >= 99.0 && value.to_string().chars().all(|digit| "-9.".contains(digit))
}

fn mixed_quantities(sheet: &Sheet<'_>, mut columns: Vec<(usize, Extent)>) -> Option<Problem> {
    columns.sort_by(|a, b| a.1.size().total_cmp(&b.1.size()));
    let whole = columns.iter().map(|column| column.1).reduce(Extent::join)?;
    let mut smaller = columns[0].1;
    let split = (1..columns.len()).find(|&split| {
        smaller = smaller.join(columns[split - 1].1);
        let is_many = columns.len() <= FEW_COLUMNS || 4 * split >= columns.len();
        is_many
            && smaller.span() > 0.0
            && whole.span() >= WIDENING * smaller.span()
            && columns[split].1.size() >= MAGNIFICATION * smaller.size()
    })?;
    let header = sheet.frame.header();
    let [small, large] = [&columns[..split], &columns[split..]].map(|group| {
        let mut group: Vec<usize> = group.iter().map(|column| column.0).collect();
        group.sort_unstable();
        header.list(&group)
    });
    let message = format!(
        "the bounds that {large} would set are {:.0} times as wide as {small} would need, and the \
         error grows with them; filter one quantity at a time",
        whole.span() / smaller.span()
    );
    let line = header.0.map(|header| header.line);
    Some(sheet.table.file.implausible(line, message).settled_by(Setting::Columns))
}
