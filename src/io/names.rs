//! What headers call their columns.

use super::table::Row;

/// Best first: `station_id` is preferred to `name`.
const NODE: [&str; 13] = [
    "id", "node", "vertex", "station", "sensor", "site", "gauge", "device", "code", "name",
    "label", "location", "stn",
];
const TIME: [&str; 20] = [
    "time",
    "timestamp",
    "date",
    "datetime",
    "t",
    "step",
    "timestep",
    "epoch",
    "sample",
    "snapshot",
    "record",
    "year",
    "month",
    "day",
    "hour",
    "minute",
    "second",
    "seconds",
    "yyyymmdd",
    "hh",
];
const TOTAL: [&str; 6] = ["total", "totals", "grandtotal", "sum", "mean", "average"];
pub(super) const LONGITUDE: [&str; 4] = ["longitude", "lon", "lng", "long"];
pub(super) const LATITUDE: [&str; 2] = ["latitude", "lat"];
pub(super) const X: [&str; 2] = ["x", "easting"];
pub(super) const Y: [&str; 2] = ["y", "northing"];
pub(super) const ALTITUDE: [&str; 4] = ["altitude", "alt", "elevation", "elev"];
const COUNTER: [&str; 12] =
    ["", "n", "no", "nr", "i", "x", "idx", "index", "row", "rowid", "rownumber", "line"];

/// A name in lower case, without a unit in brackets, spaces or punctuation.
fn plain(cell: &str) -> String {
    let name = cell.split(['(', '[', '（']).next().unwrap_or(cell);
    name.chars().filter(|letter| letter.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

pub(super) fn is_one_of(cell: &str, names: &[&str]) -> bool {
    names.contains(&plain(cell).as_str())
}

pub(super) fn has_word(cell: &str, names: &[&str]) -> bool {
    let mut words = cell.split(|letter: char| !letter.is_alphanumeric());
    words.any(|word| names.iter().any(|name| word.eq_ignore_ascii_case(name)))
}

/// The columns called one of `names`, or failing that, those with one as a word.
pub(super) fn columns(header: Row<'_>, names: &[&str]) -> Vec<usize> {
    let matching = |test: fn(&str, &[&str]) -> bool| -> Vec<usize> {
        (0..header.len()).filter(|&column| test(header.cell(column), names)).collect()
    };
    Some(matching(is_one_of))
        .filter(|exact| !exact.is_empty())
        .unwrap_or_else(|| matching(has_word))
}

/// How well a cell serves as the heading of node ids. Lower is better.
pub(super) fn node_rank(cell: &str) -> Option<usize> {
    let name = plain(cell);
    let stem =
        ["id", "name", "code", "number", "no", "s"].iter().find_map(|end| name.strip_suffix(end));
    let rank = |name: &str| NODE.iter().position(|known| *known == name);
    let is_id = stem.and_then(rank).is_some() && name.ends_with("id");
    match rank(&name) {
        Some(0) => Some(0),
        _ if is_id => Some(1),
        Some(rank) => Some(1 + rank),
        None => stem.and_then(rank).map(|rank| NODE.len() + rank),
    }
}

/// Looser than [`node_rank`], so only for a column whose values speak for it too.
pub(super) fn suggests_ids(cell: &str) -> bool {
    let is_id = node_rank(cell).is_some() || has_word(cell, &["id"]) || plain(cell).ends_with("id");
    is_id && !is_counter(cell)
}

/// What programs and people write above row numbers.
pub(super) fn is_counter(cell: &str) -> bool {
    is_index(cell) || is_one_of(cell, &COUNTER)
}

/// A name for the time and nothing else, unlike `t`, `day` or `travel_time`.
pub(super) fn is_surely_time(cell: &str) -> bool {
    is_one_of(cell, &TIME[..4]) || is_one_of(cell, &["epoch", "yyyymmdd"])
}

/// A whole name for a time or a part of one.
pub(super) fn is_unit_of_time(cell: &str) -> bool {
    is_one_of(cell, &TIME)
}

pub(super) fn is_time(cell: &str) -> bool {
    is_one_of(cell, &TIME) || has_word(cell, &TIME[..4])
}

/// Looser than [`is_time`], so only for a column whose values speak for it too.
pub(super) fn suggests_time(cell: &str) -> bool {
    is_time(cell) || has_word(cell, &["ts", "unix", "unixtime", "epoch", "utc", "datum"])
}

/// What loggers call the numbers that are about a reading, or that count the readings.
pub(super) fn is_flag(cell: &str) -> bool {
    has_word(cell, &["qc", "qa", "qn", "flag", "flags", "quality", "status", "seq", "counter"])
}

/// What logs call the column that says what each row measures.
pub(super) fn is_kind(cell: &str) -> bool {
    has_word(cell, &["field", "param", "parameter", "variable", "metric", "quantity", "pollutant"])
}

/// What pandas calls row numbers, which may count nodes or steps.
pub(super) fn is_index(cell: &str) -> bool {
    cell == "index" || cell.starts_with("Unnamed: ")
}

pub(super) fn is_total(cell: &str) -> bool {
    is_one_of(cell, &TOTAL)
}
