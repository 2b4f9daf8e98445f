//! Files that are often mistaken for tables.

const BINARY: [(&[u8], &str); 14] = [
    (b"PK\x03\x04", "a workbook or a zip archive, such as NumPy's npz; save the table as CSV"),
    (b"\xD0\xCF\x11\xE0", "an Excel workbook; save the sheet as CSV"),
    (b"\x1F\x8B", "compressed with gzip; unpack it first"),
    (b"\xFD7zXZ\0", "compressed with xz; unpack it first"),
    (b"\x28\xB5\x2F\xFD", "compressed with Zstandard; unpack it first"),
    (b"BZh91AY&SY", "compressed with bzip2; unpack it first"),
    (b"\x93NUMPY", "a NumPy array; save it as CSV, with node ids"),
    (b"\x89HDF", "in HDF5; save the table as CSV"),
    (b"PAR1\x15", "in Parquet; save the table as CSV"),
    (b"\x80\x02", "a Python pickle; save the table as CSV"),
    (b"\x80\x04\x95", "a Python pickle; save the table as CSV"),
    (b"MATLAB 5.0 MAT-file", "a MATLAB workspace; save the matrix as CSV"),
    (b"\xFF\xFE\0\0", "UTF-32; save it as UTF-8"),
    (b"\0\0\xFE\xFF", "UTF-32; save it as UTF-8"),
];

const LFS: &str = "a Git LFS pointer, which stands in for the data; fetch that with git lfs pull";
const ANNEX: &str =
    "a git-annex pointer, which stands in for the data; fetch that with git annex get";
const PAGE: &str = "a web page; download the raw file that it shows";
/// In lower case.
const TEXTUAL: [(&str, &str); 5] = [
    ("version https://git-lfs.github.com/spec/", LFS),
    ("version https://hawser.github.com/spec/", LFS),
    ("/annex/objects/", ANNEX),
    ("<!doctype html", PAGE),
    ("<html", PAGE),
];

/// What a file that starts with these bytes is, and what to do.
pub(super) fn binary(bytes: &[u8]) -> Option<&'static str> {
    BINARY.iter().find(|(start, _)| bytes.starts_with(start)).map(|known| known.1)
}

/// The same for text.
pub(super) fn textual(text: &str) -> Option<&'static str> {
    let text = text.trim_start();
    let starts =
        |start: &str| text.get(..start.len()).is_some_and(|t| t.eq_ignore_ascii_case(start));
    TEXTUAL.iter().find(|known| starts(known.0)).map(|known| known.1)
}
