//! Which columns hold readings. The others are copied to the output.

use super::frame::{Frame, Nodes};
use crate::io::ids::Ids;
use crate::io::names::{self, ALTITUDE, LATITUDE, LONGITUDE, X, Y};
use crate::io::numbers::{self, is_number, is_text};
use crate::io::problem::quote;
use crate::io::sequences::{is_numbering, rises};
use crate::io::table::Table;
use crate::io::{Problem, Result, Setting};

/// A position that was saved again may have lost its last digits.
const POSITION_TOLERANCE: f64 = 1e-6;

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
    pub(super) width: usize,
    pub(super) ids: &'a Ids<'a>,
    /// Each row's node, if nodes are rows.
    pub(super) row_nodes: &'a [usize],
    pub(super) time_columns: &'a [usize],
}

impl Classifier<'_> {
    /// Whether each column holds readings.
    pub(super) fn classify(&self, warnings: &mut Vec<Problem>) -> Result<Vec<bool>> {
        let (file, header) = (self.table.file, self.frame.header());
        if !file.settings.columns.is_empty() {
            return self.as_chosen();
        }
        let mut roles: Vec<Role> = (0..self.width).map(|column| self.role(column)).collect();
        if self.frame.nodes.are_rows() {
            self.mark_positions(&mut roles, warnings);
        }
        if !roles.contains(&Role::Readings) {
            let reserves = roles.iter_mut().filter(|role| **role == Role::Reserve);
            reserves.for_each(|role| *role = Role::Readings);
        }
        let is_copied = |&column: &usize| matches!(roles[column], Role::Other | Role::Reserve);
        let copied: Vec<usize> = (0..self.width).filter(is_copied).collect();
        let first = self.table.row(self.frame.first_row);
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
        Ok(roles.into_iter().map(|role| role == Role::Readings).collect())
    }

    fn as_chosen(&self) -> Result<Vec<bool>> {
        let (file, header) = (self.table.file, self.frame.header());
        let refuse = |message: String| {
            Err(file.error(header.0.map(|row| row.line), message).settled_by(Setting::Columns))
        };
        let mut chosen = vec![false; self.width];
        for name in &file.settings.columns {
            let column = header.find(self.table, name, Setting::Columns)?;
            if column >= self.width || self.is_id_or_time(column) {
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
        match (0..self.width).find(|&column| is_node(column) && !chosen[column]) {
            Some(column) => refuse(format!(
                "nodes are columns here, and {} is left out; name every node's column, or none",
                header.label(column)
            )),
            None => Ok(chosen),
        }
    }

    fn is_id_or_time(&self, column: usize) -> bool {
        self.time_columns.contains(&column)
            || match self.frame.nodes {
                Nodes::InColumn(id) => column == id,
                Nodes::ColumnsInOrder(first) => column < first,
                Nodes::InHeader | Nodes::RowsInOrder => false,
            }
    }

    fn cells(&self, column: usize) -> impl Iterator<Item = &str> + Clone {
        self.table.column(self.frame.first_row, column)
    }

    fn is_words(&self, column: usize) -> bool {
        let is_word = |cell| is_text(cell) && !super::gaps::is_gap(self.table.file, cell);
        !self.cells(column).any(is_number) && self.cells(column).any(is_word)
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
        let is_time = || {
            let is_unit = names::is_unit_of_time(name) && !name.eq_ignore_ascii_case("t");
            names::is_surely_time(name)
                || (is_unit && (is_long || (column, id) == (0, 1) && is_constant()))
        };
        if column < id && is_unnamed {
            Role::Label
        } else if self.is_words(column) {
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
        } else if is_unnamed_or_words() || (column == 0 && rises(self.cells(column))) {
            Role::Other
        } else {
            Role::Readings
        }
    }

    /// Longitudes and eastings are positions by their names. An `x` may be an acceleration, so it
    /// is one only if its values are the nodes' own.
    fn mark_positions(&self, roles: &mut [Role], warnings: &mut Vec<Problem>) {
        let (file, header) = (self.table.file, self.frame.header());
        let free: Vec<usize> = (0..self.width).filter(|&at| roles[at] == Role::Readings).collect();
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
        let cells = self.cells(column).zip(self.row_nodes);
        let mut pairs = cells.filter_map(|(cell, &node)| Some((cell, positions.get(node)?[axis])));
        let is_close = |(cell, known): (&str, f64)| {
            numbers::parse(cell)
                .is_some_and(|at| (at - known).abs() <= POSITION_TOLERANCE * known.abs())
        };
        !positions.is_empty() && pairs.all(is_close)
    }
}
