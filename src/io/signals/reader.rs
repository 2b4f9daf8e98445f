//! From a table to signals.

use ndarray::Array2;

use super::columns::Classifier;
use super::frame::{Frame, Nodes};
use super::long::{self, Times};
use super::nodes::Labels;
use super::{Gaps, Places, Signals, gaps, plausibility, positional};
use crate::io::ids::Ids;
use crate::io::numbers::Numbers;
use crate::io::problem::quote;
use crate::io::table::{Row, Table};
use crate::io::{Problem, Result, Setting, TextFile, names};

pub(in crate::io) fn read(file: &TextFile, wanted: &[&str], gaps: Gaps<'_>) -> Result<Signals> {
    let table = Table::parse(file)?;
    let ids = Ids::known(wanted);
    let graph_fits =
        !matches!(gaps, Gaps::FromNeighbours(graph) if graph.node_count() != wanted.len());
    if ids.len() != wanted.len() || !graph_fits {
        return Err(
            file.error(None, "the ids to read do not fit the graph; give each node its own")
        );
    }
    let sheet = Sheet::find(&table, wanted, ids).or_else(|problem| {
        let sheet = Ids::in_any_case(wanted).and_then(|ids| Sheet::find(&table, wanted, ids).ok());
        let mut sheet = sheet.ok_or_else(|| advise_positions(problem, &table, wanted))?;
        let message = "some ids match the graph's only in another letter case; they are accepted";
        sheet.warnings.push(file.warning(None, message));
        Ok(sheet)
    })?;
    let (mut values, labels) = sheet.read_cells()?;
    let mut warnings = sheet.warnings.clone();
    warnings.extend(plausibility::check(&sheet, values.view(), &sheet.ids));
    warnings.extend(gaps::fill_all(&sheet, &mut values, gaps, &sheet.warnings)?);

    let width = sheet.has_readings.len();
    let headers =
        sheet.frame.headers.iter().map(|row| (0..width).map(|at| row.cell(at).into()).collect());
    let mut signals = Signals {
        values,
        warnings,
        headers: headers.collect(),
        labels,
        description: sheet.describe(),
        ids: sheet.ids.clone(),
        has_readings: sheet.has_readings.clone(),
        places: sheet.places.clone(),
    };
    sheet.add_absent_rows(&mut signals);
    Ok(signals)
}

fn advise_positions(mut problem: Problem, table: &Table<'_>, wanted: &[&str]) -> Problem {
    let settings = &table.file.settings;
    let is_about_ids =
        matches!(problem.setting, None | Some(Setting::Nodes | Setting::TimeColumns));
    if settings.by_position
        || settings.id_column.is_some()
        || !is_about_ids
        || !positional::is_plausible(table, wanted)
    {
        return problem;
    }
    problem.message += "; if the table has no ids, match it to the nodes in order";
    problem.settled_by(Setting::ByPosition)
}

/// A table in which every reading has found its node and signal.
pub(super) struct Sheet<'a> {
    pub(super) table: &'a Table<'a>,
    pub(super) frame: Frame<'a>,
    /// The graph's, then any others.
    pub(super) ids: Vec<String>,
    pub(super) places: Places,
    /// Only a long table has them.
    pub(super) times: Option<Times>,
    has_readings: Vec<bool>,
    warnings: Vec<Problem>,
}

/// Where a reading stands.
#[derive(Clone, Copy)]
pub(super) struct Cell<'a> {
    pub(super) row: Row<'a>,
    pub(super) column: usize,
    pub(super) node: usize,
}

impl<'a> Sheet<'a> {
    fn find(table: &'a Table<'a>, wanted: &[&str], mut ids: Ids<'a>) -> Result<Self> {
        let file = table.file;
        let mut warnings = file.warnings.clone();
        let frame = Frame::find(table, wanted, &ids, &mut warnings)?;
        let (width, rows) = (frame.width(table)?, table.rows_from(frame.first_row));
        let last = table.row(table.len() - 1);
        let total = last.cells().find(|cell| names::is_total(cell) && ids.find(cell).is_none());
        let mut nodes: Vec<usize> = (0..wanted.len()).collect();
        let mut times = None;

        let mut row_labels = None;
        if let Nodes::InColumn(id_column) = frame.nodes {
            let cells = rows.map(|row| (row.cell(id_column), row.line)).collect();
            let labels = Labels::new(file, cells, &mut ids);
            let labels = labels.map_err(|problem| sums_up(table, total).unwrap_or(problem))?;
            let rows = long::Rows { table, frame: &frame, width, id_column, nodes: &labels.nodes };
            times = rows.times(ids.len(), &mut warnings)?;
            nodes.clone_from(&labels.nodes);
            row_labels = Some(labels);
        }
        // In a long table, "mean" may say what a reading is.
        if let Some(problem) = sums_up(table, total).filter(|_| times.is_none()) {
            return Err(problem);
        }
        let time_columns = times.as_ref().map_or(&[][..], |times| &times.columns);
        let classifier =
            Classifier { table, frame: &frame, width, ids: &ids, row_nodes: &nodes, time_columns };
        let has_readings = classifier.classify(&mut warnings)?;

        let labels = match (frame.nodes, frame.header().0) {
            (Nodes::InHeader, Some(header)) => {
                let names = header.cells().zip(&has_readings).filter(|name| *name.1);
                Some(Labels::new(
                    file,
                    names.map(|name| (name.0, header.line)).collect(),
                    &mut ids,
                )?)
            }
            _ => row_labels,
        };
        if let Some(labels) = labels {
            if times.is_none() {
                labels.check_once_each(ids.len(), frame.nodes.are_rows())?;
            }
            labels.check_against(wanted, times.is_some(), &mut warnings)?;
            nodes = labels.nodes;
        }
        let places = match &times {
            Some(times) => {
                Places::Rows { nodes, times: times.of_row.clone(), time_count: times.count }
            }
            None if frame.nodes.are_rows() => {
                Places::Rows { times: vec![0; nodes.len()], nodes, time_count: 1 }
            }
            None => Places::Columns { nodes, rows: table.len() - frame.first_row },
        };
        let others = ids.in_order_met().split_off(wanted.len());
        let ids = wanted.iter().map(|&id| id.to_owned()).chain(others).collect();
        Ok(Self { table, frame, ids, places, times, has_readings, warnings })
    }

    pub(super) fn reading_columns(&self) -> Vec<usize> {
        (0..self.has_readings.len()).filter(|&column| self.has_readings[column]).collect()
    }

    /// The first cell whose node and signal pass the test.
    pub(super) fn locate(&self, test: impl Fn((usize, usize)) -> bool) -> Option<Cell<'a>> {
        let columns = self.reading_columns();
        self.table.rows_from(self.frame.first_row).enumerate().find_map(|(index, row)| {
            let reading =
                (0..columns.len()).find(|&reading| test(self.places.of(index, reading)))?;
            Some(Cell { row, column: columns[reading], node: self.places.of(index, reading).0 })
        })
    }

    /// The readings, with NaN for a gap, and the other cells.
    fn read_cells(&self) -> Result<(Array2<f64>, Vec<String>)> {
        let signals = match self.places {
            Places::Columns { rows, .. } => rows,
            Places::Rows { time_count, .. } => time_count * self.reading_columns().len(),
        };
        let (file, mut labels) = (self.table.file, Vec::new());
        let mut values = Array2::from_elem((self.ids.len(), signals), f64::NAN);
        let mut numbers = Numbers::new(file, self.table.separator);
        for (index, row) in self.table.rows_from(self.frame.first_row).enumerate() {
            let mut readings = 0;
            for (column, &is_reading) in self.has_readings.iter().enumerate() {
                let cell = row.cell(column);
                if !is_reading {
                    labels.push(cell.to_owned());
                    continue;
                }
                if !gaps::is_gap(file, cell) {
                    values[self.places.of(index, readings)] =
                        numbers.read(cell, row.line, "reading")?;
                }
                readings += 1;
            }
        }
        numbers.finish()?;
        Ok((values, labels))
    }

    /// Gives the filled gaps of a long table rows to be written in, with just an id and a time.
    fn add_absent_rows(&self, signals: &mut Signals) {
        let (Some(long), Places::Rows { nodes, times, .. }) = (&self.times, &mut signals.places)
        else {
            return;
        };
        let mut is_absent = Array2::from_elem((long.count, self.ids.len()), true);
        times.iter().zip(&*nodes).for_each(|(&time, &node)| is_absent[(time, node)] = false);
        let models = long.first_rows();
        let columns = (0..self.has_readings.len()).filter(|&column| !self.has_readings[column]);
        for ((time, node), _) in is_absent.indexed_iter().filter(|place| *place.1) {
            let model = self.table.row(self.frame.first_row + models[time]);
            signals.labels.extend(columns.clone().map(|column| match column {
                _ if self.frame.nodes == Nodes::InColumn(column) => self.ids[node].clone(),
                _ if long.columns.contains(&column) => model.cell(column).to_owned(),
                _ => String::new(),
            }));
            nodes.push(node);
            times.push(time);
        }
    }

    fn describe(&self) -> String {
        let header = self.frame.header();
        let readings = header.list(&self.reading_columns());
        match (self.frame.nodes, &self.times) {
            (Nodes::InColumn(id), Some(times)) => {
                let (ids, times) = (header.label(id), header.list(&times.columns));
                format!("long table; ids from {ids}; times from {times}; signals from {readings}")
            }
            (Nodes::InColumn(id), None) => {
                format!("a row per node; ids from {}; signals from {readings}", header.label(id))
            }
            (Nodes::RowsInOrder, _) => {
                format!("a row per node, by position; signals from {readings}")
            }
            (Nodes::InHeader, _) => {
                "a column per node; ids from the header; a signal per row".into()
            }
            (Nodes::ColumnsInOrder(_), _) => {
                "a column per node, by position; a signal per row".into()
            }
        }
    }
}

fn sums_up(table: &Table<'_>, label: Option<&str>) -> Option<Problem> {
    let message = format!("the row {} sums up the others; remove it", quote(label?));
    Some(table.file.error(table.row(table.len() - 1).line, message))
}
