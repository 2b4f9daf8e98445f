//! How far polynomials in `S` carry readings and errors, node by node.
//!
//! Where neighbourhoods are small enough, rows are computed exactly, a block at a time, and never
//! stored. Elsewhere, sums of magnitudes are bounded through `|S|` and gains are probed.

mod blocks;
pub(crate) mod neighbourhood;
mod probing;
mod products;
mod profile;

use self::neighbourhood::{BLOCK, Neighbourhood};
pub(crate) use self::products::times_magnitudes;
use crate::Result;
use crate::filter::series::Series;
use crate::operator::shift::{Rows, Shift};
use crate::recurrence::add_scaled;
use crate::support::parallel::{self, Pool};
use crate::support::progress::Watcher;
use crate::support::simd::vectorized;
use crate::support::sums::magnitude;

/// Exact rows are used up to this much work, plus [`EXACT_WORK_PER_ROW`]: a minute or two.
const EXACT_WORK: f64 = 3e10;
const EXACT_WORK_PER_ROW: f64 = 1e5;
/// And up to this many block entries in memory for each thread: 1 GB.
const EXACT_ENTRIES: f64 = 8e6;
const SAMPLED_BLOCKS: usize = 24;
/// Work is reported and gathered after this many blocks.
const BLOCKS_PER_BATCH: usize = 256;
/// Smaller graphs are not worth a second thread.
const ROWS_FOR_THREADS: usize = 128;

/// Something of bounded size at each row, and the polynomial in `S` that carries it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Source<'a> {
    pub(crate) path: &'a [f64],
    pub(crate) sizes: &'a [f64],
}

impl<'a> Source<'a> {
    /// Pairs each path with its sizes.
    pub(crate) fn each(
        paths: impl IntoIterator<Item = &'a Series>,
        sizes: &'a [Vec<f64>],
    ) -> impl Iterator<Item = Self> {
        paths.into_iter().zip(sizes).map(|(path, sizes)| Self { path, sizes })
    }
}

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

#[derive(Debug)]
pub(crate) struct Propagator<'a> {
    pub(crate) shift: Shift<f64>,
    /// `None` if `S` is symmetric.
    transposed: Option<Shift<f64>>,
    /// The rows that have links, in compact blocks, and then the others.
    blocked: Vec<u32>,
    linked: usize,
    neighbourhoods: Pool<Neighbourhood>,
    pub(crate) watcher: Watcher<'a>,
}

impl<'a> Propagator<'a> {
    pub(crate) fn new(shift: Shift<f64>, watcher: Watcher<'a>) -> Self {
        let transposed =
            Some(shift.transposed()).filter(|other| other.rows.values != shift.rows.values);
        let (linked, alone): (Vec<u32>, Vec<u32>) =
            (0..shift.len() as u32).partition(|&row| shift.link_count(row as usize) > 0);
        let mut blocked = blocks::compact_order(&shift.rows, linked);
        let linked = blocked.len();
        blocked.extend(alone);
        Self { shift, transposed, blocked, linked, neighbourhoods: Pool::default(), watcher }
    }

    pub(crate) fn is_symmetric(&self) -> bool {
        self.transposed.is_none()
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
    ///   polynomials. Gains, coupling and error bounds take a pass each. The ranges take `K`
    ///   shallower ones, which come to about `K/3` full ones where `n_h` grows as `h²`.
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
                vectorized(
                    #[inline(always)]
                    || {
                        neighbourhood.expand(matrix);
                        work(neighbourhood)
                    },
                )
            })
        })
    }

    /// As [`map_neighbourhoods`](Self::map_neighbourhoods) over every row, handing `keep` each block and result.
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

    /// For each row, `outputs` sums that `add(index, column, entries, sums)` builds.
    fn sum_rows(
        &self,
        stage: &'static str,
        matrix: &Rows<f64>,
        polynomials: &[&[f64]],
        outputs: usize,
        add: impl Fn(usize, usize, [f64; BLOCK], &mut [[f64; BLOCK]]) + Sync + Send,
    ) -> Result<Vec<Vec<f64>>> {
        let mut by_row = vec![vec![0.0; matrix.len()]; outputs];
        self.for_each_neighbourhood(
            stage,
            matrix,
            polynomials,
            #[inline(always)]
            |neighbourhood| {
                let mut sums = vec![[0.0; BLOCK]; outputs];
                neighbourhood.for_each_entry(
                    polynomials,
                    #[inline(always)]
                    |index, column, entries| add(index, column, entries, &mut sums),
                );
                sums
            },
            |block, sums| {
                for (by_row, sums) in by_row.iter_mut().zip(sums) {
                    block.iter().zip(sums).for_each(|(&row, sum)| by_row[row as usize] = sum);
                }
            },
        )?;
        Ok(by_row)
    }

    /// An upper bound on `Σ |path(S)|·sizes` over the sources of each group.
    pub(crate) fn spread(
        &self,
        stage: &'static str,
        workload: Workload,
        groups: &[Vec<Source<'_>>],
    ) -> Result<Vec<Vec<f64>>> {
        let mut sums = if workload.exact {
            let terms = groups
                .iter()
                .enumerate()
                .flat_map(|(group, terms)| terms.iter().map(move |t| (group, t)));
            let (polynomials, targets): (Vec<_>, Vec<_>) =
                terms.map(|(group, source)| (source.path, (group, source.sizes))).unzip();
            self.sum_rows(
                stage,
                &self.shift.rows,
                &polynomials,
                groups.len(),
                #[inline(always)]
                |index, column, entries, sums| {
                    let (group, vector) = targets[index];
                    add_scaled(&mut sums[group], vector[column], &magnitudes(entries));
                },
            )?
        } else {
            let bound = |(index, terms): (usize, &Vec<Source<'_>>)| {
                self.watcher.report(stage, index, groups.len())?;
                Ok(products::bound(&self.shift.rows, terms))
            };
            groups.iter().enumerate().map(bound).collect::<Result<_>>()?
        };
        for (sums, terms) in sums.iter_mut().zip(groups) {
            let slack: f64 = terms.iter().map(|&term| round_off_slack(term)).sum();
            sums.iter_mut().for_each(|sum| *sum += slack);
        }
        Ok(sums)
    }

    /// The squared length of each column, summed over the polynomials of each group, exactly.
    pub(crate) fn gains(&self, groups: &[Vec<Series>]) -> Result<Vec<Vec<f64>>> {
        let members = groups
            .iter()
            .enumerate()
            .flat_map(|(group, all)| all.iter().map(move |one| (&one[..], group)));
        let (polynomials, group_of): (Vec<&[f64]>, Vec<usize>) = members.unzip();
        self.sum_rows(
            "computing noise gains",
            &self.transposed().rows,
            &polynomials,
            groups.len(),
            #[inline(always)]
            |index, _, entries, sums| {
                sums[group_of[index]]
                    .iter_mut()
                    .zip(entries)
                    .for_each(|(sum, entry)| *sum += entry * entry);
            },
        )
    }
}

#[inline(always)]
pub(crate) fn magnitudes(mut entries: [f64; BLOCK]) -> [f64; BLOCK] {
    for entry in &mut entries {
        *entry = entry.abs();
    }
    entries
}

/// Covers the round-off in a path's own entries, which matters where its series nearly cancels:
/// a few roundings per degree, each relative to the coefficients' magnitudes.
fn round_off_slack(Source { path, sizes }: Source<'_>) -> f64 {
    let degree = path.len().saturating_sub(1) as f64;
    4.0 * degree * f64::EPSILON * magnitude(path) * sizes.iter().copied().fold(0.0, f64::max)
}
