//! `graphquant slices`.

use std::fs;
use std::io::{self, Write};
use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, ValueEnum};
use graphquant::protocol::{Deployment, Radio, Schedule};

use crate::design::DEFAULT_FRAME;
use crate::failure::{Failure, Result};
use crate::float::Float;
use crate::format::{counted, grouped};
use crate::formulas::guarded;
use crate::output::{self, OutputFile, warn};
use crate::planned::Planned;
use crate::stored::{self, Source};
use crate::values::{self, Names};
use crate::{addresses, input};

pub const TABLE: &str = "nodes.csv";
const DEFAULT_ROUND_TRIP: Duration = Duration::from_millis(50);
const DEFAULT_PERIOD: Duration = Duration::from_secs(60);
/// On IEEE 802.15.4, a node with six neighbours then loses about 1% of their packets to collisions.
const LONGEST_DEFAULT_WINDOW: Duration = Duration::from_secs(2);

#[derive(Debug, Args)]
pub struct SlicesArgs {
    /// A file from graphquant plan. The C library needs one made with --float f32
    #[arg(long, value_name = "FILE")]
    pub plan: PathBuf,
    /// The folder for 0.slice, 1.slice and so on, and for their table, nodes.csv
    #[arg(long, value_name = "DIR")]
    pub output: PathBuf,
    /// The nodes' link addresses: a table with the columns id and address [default: their indices]
    #[arg(long, value_name = "FILE")]
    pub addresses: Option<PathBuf>,
    /// The first epoch that has outputs, where a running network changes to these slices
    #[arg(long, value_name = "E", default_value_t = 0)]
    first_epoch: u64,
    /// Move readings that are out of bounds to the nearer one, and do not mark the outputs for them
    #[arg(long)]
    clamp: bool,
    /// Consecutive readings per frame, for a plan [default: the plan file's, or 32]
    #[arg(long, value_name = "N", value_parser = values::frame)]
    frame: Option<usize>,

    /// How long a packet and its answer take at most [default: 50ms]
    #[arg(long, value_name = "DURATION", value_parser = values::duration)]
    #[arg(conflicts_with = "slots", help_heading = "A plan without slots")]
    round_trip: Option<Duration>,
    /// How long a neighbour may be silent before it counts as dead [default: 128 round trips]
    #[arg(long, value_name = "DURATION", value_parser = values::duration)]
    #[arg(conflicts_with = "slots", help_heading = "A plan without slots")]
    patience: Option<Duration>,

    /// The time from one epoch to the next, for a stream or for slots [default: 60s]
    #[arg(long, value_name = "DURATION", value_parser = values::duration)]
    #[arg(help_heading = "With a shared clock")]
    period: Option<Duration>,
    /// The time in which a stream's nodes send, without slots [default: 2s, or half the period if
    /// that is less]
    #[arg(long, value_name = "DURATION", value_parser = values::duration)]
    #[arg(conflicts_with = "slots", help_heading = "With a shared clock")]
    window: Option<Duration>,
    /// Give each node a slot that suits this radio, so that it sleeps otherwise
    #[arg(long, value_name = "RADIO", help_heading = "With a shared clock")]
    slots: Option<Chip>,
    /// How often each packet is sent in slots [default: 10, or 1 for a stream]
    #[arg(long, value_name = "N", requires = "slots", help_heading = "With a shared clock")]
    copies: Option<u32>,
    /// How far two clocks within earshot may be apart [default: 1ms]
    #[arg(long, value_name = "DURATION", value_parser = values::duration)]
    #[arg(requires = "slots", help_heading = "With a shared clock")]
    guard: Option<Duration>,
    /// Two nodes that have no link, but disturb each other's radios; may be repeated
    #[arg(long, value_name = "ID,ID", value_parser = values::pair)]
    #[arg(requires = "slots", help_heading = "With a shared clock")]
    interference: Vec<Names>,
}

#[derive(Debug, Clone, Copy, ValueEnum)]
enum Chip {
    Nrf52840,
    Cc2420,
}

pub fn run(args: &SlicesArgs) -> Result<()> {
    args.check_paths()?;
    let source = Source::open(&args.plan)?;
    if source.is_f32 { cut::<f32>(args, source) } else { cut::<f64>(args, source) }
}

fn cut<T: Float>(args: &SlicesArgs, source: Source<'_>) -> Result<()> {
    let (planned, ids) = &stored::load_with_ids::<T>(source)?;
    let addresses = match &args.addresses {
        Some(path) => addresses::read(path, ids)?,
        None => (0..ids.len() as u64).collect(),
    };
    let (deployment, access) = args.deployment(planned, ids)?;
    let deployment =
        deployment.addresses(addresses.clone())?.first_epoch(args.first_epoch).clamp(args.clamp);
    let slice = |node| match planned {
        Planned::Plan(plan) => deployment.slice(&plan.node(node)?),
        Planned::Stream(stream) => deployment.stream_slice(&stream.node(node)?),
    };
    // No file is touched before every slice is known to be sound.
    let slices = (0..ids.len()).map(slice).collect::<graphquant::Result<Vec<_>>>()?;

    let folder = &args.output;
    fs::create_dir_all(folder).map_err(|error| Failure::writing(folder.display(), &error))?;
    let mut files = Vec::new();
    for (node, slice) in slices.iter().enumerate() {
        files.push(OutputFile::write(&folder.join(file_name(node)), |file| file.write_all(slice))?);
    }
    let table = |file: &mut dyn Write| write_table(ids, &addresses, &slices, file);
    files.push(OutputFile::write(&folder.join(TABLE), table)?);
    let leftover = folder.join(file_name(slices.len()));
    if leftover.exists() {
        warn(format_args!("{} and any later slices are another plan's", leftover.display()));
    }
    if args.first_epoch > 0 && args.addresses.is_none() {
        warn("a new plan may number the nodes afresh; keep their addresses with --addresses");
    }

    let least_patience = args.round_trip.unwrap_or(DEFAULT_ROUND_TRIP).saturating_mul(4);
    if args.patience.is_some_and(|own| own < least_patience) {
        warn("--patience is raised to the least that works, which is 4 round trips");
    }

    let float = if T::NAME == "f32" { "f32" } else { "f64, which the C library does not take" };
    let lead = planned.stream().filter(|_| args.first_epoch > 0).map(|stream| {
        let epoch = args.first_epoch.saturating_sub(stream.memory() as u64);
        format!("; for a change, every node needs its slice before epoch {epoch}")
    });
    let sizes = || slices.iter().map(|slice| slice.len() as u64);
    let [least, most] = [sizes().min(), sizes().max()].map(|size| grouped(size.unwrap_or(0)));
    output::print(format_args!(
        "Slices         {}, of {least} to {most} bytes, in {float}\n\
         On the air     {access}\n\
         First epoch    {}{}\n\
         Table          {}",
        counted(slices.len(), "node"),
        args.first_epoch,
        lead.unwrap_or_default(),
        folder.join(TABLE).display(),
    ))?;
    OutputFile::commit(files)
}

pub fn file_name(node: usize) -> String {
    format!("{node}.slice")
}

fn write_table(
    ids: &[String],
    addresses: &[u64],
    slices: &[Vec<u8>],
    file: &mut dyn Write,
) -> io::Result<()> {
    let mut table = csv::Writer::from_writer(file);
    table.write_record(["id", "index", "address", "file", "bytes"])?;
    for (node, id) in ids.iter().enumerate() {
        // A spreadsheet would round a long decimal number.
        let address = format!("{:#06x}", addresses[node]);
        let size = slices[node].len().to_string();
        table.write_record([guarded(id), node.to_string(), address, file_name(node), size])?;
    }
    table.flush()
}

impl SlicesArgs {
    /// The way that the nodes share the air, and the same in words.
    fn deployment<T: Float>(
        &self,
        planned: &Planned<T>,
        ids: &[String],
    ) -> Result<(Deployment, String)> {
        self.check_for(planned.stream().is_some())?;
        let frame = self.frame.or(planned.messages().readings_per_frame()).unwrap_or(DEFAULT_FRAME);
        let period = self.period.unwrap_or(DEFAULT_PERIOD);
        let epoch = match planned {
            Planned::Plan(_) => format!("{} per epoch", counted(frame, "reading")),
            Planned::Stream(_) => "a stream".to_owned(),
        };
        Ok(match (self.slots, planned) {
            (Some(chip), _) => {
                let schedule = self.schedule(planned, chip, frame, ids)?;
                let slots = counted(schedule.slot_count(), "slot");
                let words =
                    format!("{epoch}; {slots} take {:?} in {period:?}", schedule.duration());
                (Deployment::scheduled(schedule), words)
            }
            (None, Planned::Plan(_)) => {
                let round_trip = self.round_trip.unwrap_or(DEFAULT_ROUND_TRIP);
                let words =
                    format!("{epoch}; always listening, with a round trip of {round_trip:?}");
                (Deployment::asking(frame, round_trip, self.patience), words)
            }
            (None, Planned::Stream(_)) => {
                let window = self.window.unwrap_or(LONGEST_DEFAULT_WINDOW.min(period / 2));
                let words = format!("{epoch}; a window of {window:?} in {period:?}");
                (Deployment::windowed(period, window), words)
            }
        })
    }

    /// Refuses the flags that would have no effect.
    fn check_for(&self, is_stream: bool) -> Result<()> {
        let has_clock = is_stream || self.slots.is_some();
        let mistaken = [
            (is_stream && self.frame.is_some(), "--frame", "a stream"),
            (is_stream && self.round_trip.is_some(), "--round-trip", "a stream"),
            (is_stream && self.patience.is_some(), "--patience", "a stream"),
            (!is_stream && self.window.is_some(), "--window", "no stream"),
            (!has_clock && self.period.is_some(), "--period without --slots", "no stream"),
        ];
        let Some((_, flag, kind)) = mistaken.into_iter().find(|own| own.0) else { return Ok(()) };
        Err(Failure::Usage(format!("{flag} is given, but {} is {kind}", input::name(&self.plan))))
    }

    fn schedule<T: Float>(
        &self,
        planned: &Planned<T>,
        chip: Chip,
        frame: usize,
        ids: &[String],
    ) -> Result<Schedule> {
        if planned.messages().link().is_none() {
            return Err(Failure::Usage("--slots needs a plan that was made with --link".into()));
        }
        let radio = match chip {
            Chip::Nrf52840 => Radio::NRF52840,
            Chip::Cc2420 => Radio::CC2420,
        };
        let node = |id: &String| {
            let unknown = || Failure::Input(format!("--interference: the plan has no node {id:?}"));
            ids.iter().position(|known| known == id.trim()).ok_or_else(unknown)
        };
        let pair = |Names(pair): &Names| Ok((node(&pair[0])?, node(&pair[1])?));
        let pairs = self.interference.iter().map(pair).collect::<Result<Vec<_>>>()?;
        let period = self.period.unwrap_or(DEFAULT_PERIOD);
        let mut schedule = match planned {
            Planned::Plan(plan) => Schedule::new(plan, frame, radio, period, &pairs)?,
            Planned::Stream(stream) => Schedule::for_stream(stream, radio, period, &pairs)?,
        };
        if let Some(copies) = self.copies {
            schedule = schedule.copies(copies);
        }
        if let Some(guard) = self.guard {
            schedule = schedule.guard(guard);
        }
        Ok(schedule)
    }
}
