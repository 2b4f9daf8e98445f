//! Which columns hold readings. The others are copied to the output.

use std::collections::{HashMap, HashSet};

use super::body::Body;
use super::frame::{Frame, Nodes};
use super::gaps::is_gap;
use crate::io::ids::{Ids, is_whole};
use crate::io::names::{self, ALTITUDE, LATITUDE, LONGITUDE, X, Y};
use crate::io::numbers::{self, is_number, is_text};
use crate::io::problem::quote;
use crate::io::sequences::{is_numbering, rises};
use crate::io::table::Table;
use crate::io::{Problem, Result, Setting};

/// A position that was saved again may have lost its last digits.
const POSITION_TOLERANCE: f64 = 1e-6;
const MOST_FLAG_VALUES: usize = 8;
/// Fewer readings of each node may all rise by chance.
const LEAST_COUNTED_ROWS: usize = 3;

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Readings,
    /// Ids, times or row numbers, which nobody expects to be filtered.
    Label,
    /// Copied with a warning.
    Other,
    /// As `Other`, unless the table has no readings besides.
    Reserve,
}

pub(super) struct Classifier<'a> {
    pub(super) table: &'a Table<'a>,
    pub(super) frame: &'a Frame<'a>,
    pub(super) body: &'a Body<'a>,
    pub(super) ids: &'a Ids<'a>,
    pub(super) time_columns: &'a [usize],
}

impl Classifier<'_> {
    /// The columns of readings, in order.
    pub(super) fn readings(&self, warnings: &mut Vec<Problem>) -> Result<Vec<usize>> {
        let (file, header) = (self.table.file, self.frame.header());
        if !file.settings.columns.is_empty() {
            return self.as_chosen();
        }
        let mut roles: Vec<Role> = (0..self.body.width).map(|column| self.role(column)).collect();
        if self.frame.nodes.are_rows() {
            self.mark_positions(&mut roles, warnings);
        }
        if !roles.contains(&Role::Readings) {
            let reserves = roles.iter_mut().filter(|role| **role == Role::Reserve);
            reserves.for_each(|role| *role = Role::Readings);
        }
        let is_copied = |&column: &usize| matches!(roles[column], Role::Other | Role::Reserve);
        let copied: Vec<usize> = (0..self.body.width).filter(is_copied).collect();
        let first = self.body.rows[0];
        if !roles.contains(&Role::Readings) {
            let found = copied.first().map_or(String::new(), |&column| {
                format!(", not even column {} ({})", column + 1, quote(first.cell(column)))
            });
            let message =
                format!("no column holds readings{found}; write plain numbers beside the ids");
            return Err(file.error(first.line, message));
        }
        if !copied.is_empty() {
            let copied = header.list(&copied);
            let message = format!(
                "copied to the output and not filtered: {copied}; \
                 to choose, name the columns of readings"
            );
            warnings.push(file.warning(first.line, message).settled_by(Setting::Columns));
        }
        let readings: Vec<usize> =
            (0..roles.len()).filter(|&column| roles[column] == Role::Readings).collect();
        warnings.extend(self.doubt_flags(&readings));
        Ok(readings)
    }

    /// Warns of columns that more likely say something about the readings beside them.
    fn doubt_flags(&self, readings: &[usize]) -> Option<Problem> {
        let header = self.frame.header();
        let is_flag = |&column: &usize| {
            names::is_flag(header.name(column))
                || (!self.time_columns.is_empty() && self.is_flag_or_counter(column))
        };
        let several = Some(readings).filter(|all| all.len() > 1 && self.frame.nodes.are_rows())?;
        let (flags, others): (Vec<usize>, Vec<usize>) = several.iter().partition(|at| is_flag(at));
        if flags.is_empty() || others.is_empty() {
            return None;
        }
        let message = format!(
            "filtered, but perhaps only flags or counters: {}; if so, name the columns of readings",
            header.list(&flags)
        );
        let warning = self.table.file.warning(header.0.map(|row| row.line), message);
        Some(warning.suggesting(Setting::Columns, header.choose(&others)))
    }

    /// Whether a long table's column has a few whole numbers again and again, or counts each node's rows.
    fn is_flag_or_counter(&self, column: usize) -> bool {
        let cells = self.cells(column).zip(&self.body.nodes);
        let cells = cells.filter(|cell| !is_gap(self.table.file, cell.0));
        if !cells.clone().all(|cell| is_whole(cell.0)) {
            return false;
        }
        let rows = cells.clone().count();
        let distinct = cells.clone().map(|cell| cell.0).collect::<HashSet<_>>().len();
        let mut latest = HashMap::new();
        let always_rises = cells.into_iter().all(|(cell, node)| {
            let value = numbers::parse(cell);
            latest.insert(node, value).is_none_or(|before| before < value)
        });
        (distinct <= MOST_FLAG_VALUES && 2 * distinct <= rows)
            || (always_rises && rows >= LEAST_COUNTED_ROWS * latest.len())
    }

    fn as_chosen(&self) -> Result<Vec<usize>> {
        let (file, header) = (self.table.file, self.frame.header());
        let refuse = |message: String| {
            Err(file.error(header.0.map(|row| row.line), message).settled_by(Setting::Columns))
        };
        let mut chosen = vec![false; self.body.width];
        for name in &file.settings.columns {
            let column = header.find(self.table, name, Setting::Columns)?;
            if column >= self.body.width || self.is_id_or_time(column) {
                let label = header.label(column);
                return refuse(format!("{label} holds no readings; name other columns"));
            }
            chosen[column] = true;
        }
        let is_node = |column: usize| match self.frame.nodes {
            Nodes::InHeader => self.ids.find(header.name(column)).is_some(),
            Nodes::ColumnsInOrder(first) => column >= first,
            _ => false,
        };
        match (0..self.body.width).find(|&column| is_node(column) && !chosen[column]) {
            Some(column) => refuse(format!(
                "nodes are columns here, and {} is left out; name every node's column, or none",
                header.label(column)
            )),
            None => Ok((0..chosen.len()).filter(|&column| chosen[column]).collect()),
        }
    }

    fn is_id_or_time(&self, column: usize) -> bool {
        self.time_columns.contains(&column)
            || self.body.is_tested(column)
            || match self.frame.nodes {
                Nodes::InColumn(id) => column == id,
                Nodes::ColumnsInOrder(first) => column < first,
                Nodes::InHeader | Nodes::RowsInOrder => false,
            }
    }

    fn cells(&self, column: usize) -> impl Iterator<Item = &str> + Clone {
        self.body.cells(column)
    }

    fn is_words(&self, column: usize) -> bool {
        let is_word = |cell| is_text(cell) && !is_gap(self.table.file, cell);
        !self.cells(column).any(is_number) && self.cells(column).any(is_word)
    }

    fn is_empty(&self, column: usize) -> bool {
        self.cells(column).all(|cell| is_gap(self.table.file, cell))
    }

    fn role(&self, column: usize) -> Role {
        match self.frame.nodes {
            _ if self.is_id_or_time(column) => Role::Label,
            Nodes::InColumn(id) => self.role_beside_ids(column, id),
            // There the first column is the one that could number the rows.
            Nodes::RowsInOrder => self.role_beside_ids(column, 1),
            Nodes::InHeader => self.role_under_ids(column),
            Nodes::ColumnsInOrder(_) => Role::Readings,
        }
    }

    fn role_beside_ids(&self, column: usize, id: usize) -> Role {
        let header = self.frame.header();
        let (name, cells) = (header.name(column), self.cells(column));
        let is_unnamed = header.0.is_some() && (name.is_empty() || names::is_index(name));
        let is_series = name.contains(|letter: char| letter.is_ascii_digit());
        let counts_rows = || (column, id) == (0, 1) && !is_series && is_numbering(cells.clone());
        let is_constant = || cells.clone().all(|cell| Some(cell) == cells.clone().next());
        let is_long = !self.time_columns.is_empty();
        let has_date = || column > 0 && names::is_surely_time(header.name(column - 1));
        let is_time = || {
            let is_unit = names::is_unit_of_time(name) && !name.eq_ignore_ascii_case("t");
            names::is_surely_time(name)
                || (is_unit && (is_long || ((column, id) == (0, 1) || has_date()) && is_constant()))
        };
        if column < id && is_unnamed {
            Role::Label
        } else if self.is_words(column) || self.is_empty(column) {
            Role::Other
        } else if counts_rows()
            || (is_unnamed && is_numbering(cells.clone()))
            || is_time()
            || names::has_word(name, &["id"])
        {
            Role::Reserve
        } else {
            Role::Readings
        }
    }

    fn role_under_ids(&self, column: usize) -> Role {
        let name = self.frame.header().name(column);
        let is_unnamed_or_words = || name.is_empty() || self.is_words(column);
        if self.ids.find(name).is_some() {
            Role::Readings
        } else if names::is_time(name)
            || names::is_index(name)
            || (column == 0 && is_unnamed_or_words())
        {
            Role::Label
        } else if is_unnamed_or_words()
            || self.is_empty(column)
            || names::is_one_of(name, &["entryid", "rowid"])
            || (column == 0 && rises(self.cells(column)))
        {
            Role::Other
        } else {
            Role::Readings
        }
    }

    /// Longitudes and eastings are positions by their names. An `x` may be an acceleration, so it
    /// is one only if its values are the nodes' own.
    fn mark_positions(&self, roles: &mut [Role], warnings: &mut Vec<Problem>) {
        let (file, header) = (self.table.file, self.frame.header());
        let free: Vec<usize> =
            (0..self.body.width).filter(|&at| roles[at] == Role::Readings).collect();
        let called = |names: &[&str]| -> Vec<usize> {
            let named = header.0.map_or(Vec::new(), |header| names::columns(header, names));
            named.into_iter().filter(|column| free.contains(column)).collect()
        };
        let exactly = |names: &[&str]| -> Vec<usize> {
            free.iter().copied().filter(|&at| names::is_one_of(header.name(at), names)).collect()
        };
        let mut mark = |columns: &[usize], role| columns.iter().for_each(|&at| roles[at] = role);

        let mut has_positions = false;
        for (x, y, role) in
            [(&LONGITUDE[..], &LATITUDE[..], Role::Other), (&X[1..], &Y[1..], Role::Reserve)]
        {
            let axes = [exactly(x), exactly(y)];
            if axes.iter().all(|columns| !columns.is_empty()) {
                mark(&axes.concat(), role);
                has_positions = true;
            }
        }
        let repeats_axis = |axis: usize, names: &[&str], taken: Option<usize>| {
            let named = if header.0.is_some() { called(names) } else { free.clone() };
            named.into_iter().find(|&at| Some(at) != taken && self.repeats_positions(at, axis))
        };
        let x = repeats_axis(0, &[&X[..], &LONGITUDE].concat(), None);
        let y = repeats_axis(1, &[&Y[..], &LATITUDE].concat(), x);
        let planar = [exactly(&X[..1]), exactly(&Y[..1])].concat();
        if let (Some(x), Some(y), false) = (x, y, has_positions) {
            mark(&[&[x, y][..], &called(&["z"])].concat(), Role::Reserve);
            has_positions = true;
        } else if planar.len() == 2
            && free.len() > 2
            && exactly(&["z"]).is_empty()
            && file.settings.positions.is_empty()
        {
            let planar = header.list(&planar);
            let message = format!(
                "{planar} are filtered; if they are positions, name the columns of readings"
            );
            warnings.push(
                file.warning(header.0.map(|row| row.line), message).settled_by(Setting::Columns),
            );
        }
        if has_positions {
            mark(&called(&ALTITUDE), Role::Reserve);
        }
    }

    fn repeats_positions(&self, column: usize, axis: usize) -> bool {
        let positions = &self.table.file.settings.positions;
        let cells = self.cells(column).zip(&self.body.nodes);
        let mut pairs = cells.filter_map(|(cell, &node)| Some((cell, positions.get(node)?[axis])));
        let is_close = |(cell, known): (&str, f64)| {
            numbers::parse(cell)
                .is_some_and(|at| (at - known).abs() <= POSITION_TOLERANCE * known.abs())
        };
        !positions.is_empty() && pairs.all(is_close)
    }
}
