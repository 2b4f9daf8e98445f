//! Sums along the rows and columns of polynomials in `S`.

use std::iter::repeat;

use super::neighbourhood::BLOCK;
use super::{Propagator, Workload, products};
use crate::Result;
use crate::filter::series::Series;
use crate::operator::shift::Rows;
use crate::recurrence::add_scaled;
use crate::support::sums::{largest, magnitude};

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

    /// Covers the round-off in the path's own entries, which matters where its series nearly
    /// cancels: a few roundings per degree, each relative to the coefficients' magnitudes.
    pub(super) fn round_off_slack(self) -> f64 {
        let degree = self.path.len().saturating_sub(1) as f64;
        4.0 * degree * f64::EPSILON * magnitude(self.path) * largest(self.sizes)
    }
}

impl Propagator<'_> {
    /// An upper bound on `Σ |path(S)|·sizes` over the sources of each group.
    pub(crate) fn spread(
        &self,
        stage: &'static str,
        workload: Workload,
        groups: &[Vec<Source<'_>>],
    ) -> Result<Vec<Vec<f64>>> {
        let mut sums = if groups.iter().all(Vec::is_empty) {
            vec![vec![0.0; self.shift.len()]; groups.len()]
        } else if workload.exact {
            let sizes: Vec<&[f64]> = groups.iter().flatten().map(|source| source.sizes).collect();
            self.sum_rows(
                stage,
                &self.shift.rows,
                groups.iter().map(|sources| sources.iter().map(|source| source.path)),
                #[inline(always)]
                |index, column, entries, sums| {
                    add_scaled(sums, sizes[index][column], &magnitudes(entries))
                },
            )?
        } else {
            let bound = |(index, sources): (usize, &Vec<Source<'_>>)| {
                self.watcher.report(stage, index, groups.len())?;
                Ok(products::bound(&self.shift.rows, sources))
            };
            groups.iter().enumerate().map(bound).collect::<Result<_>>()?
        };
        for (sums, sources) in sums.iter_mut().zip(groups) {
            let slack: f64 = sources.iter().map(|source| source.round_off_slack()).sum();
            sums.iter_mut().for_each(|sum| *sum += slack);
        }
        Ok(sums)
    }

    /// An estimate of [`spread`](Self::spread), without its deep pass.
    ///
    /// Group `i` is taken to vary over the rows as group `shapes[i]` does, and is scaled to its own
    /// true sum on a sample of them. Only groups that are their own shape are computed in full.
    pub(crate) fn estimate_spread(
        &self,
        stage: &'static str,
        workload: Workload,
        groups: &[Vec<Source<'_>>],
        shapes: &[usize],
    ) -> Result<Vec<Vec<f64>>> {
        if !workload.exact {
            return self.spread(stage, workload, groups);
        }
        let own = groups.iter().zip(shapes).enumerate();
        let own =
            own.map(|(i, (sources, &shape))| if i == shape { sources.clone() } else { vec![] });
        let mut sums = self.spread(stage, workload, &Vec::from_iter(own))?;
        let totals = self.sampled_totals(workload.depth, groups);
        for (index, &shape) in shapes.iter().enumerate().filter(|(i, shape)| i != *shape) {
            let scale = if totals[shape].is_normal() { totals[index] / totals[shape] } else { 0.0 };
            sums[index] = sums[shape].iter().map(|sum| scale * sum).collect();
        }
        Ok(sums)
    }

    /// Each group's `Σ |path(S)|·sizes`, summed over the rows of the sampled blocks.
    fn sampled_totals(&self, depth: usize, groups: &[Vec<Source<'_>>]) -> Vec<f64> {
        let sources =
            groups.iter().enumerate().flat_map(|(group, all)| all.iter().zip(repeat(group)));
        let (sources, group_of): (Vec<&Source<'_>>, Vec<usize>) = sources.unzip();
        let paths: Vec<&[f64]> = sources.iter().map(|source| source.path).collect();
        let each = self.map_neighbourhoods(
            &self.sampled_blocks(),
            &self.shift.rows,
            depth,
            #[inline(always)]
            |neighbourhood| {
                neighbourhood.row_sums(
                    &paths,
                    &group_of,
                    groups.len(),
                    #[inline(always)]
                    |index, column, entries, sums| {
                        add_scaled(sums, sources[index].sizes[column], &magnitudes(entries))
                    },
                )
            },
        );
        (0..groups.len()).map(|group| each.iter().flat_map(|sums| sums[group]).sum()).collect()
    }

    /// The weighted squared length of each column, summed over the polynomials of each group, exactly.
    pub(crate) fn gains(&self, groups: &[Vec<Series>]) -> Result<Vec<Vec<f64>>> {
        self.sum_rows(
            "computing noise gains",
            &self.transposed().rows,
            groups.iter().map(|group| group.iter().map(Vec::as_slice)),
            #[inline(always)]
            |_, output, entries, sums| {
                let weight = self.weights[output];
                sums.iter_mut().zip(entries).for_each(|(sum, entry)| *sum += weight * entry * entry)
            },
        )
    }

    /// For each group of polynomials and each row, the sum that `add(index, column, entries, sums)`
    /// builds. `index` counts the polynomials of all groups.
    fn sum_rows<'p>(
        &self,
        stage: &'static str,
        matrix: &Rows<f64>,
        groups: impl ExactSizeIterator<Item = impl Iterator<Item = &'p [f64]>>,
        add: impl Fn(usize, usize, [f64; BLOCK], &mut [f64; BLOCK]) + Sync + Send,
    ) -> Result<Vec<Vec<f64>>> {
        let count = groups.len();
        let members = groups.enumerate().flat_map(|(group, all)| all.map(move |one| (one, group)));
        let (polynomials, group_of): (Vec<&[f64]>, Vec<usize>) = members.unzip();
        let mut by_row: Vec<_> = (0..count).map(|_| vec![0.0; matrix.len()]).collect();
        self.for_each_neighbourhood(
            stage,
            matrix,
            &polynomials,
            #[inline(always)]
            |neighbourhood| {
                #[allow(
                    clippy::redundant_closure,
                    reason = "`&add` is not inlined, nor vectorized"
                )]
                neighbourhood.row_sums(
                    &polynomials,
                    &group_of,
                    count,
                    #[inline(always)]
                    |index, column, entries, sums| add(index, column, entries, sums),
                )
            },
            |block, sums| {
                for (by_row, sums) in by_row.iter_mut().zip(sums) {
                    block.iter().zip(sums).for_each(|(&row, sum)| by_row[row as usize] = sum);
                }
            },
        )?;
        Ok(by_row)
    }
}

#[inline(always)]
pub(crate) fn magnitudes(mut entries: [f64; BLOCK]) -> [f64; BLOCK] {
    for entry in &mut entries {
        *entry = entry.abs();
    }
    entries
}
