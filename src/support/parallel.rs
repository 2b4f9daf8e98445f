//! Loops that use threads when the `parallel` feature is on. Results never depend on that.

use std::sync::{Mutex, PoisonError};

#[cfg(feature = "parallel")]
use rayon::prelude::*;

/// Applies `work` to each item, keeping their order. Threads are used if `spread` is set.
///
/// Each item costs an indirect call, so make it a block of work.
pub(crate) fn map<I: Send, R: Send>(
    items: impl IntoIterator<Item = I>,
    spread: bool,
    work: impl Fn(I) -> R + Sync + Send,
) -> Vec<R> {
    // This is compiled for every caller, and plain loops take a third of the code that adapters do.
    let work: &(dyn Fn(I) -> R + Sync) = &work;
    let is_spread = spread && threads() > 1;
    let mut results = Vec::new();
    let mut tasks = Vec::new();
    for item in items {
        if is_spread {
            tasks.push(Task { work, item: Some(item), result: None });
        } else {
            results.push(work(item));
        }
    }
    if is_spread {
        let mut each: Vec<&mut dyn Run> = Vec::new();
        for task in &mut tasks {
            each.push(task);
        }
        run_all(each);
        for task in &mut tasks {
            if let Some(result) = task.result.take() {
                results.push(result);
            }
        }
    }
    results
}

struct Task<'a, I, R> {
    work: &'a (dyn Fn(I) -> R + Sync),
    item: Option<I>,
    result: Option<R>,
}

trait Run: Send {
    fn run(&mut self);
}

impl<I: Send, R: Send> Run for Task<'_, I, R> {
    fn run(&mut self) {
        if let Some(item) = self.item.take() {
            self.result = Some((self.work)(item));
        }
    }
}

/// Not generic, so that rayon's machinery is compiled once and not for every loop.
fn run_all(mut tasks: Vec<&mut dyn Run>) {
    #[cfg(feature = "parallel")]
    tasks.par_iter_mut().for_each(|task| task.run());
    #[cfg(not(feature = "parallel"))]
    tasks.iter_mut().for_each(|task| task.run());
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
