//! Logs as loggers write them, on the path a, b, c. The expected values solve `(3 + 5L) y = 3f` for
//! the random-walk Laplacian, to two decimals.

use crate::{Folder, number};

const FILTER: &str = "filter --graph edges.csv --signal log";
const EXACT: &str = "filter --graph edges.csv --signal log --unquantized --order 40";
/// For the readings 10, 20 and 60.
const SMOOTH: &str = "19.86,25.77,38.61";

fn with(log: &str) -> Folder {
    let folder = Folder::new();
    folder.write("log", log);
    folder
}

/// The output with its lines separated by `/`, and with each number that has a point rounded.
#[track_caller]
fn rounded(folder: &Folder, arguments: &str) -> String {
    let round = |cell: &str| match cell.parse::<f64>() {
        Ok(value) if cell.contains('.') => format!("{:.2}", value + 1e-9),
        _ => cell.to_owned(),
    };
    let csv = folder.output(arguments);
    let lines = csv.lines().map(|line| line.split(',').map(round).collect::<Vec<_>>().join(","));
    lines.collect::<Vec<_>>().join("/")
}

#[track_caller]
fn assert_warns(folder: &Folder, arguments: &str, words: &[&str]) {
    let warnings = folder.succeed(arguments).stderr;
    assert!(words.iter().all(|word| warnings.contains(word)), "{words:?} in {warnings}");
}

#[test]
fn clocks_that_differ_are_resampled() {
    let rows =
        [("00:01,a,10", "05:01,a,11"), ("00:04,b,20", "05:04,b,21"), ("00:07,c,60", "05:07,c,61")];
    let rows = rows.map(|(early, late)| format!("/2024-01-01T08:{early}/2024-01-01T08:{late}"));
    let folder = with(&format!("time,id,t{}", rows.concat()));
    folder.fail(EXACT, 1, "with --resample 5min\n");
    assert_warns(&folder, &format!("{EXACT} --missing neighbours"), &["with --resample 5min"]);
    let expected = "time,id,t/@0:00,a,19.86/@0:00,b,25.77/@0:00,c,38.61/@5:00,a,20.86/@5:00,b,26.77/@5:00,c,39.61";
    assert_eq!(
        rounded(&folder, &format!("{EXACT} --resample 5min")),
        expected.replace('@', "2024-01-01T08:0")
    );
    assert_eq!(folder.json(&format!("{EXACT} --resample 1d"))["signals"], 1);
    folder.fail(&format!("{EXACT} --resample 1s"), 1, "with --resample 5min\n");
    folder.fail(&format!("{EXACT} --resample 1ns"), 1, "for only 6 rows");
    folder.fail(&format!("{EXACT} --resample 5min --output log"), 2, "would overwrite");
    folder.fail(&format!("{EXACT} --resample 5"), 2, "with its unit");
}

#[test]
fn quantities_in_rows_are_told_apart() {
    let folder = with(
        "time,id,field,value/08:00,a,temp,10/08:00,a,pascal,101300/08:00,b,temp,20/\
         08:00,b,pascal,100600/08:00,c,temp,60/08:00,c,pascal,99900",
    );
    assert_warns(&folder, FILTER, &["\"pascal\" would set", "with --where field=temp"]);
    assert!(number(&folder.json(&format!("{FILTER} --where field=temp")), "error_bound") < 0.1);
    let expected = "time,id,field,value/08:00,a,temp,19.86/08:00,a,pascal,101300/08:00,b,temp,25.77/\
                    08:00,b,pascal,100600/08:00,c,temp,38.61/08:00,c,pascal,99900";
    assert_eq!(rounded(&folder, &format!("{EXACT} --where field=temp")), expected);
}

#[test]
fn other_channels_change_no_node() {
    let folder = with("time,a,b,c/08:00,10,20,60/08:01,11,,61");
    folder.succeed("plan --graph edges.csv --bounds 0:70 --output plan");
    for command in [FILTER, "filter --plan plan --signal log", &format!("{FILTER} --train log")] {
        let command = format!("{command} --missing neighbours");
        folder.write("log", "time,a,b,c/08:00,10,20,60/08:01,11,,61");
        let plain = folder.output(&command);
        folder
            .write("log", "time,a,b,c,entry_id,lux/08:00,10,20,60,91200,4254/08:01,11,,61,91201,");
        let crowded = folder.output(&command);
        let (own, others): (Vec<_>, Vec<_>) = plain
            .lines()
            .zip(crowded.lines())
            .map(|(plain, all)| all.split_at(plain.len()))
            .unzip();
        assert_eq!(own, plain.lines().collect::<Vec<_>>(), "{command}");
        let lux: f64 = others[1].strip_prefix(",91200,").unwrap().parse().unwrap();
        assert!((lux - 4254.0).abs() < 1e-6 && others[2] == ",91201,", "{crowded}");
    }
}

#[test]
fn a_flag_gets_a_warning() {
    let folder = with(
        "time,node,temp,qc/08:00,a,10,0/08:01,a,11,0/08:00,b,20,3/08:01,b,21,3/08:00,c,60,0/08:01,c,61,0",
    );
    assert_warns(&folder, EXACT, &["\"qc\"", "with --columns temp"]);
}

#[test]
fn a_header_is_found_above_a_bare_comment() {
    let folder = with("# STN,YYYYMMDD,HH,T/#/1,20240101,1,10/2,20240101,1,20/3,20240101,1,60");
    folder.write("edges.csv", "source,target/1,2/2,3");
    let first = "STN,YYYYMMDD,HH,T/1,20240101,1,19.86/2,20240101,1,25.77/3,20240101,1,38.61";
    assert_eq!(rounded(&folder, EXACT), first);
    folder.write(
        "log",
        &format!("{}/1,20240101,2,11/2,20240101,2,21/3,20240101,2,61", folder.read("log")),
    );
    let both = format!("{first}/1,20240101,2,20.86/2,20240101,2,26.77/3,20240101,2,39.61");
    assert_eq!(rounded(&folder, EXACT), both);
    assert_eq!(rounded(&folder, &format!("{EXACT} --resample 1h")), both);
}

#[test]
fn sensors_at_one_place_are_linked() {
    let folder = with("id,t/1,10/2,20/3,30/4,40/5,60");
    folder.write(
        "edges.csv",
        "0,0,500,3000,9000/0,0,500,3000,9000/500,500,0,2500,8500/3000,3000,2500,0,6000/9000,9000,8500,6000,0",
    );
    assert_warns(&folder, EXACT, &["with --distances"]);
    let expected = "id,t/1,20.84/2,23.90/3,27.11/4,31.18/5,40.17";
    assert_eq!(rounded(&folder, &format!("{EXACT} --distances")), expected);
}

#[test]
fn what_has_no_reading_stays_empty() {
    let folder = with("time,a,b,c/08:00,10,20,60/09:00,,,/10:00,11,21,61");
    folder.fail(EXACT, 1, "with --missing neighbours");
    let flags = format!("{EXACT} --missing neighbours");
    assert_warns(&folder, &flags, &["line 3", "stays empty"]);
    let expected = format!("time,a,b,c/08:00,{SMOOTH}/09:00,,,/10:00,20.86,26.77,39.61");
    assert_eq!(rounded(&folder, &flags), expected);
    folder.write("log", "time,a,spare,b,c/08:00,10,,20,60");
    assert_eq!(rounded(&folder, EXACT), "time,a,spare,b,c/08:00,19.86,,25.77,38.61");
    folder.write("log", "id,rain,t/a,NA,10/b,,20/c,,60");
    assert_eq!(rounded(&folder, EXACT), "id,rain,t/a,NA,19.86/b,,25.77/c,,38.61");
}

#[test]
fn a_synthesis_adds_no_signals_of_different_times() {
    let folder = with("time,a,b,c/7,1,2,3/8,,,/9,4,5,6");
    let flags = format!("{EXACT} --bank held --synthesize --missing neighbours --signal other");
    folder.write("other", "time,a,b,c/7,,,/8,1,2,3/9,4,5,6");
    folder.fail(&flags, 1, "signal 1 has readings in only one");
    folder.write("other", "time,a,b,c/8,1,2,3/9,,,/10,4,5,6");
    assert_warns(&folder, &flags, &["labelled unlike"]);
}

#[test]
fn repeats_are_merged_if_they_agree() {
    let table = |last: &str| with(&format!("time,id,t/08:00,a,10/08:00,b,20/08:00,c,60/{last}"));
    let expected = "time,id,t/08:00,a,19.86/08:00,b,25.77/08:00,c,38.61";
    for repeat in ["08:00,b,20", "8:00:00,b,20.0"] {
        assert_warns(&table(repeat), EXACT, &["line 5", "merged"]);
        assert_eq!(rounded(&table(repeat), EXACT), expected);
    }
    table("08:00,b,22").fail(EXACT, 1, "with --resample");
    assert_eq!(rounded(&table("time,id,t"), EXACT), expected);
    table("EOF").fail(EXACT, 1, "\"EOF\", is a trailer");
    table("08:05,a").fail(EXACT, 1, "the row is short");
}

#[test]
fn words_and_spikes_become_gaps_as_the_errors_advise() {
    let expected = "time,a,b,c/08:00,25.63,35.00,44.38";
    let folder = with("time,a,b,c/08:00,10,mq,60");
    folder.fail(EXACT, 1, "with --na mq\n");
    assert_eq!(rounded(&folder, &format!("{EXACT} --na mq --missing neighbours")), expected);
    with("time,a,b,c/08:00,10,$(it's),60").fail(EXACT, 1, r"with --na '$(it'\''s)'");

    let folder = with("time,a,b,c/08:00,10,122.15,60");
    let advice = "--out-of-bounds gap --missing neighbours";
    folder.fail(&format!("{EXACT} --bounds -10:70"), 2, advice);
    folder.fail(&format!("{FILTER} {advice}"), 2, "needs --bounds");
    assert_eq!(rounded(&folder, &format!("{EXACT} --bounds -10:70 {advice}")), expected);
    for float in ["f64", "f32"] {
        folder.succeed(&format!(
            "plan --graph edges.csv --bounds -10:70.1 --float {float} --output {float}"
        ));
    }
    for design in ["--graph edges.csv --bounds -10:70.1", "--plan f64", "--plan f32"] {
        let run = |log: &str, flags: &str| {
            folder.output(&format!("filter {design} --signal {log} {flags}"))
        };
        folder.fail(&format!("filter {design} --signal log"), 1, advice);
        folder.write("filled", "time,a,b,c/08:00,10,35,60");
        assert_eq!(run("log", advice), run("filled", ""));
        folder.write("clamped", "time,a,b,c/08:00,10,70.1,60");
        assert_eq!(run("log", "--out-of-bounds clamp"), run("clamped", "--out-of-bounds gap"));
    }
}

#[test]
fn the_flags_for_logs_reach_the_samples_of_a_stream() {
    let mut log = String::from("time,id,field,value");
    let mut tidy = String::from("time,a,b,c");
    for step in 0..40 {
        let readings = [0, 1, 2].map(|node| 20 + 4 * node + (step * step + node * step) % 5 * 2);
        for (node, id) in ["a", "b", "c"].into_iter().enumerate() {
            let time = 1_704_096_000 + 60 * step + 7 * node;
            log += &format!(
                "/{time},{id},temp,{0}/{time},{id},volts,3/{1},{id},temp,999",
                readings[node],
                time + 9
            );
        }
        tidy += &format!("/{step},{},{},{}", readings[0], readings[1], readings[2]);
    }
    let folder = with(&log);
    folder.write("tidy", &tidy);
    let stream = "filter --graph edges.csv --bounds 0:50 --stream --order 2";
    let expected = folder.output(&format!("{stream} --signal tidy --train tidy"));
    let flags = "--where field=temp --resample 1min --out-of-bounds gap";
    let found = folder.output(&format!("{stream} --signal log --train log {flags}"));
    let found: Vec<&str> =
        found.lines().skip(1).map(|row| row.rsplit(',').next().unwrap()).collect();
    let expected = expected.lines().skip(1).flat_map(|row| row.split(',').skip(1));
    assert_eq!(found, expected.collect::<Vec<_>>());
}

#[test]
fn a_table_without_ids_follows_the_list_of_stations() {
    let folder = with("10,20,60/11,21,61");
    folder.write("places.csv", "id,x,y/700,0,0/300,1,0/500,2,0");
    let flags =
        "filter --coords places.csv --radius 1 --by-position --signal log --unquantized --order 40";
    assert_eq!(rounded(&folder, flags), format!("{SMOOTH}/20.86,26.77,39.61"));
    let design = "--coords places.csv --radius 1 --by-position --bounds 0:70";
    folder.succeed(&format!("plan {design} --output plan"));
    let stored = folder.output("filter --plan plan --by-position --signal log");
    assert_eq!(stored, folder.output(&format!("filter {design} --signal log")));
}

#[test]
fn the_ends_may_follow_an_edges_id() {
    let folder = with("id,t/1,10/2,20/3,60");
    let edges = "/0,geo,1,2,100/1,geo,2,3,100";
    folder.write("edges.csv", &format!("rel_id,type,origin_id,destination_id,cost{edges}"));
    assert_eq!(folder.json(&format!("{EXACT} --distances"))["edges"], 2);
    folder.write("edges.csv", &format!("rel_id,type,p,q,cost{edges}"));
    let flags = format!("{EXACT} --distances --graph-layout edges");
    folder.fail(&flags, 1, "with --edge-columns");
    assert_eq!(folder.json(&format!("{flags} --edge-columns p,q,cost"))["edges"], 2);
}

#[test]
fn errors_name_their_causes() {
    let folder = with("id,t/1,10/2,20/3,60");
    for (places, cause) in [
        ("id,lat,lon/1,48°01'00N,003°00'00W", "degrees and minutes"),
        ("id,position/1,48.5N 3.0W", "compass point"),
        ("id,type,coordinates/1,Point,\"[4.0, 50.0]\"", "both coordinates in one cell"),
    ] {
        folder.write("places.csv", places);
        folder.fail("filter --coords places.csv --knn 1 --signal log", 1, cause);
    }
    for matrix in [
        "0,1,0,a/1,0,1,b/0,1,0,c",
        "a,b,c,id/0,1,0,a/1,0,1,b/0,1,0,c",
        "0,2,0,71/2,0,1,72/0,1,0,73",
        "0,1,0/1,0,1/0,1,0/a,b,c",
    ] {
        folder.write("edges.csv", matrix);
        folder.fail(EXACT, 1, "has its ids last");
    }
    folder.write("edges.csv", "source,target/1,2/2,3");
    for log in ["id,t/00001,10/00002,20/00003,60", "time,00001,00002,00003/08:00,10,20,60"] {
        folder.write("log", log);
        folder.fail(EXACT, 1, "spell \"00001\" as the graph does");
    }
    let misspelt = with("time,id,t/7,a,10/7,b,20/7,c,60/8,a,11/8,bb,21/8,c,61");
    misspelt.fail(EXACT, 1, "line 6: ");
    misspelt.fail(EXACT, 1, "\"bb\", is not in the graph and may be misspelt");
}

/// On a triangle the eigenvalues are 0 and 1.5, so the mean stays and the rest shrinks by
/// `exp(−3 · 1.5 / λmax)`.
#[test]
fn the_end_of_the_spectrum_is_shown_and_can_be_set() {
    let folder = with("time,a,b,c/0,10,20,60");
    folder.write("edges.csv", "source,target/a,b/b,c/a,c");
    for (flag, lmax) in [("", 2.0), ("--lmax 1.5", 1.5), ("--lmax estimate", 1.515)] {
        let flags = format!("{EXACT} --filter heat:3 {flag}");
        let expected =
            [-20.0, -10.0, 30.0].map(|own| format!("{:.2}", 30.0 + own * f64::exp(-4.5 / lmax)));
        assert_eq!(rounded(&folder, &flags), format!("time,a,b,c/0,{}", expected.join(",")));
        let plan = format!("plan --graph edges.csv --bounds 0:70 --output plan {flag}");
        for command in [&flags, &plan, "filter --plan plan --signal log"] {
            approx::assert_relative_eq!(
                number(&folder.json(command), "lmax"),
                lmax,
                max_relative = 1e-6
            );
        }
    }
    assert!(folder.succeed(FILTER).stdout.contains("lmax = 2\n"));
    folder.fail(
        &format!("{FILTER} --lmax 1.49"),
        1,
        "below the largest eigenvalue, which is about 1.5",
    );
    folder.fail(&format!("{FILTER} --lmax 0"), 2, "above 0, or estimate");
    folder.fail("filter --plan plan --signal log --lmax 2", 2, "--lmax");
}

#[test]
fn every_bank_has_the_same_limit() {
    let folder = with("time,a,b,c/0,10,20,60");
    let flags = "filter --graph edges.csv --signal log --unquantized";
    folder.succeed(&format!("{flags} --bank heat:1{}", ",1".repeat(255)));
    folder.fail(&format!("{flags} --bank heat:1{}", ",1".repeat(256)), 2, "at most 256");
    folder.fail(&format!("{flags}{}", " --filter heat:1".repeat(257)), 2, "at most 256");
}
