//! A running network changes to a new plan, with a node added, gone or both.

use std::time::Duration;

use graphquant::code::Predictive;
use graphquant::ndarray::{Array2, s};
use graphquant::node::Link;
use graphquant::protocol::{Deployment, Device, Radio, Schedule};
use graphquant::{Bounds, Budget, Graph, Laplacian, Planner, Response};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::field::{Conditions, Field, reading};

const ROUND_TRIP: Duration = Duration::from_millis(10);
const PATIENCE: Duration = Duration::from_millis(1280);
/// The new plan's first epoch, and the last of all.
const CHANGE: u64 = 60;
const EPOCHS: u64 = 90;
/// Before this, the network is still starting.
const SETTLED: u64 = 20;

#[derive(Debug, Clone, Copy, PartialEq)]
enum Kind {
    /// Epochs follow each other at once.
    Counted,
    /// An epoch takes this long, which may be much less than the patience.
    Clocked(Duration),
    Slotted,
    Windowed,
    SlottedStream,
}

const KINDS: [Kind; 6] = [
    Kind::Counted,
    Kind::Clocked(Duration::from_millis(400)),
    Kind::Clocked(Duration::from_secs(60)),
    Kind::Slotted,
    Kind::Windowed,
    Kind::SlottedStream,
];

impl Kind {
    fn period(self) -> Option<Duration> {
        match self {
            Self::Counted => None,
            Self::Clocked(period) => Some(period),
            _ => Some(Duration::from_secs(2)),
        }
    }

    fn is_stream(self) -> bool {
        matches!(self, Self::Windowed | Self::SlottedStream)
    }
}

/// One plan or stream, as slices, with the outputs of its whole-network run.
struct Version {
    addresses: Vec<u64>,
    slices: Vec<Vec<u8>>,
    expected: Array2<f32>,
    frame: usize,
}

impl Version {
    fn new(case: &Case, addresses: Vec<u64>, first_epoch: u64, seed: u64) -> Self {
        let index = |address| addresses.iter().position(|&own| own == address);
        let edges = case.links.iter().filter_map(|&(a, b)| Some((index(a)?, index(b)?, 1.0)));
        let graph = Graph::from_edges(addresses.len(), edges).unwrap();
        let laplacian = Laplacian::random_walk(&graph);
        let frame = if case.kind.is_stream() { 1 } else { 3 };
        let signals = Array2::from_shape_fn((addresses.len(), 300), |(node, signal)| {
            reading(addresses[node], signal as u64)
        });
        let planner = Planner::new(&laplacian, Response::heat(4.0), Bounds::interval(10.0, 30.0))
            .samples(&signals)
            .link(Link::IEEE_802_15_4)
            .order(1 + seed as usize % 3)
            .seed(seed);
        let period = case.kind.period().unwrap_or_default();
        let finish = |deployment: Deployment| {
            deployment.addresses(addresses.clone()).unwrap().first_epoch(first_epoch)
        };
        let nodes = 0..addresses.len();
        let (slices, expected) = if case.kind.is_stream() {
            let stream =
                planner.delay(seed as usize / 3 % 3).stream(Budget::PerMessage(8.0)).unwrap();
            let schedule = Schedule::for_stream(&stream, Radio::NRF52840, period, &[]).unwrap();
            let deployment = finish(match case.kind {
                Kind::Windowed => Deployment::windowed(period, period),
                _ => Deployment::scheduled(schedule),
            });
            let slice = |node| deployment.stream_slice(&stream.node(node).unwrap()).unwrap();
            (nodes.map(slice).collect(), stream.run_many(&signals).unwrap().values)
        } else {
            let planner = planner.readings_per_frame(frame);
            let planner = if seed.is_multiple_of(4) { planner.code(Predictive) } else { planner };
            let plan = planner.plan(Budget::PerMessage(6.0)).unwrap();
            let schedule = Schedule::new(&plan, frame, Radio::NRF52840, period, &[]).unwrap();
            let deployment = finish(match case.kind {
                Kind::Slotted => Deployment::scheduled(schedule.copies(1)),
                _ => Deployment::asking(frame, ROUND_TRIP, None),
            });
            let slice = |node| deployment.slice(&plan.node(node).unwrap()).unwrap();
            (nodes.map(slice).collect(), plan.run_many(&signals).unwrap().values)
        };
        Self { addresses, slices, expected, frame }
    }

    fn node(&self, address: u64) -> Option<usize> {
        self.addresses.iter().position(|&own| own == address)
    }

    fn boot(&self, address: u64) -> Option<Device<f32>> {
        Some(Device::from_bytes(&self.slices[self.node(address)?]).unwrap())
    }

    fn output(&self, address: u64, epoch: u64) -> Option<Vec<f32>> {
        let columns = epoch as usize * self.frame..(epoch as usize + 1) * self.frame;
        Some(self.expected.slice(s![self.node(address)?, columns]).to_vec())
    }
}

#[derive(Debug)]
struct Case {
    #[allow(dead_code, reason = "failures print it")]
    seed: u64,
    kind: Kind,
    links: Vec<(u64, u64)>,
    added: Option<u64>,
    /// It is dead from the start.
    gone: Option<u64>,
}

struct Trial {
    case: Case,
    old: Version,
    new: Version,
    field: Field,
}

impl Trial {
    fn draw(seed: u64) -> Self {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let all = Vec::from_iter(0xa0..0xa7);
        // A ring stays connected without any one node.
        let mut links = Vec::from_iter((0..7).map(|node| (all[node], all[(node + 1) % 7])));
        links.push((all[0], all[random.random_range(2..6)]));
        let added = random.random_bool(0.6).then(|| all[random.random_range(0..3)]);
        let gone = random.random_bool(0.5).then(|| all[random.random_range(3..7)]);
        let case = Case { seed, kind: KINDS[seed as usize % KINDS.len()], links, added, gone };

        let without =
            |absent| Vec::from_iter(all.iter().copied().filter(|&own| Some(own) != absent));
        let old = Version::new(&case, without(added), 0, random.random_range(0..36));
        let mut renumbered = without(gone);
        renumbered.rotate_left(random.random_range(0..4));
        let new = Version::new(&case, renumbered, CHANGE, random.random_range(0..36));
        let asks = matches!(case.kind, Kind::Counted | Kind::Clocked(_));
        let mut field = Field::new(Conditions {
            links: case.links.clone(),
            period: case.kind.period(),
            epochs: CHANGE / 2,
            has_collisions: matches!(case.kind, Kind::Slotted | Kind::SlottedStream),
            loss: if asks && random.random_bool(0.5) { 0.1 } else { 0.0 },
            random,
        });
        for &address in old.addresses.iter().filter(|&&own| Some(own) != gone) {
            field.devices.insert(address, old.boot(address).unwrap());
        }
        Self { case, old, new, field }
    }

    /// Runs until an epoch begins. Without a clock, that is until the readings before it are used up.
    fn run_to(&mut self, epoch: u64) {
        let end = match self.case.kind.period() {
            Some(period) => period * epoch as u32,
            None => self.field.now + 20 * PATIENCE,
        };
        self.field.conditions.epochs =
            if self.case.kind == Kind::Counted { epoch } else { u64::MAX };
        self.field.run_until(end);
    }

    fn give_new_slice(&mut self, address: u64) {
        let mut next = self.new.boot(address).unwrap();
        match self.field.devices.get_mut(&address) {
            Some(device) => device.change_to(next).unwrap(),
            None => {
                next.stand_by();
                self.field.devices.insert(address, next);
            }
        }
    }

    /// All outputs of an epoch that were not marked have the bits of that epoch's plan.
    fn assert_none_is_wrong(&self) {
        for (&(address, epoch), outputs) in &self.field.outputs {
            let version = if epoch < CHANGE { &self.old } else { &self.new };
            for output in outputs.iter().filter(|output| output.is_some()) {
                assert_eq!(
                    *output,
                    version.output(address, epoch),
                    "{address} {epoch} {:?}",
                    self.case
                );
            }
        }
    }

    fn outputs(&self, address: u64, epoch: u64) -> &[Option<Vec<f32>>] {
        self.field.outputs.get(&(address, epoch)).map_or(&[], |outputs| outputs)
    }

    fn assert_exact(&self, address: u64, epoch: u64) {
        let outputs = self.outputs(address, epoch);
        assert!(matches!(outputs, [Some(_)]), "{address} {epoch} {outputs:?} {:?}", self.case);
    }

    fn assert_has_changed(&self) {
        for (address, device) in &self.field.devices {
            assert!(!device.is_changing(), "{address} {:?}", self.case);
        }
    }
}

#[test]
fn a_change_loses_no_epoch_and_marks_none() {
    for seed in 0..48 {
        let mut trial = Trial::draw(seed);
        for (turn, address) in (0..).zip(trial.new.addresses.clone()) {
            trial.run_to(SETTLED + 2 * turn);
            trial.give_new_slice(address);
        }
        trial.run_to(EPOCHS);
        trial.field.run_until(trial.field.now + PATIENCE / 8);

        trial.assert_none_is_wrong();
        for &address in &trial.new.addresses {
            (CHANGE..EPOCHS - 3).for_each(|epoch| trial.assert_exact(address, epoch));
            for epoch in SETTLED..CHANGE {
                let count = usize::from(Some(address) != trial.case.added);
                assert_eq!(trial.outputs(address, epoch).len(), count, "{epoch} {:?}", trial.case);
                if count > 0 && trial.case.gone.is_none() {
                    trial.assert_exact(address, epoch);
                }
            }
        }
        // Without a clock, all epochs may pass before any neighbour could have stopped asking.
        trial.field.run_until(trial.field.now + 3 * PATIENCE);
        trial.field.run_until(trial.field.now + PATIENCE);
        trial.field.run_until(trial.field.now + PATIENCE);
        trial.assert_has_changed();
    }
}

#[test]
fn a_node_that_restarts_or_is_told_late_catches_up_and_none_is_wrong() {
    for seed in 100..148 {
        let mut trial = Trial::draw(seed);
        let mut random = Xoshiro256PlusPlus::seed_from_u64(!seed);
        let addresses = trial.new.addresses.clone();
        let unlucky = addresses[random.random_range(0..addresses.len())];
        let is_late = random.random_bool(0.4);
        trial.run_to(SETTLED);
        for &address in addresses.iter().filter(|&&own| !is_late || own != unlucky) {
            trial.give_new_slice(address);
        }
        trial.run_to(CHANGE - 3 + random.random_range(0..7));
        trial.field.run_until(trial.field.now + Duration::from_millis(random.random_range(1..60)));
        if !is_late {
            trial.field.devices.remove(&unlucky);
            trial.field.devices.extend(trial.old.boot(unlucky).map(|device| (unlucky, device)));
        }
        trial.give_new_slice(unlucky);
        trial.run_to(EPOCHS - 10);
        trial.run_to(EPOCHS);

        trial.assert_none_is_wrong();
        addresses.iter().for_each(|&address| trial.assert_exact(address, EPOCHS - 5));
    }
}

#[test]
fn one_wrong_epoch_does_not_end_the_old_plan() {
    let mut trial = Trial::draw(2);
    assert_eq!(trial.case.kind, Kind::Clocked(Duration::from_secs(60)));
    trial.run_to(SETTLED);
    trial.new.addresses.clone().into_iter().for_each(|address| trial.give_new_slice(address));
    trial.field.run_until(trial.field.now + Duration::from_secs(20));
    for (_, device) in trial.field.devices.iter_mut().filter(|own| own.1.is_changing()).take(1) {
        assert!(device.start(CHANGE + 1000, &[20.0; 3]).is_err());
    }
    trial.run_to(EPOCHS);

    trial.assert_none_is_wrong();
    for &address in &trial.new.addresses {
        trial.assert_exact(address, CHANGE);
        let count = usize::from(Some(address) != trial.case.added);
        assert!((SETTLED..CHANGE).all(|epoch| trial.outputs(address, epoch).len() == count));
    }
}

#[test]
fn a_change_that_cannot_work_is_refused_and_the_device_runs_on() {
    let [counted, slotted, windowed] = [0, 3, 4].map(Trial::draw);
    let address = 0xa3;
    assert!([&counted, &slotted, &windowed].iter().all(|own| own.new.node(address).is_some()));
    let mut device = counted.old.boot(address).unwrap();
    let mut changing = counted.old.boot(address).unwrap();
    changing.change_to(counted.new.boot(address).unwrap()).unwrap();
    for (next, cause) in [
        (counted.new.boot(0xa2), "another address"),
        (counted.old.boot(address), "later than the running"),
        (slotted.new.boot(address), "share the air"),
        (windowed.new.boot(address), "kind of node"),
        (Some(changing), "has to end"),
    ] {
        let refusal = device.change_to(next.unwrap()).unwrap_err().to_string();
        assert!(refusal.contains(cause), "{cause}: {refusal}");
        assert!(!device.is_changing());
    }
}
