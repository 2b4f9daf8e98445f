//! One bound on `Σ |path(S)|·sizes` for all rows, for sources so small that a loose one will do.

use std::sync::PoisonError;

use super::neighbourhood::{BLOCK, Neighbourhood};
use super::{Propagator, Source, Workload, magnitudes, times_magnitudes};
use crate::Result;
use crate::filter::series;
use crate::recurrence::add_scaled;
use crate::support::simd::row_by_row;
use crate::support::sums::{dot, largest, magnitude};

/// The bound by terms takes one pass over the network, which a plan of fewer rounds does not win back.
const LEAST_DEPTH_FOR_TERMS: usize = 16;

impl Propagator<'_> {
    /// Such a bound of at most `limit`, if one is soon had and spares enough work.
    pub(crate) fn rough_spread(
        &self,
        stage: &'static str,
        workload: Workload,
        sources: &[Source<'_>],
        limit: f64,
    ) -> Result<Option<f64>> {
        // Where row sums are at least 1, as they nearly always are, neither bound is below this.
        let least: f64 = sources.iter().map(|own| magnitude(own.path) * largest(own.sizes)).sum();
        if !workload.is_heavy() || least > limit {
            return Ok(None);
        }
        let mut bound = self.by_powers(sources);
        if (bound > limit || bound.is_nan()) && workload.has_rough_terms() {
            bound = self.by_terms(stage, workload.depth, sources)?;
        }
        Ok((bound <= limit).then_some(bound))
    }

    /// `Σ_i |β_i|·max(|S|^i·1)·max(sizes)`, with `β` the path in powers of `S`. It is nearly free, but
    /// looser by a factor of 2.4 with each degree.
    fn by_powers(&self, sources: &[Source<'_>]) -> f64 {
        let length = sources.iter().map(|source| source.path.len()).max().unwrap_or(0);
        let (latest, peaks) = &mut *self.power_sums.lock().unwrap_or_else(PoisonError::into_inner);
        while peaks.len() < length {
            *latest = times_magnitudes(&self.shift.rows, latest);
            peaks.push(largest(latest));
        }
        let powers = series::powers(1.0, 0.0, length);
        let each = sources.iter().map(|source| {
            let sizes: Vec<f64> =
                series::in_basis(source.path, &powers).into_iter().map(f64::abs).collect();
            dot(&sizes, peaks) * largest(source.sizes) + source.round_off_slack()
        });
        each.sum()
    }

    /// `Σ_k |c_k|·max(|T_k(S)|·1)·max(sizes)`, with `c` the path, whose degree is at most `depth`.
    fn by_terms(&self, stage: &'static str, depth: usize, sources: &[Source<'_>]) -> Result<f64> {
        let mut peaks = self.term_sums.lock().unwrap_or_else(PoisonError::into_inner);
        if peaks.len() <= depth {
            *peaks = self.largest_term_sums(stage, depth)?;
        }
        let each = sources.iter().map(|source| {
            let terms = source.path.iter().zip(&*peaks).map(|(term, peak)| term.abs() * peak);
            terms.sum::<f64>() * largest(source.sizes) + source.round_off_slack()
        });
        Ok(each.sum())
    }

    fn largest_term_sums(&self, stage: &'static str, depth: usize) -> Result<Vec<f64>> {
        let mut peaks = vec![0.0f64; depth + 1];
        #[allow(
            clippy::redundant_closure,
            reason = "`term_sums` alone is not inlined, nor vectorized"
        )]
        self.for_each_neighbourhood(
            stage,
            &self.shift.rows,
            &[&series::chebyshev(depth)],
            #[inline(always)]
            |neighbourhood| term_sums(neighbourhood),
            |_, sums| {
                for (peak, own) in peaks.iter_mut().zip(sums) {
                    *peak = peak.max(own);
                }
            },
        )?;
        Ok(peaks)
    }
}

impl Workload {
    /// Whether a rough bound may be had from the row sums of the terms, which is tight enough at any degree.
    pub(crate) fn has_rough_terms(self) -> bool {
        self.exact && self.is_heavy() && self.depth >= LEAST_DEPTH_FOR_TERMS
    }
}

/// For each degree, the largest row sum of `|T_k(S)|` within the block.
#[inline(always)]
fn term_sums(neighbourhood: &Neighbourhood) -> Vec<f64> {
    let mut peaks = Vec::new();
    for degree in 0..neighbourhood.ends.len() {
        let mut sums = [0.0; BLOCK];
        for entries in neighbourhood.term(degree) {
            row_by_row();
            add_scaled(&mut sums, 1.0, &magnitudes(entries.0));
        }
        // A sum that has overflowed is not a number, and must not pass for a small one.
        peaks.push(largest(&sums.map(|sum| sum.min(f64::INFINITY))));
    }
    peaks
}
