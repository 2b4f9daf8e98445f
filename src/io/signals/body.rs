//! Which rows of a table hold the readings that are wanted.

use indexmap::IndexSet;

use super::frame::{Frame, Nodes};
use super::joined;
use super::nodes::Labels;
use crate::io::ids::Ids;
use crate::io::numbers;
use crate::io::problem::quote;
use crate::io::table::{Row, Table};
use crate::io::{Problem, Result, Setting};

/// A message lists no more of a column's values than this.
const MOST_LISTED: usize = 5;

/// The rows below a header.
///
/// Only the first [`inside`](Self::inside) of them decide how the table is read, so that no id outside
/// the graph can change the result for one inside it.
pub(super) struct Body<'a> {
    /// The rows of the graph's nodes, then those of other ids, each in the file's order.
    pub(super) rows: Vec<Row<'a>>,
    /// Each row's node, or 0 if nodes are columns.
    pub(super) nodes: Vec<usize>,
    pub(super) inside: usize,
    /// Rows that fail the caller's conditions.
    pub(super) passed_over: Vec<Row<'a>>,
    /// Each column that those conditions test, and the values that it may have.
    conditions: Vec<(usize, Vec<&'a str>)>,
    pub(super) width: usize,
}

impl<'a> Body<'a> {
    /// Every row counts as inside, until [`assign`](Self::assign) says otherwise.
    pub(super) fn below(
        table: &'a Table<'a>,
        frame: &Frame<'a>,
        warnings: &mut Vec<Problem>,
    ) -> Result<Self> {
        let rows = joined::without_headers(table, frame, warnings)?;
        let width = width(table, frame, &rows)?;
        let conditions = conditions(table, frame)?;
        let meets = |row: &Row<'_>| {
            conditions.iter().all(|(column, values)| is_among(row.cell(*column), values))
        };
        let (chosen, passed_over): (Vec<_>, Vec<_>) = rows.iter().partition(|row| meets(row));
        if chosen.is_empty() {
            return Err(table.file.error(None, none_chosen(frame, &rows, &conditions)));
        }
        let nodes = match frame.nodes {
            Nodes::RowsInOrder => (0..chosen.len()).collect(),
            _ => vec![0; chosen.len()],
        };
        Ok(Self { inside: chosen.len(), rows: chosen, nodes, passed_over, conditions, width })
    }

    /// Gives each row the node in its `id_column`. The graph's are the first of `ids`, and others
    /// are added.
    pub(super) fn assign(
        &mut self,
        table: &'a Table<'a>,
        id_column: usize,
        ids: &mut Ids<'a>,
    ) -> Result<Labels<'a>> {
        let node_count = ids.len();
        let cells = self.rows.iter().map(|row| (row.cell(id_column), row.line)).collect();
        let labels = Labels::new(table.file, cells, ids)?;
        let mut rows: Vec<_> = self.rows.drain(..).zip(labels.nodes.iter().copied()).collect();
        rows.sort_by_key(|row| row.1 >= node_count);
        self.inside = rows.partition_point(|row| row.1 < node_count);
        (self.rows, self.nodes) = rows.into_iter().unzip();
        Ok(labels)
    }

    pub(super) fn is_tested(&self, column: usize) -> bool {
        self.conditions.iter().any(|condition| condition.0 == column)
    }

    /// The value that `cell` was chosen for, if its column is tested. All spellings of that are one label.
    pub(super) fn label(&self, column: usize, cell: &'a str) -> &'a str {
        let tests = self.conditions.iter().filter(|condition| condition.0 == column);
        let mut values = tests.flat_map(|condition| condition.1.iter().copied());
        values.find(|&value| is_among(cell, &[value])).unwrap_or(cell)
    }

    pub(super) fn inside_rows(&self) -> &[Row<'a>] {
        &self.rows[..self.inside]
    }

    /// A column, in the rows of the graph's nodes.
    pub(super) fn cells(&self, column: usize) -> impl Iterator<Item = &'a str> + Clone {
        self.inside_rows().iter().map(move |row| row.cell(column))
    }
}

/// The number of columns, which every row must have.
fn width(table: &Table<'_>, frame: &Frame<'_>, rows: &[Row<'_>]) -> Result<usize> {
    let header = frame.header().0;
    let model = header.unwrap_or(rows[0]);
    let width = rows.iter().copied().chain(header).map(Row::filled_len).max().unwrap_or(0);
    for &row in rows {
        table.check_width(row, width.min(model.len()), model)?;
    }
    Ok(width)
}

/// Each tested column, and the values that it may have.
fn conditions<'a>(table: &'a Table<'a>, frame: &Frame<'_>) -> Result<Vec<(usize, Vec<&'a str>)>> {
    let mut conditions: Vec<(usize, Vec<&str>)> = Vec::new();
    for (name, value) in &table.file.settings.conditions {
        let column = frame.header().find(table, name, Setting::Rows)?;
        match conditions.iter_mut().find(|condition| condition.0 == column) {
            Some((_, values)) => values.push(value),
            None => conditions.push((column, vec![value])),
        }
    }
    Ok(conditions)
}

fn is_among(cell: &str, values: &[&str]) -> bool {
    values.iter().any(|value| value.eq_ignore_ascii_case(cell) || numbers::are_alike(value, cell))
}

fn none_chosen(frame: &Frame<'_>, rows: &[Row<'_>], conditions: &[(usize, Vec<&str>)]) -> String {
    let is_unmet = |(column, values): &&(usize, Vec<&str>)| {
        !rows.iter().any(|row| is_among(row.cell(*column), values))
    };
    let Some((column, values)) = conditions.iter().find(is_unmet) else {
        return "no row meets all the conditions at once; drop one".to_owned();
    };
    let present: IndexSet<&str> = rows.iter().map(|row| row.cell(*column)).collect();
    let listed: Vec<String> = present.iter().take(MOST_LISTED).map(|cell| quote(cell)).collect();
    let more = if present.len() > MOST_LISTED { ", …" } else { "" };
    format!(
        "no row has {} in {}, which holds {}{more}; choose among those",
        quote(values[0]),
        frame.header().label(*column),
        listed.join(", ")
    )
}
