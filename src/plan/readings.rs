//! What the bounds and the samples say about the readings.
//!
//! Nodes compute `p·(f − centre) + offset`. With `offset = g·anchor − p·(anchor − centre)` that is
//! `p·(f − anchor) + g·anchor`, so the polynomial errs only on the distance from the anchor, while
//! ranges need only cover the distance from the centre. The anchor is the samples' mean, and else
//! the midpoint. The centre is the midpoint too, unless a lossless code makes wide ranges free.

use ndarray::{Array2, ArrayRef2, Axis, aview1};

use super::network::Network;
use super::precision::Precision;
use super::request::Request;
use super::signals::Signals;
use super::{Planner, Table};
use crate::error::{check_length, check_parameter};
use crate::filter::Polynomial;
use crate::kernel::{self, Centring};
use crate::node::plan::InputBounds;
use crate::program::Shape;
use crate::quantizer::dither;
use crate::{Error, Result};

/// Vectors here are `[input][node]`, or `[output][node]`.
pub(super) struct Readings<'a> {
    precision: Precision,
    pub(super) signals: Signals<'a, f64>,
    /// With their midpoints for centres.
    bounds: Vec<InputBounds<f64>>,
    anchors: Vec<f64>,
    /// `g·anchor`.
    filtered_anchors: Vec<f64>,
    /// `[input][row]`: the farthest that a reading can be from its anchor. For a row that stands for
    /// several, it is their quadratic mean.
    pub(super) deviations: Table<f64>,
}

/// What each node subtracts from its readings, and how large that leaves them.
pub(super) struct Centres {
    /// `[input][whole row]`.
    bounds: Vec<InputBounds<f64>>,
    /// `anchor − centre`, by node.
    to_anchors: Vec<f64>,
    /// `[input][row]`: the farthest that a reading can be from its centre.
    pub(super) radii: Table<f64>,
    /// Each input's squared radii, summed over the nodes that send.
    powers: Vec<f64>,
}

impl<'a> Readings<'a> {
    pub(super) fn new(
        planner: &Planner<'a>,
        network: &Network<'_>,
        ideals: &[Polynomial],
    ) -> Result<Self> {
        let shift = network.whole();
        let inputs = planner.shape.inputs();
        let precision = planner.precision;
        let mut bounds = Vec::new();
        for (low, high) in planner.bounds.intervals::<f64>(inputs, shift.len())? {
            if !(precision.holds(low) && precision.holds(high)) {
                return Err(Error::InvalidBounds { node: bounds.len() % shift.len(), low, high });
            }
            bounds.push(InputBounds {
                low: precision.round(low),
                high: precision.round(high),
                centre: precision.round(low.midpoint(high)),
            });
        }
        let anchors: Vec<f64> = match planner.signals.samples() {
            Some(samples) => means(precision, samples, &bounds, shift.len())?,
            None => bounds.iter().map(|bounds| bounds.centre).collect(),
        };

        let pairs = shift.by_row(&bounds).zip(shift.by_row(&anchors));
        let distances = pairs.map(|(own, anchor)| farthest(precision, own, anchor));
        let mut deviations = network.fold(inputs, distances, f64::hypot);
        for deviations in &mut deviations {
            for (length, count) in deviations.iter_mut().zip(&network.counts) {
                *length /= count.sqrt();
            }
        }
        let filtered_anchors = filter(network, planner.shape, ideals, &anchors);
        Ok(Self {
            precision,
            signals: planner.signals,
            bounds,
            anchors,
            filtered_anchors,
            deviations,
        })
    }

    /// The largest magnitude that a reading can have.
    pub(super) fn largest(&self) -> f64 {
        self.bounds.iter().map(|&own| farthest(self.precision, own, 0.0)).fold(0.0, f64::max)
    }

    /// The mean squared error of rounding each output to the nodes' float, which no plan escapes.
    pub(super) fn rounding_error(&self) -> f64 {
        let count = self.filtered_anchors.len().max(1) as f64;
        let steps = self.filtered_anchors.iter().map(|output| self.precision.epsilon * output);
        steps.map(|step| step * step / (12.0 * count)).sum::<f64>().min(f64::MAX)
    }

    /// Independent readings with the variance of uniform ones, by node. Where it is affordable, each
    /// column excites one reading alone, so that sums over the columns are exact expectations.
    pub(super) fn white(&self, affordable_values: usize) -> Array2<f64> {
        let spread = |own: &InputBounds<f64>| (own.high - own.low) / 12f64.sqrt();
        let spreads: Vec<f64> = self.bounds.iter().map(spread).collect();
        let count = spreads.len();
        let columns = (affordable_values / count.max(1)).max(1);
        if columns >= count {
            return Array2::from_diag(&aview1(&spreads)) * (count as f64).sqrt();
        }
        Array2::from_shape_fn((count, columns), |(index, column)| {
            // No plan has this round, so the signs are independent of all dither.
            let draw: f64 = dither::value(!0, index as u32, u32::MAX - 1, column as u64);
            spreads[index].copysign(draw)
        })
    }
}

impl Centres {
    /// The centres that give the narrowest ranges.
    pub(super) fn on_midpoints(request: &Request<'_>) -> Self {
        Self::new(request, &request.readings.bounds)
    }

    /// The centres that keep the messages of usual readings near zero.
    pub(super) fn on_anchors(request: &Request<'_>) -> Self {
        let pairs = request.readings.bounds.iter().zip(&request.readings.anchors);
        let moved = pairs.map(|(&own, &anchor)| InputBounds { centre: anchor, ..own });
        Self::new(request, &moved.collect::<Vec<_>>())
    }

    fn new(request: &Request<'_>, by_node: &[InputBounds<f64>]) -> Self {
        let network = &request.network;
        let bounds: Vec<InputBounds<f64>> = network.whole().by_row(by_node).collect();
        let distances = bounds.iter().map(|&own| farthest(request.precision, own, own.centre));
        let radii = network.fold(request.shape.inputs(), distances, f64::max);
        let power = |radii: &Vec<f64>| {
            let sending = radii.iter().zip(&network.links).filter(|(_, links)| **links > 0);
            sending.map(|(radius, _)| radius * radius).sum::<f64>().min(f64::MAX)
        };
        let pairs = request.readings.anchors.iter().zip(by_node);
        let to_anchors = pairs.map(|(&anchor, own)| anchor - own.centre).collect();
        Self { powers: radii.iter().map(power).collect(), bounds, to_anchors, radii }
    }

    /// The largest input's squared radii, summed over the nodes that send.
    pub(super) fn power(&self) -> f64 {
        self.powers.iter().copied().fold(0.0, f64::max)
    }

    /// Each input's radius over the largest's, as quadratic means over the nodes that send.
    pub(super) fn input_sizes(&self) -> Vec<f64> {
        let largest = self.power();
        let size = |&power: &f64| if power == largest { 1.0 } else { (power / largest).sqrt() };
        self.powers.iter().map(size).collect()
    }

    pub(super) fn centring(
        &self,
        request: &Request<'_>,
        polynomials: &[Polynomial],
    ) -> Result<Centring<f64>> {
        let mut offsets = filter(&request.network, request.shape, polynomials, &self.to_anchors);
        for (offset, anchor) in offsets.iter_mut().zip(&request.readings.filtered_anchors) {
            *offset = anchor - *offset;
        }
        let mut offsets: Vec<f64> = request.network.whole().by_row(&offsets).collect();
        request.precision.round_all(&mut offsets);
        if offsets.iter().any(|offset| !request.precision.holds(2.0 * offset)) {
            return Err(request.precision.overflow("the filtered midpoints"));
        }
        Ok(Centring { inputs: self.bounds.clone(), offsets })
    }
}

fn farthest(precision: Precision, bounds: InputBounds<f64>, from: f64) -> f64 {
    precision.round((bounds.high - from).max(from - bounds.low))
}

/// Each row's mean, once every sample has been checked.
fn means(
    precision: Precision,
    samples: &ArrayRef2<f64>,
    bounds: &[InputBounds<f64>],
    nodes: usize,
) -> Result<Vec<f64>> {
    check_length("rows in the samples", bounds.len(), samples.nrows())?;
    let count = samples.ncols();
    check_parameter(count >= 2, "the number of sample signals", count as f64, "at least 2")?;
    let each = samples.outer_iter().zip(bounds).enumerate().map(|(index, (readings, bounds))| {
        for (signal, &reading) in readings.iter().enumerate() {
            bounds.check(reading, false, index % nodes, signal)?;
        }
        let mean = readings.iter().map(|&reading| reading / count as f64).sum();
        Ok(precision.round(mean).max(bounds.low).min(bounds.high))
    });
    each.collect()
}

fn filter(network: &Network<'_>, shape: Shape, filters: &[Polynomial], signal: &[f64]) -> Vec<f64> {
    if signal.iter().all(|&value| value == 0.0) {
        return vec![0.0; shape.outputs() * network.whole().len()];
    }
    let column = aview1(signal).insert_axis(Axis(1));
    let recurrence = shape.recurrence(filters);
    kernel::apply_recurrence(network.whole(), &recurrence, column).into_iter().collect()
}
