//! Dense matrices, with ids along the top, down the side, on both or on neither.

use std::collections::HashSet;

use super::Values;
use super::edges::{Entries, Entry, OneWay};
use crate::io::ids::{Ids, Spelling, is_whole};
use crate::io::numbers::{self, Numbers};
use crate::io::problem::quote;
use crate::io::sequences::is_numbering;
use crate::io::table::{Row, Table};
use crate::io::{Problem, Result, Setting, node_list};

/// A square of cells in the bottom right corner of a table.
pub(super) struct Matrix<'a> {
    pub(super) table: &'a Table<'a>,
    pub(super) size: usize,
    pub(super) top: Option<Row<'a>>,
    pub(super) has_side: bool,
}

impl<'a> Matrix<'a> {
    pub(super) fn has_same_ids_on_both_sides(&self) -> bool {
        let ids = self.top_ids().zip(self.side_ids());
        ids.is_some_and(|(top, side)| {
            let side = Ids::spelt(&side, Spelling::AnyCase).unwrap_or_else(|| Ids::known(&side));
            top.iter().all(|id| side.find(id).is_some())
        })
    }

    pub(super) fn row(&self, index: usize) -> Row<'a> {
        self.table.row(self.table.len() - self.size + index)
    }

    pub(super) fn cell(&self, row: usize, column: usize) -> &'a str {
        self.row(row).cell(column + usize::from(self.has_side))
    }

    pub(super) fn top_ids(&self) -> Option<Vec<&'a str>> {
        self.top.map(|top| top.cells().skip(self.has_side.into()).take(self.size).collect())
    }

    pub(super) fn side_ids(&self) -> Option<Vec<&'a str>> {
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
        let kept = match labels.is_none() || file.settings.nodes.is_empty() {
            true => vec![true; size],
            false => node_list::places(file, &ids)?.iter().map(Option::is_some).collect(),
        };
        let together = self.at_one_place(&entries, &columns, &kept);
        warnings.extend(self.doubt_numbers(&entries, together.len(), values));
        if let Some(first) = together.first().filter(|_| values == Values::Lengths) {
            let message = format!(
                "{} is 0 in a matrix that is otherwise full, so they are linked, at one place; \
                 for no link, write inf",
                first.name(&ids)
            );
            warnings.push(file.warning(first.line, message));
            entries.extend(together);
        }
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
        let known = Ids::spelt(labels, Spelling::AnyCase).unwrap_or_else(|| Ids::known(labels));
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

    /// The zeros between `kept` nodes, if they are few and each joins two that are as far from all the
    /// others. In a table of distances, those are sensors on one mast.
    fn at_one_place(&self, entries: &[Entry], columns: &[usize], kept: &[bool]) -> Vec<Entry> {
        let columns = columns.iter().copied().enumerate().filter(|&(_, node)| kept[node]);
        let columns: Vec<(usize, usize)> = columns.collect();
        let lengths = entries.iter().filter(|e| kept[e.from] && kept[e.to]).map(|e| e.value);
        let pairs = columns.len() * columns.len().saturating_sub(1);
        let first = lengths.clone().next();
        // The ends of a path of three nodes have equal rows too, and are a third of its pairs.
        if 3 * lengths.clone().count() <= 2 * pairs
            || lengths.into_iter().all(|own| Some(own) == first)
        {
            return Vec::new();
        }
        let value = |row: usize, at: usize| numbers::parse(self.cell(row, at)).unwrap_or(f64::NAN);
        let mut zeros = Vec::new();
        for &(_, from) in &columns {
            let own = columns.iter().filter(|&&(at, to)| to != from && value(from, at) == 0.0);
            let own: Vec<usize> = own.map(|column| column.1).collect();
            // Equal rows are equal to each other, so one comparison will do. Distances may be rounded.
            let is_twin = |&to: &usize| {
                let is_near = |a: f64, b: f64| a == b || (a - b).abs() <= 0.01 * a.min(b);
                columns.iter().all(|&(at, _)| is_near(value(from, at), value(to, at)))
            };
            if !own.first().is_none_or(is_twin) {
                return Vec::new();
            }
            let line = self.row(from).line;
            zeros.extend(own.into_iter().map(|to| Entry { from, to, value: 0.0, line }));
        }
        zeros
    }

    /// A warning if the numbers could be something other than `values`. `together` counts the zeros
    /// between nodes at one place.
    fn doubt_numbers(&self, entries: &[Entry], together: usize, values: Values) -> Option<Problem> {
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
            entries.len() + together == size * (size - 1) && entries.iter().all(|e| e.from != e.to);
        let message = "all nodes are linked and the diagonal is 0, as in a table of distances, but \
                       as weights these couple far nodes most; if they are distances, say so";
        (values == Values::Weights
            && is_complete
            && entries.iter().any(|e| e.value > 1.0)
            && size > 2)
            .then(|| file.warning(line, message).settled_by(Setting::Distances))
    }
}
