//! Long tables, which have a row for each node and time.

use std::cmp::Reverse;
use std::collections::HashSet;
use std::hash::Hash;

use indexmap::IndexSet;

use super::frame::Frame;
use super::id_column::OUTER_COLUMNS;
use crate::io::ids::is_whole;
use crate::io::numbers::{self, is_number, is_text};
use crate::io::problem::quote;
use crate::io::table::Table;
use crate::io::{Problem, ProblemKind, Result, Setting, names};

/// A column that is not called a time passes for one if more than this share of nodes and times
/// have a row. A wide table with one row repeated stays at or below it.
const TELLING_DENSITY: f64 = 2.0 / 3.0;
/// Absent rows take memory and no room in the file, so there may be only this many for each row
/// that is present, unless they have fewer cells than `FEW_CELLS`.
const MOST_ABSENT_PER_ROW: usize = 20;
const FEW_CELLS: usize = 1_000_000;

/// The rows of a table, grouped by the cells in some columns.
pub(super) struct Times {
    pub(super) columns: Vec<usize>,
    pub(super) of_row: Vec<usize>,
    pub(super) count: usize,
}

/// The rows of a table with the ids down a column.
pub(super) struct Rows<'a> {
    pub(super) table: &'a Table<'a>,
    pub(super) frame: &'a Frame<'a>,
    pub(super) width: usize,
    pub(super) id_column: usize,
    /// Each row's node.
    pub(super) nodes: &'a [usize],
}

impl Rows<'_> {
    /// `None` if no id repeats, or if no column tells the repeats apart.
    pub(super) fn times(&self, nodes: usize, warnings: &mut Vec<Problem>) -> Result<Option<Times>> {
        let (file, header) = (self.table.file, self.frame.header());
        let chosen = file.settings.time_columns.iter();
        let chosen = chosen.map(|name| header.find(self.table, name, Setting::TimeColumns));
        let chosen = chosen.collect::<Result<Vec<_>>>()?;
        let times = match chosen.is_empty() {
            false => self.group(chosen),
            true if self.node_count() == self.nodes.len() => return Ok(None),
            true => match self.detect(warnings) {
                Some(times) => times,
                None => return Ok(None),
            },
        };
        self.check_rows(&times)?;

        let (rows, places) = (self.nodes.len(), times.count.saturating_mul(nodes));
        let finding = format!(
            "only {rows} rows cover {nodes} nodes at the {1} times in {0}; \
             round the times, or name a column that the nodes share",
            header.list(&times.columns),
            times.count
        );
        let absent = places - rows;
        if absent / MOST_ABSENT_PER_ROW > rows && absent.saturating_mul(self.width) > FEW_CELLS {
            let problem = file.error(None, finding).of_kind(ProblemKind::TooLarge);
            return Err(problem.settled_by(Setting::TimeColumns));
        }
        if absent >= rows {
            warnings.push(file.implausible(None, finding).settled_by(Setting::TimeColumns));
        }
        Ok(Some(self.in_order(times)))
    }

    fn detect(&self, warnings: &mut Vec<Problem>) -> Option<Times> {
        let header = self.frame.header();
        let others = (0..self.width).filter(|&column| column != self.id_column);
        let mut named: Vec<usize> =
            others.clone().filter(|&column| self.is_time(column)).take(OUTER_COLUMNS).collect();
        // Beside another time, `t` is a temperature.
        if named.len() > 1 {
            named.retain(|&column| !header.name(column).eq_ignore_ascii_case("t"));
        }
        let is_label = |&at: &usize| self.cells(at).all(|cell| is_whole(cell) || is_text(cell));
        let labels = others.take(OUTER_COLUMNS).filter(|at| !named.contains(at)).filter(is_label);
        let by_name = self.group(named.clone());
        let guess = if !self.is_sound(&by_name) {
            self.densest(labels.map(|column| [&named[..], &[column]].concat()))
        } else if self.density(&by_name) <= 0.5 {
            // Each node may have a clock of its own, beside an epoch that they share.
            self.coarser(&by_name).or_else(|| self.densest(labels.map(|column| vec![column])))
        } else {
            None
        };
        let Some(times) = guess else {
            return Some(by_name).filter(|times| !named.is_empty() && self.leaves_readings(times));
        };
        let columns = header.list(&times.columns);
        let guess = format!("ids repeat, so rows that agree in {columns} are taken as one signal");
        let line = header.0.map(|header| header.line);
        let warning = self.table.file.warning(line, format!("{guess}; name the columns of times"));
        warnings.push(warning.settled_by(Setting::TimeColumns));
        Some(times)
    }

    /// The best of these choices of columns, if it is too good to be chance.
    fn densest(&self, choices: impl Iterator<Item = Vec<usize>>) -> Option<Times> {
        let choices = choices.map(|columns| self.group(columns));
        choices
            .filter(|times| self.density(times) > TELLING_DENSITY && self.is_sound(times))
            .min_by_key(|times| (times.count, Reverse(self.is_words(times))))
    }

    /// One of the columns of `times`, or all but one, if that leaves far fewer times.
    fn coarser(&self, times: &Times) -> Option<Times> {
        let without =
            |left_out| times.columns.iter().copied().filter(|&at| at != left_out).collect();
        let choices = times.columns.iter().flat_map(|&column| [vec![column], without(column)]);
        choices
            .map(|columns| self.group(columns))
            .filter(|fewer| 2 * fewer.count <= times.count && self.is_sound(fewer))
            .min_by_key(|fewer| fewer.count)
    }

    fn is_sound(&self, times: &Times) -> bool {
        self.first_repeat(times).is_none() && self.leaves_readings(times)
    }

    /// By its name, or by cells such as `08:00` and `2024-05-01`. A `travel_time` is a reading.
    fn is_time(&self, column: usize) -> bool {
        let is_stamp = |cell: &str| {
            cell.starts_with(|first: char| first.is_ascii_digit())
                && cell.contains(['-', ':', '/'])
                && is_text(cell)
        };
        let name = self.frame.header().name(column);
        names::is_unit_of_time(name)
            || self.cells(column).all(is_stamp)
            || (names::is_time(name) && self.cells(column).all(is_text))
    }

    fn is_words(&self, times: &Times) -> bool {
        times.columns.last().is_some_and(|&column| !self.cells(column).any(is_number))
    }

    fn cells(&self, column: usize) -> impl Iterator<Item = &str> + Clone {
        self.table.column(self.frame.first_row, column)
    }

    fn group(&self, columns: Vec<usize>) -> Times {
        let mut times = Times { columns, of_row: vec![0; self.nodes.len()], count: 1 };
        for &column in &times.columns {
            (times.of_row, times.count) = numbered(times.of_row.iter().zip(self.cells(column)));
        }
        times
    }

    fn node_count(&self) -> usize {
        self.nodes.iter().collect::<HashSet<_>>().len()
    }

    fn density(&self, times: &Times) -> f64 {
        self.nodes.len() as f64 / (times.count as f64 * self.node_count() as f64)
    }

    fn leaves_readings(&self, times: &Times) -> bool {
        let mut rest =
            (0..self.width).filter(|at| *at != self.id_column && !times.columns.contains(at));
        rest.any(|column| self.cells(column).any(is_number))
    }

    /// The first row whose node and time an earlier row has, and that earlier row.
    fn first_repeat(&self, times: &Times) -> Option<(usize, usize)> {
        let mut seen = IndexSet::new();
        let earlier = self.nodes.iter().zip(&times.of_row).map(|place| seen.insert_full(place).0);
        earlier.enumerate().find(|(row, earlier)| row != earlier)
    }

    fn check_rows(&self, times: &Times) -> Result<()> {
        let (file, first_row) = (self.table.file, self.frame.first_row);
        let columns = self.frame.header().list(&times.columns);
        let mut rows = self.table.rows_from(first_row);
        if let Some(row) = rows.find(|row| times.columns.iter().any(|&at| row.cell(at).is_empty()))
        {
            let message =
                format!("this row has no time in {columns}; fill it in, or remove the row");
            return Err(file.error(row.line, message));
        }
        let Some((row, earlier)) = self.first_repeat(times) else { return Ok(()) };
        let [row, earlier] = [row, earlier].map(|index| self.table.row(first_row + index));
        let message = format!(
            "the id {} is repeated with the same {columns} (first on line {}); \
             keep one row, or name the columns that tell them apart",
            quote(row.cell(self.id_column)),
            earlier.line
        );
        Err(file.error(row.line, message).settled_by(Setting::TimeColumns))
    }

    /// Numbers, clock times and dates that start with the year are put in order, so that the order
    /// of the rows changes nothing. Other times stay in the order in which they first occur.
    fn in_order(&self, mut times: Times) -> Times {
        let key = |row: usize| -> Option<Vec<f64>> {
            let row = self.table.row(self.frame.first_row + row);
            let parts = times.columns.iter().map(|&column| sort_key(row.cell(column)));
            Some(parts.collect::<Option<Vec<_>>>()?.concat())
        };
        let keys: Option<Vec<_>> = times.first_rows().into_iter().map(key).collect();
        let Some(keys) = keys else { return times };
        let mut order: Vec<usize> = (0..times.count).collect();
        order.sort_by(|&a, &b| keys[a].partial_cmp(&keys[b]).unwrap_or(std::cmp::Ordering::Equal));
        let mut places = vec![0; times.count];
        order.into_iter().enumerate().for_each(|(place, time)| places[time] = place);
        times.of_row.iter_mut().for_each(|time| *time = places[*time]);
        times
    }
}

impl Times {
    /// For each time, the first row that has it.
    pub(super) fn first_rows(&self) -> Vec<usize> {
        let mut rows = vec![0; self.count];
        self.of_row.iter().enumerate().rev().for_each(|(row, &time)| rows[time] = row);
        rows
    }
}

/// Never NaN.
fn sort_key(cell: &str) -> Option<Vec<f64>> {
    if is_number(cell) {
        return numbers::parse(cell).map(|number| vec![number]);
    }
    let parts: Vec<&str> = cell.split(|c: char| !c.is_ascii_digit()).collect();
    let is_clock = cell.chars().all(|c| c.is_ascii_digit() || ":.".contains(c));
    let is_sortable = parts[0].len() == 4 || (is_clock && cell.contains(':'));
    is_sortable.then(|| parts.iter().filter_map(|part| part.parse().ok()).collect())
}

/// Each item's number among the distinct ones, and how many those are.
fn numbered<T: Hash + Eq>(items: impl Iterator<Item = T>) -> (Vec<usize>, usize) {
    let mut distinct = IndexSet::new();
    (items.map(|item| distinct.insert_full(item).0).collect(), distinct.len())
}
