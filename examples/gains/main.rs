//! Measures graphquant against plain messages and the paper's method, and prints the tables of `docs/results.md`.

mod air;
mod banks;
mod caps;
#[path = "../common/mod.rs"]
#[allow(dead_code, reason = "the other example uses the rest")]
mod common;
mod comparison;
mod lloyd_max;
mod needed_bits;

use std::fs;
use std::num::NonZeroUsize;
use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::{Parser, ValueEnum};

use crate::common::case::{Case, EVEN};
use crate::common::{data, stage};

/// Measures graphquant against plain messages and the paper's method, and prints Markdown tables.
///
/// Rows whose data folder is not named are left out.
#[derive(Debug, Parser)]
struct Options {
    /// How many of the paper's random networks to average over
    #[arg(long, default_value = "200")]
    networks: NonZeroUsize,
    /// METR-LA: a folder with edges.csv and signals.csv
    #[arg(long, value_name = "FOLDER")]
    metr_la: Option<PathBuf>,
    /// Molène: a folder with nodes.csv and signals.csv
    #[arg(long, value_name = "FOLDER")]
    molene: Option<PathBuf>,
    /// Rain gauges: a folder with nodes.csv and signals.csv, whose first signal is used
    #[arg(long, value_name = "FOLDER")]
    rain: Option<PathBuf>,
    /// Make only these tables
    #[arg(long, value_delimiter = ',', value_name = "TABLES")]
    only: Vec<Topic>,
    /// Also replace the tables in this page, such as docs/results.md. It needs all the data
    #[arg(long, value_name = "PAGE", requires_all = ["metr_la", "molene", "rain"])]
    update: Option<PathBuf>,
    /// Also draw the bytes on the air into this SVG file
    #[arg(long, value_name = "FILE", requires_all = ["metr_la", "molene"])]
    picture: Option<PathBuf>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Topic {
    Air,
    Payload,
    Banks,
    Caps,
    Headline,
    RandomWalk,
    Weather,
    Losses,
    BitsPerMessage,
    BitsPerLink,
    LloydMax,
    Effort,
}

/// Cases that are averaged over. There are none if their folder was not named.
#[derive(Debug)]
struct Source {
    name: String,
    cases: Vec<Case>,
}

#[derive(Debug)]
struct Sources {
    generated: Source,
    metr_la: Source,
    molene: Source,
    rain: Source,
}

impl Source {
    fn random(cases: Vec<Case>) -> Self {
        Self { name: format!("{} random", cases.len()), cases }
    }
}

impl Sources {
    fn load(options: &Options) -> Result<Self> {
        let read = |name: &str, case: Option<Result<Case>>| {
            anyhow::Ok(Source {
                name: name.into(),
                cases: case.into_iter().collect::<Result<_>>()?,
            })
        };
        let gauges = |folder: &PathBuf| {
            data::rain_gauges(&folder.join("nodes.csv"), &folder.join("signals.csv"))
        };
        Ok(Self {
            generated: Source::random(Case::many(EVEN, options.networks.get())?),
            metr_la: read("METR-LA", options.metr_la.as_deref().map(data::linked_sensors))?,
            molene: read("Molène", options.molene.as_deref().map(data::nearest_stations))?,
            rain: read("Rain gauges", options.rain.as_ref().map(gauges))?,
        })
    }
}

fn main() -> Result<()> {
    let options = Options::parse();
    let sources = Sources::load(&options)?;
    let topics = if options.only.is_empty() { Topic::value_variants() } else { &options.only };
    for topic in topics {
        let table = stage(&format!("{topic:?}"), || match topic {
            Topic::Air => air::bytes(&sources),
            Topic::Payload => air::payload(&sources),
            Topic::Banks => banks::table(&sources),
            Topic::Caps => caps::table(&sources),
            Topic::Headline => comparison::headline(&sources),
            Topic::Effort => comparison::effort(&sources),
            Topic::RandomWalk => comparison::random_walk(&sources),
            Topic::Weather => comparison::weather(&sources),
            Topic::Losses => comparison::losses(&sources),
            Topic::BitsPerMessage => needed_bits::per_message(&sources),
            Topic::BitsPerLink => needed_bits::per_link(&sources),
            Topic::LloydMax => lloyd_max::table(&sources),
        })?;
        // The page only sums up the other tables.
        let is_in_page = matches!(topic, Topic::Air | Topic::Headline | Topic::Losses);
        table.publish(options.update.as_deref().filter(|_| is_in_page))?;
    }
    if let Some(path) = &options.picture {
        let picture = stage("Picture", || air::picture(&sources))?;
        fs::write(path, picture).with_context(|| format!("cannot write {}", path.display()))?;
    }
    Ok(())
}
