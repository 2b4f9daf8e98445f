//! Reports from long work, and the way to stop it.

use std::fmt;
use std::ops::ControlFlow;
use std::sync::Arc;

use crate::{Error, Result};

/// How far one stage of a long task has come. Stages may repeat.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// A few words for people to read.
    pub stage: &'static str,
    /// Steps finished.
    pub done: usize,
    /// The most steps that the stage takes.
    pub total: usize,
}

type Callback<'a> = dyn Fn(Progress) -> ControlFlow<()> + Send + Sync + 'a;

#[derive(Clone, Default)]
pub(crate) struct Watcher<'a>(Option<Arc<Callback<'a>>>);

impl<'a> Watcher<'a> {
    pub(crate) fn new(callback: impl Fn(Progress) -> ControlFlow<()> + Send + Sync + 'a) -> Self {
        Self(Some(Arc::new(callback)))
    }

    pub(crate) fn report(&self, stage: &'static str, done: usize, total: usize) -> Result<()> {
        match self.0.as_ref().map(|callback| callback(Progress { stage, done, total })) {
            Some(ControlFlow::Break(())) => Err(Error::Cancelled),
            _ => Ok(()),
        }
    }
}

impl fmt::Debug for Watcher<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.0.is_some() { "callback" } else { "none" })
    }
}
