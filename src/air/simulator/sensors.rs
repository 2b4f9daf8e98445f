//! The readings that each node is given, good or bad.

use std::collections::{BTreeMap, BTreeSet};

use ndarray::{Array2, ArrayBase, ArrayView2, Axis, Ix2, RawData, Slice};

use super::Simulator;
use crate::Real;
use crate::node::NodePlan;

pub(super) struct Sensors<'a, T: Real> {
    settings: &'a Simulator<'a, T>,
    signals: ArrayView2<'a, T>,
    /// The good readings that each node last started each epoch with.
    given: Array2<T>,
    /// The nodes and epochs of which some frame has reached somebody.
    heard: BTreeSet<(usize, u64)>,
    /// For each node and epoch that has been read, how often it was read again after that.
    retakes: BTreeMap<(usize, u64), usize>,
}

impl<T: Real> Simulator<'_, T> {
    /// One node's values of one epoch, among signals or outputs: a row for each input or filter.
    pub(super) fn part_of<S: RawData>(
        &self,
        all: ArrayBase<S, Ix2>,
        node: usize,
        epoch: u64,
    ) -> ArrayBase<S, Ix2> {
        let first = epoch as usize * self.readings_per_frame;
        let rows = Slice::from(node..).step_by(self.plan.node_count() as isize);
        let columns = Slice::from(first..first + self.readings_per_frame);
        all.slice_axis_move(Axis(0), rows).slice_axis_move(Axis(1), columns)
    }
}

impl<'a, T: Real> Sensors<'a, T> {
    pub(super) fn new(settings: &'a Simulator<'a, T>, signals: ArrayView2<'a, T>) -> Self {
        let given = signals.to_owned();
        Self { settings, signals, given, heard: BTreeSet::new(), retakes: BTreeMap::new() }
    }

    pub(super) fn epochs(&self) -> u64 {
        (self.signals.ncols() / self.settings.readings_per_frame) as u64
    }

    pub(super) fn note_heard(&mut self, node: usize, epoch: u64) {
        // A frame with a wrong epoch holds another epoch's readings.
        if self.retakes.contains_key(&(node, epoch)) {
            self.heard.insert((node, epoch));
        }
    }

    /// A node's readings of an epoch.
    ///
    /// A real sensor that is read again gives other values, so this one gives its bounds. Only if
    /// nobody heard of the first values does it repeat them, since nothing can tell the difference.
    pub(super) fn read(&mut self, slice: &NodePlan<T>, epoch: u64) -> Vec<T> {
        let key = (slice.node(), epoch);
        let retakes = self.retakes.entry(key).or_default();
        *retakes += usize::from(self.heard.contains(&key));
        let retakes = *retakes;
        let own = self.settings.part_of(self.signals, slice.node(), epoch);
        let read = |((input, _), &reading): ((usize, usize), &T)| {
            let bounds = slice.inputs[input];
            let is_high = (reading <= bounds.centre) == (retakes % 2 == 1);
            match retakes {
                0 => reading,
                _ if is_high => bounds.high,
                _ => bounds.low,
            }
        };
        own.indexed_iter().map(read).collect()
    }

    /// Puts the settings' bad readings among a node's good ones.
    pub(super) fn spoil(&self, node: usize, epoch: u64, readings: &[T]) -> Vec<T> {
        let count = self.settings.readings_per_frame;
        let spoil = |(index, reading): (usize, &T)| {
            let row = index / count * self.settings.plan.node_count() + node;
            let signal = epoch as usize * count + index % count;
            *self.settings.bad_readings.get(&(row, signal)).unwrap_or(reading)
        };
        readings.iter().enumerate().map(spoil).collect()
    }

    /// Notes the readings that a node has started an epoch with. If it had others for that epoch,
    /// returns the signals as they now stand.
    pub(super) fn note_given(
        &mut self,
        node: usize,
        epoch: u64,
        readings: &[T],
    ) -> Option<&Array2<T>> {
        if epoch >= self.epochs() {
            return None;
        }
        let mut own = self.settings.part_of(self.given.view_mut(), node, epoch);
        let is_changed = own.iter().ne(readings);
        for (place, &reading) in own.iter_mut().zip(readings) {
            *place = reading;
        }
        is_changed.then_some(&self.given)
    }
}
