//! The built-in code. Its integer arithmetic is part of the wire format; see `docs/formats.md`.

use alloc::vec::Vec;

use super::arithmetic::{Decoder, Encoder, PROBABILITY_BITS};
use super::{Context, LosslessCode, training};
use crate::Real;
use crate::quantizer::max_code;

/// One step of the quantizer, in the fixed-point unit of levels, spreads and taps.
pub(super) const STEP: i64 = 256;
/// The values before it that a value is predicted from.
pub(super) const TAPS: usize = 4;
/// Limits that keep every product within 64 bits, whatever a model holds.
const LARGEST_TAP: i64 = 16 * STEP;
const LARGEST_SPREAD: i64 = 1 << 31;

/// Predicts each value from the four before it in the frame, and arithmetic-codes the surprise.
///
/// The surprise follows a bell curve with heavy tails, whose width adapts along the frame. Both
/// ends know the dither, so it costs nothing. The predictor is learnt for each sender and round.
/// It suits any quantizer whose codes rise with the value.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Predictive;

/// What is learnt for one sender and round, in units of `1 / STEP`.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Model {
    /// Whether decoding subtracts the dither. If not, receivers may not even know it.
    pub(super) uses_dither: bool,
    /// The mean level. A level is a decoded value, measured from the middle of the range.
    pub(super) mean: i64,
    /// The mean magnitude of the surprise: of a frame's first value, and of the others.
    pub(super) first_spread: i64,
    pub(super) spread: i64,
    /// The weights of the latest value, the one before it, and so on.
    pub(super) taps: [i64; TAPS],
}

impl Model {
    fn from_numbers(numbers: &[i32]) -> Self {
        let number = |index: usize| i64::from(numbers.get(index).copied().unwrap_or(0));
        Self {
            uses_dither: number(0) != 0,
            mean: number(1),
            first_spread: number(2).max(0),
            spread: number(3).max(0),
            taps: core::array::from_fn(|lag| number(4 + lag).clamp(-LARGEST_TAP, LARGEST_TAP)),
        }
    }

    fn to_numbers(self) -> Vec<i32> {
        let head = [self.uses_dither.into(), self.mean, self.first_spread, self.spread];
        let saturated = |number: i64| number.clamp(i32::MIN.into(), i32::MAX.into()) as i32;
        head.into_iter().chain(self.taps).map(saturated).collect()
    }
}

/// Where the code 0 lies, measured from the middle of the range, with the dither taken out.
pub(super) fn level_of_zero<T: Real>(context: &Context<'_, T>, index: usize, dither: bool) -> i64 {
    let middle = i64::from(max_code(context.bits())) * (STEP / 2);
    if !dither {
        return -middle;
    }
    // Exact in both floats: the dither's top eight bits.
    let share = (context.slot(index).dither + T::from_f64(0.5)) * T::from_code(STEP as u32);
    -middle - (share.to_i64().unwrap_or(0) - STEP / 2)
}

/// Follows a frame, and gives the distribution of each next code.
struct Predictor {
    model: Model,
    /// The latest levels less the mean, newest first; `None` at the start of the frame.
    history: Option<[i64; TAPS]>,
    recent_spread: i64,
}

impl Predictor {
    /// Goes through one code's bits from the top. `decide(bit, zero_probability)` says whether each
    /// is a one, or stops the walk.
    fn walk<T: Real>(
        &mut self,
        context: &Context<'_, T>,
        index: usize,
        mut decide: impl FnMut(u8, u32) -> Option<bool>,
    ) -> Option<u32> {
        let (prediction, spread) = match self.history {
            None => (0, self.model.first_spread),
            Some(history) => {
                let terms = history.iter().zip(self.model.taps).map(|(past, tap)| past * tap);
                (terms.sum::<i64>() >> 8, (3 * self.recent_spread + self.model.spread) >> 2)
            }
        };
        let origin = level_of_zero(context, index, self.model.uses_dither) - self.model.mean;
        let scale = scale(spread);
        // The chance of a code below `code`.
        let below = |code: i64| cumulative(origin + code * STEP - STEP / 2 - prediction, scale);

        let (mut code, mut lower, mut upper) = (0, below(0), below(1 << context.bits()));
        for bit in (0..context.bits()).rev() {
            let middle = below(code + (1 << bit));
            // The added counts make the odds even where the tail has rounded to nothing.
            let zeros = ((middle - lower + 1) << PROBABILITY_BITS) / (upper - lower + 2);
            if decide(bit, (zeros as u32).clamp(1, (1 << PROBABILITY_BITS) - 1))? {
                (code, lower) = (code + (1 << bit), middle);
            } else {
                upper = middle;
            }
        }

        let level = origin + code * STEP;
        self.history = Some(match self.history {
            None => [level; TAPS],
            Some([a, b, c, _]) => {
                let surprise = (level - prediction).abs().min(LARGEST_SPREAD);
                self.recent_spread += (surprise - self.recent_spread) >> 4;
                [level, a, b, c]
            }
        });
        Some(code as u32)
    }
}

/// The width of the bell, `1.375·√max(spread² − 0.05, spread² / 4)` in steps.
///
/// The spread is that of quantized values. Rounding alone accounts for about 0.05 of its square,
/// and the distribution of the codes is that of the message before rounding.
fn scale(spread: i64) -> u64 {
    let square = (spread * spread) as u64;
    let rounding = (STEP * STEP / 20) as u64;
    (square.saturating_sub(rounding).max(square / 4).isqrt() * 11 / 8).max(1)
}

/// The chance, out of `2^40`, that the surprise is below `distance`.
///
/// The tail is `½ / (1 + x + x² + x⁴)` at `x = |distance| / scale`: close to a normal curve in the
/// middle, and falling only like `x⁻⁴`, so that a jump in the readings stays cheap.
fn cumulative(distance: i64, scale: u64) -> u64 {
    // x has 12 bits of fraction, and the tail is nothing from 1024 on.
    let x = ((distance.unsigned_abs().min(1 << 44) << 12) / scale).min(1 << 22);
    let square = (x * x) >> 12;
    let tail = (1 << 51) / ((1 << 12) + x + square + (square >> 6) * (square >> 6));
    if distance < 0 { tail } else { (1 << 40) - tail }
}

fn predictor(numbers: &[i32]) -> Predictor {
    let model = Model::from_numbers(numbers);
    Predictor { model, history: None, recent_spread: model.spread }
}

impl<T: Real> LosslessCode<T> for Predictive {
    fn name(&self) -> &str {
        "graphquant/predictive"
    }

    fn encode(&self, codes: &[u32], context: &Context<'_, T>, bytes: &mut [u8]) -> Option<usize> {
        let (mut predictor, mut encoder) = (predictor(context.model()), Encoder::new(bytes));
        for (index, code) in codes.iter().enumerate() {
            predictor.walk(context, index, |bit, zero_probability| {
                let is_one = code >> bit & 1 == 1;
                encoder.put(is_one, zero_probability).map(|()| is_one)
            })?;
        }
        encoder.finish()
    }

    fn decode(&self, bytes: &[u8], context: &Context<'_, T>, codes: &mut [u32]) {
        let (mut predictor, mut decoder) = (predictor(context.model()), Decoder::new(bytes));
        for (index, code) in codes.iter_mut().enumerate() {
            let decide = |_, zero_probability| Some(decoder.take(zero_probability));
            *code = predictor.walk(context, index, decide).unwrap_or(0);
        }
    }

    fn fit(&self, codes: &[u32], context: &Context<'_, T>, readings_per_frame: usize) -> Vec<i32> {
        training::fit(codes, context, readings_per_frame).to_numbers()
    }
}
