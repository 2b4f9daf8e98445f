//! Checks to run in your own tests, on your implementations and your plans.
//!
//! Each holds its subject to what that declares, and returns a [`Report`].
//!
//! | Call | Checks |
//! |---|---|
//! | [`quantizer`] | codes fit, no state, the error's bound, variance, bias and correlation, wherever they look worst |
//! | [`allocator`] | shape, limits, budget, no state, its refusals, distance from the optimum |
//! | [`error_model`] | its estimates against Monte-Carlo, over graphs, schemes and rates |
//! | [`code`] | every frame decodes to its codes, no state, no panic on other bytes |
//! | [`operator`] | a finite, symmetric pattern; the spectrum within the interval |
//! | [`scheme`] | its tables compute the filter, and its plans pass [`plan`] |
//! | [`plan`] | no overload, errors within their bounds, the closed form against Monte-Carlo |
//! | [`plan_on`] | the same on your signals, and the error and bits that it expects of them |
//! | [`stream`], [`stream_on`] | the same for a stream, and that its nodes give the same bits |
//!
//! A figure that is only approximate needs a [tolerance](Settings::tolerance). Without one the
//! report says "not checked". [`Report::assert_passed`] prints that, and [`Report::assert_all_checked`]
//! fails on it.
//!
//! ```
//! use graphquant::quantizer::{Dithered, Uniform};
//! use graphquant::verify::{self, Settings};
//!
//! verify::quantizer::<f64>(&Dithered, Settings::new()).assert_passed();
//! verify::quantizer::<f64>(&Uniform, Settings::new().tolerance(1.2)).assert_passed();
//! ```
//!
//! # What the checks cannot see
//!
//! A fault may hide in one round, at one width or near one level. So [`quantizer`] screens two million
//! random calls, and tests only the worst suspects, on fresh samples. A sound quantizer fails once in a
//! million runs. A run takes about a second, and [`Settings::trials`] buys a finer one.
//!
//! | Check | Looks at | Cannot see |
//! |---|---|---|
//! | A quantizer's variance and bias | All 100 rounds and all widths; inputs near every kind of level; five ranges from 3e-6 to 7e5; small and large indices | A variance under 6% off, or a bias under 3% of the deviation. If one round and one width alone have it, about five times that, as a mean over all inputs; a stated upper bound is then broken only once that mean exceeds it. A fault at one node or one input. |
//! | Its correlation | Every lag up to 65,536 in node and in signal, every pair of rounds, mixed lags, and powers of two and ten beyond | A correlation under 6%, or one that needs a certain input or width |
//! | Its largest error, codes and `round_trip` | Every call of the screen, or for `round_trip` every round | A rare input that no call hits |
//! | An allocator | 400 problems of up to 5,000 messages, each posed twice | Curves that are not convex. A wrong refusal that a cap on a node would explain. |
//! | A lossless code | Every width; frames of 1 to 300 codes, like its samples and unlike them | A fault for one rare frame |
//! | A plan or a stream | Random and extreme readings | Faults of its parts that its own rounds, widths and readings do not meet |
//!
//! `tests/core/planted` has over sixty planted faults, each of which fails with a report that points to it.

mod allocator;
mod code;
mod error_model;
mod operator;
mod plan;
mod quantizer;
mod report;
mod scheme;
mod stream;

pub use self::allocator::allocator;
pub use self::code::code;
pub use self::error_model::error_model;
pub use self::operator::operator;
pub use self::plan::{plan, plan_on};
pub use self::quantizer::quantizer;
pub use self::report::{Check, Report};
pub use self::scheme::scheme;
pub use self::stream::{stream, stream_on};

/// How hard to look.
#[derive(Debug, Clone, Copy, PartialEq)]
#[must_use]
pub struct Settings {
    seed: u64,
    false_alarm_rate: f64,
    trials: Option<usize>,
    tolerance: Option<f64>,
}

impl Default for Settings {
    fn default() -> Self {
        Self { seed: 0, false_alarm_rate: 1e-6, trials: None, tolerance: None }
    }
}

impl Settings {
    /// Seed 0, one false alarm in a million calls, and trials enough for a few seconds at most.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the seed of everything random.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Sets the chance, between 0 and 1, that a call fails although its subject is correct.
    pub fn false_alarm_rate(self, false_alarm_rate: f64) -> Self {
        Self { false_alarm_rate, ..self }
    }

    /// Sets the samples a statistical check takes, or the problems that an allocator is posed.
    /// At least 100 are used. Four times as many find a fault half as large.
    pub fn trials(self, trials: usize) -> Self {
        Self { trials: Some(trials), ..self }
    }

    /// Sets the factor, at least 1, by which an approximate figure may miss its measurement either
    /// way. Sampling error is allowed for on top. Exact figures are never given this room.
    pub fn tolerance(self, factor: f64) -> Self {
        Self { tolerance: Some(factor), ..self }
    }

    fn trials_or(self, default: usize) -> usize {
        self.trials.unwrap_or(default).max(100)
    }

    /// The settings of one among `count` checks that share the false-alarm rate.
    fn shared_among(self, count: usize) -> Self {
        self.false_alarm_rate(self.false_alarm_rate / count as f64)
    }

    /// `L`, for which a two-sided tail bound of `2·exp(−L)` is the false-alarm rate.
    fn tail_exponent(self) -> f64 {
        (2.0 / self.false_alarm_rate).ln()
    }

    /// How far a normal estimate with this standard error may stray.
    fn sampling_error(self, standard_error: f64) -> f64 {
        (2.0 * self.tail_exponent()).sqrt() * standard_error
    }
}

/// The factor, at least 1, between two figures once `slack` has brought them closer.
fn factor_between(first: f64, second: f64, slack: f64) -> f64 {
    let (less, more) = if first < second { (first, second) } else { (second, first) };
    if more - less <= slack { 1.0 } else { more / (less + slack) }
}
