//! Columns as callers name them, and as messages do.

use super::ids::is_whole;
use super::numbers::is_number;
use super::problem::quote;
use super::table::{Row, Table};
use super::{Result, Setting};

/// Messages list no more columns than this.
const MOST_LISTED: usize = 6;

/// The names of a table's columns, which are empty if it has no header.
#[derive(Clone, Copy)]
pub(super) struct Header<'a>(pub(super) Option<Row<'a>>);

impl<'a> Header<'a> {
    pub(super) fn name(self, column: usize) -> &'a str {
        self.0.map_or("", |row| row.cell(column))
    }

    /// `"temp"`, or `column 3` if it has no name.
    pub(super) fn label(self, column: usize) -> String {
        match self.name(column) {
            "" => format!("column {}", column + 1),
            name => quote(name),
        }
    }

    pub(super) fn list(self, columns: &[usize]) -> String {
        let labels = |some: &[usize]| some.iter().map(|&c| self.label(c)).collect::<Vec<_>>();
        match columns {
            [] => "no column".to_owned(),
            &[only] => self.label(only),
            &[first, .., last] if columns.len() > MOST_LISTED => {
                format!("{} columns ({} to {})", columns.len(), self.label(first), self.label(last))
            }
            [others @ .., last] => {
                format!("{} and {}", labels(others).join(", "), self.label(*last))
            }
        }
    }

    /// These columns as a caller would list them: by name where that is plain, and else by number.
    pub(super) fn choose(self, columns: &[usize]) -> String {
        let choose = |&column: &usize| match self.name(column) {
            name if self.0.is_some_and(|row| called(row, name) == [column])
                && !name.is_empty()
                && !name.contains([',', '"', '=']) =>
            {
                name.to_owned()
            }
            _ => (column + 1).to_string(),
        };
        columns.iter().map(choose).collect::<Vec<_>>().join(",")
    }

    /// The column with this name, or failing that, with this number.
    pub(super) fn find(self, table: &Table<'_>, name: &str, setting: Setting) -> Result<usize> {
        let width = self.0.unwrap_or(table.last_full_row()).len();
        let numbered = name.parse().ok().filter(|number| (1..=width).contains(number));
        let message = match (&self.0.map_or(Vec::new(), |row| called(row, name))[..], numbered) {
            (&[column], _) => return Ok(column),
            (&[], Some(number)) => return Ok(number - 1),
            (&[], None) if self.0.is_none() => {
                format!("no header has a column {}; give a number from 1 to {width}", quote(name))
            }
            (&[], None) => {
                let all = self.list(&(0..width).collect::<Vec<_>>());
                format!("there is no column {}, only {all}; choose among those", quote(name))
            }
            _ => format!("several columns are called {}; give the number of one", quote(name)),
        };
        Err(table.file.error(self.0.map(|row| row.line), message).settled_by(setting))
    }

    /// The first row near the top with a cell called `name`. A number names no header, since the
    /// data may hold it too.
    pub(super) fn with_name(table: &'a Table<'_>, name: &str) -> Self {
        let mut rows = table.possible_headers().map(|header| header.0);
        let words = |row: &Row<'_>| row.len() > 1 && !row.cells().any(is_number);
        let found = rows.find(|&row| !called(row, name).is_empty());
        let likeliest = || table.possible_headers().map(|header| header.0).take(1).find(words);
        Self(found.or_else(likeliest).filter(|_| !is_whole(name)))
    }
}

/// The columns called exactly `name`, or failing that, in another letter case.
pub(super) fn called(row: Row<'_>, name: &str) -> Vec<usize> {
    let columns = |is_match: &dyn Fn(&str) -> bool| -> Vec<usize> {
        (0..row.len()).filter(|&column| is_match(row.cell(column))).collect()
    };
    Some(columns(&|cell| cell == name))
        .filter(|exact| !exact.is_empty())
        .unwrap_or_else(|| columns(&|cell| cell.to_lowercase() == name.to_lowercase()))
}
