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
/// A node remembers as many rounds as `P` and `G` reach back. The accessors panic if `k > K`.
#[derive(Debug, Clone, PartialEq)]
pub struct Tables {
    pub(crate) scale: Vec<f64>,
    pub(crate) recurrence: Vec<Vec<f64>>,
    pub(crate) feedback: Vec<Vec<f64>>,
    pub(crate) output: Vec<f64>,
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
        feedback: Vec<Vec<f64>>,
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
        let tables = Self { scale, recurrence, feedback, output };
        tables.entries().try_for_each(|entry| check_finite("a table's entry", entry))?;
        Ok(tables)
    }

    pub(crate) fn entries(&self) -> impl Iterator<Item = f64> {
        let rows = self.recurrence.iter().chain(&self.feedback).chain([&self.scale, &self.output]);
        rows.flatten().copied()
    }

    /// The all-zero table of an order, shaped for `P` or `G`.
    #[must_use]
    pub fn zero_table(order: usize) -> Vec<Vec<f64>> {
        (0..=order).map(|k| vec![0.0; k]).collect()
    }

    /// `K`: the polynomial's degree and the number of rounds.
    #[must_use]
    pub fn order(&self) -> usize {
        self.output.len() - 1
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
        &self.feedback[k]
    }

    /// `c[k]`.
    #[must_use]
    pub fn output(&self, k: usize) -> f64 {
        self.output[k]
    }
}
