//! The quantizers' codes, worked out by hand, and Lloyd-Max against its known levels.

use graphquant::model::MonteCarlo;
use graphquant::quantizer::{Dithered, LloydMax, Noise, Slot, Slots, Stochastic, Uniform};
use graphquant::scheme::Bounded;
use graphquant::verify::{self, Settings};
use graphquant::{Bounds, Budget, Laplacian, Planner, Quantizer, Response};
use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;
use rand_distr::{Distribution, Normal};

use crate::{assert_close, readings, sensors};

fn coded(quantizer: &dyn Quantizer, value: f64, range: f64, dither: f64) -> (u32, f64) {
    let mut slot = Slot::new(2, range);
    slot.dither = dither;
    let code = quantizer.encode(value, &slot);
    (code, quantizer.decode(code, &slot))
}

#[test]
fn the_uniform_quantizer_is_mid_rise_and_saturates() {
    let found =
        [-9.0, -4.0, -0.1, 0.1, 2.1, 4.0, 9.0].map(|value| coded(&Uniform, value, 4.0, 0.3));
    assert_eq!(found, [(0, -3.0), (0, -3.0), (1, -1.0), (2, 1.0), (3, 3.0), (3, 3.0), (3, 3.0)]);
    let noise = Quantizer::<f64>::noise(&Uniform, 0, 2);
    assert_eq!((noise.max_error, noise.variance), (0.25, 0.25 / 12.0));
}

#[test]
fn dither_is_subtracted_and_stochastic_rounding_s_is_not() {
    // The levels are −3, −1, 1 and 3.
    assert_eq!(coded(&Dithered, 0.25, 3.0, 0.25), (2, 0.5));
    assert_eq!(coded(&Dithered, 0.25, 3.0, -0.25), (1, -0.5));
    assert_eq!(coded(&Dithered, -3.0, 3.0, -0.5), (0, -2.0));
    assert_eq!(coded(&Stochastic, 0.25, 3.0, 0.25), (2, 1.0));
    assert_eq!(coded(&Stochastic, 0.25, 3.0, -0.25), (1, -1.0));
    let noise = Quantizer::<f64>::noise(&Stochastic, 0, 2);
    assert_close(&[noise.max_error, noise.variance], &[2.0 / 3.0, 1.0 / 9.0], 1e-15);
}

#[test]
fn built_ins_keep_the_names_and_parameters_that_plan_files_store() {
    let plain: [&dyn Quantizer; 3] = [&Dithered, &Stochastic, &Uniform];
    assert_eq!(plain.map(Quantizer::name), ["dithered", "stochastic", "uniform"]);
    assert!(plain.iter().all(|quantizer| quantizer.parameters().is_empty()));
    assert_eq!(Quantizer::<f64>::name(&LloydMax::fit(&[vec![0.0]]).unwrap()), "lloyd-max");
}

/// `Dithered`, but it draws each slot's dither again from the slot's place.
struct Redrawn {
    seed: u64,
}

impl Redrawn {
    fn slot(&self, given: &Slot) -> Slot {
        let slot = Slot::new(given.bits, given.range);
        let slot = slot.at(self.seed, given.node, given.round, given.signal);
        assert_eq!(slot, *given);
        slot
    }
}

impl Quantizer for Redrawn {
    fn name(&self) -> &str {
        "redrawn"
    }

    fn encode(&self, value: f64, slot: &Slot) -> u32 {
        Dithered.encode(value, &self.slot(slot))
    }

    fn decode(&self, code: u32, slot: &Slot) -> f64 {
        Dithered.decode(code, &self.slot(slot))
    }

    fn noise(&self, round: usize, bits: u8) -> Noise {
        Quantizer::<f64>::noise(&Dithered, round, bits)
    }
}

/// The same, in a loop of its own over the slots.
struct OwnLoop(Redrawn);

impl Quantizer for OwnLoop {
    fn name(&self) -> &str {
        "own-loop"
    }

    fn encode(&self, value: f64, slot: &Slot) -> u32 {
        self.0.encode(value, slot)
    }

    fn decode(&self, code: u32, slot: &Slot) -> f64 {
        self.0.decode(code, slot)
    }

    fn noise(&self, round: usize, bits: u8) -> Noise {
        self.0.noise(round, bits)
    }

    fn round_trip(&self, values: &[f64], slots: &Slots<'_>, decoded: &mut [f64]) {
        for ((&value, slot), decoded) in values.iter().zip(slots.iter()).zip(decoded) {
            *decoded = self.decode(self.encode(value, &slot), &slot);
        }
    }
}

#[test]
fn a_custom_quantizer_is_told_each_message_s_node_round_and_signal() {
    let (laplacian, filter) = (Laplacian::normalized(&sensors(1)), Response::low_pass(3.0));
    let (seed, signals) = (3, readings::<f64>(50, 21, 1));
    let planner = Planner::new(&laplacian, &filter, Bounds::symmetric(1.0)).order(3).seed(seed);
    let planners = [
        planner.clone(),
        planner.clone().quantizer(Redrawn { seed }),
        planner.quantizer(OwnLoop(Redrawn { seed })),
    ];
    let [expected, default_loop, own_loop] = planners.map(|planner| {
        planner.plan(Budget::PerMessage(4.0)).unwrap().run_many(&signals).unwrap().values
    });
    assert!(default_loop == expected && own_loop == expected);
}

/// Lloyd's iteration on a density over `[−1, 1]`: the four levels, and their variance.
fn best_levels(density: impl Fn(f64) -> f64) -> ([f64; 4], f64) {
    let grid = (0..4000).map(|cell| (f64::from(cell) + 0.5) / 2000.0 - 1.0);
    let (mut levels, mut variance) = ([-0.3, -0.1, 0.1, 0.3f64], 0.0);
    for _ in 0..200 {
        let (mut masses, mut moments, mut squares) = ([0.0; 4], [0.0; 4], 0.0);
        for x in grid.clone() {
            let cell = levels.windows(2).filter(|pair| pair[0].midpoint(pair[1]) < x).count();
            masses[cell] += density(x);
            moments[cell] += density(x) * x;
            squares += density(x) * (x - levels[cell]).powi(2);
        }
        levels = std::array::from_fn(|cell| moments[cell] / masses[cell]);
        variance = squares / masses.iter().sum::<f64>();
    }
    (levels, variance)
}

#[test]
fn lloyd_max_finds_the_best_levels_for_its_samples() {
    const SPREAD: f64 = 0.15;
    const SAMPLES: usize = 200_000;
    let draws = Normal::new(0.0, SPREAD).unwrap().sample_iter(Xoshiro256PlusPlus::seed_from_u64(1));
    let trained = LloydMax::fit(&[draws.take(SAMPLES).collect()]).unwrap();
    let normal =
        |x: f64| (-0.5 * (x / SPREAD).powi(2)).exp() / (SPREAD * std::f64::consts::TAU.sqrt());
    let (expected, variance) = best_levels(|x| normal(x) + 0.5 / 50.0);
    let levels: Vec<f64> = (0..4).map(|code| trained.decode(code, &Slot::new(2, 1.0))).collect();
    // Five standard errors, each below 3/√n of the spread.
    let tolerance = 5.0 * 3.0 / (SAMPLES as f64).sqrt();
    assert_close(&levels, &expected, SPREAD * tolerance);
    assert_close(
        &[Quantizer::<f64>::noise(&trained, 0, 2).variance],
        &[variance],
        variance * tolerance,
    );
    assert_eq!(trained.decode(4, &Slot::new(2, 1.0)), levels[3], "a code too wide is the largest");
    verify::quantizer::<f64>(&trained, Settings::new()).assert_passed();
    verify::quantizer::<f32>(&trained, Settings::new()).assert_passed();
    let parameters = Quantizer::<f64>::parameters(&trained);
    assert_eq!(LloydMax::from_parameters(&parameters).unwrap(), trained);
}

#[test]
fn training_pays_on_peaked_readings_that_it_has_not_seen() {
    let (laplacian, filter) = (Laplacian::normalized(&sensors(1)), Response::low_pass(3.0));
    let planner = Planner::new(&laplacian, &filter, Bounds::symmetric(1.0)).scheme(Bounded);
    let [training, unseen] = [1, 2].map(|seed| readings::<f64>(50, 200, seed).powi(7) * 0.5);
    let trained = planner.plan_trained(Budget::PerMessage(2.0), &training).unwrap();
    let plain = planner.quantizer(Uniform).plan(Budget::PerMessage(2.0)).unwrap();
    let [ours, theirs] =
        [&trained, &plain].map(|plan| MonteCarlo::on(&unseen).measure(plan).unwrap());
    let spread = ours.estimate.standard_error.hypot(theirs.estimate.standard_error);
    assert!(ours.estimate.mse + 6.0 * spread < theirs.estimate.mse, "{ours:?} {theirs:?}");
    verify::plan(&trained, Settings::new()).assert_passed();
}

#[test]
fn lloyd_max_on_even_samples_is_the_uniform_quantizer_at_every_width() {
    let even = (0..6400).map(|index| (f64::from(index) + 0.5) / 3200.0 - 1.0);
    let trained = LloydMax::fit(&[even.collect()]).unwrap();
    for bits in [1, 3, 6, 7, 10] {
        let slot = Slot::new(bits, 3.0);
        for &value in &(readings::<f64>(50, 1, 1) * 3.0) {
            let code = Uniform.encode(value, &slot);
            assert_eq!(trained.encode(value, &slot), code);
            assert_close(&[trained.decode(code, &slot)], &[Uniform.decode(code, &slot)], 1e-12);
        }
        let [ours, uniform] = [&trained as &dyn Quantizer, &Uniform].map(|q| q.noise(4, bits));
        // A cell holds only two of the pseudo-samples, whose variance is a quarter less.
        let ratios = [ours.variance / uniform.variance, ours.max_error / uniform.max_error];
        assert_close(&ratios, &[1.0, 1.0], 0.25 / 50.0 + 1e-4);
    }
}

#[test]
fn lloyd_max_refuses_parameters_that_it_did_not_write() {
    let trained = LloydMax::fit(&[vec![0.1, 0.2], vec![0.9]]).unwrap();
    let good = Quantizer::<f64>::parameters(&trained);
    assert!(
        LloydMax::from_parameters(&[]).is_err() && LloydMax::from_parameters(&good[1..]).is_err()
    );
    // A variance comes first, and then its two levels.
    for (index, value) in [(0, 0.0), (0, 5.0), (1, -1.5), (1, 1.0), (2, f64::NAN)] {
        let mut bad = good.clone();
        bad[index] = value;
        assert!(LloydMax::from_parameters(&bad).is_err(), "{value} at {index}");
    }
    assert!(LloydMax::fit(&[]).is_err() && LloydMax::fit(&[vec![f64::NAN]]).is_err());
}
