//! A node's numbers, and one round's work on them.

use alloc::{vec, vec::Vec};
use core::ops::Range;

use super::NodePlan;
use super::inbox::{Inbox, Status};
use super::plan::Sender;
use crate::Real;
use crate::code::Context;
use crate::code::payload::Place;
use crate::quantizer::format::stand_in;
use crate::recurrence::{Recurrence, add_scaled, record_errors};

#[derive(Debug, Clone)]
pub(super) struct State<T> {
    recurrence: Recurrence<T>,
    first_signal: u64,
    /// A synthesis's centred readings, `[input][signal]`.
    inputs: Vec<T>,
    /// `m` of the current round, one per signal.
    messages: Vec<T>,
    values: History<T>,
    errors: History<T>,
    /// One frame's codes, and one neighbour's values.
    codes: Vec<u32>,
    heard: Vec<T>,
    /// `[output][signal]`.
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
            first_signal: 0,
            inputs: vec![T::zero(); plan.tables.inputs.len() * signals],
            messages: vec![T::zero(); signals],
            values: History::new(recurrence.value_memory(), signals),
            errors: History::new(recurrence.error_memory(), signals),
            codes: vec![0; signals],
            heard: vec![T::zero(); signals],
            output: vec![T::zero(); recurrence.output_count() * signals],
            degraded: false,
            recurrence,
        }
    }

    /// Makes `m[0]`.
    pub(super) fn begin(&mut self, plan: &NodePlan<T>, readings: &[T], first_signal: u64) {
        let signals = self.messages.len();
        self.messages.fill(T::zero());
        let centred =
            if self.recurrence.is_synthesis() { &mut self.inputs } else { &mut self.messages };
        for (index, (centred, &reading)) in centred.iter_mut().zip(readings).enumerate() {
            *centred = plan.inputs[index / signals].centred(reading);
        }
        self.add_inputs(0);
        self.output.fill(T::zero());
        self.first_signal = first_signal;
    }

    fn add_inputs(&mut self, round: usize) {
        let signals = self.messages.len();
        let inputs = |input: usize| &self.inputs[input * signals..][..signals];
        self.recurrence.steps[round].add_inputs(&mut self.messages, inputs);
    }

    fn context<'a>(
        &self,
        plan: &'a NodePlan<T>,
        sender: &'a Sender<T>,
        round: usize,
    ) -> Context<'a, T> {
        let place = Place { sender: sender.node, round, first_signal: self.first_signal };
        plan.codec.context(place, sender.formats[round], sender.models.get(round))
    }

    /// Quantizes the round's message into `payload`, adds its terms to the outputs, and returns the
    /// payload's length.
    pub(super) fn send(&mut self, plan: &NodePlan<T>, round: usize, payload: &mut [u8]) -> usize {
        let context = self.context(plan, &plan.own, round);
        let (values, errors) = (self.values.get_mut(round), self.errors.get_mut(round));
        for (index, &message) in self.messages.iter().enumerate() {
            (self.codes[index], values[index]) = context.messages.encode(index, message);
        }
        record_errors(&self.messages, values, errors);
        let outputs = self.output.chunks_mut(values.len());
        for (weights, output) in self.recurrence.steps[round].to_outputs.iter().zip(outputs) {
            weights.absorb(values, errors, output);
        }
        plan.codec.write(&context, &self.codes, payload)
    }

    /// Makes the next message from the round's values, none of which is still awaited.
    pub(super) fn gather(&mut self, plan: &NodePlan<T>, round: usize, inbox: &Inbox) {
        let before = plan.neighbours.partition_point(|neighbour| neighbour.node < plan.own.node);
        self.messages.fill(T::zero());
        (0..before).for_each(|index| self.add_neighbour(plan, round, inbox, index));
        if !plan.own.weight.is_zero() {
            add_scaled(&mut self.messages, plan.own.weight, self.values.get(round));
        }
        (before..plan.neighbours.len())
            .for_each(|index| self.add_neighbour(plan, round, inbox, index));
        let (values, errors) = (|j| self.values.get(j), |j| self.errors.get(j));
        self.recurrence.steps[round + 1].message(&mut self.messages, values, errors);
        self.add_inputs(round + 1);
    }

    fn add_neighbour(&mut self, plan: &NodePlan<T>, round: usize, inbox: &Inbox, index: usize) {
        let neighbour = &plan.neighbours[index];
        if !neighbour.is_heard() {
            return;
        }
        if let Status::Held { degraded } = inbox.status(index, round) {
            self.degraded |= degraded;
            let context = self.context(plan, neighbour, round);
            plan.codec.read(&context, inbox.payload(index, round), &mut self.codes);
            for (signal, (value, &code)) in self.heard.iter_mut().zip(&self.codes).enumerate() {
                *value = context.messages.decode(signal, code);
            }
        } else {
            self.degraded = true;
            let range = neighbour.formats[round].range;
            for (value, &own) in self.heard.iter_mut().zip(self.values.get(round)) {
                *value = stand_in(own, range);
            }
        }
        add_scaled(&mut self.messages, neighbour.weight, &self.heard);
    }

    /// Adds the last message, which is never sent, and the filtered centres.
    pub(super) fn finish(&mut self, plan: &NodePlan<T>) {
        let last = &self.recurrence.steps[self.recurrence.order()];
        let outputs = self.output.chunks_mut(self.messages.len());
        for ((weights, output), &offset) in last.to_outputs.iter().zip(outputs).zip(&plan.offsets) {
            weights.absorb_exact(&self.messages, output);
            output.iter_mut().for_each(|value| *value += offset);
        }
    }
}
