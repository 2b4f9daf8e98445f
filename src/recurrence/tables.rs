//! The coefficients that define a scheme.

use alloc::{vec, vec::Vec};

use crate::Result;
use crate::error::{check_finite, check_length, check_parameter};

/// The tables `(a, P, G, c)` of the recurrence that every scheme runs.
///
/// With `S` the operator scaled to `[−1, 1]`, `m` a message, `q` its quantized value and
/// `e = q − m`, each node computes
///
/// ```text
/// m[0] = its centred reading
/// m[k] = a[k]·(S q[k−1]) − Σ_{j<k} P[k][j]·q[j] + Σ_{j<k} G[k][j]·e[j]         0 < k < K
/// y    = Σ_{j<K} (c[j]·q[j] + G[K][j]·e[j]) + c[K]·(a[K]·(S q[K−1]) − Σ_{j<K} P[K][j]·q[j])
/// ```
///
/// In a bank's analysis each filter has its own `c` and `G[K]`: see [`of_output`](Self::of_output).
/// In its synthesis every message also takes in the readings: see [`input`](Self::input).
///
/// A node remembers as many rounds as `P` and `G` reach back. The accessors panic if `k > K`.
#[derive(Debug, Clone, PartialEq)]
pub struct Tables {
    pub(crate) scale: Vec<f64>,
    pub(crate) recurrence: Vec<Vec<f64>>,
    /// The rows of `G` below `K`, which feed the messages.
    pub(crate) feedback: Vec<Vec<f64>>,
    /// At least one.
    pub(crate) outputs: Vec<OutputWeights>,
    /// `[input][k]` is `B`. It is empty if the one reading is `m[0]`, as it is outside a synthesis.
    pub(crate) inputs: Vec<Vec<f64>>,
}

/// What one output takes from each round.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct OutputWeights {
    /// `c`.
    pub(crate) of_values: Vec<f64>,
    /// `G[K]`.
    pub(crate) of_errors: Vec<f64>,
}

impl Tables {
    /// Tables of order `K` from `a`, `P`, `G` and `c`.
    ///
    /// Each has `K + 1` rows, and row `k` of `P` and `G` has `k` entries. `a[0]` is unused.
    ///
    /// # Errors
    /// If a length is wrong or an entry is not finite.
    pub fn new(
        scale: Vec<f64>,
        recurrence: Vec<Vec<f64>>,
        mut feedback: Vec<Vec<f64>>,
        output: Vec<f64>,
    ) -> Result<Self> {
        check_parameter(!output.is_empty(), "the number of output weights", 0.0, "at least 1")?;
        check_length("scales", output.len(), scale.len())?;
        for table in [&recurrence, &feedback] {
            check_length("rows in a table", output.len(), table.len())?;
            for (k, row) in table.iter().enumerate() {
                check_length("entries in a table's row", k, row.len())?;
            }
        }
        let weights =
            OutputWeights { of_values: output, of_errors: feedback.pop().unwrap_or_default() };
        Self { scale, recurrence, feedback, outputs: vec![weights], inputs: Vec::new() }.checked()
    }

    /// Checks the weights of the outputs and inputs, and that every entry is finite.
    pub(crate) fn checked(self) -> Result<Self> {
        for OutputWeights { of_values, of_errors } in &self.outputs {
            check_length("output weights", self.order() + 1, of_values.len())?;
            check_length("entries in a table's row", self.order(), of_errors.len())?;
        }
        for weights in &self.inputs {
            check_length("input weights", self.order() + 1, weights.len())?;
        }
        self.entries().try_for_each(|entry| check_finite("a table's entry", entry))?;
        Ok(self)
    }

    pub(crate) fn entries(&self) -> impl Iterator<Item = f64> {
        let of_errors = self.outputs.iter().map(|output| &output.of_errors);
        let of_values = self.outputs.iter().map(|output| &output.of_values);
        let rows = self.recurrence.iter().chain(&self.feedback).chain(of_errors);
        rows.chain([&self.scale]).chain(of_values).chain(&self.inputs).flatten().copied()
    }

    /// The all-zero table of an order, shaped for `P` or `G`.
    #[must_use]
    pub fn zero_table(order: usize) -> Vec<Vec<f64>> {
        (0..=order).map(|k| vec![0.0; k]).collect()
    }

    /// `K`: the polynomial's degree and the number of rounds.
    #[must_use]
    pub fn order(&self) -> usize {
        self.scale.len() - 1
    }

    /// `a[k]`.
    #[must_use]
    pub fn scale(&self, k: usize) -> f64 {
        self.scale[k]
    }

    /// Row `k` of `P`.
    #[must_use]
    pub fn recurrence(&self, k: usize) -> &[f64] {
        &self.recurrence[k]
    }

    /// Row `k` of `G`. Row `K` feeds the output.
    #[must_use]
    pub fn feedback(&self, k: usize) -> &[f64] {
        if k == self.order() { &self.outputs[0].of_errors } else { &self.feedback[k] }
    }

    /// `c[k]`.
    #[must_use]
    pub fn output(&self, k: usize) -> f64 {
        self.outputs[0].of_values[k]
    }

    /// The readings that a node holds per signal: one per filter in a synthesis, and else one.
    #[must_use]
    pub fn input_count(&self) -> usize {
        self.inputs.len().max(1)
    }

    /// The outputs that a node computes per signal: one per filter in an analysis, and else one.
    #[must_use]
    pub fn output_count(&self) -> usize {
        self.outputs.len()
    }

    /// The tables of one of an analysis's outputs alone. The other accessors describe the first.
    ///
    /// # Panics
    /// If there is no such output.
    #[must_use]
    pub fn of_output(&self, output: usize) -> Self {
        Self { outputs: vec![self.outputs[output].clone()], ..self.clone() }
    }

    /// `B[input][k]`: the weight with which a centred reading is added to `m[k]`, or for `k = K` to
    /// the term that `c[K]` multiplies. Outside a synthesis it is 1 for `k = 0`, and else 0.
    ///
    /// # Panics
    /// If there is no such input.
    #[must_use]
    pub fn input(&self, input: usize, k: usize) -> f64 {
        if self.inputs.is_empty() && input == 0 { f64::from(k == 0) } else { self.inputs[input][k] }
    }
}
