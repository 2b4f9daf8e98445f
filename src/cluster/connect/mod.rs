//! Connecting every pair of processes. Timely's own routine would wait for ever.

mod call;
mod greeting;
mod joiner;

use std::collections::HashSet;
use std::io;
use std::net::{TcpListener, TcpStream};
use std::num::NonZeroU16;

use self::joiner::Joiner;
use super::{Cluster, ClusterError};

/// What all processes of a run must have in common, each with its name.
pub(super) type Terms = [(&'static str, u64); 6];

/// Checks the form alone: a name may start to resolve only once its machine is up.
pub(super) fn check_addresses(hosts: &[String]) -> Result<(), ClusterError> {
    let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"-._:[]%".contains(&byte);
    let mut seen = HashSet::new();
    for (process, address) in hosts.iter().enumerate() {
        let (host, port) = address.rsplit_once(':').unwrap_or_default();
        let is_host = !host.is_empty() && host.bytes().all(is_allowed);
        if !is_host || port.parse::<NonZeroU16>().is_err() || !seen.insert(address) {
            return Err(ClusterError::BadAddress { process, address: address.clone() });
        }
    }
    Ok(())
}

/// One socket for each process but this one. Each process calls those before it.
pub(super) fn connect(
    cluster: &Cluster,
    terms: &Terms,
) -> Result<Vec<Option<TcpStream>>, ClusterError> {
    let published = || cluster.hosts[cluster.process].clone();
    let address = cluster.listening.map_or_else(published, |address| address.to_string());
    let listener = TcpListener::bind(&address)
        .and_then(|listener| listener.set_nonblocking(true).map(|()| listener))
        .map_err(|error| ClusterError::CannotListen { address, reason: error.to_string() })?;
    Joiner::new(cluster, terms, listener).join()
}

/// Plain words for a socket's error, with `silence` for a wait that came to nothing.
pub(super) fn describe(error: &io::Error, silence: &str) -> String {
    match error.kind() {
        io::ErrorKind::WouldBlock | io::ErrorKind::TimedOut => silence.to_owned(),
        io::ErrorKind::UnexpectedEof => "it closed the connection".to_owned(),
        _ => error.to_string(),
    }
}
