//! Standard streams, links and files that must survive.

use std::fs::{self, Permissions};
use std::os::unix::fs::{PermissionsExt, symlink};
use std::process::Command;

use crate::{Finished, Folder, PATH};

const PLAN: &str = "plan --graph edges.csv --bounds -4:4";

/// Runs a line of the shell, in which `gq` is the command.
#[track_caller]
fn shell(folder: &Folder, line: &str) -> Finished {
    let mut shell = Command::new("sh");
    shell.args(["-c", &format!("gq() {{ \"$COMMAND\" \"$@\"; }}; {line}")]);
    shell.env("COMMAND", env!("CARGO_BIN_EXE_graphquant")).current_dir(folder.0.path());
    shell.output().unwrap().into()
}

#[test]
fn the_summary_stays_out_of_the_data() {
    let folder = Folder::new();
    let table = folder.output(PATH);
    for path in ["-", "/dev/stdout", "/dev/fd/1", "data"] {
        let finished = shell(&folder, &format!("gq {PATH} --output {path} > data"));
        assert_eq!((finished.status, folder.read("data")), (Some(0), table.clone()), "{path}");
        assert!(finished.stderr.contains("3 nodes"), "{}", finished.stderr);
    }
    let piped = folder.succeed(&format!("{PATH} --output - --json"));
    let json: serde_json::Value = serde_json::from_str(&piped.stderr).unwrap();
    assert_eq!((piped.stdout, &json["nodes"]), (table, &3.into()));
    assert!(folder.succeed(&format!("{PATH} --report -")).stdout.ends_with("</html>\n"));
    assert!(shell(&folder, &format!("gq {PATH} --output /dev/null")).stdout.contains("3 nodes"));
}

#[test]
fn a_log_is_appended_to() {
    let folder = Folder::new();
    let table = folder.output(PATH);
    for redirection in ["/dev/stderr 2>>log", "/dev/stdout >>log", "/dev/fd/5 5>>log"] {
        folder.write("log", "earlier/");
        assert_eq!(shell(&folder, &format!("gq {PATH} --output {redirection}")).status, Some(0));
        assert_eq!(folder.read("log"), format!("earlier\n{table}"), "{redirection}");
    }
}

#[test]
fn any_input_may_come_through_a_pipe() {
    let folder = Folder::new();
    let table = folder.output(&format!("{PATH} --bounds -4:4"));
    let stored = "filter --signal readings.csv --plan";
    for line in [
        "cat readings.csv | gq filter --graph edges.csv --bounds -4:4 --signal -".to_owned(),
        "gq filter --signal readings.csv --bounds -4:4 --graph - < edges.csv".to_owned(),
        format!("gq {PLAN} --output - | gq {stored} -"),
        format!("gq {PLAN} --output - | gq {stored} /dev/stdin"),
        format!("gq {PLAN} --output - | 5<&0 gq {stored} /dev/fd/5"),
        format!("gq {PLAN} --output /dev/stdout > plan && gq {stored} plan"),
    ] {
        let finished = shell(&folder, &format!("{line} --output -"));
        assert_eq!(finished.stdout, table, "{line}: {}", finished.stderr);
    }
    folder.write("both.csv", "id,x,y,s/a,0,0,1/b,1,0,4/c,3,0,2");
    let both = shell(&folder, "gq filter --coords - --knn 1 --signal - --output - < both.csv");
    assert_eq!(both.stdout, folder.output("filter --coords both.csv --knn 1 --signal both.csv"));
    folder.fail("filter --graph - --signal -", 2, "cannot share standard input");
}

#[test]
fn one_file_is_not_written_twice_or_over_an_input() {
    let folder = Folder::new();
    symlink("a.csv", folder.0.path().join("link")).unwrap();
    for flags in ["a.csv --report ./a.csv", "a.csv --report link", "- --report /dev/stdout"] {
        folder.fail(&format!("{PATH} --output {flags}"), 2, "a file each");
    }
    folder.fail(&format!("{PATH} --report ./readings.csv"), 2, "overwrite the file of --signal");
    folder.fail(&format!("{PLAN} --output edges.csv"), 2, "overwrite the file of --graph");
    let table = folder.output(PATH);
    folder.succeed(&format!("{PATH} --output readings.csv"));
    assert_eq!(folder.read("readings.csv"), table);
}

#[test]
fn a_read_only_file_is_left_alone() {
    let folder = Folder::new();
    folder.write("kept.csv", "earlier");
    fs::set_permissions(folder.0.path().join("kept.csv"), Permissions::from_mode(0o444)).unwrap();
    folder.fail(&format!("{PATH} --output kept.csv"), 1, "read-only");
    assert_eq!(folder.read("kept.csv"), "earlier");
}

#[test]
fn a_link_is_written_through() {
    let folder = Folder::new();
    let path = |name: &str| folder.0.path().join(name);
    for (link, target) in [("out.csv", "later.csv"), ("lost", "no/folder.csv"), ("ring", "ring")] {
        symlink(target, path(link)).unwrap();
    }
    assert_eq!(folder.output(PATH), folder.read("later.csv"));
    folder.fail(&format!("{PATH} --output lost"), 1, "cannot write lost");
    folder.fail(&format!("{PATH} --output ring"), 1, "loop");
    assert!(["out.csv", "lost", "ring"].iter().all(|link| path(link).is_symlink()));
}

#[cfg(target_os = "linux")]
#[test]
fn no_file_is_replaced_if_the_summary_cannot_be_printed() {
    let folder = Folder::new();
    folder.succeed(&format!("{PLAN} --output plan"));
    folder.write("nodes.csv", "earlier");
    for command in [PATH, PLAN, "filter --plan plan --signal readings.csv", "slices --plan plan"] {
        let output = if command.starts_with("slices") { "." } else { "nodes.csv" };
        let finished = shell(&folder, &format!("gq {command} --output {output} > /dev/full"));
        assert_eq!((finished.status, folder.read("nodes.csv")), (Some(1), "earlier".into()));
        assert_eq!(drafts(&folder), 0);
    }
}

#[test]
fn a_closed_pipe_ends_any_command_quietly() {
    let folder = Folder::new();
    // A plan that is larger than a write's buffer.
    folder.write(
        "long.csv",
        &(0..300).map(|node| format!("{node},{}/", node + 1)).collect::<String>(),
    );
    for command in [PATH, PLAN, "plan --graph long.csv --bounds 0:1"] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output = folder.command(&format!("{command} --output -")).stdout(writer).output();
        let finished = Finished::from(output.unwrap());
        assert_eq!((finished.status, finished.stderr.as_str()), (Some(0), ""), "{command}");
    }
}

#[test]
fn an_interrupted_write_leaves_nothing_behind() {
    use std::os::unix::process::ExitStatusExt;

    let folder = Folder::new();
    folder.write("page.html", "earlier");
    // The page's draft waits for the table, and the table for a reader that never comes.
    assert_eq!(shell(&folder, "mkfifo pipe").status, Some(0));
    let mut child = folder.spawn(&format!("{PATH} --report page.html --output pipe"));
    let has_page = || hidden(&folder).any(|path| fs::metadata(path).is_ok_and(|own| own.len() > 0));
    while !has_page() {
        assert_eq!(child.try_wait().unwrap(), None);
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
    shell(&folder, &format!("kill -TERM {}", child.id()));
    assert_eq!(child.wait().unwrap().signal(), Some(15));
    assert_eq!((drafts(&folder), folder.read("page.html")), (0, "earlier".into()));
}

fn hidden(folder: &Folder) -> impl Iterator<Item = std::path::PathBuf> {
    let entries = fs::read_dir(folder.0.path()).unwrap().map(Result::unwrap);
    entries.filter(|own| own.file_name().to_string_lossy().starts_with('.')).map(|own| own.path())
}

fn drafts(folder: &Folder) -> usize {
    hidden(folder).count()
}
