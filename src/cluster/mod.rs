//! Running a stored plan across machines. It stands above both `run` and `store`; users find it
//! as [`run::cluster`](crate::run::cluster).

mod connect;
mod error;
mod exchange;
mod gather;
mod link;
mod part;
mod rounds;

use std::net::SocketAddr;
use std::time::Duration;

use ndarray::{Array2, ArrayRef2, Axis};

use self::connect::{Terms, check_addresses};
pub use self::error::ClusterError;
use self::exchange::with_exchange;
pub use self::part::Part;
use self::part::check_process;
use crate::program::check_rows;
use crate::run::{Output, RunOptions};
use crate::support::checksum::of_floats;
use crate::{Error, Real, Result};

/// One process's view of the machines that share a run.
///
/// Parts are equal runs of the nodes in breadth-first order, which keeps borders short on spatial
/// networks. On a network with hubs, a part holds the widths and ranges of most other nodes. With
/// [`run`](Self::run), a process holds only its own nodes' readings and outputs.
/// [`run_and_gather`](Self::run_and_gather) also sends process 0 every output, which is far more than
/// the codes.
///
/// | A peer that | Is a [`ClusterError`] |
/// |---|---|
/// | Never starts, or falls silent | After the [`timeout`](Self::timeout), 30 s by default |
/// | Is killed, or meets a bad reading | At once, or when the current round's work ends |
/// | Has another release, plan or number of signals | On joining; the process lingers up to 3 s to tell the others |
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Cluster {
    hosts: Vec<String>,
    process: usize,
    timeout: Duration,
    listening: Option<SocketAddr>,
}

/// What one process sent.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Traffic {
    /// Border messages, counted once for each process that hears them.
    pub messages: u64,
    /// The bytes of their packed codes.
    pub code_bytes: u64,
    /// All that went through timely's sockets: codes, framing, progress and any gathered output.
    pub wire_bytes: u64,
}

impl Cluster {
    /// The [`timeout`](Self::timeout) unless it is set.
    pub const DEFAULT_TIMEOUT: Duration = Duration::from_secs(30);

    /// `hosts` has a `host:port` for each process, in the same order everywhere. This process
    /// listens on the one at index `process`.
    ///
    /// # Errors
    /// If there is no such index, or an address is malformed or repeated.
    pub fn new(hosts: impl IntoIterator<Item = impl Into<String>>, process: usize) -> Result<Self> {
        let hosts: Vec<String> = hosts.into_iter().map(Into::into).collect();
        check_process(process, hosts.len())?;
        check_addresses(&hosts)?;
        Ok(Self { hosts, process, timeout: Self::DEFAULT_TIMEOUT, listening: None })
    }

    /// Listens on `address`, while the peers still call this process's entry in the hosts.
    ///
    /// The two differ behind NAT, and on Debian and Ubuntu, where a machine resolves its own name
    /// to 127.0.1.1. The address `0.0.0.0` stands for every interface.
    #[must_use]
    pub fn listen_on(self, address: SocketAddr) -> Self {
        Self { listening: Some(address), ..self }
    }

    /// How long to wait for the peers to join, and then for any word from each; at least 1 ms.
    ///
    /// It has to exceed the slowest process's time for a round.
    #[must_use]
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout: timeout.max(Duration::from_millis(1)), ..self }
    }

    /// Filters this process's share. `readings` and the output have a row for each of
    /// [`Part::nodes`] and a column per signal, and the counts are this part's. A bank has
    /// those rows for one filter after another.
    ///
    /// # Errors
    /// If the part is another process's or a reading is bad; or a [`ClusterError`] if a peer is
    /// absent, disagrees, fails or falls silent.
    pub fn run<T: Real>(
        &self,
        part: &Part<T>,
        readings: &ArrayRef2<T>,
        options: RunOptions,
    ) -> Result<(Output<Array2<T>>, Traffic)> {
        check_rows(part.centring.inputs.len(), readings)?;
        let terms = self.terms(part, readings.ncols(), options, None)?;
        with_exchange(self, &terms, |exchange| {
            rounds::run(part, exchange, readings.view(), options)
        })
    }

    /// As [`run`](Self::run), when every process has the same readings for the whole network.
    /// Process 0 gets the whole output, and the others `None`.
    ///
    /// # Errors
    /// As [`run`](Self::run).
    pub fn run_and_gather<T: Real>(
        &self,
        part: &Part<T>,
        readings: &ArrayRef2<T>,
        options: RunOptions,
    ) -> Result<(Option<Output<Array2<T>>>, Traffic)> {
        let inputs = part.recurrence.input_count();
        check_rows(part.network_nodes * inputs, readings)?;
        let terms = self.terms(part, readings.ncols(), options, Some(of_floats(readings)))?;
        let own = readings.select(Axis(0), &part.stacked_rows(inputs).collect::<Vec<_>>());
        with_exchange(self, &terms, |exchange| {
            let (output, traffic) = rounds::run(part, exchange, own.view(), options)?;
            Ok((gather::gather(part, exchange, &output)?, traffic))
        })
    }

    fn terms<T: Real>(
        &self,
        part: &Part<T>,
        signals: usize,
        options: RunOptions,
        shared_readings: Option<u32>,
    ) -> Result<Terms> {
        if (part.process, part.borders.len()) != (self.process, self.hosts.len()) {
            return Err(Error::Incompatible {
                reason: "the part was loaded for another process or number of hosts",
            });
        }
        let release = env!("CARGO_PKG_VERSION").bytes();
        Ok([
            ("release of graphquant", crate::support::checksum::of_words(release).into()),
            ("number of hosts", self.hosts.len() as u64),
            ("plan", part.plan_id.into()),
            ("number of signals", signals as u64),
            ("first signal index", options.first_signal),
            ("set of readings", shared_readings.map_or(u64::MAX, u64::from)),
        ])
    }
}

#[cfg(doctest)]
#[doc = include_str!("../../docs/deployment.md")]
struct Manual;
