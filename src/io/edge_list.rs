//! Edge lists, as SNAP, KONECT, NetworkX, Gephi and spreadsheets write them.

use std::borrow::Cow;

use super::edges::{Entries, Entry, OneWay};
use super::ids::{Ids, is_whole};
use super::numbers::{Numbers, is_number, is_text};
use super::problem::quote;
use super::table::{HEAD_ROWS, Row, Table};
use super::{Named, Problem, Result, TextFile, names};
use crate::graph::{Graph, Symmetrize};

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
/// KONECT's columns are source, target, weight and time.
const MOST_UNNAMED_COLUMNS: usize = 4;

/// Where the edges are.
struct Columns<'a> {
    header: Option<Row<'a>>,
    first_row: usize,
    ends: [usize; 2],
    weight: Option<usize>,
}

pub(super) fn read(file: &TextFile, rule: Option<Symmetrize>) -> Result<Named<Graph>> {
    check_format(file)?;
    let table = Table::parse_text(file, &without_attributes(&file.text))?;
    let mut warnings = file.warnings.clone();
    let columns = Columns::find(&table, &mut warnings)?;
    let (mut ids, mut numbers) = (Ids::default(), Numbers::new(file, table.separator));
    let (mut entries, mut unweighted, mut weighted) = (Vec::new(), None, false);
    for row in table.rows_from(columns.first_row) {
        columns.check(&table, row)?;
        let line = row.line;
        let [from, to] = columns.ends.map(|end| ids.number(row.cell(end), file, line));
        let (from, to) = (from?, to?);
        let weight = match columns.weight {
            Some(column) if columns.header.is_some() || column < row.filled_len() => {
                weighted = true;
                numbers.read_weight(row.cell(column), line)?
            }
            _ => {
                unweighted.get_or_insert(line);
                1.0
            }
        };
        entries.push(Entry { from, to, weight, line });
    }
    numbers.finish()?;
    if entries.is_empty() {
        return Err(
            file.error(None, "the file has no edges; list one per line: SOURCE TARGET WEIGHT")
        );
    }
    if weighted && unweighted.is_some() {
        warnings
            .push(file.warning(unweighted, "this edge has no weight, unlike others; it weighs 1"));
    }
    let (ids, places) = ids.sorted();
    for entry in &mut entries {
        (entry.from, entry.to) = (places[entry.from], places[entry.to]);
    }
    Entries { ids, entries, one_way: OneWay::Usual, warnings }.merge(file, rule)
}

/// Refuses files that would read as a wrong edge list.
fn check_format(file: &TextFile) -> Result<()> {
    let first = (1..).zip(file.text.lines()).find(|(_, text)| !text.trim().is_empty());
    let Some((line, text)) = first else { return Ok(()) };
    let text = text.trim().to_lowercase();
    let other_formats = ["<?xml", "<graphml", "<gexf", "{", "graph [", "digraph ", "*vertices"];
    if text.starts_with("% bip") {
        let message = "this bipartite graph numbers each side from 1; give the sides different ids";
        Err(file.error(line, message))
    } else if other_formats.iter().any(|start| text.starts_with(start)) {
        Err(file.error(line, "this format is not read; export an edge list or Matrix Market file"))
    } else {
        Ok(())
    }
}

/// Replaces NetworkX's `{'weight': 2, 'colour': 'red'}` with the weight.
fn without_attributes(text: &str) -> Cow<'_, str> {
    if !text.contains('{') {
        return text.into();
    }
    let mut plain = String::with_capacity(text.len());
    for line in text.lines() {
        let start = line.find("{'").or_else(|| line.rfind("{}"));
        match start.filter(|_| line.trim_end().ends_with('}')) {
            Some(start) => {
                let (ends, attributes) = line.split_at(start);
                let value = attributes.split_once("'weight':").map_or("1", |(_, rest)| rest);
                let value = value.split([',', '}']).next().unwrap_or(value).trim();
                // NumPy's scalars print as `np.float64(2.0)`.
                let inner =
                    value.strip_prefix("np.").and_then(|call| call.split(['(', ')']).nth(1));
                plain.extend([ends, inner.unwrap_or(value)]);
            }
            None => plain.push_str(line),
        }
        plain.push('\n');
    }
    plain.into()
}

impl<'a> Columns<'a> {
    fn find(table: &'a Table<'_>, warnings: &mut Vec<Problem>) -> Result<Self> {
        let named = table.possible_headers().find_map(|(header, first_row)| {
            let find = |names| header.cells().position(|cell| names::is_one_of(cell, names));
            let ends = [find(&SOURCE)?, find(&TARGET)?];
            let is_edge = header.cells().any(is_number) || recurs(table, header, ends);
            // A row that names either end is an edge, however incomplete.
            let first_row = ends.map(|end| table.below_units(first_row, end)).into_iter().min()?;
            (!is_edge).then_some(Self { header: Some(header), first_row, ends, weight: None })
        });
        let mut columns = named.unwrap_or_else(|| Self::by_position(table, warnings));
        let Some(first) = table.rows_from(columns.first_row).next() else { return Ok(columns) };
        let Some(header) = columns.header else {
            if first.filled_len() > 3 {
                let message =
                    "there is no header, so column 3 is the weight and the next is ignored";
                warnings.push(table.file.warning(first.line, message));
            }
            return Ok(columns);
        };
        let is_free = |column: &usize| !columns.ends.contains(column);
        let mut weights = names::columns(header, &WEIGHT[..2]);
        if weights.is_empty() {
            weights
                .extend((0..header.len()).filter(|&at| names::is_one_of(header.cell(at), &WEIGHT)));
        }
        weights.retain(is_free);
        if let [one, other, ..] = weights[..] {
            let (one, other) = (quote(header.cell(one)), quote(header.cell(other)));
            let message = format!("{one} and {other} could each be the weight; rename one");
            return Err(table.file.error(header.line, message));
        }
        let mut unused = (columns.ends[0]..header.len()).filter(is_free);
        if let Some(unused) = unused.find(|&at| weights.is_empty() && is_number(first.cell(at))) {
            let name = quote(header.cell(unused));
            let message = format!("every edge weighs 1; to use column {name}, call it \"weight\"");
            warnings.push(table.file.warning(header.line, message));
        }
        columns.weight = weights.pop();
        Ok(columns)
    }

    /// Skips the rows at the top that are unlike the edges below. The last may name the columns.
    fn by_position(table: &'a Table<'_>, warnings: &mut Vec<Problem>) -> Self {
        let mut lower = table.rows_from(table.len().min(HEAD_ROWS) / 2).take(HEAD_ROWS);
        let numbered = lower.all(|row| is_whole(row.cell(0)) && is_whole(row.cell(1)));
        let is_heading = |row: &Row<'_>| {
            let has_words = numbered && is_text(row.cell(0)) && !is_number(row.cell(1));
            let is_unlike = row.filled_len() < 2 || is_text(row.cell(2)) || has_words;
            is_unlike && !is_whole(row.cell(0)) && !recurs(table, *row, [0, 1])
        };
        let top = table.rows_from(0).take(HEAD_ROWS.min(table.len() - 1));
        let first_row = top.take_while(is_heading).count();
        let above = first_row.checked_sub(1).map(|index| table.row(index));
        let header = above.filter(|above| {
            above.len() == table.row(first_row).len() && !names::columns(*above, &WEIGHT).is_empty()
        });
        if let (Some(above), None) = (above, header) {
            let message = "this line and any above it are skipped as a heading; \
                           to name the columns, use source, target and weight";
            warnings.push(table.file.warning(above.line, message));
        }
        Self { header, first_row, ends: [0, 1], weight: Some(2) }
    }

    fn check(&self, table: &Table<'_>, row: Row<'_>) -> Result<()> {
        let Some(header) = self.header else {
            let message = match row.filled_len() {
                2..=MOST_UNNAMED_COLUMNS => return Ok(()),
                0 | 1 => format!("{} is no edge; write SOURCE TARGET WEIGHT", quote(row.cell(0))),
                cells => format!(
                    "this row has {cells} cells; list one edge a line, \
                     under a header that names source, target and weight"
                ),
            };
            return Err(table.file.error(row.line, message));
        };
        if self.ends.iter().all(|&end| row.cell(end) == header.cell(end)) {
            return Err(table.file.error(row.line, "the header is repeated here; remove the row"));
        }
        table.check_width(row, self.ends[0].max(self.ends[1]) + 1, header)
    }
}

/// Whether a different row near the top has one of this row's ends, which are then nodes.
fn recurs(table: &Table<'_>, row: Row<'_>, ends: [usize; 2]) -> bool {
    let own = ends.map(|end| row.cell(end));
    table.rows_from(0).take(HEAD_ROWS).any(|other| {
        let other = ends.map(|end| other.cell(end));
        other != own && !other.contains(&"") && other.iter().any(|id| own.contains(id))
    })
}
