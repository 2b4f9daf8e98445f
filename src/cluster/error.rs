//! What can go wrong between processes.

use std::net::SocketAddr;
use std::time::Duration;

/// Why a run across machines stopped. No process has an output then, unless it had finished.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message explains its fields")]
pub enum ClusterError {
    /// An entry in the list of hosts is not `host:port`, or repeats another.
    #[error("process {process} needs a host:port of its own, but has {address:?}")]
    #[non_exhaustive]
    BadAddress { process: usize, address: String },

    /// This process cannot take connections at its own address.
    #[error("cannot listen on {address}: {reason}")]
    #[non_exhaustive]
    CannotListen { address: String, reason: String },

    /// A peer did not turn up in time.
    #[error("process {process} at {address} did not join within {timeout:?}: {reason}")]
    #[non_exhaustive]
    Absent { process: usize, address: String, timeout: Duration, reason: String },

    /// A peer was started with other arguments.
    #[error("process {process} has another {what} than this one")]
    #[non_exhaustive]
    Disagreement { process: usize, what: &'static str },

    /// A peer failed, was killed or fell silent during the run.
    #[error("lost process {process}: {reason}")]
    #[non_exhaustive]
    Lost { process: usize, reason: String },

    /// A peer on another machine did not turn up in time, and could not have.
    #[error(
        "process {process} at {address} did not join: this process, {published}, listens on the \
         loopback address {listening}, which no other machine can reach; listen on another address"
    )]
    #[non_exhaustive]
    ListensOnLoopback { process: usize, address: String, published: String, listening: SocketAddr },

    /// Two processes were started with one index. The later one keeps it.
    #[error("another process has joined as process {process}; give each its own index")]
    #[non_exhaustive]
    Replaced { process: usize },
}
