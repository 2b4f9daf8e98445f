//! The paper's claims, each judged by what was measured.

mod allocation;
mod error;
mod model;

use anyhow::Result;

use crate::common::markdown::{Table, ratio, scientific};
use crate::common::method::Method;
use crate::study::Study;

/// A difference counts if it is this many standard errors from zero.
const SIGNIFICANT: f64 = 3.0;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Verdict {
    Holds,
    DoesNotHold,
    CannotBeChecked,
}

#[derive(Debug)]
pub struct Claim {
    pub statement: &'static str,
    pub evidence: String,
    pub verdict: Verdict,
}

impl Verdict {
    /// In Markdown.
    pub fn words(self) -> &'static str {
        match self {
            Self::Holds => "holds",
            Self::DoesNotHold => "**does not hold**",
            Self::CannotBeChecked => "cannot be checked",
        }
    }
}

impl Claim {
    fn new(statement: &'static str, holds: bool, evidence: String) -> Self {
        let verdict = if holds { Verdict::Holds } else { Verdict::DoesNotHold };
        Self { statement, evidence, verdict }
    }

    /// A claim that `estimate` is positive. It stays unchecked where sampling could explain that.
    fn positive(statement: &'static str, (estimate, error): (f64, f64), evidence: String) -> Self {
        if estimate.abs() > SIGNIFICANT * error {
            Self::new(statement, estimate > 0.0, evidence)
        } else {
            Self::unchecked(statement, format!("{evidence}, which sampling could explain"))
        }
    }

    fn unchecked(statement: &'static str, evidence: String) -> Self {
        Self { statement, evidence, verdict: Verdict::CannotBeChecked }
    }
}

/// The claims, in groups with the names of their tables.
pub fn all(study: &Study) -> Result<[(&'static str, Vec<Claim>); 3]> {
    Ok([
        ("error-claims", error::claims(study)),
        ("model-claims", model::claims(study)?),
        ("allocation-claims", allocation::claims(study)),
    ])
}

/// The claims and their verdicts, as the page has them.
pub fn tables(study: &Study) -> Result<Vec<Table>> {
    let groups = all(study)?.map(|(name, claims)| {
        let mut table = Table::new(name, ["The paper says", "We measure", "Verdict"]);
        for Claim { statement, evidence, verdict } in claims {
            table.push([statement.into(), evidence, verdict.words().into()]);
        }
        table
    });
    Ok(groups.into())
}

/// The measurements behind the claims about error.
pub fn measurements(study: &Study) -> [Table; 2] {
    [low_pass(study), gains(study)]
}

fn low_pass(study: &Study) -> Table {
    let curves = &study.low_pass.curves;
    let names = curves.iter().map(|(method, _)| method.name());
    let header = ["Budget"].into_iter().chain(names).chain(["Optimized spends"]);
    let mut table = Table::new("low-pass", header);
    for (row, optimized) in study.low_pass.curve(Method::Optimized).iter().enumerate() {
        let errors = curves.iter().map(|(_, points)| scientific(points[row].measured.mse));
        let budget = [optimized.budget.to_string()].into_iter();
        table.push(budget.chain(errors).chain([format!("{:.2}", optimized.spent)]));
    }
    table
}

fn gains(study: &Study) -> Table {
    let widths = error::BUDGETS.map(|budget| format!("Budget {budget}"));
    let mut table = Table::new("gains", ["Experiment".into()].into_iter().chain(widths));
    for sweep in study.sweeps() {
        let gains = error::BUDGETS.map(|budget| ratio(sweep.gain(budget)));
        table.push([sweep.name.into()].into_iter().chain(gains));
    }
    table
}

fn percent(share: f64) -> String {
    format!("{:.0}%", 100.0 * share)
}
