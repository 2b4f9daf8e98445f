//! Dates and times as logs spell them, to nanoseconds since 1970 and back.

use jiff::civil::{Date, DateTime, Time};
use jiff::fmt::strtime;
use jiff::fmt::temporal::Pieces;
use jiff::tz::Offset;
use jiff::{SignedDuration, Timestamp};

use super::ids::is_whole;
use super::numbers;
use super::problem::quote;

pub(super) const SECOND: i128 = 1_000_000_000;
pub(super) const MINUTE: i128 = 60 * SECOND;
pub(super) const HOUR: i128 = 60 * MINUTE;
pub(super) const DAY: i128 = 24 * HOUR;

const EPOCH: DateTime = DateTime::constant(1970, 1, 1, 0, 0, 0, 0);
/// Slashes, points and spaces count as hyphens.
const DATES: [&str; 9] = [
    "%Y-%m-%d", "%d-%m-%Y", "%m-%d-%Y", "%d-%b-%Y", "%b-%d-%Y", "%d-%m-%y", "%m-%d-%y", "%y-%m-%d",
    "%d-%b-%y",
];
const TIMES_OF_DAY: [&str; 4] = ["%H:%M:%S%.f", "%H:%M", "%I:%M:%S %p", "%I:%M %p"];
/// Dates without punctuation, as weather services write them: the length, the format and its unit.
const DIGITS: [(usize, &str, i128); 4] = [
    (8, "%Y%m%d", DAY),
    (10, "%Y%m%d%H", HOUR),
    (12, "%Y%m%d%H%M", MINUTE),
    (14, "%Y%m%d%H%M%S", SECOND),
];
/// Unix time passed this many seconds in 1973. It takes a thousand times as many until the year 5138,
/// so the size of a number tells its unit.
const LEAST_UNIX: f64 = 1e8;

/// How all the cells of a column spell a time.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Form {
    /// A number of these units since 1970.
    Unix(i128),
    /// A smaller number of these units, since some start.
    Count(i128),
    /// One of [`DIGITS`].
    Digits(usize),
    TimeOfDay,
    /// The same without colons, down to this unit: `0830` or `083000`.
    Packed(i128),
    /// A date in this format, alone.
    Date(&'static str),
    /// The same with a time of day.
    Local(&'static str),
    /// The same with an offset from UTC.
    Zoned(&'static str),
}

/// Why a column has no [`Form`].
pub(super) struct Unreadable {
    pub(super) row: usize,
    /// What is wrong, and what to do.
    pub(super) message: String,
}

/// What one cell says.
struct Stamp {
    nanos: i128,
    has_time: bool,
    offset: Option<Offset>,
}

impl Form {
    /// The one form that fits all of `cells`.
    pub(super) fn of<'a>(cells: impl Iterator<Item = &'a str> + Clone) -> Result<Self, Unreadable> {
        let first = cells.clone().next().unwrap_or_default();
        let candidates: Vec<Self> = if let Some(number) = numbers::parse(first) {
            let digits = (0..DIGITS.len()).map(Self::Digits);
            digits.chain([Self::of_number(number)]).collect()
        } else if time_of_day(first).is_some() {
            vec![Self::TimeOfDay]
        } else {
            DATES.into_iter().map(Self::Local).collect()
        };

        // The form that lasts longest shows which cell is the odd one.
        let mut odd_row = 0;
        let mut fitting = Vec::new();
        for form in candidates {
            match cells.clone().position(|cell| form.read(cell).is_none()) {
                Some(row) => odd_row = odd_row.max(row),
                None => fitting.push(form),
            }
        }
        match fitting[..] {
            [] => {
                let cell = quote(cells.clone().nth(odd_row).unwrap_or_default());
                let like = if odd_row > 0 { " like those above it" } else { "" };
                let message = format!("{cell} is no time{like}; write it as 2024-01-31T08:00:00");
                Err(Unreadable { row: odd_row, message })
            }
            [one @ Self::Local(_), ref others @ ..]
                if others
                    .iter()
                    .any(|other| cells.clone().any(|cell| other.read(cell) != one.read(cell))) =>
            {
                let message = format!(
                    "dates like {} could have the day or the month first; \
                     write the whole year first, as in 2024-01-31",
                    quote(first)
                );
                Err(Unreadable { row: 0, message })
            }
            [Self::Count(_)] if could_be_serial_days(cells.clone()) => {
                let message = format!(
                    "{} could be seconds, or a spreadsheet's days; write it as 2024-01-31T08:00:00",
                    quote(first)
                );
                Err(Unreadable { row: 0, message })
            }
            [Self::Local(format), ..] => Self::of_dates(cells, format),
            [form, ..] => Ok(form),
        }
    }

    fn of_number(number: f64) -> Self {
        let units = [(1e9, 1), (1e6, 1000), (1e3, 1_000_000), (1.0, SECOND)];
        let unit = units.into_iter().find(|(per_second, _)| number >= LEAST_UNIX * per_second);
        unit.map_or(Self::Count(SECOND), |(_, nanos)| Self::Unix(nanos))
    }

    fn of_dates<'a>(
        cells: impl Iterator<Item = &'a str>,
        format: &'static str,
    ) -> Result<Self, Unreadable> {
        let mut form = Self::Date(format);
        let mut without_offset = None;
        let mut is_shifted = false;
        for (row, cell) in cells.enumerate() {
            let Some(stamp) = stamp(cell, format) else { continue };
            if let Some(offset) = stamp.offset {
                form = Self::Zoned(format);
                is_shifted |= offset != Offset::UTC;
            } else {
                without_offset.get_or_insert((row, cell));
            }
            if stamp.has_time && form == Self::Date(format) {
                form = Self::Local(format);
            }
        }
        // Beside times in UTC alone, a time without an offset has only one zone to be in.
        let Some((row, cell)) = without_offset.filter(|_| is_shifted) else { return Ok(form) };
        let message = format!("{} has no offset from UTC, unlike other times; add it", quote(cell));
        Err(Unreadable { row, message })
    }

    pub(super) fn read(self, cell: &str) -> Option<i128> {
        match self {
            Self::Unix(unit) | Self::Count(unit) => count(cell, unit),
            Self::Digits(index) => digits(cell, DIGITS[index].0),
            Self::TimeOfDay => time_of_day(cell),
            Self::Packed(unit) => {
                let number = cell.parse::<u32>().ok()?;
                let (minutes, second) =
                    if unit == SECOND { (number / 100, number % 100) } else { (number, 0) };
                time_of_day(&format!("{:02}:{:02}:{second:02}", minutes / 100, minutes % 100))
            }
            Self::Date(format) | Self::Local(format) | Self::Zoned(format) => {
                stamp(cell, format).map(|stamp| stamp.nanos)
            }
        }
    }

    /// A number stays one, and any other time is written as ISO 8601 has it.
    pub(super) fn write(self, nanos: i128) -> String {
        match self {
            Self::Unix(unit) | Self::Count(unit) => decimal(nanos, unit),
            Self::Digits(index) => civil(nanos).strftime(DIGITS[index].1).to_string(),
            Self::TimeOfDay if nanos == DAY => "24:00:00".to_owned(),
            Self::TimeOfDay => civil(nanos).time().to_string(),
            Self::Packed(SECOND) => civil(nanos).strftime("%H%M%S").to_string(),
            Self::Packed(_) => civil(nanos).strftime("%H%M").to_string(),
            Self::Date(_) => civil(nanos).date().to_string(),
            Self::Local(_) => civil(nanos).to_string(),
            Self::Zoned(_) => format!("{}Z", civil(nanos)),
        }
    }

    /// The shortest time that it can write.
    pub(super) fn resolution(self) -> i128 {
        match self {
            Self::Date(_) => DAY,
            Self::Packed(unit) => unit,
            Self::Digits(index) => DIGITS[index].2,
            _ => 1,
        }
    }
}

/// A time beyond the calendar's ends stands for the nearer one.
pub(super) fn civil(nanos: i128) -> DateTime {
    let [least, most] = [Timestamp::MIN, Timestamp::MAX].map(Timestamp::as_nanosecond);
    EPOCH.saturating_add(SignedDuration::from_nanos_i128(nanos.clamp(least, most)))
}

pub(super) fn midnight(date: Date) -> i128 {
    date.duration_since(EPOCH.date()).as_nanos()
}

/// `nanos / unit`, exactly. The unit is a power of ten, or else divides `nanos`.
pub(super) fn decimal(nanos: i128, unit: i128) -> String {
    let sign = if nanos < 0 { "-" } else { "" };
    let whole = nanos.abs() / unit;
    let places = unit.ilog10() as usize;
    let fraction = format!(".{:0places$}", nanos.abs() % unit);
    format!("{sign}{whole}{}", fraction.trim_end_matches('0').trim_end_matches('.'))
}

/// The whole part is read on its own, since an `f64` would round a Unix time in nanoseconds.
fn count(cell: &str, unit: i128) -> Option<i128> {
    let scaled = |number: f64| (number * unit as f64).round() as i128;
    let number = numbers::parse(cell).filter(|number| number.abs() < 9e18)?;
    let (whole, fraction) = cell.split_once(['.', ',']).unwrap_or((cell, "0"));
    if !is_whole(whole) || !is_whole(fraction) {
        return Some(scaled(number));
    }
    let fraction = if fraction == "0" { 0.0 } else { format!("0.{fraction}").parse().ok()? };
    Some(whole.parse::<i128>().ok()? * unit + scaled(fraction))
}

/// Only recent years count, so that a Unix time does not pass for one.
fn digits(cell: &str, length: usize) -> Option<i128> {
    if cell.len() != length || !is_whole(cell) {
        return None;
    }
    let (date, time) = cell.split_at(8);
    let date = date.parse::<Date>().ok().filter(|date| (1900..2100).contains(&date.year()))?;
    let time = if time.is_empty() { "00".parse() } else { format!("T{time}").parse() };
    Some(midnight(date) + since_midnight(time.ok()?))
}

fn stamp(cell: &str, format: &str) -> Option<Stamp> {
    let (date, time, offset) = if let Ok(pieces) = Pieces::parse(cell) {
        // Without an offset, a zone's name would need a database of zones.
        let offset = pieces.to_numeric_offset();
        let is_placed = offset.is_some() || pieces.time_zone_annotation().is_none();
        (format == DATES[0] && is_placed).then_some(())?;
        (pieces.date(), pieces.time().map(since_midnight), offset)
    } else {
        let (date, rest) = split_date(cell);
        let (time, offset) = split_offset(rest)?;
        let time = if time.is_empty() { None } else { Some(time_of_day(time)?) };
        (loose_date(date, format)?, time, offset)
    };
    let shift = offset.map_or(0, |offset| i128::from(offset.seconds()) * SECOND);
    let nanos = midnight(date) + time.unwrap_or(0) - shift;
    Some(Stamp { nanos, has_time: time.is_some(), offset })
}

/// The time of day starts with the word that has the first colon.
fn split_date(cell: &str) -> (&str, &str) {
    let Some(colon) = cell.find(':') else { return (cell, "") };
    let start = cell[..colon].rfind([' ', 'T']).unwrap_or(0);
    (cell[..start].trim_end_matches([',', ' ']), cell[start..].trim_start_matches([' ', 'T']))
}

/// A spreadsheet counts days from 1900, with the time as a fraction. These are the years 1970 to 2099.
fn could_be_serial_days<'a>(cells: impl Iterator<Item = &'a str> + Clone) -> bool {
    let mut numbers = cells.filter_map(numbers::parse);
    numbers.clone().all(|days| (25_569.0..73_051.0).contains(&days))
        && numbers.any(|days| days.fract() != 0.0)
}

fn loose_date(text: &str, format: &str) -> Option<Date> {
    // No country that writes points puts the month, or a short year, first.
    if text.contains('.') && (format.starts_with("%m") || format.starts_with("%y")) {
        return None;
    }
    // `%Y` would take `24` for a year of antiquity.
    Date::strptime(format, text.replace(", ", " ").replace(['/', '.', ' '], "-"))
        .ok()
        .filter(|date| date.year() >= 1000)
}

/// `None` if what follows a sign is no offset.
fn split_offset(text: &str) -> Option<(&str, Option<Offset>)> {
    if let Some(time) = ["Z", "UTC", "GMT"].iter().find_map(|name| text.strip_suffix(name)) {
        return Some((time.trim_end(), Some(Offset::UTC)));
    }
    let Some(sign) = text.rfind(['+', '-']) else { return Some((text, None)) };
    let (time, offset) = text.split_at(sign);
    let parsed = ["%:z", "%z"].iter().find_map(|format| strtime::parse(format, offset).ok())?;
    Some((time.trim_end(), parsed.offset()))
}

fn time_of_day(text: &str) -> Option<i128> {
    // Air-quality networks name each hour by its end.
    if matches!(text, "24:00" | "24:00:00") {
        return Some(DAY);
    }
    TIMES_OF_DAY.iter().find_map(|format| Time::strptime(format, text).ok()).map(since_midnight)
}

fn since_midnight(time: Time) -> i128 {
    time.duration_since(Time::MIN).as_nanos()
}
