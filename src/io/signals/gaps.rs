//! Missing readings.

use ndarray::{Array2, ArrayViewMut1};

use super::reader::Sheet;
use crate::Graph;
use crate::io::problem::{counted, quote};
use crate::io::{Problem, ProblemKind, Result, TextFile, numbers};

/// What to do about missing readings: empty cells, `NA`, `NaN` and the like.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub enum Gaps<'a> {
    /// Return an error with their count and the first one's position.
    Refuse,
    /// Give each the mean of its neighbours that report, whatever their weights.
    ///
    /// Nodes with no such neighbour are filled next, from those just filled, and so on. A part of
    /// the graph where no node reports gets the mean of the signal's readings.
    FromNeighbours(&'a Graph),
}

/// Whether a cell is a usual spelling of a gap, or one that the caller has added.
pub(super) fn is_gap(file: &TextFile, cell: &str) -> bool {
    let is_spelt = |spelling: &String| {
        cell.eq_ignore_ascii_case(spelling)
            || numbers::parse(spelling).is_some_and(|code| numbers::parse(cell) == Some(code))
    };
    numbers::is_gap(cell) || file.settings.gap_spellings.iter().any(is_spelt)
}

/// Replaces each NaN in `values`, and returns a warning if there was one. `earlier` warnings may
/// explain a refusal.
pub(super) fn fill_all(
    sheet: &Sheet<'_>,
    values: &mut Array2<f64>,
    gaps: Gaps<'_>,
    earlier: &[Problem],
) -> Result<Option<Problem>> {
    let file = sheet.table.file;
    let Some((line, first)) = first_gap(sheet, values) else { return Ok(None) };
    let count = values.iter().filter(|value| value.is_nan()).count();
    let summary =
        format!("{} missing, the first {first}", counted(count, "reading is", "readings are"));
    let Gaps::FromNeighbours(graph) = gaps else {
        // In a long table, a misspelt id leaves a gap at the right node, and filling it loses a reading.
        let mut warnings = earlier.iter().filter(|_| sheet.times.is_some());
        let unknown = warnings.find(|warning| warning.kind() == ProblemKind::UnknownIds);
        let summary = match unknown {
            Some(unknown) => format!("{summary}; an id may be misspelt ({})", unknown.message),
            None => summary,
        };
        let message = format!("{summary}; complete the file, or fill the gaps from neighbours");
        return Err(file.error(line, message).of_kind(ProblemKind::Gaps));
    };
    let mut unreached = 0;
    for (index, signal) in values.columns_mut().into_iter().enumerate() {
        if signal.iter().all(|value| value.is_nan()) {
            let cell = sheet.locate(|place| place.1 == index);
            let place = match (cell, &sheet.times) {
                (Some(cell), Some(_)) => format!("at this time, column {}", cell.column + 1),
                (Some(cell), None) if sheet.frame.nodes.are_rows() => {
                    format!("column {}", cell.column + 1)
                }
                _ => "this row".into(),
            };
            let message = format!("{place} has no reading to fill its gaps from; remove it");
            return Err(file.error(cell.map(|cell| cell.row.line), message));
        }
        unreached += fill(signal, graph);
    }
    let mut message = format!("{summary}; gaps are filled from neighbours");
    if unreached > 0 {
        message +=
            &format!(", or with the signal's mean where no linked node reports ({unreached})");
    }
    Ok(Some(file.warning(line, message).of_kind(ProblemKind::Gaps)))
}

/// Its line, unless its row is absent, and its place in words.
fn first_gap(sheet: &Sheet<'_>, values: &Array2<f64>) -> Option<(Option<usize>, String)> {
    let ((signal, node), _) = values.t().indexed_iter().find(|value| value.1.is_nan())?;
    if let Some(cell) = sheet.locate(|place| values[place].is_nan()) {
        let id = quote(&sheet.ids[cell.node]);
        return Some((Some(cell.row.line), format!("in column {} (node {id})", cell.column + 1)));
    }
    let row = sheet.locate(|place| place.1 == signal)?.row;
    let time: Vec<&str> = sheet.times.as_ref()?.columns.iter().map(|&at| row.cell(at)).collect();
    let (id, time) = (quote(&sheet.ids[node]), quote(&time.join(" ")));
    Some((None, format!("for node {id}, which has no row at {time}")))
}

/// Replaces each NaN in a signal that has a reading. Returns how many no neighbour could fill.
fn fill(mut signal: ArrayViewMut1<'_, f64>, graph: &Graph) -> usize {
    let neighbours = |node: usize| {
        let in_graph = (node < graph.node_count()).then(|| graph.neighbours(node));
        in_graph.into_iter().flatten().map(|(other, _)| other)
    };
    let mut reached: Vec<bool> = signal.iter().map(|value| !value.is_nan()).collect();
    let mut wave: Vec<usize> = (0..signal.len()).filter(|&node| reached[node]).collect();
    let overall = mean(signal.iter().copied());
    while !wave.is_empty() {
        let next = wave.iter().flat_map(|&node| neighbours(node));
        wave = next.filter(|&node| !std::mem::replace(&mut reached[node], true)).collect();
        let around = |&node: &usize| mean(neighbours(node).map(|other| signal[other]));
        let means: Vec<f64> = wave.iter().map(around).collect();
        wave.iter().zip(means).for_each(|(&node, mean)| signal[node] = mean);
    }
    signal.iter_mut().filter(|value| value.is_nan()).map(|value| *value = overall).count()
}

/// The mean of the values that are not NaN. It cannot overflow, or round to beyond them.
fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let values: Vec<f64> = values.filter(|value| !value.is_nan()).collect();
    let mean: f64 = values.iter().map(|value| value / values.len() as f64).sum();
    let extreme = |pick: fn(f64, f64) -> f64| values.iter().copied().fold(f64::NAN, pick);
    mean.max(extreme(f64::min)).min(extreme(f64::max))
}
