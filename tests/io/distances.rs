use graphquant::Graph;
use graphquant::graph::{Points, Symmetrize};
use graphquant::io::{Distances, ProblemKind};

use crate::{assert_refused, assert_warns, file};

fn read(text: &str, rule: Option<Symmetrize>) -> Distances {
    file(text).distances(rule).unwrap_or_else(|problem| panic!("{text}: {problem}")).into_parts().0
}

fn weights(graph: graphquant::Result<Graph>) -> Vec<f64> {
    graph.unwrap().edges().map(|edge| edge.2).collect()
}

#[test]
fn every_layout_gives_gaussian_weights() {
    // The mean of 1² and 3² is 5.
    let expected = [(-0.2f64).exp(), (-1.8f64).exp()];
    for text in [
        "a,a,0/b,b,0/c,c,0/a,b,1/b,c,3",
        "from,to,cost/0,1,1/1,0,1/2,1,3/2,1,3",
        "u,v,key,length/a,b,0,1/b,c,0,3/b,c,1,8",
        "source,target,weight,distance_km/a,b,9,1/b,c,9,3",
        "source,target,minutes/a,b,1/b,c,3",
        "a b {'length': 1}/b c {'lanes': 2, 'length': 3}",
        ",a,b,c/a,0,1,inf/b,1,0,3/c,0,3,0",
        "%%MatrixMarket matrix coordinate real symmetric/3 3 2/2 1 1/3 2 3",
    ] {
        approx::assert_relative_eq!(weights(read(text, None).all())[..], expected[..]);
    }
    let repeated = file("a b 2/a b 1").distances(None).unwrap();
    assert_warns(repeated.warnings(), "the shortest counts");
    assert_eq!(weights(read("a b 0", None).all()), [1.0]);
}

#[test]
fn a_full_list_joins_as_its_positions_do() {
    // A grid, so that many distances tie.
    let places: Vec<[f64; 2]> = (0..20).map(|node| [node % 5, node / 5].map(f64::from)).collect();
    let rows = (0..20).flat_map(|a| (0..20).map(move |b| (a, b))).map(|(a, b): (usize, usize)| {
        let [dx, dy] = [0, 1].map(|axis| places[a][axis] - places[b][axis]);
        format!("{a},{b},{}/", (dx * dx + dy * dy).sqrt())
    });
    let (list, points) = (read(&rows.collect::<String>(), None), Points::planar(places).unwrap());
    for count in [1, 3, 6, 99] {
        assert_eq!(list.nearest(count), points.nearest(count), "{count}");
    }
    assert_eq!(list.within(2.0), points.within(2.0));
    assert_eq!(list.with_theta(3.0).within(1.5), points.with_theta(3.0).within(1.5));
}

#[test]
fn directions_that_disagree_need_a_rule() {
    let text = "a b 2/b a 1/b c 1";
    assert_eq!(file(text).distances(None).unwrap_err().kind(), ProblemKind::Asymmetric);
    let [near, far] = [(-1f64).exp(), (-4f64).exp()];
    for (rule, expected) in [
        (Symmetrize::Max, [near, near]),
        (Symmetrize::Mean, [(near + far) / 2.0, near / 2.0]),
        (Symmetrize::Sum, [near + far, near]),
    ] {
        approx::assert_relative_eq!(weights(read(text, Some(rule)).all())[..], expected[..]);
    }
}

#[test]
fn errors_give_the_line_and_the_cause() {
    for (text, line, cause) in [
        ("a b 1/b c", Some(2), "no length"),
        ("a b {}", Some(1), "no length"),
        ("a b -1", Some(1), "negative length"),
        ("a b 1e200", Some(1), "beyond the limit"),
        ("source,target/a,b", Some(1), "no column is called distance"),
        ("source,target,cost,length/a,b,1,2", Some(1), "could each be the length"),
        ("%%MatrixMarket matrix coordinate pattern symmetric/2 2 1/2 1", None, "no lengths"),
    ] {
        assert_refused(file(text).distances(None), line, cause);
    }
    assert!(read("a b 1", None).nearest(0).is_err() && read("a b 1", None).within(-1.0).is_err());
}
