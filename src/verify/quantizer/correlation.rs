//! The search for errors that are correlated from one place to another.
//!
//! The screens keep only each error's sign, so that 64 products take one instruction.

use std::fmt;

use super::inputs::Input;
use super::subject::{BATCH, ROUNDS, Stated, Subject};
use super::{TRIALS, bernstein};
use crate::Real;
use crate::quantizer::{Accuracy, Slot};
use crate::support::simd::vectorized;
use crate::support::small_map::SmallMap;
use crate::verify::{Report, Settings};

/// A block's places are laid in a row, and its first so many are compared with those at every lag.
const WINDOW: usize = 1 << 14;
const LAGS: usize = 1 << 16;
/// The nodes, rounds and signals of each block, fastest first. The last runs on as far as it must. So
/// every lag up to 65,536 is tried along nodes and signals, and shorter ones in all directions at once.
const BLOCKS: [[(usize, u64); 3]; 6] = [
    [(NODE, 1 << 17), (ROUND, 1), (SIGNAL, 1)],
    [(SIGNAL, 1 << 17), (ROUND, 1), (NODE, 1)],
    [(ROUND, ROUNDS as u64), (NODE, 1 << 10), (SIGNAL, 1)],
    [(ROUND, ROUNDS as u64), (SIGNAL, 1 << 10), (NODE, 1)],
    [(SIGNAL, 1 << 11), (NODE, 1 << 6), (ROUND, 1)],
    [(NODE, 24), (ROUND, 24), (SIGNAL, 1 << 8)],
];
/// Each pair of rounds, and each long lag, is screened on so many pairs of places.
const PAIRS: usize = 4096;
/// Places that serve one test lie this many signals from those of any other.
const APART: u64 = 1 << 20;
/// Each screen gives one suspect: the blocks, the pairs of rounds and the long lags.
pub(super) const TESTS: usize = BLOCKS.len() + 2;

const NODE: usize = 0;
const ROUND: usize = 1;
const SIGNAL: usize = 2;
type Place = [u64; 3];

/// A way to pair places.
#[derive(Clone, Copy)]
enum Pairing {
    /// At a lag in one of the [`BLOCKS`].
    Block(usize, usize),
    Rounds(u64, u64),
    /// At a lag along the nodes or the signals.
    Far(usize, u64),
}

/// The errors of one width and one input.
struct Probe<'a, T> {
    subject: &'a Subject<'a, T>,
    slot: Slot<T>,
    value: T,
}

pub(super) fn check<T: Real>(subject: &Subject<'_, T>, report: &mut Report, settings: Settings) {
    // Narrow widths, where round-off hides nothing, and the screens take them in turn.
    let is_promised = |&bits: &u8| {
        let slot = |round| Slot { round, ..Slot::new(bits, T::one()) };
        (0..ROUNDS as u32)
            .any(|round| subject.stated(&slot(round)).accuracy != Accuracy::Approximate)
    };
    let widths = Vec::from_iter(subject.widths.iter().copied().filter(is_promised).take(TESTS));
    for (screen, &bits) in widths.iter().cycle().take(TESTS).enumerate() {
        let slot = Slot::new(bits, T::one());
        let value = Input::values(subject.quantizer, &[(Input::MID_STEP, slot, 0.0)])[0];
        let probe = Probe { subject, slot, value };
        let suspect = match screen.checked_sub(BLOCKS.len()) {
            None => probe.worst_lag(screen),
            Some(0) => probe.worst_rounds(),
            Some(_) => probe.worst_long_lag(),
        };
        // Multiples of a faulty lag fail too, and would only hide it.
        if !probe.confirm(report, settings, suspect) {
            return;
        }
    }
}

impl Pairing {
    /// Pair number `index`. The screens take the first ones, and the tests those from `PAIRS·WINDOW` on.
    fn places(self, index: usize) -> [Place; 2] {
        let spread = [index as u64 % 64, index as u64 / 64 % ROUNDS as u64, index as u64];
        let with = |axis: usize, at: u64| {
            let mut place = spread;
            place[axis] = at;
            place
        };
        match self {
            Self::Block(block, lag) => [0, lag].map(|lag| {
                let mut place = in_block(block, index % WINDOW + lag);
                place[SIGNAL] += APART * (index / WINDOW) as u64;
                place
            }),
            Self::Rounds(one, other) => [one, other].map(|round| with(ROUND, round)),
            Self::Far(axis, lag) => [spread, with(axis, spread[axis] + lag)],
        }
    }
}

fn in_block(block: usize, index: usize) -> Place {
    let mut place = [0; 3];
    let mut rest = index as u64;
    for (axis, len) in BLOCKS[block] {
        place[axis] = rest % len;
        rest /= len;
    }
    place
}

impl<T: Real> Probe<'_, T> {
    /// The errors at so many places, as shares of the range.
    fn errors(
        &self,
        count: usize,
        place: impl Fn(usize) -> Place,
    ) -> impl Iterator<Item = (f64, Stated)> {
        let slot = move |index| {
            let [node, round, signal] = place(index);
            self.slot.at(self.subject.seed, node as u32, round as u32, signal)
        };
        (0..count).step_by(BATCH).flat_map(move |first| {
            let slots = Vec::from_iter((first..count).take(BATCH).map(&slot));
            let errors = self.subject.errors(&vec![self.value; slots.len()], &slots);
            errors.into_iter().zip(slots).map(|(own, slot)| (own.1, self.subject.stated(&slot)))
        })
    }

    /// The signs of so many errors. Where nothing is promised, fresh dither stands in.
    fn signs(&self, count: usize, place: impl Fn(usize) -> Place) -> Vec<u64> {
        let mut words = vec![0; count.div_ceil(64)];
        for (index, (error, stated)) in self.errors(count, &place).enumerate() {
            let is_positive = match stated.accuracy {
                Accuracy::Approximate => {
                    let [node, round, signal] = place(index);
                    self.slot.at(!self.subject.seed, node as u32, round as u32, signal).dither
                        > T::zero()
                }
                _ => error > 0.0,
            };
            words[index / 64] |= u64::from(is_positive) << (index % 64);
        }
        words
    }

    fn worst_lag(&self, block: usize) -> Pairing {
        let signs = self.signs(WINDOW + LAGS + 128, |index| in_block(block, index));
        let window = &signs[..WINDOW / 64];
        // Signs that are mostly alike agree at every lag, which is no correlation.
        let expected = mean_sign(&signs).powi(2);
        let mut worst = (0.0, 1);
        for shift in 0..64 {
            let pairs = signs.windows(2).map(|two| u128::from(two[1]) << 64 | u128::from(two[0]));
            let shifted = Vec::from_iter(pairs.map(|both| (both >> shift) as u64));
            for lag in (shift..=LAGS).step_by(64).filter(|&lag| lag > 0) {
                let suspicion = (agreement(window, &shifted[lag / 64..]) - expected).abs();
                if suspicion > worst.0 || suspicion == worst.0 && lag < worst.1 {
                    worst = (suspicion, lag);
                }
            }
        }
        Pairing::Block(block, worst.1)
    }

    fn worst_rounds(&self) -> Pairing {
        let of_round =
            |round: u64| self.signs(PAIRS, |index| Pairing::Rounds(round, 0).places(index)[0]);
        let signs = Vec::from_iter((0..ROUNDS as u64).map(of_round));
        let pairs = (0..ROUNDS).flat_map(|later| (0..later).map(move |earlier| (earlier, later)));
        most_suspect(pairs.map(|(one, other)| {
            (Pairing::Rounds(one as u64, other as u64), covariance(&signs[one], &signs[other]))
        }))
    }

    /// The lags at which an index repeats if it is cut to some bits or digits.
    fn worst_long_lag(&self) -> Pairing {
        let lags = (17..64).map(|bits| 1 << bits).chain((5..19).map(|digits| 10u64.pow(digits)));
        let along_nodes =
            lags.clone().filter(|&lag| lag < 1 << 27).map(|lag| Pairing::Far(NODE, lag));
        let pairings = along_nodes.chain(lags.map(|lag| Pairing::Far(SIGNAL, lag)));
        let first = self.signs(PAIRS, |index| Pairing::Far(NODE, 0).places(index)[0]);
        most_suspect(pairings.map(|pairing| {
            (pairing, covariance(&first, &self.signs(PAIRS, |index| pairing.places(index)[1])))
        }))
    }

    /// Each product has a factor that no earlier one has, so given those it has no mean. Returns whether
    /// the suspect passes.
    fn confirm(&self, report: &mut Report, settings: Settings, suspect: Pairing) -> bool {
        let [mut count, mut sum, mut slack, mut largest] = [0.0f64; 4];
        let side = |side: usize| {
            let place = move |index| suspect.places(PAIRS * WINDOW + index)[side];
            self.errors(settings.trials_or(TRIALS), place)
        };
        for ((one, first), (other, second)) in side(0).zip(side(1)) {
            if first.accuracy.max(second.accuracy) == Accuracy::Approximate {
                continue;
            }
            let unit = first.deviation() * second.deviation();
            count += 1.0;
            sum += one * other / unit;
            slack += (first.round_off * second.largest + second.round_off * first.largest) / unit;
            largest = [first, second]
                .iter()
                .fold(largest, |most, own| most.max(own.largest / own.deviation()));
        }
        if count == 0.0 {
            return true;
        }
        let square = largest * largest;
        let limit = bernstein(settings, count, square, square) + slack / count;
        let detail = format_args!("{suspect}, with {} bits", self.slot.bits);
        report.record("correlation", (sum / count).abs(), limit, detail);
        (sum / count).abs() <= limit
    }
}

fn most_suspect(each: impl Iterator<Item = (Pairing, f64)>) -> Pairing {
    let worst = each.min_by(|one, other| other.1.abs().total_cmp(&one.1.abs()));
    worst.map_or(Pairing::Rounds(0, 1), |worst| worst.0)
}

/// The mean product of the signs, over the length of `one`.
fn agreement(one: &[u64], other: &[u64]) -> f64 {
    let differing: u32 = vectorized(
        #[inline(always)]
        || {
            let mut differing = 0;
            for (one, other) in one.iter().zip(other) {
                differing += (one ^ other).count_ones();
            }
            differing
        },
    );
    1.0 - 2.0 * f64::from(differing) / (64 * one.len()) as f64
}

fn mean_sign(signs: &[u64]) -> f64 {
    agreement(signs, &vec![u64::MAX; signs.len()])
}

fn covariance(one: &[u64], other: &[u64]) -> f64 {
    agreement(one, other) - mean_sign(one) * mean_sign(other)
}

impl fmt::Display for Pairing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Self::Rounds(one, other) = self {
            return write!(f, "between rounds {one} and {other}");
        }
        // A lag in a block steps over an edge for some places, so the commonest one is named.
        let mut counts = SmallMap::default();
        for [from, to] in (0..WINDOW).map(|index| self.places(index)) {
            let lag =
                [NODE, ROUND, SIGNAL].map(|axis| i128::from(to[axis]) - i128::from(from[axis]));
            counts.insert(lag, counts.get(lag).map_or(1, |count: &usize| count + 1));
        }
        let [node, round, signal] =
            counts.entries().iter().copied().max_by_key(|own| own.1).unwrap_or_default().0;
        write!(f, "at a lag of {node} in node, {round} in round and {signal} in signal")
    }
}
