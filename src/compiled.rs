//! The planner and the kernel, compiled here for both floats.
//!
//! Generic code is otherwise compiled again in every crate that calls it. That takes each of them
//! many seconds, and leaves the kernel unoptimized in a debug build that optimizes dependencies.
#![allow(private_interfaces, reason = "the trait cannot be named outside the crate")]

use ndarray::{Array2, ArrayView2};

use crate::kernel::{Counts, Job};
use crate::{Budget, Plan, Planner, Result};

pub trait Compiled: Sized {
    #[doc(hidden)]
    fn compiled_plan(planner: &Planner<'_, Self>, budget: &Budget) -> Result<Plan<Self>>;

    #[doc(hidden)]
    fn compiled_run(
        job: &Job<'_, Self>,
        signals: ArrayView2<'_, Self>,
        first_signal: u64,
    ) -> (Array2<Self>, Counts);
}

macro_rules! compile {
    ($($float:ty),*) => {$(
        impl Compiled for $float {
            #[inline(never)]
            fn compiled_plan(planner: &Planner<'_, Self>, budget: &Budget) -> Result<Plan<Self>> {
                planner.generic_plan(budget)
            }

            #[inline(never)]
            fn compiled_run(
                job: &Job<'_, Self>,
                signals: ArrayView2<'_, Self>,
                first_signal: u64,
            ) -> (Array2<Self>, Counts) {
                job.generic_run(signals, first_signal)
            }
        }
    )*};
}

compile!(f32, f64);
