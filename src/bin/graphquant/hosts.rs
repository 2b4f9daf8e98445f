//! The file that `--hosts` names: one `host:port` per line.

use std::io::Read;
use std::path::Path;

use graphquant::Error;
use graphquant::run::cluster::{Cluster, ClusterError};

use crate::failure::{Failure, Result};
use crate::input;

const MAX_BYTES: usize = 1 << 20;
const FORM: &str = "write one HOST:PORT per line, such as alpha:2101";

/// At least one address, and none twice. `#` starts a comment.
pub fn read(path: &Path) -> Result<Vec<String>> {
    let refuse = |rest: String| Failure::Input(format!("{}{rest}", input::name(path)));
    let mut bytes = Vec::new();
    (input::stream(path)?.take(MAX_BYTES as u64 + 1).read_to_end(&mut bytes))
        .map_err(|error| refuse(format!(": {error}; check the path")))?;
    if bytes.len() > MAX_BYTES {
        return Err(refuse(format!(": the file is larger than the limit of 1 MiB; {FORM}")));
    }
    // A byte-order mark overrides the encoding.
    let text = encoding_rs::UTF_8.decode(&bytes).0.replace("\r\n", "\n");
    let entries =
        text.split(['\n', '\r']).map(|line| line.split('#').next().unwrap_or(line).trim());
    let (lines, addresses): (Vec<usize>, Vec<&str>) =
        (1..).zip(entries).filter(|(_, address)| !address.is_empty()).unzip();
    if addresses.is_empty() {
        return Err(refuse(format!(": the file lists no hosts; {FORM}")));
    }
    if let Err(Error::Cluster(ClusterError::BadAddress { process, address, .. })) =
        Cluster::new(addresses.iter().copied(), 0)
    {
        let fault = match addresses[..process].iter().position(|earlier| *earlier == address) {
            Some(first) => {
                format!("{address} is on line {} too; give each process its own port", lines[first])
            }
            None => format!("this is no address; {FORM}"),
        };
        return Err(refuse(format!(", line {}: {fault}", lines[process])));
    }
    Ok(addresses.into_iter().map(String::from).collect())
}
