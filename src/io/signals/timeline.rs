//! Which signal each row of a table belongs to.

use std::cmp::Ordering;
use std::time::Duration;

use super::clock::Clock;
use super::frame::Nodes;
use super::gaps::is_gap;
use super::steps::{Steps, Timetable};
use super::time_columns::{Groups, Rows};
use crate::io::numbers::{self, is_number};
use crate::io::problem::{counted, quote};
use crate::io::times::Form;
use crate::io::{Problem, ProblemKind, Result, Setting};

/// Absent rows take memory and no room in the file, so there may be only this many for each row
/// that is present, unless they have fewer cells than `FEW_CELLS`.
const MOST_ABSENT_PER_ROW: usize = 20;
const FEW_CELLS: usize = 1_000_000;

pub(super) struct Timeline {
    /// A group for each time. No column makes them if each node has one row, or each row is a signal.
    pub(super) times: Groups,
    /// Whether a row only repeats an earlier one.
    pub(super) is_repeat: Vec<bool>,
    /// If the table is resampled, each step has a time for each kind of row.
    pub(super) resampled: Option<(Steps, Groups)>,
}

impl Timeline {
    pub(super) fn of(rows: &Rows<'_>, warnings: &mut Vec<Problem>) -> Result<Self> {
        let count = rows.body.rows.len();
        let untimed = |times| Self { times, is_repeat: vec![false; count], resampled: None };
        if let Some(step) = rows.table.file.settings.step {
            return Self::resampled(rows, step, warnings);
        }
        if !rows.frame.nodes.are_rows() {
            return Ok(untimed(Groups {
                columns: Vec::new(),
                of_row: (0..count).collect(),
                count,
            }));
        }
        let chosen = rows.chosen()?;
        let times = if !chosen.is_empty() {
            Some(rows.group(&chosen))
        } else if rows.node_count() < rows.body.inside {
            rows.detect(warnings)
        } else {
            None
        };
        let Some(times) = times else { return Ok(untimed(rows.group(&[]))) };
        check_times(rows, &times.columns)?;
        check_conflicts(rows, &times)?;
        check_size(rows, &times)?;
        let is_repeat = merge_repeats(rows, &times, warnings);
        Ok(Self { times: in_order(rows, times), is_repeat, resampled: None })
    }

    fn resampled(rows: &Rows<'_>, step: Duration, warnings: &mut Vec<Problem>) -> Result<Self> {
        let (file, body) = (rows.table.file, rows.body);
        if rows.frame.nodes == Nodes::RowsInOrder {
            let message =
                "a table with a row for each node in order cannot be resampled; give it ids";
            return Err(file.error(None, message));
        }
        let chosen = rows.chosen()?;
        let clock = clock(rows)?;
        let columns = clock.columns();
        let steps =
            Steps::over(file, body.inside_rows(), clock, step.as_nanos() as i128, warnings)?;
        let of_row = body.rows.iter().map(|&row| steps.of(row).unwrap_or(usize::MAX));
        let by_step = Groups { columns, of_row: of_row.collect(), count: steps.count };
        let kinds = match chosen.is_empty() {
            true => rows.kinds(&by_step, warnings),
            false => {
                let rest = chosen.into_iter().filter(|column| !by_step.columns.contains(column));
                rows.group(&rest.collect::<Vec<_>>())
            }
        };

        let time = |(&step, &kind): (&usize, &usize)| match step < steps.count && kind < kinds.count
        {
            true => step * kinds.count + kind,
            false => usize::MAX,
        };
        let times = Groups {
            columns: [&by_step.columns[..], &kinds.columns].concat(),
            of_row: by_step.of_row.iter().zip(&kinds.of_row).map(time).collect(),
            count: steps.count * kinds.count,
        };
        check_size(rows, &times)?;
        // A row that stands twice would weigh twice in its step's mean.
        let is_repeat = merge_repeats(rows, &rows.group(&times.columns), warnings);
        Ok(Self { times, is_repeat, resampled: Some((steps, kinds)) })
    }

    /// `None` for a repeat, and for a row outside the graph at a time that the graph has not.
    pub(super) fn time_of(&self, row: usize) -> Option<usize> {
        Some(self.times.of_row[row]).filter(|&time| time < self.times.count && !self.is_repeat[row])
    }
}

fn clock(rows: &Rows<'_>) -> Result<Clock> {
    let chosen = rows.chosen()?;
    let columns = if chosen.is_empty() { rows.named() } else { chosen };
    Clock::find(rows, &columns)
}

/// `None` if the table's times cannot be read.
fn timetable(rows: &Rows<'_>) -> Option<Timetable> {
    let (file, body) = (rows.table.file, rows.body);
    let clock = clock(rows).ok()?;
    let own_columns: Vec<usize> = match rows.frame.nodes {
        Nodes::InHeader => {
            let is_node = |&at: &usize| rows.ids.find(rows.frame.header().name(at)).is_some();
            (0..body.width).filter(is_node).collect()
        }
        Nodes::ColumnsInOrder(first) => (first..body.width).collect(),
        Nodes::InColumn(_) | Nodes::RowsInOrder => Vec::new(),
    };
    let mut entries = Vec::new();
    for (&row, &node) in body.inside_rows().iter().zip(&body.nodes) {
        let time = clock.read(row)?;
        let present = own_columns.iter().filter(|&&column| !is_gap(file, row.cell(column)));
        entries.extend(present.map(|&column| (column, time)));
        entries.extend(rows.frame.nodes.are_rows().then_some((node, time)));
    }
    Some(Timetable::new(&clock, entries))
}

/// If gaps come from clocks that differ, `finding` and the step that would close them.
pub(super) fn differing_clocks(rows: &Rows<'_>, times: &Groups, finding: &str) -> Option<Problem> {
    let file = rows.table.file;
    let present = file.settings.step.map(|step| step.as_nanos() as i128);
    let Some(timetable) = timetable(rows) else {
        let is_sparse = times.count.saturating_mul(rows.node_count()) >= 2 * rows.body.inside;
        let message = format!(
            "{finding}; few nodes share a time, so if their clocks differ, write the times as \
             2024-01-31T08:00:00 and resample; or else fill the gaps from neighbours"
        );
        return (is_sparse && rows.frame.nodes.are_rows()).then(|| file.error(None, message));
    };
    let step = timetable.shared_step(present)?;
    let message =
        format!("{finding}; the nodes' clocks differ, so round the times to shared steps");
    Some(file.error(None, message).suggesting(Setting::Resampling, step))
}

fn check_times(rows: &Rows<'_>, columns: &[usize]) -> Result<()> {
    let mut inside = rows.body.inside_rows().iter();
    let Some(row) = inside.find(|row| columns.iter().any(|&at| row.cell(at).is_empty())) else {
        return Ok(());
    };
    let columns = rows.frame.header().list(columns);
    let message = format!("this row has no time in {columns}; fill it in, or remove the row");
    Err(rows.table.file.error(row.line, message))
}

fn check_conflicts(rows: &Rows<'_>, times: &Groups) -> Result<()> {
    let Some((row, earlier)) = rows.conflict(times) else { return Ok(()) };
    let [row, earlier] = [row, earlier].map(|index| rows.body.rows[index]);
    let id = match rows.frame.nodes {
        Nodes::InColumn(column) => row.cell(column),
        _ => "",
    };
    let finding = format!(
        "the id {} is repeated with the same {} (first on line {})",
        quote(id),
        rows.frame.header().list(&times.columns),
        earlier.line
    );
    let error = |advice: &str| rows.table.file.error(row.line, format!("{finding}; {advice}"));
    let Some(timetable) = timetable(rows) else {
        let advice = "keep one row, or name the columns that tell them apart";
        return Err(error(advice).settled_by(Setting::TimeColumns));
    };
    let step = timetable.shared_step(None).unwrap_or_else(|| timetable.own_step());
    let advice =
        "keep one row, count a column that tells them apart among the times, or average them";
    Err(error(advice).suggesting(Setting::Resampling, step))
}

fn check_size(rows: &Rows<'_>, times: &Groups) -> Result<()> {
    let body = rows.body;
    let nodes = if rows.frame.nodes.are_rows() { rows.id_count } else { 1 };
    let absent = times.count.saturating_mul(nodes).saturating_sub(body.rows.len());
    if absent / MOST_ABSENT_PER_ROW <= body.rows.len()
        || absent.saturating_mul(body.width) <= FEW_CELLS
    {
        return Ok(());
    }
    let finding = format!(
        "only {} rows cover {} at the {} times in {}",
        body.rows.len(),
        counted(rows.id_count, "node", "nodes"),
        times.count,
        rows.frame.header().list(&times.columns),
    );
    let problem = differing_clocks(rows, times, &finding)
        .filter(|own| own.setting.is_some())
        .unwrap_or_else(|| {
            let message =
                format!("{finding}; round the times, or name a column that the nodes share");
            rows.table.file.error(None, message).settled_by(Setting::TimeColumns)
        });
    Err(problem.of_kind(ProblemKind::TooLarge))
}

/// Whether each row is the same as an earlier one.
fn merge_repeats(rows: &Rows<'_>, times: &Groups, warnings: &mut Vec<Problem>) -> Vec<bool> {
    let mut is_repeat = vec![false; rows.body.rows.len()];
    let repeats: Vec<_> = rows.repeats(times).filter(|repeat| repeat.2).collect();
    for &(row, ..) in &repeats {
        is_repeat[row] = true;
    }
    if let Some(&(row, first, _)) = repeats.first() {
        let [line, first] = [row, first].map(|index| rows.body.rows[index].line);
        let count = counted(repeats.len(), "repeat", "repeats");
        let message = format!("this row repeats line {first} ({count} in all); they are merged");
        warnings.push(rows.table.file.warning(line, message));
    }
    is_repeat
}

/// Numbers, clock times and dates that start with the year are put in order, so that the order
/// of the rows changes nothing. Other times stay in the order in which they first occur.
fn in_order(rows: &Rows<'_>, mut times: Groups) -> Groups {
    let firsts: Vec<_> = times.first_rows().into_iter().flatten().collect();
    let mut keys = vec![Vec::new(); times.count];
    for &column in &times.columns {
        let cells = firsts.iter().map(|&row| rows.body.rows[row].cell(column));
        let zoned = Form::of(cells.clone()).ok().filter(|form| matches!(form, Form::Zoned(_)));
        for (key, cell) in keys.iter_mut().zip(cells) {
            // The offset changes with daylight saving time.
            let in_utc = zoned.and_then(|form| Some(form.write(form.read(cell)?)));
            let Some(parts) = sort_key(in_utc.as_deref().unwrap_or(cell)) else { return times };
            key.extend(parts);
        }
    }
    let mut order: Vec<usize> = (0..times.count).collect();
    order.sort_by(|&a, &b| keys[a].partial_cmp(&keys[b]).unwrap_or(Ordering::Equal));
    let mut places = vec![0; times.count];
    for (place, time) in order.into_iter().enumerate() {
        places[time] = place;
    }
    for time in &mut times.of_row {
        *time = places.get(*time).copied().unwrap_or(usize::MAX);
    }
    times
}

/// Never NaN.
fn sort_key(cell: &str) -> Option<Vec<f64>> {
    if is_number(cell) {
        return numbers::parse(cell).map(|number| vec![number]);
    }
    let parts: Vec<&str> = cell.split(|c: char| !c.is_ascii_digit()).collect();
    let is_clock = cell.chars().all(|c| c.is_ascii_digit() || ":.".contains(c));
    let is_sortable = parts[0].len() == 4 || (is_clock && cell.contains(':'));
    is_sortable.then(|| parts.iter().filter_map(|part| part.parse().ok()).collect())
}
