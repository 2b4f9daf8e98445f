//! Tables of positions.

use super::ids::Ids;
use super::names::{self, LATITUDE, LONGITUDE};
use super::numbers::{Numbers, is_number};
use super::problem::quote;
use super::table::{Row, Table};
use super::{Named, Result, TextFile};
use crate::Error;
use crate::graph::Points;

const X: [&str; 2] = ["x", "easting"];
const Y: [&str; 2] = ["y", "northing"];

struct Columns<'a> {
    /// The header, or else the first row.
    model: Row<'a>,
    first_row: usize,
    id: usize,
    axes: [usize; 2],
    on_globe: bool,
}

pub(super) fn read(file: &TextFile) -> Result<Named<Points>> {
    let table = Table::parse(file)?;
    let mut warnings = file.warnings.clone();
    let columns = match Columns::by_name(&table)? {
        Some(columns) => columns,
        None => {
            let columns = Columns::by_position(&table)?;
            let message = "there is no header, so the columns are id, x and y in a plane; \
                           for degrees, add a header that names id, lon and lat";
            warnings.push(file.warning(columns.model.line, message));
            columns
        }
    };
    let (mut ids, mut numbers) = (Ids::default(), Numbers::new(file, table.separator));
    let mut found: Vec<([f64; 2], usize)> = Vec::new();
    for row in table.rows_from(columns.first_row) {
        table.check_width(row, columns.axes[0].max(columns.axes[1]) + 1, columns.model)?;
        let id = row.cell(columns.id);
        if let Some((_, first)) = found.get(ids.number(id, file, row.line)?) {
            let message = format!("the id {} is on line {first} too; keep one row", quote(id));
            return Err(file.error(row.line, message));
        }
        let [x, y] = columns.axes.map(|axis| numbers.read(row.cell(axis), row.line, "coordinate"));
        found.push(([x?, y?], row.line));
    }
    numbers.finish()?;
    if found.is_empty() {
        return Err(file.error(columns.model.line, "no rows follow the header; add one per node"));
    }
    let (ids, places) = ids.sorted();
    let (mut positions, mut lines) = (vec![[0.0; 2]; ids.len()], vec![0; ids.len()]);
    for (place, row) in places.into_iter().zip(found) {
        (positions[place], lines[place]) = row;
    }
    let points =
        if columns.on_globe { Points::geographic(positions) } else { Points::planar(positions) };
    let content = points.map_err(|error| match error {
        Error::InvalidPoint { node, x, y, expected } => {
            let id = quote(&ids[node]);
            let message =
                format!("{id} is at ({x:?}, {y:?}), but needs {expected}; check the columns");
            file.error(lines[node], message)
        }
        _ => file.error(None, error.to_string()),
    })?;
    Ok(Named { content, ids, warnings })
}

impl<'a> Columns<'a> {
    fn by_name(table: &'a Table<'_>) -> Result<Option<Self>> {
        for (header, first_row) in table.possible_headers() {
            let pairs: [(&[&str], &[&str], bool); 2] =
                [(&LONGITUDE, &LATITUDE, true), (&X, &Y, false)];
            for (x, y, on_globe) in pairs {
                let axes = match (&names::columns(header, x)[..], &names::columns(header, y)[..]) {
                    (&[x], &[y]) if x != y => [x, y],
                    (&[one, other, ..], &[_, ..]) | (&[_, ..], &[one, other, ..]) => {
                        let (one, other) = (quote(header.cell(one)), quote(header.cell(other)));
                        let message = format!("{one} and {other} name the same axis; rename one");
                        return Err(table.file.error(header.line, message));
                    }
                    _ => continue,
                };
                // A title may mention both axes, but has no numbers below them.
                let mut below = table.rows_from(first_row).take(2);
                if below
                    .any(|row| !names::columns(row, x).is_empty() && !row.cells().any(is_number))
                {
                    continue;
                }
                let others = (0..header.len()).filter(|column| !axes.contains(column));
                let rank =
                    |&column: &usize| names::node_rank(header.cell(column)).unwrap_or(usize::MAX);
                let no_ids =
                    || table.file.error(header.line, "no column is left for ids; add \"id\"");
                let id =
                    others.min_by_key(|column| (rank(column), header.cell(*column).is_empty()));
                let id = id.ok_or_else(no_ids)?;
                let first_row = table.below_units(first_row, id);
                return Ok(Some(Self { model: header, first_row, id, axes, on_globe }));
            }
        }
        Ok(None)
    }

    fn by_position(table: &'a Table<'_>) -> Result<Self> {
        let first_row = table.rows_from(0).position(|row| row.filled_len() > 1).unwrap_or(0);
        let model = table.row(first_row);
        if model.filled_len() < 3 || !is_number(model.cell(1)) || !is_number(model.cell(2)) {
            let message = "no columns of coordinates were found; \
                           add a header that names id, lon and lat, or id, x and y";
            return Err(table.file.error(model.line, message));
        }
        Ok(Self { model, first_row, id: 0, axes: [1, 2], on_globe: false })
    }
}
