//! A network with its readings and its links' losses, and the plans that run on it.

use std::collections::BTreeSet;
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use graphquant::code::Predictive;
use graphquant::ndarray::{Array2, ArrayRef2, ArrayView2, s};
use graphquant::node::Link;
use graphquant::protocol::Simulator;
use graphquant::quantizer::Uniform;
use graphquant::scheme::Tables;
use graphquant::{Budget, Graph, Laplacian, Plan, Planner, Response};

use crate::common::case::Case;

pub const LINK: Link = Link::IEEE_802_15_4;
/// The readings per frame, unless a table says otherwise.
pub const FRAME: usize = 32;
pub const PERIOD: Duration = Duration::from_secs(60);

pub struct Testbed {
    pub name: &'static str,
    pub case: Case,
    pub laplacian: Laplacian,
    pub target: f64,
    pub links: Vec<Delivery>,
}

/// The shares of packets that a link delivers.
#[derive(Debug, Clone, Copy)]
pub struct Delivery {
    pub one: usize,
    pub other: usize,
    pub forward: f64,
    pub back: f64,
}

pub fn mse(left: &ArrayRef2<f64>, right: &ArrayRef2<f64>) -> f64 {
    (left - right).pow2().mean().unwrap_or(0.0)
}

impl Testbed {
    pub fn read(name: &'static str, links: &Path, signals: &Path) -> Result<Self> {
        let open = |path: &Path| {
            csv::Reader::from_path(path).with_context(|| format!("reading {}", path.display()))
        };
        let rows: Vec<(usize, usize, f64, f64)> =
            open(links)?.deserialize().collect::<Result<_, _>>()?;
        // The numbers may have gaps, which are no nodes.
        let numbers: BTreeSet<usize> = rows.iter().flat_map(|row| [row.0, row.1]).collect();
        let node = |number| numbers.range(..number).count();
        let delivery = |(one, other, forward, back)| Delivery {
            one: node(one),
            other: node(other),
            forward,
            back,
        };
        let links: Vec<_> = rows.into_iter().map(delivery).collect();
        let nodes = numbers.len();
        ensure!(nodes > 0, "there are no links");
        let graph = Graph::from_edges(nodes, links.iter().map(|link| (link.one, link.other, 1.0)))?;

        let series: Vec<(String, Vec<f64>)> =
            open(signals)?.deserialize().take(nodes).collect::<Result<_, _>>()?;
        ensure!(series.len() == nodes, "the table needs a row for each of {nodes} nodes");
        let length = series[0].1.len();
        ensure!(length >= 4 * FRAME, "each row needs {} readings", 4 * FRAME);
        let readings = Array2::from_shape_fn((nodes, length), |(row, time)| series[row].1[time]);
        let laplacian = Laplacian::random_walk(&graph);
        Ok(Self { name, case: Case::recorded(graph, readings), laplacian, target: 1e-2, links })
    }

    /// A network whose own losses are unknown. Its links take this one's in turn.
    pub fn lend_losses(&self, name: &'static str, case: Case, target: f64) -> Self {
        let pairs = case.graph.edges().zip(self.links.iter().cycle());
        let links = pairs.map(|((one, other, _), &lent)| Delivery { one, other, ..lent }).collect();
        Self { name, laplacian: Laplacian::random_walk(&case.graph), case, target, links }
    }

    /// The whole frames of the second half.
    pub fn signals(&self) -> ArrayView2<'_, f64> {
        let later = self.case.halves().1;
        later.slice_move(s![.., ..later.ncols() / FRAME * FRAME])
    }

    fn planner(&self) -> Planner<'_, f64> {
        Planner::new(&self.laplacian, Response::low_pass(3.0), self.case.bounds.clone()).link(LINK)
    }

    pub fn coded_plan(&self, frame: usize) -> Result<Plan> {
        let samples = self.case.halves().0;
        let planner = self.planner().samples(&samples).code(Predictive);
        Ok(planner.readings_per_frame(frame).plan(Budget::TargetMse(self.target))?)
    }

    /// Centred Chebyshev filtering with 16-bit messages, in the fewest rounds that meet the target.
    pub fn plain_plan(&self) -> Result<Plan> {
        for order in 1..=30 {
            let planner = self.planner().order(order).quantizer(Uniform);
            let widths = Array2::from_elem((order, self.case.graph.node_count()), 16);
            let widths = Budget::Fixed(widths);
            let series = planner.plan(widths.clone())?.polynomial().coefficients().to_vec();
            // T[k] = 2·S·T[k−1] − T[k−2], and no feedback.
            let scale = (0..=order).map(|k| if k < 2 { 1.0 } else { 2.0 });
            let older = (0..=order).map(|k| (0..k).map(|j| f64::from(j + 2 == k)).collect());
            let feedback = (0..=order).map(|k| vec![0.0; k]);
            let tables = Tables::new(scale.collect(), older.collect(), feedback.collect(), series)?;
            let plan = planner.scheme(tables).plan(widths)?;
            if self.error(&plan)? <= self.target {
                return Ok(plan);
            }
        }
        bail!("plain filtering misses the target")
    }

    /// Against the ideal filter, on the second half.
    pub fn error(&self, plan: &Plan) -> Result<f64> {
        Ok(mse(&plan.run_many(&self.signals())?.values, &plan.run_ideal(&self.signals())?))
    }

    /// With the links' losses, and no radio yet.
    pub fn simulator<'a>(&self, plan: &'a Plan, frame: usize) -> Simulator<'a> {
        let mut simulator = Simulator::new(plan, frame).period(PERIOD);
        for &Delivery { one, other, forward, back } in &self.links {
            simulator = simulator.link_loss(one, other, 1.0 - forward);
            simulator = simulator.link_loss(other, one, 1.0 - back);
        }
        simulator
    }
}
