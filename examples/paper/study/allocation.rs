//! Where the paper's allocation puts its bits.

use anyhow::{Context, Result};
use graphquant::allocator::{Message, PaperKkt, Problem};
use graphquant::ndarray::{Array2, Axis};
use graphquant::scheme::Bounded;
use graphquant::{BitAllocator, Budget, Graph, Plan};

use super::topology::{eccentricities, group_size};
use crate::common::case::{Case, NODES, largest_magnitude};
use crate::common::map_all;
use crate::common::method::Method;
use crate::common::setup::Setup;
use crate::common::statistics::{mean, rank_correlation, variance};

/// Another budget would add the same amount to every real-valued width.
const BITS: f64 = 4.0;
/// So many bits that the messages are as good as unquantized.
const AMPLE_BITS: f64 = 32.0;

/// The low-pass on one network. Tables have a row per round and a column for each node that sends.
#[derive(Debug)]
pub struct Allocation {
    pub senders: Vec<usize>,
    pub degrees: Vec<f64>,
    /// How many nodes each sender can reach, itself included.
    pub group_sizes: Vec<usize>,
    /// The paper's `F_k[n]`.
    pub gains: Array2<f64>,
    /// The paper's `x[n,k]`, before rounding.
    pub bits: Array2<f64>,
    /// The largest unquantized message of the bounded scheme, for `‖f‖∞ = 1`.
    pub largest_message: f64,
}

/// How uneven a connected graph and its allocation are.
#[derive(Debug, Clone, Copy)]
pub struct Variation {
    pub degree_mean: f64,
    pub degree_variance: f64,
    pub eccentricity_variance: f64,
    /// The variance over the nodes of their mean width.
    pub bits_variance: f64,
    /// The rank correlation over the nodes of `F_0` and eccentricity.
    pub eccentric_gain: f64,
}

impl Allocation {
    pub fn of(case: &Case) -> Result<Self> {
        let plan = Setup::LOW_PASS.plan(case, Method::Optimized, BITS)?;
        let costs = plan.costs();
        let senders: Vec<usize> = (0..costs.len()).filter(|&node| costs[node] > 0).collect();
        let gains = plan.gains().select(Axis(1), &senders);
        let messages = Setup::LOW_PASS.with_planner(case, |planner| {
            let planner = planner.scheme(Bounded).order(plan.order());
            planner.plan(Budget::PerMessage(AMPLE_BITS))?.messages(&case.signals)
        })?;
        Ok(Self {
            degrees: senders.iter().map(|&node| costs[node].into()).collect(),
            group_sizes: senders.iter().map(|&node| group_size(&case.graph, node)).collect(),
            bits: real_bits(&plan, &gains, &senders)?,
            largest_message: largest_magnitude(&messages),
            senders,
            gains,
        })
    }
}

/// The paper's closed form, which a plan holds only rounded.
fn real_bits(plan: &Plan, gains: &Array2<f64>, senders: &[usize]) -> Result<Array2<f64>> {
    let costs = plan.costs();
    let messages = gains
        .indexed_iter()
        .map(|((_, sender), &gain)| Message::new(gain, costs[senders[sender]], 1..=32));
    let distortions = (1..=32).map(|bits| 0.25f64.powi(bits)).collect();
    let problem: Problem = Problem::new(messages.collect(), vec![distortions], plan.budget())?;
    let bits = PaperKkt.real_valued(&problem).context("the allocator has no real-valued answer")?;
    Ok(Array2::from_shape_vec(gains.dim(), bits)?)
}

impl Variation {
    /// On the first `count` connected graphs that `draw` gives, with seeds from 0.
    pub fn over(draw: fn(u64) -> Result<Graph>, count: usize) -> Result<Vec<Self>> {
        let connected = (0..)
            .map(draw)
            .filter(|graph| graph.as_ref().map_or(true, |graph| eccentricities(graph).is_some()));
        map_all(&connected.take(count).collect::<Result<Vec<_>>>()?, Self::of)
    }

    fn of(graph: &Graph) -> Result<Self> {
        // The allocation does not depend on the readings.
        let case = Case::scaled(graph.clone(), Array2::ones((NODES, 1)), 0);
        let Allocation { degrees, gains, bits, .. } = Allocation::of(&case)?;
        let eccentricities = eccentricities(graph).context("the graph is not connected")?;
        Ok(Self {
            degree_mean: mean(degrees.iter().copied()),
            degree_variance: variance(degrees.iter().copied()),
            eccentricity_variance: variance(eccentricities.iter().copied()),
            bits_variance: bits.mean_axis(Axis(0)).context("there are no rounds")?.var(0.0),
            eccentric_gain: rank_correlation(&gains.row(0).to_vec(), &eccentricities),
        })
    }
}
