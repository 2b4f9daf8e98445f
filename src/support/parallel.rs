//! Loops that use threads when the `parallel` feature is on. Results never depend on that.

#[cfg(feature = "parallel")]
use rayon::prelude::*;

/// Applies `work` to each item, keeping their order. Threads are used if `spread` is set.
pub(crate) fn map<I: Send, R: Send>(
    items: impl IntoIterator<Item = I>,
    spread: bool,
    work: impl Fn(I) -> R + Sync + Send,
) -> Vec<R> {
    if spread && threads() > 1 {
        #[cfg(feature = "parallel")]
        return items.into_iter().collect::<Vec<_>>().into_par_iter().map(work).collect();
    }
    items.into_iter().map(work).collect()
}

/// Sums `work(index, chunk, chunk)` over two slices cut in step, without allocating.
pub(crate) fn sum_over_chunks<T: Send>(
    (first, first_size): (&mut [T], usize),
    (second, second_size): (&mut [T], usize),
    spread: bool,
    work: impl Fn(usize, &mut [T], &mut [T]) -> u64 + Sync + Send,
) -> u64 {
    let work = |(index, (first, second))| work(index, first, second);
    if spread && threads() > 1 {
        #[cfg(feature = "parallel")]
        return (first.par_chunks_mut(first_size).zip(second.par_chunks_mut(second_size)))
            .enumerate()
            .map(work)
            .sum();
    }
    first.chunks_mut(first_size).zip(second.chunks_mut(second_size)).enumerate().map(work).sum()
}

pub(crate) fn threads() -> usize {
    #[cfg(feature = "parallel")]
    return rayon::current_num_threads();
    #[cfg(not(feature = "parallel"))]
    1
}

/// Scratch space that tasks borrow, so that only as many are made as run at once.
#[derive(Debug)]
pub(crate) struct Pool<S>(std::sync::Mutex<Vec<S>>);

impl<S> Pool<S> {
    pub(crate) fn new() -> Self {
        Self(std::sync::Mutex::new(Vec::new()))
    }

    pub(crate) fn with<R>(&self, make: impl FnOnce() -> S, work: impl FnOnce(&mut S) -> R) -> R {
        let idle = || self.0.lock().unwrap_or_else(std::sync::PoisonError::into_inner);
        let spare = idle().pop();
        let mut scratch = spare.unwrap_or_else(make);
        let result = work(&mut scratch);
        idle().push(scratch);
        result
    }
}
