use std::ops::{Deref, DerefMut, Range};

use crate::Real;
use crate::support::simd::prefetch;

pub(super) const CACHE_LINE: usize = 64;

/// Values that start on a cache line, so that no vector load straddles two.
#[derive(Debug, Default)]
pub(super) struct Aligned<T> {
    storage: Vec<T>,
    span: Range<usize>,
}

impl<T: Real> Aligned<T> {
    /// The values are then arbitrary.
    pub(super) fn resize(&mut self, len: usize) {
        let spare = CACHE_LINE / size_of::<T>();
        if self.storage.len() < len + spare {
            self.storage = vec![T::zero(); len + spare];
        }
        let start = self.storage.as_ptr().align_offset(CACHE_LINE).min(spare);
        self.span = start..start + len;
    }
}

impl<T> Deref for Aligned<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        &self.storage[self.span.clone()]
    }
}

impl<T> DerefMut for Aligned<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.storage[self.span.clone()]
    }
}

/// Starts to fetch `LANES` values from `start` on, however they lie across cache lines.
#[inline(always)]
pub(super) fn prefetch_lanes<T, const LANES: usize>(values: &[T], start: usize) {
    (0..LANES).step_by(CACHE_LINE / size_of::<T>()).for_each(|lane| prefetch(values, start + lane));
    prefetch(values, start + LANES - 1);
}
