//! What has to hold for every call: the slice method gives the same bits, and there is no state.

use super::inputs::Input;
use super::subject::{RANGES, ROUNDS, Subject, describe};
use crate::Real;
use crate::graph::random::Draws;
use crate::quantizer::{Slot, Slots};
use crate::verify::Report;

/// Runs have one, four or sixteen signals per node, and a stream has any number.
const LANES: [usize; 4] = [1, 4, 16, 67];
const MOST_NODES: usize = 70;

/// Each round has a slice of each shape, whose nodes differ in width and range.
pub(super) fn check_slices<T: Real>(
    subject: &Subject<'_, T>,
    report: &mut Report,
    draws: &mut Draws,
) {
    for (round, lanes) in (0..ROUNDS as u32).flat_map(|round| LANES.map(|lanes| (round, lanes))) {
        let count = 1 + draws.index(MOST_NODES / lanes.div_ceil(8));
        let nodes = Vec::from_iter((0..count).map(|_| draws.index(1 << 20) as u32));
        let bits =
            Vec::from_iter((0..count).map(|_| subject.widths[draws.index(subject.widths.len())]));
        let ranges =
            Vec::from_iter((0..count).map(|_| T::from_f64(RANGES[draws.index(RANGES.len())])));
        let first_signal = draws.index(1 << 40) as u64;
        let dither = Vec::from_iter((0..count * lanes).map(|index| {
            let signal = first_signal + (index % lanes) as u64;
            Slot::new(1, T::one()).at(subject.seed, nodes[index / lanes], round, signal).dither
        }));
        let slots = Slots {
            round,
            first_signal,
            lanes,
            nodes: &nodes,
            bits: &bits,
            ranges: &ranges,
            dither: &dither,
        };
        let input = |slot| {
            Input(draws.index(Input::COUNT)).value(subject.quantizer, &slot, draws.uniform())
        };
        let values = Vec::from_iter(slots.iter().map(input));

        let mut together = vec![T::nan(); values.len()];
        subject.quantizer.round_trip(&values, &slots, &mut together);
        for ((slot, &value), together) in slots.iter().zip(&values).zip(together) {
            let difference = (together - subject.round_trip(value, &slot).1).abs().into();
            let case = describe(value, slot);
            let detail = format_args!("its difference {case}, with {lanes} signals per node");
            report.record("slice method", difference, 0.0, detail);
        }
    }
}

/// The code and the decoded bits of a call at each width and kind of input.
pub(super) fn answers<T: Real>(subject: &Subject<'_, T>) -> Vec<(u32, u64)> {
    (0..subject.widths.len() * Input::COUNT).map(|index| answer(subject, index)).collect()
}

/// The same calls again, after many others and in the opposite order.
pub(super) fn check_same_answers<T: Real>(
    subject: &Subject<'_, T>,
    report: &mut Report,
    first: &[(u32, u64)],
) {
    let changed = (0..first.len()).rev().filter(|&index| answer(subject, index) != first[index]);
    let detail =
        "calls that answered otherwise the second time; sender and receivers would disagree";
    report.record("no state", changed.count() as f64, 0.0, detail);
}

fn answer<T: Real>(subject: &Subject<'_, T>, index: usize) -> (u32, u64) {
    let slot = Slot::new(subject.widths[index / Input::COUNT], T::one());
    let slot = slot.at(subject.seed, 0, (index % ROUNDS) as u32, index as u64);
    let value = Input(index % Input::COUNT).value(subject.quantizer, &slot, 0.37);
    let (code, decoded) = subject.round_trip(value, &slot);
    (code, decoded.into().to_bits())
}
