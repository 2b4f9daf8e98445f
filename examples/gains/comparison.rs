//! The paper's error over ours, at the same budget.

use anyhow::Result;
use graphquant::Laplacian;
use graphquant::plan::Effort;

use crate::common::markdown::{Table, ratio, scientific};
use crate::common::method::Method;
use crate::common::setup::Rate::{self, PerLink, PerMessage};
use crate::common::setup::Setup;
use crate::{Source, Sources};

type Filter = (&'static str, Setup);
/// Stands for one row at each rate.
type Rows<'a> = (&'a Source, Filter, &'a [Rate]);

const LOW_PASS: Filter = ("low-pass", Setup::LOW_PASS);
const LONG_LOW_PASS: Filter = ("low-pass", Setup::LONG_LOW_PASS);
const TIKHONOV: Filter = ("Tikhonov", Setup::TIKHONOV_3);
const HEAT: Filter = ("heat", Setup::HEAT);
const RANDOM_WALK: Filter =
    ("low-pass", Setup { laplacian: Laplacian::random_walk, ..Setup::LOW_PASS });

/// Thorough planning is slow, so it gets only the first random networks.
const THOROUGH_NETWORKS: usize = 50;

const THREE_WIDTHS: &[Rate] = &[PerMessage(3.0), PerMessage(4.0), PerMessage(6.0)];
const FOUR_BITS: &[Rate] = &[PerMessage(4.0)];
const BOTH_KINDS: &[Rate] = &[PerMessage(4.0), PerLink(36.0)];

const DEFAULT: Method = Method::Ours(Effort::Standard);

pub fn headline(sources: &Sources) -> Result<Table> {
    let Sources { generated, metr_la, .. } = sources;
    let rows = [
        (generated, LOW_PASS, THREE_WIDTHS),
        (generated, HEAT, FOUR_BITS),
        (generated, TIKHONOV, FOUR_BITS),
        (metr_la, LOW_PASS, FOUR_BITS),
        (metr_la, LOW_PASS, &[12.0, 18.0, 27.0, 36.0].map(PerLink)),
    ];
    table("headline", &rows, &[DEFAULT])
}

pub fn effort(sources: &Sources) -> Result<Table> {
    let cases = &sources.generated.cases;
    let few = &Source::random(cases[..cases.len().min(THOROUGH_NETWORKS)].to_vec());
    let rows = [
        (few, LOW_PASS, THREE_WIDTHS),
        (few, HEAT, FOUR_BITS),
        (few, TIKHONOV, FOUR_BITS),
        (&sources.metr_la, LOW_PASS, BOTH_KINDS),
        (&sources.molene, LOW_PASS, FOUR_BITS),
    ];
    table("effort", &rows, &[DEFAULT, Method::Ours(Effort::Thorough)])
}

pub fn random_walk(sources: &Sources) -> Result<Table> {
    let rows = [
        (&sources.generated, RANDOM_WALK, THREE_WIDTHS),
        (&sources.metr_la, RANDOM_WALK, BOTH_KINDS),
        (&sources.molene, RANDOM_WALK, BOTH_KINDS),
        (&sources.rain, RANDOM_WALK, FOUR_BITS),
    ];
    table("random-walk", &rows, &[DEFAULT])
}

pub fn weather(sources: &Sources) -> Result<Table> {
    let rates: &[Rate] = &[THREE_WIDTHS, &[PerLink(36.0)]].concat();
    let rows = [(&sources.molene, LOW_PASS, rates), (&sources.rain, LOW_PASS, rates)];
    table("weather", &rows, &[DEFAULT])
}

pub fn losses(sources: &Sources) -> Result<Table> {
    let two_bits: &[Rate] = &[PerMessage(2.0)];
    let rows = [
        (&sources.generated, LOW_PASS, &[1.0, 1.5, 2.0, 2.5].map(PerMessage)[..]),
        (&sources.generated, HEAT, two_bits),
        (&sources.generated, TIKHONOV, two_bits),
        (&sources.generated, LONG_LOW_PASS, two_bits),
        (&sources.metr_la, LOW_PASS, &[PerMessage(2.0), PerLink(4.0), PerLink(8.0)]),
        (&sources.molene, LOW_PASS, two_bits),
        (&sources.rain, LOW_PASS, two_bits),
    ];
    table("losses", &rows, &[DEFAULT, Method::Undithered])
}

fn table(name: &'static str, rows: &[Rows<'_>], methods: &[Method]) -> Result<Table> {
    let ours = methods.iter().flat_map(|method| [format!("{} MSE", method.name()), "Gain".into()]);
    let header =
        ["Network", "Filter", "K", "Bits", "Paper's MSE"].map(String::from).into_iter().chain(ours);
    let mut table = Table::new(name, header);
    for &(source, (filter, setup), rates) in rows.iter().filter(|row| !row.0.cases.is_empty()) {
        for &rate in rates {
            let (order, bits) = match rate {
                PerMessage(bits) => (setup.order.to_string(), format!("{bits} per message")),
                PerLink(bits) => ("free".into(), format!("{bits} per link")),
            };
            let papers = setup.mse(&source.cases, Method::WithinBudget, rate)?;
            let mut row = vec![source.name.clone(), filter.into(), order, bits, scientific(papers)];
            for &method in methods {
                let ours = setup.mse(&source.cases, method, rate)?;
                row.extend([scientific(ours), ratio(papers / ours)]);
            }
            table.push(row);
        }
    }
    Ok(table)
}
