//! `--stream` and its flags.

use crate::{Folder, number, rows};

const STREAM: &str =
    "--graph edges.csv --train earlier.csv --bounds -2:2 --stream --link ieee802154";

fn wave(node: usize, time: usize) -> f64 {
    (0.05 * (node + 1) as f64 * time as f64).sin()
}

/// With a node `d` that the graph lacks.
fn write(folder: &Folder, name: &str, first: usize, count: usize, value: fn(usize, usize) -> f64) {
    let mut text = format!("id{}", String::from_iter((0..count).map(|time| format!(",t{time}"))));
    for (node, id) in ["a", "b", "c", "d"].into_iter().enumerate() {
        text += &format!("/{id}");
        text.extend((first..first + count).map(|time| format!(",{}", value(node, time))));
    }
    folder.write(name, &text);
}

fn folder() -> Folder {
    let folder = Folder::new();
    write(&folder, "earlier.csv", 0, 400, wave);
    write(&folder, "later.csv", 400, 200, wave);
    folder
}

fn mse(csv: &str, expected: impl Fn(usize, usize) -> f64) -> f64 {
    let rows = rows(csv);
    let squares = rows.iter().enumerate().flat_map(|(node, (_, values))| {
        Vec::from_iter((20..180).map(|time| (values[time] - expected(node, 400 + time)).powi(2)))
    });
    squares.sum::<f64>() / (4.0 * 160.0)
}

#[test]
fn each_result_stands_in_its_readings_place() {
    let folder = folder();
    // `1 − λ` gives each node the mean of its neighbours.
    let flags =
        format!("filter {STREAM} --signal later.csv --filter poly:1,-1 --order 3 --delay 2");
    let json = folder.json(&format!("{flags} --output out.csv --report page.html"));
    let means = |node, time| match node {
        0 | 2 => wave(1, time),
        1 => (wave(0, time) + wave(2, time)) / 2.0,
        _ => wave(3, time),
    };
    assert!(mse(&folder.read("out.csv"), means) < 1e-5);
    assert!(
        (22.0..25.0).contains(&number(&json, "air_bytes")) && number(&json, "ideal_mse") < 1e-5
    );
    assert!(number(&json, "max_error") <= number(&json, "error_bound"));
    let page = folder.read("page.html");
    assert!(page.contains("Error against loss") && page.contains("a delay of 2 periods"));
}

#[test]
fn a_stored_stream_gives_the_same_outputs_with_and_without_loss() {
    let folder = folder();
    let flags = format!("{STREAM} --loss 0.2 --seed 3 --target-mse 1e-2");
    let planned = folder.json(&format!("plan {flags} --output stream.plan"));
    let afresh = folder.json(&format!("filter {flags} --signal later.csv --output afresh.csv"));
    assert_eq!(number(&planned, "air_bytes"), number(&afresh, "air_bytes"));
    assert!(number(&afresh, "ideal_mse") < 1.3e-2);

    let stored = "filter --plan stream.plan --signal later.csv --missing neighbours";
    assert_eq!(folder.output(&format!("{stored} --loss 0.2")), folder.read("afresh.csv"));
    assert!(number(&folder.json(stored), "ideal_mse") < number(&afresh, "ideal_mse"));
    folder.write("hosts.txt", "127.0.0.1:1");
    folder.fail(&format!("{stored} --hosts hosts.txt --process 0"), 1, "stream");
    folder.fail(&format!("{stored} --frame 4"), 2, "a stream does not go with --frame");
}

#[test]
fn a_bank_writes_a_file_for_each_filter() {
    let folder = folder();
    let flags = "--filter poly:2 --filter poly:-1 --order 1 --output out.csv";
    folder.succeed(&format!("filter {STREAM} --signal later.csv {flags}"));
    assert!(mse(&folder.read("out-0.csv"), |node, time| 2.0 * wave(node, time)) < 1e-6);
    assert!(mse(&folder.read("out-1.csv"), |node, time| -wave(node, time)) < 1e-6);
}

#[test]
fn it_learns_the_wanted_outputs() {
    let folder = folder();
    let ahead: fn(usize, usize) -> f64 = |node, time| wave(node, time + usize::from(node < 3));
    write(&folder, "wanted.csv", 0, 400, ahead);
    let flags = format!("filter {STREAM} --signal later.csv --target-mse 1e-4 --output out.csv");
    let finished = folder.succeed(&format!("{flags} --wanted wanted.csv"));
    assert!(finished.stdout.contains("Against wanted") && finished.stderr.contains("\"d\""));
    assert!(mse(&folder.read("out.csv"), ahead) < 1.3e-4);

    folder.fail(&format!("{flags} --wanted later.csv"), 1, "later.csv has 200 signals");
    folder.fail(&format!("{flags} --wanted wanted.csv --filter heat:1"), 2, "--filter");
    folder.fail(&format!("{flags} --wanted out.csv"), 2, "would overwrite the file of --wanted");
}

#[test]
fn the_delay_in_a_refusal_works() {
    let folder = Folder::new();
    let jumpy: fn(usize, usize) -> f64 =
        |node, time| ((node + 1) as f64 * (time * time) as f64).sin();
    write(&folder, "earlier.csv", 0, 400, jumpy);
    let flags = format!("filter {STREAM} --signal earlier.csv --target-mse 1e-5");
    let refusal = folder.run(&flags).stderr;
    let advice = refusal.split_once("allow that with ").unwrap().1;
    assert!(number(&folder.json(&format!("{flags} {advice}")), "ideal_mse") < 1.3e-5);
}

#[test]
fn flags_that_do_not_suit_are_named() {
    let folder = folder();
    folder.succeed("plan --graph edges.csv --bounds -2:2 --output plain.plan");
    let plain = "filter --graph edges.csv --signal later.csv";
    let stream = format!("filter {STREAM} --signal later.csv");
    for (flags, cause) in [
        (format!("{plain} --stream"), "--train"),
        (format!("{plain} --delay 1"), "--stream"),
        (format!("{plain} --loss 0.1"), "--loss needs --stream"),
        (format!("{plain} --stream --unquantized"), "--unquantized"),
        (format!("{stream} --loss 10"), "a share from 0 to below 1"),
        (format!("{stream} --coding entropy"), "--coding entropy"),
        (format!("{stream} --bank held --synthesize"), "--synthesize"),
        ("filter --plan plain.plan --signal later.csv --loss 0.1".into(), "is no stream"),
    ] {
        folder.fail(&flags, 2, cause);
    }
}
