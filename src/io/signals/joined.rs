//! Logs that were joined, and so repeat their header with any title and units.

use std::collections::HashSet;

use super::frame::{Frame, Nodes};
use crate::io::numbers::is_text;
use crate::io::table::{Row, Table};
use crate::io::{Problem, Result};

/// No reading equals a serial number with this many digits, at every node at once.
const TELLING_DIGITS: usize = 4;

/// The rows below the first header, without later ones.
pub(super) fn without_headers<'a>(
    table: &'a Table<'a>,
    frame: &Frame<'a>,
    warnings: &mut Vec<Problem>,
) -> Result<Vec<Row<'a>>> {
    let mut rows = Vec::new();
    match frame.header().0 {
        Some(header) => {
            let heading = Heading::new(table, frame, header);
            heading.check_comments()?;
            let mut doubt = None;
            for row in table.rows_from(frame.first_row) {
                heading.sort(row, &mut rows, &mut doubt)?;
            }
            warnings.extend(doubt);
        }
        None => rows.extend(table.rows_from(frame.first_row)),
    }
    if rows.is_empty() {
        let line = frame.headers.first().map(|header| header.line);
        return Err(table.file.error(line, "no readings follow the header; add them"));
    }
    Ok(rows)
}

/// All that stands above the first log's readings.
struct Heading<'a> {
    table: &'a Table<'a>,
    header: Row<'a>,
    titles: Vec<Row<'a>>,
    units: Vec<Row<'a>>,
    has_ids: bool,
    /// The header's cells.
    names: HashSet<&'a str>,
    /// The cells of the header and the units that are no numbers.
    words: HashSet<&'a str>,
}

impl<'a> Heading<'a> {
    fn new(table: &'a Table<'a>, frame: &Frame<'a>, header: Row<'a>) -> Self {
        let words = frame.headers.iter().flat_map(|&row| cells(row)).filter(|cell| is_text(cell));
        Self {
            table,
            header,
            titles: table.rows_from(0).take_while(|row| row.line < header.line).collect(),
            units: frame.headers[1..].to_vec(),
            has_ids: frame.nodes == Nodes::InHeader,
            names: cells(header).collect(),
            words: words.collect(),
        }
    }

    /// Adds `row` to `rows`, unless it belongs to a heading.
    fn sort(
        &self,
        row: Row<'a>,
        rows: &mut Vec<Row<'a>>,
        doubt: &mut Option<Problem>,
    ) -> Result<()> {
        let is_word = |cell: &str| cell.contains(char::is_alphabetic) && self.words.contains(cell);
        let has_word = cells(row).any(is_word);
        let has_all_ids = self.has_ids
            && cells(row).all(|cell| self.names.contains(cell))
            && cells(row).collect::<HashSet<_>>().len() == self.names.len();
        // Readings may happen to equal small ids, but not beside an empty time.
        let is_telling = |cell: &str| cell.is_empty() || cell.len() >= TELLING_DIGITS;
        let is_same = |other: &Row<'a>| cells(*other).eq(cells(row));
        if !(has_word || (has_all_ids && cells(row).any(is_telling))) {
            if has_all_ids && is_same(&self.header) {
                let message =
                    "this row equals the header, but is read as readings; if it is none, remove it";
                doubt.get_or_insert_with(|| self.table.file.warning(row.line, message));
            }
            rows.push(row);
        } else if is_same(&self.header) {
            // Titles differ in serial numbers and dates, but start alike.
            for title in self.titles.iter().rev() {
                rows.pop_if(|last| last.cell(0) == title.cell(0));
            }
        } else if !self.units.iter().any(is_same) {
            self.check_unlike(&cells(row).collect::<Vec<_>>(), row.line)?;
            rows.push(row);
        }
        Ok(())
    }

    /// A header that is a comment comes again as one.
    fn check_comments(&self) -> Result<()> {
        for (line, comment) in &self.table.later_comments {
            let own = comment.split(char::from(self.table.separator)).map(|cell| bare(cell.trim()));
            let own: Vec<&str> = own.filter(|cell| !cell.is_empty()).collect();
            if !cells(self.header).filter(|cell| !cell.is_empty()).eq(own.iter().copied()) {
                self.check_unlike(&own, *line)?;
            }
        }
        Ok(())
    }

    /// Refuses cells that are not the header's, but mostly its names.
    fn check_unlike(&self, cells: &[&str], line: usize) -> Result<()> {
        let shared = cells.iter().filter(|cell| !cell.is_empty() && self.names.contains(*cell));
        let shared = shared.collect::<HashSet<_>>().len();
        if shared > 1 && 2 * shared > cells.len() {
            let message = "this is a header unlike the first; give joined logs the same columns, \
                           in the same order";
            return Err(self.table.file.error(line, message));
        }
        Ok(())
    }
}

fn cells(row: Row<'_>) -> impl Iterator<Item = &str> + Clone {
    row.cells().take(row.filled_len()).map(bare)
}

/// A header that was a comment at the top of its own file is a row further down.
fn bare(cell: &str) -> &str {
    cell.trim_start_matches(['#', '%', ' '])
}
