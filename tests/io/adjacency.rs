use graphquant::graph::Symmetrize;
use graphquant::io::{Layout, ProblemKind, Setting};

use crate::{advice, assert_refused, assert_warns, edges, file, ids};

#[test]
fn ids_may_be_on_both_sides_on_one_or_on_neither() {
    const NAMED: &str = "a-b:1 b-c:1";
    const NUMBERED: &str = "1-2:1 2-3:1";
    for (text, expected, could_be_edges) in [
        ("0,1,0/1,0,1/0,1,0", NUMBERED, true),
        (",1,2,3/1,0,1,0/2,1,0,1/3,0,1,0", NUMBERED, false),
        (r#""","V1","V2","V3"/"1",0,1,0/"2",1,0,1/"3",0,1,0"#, NUMBERED, true),
        (",0,1,2/0,0,1,0/1,1,0,1/2,0,1,0", "0-1:1 1-2:1", false),
        ("0,1,2/0,1,0/1,0,1/0,1,0", "0-1:1 1-2:1", true),
        ("id,a,b,c/a,0,1,0/b,1,0,1/c,0,1,0", NAMED, false),
        (",c,a,b/a,,,1/b,1,1,/c,,,1", NAMED, false),
        (r#""a" "b" "c"/"a" 0 1 0/"b" 1 0 1/"c" 0 1 0"#, NAMED, false),
        ("a,b,c/0,1,0/1,0,1/0,1,0", NAMED, true),
        ("a,0,1,0/b,1,0,1/c,0,1,0", NAMED, true),
        (",b,a/b,0,2/a,2,0", "b-a:2", false),
        ("1 0.5/0.5 1", "1-1:1 1-2:0.5 2-2:1", false),
        (
            "0 1 0 0 0/1 0 2 0 0/0 2 0 3 0/0 0 3 0 4/0 0 0 4 5",
            "1-2:1 2-3:2 3-4:3 4-5:4 5-5:5",
            false,
        ),
    ] {
        let graph = file(text).graph(None).unwrap_or_else(|problem| panic!("{text}: {problem}"));
        assert_eq!(edges(&graph), expected, "{text}");
        let doubt = could_be_edges.then_some(Setting::GraphLayout);
        assert_eq!(advice(graph.warnings()), doubt.as_slice(), "{text}");
        let told = file(text).with_layout(Layout::Matrix).graph(None).unwrap();
        assert_eq!((edges(&told).as_str(), told.warnings()), (expected, &[][..]), "{text}");
    }
}

#[test]
fn square_edge_lists_stay_edge_lists() {
    for (text, expected, could_be_matrix) in [
        ("1,2/2,3", "1-2:1 2-3:1", false),
        ("0 1/1 0", "0-1:1", true),
        ("1 2 3/2 3 1/3 1 2", "1-2:3 1-3:2 2-3:1", false),
        ("0 1 0.5/1 2 0.5/2 3 0.5", "0-1:0.5 1-2:0.5 2-3:0.5", false),
        ("source,target,weight/0,1,1/1,0,1/1,1,0", "0-1:1", false),
    ] {
        let graph = file(text).graph(None).unwrap();
        assert_eq!(edges(&graph), expected, "{text}");
        let doubt = could_be_matrix.then_some(Setting::GraphLayout);
        assert_eq!(advice(graph.warnings()), doubt.as_slice(), "{text}");
    }
    let told = file("0,1,1/1,0,1/1,1,0").with_layout(Layout::EdgeList).graph(None).unwrap();
    assert_eq!((edges(&told).as_str(), told.warnings()), ("0-1:1", &[][..]));
}

#[test]
fn a_directed_matrix_follows_the_rules_of_edges() {
    let directed = file(",a,b,c/a,0,1,0/b,2,0,4/c,0,0,0");
    assert_eq!(directed.graph(None).unwrap_err().kind(), ProblemKind::Asymmetric);
    assert_eq!(edges(&directed.graph(Some(Symmetrize::Mean)).unwrap()), "a-b:1.5 b-c:2");
    assert_warns(file(",a,b/a,0,1/b,0,0").graph(None).unwrap().warnings(), "no mirror");
}

#[test]
fn a_list_names_the_rows_of_a_matrix_without_ids() {
    let bare = || file("0 0.5/0.5 0");
    assert!(bare().graph(None).unwrap().lacks_ids());
    assert_eq!(edges(&bare().with_nodes(ids("z a")).graph(None).unwrap()), "z-a:0.5");
    assert_refused(bare().with_nodes(ids("a")).graph(None), None, "list one per row");
}

#[test]
fn numbers_that_may_be_distances_or_ids_get_a_warning() {
    let table = file(",a,b,c/a,0,30,50/b,30,0,40/c,50,40,0").graph(None).unwrap();
    assert_eq!(advice(table.warnings()), [Setting::Distances]);
    let cornered = file("0,1,2,3/1,0,1,0/2,1,0,1/3,0,1,0").graph(None).unwrap();
    assert_warns(cornered.warnings(), "leave the first cell empty");
}

#[test]
fn errors_give_the_line_and_the_cause() {
    for (text, line, cause) in [
        (",a,b,c/a,0,1,0/b,1,0,1", 1, "2 rows and 3 columns"),
        ("0,1,0,0,1/1,0,1,0,0", 1, "no square matrix"),
        (",a,b/a,0,1/b,-1,0", 3, "negative weight"),
        (",a,b/a,0,1/b,x,0", 3, "\"x\" is not a finite number"),
        (",a,b,c,d/a,0,1,0,0/b,1,0,1,0/c,0,1,0,1/e,0,0,1,0", 1, "\"d\" has no row"),
    ] {
        assert_refused(file(text).graph(None), Some(line), cause);
    }
    assert_refused(
        file("0,1,0,0/1,0,1,0").with_layout(Layout::Matrix).graph(None),
        None,
        "no square",
    );
}
