//! Loops that use threads when the `parallel` feature is on. Results never depend on that.

use std::sync::{Mutex, PoisonError};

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

pub(crate) fn threads() -> usize {
    #[cfg(feature = "parallel")]
    return rayon::current_num_threads();
    #[cfg(not(feature = "parallel"))]
    1
}

/// Scratch space that tasks borrow, so that only as many are made as run at once.
#[derive(Debug)]
pub(crate) struct Pool<S>(Mutex<Vec<S>>);

impl<S> Default for Pool<S> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<S> Pool<S> {
    pub(crate) fn take(&self) -> Option<S> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).pop()
    }

    pub(crate) fn give_back(&self, scratch: S) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).push(scratch);
    }

    pub(crate) fn with<R>(&self, make: impl FnOnce() -> S, work: impl FnOnce(&mut S) -> R) -> R {
        let mut scratch = self.take().unwrap_or_else(make);
        let result = work(&mut scratch);
        self.give_back(scratch);
        result
    }
}
