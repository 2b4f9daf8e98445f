//! `graphquant slices`, and plans in `f32`.

use std::fs::{self, File};

use graphquant::node::{NodePlan, StreamNode};
use graphquant::protocol::Device;
use graphquant::{Plan, Stream};

use crate::Folder;

const PLAN: &str =
    "plan --graph edges.csv --bounds -5:5 --link ieee802154 --float f32 --output p.plan";
const SLICES: &str = "slices --plan p.plan --output out";

impl Folder {
    fn slice(&self, node: usize) -> Vec<u8> {
        fs::read(self.0.path().join(format!("out/{node}.slice"))).unwrap()
    }

    fn plan_file(&self) -> File {
        File::open(self.0.path().join("p.plan")).unwrap()
    }

    fn plan_stream(&self) {
        let row =
            |id| (0..40).fold(format!("/{id}"), |row, time| format!("{row},{}", time % 7 - 3));
        let header = String::from_iter((0..40).map(|time| format!(",t{time}")));
        self.write("train.csv", &format!("id{header}{}{}{}", row("a"), row("b"), row("c")));
        self.succeed(&format!("{PLAN} --stream --train train.csv"));
    }
}

#[test]
fn slices_hold_the_plan_s_nodes_and_the_table_lists_them() {
    let folder = Folder::new();
    folder.succeed(&format!("{PLAN} --frame 8"));
    folder.write(
        "addresses.csv",
        "\u{feff}Address;note;ID/0x1A2b;roof;c/4660;;a/00:12:4b:00:00:00:00:09;;b/7;;gone",
    );
    let plan = Plan::<f32>::load(folder.plan_file()).unwrap();
    for flags in ["", "--slots nrf52840 --period 5min --copies 2 --guard 500us --interference a,c"]
    {
        folder.succeed(&format!("{SLICES} --addresses addresses.csv {flags}"));
        let mut table = String::from("id,index,address,file,bytes\n");
        for (node, (id, address)) in
            [("a", 0x1234), ("b", 0x12_4b00_0000_0009), ("c", 0x1a2b)].into_iter().enumerate()
        {
            let slice = folder.slice(node);
            let bare = NodePlan::<f32>::from_bytes(&slice).unwrap().to_bytes();
            assert_eq!(bare, plan.node(node).unwrap().to_bytes());
            let device = Device::<f32>::for_plan(&slice).unwrap();
            assert_eq!((device.address(), device.reading_count()), (address, 8));
            assert_eq!(device.needs_network_time(), !flags.is_empty());
            table += &format!("{id},{node},{address:#06x},{node}.slice,{}\n", slice.len());
        }
        assert_eq!(folder.read("out/nodes.csv"), table);
    }
    // The table serves as the addresses of the next plan.
    folder.succeed("slices --plan p.plan --output next --addresses out/nodes.csv --first-epoch 9");
    assert!(folder.read("next/nodes.csv").contains("c,2,0x1a2b,2.slice"));
}

#[test]
fn a_stream_in_f32_is_cut_and_filtered() {
    let folder = Folder::new();
    folder.plan_stream();
    let stream = Stream::<f32>::load(folder.plan_file()).unwrap();
    for flags in ["--period 10s", "--slots cc2420 --first-epoch 100"] {
        folder.succeed(&format!("{SLICES} {flags}"));
        let bare = StreamNode::<f32>::from_bytes(&folder.slice(1)).unwrap().to_bytes();
        assert_eq!(bare, stream.node(1).unwrap().to_bytes());
        assert_eq!(Device::<f32>::for_stream(&folder.slice(1)).unwrap().address(), 1);
    }
    let readings = graphquant::ndarray::array![[1.0, 4.0], [0.0, 1.0], [0.0, -2.0]];
    let expected = stream.run_many(&readings).unwrap().values.mapv(f64::from);
    let output = folder.output("filter --plan p.plan --signal readings.csv");
    assert_eq!(crate::rows(&output)[0], ("c", expected.row(2).to_vec()));
}

#[test]
fn a_reading_at_a_bound_that_f32_lacks_is_within_it() {
    let folder = Folder::new();
    folder.succeed(
        "plan --graph edges.csv --bounds 0.1:0.7 --float f32 --output p.plan --report p.html",
    );
    folder.write("readings.csv", "id,s/a,0.1/b,0.7/c,0.3/alone,0.1/apart,0.7");
    folder.succeed("filter --plan p.plan --signal readings.csv");
    folder.write("readings.csv", "id,s/a,1e300/b,0.7/c,0.3");
    folder.fail("filter --plan p.plan --signal readings.csv", 1, "outside the bounds");
    folder.fail("plan --graph edges.csv --bounds 0:1e300 --float f32 --output p.plan", 1, "bounds");
}

#[test]
fn mistakes_are_refused_before_a_file_is_written() {
    let folder = Folder::new();
    folder.succeed(PLAN);
    for (flags, status, cause) in [
        ("--window 1s", 2, "is no stream"),
        ("--period 1s", 2, "--period without --slots"),
        ("--round-trip 50", 2, "with its unit"),
        ("--slots nrf52840 --interference a,a", 2, "different"),
        ("--copies 3", 2, "--slots"),
        ("--frame 2000", 1, "--frame"),
        ("--slots nrf52840 --period 10ms", 1, "at most the period"),
        ("--slots nrf52840 --interference a,z", 1, "no node \"z\""),
    ] {
        folder.fail(&format!("{SLICES} {flags}"), status, cause);
    }
    for (table, cause) in [
        ("a,1/b,2/c,3", "id and address"),
        ("id,address/a,1/b,2", "1 node, such as \"c\""),
        ("id,address/a,1/b,0x01/c,3", "line 3: the address 0x01 is on line 2"),
        ("id,address/a,1/b,2/a,3", "line 4: \"a\" has an address"),
        ("id,address/a,0010", "\"0010\" is no address"),
        ("id,address/a,1.8E+19", "is no address"),
        ("id,address/a,0x+1", "is no address"),
        ("id,address/a,1,2", "3 cells"),
    ] {
        folder.write("addresses.csv", table);
        folder.fail(&format!("{SLICES} --addresses addresses.csv"), 1, cause);
    }
    folder.fail("slices --plan p.plan --output edges.csv", 2, "a folder");
    folder.fail("slices --plan edges.csv --output out", 1, "not a plan file");
    folder.plan_stream();
    folder.fail(&format!("{SLICES} --frame 4"), 2, "is a stream");
    folder.succeed("plan --graph edges.csv --bounds 0:1 --output p.plan");
    folder.fail(&format!("{SLICES} --slots nrf52840"), 2, "--link");
    assert!(!folder.0.path().join("out").exists());
}

#[test]
fn ids_are_guarded_in_the_table_and_found_however_they_are_composed() {
    let folder = Folder::new();
    folder.write("edges.csv", "source,target/=1+1,Köln");
    folder.write("addresses.csv", "id,address/Ko\u{308}ln,1/=1+1,2");
    folder.succeed(PLAN);
    folder.succeed(&format!("{SLICES} --addresses addresses.csv"));
    assert!(folder.read("out/nodes.csv").contains("\n'=1+1,"));
    folder.succeed("slices --plan p.plan --output next --addresses out/nodes.csv");
    folder.fail(&format!("{SLICES} --addresses out/nodes.csv"), 2, "would overwrite");
}

#[test]
fn too_little_patience_is_raised_however_long_the_round_trip() {
    let folder = Folder::new();
    folder.succeed(PLAN);
    for (round_trip, is_raised) in [("250ms", false), ("251ms", true), ("2000000000000000h", true)]
    {
        let finished = folder.succeed(&format!("{SLICES} --round-trip {round_trip} --patience 1s"));
        assert_eq!(finished.stderr.contains("--patience is raised"), is_raised, "{round_trip}");
    }
}
