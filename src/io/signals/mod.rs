//! Tables of readings, read and written.

mod body;
mod clock;
mod columns;
mod frame;
mod gaps;
mod id_column;
mod joined;
mod nodes;
mod plausibility;
mod positional;
mod reader;
mod sheet;
mod steps;
mod template;
mod time_columns;
mod timeline;
mod values;

use std::io::{self, Write};

use ndarray::{Array2, ArrayRef2, ArrayView2};

pub use self::gaps::Gaps;
pub(super) use self::reader::read;
use self::template::Template;
pub use self::values::OutOfBounds;
use super::Problem;

/// Readings matched to nodes, and the layout of the table that they came from.
#[derive(Debug, Clone, PartialEq)]
pub struct Signals {
    ids: Vec<String>,
    values: Array2<f64>,
    empty: Vec<usize>,
    warnings: Vec<Problem>,
    template: Template,
    description: String,
}

impl Signals {
    /// The ids that were asked for, in their order, then any others that the file has.
    #[must_use]
    pub fn ids(&self) -> &[String] {
        &self.ids
    }

    /// The readings: a row for each of [`ids`](Self::ids), and a column for each signal.
    ///
    /// All are finite. A signal in which no node of the graph has a reading is left out. Where another
    /// id has a gap, the mean of the graph's readings stands in, and is not written.
    #[must_use]
    pub fn values(&self) -> ArrayView2<'_, f64> {
        self.values.view()
    }

    /// Which of the table's signals [`values`](Self::values) leaves out for want of a reading, counted
    /// from 0. Two tables' values match in order only if these are the same.
    #[must_use]
    pub fn empty_signals(&self) -> &[usize] {
        &self.empty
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
    /// long table lacked come last. A [resampled](super::TextFile::with_resampling) table has the rows
    /// of its steps instead.
    ///
    /// # Errors
    /// If writing fails, or `values` is not shaped like [`values`](Self::values).
    pub fn write_csv(&self, values: &ArrayRef2<f64>, output: impl Write) -> io::Result<()> {
        if values.dim() != self.values.dim() {
            let message =
                format!("expected {:?} values, found {:?}", self.values.dim(), values.dim());
            return Err(io::Error::new(io::ErrorKind::InvalidInput, message));
        }
        self.template.write(values, output)
    }
}
