//! One node's first error, followed to the output.

use anyhow::Result;
use graphquant::Graph;
use graphquant::graph::Points;

use super::topology::group_size;
use crate::common::case::{Case, EVEN, NODES};
use crate::common::map_all;
use crate::common::method::Method;
use crate::common::setup::Setup;
use crate::common::statistics::mean;

pub const KAPPAS: [f64; 3] = [0.18, 0.25, 0.3];

/// As in the paper, the node is one of a lone pair at the least `κ`, and connected to all the
/// others at the next.
#[derive(Debug)]
pub struct Spreading {
    pub points: Points,
    pub node: usize,
    /// At each `κ`, the graph and what an error of 1 adds to each output.
    pub responses: Vec<(Graph, Vec<f64>)>,
}

impl Spreading {
    /// On the first `count` sets of points that have such a node.
    pub fn many(count: usize) -> Result<Vec<Self>> {
        let fitting = (0..).filter_map(|seed| lone_node(seed).transpose()).take(count);
        map_all(&fitting.collect::<Result<Vec<_>>>()?, |&(seed, node)| Self::of(seed, node))
    }

    fn of(seed: u64, node: usize) -> Result<Self> {
        let (points, case) =
            (Points::random(NODES, seed)?.with_theta(EVEN), Case::generated(EVEN, seed)?);
        let responses = KAPPAS.iter().map(|&kappa| {
            let case = Case { graph: points.within(kappa)?, ..case.clone() };
            // In the bounded scheme the response does not depend on the bits.
            let plan = Setup::LONG_LOW_PASS.plan(&case, Method::Uniform, 4.0)?;
            Ok((case.graph, plan.error_response(0, node)?))
        });
        Ok(Self { responses: responses.collect::<Result<_>>()?, points, node })
    }

    /// The MSE that an error of 1 causes, at each `κ`.
    pub fn errors(&self) -> [f64; 3] {
        std::array::from_fn(|index| mean(self.responses[index].1.iter().map(|error| error * error)))
    }
}

fn lone_node(seed: u64) -> Result<Option<(u64, usize)>> {
    let points = Points::random(NODES, seed)?;
    let (sparse, denser) = (points.within(KAPPAS[0])?, points.within(KAPPAS[1])?);
    let node = (0..NODES).find(|&node| group_size(&sparse, node) == 2);
    Ok(node.filter(|&node| group_size(&denser, node) == NODES).map(|node| (seed, node)))
}
