//! Sockets for timely that never fail.
//!
//! Timely's network threads panic on any I/O error. A link records the error instead, and shows
//! timely a peer that has said goodbye; the worker sees the record and returns it.

use std::io::{self, BufReader, Cursor, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};

use timely::communication::allocator::zero_copy::stream::Stream;

use super::ClusterError;
use super::connect::describe;

/// Timely's header is six big-endian words. All zero, it is the goodbye.
const HEADER_BYTES: usize = 48;
const LENGTH_WORD: usize = 4;

/// All of a process's sockets, and what has happened on them.
#[derive(Debug)]
pub(super) struct Links {
    sockets: Vec<Option<TcpStream>>,
    failure: OnceLock<ClusterError>,
    sent_bytes: AtomicU64,
}

impl Links {
    pub(super) fn new(sockets: Vec<Option<TcpStream>>) -> Arc<Self> {
        Arc::new(Self { sockets, failure: OnceLock::new(), sent_bytes: AtomicU64::new(0) })
    }

    pub(super) fn streams(self: &Arc<Self>) -> Vec<Option<Link>> {
        let sockets = self.sockets.iter().enumerate();
        sockets.map(|(peer, socket)| socket.as_ref().map(|_| Link::new(self, peer))).collect()
    }

    /// The first failure on any link.
    pub(super) fn check(&self) -> Result<(), ClusterError> {
        self.failure.get().cloned().map_or(Ok(()), Err)
    }

    pub(super) fn sent_bytes(&self) -> u64 {
        self.sent_bytes.load(Ordering::Relaxed)
    }

    /// Hangs up without a goodbye, which stops every peer and wakes our own network threads.
    pub(super) fn cut(&self) {
        for socket in self.sockets.iter().flatten() {
            // It fails only if the socket is closed already.
            _ = socket.shutdown(Shutdown::Both);
        }
    }
}

struct Socket {
    links: Arc<Links>,
    peer: usize,
}

impl Socket {
    fn get(&self) -> io::Result<&TcpStream> {
        self.links.sockets[self.peer].as_ref().ok_or_else(|| io::ErrorKind::NotConnected.into())
    }

    fn fail(&self, error: &io::Error) {
        let reason = describe(error, "it was silent for longer than the timeout");
        self.links.failure.get_or_init(|| ClusterError::Lost { process: self.peer, reason });
        self.links.cut();
    }
}

impl Read for Socket {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.get()?.read(buffer)
    }
}

pub(super) struct Link {
    socket: BufReader<Socket>,
    /// Timely is handed whole messages only, so that a goodbye can follow at any time.
    message: Cursor<Vec<u8>>,
    ended: bool,
}

impl Link {
    fn new(links: &Arc<Links>, peer: usize) -> Self {
        let socket = BufReader::new(Socket { links: Arc::clone(links), peer });
        Self { socket, message: Cursor::default(), ended: false }
    }

    fn next_message(&mut self) -> io::Result<Vec<u8>> {
        let mut message = vec![0; HEADER_BYTES];
        self.socket.read_exact(&mut message)?;
        let length = u64::from_be_bytes(message.as_chunks().0[LENGTH_WORD]);
        let read = self.socket.by_ref().take(length).read_to_end(&mut message)?;
        if read as u64 == length { Ok(message) } else { Err(io::ErrorKind::UnexpectedEof.into()) }
    }
}

impl Read for Link {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if !self.ended && self.message.position() == self.message.get_ref().len() as u64 {
            let message = self.next_message().unwrap_or_else(|error| {
                self.socket.get_ref().fail(&error);
                vec![0; HEADER_BYTES]
            });
            self.ended = message.len() == HEADER_BYTES;
            self.message = Cursor::new(message);
        }
        self.message.read(buffer)
    }
}

impl Write for Link {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let socket = self.socket.get_ref();
        match socket.get().and_then(|mut stream| stream.write_all(bytes)) {
            Ok(()) => _ = socket.links.sent_bytes.fetch_add(bytes.len() as u64, Ordering::Relaxed),
            Err(error) => socket.fail(&error),
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Stream for Link {
    fn try_clone(&self) -> io::Result<Self> {
        let socket = self.socket.get_ref();
        Ok(Self::new(&socket.links, socket.peer))
    }

    /// The sockets are blocking already, which is all that timely asks for.
    fn set_nonblocking(&self, _nonblocking: bool) -> io::Result<()> {
        Ok(())
    }

    /// The goodbye ends the stream; the socket closes with the last link.
    fn shutdown(&self, _how: Shutdown) -> io::Result<()> {
        Ok(())
    }
}
