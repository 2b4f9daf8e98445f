//! Faults planted in every kind of part. Each has to fail `verify`, with a report that points to it.

mod allocators;
mod others;
mod quantizers;

use graphquant::verify::Report;

/// Asserts that for each fault the named check fails, and that its detail has the hint.
#[track_caller]
fn assert_all_caught<'a>(reports: impl IntoIterator<Item = (&'a str, Report, &'a str, &'a str)>) {
    let mut missed = Vec::new();
    for (fault, report, check, hint) in reports {
        if !report.failures().any(|failure| failure.name == check && failure.detail.contains(hint))
        {
            missed.push(format!("{fault}: no failure of {check:?} with {hint:?}\n{report}"));
        }
    }
    assert!(missed.is_empty(), "{}", missed.join("\n\n"));
}
