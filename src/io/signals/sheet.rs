//! Giving every reading of a table its node and its signal.

use super::body::Body;
use super::columns::Classifier;
use super::frame::{Frame, Nodes};
use super::nodes::Labels;
use super::time_columns::Rows;
use super::timeline::Timeline;
use crate::io::ids::Ids;
use crate::io::problem::{counted, quote};
use crate::io::table::{Row, Table};
use crate::io::{Problem, Result, names};

pub(super) struct Sheet<'a> {
    pub(super) table: &'a Table<'a>,
    pub(super) frame: Frame<'a>,
    pub(super) body: Body<'a>,
    pub(super) timeline: Timeline,
    /// The graph's, then any others.
    pub(super) ids: Vec<String>,
    /// The graph's alone.
    known: Ids<'a>,
    /// The columns of readings.
    pub(super) readings: Vec<usize>,
    /// The node of each of those, if nodes are columns.
    column_nodes: Vec<usize>,
    pub(super) warnings: Vec<Problem>,
}

/// Where a reading stands in the table, and where among the signals.
#[derive(Clone, Copy)]
pub(super) struct Cell<'a> {
    /// Its place among the body's rows and the columns of readings.
    pub(super) index: (usize, usize),
    pub(super) row: Row<'a>,
    pub(super) column: usize,
    pub(super) node: usize,
    pub(super) signal: usize,
}

impl<'a> Sheet<'a> {
    pub(super) fn find(table: &'a Table<'a>, wanted: &[&str], known: Ids<'a>) -> Result<Self> {
        let file = table.file;
        let mut warnings = file.warnings.clone();
        let frame = Frame::find(table, wanted, &known, &mut warnings)?;
        let mut body = Body::below(table, &frame, &mut warnings)?;
        let mut ids = known.clone();
        let last = body.rows[body.rows.len() - 1];
        let total = last.cells().find(|cell| names::is_total(cell) && known.find(cell).is_none());
        let sums_up = total.map(|label| {
            file.error(last.line, format!("the row {} sums up the others; remove it", quote(label)))
        });

        let mut labels = None;
        if let Nodes::InColumn(column) = frame.nodes {
            let assigned = body.assign(table, column, &mut ids);
            labels = Some(assigned.map_err(|problem| sums_up.clone().unwrap_or(problem))?);
        }
        if body.inside == 0 || (frame.nodes == Nodes::RowsInOrder && body.inside != wanted.len()) {
            let message = "the rows that are left do not cover the graph's nodes; choose others";
            return Err(file.error(None, message));
        }
        let rows = Rows { table, frame: &frame, body: &body, ids: &known, id_count: ids.len() };
        let timeline = Timeline::of(&rows, &mut warnings)?;
        let time_columns = &timeline.times.columns;
        let is_long = frame.nodes.are_rows() && !time_columns.is_empty();
        // In a long table, "mean" may say what a reading is.
        if let Some(problem) = sums_up.filter(|_| !is_long) {
            return Err(problem);
        }
        let classifier =
            Classifier { table, frame: &frame, body: &body, ids: &known, time_columns };
        let readings = classifier.readings(&mut warnings)?;

        let mut column_nodes: Vec<usize> = (0..readings.len()).collect();
        if let (Nodes::InHeader, Some(header)) = (frame.nodes, frame.header().0) {
            let cells = readings.iter().map(|&column| (header.cell(column), header.line));
            let named = labels.insert(Labels::new(file, cells.collect(), &mut ids)?);
            column_nodes.clone_from(&named.nodes);
        }
        if let Some(labels) = labels {
            if !is_long {
                labels.check_once_each(wanted.len(), frame.nodes.are_rows())?;
            }
            labels.check_against(wanted, is_long, &mut warnings)?;
        }
        let others = ids.in_order_met().split_off(wanted.len());
        let ids = wanted.iter().map(|&id| id.to_owned()).chain(others).collect();
        Ok(Self { table, frame, body, timeline, ids, known, readings, column_nodes, warnings })
    }

    pub(super) fn rows(&self) -> Rows<'_> {
        let Self { table, frame, body, known, .. } = self;
        Rows { table, frame, body, ids: known, id_count: self.ids.len() }
    }

    /// The number of the graph's nodes.
    pub(super) fn node_count(&self) -> usize {
        self.known.len()
    }

    /// Whether it has a row for each node and time.
    pub(super) fn is_long(&self) -> bool {
        self.frame.nodes.are_rows() && !self.timeline.times.columns.is_empty()
    }

    /// With those that have no reading.
    pub(super) fn signal_count(&self) -> usize {
        let per_time = if self.frame.nodes.are_rows() { self.readings.len() } else { 1 };
        per_time * self.timeline.times.count
    }

    /// The node and signal of the `reading`th reading in a row with this node and time.
    pub(super) fn place(&self, node: usize, time: usize, reading: usize) -> (usize, usize) {
        match self.frame.nodes.are_rows() {
            true => (node, reading * self.timeline.times.count + time),
            false => (self.column_nodes[reading], time),
        }
    }

    /// The readings of a row of the body, if it has a time.
    pub(super) fn cells_of(&self, index: usize) -> impl Iterator<Item = Cell<'a>> {
        let row = self.body.rows[index];
        self.timeline.time_of(index).into_iter().flat_map(move |time| {
            self.readings.iter().enumerate().map(move |(reading, &column)| {
                let (node, signal) = self.place(self.body.nodes[index], time, reading);
                Cell { index: (index, reading), row, column, node, signal }
            })
        })
    }

    pub(super) fn cells(&self) -> impl Iterator<Item = Cell<'a>> {
        (0..self.body.rows.len()).flat_map(|index| self.cells_of(index))
    }

    /// The readings of the graph's nodes.
    pub(super) fn inside_cells(&self) -> impl Iterator<Item = Cell<'a>> {
        let cells = (0..self.body.inside).flat_map(|index| self.cells_of(index));
        cells.filter(|cell| cell.node < self.node_count())
    }

    /// A signal's time as the table has it, if it has any.
    pub(super) fn time_label(&self, signal: usize) -> Option<String> {
        let times = &self.timeline.times;
        let time = signal % times.count;
        let cells: Vec<String> = match &self.timeline.resampled {
            Some((steps, kinds)) => {
                let start = steps.cells(time / kinds.count).into_iter().map(|cell| cell.1);
                let row = self.body.rows[kinds.first_rows()[time % kinds.count]?];
                start.chain(kinds.columns.iter().map(|&at| row.cell(at).to_owned())).collect()
            }
            None => {
                let row = self.body.rows[times.of_row.iter().position(|&own| own == time)?];
                times.columns.iter().map(|&column| row.cell(column).to_owned()).collect()
            }
        };
        (!cells.is_empty()).then(|| quote(&cells.join(" ")))
    }

    /// The first and last time, by which two tables' descriptions show whether they match.
    fn period(&self) -> Option<[String; 2]> {
        let last = self.timeline.times.count - 1;
        if !self.timeline.times.columns.is_empty() {
            return Some([self.time_label(0)?, self.time_label(last)?]);
        }
        let column = *self.rows().named().first().filter(|_| !self.frame.nodes.are_rows())?;
        Some([0, last].map(|row| quote(self.body.rows[row].cell(column))))
    }

    pub(super) fn describe(&self) -> String {
        let header = self.frame.header();
        let readings = header.list(&self.readings);
        let times = header.list(&self.timeline.times.columns);
        let signals = match &self.timeline.resampled {
            Some((steps, _)) => format!("steps of {} from {times}", steps.length()),
            None if self.is_long() => format!("times from {times}"),
            None => "a signal per row".to_owned(),
        };
        let signals = match self.period() {
            Some([first, last]) => format!("{signals} ({first} to {last})"),
            None => signals,
        };
        let layout = match self.frame.nodes {
            Nodes::InColumn(id) if self.is_long() => {
                format!(
                    "long table; ids from {}; {signals}; signals from {readings}",
                    header.label(id)
                )
            }
            Nodes::InColumn(id) => {
                format!("a row per node; ids from {}; signals from {readings}", header.label(id))
            }
            Nodes::RowsInOrder => format!("a row per node, by position; signals from {readings}"),
            Nodes::InHeader => format!("a column per node; ids from the header; {signals}"),
            Nodes::ColumnsInOrder(_) => format!("a column per node, by position; {signals}"),
        };
        match self.body.passed_over.len() {
            0 => layout,
            count => format!("{layout}; {} passed over", counted(count, "row", "rows")),
        }
    }
}
