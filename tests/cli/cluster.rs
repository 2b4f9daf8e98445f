//! `--hosts`, with real processes on loopback.

use std::io::{self, Read};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::process::Child;
use std::time::Duration;
use std::{fs, thread};

use crate::{Finished, Folder, ports};

pub const STORED: &str = "filter --plan grid.plan --signal readings.csv --missing neighbours";
const SIDE: usize = 12;

/// A planned grid of nodes. Its readings have a gap, and one id that is not in the plan.
pub fn grid() -> Folder {
    let folder = Folder::new();
    let places = (0..SIDE * SIDE).map(|node| format!("/n{node},{},{}", node % SIDE, node / SIDE));
    folder.write("places.csv", &format!("id,x,y{}", places.collect::<String>()));
    let reading = |node: usize, signal: usize| match (node, signal) {
        (5, 3) => ",".to_owned(),
        _ => format!(",{}", ((7 * node + 3 * signal) as f64).sin()),
    };
    let rows = (0..=SIDE * SIDE).map(|node| {
        format!("n{node}{}/", (0..45).map(|signal| reading(node, signal)).collect::<String>())
    });
    folder.write("readings.csv", &rows.collect::<String>());
    folder.succeed("plan --coords places.csv --radius 1 --bounds -1:2 --output grid.plan");
    folder
}

/// Writes a hosts file with ports that are free.
pub fn write_hosts(folder: &Folder, processes: usize) -> Vec<String> {
    let addresses = ports::reserve(processes).unwrap();
    folder.write("hosts.txt", &format!("# the grid\r/{}/", addresses.join("\r/")));
    addresses
}

pub fn start(folder: &Folder, process: usize, flags: &str) -> Child {
    folder.spawn(&format!("{STORED} --process {process} --output out{process}.csv {flags}"))
}

pub fn finish(child: Child) -> Finished {
    child.wait_with_output().unwrap().into()
}

fn names(folder: &Folder) -> Vec<std::ffi::OsString> {
    let files = fs::read_dir(folder.0.path()).unwrap();
    let mut names: Vec<_> = files.map(|file| file.unwrap().file_name()).collect();
    names.sort();
    names
}

#[track_caller]
pub fn assert_stops(child: Child, cause: &str) {
    let finished = finish(child);
    assert_eq!((finished.status, finished.stdout.as_str()), (Some(1), ""), "{}", finished.stderr);
    assert!(finished.stderr.contains(cause), "{}", finished.stderr);
    assert!(!finished.stderr.contains("panicked"), "{}", finished.stderr);
}

#[test]
fn a_plan_in_f32_runs_on_several_processes_too() {
    let folder = grid();
    folder.succeed(
        "plan --coords places.csv --radius 1 --bounds -1:2 --float f32 --output grid.plan",
    );
    write_hosts(&folder, 2);
    for finished in [0, 1].map(|index| start(&folder, index, "--hosts hosts.txt")).map(finish) {
        assert_eq!(finished.status, Some(0), "{}", finished.stderr);
    }
    assert_eq!(folder.read("out0.csv"), folder.output(STORED));
}

#[test]
fn several_processes_give_the_bits_of_one() {
    let folder = grid();
    let single = folder.json(&format!("{STORED} --output single.csv"));
    for processes in 1..=3 {
        write_hosts(&folder, processes);
        let flags = "--hosts hosts.txt --json";
        let children: Vec<_> = (0..processes).map(|index| start(&folder, index, flags)).collect();
        let finished: Vec<_> = children.into_iter().map(finish).collect();
        for one in &finished {
            assert_eq!(one.status, Some(0), "{}", one.stderr);
        }
        assert_eq!(folder.read("out0.csv"), folder.read("single.csv"), "{processes} processes");
        fs::remove_file(folder.0.path().join("out0.csv")).unwrap();
        assert!(!folder.0.path().join("out1.csv").exists());

        let json: serde_json::Value = serde_json::from_str(&finished[0].stdout).unwrap();
        let values = json.as_object().unwrap().iter();
        let same = values.filter(|(key, value)| !value.is_null() && single[key] == **value);
        assert_eq!(
            same.map(|entry| entry.0.as_str()).collect::<Vec<_>>().join(" "),
            "budget_bits caveats edges error_bound lmax nodes order overloads predicted_mse signals \
             spent_bits"
        );
    }
}

#[test]
fn a_peer_that_never_starts_is_named() {
    let folder = grid();
    write_hosts(&folder, 2);
    let before = names(&folder);
    for (present, absent) in [(0, 1), (1, 0)] {
        let child = start(&folder, present, "--hosts hosts.txt --timeout 0.3");
        assert_stops(child, &format!("process {absent} at 127.0.0.1:"));
    }
    assert_eq!(names(&folder), before);
}

/// Process 1 reaches process 0 through a relay, which stops passing its bytes on partway through
/// the rounds. It is killed then, so the run is surely under way and surely not over.
#[test]
fn a_killed_peer_leaves_no_output() {
    const PASSED_BYTES: u64 = 1000;
    let folder = grid();
    let relay = TcpListener::bind("127.0.0.1:0").unwrap();
    let addresses = write_hosts(&folder, 2);
    folder.write("relayed.txt", &format!("{}/{}", relay.local_addr().unwrap(), addresses[1]));
    folder.write("out0.csv", "earlier");
    let before = names(&folder);
    let mut survivor = start(&folder, 0, "--hosts hosts.txt");
    let mut victim = start(&folder, 1, "--hosts relayed.txt");

    relay.set_nonblocking(true).unwrap();
    let from_victim = while_running(&mut victim, || relay.accept()).0;
    from_victim.set_nonblocking(false).unwrap();
    // With the greeting at hand, the survivor does not wait for it.
    from_victim.peek(&mut [0]).unwrap();
    let to_survivor = while_running(&mut survivor, || TcpStream::connect(&addresses[0]));
    let passed = thread::scope(|scope| {
        scope.spawn(|| io::copy(&mut &to_survivor, &mut &from_victim));
        let passed = io::copy(&mut (&from_victim).take(PASSED_BYTES), &mut &to_survivor);
        victim.kill().unwrap();
        let _ = to_survivor.shutdown(Shutdown::Both);
        passed
    });
    assert_eq!(passed.unwrap(), PASSED_BYTES);
    assert!(!victim.wait().unwrap().success());
    assert_stops(survivor, "lost process 1");
    assert_eq!((names(&folder), folder.read("out0.csv").as_str()), (before, "earlier"));
}

pub fn while_running<T>(child: &mut Child, attempt: impl Fn() -> io::Result<T>) -> T {
    loop {
        if let Ok(result) = attempt() {
            return result;
        }
        assert!(child.try_wait().unwrap().is_none(), "the process stopped early");
        thread::sleep(Duration::from_millis(5));
    }
}

#[test]
fn processes_with_different_readings_stop() {
    let folder = grid();
    write_hosts(&folder, 2);
    let other = folder.read("readings.csv").replacen("n0,0,", "n0,0.5,", 1);
    folder.write("other.csv", &other);
    let arguments = STORED.replace("readings.csv", "other.csv") + " --hosts hosts.txt --process 1";
    let first = start(&folder, 0, "--hosts hosts.txt");
    folder.fail(&arguments, 1, "process 0 has another set of readings");
    assert_stops(first, "process 1 has another set of readings");
}

#[test]
fn a_bad_hosts_file_is_refused_with_its_line() {
    let folder = Folder::new();
    let flags = format!("{STORED} --hosts hosts.txt");
    folder.fail(&flags, 2, "--process");
    for (hosts, status, cause) in [
        ("127.0.0.1:2101", 2, "lists 1 host, so --process is at most 0"),
        ("127.0.0.1:2101//127.0.0.1", 1, "hosts.txt, line 3: this is no address"),
        ("127.0.0.1:2101/127.0.0.1:2101", 1, "is on line 1 too"),
        ("# none", 1, "lists no hosts"),
    ] {
        folder.write("hosts.txt", hosts);
        folder.fail(&format!("{flags} --process 1"), status, cause);
    }
}
