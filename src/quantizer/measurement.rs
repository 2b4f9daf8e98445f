//! Finding a quantizer's noise by trying it.

use super::{Accuracy, Noise, Quantizer, Slot, dither};
use crate::Real;

/// The variance then has a standard error of about 1.4%.
const INPUTS: u32 = 4096;
/// The inputs fall into so many stretches, and the worst of each is pushed to the edge of its cell.
const STRETCHES: u32 = 16;
/// Covers cells that are a little wider than any that was met.
const MARGIN: f64 = 1.02;

impl Noise {
    /// Measures a quantizer's noise on inputs spread evenly over its range. It always gives the same
    /// result, and calls it [`Approximate`](Accuracy::Approximate).
    ///
    /// It never calls [`Quantizer::noise`], so that method can be just this call. It quantizes some
    /// 6,000 values each time, so keep the results if planning gets slow. The largest error is
    /// searched for and not proved: have `verify::quantizer` try it on other inputs.
    #[must_use]
    pub fn measure<T: Real>(quantizer: &dyn Quantizer<T>, round: usize, bits: u8) -> Self {
        let probe = |input: f64, slot: &Slot<T>| {
            let value = T::from_f64(input);
            let code = quantizer.encode(value, slot).min(slot.max_code());
            (code, quantizer.decode(code, slot).into() - value.into())
        };
        let (mut squares, mut largest) = (0.0, 0.0);
        for stretch in 0..STRETCHES {
            let mut worst = (-1.0, 0.0, Slot::new(bits, T::one()));
            for index in stretch * INPUTS / STRETCHES..(stretch + 1) * INPUTS / STRETCHES {
                // Jitter keeps the inputs from falling in step with the levels.
                let jitter: f64 = dither::value(1, 0, 0, index.into());
                let input = 2.0 * (f64::from(index) + 0.5 + jitter) / f64::from(INPUTS) - 1.0;
                let slot = worst.2.at(0, 0, round as u32, index.into());
                let error = probe(input, &slot).1;
                squares += error * error;
                if error * error > worst.0 {
                    worst = (error * error, input, slot);
                }
            }
            let ends = [(0, -1.0), (STRETCHES / 2, 0.0), (STRETCHES - 1, 1.0)];
            let special = ends.into_iter().filter(|end| end.0 == stretch).map(|end| end.1);
            for input in special.chain([worst.1]) {
                largest = error_in_cell(|input| probe(input, &worst.2), input).max(largest);
            }
        }
        Self::new(squares / f64::from(INPUTS), MARGIN * largest, Accuracy::Approximate)
    }
}

/// The largest error among the inputs that share the code of `start`: it is at an edge of the cell.
fn error_in_cell(probe: impl Fn(f64) -> (u32, f64), start: f64) -> f64 {
    let code = probe(start).0;
    let at_edge = |end: f64| {
        let (mut inside, mut outside) = (if probe(end).0 == code { end } else { start }, end);
        for _ in 0..f64::MANTISSA_DIGITS {
            let middle = inside.midpoint(outside);
            *(if probe(middle).0 == code { &mut inside } else { &mut outside }) = middle;
        }
        probe(inside).1.abs()
    };
    at_edge(-1.0).max(at_edge(1.0))
}
