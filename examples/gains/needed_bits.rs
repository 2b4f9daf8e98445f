//! The fewest bits with which each method measures at most a given MSE.

use anyhow::Result;
use graphquant::plan::Effort;

use crate::common::markdown::Table;
use crate::common::method::Method;
use crate::common::setup::{Rate, Setup};
use crate::{Source, Sources};

const METHODS: [Method; 2] = [Method::WithinBudget, Method::Ours(Effort::Standard)];

/// The rates that are tried, upwards. A measured error need not fall steadily, so none is skipped.
struct Grid {
    rate: fn(f64) -> Rate,
    step: f64,
    most: f64,
}

pub fn per_message(sources: &Sources) -> Result<Table> {
    let grid = Grid { rate: Rate::PerMessage, step: 0.25, most: 12.0 };
    table("bits-per-message", &grid, &[(&sources.generated, &[1e-3, 1e-4, 1e-5, 1e-6, 1e-8])])
}

pub fn per_link(sources: &Sources) -> Result<Table> {
    let grid = Grid { rate: Rate::PerLink, step: 3.0, most: 90.0 };
    let rows: [(_, &[f64]); 2] = [
        (&sources.metr_la, &[1.0, 1e-1, 1e-2, 1e-3, 1e-4]),
        (&sources.molene, &[1e-2, 1e-3, 1e-4, 1e-5, 1e-6]),
    ];
    table("bits-per-link", &grid, &rows)
}

/// Each source's targets descend.
fn table(name: &'static str, grid: &Grid, rows: &[(&Source, &[f64])]) -> Result<Table> {
    let mut table = Table::new(name, ["Network", "MSE", "Paper's bits", "Our bits"]);
    for &(source, targets) in rows.iter().filter(|row| !row.0.cases.is_empty()) {
        let [papers, ours] = METHODS.map(|method| grid.fewest_bits(source, method, targets));
        for ((target, papers), ours) in targets.iter().zip(papers?).zip(ours?) {
            table.push([source.name.clone(), format!("{target:e}"), papers, ours]);
        }
    }
    Ok(table)
}

impl Grid {
    fn fewest_bits(&self, source: &Source, method: Method, targets: &[f64]) -> Result<Vec<String>> {
        let mut found = Vec::new();
        let mut bits = self.step.max(1.0);
        while found.len() < targets.len() && bits <= self.most {
            let mse = Setup::LOW_PASS.mse(&source.cases, method, (self.rate)(bits))?;
            let reached = targets.iter().filter(|&&target| mse <= target).count();
            found.resize(reached.max(found.len()), bits.to_string());
            bits += self.step;
        }
        found.resize(targets.len(), format!("over {}", self.most));
        Ok(found)
    }
}
