//! The dataflow: at each timestamp, every process hands every other at most one packet.

use std::cell::RefCell;
use std::rc::Rc;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use timely::communication::Hooks;
use timely::communication::allocator::zero_copy::initialize::initialize_networking_from_sockets;
use timely::communication::allocator::{Allocator, ProcessBuilder};
use timely::dataflow::ProbeHandle;
use timely::dataflow::operators::vec::{Map, input};
use timely::dataflow::operators::{Exchange as _, Input, Probe};
use timely::worker::{Config, ProgressMode, Worker};

use super::connect::{Terms, connect};
use super::link::Links;
use super::{Cluster, ClusterError, Traffic};
use crate::Result;

/// How often a waiting worker looks for a failed link.
const WATCH: Duration = Duration::from_millis(50);

#[derive(Clone, Serialize, Deserialize)]
struct Packet {
    step: u64,
    source: usize,
    target: usize,
    #[serde(with = "serde_bytes")]
    bytes: Vec<u8>,
}

pub(super) struct Exchange<'a> {
    worker: &'a mut Worker,
    links: &'a Links,
    input: input::Handle<u64, Packet>,
    probe: ProbeHandle<u64>,
    arrived: Rc<RefCell<Vec<Packet>>>,
}

impl Exchange<'_> {
    /// Sends `(process, bytes)` pairs, waits for all processes to have done so, and returns the
    /// bytes from each.
    pub(super) fn swap(
        &mut self,
        outgoing: impl IntoIterator<Item = (usize, Vec<u8>)>,
    ) -> Result<Vec<Vec<u8>>, ClusterError> {
        let (step, source) = (*self.input.time(), self.worker.index());
        for (target, bytes) in outgoing {
            self.input.send(Packet { step, source, target, bytes });
        }
        self.input.advance_to(step + 1);
        step_while(self.worker, self.links, |_| self.probe.less_equal(&step))?;
        let mut incoming = vec![Vec::new(); self.worker.peers()];
        for packet in self.arrived.borrow_mut().extract_if(.., |packet| packet.step == step) {
            incoming[packet.source] = packet.bytes;
        }
        Ok(incoming)
    }
}

/// Runs `work` as this process's timely worker. Adds the bytes written to its traffic.
pub(super) fn with_exchange<R>(
    cluster: &Cluster,
    terms: &Terms,
    work: impl FnOnce(&mut Exchange<'_>) -> Result<(R, Traffic)>,
) -> Result<(R, Traffic)> {
    let links = Links::new(connect(cluster, terms)?);
    let hooks = Hooks::default();
    let local = ProcessBuilder::new_typed_vector(1, hooks.refill.clone(), None);
    let (mut builders, network_threads) =
        initialize_networking_from_sockets(local, links.streams(), cluster.process, 1, hooks)
            .map_err(|error| ClusterError::Lost {
                process: cluster.process,
                reason: error.to_string(),
            })?;
    // Eager progress reports keep every link busy, so that silence means trouble.
    let config = Config::default().progress_mode(ProgressMode::Eager);
    // Without a timer the worker never parks, and its spinning starves the network threads.
    let timer = Some(Instant::now());
    let mut worker = Worker::new(config, Allocator::Tcp(builders.remove(0).build()), timer);

    // The exchange is dropped with this statement, which closes the input and lets the dataflow end.
    let result = work(&mut build(&mut worker, &links));
    let result = result.and_then(|result| {
        Ok(step_while(&mut worker, &links, Worker::has_dataflows).map(|()| result)?)
    });
    if result.is_err() {
        links.cut();
    }
    drop(worker);
    drop(network_threads);
    result.map(|(result, traffic)| (result, Traffic { wire_bytes: links.sent_bytes(), ..traffic }))
}

fn build<'a>(worker: &'a mut Worker, links: &'a Links) -> Exchange<'a> {
    let (mut input, probe) = (input::Handle::new(), ProbeHandle::new());
    let arrived = Rc::new(RefCell::new(Vec::new()));
    let inbox = Rc::clone(&arrived);
    worker.dataflow(|scope| {
        scope
            .input_from(&mut input)
            .exchange(|packet: &Packet| packet.target as u64)
            .map(move |packet| inbox.borrow_mut().push(packet))
            .probe_with(&probe);
    });
    Exchange { worker, links, input, probe, arrived }
}

fn step_while(
    worker: &mut Worker,
    links: &Links,
    busy: impl Fn(&Worker) -> bool,
) -> Result<(), ClusterError> {
    while busy(worker) {
        links.check()?;
        worker.step_or_park(Some(WATCH));
    }
    Ok(())
}
