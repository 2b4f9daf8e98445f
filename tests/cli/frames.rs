//! Samples, the lossless code, and bytes on the air.

use std::fs::File;

use graphquant::Plan;
use graphquant::node::Node;

use crate::cluster::{finish, write_hosts};
use crate::{Folder, PATH, number, rows};

const SIGNALS: usize = 64;

/// Slowly changing readings for `a`, `b` and `c`, and for `z`, which is outside the graph.
fn drifting() -> Folder {
    let folder = Folder::new();
    for (name, first) in [("samples.csv", 0), ("readings.csv", SIGNALS)] {
        let times = first..first + SIGNALS;
        let mut table =
            format!("id{}", times.clone().map(|t| format!(",t{t}")).collect::<String>());
        for (id, phase) in [("a", 0.0), ("b", 0.4), ("c", 1.1), ("z", 2.0)] {
            table += &format!("/{id}");
            table.extend(
                times.clone().map(|t| format!(",{}", 20.0 + (0.1 * t as f64 + phase).sin())),
            );
        }
        folder.write(name, &table);
    }
    folder
}

#[test]
fn fixed_frames_count_their_padding_and_headers() {
    let folder = Folder::new();
    // Two signals of 3 bits take one byte, in each of 2 rounds, on 4 links or from 3 senders.
    for (flags, payload_bits, air_bytes) in [
        ("", 8 * 2 * 4 / 2, None),
        ("--frame 1", 8 * 2 * 4, None),
        ("--link 10,20", 8 * 2 * 3 / 2, Some(2 * (10 + 4 + 1))),
        ("--link ieee802154 --frame 1", 8 * 2 * 3, Some(2 * (17 + 4 + 1))),
        ("--link ble --cost broadcast", 8 * 2 * 3 / 2, Some(2 * (20 + 4 + 1))),
        ("--link lora", 8 * 2 * 3 / 2, Some(2 * (18 + 4 + 1))),
        ("--link lorawan", 8 * 2 * 3 / 2, Some(2 * (13 + 4 + 1))),
    ] {
        let json = folder.json(&format!("{PATH} --allocator uniform --bits 3 --order 2 {flags}"));
        assert_eq!(number(&json, "payload_bits"), f64::from(payload_bits), "{flags}");
        assert_eq!(json["air_bytes"].as_f64(), air_bytes.map(f64::from), "{flags}");
    }
    assert!(folder.json(&format!("{PATH} --unquantized"))["payload_bits"].is_null());
}

/// The lengths of all frames that real nodes send for the folder's readings.
fn frame_lengths(folder: &Folder, frame: usize) -> Vec<usize> {
    let plan: Plan = Plan::load(File::open(folder.0.path().join("coded.plan")).unwrap()).unwrap();
    let (table, mut lengths) = (folder.read("readings.csv"), Vec::new());
    let mut nodes = [0, 1, 2].map(|node| Node::new(plan.node(node).unwrap(), frame).unwrap());
    for first in (0..SIGNALS).step_by(frame) {
        for (node, row) in nodes.iter_mut().zip(rows(&table)) {
            node.start(&row.1[first..first + frame]).unwrap();
        }
        for sender in (0..plan.order()).flat_map(|_| 0..3) {
            let bytes = nodes[sender].poll_frame().unwrap().bytes().to_vec();
            for receiver in (0..3usize).filter(|other| other.abs_diff(sender) == 1) {
                nodes[receiver].receive_from(sender, &bytes).unwrap();
            }
            lengths.push(bytes.len());
        }
    }
    lengths
}

#[test]
fn a_coded_plan_reports_what_its_nodes_send() {
    let folder = drifting();
    let design = "--graph edges.csv --bounds 0:40 --train samples.csv --coding entropy \
                  --link ieee802154 --frame 16 --target-mse 1e-3";
    folder.succeed(&format!("plan {design} --output coded.plan"));
    let fresh = folder.json(&format!("filter {design} --signal readings.csv --output fresh.csv"));
    let stored = "filter --plan coded.plan --signal readings.csv";
    let short = folder.json(&format!("{stored} --frame 4 --output stored.csv"));
    for (json, frame) in [(&fresh, 16), (&folder.json(stored), 16), (&short, 4)] {
        let lengths = frame_lengths(&folder, frame);
        let payload: usize = lengths.iter().map(|length| 8 * (length - 4)).sum();
        let air: usize = lengths.iter().map(|length| length + 17).sum();
        assert_eq!(number(json, "payload_bits"), payload as f64 / SIGNALS as f64);
        let expected = air as f64 / (3 * SIGNALS / frame) as f64;
        approx::assert_relative_eq!(number(json, "air_bytes"), expected, max_relative = 1e-14);
    }
    let fixed = design.replace("entropy", "fixed");
    let fixed = folder.json(&format!("filter {fixed} --signal readings.csv"));
    assert!(number(&fresh, "payload_bits") < number(&fixed, "payload_bits") / 2.0);
    assert!(number(&fresh, "ideal_mse") < 1.5e-3);

    write_hosts(&folder, 2);
    let start = |process| {
        folder.spawn(&format!("{stored} --hosts hosts.txt --process {process} --output shared.csv"))
    };
    for finished in [0, 1].map(start).map(finish) {
        assert_eq!(finished.status, Some(0), "{}", finished.stderr);
    }
    for name in ["stored.csv", "shared.csv"] {
        assert_eq!(folder.read(name), folder.read("fresh.csv"));
    }
}

#[test]
fn samples_save_bits_with_any_quantizer() {
    let folder = drifting();
    let spent = |flags: &str| {
        let flags = format!("{PATH} --bounds 0:40 --filter heat:8 --target-mse 0.1 {flags}");
        number(&folder.json(&flags), "spent_bits")
    };
    for quantizer in ["dithered", "uniform", "stochastic"] {
        let flags = format!("--quantizer {quantizer}");
        assert!(spent(&format!("{flags} --train samples.csv")) < spent(&flags), "{quantizer}");
    }
}

#[test]
fn typical_readings_are_uniform_within_the_bounds() {
    // Without rounds L becomes 1, which errs by the mean of a node's neighbours. That has a variance
    // of 3 at the path's ends and 1.5 in its middle.
    let flags = "plan --graph edges.csv --bounds -3:3 --filter poly:0,1 --order 0 --output a.plan";
    let summary = Folder::new().succeed(&format!("{flags} --typical")).stdout;
    assert!(summary.contains("MSE 2.5 typical, 9 predicted for the worst signal"), "{summary}");
}

#[test]
fn an_id_outside_a_trained_plan_gets_the_ideal_gain() {
    let folder = drifting();
    // The gain at 0 is 1, which a polynomial of this order misses.
    let output = folder.output(&format!("{PATH} --train samples.csv --order 1"));
    let readings = folder.read("readings.csv");
    approx::assert_abs_diff_eq!(rows(&output)[3].1[..], rows(&readings)[3].1[..], epsilon = 1e-12);
}

#[test]
fn the_summary_says_what_is_exact_and_what_is_poor() {
    let folder = drifting();
    let coded = "--train samples.csv --coding entropy --link ble --frame 8 --report page.html";
    for (flags, expected) in [
        (coded, "within the bounds: the limit on bits, the predicted MSE, the guaranteed error\n"),
        (coded, "planned for: the mean bits, the typical MSE\n"),
        (coded, "bytes per node measured, for 8 readings"),
        ("--typical", " typical, "),
        ("--train samples.csv --quantizer uniform", "for: the predicted MSE, the typical MSE"),
        ("--train samples.csv --quantizer lloyd-max --coding entropy --order 2", "entropy coding"),
        ("--bits 1 --scheme unbounded", "worse than sending nothing"),
        ("--filter heat:100 --order 1 --bits 12", "order is far too low"),
        ("--filter rectangular:,0.5", "has a jump"),
    ] {
        let summary = folder.succeed(&format!("{PATH} {flags}")).stdout;
        assert!(summary.contains(expected), "{flags}: {summary}");
    }
    assert!(folder.read("page.html").contains("before entropy coding"));
    let codebook = folder.succeed(&format!("{PATH} --train samples.csv --quantizer lloyd-max"));
    assert!(!codebook.stdout.contains("typical MSE"), "{}", codebook.stdout);
}

#[test]
fn flags_that_cannot_apply_are_refused() {
    let folder = Folder::new();
    for (flags, cause) in [
        ("--coding entropy", "--train"),
        ("--typical --train readings.csv", "--typical"),
        ("--link ble --cost neighbours", "broadcast"),
        ("--link wifi", "OVERHEAD,PAYLOAD"),
        ("--link 3,4", "at least 5 bytes"),
        ("--frame 0", "1 to 65535"),
        ("--unquantized --frame 8", "--unquantized"),
        ("--unquantized --link ble", "--unquantized"),
        ("--unquantized --typical", "--unquantized"),
    ] {
        folder.fail(&format!("{PATH} {flags}"), 2, cause);
    }
    folder.fail("plan --graph edges.csv --bounds 0:1 --output a.plan --frame 8", 2, "--link");
    for flags in ["--link ble", "--coding fixed", "--typical", "--bank held"] {
        folder.fail(&format!("filter --plan a.plan --signal readings.csv {flags}"), 2, "--plan");
    }
    let shared = "filter --plan a.plan --signal readings.csv --hosts hosts.txt --process 0";
    folder.fail(&format!("{shared} --frame 8"), 2, "--frame");
    // 23 bytes hold less than a bit for each of 200 readings.
    let too_many = format!("{PATH} --link ble --frame 200 --allocator uniform --bits 8");
    folder.fail(&too_many, 1, "at most 23 readings per frame would; set that with --frame");
}

#[test]
fn caveats_are_listed_by_name_and_survive_a_plan_file() {
    let folder = drifting();
    let caveats = |flags: &str| folder.json(flags)["caveats"].to_string();
    assert_eq!(caveats(PATH), "[]");
    assert_eq!(caveats(&format!("{PATH} --unquantized")), "null");
    folder.write("few.csv", "id,s,t,u/a,20,20.5,19.2/b,19.5,20,20.7/c,20.8,19.1,20");
    for (flags, expected) in [
        ("--link ble --bits 8", r#"["frame-limits-widths"]"#),
        ("--train samples.csv --coding entropy --frame 1", r#""padding""#),
        ("--train few.csv", r#""few-samples""#),
        ("--train samples.csv --quantizer stochastic", r#""variance-is-bound","calibrated-bound""#),
    ] {
        let plan = format!("plan --graph edges.csv --bounds 18:22 {flags} --output a.plan");
        let planned = caveats(&plan);
        assert!(planned.contains(expected), "{flags}: {planned}");
        assert_eq!(caveats("filter --plan a.plan --signal readings.csv"), planned);
        let notes = |summary: String| -> Vec<String> {
            summary.lines().filter(|line| line.starts_with("Note")).map(String::from).collect()
        };
        let loaded = folder.succeed("filter --plan a.plan --signal readings.csv").stdout;
        assert_eq!(notes(loaded), notes(folder.succeed(&plan).stdout));
    }
}

#[test]
fn the_default_bits_pay_for_a_coded_frame_of_one_reading() {
    let flags = "--train samples.csv --coding entropy --link ieee802154 --frame 1";
    let json = drifting().json(&format!("{PATH} {flags}"));
    // Three senders, nine rounds and a byte for each.
    assert_eq!(number(&json, "budget_bits"), 3.0 * 9.0 * 8.0);
}

#[test]
fn a_fixed_order_advises_the_flag_that_allows_a_fit() {
    // Three nodes have three eigenvalues, so a fitted polynomial of degree 2 is all but exact.
    let flags = format!("{PATH} --train samples.csv --order 2 --target-mse 1e-6");
    let folder = drifting();
    folder.fail(&flags, 1, "allow a fitted one with --fit-polynomial");
    assert!(number(&folder.json(&format!("{flags} --fit-polynomial")), "ideal_mse") < 2e-6);
}
