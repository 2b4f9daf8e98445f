//! Files as the users of public data sets have them. The expected values solve
//! `(3 + 5L) y = 3f` for the random-walk Laplacian, to two decimals.

use crate::{Folder, number};

const EXACT: &str = "--unquantized --order 40";
const GRAPH: &str = "filter --graph graph --signal signal --output out.csv";
const PATH: &str = "source,target/1,2/2,3";
const READINGS: &str = "id,temp/1,10/2,20/3,60";
const SMOOTH: [f64; 3] = [19.86, 25.77, 38.61];

fn with(graph: &str, signal: &str) -> Folder {
    let folder = Folder::new();
    folder.write("graph", graph);
    folder.write("signal", signal);
    folder
}

fn column(folder: &Folder, index: usize) -> Vec<f64> {
    let csv = folder.read("out.csv");
    csv.lines().skip(1).map(|row| row.split(',').nth(index).unwrap().parse().unwrap()).collect()
}

#[track_caller]
fn assert_column(folder: &Folder, index: usize, expected: &[f64]) {
    approx::assert_abs_diff_eq!(column(folder, index)[..], expected[..], epsilon = 0.005);
}

#[track_caller]
fn assert_mentions(text: &str, words: &[&str]) {
    assert!(words.iter().all(|word| text.contains(word)), "{words:?} in {text}");
}

#[test]
fn positions_beside_the_readings_are_copied() {
    let table = "id,x,y,temp/a,500000,5400000,10/b,500100,5400000,20/c,500200,5400000,60";
    let folder = with(table, "id,x,y,z/a,10,1,0/b,20,1,0/c,60,1,0");
    let flags = "filter --coords graph --knn 1 --output out.csv";
    let json = folder.json(&format!("{flags} --signal graph --bits 4"));
    let bound = number(&json, "error_bound");
    assert!(bound < 0.1 && json["signals"] == 1, "{json}");
    approx::assert_abs_diff_eq!(column(&folder, 3)[..], SMOOTH[..], epsilon = bound + 0.005);
    assert!(folder.read("out.csv").contains("\nb,500100,5400000,"));
    folder.succeed(&format!("{flags} --signal graph {EXACT}"));
    assert_column(&folder, 3, &SMOOTH);
    // An accelerometer's.
    folder.succeed(&format!("{flags} --signal signal {EXACT}"));
    assert_column(&folder, 1, &SMOOTH);
}

#[test]
fn quantities_of_different_sizes_get_a_warning() {
    let folder = with(PATH, "id,temp,pascal/1,10,101300/2,20,99800/3,60,100500");
    assert_mentions(&folder.succeed(GRAPH).stderr, &["\"temp\"", "\"pascal\"", "--columns"]);
    assert_eq!(folder.succeed(&format!("{GRAPH} {EXACT}")).stderr, "");
    assert_eq!(folder.succeed(&format!("{GRAPH} {EXACT} --columns temp")).stderr, "");
    assert_column(&folder, 1, &SMOOTH);
    assert_column(&folder, 2, &[101300.0, 99800.0, 100500.0]);
}

#[test]
fn row_numbers_before_the_ids_are_no_ids() {
    let folder = with(PATH, r#""","mote_id","temp"/"1",3,60/"2",1,10/"3",2,20"#);
    for flags in ["", "--id-column mote_id"] {
        let finished = folder.succeed(&format!("{GRAPH} {EXACT} {flags}"));
        assert_mentions(&finished.stdout, &["ids from \"mote_id\"; signals from \"temp\""]);
        assert_column(&folder, 1, &[3.0, 1.0, 2.0]);
        assert_column(&folder, 2, &[38.61, 19.86, 25.77]);
    }
}

#[test]
fn a_long_table_stays_long() {
    let table = "epoch,moteid,temp/7,1,10/7,2,20/7,3,60/8,1,11/8,2,21/8,3,61";
    let (folder, flags) = (with(PATH, table), format!("{GRAPH} {EXACT}"));
    assert_mentions(&folder.succeed(&flags).stdout, &["long table", "\"epoch\"", "2 signals"]);
    assert_column(&folder, 0, &[7.0, 7.0, 7.0, 8.0, 8.0, 8.0]);
    assert_column(&folder, 2, &[19.86, 25.77, 38.61, 20.86, 26.77, 39.61]);

    folder.write("signal", "epoch,moteid,temp/7,1,10/7,2,20/7,3,60/8,1,60/8,3,62");
    folder.fail(&flags, 1, "--missing neighbours");
    folder.succeed(&format!("{flags} --missing neighbours"));
    assert_column(&folder, 2, &[19.86, 25.77, 38.61, 60.625, 61.375, 61.0]);
}

#[test]
fn distances_couple_near_nodes_most() {
    let list = "a,a,0/b,b,0/c,c,0/a,b,100/b,c,5000";
    for graph in [list.to_owned(), format!("from,to,cost/{list}")] {
        let folder = with(&graph, "id,t0/a,10/b,20/c,60");
        assert_mentions(&folder.succeed(GRAPH).stderr, &["--distances"]);
        assert_eq!(folder.succeed(&format!("{GRAPH} {EXACT} --distances")).stderr, "");
        assert_column(&folder, 1, &[15.28, 18.45, 34.03]);
        // So large a θ makes the weights equal.
        folder.succeed(&format!("{GRAPH} {EXACT} --distances --theta 1e20 --knn 1"));
        assert_column(&folder, 1, &SMOOTH);
        assert_eq!(folder.json(&format!("{GRAPH} --distances --radius 100"))["edges"], 1);
        assert_mentions(
            &folder.succeed(&format!("{GRAPH} --distances --radius 9")).stderr,
            &["no two"],
        );
    }
}

#[test]
fn distances_may_cover_more_nodes_than_the_readings() {
    let folder = with("from,to,cost/1,2,5/2,1,7/2,3,5/3,4,900", READINGS);
    let flags = format!("{GRAPH} {EXACT} --distances");
    folder.fail(&flags, 1, "--symmetrize");
    folder.fail(&format!("{flags} --symmetrize max"), 1, "--nodes");
    folder.write("sensors", "3,1,2");
    folder.succeed(&format!("{flags} --symmetrize max --nodes sensors"));
    assert_column(&folder, 1, &SMOOTH);
}

#[test]
fn other_edge_lists_and_matrices_give_the_path() {
    for (graph, summary, warning) in [
        ("u,v,key,length/1,2,0,5/2,3,0,7", "ends from \"u\" and \"v\"", "--distances"),
        (r#""","V1","V2"/"1",1,2/"2",3,2"#, "ends from \"V1\" and \"V2\"", ""),
        ("0,1,0/1,0,1/0,1,0", "3 by 3 matrix", "--graph-layout"),
        (",1,2,3/1,0,1,0/2,1,0,1/3,0,1,0", "ids from both sides", ""),
        ("%%MatrixMarket matrix coordinate real hermitian/3 3 2/2 1 1.0D+00/3 2 1", "Market", ""),
    ] {
        let folder = with(graph, READINGS);
        let finished = folder.succeed(&format!("{GRAPH} {EXACT}"));
        assert_column(&folder, 1, &SMOOTH);
        assert_mentions(&finished.stdout, &[summary]);
        assert_mentions(&finished.stderr, &[warning]);
        assert_eq!(finished.stderr.is_empty(), warning.is_empty(), "{}", finished.stderr);
    }
}

#[test]
fn a_matrix_without_ids_counts_as_the_readings_do() {
    let folder = with("0,1,0/1,0,1/0,1,0", "id,temp/2,60/0,10/1,20");
    assert_eq!(folder.succeed(&format!("{GRAPH} {EXACT} --graph-layout matrix")).stderr, "");
    assert_column(&folder, 1, &[38.61, 19.86, 25.77]);
}

#[test]
fn a_numbered_header_is_doubted_only_where_other_signs_agree() {
    let folder = with("0,1/0,2/1,2/2,3", "id,temp/0,5/1,10/2,20/3,60");
    let finished = folder.succeed(GRAPH);
    assert_mentions(&finished.stdout, &["without a header", "4 edges"]);
    assert_eq!(finished.stderr, "");

    let folder = with("0,1/1,2/2,3", READINGS);
    folder.fail(GRAPH, 1, "--edge-columns");
    folder.succeed(&format!("{GRAPH} {EXACT} --edge-columns 0,1"));
    assert_column(&folder, 1, &SMOOTH);
}

#[test]
fn readings_without_ids_are_matched_only_when_asked() {
    let folder = with("0,1,0/1,0,1/0,1,0", "0,0,0/10,20,60");
    folder.fail(GRAPH, 1, "--by-position");
    folder.succeed(&format!("{GRAPH} {EXACT} --by-position"));
    (0..3).for_each(|node| assert_column(&folder, node, &SMOOTH[node..=node]));
}

#[test]
fn a_coded_gap_is_pointed_out_and_can_be_declared() {
    let folder = with(PATH, "id,t0/1,60/2,-9999/3,62");
    let flags = format!("{GRAPH} {EXACT} --missing neighbours");
    assert_mentions(&folder.succeed(&flags).stderr, &["line 3", "-9999", "--na"]);
    folder.succeed(&format!("{flags} --na -9999"));
    assert_column(&folder, 1, &[60.625, 61.0, 61.375]);
}

#[test]
fn a_height_is_used_when_asked() {
    let folder = with("id,x,y,z/a,0,0,0/b,0,0,30/c,1,0,0", "id,t0/a,1/b,2/c,3");
    let flags = "filter --coords graph --radius 2 --signal signal";
    assert_mentions(&folder.succeed(flags).stderr, &["\"z\" is unused", "--height"]);
    assert_eq!(folder.json(&format!("{flags} --height z"))["edges"], 1);
}

#[test]
fn files_that_are_no_graphs_are_named() {
    let folder = with("new york boston", READINGS);
    folder.fail(GRAPH, 1, "an id that holds a space");
    let pointer = "version https://git-lfs.github.com/spec/v1\noid sha256:4d7a2146\nsize 12345\n";
    std::fs::write(folder.0.path().join("graph"), pointer).unwrap();
    folder.fail(GRAPH, 1, "Git LFS pointer");
    folder.fail("filter --graph edges.csv --signal graph", 1, "Git LFS pointer");
}

#[test]
fn the_flags_for_readings_reach_stored_plans_and_training_files() {
    let folder = with(PATH, "n,mast,temp,volts/1,3,60,2900/2,1,10,3000/3,2,M,3100");
    let readings = "--id-column mast --columns temp --na M --missing neighbours";
    let design = "--bounds 0:70 --order 3 --quantizer lloyd-max --train";
    folder.succeed(&format!("plan --graph graph {design} signal {readings} --output plan"));
    let stored = folder.output(&format!("filter --plan plan --signal signal {readings}"));
    // The same samples, under other names.
    folder.write("samples", "id,monday/1,10/2,M/3,60");
    folder.succeed(&format!("{GRAPH} {design} samples {readings}"));
    assert_eq!(folder.read("out.csv"), stored);
    folder.fail("plan --graph graph --bounds 0:1 --output plan --na M", 2, "--train");
}

#[test]
fn flags_for_one_kind_of_graph_are_refused_with_another() {
    let folder = Folder::new();
    for flags in [
        "--graph edges.csv --theta 1",
        "--graph edges.csv --radius 1",
        "--graph edges.csv --height z",
        "--graph edges.csv --edge-columns source",
        "--coords places.csv --knn 1 --distances",
        "--plan path.plan --distances",
    ] {
        folder.fail(&format!("filter --signal readings.csv {flags}"), 2, "error: ");
    }
}
