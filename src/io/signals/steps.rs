//! Even steps of time, and which length of step a log needs.

use std::collections::HashSet;

use super::clock::Clock;
use crate::io::table::Row;
use crate::io::times::{self, DAY, HOUR, MINUTE, SECOND};
use crate::io::{Problem, ProblemKind, Result, Setting, TextFile};

/// Steps without a row take memory and no room in the file, so there may be only this many steps for
/// each row, unless there are fewer than `FEW_STEPS`.
const MOST_STEPS_PER_ROW: i128 = 20;
const FEW_STEPS: i128 = 10_000;
/// The numbers of units at which people set their loggers.
const USUAL: [i128; 11] = [1, 2, 3, 5, 6, 10, 12, 15, 20, 30, 100];
const UNITS: [(i128, &str); 7] = [
    (DAY, "d"),
    (HOUR, "h"),
    (MINUTE, "min"),
    (SECOND, "s"),
    (1_000_000, "ms"),
    (1000, "us"),
    (1, "ns"),
];

/// Every multiple of a length from a log's first time to its last.
pub(super) struct Steps {
    clock: Clock,
    length: i128,
    first: i128,
    pub(super) count: usize,
}

impl Steps {
    /// `rows` have times that `clock` can read.
    pub(super) fn over(
        file: &TextFile,
        rows: &[Row<'_>],
        clock: Clock,
        length: i128,
        warnings: &mut Vec<Problem>,
    ) -> Result<Self> {
        let resolution = clock.resolution();
        if length == 0 || length % resolution != 0 {
            let message = format!(
                "the times are multiples of {0}, and a step of {1} is not; name any finer column \
                 among the times, or resample",
                spell(resolution),
                spell(length)
            );
            let next = (length / resolution + 1) * resolution;
            return Err(file.error(None, message).suggesting(Setting::Resampling, spell(next)));
        }
        let timed = rows.iter().filter_map(|&row| Some((clock.read(row)?, row.line)));
        let timed: Vec<(i128, usize)> = timed.collect();
        let (earliest, earliest_line) = timed.iter().copied().min().unwrap_or_default();
        let (latest, latest_line) = timed.iter().copied().max().unwrap_or_default();
        let first = earliest.div_euclid(length);
        let count = latest.div_euclid(length) - first + 1;
        if count > FEW_STEPS.max(MOST_STEPS_PER_ROW * rows.len() as i128) {
            let message = format!(
                "from the time on line {earliest_line} to that on line {latest_line} there are \
                 {count} steps of {}, for only {} rows; check those times, or take longer steps",
                spell(length),
                rows.len()
            );
            let problem = file.error(None, message).of_kind(ProblemKind::TooLarge);
            return Err(problem.settled_by(Setting::Resampling));
        }

        if clock.lacks_unit() {
            let message = "the times are plain numbers, so they are taken as seconds";
            warnings.push(file.warning(earliest_line, message));
        } else if !clock.has_date()
            && let Some(pair) = timed.windows(2).find(|pair| pair[0].0 - pair[1].0 > DAY / 2)
        {
            let message = "the time falls back here, and without dates all days are taken as one";
            warnings.push(file.warning(pair[1].1, message));
        }
        Ok(Self { clock, length, first, count: count as usize })
    }

    /// `None` if the row has no time among the steps.
    pub(super) fn of(&self, row: Row<'_>) -> Option<usize> {
        let step = self.clock.read(row)?.div_euclid(self.length) - self.first;
        usize::try_from(step).ok().filter(|&step| step < self.count)
    }

    /// The clock's columns, and their cells for the start of a step.
    pub(super) fn cells(&self, step: usize) -> Vec<(usize, String)> {
        self.clock.write((self.first + step as i128) * self.length)
    }

    pub(super) fn length(&self) -> String {
        spell(self.length)
    }
}

/// When each node has readings.
pub(super) struct Timetable {
    /// Nodes and times, in order and without repeats.
    entries: Vec<(usize, i128)>,
    resolution: i128,
}

impl Timetable {
    pub(super) fn new(clock: &Clock, mut entries: Vec<(usize, i128)>) -> Self {
        entries.sort_unstable();
        entries.dedup();
        Self { entries, resolution: clock.resolution() }
    }

    /// A step that closes at least half of the gaps that steps of `present` leave. There is one if the
    /// nodes' clocks differ, and none if they agree and rows are missing.
    pub(super) fn shared_step(&self, present: Option<i128>) -> Option<String> {
        let gaps = self.gaps(present.unwrap_or(1));
        let [short, long] = self.periods()?;
        // Nodes that report in bursts have short periods as well. But rows that are missing make long
        // ones too, so those count only if far shorter times separate the rows.
        let long = Some(long).filter(|&long| long >= 4 * self.closest());
        let mut steps = [Some(short), long].into_iter().flatten().map(|own| self.rounded(own));
        steps.find(|&step| gaps > 0 && 2 * self.gaps(step) <= gaps).map(spell)
    }

    /// A step that joins rows of the same time, and if possible no others.
    pub(super) fn own_step(&self) -> String {
        let common = self.entries.iter().fold(DAY, |common, entry| gcd(common, entry.1.abs()));
        let period = self.periods().map(|[short, _]| short);
        // Months are up to 31 times their common step.
        spell(period.filter(|&period| period > 31 * common).map_or(common, |own| self.rounded(own)))
    }

    /// The lower and upper quartile of the times from a node's reading to its next.
    fn periods(&self) -> Option<[i128; 2]> {
        let pairs = self.entries.windows(2).filter(|pair| pair[0].0 == pair[1].0);
        let mut periods: Vec<i128> = pairs.map(|pair| pair[1].1 - pair[0].1).collect();
        periods.sort_unstable();
        let lower = *periods.get(periods.len() / 4)?;
        Some([lower, periods[3 * periods.len() / 4]])
    }

    /// The least time between two rows.
    fn closest(&self) -> i128 {
        let mut times: Vec<i128> = self.entries.iter().map(|entry| entry.1).collect();
        times.sort_unstable();
        times.dedup();
        times.windows(2).map(|pair| pair[1] - pair[0]).min().unwrap_or(0)
    }

    /// How many readings the steps with any reading lack.
    fn gaps(&self, step: i128) -> usize {
        let mut places: Vec<_> =
            self.entries.iter().map(|&(node, time)| (node, time.div_euclid(step))).collect();
        places.dedup();
        let nodes = places.chunk_by(|a, b| a.0 == b.0).count();
        let steps = places.iter().map(|place| place.1).collect::<HashSet<_>>().len();
        nodes.saturating_mul(steps) - places.len()
    }

    /// The usual step that a period is near, or else the period in whole units.
    fn rounded(&self, period: i128) -> i128 {
        let usual = UNITS.iter().flat_map(|(unit, _)| USUAL.map(|count| count * unit));
        let usual = usual.filter(|step| step % self.resolution == 0);
        let nearest = usual.min_by_key(|step| (step - period).abs());
        // A fifth covers the jitter of clocks, and is less than the distance between most usual steps.
        nearest.filter(|step| 5 * (step - period).abs() <= period).unwrap_or_else(|| {
            let unit = UNITS.iter().map(|unit| unit.0).find(|&unit| 4 * unit <= period);
            let unit = unit.unwrap_or(1).max(self.resolution);
            ((period + unit / 2) / unit).max(1) * unit
        })
    }
}

fn gcd(a: i128, b: i128) -> i128 {
    if b == 0 { a } else { gcd(b, a % b) }
}

/// As `90s` or `5min`.
fn spell(nanos: i128) -> String {
    let whole = UNITS.into_iter().find(|(unit, _)| nanos % unit == 0 && nanos != 0);
    let (unit, name) = whole.unwrap_or((SECOND, "s"));
    format!("{}{name}", times::decimal(nanos, unit))
}
