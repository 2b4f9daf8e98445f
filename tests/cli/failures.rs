use std::process::Stdio;

use crate::{Folder, PATH};

#[test]
fn bad_usage_exits_with_2() {
    let folder = Folder::new();
    folder.fail("filter --signal readings.csv", 2, "--graph");
    folder.fail("filter --coords places.csv --signal readings.csv", 2, "--knn");
    for (flags, cause) in [
        ("--bits 4 --budget 100", "--budget"),
        ("--bits 4 --unquantized", "--unquantized"),
        ("--bits -1", "above 0"),
        ("--knn 3", "--knn"),
        ("--scheme shaped --ranges paper", "--ranges paper"),
        ("--quantizer lloyd-max", "--train"),
        ("--filter lowpass", "lowpass:TAU"),
        ("--filter lowpass:0", "above 0"),
        ("--bounds 5:1", "lower bound first"),
        ("--output same --report same", "a file each"),
        ("--hosts hosts.txt --process 0", "--hosts"),
        ("--process 0", "--process"),
        ("--threads 0", "from 1"),
    ] {
        folder.fail(&format!("{PATH} {flags}"), 2, cause);
    }
}

#[test]
fn bad_input_exits_with_1_and_names_the_remedy() {
    let folder = Folder::new();
    for (flags, cause) in [
        ("--bounds 0:4", "node \"c\" reads -2.0 in signal 2"),
        ("--bits 0.5", "the least that works is 36"),
        ("--order 1000000", "limit"),
        ("--order 1000000 --unquantized", "limit"),
        ("--output no/folder.csv", "cannot write no/folder.csv"),
    ] {
        folder.fail(&format!("{PATH} {flags}"), 1, cause);
    }
    folder.fail("filter --graph absent.txt --signal readings.csv", 1, "absent.txt");
    folder.write("readings.csv", "id,s/a,1/b,NA/c,");
    folder.fail(PATH, 1, "readings.csv, line 3: 2 readings are missing");
    folder.fail(PATH, 1, "--missing neighbours");
    folder.write("edges.csv", "a b 1/b a 2");
    folder.fail(PATH, 1, "--symmetrize");
}

#[test]
fn a_radius_that_joins_everything_is_refused() {
    let folder = Folder::new();
    let rows = (0..30_000).map(|node| format!("/{node},{},{}", node % 200, node / 200));
    folder.write("places.csv", &format!("id,x,y{}", rows.collect::<String>()));
    let flags = "filter --coords places.csv --radius 1000 --signal readings.csv";
    folder.fail(flags, 1, "smaller --radius");
}

#[test]
fn a_failed_run_leaves_the_output_as_it_was() {
    let folder = Folder::new();
    folder.write("out.csv", "earlier");
    folder.fail(&format!("{PATH} --bounds 0:1 --output out.csv --report page.html"), 1, "bounds");
    assert_eq!(folder.read("out.csv"), "earlier");
    assert_eq!(folder.0.path().read_dir().unwrap().count(), 4);
}

#[test]
fn a_closed_pipe_is_no_error() {
    let to_pipe = if cfg!(unix) { "--output /dev/stdout" } else { "" };
    let folder = Folder::new();
    for arguments in ["demo".to_owned(), format!("{PATH} {to_pipe}")] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output =
            folder.command(&arguments).stdout(writer).stderr(Stdio::piped()).output().unwrap();
        assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
    }
}
