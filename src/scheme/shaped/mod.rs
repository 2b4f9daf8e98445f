//! Our scheme: messages fitted to the graph, with designed error feedback.

mod basis;
mod feedback;
mod least_squares;

use self::basis::Basis;
use self::feedback::Draft;
use super::typical_node::Norms;
use super::{Design, Effort, Scheme, Tables};
use crate::{Error, Real, Result};

/// Messages follow a three-term recurrence fitted to the graph, and each node folds its own
/// quantization errors into its next two messages and its output, so that they mostly cancel.
///
/// A node's memory does not grow with the order. The derivation is in `docs/theory.md`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Shaped;

/// Passes of the pattern search that a thorough design takes.
const TUNING_PASSES: usize = 12;

impl<T: Real> Scheme<T> for Shaped {
    fn name(&self) -> &str {
        "shaped"
    }

    fn tables(&self, design: &Design<'_, T>) -> Result<Vec<Tables>> {
        let norms = Norms::new(design);
        let order = design.polynomial().order();
        let starts = [
            Basis::chebyshev(order),
            Basis::fitted(&norms, order, 0.03),
            Basis::fitted(&norms, order, 0.0),
            Basis::powers(order),
        ];
        let mut drafts: Vec<Draft> =
            starts.into_iter().map(|basis| Draft::new(design, &norms, basis)).collect();
        drafts.sort_by(|a, b| a.error.total_cmp(&b.error));
        if design.effort() == Effort::Thorough {
            drafts.insert(0, tune(design, &norms, drafts[0].clone()));
        }
        let tables: Vec<Tables> = drafts.into_iter().filter_map(Draft::into_tables).collect();
        if tables.is_empty() {
            return Err(Error::Overflow { what: "the scheme's tables", float: f64::NAME });
        }
        Ok(tables)
    }
}

/// A pattern search over the recurrence, with the feedback designed anew at each point.
fn tune<T: Real>(design: &Design<'_, T>, norms: &Norms, mut best: Draft) -> Draft {
    let mut steps = vec![0.1; best.basis.len()];
    for _ in 0..TUNING_PASSES {
        for (index, step) in steps.iter_mut().enumerate() {
            let better = [*step, -*step].into_iter().find_map(|change| {
                let trial = best.refined(design, norms, best.basis.nudged(index, change));
                (trial.error < best.error).then_some((trial, change))
            });
            match better {
                Some((trial, change)) => (best, *step) = (trial, change * 1.3),
                None => *step /= 2.0,
            }
        }
    }
    best
}
