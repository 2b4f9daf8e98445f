//! Eight nodes as separate processes, talking over UDP on 127.0.0.1.
//!
//! `cargo run --example udp --features serde`
//!
//! The parent stands in for the installer and the sensors: it hands each child its slice, its
//! neighbours' ports and its readings, as lines of JSON. The children drop datagrams on purpose and
//! ask again for what they lack. It fails unless the outputs equal the whole-network run's.

use std::collections::HashMap;
use std::io::{self, BufRead, BufReader, ErrorKind, Write};
use std::net::{Ipv4Addr, UdpSocket};
use std::process::{Child, ChildStdout, Command, Stdio};
use std::sync::mpsc::{self, TryRecvError};
use std::time::{Duration, Instant};
use std::{env, thread};

use graphquant::graph::Points;
use graphquant::ndarray::Array2;
use graphquant::node::{FrameError, Node, NodePlan};
use graphquant::run::RunOptions;
use graphquant::{Bounds, Budget, Laplacian, Plan, Planner, Response};
use serde::{Serialize, de::DeserializeOwned};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

const NODES: usize = 8;
const SIGNALS: usize = 16;
const EPOCHS: usize = 3;
const DROP_ONE_IN: u32 = 10;
/// A node asks this often, and gives up on a round after so many times.
const PATIENCE: Duration = Duration::from_millis(20);
const RETRIES: u32 = 250;
/// Starts a request for a round's frame. No frame starts with this byte.
const REQUEST: u8 = 0;

fn main() -> Result<()> {
    if env::args().nth(1).is_some_and(|role| role == "node") { run_node() } else { run_network() }
}

fn run_network() -> Result<()> {
    let laplacian = Laplacian::random_walk(&Points::random(NODES, 1)?.nearest(2)?);
    let plan: Plan =
        Planner::new(&laplacian, &Response::low_pass(3.0), Bounds::interval(0.0, 40.0))
            .plan(Budget::PerMessage(4.0))?;

    let mut devices = (0..NODES).map(|_| Device::spawn()).collect::<Result<Vec<_>>>()?;
    let ports = devices.iter_mut().map(Device::hear).collect::<Result<Vec<u16>>>()?;
    for (node, device) in devices.iter_mut().enumerate() {
        let slice = plan.node(node)?;
        let directory: HashMap<_, _> =
            slice.neighbours().map(|other| (other, ports[other])).collect();
        device.tell(&(slice, directory))?;
    }

    for epoch in 0..EPOCHS {
        let first = epoch * SIGNALS;
        let temperature = |(node, signal)| 20.0 + 9.0 * ((3 * node + first + signal) as f64).sin();
        let readings = Array2::from_shape_fn((NODES, SIGNALS), temperature);
        for (device, own) in devices.iter_mut().zip(readings.rows()) {
            device.tell(&own.to_vec())?;
        }
        let expected = plan.run_with(&readings, RunOptions::new().first_signal(first as u64))?;
        for (device, expected) in devices.iter_mut().zip(expected.values.rows()) {
            let (output, degraded): (Vec<u64>, bool) = device.hear()?;
            if degraded || output != expected.mapv(f64::to_bits).to_vec() {
                return Err(format!("epoch {epoch} differs from the whole-network run").into());
            }
        }
        println!("epoch {epoch}: {NODES} processes match the whole-network run bit for bit");
    }

    let (mut payload, mut framing, mut repeats) = (0, 0, 0);
    for mut device in devices {
        drop(device.process.stdin.take());
        let sent: (u64, u64, u64) = device.hear()?;
        (payload, framing, repeats) = (payload + sent.0, framing + sent.1, repeats + sent.2);
        device.process.wait()?;
    }
    let planned = plan.spent_bits() * (EPOCHS * SIGNALS) as u64;
    println!("payload {payload} bits (planned {planned}), framing {framing} bits");
    println!("{repeats} frames were sent again");
    if payload == planned { Ok(()) } else { Err("the payload is not what was planned".into()) }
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
        let mut line = String::new();
        self.answers.read_line(&mut line)?;
        Ok(serde_json::from_str(&line)?)
    }
}

fn write_line(mut pipe: impl Write, message: &impl Serialize) -> Result<()> {
    Ok(writeln!(pipe, "{}", serde_json::to_string(message)?)?)
}

/// A socket that loses some of what it sends.
struct Radio {
    socket: UdpSocket,
    sent: u32,
}

impl Radio {
    fn send(&mut self, bytes: &[u8], port: u16) -> io::Result<()> {
        self.sent += 1;
        if !self.sent.is_multiple_of(DROP_ONE_IN) {
            self.socket.send_to(bytes, (Ipv4Addr::LOCALHOST, port))?;
        }
        Ok(())
    }

    /// A datagram and its sender's port, or `None` after a short wait.
    fn receive<'a>(&self, buffer: &'a mut [u8]) -> io::Result<Option<(&'a [u8], u16)>> {
        match self.socket.recv_from(buffer) {
            Ok((length, sender)) => Ok(Some((&buffer[..length], sender.port()))),
            Err(error) if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::TimedOut) => {
                Ok(None)
            }
            Err(error) => Err(error),
        }
    }
}

fn run_node() -> Result<()> {
    let mut radio = Radio { socket: UdpSocket::bind((Ipv4Addr::LOCALHOST, 0))?, sent: 0 };
    radio.socket.set_read_timeout(Some(PATIENCE / 4))?;
    write_line(io::stdout(), &radio.socket.local_addr()?.port())?;
    let (sender, lines) = mpsc::channel();
    thread::spawn(move || {
        io::stdin().lines().map_while(io::Result::ok).try_for_each(|line| sender.send(line))
    });
    let (slice, ports): (NodePlan, HashMap<usize, u16>) = serde_json::from_str(&lines.recv()?)?;

    let mut node = Node::new(slice, SIGNALS)?;
    let (mut payload, mut framing, mut repeats) = (0, 0, 0);
    let (mut last_asked, mut retries, mut owes_output) = (Instant::now(), 0, false);
    let mut buffer = [0; 1500];
    // A finished node goes on answering, since its neighbours may still lack its frames.
    loop {
        match lines.try_recv() {
            Ok(line) => {
                node.start(&serde_json::from_str::<Vec<f64>>(&line)?)?;
                owes_output = true;
            }
            Err(TryRecvError::Empty) => {}
            Err(TryRecvError::Disconnected) => {
                return write_line(io::stdout(), &(payload, framing, repeats));
            }
        }

        match radio.receive(&mut buffer)? {
            Some((&[REQUEST, round], port)) => {
                if let Some(frame) = node.frame(usize::from(round)) {
                    radio.send(frame.bytes(), port)?;
                    repeats += 1;
                }
            }
            Some((frame, _)) => match node.receive(frame) {
                // A frame of the next epoch is asked for again when its time comes.
                Ok(_) | Err(FrameError::OtherEpoch { .. }) => {}
                Err(error) => eprintln!("node {}: {error}", node.plan().node()),
            },
            None => {}
        }

        while let Some(frame) = node.poll_frame() {
            for &port in ports.values() {
                radio.send(frame.bytes(), port)?;
                payload += frame.payload_bits();
                framing += frame.framing_bits();
            }
            (last_asked, retries) = (Instant::now(), 0);
        }
        if let Some(round) = node.round().filter(|_| last_asked.elapsed() > PATIENCE) {
            for neighbour in node.missing() {
                radio.send(&[REQUEST, u8::try_from(round)?], ports[&neighbour])?;
            }
            (last_asked, retries) = (Instant::now(), retries + 1);
            if retries > RETRIES {
                node.give_up_round();
            }
        }
        if let Some(output) = node.output().filter(|_| owes_output) {
            let bits: Vec<u64> = output.values.iter().map(|value| value.to_bits()).collect();
            write_line(io::stdout(), &(bits, output.degraded))?;
            owes_output = false;
        }
    }
}
