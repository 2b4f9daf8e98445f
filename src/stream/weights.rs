//! Every node's weights for what it holds.

use crate::Real;
use crate::node::stream::window::Window;
use crate::operator::shift::Shift;
use crate::support::checksum::{of_floats, of_words};

#[derive(Debug, Clone)]
pub(crate) struct Weights<T> {
    pub(crate) window: Window,
    pub(crate) outputs: usize,
    /// `[row][output][source][tap]`.
    pub(crate) values: Vec<T>,
    /// `[row][output]`.
    pub(crate) offsets: Vec<T>,
    /// Where each row's values begin, and where the last one's end.
    starts: Vec<usize>,
    pub(crate) checksum: u32,
}

impl<T: Real> Weights<T> {
    /// `None` if the lists' lengths do not suit the network.
    pub(crate) fn new(
        shift: &Shift<T>,
        window: Window,
        outputs: usize,
        values: Vec<T>,
        offsets: Vec<T>,
    ) -> Option<Self> {
        let mut starts = vec![0usize];
        for row in 0..shift.len() {
            let count = window.weight_count(shift.link_count(row)).checked_mul(outputs)?;
            starts.push(starts[row].checked_add(count)?);
        }
        let lengths = [starts[shift.len()], outputs.checked_mul(shift.len())?];
        let lags = [window.delay, window.newest, window.oldest].map(|lag| lag as u64);
        let checksum = of_words([of_words(lags), of_floats(values.iter().chain(&offsets))]);
        let fits = lengths == [values.len(), offsets.len()];
        fits.then_some(Self { window, outputs, values, offsets, starts, checksum })
    }

    pub(crate) fn of_row(&self, row: usize) -> &[T] {
        &self.values[self.starts[row]..self.starts[row + 1]]
    }

    pub(crate) fn offsets_of_row(&self, row: usize) -> &[T] {
        &self.offsets[row * self.outputs..][..self.outputs]
    }
}
