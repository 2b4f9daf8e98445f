//! Endpoints on a radio whose every packet the test decides on.

use std::collections::BTreeSet;
use std::time::Duration;

use graphquant::ndarray::Array2;
use graphquant::node::{FrameError, Link, Node};
use graphquant::protocol::Endpoint;
use graphquant::{Error, Plan};

use crate::variant::{READINGS_PER_FRAME, Shape, Variant};
use crate::{path, plan, plan_with};

const ROUND_TRIP: Duration = Duration::from_millis(4);
const PERIOD: Duration = Duration::from_millis(300);
const STATUS_MARK: u8 = 0x7f;

fn boot(plan: &Plan, node: usize) -> Endpoint {
    let node = Node::new(plan.node(node).unwrap(), READINGS_PER_FRAME).unwrap();
    Endpoint::new(node, ROUND_TRIP).unwrap().patience(64 * ROUND_TRIP)
}

/// A path of endpoints. Running it allocates nothing.
struct Rig {
    endpoints: Vec<Endpoint>,
    now: Duration,
    signals: Array2<f64>,
    expected: Array2<f64>,
    /// For each node and epoch, whether the output was marked. Unmarked ones have been checked.
    marks: Array2<Option<bool>>,
    refused_readings: usize,
    /// When each node's next readings are due and their epoch, if a clock sets them.
    clocks: Vec<(Duration, u64)>,
}

impl Rig {
    fn new(plan: &Plan, epochs: usize) -> Self {
        let nodes = plan.node_count();
        let signals = crate::readings(plan, epochs * READINGS_PER_FRAME);
        Self {
            endpoints: (0..nodes).map(|node| boot(plan, node)).collect(),
            now: Duration::ZERO,
            expected: plan.run_many(&signals).unwrap().values,
            signals,
            marks: Array2::from_elem((nodes, epochs), None),
            refused_readings: 0,
            clocks: Vec::new(),
        }
    }

    /// `arrives(from, to, packet)` says whether a packet does.
    fn run(&mut self, millis: u32, mut arrives: impl FnMut(usize, usize, &[u8]) -> bool) {
        for _ in 0..millis {
            self.now += Duration::from_millis(1);
            for node in 0..self.endpoints.len() {
                self.exchange_readings(node);
                let (before, rest) = self.endpoints.split_at_mut(node);
                let (endpoint, after) = rest.split_first_mut().unwrap();
                while let Some(packet) = endpoint.poll_packet(self.now) {
                    let sides = before.last_mut().into_iter().chain(after.first_mut());
                    for side in
                        sides.filter(|side| arrives(node, side.node().plan().node(), packet))
                    {
                        // One that has just restarted cannot open the frames of a distant epoch.
                        match side.receive(node, packet) {
                            Err(FrameError::Mismatch) if side.counts().frames == 0 => {}
                            other => other.unwrap(),
                        }
                    }
                }
            }
        }
    }

    fn exchange_readings(&mut self, node: usize) {
        let span = |epoch: u64| {
            let first = epoch as usize * READINGS_PER_FRAME;
            first..first + READINGS_PER_FRAME
        };
        let endpoint = &mut self.endpoints[node];
        if let Some((epoch, output)) = endpoint.poll_output() {
            let expected = &self.expected.row(node).to_slice().unwrap()[span(epoch)];
            assert!(output.degraded || output.values == expected, "node {node}, epoch {epoch}");
            self.marks[[node, epoch as usize]] = Some(output.degraded);
        }
        let epoch = endpoint.next_epoch().and_then(|next| match self.clocks.get_mut(node) {
            None => Some(next),
            Some((due, epoch)) => (*due <= self.now).then(|| {
                (*due, *epoch) = (*due + PERIOD, *epoch + 1);
                *epoch - 1
            }),
        });
        if let Some(epoch) = epoch.filter(|&epoch| epoch < self.marks.ncols() as u64) {
            let readings = &self.signals.row(node).to_slice().unwrap()[span(epoch)];
            self.refused_readings += usize::from(endpoint.start(epoch, readings).is_err());
        }
    }

    fn exact(&self, epoch: usize) -> Vec<bool> {
        self.marks.column(epoch).iter().map(|&mark| mark == Some(false)).collect()
    }
}

#[test]
fn a_refused_reading_degrades_only_its_own_epoch() {
    for bad in [31.0, f64::NAN, f64::NEG_INFINITY] {
        let mut rig = Rig::new(&plan(&path(7)), 3);
        rig.signals[[0, READINGS_PER_FRAME]] = bad;
        rig.run(400, |_, _, _| true);
        assert_eq!(rig.refused_readings, 1);
        assert_eq!(rig.exact(1), [false, false, false, false, false, true, true]);
        assert_eq!([rig.exact(0), rig.exact(2)], [[true; 7]; 2]);
    }
}

#[test]
fn the_last_good_reading_stands_in_for_a_bad_one() {
    let plan = plan::<f64>(&path(1));
    let mut endpoint = boot(&plan, 0);
    let nan = f64::NAN;
    let given = [
        [nan, 12.0, 13.0, nan, -999.0, 14.0, 15.0, 16.0],
        [f64::INFINITY, nan, 17.0, 31.0, 18.0, 19.0, 11.0, nan],
        [nan; READINGS_PER_FRAME],
    ];
    let mended = [
        [12.0, 12.0, 13.0, 13.0, 13.0, 14.0, 15.0, 16.0],
        [16.0, 16.0, 17.0, 17.0, 18.0, 19.0, 11.0, 11.0],
        [11.0; READINGS_PER_FRAME],
    ];
    let signals = Array2::from_shape_vec((1, 24), mended.concat()).unwrap();
    let expected = plan.run_many(&signals).unwrap().values.row(0).to_vec();
    for (epoch, expected) in expected.chunks(READINGS_PER_FRAME).enumerate() {
        assert!(endpoint.start(epoch as u64, &given[epoch]).is_err());
        let (_, output) = endpoint.poll_output().unwrap();
        assert_eq!((output.values, output.degraded), (expected, true));
    }
    assert_eq!(endpoint.counts().refused_readings, 15);
}

#[test]
fn an_endpoint_counts_what_it_sends_and_refuses() {
    let mut rig = Rig::new(&plan(&path(3)), 20);
    let mut frames = BTreeSet::new();
    let (mut packets, mut statuses, mut bytes, mut deliveries) = (0, 0, 0, 0);
    rig.run(3000, |from, _, packet| {
        if from == 0 {
            packets += 1;
            bytes += packet.len() as u64;
            statuses += u64::from(packet[0] == STATUS_MARK);
            frames.extend((packet[0] != STATUS_MARK).then(|| packet.to_vec()));
        }
        deliveries += 1;
        deliveries % 5 != 0
    });
    let endpoint = &mut rig.endpoints[0];
    assert!(endpoint.receive(1, &[1, 2, 3]).is_err());
    assert!(endpoint.start(19, &[20.0; READINGS_PER_FRAME]).is_err());
    assert!(endpoint.start(20, &[20.0]).is_err());
    let counts = endpoint.counts();
    assert_eq!((counts.frames, frames.len()), (20 * 4, 20 * 4));
    assert_eq!((counts.statuses, counts.bytes), (statuses, bytes));
    assert!(counts.resent_frames > 0 && counts.frames + counts.resent_frames + statuses == packets);
    assert_eq!((counts.refused_packets, counts.refused_starts), (1, 2));
}

#[test]
fn a_clock_is_believed_when_it_counts_on_from_far_back_but_a_queue_is_not() {
    let mut rig = Rig::new(&plan(&path(3)), 12);
    rig.run(600, |_, _, _| true);
    for epoch in 0..12 {
        assert!(rig.endpoints[0].start(epoch, &[20.0; READINGS_PER_FRAME]).is_err());
    }

    // Every clock is set back, and every sensor reads something else.
    rig.signals.mapv_inplace(|reading| 40.0 - reading);
    rig.expected = plan(&path(3)).run_many(&rig.signals).unwrap().values;
    rig.marks.fill(None);
    rig.clocks = vec![(rig.now + PERIOD, 2); 3];
    rig.run(3500, |_, _, _| true);
    assert_eq!(rig.refused_readings, 3);
    assert!((5..12).all(|epoch| rig.exact(epoch) == [true; 3]), "{:?}", rig.marks);
}

#[test]
fn a_network_may_skip_many_epochs_together() {
    let mut rig = Rig::new(&plan(&path(4)), 1003);
    rig.clocks = (0..4).map(|node| (PERIOD + 3 * node * ROUND_TRIP, 0)).collect();
    rig.run(1150, |_, _, _| true);
    for clock in &mut rig.clocks {
        clock.1 = 1000;
    }
    rig.run(1000, |_, _, _| true);
    assert!([0, 1, 2, 1000, 1001, 1002].iter().all(|&epoch| rig.exact(epoch) == [true; 4]));
    assert!(rig.endpoints[0].start(500, &[20.0; READINGS_PER_FRAME]).is_err());
}

#[test]
fn a_frame_of_the_last_epoch_there_is_does_no_harm() {
    let plan = plan::<f64>(&path(2));
    let in_epoch = |node, epoch| {
        let mut node = Node::new(plan.node(node).unwrap(), 1).unwrap();
        node.skip_to(epoch).unwrap();
        node
    };
    let mut sender = in_epoch(1, u64::MAX);
    sender.start(&[20.0]).unwrap();
    let mut endpoint = Endpoint::new(in_epoch(0, u64::MAX - 1), ROUND_TRIP).unwrap();
    endpoint.receive(1, sender.frame(0).unwrap().bytes()).unwrap();
    let mut outputs = Vec::new();
    for now in (0..3000).map(Duration::from_millis) {
        while endpoint.poll_packet(now).is_some() {}
        outputs.extend(endpoint.poll_output().map(|(epoch, output)| (epoch, output.degraded)));
        _ = endpoint.start(u64::MAX - 1, &[20.0]);
    }
    assert_eq!(outputs, [(u64::MAX - 1, true)]);
}

#[test]
fn a_node_resends_its_last_frame_while_it_runs_the_next_epoch() {
    let plan = plan::<f64>(&path(2));
    let mut rig = Rig::new(&plan, 2);
    let is_last_of_first_epoch =
        |packet: &[u8]| packet[0] != STATUS_MARK && (packet[5], packet[13]) == (0, 3);
    rig.run(400, |from, _, packet| from == 1 || !is_last_of_first_epoch(packet));
    let places = rig.endpoints.iter().map(|each| (each.node().epoch(), each.node().round()));
    assert_eq!(places.collect::<Vec<_>>(), [(1, Some(0)), (0, Some(3))]);
    rig.run(100, |_, _, _| true);
    assert_eq!([rig.exact(0), rig.exact(1)], [[true; 2]; 2]);
}

#[test]
fn only_the_dead_are_given_up_on_and_only_until_they_are_heard() {
    let mut rig = Rig::new(&plan(&path(8)), 1000);
    rig.run(300, |_, _, _| true);
    // Node 1 still has node 0, so the part that is cut off keeps the pace of the rest.
    rig.run(400, |from, to, _| from + to != 3);
    let dead = |rig: &Rig| -> Vec<Vec<usize>> {
        rig.endpoints.iter().map(|each| each.dead_neighbours().collect()).collect()
    };
    assert_eq!(dead(&rig), [&[][..], &[2], &[1], &[], &[], &[], &[], &[]]);
    let epoch = rig.endpoints[7].node().epoch() as usize - 2;
    assert_eq!(rig.exact(epoch)[2..], [false, false, false, false, true, true]);

    rig.run(200, |_, _, _| true);
    assert!(dead(&rig).iter().all(Vec::is_empty));
    assert_eq!(rig.exact(rig.endpoints[7].node().epoch() as usize - 3), [true; 8]);
}

#[test]
fn a_node_whose_readings_come_late_rejoins_after_an_outage() {
    for variant in &Variant::all()[..2] {
        let mut rig = Rig::new(&variant.plan(&path(5), 3), 20);
        rig.clocks = vec![(PERIOD, 0); 5];
        rig.clocks[2].0 += Duration::from_millis(30);
        rig.run(1100, |_, _, _| true);
        rig.run(1500, |from, to, _| from != 2 && to != 2);
        assert!(rig.endpoints[1].dead_neighbours().eq([2]));
        rig.run(4000, |_, _, _| true);
        assert_eq!(rig.refused_readings, 1);
        assert!((10..20).all(|epoch| rig.exact(epoch) == [true; 5]), "{:?}", rig.marks);
    }
}

#[test]
fn neighbours_that_restart_together_in_the_first_epoch_learn_of_it_from_further_away() {
    let plan = plan::<f64>(&path(4));
    for lag in [0, 100, 250, 262, 400] {
        let mut rig = Rig::new(&plan, 300);
        // Node 2 has used node 1's frames, which rest on node 0's readings. Node 3 stalls them all.
        rig.run(300, |from, _, packet| from != 3 || packet[0] == STATUS_MARK);
        assert_eq!(rig.endpoints[1].node().round(), Some(1));
        rig.signals.row_mut(0).iter_mut().take(READINGS_PER_FRAME).for_each(|x| *x = 30.0);
        rig.endpoints[0] = boot(&plan, 0);
        rig.run(lag, |from, to, _| from != 1 && to != 1);
        rig.endpoints[1] = boot(&plan, 1);
        rig.run(2000, |from, _, packet| {
            let is_unmarked_in_first_epoch = packet[0] == 1 && packet[5..9] == [0; 4];
            assert!(from > 1 || !is_unmarked_in_first_epoch, "with a lag of {lag} ms");
            true
        });
        assert_eq!(rig.exact(299), [true; 4], "with a lag of {lag} ms");
    }
}

#[test]
fn an_endpoint_allocates_only_when_it_is_made() {
    for variant in Variant::all().into_iter().filter(|variant| variant.shape == Shape::Single) {
        let plan = variant.plan(&path(4), 3);
        let (mut rig, mut reborn) = (Rig::new(&plan, 400), boot(&plan, 1));
        rig.signals[[2, 0]] = f64::NAN;
        let mut count = 0;
        let running = allocation_counter::measure(|| {
            rig.run(500, |_, _, _| {
                count += 1;
                count % 7 != 0
            });
            std::mem::swap(&mut rig.endpoints[1], &mut reborn);
            rig.run(100, |_, _, _| true);
            rig.run(400, |from, _, _| from != 3);
        });
        assert_eq!(running.count_total, 0);
        assert!(rig.marks.iter().any(|&mark| mark == Some(false)));
        assert!(rig.endpoints[2].dead_neighbours().eq([3]));
    }
}

#[test]
fn bad_settings_and_packets_are_refused() {
    let plan = plan::<f64>(&path(3));
    let mut node = Node::new(plan.node(0).unwrap(), 1).unwrap();
    assert!(Endpoint::new(node.clone(), Duration::ZERO).is_err());
    node.start(&[20.0]).unwrap();
    assert!(Endpoint::new(node, ROUND_TRIP).is_err());
    let cramped = plan_with::<f64>(&path(2), |planner| {
        planner.link(Link::new(0, 8).unwrap()).readings_per_frame(1)
    });
    let refusal = Endpoint::new(Node::new(cramped.node(0).unwrap(), 1).unwrap(), ROUND_TRIP);
    assert!(matches!(refusal, Err(Error::TooLarge { .. })));

    let [mut first, mut second, mut third] = [0, 1, 2].map(|node| boot(&plan, node));
    assert!(first.start(0, &[20.0; READINGS_PER_FRAME]).is_err(), "it has not joined");
    assert_eq!(first.poll_packet(Duration::ZERO), None);
    let status = first.poll_packet(ROUND_TRIP).unwrap().to_vec();
    // Joining, from node 0, in epoch 0, with a request to node 1.
    assert_eq!(status[..status.len() - 3], [STATUS_MARK, 0, 0, 0, 0, 1 << 2]);
    assert!(matches!(third.receive(None, &status), Err(FrameError::Stranger { sender: 0, .. })));
    assert_eq!(second.receive(2, &status), Err(FrameError::Mismatch));
    assert_eq!(boot(&plan.with_seed(8), 1).receive(0, &status), Err(FrameError::Mismatch));
    for bit in 0..8 * status.len() {
        let mut flipped = status.clone();
        flipped[bit / 8] ^= 1 << (bit % 8);
        assert!(second.receive(0, &flipped).is_err());
        assert!(second.receive(0, &status[..bit / 8]).is_err());
    }
    assert_eq!(second.receive(None, &status), Ok(()));
}
