//! The kinds of input that are tried. Faults gather near levels, so most lie a set way from one.

use std::fmt;

use crate::quantizer::Slot;
use crate::{Quantizer, Real};

/// As shares of the step between the nearest levels. A dead zone of any width holds the next smaller one.
const OFFSETS: [f64; 17] = [
    0.0, 0.004, -0.004, 0.02, -0.02, 0.045, -0.045, 0.09, -0.09, 0.18, -0.18, 0.28, -0.28, 0.4,
    -0.4, 0.5, -0.5,
];
const ANCHORS: [Anchor; 10] = [
    Anchor::Value(0.0, "zero"),
    Anchor::Value(-1.0, "the range's lower end"),
    Anchor::Value(1.0, "the range's upper end"),
    Anchor::Level(|_, _| 0, "the lowest level"),
    Anchor::Level(|_, _| 1, "the second level"),
    Anchor::Level(|top, _| top / 2, "the level below the middle"),
    Anchor::Level(|top, _| top / 2 + 1, "the level above the middle"),
    Anchor::Level(|top, _| top - 1, "the second highest level"),
    Anchor::Level(|top, _| top, "the highest level"),
    Anchor::Level(|top, draw| (draw * (f64::from(top) + 1.0)) as u32, "any level"),
];
/// The range is also cut into so many stretches.
const STRETCHES: usize = 64;

#[derive(Clone, Copy)]
enum Anchor {
    /// A share of the range.
    Value(f64, &'static str),
    /// A code, from the highest and a uniform draw.
    Level(fn(u32, f64) -> u32, &'static str),
}

/// A kind of input, by its number. The stretches come first.
#[derive(Debug, Clone, Copy)]
pub(super) struct Input(pub(super) usize);

impl Input {
    pub(super) const COUNT: usize = STRETCHES + ANCHORS.len() * OFFSETS.len();
    /// The first so many kinds together are spread evenly over the range.
    pub(super) const EVEN: usize = STRETCHES;
    /// Half a step from the level below the middle, where stochastic rounding errs either way alike.
    pub(super) const MID_STEP: Self = Self(STRETCHES + 5 * OFFSETS.len() + 15);

    /// For each kind, slot and draw, an input whatever the slot's dither. Draws are uniform on [0, 1).
    pub(super) fn values<T: Real>(
        quantizer: &dyn Quantizer<T>,
        wanted: &[(Self, Slot<T>, f64)],
    ) -> Vec<T> {
        let mut codes = Vec::with_capacity(3 * wanted.len());
        let mut slots = Vec::with_capacity(3 * wanted.len());
        for &(kind, slot, draw) in wanted {
            if let Some(own) = kind.codes(slot.max_code(), draw) {
                codes.extend(own);
                slots.extend([Slot { dither: T::zero(), signal: 0, node: 0, ..slot }; 3]);
            }
        }
        let mut levels = vec![T::nan(); codes.len()];
        quantizer.decode_each(&codes, &slots, &mut levels);

        let mut levels = levels.as_chunks::<3>().0.iter().map(|own| own.map(Into::<f64>::into));
        let value = |&(kind, slot, draw): &(Self, Slot<T>, f64)| {
            let range: f64 = slot.range.into();
            let Some((anchor, offset)) = kind.near() else {
                return range * (2.0 * (kind.0 as f64 + draw) / STRETCHES as f64 - 1.0);
            };
            let [level, lower, upper] = levels.next().unwrap_or_default();
            let value = if let Anchor::Value(share, _) = anchor { share * range } else { level };
            // A level that is no number ends up at an end of the range.
            (value + offset * (upper - lower).abs()).max(-range).min(range)
        };
        wanted.iter().map(value).map(T::from_f64).collect()
    }

    /// The code of its anchor, and the two whose levels give its step.
    fn codes(self, top: u32, draw: f64) -> Option<[u32; 3]> {
        let (anchor, offset) = self.near()?;
        let code = match anchor {
            Anchor::Value(share, _) => ((share + 1.0) / 2.0 * f64::from(top)) as u32,
            Anchor::Level(pick, _) => pick(top, draw),
        };
        let lower = if offset < 0.0 { code.saturating_sub(1) } else { code.min(top - 1) };
        Some([code, lower, lower + 1])
    }

    fn near(self) -> Option<(Anchor, f64)> {
        let index = self.0.checked_sub(STRETCHES)?;
        Some((ANCHORS[index / OFFSETS.len()], OFFSETS[index % OFFSETS.len()]))
    }
}

impl fmt::Display for Input {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some((Anchor::Value(_, name) | Anchor::Level(_, name), offset)) = self.near() else {
            let [from, to] =
                [self.0, self.0 + 1].map(|edge| 2.0 * edge as f64 / STRETCHES as f64 - 1.0);
            return write!(f, "for inputs from {from:.2} to {to:.2} of the range");
        };
        match offset {
            0.0 => write!(f, "for inputs at {name}"),
            ..0.0 => write!(f, "for inputs {} of a step below {name}", -offset),
            _ => write!(f, "for inputs {offset} of a step above {name}"),
        }
    }
}
