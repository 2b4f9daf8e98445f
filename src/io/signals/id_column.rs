//! Choosing the column of node ids: by its values, and where those tie, by its name and order.

use std::cmp::Reverse;
use std::collections::{BTreeSet, HashSet};

use super::frame::Frame;
use crate::io::header::Header;
use crate::io::ids::Ids;
use crate::io::numbers::{is_number, is_text};
use crate::io::sequences::is_numbering;
use crate::io::table::Table;
use crate::io::{Problem, Setting, names};

/// Ids without a telling name are looked for in this many columns at each end of a table.
pub(super) const OUTER_COLUMNS: usize = 16;

/// A column that holds some of the graph's ids.
pub(super) struct Candidate<'a> {
    pub(super) column: usize,
    /// How many of the graph's nodes it names.
    pub(super) nodes: usize,
    /// How many of its cells do.
    cells: usize,
    claim: Claim,
    frame: Frame<'a>,
}

/// What speaks for a column besides its matches, weakest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Claim {
    /// Called a time, which may run through the same numbers as the ids.
    Time,
    /// Unnamed, or named like one of a series, as `t0` is.
    Nothing,
    /// The first column, but it may only number the rows.
    RowNumbers,
    Named,
    First,
    /// Called an id, but it counts the rows, as a database's key does.
    Key,
    Id,
}

/// The best column, with a warning if another is plausible too.
pub(super) fn choose<'a>(
    table: &'a Table<'_>,
    ids: &Ids<'_>,
) -> Option<(Candidate<'a>, Option<Problem>)> {
    let width = table.last_full_row().filled_len();
    let named = table.possible_headers().flat_map(|(header, _)| {
        let is_heading = |cell| names::node_rank(cell).is_some() && ids.find(cell).is_none();
        (0..header.len()).filter(move |&column| is_heading(header.cell(column)))
    });
    let outer = (0..width).filter(|&column| column.min(width - 1 - column) < OUTER_COLUMNS);
    let columns: BTreeSet<usize> = named.take(OUTER_COLUMNS).chain(outer).collect();
    let mut candidates: Vec<_> = columns
        .into_iter()
        .filter_map(|column| Candidate::new(table, ids, column, width))
        .collect();
    // Beside a column of ids with a misprint, readings that match better are a coincidence.
    if candidates.iter().any(|candidate| candidate.claim == Claim::Id) {
        candidates.retain(|candidate| candidate.column == 0 || candidate.claim >= Claim::Key);
    }
    candidates.sort_by_key(|c| {
        let rank = names::node_rank(c.header().name(c.column)).unwrap_or(usize::MAX);
        (Reverse((c.nodes, c.claim)), rank, Reverse(c.cells))
    });
    let mut candidates = candidates.into_iter();
    let best = candidates.next()?;
    let rival =
        candidates.find(|other| other.nodes == best.nodes && best.is_doubted_by(other, table));
    let doubt = best.doubt(rival, table);
    Some((best, doubt))
}

/// How many different nodes these cells name.
pub(super) fn matches<'a>(ids: &Ids<'_>, cells: impl Iterator<Item = &'a str>) -> usize {
    cells.filter_map(|cell| ids.find(cell)).collect::<HashSet<_>>().len()
}

impl<'a> Candidate<'a> {
    fn new(table: &'a Table<'_>, ids: &Ids<'_>, column: usize, width: usize) -> Option<Self> {
        let found: Vec<usize> = table.column(0, column).filter_map(|cell| ids.find(cell)).collect();
        let (cells, nodes) = (found.len(), HashSet::<usize>::from_iter(found).len());
        let frame = (nodes > 0).then(|| Frame::node_rows(table, ids, column))?;
        let (name, rows) = (frame.header().name(column), table.len() - frame.first_row);
        let values = table.column(frame.first_row, column);
        let counts_rows = is_numbering(values.clone());
        // Any two readings may be 1 and 2.
        let could_be_row_numbers = counts_rows && rows > 2 && names::is_counter(name);
        let claim = if names::suggests_ids(name) {
            if counts_rows { Claim::Key } else { Claim::Id }
        } else if names::is_time(name) {
            Claim::Time
        } else if column == 0 && cells > nodes && cells < rows {
            Claim::Nothing
        } else if column == 0 && (cells > nodes || could_be_row_numbers) {
            Claim::RowNumbers
        } else if column == 0 {
            Claim::First
        } else if is_text(name) && !name.contains(|c: char| c.is_ascii_digit()) {
            Claim::Named
        } else {
            Claim::Nothing
        };
        // Numbers may equal ids by chance, and of two columns the second is the readings.
        let is_chance = column > 0
            && claim < Claim::Key
            && values.clone().all(is_number)
            && (2 * cells < rows || width < 3);
        (!is_chance).then_some(Self { column, nodes, cells, claim, frame })
    }

    fn header(&self) -> Header<'a> {
        self.frame.header()
    }

    fn is_doubted_by(&self, rival: &Self, table: &Table<'_>) -> bool {
        let agrees = || {
            let mut rows = table.rows_from(self.frame.first_row);
            rows.all(|row| row.cell(self.column) == row.cell(rival.column))
        };
        match (self.claim, rival.claim) {
            (_, Claim::Time) => false,
            (Claim::Id | Claim::Key, Claim::Nothing | Claim::RowNumbers) => false,
            (Claim::Id | Claim::Key, _) => !agrees(),
            _ => true,
        }
    }

    fn doubt(&self, rival: Option<Self>, table: &Table<'_>) -> Option<Problem> {
        let (label, first) = (self.header().label(self.column), table.row(self.frame.first_row));
        let message = match rival {
            Some(rival) => {
                let other = self.header().label(rival.column);
                format!("{label} is taken as the ids, but {other} holds them too")
            }
            None if self.claim == Claim::Nothing && is_number(first.cell(self.column)) => {
                format!("{label} is taken as the ids, since its numbers match the graph's")
            }
            None => return None,
        };
        let line = self.header().0.unwrap_or(first).line;
        let warning = table.file.warning(line, format!("{message}; name the column of ids"));
        Some(warning.settled_by(Setting::IdColumn))
    }
}
