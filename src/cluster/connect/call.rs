//! Calling one peer without waiting for it.

use std::io;
use std::net::{TcpStream, ToSocketAddrs};
use std::thread::{self, JoinHandle};
use std::time::Duration;

/// An address that drops packets must leave time for the name's other addresses.
const CONNECT_TIME: Duration = Duration::from_secs(5);

/// One attempt. It has its own thread, since looking up a name and connecting both block.
pub(super) struct Call(JoinHandle<io::Result<TcpStream>>);

impl Call {
    pub(super) fn start(host: String) -> io::Result<Self> {
        thread::Builder::new().spawn(move || dial(&host)).map(Self)
    }

    pub(super) fn has_ended(&self) -> bool {
        self.0.is_finished()
    }

    pub(super) fn socket(self) -> io::Result<TcpStream> {
        self.0.join().unwrap_or_else(|_| Err(io::Error::other("the call failed")))
    }
}

fn dial(host: &str) -> io::Result<TcpStream> {
    let mut result = Err(io::Error::other("its name has no address"));
    for address in host.to_socket_addrs()? {
        result = result.or_else(|_| TcpStream::connect_timeout(&address, CONNECT_TIME));
    }
    let socket = result?;
    // A call to an unused local port can end up connected to itself.
    if socket.local_addr()? == socket.peer_addr()? {
        return Err(io::ErrorKind::ConnectionRefused.into());
    }
    Ok(socket)
}

/// Whether `host` is known to name this machine's loopback interface.
pub(super) fn is_loopback(host: &str) -> bool {
    host.to_socket_addrs().is_ok_and(|mut all| all.any(|address| address.ip().is_loopback()))
}
