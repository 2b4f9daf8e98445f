//! The quantizer under test, and what it states.

use std::fmt;

use crate::plan::MAX_ORDER;
use crate::plan::assembly::round_off;
use crate::quantizer::noise_table::{NoiseTable, supported_widths};
use crate::quantizer::{Accuracy, Noise, Slot, round_trips};
use crate::{Quantizer, Real, Result};

pub(super) const ROUNDS: usize = MAX_ORDER;
/// The quantizer is called for so many values at once.
pub(super) const BATCH: usize = 4096;
pub(super) const RANGES: [f64; 5] = [1.0, 0.037, 1500.0, 3e-6, 7e5];

pub(super) struct Subject<'a, T> {
    pub(super) quantizer: &'a dyn Quantizer<T>,
    pub(super) widths: Vec<u8>,
    pub(super) seed: u64,
    /// Asked once, since a quantizer may measure its noise each time.
    stated: NoiseTable,
}

/// The statement for one round and width. All are shares of the range, or of its square.
#[derive(Clone, Copy)]
pub(super) struct Stated {
    pub(super) variance: f64,
    pub(super) accuracy: Accuracy,
    /// The largest error that is allowed, and the part of it that is round-off.
    pub(super) largest: f64,
    pub(super) round_off: f64,
}

impl Stated {
    /// The unit in which errors of different widths are alike.
    pub(super) fn deviation(self) -> f64 {
        self.variance.sqrt().max(self.round_off)
    }
}

impl<'a, T: Real> Subject<'a, T> {
    pub(super) fn new(quantizer: &'a dyn Quantizer<T>, seed: u64) -> Result<Self> {
        let widths = supported_widths(quantizer, &(1..=T::MAX_BITS))?;
        let stated = NoiseTable::new(quantizer, ROUNDS, widths.clone())?;
        Ok(Self { quantizer, widths: widths.collect(), seed, stated })
    }

    pub(super) fn stated(&self, slot: &Slot<T>) -> Stated {
        let Noise { variance, max_error, accuracy } =
            self.stated.whole(slot.round as usize, slot.bits);
        let round_off = round_off::of_quantizer(T::epsilon().into(), max_error);
        Stated { variance, accuracy, largest: max_error + round_off, round_off }
    }

    /// For each value, the code as the quantizer gives it, and the error as a share of the range.
    pub(super) fn errors(&self, values: &[T], slots: &[Slot<T>]) -> Vec<(u32, f64)> {
        let trips = round_trips(self.quantizer, values, slots).into_iter().zip(values).zip(slots);
        let error = |(((code, decoded), &value), slot): (((u32, T), &T), &Slot<T>)| {
            (code, (decoded.into() - value.into()) / slot.range.into())
        };
        trips.map(error).collect()
    }

    /// The values to state, which are measured only if a report shows them.
    pub(super) fn advice(&self, slot: Slot<T>) -> impl fmt::Display {
        Lazy(move |f: &mut fmt::Formatter<'_>| {
            let Slot { round, bits, .. } = slot;
            let Noise { variance, max_error, .. } =
                Noise::measure(self.quantizer, round as usize, bits);
            write!(
                f,
                "with {bits} bits in round {round}, `Noise::measure` finds the variance \
                 {variance:.4e} and the largest error {max_error:.4e}"
            )
        })
    }
}

/// One call, in words.
pub(super) fn describe<T: Real>(value: T, slot: Slot<T>) -> impl fmt::Display {
    let Slot { range, bits, round, node, signal, .. } = slot;
    Lazy(move |f: &mut fmt::Formatter<'_>| {
        write!(f, "for {value} within ±{range} with {bits} bits in round {round}")?;
        write!(f, ", at node {node} and signal {signal}")
    })
}

/// Text that is made only when it is shown.
struct Lazy<F>(F);

impl<F: Fn(&mut fmt::Formatter<'_>) -> fmt::Result> fmt::Display for Lazy<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0(f)
    }
}
