//! Several filters from one exchange, and their synthesis.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, PI};

use crate::cluster::{finish, write_hosts};
use crate::{Folder, PATH, assert_close, number, rows};

/// `L` and `L²`, with their values on the folder's readings worked out by hand.
const POWERS: &str = "--filter poly:0,1 --filter poly:0,0,1";
const BY_HAND: [&str; 2] = ["\nc,0,-3\na,1,3\nb,-0.5,0", "\nc,0.5,-3\na,1.5,3\nb,-1,0"];
const SYNTHESIS: &str = "--synthesize --signal second.csv";

/// A path of eight nodes, whose readings are an eigenvector. Also returns its `λ / λmax`.
fn eigenvector() -> (Folder, f64) {
    let (folder, angle) = (Folder::new(), 4.0 * PI / 7.0);
    let edges = (1..8).map(|node| format!("/n{},n{node}", node - 1));
    folder.write("edges.csv", &format!("source,target{}", edges.collect::<String>()));
    let readings = (0..8).map(|node| format!("/n{node},{}", (angle * f64::from(node)).cos()));
    folder.write("readings.csv", &format!("id,s{}", readings.collect::<String>()));
    (folder, (1.0 - angle.cos()) / 2.0)
}

#[test]
fn each_name_gives_its_design() {
    let (folder, x) = eigenvector();
    let (octave, third) = (2.0 * x - 1.0, 3.0 * x - 1.0);
    let meyer = [(35.0, 4), (-84.0, 5), (70.0, 6), (-20.0, 7)].map(|(a, k)| a * octave.powi(k));
    for (flags, last, gain) in [
        ("--bank mexican-hat", "y-5", x * (-x).exp()),
        ("--bank abspline:3", "y-2", x * x),
        ("--bank meyer:4", "y-3", (FRAC_PI_2 * meyer.iter().sum::<f64>()).sin()),
        ("--bank simple-tight:2", "y-1", (1.0 - (PI * octave).cos()) / 2.0),
        ("--bank itersine:2", "y-1", (FRAC_PI_4 * (1.0 - (PI * x).cos())).sin()),
        ("--bank half-cosine:3", "y-2", (1.0 - (2.0 * PI * x / 3.0).cos()) / 2.0),
        ("--bank held", "y-1", (FRAC_PI_2 * (3.0 * third.powi(2) - 2.0 * third.powi(3))).sin()),
        ("--bank simoncelli:2", "y-1", (FRAC_PI_2 * (3.0 * x).log2()).sin()),
        ("--bank papadakis", "y-1", ((1.0 + (4.0 * PI * x).sin()) / 2.0).sqrt()),
        ("--bank regular", "y-1", (FRAC_PI_4 * (1.0 + (FRAC_PI_2 * (PI * x).cos()).sin())).sin()),
        ("--bank heat:9,5,2", "y-2", (-2.0 * x).exp()),
        ("--filter wave:2,1", "y", 2.0 * (1.0 - x / 2.0).powi(2) - 1.0),
        ("--filter wave", "y", (10.0 * (1.0 - x / 2.0).acos()).cos()),
        ("--filter rectangular", "y", 0.0),
        ("--filter rectangular:0.3,0.9", "y", 1.0),
        ("--filter rectangular:,0.3", "y", 0.0),
        ("--filter exponential-window:0.5,", "y", 1.0 / (1.0 + (1.0 / x - 1.0 / (1.0 - x)).exp())),
    ] {
        folder.succeed(&format!("{PATH} --unquantized --order 2000 {flags} --output y.csv"));
        // A series of this order ripples by about 1e-3 at this distance from a jump.
        let found = rows(&folder.read(&format!("{last}.csv")))[0].1[0];
        assert!((found - gain).abs() < 2e-3, "{flags}: {found} for {gain}");
    }
    assert!(!folder.0.path().join("y-6.csv").exists());
}

#[test]
fn an_analysis_writes_a_file_per_filter_and_averages_the_errors() {
    let folder = Folder::new();
    folder.succeed(&format!("{PATH} {POWERS} --unquantized --output exact"));
    let json = folder.json(&format!("{PATH} {POWERS} --bits 6 --output y.csv"));
    let mut squares = 0.0;
    for (index, expected) in BY_HAND.into_iter().enumerate() {
        assert_close(&folder.read(&format!("exact-{index}")), expected, 1e-14);
        let found = folder.read(&format!("y-{index}.csv"));
        assert_close(&found, expected, number(&json, "error_bound"));
        let [found, expected] =
            [&*found, expected].map(|csv| rows(csv).into_iter().flat_map(|row| row.1));
        squares += found.zip(expected).map(|(a, b)| (a - b).powi(2)).sum::<f64>();
    }
    for key in ["measured_mse", "ideal_mse"] {
        approx::assert_relative_eq!(number(&json, key), squares / 12.0, max_relative = 1e-9);
    }
    // One exchange: 6 bits in each of 2 rounds on 4 links.
    assert_eq!(json["budget_bits"], 48);
    assert!(!folder.0.path().join("y.csv").exists());
}

#[test]
fn a_synthesis_adds_each_filter_s_result() {
    let folder = Folder::new();
    // L² of it is (1.5, −2, 2.5) in s for a, b and c, and a constant in t gives nothing.
    folder.write("second.csv", "id,s,t/a,100,100/b,99,100/c,101,100");
    let (flags, expected) =
        (format!("{PATH} {POWERS} {SYNTHESIS}"), "\nc,3.5,-3\na,3.5,3\nb,-3.5,0");
    assert_close(&folder.output(&format!("{flags} --unquantized")), expected, 1e-12);
    let bound = |flags: &str| {
        let bound = number(&folder.json(&format!("{flags} --bits 8")), "error_bound");
        assert_close(&folder.output(&format!("{flags} --bits 8")), expected, bound);
        bound
    };
    // Each file has its own bounds, unless one pair is given for all.
    assert_eq!(bound(&flags), bound(&format!("{flags} --bounds -2:4 --bounds 99:101")));
    assert!(bound(&flags) < bound(&format!("{flags} --bounds -2:101")) / 10.0);
}

#[test]
fn stored_banks_give_the_same_bits_alone_and_on_a_cluster() {
    let folder = Folder::new();
    folder.write("readings.csv", "id,s,t/c,0,-2/z,3,1/a,1,4/b,0,1");
    folder.write("second.csv", "id,s,t/a,1,2/b,-1,0/c,2,2/z,-2,4");
    let design = "--graph edges.csv --filter poly:2,1 --filter poly:3,0,1 --bounds -4:4";
    // The isolated id is scaled by each filter's gain at 0.
    let analysis: &[_] = &[("-0", [6.0, 2.0]), ("-1", [9.0, 3.0])];
    for (kind, more, outputs) in
        [("", "", analysis), ("--synthesize", "--signal second.csv", &[("", [0.0, 14.0])])]
    {
        folder.succeed(&format!("plan {design} {kind} --output bank.plan"));
        let signals = format!("--signal readings.csv {more}");
        folder.succeed(&format!("filter {design} {kind} {signals} --output fresh"));
        let stored = format!("filter --plan bank.plan {signals}");
        folder.succeed(&format!("{stored} --output stored"));
        write_hosts(&folder, 2);
        let start = |process| {
            folder.spawn(&format!(
                "{stored} {kind} --hosts hosts.txt --process {process} --output shared"
            ))
        };
        for finished in [0, 1].map(start).map(finish) {
            assert_eq!(finished.status, Some(0), "{}", finished.stderr);
        }
        for (suffix, isolated) in outputs {
            let [fresh, stored, shared] =
                ["fresh", "stored", "shared"].map(|name| folder.read(&format!("{name}{suffix}")));
            assert_eq!([&stored, &shared], [&fresh; 2]);
            approx::assert_abs_diff_eq!(rows(&fresh)[1].1[..], isolated[..], epsilon = 1e-12);
        }
    }
    folder.fail("filter --plan bank.plan --signal readings.csv", 2, "--signal once for each");
}

#[test]
fn a_bank_s_files_are_guarded() {
    let folder = Folder::new();
    folder.write("y-1.csv", "id,s/a,1/b,2/c,3");
    let bank = format!("filter --graph edges.csv --signal y-1.csv {POWERS}");
    folder.fail(&format!("{bank} --output y.csv"), 2, "would overwrite the file of --signal");
    folder.fail(&format!("{bank} --output -"), 2, "this bank writes 2 files");
    folder.fail(&format!("{bank} --output z.html --report z-0.html"), 2, "a file each");
    std::fs::create_dir(folder.0.path().join("z-1.csv")).unwrap();
    folder.fail(&format!("{bank} --output z.csv"), 1, "cannot write z-1.csv");
    folder.succeed(&format!("plan --graph edges.csv {POWERS} --bounds 0:4 --output bank.plan"));
    folder.fail("filter --plan bank.plan --signal y-1.csv --output y.csv", 2, "would overwrite");
    folder.fail("filter --plan bank.plan --signal y-1.csv --synthesize", 2, "is no synthesis");
    assert_eq!(folder.0.path().read_dir().unwrap().count(), 6);
}

#[test]
fn flags_and_files_that_make_no_bank_are_refused() {
    let folder = Folder::new();
    for (flags, cause) in [
        ("--bank held --filter heat:1", "--filter"),
        ("--bank hat", "mexican-hat"),
        ("--bank meyer:1", "2 to 256"),
        ("--bank meyer:2,3", "whole number"),
        ("--bank held:3", "always has 2"),
        ("--bank heat:4", "two or more scales"),
        ("--filter wave:1,2", "below 2"),
        ("--filter rectangular:0.5", "LOW,HIGH"),
        ("--filter rectangular:0.5,0.2", "lower end first"),
        ("--synthesize", "--synthesize needs"),
        ("--bank held --synthesize", "--signal once for each, not 1 time"),
        ("--bank held --signal readings.csv", "only a synthesis"),
        ("--bounds 0:1 --bounds 0:2", "only a synthesis"),
        ("--bank held --synthesize --signal readings.csv --train readings.csv", "--train once"),
    ] {
        folder.fail(&format!("{PATH} {flags}"), 2, cause);
    }
    let synthesis = format!("{PATH} {POWERS} {SYNTHESIS}");
    folder.write("second.csv", "id,s/a,1/b,2/c,3");
    folder.fail(&synthesis, 1, "second.csv has 1 signal, but readings.csv has 2");
    folder.fail(&format!("{synthesis} --output second.csv"), 2, "would overwrite");
    folder.write("second.csv", "id,s,t/a,1,1/b,2,2/c,3,3/z,4,4");
    folder.fail(&synthesis, 1, "the same ids");
    folder.write("second.csv", "id,t,s/a,1,1/b,2,2/c,3,3");
    assert!(folder.succeed(&synthesis).stderr.contains("signals are matched in order"));
}

#[test]
fn the_report_plots_each_filter() {
    let folder = Folder::new();
    folder.write("second.csv", "id,s,t/a,1,2/b,-1,0/c,2,2");
    for kind in ["", SYNTHESIS] {
        folder.succeed(&format!("{PATH} --bank heat:1,5 {kind} --order 3 --report page.html"));
        let page = folder.read("page.html");
        assert_eq!(page.matches("<svg").count(), 4, "{kind}");
        assert!(page.contains("Filter 1 of 0 to 1") && page.contains("2 filters"));
    }
}
