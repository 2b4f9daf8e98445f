//! The search for a quantizer's faults.
//!
//! A fault may hide in one round, at one width or near one level, and there are too many such places to
//! test each with care. So cheap screens rank them, and only the worst are tested, on fresh samples.
//! Those few tests alone can fail, and they share the false-alarm rate.

mod calls;
mod correlation;
mod inputs;
mod moments;
mod subject;

use self::subject::Subject;
use super::{Report, Settings};
use crate::graph::random::Draws;
use crate::{Quantizer, Real};

/// The samples of each test that can fail, by default.
const TRIALS: usize = 40_000;

/// Checks a quantizer against its own [`noise`](Quantizer::noise), in every round that a plan can have
/// and at each of its widths.
///
/// It searches for the rounds, widths, inputs and lags where variance, bias and correlation look worst,
/// and tests those on fresh samples with Bernstein's inequality. So the false-alarm rate holds whatever
/// the error's distribution. A quantizer whose variance is
/// [`Approximate`](crate::quantizer::Accuracy::Approximate) promises none of the three. Its variance on
/// inputs spread evenly over the range is held to your [tolerance](Settings::tolerance) instead.
///
/// Where the stated noise is wrong, the report says where, and gives the values to state.
/// The [module](crate::verify#what-the-checks-cannot-see) says what it cannot see.
pub fn quantizer<T: Real>(quantizer: &dyn Quantizer<T>, settings: Settings) -> Report {
    let mut report = Report::new(settings);
    report.guard(|report| {
        let subject = Subject::new(quantizer, settings.seed);
        let Some(subject) = &report.require("stated noise", subject) else { return };
        let shared = settings.shared_among(moments::TESTS + correlation::TESTS);
        let mut draws = Draws::new(settings.seed);
        let first_answers = calls::answers(subject);
        calls::check_slices(subject, report, &mut draws);
        moments::check(subject, report, &mut draws, shared);
        correlation::check(subject, report, shared);
        calls::check_same_answers(subject, report, &first_answers);
    });
    report
}

/// The most that a mean of `count` terms strays, but for a false alarm. Given those before it, each
/// term has no mean, has at most this `variance`, and is at most `largest`.
fn bernstein(settings: Settings, count: f64, variance: f64, largest: f64) -> f64 {
    let exponent = settings.tail_exponent() / count;
    (2.0 * variance * exponent).sqrt() + 2.0 / 3.0 * largest * exponent
}
