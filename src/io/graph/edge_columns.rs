//! Finding the ends of an edge list, and its weights or lengths.

use std::collections::HashSet;

use super::Values;
use crate::io::header::{Header, called};
use crate::io::ids::is_whole;
use crate::io::numbers::{self, is_number, is_text};
use crate::io::sequences::{counts_up, is_numbering};
use crate::io::table::{HEAD_ROWS, Row, SPACED_IDS, Table};
use crate::io::{Problem, Result, Setting, names};

const SOURCE: [&str; 14] = [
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
    "node1",
    "nodea",
    "id1",
    "vertex1",
];
const TARGET: [&str; 15] = [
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
    "node2",
    "nodeb",
    "id2",
    "vertex2",
    "dest",
];
const WEIGHT: [&str; 6] = ["weight", "weights", "w", "value", "strength", "similarity"];
const LENGTH: [&str; 10] =
    ["distance", "distances", "dist", "length", "len", "cost", "km", "metres", "meters", "miles"];
/// KONECT's columns are source, target, weight and time.
pub(super) const MOST_UNNAMED_COLUMNS: usize = 4;
/// Words that mean ends only side by side.
const END_PAIRS: [[&str; 2]; 9] = [
    ["u", "v"],
    ["i", "j"],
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
    fn starting_at(header: Option<Row<'a>>, first_row: usize, source: usize) -> Self {
        Self { value: Some(source + 2), ..Self::under(header, first_row, [source, source + 1]) }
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
            let is_unlike = row.filled_len() < 2 || is_text(row.cell(2)) || has_words;
            is_unlike && !is_whole(row.cell(0)) && !recurs(table, *row, [0, 1])
        };
        let top = table.rows_from(0).take(HEAD_ROWS.min(table.len() - 1));
        let first_row = top.take_while(|row| is_heading(row) && !ends_in_id(table, *row)).count();
        let mut headers = table.possible_headers().filter(|header| header.1 <= first_row + 1);
        let telling = headers.find_map(|(header, below)| {
            Some(Self::starting_at(Some(header), below, first_end(table, header, below)?))
        });
        if let Some(columns) = telling {
            return columns;
        }
        let Some(above) = first_row.checked_sub(1).map(|index| table.row(index)) else {
            return Self::starting_at(None, 0, 0);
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
        Self::starting_at(header, first_row, 0)
    }

    /// A name outranks the guess that the value follows the ends.
    fn choose_value(
        &mut self,
        table: &Table<'_>,
        header: Row<'_>,
        values: Values,
        warnings: &mut Vec<Problem>,
    ) -> Result<()> {
        let (file, names, noun) = (table.file, self.header, values.noun());
        let free = (0..header.len()).filter(|column| !self.ends.contains(column));
        let mut weights = names::columns(header, &WEIGHT[..2]);
        if weights.is_empty() {
            weights.extend(free.clone().filter(|&at| names::is_one_of(header.cell(at), &WEIGHT)));
        }
        let mut lengths = names::columns(header, &LENGTH);
        lengths.retain(|&at| !names::has_word(header.cell(at), &["inverse", "inv", "weight"]));
        for named in [&mut weights, &mut lengths] {
            named.retain(|column| !self.ends.contains(column));
        }
        let named =
            if values == Values::Lengths && !lengths.is_empty() { &lengths } else { &weights };
        if let [_, _, ..] = named[..] {
            let message =
                format!("{} could each be the {noun}; name the columns", names.list(named));
            return Err(file.error(header.line, message).settled_by(Setting::EdgeColumns));
        }
        if let [column] = named[..] {
            (self.value, self.is_value_named) = (Some(column), true);
            return Ok(());
        }

        let first = table.row(self.first_row);
        let is_numeric = |column: usize| is_number(first.cell(column));
        let numeric: Vec<usize> = free.filter(|&at| at > self.ends[0] && is_numeric(at)).collect();
        self.value = match (self.value, values, &numeric[..]) {
            (None, Values::Lengths, &[only]) => Some(only),
            (guess, ..) => guess.filter(|&column| {
                !is_text(first.cell(column))
                    && !lengths.contains(&column)
                    && !self.is_key(table, column)
            }),
        };
        let (message, setting) = match (self.value, lengths.first(), numeric.first()) {
            (None, ..) if values == Values::Lengths => {
                let message = "no column is called distance, length or cost; name the columns";
                return Err(file.error(header.line, message).settled_by(Setting::EdgeColumns));
            }
            (Some(column), ..) if is_numeric(column) => {
                let (ends, value) = (names.list(&self.ends), names.label(column));
                let guess = format!("{ends} are taken as the ends, and {value} as the {noun}");
                (format!("{guess}; name the columns"), Setting::EdgeColumns)
            }
            (None, Some(&length), _) => {
                let length = names.label(length);
                let advice = "so that near nodes couple most, read it as distances";
                (
                    format!("every edge weighs 1; to use column {length} {advice}"),
                    Setting::Distances,
                )
            }
            (None, None, Some(&unused)) => {
                let unused = names.label(unused);
                let advice = "as the weight, name it after the ends";
                (
                    format!("every edge weighs 1; to use column {unused} {advice}"),
                    Setting::EdgeColumns,
                )
            }
            _ => return Ok(()),
        };
        warnings.push(file.warning(header.line, message).settled_by(setting));
        Ok(())
    }

    /// Whether a column labels edges. A multigraph's key counts each pair's edges from zero.
    fn is_key(&self, table: &Table<'_>, column: usize) -> bool {
        let rows = table.rows_from(self.first_row);
        let is_zero = |row: &Row<'_>| numbers::parse(row.cell(column)) == Some(0.0);
        let pair = |row| self.ends.map(|end| Row::cell(row, end));
        let keyed: HashSet<_> = rows.clone().filter(is_zero).map(pair).collect();
        names::has_word(self.header.name(column), &["id"])
            || rows.map(pair).all(|pair| keyed.contains(&pair))
    }
}

/// The source's column, if `header` shows it by a pair of names or by standing over row numbers.
fn first_end(table: &Table<'_>, header: Row<'_>, below: usize) -> Option<usize> {
    let first = table.rows_from(below).next().filter(|first| first.len() == header.len())?;
    let is_words = !header.cells().any(is_number);
    let is_pair = |&at: &usize| {
        let has = |end: usize, word: &str| match word.len() {
            1 => header.cell(at + end).eq_ignore_ascii_case(word),
            _ => names::has_word(header.cell(at + end), &[word]),
        };
        END_PAIRS.iter().any(|pair| has(0, pair[0]) && has(1, pair[1]))
            && !recurs(table, header, [at, at + 1])
    };
    let numbers = table.column(below, 0);
    let has_row_numbers = || match header.cell(0) {
        corner if corner.is_empty() || names::is_index(corner) => {
            let names = header.cells().take(header.filled_len()).skip(1);
            numbers.clone().all(is_whole)
                && (is_words || (header.cell(1) == "0" && counts_up(names)))
        }
        _ => {
            // As in `V1` and `V2`, or `node_a` and `node_b`.
            let stem = |at: usize| {
                header.cell(at).char_indices().next_back().map(|(end, _)| &header.cell(at)[..end])
            };
            let are_twins = stem(1) == stem(2) && stem(1) != Some("") && stem(0) != stem(1);
            is_words
                && is_numbering(numbers.clone())
                && (are_twins || is_text(first.cell(1)) && is_text(first.cell(2)))
        }
    };
    let has_ends_next = !header.cell(1).is_empty() && !header.cell(2).is_empty();
    // Further right, such a pair is more often the start and end of something else.
    let paired = (0..2).find(is_pair).filter(|_| is_words);
    paired.or_else(|| (has_ends_next && has_row_numbers()).then_some(1))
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
