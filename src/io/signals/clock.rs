//! A row's time, from one column or from several.

use std::cmp::Reverse;
use std::collections::HashSet;

use jiff::civil::Date;

use super::time_columns::Rows;
use crate::io::ids::is_whole;
use crate::io::table::Row;
use crate::io::times::{self, DAY, Form, HOUR, MINUTE, SECOND};
use crate::io::{Problem, Result, Setting, names, numbers};

/// What the columns of a time's fields are called, from the year down.
const FIELDS: [&[&str]; 6] =
    [&["year"], &["month"], &["day"], &["hour", "hh"], &["minute"], &["second", "seconds"]];

/// The columns that add up to a time.
#[derive(Default)]
pub(super) struct Clock {
    /// Year, month and day, if they have a column each.
    calendar: Option<[usize; 3]>,
    /// The longest unit first.
    parts: Vec<(usize, Form)>,
}

impl Clock {
    /// Makes a clock of some of `columns`, which must include all that the time depends on.
    pub(super) fn find(rows: &Rows<'_>, columns: &[usize]) -> Result<Self> {
        let (file, body) = (rows.table.file, rows.body);
        let mut forms = Vec::new();
        let mut unreadable = None;
        for &column in columns {
            match Form::of(body.cells(column)) {
                Ok(form) => forms.push((column, form)),
                Err(cause) => {
                    unreadable.get_or_insert(file.error(body.rows[cause.row].line, cause.message));
                }
            }
        }
        let clock = Self::of_stamps(rows, &forms).unwrap_or_else(|| Self::of_parts(rows, &forms));
        let used = clock.columns();
        let varies = |&at: &usize| body.cells(at).any(|cell| cell != body.rows[0].cell(at));
        let is_partial = !clock.has_date() || clock.resolution() == DAY;
        // Without such a column, different days or hours would be taken for one.
        let is_lacking = is_partial && columns.iter().filter(|at| !used.contains(at)).any(varies);
        if used.is_empty() || is_lacking {
            return Err(unreadable.unwrap_or_else(|| no_clock(rows, columns)));
        }
        match body.inside_rows().iter().find(|&&row| clock.read(row).is_none()) {
            Some(row) => Err(file.error(row.line, "there is no such date or hour; correct it")),
            None => Ok(clock),
        }
    }

    /// Of the columns that hold a date with its time, the one that tells most of a node's rows apart.
    /// The others say when a query began, or when a sensor was installed.
    fn of_stamps(rows: &Rows<'_>, forms: &[(usize, Form)]) -> Option<Self> {
        let is_whole = |form| {
            matches!(form, Form::Zoned(_) | Form::Unix(_) | Form::Local(_) | Form::Digits(1..))
        };
        let mut stamps: Vec<_> = forms.iter().copied().filter(|own| is_whole(own.1)).collect();
        if stamps.len() > 1 {
            stamps.sort_by_cached_key(|&(column, form)| {
                let distinct =
                    rows.body.cells(column).zip(&rows.body.nodes).collect::<HashSet<_>>();
                let is_local = matches!(form, Form::Local(_) | Form::Digits(_));
                (Reverse(distinct.len()), is_local && !is_utc(rows, column))
            });
        }
        Some(Self { calendar: None, parts: vec![*stamps.first()?] })
    }

    fn of_parts(rows: &Rows<'_>, forms: &[(usize, Form)]) -> Self {
        // Nodes in different zones agree only in UTC.
        let in_utc: Vec<_> = forms.iter().copied().filter(|own| is_utc(rows, own.0)).collect();
        let forms = if in_utc.len() > 1 { &in_utc } else { forms };
        let having = |test: fn(Form) -> bool| forms.iter().copied().find(|own| test(own.1));
        let counts = forms.iter().filter(|own| matches!(own.1, Form::Count(_))).map(|own| own.0);
        let counts: Vec<usize> = counts.collect();
        let [year, month, day, hour, minute, second] = fields(rows, &counts);

        let mut clock = Self::default();
        clock.parts.extend(having(|form| form.resolution() == DAY));
        if let (Some(year), Some(month), Some(day), []) = (year, month, day, &clock.parts[..]) {
            clock.calendar = Some([year, month, day]);
        }
        let rest = counts.iter().filter(|&&column| ![year, month, day].contains(&Some(column)));
        let rest: Vec<usize> = rest.copied().collect();
        let packed = match rest[..] {
            [only] if clock.has_date() => {
                packed(rows, only, hour == Some(only)).map(|own| (only, own))
            }
            _ => None,
        };
        if let Some((column, form)) = having(|form| form == Form::TimeOfDay).or(packed) {
            clock.parts.push((column, form));
            let lacks_seconds = rows.body.cells(column).all(|cell| cell.matches(':').count() == 1);
            let is_field = |&at: &usize| {
                rows.body.cells(at).all(|cell| numbers::parse(cell).is_some_and(|own| own < 60.0))
            };
            let second = second.filter(|at| lacks_seconds && is_field(at));
            clock.parts.extend(second.map(|at| (at, Form::Count(SECOND))));
        } else {
            let units = [(hour, HOUR), (minute, MINUTE), (second, SECOND)].into_iter();
            clock.parts.extend(units.filter_map(|(at, unit)| Some((at?, Form::Count(unit)))));
        }
        if let ([], [only], 1) = (&clock.columns()[..], &rest[..], forms.len()) {
            clock.parts.push((*only, Form::Count(SECOND)));
        }
        clock
    }

    pub(super) fn columns(&self) -> Vec<usize> {
        self.calendar.into_iter().flatten().chain(self.parts.iter().map(|part| part.0)).collect()
    }

    /// Whether the times are plain numbers, which are taken as seconds.
    pub(super) fn lacks_unit(&self) -> bool {
        self.calendar.is_none() && matches!(self.parts[..], [(_, Form::Count(SECOND))])
    }

    pub(super) fn has_date(&self) -> bool {
        let is_dated = |form| !matches!(form, Form::TimeOfDay | Form::Packed(_) | Form::Count(_));
        self.calendar.is_some() || self.parts.iter().any(|part| is_dated(part.1))
    }

    /// The shortest time that the columns can hold.
    pub(super) fn resolution(&self) -> i128 {
        match self.parts.last() {
            None => DAY,
            Some(&(_, Form::Count(unit))) if unit > SECOND => unit,
            Some((_, form)) => form.resolution(),
        }
    }

    pub(super) fn read(&self, row: Row<'_>) -> Option<i128> {
        let mut nanos = 0;
        if let Some([year, month, day]) = self.calendar.map(|all| all.map(|at| row.cell(at))) {
            let date = Date::new(year.parse().ok()?, month.parse().ok()?, day.parse().ok()?);
            nanos += times::midnight(date.ok()?);
        }
        for &(column, form) in &self.parts {
            let part = form.read(row.cell(column))?;
            let is_in_day = matches!(form, Form::Count(_)) && self.has_date();
            nanos += Some(part).filter(|part| !is_in_day || (0..=DAY).contains(part))?;
        }
        Some(nanos)
    }

    /// Each of the columns, and its cell for this time.
    pub(super) fn write(&self, nanos: i128) -> Vec<(usize, String)> {
        let mut cells = Vec::new();
        let mut rest = nanos;
        if let Some(columns) = self.calendar {
            let date = times::civil(nanos).date();
            let fields = [date.year(), date.month().into(), date.day().into()];
            cells.extend(columns.into_iter().zip(fields.map(|field| field.to_string())));
            rest = nanos.rem_euclid(DAY);
        }
        for (index, &(column, form)) in self.parts.iter().enumerate() {
            let unit = match form {
                _ if index + 1 == self.parts.len() => 1,
                Form::Count(unit) => unit,
                Form::TimeOfDay => MINUTE,
                _ => form.resolution(),
            };
            let below = rest.rem_euclid(unit);
            cells.push((column, form.write(rest - below)));
            rest = below;
        }
        cells
    }
}

fn is_utc(rows: &Rows<'_>, column: usize) -> bool {
    names::has_word(rows.frame.header().name(column), &["utc", "gmt"])
}

/// Which of these columns of numbers holds each of [`FIELDS`]: by its name, or by its place in a
/// caller's list that starts with a year.
fn fields(rows: &Rows<'_>, counts: &[usize]) -> [Option<usize>; 6] {
    let is_called =
        |column: usize, names| names::is_one_of(rows.frame.header().name(column), names);
    let by_name = FIELDS.map(|names| counts.iter().copied().find(|&at| is_called(at, names)));
    let by_place: [_; 6] = std::array::from_fn(|field| counts.get(field).copied());
    let is_year = |cell: &str| cell.len() == 4 && is_whole(cell);
    let is_listed = !rows.table.file.settings.time_columns.is_empty()
        && counts.len() >= 3
        && rows.body.cells(counts[0]).all(is_year)
        && by_name.iter().zip(by_place).all(|(named, placed)| named.is_none() || *named == placed);
    if is_listed { by_place } else { by_name }
}

/// The form of a column of times without colons, such as `0830`. Only an hour may lack its leading zero.
fn packed(rows: &Rows<'_>, column: usize, is_hour: bool) -> Option<Form> {
    let mut cells = rows.body.cells(column);
    let longest = cells.clone().map(str::len).max()?;
    let form = match longest {
        3 | 4 => Form::Packed(MINUTE),
        6 => Form::Packed(SECOND),
        _ => return None,
    };
    let is_padded = |cell: &str| is_hour || (cell.len() == longest && longest > 3);
    cells.all(|cell| is_padded(cell) && form.read(cell).is_some()).then_some(form)
}

fn no_clock(rows: &Rows<'_>, columns: &[usize]) -> Problem {
    let header = rows.frame.header();
    let finding = match columns {
        [] => "no column holds times, and times along a header cannot be resampled".to_owned(),
        _ => format!("no one time can be made of {}", header.list(columns)),
    };
    let message = format!(
        "{finding}; name a column of times, one of dates and one of times of day, \
         or those of the year, month, day, hour and so on"
    );
    rows.table.file.error(header.0.map(|row| row.line), message).settled_by(Setting::TimeColumns)
}
