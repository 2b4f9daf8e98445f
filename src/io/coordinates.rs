//! Tables of positions.

use std::collections::HashSet;

use super::header::Header;
use super::ids::{Ids, is_whole};
use super::names::{self, ALTITUDE, LATITUDE, LONGITUDE, X, Y};
use super::numbers::{self, Numbers, is_number, is_text};
use super::problem::{counted, quote};
use super::sequences::is_numbering;
use super::table::{Row, Table};
use super::{Named, Problem, Result, Setting, TextFile, node_list};
use crate::Error;
use crate::graph::Points;

const KM_PER_DEGREE: f64 = 111.0;
/// On the globe, heights that span less than this share of the network's width hardly matter.
const TELLING_RELIEF: f64 = 0.1;

struct Columns<'a> {
    header: Header<'a>,
    first_row: usize,
    id: usize,
    axes: [usize; 2],
    height: Option<usize>,
    on_globe: bool,
}

#[derive(Clone, Copy, Default)]
struct Place {
    position: [f64; 2],
    height: f64,
    line: usize,
}

pub(super) fn read(file: &TextFile) -> Result<Named<Points>> {
    let table = Table::parse(file)?;
    let mut warnings = file.warnings.clone();
    let mut columns = match Columns::by_name(&table)? {
        Some(columns) => columns,
        None => Columns::by_position(&table, &mut warnings)?,
    };
    if let Some(name) = &file.settings.id_column {
        columns.id = columns.header.find(&table, name, Setting::IdColumn)?;
    }
    if let Some(name) = &file.settings.height_column {
        columns.height = Some(columns.header.find(&table, name, Setting::HeightColumn)?);
    }
    let (ids, places) = read_places(&table, &columns)?;
    let (ids, places) = in_order(file, ids, places)?;
    warnings.extend(columns.unused_height(&table, &places));

    let positions: Vec<_> = places.iter().map(|place| place.position).collect();
    let mut points =
        if columns.on_globe { Points::geographic(positions) } else { Points::planar(positions) };
    if columns.height.is_some() {
        let unit = if columns.on_globe { 1000.0 } else { 1.0 };
        let heights: Vec<_> = places.iter().map(|place| place.height / unit).collect();
        points = points.and_then(|points| points.with_heights(heights));
    }
    let content = points.map_err(|error| match error {
        Error::InvalidPoint { node, x, y, expected } => {
            let id = quote(&ids[node]);
            let message =
                format!("{id} is at ({x:?}, {y:?}), but needs {expected}; check the columns");
            file.error(places[node].line, message)
        }
        _ => file.error(None, error.to_string()),
    })?;
    Ok(Named { content, ids, warnings, description: columns.describe(), lacks_ids: false })
}

fn read_places<'a>(table: &'a Table<'_>, columns: &Columns<'a>) -> Result<(Ids<'a>, Vec<Place>)> {
    let file = table.file;
    let model = columns.header.0.unwrap_or_else(|| table.row(columns.first_row));
    let (mut ids, mut numbers) = (Ids::default(), Numbers::new(file, table.separator));
    let mut places: Vec<Place> = Vec::new();
    for row in table.rows_from(columns.first_row) {
        table.check_width(row, columns.axes[0].max(columns.axes[1]) + 1, model)?;
        let (id, line) = (row.cell(columns.id), row.line);
        let node = ids.number(id, file, line)?;
        let mut read = |axis| {
            let number = numbers.read(row.cell(axis), line, "coordinate");
            number.map_err(|problem| other_notation(file, row, axis).unwrap_or(problem))
        };
        let position = [read(columns.axes[0])?, read(columns.axes[1])?];
        let height = columns.height.map_or(Ok(0.0), read)?;
        match places.get(node) {
            None => places.push(Place { position, height, line }),
            // A long table gives the position with every reading.
            Some(first) if (first.position, first.height) == (position, height) => {}
            Some(Place { line: first, .. }) => {
                let message = format!("the id {} is on line {first} too; keep one row", quote(id));
                return Err(file.error(line, message));
            }
        }
    }
    numbers.finish()?;
    if places.is_empty() {
        return Err(file.error(model.line, "no rows follow the header; add one per node"));
    }
    if let [others @ .., last] = &places[..] {
        let label = table.row(table.len() - 1).cell(columns.id);
        if names::is_total(label) && sums_up(last, others) {
            let message = format!("the row {} sums up the others; remove it", quote(label));
            return Err(file.error(last.line, message));
        }
    }
    Ok((ids, places))
}

/// Names a way of writing positions that is common, but no plain number.
fn other_notation(file: &TextFile, row: Row<'_>, column: usize) -> Option<Problem> {
    let cell = row.cell(column);
    let parts = cell.split(|letter: char| !letter.is_ascii_digit() && !"+-.".contains(letter));
    let numbers = parts.filter(|part| is_number(part)).count();
    let compass = ['N', 'S', 'E', 'W'];
    let bare = cell.trim_matches(compass);
    let is_bearing =
        bare != cell && !bare.contains(|own: char| own.is_alphabetic() && !compass.contains(&own));
    let cause = if numbers > 0 && (cell.contains(['°', 'º', '′', '\'']) || is_bearing) {
        "is in degrees and minutes, or has a compass point; write decimal degrees, such as -48.0167"
    } else if numbers > 1 && is_text(cell) && cell.contains(['[', '(', ',']) {
        "holds both coordinates in one cell; give them a column each, called lon and lat, or x and y"
    } else {
        return None;
    };
    Some(file.error(row.line, format!("{} {cause}", quote(cell))))
}

/// Whether `last` is at the others' sum or mean, and not just a station called Total.
fn sums_up(last: &Place, others: &[Place]) -> bool {
    (0..2).all(|axis| {
        let sum: f64 = others.iter().map(|place| place.position[axis]).sum();
        let is_near = |total: f64| (last.position[axis] - total).abs() <= 1e-3 * total.abs();
        others.len() > 1 && (is_near(sum) || is_near(sum / others.len() as f64))
    })
}

/// In the order of the ids, unless the caller has chosen that of the rows or of a list.
fn in_order(file: &TextFile, ids: Ids<'_>, met: Vec<Place>) -> Result<(Vec<String>, Vec<Place>)> {
    if file.settings.nodes.is_empty() && file.settings.by_position {
        return Ok((ids.in_order_met(), met));
    }
    let (ids, numbers) = if file.settings.nodes.is_empty() {
        let (ids, numbers) = ids.sorted();
        (ids, numbers.into_iter().map(Some).collect())
    } else {
        let numbers = node_list::places(file, &ids.in_order_met())?;
        if let absent @ [first, ..] = &node_list::absent(file, &numbers)[..] {
            let count = counted(absent.len(), "listed node has", "listed nodes have");
            let message = format!("{count} no position, the first {}; add a row", quote(first));
            return Err(file.error(None, message));
        }
        (file.settings.nodes.clone(), numbers)
    };
    let mut places = vec![Place::default(); ids.len()];
    for (number, place) in numbers.into_iter().zip(met) {
        if let Some(number) = number {
            places[number] = place;
        }
    }
    Ok((ids, places))
}

fn span(values: impl Iterator<Item = f64> + Clone) -> f64 {
    values.clone().fold(f64::MIN, f64::max) - values.fold(f64::MAX, f64::min)
}

/// The name decides first. Row numbers are ids only if no other column can be.
fn id_column(
    table: &Table<'_>,
    header: Row<'_>,
    first_row: usize,
    axes: [usize; 2],
) -> Option<usize> {
    let others = (0..header.len()).filter(|column| !axes.contains(column));
    let cells = |column: usize| table.column(first_row, column).filter(|cell| !cell.is_empty());
    let is_row_numbers = |column: usize| match header.cell(column) {
        "" => cells(column).all(is_whole),
        name => names::is_counter(name) && is_numbering(cells(column)),
    };
    let could_be_ids = |column: usize| {
        let mut seen = HashSet::new();
        let is_label = |cell| (is_whole(cell) || is_text(cell)) && seen.insert(cell);
        // Under a named counter, numbers beyond the axes are readings.
        let is_placed = column < axes[0].min(axes[1]) || header.cell(0).is_empty();
        is_placed && cells(column).next().is_some() && cells(column).all(is_label)
    };
    let rank = |column: usize| Some((names::node_rank(header.cell(column))?, column));
    let best = others.clone().filter_map(rank).min().map(|best| best.1);
    let named_id =
        |&column: &usize| names::suggests_ids(header.cell(column)) && column < axes[0].min(axes[1]);
    best.or_else(|| others.clone().find(named_id)).or_else(|| {
        let mut timeless = others.clone().filter(|&at| !names::is_surely_time(header.cell(at)));
        let first = timeless.next().or(others.clone().next())?;
        Some(timeless.find(|&at| is_row_numbers(first) && could_be_ids(at)).unwrap_or(first))
    })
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
                let no_ids =
                    || table.file.error(header.line, "no column is left for ids; add \"id\"");
                let id = id_column(table, header, first_row, axes).ok_or_else(no_ids)?;
                let (header, first_row) = (Header(Some(header)), table.below_units(first_row, id));
                return Ok(Some(Self { header, first_row, id, axes, height: None, on_globe }));
            }
        }
        Ok(None)
    }

    fn by_position(table: &'a Table<'_>, warnings: &mut Vec<Problem>) -> Result<Self> {
        let first_row = table.rows_from(0).position(|row| row.filled_len() > 1).unwrap_or(0);
        let model = table.row(first_row);
        if model.filled_len() < 3 || !is_number(model.cell(1)) || !is_number(model.cell(2)) {
            let last = table.last_full_row();
            let cause = (0..last.len()).find_map(|at| other_notation(table.file, last, at));
            let message = "no columns of coordinates were found; \
                           add a header that names id, lon and lat, or id, x and y";
            return Err(cause.unwrap_or_else(|| table.file.error(model.line, message)));
        }
        let message = "there is no header, so the columns are id, x and y in a plane; \
                       for degrees, add a header that names id, lon and lat";
        warnings.push(table.file.warning(model.line, message));
        let header = Header(None);
        Ok(Self { header, first_row, id: 0, axes: [1, 2], height: None, on_globe: false })
    }

    fn unused_height(&self, table: &Table<'_>, places: &[Place]) -> Option<Problem> {
        let header = self.header.0.filter(|_| self.height.is_none())?;
        let names = [&["z", "height", "depth"][..], &ALTITUDE].concat();
        let width = |axis: usize| span(places.iter().map(|place| place.position[axis]));
        let least = match self.on_globe {
            true => TELLING_RELIEF * 1000.0 * KM_PER_DEGREE * width(0).max(width(1)),
            false => 0.0,
        };
        let column = names::columns(header, &names).into_iter().find(|&column| {
            span(table.column(self.first_row, column).filter_map(numbers::parse)) > least
        })?;
        let name = self.header.label(column);
        let message =
            format!("{name} is unused, so distances ignore height; if it counts, name it");
        Some(table.file.warning(header.line, message).settled_by(Setting::HeightColumn))
    }

    fn describe(&self) -> String {
        let space = match (self.on_globe, self.height) {
            (true, _) => "on the globe",
            (false, None) => "in a plane",
            (false, Some(_)) => "in space",
        };
        let axes: Vec<usize> = self.axes.into_iter().chain(self.height).collect();
        let (axes, ids) = (self.header.list(&axes), self.header.label(self.id));
        format!("positions {space} from {axes}; ids from {ids}")
    }
}
