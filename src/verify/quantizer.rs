use std::fmt;

use super::{Report, Settings, factor_between};
use crate::graph::random::Draws;
use crate::plan::assembly::round_off::QUANTIZER_ROUND_OFF;
use crate::quantizer::noise_table::{NoiseTable, supported_widths};
use crate::quantizer::{Accuracy, Noise, Slot, Slots};
use crate::support::statistics::Mean;
use crate::{Quantizer, Real};

const ROUNDS: [u32; 4] = [0, 1, 2, 8];
const RANGES: [f64; 3] = [1.0, 0.037, 1500.0];
/// As shares of the range: its ends, its middle, and two points on no simple grid.
const INPUTS: [f64; 5] = [-1.0, -0.5773, 0.0, 0.3271, 1.0];
/// Variance, bias and three correlations.
const STATISTICS: usize = 5;

/// Checks a quantizer against its own [`noise`](Quantizer::noise), at each of its widths.
///
/// Variance, bias and correlation are tested on fixed inputs with Bernstein's inequality, so the
/// false-alarm rate holds whatever the error's distribution. A quantizer whose variance is
/// [`Approximate`](Accuracy::Approximate) promises none of the three. Its variance on inputs
/// spread evenly over the range is held to your [tolerance](Settings::tolerance) instead.
///
/// Where the stated noise is wrong, the report gives the values to state.
pub fn quantizer<T: Real>(quantizer: &dyn Quantizer<T>, settings: Settings) -> Report {
    let mut report = Report::new(settings);
    let widths = supported_widths(quantizer, &(1..=T::MAX_BITS));
    let Some(widths) = report.require("stated noise", widths) else { return report };
    let rounds = ROUNDS[ROUNDS.len() - 1] as usize + 2;
    // Asked once, since a quantizer may measure its noise each time.
    let stated = report.require("stated noise", NoiseTable::new(quantizer, rounds, widths.clone()));
    let Some(stated) = &stated else { return report };
    let cases = widths.flat_map(|bits| {
        INPUTS.into_iter().enumerate().map(move |(index, input)| {
            let turn = index + usize::from(bits);
            let slot = Slot::new(bits, T::from_f64(RANGES[turn % RANGES.len()]));
            Case {
                quantizer,
                stated,
                seed: settings.seed,
                slot,
                round: ROUNDS[turn % ROUNDS.len()],
                input,
            }
        })
    });
    let cases: Vec<Case<'_, T>> = cases.collect();
    let first_answers: Vec<_> = cases.iter().map(Case::answer).collect();
    let (mut draws, shared) =
        (Draws::new(settings.seed), settings.shared_among(cases.len() * STATISTICS));
    for case in &cases {
        case.check_values(&mut report, &mut draws);
        match stated.whole(case.round as usize, case.slot.bits).accuracy {
            Accuracy::Approximate => case.check_mean_variance(&mut report, &mut draws, shared),
            _ => case.check_statistics(&mut report, shared),
        }
    }
    // The same calls again, after many others and in the opposite order.
    let changed =
        cases.iter().zip(first_answers).rev().filter(|(case, first)| case.answer() != *first);
    let detail =
        "calls that answered otherwise the second time; sender and receivers would disagree";
    report.record("no state", changed.count() as f64, 0.0, detail);
    report
}

/// One width, range, round and input.
struct Case<'a, T> {
    quantizer: &'a dyn Quantizer<T>,
    stated: &'a NoiseTable,
    seed: u64,
    slot: Slot<T>,
    round: u32,
    /// As a share of the range.
    input: f64,
}

impl<T: Real> Case<'_, T> {
    /// The input's code, and the bits of the value that it stands for.
    fn answer(&self) -> (u32, u64) {
        let slot = self.slot.at(self.seed, 0, self.round, 0);
        let code = self.quantizer.encode(T::from_f64(self.input) * slot.range, &slot);
        (code, self.quantizer.decode(code.min(slot.max_code()), &slot).into().to_bits())
    }

    /// The values to state, which are measured only if a report shows them.
    fn advice(&self) -> impl fmt::Display {
        fmt::from_fn(|f| {
            let Noise { variance, max_error, .. } =
                Noise::measure(self.quantizer, self.round as usize, self.slot.bits);
            write!(
                f,
                "`Noise::measure` finds the variance {variance:.4e} and the largest error {max_error:.4e}"
            )
        })
    }

    fn decoded(&self, value: T, slot: &Slot<T>) -> T {
        self.quantizer.decode(self.quantizer.encode(value, slot).min(slot.max_code()), slot)
    }

    /// As a share of the range.
    fn error(&self, value: T, slot: &Slot<T>) -> f64 {
        (self.decoded(value, slot).into() - value.into()) / slot.range.into()
    }

    /// The largest error that a round may have, and the part of it that is round-off.
    fn allowance(&self, round: u32) -> (f64, f64) {
        let stated = self.stated.whole(round as usize, self.slot.bits).max_error;
        let round_off = QUANTIZER_ROUND_OFF * T::epsilon().into() * (1.0 + stated);
        (stated + round_off, round_off)
    }

    fn check_values(&self, report: &mut Report, draws: &mut Draws) {
        const NODES: usize = 40;
        let Slot { bits, range, .. } = self.slot;
        let nodes: Vec<u32> = (0..NODES).map(|_| draws.index(1 << 20) as u32).collect();
        for lanes in [1, 4, 16] {
            let first_signal = draws.index(1 << 40) as u64;
            let places = nodes
                .iter()
                .flat_map(|&node| (0..lanes).map(move |lane| (node, first_signal + lane as u64)));
            let dither: Vec<T> = places
                .map(|(node, signal)| self.slot.at(self.seed, node, self.round, signal).dither)
                .collect();
            let (widths, ranges) = (&[bits; NODES], &[range; NODES]);
            let slots = Slots {
                round: self.round,
                first_signal,
                lanes,
                nodes: &nodes,
                bits: widths,
                ranges,
                dither: &dither,
            };
            let shares =
                INPUTS.into_iter().chain(std::iter::repeat_with(|| 2.0 * draws.uniform() - 1.0));
            let values: Vec<T> =
                shares.take(dither.len()).map(|share| T::from_f64(share) * range).collect();
            let mut together = vec![T::nan(); values.len()];
            self.quantizer.round_trip(&values, &slots, &mut together);

            for ((slot, &value), together) in slots.iter().zip(&values).zip(together) {
                let case = format_args!(
                    "for {value} within ±{range} with {bits} bits in round {}",
                    self.round
                );
                let code = self.quantizer.encode(value, &slot);
                report.record(
                    "codes fit",
                    code.into(),
                    slot.max_code().into(),
                    format_args!("the code {case}"),
                );
                let (error, limit) = (self.error(value, &slot).abs(), self.allowance(self.round).0);
                report.record(
                    "error bound",
                    error,
                    limit,
                    format_args!("the error over the range {case} ({})", self.advice()),
                );
                let difference = (together - self.decoded(value, &slot)).abs().into();
                report.record(
                    "slice method",
                    difference,
                    0.0,
                    format_args!("its difference {case}"),
                );
            }
        }
    }

    fn check_mean_variance(&self, report: &mut Report, draws: &mut Draws, settings: Settings) {
        let (round, bits) = (self.round, self.slot.bits);
        let squares = (0..settings.trials_or(10_000) as u64).map(|signal| {
            let value = T::from_f64(2.0 * draws.uniform() - 1.0) * self.slot.range;
            self.error(value, &self.slot.at(self.seed, 0, round, signal)).powi(2)
        });
        let (measured, stated) =
            (squares.collect::<Mean>(), self.stated.whole(round as usize, bits).variance);
        let slack =
            settings.sampling_error(measured.standard_error()) + self.allowance(round).1.powi(2);
        report.record_factor(
            "approximate variance",
            factor_between(measured.value(), stated, slack),
            format_args!(
                "it states {stated:.4e} with {bits} bits in round {round}, and {}",
                self.advice()
            ),
        );
    }

    fn check_statistics(&self, report: &mut Report, settings: Settings) {
        let (input, round, bits) = (self.input, self.round, self.slot.bits);
        let noise = self.stated.whole(round as usize, bits);
        let (trials, value) = (settings.trials_or(40_000), T::from_f64(input) * self.slot.range);
        let error_at =
            |node, round, signal| self.error(value, &self.slot.at(self.seed, node, round, signal));
        let mut means = [0.0; STATISTICS];
        for trial in 0..trials {
            // Even places, so that no trial meets another's partners.
            let (node, signal) = (8 * (trial % 128) as u32, 2 * (trial / 128) as u64);
            let own = error_at(node, round, signal);
            let other_node = error_at(node + 1 + trial as u32 % 7, round, signal);
            let factors = [
                own,
                1.0,
                other_node,
                error_at(node, round + 1, signal),
                error_at(node, round, signal + 1),
            ];
            means
                .iter_mut()
                .zip(factors)
                .for_each(|(mean, factor)| *mean += own * factor / trials as f64);
        }

        // The most that a mean can stray whose terms have this variance and stray this far.
        let exponent = settings.tail_exponent() / trials as f64;
        let stray = |variance: f64, most: f64| {
            (2.0 * variance * exponent).sqrt() + 2.0 / 3.0 * most * exponent
        };
        let (largest, round_off) = self.allowance(round);
        let variance = noise.variance.max(f64::MIN_POSITIVE);
        let product_limit = |partner: f64| {
            (stray(variance * partner * partner, largest * partner)
                + round_off * (largest + partner))
                / variance
        };
        let case = format_args!("at {input} of the range with {bits} bits in round {round}");
        let excess = means[0] / variance - 1.0;
        let off = if noise.accuracy == Accuracy::Exact { excess.abs() } else { excess };
        report.record(
            "variance",
            off,
            product_limit(largest),
            format_args!("its relative error {case}, where it is {:.4e}", means[0]),
        );
        let bias_limit = stray(variance, largest) + round_off;
        report.record(
            "bias",
            means[1].abs(),
            bias_limit,
            format_args!("the mean error over the range {case}"),
        );
        let partners =
            [("nodes", largest), ("rounds", self.allowance(round + 1).0), ("signals", largest)];
        for ((across, partner), mean) in partners.into_iter().zip(&means[2..]) {
            let detail = format_args!("across {across} {case}");
            report.record("correlation", mean.abs() / variance, product_limit(partner), detail);
        }
    }
}
