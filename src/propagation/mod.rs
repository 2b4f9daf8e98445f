//! How far polynomials in `S` carry readings and errors, node by node.
//!
//! Where neighbourhoods are small enough, rows are computed exactly, a block at a time, and never
//! stored. Elsewhere, sums of magnitudes are bounded through `|S|` and gains are probed.

mod blocks;
pub(crate) mod neighbourhood;
pub(crate) mod paths;
mod probing;
mod products;
mod profile;
mod rough;
mod sums;

use std::sync::Mutex;

use self::neighbourhood::{BLOCK, Neighbourhood};
pub(crate) use self::products::times_magnitudes;
pub(crate) use self::profile::Profile;
pub(crate) use self::sums::{Source, magnitudes};
use crate::Result;
use crate::operator::shift::{Rows, Shift};
use crate::support::parallel::{self, Pool};
use crate::support::progress::Watcher;
use crate::support::simd::vectorized;

/// Exact rows are used up to this much work, plus [`EXACT_WORK_PER_ROW`]: a minute or two.
const EXACT_WORK: f64 = 3e10;
const EXACT_WORK_PER_ROW: f64 = 1e5;
/// And up to this many block entries in memory for each thread: 1 GB.
const EXACT_ENTRIES: f64 = 8e6;
/// From about this much work, a hundredth of a second, sparing a pass is worth a looser bound.
const HEAVY_WORK: f64 = 1e7;
/// Means over the rows are taken from this many blocks.
const SAMPLED_BLOCKS: usize = 24;
/// Work is reported and gathered after this many blocks.
const BLOCKS_PER_BATCH: usize = 256;
/// Smaller graphs are not worth a second thread.
const ROWS_FOR_THREADS: usize = 128;

/// The method for polynomials up to some degree, and its price.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Workload {
    pub(crate) depth: usize,
    pub(crate) exact: bool,
    /// The vector operations that an exact plan takes, roughly.
    pub(crate) work: f64,
    /// The entries of all the matrices that couple ranges, roughly.
    pub(crate) coupling_entries: f64,
}

impl Workload {
    /// Whether exact rows take long enough to be spared where a bound will do.
    pub(crate) fn is_heavy(self) -> bool {
        self.work > HEAVY_WORK
    }
}

/// Carries sizes and squares through polynomials in `S`.
#[derive(Debug)]
pub(crate) struct Propagator<'a> {
    pub(crate) shift: Shift<f64>,
    /// How much each row's output counts in a gain.
    pub(crate) weights: Vec<f64>,
    /// `None` if `S` is symmetric.
    transposed: Option<Shift<f64>>,
    /// The rows that have links, in compact blocks, and then the others.
    blocked: Vec<u32>,
    linked: usize,
    neighbourhoods: Pool<Neighbourhood>,
    /// `|S|^i·1` for the latest `i`, and the largest entry for each so far.
    power_sums: Mutex<(Vec<f64>, Vec<f64>)>,
    /// The largest row sum of each `|T_k(S)|`, as far as they have been needed.
    term_sums: Mutex<Vec<f64>>,
    deep_profiles: Mutex<Vec<Profile>>,
    pub(crate) watcher: Watcher<'a>,
}

impl<'a> Propagator<'a> {
    pub(crate) fn new(shift: Shift<f64>, weights: Vec<f64>, watcher: Watcher<'a>) -> Self {
        let transposed =
            Some(shift.transposed()).filter(|other| other.rows.values != shift.rows.values);
        let (linked, alone): (Vec<u32>, Vec<u32>) =
            (0..shift.len() as u32).partition(|&row| shift.link_count(row as usize) > 0);
        let mut blocked = blocks::compact_order(&shift.rows, linked);
        let linked = blocked.len();
        blocked.extend(alone);
        let power_sums = Mutex::new((vec![1.0; shift.len()], vec![1.0]));
        Self {
            shift,
            weights,
            transposed,
            blocked,
            linked,
            neighbourhoods: Pool::default(),
            power_sums,
            term_sums: Mutex::default(),
            deep_profiles: Mutex::default(),
            watcher,
        }
    }

    pub(crate) fn transposed(&self) -> &Shift<f64> {
        self.transposed.as_ref().unwrap_or(&self.shift)
    }

    /// Evenly spaced blocks of linked rows.
    fn sampled_blocks(&self) -> Vec<&[u32]> {
        let blocks = self.blocked[..self.linked].chunks(BLOCK);
        let stride = blocks.len().div_ceil(SAMPLED_BLOCKS).max(1);
        blocks.skip(stride / 2).step_by(stride).collect()
    }

    /// Estimates the price of exact rows up to degree `K = depth`, from a sample of the blocks.
    ///
    /// With `n_h` rows within `h` hops of a block, `T_h(S)` has `n_h` entries in each of its rows:
    ///
    /// - `entries = Σ_h n_h` are held at once, per block.
    /// - `K − h` of the matrices `N[k][j]` have degree `h`, so the coupling has `Σ_h (K − h)·n_h`
    ///   entries per row.
    /// - A pass takes the mean degree per entry to expand, and about `K/2` to combine them into its
    ///   polynomials. A plan takes at most `K/3 + 3` such passes, counting a shallow one by its
    ///   size where `n_h` grows as `h²`.
    pub(crate) fn workload(&self, depth: usize) -> Workload {
        let (sample, matrix) = (self.sampled_blocks(), &self.shift.rows);
        let (mut entries, mut coupling_entries) = (0.0, 0.0);
        for block in &sample {
            self.with_neighbourhood(|neighbourhood| {
                neighbourhood.grow(matrix, block, depth);
                for (hops, &size) in neighbourhood.ends.iter().enumerate() {
                    entries += size as f64 / sample.len() as f64;
                    coupling_entries += ((depth - hops) * size) as f64 / sample.len() as f64;
                }
            });
        }
        let (rows, order) = (matrix.len() as f64, depth as f64);
        let per_entry =
            (matrix.values.len() as f64 / rows.max(1.0) + order / 2.0) * (order / 3.0 + 3.0);
        let work = per_entry * entries * self.linked.div_ceil(BLOCK) as f64;
        let exact = work <= EXACT_WORK + EXACT_WORK_PER_ROW * rows && entries <= EXACT_ENTRIES;
        Workload { depth, exact, work, coupling_entries: coupling_entries * self.linked as f64 }
    }

    fn with_neighbourhood<R>(&self, work: impl FnOnce(&mut Neighbourhood) -> R) -> R {
        self.neighbourhoods.with(|| Neighbourhood::new(self.shift.len()), work)
    }

    /// Runs `work` on each block's expanded neighbourhood. Mark it `#[inline(always)]`.
    fn map_neighbourhoods<R: Send>(
        &self,
        blocks: &[&[u32]],
        matrix: &Rows<f64>,
        depth: usize,
        work: impl Fn(&Neighbourhood) -> R + Sync + Send,
    ) -> Vec<R> {
        parallel::map(blocks, matrix.len() >= ROWS_FOR_THREADS, |block| {
            self.with_neighbourhood(|neighbourhood| {
                neighbourhood.grow(matrix, block, depth);
                neighbourhood.expand();
                vectorized(
                    #[inline(always)]
                    || work(neighbourhood),
                )
            })
        })
    }

    /// The same over every row, as deep as `polynomials` reach, handing `keep` each block and result.
    pub(crate) fn for_each_neighbourhood<R: Send>(
        &self,
        stage: &'static str,
        matrix: &Rows<f64>,
        polynomials: &[&[f64]],
        work: impl Fn(&Neighbourhood) -> R + Sync + Send,
        mut keep: impl FnMut(&[u32], R),
    ) -> Result<()> {
        let depth =
            polynomials.iter().map(|series| series.len()).max().unwrap_or(0).saturating_sub(1);
        for (index, batch) in self.blocked.chunks(BLOCK * BLOCKS_PER_BATCH).enumerate() {
            self.watcher.report(stage, index * BLOCK * BLOCKS_PER_BATCH, self.blocked.len())?;
            let blocks: Vec<&[u32]> = batch.chunks(BLOCK).collect();
            #[allow(clippy::redundant_closure, reason = "`&work` is not inlined, nor vectorized")]
            let results = self.map_neighbourhoods(
                &blocks,
                matrix,
                depth,
                #[inline(always)]
                |neighbourhood| work(neighbourhood),
            );
            blocks.iter().zip(results).for_each(|(block, result)| keep(block, result));
        }
        Ok(())
    }
}
