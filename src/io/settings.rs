//! What a caller can tell the readers, where a file leaves doubt.

use std::time::Duration;

use super::{OutOfBounds, TextFile};
use crate::Bounds;
use crate::graph::Points;

/// How a table is laid out. The graph readers heed the first two, and the signal reader the rest.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Layout {
    /// One edge per row.
    EdgeList,
    /// A square matrix, with a row and a column for each node.
    Matrix,
    /// Each row of readings belongs to one node.
    NodeRows,
    /// Each column of readings belongs to one node.
    NodeColumns,
}

/// What would settle a [`Problem`](super::Problem).
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Setting {
    /// [`TextFile::with_layout`], for a graph.
    GraphLayout,
    /// [`TextFile::with_edge_columns`].
    EdgeColumns,
    /// [`TextFile::distances`].
    Distances,
    /// [`TextFile::with_nodes`].
    Nodes,
    /// [`TextFile::with_height_column`].
    HeightColumn,
    /// [`TextFile::with_layout`], for signals.
    SignalLayout,
    /// [`TextFile::with_id_column`].
    IdColumn,
    /// [`TextFile::with_time_columns`].
    TimeColumns,
    /// [`TextFile::with_columns`].
    Columns,
    /// [`TextFile::with_gap_spellings`].
    GapSpellings,
    /// [`TextFile::by_position`].
    ByPosition,
    /// [`TextFile::with_resampling`].
    Resampling,
    /// [`TextFile::with_rows_where`].
    Rows,
    /// [`TextFile::with_bounds`].
    Bounds,
}

/// An empty list leaves the choice to the reader.
#[derive(Debug, Clone, Default)]
pub(super) struct Settings {
    pub(super) layout: Option<Layout>,
    pub(super) edge_columns: Vec<String>,
    pub(super) nodes: Vec<String>,
    pub(super) height_column: Option<String>,
    pub(super) id_column: Option<String>,
    pub(super) time_columns: Vec<String>,
    pub(super) columns: Vec<String>,
    pub(super) gap_spellings: Vec<String>,
    pub(super) by_position: bool,
    pub(super) positions: Vec<[f64; 2]>,
    pub(super) step: Option<Duration>,
    /// Columns by name, and a value for each.
    pub(super) conditions: Vec<(String, String)>,
    pub(super) bounds: Option<(Bounds, OutOfBounds)>,
}

/// Settings. Except in an edge list, a column may be given by its number, from 1. An empty list
/// leaves the choice to the reader.
impl TextFile {
    /// Fixes the layout, which is otherwise detected.
    #[must_use]
    pub fn with_layout(mut self, layout: Layout) -> Self {
        self.settings.layout = Some(layout);
        self
    }

    /// Names an edge list's source and target, and then its weight or length if it has one.
    #[must_use]
    pub fn with_edge_columns(mut self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.settings.edge_columns = owned(names);
        self
    }

    /// Gives a graph or positions just these nodes, in this order. They name the rows of a dense
    /// matrix that has no ids.
    #[must_use]
    pub fn with_nodes(mut self, ids: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.settings.nodes = owned(ids);
        self
    }

    /// Names the positions' third coordinate: metres beside degrees, or else in the unit of `x`.
    #[must_use]
    pub fn with_height_column(mut self, name: impl Into<String>) -> Self {
        self.settings.height_column = Some(name.into());
        self
    }

    /// Names the column of node ids in a table of readings or positions.
    #[must_use]
    pub fn with_id_column(mut self, name: impl Into<String>) -> Self {
        self.settings.id_column = Some(name.into());
        self
    }

    /// Names the columns that tell one signal from the next, in a table with a row per reading.
    #[must_use]
    pub fn with_time_columns(mut self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.settings.time_columns = owned(names);
        self
    }

    /// Names the columns of readings. The others are copied to the output.
    #[must_use]
    pub fn with_columns(mut self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.settings.columns = owned(names);
        self
    }

    /// Adds spellings of a missing reading. A number matches by value: `-99` covers `-99.0`.
    #[must_use]
    pub fn with_gap_spellings(mut self, all: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.settings.gap_spellings = owned(all);
        self
    }

    /// Floors each time to a multiple of `step`, and averages a node's readings within one step.
    ///
    /// Multiples count from 1970, in UTC if the times have offsets. The table is then written with the
    /// rows of each step from the first to the last.
    ///
    /// ```
    /// use std::time::Duration;
    /// use graphquant::io::{Gaps, TextFile};
    ///
    /// let log = "time,id,temp\n08:00:01,a,10\n08:00:04,b,20\n08:02:31,a,12\n";
    /// let log = TextFile::from_bytes("log.csv", log.as_bytes())?;
    /// let signals = log.with_resampling(Duration::from_secs(300)).signals(&["a", "b"], Gaps::Refuse)?;
    /// assert_eq!(signals.values().column(0).to_vec(), [11.0, 20.0]);
    /// # Ok::<(), graphquant::Error>(())
    /// ```
    #[must_use]
    pub fn with_resampling(mut self, step: Duration) -> Self {
        self.settings.step = Some(step);
        self
    }

    /// Reads only the rows that have `value` in `column`. The others are copied to the output, unless
    /// it is resampled.
    ///
    /// Letter case does not count, and a number matches by value. After several calls, a row needs one of the values in each column.
    #[must_use]
    pub fn with_rows_where(mut self, column: &str, value: &str) -> Self {
        self.settings.conditions.push((column.trim().to_owned(), value.trim().to_owned()));
        self
    }

    /// Holds the readings of the graph's nodes to `bounds`, before any are averaged or gaps filled.
    #[must_use]
    pub fn with_bounds(mut self, bounds: Bounds, beyond: OutOfBounds) -> Self {
        self.settings.bounds = Some((bounds, beyond));
        self
    }

    /// Matches the readings to the nodes in order, for a table without ids. Positions then keep the
    /// order of their rows, which such a table is likely to share.
    #[must_use]
    pub fn by_position(mut self) -> Self {
        self.settings.by_position = true;
        self
    }

    /// Tells the signal reader where its nodes are, so that it does not take columns that repeat
    /// these positions for readings.
    #[must_use]
    pub fn with_positions(mut self, points: &Points) -> Self {
        self.settings.positions = points.positions().to_vec();
        self
    }
}

fn owned(texts: impl IntoIterator<Item = impl Into<String>>) -> Vec<String> {
    texts.into_iter().map(|text| text.into().trim().to_owned()).collect()
}
