//! From keyword arguments to a plan or a stream.

use std::ops::ControlFlow;

use graphquant::code::Predictive;
use graphquant::ndarray::ArrayView2;
use graphquant::node::Link;
use graphquant::plan::{Cost, Effort, Ranges};
use graphquant::scheme::{Bounded, Shaped, Unbounded};
use graphquant::{Bounds, Budget, Error, Planner, Result};
use pyo3::prelude::*;

use crate::arrays::{Float, Records, borrow, views};
use crate::errors::choose;
use crate::filters::Filter;
use crate::job::{self, Unit};
use crate::operator::Operator;
use crate::planned::{Kind, Planned};
use crate::{allocator, quantizer};

/// What is `None` keeps the library's default.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Request {
    operator: Operator,
    filters: Vec<Filter>,
    synthesize: bool,
    /// One pair for all nodes, or one for each.
    bounds: Vec<(f64, f64)>,
    bits: Option<f64>,
    budget: Option<u64>,
    target_mse: Option<f64>,
    order: Option<usize>,
    fit_polynomial: Option<bool>,
    typical: bool,
    coding: String,
    link: Option<NamedOr<(u16, u16)>>,
    frame: Option<usize>,
    scheme: Option<String>,
    quantizer: quantizer::Choice,
    allocator: allocator::Choice,
    ranges: String,
    cost: Option<NamedOr<Vec<u32>>>,
    node_weights: Option<Vec<f64>>,
    filter_weights: Option<Vec<f64>>,
    bit_limits: Option<(u8, u8)>,
    effort: String,
    seed: u64,
    /// A stream's delay and loss.
    stream: Option<(usize, f64)>,
}

#[derive(FromPyObject)]
enum NamedOr<V> {
    Named(String),
    Given(V),
}

#[pyfunction]
pub fn plan<'py>(
    py: Python<'py>,
    request: Request,
    is_f32: bool,
    records: Records<'py>,
    progress: Option<Py<PyAny>>,
) -> PyResult<Planned> {
    let plan = if is_f32 { plan_in::<f32> } else { plan_in::<f64> };
    plan(py, &request, records, progress.as_ref())
}

fn plan_in<T: Float>(
    py: Python<'_>,
    request: &Request,
    records: Records<'_>,
    progress: Option<&Py<PyAny>>,
) -> PyResult<Planned> {
    let records = borrow::<T>(records)?;
    let [samples, wanted] = views(&records);
    job::run(py, progress, || request.plan(samples, wanted).map(Planned::new))
}

impl Request {
    fn plan<T: Float>(
        &self,
        samples: Option<ArrayView2<'_, T>>,
        wanted: Option<ArrayView2<'_, T>>,
    ) -> Result<Kind<T>> {
        let operator = &*self.operator.build::<T>()?;
        let filters = self.filters.iter().map(Filter::build::<T>).collect::<Result<Vec<_>>>()?;
        let bounds = match &self.bounds[..] {
            &[(low, high)] => Bounds::interval(low, high),
            each => Bounds::per_node(each),
        };
        let planner = match samples.as_ref().zip(wanted.as_ref()) {
            Some((samples, wanted)) => Planner::learning(operator, samples, wanted, bounds),
            None if self.synthesize => Planner::synthesis(operator, filters, bounds),
            None => Planner::analysis(operator, filters, bounds),
        };
        let mut planner = self.with_method(self.with_setting(planner)?)?.on_progress(|progress| {
            job::report(progress.stage, progress.done, progress.total, Unit::Steps);
            ControlFlow::Continue(())
        });
        // As on the command line, samples train only the quantizer, unless a lossless code needs them too.
        let is_trained = self.quantizer.is_trained();
        if let Some(samples) = samples.as_ref().filter(|_| !is_trained || self.coding != "fixed") {
            planner = planner.samples(samples);
        }
        let budget = match (self.bits, self.budget, self.target_mse) {
            (Some(bits), None, None) => Budget::PerMessage(bits),
            (None, Some(total), None) => Budget::Total(total),
            (None, None, Some(target)) => Budget::TargetMse(target),
            _ => return Err(Error::custom("give exactly one of bits, budget and target_mse")),
        };
        match (self.stream, &samples) {
            (Some(_), _) if is_trained => {
                Err(Error::custom("a stream does not go with 'lloyd-max'"))
            }
            (_, None) if is_trained => {
                Err(Error::custom("the quantizer 'lloyd-max' needs samples"))
            }
            (Some((delay, loss)), _) => {
                planner.delay(delay).loss(loss).stream(budget).map(Kind::from)
            }
            (None, Some(samples)) if is_trained => {
                // Loading puts its quantizer under watch.
                Kind::load(&Kind::from(planner.plan_trained(budget, samples)?).save(None)?, None)
                    .map(|loaded| loaded.0)
            }
            (None, _) => planner.plan(budget).map(Kind::from),
        }
    }

    /// What the network and its signals are like.
    fn with_setting<'a, T: Float>(&self, mut planner: Planner<'a, T>) -> Result<Planner<'a, T>> {
        if self.typical {
            planner = planner.typical_signals();
        }
        if choose("coding", &self.coding, [("fixed", false), ("entropy", true)])? {
            planner = planner.code(Predictive);
        }
        if let Some(link) = &self.link {
            let links = [
                ("ieee802154", Link::IEEE_802_15_4),
                ("ble", Link::BLE),
                ("lora", Link::LORA),
                ("lorawan", Link::LORAWAN),
            ];
            planner = planner.link(match link {
                NamedOr::Named(name) => choose("the link", name, links)?,
                &NamedOr::Given((overhead, payload)) => Link::new(overhead, payload)?,
            });
        }
        if let Some(frame) = self.frame {
            planner = planner.readings_per_frame(frame);
        }
        if let Some(cost) = &self.cost {
            let costs = [("neighbours", Cost::Neighbours), ("broadcast", Cost::Broadcast)];
            planner = planner.cost(match cost {
                NamedOr::Named(name) => choose("the cost", name, costs)?,
                NamedOr::Given(each) => Cost::PerNode(each.clone()),
            });
        }
        if let Some(weights) = &self.node_weights {
            planner = planner.node_weights(&weights[..]);
        }
        if let Some(weights) = &self.filter_weights {
            planner = planner.filter_weights(&weights[..]);
        }
        Ok(planner)
    }

    fn with_method<'a, T: Float>(&'a self, mut planner: Planner<'a, T>) -> Result<Planner<'a, T>> {
        if let Some(order) = self.order {
            planner = planner.order(order);
        }
        if let Some(allowed) = self.fit_polynomial {
            planner = planner.fit_polynomial(allowed);
        }
        if let Some(name) = &self.scheme {
            let schemes: [(_, Box<dyn graphquant::Scheme<T>>); 3] = [
                ("shaped", Box::new(Shaped)),
                ("bounded", Box::new(Bounded)),
                ("unbounded", Box::new(Unbounded)),
            ];
            planner = planner.scheme(choose("the scheme", name, schemes)?);
        }
        if !self.quantizer.is_trained() {
            planner = planner.quantizer(self.quantizer.build()?);
        }
        if let Some((least, most)) = self.bit_limits {
            planner = planner.bit_limits(least..=most);
        }
        let ranges = [("safe", Ranges::Safe), ("paper", Ranges::Paper)];
        let efforts = [
            ("quick", Effort::Quick),
            ("standard", Effort::Standard),
            ("thorough", Effort::Thorough),
        ];
        Ok(planner
            .allocator(self.allocator.build()?)
            .ranges(choose("ranges", &self.ranges, ranges)?)
            .effort(choose("the effort", &self.effort, efforts)?)
            .seed(self.seed))
    }
}
