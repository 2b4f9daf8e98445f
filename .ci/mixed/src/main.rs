//! A network in which some endpoints are today's and the others the last release's. Packets are lost,
//! and one node restarts. Every output has to be exact or marked, and all exact in the end.

use std::error::Error;
use std::time::Duration;

use graphquant::ndarray::Array2;
use graphquant::node::Link;
use graphquant::{Bounds, Budget, Graph, Laplacian, Plan, Planner, Response};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const NODES: usize = 5;
const EPOCHS: usize = 12;
const RESTART_EPOCH: usize = 4;
const ROUND_TRIP: Duration = Duration::from_millis(4);
const LOSE_ONE_IN: usize = 5;

/// What both releases' endpoints do.
trait Device {
    fn receive(&mut self, sender: usize, packet: &[u8]);
    fn poll_packet(&mut self, now: Duration) -> Option<Vec<u8>>;
    /// Takes the next reading. Returns an output's epoch, and its value unless that is marked.
    fn work(&mut self, readings: &[f64]) -> Option<(usize, Option<f64>)>;
}

macro_rules! device {
    ($release:ident, $boot:ident) => {
        fn $boot(slice: &[u8]) -> Result<Box<dyn Device>> {
            let node =
                $release::node::Node::<f64>::new($release::node::NodePlan::from_bytes(slice)?, 1)?;
            Ok(Box::new($release::protocol::Endpoint::new(node, ROUND_TRIP)?))
        }

        impl Device for $release::protocol::Endpoint {
            fn receive(&mut self, sender: usize, packet: &[u8]) {
                _ = self.receive(sender, packet);
            }

            fn poll_packet(&mut self, now: Duration) -> Option<Vec<u8>> {
                self.poll_packet(now).map(<[u8]>::to_vec)
            }

            fn work(&mut self, readings: &[f64]) -> Option<(usize, Option<f64>)> {
                if let Some(epoch) = self.next_epoch().filter(|&epoch| epoch < EPOCHS as u64) {
                    _ = self.start(epoch, &[readings[epoch as usize]]);
                }
                let (epoch, output) = self.poll_output()?;
                Some((epoch as usize, (!output.degraded).then_some(output.values[0])))
            }
        }
    };
}

device!(graphquant, boot_new);
device!(released, boot_old);

fn main() -> Result<()> {
    let edges = [(0, 1), (0, 2), (1, 3), (2, 3), (3, 4)].map(|(one, other)| (one, other, 1.0));
    let graph = Graph::from_edges(NODES, edges)?;
    let laplacian = Laplacian::random_walk(&graph);
    let planner =
        Planner::new(&laplacian, Response::low_pass(3.0), Bounds::symmetric(1.0)).order(3);
    for planner in [planner.clone(), planner.link(Link::IEEE_802_15_4)] {
        let plan = planner.plan(Budget::Fixed(Array2::from_elem((3, NODES), 6)))?;
        // Bit `node` says whether that node is new.
        for new_nodes in 0..1 << NODES {
            check(&graph, &plan, new_nodes)?;
        }
    }
    println!("old and new endpoints work together");
    Ok(())
}

fn check(graph: &Graph, plan: &Plan, new_nodes: usize) -> Result<()> {
    let signals =
        Array2::from_shape_fn((NODES, EPOCHS), |(node, time)| ((3 * node + time) as f64).sin());
    let expected = plan.run_many(&signals)?.values;
    let boot = |node: usize| {
        let slice = plan.node(node)?.to_bytes()?;
        if new_nodes >> node & 1 == 1 { boot_new(&slice) } else { boot_old(&slice) }
    };
    let mut devices = (0..NODES).map(boot).collect::<Result<Vec<_>>>()?;
    let mut is_exact = Array2::from_elem((NODES, EPOCHS), false);
    let mut deliveries = 0;
    for now in (0..5000).map(Duration::from_millis) {
        for node in 0..NODES {
            if let Some((epoch, Some(value))) = devices[node].work(&signals.row(node).to_vec()) {
                assert_eq!(value, expected[[node, epoch]], "node {node}, epoch {epoch}");
                is_exact[[node, epoch]] = true;
                if (node, epoch) == (3, RESTART_EPOCH) {
                    devices[node] = boot(node)?;
                }
            }
            while let Some(packet) = devices[node].poll_packet(now) {
                for (other, _) in graph.neighbours(node) {
                    deliveries += 1;
                    if deliveries % LOSE_ONE_IN != 0 {
                        devices[other].receive(node, &packet);
                    }
                }
            }
        }
    }
    for ((node, epoch), is_exact) in is_exact.indexed_iter() {
        let may_suffer = (RESTART_EPOCH..RESTART_EPOCH + 3).contains(&epoch);
        assert!(*is_exact || may_suffer, "node {node}, epoch {epoch}, new nodes {new_nodes:05b}");
    }
    Ok(())
}
