//! Making a schedule, by colouring the graph at distance 2.

use std::time::Duration;

use crate::air::Radio;
use crate::air::reach::Reach;
use crate::node::{Node, NodePlan};
use crate::protocol::moment::nanos;
use crate::protocol::schedule::{Schedule, Timing};
use crate::support::sorting::sort_by;
use crate::{Error, Plan, Real, Result, Stream};

/// Two crystals of ±40 ppm, the most that IEEE 802.15.4 allows, drift this far apart in 12 s.
const DEFAULT_GUARD: Duration = Duration::from_millis(1);
/// A link that loses half of its packets then misses one frame in a thousand.
const DEFAULT_COPIES: u32 = 10;

impl Schedule {
    /// Gives each node of a plan a slot, for one epoch of `readings_per_frame` readings per `period`.
    ///
    /// `interference` lists the pairs of nodes that have no link, but disturb each other's radios.
    ///
    /// # Errors
    /// If the plan has no link, so many readings may not fit it, or a pair names no two nodes.
    /// Whether the slots fit the period is checked where the schedule is used or stored.
    pub fn new<T: Real>(
        plan: &Plan<T>,
        readings_per_frame: usize,
        radio: Radio,
        period: Duration,
        interference: &[(usize, usize)],
    ) -> Result<Self> {
        let longest_frame = |slice| Ok(Node::new(slice, readings_per_frame)?.largest_frame());
        let schedule = Self::of_one_round(plan, radio, period, interference, longest_frame)?;
        let timing = Timing { rounds: plan.order() as u32, ..schedule.timing };
        let schedule = Self { readings_per_frame: readings_per_frame as u16, timing, ..schedule };
        Ok(schedule.copies(DEFAULT_COPIES))
    }

    /// Gives each node of a stream a slot, for one packet per `period`. It is sent once, unless you set
    /// more [`copies`](Self::copies).
    ///
    /// # Errors
    /// As [`new`](Self::new).
    pub fn for_stream<T: Real>(
        stream: &Stream<T>,
        radio: Radio,
        period: Duration,
        interference: &[(usize, usize)],
    ) -> Result<Self> {
        let packet = |slice: NodePlan<T>| Ok(slice.own.packet_len());
        Self::of_one_round(stream.messages(), radio, period, interference, packet)
    }

    /// A stream's schedule, for packets that `length` bounds at each node.
    fn of_one_round<T: Real>(
        plan: &Plan<T>,
        radio: Radio,
        period: Duration,
        interference: &[(usize, usize)],
        length: impl Fn(NodePlan<T>) -> Result<usize>,
    ) -> Result<Self> {
        let reason = "a schedule needs to know what a packet adds to a frame: plan for its link";
        let link = plan.link().ok_or(Error::Incompatible { reason })?;
        let mut neighbours = Vec::new();
        let mut longest = 0;
        for node in 0..plan.node_count() {
            let slice = plan.node(node)?;
            neighbours.push(slice.neighbours().collect());
            longest = longest.max(length(slice)?);
        }
        let slots = colour(&Reach::new(neighbours, interference)?);
        let timing = Timing {
            period: nanos(period),
            guard: nanos(DEFAULT_GUARD),
            byte_time: nanos(radio.byte_time),
            waking: nanos(radio.waking),
            longest_packet: (link.overhead() + longest) as u32,
            slot_count: slots.iter().max().map_or(1, |last| last + 1),
            copies: 1,
            rounds: 1,
        };
        let plan_id = plan.node(0)?.plan_id();
        Ok(Self { plan_id, readings_per_frame: 0, timing, slots: (0..).zip(slots).collect() })
    }
}

/// Gives each node the first slot that no rival has, beginning where the air is most crowded.
fn colour(reach: &Reach) -> Vec<u32> {
    let nodes = reach.node_count();
    let mut order: Vec<usize> = (0..nodes).collect();
    let crowds = Vec::from_iter((0..nodes).map(|node| reach.rivals(node).count()));
    sort_by(&mut order, |&one, &other| crowds[other].cmp(&crowds[one]));
    let mut slots: Vec<Option<usize>> = vec![None; nodes];
    // For each slot, the last node that found it taken.
    let mut barred_for = vec![usize::MAX; nodes];
    for node in order {
        for slot in reach.rivals(node).filter_map(|rival| slots[rival]) {
            barred_for[slot] = node;
        }
        slots[node] = barred_for.iter().position(|&barred| barred != node);
    }
    slots.into_iter().map(|slot| slot.unwrap_or_default() as u32).collect()
}
