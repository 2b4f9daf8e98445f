//! Edited plan files, streams' files and slices.
//!
//! Edits inside a section get a fresh length and checksum, so that they reach the checks behind.

use arbitrary::Arbitrary;
use crc::{CRC_32_ISO_HDLC, Crc};

use crate::edit::Edit;

const CHECK: Crc<u32> = Crc::<u32>::new(&CRC_32_ISO_HDLC);
const PREAMBLE_BYTES: usize = 13;

#[derive(Debug, Arbitrary)]
pub struct FileEdits {
    file: u8,
    in_sections: Vec<(u8, Edit)>,
    anywhere: Option<Edit>,
}

/// A body, and the preamble before it if it has one.
struct Section<'a> {
    preamble: &'a [u8],
    body: Vec<u8>,
}

impl FileEdits {
    /// Picks one of the sound `files`, and edits it.
    pub fn apply(&self, files: &[&[u8]]) -> Vec<u8> {
        let original = files[usize::from(self.file) % files.len()];
        let mut sections = split(original);
        for (section, edit) in &self.in_sections {
            let section = usize::from(*section) % sections.len();
            edit.apply(&mut sections[section].body);
        }

        let mut bytes = Vec::new();
        let mut salt = 0u64;
        for Section { preamble, body } in &sections {
            let own_salt = if preamble.is_empty() { salt } else { 0 };
            if !preamble.is_empty() {
                salt = u64::from(postcard::from_bytes::<u32>(body).unwrap_or(0)) << 32;
            }
            salt += 1;
            bytes.extend(*preamble);
            bytes.extend((body.len() as u64).to_le_bytes());
            let salted = [&own_salt.to_le_bytes(), &body[..]].concat();
            bytes.extend(CHECK.checksum(&salted).to_le_bytes());
            bytes.extend(body);
        }
        // With other framing than the crate's, every input would stop at its checksum.
        assert!(!self.in_sections.is_empty() || bytes == original);
        self.anywhere.iter().for_each(|edit| edit.apply(&mut bytes));
        bytes
    }
}

/// A stream and a device's slice have further preambles, before what they wrap.
fn split(file: &[u8]) -> Vec<Section<'_>> {
    let mut sections = Vec::new();
    let mut rest = file;
    while !rest.is_empty() {
        let has_preamble = rest.starts_with(&file[..8]);
        let (preamble, after) = rest.split_at(if has_preamble { PREAMBLE_BYTES } else { 0 });
        let (&length, after) = after.split_first_chunk().expect("the file is sound");
        let body;
        (body, rest) = after[4..].split_at(u64::from_le_bytes(length) as usize);
        sections.push(Section { preamble, body: body.to_vec() });
    }
    sections
}
