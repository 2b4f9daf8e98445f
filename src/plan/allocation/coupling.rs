//! How each round's errors enlarge later ranges, in a form that can be applied many times.
//!
//! Round `k`'s ranges grow by `Σ_{j<k} |N[k][j](S)|·h_j`, with `h` the largest errors. On a small
//! network those matrices are stored. On a large one each is replaced by `diag(its row sums)·A²`,
//! where `A = (I + D⁻¹|S|) / 2` is a local average. That is exact when `h` is the same everywhere,
//! and `A²·h_j` serves every later round. Beyond a few hops even the row sums are estimated.
//!
//! This steers the allocation only. The ranges that a plan uses are computed afresh and rigorously.

use crate::Result;
use crate::filter::series::Series;
use crate::plan::Table;
use crate::propagation::neighbourhood::{BLOCK, Lanes};
use crate::propagation::paths::Paths;
use crate::propagation::{Propagator, Source, Workload, magnitudes, times_magnitudes};
use crate::recurrence::add_scaled;
use crate::scheme::Tables;
use crate::support::simd::vectorized;

/// The most matrix entries that are stored: 64 MB.
const STORED_ENTRIES: f64 = 8e6;
/// The surrogate's row sums are exact up to this degree.
const EXACT_DEGREE: usize = 4;

/// `|N[k][j](S)|` for `j < k < K`, listed by `k` and then `j`.
pub(crate) enum Coupling<'a> {
    Stored(Vec<StoredBlock>),
    /// Each matrix as its row sums times a local average.
    Surrogate {
        row_sums: Vec<Vec<f64>>,
        average: Average<'a>,
    },
}

pub(crate) struct StoredBlock {
    rows: Vec<u32>,
    columns: Vec<u32>,
    matrices: Vec<Vec<Lanes>>,
}

/// Two steps of a lazy walk on `|S|`.
pub(crate) struct Average<'a> {
    propagator: &'a Propagator<'a>,
    inverse_sums: Vec<f64>,
}

fn first_of_round(k: usize) -> usize {
    k * k.saturating_sub(1) / 2
}

impl<'a> Coupling<'a> {
    /// Also returns the ranges that the readings alone need, if each input is within its `radii`.
    pub(crate) fn new(
        propagator: &'a Propagator<'a>,
        workload: Workload,
        tables: &Tables,
        paths: &Paths,
        radii: &Table<f64>,
    ) -> Result<(Self, Table<f64>)> {
        const STAGE: &str = "coupling the rounds";
        let pairs = (0..tables.order()).flat_map(|k| (0..k).map(move |j| (k, j)));
        let matrices: Vec<Series> =
            pairs.clone().map(|(k, j)| paths.error_to_message(tables, k, j)).collect();
        let sent = paths.from_inputs[..tables.order()].iter();
        let mut groups: Vec<_> = sent.map(|paths| Source::each(paths, radii).collect()).collect();
        if !workload.exact || workload.coupling_entries > STORED_ENTRIES {
            let ones = vec![1.0; propagator.shift.len()];
            groups.extend(matrices.iter().map(|path| vec![Source { path, sizes: &ones }]));
            // Each takes its shape from the deepest of its kind that is exact.
            let shapes =
                (0..tables.order()).map(|k| k.min(EXACT_DEGREE)).chain(pairs.map(|(k, j)| {
                    tables.order() + first_of_round(k) + j.max(k.saturating_sub(EXACT_DEGREE))
                }));
            let shapes: Vec<usize> = shapes.collect();
            let mut signal = propagator.estimate_spread(STAGE, workload, &groups, &shapes)?;
            let row_sums = signal.split_off(tables.order());
            let sums = times_magnitudes(&propagator.shift.rows, &ones);
            let inverse_sums =
                sums.iter().map(|&sum| if sum.is_normal() { 1.0 / sum } else { 0.0 }).collect();
            return Ok((
                Self::Surrogate { row_sums, average: Average { propagator, inverse_sums } },
                signal,
            ));
        }
        let polynomials: Vec<&[f64]> = matrices.iter().map(Vec::as_slice).collect();
        let mut blocks = Vec::new();
        propagator.for_each_neighbourhood(
            STAGE,
            &propagator.shift.rows,
            &polynomials,
            #[inline(always)]
            |neighbourhood| {
                let sized = polynomials
                    .iter()
                    .map(|series| Vec::with_capacity(neighbourhood.ends[series.len() - 1]));
                let mut stored: Vec<Vec<Lanes>> = sized.collect();
                neighbourhood.for_each_piece(
                    &polynomials,
                    #[inline(always)]
                    |index, piece| {
                        piece.for_each(
                            #[inline(always)]
                            |_, entries| stored[index].push(Lanes(magnitudes(entries))),
                        )
                    },
                );
                (neighbourhood.members.clone(), stored)
            },
            |rows, (columns, matrices)| {
                blocks.push(StoredBlock { rows: rows.to_vec(), columns, matrices })
            },
        )?;
        Ok((Self::Stored(blocks), propagator.spread(STAGE, workload, &groups)?))
    }

    /// A round's largest errors, in the form that [`enlarge`](Self::enlarge) takes.
    pub(crate) fn prepare(&self, errors: Vec<f64>) -> Vec<f64> {
        match self {
            Self::Stored(_) => errors,
            Self::Surrogate { average, .. } => average.step(&average.step(&errors)),
        }
    }

    /// The transpose of [`prepare`](Self::prepare).
    pub(crate) fn prepare_transposed(&self, slopes: Vec<f64>) -> Vec<f64> {
        match self {
            Self::Stored(_) => slopes,
            Self::Surrogate { average, .. } => {
                average.step_transposed(&average.step_transposed(&slopes))
            }
        }
    }

    /// Adds to the next round's `ranges` what the errors of all earlier rounds need.
    pub(crate) fn enlarge(&self, errors: &[Vec<f64>], ranges: &mut [f64]) {
        let first = first_of_round(errors.len());
        vectorized(
            #[inline(always)]
            || match self {
                Self::Stored(blocks) => {
                    for block in blocks {
                        let mut sums = [0.0; BLOCK];
                        for (matrix, errors) in block.matrices[first..].iter().zip(errors) {
                            for (entries, &column) in matrix.iter().zip(&block.columns) {
                                add_scaled(&mut sums, errors[column as usize], &entries.0);
                            }
                        }
                        block
                            .rows
                            .iter()
                            .zip(sums)
                            .for_each(|(&row, sum)| ranges[row as usize] += sum);
                    }
                }
                Self::Surrogate { row_sums, .. } => {
                    for (sums, errors) in row_sums[first..].iter().zip(errors) {
                        add_products(ranges, sums, errors);
                    }
                }
            },
        );
    }

    /// The transpose of [`enlarge`](Self::enlarge).
    pub(crate) fn enlarge_transposed(&self, range_slopes: &[f64], error_slopes: &mut [Vec<f64>]) {
        let first = first_of_round(error_slopes.len());
        vectorized(
            #[inline(always)]
            || match self {
                Self::Stored(blocks) => {
                    for block in blocks {
                        let mut own = [0.0; BLOCK];
                        own.iter_mut()
                            .zip(&block.rows)
                            .for_each(|(own, &row)| *own = range_slopes[row as usize]);
                        for (matrix, slopes) in
                            block.matrices[first..].iter().zip(&mut *error_slopes)
                        {
                            for (entries, &column) in matrix.iter().zip(&block.columns) {
                                slopes[column as usize] += lane_dot(&entries.0, &own);
                            }
                        }
                    }
                }
                Self::Surrogate { row_sums, .. } => {
                    for (sums, slopes) in row_sums[first..].iter().zip(error_slopes) {
                        add_products(slopes, sums, range_slopes);
                    }
                }
            },
        );
    }
}

#[inline(always)]
fn add_products(sums: &mut [f64], first: &[f64], second: &[f64]) {
    for (sum, (first, second)) in sums.iter_mut().zip(first.iter().zip(second)) {
        *sum += first * second;
    }
}

/// Summed as a tree, which vectorizes where a running sum cannot.
#[inline(always)]
fn lane_dot(first: &[f64; BLOCK], second: &[f64; BLOCK]) -> f64 {
    let mut sums = [0.0; 4];
    for (first, second) in first.as_chunks::<4>().0.iter().zip(second.as_chunks::<4>().0) {
        add_products(&mut sums, first, second);
    }
    (sums[0] + sums[2]) + (sums[1] + sums[3])
}

impl Average<'_> {
    fn step(&self, values: &[f64]) -> Vec<f64> {
        let sums = times_magnitudes(&self.propagator.shift.rows, values);
        let parts = sums.iter().zip(&self.inverse_sums).zip(values);
        parts.map(|((sum, inverse), own)| (sum * inverse + own) / 2.0).collect()
    }

    fn step_transposed(&self, values: &[f64]) -> Vec<f64> {
        let scaled: Vec<f64> =
            values.iter().zip(&self.inverse_sums).map(|(own, inverse)| own * inverse).collect();
        let sums = times_magnitudes(&self.propagator.transposed().rows, &scaled);
        sums.iter().zip(values).map(|(sum, own)| (sum + own) / 2.0).collect()
    }
}
