use std::sync::atomic::{AtomicU32, Ordering};

use graphquant::quantizer::{Accuracy, Dithered, Noise, Slot, Slots, Stochastic, Uniform};
use graphquant::verify::{self, Settings};
use graphquant::{Bounds, Budget, Laplacian, Planner, Quantizer, Response};
use rayon::prelude::*;

use super::assert_all_caught;
use crate::sensors;

/// A sound quantizer, with a hook at each of its steps.
#[derive(Clone, Copy)]
struct Planted {
    sound: &'static dyn Quantizer,
    slot: fn(Slot) -> Slot,
    /// Gets the value, and the slot with its step.
    input: fn(f64, &Slot, f64) -> f64,
    code: fn(u32, &Slot) -> u32,
    output: fn(f64, &Slot, f64) -> f64,
    /// Gets the round and the width too.
    noise: fn(&mut Noise, usize, u8),
    /// Changes a slot of the slice method, given the first.
    in_slices: fn(Slot, Slot) -> Slot,
}

const DITHERED: Planted = Planted {
    sound: &Dithered,
    slot: |slot| slot,
    input: |value, _, _| value,
    code: |code, _| code,
    output: |value, _, _| value,
    noise: |_, _, _| {},
    in_slices: |slot, _| slot,
};
const QSGD: Planted = Planted { sound: &Stochastic, ..DITHERED };
const UNIFORM: Planted = Planted { sound: &Uniform, ..DITHERED };

fn step(slot: &Slot) -> f64 {
    2.0 * slot.range / f64::from(slot.max_code())
}

impl Quantizer for Planted {
    fn name(&self) -> &str {
        "planted"
    }

    fn encode(&self, value: f64, slot: &Slot) -> u32 {
        let value = (self.input)(value, slot, step(slot));
        (self.code)(self.sound.encode(value, &(self.slot)(*slot)), slot)
    }

    fn decode(&self, code: u32, slot: &Slot) -> f64 {
        (self.output)(self.sound.decode(code, &(self.slot)(*slot)), slot, step(slot))
    }

    fn noise(&self, round: usize, bits: u8) -> Noise {
        let mut noise = self.sound.noise(round, bits);
        (self.noise)(&mut noise, round, bits);
        noise
    }

    fn round_trip(&self, values: &[f64], slots: &Slots<'_>, decoded: &mut [f64]) {
        let Some(first) = slots.iter().next() else { return };
        for ((slot, &value), decoded) in slots.iter().zip(values).zip(decoded) {
            let slot = (self.in_slices)(slot, first);
            *decoded = self.decode(self.encode(value, &slot).min(slot.max_code()), &slot);
        }
    }
}

/// The slot with the dither of another place.
fn borrowing(mut slot: Slot, node: u32, round: u32, signal: u64) -> Slot {
    slot.dither = slot.at(0, node, round, signal).dither;
    slot
}

fn with_dither(mut slot: Slot, change: impl Fn(f64) -> f64) -> Slot {
    slot.dither = change(slot.dither);
    slot
}

fn flushed(value: f64, limit: f64) -> f64 {
    if value.abs() < limit { 0.0 } else { value }
}

fn scale_if(noise: &mut Noise, holds: bool, factor: f64) {
    noise.variance *= if holds { factor } else { 1.0 };
}

fn check(faults: &[(&str, Planted, &str, &str)]) {
    let settings = Settings::new().tolerance(1.3).seed(7);
    let each = faults.par_iter().map(|&(fault, planted, check, hint)| {
        (fault, verify::quantizer(&planted, settings), check, hint)
    });
    assert_all_caught(each.collect::<Vec<_>>());
}

#[test]
fn the_hooks_alone_are_no_fault() {
    for planted in [DITHERED, QSGD, UNIFORM] {
        verify::quantizer(&planted, Settings::new().tolerance(1.3).seed(7)).assert_all_checked();
    }
}

#[test]
#[rustfmt::skip]
fn wrong_variances_are_found() {
    check(&[
        ("a tenth too low", Planted { noise: |own, _, _| own.variance *= 0.9, ..DITHERED }, "variance", ""),
        ("too high, yet exact", Planted { noise: |own, _, _| own.variance *= 1.2, ..DITHERED }, "variance", ""),
        ("from round 10 on", Planted { noise: |own, round, _| scale_if(own, round >= 10, 0.1), ..DITHERED }, "variance", "times the stated"),
        ("in round 5", Planted { noise: |own, round, _| scale_if(own, round == 5, 0.8), ..DITHERED }, "variance", "one in round 5"),
        ("at 13 bits", Planted { noise: |own, _, bits| scale_if(own, bits == 13, 0.85), ..DITHERED }, "variance", "with 13 bits"),
        ("in one round and width", Planted { noise: |own, round, bits| scale_if(own, (round, bits) == (73, 6), 0.6), ..DITHERED }, "variance", "one in round 73 with 6 bits"),
        ("a bound that is only the mean", Planted { noise: |own, _, _| own.variance *= 2.0 / 3.0, ..QSGD }, "variance", "for inputs"),
        ("a bound called exact", Planted { noise: |own, _, _| own.accuracy = Accuracy::Exact, ..QSGD }, "variance", "for inputs"),
        ("approximate, in round 40", Planted { noise: |own, round, _| scale_if(own, round == 40, 0.5), ..UNIFORM }, "approximate variance", "one in round 40"),
        ("negative", Planted { noise: |own, round, _| scale_if(own, round == 99, -1.0), ..DITHERED }, "stated noise", "variance"),
    ]);
}

#[test]
#[rustfmt::skip]
fn biases_are_found() {
    check(&[
        ("flushed under 0.1 of a step", Planted { input: |value, _, step| flushed(value, 0.1 * step), ..QSGD }, "bias", "0.09 of a step"),
        ("flushed under 0.3 of a step", Planted { input: |value, _, step| flushed(value, 0.3 * step), ..QSGD }, "bias", "0.28 of a step"),
        ("a twentieth of a step", Planted { output: |value, _, step| value + step / 20.0, noise: |own, _, _| own.max_error *= 1.1, ..DITHERED }, "bias", ""),
        ("snapped to a near level", Planted { slot: |slot| with_dither(slot, |dither| dither.clamp(-0.38, 0.38)), ..QSGD }, "bias", "of a step"),
        ("no dither from round 10 on", Planted { slot: |slot| with_dither(slot, |dither| dither * f64::from(slot.round < 10)), ..DITHERED }, "bias", "for inputs"),
        ("dither of two bits", Planted { slot: |slot| with_dither(slot, |dither| ((4.0 * dither).floor() + 0.5) / 4.0), ..QSGD }, "bias", "of a step"),
        ("the top code is never sent", Planted { code: |code, slot| code.min(slot.max_code() - 1), ..QSGD }, "bias", "for inputs"),
        ("in one stretch of the range", Planted { input: |value, slot, step| value + 0.2 * step * f64::from((0.6..0.65).contains(&(value / slot.range))), ..QSGD }, "bias", "to 0.6"),
        ("for far nodes", Planted { slot: |slot| with_dither(slot, |dither| if slot.node >> 16 > 0 { -dither.abs() } else { dither }), ..QSGD }, "bias", "nodes 65536"),
        ("on a tiny range", Planted { input: |value, slot, _| if slot.range < 1e-5 { flushed(value, 1e-7) } else { value }, ..DITHERED }, "variance", "3e-6"),
    ]);
}

#[test]
#[rustfmt::skip]
fn correlations_are_found() {
    check(&[
        ("all nodes alike", Planted { slot: |s| borrowing(s, 0, s.round, s.signal), ..DITHERED }, "correlation", "0 in round and 0 in signal"),
        ("reused every second round", Planted { slot: |s| borrowing(s, s.node, s.round % 2, s.signal), ..DITHERED }, "correlation", "round"),
        ("rounds 31 and 64 alike", Planted { slot: |s| borrowing(s, s.node, if s.round == 64 { 31 } else { s.round }, s.signal), ..DITHERED }, "correlation", "rounds 31 and 64"),
        ("a table of 1009 signals", Planted { slot: |s| borrowing(s, s.node, s.round, s.signal % 1009), ..QSGD }, "correlation", "0 in node, 0 in round"),
        ("a table of 50,000 nodes", Planted { slot: |s| borrowing(s, s.node % 50_000, s.round, s.signal), ..DITHERED }, "correlation", "50000 in node"),
        ("signals cut to 32 bits", Planted { slot: |s| borrowing(s, s.node, s.round, s.signal & 0xffff_ffff), ..DITHERED }, "correlation", "0 in node, 0 in round"),
        ("seeded by node + round", Planted { slot: |s| borrowing(s, s.node + s.round, 0, s.signal), ..DITHERED }, "correlation", "0 in signal"),
        ("seeded by 1000·node + signal", Planted { slot: |s| borrowing(s, 0, s.round, s.signal.wrapping_add(1000 * u64::from(s.node))), ..DITHERED }, "correlation", "000 in signal"),
        ("antithetic pairs", Planted { slot: |s| with_dither(borrowing(s, s.node, s.round, s.signal / 2), |dither| if s.signal % 2 == 0 { dither } else { -dither }), ..QSGD }, "correlation", "and 1 in signal"),
        ("half shared with a later signal", Planted { slot: |s| borrowing(s, s.node, s.round, s.signal.wrapping_add(if s.dither < 0.0 { 0 } else { 37 }) ^ 1 << 62), ..DITHERED }, "correlation", "37 in signal"),
    ]);
}

static CALLS: AtomicU32 = AtomicU32::new(0);

#[test]
#[rustfmt::skip]
fn broken_calls_are_found() {
    check(&[
        ("a code too wide", Planted { code: |code, slot| code + u32::from(code == slot.max_code() && slot.bits == 9), ..DITHERED }, "codes fit", "9 bits"),
        ("a bound too tight", Planted { noise: |own, round, _| own.max_error *= if round == 57 { 0.97 } else { 1.0 }, ..DITHERED }, "error bound", "round 57"),
        ("the range's end wraps round", Planted { input: |value, slot, _| if value == slot.range { -value } else { value }, ..UNIFORM }, "error bound", ""),
        ("no number at zero", Planted { output: |value, _, step| if value.abs() < 1e-3 * step { f64::NAN } else { value }, ..DITHERED }, "error bound", ""),
        ("slices take the first width", Planted { in_slices: |mut slot, first| { slot.bits = first.bits; slot }, ..DITHERED }, "slice method", ""),
        ("slices of sixteen signals at most", Planted { in_slices: |slot, first| with_dither(slot, |dither| if slot.signal < first.signal + 16 { dither } else { 0.0 }), ..DITHERED }, "slice method", "67 signals"),
        ("it adapts", Planted { input: |value, _, _| value * if CALLS.fetch_add(1, Ordering::Relaxed) > 100_000 { 1.0 - 1e-6 } else { 1.0 }, ..UNIFORM }, "no state", ""),
        ("a table of 16 rounds", Planted { noise: |own, round, _| own.variance *= [1.0; 16][round], ..DITHERED }, "no panic", "index out of bounds"),
    ]);
}

#[test]
fn a_plan_on_an_understated_variance_is_caught() {
    let laplacian = Laplacian::normalized(&sensors(1));
    let planner = Planner::new(&laplacian, Response::low_pass(3.0), Bounds::symmetric(1.0));
    let planted = Planted { noise: |own, _, _| own.variance *= 0.9, ..DITHERED };
    let plan = planner.quantizer(planted).plan(Budget::PerMessage(4.0)).unwrap();
    assert_all_caught([(
        "a plan",
        verify::plan(&plan, Settings::new()),
        "predicted MSE",
        "measures",
    )]);
}
