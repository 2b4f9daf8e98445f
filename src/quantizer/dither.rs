//! Dither from Philox4x32-10 (Salmon, Moraes, Dror and Shaw, SC 2011).
//!
//! These values are part of the wire format. The key is the seed; the counter is the node, the
//! round and `signal / 4`, low word first; the signal takes word `signal % 4` of the output.

use core::ops::Range;

use crate::Real;
#[cfg(feature = "std")]
use crate::support::simd::{row_by_row, vectorized};

const WORDS: usize = 4;
const STEPS: u32 = 10;

const MULTIPLIERS: [u64; 2] = [0xD251_1F53, 0xCD9E_8D57];
const KEY_STEPS: [u32; 2] = [0x9E37_79B9, 0xBB67_AE85];
const LOW_WORD: u64 = u32::MAX as u64;

pub(crate) fn philox(seed: u64, counter: [u32; WORDS]) -> [u32; WORDS] {
    in_wide_lanes(seed, 0..STEPS, counter.map(u64::from)).map(|word| word as u32)
}

/// Some of Philox's steps.
///
/// Each word is the low half of a `u64`, whose high half is junk. A vector unit multiplies such
/// lanes in one instruction, so loops over counters vectorize without any shuffling.
#[inline(always)]
fn in_wide_lanes(seed: u64, steps: Range<u32>, mut counter: [u64; WORDS]) -> [u64; WORDS] {
    let mut key = [seed as u32, (seed >> 32) as u32];
    key = [0, 1].map(|half| key[half].wrapping_add(KEY_STEPS[half].wrapping_mul(steps.start)));
    for _ in steps {
        let first = MULTIPLIERS[0] * (counter[0] & LOW_WORD);
        let second = MULTIPLIERS[1] * (counter[2] & LOW_WORD);
        counter = [
            (second >> 32) ^ (counter[1] ^ u64::from(key[0])),
            second,
            (first >> 32) ^ (counter[3] ^ u64::from(key[1])),
            first,
        ];
        key = [key[0].wrapping_add(KEY_STEPS[0]), key[1].wrapping_add(KEY_STEPS[1])];
    }
    counter
}

/// Each step waits for the one before it, so two counters that take turns keep the processor busier.
#[cfg(feature = "std")]
#[inline(always)]
fn two_at_once(seed: u64, mut first: [u64; WORDS], mut second: [u64; WORDS]) -> [[u64; WORDS]; 2] {
    for step in 0..STEPS {
        first = in_wide_lanes(seed, step..step + 1, first);
        second = in_wide_lanes(seed, step..step + 1, second);
    }
    [first, second]
}

#[inline(always)]
fn counter(node: u32, round: u32, signal: u64) -> [u64; WORDS] {
    let block = signal / WORDS as u64;
    [node.into(), round.into(), block, block >> 32]
}

#[inline(always)]
fn words(seed: u64, node: u32, round: u32, signal: u64) -> [u64; WORDS] {
    in_wide_lanes(seed, 0..STEPS, counter(node, round, signal))
}

/// The dither of one message.
#[inline(always)]
pub(crate) fn value<T: Real>(seed: u64, node: u32, round: u32, signal: u64) -> T {
    T::dither_from_word(word_of(words(seed, node, round, signal), signal))
}

#[inline(always)]
fn word_of([a, b, c, d]: [u64; WORDS], signal: u64) -> u64 {
    // Selects, unlike an index, leave the words in vector registers.
    let (low, high) = if signal & 1 == 0 { (a, c) } else { (b, d) };
    if signal & 2 == 0 { low } else { high }
}

/// The dither of one node's consecutive signals.
#[cfg(feature = "std")]
#[inline(always)]
pub(crate) fn fill_signals<T: Real>(out: &mut [T], seed: u64, node: u32, round: u32, first: u64) {
    let signal = |index: usize| first.wrapping_add(index as u64);
    let head = (first.wrapping_neg() as usize % WORDS).min(out.len());
    let blocks = out[head..].as_chunks_mut::<WORDS>().0;
    let tail = head + WORDS * blocks.len();
    for (block, outputs) in blocks.iter_mut().enumerate() {
        let [a, b, c, d] = words(seed, node, round, signal(head + WORDS * block));
        *outputs = [
            T::dither_from_word(a),
            T::dither_from_word(b),
            T::dither_from_word(c),
            T::dither_from_word(d),
        ];
    }
    for index in (0..head).chain(tail..out.len()) {
        out[index] = value(seed, node, round, signal(index));
    }
}

/// The dither of one signal at each of `nodes`.
#[cfg(feature = "std")]
#[inline(never)]
pub(crate) fn fill_nodes<T: Real>(
    out: &mut [T],
    seed: u64,
    nodes: &[u32],
    round: u32,
    signal: u64,
) {
    vectorized(
        #[inline(always)]
        move || {
            let half = out.len() / 2;
            let (front, back) = out.split_at_mut(half);
            let (front_nodes, back_nodes) = nodes[..half + back.len()].split_at(half);
            for i in 0..half {
                let first = counter(front_nodes[i], round, signal);
                let second = counter(back_nodes[i], round, signal);
                let [first, second] = two_at_once(seed, first, second);
                front[i] = T::dither_from_word(word_of(first, signal));
                back[i] = T::dither_from_word(word_of(second, signal));
            }
            if back.len() > half {
                back[half] = value(seed, back_nodes[half], round, signal);
            }
        },
    );
}

/// Whether [`fill_blocks`] can draw so many signals from `first` on.
#[cfg(feature = "std")]
pub(crate) fn are_whole_blocks(first: u64, signals: usize) -> bool {
    let low_word = (first / WORDS as u64) as u32;
    first.is_multiple_of(WORDS as u64)
        && signals.is_multiple_of(WORDS)
        && low_word.checked_add((signals / WORDS) as u32).is_some()
}

/// The dither of `LANES` consecutive signals at each of `nodes`, node by node.
///
/// It is pure arithmetic, so between its steps is the time to fetch from memory: it calls
/// `meanwhile` with each span of `out` before it fills that.
#[cfg(feature = "std")]
#[inline(always)]
pub(crate) fn fill_blocks<T: Real, const LANES: usize>(
    out: &mut [T],
    seed: u64,
    nodes: &[u32],
    round: u32,
    first_signal: u64,
    meanwhile: impl Fn(Range<usize>),
) {
    /// Counters that are drawn together.
    const GROUP: usize = 32;
    let (first_block, blocks) = (first_signal / WORDS as u64, LANES / WORDS);
    // Counters are laid out flat first, which lets one vector loop serve all nodes and lanes.
    let low_words: [u32; GROUP] =
        core::array::from_fn(|index| first_block as u32 + (index % blocks) as u32);
    let groups = out.as_chunks_mut::<WORDS>().0.chunks_mut(GROUP).zip(nodes.chunks(GROUP / blocks));
    let [mut a, mut b, mut c, mut d] = [[0; GROUP]; WORDS];
    for (group, (outputs, nodes)) in groups.enumerate() {
        meanwhile(group * GROUP * WORDS..(group + 1) * GROUP * WORDS);
        let mut senders = [0u64; GROUP];
        for (senders, &node) in senders.chunks_exact_mut(blocks).zip(nodes) {
            row_by_row();
            senders.fill(node.into());
        }
        // Each step waits for the one before it. In short loops, the processor overlaps counters.
        let len = outputs.len().min(GROUP);
        for i in 0..len {
            let counter = [senders[i], round.into(), low_words[i].into(), first_block >> 32];
            [a[i], b[i], c[i], d[i]] = in_wide_lanes(seed, 0..STEPS / 2, counter);
        }
        for i in 0..len {
            let halfway = [a[i], b[i], c[i], d[i]];
            [a[i], b[i], c[i], d[i]] = in_wide_lanes(seed, STEPS / 2..STEPS, halfway);
        }
        for i in 0..len {
            outputs[i] = [
                T::dither_from_word(a[i]),
                T::dither_from_word(b[i]),
                T::dither_from_word(c[i]),
                T::dither_from_word(d[i]),
            ];
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn philox_gives_its_published_answers() {
        assert_eq!(philox(0, [0; 4]), [0x6627_e8d5, 0xe169_c58d, 0xbc57_ac4c, 0x9b00_dbd8]);
        assert_eq!(philox(!0, [!0; 4]), [0x408f_276d, 0x41c8_3b0e, 0xa20b_c7c6, 0x6d54_51fd]);
        let digits_of_pi = [0x243f_6a88, 0x85a3_08d3, 0x1319_8a2e, 0x0370_7344];
        let expected = [0xd16c_fe09, 0x94fd_cceb, 0x5001_e420, 0x2412_6ea1];
        assert_eq!(philox(0x299f_31d0_a409_3822, digits_of_pi), expected);
    }

    #[test]
    fn dither_is_pinned_to_those_answers() {
        let centred = |word: u32| (f64::from(word) + 0.5) / 2f64.powi(32) - 0.5;
        let signal = 0x0370_7344_1319_8a2e * 4;
        for (word, offset) in [0xd16c_fe09, 0x94fd_cceb, 0x5001_e420, 0x2412_6ea1].iter().zip(0..) {
            let place = (0x299f_31d0_a409_3822, 0x243f_6a88, 0x85a3_08d3, signal + offset);
            assert_eq!(value::<f64>(place.0, place.1, place.2, place.3), centred(*word));
            let single = (f64::from(word >> 9) + 0.5) / 2f64.powi(23) - 0.5;
            assert_eq!(f64::from(value::<f32>(place.0, place.1, place.2, place.3)), single);
        }
    }

    #[test]
    fn no_two_places_share_their_dither() {
        let mut seen = alloc::collections::BTreeSet::new();
        for seed in [0, 1, 1 << 32] {
            for (node, round) in (0..10).flat_map(|node| (0..10).map(move |round| (node, round))) {
                for signal in (0..9).chain([1 << 32, 1 << 34, 1 << 63]) {
                    assert!(seen.insert(value::<f64>(seed, node, round, signal).to_bits()));
                }
            }
        }
    }
}
