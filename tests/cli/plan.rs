//! `graphquant plan` and `graphquant filter --plan`.

use std::fs::{self, File};

use graphquant::{Bounds, Budget, Graph, Laplacian, Planner, Real, Response};

use crate::{Folder, number};

const PLAN: &str = "plan --graph edges.csv --bounds -4:4 --output path.plan";
const STORED: &str = "filter --plan path.plan --signal readings.csv";

#[test]
fn a_stored_plan_gives_the_bits_of_a_fresh_one() {
    let folder = Folder::new();
    folder.write("samples.csv", "id,s,t/c,0,-2/a,1,4/b,0,1");
    // Columns in another order than the plan's nodes, a gap, and an id that the plan lacks.
    folder.write("readings.csv", "time,c,z,a,b/0,-2,1,4,NA/1,0.5,-3,1,2");
    let signal = "--signal readings.csv --missing neighbours";
    for flags in [
        "--graph edges.csv",
        "--coords places.csv --knn 2 --laplacian normalized --budget 150 --seed 7",
        "--graph edges.csv --scheme bounded --ranges paper --quantizer uniform --allocator kkt",
        "--graph edges.csv --quantizer lloyd-max --train samples.csv --order 3",
    ] {
        let planned = folder.json(&format!("plan {flags} --bounds -4:5 --output path.plan"));
        let [mut fresh, mut stored] = [
            format!("filter {flags} --bounds -4:5 {signal} --output fresh.csv"),
            format!("filter --plan path.plan {signal} --output stored.csv"),
        ]
        .map(|arguments| folder.json(&arguments));
        assert_eq!(folder.read("stored.csv"), folder.read("fresh.csv"), "{flags}");
        assert!(stored["plan_seconds"].is_null());
        for key in ["plan_seconds", "run_seconds"] {
            fresh[key].take();
            stored[key].take();
        }
        assert_eq!(stored, fresh, "{flags}");
        for key in ["edges", "order", "budget_bits", "spent_bits", "error_bound"] {
            assert_eq!(planned[key], fresh[key], "{flags}: {key}");
        }
    }
}

#[test]
fn planning_measures_nothing() {
    let folder = Folder::new();
    let json = folder.json(&format!("{PLAN} --report page.html"));
    let keys = json.as_object().unwrap().iter().filter(|entry| entry.1.is_null());
    let keys: Vec<&str> = keys.map(|entry| entry.0.as_str()).collect();
    assert_eq!(
        keys.join(" "),
        "air_bytes ideal_mse max_error measured_mse overloads payload_bits run_seconds signals"
    );
    assert_eq!(number(&json, "nodes"), 3.0);
    assert_eq!(folder.read("page.html").matches("<svg").count(), 3);
}

#[test]
fn a_plan_takes_no_flag_that_it_has_fixed() {
    let folder = Folder::new();
    folder.fail("plan --graph edges.csv --output path.plan", 2, "--bounds");
    folder.fail("plan --graph edges.csv --bounds 0:1", 2, "--output");
    for flags in ["--graph edges.csv", "--bits 4", "--seed 1", "--unquantized", "--report a.html"] {
        folder.fail(&format!("{STORED} {flags}"), 2, "cannot be used with");
    }
}

#[test]
fn readings_must_fit_the_plan() {
    let folder = Folder::new();
    folder.succeed(PLAN);
    for (readings, cause) in [
        ("id,s/a,1/b,4.5/c,0", "node \"b\" reads 4.5 in signal 1, outside the bounds -4.0:4.0"),
        ("id,s/a,1/c,0", "no readings, the first \"b\""),
        ("id,s/a,1/b,/c,0", "--missing neighbours"),
    ] {
        folder.write("readings.csv", readings);
        folder.fail(STORED, 1, cause);
    }
}

#[test]
fn a_damaged_plan_is_refused_by_name() {
    let folder = Folder::new();
    folder.fail(STORED, 1, "check the path");
    folder.succeed(PLAN);
    let path = folder.0.path().join("path.plan");
    let whole = fs::read(&path).unwrap();
    let mut changed = whole.clone();
    changed[whole.len() - 100] ^= 1;
    for (bytes, cause) in [
        (&whole[..whole.len() / 2], "path.plan: the plan is damaged"),
        (&changed, "path.plan: the plan is damaged"),
        (b"source,target\na,b\n", "path.plan: this is not a plan file"),
    ] {
        fs::write(&path, bytes).unwrap();
        folder.fail(STORED, 1, cause);
    }
}

#[test]
fn a_plan_from_the_library_numbers_its_nodes() {
    fn save<T: Real>(folder: &Folder) -> graphquant::Result<Vec<T>> {
        let path = Laplacian::random_walk(&Graph::from_edges(3, [(0, 1, 1.0), (1, 2, 1.0)])?);
        let plan = Planner::<T>::new(&path, Response::heat(2.0), Bounds::symmetric(4.0))
            .plan(Budget::PerMessage(4.0))?;
        plan.save(File::create(folder.0.path().join("path.plan")).unwrap())?;
        Ok(plan.run(&[1.0, 2.0, -3.0].map(T::from_f64))?.values)
    }
    let folder = Folder::new();
    folder.write("readings.csv", "id,s/2,-3/0,1/1,2");
    let values = save::<f64>(&folder).unwrap();
    assert!(folder.succeed(STORED).stderr.contains("numbered from 0"));
    let expected = format!("\n2,{}\n0,{}\n1,{}", values[2], values[0], values[1]);
    crate::assert_close(&folder.output(STORED), &expected, 0.0);
    let values = Vec::from_iter(save::<f32>(&folder).unwrap().into_iter().map(f64::from));
    let expected = format!("\n2,{}\n0,{}\n1,{}", values[2], values[0], values[1]);
    crate::assert_close(&folder.output(STORED), &expected, 0.0);
}
