use graphquant::graph::Symmetrize;
use graphquant::io::{ProblemKind, Setting};

use crate::{advice, assert_refused, assert_warns, edges, file, ids};

#[test]
fn reads_what_other_programs_write() {
    for (text, expected) in [
        ("# Nodes: 3/# FromNodeId\tToNodeId/1\t2/2\t1/2\t10", "1-2:1 2-10:1"),
        ("% sym posweighted/% 2 3 3/1 2 1/1 3 3", "1-2:1 1-3:3"),
        ("1 2\t4/2 3\t5", "1-2:4 2-3:5"),
        ("a b {}/b c {'colour': 'red', 'weight': 2.5}", "a-b:1 b-c:2.5"),
        ("a,b,{'weight': np.float64(0.5), 'n': 1}", "a-b:0.5"),
        ("a b 2 # the old link/#b c 9/  c   d   3  ", "a-b:2 c-d:3"),
        ("Source,Target,Type,weight/a,b,Undirected,4", "a-b:4"),
        (",source,target,weight/0,a,b,2/1,b,c,3", "a-b:2 b-c:3"),
        ("Weight;To;From/0,5;a;b", "a-b:0.5"),
        ("source,target,weight/,,km/a,b,2", "a-b:2"),
        ("u,v,w/a,b,2", "a-b:2"),
        ("# weight source target/2 a b", "a-b:2"),
        ("a b 0,5/b c 1,5", "a-b:0.5 b-c:1.5"),
        ("\"New York\" \"Le Mans, Sarthe\" 2", "Le Mans, Sarthe-New York:2"),
        ("a,\tb,\t2", "a-b:2"),
        ("source,target/#1,#2/# a note/007,7", "7-007:1 #1-#2:1"),
        ("source,mid/mid,target/source,target", "mid-source:1 mid-target:1 source-target:1"),
    ] {
        let graph = file(text).graph(None).unwrap_or_else(|problem| panic!("{text}: {problem}"));
        assert_eq!(edges(&graph), expected, "{text}");
        assert_eq!(graph.warnings(), [], "{text}");
    }
}

#[test]
fn assumptions_come_with_a_warning() {
    for (text, expected, cause) in [
        ("0 1/0 1/1 2", "0-1:2 1-2:1", "line 2: \"0\" to \"1\" is repeated"),
        ("source,target,km/a,b,70", "a-b:1", "to use column \"km\""),
        ("1 2 5 1700000000", "1-2:5", "column 3 is the weight"),
        ("a b 3/b c", "a-b:3 b-c:1", "line 2: this edge has no weight"),
        ("person friend/1 2/2 3", "1-2:1 2-3:1", "line 1: this line and any above it are skipped"),
    ] {
        let graph = file(text).graph(None).unwrap();
        assert_eq!(edges(&graph), expected, "{text}");
        assert_warns(graph.warnings(), cause);
    }
}

#[test]
fn directions_that_disagree_need_a_rule() {
    let directed = file("0 1 1/1 0 2/1 2 4/2 2 5");
    assert_eq!(directed.graph(None).unwrap_err().kind(), ProblemKind::Asymmetric);
    assert_refused(directed.graph(None), Some(2), "\"1\" to \"0\" weighs 2.0");
    for (rule, expected) in [
        (Symmetrize::Max, "0-1:2 1-2:4 2-2:5"),
        (Symmetrize::Mean, "0-1:1.5 1-2:2 2-2:5"),
        (Symmetrize::Sum, "0-1:3 1-2:4 2-2:5"),
    ] {
        assert_eq!(edges(&directed.graph(Some(rule)).unwrap()), expected);
    }
    assert_warns(directed.graph(Some(Symmetrize::Mean)).unwrap().warnings(), "halves");
}

#[test]
fn a_zero_weight_leaves_its_nodes_and_a_tiny_one_its_edge() {
    let graph = file("a b 0/c d 1e-17").graph(None).unwrap();
    assert_eq!((graph.get().node_count(), graph.get().edge_count()), (4, 1));
}

#[test]
fn the_order_of_lines_changes_nothing() {
    assert_eq!(file("b 10/9 b/a 9").graph(None), file("9 a/10 b/b 9").graph(None));
}

#[test]
fn errors_give_the_line_and_the_cause() {
    for (text, line, cause) in [
        ("", None, "no data"),
        ("source,target", None, "no edges"),
        ("a b 1///b c -2", Some(4), "negative weight"),
        ("a,b,oops/b,c,1", Some(1), "\"oops\" is not a finite number"),
        ("a b 1/b c NaN", Some(2), "not a finite number"),
        ("source,target,weight/a,b,/b,c,1", Some(2), "weight is empty"),
        ("source,target,weight/a,b,1,5", Some(2), "4 cells"),
        ("source,target/a,b/source,target", Some(3), "header is repeated"),
        ("source,target,note/a,b,\"open/b,c,x", Some(2), "never closed"),
        ("source,target,note/a,b,\"two/lines\"/,c,x", Some(4), "id is empty"),
        ("source,target/,b/a,b", Some(2), "id is empty"),
        ("a b/c", Some(2), "is no edge"),
        ("0,1,0,0,1/1,0,1,0,0", Some(1), "one edge a line"),
        ("a\tb\t1,250", Some(1), "decimals or thousands"),
        ("a;b;1,5/b;c;1.250", Some(1), "on line 2 a point"),
        ("% bip unweighted/1 1", Some(1), "bipartite"),
        ("<?xml version=\"1.0\"?>", Some(1), "format is not read"),
        ("a b 1e308/a c 1e308", None, "scale them down"),
    ] {
        assert_refused(file(text).graph(None), line, cause);
    }
}

#[test]
fn other_headers_and_row_numbers_are_understood() {
    for (text, expected) in [
        (r#""","V1","V2"/"1",1,2/"2",1,3"#, "1-2:1 1-3:1"),
        (r#""V1" "V2"/"1" 1 2/"2" 1 3"#, "1-2:1 1-3:1"),
        (r#""","from","to"/"4",1,2/"9",1,3"#, "1-2:1 1-3:1"),
        (",0,1/0,1,2/1,1,3", "1-2:1 1-3:1"),
        (",0,1/0,0,1/1,1,2/2,0,2", "0-1:1 0-2:1 1-2:1"),
        ("Unnamed: 0,p,q,weight/0,a,b,2/1,a,c,3", "a-b:2 a-c:3"),
        ("edge,site_a,site_b/1,1,2/2,1,3", "1-2:1 1-3:1"),
        ("edge_id,u,v/17,a,b/23,a,c", "a-b:1 a-c:1"),
        (",V1,V2/-,-,-/1,1,2/2,1,3", "1-2:1 1-3:1"),
        ("Roads,,,2nd try/weight,key,v,u/,,,m/2,0,a,b", "a-b:2"),
        ("V2,V1,/2,1,1/3,1,2", "1-2:1 1-3:1"),
        ("u,v/a,b/c,d", "a-b:1 c-d:1"),
        ("u,v,type/a,b,road/c,d,rail", "a-b:1 c-d:1"),
        ("from_station,to_station/a,b/b,c", "a-b:1 b-c:1"),
        ("row,col,value/0,1,2/1,2,3", "0-1:2 1-2:3"),
        ("u,v/v,w", "u-v:1 v-w:1"),
        ("0,1/0,2/1,2/2,3", "0-1:1 0-2:1 1-2:1 2-3:1"),
        ("0,1/1,2/2,3", "0-1:1 1-2:1 2-3:1"),
    ] {
        let graph = file(text).graph(None).unwrap_or_else(|problem| panic!("{text}: {problem}"));
        assert_eq!(edges(&graph), expected, "{text}");
        assert_eq!(graph.warnings(), [], "{text}");
    }
}

#[test]
fn a_doubt_names_what_settles_it() {
    use Setting::{Distances, EdgeColumns};
    for (text, expected, setting) in [
        ("u,v,key,length/a,b,0,5/b,c,0,7", "a-b:1 b-c:1", Distances),
        ("p,q,Distance (m)/a,b,5/b,c,7", "a-b:1 b-c:1", Distances),
        ("a,a,0/b,b,0/a,b,100", "a-b:100", Distances),
        ("p,q,key/a,b,0/b,c,0/b,c,1", "a-b:1 b-c:2", EdgeColumns),
        ("p,q,affinity/a,b,5/b,c,0/a,c,0", "a-b:5", EdgeColumns),
        ("u,v,inverse_distance/a,b,5", "a-b:5", EdgeColumns),
        ("0,1/5,6/6,7", "0-1:1 5-6:1 6-7:1", EdgeColumns),
        ("0,1/0,1/1,2", "0-1:2 1-2:1", EdgeColumns),
        ("0,1,2/0,2,0.5/1,2,0.25", "0-1:2 0-2:0.5 1-2:0.25", EdgeColumns),
        ("who,whom/a,b/b,c", "a-b:1 b-c:1 who-whom:1", EdgeColumns),
    ] {
        let graph = file(text).graph(None).unwrap_or_else(|problem| panic!("{text}: {problem}"));
        assert_eq!((edges(&graph).as_str(), advice(graph.warnings())), (expected, vec![setting]));
    }
}

#[test]
fn columns_can_be_named() {
    for (text, names, expected) in [
        ("0,1/0,2/0,1", "0 1", "0-1:1 0-2:1"),
        ("weight,q,p,trips/9,a,b,2", "P q trips", "a-b:2"),
        ("source,target,weight/a,b,2", "source target", "a-b:1"),
    ] {
        let graph = file(text).with_edge_columns(ids(names)).graph(None).unwrap();
        assert_eq!((edges(&graph).as_str(), graph.warnings()), (expected, &[][..]));
    }
    let named = |names| file("p,q/a,b").with_edge_columns(ids(names)).graph(None);
    assert_refused(named("p r"), None, "no header has all of");
    assert_refused(named("p p"), None, "another column as the target");
}

#[test]
fn ids_with_spaces_are_named_as_the_cause() {
    for text in [
        "new york boston",
        "new york boston/boston salem",
        "salem boston 2/new york boston 3",
        "new york los angeles 2",
        "source target/new york boston",
    ] {
        let problem = file(text).graph(None).expect_err(text).to_string();
        assert!(problem.contains("quotes around an id that holds a space"), "{problem}");
    }
}

#[test]
fn a_graph_of_mostly_isolated_nodes_is_implausible() {
    for (text, cause) in [("a b 0/b c 0", "has no edges"), ("a b 1/c d 0/d e 0", "3 of the 5")] {
        let graph = file(text).graph(None).unwrap();
        assert_warns(graph.warnings(), cause);
        assert_eq!(graph.warnings()[0].kind(), ProblemKind::Implausible);
    }
}

#[test]
fn a_list_chooses_the_nodes_and_their_order() {
    for list in ["c,b,z", "c b z", "id/c/b/z"] {
        let nodes = file(list).node_list().unwrap();
        let graph = file("a b 1/b a 2/b c 3").with_nodes(nodes).graph(None).unwrap();
        assert_eq!((graph.ids(), edges(&graph).as_str()), (&ids("c b z")[..], "c-b:3"));
        assert_warns(graph.warnings(), "1 listed node is not here, the first \"z\"");
    }
    assert_eq!(file("New York/Salem").node_list().unwrap(), ["New York", "Salem"]);
    assert_refused(file("a/b/a").node_list(), Some(3), "repeated");
    assert_refused(file("a,1/b,2").node_list(), Some(1), "one per line");
}
