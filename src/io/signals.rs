//! Tables of readings, read and written.

use std::io::{self, Write};

use ndarray::{Array2, ArrayRef2, ArrayView2, Axis};

use super::ids::{Ids, is_formula, unguarded};
use super::layout::Layout;
use super::numbers::{Numbers, is_gap};
use super::problem::{counted, quote};
use super::table::Table;
use super::{Gaps, Problem, ProblemKind, Result, TextFile, gaps, names};

/// Readings matched to nodes, and the layout of the table that they came from.
#[derive(Debug, Clone, PartialEq)]
pub struct Signals {
    ids: Vec<String>,
    values: Array2<f64>,
    warnings: Vec<Problem>,
    headers: Vec<Vec<String>>,
    has_readings: Vec<bool>,
    /// The cells that are not readings, row after row.
    labels: Vec<String>,
    nodes_are_rows: bool,
    /// The node of each row, or of each column of readings.
    nodes: Vec<usize>,
}

impl Signals {
    /// The ids that were asked for, in their order, then any others that the file has.
    #[must_use]
    pub fn ids(&self) -> &[String] {
        &self.ids
    }

    /// The readings: a row for each of [`ids`](Self::ids), and a column for each signal.
    #[must_use]
    pub fn values(&self) -> ArrayView2<'_, f64> {
        self.values.view()
    }

    /// What the reader had to assume.
    #[must_use]
    pub fn warnings(&self) -> &[Problem] {
        &self.warnings
    }

    /// Writes the table with `values` in place of the readings, as UTF-8 CSV at full precision.
    ///
    /// Text that a spreadsheet would take for a formula gets a leading apostrophe.
    ///
    /// # Errors
    /// If writing fails, or `values` is not shaped like [`values`](Self::values).
    pub fn write_csv(&self, values: &ArrayRef2<f64>, output: impl Write) -> io::Result<()> {
        if values.dim() != self.values.dim() {
            let message =
                format!("expected {:?} values, found {:?}", self.values.dim(), values.dim());
            return Err(io::Error::new(io::ErrorKind::InvalidInput, message));
        }
        let mut csv = csv::WriterBuilder::new().comment(Some(b'#')).from_writer(output);
        // The conversion that csv offers would hide a closed pipe's kind.
        let plain = |error: csv::Error| match error.into_kind() {
            csv::ErrorKind::Io(error) => error,
            other => io::Error::other(format!("{other:?}")),
        };
        for header in &self.headers {
            csv.write_record(header.iter().map(|cell| guarded(cell))).map_err(plain)?;
        }
        let mut labels = self.labels.iter();
        for row in 0..values.len_of(Axis(usize::from(!self.nodes_are_rows))) {
            let mut readings = (0..).map(|column| values[self.place(row, column)]);
            let cells = self.has_readings.iter().filter_map(|&is_reading| match is_reading {
                true => readings.next().map(|value| format!("{value:?}")),
                false => labels.next().map(|label| guarded(label)),
            });
            csv.write_record(cells).map_err(plain)?;
        }
        csv.flush()
    }

    /// The node and signal of a row's `column`th reading.
    fn place(&self, row: usize, column: usize) -> (usize, usize) {
        if self.nodes_are_rows { (self.nodes[row], column) } else { (self.nodes[column], row) }
    }
}

fn guarded(cell: &str) -> String {
    if is_formula(cell) { format!("'{}", unguarded(cell)) } else { cell.to_owned() }
}

pub(super) fn read(file: &TextFile, wanted: &[&str], gaps: Gaps<'_>) -> Result<Signals> {
    let table = Table::parse(file)?;
    let ids = Ids::known(wanted);
    let graph_fits =
        !matches!(gaps, Gaps::FromNeighbours(graph) if graph.node_count() != wanted.len());
    if ids.len() != wanted.len() || !graph_fits {
        return Err(
            file.error(None, "the ids to read do not fit the graph; give each node its own")
        );
    }
    let Matched { layout, ids, nodes, warnings } =
        Matched::find(&table, wanted, ids).or_else(|problem| {
            let ids = Ids::in_any_case(wanted);
            let mut matched =
                ids.and_then(|ids| Matched::find(&table, wanted, ids).ok()).ok_or(problem)?;
            let message =
                "some ids match the graph's only in another letter case; they are accepted";
            matched.warnings.push(file.warning(None, message));
            Ok(matched)
        })?;
    let readings = layout.has_readings.iter().filter(|&&has| has).count();
    let count = if layout.id_column.is_some() { readings } else { table.len() - layout.first_row };
    let width = layout.has_readings.len();
    let headers =
        layout.headers.iter().map(|row| (0..width).map(|at| row.cell(at).into()).collect());
    let mut signals = Signals {
        values: Array2::zeros((ids.len(), count)),
        ids: wanted
            .iter()
            .map(|&id| id.to_owned())
            .chain(ids.in_order_met().split_off(wanted.len()))
            .collect(),
        warnings,
        headers: headers.collect(),
        has_readings: layout.has_readings.clone(),
        labels: Vec::new(),
        nodes_are_rows: layout.id_column.is_some(),
        nodes,
    };
    let missing = read_cells(&table, &layout, &mut signals)?;
    fill_gaps(file, &missing, gaps, &mut signals)?;
    Ok(signals)
}

/// A table whose ids have been found.
struct Matched<'a> {
    layout: Layout<'a>,
    ids: Ids<'a>,
    nodes: Vec<usize>,
    warnings: Vec<Problem>,
}

impl<'a> Matched<'a> {
    fn find(table: &'a Table<'_>, wanted: &[&str], mut ids: Ids<'a>) -> Result<Self> {
        let mut warnings = table.file.warnings.clone();
        let layout = Layout::find(table, &ids, &mut warnings)?;
        let last = table.row(table.len() - 1);
        let total = last.cells().find(|cell| names::is_total(cell) && ids.find(cell).is_none());
        if let Some(label) = total {
            let message = format!("the row {} sums up the others; remove it", quote(label));
            return Err(table.file.error(last.line, message));
        }
        let nodes = match_nodes(table, &layout, wanted, &mut ids, &mut warnings)?;
        Ok(Self { layout, ids, nodes, warnings })
    }
}

/// The node of each row or column of readings. Ids beyond `wanted` are added to `ids`.
fn match_nodes<'a>(
    table: &'a Table<'_>,
    layout: &Layout<'a>,
    wanted: &[&str],
    ids: &mut Ids<'a>,
    warnings: &mut Vec<Problem>,
) -> Result<Vec<usize>> {
    let file = table.file;
    let cells: Vec<(&str, usize)> = match layout.id_column {
        Some(id) => table.rows_from(layout.first_row).map(|row| (row.cell(id), row.line)).collect(),
        None => {
            let names = layout.headers[0].cells().zip(&layout.has_readings).filter(|name| *name.1);
            names.map(|name| (name.0, layout.headers[0].line)).collect()
        }
    };
    let mut lines = vec![None; wanted.len() + cells.len()];
    let mut nodes = Vec::with_capacity(cells.len());
    for &(id, line) in &cells {
        let node = ids.number(id, file, line)?;
        if let Some(first) = lines[node].replace(line) {
            let message = format!(
                "the id {} is repeated (first on line {first}); give each node one row or one column",
                quote(id)
            );
            return Err(file.error(line, message));
        }
        nodes.push(node);
    }
    let mut others =
        cells.iter().zip(&nodes).filter(|cell| *cell.1 >= wanted.len()).map(|cell| cell.0);
    let mut absent = wanted.iter().zip(&lines).filter(|id| id.1.is_none()).map(|id| id.0);
    if let Some(id) = absent.next() {
        let count = counted(1 + absent.count(), "node of the graph has", "nodes of the graph have");
        let loose = |id: &str| id.trim_start_matches('0').trim_end_matches(".0").to_lowercase();
        let alike = others.find(|other| loose(other.0) == loose(id));
        let advice = match alike {
            Some((other, _)) => {
                format!("ids are text, so spell {} as the graph does", quote(other))
            }
            None => "add the readings, or take such nodes out of the graph".to_owned(),
        };
        let message = format!("{count} no readings, the first {}; {advice}", quote(id));
        return Err(file.error(alike.map(|other| other.1), message));
    }
    if let Some(&(id, line)) = others.next() {
        let count = counted(1 + others.count(), "id is", "ids are");
        let message =
            format!("{count} not in the graph, the first {}; such a node is isolated", quote(id));
        warnings.push(file.warning(line, message).of_kind(ProblemKind::UnknownIds));
    }
    Ok(nodes)
}

/// Where a reading is missing.
struct Gap {
    line: usize,
    column: usize,
    node: usize,
    signal: usize,
}

fn read_cells(table: &Table<'_>, layout: &Layout<'_>, signals: &mut Signals) -> Result<Vec<Gap>> {
    let (mut numbers, mut missing) = (Numbers::new(table.file, table.separator), Vec::new());
    for (index, row) in table.rows_from(layout.first_row).enumerate() {
        let mut readings = 0;
        for (column, &is_reading) in layout.has_readings.iter().enumerate() {
            let cell = row.cell(column);
            if !is_reading {
                signals.labels.push(cell.to_owned());
                continue;
            }
            let (node, signal) = signals.place(index, readings);
            readings += 1;
            signals.values[(node, signal)] = if is_gap(cell) {
                missing.push(Gap { line: row.line, column: column + 1, node, signal });
                f64::NAN
            } else {
                numbers.read(cell, row.line, "reading")?
            };
        }
    }
    numbers.finish()?;
    Ok(missing)
}

fn fill_gaps(
    file: &TextFile,
    missing: &[Gap],
    gaps: Gaps<'_>,
    signals: &mut Signals,
) -> Result<()> {
    let Some(first) = missing.first() else { return Ok(()) };
    let count = counted(missing.len(), "reading is", "readings are");
    let id = quote(&signals.ids[first.node]);
    let summary = format!("{count} missing, the first in column {} (node {id})", first.column);
    let Gaps::FromNeighbours(graph) = gaps else {
        let message = format!("{summary}; complete the file, or fill the gaps from neighbours");
        return Err(file.error(first.line, message).of_kind(ProblemKind::Gaps));
    };
    let mut unreached = 0;
    for (index, signal) in signals.values.columns_mut().into_iter().enumerate() {
        if signal.iter().all(|value| value.is_nan()) {
            let Gap { line, column, .. } =
                missing.iter().find(|gap| gap.signal == index).unwrap_or(first);
            let place =
                if signals.nodes_are_rows { format!("column {column}") } else { "this row".into() };
            let message = format!("{place} has no reading to fill its gaps from; remove it");
            return Err(file.error(*line, message));
        }
        unreached += gaps::fill(signal, graph);
    }
    let mut message = format!("{summary}; gaps are filled from neighbours");
    if unreached > 0 {
        message +=
            &format!(", or with the signal's mean where no linked node reports ({unreached})");
    }
    signals.warnings.push(file.warning(first.line, message).of_kind(ProblemKind::Gaps));
    Ok(())
}
