//! A simulated node's endpoint, whether it runs a plan or a stream.

use std::time::Duration;

use super::Simulator;
use crate::node::{Node, NodePlan, Output};
use crate::protocol::{Counts, Endpoint, StreamEndpoint};
use crate::{Real, Result};

pub(super) enum Station<T: Real> {
    Plan(Endpoint<T>),
    Stream(Box<StreamEndpoint<T>>),
}

/// Evaluates an expression on whichever endpoint it is. Both have the same methods.
macro_rules! with {
    ($station:expr, $name:ident => $body:expr) => {
        match $station {
            Station::Plan($name) => $body,
            Station::Stream($name) => $body,
        }
    };
}

impl<T: Real> Station<T> {
    pub(super) fn new(settings: &Simulator<'_, T>, slice: &NodePlan<T>) -> Result<Self> {
        if let Some(stream) = settings.stream {
            let node = stream.node(slice.node())?;
            let window = settings.window.unwrap_or(settings.period);
            return Ok(Self::Stream(Box::new(match settings.schedule {
                Some(schedule) => StreamEndpoint::scheduled(node, schedule)?,
                None => StreamEndpoint::new(node, settings.period, window)?,
            })));
        }
        let node = Node::new(slice.clone(), settings.readings_per_frame)?;
        let endpoint = match settings.schedule {
            Some(schedule) => Endpoint::scheduled(node, schedule)?,
            None => Endpoint::new(node, settings.chosen_round_trip())?,
        };
        Ok(Self::Plan(match settings.patience {
            Some(patience) => endpoint.patience(patience),
            None => endpoint,
        }))
    }

    pub(super) fn start(&mut self, epoch: u64, readings: &[T]) -> Result<()> {
        match self {
            Self::Plan(endpoint) => endpoint.start(epoch, readings),
            Self::Stream(endpoint) => endpoint.start(epoch, readings[0]),
        }
    }

    /// The epoch and round of a packet that it has just sent, if that is a frame. A stream's packet
    /// has every round.
    pub(super) fn place_of(&self, packet: &[u8]) -> Option<(u64, usize)> {
        match self {
            Self::Plan(endpoint) => endpoint.place_of(packet),
            Self::Stream(endpoint) => Some((endpoint.last_begun()?, usize::MAX)),
        }
    }

    pub(super) fn receive(&mut self, sender: usize, packet: &[u8]) {
        _ = with!(self, endpoint => endpoint.receive(sender, packet));
    }

    pub(super) fn next_epoch(&self) -> Option<u64> {
        with!(self, endpoint => endpoint.next_epoch())
    }

    pub(super) fn poll_packet(&mut self, now: Duration) -> Option<&[u8]> {
        with!(self, endpoint => endpoint.poll_packet(now))
    }

    pub(super) fn poll_output(&mut self) -> Option<(u64, Output<'_, T>)> {
        with!(self, endpoint => endpoint.poll_output())
    }

    pub(super) fn deadline(&self) -> Option<Duration> {
        with!(self, endpoint => endpoint.deadline())
    }

    pub(super) fn is_listening(&self) -> bool {
        with!(self, endpoint => endpoint.is_listening())
    }

    pub(super) fn counts(&self) -> Counts {
        with!(self, endpoint => endpoint.counts())
    }
}
