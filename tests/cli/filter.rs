use crate::{Folder, PATH, assert_close, number};

#[test]
fn each_laplacian_matches_its_formula() {
    let half = 0.5f64.sqrt();
    for (laplacian, expected) in [
        ("combinatorial", "\nc,0,-3\na,1,3\nb,-1,0".to_owned()),
        ("random-walk", "\nc,0,-3\na,1,3\nb,-0.5,0".to_owned()),
        ("normalized", format!("\nc,0\na,1\nb,{}", -half)),
    ] {
        let flags = format!("{PATH} --unquantized --filter poly:0,1 --laplacian {laplacian}");
        assert_close(&Folder::new().output(&flags), &expected, 1e-14);
    }
}

#[test]
fn each_filter_scales_an_eigenvector_by_its_response() {
    let folder = Folder::new();
    // Its eigenvalue is 1, on the interval [0, 2].
    folder.write("readings.csv", "id,s/a,1/b,0/c,-1");
    for (filter, gain) in [
        ("lowpass:3", 3.0 / 8.0),
        ("tikhonov:4,2", 4.0 / 6.0),
        ("heat:3", (-1.5f64).exp()),
        ("bandpass:0.5,2", (-0.0625f64).exp()),
        ("poly:-1,2,3", 4.0),
    ] {
        let output = folder.output(&format!("{PATH} --unquantized --order 40 --filter {filter}"));
        assert_close(&output, &format!("\na,{gain}\nb,0\nc,{}", -gain), 1e-10);
    }
}

#[test]
fn positions_give_gaussian_weights() {
    let folder = Folder::new();
    let flags = "filter --coords places.csv --signal readings.csv --unquantized \
                 --laplacian combinatorial --filter poly:0,1";
    for (joining, edges, theta) in [("--knn 1", 2, 2.5), ("--radius 1.5 --theta 4", 1, 4.0f64)] {
        let (flags, weight) = (format!("{flags} {joining}"), (-1.0 / theta).exp());
        assert_close(&folder.output(&flags), &format!("\nc,0\na,{weight}\nb,{}", -weight), 1e-14);
        assert_eq!(folder.json(&flags)["edges"], edges);
    }
}

#[test]
fn json_has_every_key_and_agrees_with_the_output() {
    let folder = Folder::new();
    let flags = format!("{PATH} --filter poly:0,1,1 --bounds -4:4");
    let json = folder.json(&flags);
    let keys: Vec<&str> = json.as_object().unwrap().keys().map(String::as_str).collect();
    let expected = "air_bytes budget_bits caveats edges error_bound ideal_mse lmax max_error \
                    measured_mse nodes order overloads payload_bits plan_seconds predicted_mse \
                    run_seconds signals spent_bits";
    assert_eq!(keys.join(" "), expected);
    let counts = ["nodes", "edges", "signals", "order", "budget_bits", "overloads"];
    assert_eq!(counts.map(|key| number(&json, key)), [3.0, 2.0, 2.0, 2.0, 32.0, 0.0]);
    assert!(number(&json, "spent_bits") <= 32.0);

    // (L + L²) f, by hand.
    let exact = [0.5, -6.0, 2.5, 6.0, -1.5, 0.0];
    let output = folder.output(&flags);
    let values = crate::rows(&output).into_iter().flat_map(|row| row.1);
    let errors: Vec<f64> = values.zip(exact).map(|(value, exact)| (value - exact).abs()).collect();
    let mse = errors.iter().map(|error| error * error).sum::<f64>() / 6.0;
    let largest = errors.into_iter().fold(0.0, f64::max);
    for (key, expected) in [("measured_mse", mse), ("ideal_mse", mse), ("max_error", largest)] {
        approx::assert_relative_eq!(number(&json, key), expected, max_relative = 1e-9);
    }
    assert!(largest > 0.0 && largest <= number(&json, "error_bound"));

    let unquantized = folder.json(&format!("{PATH} --unquantized"));
    assert_eq!(unquantized["order"], 9);
    assert!(unquantized["spent_bits"].is_null() && unquantized["error_bound"].is_null());
}

#[test]
fn budgets_follow_their_flags() {
    let folder = Folder::new();
    for (flags, budget) in [
        ("", 4 * 9 * 4),
        ("--bits 2.5 --order 4", 40),
        ("--bits 3 --cost broadcast", 3 * 9 * 3),
        ("--budget 100", 100),
    ] {
        assert_eq!(folder.json(&format!("{PATH} {flags}"))["budget_bits"], budget, "{flags}");
    }
    let [loose, tight] =
        ["1e-2", "1e-7"].map(|mse| folder.json(&format!("{PATH} --target-mse {mse}")));
    assert!(number(&loose, "spent_bits") < number(&tight, "spent_bits"));
    assert!(number(&tight, "predicted_mse") <= 1e-7);
}

#[test]
fn every_method_flag_changes_the_result() {
    let folder = Folder::new();
    let mut outputs = Vec::new();
    for flags in [
        "--scheme shaped",
        "--scheme bounded",
        "--scheme unbounded",
        "--scheme bounded --ranges paper",
        "--allocator uniform",
        "--quantizer uniform",
        "--quantizer stochastic",
        "--quantizer lloyd-max --train readings.csv",
        "--bounds -9:9",
        "--seed 1",
    ] {
        let output = folder.output(&format!("{PATH} {flags}"));
        assert!(!outputs.contains(&output), "{flags}");
        outputs.push(output);
    }
    let threads = ["1", "3"].map(|threads| folder.output(&format!("{PATH} --threads {threads}")));
    assert_eq!(threads[0], threads[1]);
}

#[test]
fn the_layout_changes_no_number() {
    let folder = Folder::new();
    let by_rows = folder.output(PATH);
    folder.write("readings.csv", "time;b;c;a/s;0;0;1,0/t;1;-2;4");
    let by_columns = folder.output(PATH);
    let [c, a, b] = [0, 1, 2].map(|row| crate::rows(&by_rows)[row].1.clone());
    assert!(by_columns.starts_with("time,b,c,a\n"));
    assert_eq!(
        crate::rows(&by_columns),
        [("s", vec![b[0], c[0], a[0]]), ("t", vec![b[1], c[1], a[1]])]
    );
}

#[test]
fn an_id_outside_the_graph_is_filtered_like_an_isolated_node() {
    let folder = Folder::new();
    folder.write("readings.csv", "id,s/a,1/b,0/c,5/z,2");
    let flags = format!("{PATH} --filter bandpass:1,1 --order 4");
    assert!(folder.succeed(&flags).stderr.contains("\"z\"; such a node is isolated"));
    let (outside, json) = (folder.output(&flags), folder.json(&flags));
    folder.write("edges.csv", "a b 1/b c 1/c z 0");
    let inside = folder.output(&flags);
    approx::assert_abs_diff_eq!(
        crate::rows(&outside)[3].1[0],
        crate::rows(&inside)[3].1[0],
        epsilon = 1e-12
    );
    assert_eq!(json["nodes"], 4);
}

#[test]
fn a_constant_signal_comes_back() {
    let folder = Folder::new();
    folder.write("readings.csv", "id,s/a,7/b,/c,7");
    assert_close(&folder.output(&format!("{PATH} --missing neighbours")), "\na,7\nb,7\nc,7", 1e-12);
}

#[test]
fn the_summary_gives_the_compression() {
    let finished = Folder::new().succeed(&format!("{PATH} --allocator uniform"));
    for expected in
        ["144 per signal", "8 times against 32-bit", "predicted", "measured", "guaranteed"]
    {
        assert!(finished.stdout.contains(expected), "{}", finished.stdout);
    }
    assert_eq!(finished.stderr, "");
}
