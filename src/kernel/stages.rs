//! The stages of a round that treat every value alike.
//!
//! They do not know the number of lanes, so each is compiled once for all batches. And as functions
//! of their own, their loops have every register.

use crate::Real;
use crate::recurrence::{Step, ToOutput, add_scaled, record_errors};
use crate::support::simd::vectorized;

/// A tile's part of the state, by round or by input.
type Lookup<'a, 't, T> = &'a dyn Fn(usize) -> &'t [T];

/// Turns products into messages.
#[inline(never)]
pub(super) fn message<'t, T: Real>(
    step: &Step<T>,
    products: &mut [T],
    values: Lookup<'_, 't, T>,
    errors: Lookup<'_, 't, T>,
) {
    vectorized(
        #[inline(always)]
        || step.message(products, values, errors),
    );
}

#[inline(never)]
pub(super) fn add<T: Real>(sums: &mut [T], weight: T, terms: &[T]) {
    vectorized(
        #[inline(always)]
        move || add_scaled(sums, weight, terms),
    );
}

#[inline(never)]
pub(super) fn absorb<T: Real>(weights: ToOutput<T>, values: &[T], errors: &[T], output: &mut [T]) {
    vectorized(
        #[inline(always)]
        move || weights.absorb(values, errors, output),
    );
}

/// Records the errors, and returns the number of overloads. Each value has its own range.
#[inline(never)]
pub(super) fn compare<T: Real>(
    messages: &[T],
    values: &[T],
    ranges: &[T],
    errors: &mut [T],
) -> u64 {
    vectorized(
        #[inline(always)]
        move || {
            record_errors(messages, values, errors);
            let mut overloads = 0;
            for (message, &range) in messages.iter().zip(ranges) {
                overloads += u32::from(!range.is_zero() & (message.abs() > range));
            }
            overloads.into()
        },
    )
}
