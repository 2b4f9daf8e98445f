//! Finding a quantizer's noise by trying it.

use alloc::vec::Vec;

use super::{Accuracy, Noise, Quantizer, Slot, dither, round_trips};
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
        let inputs = Vec::from_iter((0..INPUTS).map(|index| {
            // Jitter keeps the inputs from falling in step with the levels.
            let jitter: f64 = dither::value(1, 0, 0, index.into());
            let input = 2.0 * (f64::from(index) + 0.5 + jitter) / f64::from(INPUTS) - 1.0;
            (input, Slot::new(bits, T::one()).at(0, 0, round as u32, index.into()))
        }));
        let squares = Vec::from_iter(probe(quantizer, &inputs).iter().map(|own| own.1 * own.1));

        let mut starts = Vec::new();
        for stretch in 0..STRETCHES {
            let indices = stretch * INPUTS / STRETCHES..(stretch + 1) * INPUTS / STRETCHES;
            let worse = |one, other| if squares[other] > squares[one] { other } else { one };
            let (worst, slot) =
                inputs[indices.map(|index| index as usize).reduce(worse).unwrap_or(0)];
            let ends = [(0, -1.0), (STRETCHES / 2, 0.0), (STRETCHES - 1, 1.0)];
            let special = ends.into_iter().filter(|end| end.0 == stretch).map(|end| end.1);
            starts.extend(special.chain([worst]).map(|input| (input, slot)));
        }
        let variance = squares.iter().sum::<f64>() / f64::from(INPUTS);
        Self::new(variance, MARGIN * error_in_cells(quantizer, &starts), Accuracy::Approximate)
    }
}

/// The code that is sent for each input, and its error.
fn probe<T: Real>(quantizer: &dyn Quantizer<T>, inputs: &[(f64, Slot<T>)]) -> Vec<(u32, f64)> {
    let (values, slots): (Vec<_>, Vec<_>) =
        inputs.iter().map(|&(input, slot)| (T::from_f64(input), slot)).unzip();
    let trips = round_trips(quantizer, &values, &slots).into_iter().zip(values).zip(slots);
    let outcome = |(((code, decoded), value), slot): (((u32, T), T), Slot<T>)| {
        (code.min(slot.max_code()), decoded.into() - value.into())
    };
    trips.map(outcome).collect()
}

/// The largest error among the inputs that share the code of one of `starts`. It is at an edge of that
/// cell, so each start is bisected towards both ends of the range.
fn error_in_cells<T: Real>(quantizer: &dyn Quantizer<T>, starts: &[(f64, Slot<T>)]) -> f64 {
    let mut inside = starts.repeat(2);
    let codes = probe(quantizer, &inside);
    let ends = [-1.0, 1.0].map(|end| starts.iter().map(move |&(_, slot)| (end, slot)));
    let mut outside = Vec::from_iter(ends.into_iter().flatten());
    let mut trials = outside.clone();
    for _ in 0..=f64::MANTISSA_DIGITS {
        for (index, (code, _)) in probe(quantizer, &trials).into_iter().enumerate() {
            let side = if code == codes[index].0 { &mut inside } else { &mut outside };
            side[index] = trials[index];
            trials[index].0 = inside[index].0.midpoint(outside[index].0);
        }
    }
    probe(quantizer, &inside).iter().fold(0.0, |largest, own| own.1.abs().max(largest))
}
