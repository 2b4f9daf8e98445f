//! One node of a stream.

mod memory;
pub(crate) mod packet;
pub(crate) mod window;

use alloc::{vec, vec::Vec};

use self::memory::{Memory, OWN_ERRORS, OWN_VALUES};
use self::packet::Header;
use self::window::{MOST_ROUNDS, STAND_IN_PERIODS, Window};
use super::{FrameError, NodePlan, Output, Receipt};
use crate::recurrence::Recurrence;
use crate::{Real, Result};

/// One node of a running stream: in each period it takes a reading, sends one packet and gives one
/// output. It does no I/O, waits for nobody, and allocates only when it is made.
///
/// `Stream::node` makes it, and the `serde` feature carries it to the device. All nodes number the
/// periods alike, as *epochs*. If you have no loop of your own that keeps time, wrap it in a
/// [`StreamEndpoint`](crate::protocol::StreamEndpoint).
///
/// ```
/// use graphquant::node::StreamNode;
///
/// # struct Board;
/// # impl Board {
/// #     fn next_reading(&mut self) -> (u64, f32) { (0, 0.0) }
/// #     fn broadcast(&mut self, _: &[u8]) {}
/// #     fn listen(&mut self) -> Option<(usize, &[u8])> { None }
/// #     fn publish(&mut self, _: u64, _: &[f32], _: bool) {}
/// # }
/// fn run(mut node: StreamNode<f32>, board: &mut Board) -> ! {
///     loop {
///         let (epoch, reading) = board.next_reading();
///         _ = node.start(epoch, reading); // A bad reading only marks the outputs.
///         if let Some(packet) = node.packet() {
///             board.broadcast(packet);
///         }
///         while let Some((sender, packet)) = board.listen() {
///             _ = node.receive(sender, packet);
///         }
///         if let Some((epoch, output)) = node.finish() {
///             board.publish(epoch, output.values, output.degraded);
///         }
///     }
/// }
/// ```
#[derive(Debug, Clone)]
pub struct StreamNode<T: Real = f64> {
    pub(crate) slice: StreamSlice<T>,
    recurrence: Recurrence<T>,
    clamp: bool,
    phase: Phase,
    last_good_reading: Option<T>,
    /// `m[k]` for the next packet.
    messages: [T; MOST_ROUNDS],
    packet: Vec<u8>,
    /// The marks of each neighbour's packet, once it has come, and `[neighbour][round]` its values.
    arrived_marks: Vec<Option<u8>>,
    arrived: Vec<T>,
    memory: Memory<T>,
    outputs: Vec<T>,
}

/// What one node needs of a stream.
#[derive(Debug, Clone)]
pub(crate) struct StreamSlice<T: Real> {
    pub(crate) plan: NodePlan<T>,
    pub(crate) stream_id: u32,
    pub(crate) window: Window,
    /// `[output][source][tap]`.
    pub(crate) weights: Vec<T>,
    pub(crate) offsets: Vec<T>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Phase {
    Fresh,
    Open(u64),
    Finished(u64),
}

impl<T: Real> StreamNode<T> {
    pub(crate) fn new(slice: StreamSlice<T>) -> Self {
        let StreamSlice { plan, window, .. } = &slice;
        let peers = if plan.has_peers() { plan.neighbours.len() } else { 0 };
        Self {
            recurrence: Recurrence::new(&plan.tables),
            clamp: false,
            phase: Phase::Fresh,
            last_good_reading: None,
            messages: [T::zero(); MOST_ROUNDS],
            packet: vec![0; plan.own.packet_len()],
            arrived_marks: vec![None; peers],
            arrived: vec![T::zero(); peers * window.rounds],
            memory: Memory::new(*window, peers),
            outputs: vec![T::zero(); slice.offsets.len()],
            slice,
        }
    }

    /// Whether readings outside the node's bounds are moved to the nearer one, and not refused.
    #[must_use]
    pub fn clamp(self, clamp: bool) -> Self {
        Self { clamp, ..self }
    }

    /// Its slice of the plan that makes the messages: its index, neighbours and bounds.
    #[must_use]
    pub fn plan(&self) -> &NodePlan<T> {
        &self.slice.plan
    }

    /// Takes the reading of `epoch`, and makes that period's [`packet`](Self::packet).
    ///
    /// Any epoch will do. Unless it follows the last one, as after a restart or a gap, the node marks
    /// what it sends and gives until its memory has filled again.
    ///
    /// # Errors
    /// If the reading is not finite or is out of bounds. The period runs all the same: degraded, and
    /// with the last good reading in its place.
    pub fn start(&mut self, epoch: u64, reading: T) -> Result<()> {
        let bounds = self.slice.plan.inputs[0];
        let checked = bounds.check(reading, self.clamp, self.slice.plan.node(), epoch as usize);
        if checked.is_ok() {
            self.last_good_reading = Some(reading);
        }
        let centred = bounds.centred(self.last_good_reading.unwrap_or(reading));

        self.close();
        // A node that has restarted may have sent another reading in this epoch, and one whose
        // epoch jumps may be wrong about the time.
        let is_in_step = self.inbox_epoch() == Some(epoch);
        if !is_in_step {
            self.catch_up(epoch, centred);
        }
        self.open(epoch, centred, checked.is_err() || !is_in_step, checked.is_err());
        checked
    }

    /// What to send to every neighbour in the period last started. It may be sent several times.
    ///
    /// A node without neighbours has none, nor has a stream without rounds.
    #[must_use]
    pub fn packet(&self) -> Option<&[u8]> {
        (self.phase != Phase::Fresh && self.slice.plan.has_peers()).then_some(&self.packet)
    }

    /// Takes a neighbour's packet of this period or, once that is finished, of the next.
    ///
    /// # Errors
    /// If the packet is damaged, or is from a stranger, another stream or another epoch, or if the
    /// node has had no reading yet. The node is then unchanged.
    pub fn receive(&mut self, sender: usize, packet: &[u8]) -> Result<Receipt, FrameError> {
        let plan = &self.slice.plan;
        plan.check_round(0)?;
        let index = plan.neighbour_index(sender)?;
        let neighbour = &plan.neighbours[index];
        let epoch = self.inbox_epoch().ok_or(FrameError::Mismatch)?;
        let header = packet::open(self.slice.stream_id, neighbour, epoch, packet)?;
        if header.epoch == epoch.wrapping_sub(1) {
            return Ok(Receipt::Late);
        }
        if header.epoch != epoch {
            let found = header.epoch as u32;
            return Err(FrameError::OtherEpoch { expected: epoch as u32, found });
        }
        // A second version comes only from a node that has restarted, which marks it.
        if self.arrived_marks[index].is_some() {
            return Ok(Receipt::Duplicate);
        }
        let rounds = self.slice.window.rounds;
        packet::read(plan, neighbour, epoch, packet, &mut self.arrived[index * rounds..][..rounds]);
        self.arrived_marks[index] = Some(header.marks);
        Ok(Receipt::Accepted)
    }

    /// Ends the period with the packets that have come, and gives the output for the reading of an
    /// epoch: the one that lies the stream's delay back. It is `None` if there is no such epoch, or
    /// if no period is open.
    ///
    /// A missing packet is replaced by the last one heard, for up to eight periods, and from then on
    /// by the node's own.
    pub fn finish(&mut self) -> Option<(u64, Output<'_, T>)> {
        if self.close() { self.output() } else { None }
    }

    /// The output of the period that has been closed.
    pub(crate) fn output(&mut self) -> Option<(u64, Output<'_, T>)> {
        let Phase::Finished(epoch) = self.phase else { return None };
        let StreamSlice { window, weights, offsets, .. } = &self.slice;
        let epoch = epoch.checked_sub(window.delay as u64)?;
        let per_output = weights.len() / offsets.len();
        for (index, weights) in weights.chunks(per_output).enumerate() {
            self.outputs[index] = self.memory.weigh(weights) + offsets[index];
        }
        let degraded = self.memory.is_in_doubt();
        let stood_in = if degraded { self.memory.stood_in(weights, per_output) } else { 0.0 };
        Some((epoch, Output { values: &self.outputs, degraded, stood_in }))
    }

    /// The places, among its neighbours, of those whose packets of the open period have not come.
    pub(crate) fn awaited(&self) -> impl Iterator<Item = usize> {
        let is_open = matches!(self.phase, Phase::Open(_));
        let indices = 0..if is_open { self.arrived_marks.len() } else { 0 };
        indices.filter(|&index| self.arrived_marks[index].is_none())
    }

    fn inbox_epoch(&self) -> Option<u64> {
        match self.phase {
            Phase::Fresh => None,
            Phase::Open(epoch) => Some(epoch),
            Phase::Finished(epoch) => Some(epoch.wrapping_add(1)),
        }
    }

    /// Lives through the periods before `epoch` in silence, so that its memory holds the best guesses.
    fn catch_up(&mut self, epoch: u64, centred: T) {
        let gap = self.inbox_epoch().map(|next| epoch.wrapping_sub(next));
        let periods = gap.filter(|&gap| gap <= STAND_IN_PERIODS.into()).unwrap_or_else(|| {
            self.memory.forget();
            (self.slice.window.oldest + self.slice.window.rounds) as u64
        });
        self.arrived_marks.fill(None);
        for back in (1..=periods).rev() {
            self.open(epoch.wrapping_sub(back), centred, true, true);
            self.close();
        }
    }

    /// Quantizes this period's messages into its packet.
    fn open(&mut self, epoch: u64, centred: T, is_marked: bool, stands_in: bool) {
        let StreamSlice { plan, window, stream_id, .. } = &self.slice;
        let all_rounds = u8::MAX >> (MOST_ROUNDS - window.held_rounds());
        let marks = (self.memory.next_marks() | u8::from(is_marked)) & all_rounds;
        self.memory.begin_period(marks, stands_in);
        self.memory.newest(OWN_VALUES)[0] = centred;
        self.messages[0] = centred;

        let mut codes = [0; MOST_ROUNDS];
        for (round, code) in codes[..window.rounds].iter_mut().enumerate() {
            let quantizer = packet::quantizer(plan, &plan.own, round, epoch);
            let message = quantizer.format.limit(self.messages[round]);
            let value;
            (*code, value) = quantizer.encode(0, message);
            self.memory.newest(OWN_VALUES)[round] = value;
            self.memory.newest(OWN_ERRORS)[round] = value - message;
        }
        let header = Header { stream_id: *stream_id, sender: plan.own.node, epoch, marks };
        packet::write(header, &plan.own, &codes, &mut self.packet);
        self.phase = Phase::Open(epoch);
    }

    /// Takes the packets into its memory, and makes the next messages. Returns whether a period was open.
    pub(crate) fn close(&mut self) -> bool {
        let Phase::Open(epoch) = self.phase else { return false };
        let plan = &self.slice.plan;
        let rounds = self.slice.window.rounds;
        for (index, marks) in self.arrived_marks.iter_mut().enumerate() {
            match marks.take() {
                Some(marks) => {
                    self.memory.hear(index, &self.arrived[index * rounds..][..rounds], marks)
                }
                None => self.memory.miss(plan, index),
            }
        }
        for round in 1..rounds {
            let step = &self.recurrence.steps[round];
            self.messages[round] = self.memory.next_message(plan, step, round - 1);
        }
        self.phase = Phase::Finished(epoch);
        true
    }
}
