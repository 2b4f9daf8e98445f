//! A stream's runs and figures against dense matrices, with its weights read as `docs/formats.md` says.

use graphquant::ndarray::{Array1, Array2, Axis, aview1};
use graphquant::quantizer::{Accuracy, Dithered, Noise, Slot};
use graphquant::verify::{self, Settings};
use graphquant::{Budget, Quantizer, Stream};

use crate::dense::{self, Maps};
use crate::draws::{Drawn, draw};
use crate::{plan_with, readings, sensors, stream};

/// The start of a slice's first section.
struct Slice<'a>(&'a [u8]);

impl Slice<'_> {
    fn whole(&mut self) -> usize {
        let len = 1 + self.0.iter().take_while(|&&byte| byte >= 0x80).count();
        let groups = self.0.split_off(..len).unwrap();
        groups.iter().rev().fold(0, |sum, byte| sum << 7 | usize::from(byte & 0x7f))
    }

    fn floats(&mut self) -> Vec<f64> {
        let len = 8 * self.whole();
        self.0
            .split_off(..len)
            .unwrap()
            .as_chunks()
            .0
            .iter()
            .map(|&b| f64::from_le_bytes(b))
            .collect()
    }
}

/// For each lag, the outputs as a linear map of that reading and its errors. Also the offsets.
fn maps(Drawn { laplacian, stream, .. }: &Drawn<f64>) -> (Vec<Array2<f64>>, Array1<f64>) {
    let plan = stream.messages();
    let (nodes, rounds) = (plan.node_count(), plan.order());
    let messages = Maps::new(&dense::shift(laplacian), plan.tables()).messages;
    let width = nodes * (1 + rounds);
    let unit = |index: usize| Array1::from_shape_fn(width, |other| f64::from(other == index));
    let error = |round: usize, node: usize| unit((1 + round) * nodes + node);
    let value = |round: usize, node: usize| match messages.get(round) {
        Some(messages) => error(round, node) + messages.row(node),
        None => unit(node),
    };

    let rows = stream.output_count() * nodes;
    let mut maps = vec![Array2::zeros((rows, width)); stream.memory()];
    let mut offsets = Array1::zeros(rows);
    for node in 0..nodes {
        let bytes = stream.node(node).unwrap().to_bytes().unwrap();
        let mut slice = Slice(&bytes[25..]);
        let [_, _, delay, newest, oldest, outputs] = [(); 6].map(|()| slice.whole());
        assert_eq!([delay, oldest + 1], [stream.delay(), stream.memory()]);
        let mut weights = slice.floats().into_iter();
        let neighbours =
            Vec::from_iter(plan.node(node).unwrap().neighbours().filter(|_| rounds > 0));
        for (output, offset) in (0..outputs).zip(slice.floats()) {
            offsets[output * nodes + node] = offset;
            for source in 0..2 + neighbours.len() {
                for round in 0..rounds.max(1) {
                    let held = match source {
                        0 => value(round, node),
                        1 => error(round, node),
                        _ => value(round, neighbours[source - 2]),
                    };
                    for map in &mut maps[newest.max(round)..] {
                        map.row_mut(output * nodes + node)
                            .scaled_add(weights.next().unwrap(), &held);
                    }
                }
            }
        }
        assert_eq!(weights.next(), None);
    }
    (maps, offsets)
}

/// The largest MSE against the ideal filters, among the readings that are worst for some one output.
/// Those lie at the bounds, with the signs of its misses.
fn worst_error(
    drawn: &Drawn<f64>,
    maps: &[Array2<f64>],
    offsets: &Array1<f64>,
    centres: &Array1<f64>,
) -> f64 {
    let shift = dense::shift(&drawn.laplacian);
    let mut ideal = Array2::zeros((0, shift.ncols()));
    for filter in drawn.stream.messages().ideals() {
        ideal.append(Axis(0), dense::polynomial(&shift, filter).view()).unwrap();
    }
    let misses = maps.iter().enumerate().map(|(lag, map)| {
        let own = map.view().split_at(Axis(1), shift.ncols()).0;
        (&own - &ideal * f64::from(lag == drawn.stream.delay())) * (centres - 10.0)
    });
    let misses = Vec::from_iter(misses);
    let errors = (0..offsets.len()).map(|row| {
        let mut errors = offsets - ideal.dot(centres);
        let sign = errors[row].signum();
        for misses in &misses {
            errors += &misses.dot(&(misses.row(row).signum() * sign));
        }
        errors.pow2().mean().unwrap()
    });
    errors.fold(0.0, f64::max)
}

#[test]
fn runs_gains_and_bounds_are_those_of_the_dense_model() {
    let mut with_feedback = 0;
    for seed in 0..60 {
        let drawn = draw::<f64>(seed);
        let (stream, plan) = (&drawn.stream, drawn.stream.messages());
        let (nodes, rounds) = (plan.node_count(), plan.order());
        let (maps, offsets) = maps(&drawn);
        with_feedback +=
            usize::from((0..rounds).any(|k| plan.tables().feedback(k).iter().any(|&g| g != 0.0)));

        // The unquantized run, with the first and the last reading standing for those beyond.
        let signals = readings::<f64>(nodes, 150, 99);
        let centres = Array1::from_iter(plan.bounds().iter().map(|(low, high)| (low + high) / 2.0));
        let found = stream.run_unquantized(&signals).unwrap();
        for time in 0..150 {
            let mut expected = offsets.clone();
            for (lag, map) in maps.iter().enumerate() {
                let column = (time + stream.delay()).saturating_sub(lag).min(149);
                let of_readings = map.view().split_at(Axis(1), nodes).0;
                expected += &of_readings.dot(&(&signals.column(column) - &centres));
            }
            assert!((expected - found.column(time)).abs().sum() < 1e-8, "seed {seed}");
        }

        let mut mse = 0.0;
        let mut bounds = Array1::<f64>::zeros(offsets.len());
        for ((round, node), &bits) in plan.bits().indexed_iter().filter(|own| *own.1 > 0) {
            let columns = || maps.iter().map(|map| map.column((1 + round) * nodes + node));
            let gain: f64 = columns().map(|column| column.pow2().sum()).sum();
            approx::assert_relative_eq!(
                stream.gains()[[round, node]],
                gain,
                max_relative = 1e-8,
                epsilon = 1e-20
            );
            let (noise, range) =
                (plan.quantizer().noise(round, bits), plan.ranges()[[round, node]]);
            mse += gain * noise.variance * range * range / offsets.len() as f64;
            for column in columns() {
                bounds.scaled_add(noise.max_error * range, &column.abs());
            }
        }
        let prediction = stream.prediction();
        if prediction.accuracy() != Accuracy::Approximate {
            approx::assert_relative_eq!(
                prediction.mse(),
                mse,
                max_relative = 1e-8,
                epsilon = 1e-20
            );
        }
        let slack = &aview1(&stream.error_bounds()) - &bounds;
        assert!(slack.iter().all(|slack| (0.0..1e-7).contains(slack)), "seed {seed}: {slack}");

        if !stream.is_learned() {
            let stated = prediction.ideal_mse() - prediction.mse();
            let worst = worst_error(&drawn, &maps, &offsets, &centres);
            assert!(worst <= stated * (1.0 + 1e-6) + 1e-12, "seed {seed}: {worst} > {stated}");
        }
    }
    assert!(with_feedback > 0);
}

#[test]
fn drawn_streams_pass_verify_and_keep_their_budgets() {
    fn check<T: graphquant::Real>(seed: u64) {
        let Drawn { stream, budget, .. } = draw::<T>(seed);
        let report = verify::stream(&stream, Settings::new().trials(2000).seed(seed));
        assert!(report.passed(), "seed {seed}: {report}");

        // What the nodes really send, priced by hand.
        let plan = stream.messages();
        let mut spent = 0;
        for (index, cost) in plan.costs().into_iter().enumerate() {
            let mut node = stream.node(index).unwrap();
            node.start(0, T::from_f64(20.0)).unwrap();
            let on_the_air = node.packet().map_or(0, |packet| 8 * (17 + packet.len() as u64));
            let codes = plan.bits().column(index).mapv(u64::from).sum();
            let has_packets = plan.link().is_some() && matches!(budget, Budget::Total(_));
            spent += u64::from(cost) * if has_packets { on_the_air } else { codes };
        }
        assert!(spent <= stream.budget(), "seed {seed}");
        assert!(!matches!(budget, Budget::Total(bits) if bits != stream.budget()));
    }
    (100..130).for_each(check::<f64>);
    (130..160).for_each(check::<f32>);
}

/// Dithered, but with a false word on its noise.
struct Boastful {
    variance: f64,
    max_error: f64,
}

impl Quantizer for Boastful {
    fn name(&self) -> &str {
        "boastful"
    }

    fn encode(&self, value: f64, slot: &Slot) -> u32 {
        Dithered.encode(value, slot)
    }

    fn decode(&self, code: u32, slot: &Slot) -> f64 {
        Dithered.decode(code, slot)
    }

    fn noise(&self, round: usize, bits: u8) -> Noise {
        let own = Quantizer::<f64>::noise(&Dithered, round, bits);
        Noise::new(self.variance * own.variance, self.max_error * own.max_error, own.accuracy)
    }
}

#[test]
fn verify_fails_a_stream_whose_quantizer_misstates_its_noise() {
    for (variance, max_error, check) in [(0.9, 1.0, "predicted MSE"), (1.0, 0.3, "error bound")] {
        let quantizer = Boastful { variance, max_error };
        let stream =
            plan_with(&sensors(10), Budget::PerMessage(6.0), |own| own.quantizer(quantizer));
        let report = verify::stream(&stream.unwrap(), Settings::new());
        assert!(report.failures().any(|failure| failure.name == check), "{report}");
    }
}

#[test]
fn verify_holds_the_typical_error_to_later_readings() {
    let stream: Stream = stream(&sensors(10), 0);
    let later = readings::<f64>(10, 1000, 5);
    let settings = Settings::new().tolerance(1.3);
    verify::stream_on(&stream, &later, None, settings).assert_passed();

    // Every third reading alone moves far more from one to the next.
    let jumpy = later.slice(graphquant::ndarray::s![.., ..;3]);
    let report = verify::stream_on(&stream, &jumpy, None, settings);
    assert_eq!(Vec::from_iter(report.failures().map(|check| check.name)), ["typical MSE"]);
    assert!(!verify::stream_on(&stream, &later, Some(&jumpy), settings).passed());
}
