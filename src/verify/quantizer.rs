use super::{Report, Settings};
use crate::graph::random::Draws;
use crate::plan::assembly::round_off::QUANTIZER_ROUND_OFF;
use crate::quantizer::noise_table::NoiseTable;
use crate::quantizer::{Accuracy, Slot, Slots};
use crate::{Quantizer, Real};

const ROUNDS: [u32; 4] = [0, 1, 2, 8];
const RANGES: [f64; 3] = [1.0, 0.037, 1500.0];
/// As shares of the range: its ends, its middle, and two points on no simple grid.
const INPUTS: [f64; 5] = [-1.0, -0.5773, 0.0, 0.3271, 1.0];
/// Variance, bias and three correlations.
const STATISTICS: usize = 5;

/// Checks a quantizer against its own [`noise`](Quantizer::noise), at every width.
///
/// Variance, bias and correlation are tested on fixed inputs with Bernstein's inequality, so the
/// false-alarm rate holds whatever the error's distribution. A quantizer whose variance is
/// [`Approximate`](Accuracy::Approximate) promises none of the three, and is not held to them.
pub fn quantizer<T: Real>(quantizer: &dyn Quantizer<T>, settings: Settings) -> Report {
    let mut report = Report::new(settings);
    let stated = NoiseTable::new(quantizer, ROUNDS[ROUNDS.len() - 1] as usize + 2, 1..=T::MAX_BITS);
    if report.require("stated noise", stated).is_none() {
        return report;
    }
    let mut draws = Draws::new(settings.seed);
    let shared = settings.shared_among(usize::from(T::MAX_BITS) * INPUTS.len() * STATISTICS);
    for bits in 1..=T::MAX_BITS {
        for (index, input) in INPUTS.into_iter().enumerate() {
            let turn = index + usize::from(bits);
            let slot = Slot::new(bits, T::from_f64(RANGES[turn % RANGES.len()]));
            let case =
                Case { quantizer, seed: settings.seed, slot, round: ROUNDS[turn % ROUNDS.len()] };
            case.check_values(&mut report, &mut draws);
            case.check_statistics(&mut report, input, shared);
        }
    }
    report
}

/// One width, range and round.
struct Case<'a, T> {
    quantizer: &'a dyn Quantizer<T>,
    seed: u64,
    slot: Slot<T>,
    round: u32,
}

impl<T: Real> Case<'_, T> {
    fn decoded(&self, value: T, slot: &Slot<T>) -> T {
        self.quantizer.decode(self.quantizer.encode(value, slot).min(slot.max_code()), slot)
    }

    /// As a share of the range.
    fn error(&self, value: T, slot: &Slot<T>) -> f64 {
        (self.decoded(value, slot).into() - value.into()) / slot.range.into()
    }

    /// The largest error that a round may have, and the part of it that is round-off.
    fn allowance(&self, round: u32) -> (f64, f64) {
        let stated = self.quantizer.noise(round as usize, self.slot.bits).max_error;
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
                    format_args!("the error over the range {case}"),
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

    fn check_statistics(&self, report: &mut Report, input: f64, settings: Settings) {
        let (round, bits) = (self.round, self.slot.bits);
        let noise = self.quantizer.noise(round as usize, bits);
        if noise.accuracy == Accuracy::Approximate {
            return;
        }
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
            format_args!("its relative error {case}"),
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
