use graphquant::io::Setting;

use crate::{advice, assert_refused, assert_warns, file, ids};

#[test]
fn columns_are_found_by_name() {
    for (text, on_globe) in [
        ("id,lon,lat,name/b,3,4,Brest/007,1,2,Vannes", true),
        ("Name,Latitude (°),Longitude (°),Station ID/Vannes,2,1,007/Brest,4,3,b", true),
        ("index,sensor_id,lat_deg,lon_deg/0,007,2,1/1,b,4,3", true),
        ("Positions in lon,lat/id,lat,lon/007,2,1/b,4,3", true),
        ("# id lat lon/007 2 1/b 4 3", true),
        ("id,x,y/,m,m/007,1,2/b,3,4", false),
        (",Y,X/007,2,1/b,4,3", false),
        (",mast,easting,northing/0,007,1,2/1,b,3,4", false),
    ] {
        let points = file(text).points().unwrap_or_else(|problem| panic!("{text}: {problem}"));
        assert_eq!(points.ids(), ["007", "b"], "{text}");
        assert_eq!(points.get().positions(), [[1.0, 2.0], [3.0, 4.0]], "{text}");
        assert_eq!(points.get().is_geographic(), on_globe, "{text}");
    }
}

#[test]
fn without_a_header_positions_are_planar_and_may_repeat() {
    let points = file("a,1,2/b,1,2").points().unwrap();
    assert!(!points.get().is_geographic());
    assert_eq!(points.get().nearest(1).unwrap().edge_count(), 1);
    assert_warns(points.warnings(), "no header");
}

#[test]
fn errors_give_the_line_and_the_cause() {
    for (text, line, cause) in [
        ("id,lon,lat/a,1,2/a,3,4", 3, "on line 2 too"),
        ("id,lon,lat/z,1,200/a,3,4", 2, "\"z\" is at (1.0, 200.0)"),
        ("id,lon,lat/a,1,", 2, "coordinate is empty"),
        ("id,lon,lat/a,1,5,2,5", 2, "5 cells"),
        ("lon,lat/1,2", 1, "no column is left for ids"),
        ("id,east,north/a,1,2", 1, "add a header"),
        ("id,lon,longitude,lat/a,1,1,2", 1, "same axis"),
        ("id,x,y/a,1,2/b,3,4/Total,4,6", 4, "sums up the others"),
        ("id,x,y", 1, "no rows"),
    ] {
        assert_refused(file(text).points(), Some(line), cause);
    }
}

#[test]
fn row_numbers_are_ids_only_if_nothing_else_is() {
    for text in [
        "index,mast,x,y/0,5,1,2/1,6,3,4",
        "n,moteid,x,y/1,5,1,2/2,6,3,4",
        ",x,y,temp/5,1,2,19.5/6,3,4,20",
        "mast,x,y,temp/5,1,2,19/6,3,4,20",
        "time,mast,x,y/0,5,1,2/0,6,3,4/1,5,1,2/1,6,3,4",
    ] {
        let points = file(text).points().unwrap_or_else(|problem| panic!("{text}: {problem}"));
        assert_eq!(points.ids(), ["5", "6"], "{text}");
    }
    let chosen = file("id,mast,x,y/1,a,1,2/2,b,3,4").with_id_column("mast").points().unwrap();
    assert_eq!(chosen.ids(), ["a", "b"]);
}

#[test]
fn heights_count_when_they_are_named() {
    // Sides of 3, 4 and 12 have a diagonal of 13. On the globe, heights are in metres.
    for (text, distance) in
        [("id,x,y,z/a,0,0,0/b,3,4,12", 13.0), ("id,lon,lat,z/a,5,45,100/b,5,45,2100", 2.0)]
    {
        assert_eq!(advice(file(text).points().unwrap().warnings()), [Setting::HeightColumn]);
        let points = file(text).with_height_column("z").points().unwrap();
        let joined = [0.999, 1.001].map(|share| points.get().within(share * distance).unwrap());
        assert_eq!((joined.map(|graph| graph.edge_count()), points.warnings()), ([0, 1], &[][..]));
    }
    for level in ["id,x,y,z/a,0,0,7/b,3,4,7", "id,lon,lat,altitude/a,5,45,10/b,6,45,300"] {
        assert_eq!(file(level).points().unwrap().warnings(), []);
    }
    let high = |text| file(text).with_height_column("z").points();
    assert_refused(high("id,x,y/a,0,0"), Some(1), "no column \"z\"");
    assert_refused(high("id,x,y,z/a,0,0,0/b,0,0,1e200"), Some(3), "a height within");
}

#[test]
fn a_list_chooses_the_nodes_and_their_order() {
    let chosen = |nodes| file("id,x,y/a,1,2/b,3,4/c,5,6").with_nodes(ids(nodes)).points();
    assert_eq!(chosen("c a").unwrap().get().positions(), [[5.0, 6.0], [1.0, 2.0]]);
    assert_refused(chosen("c z"), None, "no position, the first \"z\"");
    assert_refused(chosen("c c"), None, "repeats an id");
}
