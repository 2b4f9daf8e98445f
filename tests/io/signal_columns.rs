//! Which column of a table holds the ids, and which hold readings.

use graphquant::graph::Points;
use graphquant::io::{Gaps, Layout, Problem, Setting, Signals, TextFile};
use ndarray::array;

use crate::{advice, assert_refused, assert_warns, file, ids, written};

fn try_read(file: &TextFile) -> Result<Signals, Problem> {
    file.signals(&ids("1 2 3"), Gaps::Refuse)
}

#[track_caller]
fn read(file: &TextFile) -> Signals {
    try_read(file).unwrap_or_else(|problem| panic!("{problem} in {file:?}"))
}

#[test]
fn ids_are_told_from_row_numbers() {
    for (text, is_doubtful) in [
        (r#""","mote_id","temp"/"1",3,60/"2",1,10/"3",2,20"#, false),
        (r#""mote_id" "temp"/"1" 3 60/"2" 1 10/"3" 2 20"#, false),
        (",moteid,temp/1,1,10/2,2,20/3,3,60", false),
        ("index,mast,temp/0,3,60/1,1,10/2,2,20", false),
        ("temp,mast,note/60,3,a/10,1,b/20,2,c", false),
        ("temp,mote_id,/60,3,1/10,1,2/20,2,3", false),
        (",temp/1,10/2,20/3,60", false),
        (",mast,temp/1,3,60/2,1,10/3,2,20", true),
        ("n,mast,temp/1,3,60/2,1,10/3,2,20", true),
        ("id,mote_id,temp/1,3,60/2,1,10/3,2,20", true),
    ] {
        let signals = read(&file(text));
        assert_eq!(signals.values(), array![[10.0], [20.0], [60.0]], "{text}");
        assert_eq!(advice(signals.warnings()).contains(&Setting::IdColumn), is_doubtful, "{text}");
    }
}

#[test]
fn readings_that_equal_ids_stay_readings() {
    for header in ["id,t0,t1", "id,rank,temp", "mast,rank,temp", ",t0,t1", "# no header"] {
        let signals = read(&file(&format!("{header}/1,3,60/2,1,10/3,2,20")));
        assert_eq!(signals.values(), array![[3.0, 60.0], [1.0, 10.0], [2.0, 20.0]], "{header}");
    }
    assert_eq!(read(&file("mast,rank/1,3/2,1/3,2")).values(), array![[3.0], [1.0], [2.0]]);
    let by_columns = read(&file("time,1,2,3/1,3,1,2/2,1,2,3/3,2,3,1"));
    assert_eq!(by_columns.values().row(0), array![3.0, 1.0, 2.0]);
    assert_refused(try_read(&file("mast,temp/1.0,5/2.0,6/3.0,7")), Some(2), "spell \"1.0\" as");
    let misprint = try_read(&file("id,rank,temp/1,3,60/2,1,10/9,2,20"));
    assert_refused(misprint, None, "no readings, the first \"3\"");
}

#[test]
fn the_id_column_and_the_layout_can_be_given() {
    let table = || file("mast,rank,temp/1,3,60/2,1,10/3,2,20");
    assert_warns(read(&table()).warnings(), "\"mast\" is taken as the ids, but \"rank\" holds");
    for name in ["rank", "RANK", "2"] {
        let signals = read(&table().with_id_column(name).with_columns(["temp"]));
        assert_eq!(
            (signals.values(), signals.warnings()),
            (array![[10.0], [20.0], [60.0]].view(), &[][..])
        );
    }
    assert_refused(try_read(&table().with_id_column("mote")), Some(1), "no column \"mote\"");
    assert_refused(try_read(&table().with_id_column("temp")), None, "ids is in \"temp\"");

    let square = || file(",1,2,3/1,5,6,7/2,8,8,8/3,9,9,9");
    assert_eq!(try_read(&square()).unwrap_err().setting(), Some(Setting::SignalLayout));
    for (layout, first) in [(Layout::NodeRows, [5., 6., 7.]), (Layout::NodeColumns, [5., 8., 9.])] {
        assert_eq!(read(&square().with_layout(layout)).values().row(0).to_vec(), first);
    }
}

#[test]
fn columns_that_are_not_chosen_are_copied() {
    let table = |names| file("id,2019,2020,temp/1,1,2,3/2,4,5,6/3,7,8,9").with_columns(ids(names));
    let doubled = "id,2019,2020,temp/1,1,4.0,6.0/2,4,10.0,12.0/3,7,16.0,18.0";
    assert_eq!(written(&read(&table("temp 2020")), 2.0), doubled);
    assert_refused(try_read(&table("wind")), Some(1), "no column \"wind\", only \"id\", \"2019\"");
    assert_refused(try_read(&table("id")), Some(1), "\"id\" holds no readings");

    let logger = |names| file("time,1,2,3,volts/0,5,6,7,12").with_columns(ids(names));
    assert_eq!(written(&read(&logger("1 2 3")), 2.0), "time,1,2,3,volts/0,10.0,12.0,14.0,12");
    assert_refused(try_read(&logger("1 2")), Some(1), "\"3\" is left out");
}

#[test]
fn only_the_nodes_own_positions_are_copied() {
    let points = Points::planar([[0.0, 5.0], [1.0, 5.0], [2.0, 6.0]]).unwrap();
    for (text, signals) in [
        ("id,x,y,temp/3,2,6,60/1,0,5,10/2,1,5,20", 1),
        ("id,x,y,z,temp/3,2,6,0,60/1,0,5,9,10/2,1,5,0,20", 1),
        ("3,2,6,60/1,0,5,10/2,1,5,20", 1),
        ("id,easting,northing,elevation,temp/3,7,7,7,60/1,8,8,8,10/2,9,9,9,20", 1),
        ("id,x,y,temp/3,0.1,0.2,60/1,0.3,0.1,10/2,0.2,0.2,20", 3),
        ("id,x,y/3,2,6/1,0,5/2,1,5", 2),
    ] {
        assert_eq!(read(&file(text).with_positions(&points)).values().ncols(), signals, "{text}");
    }
    assert_warns(
        read(&file("id,x,y,t0/1,0,5,1/2,1,5,2/3,2,6,3")).warnings(),
        "if they are positions",
    );
    assert_eq!(read(&file("id,x,y,z/1,0,5,1/2,1,5,2/3,2,6,3")).warnings(), []);
}

#[test]
fn a_table_without_ids_is_matched_in_order_only_when_asked() {
    for text in [
        "10,20,60/11,21,61",
        "Speeds/north,middle,south/10,20,60/11,21,61",
        "time,a,b,c/7,10,20,60/8,11,21,61",
        "08:00,10,20,60/09:00,11,21,61",
        "773869,767541,767542/10,20,60/11,21,61",
        "10,11/20,21/60,61",
        "may,june/10,11/20,21/60,61",
    ] {
        assert_eq!(
            try_read(&file(text)).unwrap_err().setting(),
            Some(Setting::ByPosition),
            "{text}"
        );
        let expected = array![[10.0, 11.0], [20.0, 21.0], [60.0, 61.0]];
        assert_eq!(read(&file(text).by_position()).values(), expected, "{text}");
    }
    let square = || file("5,6,7/8,8,8/9,9,9").by_position();
    assert_eq!(advice(read(&square()).warnings()), [Setting::SignalLayout]);
    assert_eq!(read(&square().with_layout(Layout::NodeRows)).values().row(0), array![5., 6., 7.]);
    assert_refused(try_read(&file("5,6,7,8/5,6,7,8").by_position()), None, "3 nodes do not fit");
    assert_refused(try_read(&file("oops,6,7/5,6,7").by_position()), Some(1), "\"oops\" is not");
    assert_refused(try_read(&file("#REF!,6,7/5,6,7").by_position()), Some(1), "\"#REF!\" is not");
    let named = file("5,6").by_position().signals(&ids("hall lab"), Gaps::Refuse).unwrap();
    assert_warns(named.warnings(), "in the order \"hall\", \"lab\"");
}

#[test]
fn a_gap_may_have_further_spellings() {
    for (cell, spelling) in [("-9999", "-9999"), ("-9999.00", "-9999"), ("m", "M"), ("2", "2")] {
        let table = file(&format!("id,t0/1,60/2,{cell}/3,62")).with_gap_spellings([spelling]);
        assert_refused(try_read(&table), Some(3), "1 reading is missing");
    }
}

#[test]
fn readings_that_set_the_bounds_for_the_rest_are_pointed_out() {
    use Setting::{Columns, GapSpellings};
    for (text, expected) in [
        ("id,t0/1,60/2,-9999/3,62", &[GapSpellings][..]),
        ("id,t0,t1/1,-5,30/2,-99,-99/3,12,0", &[GapSpellings]),
        ("time,1,2,3/0,20,21,6553.5/1,22,20,21", &[GapSpellings]),
        ("id,temp,pascal/1,10,101300/2,20,99800/3,60,100500", &[Columns]),
        ("id,temp,pascal/1,10,101300/2,-9999,99800/3,60,100500", &[GapSpellings, Columns]),
        ("id,t0/1,0/2,0/3,1", &[]),
        ("id,t0/1,1/2,2/3,5", &[]),
        ("id,dawn,noon/1,20,25/2,20.1,25.1/3,20.2,25.3", &[]),
        ("id,dry,wet/1,0,30/2,0,12/3,0,0", &[]),
        ("id,percent/1,99/2,97/3,98", &[]),
    ] {
        assert_eq!(advice(read(&file(text)).warnings()), expected, "{text}");
    }
}
