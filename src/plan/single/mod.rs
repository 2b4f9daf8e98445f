//! Planning for nodes that compute in `f32`, as a layer above the planner for `f64`.
//!
//! So the planner is compiled once. It gets the request in `f64`, with the user's parts in wrappers and
//! the [`Precision`](super::precision::Precision) of `f32`. Every number that it gives the nodes is then
//! a value of `f32`, and its ranges and bounds allow for that float's round-off.

mod narrowing;
mod parts;

use std::sync::Arc;

use ndarray::{Array2, ArrayRef2};

use self::narrowing::Narrowing;
use self::parts::{WideCode, WideFilter, WideModel, WideOperator, Widened};
use super::signals::Signals;
use super::{Budget, Plan, Planner, advice, stream};
use crate::{Result, Stream};

pub(super) fn plan(planner: &Planner<'_, f32>, budget: &Budget) -> Result<Plan<f32>> {
    let plan = with_widened(planner, |wide| advice::plan(wide, budget))?;
    Ok(Narrowing::new(planner).plan(plan).tuned())
}

pub(super) fn stream(planner: &Planner<'_, f32>, budget: &Budget) -> Result<Stream<f32>> {
    let stream = with_widened(planner, |wide| stream::answer(wide, budget))?;
    Ok(Narrowing::new(planner).stream(stream))
}

fn with_widened<R>(planner: &Planner<'_, f32>, work: impl FnOnce(&Planner<'_>) -> R) -> R {
    work(&Copies::new(planner).planner(planner))
}

/// What a planner borrows, in `f64`.
struct Copies {
    operator: WideOperator,
    samples: Option<Array2<f64>>,
    held_out: Option<Array2<f64>>,
    wanted: Option<Array2<f64>>,
}

impl Copies {
    fn new(planner: &Planner<'_, f32>) -> Self {
        let widen = |signals: &ArrayRef2<f32>| signals.mapv(f64::from);
        Self {
            operator: WideOperator::new(planner.operator),
            samples: planner.signals.samples().map(widen),
            held_out: planner.held_out.map(widen),
            wanted: planner.stream.wanted.map(widen),
        }
    }

    fn planner<'a>(&'a self, given: &'a Planner<'a, f32>) -> Planner<'a> {
        let signals = match (&self.samples, given.signals) {
            (Some(samples), _) => Signals::Samples(samples),
            (None, Signals::Typical) => Signals::Typical,
            (None, _) => Signals::Worst,
        };
        let mut planner =
            Planner {
                operator: &self.operator,
                filters: Vec::new(),
                signals,
                held_out: self.held_out.as_deref(),
                stream: given.stream.with_wanted(self.wanted.as_deref()),
                quantizer: Arc::new(Widened(given.quantizer.clone())),
                allocator: Arc::new(Widened(&*given.allocator)),
                scheme: given.scheme.as_deref().map(|scheme| Arc::new(Widened(scheme)) as _),
                code: given.code.clone().map(|code| {
                    Arc::new(WideCode { code, quantizer: given.quantizer.clone() }) as _
                }),
                error_model: given.error_model.as_deref().map(|model| {
                    Arc::new(WideModel { model, narrowing: Narrowing::new(given) }) as _
                }),
                precision: given.precision,
                shape: given.shape,
                bounds: given.bounds.clone(),
                order: given.order,
                fits_polynomial: given.fits_polynomial,
                link: given.link,
                readings_per_frame: given.readings_per_frame,
                ranges: given.ranges,
                may_widen_ranges: given.may_widen_ranges,
                cost: given.cost.clone(),
                node_weights: given.node_weights.clone(),
                filter_weights: given.filter_weights.clone(),
                bit_limits: given.bit_limits.clone(),
                effort: given.effort,
                seed: given.seed,
                watcher: given.watcher.clone(),
            };
        for filter in &given.filters {
            let filter = WideFilter { filter: &**filter, operator: given.operator };
            planner.filters.push(Arc::new(filter));
        }
        planner
    }
}
