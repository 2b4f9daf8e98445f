//! Lists of the nodes to keep.

use super::ids::Ids;
use super::problem::quote;
use super::table::Table;
use super::{Result, TextFile, names};

pub(super) fn read(file: &TextFile) -> Result<Vec<String>> {
    let table = Table::parse(file)?;
    let mut cells: Vec<(String, usize)> = Vec::new();
    for row in table.rows_from(0) {
        let filled = row.cells().filter(|cell| !cell.is_empty());
        if table.len() == 1 {
            cells.extend(filled.map(|id| (id.to_owned(), row.line)));
        } else if table.is_spaced() || row.filled_len() == 1 {
            cells.push((filled.collect::<Vec<_>>().join(" "), row.line));
        } else {
            return Err(file.error(row.line, "list the ids on one line, or one per line"));
        }
    }
    let has_header = table.len() > 1 && names::node_rank(&cells[0].0).is_some();
    let mut ids = Ids::default();
    for (place, (id, line)) in cells.iter().skip(has_header.into()).enumerate() {
        if ids.number(id, file, *line)? != place {
            return Err(file.error(*line, format!("the id {} is repeated; keep one", quote(id))));
        }
    }
    Ok(ids.in_order_met())
}

/// For each of `ids`, its place among the nodes that the caller has chosen.
pub(super) fn places(file: &TextFile, ids: &[String]) -> Result<Vec<Option<usize>>> {
    let chosen: Vec<&str> = file.settings.nodes.iter().map(String::as_str).collect();
    let known = Ids::known(&chosen);
    if known.len() != chosen.len() || chosen.contains(&"") {
        return Err(file.error(None, "the list of nodes repeats an id, or has an empty one"));
    }
    Ok(ids.iter().map(|id| known.find(id)).collect())
}

/// The chosen nodes that are at none of `places`.
pub(super) fn absent<'a>(file: &'a TextFile, places: &[Option<usize>]) -> Vec<&'a str> {
    let mut ids: Vec<_> = file.settings.nodes.iter().map(|id| Some(id.as_str())).collect();
    places.iter().flatten().for_each(|&place| ids[place] = None);
    ids.into_iter().flatten().collect()
}
