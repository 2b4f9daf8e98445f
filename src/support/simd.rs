//! Run-time choice of vector instructions.

/// Runs `work` compiled for this CPU's widest vectors.
///
/// Only code inlined into `work` gains, so mark the closure and what it calls `#[inline(always)]`.
/// Rust neither reorders sums nor fuses multiply-adds, so results do not depend on the choice.
#[inline(always)]
pub(crate) fn vectorized<R>(work: impl FnOnce() -> R) -> R {
    #[cfg(feature = "std")]
    return instruction_set().dispatch(work);
    #[cfg(not(feature = "std"))]
    work()
}

/// The same for code that names its vectors.
#[cfg(feature = "std")]
#[inline(always)]
pub(crate) fn with_simd<W: pulp::WithSimd>(work: W) -> W::Output {
    instruction_set().dispatch(work)
}

/// As [`vectorized`], but never for AVX-512. There the compiler turns indexed loads into gather
/// instructions, which are slower than the loads themselves on AMD's processors.
#[cfg(feature = "std")]
#[inline(always)]
pub(crate) fn without_gathers<R>(work: impl FnOnce() -> R) -> R {
    #[cfg(target_arch = "x86_64")]
    return match instruction_set() {
        pulp::Arch::V4(wide) => (*wide).vectorize(work),
        pulp::Arch::V3(narrow) => narrow.vectorize(work),
        _ => work(),
    };
    #[cfg(not(target_arch = "x86_64"))]
    vectorized(work)
}

/// Put this in a loop over rows of many lanes. The compiler then vectorizes each row's lanes, and
/// not across the rows, which would transpose them value by value.
#[inline(always)]
pub(crate) fn row_by_row() {
    core::hint::black_box(());
}

/// Asks for the cache line of `values[index]`, which need not exist, ahead of its use.
#[cfg(feature = "std")]
#[inline(always)]
#[allow(unused_variables, reason = "only x86-64 takes the hint")]
pub(crate) fn prefetch<V>(values: &[V], index: usize) {
    #[cfg(target_arch = "x86_64")]
    if let Some(sse) = pulp::core_arch::x86::Sse::try_new() {
        sse._mm_prefetch::<{ core::arch::x86_64::_MM_HINT_T0 }>(
            values.as_ptr().wrapping_add(index).cast(),
        );
    }
}

#[cfg(feature = "std")]
#[inline]
fn instruction_set() -> pulp::Arch {
    #[cfg(test)]
    if let Some(forced) = forced::CURRENT.get() {
        return forced;
    }
    pulp::Arch::new()
}

#[cfg(all(test, feature = "std"))]
pub(crate) mod forced {
    use std::cell::Cell;

    use pulp::Arch;

    thread_local! {
        pub(crate) static CURRENT: Cell<Option<Arch>> = const { Cell::new(None) };
    }

    /// Every instruction set that this CPU runs.
    pub(crate) fn available() -> Vec<Arch> {
        let mut sets = vec![Arch::Scalar, Arch::new()];
        #[cfg(target_arch = "x86_64")]
        sets.extend(pulp::x86::V3::try_new().map(Arch::V3));
        sets
    }
}

#[cfg(all(test, feature = "std"))]
mod tests {
    use ndarray::Array2;

    use super::forced;
    use crate::graph::Points;
    use crate::{Bounds, Budget, Laplacian, Planner, Real, Response};

    fn check<T: Real>() {
        // Small enough to stay on this thread, which is the one whose instructions are forced.
        let laplacian =
            Laplacian::<T>::random_walk(&Points::random(60, 1).unwrap().nearest(4).unwrap());
        let filter = Response::low_pass(3.0);
        let signals =
            Array2::from_shape_fn((60, 21), |(n, s)| T::from_f64(((7 * n + s) as f64).sin()));
        let results = forced::available().into_iter().map(|set| {
            forced::CURRENT.set(Some(set));
            let planner = Planner::new(&laplacian, &filter, Bounds::symmetric(1.0));
            let plan = planner.plan(Budget::PerMessage(4.0)).unwrap();
            (
                plan.ranges(),
                plan.run_many(&signals).unwrap(),
                plan.run_unquantized(&signals).unwrap(),
            )
        });
        let results: Vec<_> = results.collect();
        assert!(results.iter().all(|result| *result == results[0]));
    }

    #[test]
    fn every_instruction_set_plans_and_runs_alike() {
        check::<f64>();
        check::<f32>();
    }
}
