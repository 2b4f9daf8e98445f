//! The checks for users' own tests.

use graphquant::ndarray::ArrayView2;
use graphquant::verify::{self, Report};
use pyo3::prelude::*;

use crate::arrays::Float;
use crate::planned::Kind;
use crate::{allocator, job, quantizer};

/// The seed, the trials and the tolerance.
#[derive(FromPyObject)]
pub struct Settings(u64, Option<usize>, Option<f64>);

/// The report in words, and each check's name, line, measurement, limit and whether it passed.
pub type Findings = (String, Vec<(&'static str, String, f64, f64, bool)>);

impl Settings {
    fn build(&self) -> verify::Settings {
        let &Self(seed, trials, tolerance) = self;
        let settings = verify::Settings::new().seed(seed);
        let settings = trials.map_or(settings, |trials| settings.trials(trials));
        tolerance.map_or(settings, |factor| settings.tolerance(factor))
    }
}

fn findings(report: Report) -> Findings {
    let checks = report.checks().iter();
    let checks =
        checks.map(|own| (own.name, own.to_string(), own.measured, own.limit, own.passed()));
    (report.to_string(), checks.collect())
}

#[pyfunction]
pub fn verify_quantizer(
    py: Python<'_>,
    quantizer: quantizer::Choice,
    is_f32: bool,
    settings: Settings,
) -> PyResult<Findings> {
    job::run(py, None, || {
        Ok(findings(match is_f32 {
            true => verify::quantizer::<f32>(&quantizer.build()?, settings.build()),
            false => verify::quantizer::<f64>(&quantizer.build()?, settings.build()),
        }))
    })
}

#[pyfunction]
pub fn verify_allocator(
    py: Python<'_>,
    allocator: allocator::Choice,
    settings: Settings,
) -> PyResult<Findings> {
    job::run(py, None, || {
        Ok(findings(verify::allocator::<f64>(&allocator.build()?, settings.build())))
    })
}

pub fn planned<T: Float>(
    kind: &Kind<T>,
    [signals, wanted]: [Option<ArrayView2<'_, T>>; 2],
    settings: &Settings,
) -> Findings {
    let settings = settings.build();
    findings(match (kind, signals) {
        (Kind::Plan(plan), None) => verify::plan(plan, settings),
        (Kind::Plan(plan), Some(signals)) => verify::plan_on(plan, &signals, settings),
        (Kind::Stream(stream), None) => verify::stream(stream, settings),
        (Kind::Stream(stream), Some(signals)) => {
            verify::stream_on(stream, &signals, wanted.as_deref(), settings)
        }
    })
}
