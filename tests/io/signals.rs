use graphquant::Graph;
use graphquant::io::{Gaps, Problem, ProblemKind, Signals};
use ndarray::array;

use crate::{assert_refused, assert_warns, file, ids, written};

fn read(text: &str, nodes: &str) -> Result<Signals, Problem> {
    file(text).signals(&ids(nodes), Gaps::Refuse)
}

#[test]
fn nodes_are_matched_by_id_in_either_layout() {
    for (text, nodes) in [
        ("id,t0,t1/b,3,4/c,5,6/a,1,2", "a b c"),
        ("b,3,4/c,5,6/a,1,2", "a b c"),
        ("t0,t1,Station/3,4,b/5,6,c/1,2,a", "a b c"),
        (",id,t0,t1/0,b,3,4/1,c,5,6/2,a,1,2", "a b c"),
        ("id,t0,t1/,mm,mm/b,3,4/c,5,6/a,1,2", "a b c"),
        ("mast,2019,2020/b,3,4/c,5,6/a,1,2", "a b c"),
        ("mote_id,2019,2024/b,3,4/c,5,6/a,1,2", "a b c"),
        ("time,c,a,b/08:00,5,1,3/09:00,6,2,4", "a b c"),
        ("Details,Values,,/time,c,a,b/08:00,5,1,3/09:00,6,2,4", "a b c"),
        ("c,a,b/5,1,3/6,2,4", "a b c"),
        ("# c a b/5 1 3/6 2 4", "a b c"),
        ("TIMESTAMP,RECORD,a,b,c/TS,RN,C,C,C/,,Avg,Avg,Avg/08:00,7,1,3,5/09:00,8,2,4,6", "a b c"),
        ("id,t0,t1/7,3,4/07,1,2/007,5,6", "07 7 007"),
        (",0,1/0,1,2/1,3,4/2,5,6", "0 1 2"),
        (",0,1,2/0,1,3,5/1,2,4,6", "0 1 2"),
        ("1,1,2/2,3,4/3,5,6", "1 2 3"),
        ("id,t0,t1/Cre\u{301}teil,1,2/b,3,4/c,5,6", "Créteil b c"),
    ] {
        let signals = read(text, nodes).unwrap_or_else(|problem| panic!("{text}: {problem}"));
        assert_eq!(signals.values(), array![[1.0, 2.0], [3.0, 4.0], [5.0, 6.0]], "{text}");
        assert_eq!(signals.warnings(), [], "{text}");
    }
}

#[test]
fn the_first_cell_settles_a_table_with_ids_both_ways() {
    let table = |corner: &str| read(&format!("{corner},0,1/0,5,6/1,7,8"), "0 1");
    assert_refused(table(""), Some(1), "both along this row and down the first column");
    assert_eq!(table("id").unwrap().values(), array![[5.0, 6.0], [7.0, 8.0]]);
    assert_eq!(table("time").unwrap().values(), array![[5.0, 7.0], [6.0, 8.0]]);
    assert_refused(read("time,0/0,5/1,7", "0 1"), None, "no readings, the first \"1\"");
    assert_eq!(read(",0,1/0,5,6/1,7,8/2,9,9", "0 1").unwrap().values().dim(), (2, 3));
}

#[test]
fn ids_outside_the_graph_are_kept() {
    for text in ["id,t/x,9/a,1/b,2", "x,9/a,1/b,2", "time,a,x,b/0,1,9,2"] {
        let signals = read(text, "a b").unwrap();
        assert_eq!(signals.ids(), ["a", "b", "x"], "{text}");
        assert_eq!(signals.values(), array![[1.0], [2.0], [9.0]], "{text}");
        assert_warns(signals.warnings(), "1 id is not in the graph, the first \"x\"");
    }
}

#[test]
fn letter_case_counts_only_where_it_tells_ids_apart() {
    let capitals = read("TIME,LAB,Roof,BRÉHAT/0,1,2,3", "Bréhat lab").unwrap();
    assert_eq!(capitals.ids(), ["Bréhat", "lab", "Roof"]);
    assert_eq!(capitals.values(), array![[3.0], [1.0], [2.0]]);
    assert_warns(capitals.warnings(), "another letter case");
    assert_eq!(read("id,t/A,1/a,2", "a").unwrap().values(), array![[2.0], [1.0]]);
    assert_refused(read("id,t/AB,1/ab,2", "Ab ab"), Some(2), "spell \"AB\" as the graph does");
}

#[test]
fn output_keeps_the_ids_header_and_layout() {
    for (text, expected) in [
        (
            "Title//ID;Town;May/b;Brest, 29;1,5/a;Vannes;-2",
            "ID,Town,May/b,\"Brest, 29\",3.0/a,Vannes,-4.0",
        ),
        ("id,lon,lat,mm/a,1,2,3/b,4,5,6", "id,lon,lat,mm/a,1,2,6.0/b,4,5,12.0"),
        (",b,a/0,1,2/1,3,0.05", ",b,a/0,2.0,4.0/1,6.0,0.1"),
        ("b 1e-300/a 0.15000000000000002", "b,2e-300/a,0.30000000000000004"),
    ] {
        assert_eq!(written(&read(text, "a b").unwrap(), 2.0), expected);
    }
    let signals = read("a,1/b,2", "a b").unwrap();
    assert!(signals.write_csv(&array![[1.0]], Vec::new()).is_err());
}

#[test]
fn text_never_becomes_a_formula_and_reads_back() {
    let nodes = "=1+1 -5 @x";
    let csv = written(&read("id,+A1/=1+1,-1/-5,2/@x,3", nodes).unwrap(), 1.0);
    assert_eq!(csv, "id,'+A1/'=1+1,-1.0/-5,2.0/'@x,3.0");
    assert_eq!(written(&read(&csv, nodes).unwrap(), 1.0), csv);
}

#[test]
fn gaps_are_counted_or_filled() {
    let (text, nodes) = ("id,s,t/a,1,8/b,,NA/c,5,nan/d,9,2/e,NaN,0", "a b c d");
    assert_eq!(read(text, nodes).unwrap_err().kind(), ProblemKind::Gaps);
    assert_refused(read(text, nodes), Some(3), "3 readings are missing, the first in column 2");

    let path = Graph::from_edges(4, [(0, 1, 1.0), (1, 2, 1.0), (2, 3, 1.0)]).unwrap();
    let fill = |text: &str| file(text).signals(&ids(nodes), Gaps::FromNeighbours(&path));
    let filled = fill(text).unwrap();
    assert_eq!(filled.values().t(), array![[1.0, 3.0, 5.0, 9.0, 5.0], [8.0, 8.0, 2.0, 2.0, 0.0]]);
    assert!(written(&filled, 1.0).ends_with("/e,NaN,0.0"));
    let split = Graph::from_edges(4, [(0, 1, 1.0)]).unwrap();
    let apart = file(text).signals(&ids(nodes), Gaps::FromNeighbours(&split)).unwrap();
    assert_eq!(apart.values().row(2), array![5.0, 5.0]);
    assert_warns(apart.warnings(), "no linked node reports (1)");
    assert_eq!(fill("id,s/a,7/b,/c,/d,").unwrap().values().t(), array![[7.0; 4]]);
    assert_eq!(fill("id,s,t/a,1,/b,1,/c,1,/d,1,").unwrap().values().ncols(), 1);
    assert_refused(fill("time,a,b,c,d/0,,,,"), None, "no node of the graph has a reading");
}

#[test]
fn errors_give_the_line_and_the_cause() {
    for (text, line, cause) in [
        ("id,t/007,1", None, "1 node of the graph has no readings, the first \"b\""),
        ("id,t/7,1/b,2", Some(2), "spell \"7\" as the graph does"),
        ("id,t/007,1/b,2/b,3", Some(4), "\"b\" is repeated (first on line 3)"),
        ("time,b,007,b/0,1,2,3", Some(1), "\"b\" is repeated"),
        ("1.5/2.5", Some(1), "none of the graph's node ids"),
        ("id,t/007,1/b,12 mm", Some(3), "\"12 mm\" is not a finite number"),
        ("id,t/007,1 mm/b,2 mm", Some(2), "no column holds readings"),
        ("id,t/007,1/b,inf", Some(3), "not a finite number"),
        ("id,s,t/007,1,2/b,3", Some(3), "2 cells"),
        ("id,t/007,1/b,2,5", Some(3), "3 cells"),
        ("id,t/007,1/b,2/Total,3", Some(4), "sums up the others"),
        ("time,007,b", Some(1), "no readings follow"),
    ] {
        assert_refused(read(text, "007 b"), line, cause);
    }
}
