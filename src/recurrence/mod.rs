//! The arithmetic of the recurrence, shared by single nodes and the whole-network kernel.
//!
//! One flipped code changes everything after it, so the order of these operations is part of the
//! wire format. Every function works on slices of independent values.

#[cfg(feature = "std")]
pub(crate) mod paths;
#[cfg_attr(not(feature = "std"), allow(dead_code, reason = "only schemes build and read tables"))]
pub(crate) mod tables;

use alloc::vec::Vec;

use self::tables::Tables;
use crate::Real;

/// [`Tables`] in the signal's float, without their zeros.
#[derive(Debug, Clone)]
pub(crate) struct Recurrence<T> {
    /// `K + 1` of them; the last makes the term that only the output takes.
    pub(crate) steps: Vec<Step<T>>,
}

#[derive(Debug, Clone)]
pub(crate) struct Step<T> {
    scale: T,
    /// `(j, −P[k][j])`.
    from_values: Vec<(usize, T)>,
    /// `(j, G[k][j])`.
    from_errors: Vec<(usize, T)>,
    value_to_output: T,
    error_to_output: T,
}

impl<T: Real> Recurrence<T> {
    pub(crate) fn new(tables: &Tables) -> Self {
        let order = tables.order();
        let taps = |row: &[f64], sign: f64| -> Vec<(usize, T)> {
            let entries = row.iter().map(|&entry| T::from_f64(sign * entry)).enumerate();
            entries.filter(|(_, entry)| !entry.is_zero()).collect()
        };
        let steps = (0..=order).map(|k| Step {
            scale: T::from_f64(tables.scale(k)),
            from_values: taps(tables.recurrence(k), -1.0),
            from_errors: if k < order { taps(tables.feedback(k), 1.0) } else { Vec::new() },
            value_to_output: T::from_f64(tables.output(k)),
            error_to_output: T::from_f64(tables.feedback(order).get(k).copied().unwrap_or(0.0)),
        });
        Self { steps: steps.collect() }
    }

    /// `Σ coefficients[k]·T_k(S)`, without feedback.
    #[cfg(feature = "std")]
    pub(crate) fn chebyshev(coefficients: &[f64]) -> Self {
        let steps = coefficients.iter().enumerate().map(|(k, &coefficient)| Step {
            scale: T::from_f64(if k < 2 { 1.0 } else { 2.0 }),
            from_values: k.checked_sub(2).map(|j| (j, -T::one())).into_iter().collect(),
            from_errors: Vec::new(),
            value_to_output: T::from_f64(coefficient),
            error_to_output: T::zero(),
        });
        Self { steps: steps.collect() }
    }

    pub(crate) fn order(&self) -> usize {
        self.steps.len() - 1
    }

    /// How many rounds of its own values a node has to remember; at least one.
    pub(crate) fn value_memory(&self) -> usize {
        self.memory(|step| &step.from_values)
    }

    /// How many rounds of its own errors a node has to remember; at least one.
    pub(crate) fn error_memory(&self) -> usize {
        self.memory(|step| &step.from_errors)
    }

    fn memory(&self, taps: impl Fn(&Step<T>) -> &[(usize, T)]) -> usize {
        let lags = self.steps.iter().enumerate();
        lags.filter_map(|(k, step)| Some(k - taps(step).first()?.0)).max().unwrap_or(1)
    }
}

impl<T: Real> Step<T> {
    /// Turns `S q[k−1]` into `m[k]`, given the values and errors of any earlier round.
    #[inline(always)]
    pub(crate) fn message<'a>(
        &self,
        product: &mut [T],
        values: impl Fn(usize) -> &'a [T],
        errors: impl Fn(usize) -> &'a [T],
    ) {
        for entry in product.iter_mut() {
            *entry *= self.scale;
        }
        for &(round, weight) in &self.from_values {
            add_scaled(product, weight, values(round));
        }
        for &(round, weight) in &self.from_errors {
            add_scaled(product, weight, errors(round));
        }
    }

    /// Records `e[k] = q[k] − m[k]` and adds the round's terms to the output, which starts at zero.
    #[inline(always)]
    pub(crate) fn absorb(&self, messages: &[T], values: &[T], errors: &mut [T], output: &mut [T]) {
        let (by_value, by_error) = (self.value_to_output, self.error_to_output);
        let inputs = messages.iter().zip(values);
        for ((&message, &value), (error, output)) in inputs.zip(errors.iter_mut().zip(output)) {
            *error = value - message;
            *output = *output + by_value * value + by_error * *error;
        }
    }

    /// Adds to the output a message that is not quantized, as the last one never is.
    #[inline(always)]
    pub(crate) fn absorb_exact(&self, messages: &[T], output: &mut [T]) {
        add_scaled(output, self.value_to_output, messages);
    }
}

/// `sums += weight·terms`. A row of `S q` is this from zero, by ascending node index.
#[inline(always)]
pub(crate) fn add_scaled<T: Real>(sums: &mut [T], weight: T, terms: &[T]) {
    for (sum, &term) in sums.iter_mut().zip(terms) {
        *sum += weight * term;
    }
}
