//! What only running a program on samples can tell: the bits that a lossless code takes, and the
//! error of a quantizer that depends on its input.

use ndarray::{Array2, ArrayRef2, ArrayView2, Axis, Slice};

use super::Importance;
use crate::Result;
use crate::code::LosslessCode;
use crate::code::payload::Models;
use crate::error::{check_compatible, check_length};
use crate::filter::Polynomial;
use crate::kernel::{Job, Workspace};
use crate::model::Estimate;
use crate::program::Program;
use crate::quantizer::noise_table::NoiseTable;
use crate::quantizer::{Noise, Slot, round_trips};
use crate::support::statistics::Mean;

/// The most messages that one trial runs, if that leaves it two frames: 64 MB of them.
const MESSAGES: usize = 1 << 23;
/// A code learns from, and is priced on, frames with about this many signals in all. On 20,000 samples
/// of METR-LA, four times as many take four times as long, and save no bytes on later readings.
const SIGNALS_TO_ENCODE: usize = 2048;
/// Long frames are still this many, since the readings within one are alike.
const FRAMES_TO_ENCODE: usize = 64;
/// A variance is measured on this many values, which gives it to within 2 or 3%.
const VALUES_TO_MEASURE: usize = 4096;
/// Fewer stretches give a noisy standard error, and more give too low a one.
const STRETCHES: usize = 12;

pub(super) struct Rehearsal<'a> {
    signals: &'a ArrayRef2<f64>,
    /// The readings per frame.
    frame: usize,
    /// The standard errors that are added to a measured error.
    caution: f64,
}

impl<'a> Rehearsal<'a> {
    /// `signals` have been checked against the bounds.
    pub(super) fn new(signals: &'a ArrayRef2<f64>, frame: usize) -> Self {
        Self { signals, frame, caution: 0.0 }
    }

    /// For a quantizer that was trained on other signals. Its error comes mostly from the few messages
    /// that are unlike those, so a mean of it is more often too low than too high.
    pub(super) fn held_out(signals: &'a ArrayRef2<f64>, frame: usize) -> Self {
        Self { signals, frame, caution: 2.0 }
    }

    pub(super) fn signal_count(&self) -> usize {
        self.signals.ncols()
    }

    fn affordable_frames(&self, program: &Program<f64>) -> usize {
        (MESSAGES / program.bits.len().max(1) / self.frame).max(2)
    }

    /// The latest signals, as many as are affordable.
    fn latest(&self, program: &Program<f64>) -> ArrayView2<'a, f64> {
        let count = self.affordable_frames(program) * self.frame;
        let first = self.signals.ncols().saturating_sub(count);
        self.signals.slice_axis(Axis(1), Slice::from(first..))
    }

    /// The signals that go through a code: all of them, or whole frames from all over if they are many.
    fn columns_to_encode(&self, program: &Program<f64>) -> Vec<usize> {
        let frame = self.frame;
        let enough = (SIGNALS_TO_ENCODE / frame).max(FRAMES_TO_ENCODE);
        let wanted = enough.min(self.affordable_frames(program));
        let available = self.signals.ncols() / frame;
        if available <= wanted {
            return (0..self.signals.ncols()).collect();
        }
        let of_frame = |index: usize| index * frame..(index + 1) * frame;
        scattered(wanted, available).flat_map(of_frame).collect()
    }

    fn select(&self, columns: &[usize]) -> Array2<f64> {
        let shape = (self.signals.nrows(), columns.len());
        Array2::from_shape_fn(shape, |(row, place)| self.signals[[row, columns[place]]])
    }

    /// The program's MSE against its `polynomials`, which run without quantization.
    pub(super) fn error(
        &self,
        program: &Program<f64>,
        polynomials: &[Polynomial],
        importance: Importance<'_>,
    ) -> Estimate {
        let signals = self.latest(program);
        let shift = &program.shift;
        let recurrence = program.shape().recurrence(polynomials);
        let workspace = Workspace::default();
        let plain =
            Job { centring: Some(&program.centring), ..Job::plain(shift, &recurrence, &workspace) };
        let (exact, _) = plain.run(signals, 0);

        // Few signals are run again with fresh dither, so that its luck does not decide.
        let runs = VALUES_TO_MEASURE.div_ceil(exact.len().max(1));
        let values = (runs * exact.nrows()).max(1) as f64;
        let mut by_signal = vec![0.0; signals.ncols()];
        for run in 0..runs {
            let first_signal = (run * signals.ncols()) as u64;
            let (quantized, _) = program.job(program.codec.seed).run(signals, first_signal);
            for (row, (quantized, exact)) in
                quantized.outer_iter().zip(exact.outer_iter()).enumerate()
            {
                let weight = importance.of_row(row, shift.len());
                for ((&quantized, exact), mse) in quantized.iter().zip(exact).zip(&mut by_signal) {
                    *mse += weight * (quantized - exact).powi(2) / values;
                }
            }
        }
        // Signals that follow each other are alike, so the standard error is taken from stretches.
        let mean = |values: &[f64]| values.iter().sum::<f64>() / values.len() as f64;
        let stretches = by_signal.chunks(by_signal.len().div_ceil(STRETCHES));
        let spread: Mean = stretches.map(mean).collect();
        // One signal alone leaves the whole of its error in doubt.
        let mse = mean(&by_signal);
        let standard_error = spread.standard_error().min(mse);
        Estimate::new(mse + self.caution * standard_error, standard_error)
    }

    /// What one signal costs through `code`, if its models have not seen that signal. Each half of
    /// the frames is encoded with models that were fitted to the other. `costs` are by row.
    pub(super) fn coded_bits(
        &self,
        program: &Program<f64>,
        code: &dyn LosslessCode,
        costs: &[u32],
    ) -> u64 {
        let frame = self.frame;
        let columns = self.columns_to_encode(program);
        let count = columns.len();
        let frames = count / frame;
        // A short frame would cost more per reading than any real one, so only whole ones count.
        let [first, second]: [Vec<usize>; 2] = if frames >= 2 {
            // Alternate frames are alike, where the earlier half may be night and the later day.
            let of_frame = |index: usize| index * frame..(index + 1) * frame;
            [0, 1].map(|parity| (parity..frames).step_by(2).flat_map(of_frame).collect())
        } else {
            let last = count - 1;
            let earlier = (0..frame).map(|time| to_and_fro(time, count.div_ceil(2)));
            let later = (0..frame).map(|time| last - to_and_fro(time, count / 2));
            [earlier.collect(), later.collect()]
        };
        let halves = [0..first.len(), first.len()..first.len() + second.len()];
        let in_halves = Vec::from_iter(first.iter().chain(&second).map(|&place| columns[place]));
        let signals = self.select(&in_halves);
        let each = program.map_senders(signals.view(), 0, |sender| {
            let [first, second] = halves.clone().map(|half| sender.part(half));
            let bytes = [(&first, &second), (&second, &first)].map(|(seen, unseen)| {
                let model = code.fit(seen.codes, &seen.context(0, &[]), frame);
                unseen.payloads(frame, &model).sum::<usize>()
            });
            (bytes[0] + bytes[1]) as f64 * f64::from(costs[sender.index % costs.len()])
        });
        (8.0 * each.iter().sum::<f64>() / signals.ncols() as f64).ceil() as u64
    }

    /// Fits each message's model to the samples, and checks that the code works with it.
    pub(super) fn models(&self, program: &Program<f64>, code: &dyn LosslessCode) -> Result<Models> {
        let signals = self.select(&self.columns_to_encode(program));
        let fitted = program.map_senders(signals.view(), 0, |sender| {
            let model = code.fit(sender.codes, &sender.context(0, &[]), self.frame);
            (sender.index, sender.comes_back(self.frame, &model), model)
        });
        let len = fitted.first().map_or(0, |first| first.2.len());
        let mut numbers = vec![0; len * program.bits.len()];
        for (index, comes_back, model) in fitted {
            check_length("numbers in a model of the lossless code", len, model.len())?;
            check_compatible(comes_back, "the lossless code does not decode what it encoded")?;
            numbers[index * len..][..len].copy_from_slice(&model);
        }
        Ok(Models { numbers, len })
    }

    /// The `stated` noise, with the variance that each width has on this program's real messages.
    pub(super) fn noise(&self, program: &Program<f64>, stated: &NoiseTable) -> Result<NoiseTable> {
        let shares = self.shares_of_ranges(program);
        let quantizer = &*program.codec.quantizer;
        let noise = |round: usize, bits: u8| {
            let claim = stated.whole(round, bits);
            if shares[round].is_empty() || !stated.limits.contains(&bits) {
                return claim;
            }
            let slot = |signal| Slot::new(bits, 1.0).at(0, 0, round as u32, signal);
            let slots = Vec::from_iter((0..shares[round].len() as u64).map(slot));
            let trips = round_trips(quantizer, &shares[round], &slots).into_iter();
            let errors = trips.zip(&shares[round]).map(|(trip, &share)| (trip.1 - share).powi(2));
            let variance = errors.sum::<f64>() / shares[round].len() as f64;
            Noise::new(variance, claim.max_error, claim.accuracy)
        };
        NoiseTable::from_fn(program.order(), stated.limits.clone(), noise)
    }

    /// For each round, evenly spaced messages as shares of their ranges.
    fn shares_of_ranges(&self, program: &Program<f64>) -> Vec<Vec<f64>> {
        let signals = self.latest(program);
        let count = signals.ncols();
        let nodes = program.node_count();
        let messages = program.messages_by_row(signals, 0);
        let rounds = (0..program.order()).map(|round| {
            let all = round * nodes..(round + 1) * nodes;
            let sent: Vec<usize> = all.filter(|&index| program.ranges[index] != 0.0).collect();
            let taken = VALUES_TO_MEASURE.min(sent.len() * count);
            let share = |draw: usize| {
                let place = draw * (sent.len() * count) / taken;
                let index = sent[place / count];
                messages[index * count + place % count] / program.ranges[index]
            };
            (0..taken).map(share).collect()
        });
        rounds.collect()
    }
}

/// One index from each of `count` equal stretches of `0..len`. Its place within the stretch moves on by
/// the golden ratio, since even spacing could meet the same hour of every day.
fn scattered(count: usize, len: usize) -> impl Iterator<Item = usize> {
    let golden_ratio = 1f64.midpoint(5f64.sqrt());
    (0..count).map(move |stretch| {
        let first = stretch * len / count;
        let end = (stretch + 1) * len / count;
        let share = ((stretch + 1) as f64 * golden_ratio).fract();
        first + (share * (end - first) as f64) as usize
    })
}

/// `0, 1, …, len − 1, len − 2, …, 0, 1, …`. It stretches a few readings to a frame without a jump.
fn to_and_fro(time: usize, len: usize) -> usize {
    let last = len.saturating_sub(1);
    let phase = time % (2 * last).max(1);
    phase.min(2 * last - phase)
}
