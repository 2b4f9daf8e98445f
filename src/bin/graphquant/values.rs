//! The values that flags take.

use std::net::{IpAddr, SocketAddr};
use std::num::NonZeroUsize;
use std::str::FromStr;
use std::time::Duration;

use graphquant::node::Link;

const MAX_THREADS: usize = 1024;

/// An address as `--listen` gives it.
#[derive(Debug, Clone, Copy)]
pub enum ListenAddress {
    WithPort(SocketAddr),
    WithoutPort(IpAddr),
}

impl ListenAddress {
    /// Without a port of its own, it takes that of `published`, a checked `host:port`.
    pub fn beside(self, published: &str) -> SocketAddr {
        let port = published.rsplit(':').next().and_then(|port| port.parse().ok());
        match self {
            Self::WithPort(address) => address,
            Self::WithoutPort(ip) => SocketAddr::new(ip, port.unwrap_or_default()),
        }
    }
}

impl FromStr for ListenAddress {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let with_port = text.parse().ok().filter(|address: &SocketAddr| address.port() != 0);
        let without = || text.trim_matches(['[', ']']).parse().ok().map(Self::WithoutPort);
        (with_port.map(Self::WithPort).or_else(without))
            .ok_or("expected an IP address, such as 0.0.0.0 or 10.0.0.1:2101")
    }
}

/// The names of columns.
#[derive(Debug, Clone)]
pub struct Names(pub Vec<String>);

/// A row of CSV, so that a name may hold a comma if it is in double quotes.
pub fn names(text: &str) -> Result<Names, String> {
    let mut reader = csv::ReaderBuilder::new().has_headers(false).from_reader(text.as_bytes());
    let row = reader.records().next().and_then(Result::ok);
    let row = row.filter(|row| row.iter().all(|name| !name.trim().is_empty()));
    let row = row.ok_or("expected names with commas between them")?;
    Ok(Names(row.iter().map(String::from).collect()))
}

pub fn edge_columns(text: &str) -> Result<Names, String> {
    let names = Some(names(text)?).filter(|names| (2..=3).contains(&names.0.len()));
    names.ok_or_else(|| "expected SOURCE,TARGET or SOURCE,TARGET,WEIGHT".into())
}

pub fn pair(text: &str) -> Result<Names, String> {
    let names = Some(names(text)?).filter(|names| matches!(&names.0[..], [a, b] if a != b));
    names.ok_or_else(|| "expected two different ids with a comma between them".into())
}

pub fn duration(text: &str) -> Result<Duration, &'static str> {
    let span = text.trim().parse::<jiff::Span>();
    let signed = span.and_then(|span| span.to_duration(jiff::SpanRelativeTo::days_are_24_hours()));
    let signed = signed.or_else(|_| text.trim().parse()).ok().filter(|time| time.is_positive());
    (signed.map(jiff::SignedDuration::unsigned_abs))
        .ok_or("expected a time above 0 with its unit, such as 50ms, 30s, 5min, 1h or 1d")
}

pub fn condition(text: &str) -> Result<(String, String), &'static str> {
    let parts = text.split_once('=').filter(|(column, _)| !column.trim().is_empty());
    let (column, value) = parts.ok_or("expected COLUMN=VALUE, such as field=temp")?;
    Ok((column.into(), value.into()))
}

pub fn loss(text: &str) -> Result<f64, String> {
    number(text, "a share from 0 to below 1, such as 0.1", |share| (0.0..1.0).contains(&share))
}

pub fn number(text: &str, expected: &str, holds: fn(f64) -> bool) -> Result<f64, String> {
    let value = text.trim().parse().ok().filter(|&value: &f64| value.is_finite() && holds(value));
    value.ok_or_else(|| format!("expected {expected}, found {text:?}"))
}

pub fn finite(text: &str) -> Result<f64, String> {
    number(text, "a finite number", |_| true)
}

pub fn positive(text: &str) -> Result<f64, String> {
    number(text, "a number above 0", |value| value > 0.0)
}

pub fn not_negative(text: &str) -> Result<f64, String> {
    number(text, "a number of 0 or more", |value| value >= 0.0)
}

pub fn seconds(text: &str) -> Result<Duration, String> {
    let within_a_day = |value| value > 0.0 && value <= 86_400.0;
    number(text, "seconds above 0 and up to 86400", within_a_day).map(Duration::from_secs_f64)
}

pub fn bounds(text: &str) -> Result<[f64; 2], String> {
    let (low, high) = text.split_once(':').ok_or("expected LO:HI, such as -10:40")?;
    let (low, high) = (finite(low)?, finite(high)?);
    if low <= high { Ok([low, high]) } else { Err("expected the lower bound first".into()) }
}

pub fn frame(text: &str) -> Result<usize, &'static str> {
    let readings = text.parse::<u16>().ok().filter(|&readings| readings > 0);
    readings.map(usize::from).ok_or("expected a whole number from 1 to 65535")
}

pub fn link(text: &str) -> Result<Link, String> {
    match text {
        "ieee802154" => Ok(Link::IEEE_802_15_4),
        "ble" => Ok(Link::BLE),
        "lora" => Ok(Link::LORA),
        "lorawan" => Ok(Link::LORAWAN),
        _ => {
            let bytes = |text: &str| text.trim().parse().ok();
            let sizes = text.split_once(',').and_then(|(a, b)| bytes(a).zip(bytes(b)));
            let (overhead, payload) = sizes.ok_or(
                "expected ieee802154, ble, lora, lorawan, or OVERHEAD,PAYLOAD in bytes up to 65535",
            )?;
            Link::new(overhead, payload).map_err(|error| error.to_string())
        }
    }
}

pub fn threads(text: &str) -> Result<NonZeroUsize, String> {
    let threads = text.parse().ok().filter(|threads: &NonZeroUsize| threads.get() <= MAX_THREADS);
    threads.ok_or_else(|| format!("expected a whole number from 1 to {MAX_THREADS}"))
}
