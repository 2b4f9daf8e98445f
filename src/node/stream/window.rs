//! Which messages a stream's output is made from.

use core::ops::RangeInclusive;

/// A packet has one byte for its rounds' marks.
pub(crate) const MOST_ROUNDS: usize = 8;
/// A node notes in one word which of a neighbour's packets it missed.
pub(crate) const LONGEST_MEMORY: usize = u32::BITS as usize;
/// A packet stands in for at most this many later ones. A link that loses half of its packets
/// outlasts that once in 500 periods, and a dead neighbour is forgotten soon.
pub(crate) const STAND_IN_PERIODS: u8 = 8;

/// A node's own values and its own errors come before its neighbours' values.
pub(crate) const OWN_SOURCES: usize = 2;

/// In period `t`, the reading of period `t − lag` has that *lag*. Its round `k` has been heard once
/// `lag ≥ k`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Window {
    pub(crate) rounds: usize,
    /// The lag of the reading that the output is for.
    pub(crate) delay: usize,
    /// The least and the greatest lag that has weights.
    pub(crate) newest: usize,
    pub(crate) oldest: usize,
}

impl Window {
    /// The rounds that a node holds. With nothing to send, it still holds its readings.
    pub(crate) fn held_rounds(self) -> usize {
        self.rounds.max(1)
    }

    pub(crate) fn lags(self, round: usize) -> RangeInclusive<usize> {
        self.newest.max(round)..=self.oldest
    }

    /// The `(round, lag)` of each weight that a node has for one source, in the order of the sum.
    pub(crate) fn taps(self) -> impl Iterator<Item = (usize, usize)> {
        // `flat_map` would take a kilobyte more of a node's flash.
        let (mut round, mut lags) = (0, self.lags(0));
        core::iter::from_fn(move || {
            if lags.is_empty() && round + 1 < self.held_rounds() {
                round += 1;
                lags = self.lags(round);
            }
            Some((round, lags.next()?))
        })
    }

    /// The sources of a node with so many links.
    pub(crate) fn sources(self, links: usize) -> usize {
        OWN_SOURCES + if self.rounds > 0 { links } else { 0 }
    }

    /// The weights of one output of such a node.
    pub(crate) fn weight_count(self, links: usize) -> usize {
        self.sources(links) * self.taps().count()
    }
}
