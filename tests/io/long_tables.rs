//! Tables with a row for each node and time.

use graphquant::Graph;
use graphquant::io::{Gaps, Problem, ProblemKind, Setting, Signals, TextFile};
use ndarray::array;

use crate::{advice, assert_refused, assert_warns, file, ids, written};

fn read(file: &TextFile) -> Result<Signals, Problem> {
    file.signals(&ids("1 2"), Gaps::Refuse)
}

fn fill(text: &str) -> Result<Signals, Problem> {
    let path = Graph::from_edges(3, [(0, 1, 1.0), (1, 2, 1.0)]).unwrap();
    file(text).signals(&ids("1 2 3"), Gaps::FromNeighbours(&path))
}

#[test]
fn each_time_is_a_signal_in_the_order_of_time() {
    for (text, is_guess) in [
        ("epoch,moteid,temp/7,1,10/7,2,20/8,1,11/8,2,21", false),
        ("temp,mote,step/21,2,2/10,1,1/11,1,2/20,2,1", false),
        ("id,t,value/1,10,11/1,9,10/2,10,21/2,9,20", false),
        ("id,when,t/1,10:00,11/1,9:00,10/2,9:00,20/2,10:00,21", false),
        ("time,id,t/1,1,10/1,2,20/2,1,11/2,2,21", false),
        (
            "date,id,travel_time/2024-02-01,1,11/2024-02-01,2,21/2024-01-31,1,10/2024-01-31,2,20",
            false,
        ),
        ("year,month,id,mm/2020,12,1,10/2020,12,2,20/2021,12,1,11/2021,12,2,21", false),
        ("time,epoch,id,temp/0:01,7,1,10/0:02,7,2,20/0:31,8,1,11/0:33,8,2,21", true),
        ("0:01 7 1 10.0/0:02 7 2 20.0/0:31 8 1 11.0/0:33 8 2 21.0", true),
        ("round,mote,temp/5,1,10/5,2,20/6,1,11/6,2,21", true),
        ("time,id,kind,value/7,1,min,10/7,2,min,20/7,1,mean,11/7,2,mean,21", true),
        ("7,1,10/7,2,20/8,1,11/8,2,21", true),
    ] {
        let signals = read(&file(text)).unwrap_or_else(|problem| panic!("{text}: {problem}"));
        assert_eq!(signals.values(), array![[10.0, 11.0], [20.0, 21.0]], "{text}");
        assert_eq!(advice(signals.warnings()).contains(&Setting::TimeColumns), is_guess, "{text}");
    }
}

#[test]
fn the_output_keeps_the_rows_and_their_order() {
    let text = "epoch,id,temp,note,wind/8,2,21,ok,4/7,1,10,ok,1/7,2,20,hot,2/8,1,11,ok,3";
    let signals = read(&file(text)).unwrap();
    assert_eq!(signals.values(), array![[10.0, 11.0, 1.0, 3.0], [20.0, 21.0, 2.0, 4.0]]);
    let doubled = "8,2,42.0,ok,8.0/7,1,20.0,ok,2.0/7,2,40.0,hot,4.0/8,1,22.0,ok,6.0";
    assert_eq!(written(&signals, 2.0), format!("epoch,id,temp,note,wind/{doubled}"));
}

#[test]
fn a_single_time_is_not_filtered() {
    let signals = read(&file("epoch,moteid,temp/7,1,10/7,2,20")).unwrap();
    assert_eq!(written(&signals, 2.0), "epoch,moteid,temp/7,1,20.0/7,2,40.0");
}

#[test]
fn an_absent_row_is_a_gap_and_is_written_last() {
    let text = "epoch,id,note,temp/7,1,a,10/7,3,b,60/8,1,c,11/8,2,d,21/8,3,e,61";
    let refused = file(text).signals(&ids("1 2 3"), Gaps::Refuse);
    assert_eq!(refused.as_ref().unwrap_err().kind(), ProblemKind::Gaps);
    assert_refused(refused, None, "node \"2\", which has no row at \"7\"");
    assert!(written(&fill(text).unwrap(), 1.0).ends_with("/8,3,e,61.0/7,2,,35.0"));

    let silent = fill("epoch,id,temp/7,1,10/7,3,60/8,1,11/8,3,61").unwrap();
    assert_eq!(silent.values().row(1), array![35.0, 36.0]);
    assert_warns(silent.warnings(), "no readings, the first \"2\"");
    let misspelt = file("epoch,id,temp/7,Hall,10/7,lab,20/8,hall,11/8,lab,21/9,hall,12/9,lab,22");
    assert_refused(
        misspelt.signals(&ids("hall lab"), Gaps::Refuse),
        Some(2),
        "\"Hall\", is not in the graph",
    );
    assert_refused(fill("epoch,id,t0/7,1,1/7,02,2/7,3,3/8,1,4"), Some(3), "spell \"02\"");
    assert_refused(fill("epoch,id,t0/7,0,1/7,1,2/7,2,3/8,1,4"), None, "counts from 0");
}

#[test]
fn columns_can_be_given_by_number() {
    let log = file("0:01 7 1 10 2.7/0:02 7 2 20 2.6/0:31 8 1 11 2.7/0:33 8 2 21 2.6");
    let signals = read(&log.with_id_column("3").with_time_columns(["2"]).with_columns(["4"]));
    let signals = signals.unwrap();
    assert_eq!(signals.values(), array![[10.0, 11.0], [20.0, 21.0]]);
    assert_eq!(signals.warnings(), []);
}

#[test]
fn errors_give_the_line_and_the_cause() {
    for (text, line, cause) in [
        ("epoch,id,temp/7,1,10/7,2,20/7,1,12", 4, "with the same \"epoch\" (first on line 2)"),
        ("epoch,id,temp/7,1,10/7,2,20/,1,12", 4, "no time"),
        ("id,t0,t1/1,10,11/2,20,21/2,30,31", 4, "\"2\" is repeated (first on line 3)"),
    ] {
        assert_refused(read(&file(text)), Some(line), cause);
    }
}

#[test]
fn times_that_no_two_nodes_share_are_not_spread_out() {
    let rows = (0..2000).map(|row| format!("/{row}.5,n{},1", row % 1000));
    let nodes: Vec<String> = (0..1000).map(|node| format!("n{node}")).collect();
    let log = file(&format!("time,id,temp{}", rows.collect::<String>()));
    assert_refused(log.signals(&nodes, Gaps::Refuse), None, "round the times");
    let few = fill("time,id,temp/1.5,1,10/2.5,2,20/3.5,3,60/4.5,1,11").unwrap();
    assert_warns(few.warnings(), "round the times");
}
