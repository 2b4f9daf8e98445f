//! What the `gains`, `paper`, `radio` and `streams` examples and their tests share.

pub mod case;
pub mod data;
pub mod markdown;
pub mod method;
pub mod plot;
pub mod setup;
pub mod statistics;

use std::time::Instant;

use anyhow::Result;
use indicatif::ProgressBar;
use rayon::prelude::*;

/// Applies `work` to all items in parallel and keeps their order. A terminal shows a bar meanwhile.
pub fn map_all<I: Sync, R: Send>(
    items: &[I],
    work: impl Fn(&I) -> Result<R> + Sync,
) -> Result<Vec<R>> {
    let bar = if cfg!(test) { ProgressBar::hidden() } else { ProgressBar::new(items.len() as u64) };
    let results = items.par_iter().map(|item| work(item).inspect(|_| bar.inc(1))).collect();
    bar.finish_and_clear();
    results
}

/// Says on standard error what is being done, and then how long it took.
pub fn stage<R>(name: &str, work: impl FnOnce() -> Result<R>) -> Result<R> {
    eprintln!("{name} ...");
    let start = Instant::now();
    work().inspect(|_| eprintln!("{name}: {:.1} s", start.elapsed().as_secs_f64()))
}
