//! Measures streams on real readings and on a simulated radio, and prints the tables of `docs/streams.md`.

mod accuracy;
#[path = "../common/mod.rs"]
#[allow(dead_code, reason = "the other examples use the rest")]
mod common;
#[path = "../radio/costs.rs"]
#[allow(dead_code, reason = "the radio example uses the rest")]
mod costs;
mod energy;
mod plain;
#[path = "../radio/testbed.rs"]
#[allow(dead_code, reason = "the radio example uses the rest")]
mod testbed;
#[path = "../radio/tree.rs"]
mod tree;

use std::path::PathBuf;

use anyhow::Result;
use clap::Parser;

use crate::common::{data, stage};
use crate::testbed::Testbed;

/// Measures streams on real readings and on a simulated IEEE 802.15.4 radio, and prints Markdown tables.
///
/// Streams learn from the first half of each series, and run on the second.
#[derive(Debug, Parser)]
struct Options {
    /// A folder with edges.csv and signals.csv
    #[arg(long, value_name = "FOLDER")]
    metr_la: PathBuf,
    /// A folder with nodes.csv and signals.csv
    #[arg(long, value_name = "FOLDER")]
    molene: PathBuf,
    /// A folder with edges.csv and signals.csv
    #[arg(long, value_name = "FOLDER")]
    hope: PathBuf,
    /// Each row has two node numbers, and the share of packets delivered in each direction
    #[arg(long, value_name = "FILE")]
    links: PathBuf,
    /// Also replace the tables in this page, such as docs/streams.md
    #[arg(long, value_name = "PAGE")]
    update: Option<PathBuf>,
}

fn main() -> Result<()> {
    let options = Options::parse();
    let page = options.update.as_deref();
    let roads = data::linked_sensors(&options.metr_la)?;
    let weather = data::nearest_stations(&options.molene)?;
    let sun = data::linked_sensors(&options.hope)?;
    let testbed = Testbed::read("Grenoble", &options.links, &options.metr_la.join("signals.csv"))?;

    stage("bytes", || accuracy::bytes(&roads, &weather, &sun))?.publish(page)?;
    stage("energy", || energy::table(&testbed))?.publish(page)?;

    // The page only sums up the other tables.
    stage("denoising", || accuracy::denoising(&roads))?.publish(None)?;
    stage("samples", || accuracy::samples(&[("METR-LA", &roads), ("HOPE", &sun)]))?.publish(None)
}
