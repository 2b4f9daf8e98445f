//! Edge lists, as SNAP, KONECT, NetworkX, Gephi and spreadsheets write them.

use std::borrow::Cow;

use super::Values;
use super::edge_columns::{Columns, MOST_UNNAMED_COLUMNS};
use super::edges::{Entries, Entry, OneWay};
use crate::io::ids::{Ids, is_whole};
use crate::io::numbers::{Numbers, is_number, is_text};
use crate::io::problem::quote;
use crate::io::sequences::counts_up;
use crate::io::table::{Row, SPACED_IDS, Table};
use crate::io::{Layout, Problem, Result, Setting, TextFile};

pub(super) fn read(table: &Table<'_>, values: Values) -> Result<Entries> {
    let file = table.file;
    let mut warnings = file.warnings.clone();
    let columns = Columns::find(table, values, &mut warnings)?;
    let (mut ids, mut numbers) = (Ids::default(), Numbers::new(file, table.separator));
    let (mut entries, mut unweighted, mut weighted) = (Vec::new(), None, false);
    for row in table.rows_from(columns.first_row) {
        check_row(table, &columns, row)?;
        let line = row.line;
        let [from, to] = columns.ends.map(|end| ids.number(row.cell(end), file, line));
        let (from, to) = (from?, to?);
        let value = match columns.value {
            Some(column) if columns.is_value_named || column < row.filled_len() => {
                weighted = true;
                numbers.read_size(row.cell(column), line, values.noun())?
            }
            _ if values == Values::Lengths => {
                return Err(file.error(line, "this edge has no length; write SOURCE TARGET LENGTH"));
            }
            _ => {
                unweighted.get_or_insert(line);
                1.0
            }
        };
        entries.push(Entry { from, to, value, line });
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
    if columns.header.0.is_none() {
        warnings.extend(doubt_first_edge(table, table.row(columns.first_row), &entries, ids.len()));
    }
    let (ids, places) = ids.sorted();
    for entry in &mut entries {
        (entry.from, entry.to) = (places[entry.from], places[entry.to]);
    }
    let header = columns.header;
    let sizes = match columns.value.filter(|_| weighted) {
        Some(column) => format!("{}s from {}", values.noun(), header.label(column)),
        None => "every edge weighs 1".to_owned(),
    };
    let kind = if header.0.is_some() { "edge list" } else { "edge list without a header" };
    let description = format!("{kind}; ends from {}; {sizes}", header.list(&columns.ends));
    Ok(Entries { ids, entries, one_way: OneWay::Usual, warnings, description, lacks_ids: false })
}

fn check_row(table: &Table<'_>, columns: &Columns<'_>, row: Row<'_>) -> Result<()> {
    let ends = columns.ends;
    let Some(header) = columns.header.0 else {
        let has_more_words = table.is_spaced() && row.cells().skip(2).take(2).any(is_text);
        let message = match row.filled_len() {
            0 | 1 => format!("{} is no edge; write SOURCE TARGET WEIGHT", quote(row.cell(0))),
            cells if has_more_words && (cells > MOST_UNNAMED_COLUMNS || is_text(row.cell(2))) => {
                format!("this row has more words than two ids and a number; {SPACED_IDS}")
            }
            2..=MOST_UNNAMED_COLUMNS => return Ok(()),
            cells if !table.row(0).cells().any(is_number) => {
                let message = format!(
                    "this row has {cells} cells, and the header does not show which are the ends; \
                     name the columns"
                );
                return Err(table.file.error(row.line, message).settled_by(Setting::EdgeColumns));
            }
            cells if table.file.settings.layout == Some(Layout::EdgeList) => format!(
                "this row has {cells} cells; add a header that names source, target and weight"
            ),
            cells => format!(
                "this row has {cells} cells, but the table is no square matrix; list one edge a \
                 line, under a header that names source, target and weight"
            ),
        };
        return Err(table.file.error(row.line, message));
    };
    // Under pandas' numbered header, the same numbers are an edge.
    if ends.iter().all(|&end| row.cell(end) == header.cell(end) && !is_whole(row.cell(end))) {
        return Err(table.file.error(row.line, "the header is repeated here; remove the row"));
    }
    if table.is_spaced() && row.len() > header.len() && is_text(row.cell(0)) {
        return Err(table.file.error(row.line, format!("this row is too long; {SPACED_IDS}")));
    }
    table.check_width(row, ends[0].max(ends[1]) + 1, header)
}

/// A first row that could be a header stays an edge, and gets a warning if the others agree.
fn doubt_first_edge(
    table: &Table<'_>,
    row: Row<'_>,
    entries: &[Entry],
    nodes: usize,
) -> Option<Problem> {
    let (first, rest) = entries.split_first()?;
    let mut degrees = vec![0_usize; nodes];
    entries.iter().flat_map(|entry| [entry.from, entry.to]).for_each(|node| degrees[node] += 1);
    let is_apart = |entry: &Entry| degrees[entry.from] + degrees[entry.to] == 2;
    let cells = row.cells().take(row.filled_len());
    let is_numbered = row.cell(0) == "0" && counts_up(cells.clone());
    let has_text_ids = || is_text(table.row(table.len() - 1).cell(0));
    let is_odd_one_out = is_apart(first) && rest.len() > 1 && !rest.iter().any(is_apart);

    let sign = if !is_numbered {
        (is_odd_one_out && !cells.clone().any(is_number)).then_some("no other edge has these ends")
    } else if is_odd_one_out || has_text_ids() {
        Some("no other edge has these ends")
    } else if rest.iter().any(|entry| (entry.from, entry.to) == (first.from, first.to)) {
        Some("the same edge follows")
    } else {
        let is_fraction = |entry: &Entry| entry.value < 1.0 || entry.value.fract() != 0.0;
        let stands_out = row.filled_len() > 2 && rest.len() > 1 && rest.iter().all(is_fraction);
        stands_out.then_some("the other weights are fractions")
    }?;
    let message = format!(
        "this row is read as an edge, but may be a header, since {sign}; if it is, name its columns"
    );
    Some(table.file.warning(row.line, message).settled_by(Setting::EdgeColumns))
}

/// Refuses files that would read as a wrong edge list.
pub(super) fn check_format(file: &TextFile) -> Result<()> {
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

/// Replaces NetworkX's `{'weight': 2, 'colour': 'red'}` with the weight or the length.
pub(super) fn without_attributes(text: &str, values: Values) -> Cow<'_, str> {
    if !text.contains('{') {
        return text.into();
    }
    let (keys, default): (&[&str], _) = match values {
        Values::Weights => (&["'weight':"], "1"),
        Values::Lengths => (&["'length':", "'distance':", "'weight':"], ""),
    };
    let mut plain = String::with_capacity(text.len());
    for line in text.lines() {
        let start = line.find("{'").or_else(|| line.rfind("{}"));
        match start.filter(|_| line.trim_end().ends_with('}')) {
            Some(start) => {
                let (ends, attributes) = line.split_at(start);
                let value = keys.iter().find_map(|key| attributes.split_once(key));
                let value = value.map_or(default, |(_, rest)| rest);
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
