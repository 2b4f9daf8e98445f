//! The typical row that schemes design for.

use std::sync::PoisonError;

use ndarray::{Array2, Axis, Slice};

use super::neighbourhood::{BLOCK, Lanes, Neighbourhood};
use super::probing::random_signs;
use super::products::times_magnitudes;
use super::{Propagator, Workload};
use crate::filter::series;
use crate::kernel;
use crate::support::simd::row_by_row;
use crate::support::sums::dot;

/// Entries in the sample; a multiple of any vector's width.
const SAMPLES: usize = 384;
/// Beyond this depth a profile takes longer than the tables that are designed with it, and a search
/// asks for many that lie close together. So each [`DEPTHS_THAT_SHARE`] of them are cut from one.
const DEEP: usize = 32;
const DEPTHS_THAT_SHARE: usize = 8;

/// A typical row of `T_0(S) … T_K(S)`, over the nodes that send.
#[derive(Debug, Clone)]
pub(crate) struct Profile {
    pub(crate) entries: Array2<f64>,
    pub(crate) gram: Array2<f64>,
}

impl Profile {
    /// The mean noise gain of `series(S)`.
    pub(crate) fn gain(&self, series: &[f64]) -> f64 {
        let rows = self.gram.outer_iter().zip(series);
        rows.map(|(row, term)| term * row.iter().zip(series).map(|(a, b)| a * b).sum::<f64>())
            .sum::<f64>()
            .max(0.0)
    }

    fn up_to(&self, depth: usize) -> Self {
        let degrees = Slice::from(..=depth);
        Self {
            entries: self.entries.slice_axis(Axis(0), degrees).to_owned(),
            gram: Array2::from_shape_fn((depth + 1, depth + 1), |place| self.gram[place]),
        }
    }
}

impl Propagator<'_> {
    pub(crate) fn profile(&self, workload: Workload) -> Profile {
        let depth = workload.depth;
        if !workload.exact {
            return self.bounded_profile(depth);
        }
        if depth <= DEEP {
            return self.sampled_profile(depth);
        }
        // It depends on the depth alone, and not on which others were asked for before.
        let shared = depth.next_multiple_of(DEPTHS_THAT_SHARE);
        let mut known = self.deep_profiles.lock().unwrap_or_else(PoisonError::into_inner);
        let place = known.iter().position(|own| own.gram.nrows() == shared + 1);
        let place = place.unwrap_or_else(|| {
            known.push(self.sampled_profile(shared));
            known.len() - 1
        });
        known[place].up_to(depth)
    }

    /// From the rows of a few blocks. An entry is sampled in proportion to its size.
    fn sampled_profile(&self, depth: usize) -> Profile {
        let blocks = self.sampled_blocks();
        let rows: usize = blocks.iter().map(|block| block.len()).sum();
        let quota = SAMPLES.div_ceil(blocks.len().max(1));
        let parts = self.map_neighbourhoods(
            &blocks,
            &self.shift.rows,
            depth,
            #[inline(always)]
            |neighbourhood| {
                let spacing = total_size(neighbourhood) / quota as f64;
                (gram(neighbourhood, depth), sample_entries(neighbourhood, spacing))
            },
        );
        let samples = (quota * blocks.len()).next_multiple_of(BLOCK).max(BLOCK);
        let mut entries = Array2::zeros((depth + 1, samples));
        let mut gram = Array2::zeros((depth + 1, depth + 1));
        parts.iter().for_each(|(part, _)| gram.scaled_add(1.0 / rows as f64, part));
        for (mut column, sample) in
            entries.columns_mut().into_iter().zip(parts.iter().flat_map(|part| &part.1))
        {
            column.scaled_add(1.0 / rows as f64, &ndarray::aview1(sample));
        }
        Profile { entries, gram }
    }

    /// The "entries" are the terms of the bound by products, and the gains come from one probe.
    fn bounded_profile(&self, depth: usize) -> Profile {
        let matrix = &self.shift.rows;
        let linked = &self.blocked[..self.linked];
        let mean = |values: &[f64]| {
            linked.iter().map(|&row| values[row as usize]).sum::<f64>() / linked.len() as f64
        };
        let sums = std::iter::successors(Some(vec![1.0; matrix.len()]), |sums| {
            Some(times_magnitudes(matrix, sums))
        });
        let sizes: Vec<f64> = sums.take(depth + 1).map(|sums| mean(&sums)).collect();
        let powers = series::powers(1.0, 0.0, depth);
        let mut entries = Array2::zeros((depth + 1, (depth + 1).next_multiple_of(BLOCK)));
        for (degree, mut row) in entries.outer_iter_mut().enumerate() {
            let terms =
                series::in_basis(&series::chebyshev(degree), &powers).into_iter().zip(&sizes);
            row.iter_mut().zip(terms).for_each(|(entry, (weight, size))| *entry = weight * size);
        }

        let mut probe =
            random_signs(matrix.len(), u32::MAX).slice_axis_move(Axis(1), Slice::from(..1));
        for &row in &self.blocked[self.linked..] {
            probe[[self.shift.node_of_row[row as usize] as usize, 0]] = 0.0;
        }
        let response =
            |degree| kernel::apply(&self.shift, &series::chebyshev(degree), probe.view());
        let basis: Vec<Vec<f64>> =
            (0..=depth).map(|degree| Vec::from_iter(response(degree))).collect();
        let gram = Array2::from_shape_fn((depth + 1, depth + 1), |(i, j)| {
            dot(&basis[i], &basis[j]) / linked.len() as f64
        });
        Profile { entries, gram }
    }
}

#[inline(always)]
fn entry_sizes(basis: &[Lanes]) -> [f64; BLOCK] {
    let mut sizes = [0.0; BLOCK];
    for term in basis {
        sizes.iter_mut().zip(term.0).for_each(|(size, entry)| *size += entry.abs());
    }
    sizes
}

/// The inner products of the terms, summed over the block's rows.
#[inline(always)]
fn gram(neighbourhood: &Neighbourhood, depth: usize) -> Array2<f64> {
    /// So many members' terms stay in the cache while each pair of degrees uses them.
    const MEMBERS: usize = 32;
    let mut products = vec![Lanes::default(); (depth + 1) * (depth + 1)];
    for first in (0..neighbourhood.members.len()).step_by(MEMBERS) {
        for low in 0..=depth {
            // The lower degree reaches fewer members, and is zero at the others.
            let Some(lower) = neighbourhood.term(low).get(first..) else { continue };
            let lower = &lower[..lower.len().min(MEMBERS)];
            for high in low..=depth {
                let place = &mut products[low * (depth + 1) + high];
                let mut sums = place.0;
                for (one, other) in lower.iter().zip(&neighbourhood.term(high)[first..]) {
                    row_by_row();
                    for (lane, sum) in sums.iter_mut().enumerate() {
                        *sum += one.0[lane] * other.0[lane];
                    }
                }
                place.0 = sums;
            }
        }
    }
    let entry = |(i, j): (usize, usize)| products[i.min(j) * (depth + 1) + i.max(j)].0.iter().sum();
    Array2::from_shape_fn((depth + 1, depth + 1), entry)
}

#[inline(always)]
fn total_size(neighbourhood: &Neighbourhood) -> f64 {
    let mut size = 0.0;
    neighbourhood.for_each_member(
        #[inline(always)]
        |_, _, basis| size += entry_sizes(basis).iter().sum::<f64>(),
    );
    size
}

/// One entry for every `spacing` of accumulated size, weighted to stand for all of that.
#[inline(always)]
fn sample_entries(neighbourhood: &Neighbourhood, spacing: f64) -> Vec<Vec<f64>> {
    let (mut samples, mut owed) = (Vec::new(), spacing / 2.0);
    neighbourhood.for_each_member(
        #[inline(always)]
        |_, hops, basis| {
            for (lane, size) in entry_sizes(basis).into_iter().enumerate() {
                owed += size;
                if owed >= spacing {
                    let weight = (owed / spacing).floor() * spacing / size;
                    owed %= spacing;
                    let reached = basis.iter().map(|term| term.0[lane] * weight);
                    samples.push(std::iter::repeat_n(0.0, hops).chain(reached).collect());
                }
            }
        },
    );
    samples
}
