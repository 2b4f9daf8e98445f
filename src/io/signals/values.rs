//! From a table's cells to a value for each node and signal.

use ndarray::Array2;

use super::gaps::is_gap;
use super::sheet::{Cell, Sheet};
use crate::io::numbers::Numbers;
use crate::io::problem::{counted, quote};
use crate::io::{Problem, Result, Setting, TextFile};

/// What to do about a reading beyond the [bounds](TextFile::with_bounds).
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum OutOfBounds {
    /// Return an error with its line.
    Refuse,
    /// Take the nearer bound, with a warning.
    Clamp,
    /// Take it as missing, with a warning.
    Gap,
}

/// The number in each [`Cell`], at its index. A gap is NaN, and so is whatever cannot be read outside
/// the graph.
pub(super) fn parse(sheet: &Sheet<'_>) -> Result<Array2<f64>> {
    let file = sheet.table.file;
    let mut cells = Array2::from_elem((sheet.body.rows.len(), sheet.readings.len()), f64::NAN);
    let mut numbers = Numbers::new(file, sheet.table.separator);
    let text = |cell: Cell<'_>| cell.row.cell(cell.column).to_owned();
    for cell in sheet.inside_cells().filter(|cell| !is_gap(file, cell.row.cell(cell.column))) {
        let number = numbers.read(cell.row.cell(cell.column), cell.row.line, "reading");
        cells[cell.index] = number.map_err(|problem| advise_gap(problem, &text(cell)))?;
    }
    numbers.finish()?;
    for cell in sheet.cells().filter(|cell| cell.node >= sheet.node_count()) {
        let text = Some(cell.row.cell(cell.column)).filter(|text| !is_gap(file, text));
        cells[cell.index] = text.and_then(|text| numbers.read_if_alike(text)).unwrap_or(f64::NAN);
    }
    Ok(cells)
}

/// A cell without a digit, or a spreadsheet's error, is no number that is merely spelt wrongly.
fn advise_gap(mut problem: Problem, cell: &str) -> Problem {
    if cell.contains(char::is_numeric) && !cell.starts_with('#') {
        return problem;
    }
    problem.message =
        format!("the reading {} is not a finite number; if it marks a gap, say so", quote(cell));
    problem.suggesting(Setting::GapSpellings, cell)
}

/// Each node's bounds, which are infinite if the caller has given none.
pub(super) fn bounds(file: &TextFile, nodes: usize) -> Result<Vec<(f64, f64)>> {
    match &file.settings.bounds {
        Some((bounds, _)) => {
            bounds.intervals::<f64>(1, nodes).map_err(|error| file.error(None, error.to_string()))
        }
        None => Ok(vec![(f64::NEG_INFINITY, f64::INFINITY); nodes]),
    }
}

/// Treats the readings beyond `bounds`, before any can spread into a mean or a gap.
pub(super) fn limit(
    sheet: &Sheet<'_>,
    cells: &mut Array2<f64>,
    bounds: &[(f64, f64)],
) -> Result<Option<Problem>> {
    let file = sheet.table.file;
    let Some((_, treatment)) = file.settings.bounds else { return Ok(None) };
    let is_beyond = |cell: &Cell<'_>| {
        let (low, high) = bounds[cell.node];
        cells[cell.index] < low || cells[cell.index] > high
    };
    let beyond: Vec<Cell<'_>> = sheet.inside_cells().filter(is_beyond).collect();
    let Some(&first) = beyond.first() else { return Ok(None) };
    let (low, high) = bounds[first.node];
    let finding = format!(
        "node {} reads {:?} in signal {}, outside the bounds {low:?}:{high:?} ({} in all)",
        quote(&sheet.ids[first.node]),
        cells[first.index],
        first.signal + 1,
        counted(beyond.len(), "reading", "readings")
    );
    let effect = match treatment {
        OutOfBounds::Refuse => {
            let message = format!("{finding}; widen the bounds, or take such a reading as a gap");
            return Err(file.error(first.row.line, message).settled_by(Setting::Bounds));
        }
        OutOfBounds::Clamp => "clamped",
        OutOfBounds::Gap => "a gap",
    };
    for cell in beyond {
        let (low, high) = bounds[cell.node];
        let value = &mut cells[cell.index];
        *value = if treatment == OutOfBounds::Clamp { value.clamp(low, high) } else { f64::NAN };
    }
    Ok(Some(file.warning(first.row.line, format!("{finding}; such a reading is {effect}"))))
}

/// A row for each id and a column for each signal, with NaN where there is no reading.
pub(super) fn arrange(sheet: &Sheet<'_>, cells: &Array2<f64>) -> Array2<f64> {
    let mut values = Array2::from_elem((sheet.ids.len(), sheet.signal_count()), f64::NAN);
    let readings = sheet.cells().map(|cell| ((cell.node, cell.signal), cells[cell.index]));
    let readings = readings.filter(|reading| !reading.1.is_nan());
    if sheet.timeline.resampled.is_none() {
        for (place, value) in readings {
            // An id outside the graph may repeat. Its later readings are copied.
            if values[place].is_nan() {
                values[place] = value;
            }
        }
        return values;
    }
    // In rising order, a sum does not depend on the order of the rows.
    let mut readings: Vec<_> = readings.collect();
    readings.sort_unstable_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
    for step in readings.chunk_by(|a, b| a.0 == b.0) {
        let own = || step.iter().map(|reading| reading.1);
        let count = step.len() as f64;
        let mean = Some(own().sum::<f64>() / count).filter(|mean| mean.is_finite());
        let mean = mean.unwrap_or_else(|| own().map(|value| value / count).sum());
        values[step[0].0] = mean.clamp(step[0].1, step[step.len() - 1].1);
    }
    values
}
