//! Finding the header of an edge list, and its ends.

use std::collections::HashSet;

use super::Values;
use super::edge_values::WEIGHT;
use crate::io::header::{Header, called};
use crate::io::ids::is_whole;
use crate::io::numbers::{is_number, is_text};
use crate::io::sequences::{counts_up, is_numbering};
use crate::io::table::{HEAD_ROWS, Row, SPACED_IDS, Table};
use crate::io::{Problem, Result, Setting, names};

const SOURCE: [&str; 15] = [
    "source",
    "sourceid",
    "sourcenode",
    "src",
    "srcnid",
    "from",
    "fromid",
    "fromnode",
    "fromnodeid",
    "origin",
    "originid",
    "node1",
    "nodea",
    "id1",
    "vertex1",
];
const TARGET: [&str; 16] = [
    "target",
    "targetid",
    "targetnode",
    "dst",
    "dstnid",
    "to",
    "toid",
    "tonode",
    "tonodeid",
    "destination",
    "destinationid",
    "node2",
    "nodeb",
    "id2",
    "vertex2",
    "dest",
];
/// KONECT's columns are source, target, weight and time.
pub(super) const MOST_UNNAMED_COLUMNS: usize = 4;
const END_LETTERS: [[&str; 2]; 2] = [["u", "v"], ["i", "j"]];
/// Words that mean ends only side by side.
const END_WORDS: [[&str; 2]; 7] = [
    ["row", "col"],
    ["row", "column"],
    ["start", "end"],
    ["from", "to"],
    ["source", "target"],
    ["src", "dst"],
    ["origin", "destination"],
];

/// Where the edges are.
pub(super) struct Columns<'a> {
    pub(super) header: Header<'a>,
    pub(super) first_row: usize,
    pub(super) ends: [usize; 2],
    /// The weight or length.
    pub(super) value: Option<usize>,
    /// Whether the header calls it that, so that every row needs one.
    pub(super) is_value_named: bool,
}

impl<'a> Columns<'a> {
    pub(super) fn find(
        table: &'a Table<'_>,
        values: Values,
        warnings: &mut Vec<Problem>,
    ) -> Result<Self> {
        if !table.file.settings.edge_columns.is_empty() {
            return Self::as_chosen(table);
        }
        let mut columns =
            Self::by_name(table).unwrap_or_else(|| Self::by_position(table, warnings));
        let Some(first) = table.rows_from(columns.first_row).next() else { return Ok(columns) };
        if let Some(header) = columns.header.0 {
            columns.choose_value(table, header, values, warnings)?;
        } else if first.filled_len() > 3 {
            let noun = values.noun();
            let message =
                format!("there is no header, so column 3 is the {noun} and the next is ignored");
            warnings.push(table.file.warning(first.line, message));
        }
        Ok(columns)
    }

    fn under(header: Option<Row<'a>>, first_row: usize, ends: [usize; 2]) -> Self {
        Self { header: Header(header), first_row, ends, value: None, is_value_named: false }
    }

    /// As [`under`](Self::under), with the value guessed to follow the ends.
    fn guessing_value(header: Option<Row<'a>>, first_row: usize, ends: [usize; 2]) -> Self {
        Self { value: Some(ends[0].max(ends[1]) + 1), ..Self::under(header, first_row, ends) }
    }

    fn as_chosen(table: &'a Table<'_>) -> Result<Self> {
        let names = &table.file.settings.edge_columns;
        let found = table.possible_headers().find_map(|(header, first_row)| {
            let columns = names.iter().map(|name| called(header, name).first().copied());
            Some((header, first_row, columns.collect::<Option<Vec<usize>>>()?))
        });
        let message = match found {
            Some((header, first_row, columns))
                if (2..=3).contains(&HashSet::<&usize>::from_iter(&columns).len())
                    && columns[0] != columns[1] =>
            {
                let named = Self::under(Some(header), first_row, [columns[0], columns[1]]);
                return Ok(Self { value: columns.get(2).copied(), is_value_named: true, ..named });
            }
            Some(_) => "name a source, another column as the target, and at most one more".into(),
            None => format!("no header has all of {names:?}; give the names that the file has"),
        };
        Err(table.file.error(None, message).settled_by(Setting::EdgeColumns))
    }

    pub(super) fn by_name(table: &'a Table<'_>) -> Option<Self> {
        table.possible_headers().find_map(|(header, first_row)| {
            let find = |names| header.cells().position(|cell| names::is_one_of(cell, names));
            let ends = [find(&SOURCE)?, find(&TARGET)?];
            let is_edge = header.cells().any(is_number) || recurs(table, header, ends);
            // A row that names either end is an edge, however incomplete.
            let first_row = ends.map(|end| table.below_units(first_row, end)).into_iter().min()?;
            (!is_edge).then(|| Self::under(Some(header), first_row, ends))
        })
    }

    /// Skips the rows at the top that are unlike the edges below. One of them may be a header.
    fn by_position(table: &'a Table<'_>, warnings: &mut Vec<Problem>) -> Self {
        let mut lower = table.rows_from(table.len().min(HEAD_ROWS) / 2).take(HEAD_ROWS);
        let numbered = lower.all(|row| is_whole(row.cell(0)) && is_whole(row.cell(1)));
        let is_heading = |row: &Row<'_>| {
            let has_words = numbered && is_text(row.cell(0)) && !is_number(row.cell(1));
            let is_sparse = row.filled_len() < 2 || (row.cell(1).is_empty() && is_words(*row));
            let is_unlike = is_sparse || is_text(row.cell(2)) || has_words;
            is_unlike && !is_whole(row.cell(0)) && !recurs(table, *row, [0, 1])
        };
        let top = table.rows_from(0).take(HEAD_ROWS.min(table.len() - 1));
        let first_row = top.take_while(|row| is_heading(row) && !ends_in_id(table, *row)).count();
        let mut headers = table.possible_headers().filter(|header| header.1 <= first_row + 1);
        let telling = headers.find_map(|(header, below)| {
            let is_units = |row: Row<'_>| is_words(row) && matches!(row.cell(0), "" | "-");
            let below = below + usize::from(table.rows_from(below).next().is_some_and(is_units));
            let ends = ends_under(table, header, below)?;
            Some(Self::guessing_value(Some(header), below, ends))
        });
        if let Some(columns) = telling {
            return columns;
        }
        let Some(above) = first_row.checked_sub(1).map(|index| table.row(index)) else {
            return Self::guessing_value(None, 0, [0, 1]);
        };
        let first = table.row(first_row);
        let names_weight = !names::columns(above, &WEIGHT).is_empty();
        let names_all = above.filled_len() == first.filled_len().clamp(3, MOST_UNNAMED_COLUMNS)
            && above.cells().take(3).all(is_text)
            && (numbered || first.cells().skip(2).any(is_number));
        let header =
            Some(above).filter(|_| above.len() == first.len() && (names_weight || names_all));
        let has_value = header.is_some() && first.cells().skip(2).any(is_number);
        if !(has_value || (header.is_some() && names_weight)) {
            let mut message = "this line and any above it are skipped as a heading; \
                               to name the columns, use source, target and weight"
                .to_owned();
            if table.is_spaced() && !numbered {
                message += &format!("; if it is an edge, {SPACED_IDS}");
            }
            warnings.push(table.file.warning(above.line, message));
        }
        Self::guessing_value(header, first_row, [0, 1])
    }
}

/// The ends, if `header` shows them by a pair of names or by standing over row numbers.
fn ends_under(table: &Table<'_>, header: Row<'_>, below: usize) -> Option<[usize; 2]> {
    table.rows_from(below).next().filter(|first| first.len() == header.len())?;
    let letters = END_LETTERS.iter().find_map(|pair| {
        let [source, target] = pair.map(|letter| called(header, letter).first().copied());
        Some([source?, target?])
    });
    // Further right, such words are more often the start and end of something else.
    let words = [[0, 1], [1, 2]].into_iter().find(|ends: &[usize; 2]| {
        let has = |end: usize, word: &str| names::has_word(header.cell(ends[end]), &[word]);
        END_WORDS.iter().any(|pair| has(0, pair[0]) && has(1, pair[1]))
    });
    let named = letters.or(words).filter(|&ends| is_words(header) && !recurs(table, header, ends));
    named.or_else(|| has_row_numbers(table, header, below).then_some([1, 2])).or_else(|| {
        let is_unnamed = header.filled_len() == 2 && header.cells().take(2).all(is_text);
        let has_numbers_last = is_unnamed && is_numbering(table.column(below, 2));
        (has_numbers_last && !recurs(table, header, [0, 1])).then_some([0, 1])
    })
}

fn has_row_numbers(table: &Table<'_>, header: Row<'_>, below: usize) -> bool {
    let ([corner, source, target], first) = ([0, 1, 2].map(|at| header.cell(at)), table.row(below));
    let mut numbers = table.column(below, 0);
    if source.is_empty() || target.is_empty() {
        return false;
    }
    if corner.is_empty() || names::is_index(corner) {
        let names = header.cells().take(header.filled_len()).skip(1);
        return numbers.all(is_whole) && (is_words(header) || (source == "0" && counts_up(names)));
    }
    // Under any other name they may be the sources of a path, unless the next two columns are
    // clearly the ends: twins such as `node_a` and `node_b`, or text.
    let stems = [corner, source, target].map(|name| Some(&name[..name.char_indices().last()?.0]));
    let are_twins = stems[1] == stems[2] && stems[1] != Some("") && stems[0] != stems[1];
    let are_text = is_text(first.cell(1)) && is_text(first.cell(2));
    is_words(header) && is_numbering(numbers) && (are_twins || are_text)
}

fn is_words(row: Row<'_>) -> bool {
    !row.cells().any(is_number)
}

/// Whether a row's last word is a node elsewhere, as in `new york boston` above `boston salem`.
fn ends_in_id(table: &Table<'_>, row: Row<'_>) -> bool {
    let last = row.cell(row.len() - 1);
    let others = table.rows_from(0).take(HEAD_ROWS).filter(|other| other.line > row.line);
    table.is_spaced() && is_text(last) && others.flat_map(Row::cells).any(|cell| cell == last)
}

/// Whether a different row near the top has one of this row's ends, which are then nodes.
fn recurs(table: &Table<'_>, row: Row<'_>, ends: [usize; 2]) -> bool {
    let own = ends.map(|end| row.cell(end));
    table.rows_from(0).take(HEAD_ROWS).any(|other| {
        let other = ends.map(|end| other.cell(end));
        other != own && !other.contains(&"") && other.iter().any(|id| own.contains(id))
    })
}
