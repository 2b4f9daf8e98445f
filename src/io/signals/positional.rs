//! Tables without ids, matched to the nodes in order.

use std::collections::HashSet;

use super::frame::{Frame, Nodes};
use super::id_column::matches;
use crate::io::ids::{Ids, is_whole};
use crate::io::numbers::{self, is_number, is_text};
use crate::io::problem::quote;
use crate::io::sequences::{counts_up, is_numbering, rises};
use crate::io::table::{HEAD_ROWS, Row, Table};
use crate::io::{Layout, Problem, Result, Setting, names};

/// With fewer cells, a row of readings may well be whole numbers that all differ.
const TELLING_WIDTH: usize = 10;

pub(super) fn frame<'a>(
    table: &'a Table<'_>,
    wanted: &[&str],
    warnings: &mut Vec<Problem>,
) -> Result<Frame<'a>> {
    let (file, layout) = (table.file, table.file.settings.layout);
    let width = table.rows_from(table.len() / 2).map(Row::filled_len).max().unwrap_or(0);
    // Readings with one bad cell are data, so that the cell is reported.
    let last = table.last_full_row();
    let is_data = |row: Row<'_>| {
        let is_heading = |(cell, below): (&str, &str)| is_text(cell) && !is_text(below);
        let headings = row.cells().zip(last.cells()).filter(|&cells| is_heading(cells)).count();
        let numbers = row.cells().filter(|cell| is_number(cell)).count();
        let names_corner = names::is_time(row.cell(0)) || names::node_rank(row.cell(0)).is_some();
        row.len() >= width && numbers > 0 && headings <= numbers && !names_corner
    };
    let mut first_row = table.rows_from(0).take(HEAD_ROWS).position(is_data).unwrap_or(0);
    let has_full = |row: &Row<'_>| row.filled_len() == width;
    let mut header = table.rows_from(0).take(first_row).filter(has_full).last();
    let is_node_count = table.len() - first_row == wanted.len() && width != wanted.len();
    if header.is_none() && !is_node_count && is_numbered_header(table, first_row) {
        header = Some(table.row(first_row));
        first_row += 1;
        let message = "this row is taken as a header, since its numbers look like ids";
        warnings.push(file.warning(header.map(|header| header.line), message));
    }

    let rows = table.len() - first_row;
    let is_label = |column: usize| {
        let (name, cells) = (header.map(|row| row.cell(column)), table.column(first_row, column));
        name.is_some_and(|name| name.is_empty() || names::is_time(name) || names::is_index(name))
            || !cells.clone().any(is_number)
            || file.settings.time_columns.contains(&(column + 1).to_string())
    };
    let is_time = |column: usize| rows > 2 && rises(table.column(first_row, column));
    let labels = width.checked_sub(wanted.len()).filter(|&labels| {
        let has_labels = (0..labels).all(|column| is_label(column) || is_time(column));
        has_labels && !is_label(labels) && layout != Some(Layout::NodeRows)
    });
    let has_conditions = !file.settings.conditions.is_empty() && labels.is_none();
    let fits_rows = (rows == wanted.len() || has_conditions) && layout != Some(Layout::NodeColumns);
    let nodes = match labels {
        Some(labels) => Nodes::ColumnsInOrder(labels),
        None if fits_rows => Nodes::RowsInOrder,
        None => {
            let (nodes, advice) = (wanted.len(), "give each node one column, or one row");
            let message =
                format!("{nodes} nodes do not fit {rows} rows of {width} cells; {advice}");
            return Err(file.error(None, message));
        }
    };
    if labels.is_some() && fits_rows && rows > 1 {
        let message = "each column is taken as a node, but each row could be one; say which";
        warnings.push(file.warning(None, message).settled_by(Setting::SignalLayout));
    }
    if let ([first, second, ..], [.., last]) = (wanted, wanted)
        && !counts_up(wanted.iter().copied())
    {
        let [first, second, last] = [first, second, last].map(|id| quote(id));
        let order = format!("the nodes are taken in the order {first}, {second}, …, {last}");
        let warning = file.warning(None, format!("{order}; if that is not the table's, list them"));
        warnings.push(warning.settled_by(Setting::Nodes));
    }
    Ok(Frame { headers: header.into_iter().collect(), first_row, nodes })
}

/// As pandas' `0,1,2` is, or the sensors' serial numbers above their readings.
fn is_numbered_header(table: &Table<'_>, index: usize) -> bool {
    let row = table.row(index);
    let cells = row.cells().take(row.filled_len()).skip(usize::from(row.cell(0).is_empty()));
    let below = table.rows_from(index + 1).take(HEAD_ROWS).flat_map(Row::cells);
    let mut readings = below.filter_map(numbers::parse).peekable();
    if readings.peek().is_none() || !cells.clone().all(is_whole) {
        return false;
    }
    let least = cells.clone().filter_map(numbers::parse).fold(f64::MAX, f64::min);
    let distinct = cells.clone().collect::<HashSet<_>>().len();
    let stands_out = match distinct {
        0 | 1 => false,
        2..TELLING_WIDTH => readings.all(|reading| 100.0 * reading.abs() < least),
        _ => readings.any(|reading| reading.fract() != 0.0) || least > 1e4,
    };
    let counts = is_numbering(cells.clone())
        && (cells.clone().next() == Some("0") || distinct >= TELLING_WIDTH);
    counts || (distinct == cells.count() && stands_out)
}

/// Whether a table whose ids do not match could be one without ids.
pub(super) fn is_plausible(table: &Table<'_>, wanted: &[&str]) -> bool {
    let names_ids = table.row(0).cells().any(|cell| names::node_rank(cell).is_some());
    let is_labelled =
        |frame: Frame<'_>| frame.nodes.are_rows() && is_text(table.row(table.len() - 1).cell(0));
    let ids = Ids::known(wanted);
    let has_all = table.possible_headers().any(|row| matches(&ids, row.0.cells()) == wanted.len());
    !names_ids
        && !has_all
        && frame(table, wanted, &mut Vec::new()).is_ok_and(|frame| !is_labelled(frame))
}
