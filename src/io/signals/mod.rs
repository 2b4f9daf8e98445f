//! Tables of readings, read and written.

mod columns;
mod frame;
mod gaps;
mod id_column;
mod long;
mod nodes;
mod plausibility;
mod positional;
mod reader;

use std::io::{self, Write};

use ndarray::{Array2, ArrayRef2, ArrayView2};

pub use self::gaps::Gaps;
pub(super) use self::reader::read;
use super::Problem;
use super::formulas::guarded;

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
    places: Places,
    description: String,
}

/// Which node and signal each reading of a table belongs to.
#[derive(Debug, Clone, PartialEq)]
enum Places {
    /// The node of each column of readings. Each row is a signal.
    Columns { nodes: Vec<usize>, rows: usize },
    /// Each row's node and time. Each column of readings has a signal for each time, of which a
    /// wide table has just one.
    Rows { nodes: Vec<usize>, times: Vec<usize>, time_count: usize },
}

impl Places {
    fn rows(&self) -> usize {
        match self {
            Self::Columns { rows, .. } => *rows,
            Self::Rows { nodes, .. } => nodes.len(),
        }
    }

    /// The node and signal of a row's `reading`th reading.
    fn of(&self, row: usize, reading: usize) -> (usize, usize) {
        match self {
            Self::Columns { nodes, .. } => (nodes[reading], row),
            Self::Rows { nodes, times, time_count } => {
                (nodes[row], reading * time_count + times[row])
            }
        }
    }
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

    /// The layout and the columns that were used, in a line for people.
    #[must_use]
    pub fn description(&self) -> &str {
        &self.description
    }

    /// What the reader had to assume.
    #[must_use]
    pub fn warnings(&self) -> &[Problem] {
        &self.warnings
    }

    /// Writes the table with `values` in place of the readings, as UTF-8 CSV at full precision.
    ///
    /// Text that a spreadsheet would take for a formula gets a leading apostrophe. The rows that a
    /// long table lacked come last.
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
        for row in 0..self.places.rows() {
            let mut readings = (0..).map(|column| values[self.places.of(row, column)]);
            let cells = self.has_readings.iter().filter_map(|&is_reading| match is_reading {
                true => readings.next().map(|value| format!("{value:?}")),
                false => labels.next().map(|label| guarded(label)),
            });
            csv.write_record(cells).map_err(plain)?;
        }
        csv.flush()
    }
}
