//! Where a table of readings has its header and its nodes.

use super::id_column::{self, matches};
use super::positional;
use crate::io::header::Header;
use crate::io::ids::{Ids, is_whole};
use crate::io::numbers::{is_number, is_text};
use crate::io::sequences::counts_up;
use crate::io::table::{Row, SPACED_IDS, Table};
use crate::io::{Layout, Problem, Result, Setting, names};

pub(super) struct Frame<'a> {
    /// The row of names, then any rows of units.
    pub(super) headers: Vec<Row<'a>>,
    pub(super) first_row: usize,
    pub(super) nodes: Nodes,
}

/// What says which node a reading belongs to.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Nodes {
    InColumn(usize),
    InHeader,
    RowsInOrder,
    /// The columns from this one on.
    ColumnsInOrder(usize),
}

impl Nodes {
    pub(super) fn are_rows(self) -> bool {
        matches!(self, Self::InColumn(_) | Self::RowsInOrder)
    }
}

impl<'a> Frame<'a> {
    pub(super) fn find(
        table: &'a Table<'_>,
        wanted: &[&str],
        ids: &Ids<'_>,
        warnings: &mut Vec<Problem>,
    ) -> Result<Self> {
        let settings = &table.file.settings;
        if settings.by_position {
            positional::frame(table, wanted, warnings)
        } else if let Some(name) = &settings.id_column {
            Self::with_id_column(table, ids, name)
        } else {
            Self::detect(table, ids, warnings)?.ok_or_else(|| no_ids(table, wanted))
        }
    }

    pub(super) fn header(&self) -> Header<'a> {
        Header(self.headers.first().copied())
    }

    /// The row and column of the id that a reading belongs to, if the table has ids.
    pub(super) fn id_of(&self, row: Row<'a>, column: usize) -> Option<(Row<'a>, usize)> {
        match self.nodes {
            Nodes::InColumn(id) => Some((row, id)),
            Nodes::InHeader => Some((self.header().0?, column)),
            Nodes::RowsInOrder | Nodes::ColumnsInOrder(_) => None,
        }
    }

    fn with_id_column(table: &'a Table<'_>, ids: &Ids<'_>, name: &str) -> Result<Self> {
        let header = Header::with_name(table, name);
        let column = header.find(table, name, Setting::IdColumn)?;
        if matches(ids, table.column(0, column)) == 0 {
            let label = header.label(column);
            let message =
                format!("none of the graph's node ids is in {label}; name another column");
            return Err(table.file.error(None, message).settled_by(Setting::IdColumn));
        }
        Ok(Self::node_rows(table, ids, column))
    }

    /// `None` if no ids are found.
    fn detect(
        table: &'a Table<'_>,
        ids: &Ids<'_>,
        warnings: &mut Vec<Problem>,
    ) -> Result<Option<Self>> {
        // The first row with the most ids: readings below it may look like ids too.
        let rows =
            table.possible_headers().map(|(row, below)| (matches(ids, row.cells()), row, below));
        let (in_row, header, below) = rows
            .min_by_key(|&(found, _, below)| (usize::MAX - found, below))
            .unwrap_or((0, table.row(0), 1));
        let by_columns = || (in_row > 0).then(|| Self::node_columns(table, header, below));
        let settings = &table.file.settings;
        // A table with a column per node needs its times only to be resampled.
        let is_told_long = !settings.time_columns.is_empty() && settings.step.is_none();
        let is_told_rows = settings.layout == Some(Layout::NodeRows) || is_told_long;
        if settings.layout == Some(Layout::NodeColumns) {
            return Ok(by_columns());
        }
        let Some((choice, doubt)) = id_column::choose(table, ids) else {
            return Ok(by_columns().filter(|_| !is_told_rows));
        };

        let (column, in_column) = (choice.column, choice.nodes);
        let by_rows = Self::node_rows(table, ids, column);
        let corner = by_rows.header().name(column);
        let is_exact = [table.len() - by_rows.first_row, header.filled_len() - 1]
            .map(|found| found == ids.len());
        let nodes_are_rows = if is_told_rows || names::node_rank(corner).is_some() {
            true
        } else if in_row > 0 && column == 0 && names::is_time(header.cell(0)) {
            false
        } else if in_row != in_column {
            in_column > in_row
        } else if column > 0 {
            // Under a header in words, a row that looks like ids is a coincidence.
            in_column > 1 && is_text(corner) && by_rows.first_row < below
        } else if below == table.len()
            || (by_rows.first_row < below && ids.find(header.cell(column)).is_some())
        {
            // Readings that happen to equal ids are no header.
            by_rows.first_row + 1 < below || is_exact[0]
        } else if is_exact[0] != is_exact[1] {
            is_exact[0]
        } else {
            let message = "the node ids are both along this row and down the first column; write \
                           \"id\" in the first cell if nodes are rows, or \"time\" if they are \
                           columns, or say which they are";
            return Err(table.file.error(header.line, message).settled_by(Setting::SignalLayout));
        };
        if !nodes_are_rows {
            return Ok(by_columns());
        }
        warnings.extend(doubt);
        Ok(Some(by_rows))
    }

    /// Rows above the graph's first node are other nodes, as far up as they look like data.
    pub(super) fn node_rows(table: &'a Table<'_>, ids: &Ids<'_>, column: usize) -> Self {
        let id = |index: usize| table.row(index).cell(column);
        let known = (0..table.len()).find(|&index| ids.find(id(index)).is_some()).unwrap_or(0);
        let others = |index: usize| {
            let cells = table.row(index).cells().enumerate();
            cells.filter(move |cell| cell.0 != column).map(|cell| cell.1)
        };
        let names_ids = |index: usize| is_id_heading(table, id(index));
        let is_data = |index: usize| {
            let has_id = !id(index).is_empty() && !names_ids(index);
            let is_gaps = || table.row(index).len() > 1 && !others(index).any(is_text);
            has_id && (others(index).any(is_number) || is_gaps())
        };
        let mut first_row = known - (0..known).rev().take_while(|&index| is_data(index)).count();
        let is_header = |index: usize| table.row(index).filled_len() > 1 || names_ids(index);
        let mut top = first_row.checked_sub(1).filter(|&above| is_header(above));
        if top.is_none() {
            // Without a header in words, the top rows may be a title, or years or steps.
            first_row += (first_row..known).take_while(|&index| !is_header(index)).count();
            let numbered = (first_row + 1..table.len()).all(|index| is_whole(id(index)));
            if first_row < known
                && ((numbered && is_text(id(first_row))) || counts_up(others(first_row)))
            {
                top = Some(first_row);
                first_row += 1;
            }
        }
        // Rows of other ids may hold anything, and of logs that were joined, the first may have only those.
        let is_named_header = |&index: &usize| {
            let row = table.row(index);
            let has_name = names_ids(index) || row.cells().any(names::is_surely_time);
            has_name
                && !row.cells().any(is_number)
                && row.len() == table.row(known).len()
                && !id(index).is_empty()
        };
        if let Some(nearest) = (0..known).rev().find(is_named_header) {
            let is_same = |&index: &usize| table.row(index).cells().eq(table.row(nearest).cells());
            let header = (0..nearest).find(is_same).unwrap_or(nearest);
            if top.is_some_and(|top| top > header + usize::from(names_ids(header))) {
                first_row = table.below_units(header + 1, column);
                let headers = (header..first_row).map(|index| table.row(index)).collect();
                return Self { headers, first_row, nodes: Nodes::InColumn(column) };
            }
        }
        let headers = match top {
            Some(top) if top > 0 && !names_ids(top) && names_ids(top - 1) => {
                vec![table.row(top - 1), table.row(top)]
            }
            Some(top) => vec![table.row(top)],
            None => {
                let comment =
                    table.possible_headers().find(|header| header.1 == 0).map(|header| header.0);
                let is_header = |comment: &Row<'_>| {
                    is_id_heading(table, comment.cell(column))
                        || comment.cells().any(names::is_surely_time)
                };
                comment.filter(is_header).into_iter().collect()
            }
        };
        Self { headers, first_row, nodes: Nodes::InColumn(column) }
    }

    pub(super) fn node_columns(table: &'a Table<'_>, header: Row<'a>, below: usize) -> Self {
        // Loggers put units under the names.
        let is_units = |row: &Row<'_>| {
            let has_time = row.cell(0).starts_with(|first: char| first.is_ascii_digit());
            !has_time && !row.cells().any(is_number) && row.cells().skip(1).any(is_text)
        };
        let units = table.rows_from(below).take(2).take_while(is_units);
        let headers: Vec<Row<'_>> = [header].into_iter().chain(units).collect();
        Self { first_row: below + headers.len() - 1, headers, nodes: Nodes::InHeader }
    }
}

fn is_id_heading(table: &Table<'_>, cell: &str) -> bool {
    let chosen = table.file.settings.id_column.as_deref().filter(|name| !is_whole(name));
    let is_id = names::has_word(cell, &["id"]) && !cell.contains(|c: char| c.is_ascii_digit());
    is_id
        || names::is_index(cell)
        || names::node_rank(cell).is_some()
        || chosen.is_some_and(|name| name.eq_ignore_ascii_case(cell))
}

fn no_ids(table: &Table<'_>, wanted: &[&str]) -> Problem {
    let advice = if table.is_spaced() && wanted.iter().any(|id| id.contains(' ')) {
        SPACED_IDS
    } else {
        "label each row or each column with its node's id"
    };
    let message = format!("none of the graph's node ids is in a column or in a header; {advice}");
    table.file.error(table.row(0).line, message)
}
