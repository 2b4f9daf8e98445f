//! Meeting all peers at once, so that none of them, and no stray caller, holds up another.

use std::collections::VecDeque;
use std::net::{TcpListener, TcpStream};
use std::thread::sleep;
use std::time::{Duration, Instant};
use std::{io, mem};

use super::call::{Call, is_loopback};
use super::greeting::{Difference, Farewell, Greeting, News, Stranger, greet, hang_up, news};
use super::{Cluster, ClusterError, Terms, describe};

const PAUSE: Duration = Duration::from_millis(10);
/// After a disagreement, peers that are still starting get this long to come and hear of it.
const GRACE: Duration = Duration::from_secs(3);
/// With more silent callers than this, the oldest is dropped. A real peer calls again.
const MOST_STRAYS: usize = 64;
const UNHEARD: &str = "it has not been heard from";

#[derive(Default)]
enum State {
    #[default]
    Missing,
    Calling(Call),
    AwaitingReply(Stranger),
    Joined(TcpStream),
    /// It knows that the run is off.
    Told,
}

#[derive(Default)]
struct Peer {
    state: State,
    has_left: bool,
    last_failure: Option<io::Error>,
}

pub(super) struct Joiner<'a> {
    cluster: &'a Cluster,
    terms: &'a Terms,
    listener: TcpListener,
    peers: Vec<Peer>,
    callers: VecDeque<Stranger>,
    /// The first difference that was found, and when.
    disagreement: Option<(Difference, Instant)>,
}

impl<'a> Joiner<'a> {
    pub(super) fn new(cluster: &'a Cluster, terms: &'a Terms, listener: TcpListener) -> Self {
        let peers = cluster.hosts.iter().map(|_| Peer::default()).collect();
        Self { cluster, terms, listener, peers, callers: VecDeque::new(), disagreement: None }
    }

    pub(super) fn join(mut self) -> Result<Vec<Option<TcpStream>>, ClusterError> {
        let start = Instant::now();
        loop {
            (0..self.peers.len()).try_for_each(|process| self.watch(process))?;
            (0..self.cluster.process).for_each(|process| self.call(process));
            self.answer();
            let is_late = start.elapsed() >= self.cluster.timeout;
            match (self.disagreement, self.awaited()) {
                (Some((difference, found)), awaited) => {
                    self.tell_joined(difference);
                    if awaited.is_none() || is_late || found.elapsed() >= GRACE {
                        return Err(self.explain(difference));
                    }
                }
                (None, None) => return self.into_sockets(),
                (None, Some(process)) if is_late => return Err(self.absence(process)),
                (None, Some(_)) => {}
            }
            sleep(PAUSE);
        }
    }

    /// One that never came goes first: those that left may only have given up on it.
    fn awaited(&self) -> Option<usize> {
        let others = (0..self.peers.len()).filter(|&process| process != self.cluster.process);
        others
            .filter(|&process| !matches!(self.peers[process].state, State::Joined(_) | State::Told))
            .min_by_key(|&process| self.peers[process].has_left)
    }

    /// Frees the place of a peer that has stopped, so that it can be started again.
    fn watch(&mut self, process: usize) -> Result<(), ClusterError> {
        let peer = &mut self.peers[process];
        let State::Joined(socket) = &peer.state else { return Ok(()) };
        match news(socket) {
            News::None => {}
            News::Gone => *peer = Peer { has_left: true, ..Peer::default() },
            News::Farewell(Farewell::Disagreement(difference)) => {
                peer.state = State::Told;
                self.disagreement.get_or_insert((difference, Instant::now()));
            }
            News::Farewell(Farewell::Replaced) => {
                return Err(ClusterError::Replaced { process: self.cluster.process });
            }
        }
        Ok(())
    }

    /// Takes the next step towards an earlier process.
    fn call(&mut self, process: usize) {
        let state = mem::take(&mut self.peers[process].state);
        match self.advance(process, state) {
            Ok(state) => self.peers[process].state = state,
            Err(error) => self.peers[process].last_failure = Some(error),
        }
    }

    fn advance(&mut self, process: usize, state: State) -> io::Result<State> {
        Ok(match state {
            State::Missing => State::Calling(Call::start(self.cluster.hosts[process].clone())?),
            State::Calling(call) if call.has_ended() => {
                let stranger = Stranger::new(call.socket()?)?;
                greet(&stranger.socket, self.cluster.process, self.terms)?;
                self.peers[process].last_failure = None;
                State::AwaitingReply(stranger)
            }
            State::AwaitingReply(mut stranger) => match stranger.hear(self.terms)? {
                Some(greeting) => {
                    self.compare(&greeting, greeting.process == process);
                    State::Joined(stranger.socket)
                }
                None => State::AwaitingReply(stranger),
            },
            unchanged => unchanged,
        })
    }

    fn answer(&mut self) {
        let room = self.peers.len() + MOST_STRAYS;
        let sockets = self.listener.incoming().take(room).map_while(Result::ok);
        self.callers.extend(sockets.filter_map(|socket| Stranger::new(socket).ok()));
        for mut caller in mem::take(&mut self.callers) {
            match caller.hear(self.terms) {
                Ok(Some(greeting)) => self.admit(caller.socket, &greeting),
                Ok(None) => self.callers.push_back(caller),
                Err(_) => {}
            }
        }
        self.callers.drain(..self.callers.len().saturating_sub(room));
    }

    /// A caller that gets no reply calls again.
    fn admit(&mut self, socket: TcpStream, greeting: &Greeting) {
        let (process, own) = (greeting.process, self.cluster.process);
        let has_place = (own + 1..self.peers.len()).contains(&process);
        // One that was told and is back has been restarted, for the next run.
        let is_back = has_place && matches!(self.peers[process].state, State::Told);
        if is_back || greet(&socket, own, self.terms).is_err() {
            return;
        }
        self.compare(greeting, has_place);
        if has_place {
            // The newer caller wins: a machine that restarts leaves connections that look alive.
            let earlier = mem::replace(&mut self.peers[process].state, State::Joined(socket));
            if let State::Joined(earlier) = earlier {
                hang_up(earlier, Farewell::Replaced);
            }
        }
    }

    fn compare(&mut self, greeting: &Greeting, is_in_place: bool) {
        let misplaced = (!is_in_place).then_some(self.terms.len());
        if let Some(term) = greeting.differing_term.or(misplaced) {
            let difference = Difference { process: greeting.process, term };
            self.disagreement.get_or_insert((difference, Instant::now()));
        }
    }

    fn tell_joined(&mut self, difference: Difference) {
        for peer in self.peers.iter_mut().filter(|peer| matches!(peer.state, State::Joined(_))) {
            if let State::Joined(socket) = mem::replace(&mut peer.state, State::Told) {
                hang_up(socket, Farewell::Disagreement(difference));
            }
        }
    }

    fn explain(&self, Difference { process, term }: Difference) -> ClusterError {
        let what = self.terms.get(term).map_or("place in the list of hosts", |term| term.0);
        ClusterError::Disagreement { process, what }
    }

    fn absence(&self, process: usize) -> ClusterError {
        let (peer, timeout) = (&self.peers[process], self.cluster.timeout);
        let address = self.cluster.hosts[process].clone();
        let is_remote = !is_loopback(&address);
        let deaf = self.listener.local_addr().ok().filter(|own| own.ip().is_loopback());
        let is_caller = process > self.cluster.process;
        if let Some(listening) = deaf.filter(|_| is_remote && is_caller && !peer.has_left) {
            let published = self.cluster.hosts[self.cluster.process].clone();
            return ClusterError::ListensOnLoopback { process, address, published, listening };
        }
        let reason = match &peer.last_failure {
            _ if peer.has_left => "it came, and left again".to_owned(),
            Some(error) if is_remote && error.kind() == io::ErrorKind::ConnectionRefused => {
                "it refuses the connection, so it is not running, \
                 or it listens on another address, such as its own loopback"
                    .to_owned()
            }
            Some(error) => describe(error, UNHEARD),
            None => UNHEARD.to_owned(),
        };
        ClusterError::Absent { process, address, timeout, reason }
    }

    /// From here on the sockets block, for at most the timeout.
    fn into_sockets(self) -> Result<Vec<Option<TcpStream>>, ClusterError> {
        let timeout = Some(self.cluster.timeout);
        let sockets = self.peers.into_iter().enumerate().map(|(process, peer)| {
            let State::Joined(socket) = peer.state else { return Ok(None) };
            (socket.set_nonblocking(false))
                .and_then(|()| socket.set_read_timeout(timeout))
                .and_then(|()| socket.set_write_timeout(timeout))
                .map_err(|error| ClusterError::Lost { process, reason: error.to_string() })?;
            Ok(Some(socket))
        });
        sockets.collect()
    }
}
