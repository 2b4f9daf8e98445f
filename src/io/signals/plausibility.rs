//! Readings that would set the bounds for all the rest. The error grows with the square of the
//! bounds' width, so these spoil every output.

use std::collections::HashSet;
use std::hash::Hash;

use indexmap::IndexMap;
use ndarray::Array2;

use super::sheet::{Cell, Sheet};
use crate::io::numbers::is_text;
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
/// The same for the values of a column that says what each row measures.
const MOST_KINDS: usize = 50;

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

/// `cells` are the readings as the table has them, since a mean would hide an outlier.
pub(super) fn check(sheet: &Sheet<'_>, cells: &Array2<f64>) -> Vec<Problem> {
    let are_rows = sheet.frame.nodes.are_rows();
    let by_column = split(sheet, cells, |cell| are_rows.then_some(cell.column));
    let kind_column = kind_column(sheet);
    let by_kind = split(sheet, cells, |cell| Some(cell.row.cell(kind_column?)));
    let quantities: Vec<&[f64]> =
        by_column.values().chain(by_kind.values()).map(|own| &own[..]).collect();
    let is_whole_quantity =
        |value: f64| quantities.iter().any(|own| own.iter().all(|&v| v == value || v.is_nan()));
    // One quantity's code for a gap can hide within another's range.
    let mut few = quantities.iter().filter(|_| by_column.len() <= FEW_COLUMNS);
    let coded = || few.find_map(|own| outlier(own).filter(|found| is_code(found.0)));
    let all: Vec<f64> = sheet.inside_cells().map(|cell| cells[cell.index]).collect();
    let found = outlier(&all).filter(|found| !is_whole_quantity(found.0)).or_else(coded);

    let file = sheet.table.file;
    let mut warnings = Vec::new();
    if let Some((value, Extent { low, high })) = found
        && let Some(cell) = sheet.inside_cells().find(|cell| cells[cell.index] == value)
    {
        let message = format!(
            "node {} reads {value:?}, far from the others ({low:?} to {high:?}), which sets the \
             bounds and spreads to its neighbours; if it marks a gap, say so",
            quote(&sheet.ids[cell.node])
        );
        let warning = file.implausible(cell.row.line, message);
        warnings.push(warning.suggesting(Setting::GapSpellings, cell.row.cell(cell.column)));
    }

    let header = sheet.frame.header();
    let outlier = found.map(|found| found.0);
    let mixed = |large: String, small: String, widening: f64| {
        let message = format!(
            "the bounds that {large} would set are {widening:.0} times as wide as {small} would need, \
             and the error grows with them; filter one quantity at a time"
        );
        file.implausible(header.0.map(|header| header.line), message)
    };
    if let Some(([small, large], widening)) = by_size(&by_column, outlier) {
        let warning = mixed(header.list(&large), header.list(&small), widening);
        warnings.push(warning.suggesting(Setting::Columns, header.choose(&small)));
    }
    if let Some((column, ([small, large], widening))) = kind_column.zip(by_size(&by_kind, outlier))
    {
        let list = |kinds: &[&str]| kinds.iter().map(|kind| quote(kind)).collect::<Vec<_>>();
        let warning = mixed(list(&large).join(" and "), list(&small).join(" and "), widening);
        let condition = format!("{}={}", header.choose(&[column]), small[0]);
        warnings.push(warning.suggesting(Setting::Rows, condition));
    }
    warnings
}

/// The graph's readings for each key.
fn split<'a, K: Hash + Eq>(
    sheet: &Sheet<'a>,
    cells: &Array2<f64>,
    key: impl Fn(Cell<'a>) -> Option<K>,
) -> IndexMap<K, Vec<f64>> {
    let mut groups: IndexMap<K, Vec<f64>> = IndexMap::new();
    for (key, value) in sheet.inside_cells().map_while(|cell| Some((key(cell)?, cells[cell.index])))
    {
        groups.entry(key).or_default().push(value);
    }
    groups
}

/// A column that tells signals apart by a few names or codes, which may be those of quantities.
fn kind_column(sheet: &Sheet<'_>) -> Option<usize> {
    let named = sheet.rows().named();
    let keys = &sheet.timeline.times.columns;
    let candidates = (0..sheet.body.width).filter(|column| match sheet.frame.nodes.are_rows() {
        true => keys.contains(column) && keys.len() > 1,
        false => !sheet.readings.contains(column) && sheet.body.cells(*column).all(is_text),
    });
    candidates.filter(|column| !named.contains(column)).find(|&column| {
        let mut distinct = HashSet::new();
        let is_few = sheet.body.cells(column).all(|cell| {
            distinct.insert(cell);
            distinct.len() <= MOST_KINDS
        });
        is_few && distinct.len() > 1
    })
}

/// The farthest outlier, and the extent of the readings that are none.
fn outlier(values: &[f64]) -> Option<(f64, Extent)> {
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

/// Splits quantities into small and large ones, and says how much the large ones widen the bounds.
fn by_size<K: Copy + Ord>(
    quantities: &IndexMap<K, Vec<f64>>,
    outlier: Option<f64>,
) -> Option<([Vec<K>; 2], f64)> {
    let extent = |own: &[f64]| Extent::of(own.iter().copied().filter(|&v| Some(v) != outlier));
    let extents = quantities.iter().filter_map(|(&key, own)| Some((key, extent(own)?)));
    let mut extents: Vec<(K, Extent)> = extents.collect();
    extents.sort_by(|a, b| a.1.size().total_cmp(&b.1.size()));
    let whole = extents.iter().map(|own| own.1).reduce(Extent::join)?;
    let mut smaller = extents[0].1;
    let split = (1..extents.len()).find(|&split| {
        smaller = smaller.join(extents[split - 1].1);
        let is_many = extents.len() <= FEW_COLUMNS || 4 * split >= extents.len();
        is_many
            && smaller.span() > 0.0
            && whole.span() >= WIDENING * smaller.span()
            && extents[split].1.size() >= MAGNIFICATION * smaller.size()
    })?;
    let groups = [&extents[..split], &extents[split..]].map(|group| {
        let mut keys: Vec<K> = group.iter().map(|own| own.0).collect();
        keys.sort_unstable();
        keys
    });
    Some((groups, whole.span() / smaller.span()))
}
