//! What an allocator is asked.

use std::marker::PhantomData;
use std::ops::RangeInclusive;
use std::sync::Arc;

use crate::error::{check_not_negative, check_parameter};
use crate::{Error, Real, Result};

/// One message to give bits to.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Message {
    /// What a unit of its distortion adds to the error.
    pub weight: f64,
    /// What each of its bits costs; at least 1.
    pub cost: u32,
    /// Its fewest bits; at least 1.
    pub least: u8,
    /// Its most bits.
    pub most: u8,
    /// Which of the problem's distortion curves it follows. In a plan, this is its round.
    pub curve: u16,
    /// The node that sends it.
    pub node: u32,
    /// The round that it is sent in, from 0.
    pub round: u16,
}

impl Message {
    /// A message on the first curve, from node 0 in round 0.
    #[must_use]
    pub fn new(weight: f64, cost: u32, bits: RangeInclusive<u8>) -> Self {
        Self { weight, cost, least: *bits.start(), most: *bits.end(), curve: 0, node: 0, round: 0 }
    }

    /// The same message on another curve.
    #[must_use]
    pub fn on_curve(self, curve: u16) -> Self {
        Self { curve, ..self }
    }

    /// The same message from another node and round.
    #[must_use]
    pub fn sent_by(self, node: u32, round: u16) -> Self {
        Self { node, round, ..self }
    }

    /// The nearest number of bits within the message's limits.
    #[inline]
    pub(crate) fn limit(&self, bits: f64) -> f64 {
        bits.clamp(self.least.into(), self.most.into())
    }
}

/// Minimise `Σ weight·distortion(bits)` subject to `Σ cost·bits ≤ budget`: the paper's (34).
///
/// The budget always covers every message's fewest bits, and no message may have more bits than
/// the float `T` carries.
///
/// ```
/// use graphquant::BitAllocator;
/// use graphquant::allocator::{Greedy, Message, Problem};
///
/// let curve = (1..=8).map(|bits| 0.25f64.powi(bits)).collect();
/// let messages = vec![Message::new(16.0, 1, 1..=8), Message::new(1.0, 1, 1..=8)];
/// let problem: Problem = Problem::new(messages, vec![curve], 8)?;
/// assert_eq!(Greedy.allocate(&problem)?, [5, 3]);
/// # Ok::<(), graphquant::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Problem<T = f64> {
    // Shared, so that the same problem for another float takes no copy.
    messages: Arc<Vec<Message>>,
    curves: Arc<Vec<Vec<f64>>>,
    budget: u64,
    float: PhantomData<T>,
}

impl<T: Real> Problem<T> {
    /// A problem whose `curves` list the distortion at 1 bit, 2 bits and so on.
    ///
    /// # Errors
    /// If a weight or distortion is negative or not finite, a cost is zero, a message's limits
    /// are reversed or beyond its curve or the float, or the budget is too small.
    pub fn new(messages: Vec<Message>, curves: Vec<Vec<f64>>, budget: u64) -> Result<Self> {
        curves.iter().flatten().try_for_each(|&value| check_not_negative("a distortion", value))?;
        for &Message { weight, cost, least, most, curve, .. } in &messages {
            check_not_negative("a message's weight", weight)?;
            check_parameter(cost > 0, "a message's cost", 0.0, "at least 1")?;
            let ordered = (1..=most).contains(&least);
            check_parameter(
                ordered,
                "a message's fewest bits",
                least.into(),
                "from 1 to its most",
            )?;
            let listed = curves.get(usize::from(curve)).map_or(0, Vec::len);
            let known = usize::from(most) <= listed && most <= T::MAX_BITS;
            check_parameter(
                known,
                "a message's most bits",
                most.into(),
                "within its curve and float",
            )?;
        }
        let problem =
            Self { messages: messages.into(), curves: curves.into(), budget, float: PhantomData };
        let least = problem.spending(&problem.fewest_bits());
        if least > budget {
            Err(Error::BudgetTooSmall { budget, least, per_message: None })
        } else {
            Ok(problem)
        }
    }

    /// The messages, in the order that an answer lists them.
    ///
    /// In a plan they come round by round, but in no set order of nodes, and those that cost nothing
    /// are left out. So go by [`Message::node`], and never by the position.
    #[must_use]
    pub fn messages(&self) -> &[Message] {
        &self.messages
    }

    /// Each curve's distortion at 1 bit, 2 bits and so on.
    pub fn curves(&self) -> impl ExactSizeIterator<Item = &[f64]> {
        self.curves.iter().map(Vec::as_slice)
    }

    /// The most that may be spent.
    #[must_use]
    pub fn budget(&self) -> u64 {
        self.budget
    }

    /// What `message` adds to the error with `bits` bits: its weight times its distortion.
    ///
    /// # Panics
    /// If `bits` is zero or beyond the message's curve.
    #[must_use]
    pub fn message_error(&self, message: &Message, bits: u8) -> f64 {
        message.weight * self.curves[usize::from(message.curve)][usize::from(bits) - 1]
    }

    /// The error of an answer.
    ///
    /// # Panics
    /// If there is not one width per message, or as [`message_error`](Self::message_error).
    #[must_use]
    pub fn error(&self, bits: &[u8]) -> f64 {
        self.with_widths(bits).map(|(message, &bits)| self.message_error(message, bits)).sum()
    }

    /// What an answer costs.
    ///
    /// # Panics
    /// If there is not one width per message.
    #[must_use]
    pub fn spending(&self, bits: &[u8]) -> u64 {
        self.with_widths(bits).fold(0, |sum, (message, &bits)| {
            sum.saturating_add(u64::from(message.cost) * u64::from(bits))
        })
    }

    fn with_widths<'a>(&'a self, bits: &'a [u8]) -> impl Iterator<Item = (&'a Message, &'a u8)> {
        assert_eq!(bits.len(), self.messages.len(), "an answer has one width per message");
        self.messages.iter().zip(bits)
    }

    /// The cheapest answer.
    #[must_use]
    pub fn fewest_bits(&self) -> Vec<u8> {
        self.messages.iter().map(|message| message.least).collect()
    }

    /// The same problem for another float, which must carry every message's most bits.
    pub(crate) fn cast<U>(&self) -> Problem<U> {
        Problem {
            messages: self.messages.clone(),
            curves: self.curves.clone(),
            budget: self.budget,
            float: PhantomData,
        }
    }

    /// The same problem with other weights, which must be finite and not negative.
    pub(crate) fn set_weights(&mut self, weights: impl Iterator<Item = f64>) {
        let mut messages = Arc::make_mut(&mut self.messages).iter_mut();
        weights.for_each(|weight| messages.next().into_iter().for_each(|own| own.weight = weight));
    }

    /// Lets each message only be rounded down or up from `real`.
    pub(crate) fn narrow_to(&mut self, real: &[f64]) {
        let floors = self.round_down(real);
        for (message, floor) in Arc::make_mut(&mut self.messages).iter_mut().zip(floors) {
            (message.least, message.most) = (floor, (floor + 1).min(message.most));
        }
    }

    /// The problem of some of the messages alone. `budget` must cover their fewest bits.
    pub(super) fn part(&self, indices: &[usize], budget: u64) -> Self {
        let messages = indices.iter().map(|&index| self.messages[index]).collect();
        Self {
            messages: Arc::new(messages),
            curves: self.curves.clone(),
            budget,
            float: PhantomData,
        }
    }

    /// `real` rounded down, within the limits and the budget whatever its round-off.
    pub(crate) fn round_down(&self, real: &[f64]) -> Vec<u8> {
        let rounded = |nudge: f64| -> Vec<u8> {
            let pairs = self.messages.iter().zip(real);
            pairs.map(|(message, bits)| message.limit(bits + nudge) as u8).collect()
        };
        let mut attempts = [1e-9, -1e-6].into_iter().map(rounded);
        attempts
            .find(|bits| self.spending(bits) <= self.budget)
            .unwrap_or_else(|| self.fewest_bits())
    }
}
