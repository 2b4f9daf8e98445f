//! What can happen while the processes of a run find each other.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::process::Child;

use crate::Folder;
use crate::cluster::{STORED, assert_stops, finish, grid, start, while_running, write_hosts};

const HOSTS: &str = "--hosts hosts.txt";
type Greeting = [u8; 64];

/// Starts `process` against a listener that stands in for process 0, and hears it greet.
fn intercept(
    folder: &Folder,
    addresses: &[String],
    process: usize,
) -> (Child, TcpStream, Greeting) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    listener.set_nonblocking(true).unwrap();
    let hosts = format!("{}/{}", listener.local_addr().unwrap(), addresses[1..].join("/"));
    folder.write("intercepted.txt", &hosts);
    let mut child = start(folder, process, "--hosts intercepted.txt");
    let mut socket = while_running(&mut child, || listener.accept()).0;
    socket.set_nonblocking(false).unwrap();
    let mut greeting = [0; 64];
    socket.read_exact(&mut greeting).unwrap();
    (child, socket, greeting)
}

fn greeting_of(folder: &Folder, addresses: &[String], process: usize) -> Greeting {
    let (mut child, _, greeting) = intercept(folder, addresses, process);
    child.kill().unwrap();
    child.wait().unwrap();
    greeting
}

/// Returns once `host` has replied, so it has surely taken the caller for a peer.
fn join(host: &mut Child, address: &str, greeting: &Greeting) -> TcpStream {
    let mut socket = while_running(host, || TcpStream::connect(address));
    socket.write_all(greeting).unwrap();
    socket.read_exact(&mut [0; 64]).unwrap();
    socket
}

#[track_caller]
fn assert_run_succeeds(folder: &Folder, children: impl IntoIterator<Item = Child>) {
    for finished in children.into_iter().map(finish) {
        assert_eq!(finished.status, Some(0), "{}", finished.stderr);
    }
    assert_eq!(folder.read("out0.csv"), folder.output(STORED));
}

#[test]
fn every_process_hears_of_one_with_another_plan() {
    let folder = grid();
    folder.succeed("plan --coords places.csv --radius 1 --bounds -1:3 --output other.plan");
    for odd in 0..3 {
        write_hosts(&folder, 3);
        let children = [0, 1, 2].map(|process| {
            let plan = if process == odd { "other.plan" } else { "grid.plan" };
            let flags =
                format!("{} {HOSTS} --process {process}", STORED.replace("grid.plan", plan));
            folder.spawn(&flags)
        });
        for (process, child) in children.into_iter().enumerate() {
            let culprit = if process == odd { String::new() } else { format!("process {odd}") };
            assert_stops(child, &format!("{culprit} has another plan"));
        }
    }
}

#[test]
fn a_disagreement_reaches_a_process_that_never_meets_its_cause() {
    let folder = grid();
    let addresses = write_hosts(&folder, 3);
    let mut greeting = greeting_of(&folder, &addresses, 2);
    // The fifth word identifies the plan.
    greeting[32] ^= 1;
    let mut first = start(&folder, 0, HOSTS);
    drop(join(&mut first, &addresses[0], &greeting));
    for child in [start(&folder, 1, HOSTS), first] {
        assert_stops(child, "process 2 has another plan");
    }
}

#[test]
fn a_caller_can_be_restarted() {
    let folder = grid();
    // A killed process closes its connections; a machine that lost power does not.
    for closes in [true, false] {
        let addresses = write_hosts(&folder, 3);
        let greeting = greeting_of(&folder, &addresses, 1);
        let mut first = start(&folder, 0, HOSTS);
        let stale = Some(join(&mut first, &addresses[0], &greeting)).filter(|_| !closes);
        let again = start(&folder, 1, HOSTS);
        if let Some(mut stale) = stale {
            stale.read_to_end(&mut Vec::new()).unwrap();
        }
        assert_run_succeeds(&folder, [start(&folder, 2, HOSTS), again, first]);
    }
}

#[test]
fn a_process_that_was_called_can_be_restarted() {
    let folder = grid();
    let addresses = write_hosts(&folder, 3);
    let (second, mut socket, mut greeting) = intercept(&folder, &addresses, 1);
    let stand_in = socket.local_addr().unwrap();
    greeting[8] = 0;
    socket.write_all(&greeting).unwrap();
    drop(socket);
    folder.write("hosts.txt", &format!("{stand_in}/{}", addresses[1..].join("/")));
    assert_run_succeeds(&folder, [start(&folder, 0, HOSTS), second, start(&folder, 2, HOSTS)]);
}

#[test]
fn of_two_processes_with_one_index_the_earlier_stops() {
    let folder = grid();
    let addresses = write_hosts(&folder, 3);
    let mut first = start(&folder, 0, HOSTS);
    let (earlier, mut to_earlier, greeting) = intercept(&folder, &addresses, 1);
    let mut to_first = join(&mut first, &addresses[0], &greeting);
    let _later = join(&mut first, &addresses[0], &greeting);
    let mut reply = greeting;
    reply[8] = 0;
    to_earlier.write_all(&reply).unwrap();
    std::io::copy(&mut to_first, &mut to_earlier).unwrap();
    first.kill().unwrap();
    first.wait().unwrap();
    assert_stops(earlier, "another process has joined as process 1");
}

#[test]
fn stray_connections_hold_nobody_up() {
    let folder = grid();
    let addresses = write_hosts(&folder, 2);
    let mut first = start(&folder, 0, HOSTS);
    let openings: [&[u8]; 3] = [b"", b"GQPE", b"GET / HTTP/1.1\r\n\r\n"];
    let strays = openings.iter().cycle().take(150).map(|opening| {
        let mut stray = while_running(&mut first, || TcpStream::connect(&addresses[0]));
        stray.write_all(opening).unwrap();
        stray
    });
    let _open: Vec<TcpStream> = strays.collect();
    assert_run_succeeds(&folder, [start(&folder, 1, HOSTS), first]);
}

#[test]
fn the_listening_address_may_differ_from_the_published_one() {
    let folder = grid();
    let addresses = write_hosts(&folder, 2);
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    folder.write("own.txt", &format!("{}/{}", taken.local_addr().unwrap(), addresses[1]));
    assert_stops(start(&folder, 0, "--hosts own.txt"), "--listen");
    let first = start(&folder, 0, &format!("--hosts own.txt --listen {}", addresses[0]));
    let second = start(&folder, 1, &format!("{HOSTS} --listen 127.0.0.1"));
    assert_run_succeeds(&folder, [first, second]);
    folder.fail(&format!("{STORED} {HOSTS} --process 0 --listen alpha"), 2, "an IP address");
}
