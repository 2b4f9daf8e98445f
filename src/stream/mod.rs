//! A stream: a plan's messages, with the rounds of successive readings overlapped, and each node's
//! weights for what it hears. `plan/stream` makes it.

pub(crate) mod exchange;
mod run;
pub(crate) mod weights;

use std::fmt;

use ndarray::{Array2, ArrayRef2};

use self::weights::Weights;
use crate::node::StreamNode;
use crate::node::stream::StreamSlice;
use crate::node::stream::packet::HEADER_BYTES;
use crate::plan::Prediction;
use crate::support::checksum::of_words;
use crate::{Plan, Real, Result};

/// A filter that costs each node one small packet per reading, and gives the result at once or after
/// a fixed [delay](crate::Planner::delay).
///
/// The packet of period `t` carries round `k` of the reading of period `t − k`. A node's output is a
/// weighted sum of what it has sent and heard lately, so near nodes count with fresh readings and far
/// ones with older readings. The weights are fitted to samples, by
/// [`Planner::stream`](crate::Planner::stream). `docs/streams.md` says when that is the right choice.
///
/// ```
/// use graphquant::node::Link;
/// use graphquant::{Bounds, Budget, Laplacian, Planner, Response, graph::Points, ndarray::Array2};
///
/// let laplacian: Laplacian = Laplacian::random_walk(&Points::random(20, 1)?.nearest(3)?);
/// // The record is long enough for the nodes' waves to meet in every phase.
/// let record = |from: usize| {
///     let wave = |node: f64, time: f64| (0.002 * (node + 20.0) * time + node).sin();
///     Array2::from_shape_fn((20, 4000), |(node, time)| wave(node as f64, (from + time) as f64))
/// };
/// let stream = Planner::new(&laplacian, Response::low_pass(3.0), Bounds::symmetric(1.0))
///     .samples(&record(0))
///     .link(Link::IEEE_802_15_4)
///     .stream(Budget::TargetMse(1e-4))?;
/// assert!(stream.bytes_per_reading() <= 24.0);
///
/// let later = record(4000);
/// let errors = stream.run_many(&later)?.values - stream.messages().run_ideal(&later)?;
/// assert!(errors.pow2().mean().unwrap() < 1e-4);
/// # Ok::<(), graphquant::Error>(())
/// ```
#[derive(Clone)]
pub struct Stream<T = f64> {
    pub(crate) messages: Plan<T>,
    pub(crate) weights: Weights<T>,
    pub(crate) loss: f64,
    pub(crate) budget: u64,
    pub(crate) prediction: Prediction,
    /// By message, as the program numbers them.
    pub(crate) gains: Vec<f64>,
    /// `[output][row]`.
    pub(crate) error_bounds: Vec<f64>,
}

impl<T: Real> Stream<T> {
    /// The ordinary plan whose messages each reading has. It holds the rounds, widths, ranges, bits,
    /// bounds, quantizer, link and ideal filters.
    ///
    /// Its own outputs, prediction, gains and error bounds are not the stream's. If the stream
    /// [is learned](Self::is_learned), its filter only serves to shape the messages.
    #[must_use]
    pub fn messages(&self) -> &Plan<T> {
        &self.messages
    }

    /// Whether it was fitted to [wanted outputs](crate::Planner::learning), and not to a filter.
    #[must_use]
    pub fn is_learned(&self) -> bool {
        self.prediction.approximation.is_infinite()
    }

    /// The outputs that a node gives for each reading: one for each filter of a bank.
    #[must_use]
    pub fn output_count(&self) -> usize {
        self.weights.outputs
    }

    /// The periods from a reading to its output. It is less than was allowed if more would not help.
    #[must_use]
    pub fn delay(&self) -> usize {
        self.weights.window.delay
    }

    /// The number of consecutive readings that an output rests on. A fault marks outputs for at most
    /// that many periods.
    #[must_use]
    pub fn memory(&self) -> usize {
        self.weights.window.oldest + 1
    }

    /// The share of lost packets that it was fitted for.
    #[must_use]
    pub fn loss(&self) -> f64 {
        self.loss
    }

    /// The budget for one reading at every node, in the terms of [`Plan::budget`].
    #[must_use]
    pub fn budget(&self) -> u64 {
        self.budget
    }

    /// The mean length of a packet, with what the link adds. Nodes that send nothing are left out.
    #[must_use]
    pub fn bytes_per_reading(&self) -> f64 {
        let around = HEADER_BYTES + self.messages.link().map_or(0, |link| link.overhead());
        let bits = self.messages.program.bits_by_row().filter(|&bits| bits > 0);
        let lengths: Vec<usize> = bits.map(|bits| around + bits.div_ceil(8)).collect();
        lengths.iter().sum::<usize>() as f64 / lengths.len().max(1) as f64
    }

    /// The predicted error.
    ///
    /// Its [`mse`](Prediction::mse) is against [`run_unquantized`](Self::run_unquantized), and holds
    /// for every signal. Its [`typical_mse`](Prediction::typical_mse) is against the ideal filter or
    /// the wanted outputs, at the stream's [`loss`](Self::loss). Its
    /// [`ideal_mse`](Prediction::ideal_mse) allows for readings that jump between their bounds, and is
    /// infinite if the stream is learned.
    #[must_use]
    pub fn prediction(&self) -> &Prediction {
        &self.prediction
    }

    /// For each output and node, the most that it can differ from the unquantized one, for any
    /// readings within the bounds and any dither, if no packet is lost.
    #[must_use]
    pub fn error_bounds(&self) -> Vec<f64> {
        self.messages.program.shift.by_node(&self.error_bounds).collect()
    }

    /// Each message's noise gain, as in [`Plan::gains`], summed over all the periods that it reaches.
    #[must_use]
    pub fn gains(&self) -> Array2<f64> {
        self.messages.by_message(&self.gains)
    }

    /// The same stream with other dither. Nothing else depends on the seed.
    #[must_use]
    pub fn with_seed(self, seed: u64) -> Self {
        Self { messages: self.messages.with_seed(seed), ..self }
    }

    /// A checksum of all that affects a run, the seed included. Nodes refuse packets with another.
    #[must_use]
    pub fn id(&self) -> u32 {
        of_words([self.messages.id(), self.weights.checksum])
    }

    /// The mean of a run's squared errors, with the outputs' weights.
    pub(crate) fn mean(&self, squares: &ArrayRef2<f64>) -> f64 {
        self.prediction.importance().mean(squares, self.messages.node_count())
    }

    /// One node, ready for its first reading.
    ///
    /// # Errors
    /// If there is no such node.
    pub fn node(&self, node: usize) -> Result<StreamNode<T>> {
        let plan = self.messages.node(node)?;
        let row = self.messages.program.shift.row_of_node[node] as usize;
        Ok(StreamNode::new(StreamSlice {
            plan,
            stream_id: self.id(),
            window: self.weights.window,
            weights: self.weights.of_row(row).to_vec(),
            offsets: self.weights.offsets_of_row(row).to_vec(),
        }))
    }
}

impl<T: Real> fmt::Debug for Stream<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Stream")
            .field("nodes", &self.messages.node_count())
            .field("rounds", &self.messages.order())
            .field("delay", &self.delay())
            .field("memory", &self.memory())
            .field("loss", &self.loss)
            .field("bytes_per_reading", &self.bytes_per_reading())
            .field("prediction", &self.prediction)
            .finish_non_exhaustive()
    }
}
