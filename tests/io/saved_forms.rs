//! However a table was saved, it reads as the clean one does.

use graphquant::io::{Gaps, ProblemKind, TextFile};

use crate::{assert_refused, assert_warns, edges, ids};

fn saved_forms(clean: &str) -> Vec<(&'static str, Vec<u8>)> {
    let utf16 = |text: &str, unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect();
    let lines = |change: &dyn Fn(&str) -> String| -> String {
        clean.lines().map(|line| change(line) + "\n").collect()
    };
    let (header, rows) = clean.split_once('\n').unwrap();
    let marked = format!("\u{FEFF}{clean}");
    let texts = [
        ("byte-order mark", marked.clone()),
        ("CRLF", clean.replace('\n', "\r\n")),
        ("CR", clean.replace('\n', "\r")),
        ("no last line end", clean.trim_end().to_owned()),
        ("tabs", clean.replace(',', "\t")),
        ("spaces", clean.replace(',', "  ")),
        ("semicolons", clean.replace(',', ";")),
        ("decimal commas", clean.replace(',', ";").replace('.', ",")),
        ("tabs and decimal commas", clean.replace(',', "\t").replace('.', ",")),
        ("declared separator", format!("sep=;\n{}", clean.replace(',', ";"))),
        ("quotes", lines(&|line| format!("\"{}\"", line.replace(',', "\", \"")))),
        ("stray spaces", lines(&|line| format!(" {} ", line.replace(',', " , ")))),
        ("empty column", lines(&|line| format!("{line},"))),
        ("blank rows", lines(&|line| format!("\n{line}\n  \n,,"))),
        ("capitals", format!("{}\n{rows}", header.to_uppercase())),
        ("title", format!("Our network, spring 2024\n\n{clean}")),
        ("padded title", format!("Our network,,\n,,\n{clean}")),
        ("export details", format!("Exported,2024-05-01\nRows,3\n\n{clean}")),
        ("no header", rows.to_owned()),
    ];
    let mut forms: Vec<_> = texts.map(|(name, text)| (name, text.into_bytes())).into();
    forms.extend([
        ("UTF-16 LE", utf16(&marked, u16::to_le_bytes)),
        ("UTF-16 BE", utf16(&marked, u16::to_be_bytes)),
        ("UTF-16 without a mark", utf16(clean, u16::to_le_bytes)),
        ("Windows-1252", clean.chars().map(|letter| letter as u8).collect()),
    ]);
    forms
}

fn for_each_form(clean: &str, check: impl Fn(TextFile, &str)) {
    for (name, bytes) in saved_forms(clean) {
        check(TextFile::from_bytes(name, &bytes).unwrap(), name);
    }
}

#[test]
fn edge_lists() {
    for_each_form("source,target,weight\n007,Bréhat,1.5\nBréhat,c,2\n", |file, name| {
        assert_eq!(edges(&file.graph(None).unwrap()), "007-Bréhat:1.5 Bréhat-c:2", "{name}");
    });
}

#[test]
fn distances() {
    for_each_form("from,to,cost\n007,Bréhat,1.5\nBréhat,c,2\n", |file, name| {
        let graph = file.distances(None).unwrap().into_parts().0.with_theta(1.0).all().unwrap();
        let expected = [(0, 1, (-2.25f64).exp()), (1, 2, (-4f64).exp())];
        assert_eq!(graph.edges().collect::<Vec<_>>(), expected, "{name}");
    });
}

#[test]
fn matrices() {
    let clean = "id,007,Bréhat,c,d\n007,0,1.5,0,0\nBréhat,1.5,0,2,0\nc,0,2,0,1\nd,0,0,1,0\n";
    for_each_form(clean, |file, name| {
        assert_eq!(edges(&file.graph(None).unwrap()), "007-Bréhat:1.5 Bréhat-c:2 c-d:1", "{name}");
    });
}

#[test]
fn long_tables() {
    let clean = "epoch,mote,temp\n7,Bréhat,3\n7,007,-1.5\n8,Bréhat,4.25\n8,007,2\n";
    for_each_form(clean, |file, name| {
        let signals = file.signals(&ids("007 Bréhat"), Gaps::Refuse).unwrap();
        assert_eq!(signals.values(), ndarray::array![[-1.5, 2.0], [3.0, 4.25]], "{name}");
    });
}

#[test]
fn coordinates() {
    for_each_form("id,x,y\n007,-1.5,2\nBréhat,3,4.25\n", |file, name| {
        let points = file.points().unwrap();
        assert_eq!(points.ids(), ["007", "Bréhat"], "{name}");
        assert_eq!(points.get().positions(), [[-1.5, 2.0], [3.0, 4.25]], "{name}");
    });
}

#[test]
fn signals() {
    for_each_form("id,may,june\nBréhat,3,4.25\n007,-1.5,2\n", |file, name| {
        let signals = file.signals(&ids("007 Bréhat"), Gaps::Refuse).unwrap();
        assert_eq!(signals.values(), ndarray::array![[-1.5, 2.0], [3.0, 4.25]], "{name}");
    });
}

#[test]
fn a_guessed_encoding_is_reported() {
    let mixed = TextFile::from_bytes("mixed", b"a \xC3\xA9\r\n\xE9 b\r\n").unwrap();
    let graph = mixed.graph(None).unwrap();
    assert_eq!(graph.ids(), ["a", "b", "é"]);
    assert_warns(graph.warnings(), "line 2: this is not UTF-8");
}

#[test]
fn other_files_are_named_for_what_they_are() {
    let read = |bytes: &[u8]| TextFile::from_bytes("file", bytes);
    assert_refused(read(b"PK\x03\x04\x14\0"), None, "workbook");
    assert_refused(read(b"\x1F\x8B\x08\0"), None, "gzip");
    assert_refused(read(b"\x89HDF\r\n\x1A\n"), None, "HDF5");
    assert_refused(read(b"\n<!DOCTYPE html>\n<p>a b").unwrap().points(), None, "web page");
    assert_refused(read(&[0; 64]), None, "not text");
    assert_refused(read(b"a b\nc d\0\n"), Some(2), "NUL");
    assert_eq!(TextFile::open("no/such/file").unwrap_err().kind(), ProblemKind::Unreadable);
}
