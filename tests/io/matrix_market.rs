use graphquant::graph::Symmetrize;
use graphquant::io::{ProblemKind, TextFile};

use crate::{assert_refused, assert_warns, edges, file};

fn matrix(rest: &str) -> TextFile {
    file(&format!("%%MatrixMarket matrix {rest}"))
}

#[test]
fn reads_each_format() {
    let loose = "/  %%MatrixMarket matrix coordinate real general//2 2 2//1 2 1.5e-2/2 1 .015";
    for (file, expected) in [
        (file(loose), "1-2:0.015"),
        (file("%MatrixMarket matrix coordinate pattern symmetric/2 2 1/2 1"), "1-2:1"),
        (matrix("coordinate real symmetric/2 2 2/1 1 5/2 1 3"), "1-1:5 1-2:3"),
        (matrix("coordinate real hermitian/2 2 2/1 1 1.0D+00/2 1 2.5d-1"), "1-1:1 1-2:0.25"),
        (matrix("array integer general/2 2/5/3/3/0"), "1-1:5 1-2:3"),
        (matrix("array real symmetric/3 3/0/1/2/0/3/4"), "1-2:1 1-3:2 2-3:3 3-3:4"),
    ] {
        let graph = file.graph(None).unwrap();
        assert_eq!(edges(&graph), expected);
        assert_eq!(graph.warnings(), []);
    }
}

#[test]
fn only_a_general_matrix_lacks_mirrors() {
    let general = matrix("coordinate real general/3 3 1/2 1 4").graph(None).unwrap();
    assert_eq!((edges(&general).as_str(), general.ids().len()), ("1-2:4", 3));
    assert_warns(general.warnings(), "1 entry has no mirror");
    let symmetric = matrix("coordinate real symmetric/2 2 1/2 1 4");
    assert_eq!(edges(&symmetric.graph(Some(Symmetrize::Mean)).unwrap()), "1-2:4");
}

#[test]
fn errors_give_the_line_and_the_cause() {
    for (text, line, cause) in [
        ("coordinate real general/3 3 2/2 1 1", Some(2), "2 entries declared, 1 found"),
        ("coordinate real general/3 3 1/2 1 1/1 2 1", Some(2), "1 entry declared, 2 found"),
        ("coordinate real general/3 3 1/0 1 1", Some(3), "use 1 to 3"),
        ("coordinate real general/3 3 1/2 1", Some(3), "ROW COLUMN VALUE"),
        ("coordinate real general/3 4 0", Some(2), "square"),
        ("coordinate real general", None, "ends after its banner"),
        ("coordinate real", Some(1), "banner"),
        ("coordinate complex hermitian/1 1 0", Some(1), "complex"),
        ("coordinate complex general/1 1 0", Some(1), "complex"),
        ("coordinate real general/2 2 99999999999999999999999", Some(2), "0 found"),
        ("array real general/100000000 100000000/1", Some(2), "1 found"),
    ] {
        assert_refused(matrix(text).graph(None), line, cause);
    }
}

#[test]
fn a_small_file_cannot_declare_a_huge_graph() {
    for size in ["4000000000 4000000000 1", "90000000 90000000 1"] {
        let problem = matrix(&format!("coordinate pattern general/{size}/1 2")).graph(None);
        assert_eq!(problem.unwrap_err().kind(), ProblemKind::TooLarge);
    }
}

#[test]
fn text_before_the_banner_does_not_make_an_edge_list() {
    for (before, line) in [("My graph/", 2), ("\u{1b}[32m", 1)] {
        let text = format!("{before}%%MatrixMarket matrix coordinate real symmetric/2 2 1/2 1 3");
        assert_refused(file(&text).graph(None), Some(line), "before the Matrix Market banner");
    }
}
