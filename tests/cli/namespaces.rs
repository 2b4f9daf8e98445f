//! Two machines, as network namespaces with a cable between them and no other network.

use std::process::{Child, Command, Stdio};

use crate::Folder;
use crate::cluster::{STORED, assert_stops, finish, grid};

const NAMES: [&str; 2] = ["alpha", "beta"];
const ADDRESSES: [&str; 2] = ["192.0.2.1", "192.0.2.2"];

/// The namespaces, which go with their cable when this is dropped.
struct Machines(Vec<String>);

#[track_caller]
fn ip(arguments: &str) {
    let output = Command::new("ip").args(arguments.split(' ')).output().expect("needs iproute2");
    assert!(output.status.success(), "ip {arguments}: {}", String::from_utf8_lossy(&output.stderr));
}

impl Machines {
    fn new() -> Self {
        let mut machines = Self(Vec::new());
        for name in NAMES {
            let namespace = format!("graphquant-{}-{name}", std::process::id());
            ip(&format!("netns add {namespace}"));
            machines.0.push(namespace);
        }
        let (alpha, beta) = (&machines.0[0], &machines.0[1]);
        ip(&format!("-n {alpha} link add cable0 type veth peer name cable1 netns {beta}"));
        for (index, namespace) in machines.0.iter().enumerate() {
            ip(&format!("-n {namespace} address add {}/24 dev cable{index}", ADDRESSES[index]));
            ip(&format!("-n {namespace} link set cable{index} up"));
            ip(&format!("-n {namespace} link set lo up"));
        }
        machines
    }

    /// The process sees a hosts database as Debian writes it: its own name is 127.0.1.1.
    fn start(&self, folder: &Folder, process: usize, flags: &str) -> Child {
        let (own, other) = (NAMES[process], 1 - process);
        let names =
            format!("127.0.0.1 localhost/127.0.1.1 {own}/{} {}/", ADDRESSES[other], NAMES[other]);
        folder.write(own, &names);
        let script = format!("mount --bind {own} /etc/hosts && exec \"$@\"");
        let arguments = format!("{STORED} --hosts hosts.txt --process {process} {flags}");
        Command::new("ip")
            .args(["netns", "exec", &self.0[process], "unshare", "--mount", "sh", "-c", &script])
            .args(["sh", env!("CARGO_BIN_EXE_graphquant")])
            .args(arguments.split_whitespace())
            .current_dir(folder.0.path())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap()
    }
}

impl Drop for Machines {
    fn drop(&mut self) {
        for namespace in &self.0 {
            // A panic here would hide the test's own.
            _ = Command::new("ip").args(["netns", "delete", namespace]).status();
        }
    }
}

#[test]
#[ignore = "needs root and iproute2"]
fn machines_that_resolve_their_own_names_to_loopback_join() {
    let (folder, machines) = (grid(), Machines::new());
    folder.write("hosts.txt", "alpha:2101/beta:2101");

    let [alpha, beta] = [0, 1].map(|process| machines.start(&folder, process, "--timeout 2"));
    let [alpha, beta] = [alpha, beta].map(finish);
    assert_eq!([alpha.status, beta.status], [Some(1); 2]);
    for cause in ["loopback address 127.0.1.1:2101", "--listen"] {
        assert!(alpha.stderr.contains(cause), "{}", alpha.stderr);
    }
    assert!(beta.stderr.contains("such as its own loopback"), "{}", beta.stderr);
    assert_stops(
        machines.start(&folder, 0, "--listen 192.0.2.2"),
        "cannot listen on 192.0.2.2:2101",
    );

    let single = folder.output(STORED);
    for (listen, output) in [("0.0.0.0", "any.csv"), (ADDRESSES[0], "one.csv")] {
        let alpha = machines.start(&folder, 0, &format!("--listen {listen} --output {output}"));
        for finished in [machines.start(&folder, 1, "--listen 0.0.0.0"), alpha].map(finish) {
            assert_eq!(finished.status, Some(0), "{}", finished.stderr);
        }
        assert_eq!(folder.read(output), single);
    }
}
