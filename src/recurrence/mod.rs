//! The arithmetic of the recurrence, shared by single nodes and the whole-network kernel.
//!
//! One flipped code changes everything after it, so the order of these operations is part of the
//! wire format. Every function works on slices of independent values.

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
    pub(crate) scale: T,
    /// `(j, −P[k][j])`.
    pub(crate) from_values: Vec<(usize, T)>,
    /// `(j, G[k][j])`.
    pub(crate) from_errors: Vec<(usize, T)>,
    /// `B[input][k]`; empty outside a synthesis.
    pub(crate) from_inputs: Vec<T>,
    pub(crate) to_outputs: Vec<ToOutput<T>>,
}

/// `c[k]` and `G[K][k]` of one output.
#[derive(Debug, Clone, Copy)]
pub(crate) struct ToOutput<T> {
    pub(crate) by_value: T,
    pub(crate) by_error: T,
}

impl<T: Real> Recurrence<T> {
    pub(crate) fn new(tables: &Tables) -> Self {
        let taps = |row: &[f64], sign: T| -> Vec<(usize, T)> {
            let entries = row.iter().map(|&entry| sign * T::from_f64(entry)).enumerate();
            let entries = entries.filter(|(_, entry)| !entry.is_zero());
            let mut taps = Vec::with_capacity(entries.clone().count());
            taps.extend(entries);
            taps
        };
        let steps = (0..=tables.order()).map(|k| {
            let to_outputs = tables.outputs.iter().map(|output| ToOutput {
                by_value: T::from_f64(output.of_values[k]),
                by_error: T::from_f64(output.of_errors.get(k).copied().unwrap_or(0.0)),
            });
            Step {
                scale: T::from_f64(tables.scale[k]),
                from_values: taps(&tables.recurrence[k], -T::one()),
                from_errors: tables
                    .feedback
                    .get(k)
                    .map_or_else(Vec::new, |row| taps(row, T::one())),
                from_inputs: tables.inputs.iter().map(|weights| T::from_f64(weights[k])).collect(),
                to_outputs: to_outputs.collect(),
            }
        });
        Self { steps: steps.collect() }
    }

    /// `Σ_k series[o][k]·T_k(S) f` for each output `o`, without feedback.
    #[cfg(feature = "std")]
    pub(crate) fn chebyshev(series: &[&[f64]]) -> Self {
        let steps = (0..longest(series)).map(|k| {
            let to_output = |series: &&[f64]| ToOutput::of_value(coefficient(series, k));
            let to_outputs = series.iter().map(to_output).collect();
            Step::three_term(k, if k < 2 { 1.0 } else { 2.0 }, Vec::new(), to_outputs)
        });
        Self { steps: steps.collect() }
    }

    /// `Σ_i Σ_k series[i][k]·T_k(S) f_i`, by Clenshaw's recurrence: the transpose of
    /// [`chebyshev`](Self::chebyshev).
    #[cfg(feature = "std")]
    pub(crate) fn clenshaw(series: &[&[f64]]) -> Self {
        let order = longest(series) - 1;
        let steps = (0..=order).map(|k| {
            let from_inputs = series.iter().map(|series| coefficient(series, order - k)).collect();
            let to_outputs = alloc::vec![ToOutput::of_value(T::from_f64((k == order).into()))];
            Step::three_term(k, if k == order { 1.0 } else { 2.0 }, from_inputs, to_outputs)
        });
        Self { steps: steps.collect() }
    }

    pub(crate) fn is_synthesis(&self) -> bool {
        !self.steps[0].from_inputs.is_empty()
    }

    #[cfg(feature = "std")]
    pub(crate) fn input_count(&self) -> usize {
        self.steps[0].from_inputs.len().max(1)
    }

    pub(crate) fn output_count(&self) -> usize {
        self.steps[0].to_outputs.len()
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

#[cfg(feature = "std")]
fn longest(series: &[&[f64]]) -> usize {
    series.iter().map(|series| series.len()).max().unwrap_or(0).max(1)
}

#[cfg(feature = "std")]
fn coefficient<T: Real>(series: &[f64], degree: usize) -> T {
    T::from_f64(series.get(degree).copied().unwrap_or(0.0))
}

impl<T: Real> Step<T> {
    /// `m[k] = scale·S q[k−1] − q[k−2]`, plus the inputs.
    #[cfg(feature = "std")]
    fn three_term(k: usize, scale: f64, from_inputs: Vec<T>, to_outputs: Vec<ToOutput<T>>) -> Self {
        let from_values = k.checked_sub(2).map(|j| (j, -T::one())).into_iter().collect();
        let (scale, from_errors) = (T::from_f64(scale), Vec::new());
        Self { scale, from_values, from_errors, from_inputs, to_outputs }
    }

    /// Turns `S q[k−1]` into `m[k]`, given the values and errors of any earlier round.
    #[inline(always)]
    pub(crate) fn message<'a>(
        &self,
        product: &mut [T],
        values: impl Fn(usize) -> &'a [T],
        errors: impl Fn(usize) -> &'a [T],
    ) {
        let from_values = self.from_values.iter().map(|&(round, weight)| (weight, values(round)));
        let mut taps = from_values
            .chain(self.from_errors.iter().map(|&(round, weight)| (weight, errors(round))));
        // The usual few taps are added in one pass, and in the same order. Firmware saves that code.
        match self.from_values.len() + self.from_errors.len() {
            _ if !cfg!(feature = "std") => scale_and_add::<T, 0>(product, self.scale, &mut taps),
            0 => scale_and_add::<T, 0>(product, self.scale, &mut taps),
            1 => scale_and_add::<T, 1>(product, self.scale, &mut taps),
            2 => scale_and_add::<T, 2>(product, self.scale, &mut taps),
            3 => scale_and_add::<T, 3>(product, self.scale, &mut taps),
            _ => scale_and_add::<T, 4>(product, self.scale, &mut taps),
        }
        for (weight, terms) in taps {
            add_scaled(product, weight, terms);
        }
    }

    /// Adds a synthesis's centred readings to a message. That of round 0 starts at zero.
    #[inline(always)]
    pub(crate) fn add_inputs<'a>(&self, messages: &mut [T], inputs: impl Fn(usize) -> &'a [T]) {
        for (input, &weight) in self.from_inputs.iter().enumerate() {
            add_scaled(messages, weight, inputs(input));
        }
    }
}

impl<T: Real> ToOutput<T> {
    #[cfg(feature = "std")]
    fn of_value(by_value: T) -> Self {
        Self { by_value, by_error: T::zero() }
    }

    /// Adds a round's terms to the output, which starts at zero.
    #[inline(always)]
    pub(crate) fn absorb(self, values: &[T], errors: &[T], output: &mut [T]) {
        for ((&value, &error), output) in values.iter().zip(errors).zip(output) {
            *output = self.added(*output, value, error);
        }
    }

    #[inline(always)]
    pub(crate) fn added(self, output: T, value: T, error: T) -> T {
        output + self.by_value * value + self.by_error * error
    }

    /// Adds to the output a message that is not quantized, as the last one never is.
    #[inline(always)]
    pub(crate) fn absorb_exact(self, messages: &[T], output: &mut [T]) {
        add_scaled(output, self.by_value, messages);
    }
}

/// `sums = sums·scale + Σ weight·terms` over the next `TAPS` taps, from left to right.
#[inline(always)]
fn scale_and_add<'a, T: Real, const TAPS: usize>(
    sums: &mut [T],
    scale: T,
    taps: &mut impl Iterator<Item = (T, &'a [T])>,
) {
    let mut taken = [(T::zero(), &[][..]); TAPS];
    for (place, (weight, terms)) in taken.iter_mut().zip(taps) {
        *place = (weight, &terms[..sums.len()]);
    }
    let taken = taken.map(|(weight, terms)| (weight, &terms[..sums.len()]));
    for index in 0..sums.len() {
        let mut sum = sums[index] * scale;
        for (weight, terms) in taken {
            sum += weight * terms[index];
        }
        sums[index] = sum;
    }
}

/// `e[k] = q[k] − m[k]`.
#[inline(always)]
pub(crate) fn record_errors<T: Real>(messages: &[T], values: &[T], errors: &mut [T]) {
    for ((&message, &value), error) in messages.iter().zip(values).zip(errors) {
        *error = value - message;
    }
}

/// `sums += weight·terms`. A row of `S q` is this from zero, by ascending node index.
#[inline(always)]
pub(crate) fn add_scaled<T: Real>(sums: &mut [T], weight: T, terms: &[T]) {
    for (sum, &term) in sums.iter_mut().zip(terms) {
        *sum += weight * term;
    }
}
