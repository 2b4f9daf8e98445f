//! The state machine.

use super::NodePlan;
use super::format::RoundQuantizer;
use super::frame::{Frame, FrameError, Header};
use super::inbox::{Inbox, Receipt, Shelf, Status, link_of};
use super::reading::check_reading;
use super::state::State;
use crate::error::{check_length, check_parameter};
use crate::{Error, Real, Result};

/// One node of a running network. It does no I/O, and allocates only in [`new`](Self::new).
///
/// Time is counted in epochs. In each, every node filters the same number of readings, which travel
/// together in one frame per round. Reading `i` of epoch `e` is signal `e·signals + i` of the
/// whole-network run, and gives the same output bit for bit. See the [module](super) for an example.
#[derive(Debug, Clone)]
pub struct Node<T: Real = f64> {
    plan: NodePlan<T>,
    signals: u16,
    clamp: bool,
    epoch: u64,
    phase: Phase,
    state: State<T>,
    inbox: Inbox,
    outbox: Shelf,
    /// How many frames `poll_frame` has handed out in this epoch.
    polled: usize,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Phase {
    NoReadings,
    /// This round's frame is made, and the neighbours' are awaited.
    Round(usize),
    Finished,
}

/// A node's filtered readings of one epoch.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Output<'a, T = f64> {
    /// One for each reading.
    pub values: &'a [T],
    /// Whether they rest on a message that was given up on, here or further away.
    ///
    /// If so, they are outside the plan's guarantee and its prediction.
    pub degraded: bool,
}

impl<T: Real> Node<T> {
    /// A node in epoch 0 that filters `signals` readings at a time.
    ///
    /// # Errors
    /// If `signals` is not 1 to 65,535, or the plan has more rounds than that.
    pub fn new(plan: NodePlan<T>, signals: usize) -> Result<Self> {
        let limit = usize::from(u16::MAX);
        let fits = (1..=limit).contains(&signals);
        check_parameter(fits, "the number of signals in a frame", signals as f64, "1 to 65535")?;
        if plan.order() > limit {
            return Err(Error::TooLarge { what: "rounds for a frame", limit });
        }
        let bits = plan.own.formats.iter().map(|format| usize::from(format.bits) * signals);
        Ok(Self {
            signals: signals as u16,
            clamp: false,
            epoch: 0,
            phase: Phase::NoReadings,
            state: State::new(&plan, signals),
            inbox: Inbox::new(&plan, signals),
            outbox: Shelf::new(bits.map(|bits| Frame::OVERHEAD + bits.div_ceil(8))),
            polled: 0,
            plan,
        })
    }

    /// Whether readings outside the node's bounds are moved to the nearer one, and not refused.
    #[must_use]
    pub fn clamp(self, clamp: bool) -> Self {
        Self { clamp, ..self }
    }

    /// The slice that it runs.
    #[must_use]
    pub fn plan(&self) -> &NodePlan<T> {
        &self.plan
    }

    /// The epoch whose frames it accepts.
    #[must_use]
    pub fn epoch(&self) -> u64 {
        self.epoch
    }

    /// Takes the readings of this epoch or, if it has had them, of the next.
    ///
    /// New readings therefore always get fresh dither.
    ///
    /// # Errors
    /// If the last readings are still being filtered, their number is wrong, or one is not finite
    /// or out of bounds. The node is then unchanged.
    pub fn start(&mut self, readings: &[T]) -> Result<()> {
        if let Some(round) = self.round() {
            return Err(Error::StillFiltering { round });
        }
        check_length("readings", usize::from(self.signals), readings.len())?;
        let epoch = self.fresh_epoch();
        for (lane, &reading) in readings.iter().enumerate() {
            let signal = self.first_signal(epoch).wrapping_add(lane as u64) as usize;
            check_reading((self.plan.node(), signal), reading, self.plan.bounds(), self.clamp)?;
        }
        self.enter(epoch);
        self.state.begin(&self.plan, readings);
        self.open(0);
        self.advance();
        Ok(())
    }

    /// Drops the current epoch, finished or not, and awaits the readings and frames of `epoch`.
    ///
    /// Use it after a restart, or to accept the next epoch's frames before its readings are in.
    ///
    /// # Errors
    /// If `epoch` is past or has had its readings, since its dither would be used twice.
    pub fn skip_to(&mut self, epoch: u64) -> Result<()> {
        let fresh = epoch >= self.fresh_epoch();
        check_parameter(fresh, "the epoch", epoch as f64, "later than any that has had readings")?;
        self.enter(epoch);
        Ok(())
    }

    /// The next frame to send to every neighbour. Call it until it gives `None`.
    pub fn poll_frame(&mut self) -> Option<Frame<'_>> {
        self.frame(self.polled)?;
        self.polled += 1;
        self.frame(self.polled - 1)
    }

    /// The frame of a round that this epoch has reached, for sending again.
    ///
    /// A node without neighbours has no frames.
    #[must_use]
    pub fn frame(&self, round: usize) -> Option<Frame<'_>> {
        let made = match self.phase {
            Phase::NoReadings => 0,
            Phase::Round(current) => current + 1,
            Phase::Finished => self.plan.order(),
        };
        (round < made && !self.plan.neighbours.is_empty()).then(|| Frame {
            bytes: self.outbox.get(round),
            round,
            payload_bits: usize::from(self.plan.own.formats[round].bits)
                * usize::from(self.signals),
        })
    }

    /// Takes a neighbour's frame of this epoch, in any order, and goes as far as it can.
    ///
    /// # Errors
    /// If the frame is damaged or not meant for this node now. The node is then unchanged.
    pub fn receive(&mut self, frame: &[u8]) -> Result<Receipt, FrameError> {
        let receipt = self.inbox.accept(&self.plan, self.epoch as u32, frame)?;
        self.advance();
        Ok(receipt)
    }

    /// The round that it is waiting in: `None` before the readings and once there is an output.
    #[must_use]
    pub fn round(&self) -> Option<usize> {
        match self.phase {
            Phase::Round(round) => Some(round),
            Phase::NoReadings | Phase::Finished => None,
        }
    }

    /// The neighbours whose frames of that round it lacks, in ascending order.
    pub fn missing(&self) -> impl Iterator<Item = usize> {
        self.plan.neighbours().enumerate().filter_map(|(link, neighbour)| {
            (self.inbox.status(link, self.round()?) == Status::Awaited).then_some(neighbour)
        })
    }

    /// Stops waiting for a neighbour's frame of any round in this epoch, unless it has come.
    ///
    /// In its place the node uses its own quantized message of that round, limited to the
    /// neighbour's range. Its output is then [`degraded`](Output::degraded), and its later frames
    /// pass the mark on to every output that they affect.
    ///
    /// # Errors
    /// If the plan has no such message for this node.
    pub fn give_up(&mut self, neighbour: usize, round: usize) -> Result<(), FrameError> {
        self.inbox.give_up(link_of(&self.plan, neighbour, round)?, round);
        self.advance();
        Ok(())
    }

    /// [Gives up](Self::give_up) on all that are [`missing`](Self::missing), which ends the round.
    pub fn give_up_round(&mut self) {
        if let Some(round) = self.round() {
            (0..self.plan.neighbours.len()).for_each(|link| self.inbox.give_up(link, round));
            self.advance();
        }
    }

    /// The filtered readings, once the last round is over.
    #[must_use]
    pub fn output(&self) -> Option<Output<'_, T>> {
        let output = Output { values: &self.state.output, degraded: self.state.degraded };
        (self.phase == Phase::Finished).then_some(output)
    }

    /// The first epoch that has had no readings.
    fn fresh_epoch(&self) -> u64 {
        self.epoch.wrapping_add(u64::from(self.phase != Phase::NoReadings))
    }

    fn first_signal(&self, epoch: u64) -> u64 {
        epoch.wrapping_mul(u64::from(self.signals))
    }

    fn enter(&mut self, epoch: u64) {
        if epoch != self.epoch {
            (self.epoch, self.phase, self.polled) = (epoch, Phase::NoReadings, 0);
            self.inbox.clear();
        }
    }

    /// Makes the frame of `round` from the current message, or the output after the last round.
    fn open(&mut self, round: usize) {
        if round == self.plan.order() {
            self.state.finish(&self.plan);
            self.phase = Phase::Finished;
            return;
        }
        let header = Header {
            degraded: self.state.degraded,
            plan: self.plan.plan_id,
            epoch: self.epoch as u32,
            sender: self.plan.own.node,
            round: round as u16,
            signals: self.signals,
        };
        let coder = coder(&self.plan, round, self.first_signal(self.epoch));
        header.write(self.outbox.get_mut(round), |payload| {
            self.state.send(&self.plan, &coder, payload)
        });
        self.phase = Phase::Round(round);
    }

    fn advance(&mut self) {
        while let Some(round) = self.round().filter(|_| self.missing().next().is_none()) {
            let coder = coder(&self.plan, round, self.first_signal(self.epoch));
            self.state.gather(&self.plan, &coder, &self.inbox);
            self.open(round + 1);
        }
    }
}

fn coder<T: Real>(plan: &NodePlan<T>, round: usize, first_signal: u64) -> RoundQuantizer<'_, T> {
    RoundQuantizer { quantizer: &*plan.quantizer, seed: plan.seed, round, first_signal }
}
