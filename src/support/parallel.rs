//! Loops that use threads when the `parallel` feature is on. Results never depend on that.

use std::sync::{Mutex, PoisonError};

#[cfg(feature = "parallel")]
use rayon::prelude::*;

/// Applies `work` to each item, keeping their order. Threads are used if `spread` is set.
///
/// Each item may cost a lock and an indirect call, so make it a block of work.
pub(crate) fn map<I: Send, R: Send>(
    items: impl IntoIterator<Item = I>,
    spread: bool,
    work: impl Fn(I) -> R + Sync + Send,
) -> Vec<R> {
    let work: &(dyn Fn(I) -> R + Sync) = &work;
    if !spread || threads() == 1 {
        return items.into_iter().map(work).collect();
    }
    let tasks = Vec::from_iter(items.into_iter().map(|item| Mutex::new((Some(item), None))));
    for_each_index(tasks.len(), &|index| {
        let (item, result) = &mut *tasks[index].lock().unwrap_or_else(PoisonError::into_inner);
        *result = item.take().map(work);
    });
    let finished = tasks.into_iter().map(Mutex::into_inner);
    finished.filter_map(|task| task.unwrap_or_else(PoisonError::into_inner).1).collect()
}

/// Not generic, so that rayon's machinery is compiled once and not for every loop.
fn for_each_index(count: usize, work: &(dyn Fn(usize) + Sync)) {
    #[cfg(feature = "parallel")]
    (0..count).into_par_iter().for_each(work);
    #[cfg(not(feature = "parallel"))]
    (0..count).for_each(work);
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
