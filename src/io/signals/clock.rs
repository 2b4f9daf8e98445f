//! A row's time, from one column or from several.

use jiff::civil::Date;

use crate::io::header::Header;
use crate::io::table::Row;
use crate::io::times::{self, DAY, Form, HOUR, MINUTE, SECOND};
use crate::io::{Problem, Result, Setting, TextFile, names};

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
    pub(super) fn find(
        file: &TextFile,
        header: Header<'_>,
        rows: &[Row<'_>],
        columns: &[usize],
    ) -> Result<Self> {
        let mut forms = Vec::new();
        let mut unreadable = None;
        for &column in columns {
            match Form::of(rows.iter().map(|row| row.cell(column))) {
                Ok(form) => forms.push((column, form)),
                Err(cause) => {
                    unreadable.get_or_insert(file.error(rows[cause.row].line, cause.message));
                }
            }
        }
        let clock = Self::of_forms(header, &forms);
        let varies =
            |&column: &usize| rows.iter().any(|row| row.cell(column) != rows[0].cell(column));
        let is_partial = !clock.has_date() || clock.resolution() == DAY;
        let unused = columns.iter().filter(|column| !clock.columns().contains(column));
        // Without such a column, different days or hours would be taken for one.
        let is_lacking = is_partial && unused.copied().any(|column| varies(&column));
        if clock.columns().is_empty() || is_lacking {
            return Err(unreadable.unwrap_or_else(|| no_clock(file, header, columns)));
        }
        match rows.iter().find(|&&row| clock.read(row).is_none()) {
            Some(row) => Err(file.error(row.line, "there is no such date; correct it")),
            None => Ok(clock),
        }
    }

    fn of_forms(header: Header<'_>, forms: &[(usize, Form)]) -> Self {
        let having = |test: fn(Form) -> bool| forms.iter().copied().find(|own| test(own.1));
        let called = |names: &[&str]| {
            let counts = forms.iter().filter(|own| matches!(own.1, Form::Count(_)));
            counts.map(|own| own.0).find(|&column| names::is_one_of(header.name(column), names))
        };
        let whole = having(|form| matches!(form, Form::Zoned(_) | Form::Unix(_)))
            .or(having(|form| matches!(form, Form::Local(_) | Form::Digits(1..))));
        let time_of_day = having(|form| form == Form::TimeOfDay);
        if let Some(whole) = whole {
            return Self { calendar: None, parts: vec![whole] };
        }

        let mut clock = Self::default();
        clock.parts.extend(having(|form| form.resolution() == DAY));
        if clock.parts.is_empty()
            && let [Some(year), Some(month), Some(day)] =
                ["year", "month", "day"].map(|name| called(&[name]))
        {
            clock.calendar = Some([year, month, day]);
        }
        if let Some(time_of_day) = time_of_day {
            clock.parts.push(time_of_day);
        } else {
            let units: [(&[&str], _); 3] =
                [(&["hour", "hh"], HOUR), (&["minute"], MINUTE), (&["second", "seconds"], SECOND)];
            let counts = units.iter().filter_map(|&(names, unit)| Some((called(names)?, unit)));
            clock.parts.extend(counts.map(|(column, unit)| (column, Form::Count(unit))));
        }
        let is_unitless = |column: usize| called(&["year", "month", "day"]) != Some(column);
        if let ([], &[only]) = (&clock.columns()[..], forms)
            && is_unitless(only.0)
        {
            clock.parts.push(only);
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
        let is_dated = |form| !matches!(form, Form::TimeOfDay | Form::Count(_));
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
            nanos += form.read(row.cell(column))?;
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
                _ => form.resolution(),
            };
            let below = rest.rem_euclid(unit);
            cells.push((column, form.write(rest - below)));
            rest = below;
        }
        cells
    }
}

fn no_clock(file: &TextFile, header: Header<'_>, columns: &[usize]) -> Problem {
    let finding = match columns {
        [] => "no column holds times, and times along a header cannot be resampled".to_owned(),
        _ => format!("no one time can be made of {}", header.list(columns)),
    };
    let message = format!("{finding}; name the columns of times");
    file.error(header.0.map(|row| row.line), message).settled_by(Setting::TimeColumns)
}
