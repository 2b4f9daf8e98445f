//! The same five devices run a stream: one reading, one packet and one output in each period.

use graphquant::node::StreamNode;

use crate::{DEVICES, Result, SITES};

/// In this epoch, one packet does not reach one neighbour.
const LOSSY_EPOCH: usize = 30;

/// What happened in a [`run`].
#[derive(Default)]
pub struct Tally {
    /// Outputs that equal the host's bit for bit.
    pub exact: usize,
    /// Those that were marked instead, after the start and after the loss.
    pub marked: usize,
}

/// Loads a node's slice. Nothing is allocated after this.
pub fn boot(node: usize) -> Result<StreamNode<f32>> {
    StreamNode::from_bytes(SITES[node].stream).map_err(|_| "the stream's slice is damaged")
}

/// The length of a node's slice.
pub fn stored_len(node: usize) -> usize {
    SITES[node].stream.len()
}

/// Runs the nodes through all their readings. A real device does its own part of each step.
pub fn run(nodes: &mut [StreamNode<f32>]) -> Result<Tally> {
    let mut tally = Tally::default();
    for epoch in 0..SITES[0].readings.len() {
        for (node, site) in nodes.iter_mut().zip(&SITES) {
            node.start(epoch as u64, site.readings[epoch]).map_err(|_| "a reading was refused")?;
        }
        for sender in 0..DEVICES {
            broadcast(nodes, sender, epoch)?;
        }
        for (node, site) in nodes.iter_mut().zip(&SITES) {
            let Some((epoch, output)) = node.finish() else { continue };
            if output.degraded {
                tally.marked += 1;
            } else if output.values[0].to_bits() == site.streamed[epoch as usize].to_bits() {
                tally.exact += 1;
            } else {
                return Err("a stream's output differs from the host's");
            }
        }
    }
    if tally.exact > 4 * tally.marked { Ok(tally) } else { Err("the stream does not recover") }
}

fn broadcast(nodes: &mut [StreamNode<f32>], sender: usize, epoch: usize) -> Result<()> {
    for receiver in 0..DEVICES {
        let Ok([from, to]) = nodes.get_disjoint_mut([sender, receiver]) else { continue };
        let is_neighbour = to.plan().neighbours().any(|other| other == sender);
        let is_lost = (epoch, sender, receiver) == (LOSSY_EPOCH, 1, 2);
        if let Some(packet) = from.packet().filter(|_| is_neighbour && !is_lost) {
            to.receive(sender, packet).map_err(|_| "a packet was refused")?;
        }
    }
    Ok(())
}
