//! Telling a dense matrix from an edge list.

use std::collections::HashSet;

use super::edge_columns::{Columns, MOST_UNNAMED_COLUMNS};
use super::matrix::Matrix;
use crate::io::ids::is_whole;
use crate::io::numbers::{self, is_number, is_text};
use crate::io::sequences::is_numbering;
use crate::io::table::{HEAD_ROWS, Row, Table};
use crate::io::{Layout, Problem, Result, Setting};

/// How well a square of cells passes for a matrix rather than an edge list.
#[derive(PartialEq, PartialOrd)]
enum Likeness {
    None,
    Possible,
    Likely,
    Certain,
}

/// The matrix, if that is the better reading of the table, and a warning if both are plausible.
pub(super) fn find<'a>(table: &'a Table<'a>) -> Result<(Option<Matrix<'a>>, Option<Problem>)> {
    let (file, settings) = (table.file, &table.file.settings);
    let mut squares = Matrix::candidates(table);
    let is_told_edges =
        settings.layout == Some(Layout::EdgeList) || !settings.edge_columns.is_empty();
    if !is_told_edges && has_ids_last(table) {
        let message = "this matrix has its ids last; put them in the first column or the first row";
        return Err(file.error(table.row(table.len() - 1).line, message));
    }
    if settings.layout == Some(Layout::Matrix) {
        let (rows, last) = (table.len(), table.row(table.len() - 1));
        let cells = last.filled_len();
        let message = format!("{rows} rows of {cells} cells are no square matrix; check the file");
        return squares.next().map(|m| (Some(m), None)).ok_or_else(|| file.error(None, message));
    }
    if is_told_edges {
        return Ok((None, None));
    }
    let likeness = |matrix: Matrix<'a>| (matrix.likeness(), matrix);
    let Some((likeness, matrix)) = squares.map(likeness).find(|found| found.0 > Likeness::None)
    else {
        return check_not_oblong(table).map(|()| (None, None));
    };
    if !matrix.has_same_ids_on_both_sides() && Columns::by_name(table).is_some() {
        return Ok((None, None));
    }
    let line = matrix.row(0).line;
    let doubt = |read: &str, other: &str| {
        let message = format!("this is read as {read}, but could be {other}; say which it is");
        Some(file.warning(line, message).settled_by(Setting::GraphLayout))
    };
    Ok(match likeness {
        Likeness::Certain => (Some(matrix), None),
        Likeness::Likely => (Some(matrix), doubt("a matrix", "an edge list")),
        _ => (None, doubt("an edge list", "a matrix")),
    })
}

/// Whether a square of numbers has a column of ids to its right, or a row of them below it.
fn has_ids_last(table: &Table<'_>) -> bool {
    let last = table.row(table.len() - 1);
    let width = last.filled_len();
    // The square's size, the rows below it, and the ids.
    let right =
        (width - 1, 0, table.column(table.len().saturating_sub(width - 1), width - 1).collect());
    let below = (width, 1, last.cells().take(width).collect::<Vec<_>>());
    [right, below].into_iter().any(|(size, rows_below, ids)| {
        let Some(top) = table.len().checked_sub(size + rows_below).filter(|&top| top <= 1) else {
            return false;
        };
        let value = |row: usize, column: usize| numbers::parse(table.row(top + row).cell(column));
        let is_square = |test: &dyn Fn(usize, usize) -> bool| {
            (0..size).all(|row| (0..size).all(|at| value(row, at).is_some() && test(row, at)))
        };
        let are_words = ids.iter().all(|id| is_text(id));
        let are_ids = are_words || (rows_below == 0 && ids.iter().all(|id| is_whole(id)));
        let has_header = top == 1 && table.row(0).cells().take(size).eq(ids.iter().copied());
        // A few edges with a label each can be square by chance, but hardly symmetric and hollow.
        let is_typical = || {
            is_square(&|row, at| value(row, at) == value(at, row))
                && (0..size).all(|node| value(node, node) == Some(0.0))
        };
        size > 1
            && are_ids
            && ids.iter().collect::<HashSet<_>>().len() == size
            && (top == 0 || has_header || are_words)
            && is_square(&|_, _| true)
            && ((has_header && (are_words || size >= MOST_UNNAMED_COLUMNS))
                || (size > 2 && is_typical())
                || (are_words && size > MOST_UNNAMED_COLUMNS))
    })
}

/// Refuses a matrix that has lost rows or columns, which could pass for an edge list.
fn check_not_oblong(table: &Table<'_>) -> Result<()> {
    let top = table.row(0);
    let (rows, columns) = (table.len() - 1, top.filled_len().saturating_sub(1));
    let shared = || top.cells().skip(1).zip(table.column(1, 0)).take_while(|ids| ids.0 == ids.1);
    let is_from_pandas = top.cell(1) == "0" && columns < MOST_UNNAMED_COLUMNS;
    let has_numbers = || table.rows_from(1).all(|row| !row.cells().skip(1).any(is_text));
    if rows == columns
        || is_number(top.cell(0))
        || is_from_pandas
        || shared().count() < 2
        || !has_numbers()
    {
        return Ok(());
    }
    let message = format!("this matrix has {rows} rows and {columns} columns; give a square one");
    Err(table.file.error(top.line, message))
}

impl<'a> Matrix<'a> {
    /// The ways in which the table has the shape of a matrix, with nothing above it but titles.
    fn candidates(table: &'a Table<'a>) -> impl Iterator<Item = Self> {
        let is_small = table.len() <= table.row(table.len() - 1).len() + HEAD_ROWS;
        // Rows may end in empty cells, and titles may be longer than rows.
        let widths = table.rows_from(0).take_while(|_| is_small);
        let widths = widths.filter(|row| row.len() == table.row(table.len() - 1).len());
        let width = widths.map(Row::filled_len).max().unwrap_or(0);
        let sides = [(true, true), (false, true), (false, false), (true, false)];
        sides.into_iter().filter_map(move |(has_side, has_top)| {
            let size = width.checked_sub(has_side.into()).filter(|&size| size > 1)?;
            let titles = table.len().checked_sub(size + usize::from(has_top))?;
            let top = has_top.then(|| table.row(titles));
            let matrix = Self { table, size, top, has_side };
            let is_title = |row: Row<'_>| {
                is_text(row.cell(0))
                    && (row.filled_len() != width || (has_top && row.cells().skip(1).any(is_text)))
            };
            (table.rows_from(0).take(titles).all(is_title) && matrix.has_shape(width))
                .then_some(matrix)
        })
    }

    fn has_shape(&self, width: usize) -> bool {
        let are_ids = |labels: Vec<&str>| {
            let is_label =
                |label: &&str| is_whole(label) || !is_number(label) || self.is_labelled_twice();
            labels.iter().all(is_label)
                && labels.iter().filter(|id| !id.is_empty()).collect::<HashSet<_>>().len()
                    == self.size
        };
        let has_corner = |top: Row<'_>| !self.has_side || !is_number(top.cell(0));
        let rows = || (0..self.size).map(|index| self.row(index));
        // One bad cell is for the reader to report; a column of words is no matrix.
        let has_words = |column: usize| (0..self.size).all(|row| is_text(self.cell(row, column)));
        rows().all(|row| row.len() >= width && row.filled_len() <= width)
            && self.top.is_none_or(|top| top.filled_len() == width && has_corner(top))
            && !(0..self.size).any(has_words)
            && !(0..self.size).all(|column| is_text(self.cell(0, column)))
            && self.top_ids().into_iter().chain(self.side_ids()).all(are_ids)
    }

    fn is_labelled_twice(&self) -> bool {
        self.top.is_some() && self.has_side
    }

    fn likeness(&self) -> Likeness {
        let (size, width) = (self.size, self.size + usize::from(self.has_side));
        let value = |row: usize, column: usize| match self.cell(row, column) {
            "" => 0.0,
            cell => numbers::parse(cell).unwrap_or(f64::NAN),
        };
        let cells = || (0..size).flat_map(|row| (0..size).map(move |column| (row, column)));
        let is_symmetric = cells().all(|(row, column)| value(row, column) == value(column, row));
        let has_diagonal = |entry: f64| (0..size).all(|node| value(node, node) == entry);
        let is_binary = cells().all(|(row, column)| [0.0, 1.0].contains(&value(row, column)));
        let is_typical =
            (is_symmetric && (has_diagonal(0.0) || has_diagonal(1.0))) || (is_binary && size > 2);
        // As an edge list it would have ends that are fractions, or an edge that weighs nothing.
        let ends = usize::from(!self.has_side) + 1;
        let has_odd_ends = cells().any(|(row, at)| at < ends && value(row, at).fract() != 0.0);
        let has_odd_weight = size > 2 && (0..size).any(|row| value(row, ends) == 0.0);
        let is_possible = is_typical
            || (size > 2 && has_diagonal(0.0))
            || (is_symmetric && (has_odd_ends || has_odd_weight));

        let labels = self.top_ids().or(self.side_ids());
        let is_counted = labels.as_ref().is_some_and(|ids| is_numbering(ids.iter().copied()));
        let has_words = labels.as_ref().is_some_and(|ids| ids.iter().all(|id| is_text(id)));
        // pandas numbers the rows and columns of an edge list from 0 as well.
        let is_from_pandas = is_counted && self.top.is_some_and(|top| top.cell(1) == "0");
        let is_narrow = width <= MOST_UNNAMED_COLUMNS;
        // Two edges are often symmetric, and a header above edges is no list of ids.
        let is_small_chance = size == 2 && !has_odd_ends && !(is_symmetric && has_diagonal(0.0));
        let is_edge_header =
            labels.is_some() && !(is_typical && size > 2 && (is_counted || has_words));
        if self.has_same_ids_on_both_sides() && (!is_from_pandas || !is_narrow || is_typical) {
            Likeness::Certain
        } else if !is_narrow {
            if labels.is_none() || is_possible { Likeness::Certain } else { Likeness::None }
        } else if !is_possible || is_small_chance || is_edge_header {
            Likeness::None
        } else if has_odd_ends {
            Likeness::Certain
        } else if is_typical && size > 2 {
            Likeness::Likely
        } else {
            Likeness::Possible
        }
    }
}
