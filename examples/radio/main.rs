//! Measures the link protocol on a simulated IEEE 802.15.4 radio, and prints the tables of `docs/radio.md`.

#[path = "../common/mod.rs"]
#[allow(dead_code, reason = "the other examples use the rest")]
mod common;
mod costs;
mod deaths;
mod testbed;
mod tree;

use std::path::PathBuf;

use anyhow::Result;
use clap::Parser;

use crate::common::{data, stage};
use crate::testbed::Testbed;

/// Measures the link protocol on a simulated IEEE 802.15.4 radio, and prints Markdown tables.
///
/// Plans learn from the first half of each series, and run on the second.
#[derive(Debug, Parser)]
struct Options {
    /// Each row has two node numbers, and the share of packets delivered in each direction
    links: PathBuf,
    /// Each row has an id and a series of readings. The nodes take the rows in order
    signals: PathBuf,
    /// Also measure METR-LA: a folder with edges.csv and signals.csv
    #[arg(long, value_name = "FOLDER")]
    metr_la: Option<PathBuf>,
    /// Also measure Molène: a folder with nodes.csv and signals.csv
    #[arg(long, value_name = "FOLDER")]
    molene: Option<PathBuf>,
    /// Also replace the tables in this page, such as docs/radio.md. It needs all the data
    #[arg(long, value_name = "PAGE", requires_all = ["metr_la", "molene"])]
    update: Option<PathBuf>,
}

fn main() -> Result<()> {
    let options = Options::parse();
    let page = options.update.as_deref();
    let measured = Testbed::read("Grenoble", &options.links, &options.signals)?;
    let borrowing = |name, case, target| measured.lend_losses(name, case, target);
    let roads = options.metr_la.as_deref().map(data::linked_sensors).transpose()?;
    let roads = roads.map(|case| borrowing("METR-LA", case, 1e-2));
    let weather = options.molene.as_deref().map(data::nearest_stations).transpose()?;
    let weather = weather.map(|case| borrowing("Molène", case, 1e-3));

    let compared: Vec<_> = [&measured].into_iter().chain(&roads).collect();
    stage("methods", || costs::methods(&compared))?.publish(page)?;

    // The page only sums up the other tables.
    let all: Vec<_> = [&measured].into_iter().chain(&weather).chain(&roads).collect();
    stage("contention", || costs::contention(&all))?.publish(None)?;
    stage("conditions", || costs::conditions(&measured))?.publish(None)?;
    stage("deaths", || deaths::table(&measured))?.publish(None)
}
