use std::panic::{AssertUnwindSafe, catch_unwind};

use super::{Report, Settings};
use crate::code::{Context, LosslessCode};
use crate::graph::random::Draws;
use crate::plan::MAX_ORDER;
use crate::quantizer::format::{Format, Messages};
use crate::quantizer::{Dithered, Stochastic, Uniform};
use crate::{Quantizer, Real};

const FRAME_LENGTHS: [usize; 6] = [1, 2, 7, 32, 100, 300];
/// The frames that each model is fitted to.
const SAMPLE_FRAMES: usize = 4;

/// Fits a lossless code to slowly changing messages, at every width and with several quantizers,
/// and tries it on frames like those, on frames quite unlike them, and on random bytes.
///
/// Every frame has to decode to its codes, however the calls are ordered, and nothing may panic.
/// The report also gives the bytes that it takes for frames like its samples.
pub fn code<T: Real>(code: &dyn LosslessCode<T>, settings: Settings) -> Report {
    let (mut report, mut draws) = (Report::new(settings), Draws::new(settings.seed));
    let quantizers: [&dyn Quantizer<T>; 3] = [&Dithered, &Stochastic, &Uniform];
    let (mut model_lengths, mut coded, mut packed) = (Vec::new(), 0, 0);
    for trial in 0..settings.trials_or(400) {
        let (bits, count) = (
            1 + (trial % usize::from(T::MAX_BITS)) as u8,
            FRAME_LENGTHS[draws.index(FRAME_LENGTHS.len())],
        );
        let messages = Messages {
            quantizer: quantizers[draws.index(quantizers.len())],
            seed: settings.seed,
            sender: draws.index(1000) as u32,
            round: draws.index(MAX_ORDER),
            first_signal: 0,
            format: Format { bits, range: T::from_f64(0.1 + 10.0 * draws.uniform()) },
        };
        let case = format!(
            "for {count} codes of {bits} bits from the {} quantizer",
            messages.quantizer.name()
        );
        // Only messages that move by a few steps can be shortened at the widest widths.
        let pace = [0.02, (8.0 * 0.5f64.powi(bits.into())).min(0.02)][draws.index(2)];
        let tried = catch_unwind(AssertUnwindSafe(|| {
            let samples = codes(&messages, SAMPLE_FRAMES * count, drift(&mut draws, pace));
            let model = code.fit(&samples, &Context { messages, model: &[] }, count);
            let messages = Messages { first_signal: draws.index(1 << 40) as u64, ..messages };
            let frames = [
                codes(&messages, count, drift(&mut draws, pace)),
                codes(&messages, count, || 2.0 * draws.uniform() - 1.0),
                codes(&messages, count, || if draws.index(2) == 0 { -1.0 } else { 1.0 }),
            ];
            let trial = Trial { code, context: Context { messages, model: &model }, count };
            coded += trial.check(&mut report, &frames, &case);
            packed += messages.format.packed_len(count);
            let noise = (0..draws.index(trial.room() + 1)).map(|_| draws.index(256) as u8);
            trial.decoded(&Vec::from_iter(noise));
            model_lengths.push(model.len());
        }));
        if report.require("no panic", tried.map_err(|_| format!("it panicked {case}"))).is_none() {
            return report;
        }
    }
    let others = model_lengths.iter().filter(|&&length| length != model_lengths[0]).count();
    report.record("models", others as f64, 0.0, "those whose length is not the first one's");
    let detail = "its bytes over the packed ones, on frames like its samples";
    report.inform("size", coded as f64 / packed as f64, detail);
    report
}

/// Shares of the range that wander around a tenth of it.
fn drift(draws: &mut Draws, pace: f64) -> impl FnMut() -> f64 {
    let mut offset = 0.0;
    move || {
        offset = 0.95 * offset + pace * (draws.uniform() - 0.5);
        0.1 + offset
    }
}

fn codes<T: Real>(
    messages: &Messages<'_, T>,
    count: usize,
    mut share: impl FnMut() -> f64,
) -> Vec<u32> {
    (0..count)
        .map(|index| messages.encode(index, T::from_f64(share()) * messages.format.range).0)
        .collect()
}

/// One fitted model, and frames of one length.
struct Trial<'a, T> {
    code: &'a dyn LosslessCode<T>,
    context: Context<'a, T>,
    count: usize,
}

impl<T: Real> Trial<'_, T> {
    /// A node offers one byte less than the packed codes take.
    fn room(&self) -> usize {
        self.context.messages.format.packed_len(self.count) - 1
    }

    /// The length that it claims, and the bytes.
    fn encoded(&self, codes: &[u32]) -> Option<(usize, Vec<u8>)> {
        let mut bytes = vec![0; self.room()];
        let taken = self.code.encode(codes, &self.context, &mut bytes)?;
        bytes.truncate(taken);
        Some((taken, bytes))
    }

    fn decoded(&self, bytes: &[u8]) -> Vec<u32> {
        let mut codes = vec![0; self.count];
        self.code.decode(bytes, &self.context, &mut codes);
        codes
    }

    /// Returns the bytes that a node would send for the first frame.
    fn check(&self, report: &mut Report, frames: &[Vec<u32>], case: &str) -> usize {
        let encoded: Vec<_> = frames.iter().map(|codes| self.encoded(codes)).collect();
        // In the opposite order, as a receiver may meet them.
        for (codes, first) in frames.iter().zip(&encoded).rev() {
            if let Some((taken, bytes)) = first {
                let beyond = taken.saturating_sub(self.room());
                report.record(
                    "bytes fit",
                    beyond as f64,
                    0.0,
                    format_args!("bytes claimed beyond the room {case}"),
                );
                let wrong = self.decoded(bytes).iter().zip(codes).filter(|(a, b)| a != b).count();
                report.record(
                    "round trip",
                    wrong as f64,
                    0.0,
                    format_args!("codes that came back wrong {case}"),
                );
            }
            let has_changed = self.encoded(codes) != *first;
            report.record(
                "no state",
                has_changed.into(),
                0.0,
                format_args!("frames encoded otherwise the second time {case}"),
            );
        }
        encoded[0].as_ref().map_or(self.room() + 1, |first| first.0)
    }
}
