//! Missing readings.

use std::collections::HashSet;

use ndarray::{Array2, ArrayViewMut1, Axis};

use super::sheet::Sheet;
use super::timeline::differing_clocks;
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
    /// the graph where no node reports gets the mean of the graph's readings. A signal without any is
    /// left out, and stays empty when the table is written.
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

/// Refuses or reports the gaps of the graph's nodes. Returns the signals that have a reading.
pub(super) fn check(
    sheet: &Sheet<'_>,
    values: &Array2<f64>,
    gaps: Gaps<'_>,
    warnings: &mut Vec<Problem>,
) -> Result<Vec<usize>> {
    let file = sheet.table.file;
    let inside = values.slice_axis(Axis(0), (..sheet.node_count()).into());
    let has_reading = |&signal: &usize| inside.column(signal).iter().any(|value| !value.is_nan());
    let (kept, empty): (Vec<usize>, Vec<usize>) = (0..inside.ncols()).partition(has_reading);
    if kept.is_empty() {
        return Err(file.error(None, "no node of the graph has a reading; check the file"));
    }

    let emptiness = empty.first().map(|&signal| {
        let cell = sheet.inside_cells().find(|cell| cell.signal == signal);
        let first = match (sheet.time_label(signal), cell) {
            (Some(time), _) => format!("at {time}"),
            (None, Some(cell)) if sheet.frame.nodes.are_rows() => {
                format!("in column {}", cell.column + 1)
            }
            (None, _) => "in this row".to_owned(),
        };
        let count = counted(empty.len(), "signal has", "signals have");
        (cell.map(|cell| cell.row.line), format!("{count} no reading, the first {first}"))
    });
    let missing = missing(sheet, values, &kept);
    let clocks = missing
        .as_ref()
        .and_then(|own| differing_clocks(&sheet.rows(), &sheet.timeline.times, &own.1));

    let gap = |(line, finding): (Option<usize>, String), effect: &str| {
        file.error(line, format!("{finding}; {effect}")).of_kind(ProblemKind::Gaps)
    };
    if let Gaps::Refuse = gaps {
        let unfilled =
            missing.map(|own| gap(own, "complete the file, or fill the gaps from neighbours"));
        let empty =
            emptiness.map(|own| gap(own, "complete the file, or leave such a signal empty"));
        let refusal = clocks.map(|own| own.of_kind(ProblemKind::Gaps)).or(unfilled).or(empty);
        return refusal.map_or(Ok(kept), Err);
    }
    warnings.extend(missing.map(|own| gap(own, "gaps are filled from neighbours")));
    // A signal of one reading comes out of any low-pass as it went in.
    warnings.extend(clocks.map(|own| own.of_kind(ProblemKind::Implausible)));
    warnings.extend(emptiness.map(|own| gap(own, "such a signal stays empty")));
    Ok(kept)
}

/// The gaps in the `kept` signals: the first one's line unless its row is absent, and what was found.
fn missing(
    sheet: &Sheet<'_>,
    values: &Array2<f64>,
    kept: &[usize],
) -> Option<(Option<usize>, String)> {
    let places =
        kept.iter().flat_map(|&signal| (0..sheet.node_count()).map(move |at| (at, signal)));
    let mut gaps = places.filter(|&place| values[place].is_nan());
    let (node, signal) = gaps.next()?;
    let count = counted(1 + gaps.count(), "reading is", "readings are");
    let is_gap =
        |node, signal| values[(node, signal)].is_nan() && kept.binary_search(&signal).is_ok();
    if let Some(cell) = sheet.inside_cells().find(|cell| is_gap(cell.node, cell.signal)) {
        let (column, id) = (cell.column + 1, quote(&sheet.ids[cell.node]));
        let finding = format!("{count} missing, the first in column {column} (node {id})");
        return Some((Some(cell.row.line), finding));
    }
    let (id, time) = (quote(&sheet.ids[node]), sheet.time_label(signal)?);
    let finding = format!("{count} missing, the first for node {id}, which has no row at {time}");
    Some(match stand_in(sheet, node, signal) {
        Some((line, other)) => {
            let other = quote(&sheet.ids[other]);
            (
                Some(line),
                format!(
                    "{finding}; this row's id, {other}, is not in the graph and may be misspelt"
                ),
            )
        }
        None => (None, finding),
    })
}

/// The line and id of a row outside the graph that has the node's place: it is in `signal`, and its id
/// never has a row when the node has one.
fn stand_in(sheet: &Sheet<'_>, node: usize, signal: usize) -> Option<(usize, usize)> {
    let own = sheet.inside_cells().filter(|cell| cell.node == node);
    let own: HashSet<usize> = own.map(|cell| cell.signal).collect();
    let outside = || sheet.cells().filter(|cell| cell.node >= sheet.node_count());
    let beside = outside().filter(|cell| own.contains(&cell.signal));
    let beside: HashSet<usize> = beside.map(|cell| cell.node).collect();
    let found = outside().find(|cell| cell.signal == signal && !beside.contains(&cell.node))?;
    Some((found.row.line, found.node))
}

/// Replaces each NaN in signals that have a reading. Warns if neighbours could not fill them all.
pub(super) fn fill_all(
    sheet: &Sheet<'_>,
    values: &mut Array2<f64>,
    gaps: Gaps<'_>,
    bounds: &[(f64, f64)],
) -> Option<Problem> {
    let nodes = sheet.node_count();
    let mut unreached = 0;
    for mut signal in values.columns_mut() {
        if !signal.iter().any(|value| value.is_nan()) {
            continue;
        }
        let overall = mean(signal.iter().take(nodes).copied());
        if let Gaps::FromNeighbours(graph) = gaps {
            fill(signal.slice_axis_mut(Axis(0), (..nodes).into()), graph);
        }
        for (node, value) in signal.iter_mut().enumerate() {
            if value.is_nan() {
                *value = overall;
                unreached += usize::from(node < nodes);
            }
            // A node's bounds need not hold its neighbours' readings.
            if let Some(&(low, high)) = bounds.get(node) {
                *value = value.clamp(low, high);
            }
        }
    }
    let message = format!("gaps take the signal's mean where no linked node reports ({unreached})");
    (unreached > 0).then(|| sheet.table.file.warning(None, message).of_kind(ProblemKind::Gaps))
}

/// Replaces each NaN that a path links to a reading.
fn fill(mut signal: ArrayViewMut1<'_, f64>, graph: &Graph) {
    let neighbours = |node: usize| graph.neighbours(node).map(|(other, _)| other);
    let mut reached: Vec<bool> = signal.iter().map(|value| !value.is_nan()).collect();
    let mut wave: Vec<usize> = (0..signal.len()).filter(|&node| reached[node]).collect();
    while !wave.is_empty() {
        let next = wave.iter().flat_map(|&node| neighbours(node));
        wave = next.filter(|&node| !std::mem::replace(&mut reached[node], true)).collect();
        let around = |&node: &usize| mean(neighbours(node).map(|other| signal[other]));
        let means: Vec<f64> = wave.iter().map(around).collect();
        wave.iter().zip(means).for_each(|(&node, mean)| signal[node] = mean);
    }
}

/// The mean of the values that are not NaN. It cannot overflow, or round to beyond them.
fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let values: Vec<f64> = values.filter(|value| !value.is_nan()).collect();
    let mean: f64 = values.iter().map(|value| value / values.len() as f64).sum();
    let extreme = |pick: fn(f64, f64) -> f64| values.iter().copied().fold(f64::NAN, pick);
    mean.max(extreme(f64::min)).min(extreme(f64::max))
}
