//! Logs as loggers write them.

use std::time::Duration;

use graphquant::io::{Gaps, OutOfBounds, Problem, ProblemKind, Setting, Signals, TextFile};
use graphquant::{Bounds, Graph};
use ndarray::array;

use crate::{advice, assert_refused, assert_warns, file, ids, written};

const FIVE_MINUTES: Duration = Duration::from_secs(300);

fn read(file: TextFile) -> Result<Signals, Problem> {
    file.signals(&ids("a b"), Gaps::Refuse)
}

fn fill(file: TextFile) -> Result<Signals, Problem> {
    let path = Graph::from_edges(3, [(0, 1, 1.0), (1, 2, 1.0)]).unwrap();
    file.signals(&ids("a b c"), Gaps::FromNeighbours(&path))
}

/// A file whose lines are separated by `|`, since dates have slashes.
fn log(lines: &str) -> TextFile {
    TextFile::from_bytes("test.csv", lines.replace('|', "\n").as_bytes()).unwrap()
}

#[test]
fn times_are_floored_in_every_spelling() {
    // The header, two times in one step and one in the next, and how the two steps are written.
    let local = ["2024-01-31T23:55:00", "2024-02-01T00:00:00"];
    let utc = ["2024-01-31T23:55:00Z", "2024-02-01T00:00:00Z"];
    for (header, times, steps) in [
        ("time", ["2024-01-31T23:55:00", "2024-01-31 23:59:59.9", "2024-02-01"], local),
        ("when", ["2024/1/31 23:56", "2024/1/31 23:57", "2024/2/1 0:04"], local),
        ("when", ["31.01.2024 23:56", "31.01.2024 23:57", "31.01.2024 24:00"], local),
        ("when", ["01/31/24 11:56:00 PM", "01/31/24 11:57:00 PM", "02/01/24 12:01:00 AM"], local),
        ("when", ["31-Jan-2024 23:56", "31 Jan 2024 23:57", "01-Feb-2024 00:01"], local),
        (
            "at",
            ["2024-02-01T00:56+01:00", "2024-01-31 23:57:00 UTC", "2024-01-31 19:01 -0500"],
            utc,
        ),
        ("ts", ["1706745301", "1706745599.9", "1706745600"], ["1706745300", "1706745600"]),
        (
            "created_time",
            ["1706745301000", "1706745599999", "1706745600000"],
            ["1706745300000", "1706745600000"],
        ),
        (
            "time",
            ["1706745300000000000", "1706745599999999999", "1706745600000000000"],
            ["1706745300000000000", "1706745600000000000"],
        ),
        (
            "date",
            ["202401312356", "202401312359", "202402010003"],
            ["202401312355", "202402010000"],
        ),
        ("time", ["8:01", "08:04:59", "08:05"], ["08:00:00", "08:05:00"]),
        ("time", ["0.5", "299.999", "300"], ["0", "300"]),
        (
            "date,time",
            ["2024-01-31,23:56", "2024-01-31,23:57", "2024-02-01,00:01"],
            ["2024-01-31,23:55:00", "2024-02-01,00:00:00"],
        ),
        (
            "date,time",
            ["20240131,2356", "20240131,2357", "20240201,0001"],
            ["20240131,2355", "20240201,0000"],
        ),
        (
            "date,hour",
            ["20240131,801", "20240131,804", "20240131,805"],
            ["20240131,0800", "20240131,0805"],
        ),
        (
            "_start,_time",
            [
                "2024-01-01T00:00Z,2024-01-31T23:56Z",
                "2024-01-01T00:00Z,2024-01-31T23:57Z",
                "2024-01-01T00:00Z,2024-02-01T00:01Z",
            ],
            ["2024-01-01T00:00Z,2024-01-31T23:55:00Z", "2024-01-01T00:00Z,2024-02-01T00:00:00Z"],
        ),
        (
            "year,month,day,hour,minute",
            ["2024,1,31,23,56", "2024,1,31,23,57", "2024,2,1,0,1"],
            ["2024,1,31,23,55", "2024,2,1,0,0"],
        ),
    ] {
        let ([first, second, next], [early, late]) = (times, steps);
        let long =
            format!("{header},id,v|{next},b,9|{first},a,1|{second},a,4|{second},b,7|{next},a,8");
        let signals = read(log(&long).with_resampling(FIVE_MINUTES)).expect(&long);
        let rows = format!("{early},a,2.5/{early},b,7.0/{late},a,8.0/{late},b,9.0");
        assert_eq!(written(&signals, 1.0), format!("{header},id,v/{rows}"));

        let wide = format!("{header},a,b|{first},1,|{second},4,7|{next},8,9");
        let signals = read(log(&wide).with_resampling(FIVE_MINUTES)).expect(&wide);
        assert_eq!(written(&signals, 1.0), format!("{header},a,b/{early},2.5,7.0/{late},8.0,9.0"));
    }
}

#[test]
fn times_that_cannot_be_resampled_are_named() {
    for (text, line, cause) in [
        ("time,a,b|01/02/2024 08:00,1,2|02/02/2024 08:00,1,2", Some(2), "day or the month first"),
        ("date,time,a,b|01/02/2024,08:00,1,2|02/02/2024,08:00,1,2", Some(2), "or the month first"),
        ("time,a,b|2024-01-01T08:00,1,2|soon,1,2", Some(3), "\"soon\" is no time"),
        ("time,a,b|2024-01-01T08:00+01:00,1,2|2024-01-01T08:05,1,2", Some(3), "no offset"),
        ("time,a,b|01/02/2024 08:00,1,2", Some(2), "day or the month first"),
        ("date,hour,a,b|2024-01-01,25,1,2", Some(2), "no such date or hour"),
        ("time,a,b|45304.3333,1,2|45304.3368,1,2", Some(2), "a spreadsheet's days"),
        ("day,time,a,b|1,08:00,1,2|2,08:00,1,2", Some(1), "no one time can be made"),
        ("year,month,day,a,b|2023,2,29,1,2", Some(2), "no such date"),
        ("id,08:00,08:01|a,1,2|b,1,2", Some(1), "along a header"),
        ("date,a,b|2024-01-01,1,2|2024-01-02,1,2", None, "multiples of 1d"),
        ("time,a,b|1970-01-01T00:00,1,2|2024-01-01T08:00,1,2", None, "line 2 to that on line 3"),
    ] {
        assert_refused(read(log(text).with_resampling(FIVE_MINUTES)), line, cause);
    }
    let hourly = || log("time,a,b|2024-01-01T08:00,1,2|2024-01-01T09:00,1,2");
    let refusal = read(hourly().with_resampling(Duration::from_nanos(1))).unwrap_err();
    assert_eq!(refusal.kind(), ProblemKind::TooLarge);
    assert!(read(hourly().with_resampling(Duration::ZERO)).is_err());
    assert_eq!(read(hourly().with_resampling(Duration::MAX)).unwrap().values().ncols(), 1);
    let nights =
        read(log("time,a,b|23:58,1,2|00:01,1,2").with_resampling(Duration::from_secs(43200)));
    assert_warns(nights.unwrap().warnings(), "without dates");
}

#[test]
fn one_instant_is_one_time_however_it_is_spelt() {
    for [a, b, later_a, later_b] in [
        ["2024-01-01T08:00:00", "2024-01-01 08:00", "2024-01-01T09:00", "2024-01-01 09:00:00.000"],
        ["8:00", "08:00:00", "09:00", "9:00"],
        ["1700000000", "1700000000.0", "1700000300", "1700000300.00"],
        // The clocks go back between the two.
        [
            "2024-10-27T02:30+02:00",
            "2024-10-27T00:30Z",
            "2024-10-27T02:10+01:00",
            "2024-10-27T01:10Z",
        ],
        ["2024.1", "2024.1", "2024.10", "2024.10"],
    ] {
        let text = format!("time,id,v|{a},a,1|{later_a},a,3|{later_b},b,4|{b},b,2");
        assert_eq!(
            read(log(&text)).expect(&text).values(),
            array![[1.0, 3.0], [2.0, 4.0]],
            "{text}"
        );
    }
}

#[test]
fn every_step_has_its_rows_and_keeps_the_cells_that_they_agree_in() {
    let text = "time,id,v,note/08:01,a,1,ok/08:02,a,3,hot/08:01,b,4,ok/08:03,b,4,ok/08:01,c,6,ok/\
                08:11,a,7,ok/08:12,c,9,ok/08:13,x,5,far/09:00,x,5,far";
    let signals = fill(file(text).with_resampling(FIVE_MINUTES)).unwrap();
    let first = "08:00:00,a,4.0,/08:00:00,b,8.0,ok/08:00:00,c,12.0,ok";
    let empty = "08:05:00,a,,/08:05:00,b,,/08:05:00,c,,";
    let last = "08:10:00,a,14.0,ok/08:10:00,b,16.0,/08:10:00,c,18.0,ok/08:10:00,x,10.0,far";
    assert_eq!(written(&signals, 2.0), format!("time,id,v,note/{first}/{empty}/{last}"));
    assert_warns(signals.warnings(), "1 signal has no reading, the first at \"08:05:00\"");
}

#[test]
fn a_step_averages_no_two_quantities() {
    for text in [
        "time,id,field,v/8:01,a,t,1/8:02,a,h,50/8:01,b,t,2/8:03,b,h,60/8:04,a,t,1",
        "time,id,code,v/8:01,a,7,1/8:01,a,9,50/8:02,b,7,2/8:02,b,9,60",
        "time,id,param,v/8:01,a,7,1/8:03,a,9,50/8:02,b,7,2/8:04,b,9,60",
        "time,field,a,b/8:01,t,1,2/8:02,h,50,60",
    ] {
        let signals = read(file(text).with_resampling(FIVE_MINUTES)).expect(text);
        assert_eq!(signals.values(), array![[1.0, 50.0], [2.0, 60.0]], "{text}");
        assert!(advice(signals.warnings()).contains(&Setting::TimeColumns), "{text}");
    }
}

#[test]
fn a_step_averages_across_flags() {
    let text = "time,id,v,qc/8:01,a,1,ok/8:02,a,3,est/8:01,b,4,ok/8:03,b,6,est";
    assert_eq!(
        read(file(text).with_resampling(FIVE_MINUTES)).unwrap().values(),
        array![[2.0], [5.0]]
    );
}

#[test]
fn a_time_may_be_named_field_by_field_or_in_utc() {
    let hourly = |file: TextFile| read(file.with_resampling(Duration::from_secs(3600)));
    let buoy = || file("YY,MM,DD,hh,mm,a,b/2024,01,31,23,10,1,2/2024,01,31,23,50,3,4");
    let signals = hourly(buoy().with_time_columns(["YY", "MM", "DD", "hh", "mm"])).unwrap();
    assert_eq!(written(&signals, 1.0), "YY,MM,DD,hh,mm,a,b/2024,1,31,23,0,2.0,3.0");
    let ordinal = file("year,day,hour,a,b/2024,1,1,1,2/2024,2,1,3,4");
    assert_refused(hourly(ordinal.with_time_columns(["1", "2", "3"])), Some(1), "no one time");
    let zones = "Date Local,Time Local,Date GMT,Time GMT,id,v/\
                 2024-01-01,08:00,2024-01-01,13:00,a,1/2024-01-01,07:00,2024-01-01,13:00,b,2";
    assert_eq!(hourly(file(zones)).unwrap().values(), array![[1.0], [2.0]]);
}

#[test]
fn a_mean_hides_no_spike() {
    let rows: String = (0..200).map(|second| format!("/{second},20,2{}", second % 2)).collect();
    let text = || file(&format!("time,a,b{rows}/201,-99,20.5")).with_resampling(FIVE_MINUTES);
    assert_warns(read(text()).unwrap().warnings(), "reads -99.0");
    let bounded = |beyond| read(text().with_bounds(Bounds::interval(0.0, 40.0), beyond));
    assert_refused(bounded(OutOfBounds::Refuse), Some(202), "outside the bounds 0.0:40.0");
    assert_eq!(bounded(OutOfBounds::Gap).unwrap().values()[[0, 0]], 20.0);
    assert_eq!(bounded(OutOfBounds::Clamp).unwrap().values()[[0, 0]], 4000.0 / 201.0);
}

#[test]
fn a_filled_gap_keeps_its_own_bounds() {
    let bounds = Bounds::per_node([(0.0, 99.0), (0.0, 5.0), (0.0, 99.0)]);
    let signals = fill(file("id,v/a,10/b,7/c,60").with_bounds(bounds, OutOfBounds::Gap));
    assert_eq!(signals.unwrap().values(), array![[10.0], [5.0], [60.0]]);
}

#[test]
fn rows_that_are_not_chosen_are_copied() {
    let text = "time,id,field,depth,v/7,a,t,5,1/7,a,h,5,?/7,b,t,5.0,2/7,b,t,9,3/7,a,t,9,4";
    let chosen = |conditions: &[(&str, &str)]| {
        read(conditions.iter().fold(file(text), |file, own| file.with_rows_where(own.0, own.1)))
    };
    let signals = chosen(&[("field", "t"), ("depth", "5")]).unwrap();
    let rows = "7,a,t,5,2.0/7,a,h,5,?/7,b,t,5.0,4.0/7,b,t,9,3/7,a,t,9,4";
    assert_eq!(written(&signals, 2.0), format!("time,id,field,depth,v/{rows}"));
    let either = chosen(&[("field", "T"), ("4", "5"), ("depth", "9")]).unwrap();
    assert_eq!(either.values(), array![[1.0, 4.0], [2.0, 3.0]]);
    assert_refused(chosen(&[("field", "u")]), None, "which holds \"t\", \"h\"");
    assert_refused(chosen(&[("field", "h"), ("depth", "9")]), None, "all the conditions");
    assert_refused(chosen(&[("kind", "t")]), Some(1), "no column \"kind\"");
}

#[test]
fn all_spellings_of_a_chosen_value_are_one_quantity() {
    let text = "time,id,quantity,v/8:00,a,temp,1/8:00,b,Temp,2/8:00,a,hum,50/8:00,b,HUM,60/\
                8:05,a,TEMP,3/8:05,b,temp,4/8:05,a,Hum,70/8:05,b,hum,80";
    let temperatures = || file(text).with_rows_where("quantity", "temp");
    let both = || temperatures().with_rows_where("quantity", "hum");
    for resample in [|file| file, |file: TextFile| file.with_resampling(FIVE_MINUTES)] {
        let one = read(resample(temperatures())).unwrap();
        assert_eq!(one.values(), array![[1.0, 3.0], [2.0, 4.0]]);
        let two = read(resample(both())).unwrap();
        assert_eq!(two.values(), array![[1.0, 50.0, 3.0, 70.0], [2.0, 60.0, 4.0, 80.0]]);
    }
}

#[test]
fn joined_logs_are_read_if_their_headers_agree() {
    for text in [
        "id,time,v/a,7,1/a,8,3/id,time,v/b,7,2/b,8,4",
        "id,time,v/x,7,9/id,time,v/a,7,1/a,8,3/id,time,v/b,7,2/b,8,4",
        "#id,time,v/a,7,1/a,8,3/#id,time,v/b,7,2/b,8,4",
        "Logger,71/time,a,b/TS,C,C/7,1,2/Logger,72/time,a,b/TS,C,C/8,3,4",
        "# time,a,b/7,1,2/# time,a,b/#/8,3,4",
    ] {
        let signals = read(file(text)).expect(text);
        assert_eq!(signals.values().row(0), array![1.0, 3.0], "{text}");
        assert_eq!(signals.values().row(1), array![2.0, 4.0], "{text}");
        assert_eq!(signals.ids().len(), 2 + usize::from(text.contains('x')), "{text}");
    }
    assert_refused(read(file("time,a,b/7,1,2/time,b,a/8,4,3")), Some(3), "unlike the first");
    assert_refused(read(file("# time,a,b/7,1,2/# time,b,a/8,4,3")), Some(3), "unlike the first");
    let serials = file("4001,4002/1,2/4001,4002/3,4").signals(&ids("4001 4002"), Gaps::Refuse);
    assert_eq!(serials.unwrap().values(), array![[1.0, 3.0], [2.0, 4.0]]);
    let small = |text: &str| file(text).signals(&ids("1 2"), Gaps::Refuse);
    assert_warns(small("1,2/5,6/1,2/7,8").unwrap().warnings(), "equals the header");
    assert_refused(small(",1,2/08:00,5,6/,2,1/08:05,4,3"), Some(3), "unlike the first");
    let numbered = file("time,1,2/7,5,6/time,2,1/8,4,3").signals(&ids("1 2"), Gaps::Refuse);
    assert_refused(numbered, Some(3), "unlike the first");
}

#[test]
fn flags_and_counters_are_pointed_out() {
    for (name, cells, is_doubted) in [
        ("qc", [0, 0, 0, 0, 0, 0], true),
        ("state", [0, 3, 0, 3, 1, 0], true),
        ("packet", [71, 12, 72, 13, 74, 14], true),
        ("wind", [71, 12, 72, 13, 60, 14], false),
    ] {
        let rows = cells.iter().enumerate().map(|(row, cell)| {
            format!("/{},{},{}.5,{cell}", row / 2, ["a", "b"][row % 2], 20 + row)
        });
        let signals =
            read(file(&format!("time,id,temp,{name}{}", rows.collect::<String>()))).unwrap();
        let doubt = signals.warnings().iter().find(|own| own.to_string().contains("counters"));
        assert_eq!(doubt.and_then(Problem::suggestion), is_doubted.then_some("temp"), "{name}");
    }
}

#[test]
fn rows_that_are_missing_are_not_blamed_on_the_clocks() {
    let text = "time,id,v/08:00,a,1/08:05,a,1/08:05,b,2/08:10,b,2/08:15,a,1/08:25,b,2/08:30,a,1";
    let refusal = read(file(text)).unwrap_err();
    assert_eq!((refusal.kind(), refusal.setting()), (ProblemKind::Gaps, None));
}

#[test]
fn clocks_that_cannot_be_read_are_still_suspected() {
    let text = "time,id,v/45304.31,a,1/45304.32,b,2/45304.33,c,3/45304.41,a,1/45304.42,b,2";
    assert_refused(read(file(text)), None, "if their clocks differ");
    assert_warns(fill(file(text)).unwrap().warnings(), "if their clocks differ");
}

#[test]
fn a_zero_is_a_link_only_between_twins_in_a_full_matrix() {
    for (text, links) in [
        ("0,0,5,9/0,0,5,9/5,5,0,4/9,9,4,0", 6),
        ("0,0,5,9/0,0,7,9/5,7,0,4/9,9,4,0", 5),
        ("0,inf,5,9/inf,0,5,9/5,5,0,4/9,9,4,0", 5),
        ("0,5,0/5,0,5/0,5,0", 2),
    ] {
        let distances = file(text).with_layout(graphquant::io::Layout::Matrix).distances(None);
        assert_eq!(distances.unwrap().get().all().unwrap().edge_count(), links, "{text}");
    }
}

#[test]
fn a_node_that_is_left_out_parts_no_twins() {
    let text = ",a,b,c,d,z/a,0,0,5,9,inf/b,0,0,5,9,7/c,5,5,0,4,0/d,9,9,4,0,inf/z,inf,7,0,inf,0";
    let distances = file(text).with_nodes(ids("a b c d")).distances(None).unwrap();
    assert_eq!(distances.get().all().unwrap().edge_count(), 6);
}

#[test]
fn no_part_of_a_cell_becomes_a_formula() {
    let nodes = ["＝1+1", "x;=1+1", "y;\"@z", "n;-5"].map(String::from);
    let text = "id,v/＝1+1,1/\"x;=1+1\",2/\"y;\"\"@z\",3/\"n;-5\",4";
    let csv = written(&file(text).signals(&nodes, Gaps::Refuse).unwrap(), 1.0);
    assert_eq!(csv, "id,v/'＝1+1,1.0/x;'=1+1,2.0/\"y;'\"\"@z\",3.0/n;-5,4.0");
    assert_eq!(written(&file(&csv).signals(&nodes, Gaps::Refuse).unwrap(), 1.0), csv);
}
