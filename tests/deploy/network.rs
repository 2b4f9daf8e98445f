//! State machines joined by a queue that the test controls.

use graphquant::ndarray::{Array2, ArrayView2, Axis, Slice};
use graphquant::node::{Node, NodePlan};
use graphquant::{Plan, Real};

#[derive(Clone)]
pub struct Letter {
    pub from: usize,
    pub to: usize,
    pub round: usize,
    pub bytes: Vec<u8>,
}

pub struct Network<T: Real> {
    pub nodes: Vec<Node<T>>,
    pub queue: Vec<Letter>,
    /// Summed over links.
    pub payload_bits: usize,
    signals: usize,
}

impl<T: Real> Network<T> {
    pub fn new(plan: &Plan<T>, signals: usize) -> Self {
        Self::of((0..plan.node_count()).map(|node| plan.node(node).unwrap()), signals)
    }

    pub fn of(slices: impl Iterator<Item = NodePlan<T>>, signals: usize) -> Self {
        let nodes = slices.map(|slice| Node::new(slice, signals).unwrap()).collect();
        Self { nodes, queue: Vec::new(), payload_bits: 0, signals }
    }

    pub fn start(&mut self, node: usize, readings: ArrayView2<'_, T>) {
        // A synthesis has several rows for each node.
        let rows = Slice::from(node..).step_by(self.nodes.len() as isize);
        let own: Vec<T> = readings.slice_axis(Axis(0), rows).iter().copied().collect();
        self.nodes[node].start(&own).unwrap();
        self.post(node);
    }

    pub fn start_all(&mut self, readings: ArrayView2<'_, T>) {
        (0..self.nodes.len()).for_each(|node| self.start(node, readings));
    }

    /// Queues a node's new frames.
    pub fn post(&mut self, from: usize) {
        let neighbours: Vec<usize> = self.nodes[from].plan().neighbours().collect();
        while let Some(frame) = self.nodes[from].poll_frame() {
            for &to in &neighbours {
                self.payload_bits += frame.payload_bits();
                self.queue.push(Letter {
                    from,
                    to,
                    round: frame.round(),
                    bytes: frame.bytes().to_vec(),
                });
            }
        }
    }

    pub fn deliver(&mut self, letter: &Letter) {
        self.nodes[letter.to].receive_from(letter.from, &letter.bytes).unwrap();
        self.post(letter.to);
    }

    /// Empties the queue, dropping the letters that are `lost`.
    pub fn deliver_all(&mut self, lost: impl Fn(&Letter) -> bool) {
        while let Some(letter) = self.queue.pop() {
            if !lost(&letter) {
                self.deliver(&letter);
            }
        }
    }

    pub fn run(&mut self, readings: ArrayView2<'_, T>) -> Array2<T> {
        self.start_all(readings);
        self.deliver_all(|_| false);
        self.outputs()
    }

    /// As the whole-network run lays them out.
    pub fn outputs(&self) -> Array2<T> {
        let rows: Vec<&[T]> = self.nodes.iter().map(|node| node.output().unwrap().values).collect();
        let (nodes, signals) = (rows.len(), self.signals);
        Array2::from_shape_fn((nodes * rows[0].len() / signals, signals), |(row, signal)| {
            rows[row % nodes][row / nodes * signals + signal]
        })
    }

    pub fn degraded(&self) -> Vec<bool> {
        self.nodes.iter().map(|node| node.output().unwrap().degraded).collect()
    }
}
