//! From text to rows of trimmed cells.

use csv_core::{ReadFieldResult, Reader, ReaderBuilder, Terminator};

use super::numbers::{is_number, is_text};
use super::problem::{counted, quote};
use super::separator::{self, BLANKS};
use super::sequences::is_numbering;
use super::{ProblemKind, Result, TextFile, foreign};

/// A header is looked for in this many rows.
pub(super) const HEAD_ROWS: usize = 100;
/// A trailer has fewer rows than this.
const TAIL_ROWS: usize = 5;
const SPREADSHEET_ERRORS: [&str; 6] = ["#N/A", "#DIV/0!", "#REF!", "#VALUE!", "#NUM!", "#NAME?"];
pub(super) const SPACED_IDS: &str =
    "spaces separate the cells, so put quotes around an id that holds a space, or use commas";

/// The rows of a file, without blank rows and comments.
pub(super) struct Table<'a> {
    pub(super) file: &'a TextFile,
    pub(super) separator: u8,
    cells: String,
    /// Cell `i` is `cells[cell_bounds[i]..cell_bounds[i + 1]]`.
    cell_bounds: Vec<usize>,
    /// Each row's line, and its range of cells.
    rows: Vec<(usize, usize, usize)>,
    /// Whether the first of `rows` is the comment just above the table.
    has_comment: bool,
    /// The lines and texts of the comments just above later rows.
    pub(super) later_comments: Vec<(usize, String)>,
}

#[derive(Clone, Copy)]
pub(super) struct Row<'a> {
    pub(super) line: usize,
    text: &'a str,
    bounds: &'a [usize],
}

impl<'a> Table<'a> {
    pub(super) fn parse(file: &'a TextFile) -> Result<Self> {
        Self::parse_text(file, &file.text)
    }

    /// Parses `text`, which has the same lines as `file`.
    pub(super) fn parse_text(file: &'a TextFile, text: &str) -> Result<Self> {
        if let Some(what) = foreign::textual(text) {
            let problem = file.error(None, format!("the file is {what}"));
            return Err(problem.of_kind(ProblemKind::Unreadable));
        }
        let separator = separator::detect(text);
        let spaced = (separator == BLANKS && text.contains('\t')).then(|| text.replace('\t', " "));
        let mut rest = spaced.as_deref().unwrap_or(text);
        let (cells, cell_bounds, rows) = (String::new(), vec![0], Vec::new());
        let mut table = Self {
            file,
            separator,
            cells,
            cell_bounds,
            rows,
            has_comment: false,
            later_comments: Vec::new(),
        };
        let mut reader =
            ReaderBuilder::new().delimiter(separator).terminator(Terminator::Any(b'\n')).build();
        let (mut line, mut comment, mut all_start_quoted) = (1, None, true);
        while let Some((first, below)) = rest.split_once('\n') {
            let content = first.trim();
            let is_blank = content.bytes().all(|byte| byte == separator || byte == b' ');
            if table.is_comment(content) {
                // A bare `#` or a rule of dashes may stand between a header and its table.
                if content.contains(char::is_alphanumeric) {
                    comment = Some((line, &rest[..=first.len()]));
                }
            } else if !is_blank && separator::declared(content).is_none() {
                if let Some((line, comment)) = comment.take_if(|_| !table.rows.is_empty()) {
                    table.later_comments.push((line, comment.to_owned()));
                }
                if let Some((line, comment)) = comment.take() {
                    let names = comment.trim_start().trim_start_matches(['#', '%', ' ', '\t']);
                    if !names.contains('"') {
                        table.push_row(&mut reader, names, line)?;
                        table.has_comment = !table.rows.is_empty();
                    }
                }
                all_start_quoted &= content.starts_with('"');
                let (row, below) = rest.split_at(table.push_row(&mut reader, rest, line)?);
                (line, rest) = (line + row.matches('\n').count(), below);
                continue;
            }
            (line, rest) = (line + 1, below);
        }
        if table.len() == 0 {
            return Err(file.error(None, "the file has no data; check how it was exported"));
        }
        if all_start_quoted && table.has_row_names() {
            table.name_first_column();
        }
        Ok(table)
    }

    /// R's `write.table` starts each row with its name in quotes, and gives that column no heading.
    fn has_row_names(&self) -> bool {
        let (header, rows) = (self.row(0), self.rows_from(1));
        let only_numbers = || rows.clone().all(|row| !row.cells().skip(1).any(is_text));
        let is_tabbed = self.separator == b'\t' && header.len() > 1;
        self.len() > 2
            && rows.clone().all(|row| row.len() == header.len() + 1)
            && match is_numbering(self.column(1, 0)) {
                true => header.len() > 1 || self.is_spaced(),
                false => (self.is_spaced() || is_tabbed) && only_numbers(),
            }
    }

    fn name_first_column(&mut self) {
        let header = usize::from(self.has_comment);
        let first = self.rows[header].1;
        self.cell_bounds.insert(first, self.cell_bounds[first]);
        for (_, start, end) in &mut self.rows[header..] {
            (*start, *end) = (*start + 1, *end + 1);
        }
        self.rows[header].1 = first;
    }

    pub(super) fn is_spaced(&self) -> bool {
        self.separator == BLANKS
    }

    /// Within a table that has separators, `#7` is an id, and `#N/A` is a cell anywhere.
    fn is_comment(&self, line: &str) -> bool {
        if SPREADSHEET_ERRORS.iter().any(|error| line.starts_with(error)) {
            return false;
        }
        let Some(text) = line.strip_prefix(['#', '%']) else { return line.starts_with("```") };
        let is_row = !text.starts_with(' ') && text.contains(char::from(self.separator));
        self.rows.is_empty() || self.separator == BLANKS || !is_row
    }

    /// Takes one row from the start of `text`, and returns its length in bytes.
    fn push_row(&mut self, reader: &mut Reader, text: &str, line: usize) -> Result<usize> {
        let (first, start) = (self.cell_bounds.len() - 1, self.cells.len());
        let (mut at, mut cell, mut buffer) = (0, Vec::new(), [0; 64]);
        loop {
            if cell.is_empty() {
                // A quote still opens a cell after a stray space.
                at = text.len() - text[at..].trim_start_matches(' ').len();
                if self.separator == BLANKS && text[at..].starts_with('#') {
                    at += text[at..].find('\n').unwrap_or(0);
                }
            }
            let (result, read, written) = reader.read_field(&text.as_bytes()[at..], &mut buffer);
            at += read;
            cell.extend_from_slice(&buffer[..written]);
            let record_end = match result {
                ReadFieldResult::OutputFull => continue,
                ReadFieldResult::Field { record_end } => record_end,
                ReadFieldResult::InputEmpty | ReadFieldResult::End => {
                    let message = "a quote is opened and never closed; close or remove it";
                    return Err(self.file.error(line, message));
                }
            };
            let content = String::from_utf8_lossy(&cell);
            if !(self.separator == BLANKS && record_end && content.is_empty()) {
                self.cells.push_str(content.trim());
                self.cell_bounds.push(self.cells.len());
            }
            cell.clear();
            if record_end {
                break;
            }
        }
        if self.cells.len() > start {
            self.rows.push((line, first, self.cell_bounds.len() - 1));
        }
        Ok(at)
    }

    pub(super) fn len(&self) -> usize {
        self.rows.len() - usize::from(self.has_comment)
    }

    pub(super) fn row(&self, index: usize) -> Row<'_> {
        self.stored_row(index + usize::from(self.has_comment))
    }

    /// The last row that is no trailer, and was not cut short.
    pub(super) fn last_full_row(&self) -> Row<'_> {
        let last = self.row(self.len() - 1);
        let rows = self.rows_from(self.len().saturating_sub(TAIL_ROWS));
        rows.filter(|row| row.len() > last.len()).max_by_key(|row| row.len()).unwrap_or(last)
    }

    pub(super) fn rows_from(&self, first: usize) -> impl Iterator<Item = Row<'_>> + Clone {
        (first..self.len()).map(|index| self.row(index))
    }

    pub(super) fn column(&self, first_row: usize, at: usize) -> impl Iterator<Item = &str> + Clone {
        self.rows_from(first_row).map(move |row| row.cell(at))
    }

    /// The rows that could be a header, each with the index of the row below it. The comment above
    /// the table comes last: NumPy and SNAP write their headers there.
    pub(super) fn possible_headers(&self) -> impl Iterator<Item = (Row<'_>, usize)> {
        let comment = self.has_comment.then(|| self.stored_row(0));
        let comment = comment.filter(|comment| comment.len() == self.row(0).len());
        self.rows_from(0).zip(1..=HEAD_ROWS).chain(comment.map(|comment| (comment, 0)))
    }

    /// Moves past the row at `index` if it gives units: it has no number, and no id at `id`.
    pub(super) fn below_units(&self, index: usize, id: usize) -> usize {
        let is_units = |row: Row<'_>| row.cell(id).is_empty() && !row.cells().any(is_number);
        index + usize::from(self.rows_from(index).next().is_some_and(is_units))
    }

    fn stored_row(&self, index: usize) -> Row<'_> {
        let (line, first, end) = self.rows[index];
        Row { line, text: &self.cells, bounds: &self.cell_bounds[first..=end] }
    }

    /// Refuses a row with fewer than `least` cells, or with content beyond the cells of `model`.
    pub(super) fn check_width(&self, row: Row<'_>, least: usize, model: Row<'_>) -> Result<()> {
        if row.len() >= least && row.filled_len() <= model.len() {
            return Ok(());
        }
        let is_last = row.line == self.row(self.len() - 1).line;
        let is_word = row.cell(0).starts_with(|first: char| !first.is_ascii_digit());
        if is_last && row.filled_len() == 1 && is_word && is_text(row.cell(0)) {
            let message = format!(
                "the last row, {}, is a trailer or was cut short; remove it",
                quote(row.cell(0))
            );
            return Err(self.file.error(row.line, message));
        }
        let has_two_words = |row: Row<'_>| row.cells().filter(|cell| is_text(cell)).count() > 1;
        let longer = if row.len() > model.len() { row } else { model };
        let advice = if self.is_spaced() && has_two_words(longer) && longer.cells().any(is_number) {
            SPACED_IDS
        } else if row.len() < least {
            "the row is short, so complete it or remove it"
        } else {
            "name every column, and put quotes around a cell that holds the separator"
        };
        let (found, line, expected) =
            (counted(row.len(), "cell", "cells"), model.line, model.len());
        let message = format!("this row has {found}, but line {line} has {expected}; {advice}");
        Err(self.file.error(row.line, message))
    }
}

impl<'a> Row<'a> {
    pub(super) fn len(self) -> usize {
        self.bounds.len() - 1
    }

    /// The number of cells up to the last that is not empty.
    pub(super) fn filled_len(self) -> usize {
        self.bounds.windows(2).rposition(|cell| cell[0] < cell[1]).map_or(0, |last| last + 1)
    }

    /// Empty beyond the row's end.
    pub(super) fn cell(self, column: usize) -> &'a str {
        self.bounds.get(column + 1).map_or("", |&end| &self.text[self.bounds[column]..end])
    }

    pub(super) fn cells(self) -> impl Iterator<Item = &'a str> + Clone {
        (0..self.len()).map(move |column| self.cell(column))
    }
}
