//! What processes say to each other before the run, in little-endian words. Nothing here waits.
//!
//! | Message | Words |
//! |---|---|
//! | greeting | `GREETING`, the sender, its terms |
//! | farewell | `FAREWELL`, a process, the cause |

use std::io::{self, Read, Write};
use std::net::TcpStream;

use super::Terms;

const GREETING: u64 = u64::from_le_bytes(*b"GQPEER\r\n");
const FAREWELL: u64 = u64::from_le_bytes(*b"GQSTOP\r\n");
const WORD_BYTES: usize = 8;
/// Shorter than timely's header, so a peer that has begun the run sees only a closed connection.
const FAREWELL_BYTES: usize = 3 * WORD_BYTES;
const REPLACED: u64 = u64::MAX;

/// How a process differs from the others.
#[derive(Clone, Copy)]
pub(super) struct Difference {
    pub(super) process: usize,
    /// An index into the terms, or beyond them for its place among the hosts.
    pub(super) term: usize,
}

pub(super) struct Greeting {
    pub(super) process: usize,
    /// The first of the terms that differs from ours.
    pub(super) differing_term: Option<usize>,
}

/// Why the sender hangs up.
#[derive(Clone, Copy)]
pub(super) enum Farewell {
    Disagreement(Difference),
    /// A later caller has taken the receiver's place.
    Replaced,
}

/// What has become of a peer since its greeting.
pub(super) enum News {
    None,
    Gone,
    Farewell(Farewell),
}

/// A connection whose greeting is still arriving.
pub(super) struct Stranger {
    pub(super) socket: TcpStream,
    heard: Vec<u8>,
}

impl Stranger {
    pub(super) fn new(socket: TcpStream) -> io::Result<Self> {
        socket.set_nonblocking(true)?;
        socket.set_nodelay(true)?;
        Ok(Self { socket, heard: Vec::new() })
    }

    /// `None` until the greeting is whole. What follows it stays in the socket.
    pub(super) fn hear(&mut self, terms: &Terms) -> io::Result<Option<Greeting>> {
        let length = (2 + terms.len()) * WORD_BYTES;
        let mut rest = (&self.socket).take((length - self.heard.len()) as u64);
        let read = rest.read_to_end(&mut self.heard);
        let words = words(&self.heard);
        if words.first().is_some_and(|&first| first != GREETING) {
            return Err(io::Error::other("another program answers there"));
        }
        match read {
            Ok(_) if self.heard.len() == length => Ok(Some(Greeting {
                process: words[1] as usize,
                differing_term: terms.iter().zip(&words[2..]).position(|(a, &b)| a.1 != b),
            })),
            Ok(_) => Err(io::ErrorKind::UnexpectedEof.into()),
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => Ok(None),
            Err(error) => Err(error),
        }
    }
}

pub(super) fn greet(socket: &TcpStream, process: usize, terms: &Terms) -> io::Result<()> {
    say(socket, [GREETING, process as u64].into_iter().chain(terms.map(|term| term.1)))
}

pub(super) fn hang_up(socket: TcpStream, farewell: Farewell) {
    let [process, cause] = match farewell {
        Farewell::Disagreement(Difference { process, term }) => [process as u64, term as u64],
        Farewell::Replaced => [0, REPLACED],
    };
    // It fails only if the peer has left already.
    _ = say(&socket, [FAREWELL, process, cause]);
}

/// Only peeks, since the bytes of a peer that has begun the run are timely's.
pub(super) fn news(socket: &TcpStream) -> News {
    let mut bytes = [0; FAREWELL_BYTES];
    match socket.peek(&mut bytes) {
        Err(error) if error.kind() == io::ErrorKind::WouldBlock => News::None,
        Ok(0) | Err(_) => News::Gone,
        Ok(length) => match words(&bytes[..length])[..] {
            [FAREWELL, _, REPLACED] => News::Farewell(Farewell::Replaced),
            [FAREWELL, process, term] => {
                let difference = Difference { process: process as usize, term: term as usize };
                News::Farewell(Farewell::Disagreement(difference))
            }
            _ => News::None,
        },
    }
}

/// A new socket's buffer has room for these few bytes.
fn say(mut socket: &TcpStream, words: impl IntoIterator<Item = u64>) -> io::Result<()> {
    socket.write_all(&words.into_iter().flat_map(u64::to_le_bytes).collect::<Vec<_>>())
}

fn words(bytes: &[u8]) -> Vec<u64> {
    bytes.as_chunks().0.iter().copied().map(u64::from_le_bytes).collect()
}
