//! What has to hold for every call: the methods for many values give the same bits, and there is no state.

use super::inputs::Input;
use super::subject::{RANGES, ROUNDS, Subject, describe};
use crate::Real;
use crate::graph::random::Draws;
use crate::quantizer::{Slot, Slots, round_trips};
use crate::verify::Report;

/// Runs have one, four or sixteen signals per node, and a stream has any number.
const LANES: [usize; 4] = [1, 4, 16, 67];
const MOST_NODES: usize = 70;
/// Nodes take one value at a time. That may be dear, so only one in so many is tried that way too.
const SINGLE_CALLS_APART: usize = 16;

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
        let input = |slot| (Input(draws.index(Input::COUNT)), slot, draws.uniform());
        let values = Input::values(subject.quantizer, &Vec::from_iter(slots.iter().map(input)));

        let mut together = vec![T::nan(); values.len()];
        subject.quantizer.round_trip(&values, &slots, &mut together);
        let slots = Vec::from_iter(slots.iter());
        let trips = round_trips(subject.quantizer, &values, &slots);
        for (index, (code, decoded)) in trips.into_iter().enumerate() {
            let (value, slot) = (values[index], slots[index]);
            let case = describe(value, slot);
            let detail = format_args!("its difference {case}, with {lanes} signals per node");
            report.record("slice method", (together[index] - decoded).abs().into(), 0.0, detail);
            if index.is_multiple_of(SINGLE_CALLS_APART) {
                let alone = subject.quantizer.decode(code.min(slot.max_code()), &slot);
                let miscoded = subject.quantizer.encode(value, &slot).abs_diff(code);
                let difference = (alone - decoded).abs().into() + f64::from(miscoded);
                let detail = format_args!("a single call's difference {case}");
                report.record("slice method", difference, 0.0, detail);
            }
        }
    }
}

/// The code and the decoded bits of a call at each width and kind of input.
pub(super) fn answers<T: Real>(subject: &Subject<'_, T>) -> Vec<(u32, u64)> {
    answers_to(subject, 0..subject.widths.len() * Input::COUNT)
}

/// The same calls again, after many others and in the opposite order.
pub(super) fn check_same_answers<T: Real>(
    subject: &Subject<'_, T>,
    report: &mut Report,
    first: &[(u32, u64)],
) {
    let second = answers_to(subject, (0..first.len()).rev());
    let changed = first.iter().rev().zip(&second).filter(|(first, second)| first != second);
    let detail =
        "calls that answered otherwise the second time; sender and receivers would disagree";
    report.record("no state", changed.count() as f64, 0.0, detail);
}

fn answers_to<T: Real>(
    subject: &Subject<'_, T>,
    calls: impl Iterator<Item = usize>,
) -> Vec<(u32, u64)> {
    let wanted = Vec::from_iter(calls.map(|index| {
        let slot = Slot::new(subject.widths[index / Input::COUNT], T::one());
        let slot = slot.at(subject.seed, 0, (index % ROUNDS) as u32, index as u64);
        (Input(index % Input::COUNT), slot, 0.37)
    }));
    let values = Input::values(subject.quantizer, &wanted);
    let slots = Vec::from_iter(wanted.iter().map(|own| own.1));
    let trips = round_trips(subject.quantizer, &values, &slots).into_iter();
    trips.map(|(code, decoded)| (code, decoded.into().to_bits())).collect()
}
