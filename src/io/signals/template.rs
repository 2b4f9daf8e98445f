//! The table that filtered values are written into.

use std::collections::HashMap;
use std::io::{self, Write};

use ndarray::{Array2, ArrayRef2};

use super::frame::Nodes;
use super::sheet::Sheet;
use super::steps::Steps;
use super::time_columns::Groups;
use crate::io::formulas::guarded;
use crate::io::table::Row;

#[derive(Debug, Clone, PartialEq)]
pub(super) struct Template {
    width: usize,
    /// The cells that are copied, one after another.
    text: String,
    /// Row after row.
    slots: Vec<Slot>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Slot {
    /// The next so many bytes of the text.
    Text(usize),
    /// A place in the values, counted row after row.
    Value(usize),
}

/// What decides whether a place of the table gets a filtered value.
pub(super) struct Places<'a> {
    pub(super) sheet: &'a Sheet<'a>,
    /// The cells' numbers, and the values that they were arranged into, with gaps in both.
    pub(super) cells: &'a Array2<f64>,
    pub(super) arranged: &'a Array2<f64>,
    /// The signals that have a reading, in order.
    pub(super) kept: &'a [usize],
}

impl Places<'_> {
    /// `None` if the signal has no reading, or for a gap outside the graph.
    fn slot(&self, (node, signal): (usize, usize)) -> Option<Slot> {
        let column = self.kept.binary_search(&signal).ok()?;
        let is_known = node < self.sheet.node_count() || !self.arranged[(node, signal)].is_nan();
        is_known.then_some(Slot::Value(node * self.kept.len() + column))
    }
}

impl Template {
    pub(super) fn new(places: &Places<'_>) -> Self {
        let sheet = places.sheet;
        let mut template = Self { width: sheet.body.width, text: String::new(), slots: Vec::new() };
        for &header in &sheet.frame.headers {
            template.copy(header);
        }
        match &sheet.timeline.resampled {
            Some((steps, kinds)) => template.add_steps(places, steps, kinds),
            None => {
                template.add_rows(places);
                template.add_absent_rows(places);
            }
        }
        template
    }

    fn push_text(&mut self, text: &str) {
        self.text.push_str(text);
        self.slots.push(Slot::Text(text.len()));
    }

    fn copy(&mut self, row: Row<'_>) {
        for column in 0..self.width {
            self.push_text(row.cell(column));
        }
    }

    /// The file's own rows, in its order.
    fn add_rows(&mut self, places: &Places<'_>) {
        let sheet = places.sheet;
        let chosen = sheet.body.rows.iter().enumerate().map(|(index, &row)| (row, Some(index)));
        let chosen = chosen.filter(|own| own.1.is_some_and(|at| !sheet.timeline.is_repeat[at]));
        let passed_over = sheet.body.passed_over.iter().map(|&row| (row, None));
        let mut rows: Vec<_> = chosen.chain(passed_over).collect();
        rows.sort_by_key(|own| own.0.line);

        for (row, index) in rows {
            let mut readings = index.into_iter().flat_map(|index| sheet.cells_of(index)).peekable();
            for column in 0..self.width {
                let Some(cell) = readings.next_if(|cell| cell.column == column) else {
                    self.push_text(row.cell(column));
                    continue;
                };
                let place = (cell.node, cell.signal);
                let is_inside = cell.node < sheet.node_count();
                let is_placed = is_inside || places.cells[cell.index] == places.arranged[place];
                match places.slot(place).filter(|_| is_placed) {
                    Some(slot) => self.slots.push(slot),
                    None => self.push_text(if is_inside { "" } else { row.cell(column) }),
                }
            }
        }
    }

    /// Gives the filled gaps of a long table rows to be written in, with just an id and a time.
    fn add_absent_rows(&mut self, places: &Places<'_>) {
        let sheet = places.sheet;
        let (body, times) = (&sheet.body, &sheet.timeline.times);
        if !sheet.is_long() {
            return;
        }
        let mut is_absent = Array2::from_elem((times.count, sheet.node_count()), true);
        for (&time, &node) in times.of_row.iter().zip(&body.nodes).take(body.inside) {
            is_absent[(time, node)] = false;
        }
        let models = times.first_rows();
        for ((time, node), _) in is_absent.indexed_iter().filter(|place| *place.1) {
            let mut own = (0..sheet.readings.len()).map(|at| sheet.place(node, time, at));
            if let Some(model) = models[time].filter(|_| own.any(|at| places.slot(at).is_some())) {
                self.add_row(places, node, time, |column| {
                    let is_key = times.columns.contains(&column) || body.is_tested(column);
                    if is_key { body.rows[model].cell(column) } else { "" }
                });
            }
        }
    }

    /// A row for each step, kind and node. Other cells stay where a step's rows agree in them.
    fn add_steps(&mut self, places: &Places<'_>, steps: &Steps, kinds: &Groups) {
        let sheet = places.sheet;
        let body = &sheet.body;
        let mut members: HashMap<(usize, usize), Vec<Row<'_>>> = HashMap::new();
        for (index, (&row, &node)) in body.rows.iter().zip(&body.nodes).enumerate() {
            if let Some(time) = sheet.timeline.time_of(index) {
                members.entry((time, node)).or_default().push(row);
            }
        }
        let models: Vec<usize> = kinds.first_rows().into_iter().flatten().collect();
        let nodes = if sheet.frame.nodes.are_rows() { sheet.ids.len() } else { 1 };
        for time in 0..sheet.timeline.times.count {
            let start = steps.cells(time / kinds.count);
            let model = body.rows[models[time % kinds.count]];
            for node in 0..nodes {
                let own = members.get(&(time, node)).map_or(&[][..], Vec::as_slice);
                if own.is_empty() && node >= sheet.node_count() {
                    continue;
                }
                self.add_row(places, node, time, |column| {
                    if let Some((_, cell)) = start.iter().find(|cell| cell.0 == column) {
                        return cell;
                    }
                    let is_key = kinds.columns.contains(&column) || body.is_tested(column);
                    let first = own.first().or(is_key.then_some(&model));
                    let cell = first.map_or("", |row| row.cell(column));
                    if own.iter().all(|row| row.cell(column) == cell) { cell } else { "" }
                });
            }
        }
    }

    /// A row that the file does not have. `label` gives the cells that are neither its id nor readings.
    fn add_row<'a>(
        &mut self,
        places: &Places<'_>,
        node: usize,
        time: usize,
        label: impl Fn(usize) -> &'a str,
    ) {
        let sheet = places.sheet;
        let mut readings = sheet.readings.iter().enumerate().peekable();
        for column in 0..self.width {
            let reading = readings.next_if(|own| *own.1 == column);
            let Some(place) = reading.map(|own| sheet.place(node, time, own.0)) else {
                let is_id = sheet.frame.nodes == Nodes::InColumn(column);
                self.push_text(if is_id { &sheet.ids[node] } else { label(column) });
                continue;
            };
            match (places.slot(place), places.arranged[place]) {
                (Some(slot), _) => self.slots.push(slot),
                (None, mean) if mean.is_nan() => self.push_text(""),
                (None, mean) => self.push_text(&format!("{mean:?}")),
            }
        }
    }

    pub(super) fn write(&self, values: &ArrayRef2<f64>, output: impl Write) -> io::Result<()> {
        let mut csv = csv::WriterBuilder::new().comment(Some(b'#')).from_writer(output);
        // The conversion that csv offers would hide a closed pipe's kind.
        let plain = |error: csv::Error| match error.into_kind() {
            csv::ErrorKind::Io(error) => error,
            other => io::Error::other(format!("{other:?}")),
        };
        let signals = values.ncols();
        let mut rest = self.text.as_str();
        for row in self.slots.chunks(self.width) {
            let cells = row.iter().map(|&slot| match slot {
                Slot::Value(place) => format!("{:?}", values[(place / signals, place % signals)]),
                Slot::Text(length) => {
                    let cell;
                    (cell, rest) = rest.split_at(length);
                    guarded(cell)
                }
            });
            csv.write_record(cells).map_err(plain)?;
        }
        csv.flush()
    }
}
