//! Dense matrices, with ids along the top, down the side, on both or on neither.

use std::collections::HashSet;

use super::Values;
use super::edge_columns::{Columns, MOST_UNNAMED_COLUMNS};
use super::edges::{Entries, Entry, OneWay};
use crate::io::ids::{Ids, is_whole};
use crate::io::numbers::{self, Numbers, is_number, is_text};
use crate::io::problem::quote;
use crate::io::sequences::is_numbering;
use crate::io::table::{HEAD_ROWS, Row, Table};
use crate::io::{Layout, Problem, Result, Setting};

/// A square of cells in the bottom right corner of a table.
pub(super) struct Matrix<'a> {
    table: &'a Table<'a>,
    size: usize,
    top: Option<Row<'a>>,
    has_side: bool,
}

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
    if settings.layout == Some(Layout::Matrix) {
        let (rows, last) = (table.len(), table.row(table.len() - 1));
        let cells = last.filled_len();
        let message = format!("{rows} rows of {cells} cells are no square matrix; check the file");
        return squares.next().map(|m| (Some(m), None)).ok_or_else(|| file.error(None, message));
    }
    if settings.layout == Some(Layout::EdgeList) || !settings.edge_columns.is_empty() {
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

    fn has_same_ids_on_both_sides(&self) -> bool {
        let ids = self.top_ids().zip(self.side_ids());
        ids.is_some_and(|(top, side)| {
            let side = Ids::in_any_case(&side).unwrap_or_else(|| Ids::known(&side));
            top.iter().all(|id| side.find(id).is_some())
        })
    }

    fn row(&self, index: usize) -> Row<'a> {
        self.table.row(self.table.len() - self.size + index)
    }

    fn cell(&self, row: usize, column: usize) -> &'a str {
        self.row(row).cell(column + usize::from(self.has_side))
    }

    fn top_ids(&self) -> Option<Vec<&'a str>> {
        self.top.map(|top| top.cells().skip(self.has_side.into()).take(self.size).collect())
    }

    fn side_ids(&self) -> Option<Vec<&'a str>> {
        self.has_side.then(|| (0..self.size).map(|index| self.row(index).cell(0)).collect())
    }

    /// The id of each row and where they came from, or `None` if the matrix has none.
    fn labels(&self) -> Result<Option<(Vec<&'a str>, &'static str)>> {
        let is_counted = |ids: &[&str]| is_numbering(ids.iter().copied());
        // R calls the columns `V1` or `X1`, `V2` or `X2`, and so on.
        let repeats = |top: &[&str], side: &[&str]| {
            top.iter().zip(side).all(|(top, side)| top.strip_prefix(['V', 'X']) == Some(side))
        };
        let (top, side) = (|ids| Some((ids, "the header")), |ids| Some((ids, "the first column")));
        Ok(match (self.top_ids(), self.side_ids()) {
            (None, None) => None,
            (Some(ids), None) => top(ids),
            (None, Some(ids)) => side(ids),
            (_, Some(ids)) if self.has_same_ids_on_both_sides() => Some((ids, "both sides")),
            (Some(above), Some(ids)) if repeats(&above, &ids) || is_counted(&above) => side(ids),
            (Some(ids), Some(beside)) if is_counted(&beside) => top(ids),
            (Some(above), Some(beside)) => {
                let odd = above.iter().find(|id| !beside.contains(id)).unwrap_or(&above[0]);
                let message =
                    format!("the column {} has no row; give both the same ids", quote(odd));
                return Err(self.table.file.error(self.top.map(|top| top.line), message));
            }
        })
    }

    pub(super) fn entries(&self, values: Values) -> Result<Entries> {
        let (file, size) = (self.table.file, self.size);
        let labels = self.labels()?;
        let (ids, columns) = match &labels {
            Some((labels, _)) => self.number(labels)?,
            None => ((1..=size).map(|id| id.to_string()).collect(), (0..size).collect()),
        };
        let (mut numbers, mut entries) = (Numbers::new(file, self.table.separator), Vec::new());
        for from in 0..size {
            let line = self.row(from).line;
            for (column, &to) in columns.iter().enumerate() {
                let cell = self.cell(from, column);
                let is_out_of_reach =
                    values == Values::Lengths && numbers::parse(cell) == Some(f64::INFINITY);
                if !cell.is_empty() && !is_out_of_reach {
                    let value = numbers.read_size(cell, line, values.noun())?;
                    entries.extend((value > 0.0).then_some(Entry { from, to, value, line }));
                }
            }
        }
        numbers.finish()?;
        let mut warnings = file.warnings.clone();
        warnings.extend(self.doubt_numbers(&entries, values));
        let source = labels.as_ref().map_or("no ids".into(), |ids| format!("ids from {}", ids.1));
        let description = format!("{size} by {size} matrix of {}s; {source}", values.noun());
        let lacks_ids = labels.is_none();
        Ok(Entries { ids, entries, one_way: OneWay::Suspect, warnings, description, lacks_ids })
    }

    /// The rows' ids, and the row that each column stands for.
    fn number(&self, labels: &[&'a str]) -> Result<(Vec<String>, Vec<usize>)> {
        let (file, line) = (self.table.file, self.top.unwrap_or(self.row(0)).line);
        let mut ids = Ids::default();
        labels.iter().try_for_each(|label| ids.number(label, file, line).map(drop))?;
        let known = Ids::in_any_case(labels).unwrap_or_else(|| Ids::known(labels));
        let columns: Vec<usize> = match self.top_ids() {
            Some(top) if self.has_same_ids_on_both_sides() => {
                top.iter().filter_map(|id| known.find(id)).collect()
            }
            _ => (0..self.size).collect(),
        };
        if ids.len() != self.size || columns.iter().collect::<HashSet<_>>().len() != self.size {
            return Err(file.error(line, "an id is repeated; give each node one row and column"));
        }
        Ok((ids.in_order_met(), columns))
    }

    /// A warning if the numbers could be something other than `values`.
    fn doubt_numbers(&self, entries: &[Entry], values: Values) -> Option<Problem> {
        let (file, line, size) = (self.table.file, self.row(0).line, self.size);
        let edge = (1..size).map(|index| self.cell(0, index));
        let is_bare = self.top.is_none() && !self.has_side;
        let is_mirrored = || (1..size).all(|index| self.cell(0, index) == self.cell(index, 0));
        let distinct = edge.clone().filter(|cell| is_whole(cell)).collect::<HashSet<_>>().len();
        let inner_is_small = || entries.iter().all(|e| e.from == 0 || e.to == 0 || e.value <= 1.0);
        if is_bare && size > 3 && distinct == size - 1 && is_mirrored() && inner_is_small() {
            let message = "the first row and column are read as numbers, but may be ids; \
                           if they are, leave the first cell empty";
            return Some(file.warning(line, message));
        }
        let is_complete =
            entries.len() == size * (size - 1) && entries.iter().all(|e| e.from != e.to);
        let message = "all nodes are linked and the diagonal is 0, as in a table of distances, but \
                       as weights these couple far nodes most; if they are distances, say so";
        (values == Values::Weights
            && is_complete
            && entries.iter().any(|e| e.value > 1.0)
            && size > 2)
            .then(|| file.warning(line, message).settled_by(Setting::Distances))
    }
}
