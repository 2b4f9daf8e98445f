//! A node's numbers, and one round's work on them.

use alloc::{vec, vec::Vec};
use core::ops::Range;

use super::NodePlan;
use super::format::RoundQuantizer;
use super::inbox::{Inbox, Status};
use super::packing::{Unpacker, pack};
use crate::Real;
use crate::recurrence::{Recurrence, add_scaled};

#[derive(Debug, Clone)]
pub(super) struct State<T> {
    recurrence: Recurrence<T>,
    /// `m` of the current round, one per signal.
    messages: Vec<T>,
    values: History<T>,
    errors: History<T>,
    /// One neighbour's values.
    heard: Vec<T>,
    pub(super) output: Vec<T>,
    pub(super) degraded: bool,
}

/// The last few rounds of one number per signal.
#[derive(Debug, Clone)]
struct History<T> {
    entries: Vec<T>,
    signals: usize,
}

impl<T: Real> History<T> {
    fn new(rounds: usize, signals: usize) -> Self {
        Self { entries: vec![T::zero(); rounds * signals], signals }
    }

    fn span(&self, round: usize) -> Range<usize> {
        let start = round % (self.entries.len() / self.signals) * self.signals;
        start..start + self.signals
    }

    fn get(&self, round: usize) -> &[T] {
        &self.entries[self.span(round)]
    }

    fn get_mut(&mut self, round: usize) -> &mut [T] {
        let span = self.span(round);
        &mut self.entries[span]
    }
}

impl<T: Real> State<T> {
    pub(super) fn new(plan: &NodePlan<T>, signals: usize) -> Self {
        let recurrence = Recurrence::new(&plan.tables);
        Self {
            messages: vec![T::zero(); signals],
            values: History::new(recurrence.value_memory(), signals),
            errors: History::new(recurrence.error_memory(), signals),
            heard: vec![T::zero(); signals],
            output: vec![T::zero(); signals],
            degraded: false,
            recurrence,
        }
    }

    /// Makes `m[0]` from finite readings.
    pub(super) fn begin(&mut self, plan: &NodePlan<T>, readings: &[T]) {
        for (message, &reading) in self.messages.iter_mut().zip(readings) {
            *message = num_traits::clamp(reading, plan.low, plan.high) - plan.midpoint;
        }
        self.output.fill(T::zero());
        self.degraded = false;
    }

    /// Quantizes the round's message into `payload` and adds its terms to the output.
    pub(super) fn send(
        &mut self,
        plan: &NodePlan<T>,
        coder: &RoundQuantizer<'_, T>,
        payload: &mut [u8],
    ) {
        let (round, format) = (coder.round, plan.own.formats[coder.round]);
        let values = self.values.get_mut(round);
        let lanes = self.messages.iter().zip(values.iter_mut()).enumerate();
        let codes = lanes.map(|(lane, (&message, value))| {
            let code;
            (code, *value) = coder.encode(plan.own.node, format, lane, message);
            (code, format.bits)
        });
        pack(codes, payload);
        let errors = self.errors.get_mut(round);
        self.recurrence.steps[round].absorb(&self.messages, values, errors, &mut self.output);
    }

    /// Makes the next message from the round's values, none of which is still awaited.
    pub(super) fn gather(
        &mut self,
        plan: &NodePlan<T>,
        coder: &RoundQuantizer<'_, T>,
        inbox: &Inbox,
    ) {
        let round = coder.round;
        let before = plan.neighbours.partition_point(|neighbour| neighbour.node < plan.own.node);
        self.messages.fill(T::zero());
        (0..before).for_each(|link| self.add_neighbour(plan, coder, inbox, link));
        if !plan.own.weight.is_zero() {
            add_scaled(&mut self.messages, plan.own.weight, self.values.get(round));
        }
        (before..plan.neighbours.len())
            .for_each(|link| self.add_neighbour(plan, coder, inbox, link));
        let (values, errors) = (|j| self.values.get(j), |j| self.errors.get(j));
        self.recurrence.steps[round + 1].message(&mut self.messages, values, errors);
    }

    fn add_neighbour(
        &mut self,
        plan: &NodePlan<T>,
        coder: &RoundQuantizer<'_, T>,
        inbox: &Inbox,
        link: usize,
    ) {
        let (round, neighbour) = (coder.round, &plan.neighbours[link]);
        let format = neighbour.formats[round];
        if let Status::Held { degraded } = inbox.status(link, round) {
            self.degraded |= degraded;
            let mut codes = Unpacker::new(inbox.payload(link, round));
            for (lane, value) in self.heard.iter_mut().enumerate() {
                *value = coder.decode(neighbour.node, format, lane, codes.take(format.bits));
            }
        } else {
            self.degraded = true;
            for (value, &own) in self.heard.iter_mut().zip(self.values.get(round)) {
                *value = own.max(-format.range).min(format.range);
            }
        }
        add_scaled(&mut self.messages, neighbour.weight, &self.heard);
    }

    /// Adds the last message, which is never sent, and the filtered midpoint.
    pub(super) fn finish(&mut self, plan: &NodePlan<T>) {
        self.recurrence.steps[self.recurrence.order()]
            .absorb_exact(&self.messages, &mut self.output);
        self.output.iter_mut().for_each(|value| *value += plan.offset);
    }
}
