//! Connecting every pair of processes. Timely's own routine would wait for ever.

use std::collections::HashSet;
use std::io::{self, Read, Write};
use std::net::{TcpListener, TcpStream, ToSocketAddrs};
use std::num::NonZeroU16;
use std::thread::sleep;
use std::time::{Duration, Instant};

use super::{Cluster, ClusterError};

const MAGIC: u64 = u64::from_le_bytes(*b"GQPEER\r\n");
const PAUSE: Duration = Duration::from_millis(10);
/// Peers greet as soon as they connect, so a caller that stays silent this long is none.
const GREETING_TIME: Duration = Duration::from_secs(2);

/// What all processes of a run must have in common, each with its name.
pub(super) type Terms = [(&'static str, u64); 6];

struct Greeting {
    process: usize,
    /// The first of the terms that differs from ours.
    differs: Option<&'static str>,
}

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
    let address = &cluster.hosts[cluster.process];
    let listener = TcpListener::bind(address)
        .and_then(|listener| listener.set_nonblocking(true).map(|()| listener))
        .map_err(|error| ClusterError::CannotListen {
            address: address.clone(),
            reason: error.to_string(),
        })?;
    let joiner = Joiner { cluster, terms, start: Instant::now() };
    let mut sockets: Vec<_> = cluster.hosts.iter().map(|_| None).collect();
    while let Some(awaited) =
        (0..sockets.len()).find(|&p| p != cluster.process && sockets[p].is_none())
    {
        let calling = awaited < cluster.process;
        let (socket, Greeting { process, differs }) = joiner.retry(awaited, || {
            if calling { joiner.call(awaited) } else { joiner.answer(&listener) }
        })?;
        let vacant = process > cluster.process && sockets.get(process).is_some_and(Option::is_none);
        let in_place = if calling { process == awaited } else { vacant };
        if let Some(what) = differs.or((!in_place).then_some("place in the list of hosts")) {
            return Err(ClusterError::Disagreement { process, what });
        }
        sockets[process] = Some(socket);
    }
    Ok(sockets)
}

struct Joiner<'a> {
    cluster: &'a Cluster,
    terms: &'a Terms,
    start: Instant,
}

impl Joiner<'_> {
    /// Never zero, which sockets refuse.
    fn time_left(&self) -> Duration {
        self.cluster.timeout.saturating_sub(self.start.elapsed()).max(PAUSE)
    }

    fn retry<R>(
        &self,
        process: usize,
        attempt: impl Fn() -> io::Result<R>,
    ) -> Result<R, ClusterError> {
        let timeout = self.cluster.timeout;
        loop {
            match attempt() {
                Ok(result) => return Ok(result),
                Err(_) if self.start.elapsed() < timeout => sleep(PAUSE),
                Err(error) => {
                    let address = self.cluster.hosts[process].clone();
                    let reason = describe(&error, "it has not been heard from");
                    return Err(ClusterError::Absent { process, address, timeout, reason });
                }
            }
        }
    }

    fn call(&self, process: usize) -> io::Result<(TcpStream, Greeting)> {
        let mut result = Err(io::Error::other("its name has no address"));
        for address in self.cluster.hosts[process].to_socket_addrs()? {
            result = result.or_else(|_| TcpStream::connect_timeout(&address, self.time_left()));
        }
        let socket = result?;
        // A call to an unused local port can end up connected to itself.
        if socket.local_addr()? == socket.peer_addr()? {
            return Err(io::ErrorKind::ConnectionRefused.into());
        }
        self.greet(&socket)?;
        self.hear(&socket, self.time_left()).map(|greeting| (socket, greeting))
    }

    /// It replies last, so a caller that it stopped waiting for knows to call again.
    fn answer(&self, listener: &TcpListener) -> io::Result<(TcpStream, Greeting)> {
        let (socket, _) = listener.accept()?;
        socket.set_nonblocking(false)?;
        let greeting = self.hear(&socket, self.time_left().min(GREETING_TIME))?;
        self.greet(&socket).map(|()| (socket, greeting))
    }

    fn greet(&self, mut socket: &TcpStream) -> io::Result<()> {
        socket.set_nodelay(true)?;
        socket.set_write_timeout(Some(self.cluster.timeout))?;
        let words =
            [MAGIC, self.cluster.process as u64].into_iter().chain(self.terms.map(|term| term.1));
        socket.write_all(&words.flat_map(u64::to_le_bytes).collect::<Vec<_>>())
    }

    fn hear(&self, mut socket: &TcpStream, patience: Duration) -> io::Result<Greeting> {
        socket.set_read_timeout(Some(patience))?;
        let mut next_word = || {
            let mut word = [0; 8];
            socket.read_exact(&mut word).map(|()| u64::from_le_bytes(word))
        };
        if next_word()? != MAGIC {
            return Err(io::Error::other("another program answers there"));
        }
        let mut greeting = Greeting { process: next_word()? as usize, differs: None };
        for &(what, ours) in self.terms {
            greeting.differs = greeting.differs.or((next_word()? != ours).then_some(what));
        }
        socket.set_read_timeout(Some(self.cluster.timeout))?;
        Ok(greeting)
    }
}

/// Plain words for a socket's error, with `silence` for a wait that came to nothing.
pub(super) fn describe(error: &io::Error, silence: &str) -> String {
    match error.kind() {
        io::ErrorKind::WouldBlock | io::ErrorKind::TimedOut => silence.to_owned(),
        io::ErrorKind::UnexpectedEof => "it closed the connection".to_owned(),
        _ => error.to_string(),
    }
}
