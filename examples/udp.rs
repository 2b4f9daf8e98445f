//! Eight nodes as separate processes, talking over UDP on 127.0.0.1.
//!
//! `cargo run --example udp --features serde`
//!
//! The parent stands in for the installer: it hands each child its slice and its neighbours' ports,
//! and then only collects outputs. The children keep step by themselves, and drop datagrams on
//! purpose. It fails unless the outputs equal the whole-network run's.

use std::collections::HashMap;
use std::io::{self, BufRead, BufReader, ErrorKind, Write};
use std::net::{Ipv4Addr, UdpSocket};
use std::process::{self, Child, ChildStdout, Command, Stdio};
use std::time::{Duration, Instant};
use std::{array, env, thread};

use graphquant::graph::Points;
use graphquant::ndarray::Array2;
use graphquant::node::{Node, NodePlan};
use graphquant::protocol::Endpoint;
use graphquant::{Bounds, Budget, Laplacian, Plan, Planner, Response};
use serde::{Serialize, de::DeserializeOwned};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

const NODES: usize = 8;
const READINGS_PER_FRAME: usize = 16;
const EPOCHS: u64 = 5;
const DROP_ONE_IN: u32 = 10;
const ROUND_TRIP: Duration = Duration::from_millis(10);
/// Long enough for a busy machine. The first start takes this long.
const PATIENCE: Duration = Duration::from_secs(2);

fn main() -> Result<()> {
    if env::args().nth(1).is_some_and(|role| role == "node") { run_node() } else { run_network() }
}

fn temperature(node: usize, time: usize) -> f64 {
    20.0 + 9.0 * ((3 * node + time) as f64).sin()
}

fn run_node() -> Result<()> {
    let socket = UdpSocket::bind((Ipv4Addr::LOCALHOST, 0))?;
    write_line(io::stdout(), &socket.local_addr()?.port())?;
    let (slice, ports): (NodePlan, HashMap<usize, u16>) = read_line(io::stdin().lock())?;
    // A finished node goes on answering until the parent is gone: a neighbour may lack its frames.
    thread::spawn(|| process::exit(io::copy(&mut io::stdin(), &mut io::sink()).is_err().into()));

    let (node, booted) = (slice.node(), Instant::now());
    let mut radio = Radio { socket, ports, sent: 0, buffer: [0; 1500] };
    let mut endpoint =
        Endpoint::new(Node::new(slice, READINGS_PER_FRAME)?, ROUND_TRIP)?.patience(PATIENCE);
    loop {
        if let Some((epoch, output)) = endpoint.poll_output() {
            write_line(io::stdout(), &(epoch, output.values, output.degraded))?;
        }
        while let Some(packet) = endpoint.poll_packet(booted.elapsed()) {
            radio.broadcast(packet)?;
        }
        if let Some(epoch) = endpoint.next_epoch().filter(|&epoch| epoch < EPOCHS) {
            let first = epoch as usize * READINGS_PER_FRAME;
            let readings: [f64; READINGS_PER_FRAME] =
                array::from_fn(|index| temperature(node, first + index));
            endpoint.start(epoch, &readings)?;
        }
        let wait = endpoint.deadline().map(|deadline| deadline.saturating_sub(booted.elapsed()));
        // Full frames name their sender.
        if let Some(Err(error)) = radio.listen(wait)?.map(|packet| endpoint.receive(None, packet)) {
            eprintln!("node {node}: {error}");
        }
    }
}

/// A socket that loses some of what it sends.
struct Radio {
    socket: UdpSocket,
    ports: HashMap<usize, u16>,
    sent: u32,
    buffer: [u8; 1500],
}

impl Radio {
    fn broadcast(&mut self, packet: &[u8]) -> io::Result<()> {
        for &port in self.ports.values() {
            self.sent += 1;
            if !self.sent.is_multiple_of(DROP_ONE_IN) {
                self.socket.send_to(packet, (Ipv4Addr::LOCALHOST, port))?;
            }
        }
        Ok(())
    }

    /// The next datagram, unless `wait` is over first.
    fn listen(&mut self, wait: Option<Duration>) -> io::Result<Option<&[u8]>> {
        if wait == Some(Duration::ZERO) {
            return Ok(None);
        }
        self.socket.set_read_timeout(wait)?;
        match self.socket.recv(&mut self.buffer) {
            Ok(length) => Ok(Some(&self.buffer[..length])),
            Err(error) if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::TimedOut) => {
                Ok(None)
            }
            Err(error) => Err(error),
        }
    }
}

fn run_network() -> Result<()> {
    let laplacian = Laplacian::random_walk(&Points::random(NODES, 1)?.nearest(2)?);
    let plan: Plan = Planner::new(&laplacian, Response::low_pass(3.0), Bounds::interval(0.0, 40.0))
        .plan(Budget::PerMessage(4.0))?;

    let mut devices = (0..NODES).map(|_| Device::spawn()).collect::<Result<Vec<_>>>()?;
    let ports = devices.iter_mut().map(Device::hear).collect::<Result<Vec<u16>>>()?;
    for (node, device) in devices.iter_mut().enumerate() {
        let slice = plan.node(node)?;
        let directory: HashMap<_, _> =
            slice.neighbours().map(|other| (other, ports[other])).collect();
        device.tell(&(slice, directory))?;
    }

    let shape = (NODES, EPOCHS as usize * READINGS_PER_FRAME);
    let readings = Array2::from_shape_fn(shape, |(node, time)| temperature(node, time));
    let expected = plan.run_many(&readings)?.values;
    for (node, (device, expected)) in devices.iter_mut().zip(expected.rows()).enumerate() {
        for (epoch, expected) in (0_u64..).zip(expected.to_vec().chunks(READINGS_PER_FRAME)) {
            if device.hear::<(u64, Vec<f64>, bool)>()? != (epoch, expected.to_vec(), false) {
                return Err(format!("node {node} is not exact in epoch {epoch}").into());
            }
        }
    }
    println!("{NODES} processes match the whole-network run bit for bit in {EPOCHS} epochs");
    for mut device in devices {
        // This closes its standard input.
        device.process.wait()?;
    }
    Ok(())
}

/// A child process. It ends when its standard input closes, so also if the parent fails.
struct Device {
    process: Child,
    answers: BufReader<ChildStdout>,
}

impl Device {
    fn spawn() -> Result<Self> {
        let mut command = Command::new(env::current_exe()?);
        let mut process =
            command.arg("node").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
        let answers = BufReader::new(process.stdout.take().ok_or("the pipe is missing")?);
        Ok(Self { process, answers })
    }

    fn tell(&mut self, message: &impl Serialize) -> Result<()> {
        write_line(self.process.stdin.as_mut().ok_or("the pipe is closed")?, message)
    }

    fn hear<M: DeserializeOwned>(&mut self) -> Result<M> {
        read_line(&mut self.answers)
    }
}

fn read_line<M: DeserializeOwned>(mut pipe: impl BufRead) -> Result<M> {
    let mut line = String::new();
    pipe.read_line(&mut line)?;
    Ok(serde_json::from_str(&line)?)
}

fn write_line(mut pipe: impl Write, message: &impl Serialize) -> Result<()> {
    Ok(writeln!(pipe, "{}", serde_json::to_string(message)?)?)
}
