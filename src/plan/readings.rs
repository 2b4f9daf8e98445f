//! What the bounds and the samples say about the readings.
//!
//! Nodes compute `p·(f − centre) + offset`. With `offset = g·anchor − p·(anchor − centre)` that is
//! `p·(f − anchor) + g·anchor`, so the polynomial errs only on the distance from the anchor, while
//! ranges need only cover the distance from the centre. The anchor is the samples' mean, and else
//! the midpoint. The centre is the midpoint too, unless a lossless code makes wide ranges free.

use ndarray::{Array2, ArrayRef2, Axis, aview1};

use super::network::Network;
use super::planner::Signals;
use super::{Planner, Table};
use crate::error::{check_length, check_parameter};
use crate::filter::Polynomial;
use crate::kernel::{self, Centring};
use crate::node::plan::InputBounds;
use crate::run::unquantized_recurrence;
use crate::{Error, Real, Result};

pub(super) struct Readings<'a, T> {
    /// `[input][whole row]`.
    bounds: Vec<InputBounds<T>>,
    is_synthesis: bool,
    /// `g·anchor`, and `anchor − centre` unless that is zero. Both are by node.
    filtered_anchors: Vec<f64>,
    anchors_from_centres: Option<Vec<f64>>,
    /// `[input][row]`: the farthest that a reading can be from the centre.
    pub(super) radii: Table<f64>,
    /// The same from the anchor. For a row that stands for several, it is their quadratic mean.
    pub(super) deviations: Table<f64>,
    pub(super) samples: Option<&'a ArrayRef2<T>>,
}

impl<'a, T: Real> Readings<'a, T> {
    pub(super) fn new(
        planner: &Planner<'a, T>,
        network: &Network<'_>,
        ideals: &[Polynomial],
        centres_on_samples: bool,
    ) -> Result<Self> {
        let (shift, is_synthesis) = (network.whole(), planner.is_synthesis);
        let inputs = if is_synthesis { ideals.len() } else { 1 };
        let intervals = planner.bounds.intervals::<T>(inputs, shift.len())?;
        let of_interval = |&(low, high): &(f64, f64)| {
            let [low, high, centre] = [low, high, low.midpoint(high)].map(T::from_f64);
            InputBounds { low, high, centre }
        };
        let mut by_node: Vec<InputBounds<T>> = intervals.iter().map(of_interval).collect();
        let samples = match planner.signals {
            Signals::Samples(samples) => Some(samples),
            Signals::Worst | Signals::Typical => None,
        };
        let anchors: Vec<T> = match samples {
            Some(samples) => means(samples, &by_node, shift.len())?,
            None => by_node.iter().map(|bounds| bounds.centre).collect(),
        };
        if centres_on_samples {
            by_node.iter_mut().zip(&anchors).for_each(|(bounds, &anchor)| bounds.centre = anchor);
        }

        let farthest = |bounds: &InputBounds<T>, from: T| -> f64 {
            (bounds.high - from).max(from - bounds.low).into()
        };
        let bounds: Vec<InputBounds<T>> = shift.by_row(&by_node).collect();
        let radii =
            network.fold(inputs, bounds.iter().map(|own| farthest(own, own.centre)), f64::max);
        let from_anchors =
            bounds.iter().zip(shift.by_row(&anchors)).map(|(own, anchor)| farthest(own, anchor));
        let mut deviations = network.fold(inputs, from_anchors, f64::hypot);
        for deviations in &mut deviations {
            deviations
                .iter_mut()
                .zip(&network.counts)
                .for_each(|(sum, count)| *sum /= count.sqrt());
        }
        let apart: Vec<f64> = anchors
            .iter()
            .zip(&by_node)
            .map(|(&anchor, own)| anchor.into() - own.centre.into())
            .collect();
        let anchors: Vec<f64> = anchors.into_iter().map(Into::into).collect();
        Ok(Self {
            filtered_anchors: filter(network, ideals, is_synthesis, &anchors),
            anchors_from_centres: apart.iter().any(|&distance| distance != 0.0).then_some(apart),
            bounds,
            is_synthesis,
            radii,
            deviations,
            samples,
        })
    }

    pub(super) fn centring(
        &self,
        network: &Network<'_>,
        polynomials: &[Polynomial],
    ) -> Result<Centring<T>> {
        let mut offsets = self.filtered_anchors.clone();
        if let Some(apart) = &self.anchors_from_centres {
            let filtered = filter(network, polynomials, self.is_synthesis, apart);
            offsets.iter_mut().zip(filtered).for_each(|(offset, filtered)| *offset -= filtered);
        }
        let offsets: Vec<T> = network.whole().by_row(&offsets).map(T::from_f64).collect();
        if offsets.iter().any(|offset| !(*offset + *offset).is_finite()) {
            return Err(Error::Overflow { what: "the filtered midpoints", float: T::NAME });
        }
        Ok(Centring { inputs: self.bounds.clone(), offsets })
    }

    /// Independent readings with the variance of uniform ones, by node. Where it is affordable, each
    /// column excites one reading alone, so that sums over the columns are exact expectations.
    pub(super) fn white(&self, network: &Network<'_>, affordable_values: usize) -> Array2<f64> {
        let spread =
            |bounds: InputBounds<T>| (bounds.high.into() - bounds.low.into()) / 12f64.sqrt();
        let spreads: Vec<f64> = network.whole().by_node(&self.bounds).map(spread).collect();
        let (count, columns) = (spreads.len(), (affordable_values / spreads.len().max(1)).max(1));
        if columns >= count {
            return Array2::from_diag(&aview1(&spreads)) * (count as f64).sqrt();
        }
        Array2::from_shape_fn((count, columns), |(index, column)| {
            // No plan has this round, so the signs are independent of all dither.
            let draw: f64 =
                crate::quantizer::dither::value(!0, index as u32, u32::MAX - 1, column as u64);
            spreads[index].copysign(draw)
        })
    }
}

/// Each row's mean, once every sample has been checked.
fn means<T: Real>(
    samples: &ArrayRef2<T>,
    bounds: &[InputBounds<T>],
    nodes: usize,
) -> Result<Vec<T>> {
    check_length("rows in the samples", bounds.len(), samples.nrows())?;
    let count = samples.ncols();
    check_parameter(count >= 2, "the number of sample signals", count as f64, "at least 2")?;
    let each = samples.outer_iter().zip(bounds).enumerate().map(|(index, (readings, bounds))| {
        let mut checked = readings.iter().enumerate();
        checked.try_for_each(|(signal, &reading)| {
            bounds.check(reading, false, index % nodes, signal)
        })?;
        let mean = readings.iter().map(|&reading| reading.into() / count as f64).sum();
        Ok(T::from_f64(mean).max(bounds.low).min(bounds.high))
    });
    each.collect()
}

fn filter(
    network: &Network<'_>,
    filters: &[Polynomial],
    is_synthesis: bool,
    signal: &[f64],
) -> Vec<f64> {
    let recurrence = unquantized_recurrence(filters, is_synthesis);
    if signal.iter().all(|&value| value == 0.0) {
        return vec![0.0; recurrence.output_count() * network.whole().len()];
    }
    let column = aview1(signal).insert_axis(Axis(1));
    kernel::apply_recurrence(network.whole(), &recurrence, column).into_iter().collect()
}
