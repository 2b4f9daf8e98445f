//! The paper's figures, each as an SVG and a CSV.

mod curves;
mod networks;

use std::fs;
use std::path::Path;

use anyhow::{Context, Result};

use crate::common::plot::{self, Panel};
use crate::study::Study;

#[derive(Debug)]
pub struct Figure {
    name: &'static str,
    /// Side by side.
    panels: Vec<Panel>,
    columns: &'static [&'static str],
    rows: Vec<Vec<String>>,
}

pub fn all(study: &Study) -> Vec<Figure> {
    let mut figures = vec![
        curves::figure("error-against-bits", [&study.low_pass]),
        curves::figure("uneven-weights", [&study.uneven, &study.long]),
        curves::figure("tikhonov", &study.tikhonov),
        curves::figure("heat", &study.heat),
        curves::figure("random-signals", [&study.random_signals]),
        networks::maps(&study.first_network, &study.allocations[0]),
        networks::gains_by_round(&study.allocations[0]),
        networks::degrees(study),
        networks::eccentricities(study),
        networks::spreading(&study.spreading[0]),
    ];
    figures.extend(study.rain.iter().map(|rain| curves::figure("rain", [rain])));
    figures
}

impl Figure {
    pub fn save(&self, folder: &Path) -> Result<()> {
        let mut table = csv::Writer::from_writer(Vec::new());
        table.write_record(self.columns)?;
        self.rows.iter().try_for_each(|row| table.write_record(row))?;
        for (extension, bytes) in
            [("csv", table.into_inner()?), ("svg", plot::svg(&self.panels)?.into())]
        {
            let path = folder.join(self.name).with_extension(extension);
            fs::write(&path, bytes).with_context(|| format!("cannot write {}", path.display()))?;
        }
        Ok(())
    }
}

/// A row of a CSV, at full precision.
fn row(labels: &[&str], numbers: &[f64]) -> Vec<String> {
    let number =
        |x: &f64| if *x == 0.0 || x.abs() >= 1e-3 { x.to_string() } else { format!("{x:e}") };
    labels.iter().map(|&label| label.into()).chain(numbers.iter().map(number)).collect()
}
