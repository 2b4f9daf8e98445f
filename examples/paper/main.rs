//! Repeats the experiments of Nobre and Frossard (arXiv 1909.12725), for `docs/paper.md`.

mod claims;
#[path = "../common/mod.rs"]
#[allow(dead_code, reason = "the other example uses the rest")]
mod common;
mod figures;
mod study;

use std::fs;
use std::num::NonZeroUsize;
use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::Parser;

use crate::common::data;
use crate::study::{Size, Study};

/// Repeats the paper's experiments, writes an SVG and a CSV for each figure, and checks its claims.
#[derive(Debug, Parser)]
struct Options {
    /// How many random networks, or random signals, each MSE is a mean over
    #[arg(long, default_value = "1000")]
    networks: NonZeroUsize,
    /// How many graphs of each kind the allocation's variance is studied on
    #[arg(long, default_value_t = 300, value_parser = clap::value_parser!(u16).range(10..))]
    graphs: u16,
    /// Rain gauges: a table of id, longitude and latitude. Without it they are left out
    #[arg(long, value_name = "FILE", requires = "rainfall")]
    gauges: Option<PathBuf>,
    /// A table of id and rainfall at each gauge. Further columns are not used
    #[arg(long, value_name = "FILE", requires = "gauges")]
    rainfall: Option<PathBuf>,
    /// On how many of those networks the shaped scheme is run too. It is the slowest to plan
    #[arg(long, default_value_t = 200, value_name = "NETWORKS")]
    shaped: usize,
    /// Where the figures go
    #[arg(long, default_value = "paper-results", value_name = "FOLDER")]
    output: PathBuf,
    /// Also replace the tables in this page, such as docs/paper.md. It needs the rain gauges
    #[arg(long, value_name = "PAGE", requires = "gauges")]
    update: Option<PathBuf>,
}

fn main() -> Result<()> {
    let Options { networks, graphs, gauges, rainfall, shaped, output, update } = Options::parse();
    let files = gauges.zip(rainfall);
    let rain = files.map(|(gauges, rainfall)| data::rain_gauges(&gauges, &rainfall)).transpose()?;
    fs::create_dir_all(&output).with_context(|| format!("cannot create {}", output.display()))?;

    let size = Size { networks: networks.get(), graphs: graphs.into(), shaped };
    let study = Study::run(size, rain)?;
    for figure in figures::all(&study) {
        figure.save(&output)?;
    }
    eprintln!("The figures are in {}", output.display());
    for table in claims::tables(&study)? {
        table.publish(update.as_deref())?;
    }
    // The page only plots these.
    for table in claims::measurements(&study) {
        table.publish(None)?;
    }
    Ok(())
}
