use std::ops::{Deref, DerefMut};

use crate::Real;
use crate::support::simd::prefetch;

pub(super) const CACHE_LINE: usize = 64;

/// Zeros that start on a cache line, so that no vector load straddles two.
#[derive(Debug, Default)]
pub(super) struct Aligned<T> {
    storage: Vec<T>,
    start: usize,
}

impl<T: Real> Aligned<T> {
    pub(super) fn zeros(len: usize) -> Self {
        let spare = CACHE_LINE / size_of::<T>();
        let mut storage = vec![T::zero(); len + spare];
        let start = storage.as_ptr().align_offset(CACHE_LINE).min(spare);
        storage.truncate(start + len);
        Self { storage, start }
    }
}

impl<T> Deref for Aligned<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        &self.storage[self.start..]
    }
}

impl<T> DerefMut for Aligned<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.storage[self.start..]
    }
}

/// A stack buffer that starts on a cache line.
#[repr(align(64))]
pub(super) struct OnStack<A>(pub(super) A);

/// Starts to fetch `LANES` values from `start` on, however they lie across cache lines.
#[inline(always)]
pub(super) fn prefetch_lanes<T, const LANES: usize>(values: &[T], start: usize) {
    (0..LANES).step_by(CACHE_LINE / size_of::<T>()).for_each(|lane| prefetch(values, start + lane));
    prefetch(values, start + LANES - 1);
}
