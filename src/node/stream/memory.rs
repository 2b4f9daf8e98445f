//! What a stream's node holds of its last few periods, and how far it can trust that.

use alloc::{vec, vec::Vec};

use super::window::{OWN_SOURCES, STAND_IN_PERIODS, Window};
use crate::Real;
use crate::node::NodePlan;
use crate::quantizer::format::stand_in;
use crate::recurrence::Step;

pub(super) const OWN_VALUES: usize = 0;
pub(super) const OWN_ERRORS: usize = 1;

/// A packet's *age* is 0 in its own period. Marks have one bit for each round.
#[derive(Debug, Clone)]
pub(super) struct Memory<T> {
    window: Window,
    /// `[age][source][round]`.
    held: Vec<T>,
    /// By age: the rounds in which some value stood in or was marked.
    doubts: Vec<u8>,
    /// By source: a bit for each age whose values stood in.
    missed: Vec<u32>,
}

impl<T: Real> Memory<T> {
    pub(super) fn new(window: Window, links: usize) -> Self {
        let sources = window.sources(links);
        let ages = window.oldest + 1;
        Self {
            window,
            held: vec![T::zero(); ages * sources * window.held_rounds()],
            doubts: vec![u8::MAX; ages],
            missed: vec![u32::MAX; sources],
        }
    }

    /// No packet that it holds may stand in for another from now on.
    pub(super) fn forget(&mut self) {
        self.missed.fill(u32::MAX);
    }

    fn at(&self, age: usize, source: usize, round: usize) -> &[T] {
        let index = (age * self.missed.len() + source) * self.window.held_rounds() + round;
        &self.held[index..=index]
    }

    /// One source's values of age 0.
    pub(super) fn newest(&mut self, source: usize) -> &mut [T] {
        let rounds = self.window.held_rounds();
        &mut self.held[source * rounds..][..rounds]
    }

    /// Ages all by one period. Until they are overwritten, the newest values stay in their place too.
    pub(super) fn begin_period(&mut self, own_marks: u8, reading_stands_in: bool) {
        let per_age = self.missed.len() * self.window.held_rounds();
        for age in (1..=self.window.oldest).rev() {
            let (younger, older) = self.held.split_at_mut(age * per_age);
            older[..per_age].copy_from_slice(&younger[(age - 1) * per_age..]);
        }
        let mut younger = own_marks;
        for doubts in &mut self.doubts {
            core::mem::swap(doubts, &mut younger);
        }
        for missed in &mut self.missed {
            *missed <<= 1;
        }
        self.missed[OWN_VALUES] |= u32::from(reading_stands_in);
    }

    pub(super) fn hear(&mut self, neighbour: usize, values: &[T], marks: u8) {
        self.newest(OWN_SOURCES + neighbour).copy_from_slice(values);
        self.doubts[0] |= marks;
    }

    /// Leaves the neighbour's last packet in place or, if that is too old, puts the node's own there.
    pub(super) fn miss(&mut self, plan: &NodePlan<T>, neighbour: usize) {
        let source = OWN_SOURCES + neighbour;
        self.missed[source] |= 1;
        self.doubts[0] = u8::MAX;
        if self.missed[source].trailing_ones() > STAND_IN_PERIODS.into() {
            for (round, format) in plan.neighbours[neighbour].formats.iter().enumerate() {
                let own = self.at(0, OWN_VALUES, round)[0];
                self.newest(source)[round] = stand_in(own, format.range);
            }
        }
    }

    /// The marks of the next packet. A doubt moves on to the next round of the same reading, so it
    /// ends with that reading's last round.
    pub(super) fn next_marks(&self) -> u8 {
        self.doubts[0] << 1
    }

    /// `m[round + 1]` of the reading whose `round` has just been heard.
    pub(super) fn next_message(&self, plan: &NodePlan<T>, step: &Step<T>, round: usize) -> T {
        let term = |index: usize| {
            plan.neighbours[index].weight * self.at(0, OWN_SOURCES + index, round)[0]
        };
        let before = plan.neighbours.partition_point(|neighbour| neighbour.node < plan.own.node);
        let mut product = T::zero();
        for index in 0..before {
            product += term(index);
        }
        if !plan.own.weight.is_zero() {
            product += plan.own.weight * self.at(0, OWN_VALUES, round)[0];
        }
        for index in before..plan.neighbours.len() {
            product += term(index);
        }
        // Round `j` of that reading left `round − j` periods ago.
        let mut message = [product];
        let values = |j| self.at(round - j, OWN_VALUES, j);
        let errors = |j| self.at(round - j, OWN_ERRORS, j);
        step.message(&mut message, values, errors);
        message[0]
    }

    /// Visits each of one output's `weights` with its source, round and age, in the order of the sum.
    fn for_each_term(&self, weights: &[T], mut visit: impl FnMut(T, usize, usize, usize)) {
        let mut weights = weights.iter();
        for source in 0..self.missed.len() {
            for ((round, lag), &weight) in self.window.taps().zip(&mut weights) {
                visit(weight, source, round, lag - round);
            }
        }
    }

    pub(super) fn weigh(&self, weights: &[T]) -> T {
        let mut sum = T::zero();
        self.for_each_term(weights, |weight, source, round, age| {
            sum += weight * self.at(age, source, round)[0];
        });
        sum
    }

    pub(super) fn is_in_doubt(&self) -> bool {
        self.window.taps().any(|(round, lag)| self.doubts[lag - round] >> round & 1 == 1)
    }

    /// The share of the weights' magnitudes that falls on stand-ins. `weights` are those of all outputs.
    pub(super) fn stood_in(&self, weights: &[T], per_output: usize) -> f32 {
        let mut all = T::zero();
        let mut on_stand_ins = T::zero();
        for weights in weights.chunks(per_output) {
            self.for_each_term(weights, |weight, source, round, age| {
                // Of a node's own values, only round 0 is the reading itself.
                let counts = source >= OWN_SOURCES || (source, round) == (OWN_VALUES, 0);
                if counts {
                    all += weight.abs();
                }
                if counts && self.missed[source] >> age & 1 == 1 {
                    on_stand_ins += weight.abs();
                }
            });
        }
        if all > T::zero() { (on_stand_ins / all).to_f32().unwrap_or(1.0) } else { 0.0 }
    }
}
