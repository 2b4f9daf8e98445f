//! What only running a plan on the samples can tell: the bits that a lossless code takes, and the
//! error of a quantizer that depends on its input.

use ndarray::{ArrayView2, Axis, Slice};

use crate::code::payload::Models;
use crate::error::check_length;
use crate::model::MonteCarlo;
use crate::plan::request::Request;
use crate::plan::{Caveat, Plan};
use crate::quantizer::noise_table::NoiseTable;
use crate::quantizer::{Noise, Slot};
use crate::{Error, Real, Result};

/// The most messages that one trial runs, if that leaves it two frames.
const MESSAGES: usize = 1 << 23;
/// The messages per round that a quantizer's variance is measured on.
const MESSAGES_TO_CALIBRATE: usize = 4096;

impl<T: Real> Request<'_, T> {
    /// The latest samples, as many as are affordable.
    fn trial_samples(&self, plan: &Plan<T>) -> Option<ArrayView2<'_, T>> {
        let (samples, frame) = (self.readings.samples?, self.planner.readings_per_frame);
        let affordable = (MESSAGES / plan.bits.len().max(1) / frame).max(2) * frame;
        Some(samples.slice_axis(Axis(1), Slice::from(samples.ncols().saturating_sub(affordable)..)))
    }

    pub(super) fn try_on_samples(&self, mut plan: Plan<T>) -> Result<Plan<T>> {
        let Some(samples) = self.trial_samples(&plan) else { return Ok(plan) };
        self.planner.watcher.report("trying the samples", 0, 1)?;
        if depends_on_signal(&plan) {
            let measured = MonteCarlo::on(&samples).measure(&plan)?.estimate.mse;
            plan.prediction.quantization = (measured - plan.prediction.round_off).max(0.0);
            plan.prediction.caveats.push(Caveat::Calibrated);
        }
        if plan.codec.code.is_some() {
            self.train_code(&mut plan, samples)?;
        }
        Ok(plan)
    }

    /// Fits each message's model, and measures the bits with it.
    fn train_code(&self, plan: &mut Plan<T>, samples: ArrayView2<'_, T>) -> Result<()> {
        let (Some(code), frame) = (plan.code(), self.planner.readings_per_frame) else {
            return Ok(());
        };
        // A last, short frame would cost more per reading than any real one.
        let count =
            if samples.ncols() < frame { samples.ncols() } else { samples.ncols() / frame * frame };
        let fitted = plan.map_senders(samples, 0, |sender| {
            let model = code.fit(sender.codes, &sender.context(0, &[]), frame);
            let bytes: usize = sender.payloads(frame, &model).take(count.div_ceil(frame)).sum();
            (sender.index, sender.comes_back(frame, &model), model, bytes)
        });
        let len = fitted.first().map_or(0, |first| first.2.len());
        let (mut numbers, mut bytes) = (vec![0; len * plan.bits.len()], 0.0);
        for (index, comes_back, model, taken) in fitted {
            check_length("numbers in a model of the lossless code", len, model.len())?;
            if !comes_back {
                return Err(Error::Incompatible {
                    reason: "the lossless code does not decode what it encoded",
                });
            }
            numbers[index * len..][..len].copy_from_slice(&model);
            bytes += taken as f64 * f64::from(plan.costs[index % plan.node_count()]);
        }
        plan.models = Models { numbers, len };
        plan.coded_bits = Some((8.0 * bytes / count as f64).ceil() as u64);
        Ok(())
    }

    /// The `stated` noise, with the variance that each width has on this plan's real messages.
    /// `None` if there are no samples, or the statement holds for every input.
    pub(super) fn calibrated_noise(
        &self,
        plan: &Plan<T>,
        stated: &NoiseTable,
    ) -> Result<Option<NoiseTable>> {
        let is_approximate = plan.prediction.caveats.contains(&Caveat::VarianceIsApproximate);
        let Some(samples) = self.trial_samples(plan).filter(|_| is_approximate) else {
            return Ok(None);
        };
        let (messages, count) = (plan.messages_by_row(samples, 0), samples.ncols());
        let rounds = (0..plan.order()).map(|round| {
            let rows = (0..plan.node_count()).map(|row| round * plan.node_count() + row);
            let sent: Vec<usize> = rows.filter(|&index| !plan.ranges[index].is_zero()).collect();
            let taken = MESSAGES_TO_CALIBRATE.min(sent.len() * count);
            let share = |draw: usize| {
                let place = draw * (sent.len() * count) / taken;
                let index = sent[place / count];
                messages[index * count + place % count] / plan.ranges[index]
            };
            (0..taken).map(share).collect::<Vec<T>>()
        });
        let shares: Vec<Vec<T>> = rounds.collect();
        let noise = |round: usize, bits: u8| {
            let stated = stated.whole(round, bits);
            if shares[round].is_empty() || !self.widths.contains(&bits) {
                return stated;
            }
            let errors = shares[round].iter().zip(0..).map(|(&share, signal)| {
                let (quantizer, slot) =
                    (plan.quantizer(), Slot::new(bits, T::one()).at(0, 0, round as u32, signal));
                (quantizer.decode(quantizer.encode(share, &slot).min(slot.max_code()), &slot)
                    - share)
                    .into()
                    .powi(2)
            });
            Noise::new(
                errors.sum::<f64>() / shares[round].len() as f64,
                stated.max_error,
                stated.accuracy,
            )
        };
        NoiseTable::from_fn(plan.order(), self.widths.clone(), noise).map(Some)
    }
}

/// Such errors are also correlated from node to node, so no sum of variances would predict them.
fn depends_on_signal<T>(plan: &Plan<T>) -> bool {
    let caveats = &plan.prediction.caveats;
    caveats.contains(&Caveat::VarianceIsApproximate) || caveats.contains(&Caveat::UnsafeRanges)
}
