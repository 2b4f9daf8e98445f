//! Our scheme: messages fitted to the graph, with designed error feedback.

mod basis;
mod draft;
mod for_code;
mod for_widths;
mod least_squares;
#[cfg(test)]
mod tests;

use self::basis::Basis;
use self::draft::{Designer, Draft};
use self::for_code::ForCode;
use self::for_widths::ForWidths;
use super::norms::Norms;
use super::{Design, Effort, Scheme, Tables};
use crate::support::sorting::sort_by;
use crate::{Error, Real, Result};

/// Messages follow a three-term recurrence fitted to the graph, and each node folds its own
/// quantization errors into its next two messages and its output, so that they mostly cancel.
///
/// A node's memory does not grow with the order. The derivation is in `docs/theory.md`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Shaped;

/// Passes over the feedback end after so many, or when two have gained less than [`SETTLED`].
const MOST_PASSES: usize = 30;
const MOST_QUICK_PASSES: usize = 3;
const SETTLED: f64 = 0.01;
/// Chebyshev's measure has this share in the mixed basis. It keeps ranges small where the graph's
/// spectrum has gaps.
const CHEBYSHEV_SHARE: f64 = 0.03;
/// The pattern search over the recurrence goes through its entries so many times.
const TUNING_ROUNDS: usize = 12;
/// Up to this order designs are cheap. Under a code, even a standard one is then tuned.
const LOW_ORDER: usize = 12;

impl<T: Real> Scheme<T> for Shaped {
    fn name(&self) -> &str {
        "shaped"
    }

    fn tables(&self, design: &Design<'_, T>) -> Result<Vec<Tables>> {
        best_tables(&design.cast())
    }
}

/// It is not generic, so that it is compiled once.
fn best_tables(design: &Design<'_>) -> Result<Vec<Tables>> {
    let norms = &Norms::new(design);
    let tables = match design.spectra() {
        Some(spectra) => Search {
            design,
            norms,
            designer: ForCode { spectra: spectra.reborrow(), bits: design.bits(), norms },
        }
        .run(),
        None => Search { design, norms, designer: ForWidths { design, norms } }.run(),
    };
    if tables.is_empty() {
        return Err(Error::Overflow { what: "the scheme's tables", float: f64::NAME });
    }
    Ok(tables)
}

struct Search<'a, D> {
    design: &'a Design<'a>,
    norms: &'a Norms,
    designer: D,
}

/// Tables, with what they came from and their error at the typical node.
struct Found<B> {
    basis: Basis,
    tables: Tables,
    balance: B,
    error: f64,
}

impl<D: Designer> Search<'_, D> {
    /// Tables for a few recurrences, best first.
    fn run(&self) -> Vec<Tables> {
        let (order, effort) = (self.design.polynomial().order(), self.design.effort());
        let mut bases = vec![Basis::fitted(self.norms, order, CHEBYSHEV_SHARE)];
        // Powers win at low orders, and where ranges are bounded through `|S|`: one entry per degree.
        let has_few_entries = self.design.entries().ncols() <= 2 * order + 16;
        if effort != Effort::Quick || order <= LOW_ORDER || has_few_entries {
            bases.push(Basis::powers(order));
        }
        if effort != Effort::Quick {
            bases.extend([Basis::chebyshev(order), Basis::fitted(self.norms, order, 0.0)]);
        }
        let mut all: Vec<_> = bases.into_iter().map(|basis| self.settle(basis)).collect();
        sort_by(&mut all, |a, b| a.error.total_cmp(&b.error));
        let is_tuned = match effort {
            Effort::Thorough => true,
            Effort::Standard => self.design.spectra().is_some() && order <= LOW_ORDER,
            Effort::Quick => false,
        };
        let tuned = is_tuned.then(|| self.tune(&all[0])).flatten();
        tuned.into_iter().chain(all).filter_map(|found| found.tables.checked().ok()).collect()
    }

    /// Passes from no feedback until the error settles.
    fn settle(&self, basis: Basis) -> Found<D::Balance> {
        let mut draft = Draft::new(self.design, self.norms, &basis, None);
        let (mut fixed, mut balance) = self.designer.prepare(&draft);
        let mut best = Found {
            basis,
            tables: draft.tables.clone(),
            balance: balance.clone(),
            error: f64::INFINITY,
        };
        let mut stalls = 0;
        for _ in
            0..if self.design.effort() == Effort::Quick { MOST_QUICK_PASSES } else { MOST_PASSES }
        {
            let error = self.designer.pass(&mut fixed, &mut draft, &mut balance);
            stalls += usize::from(error >= best.error * (1.0 - SETTLED));
            if error < best.error {
                (best.tables, best.balance, best.error) =
                    (draft.tables.clone(), balance.clone(), error);
            }
            if stalls == 2 {
                break;
            }
        }
        best
    }

    /// A pattern search over the recurrence, with one pass over the feedback at each point.
    fn tune(&self, start: &Found<D::Balance>) -> Option<Found<D::Balance>> {
        let mut best: Option<Found<D::Balance>> = None;
        let mut changes = vec![0.1; start.basis.len()];
        for _ in 0..TUNING_ROUNDS {
            for (index, change) in changes.iter_mut().enumerate() {
                let from = best.as_ref().unwrap_or(start);
                let better = [*change, -*change].into_iter().find_map(|change| {
                    let basis = from.basis.nudged(index, change);
                    let mut draft =
                        Draft::new(self.design, self.norms, &basis, Some(&from.tables.feedback));
                    let (mut fixed, mut balance) =
                        (self.designer.prepare(&draft).0, from.balance.clone());
                    let error = self.designer.pass(&mut fixed, &mut draft, &mut balance);
                    (error < from.error)
                        .then_some((Found { basis, tables: draft.tables, balance, error }, change))
                });
                // Strides grow while they gain, and halve when they do not.
                match better {
                    Some((found, gaining)) => (best, *change) = (Some(found), gaining * 1.3),
                    None => *change /= 2.0,
                }
            }
        }
        best
    }
}
