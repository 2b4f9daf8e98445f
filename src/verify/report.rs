use std::fmt;
use std::io::Write;
use std::panic::{AssertUnwindSafe, catch_unwind};

use super::Settings;

/// What a verification found. It displays as a list, failures first.
#[derive(Debug, Clone, PartialEq)]
#[must_use = "a report fails no test until you call `assert_passed`"]
pub struct Report {
    settings: Settings,
    checks: Vec<Check>,
}

/// One property, at the case that came closest to its limit or went farthest past it.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Check {
    /// The property, such as `"variance"` or `"predicted MSE"`, as a printed report shows it.
    pub name: &'static str,
    /// What was measured, and in which case.
    pub detail: String,
    /// The measurement.
    pub measured: f64,
    /// The most that passes. It is infinite where nothing was promised, and so nothing checked.
    pub limit: f64,
    /// It only informs: no subject could promise it, and no setting checks it.
    is_figure: bool,
}

impl Check {
    /// Whether the measurement is within the limit. NaN is not.
    #[must_use]
    pub fn passed(&self) -> bool {
        self.measured <= self.limit
    }

    /// Whether it could have been checked, for another subject or with other settings, but was not.
    fn is_open(&self) -> bool {
        self.passed() && self.limit.is_infinite() && !self.is_figure
    }

    fn severity(&self) -> (bool, bool, f64) {
        let promised = self.limit.is_finite();
        let scale = if promised && self.limit > 0.0 { self.limit } else { 1.0 };
        // Nothing is worse than a measurement that is no number.
        (!self.passed(), promised, (self.measured / scale).min(f64::INFINITY))
    }
}

impl Report {
    pub(super) fn new(settings: Settings) -> Self {
        let mut report = Self { settings, checks: Vec::new() };
        let rate = settings.false_alarm_rate;
        if !(rate > 0.0 && rate < 1.0) {
            report.fail(
                "settings",
                format_args!("the false-alarm rate {rate} is not between 0 and 1"),
            );
        }
        if let Some(factor) =
            settings.tolerance.filter(|factor| !(1.0..f64::INFINITY).contains(factor))
        {
            report.fail(
                "settings",
                format_args!("the tolerance {factor} is not a factor of 1 or more"),
            );
        }
        report
    }

    /// Keeps the worst case of each property.
    pub(super) fn record(
        &mut self,
        name: &'static str,
        measured: f64,
        limit: f64,
        detail: impl fmt::Display,
    ) {
        let check = Check { name, detail: String::new(), measured, limit, is_figure: false };
        let known = self.checks.iter().position(|known| known.name == name);
        if known.is_none_or(|known| check.severity() > self.checks[known].severity()) {
            let check = Check { detail: detail.to_string(), ..check };
            match known {
                Some(known) => self.checks[known] = check,
                None => self.checks.push(check),
            }
        }
    }

    /// Adds a figure that nothing is promised of.
    pub(super) fn inform(&mut self, name: &'static str, measured: f64, detail: &str) {
        let detail = detail.to_owned();
        self.checks.push(Check { name, detail, measured, limit: f64::INFINITY, is_figure: true });
    }

    /// Runs checks that call a user's code. If that panics, the report says so and keeps what it has.
    pub(super) fn guard(&mut self, checks: impl FnOnce(&mut Self)) {
        let outcome = catch_unwind(AssertUnwindSafe(|| checks(self))).map_err(|panic| {
            let owned = panic.downcast_ref::<String>().map(String::as_str);
            let message = owned.or(panic.downcast_ref::<&str>().copied());
            format!("it panicked: {}", message.unwrap_or("without a message"))
        });
        self.require("no panic", outcome);
    }

    /// Holds an approximate figure, which is off by `factor`, to the user's tolerance.
    pub(super) fn record_factor(
        &mut self,
        name: &'static str,
        factor: f64,
        detail: impl fmt::Display,
    ) {
        let (limit, advice) = match self.settings.tolerance {
            Some(tolerance) => (tolerance, ""),
            None => (f64::INFINITY, " (set a tolerance to check it)"),
        };
        self.record(
            name,
            factor,
            limit,
            format_args!("{detail}; their factor beyond sampling error{advice}"),
        );
    }

    /// Records a property that simply holds or not, and returns the value if it does.
    pub(super) fn require<V>(
        &mut self,
        name: &'static str,
        outcome: Result<V, impl fmt::Display>,
    ) -> Option<V> {
        match &outcome {
            Ok(_) => self.record(name, 0.0, 0.0, "the number of faults"),
            Err(cause) => self.fail(name, cause),
        }
        outcome.ok()
    }

    fn fail(&mut self, name: &'static str, cause: impl fmt::Display) {
        self.record(name, 1.0, 0.0, cause);
    }

    /// Whether every check passed.
    #[must_use]
    pub fn passed(&self) -> bool {
        self.checks.iter().all(Check::passed)
    }

    /// Fails the calling test, showing the report, unless every check passed.
    ///
    /// What was not checked goes to standard error, where a passing test shows it too.
    ///
    /// # Panics
    /// If a check failed.
    #[track_caller]
    pub fn assert_passed(&self) {
        assert!(self.passed(), "{self}");
        for check in self.checks.iter().filter(|check| check.is_open()) {
            // The test harness would hide what `eprintln!` prints.
            _ = writeln!(std::io::stderr(), "{}: {check}", std::panic::Location::caller());
        }
    }

    /// As [`assert_passed`](Self::assert_passed), but it also fails if something was not checked, such as
    /// an approximate figure without a [tolerance](Settings::tolerance).
    ///
    /// # Panics
    /// If a check failed or was not made.
    #[track_caller]
    pub fn assert_all_checked(&self) {
        assert!(self.passed() && !self.checks.iter().any(Check::is_open), "{self}");
    }

    /// Every check.
    #[must_use]
    pub fn checks(&self) -> &[Check] {
        &self.checks
    }

    /// The checks that failed.
    pub fn failures(&self) -> impl Iterator<Item = &Check> {
        self.checks.iter().filter(|check| !check.passed())
    }

    /// The seed that reproduces this report.
    #[must_use]
    pub fn seed(&self) -> u64 {
        self.settings.seed
    }
}

impl fmt::Display for Check {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { name, detail, measured, limit, is_figure } = self;
        if *is_figure {
            return write!(f, "figure {name}: {detail}: {measured:.4e}");
        }
        if self.is_open() {
            return write!(f, "not checked: {name}: {detail}: {measured:.4e}");
        }
        let verdict = if self.passed() { "ok" } else { "FAILED" };
        write!(f, "{verdict:6} {name}: {detail}: {measured:.4e} (limit {limit:.4e})")
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Settings { seed, false_alarm_rate, .. } = self.settings;
        let open = self.checks.iter().filter(|check| check.is_open()).count();
        let made = self.checks.iter().filter(|check| !check.is_figure).count() - open;
        write!(f, "{} of {made} checks failed", self.failures().count())?;
        if open > 0 {
            write!(f, ", and {open} more not checked")?;
        }
        write!(f, " (seed {seed}, false-alarm rate {false_alarm_rate:e})")?;
        let passes = self.checks.iter().filter(|check| check.passed());
        self.failures().chain(passes).try_for_each(|check| write!(f, "\n  {check}"))
    }
}
