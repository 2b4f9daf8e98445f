//! The state machine.

use super::framing::{Framing, Heard, STATUS_MARK, check_frame_signals};
use super::inbox::{Arrival, Inbox, Receipt, Status};
use super::outbox::Outbox;
use super::state::State;
use super::{Frame, FrameError, NodePlan};
use crate::error::{check_length, check_limit, check_parameter};
use crate::{Error, Real, Result};

/// One node of a running network. It does no I/O, and allocates only in [`new`](Self::new).
///
/// Time is counted in epochs. In each, every node filters the same number of readings, which travel
/// together in one frame per round. Reading `i` of epoch `e` is signal `e·signals + i` of the
/// whole-network run, and gives the same output bit for bit. See the [module](super) for an example.
#[derive(Debug, Clone)]
pub struct Node<T: Real = f64> {
    plan: NodePlan<T>,
    pub(crate) framing: Framing,
    clamp: bool,
    phase: Phase,
    state: State<T>,
    pub(crate) inbox: Inbox,
    pub(crate) outbox: Outbox,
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
    /// One for each signal; in a bank's analysis, that for one filter after another.
    pub values: &'a [T],
    /// Whether they rest on a message that was given up on or is in doubt, here or further away.
    ///
    /// If so, they are outside the plan's guarantee and its prediction.
    pub degraded: bool,
    /// How much of them rests on stand-ins at this node, from 0 to 1. It is 0 for a fault further away.
    ///
    /// In a plan it is the share of the neighbours' frames that were given up on. In a stream it is the
    /// share of the weights that falls on stand-ins for packets and readings.
    pub stood_in: f32,
}

impl<T: Real> Node<T> {
    /// A node in epoch 0 that filters `signals` readings at a time.
    ///
    /// # Errors
    /// If `signals` is not 1 to 65,535 or too many for the plan's link, or the plan has more rounds
    /// than a frame can number.
    pub fn new(plan: NodePlan<T>, signals: usize) -> Result<Self> {
        let signals = check_frame_signals(signals)?;
        let rounds = if plan.link.is_some() { STATUS_MARK.into() } else { u16::MAX.into() };
        check_limit("rounds for a frame", plan.order(), rounds)?;
        if let Some(link) = plan.link {
            let senders = plan.neighbours.iter().chain([&plan.own]);
            let widths = senders.flat_map(|sender| &sender.formats).map(|format| format.bits);
            link.check_fit(signals.into(), widths.max().unwrap_or(0))?;
        }
        let (is_compact, is_coded) = (plan.link.is_some(), plan.codec.code.is_some());
        let framing = Framing { plan_id: plan.plan_id, signals, is_compact, is_coded };
        Ok(Self {
            framing,
            clamp: false,
            phase: Phase::NoReadings,
            state: State::new(&plan, signals.into()),
            inbox: Inbox::new(&plan, signals.into()),
            outbox: Outbox::new(&plan, framing),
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
        self.inbox.epoch
    }

    /// The most bytes in any frame that it sends or accepts, whatever the readings.
    #[must_use]
    pub fn largest_frame(&self) -> usize {
        let senders = self.plan.neighbours.iter().chain([&self.plan.own]);
        let formats = senders.flat_map(|sender| &sender.formats);
        let payloads = formats.map(|format| format.packed_len(self.framing.signals.into()));
        self.framing.overhead() + payloads.max().unwrap_or(0)
    }

    /// Takes the readings of this epoch or, if it has had them, of the next.
    ///
    /// New readings therefore always get fresh dither. A synthesis takes the readings of one filter
    /// after another.
    ///
    /// # Errors
    /// If the last readings are still being filtered, their number is wrong, or one is not finite
    /// or out of bounds. The node is then unchanged: to keep up with its neighbours, give it other
    /// readings or [skip](Self::skip_to) the epoch.
    pub fn start(&mut self, readings: &[T]) -> Result<()> {
        self.check_can_start(readings)?;
        self.check_readings(self.fresh_epoch(), readings)?;
        self.enter(self.fresh_epoch());
        self.begin(readings, false);
        Ok(())
    }

    /// Drops the current epoch, finished or not, and awaits the readings and frames of `epoch`.
    ///
    /// Use it after a restart, or to accept the next epoch's frames before its readings are in.
    ///
    /// A node that has restarted does not know what it sent before, so skip *past* the epoch that
    /// the network is in. If it sends other readings in that epoch, its neighbours notice only
    /// once they hold both versions; see [`FrameError::Conflict`].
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
        self.outbox.frame(&self.plan, round).filter(|_| !self.plan.neighbours.is_empty())
    }

    /// Takes a neighbour's frame of this epoch, in any order, and goes as far as it can.
    ///
    /// # Errors
    /// If the frame is damaged, compact, or not meant for this node now; the node is then
    /// unchanged. Or if it is in [`Conflict`](FrameError::Conflict) with an earlier one.
    pub fn receive(&mut self, frame: &[u8]) -> Result<Receipt, FrameError> {
        self.take(&self.framing.open(&self.plan, self.epoch(), None, frame)?)
    }

    /// As [`receive`](Self::receive), for frames of either kind whose `sender` the link layer
    /// reports.
    ///
    /// # Errors
    /// As [`receive`](Self::receive), or if the frame is another sender's.
    pub fn receive_from(&mut self, sender: usize, frame: &[u8]) -> Result<Receipt, FrameError> {
        self.take(&self.framing.open(&self.plan, self.epoch(), Some(sender), frame)?)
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
        let neighbours = self.plan.neighbours().enumerate();
        neighbours.filter_map(|(index, neighbour)| self.awaits(index).then_some(neighbour))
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
        self.plan.check_round(round)?;
        self.inbox.give_up(self.plan.neighbour_index(neighbour)?, round);
        self.advance();
        Ok(())
    }

    /// [Gives up](Self::give_up) on all that are [`missing`](Self::missing), which ends the round.
    pub fn give_up_round(&mut self) {
        if let Some(round) = self.round() {
            (0..self.plan.neighbours.len()).for_each(|index| self.inbox.give_up(index, round));
            self.advance();
        }
    }

    /// The filtered readings, once the last round is over.
    #[must_use]
    pub fn output(&self) -> Option<Output<'_, T>> {
        (self.phase == Phase::Finished).then(|| Output {
            values: &self.state.output,
            degraded: self.state.degraded,
            stood_in: self.inbox.lost_share(),
        })
    }

    /// The first epoch that has had no readings.
    pub(crate) fn fresh_epoch(&self) -> u64 {
        self.epoch().wrapping_add(u64::from(self.phase != Phase::NoReadings))
    }

    pub(crate) fn has_unpolled_frame(&self) -> bool {
        self.frame(self.polled).is_some()
    }

    /// Whether it waits for the neighbour with this place in the list.
    pub(crate) fn awaits(&self, index: usize) -> bool {
        self.round().is_some_and(|round| self.inbox.status(index, round) == Status::Awaited)
    }

    pub(crate) fn check_can_start(&self, readings: &[T]) -> Result<()> {
        if let Some(round) = self.round() {
            return Err(Error::StillFiltering { round });
        }
        let expected = self.plan.inputs.len() * usize::from(self.framing.signals);
        check_length("readings", expected, readings.len())
    }

    /// Whether it takes this reading for one of its inputs.
    pub(crate) fn accepts(&self, input: usize, reading: T) -> bool {
        self.plan.inputs[input].check(reading, self.clamp, 0, 0).is_ok()
    }

    pub(crate) fn check_readings(&self, epoch: u64, readings: &[T]) -> Result<()> {
        let by_input = readings.chunks(self.framing.signals.into()).zip(&self.plan.inputs);
        for (readings, bounds) in by_input {
            for (index, &reading) in readings.iter().enumerate() {
                let signal = self.first_signal(epoch).wrapping_add(index as u64) as usize;
                bounds.check(reading, self.clamp, self.plan.node(), signal)?;
            }
        }
        Ok(())
    }

    /// Starts the current epoch, which has had no readings. Bad ones are brought within the bounds.
    pub(crate) fn begin(&mut self, readings: &[T], degraded: bool) {
        self.state.degraded = degraded;
        self.state.begin(&self.plan, readings, self.first_signal(self.epoch()));
        self.outbox.clear(self.epoch());
        self.open(0);
        self.advance();
    }

    pub(crate) fn take(&mut self, heard: &Heard<'_>) -> Result<Receipt, FrameError> {
        let header = heard.header;
        if header.epoch != self.epoch() {
            let (expected, found) = (self.epoch() as u32, header.epoch as u32);
            let is_distant = expected == found;
            return Err(match is_distant {
                true => FrameError::Mismatch,
                false => FrameError::OtherEpoch { expected, found },
            });
        }
        let arrival = self.inbox.accept(heard);
        if let Arrival::Plain(receipt) = arrival {
            self.advance();
            return Ok(receipt);
        }
        self.distrust(header.round);
        match arrival {
            Arrival::Marked => Ok(Receipt::Accepted),
            _ => Err(FrameError::Conflict { sender: header.sender as usize, round: header.round }),
        }
    }

    /// Marks all that was computed from a frame of `round`, and offers those frames again, so that
    /// the mark follows them to every output that they have reached.
    fn distrust(&mut self, round: usize) {
        let is_used = self.phase == Phase::Finished || self.round().is_some_and(|own| own > round);
        if is_used {
            self.state.degraded = true;
            self.outbox.mark_from(round + 1);
            self.polled = self.polled.min(round + 1);
        }
    }

    fn first_signal(&self, epoch: u64) -> u64 {
        epoch.wrapping_mul(u64::from(self.framing.signals))
    }

    fn enter(&mut self, epoch: u64) {
        if epoch != self.epoch() {
            self.reset(epoch);
        }
    }

    /// Drops all frames, and awaits the readings of any epoch, even a past one.
    pub(crate) fn reset(&mut self, epoch: u64) {
        self.phase = Phase::NoReadings;
        self.polled = 0;
        self.inbox.clear(epoch);
        self.outbox.clear(epoch);
    }

    /// Makes the frame of `round` from the current message, or the output after the last round.
    fn open(&mut self, round: usize) {
        if round == self.plan.order() {
            self.state.finish(&self.plan);
            self.phase = Phase::Finished;
            return;
        }
        let room = self.plan.own.formats[round].packed_len(self.framing.signals.into());
        let degraded = self.state.degraded;
        self.outbox.push(degraded, room, |payload| self.state.send(&self.plan, round, payload));
        self.phase = Phase::Round(round);
    }

    fn advance(&mut self) {
        while let Some(round) = self.round().filter(|_| self.missing().next().is_none()) {
            self.state.gather(&self.plan, round, &self.inbox);
            self.open(round + 1);
        }
    }
}
