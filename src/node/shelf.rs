//! Byte strings whose greatest lengths are fixed in advance.

use alloc::{vec, vec::Vec};
use core::ops::Range;

#[derive(Debug, Clone)]
pub(super) struct Shelf {
    bytes: Vec<u8>,
    /// Where each string lies. Its room ends where the next starts.
    spans: Vec<Range<usize>>,
}

impl Shelf {
    pub(super) fn new(capacities: impl Iterator<Item = usize> + Clone) -> Self {
        let mut spans = Vec::with_capacity(capacities.clone().count());
        let mut total = 0;
        for capacity in capacities {
            spans.push(total..total + capacity);
            total += capacity;
        }
        Self { bytes: vec![0; total], spans }
    }

    pub(super) fn get(&self, index: usize) -> &[u8] {
        &self.bytes[self.spans[index].clone()]
    }

    /// Gives a string another length, within its capacity, and keeps what it holds.
    pub(super) fn resize(&mut self, index: usize, len: usize) -> &mut [u8] {
        let span = &mut self.spans[index];
        span.end = span.start + len;
        &mut self.bytes[span.clone()]
    }
}
