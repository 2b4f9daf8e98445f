//! `verify` passes every built-in and catches planted faults.

use std::sync::atomic::{AtomicU32, Ordering};

use graphquant::allocator::{Greedy, Kkt, PaperKkt, Problem, Promise, UniformBits};
use graphquant::operator::Interval;
use graphquant::quantizer::{Dithered, Noise, Slot, Stochastic, Uniform};
use graphquant::scheme::{Bounded, Design, Shaped, Tables, Unbounded};
use graphquant::sprs::{CsMat, CsMatView};
use graphquant::verify::{self, Report, Settings};
use graphquant::{BitAllocator, Bounds, Budget, GraphOperator, Laplacian, Planner, Quantizer};
use graphquant::{Real, Response, Result, Scheme};

use crate::sensors;

#[track_caller]
pub fn assert_caught(report: &Report, check: &str) {
    assert!(report.failures().any(|failure| failure.name == check), "{report}");
    let text = report.to_string();
    assert!(!report.passed() && text.contains(&format!("FAILED {check}")), "{text}");
    assert!(text.contains(&format!("seed {}", report.seed())));
}

fn check_built_ins<T: Real>() {
    for quantizer in [&Dithered as &dyn Quantizer<T>, &Stochastic, &Uniform] {
        verify::quantizer(quantizer, Settings::new().tolerance(1.05)).assert_passed();
    }
    for allocator in [&Greedy as &dyn BitAllocator<T>, &Kkt, &PaperKkt, &UniformBits] {
        let report = verify::allocator(allocator, Settings::new());
        println!("{report}");
        report.assert_passed();
    }
    for laplacian in [Laplacian::normalized, Laplacian::random_walk, Laplacian::combinatorial] {
        verify::operator::<T>(&laplacian(&sensors(1)), Settings::new()).assert_passed();
    }
    for scheme in [&Shaped as &dyn Scheme<T>, &Bounded, &Unbounded] {
        verify::scheme(scheme, Settings::new().trials(1000)).assert_passed();
    }
}

#[test]
fn built_ins_pass_in_f64() {
    check_built_ins::<f64>();
}

#[test]
fn built_ins_pass_in_f32() {
    check_built_ins::<f32>();
}

#[derive(Clone, Copy, PartialEq)]
enum Faulty {
    Variance,
    Bias,
    SharedDither,
    WideCode,
    ErrorBound,
}

impl Faulty {
    fn slot(self, slot: &Slot) -> Slot {
        if self == Self::SharedDither { slot.at(0, 0, slot.round, slot.signal) } else { *slot }
    }
}

impl Quantizer for Faulty {
    fn name(&self) -> &str {
        "faulty"
    }

    fn encode(&self, value: f64, slot: &Slot) -> u32 {
        let mut slot = self.slot(slot);
        slot.bits += u8::from(*self == Self::WideCode && slot.bits < 32);
        Dithered.encode(value, &slot)
    }

    fn decode(&self, code: u32, slot: &Slot) -> f64 {
        let step = 2.0 * slot.range / f64::from(slot.max_code());
        Dithered.decode(code, &self.slot(slot))
            + if *self == Self::Bias { step / 10.0 } else { 0.0 }
    }

    fn noise(&self, round: usize, bits: u8) -> Noise {
        let mut noise = Quantizer::<f64>::noise(&Dithered, round, bits);
        match self {
            Self::Variance => noise.variance *= 0.9,
            Self::Bias => noise.max_error *= 1.2,
            Self::ErrorBound => noise.max_error *= 0.9,
            _ => {}
        }
        noise
    }
}

#[test]
fn faulty_quantizers_are_caught() {
    for (fault, check) in [
        (Faulty::Variance, "variance"),
        (Faulty::Bias, "bias"),
        (Faulty::SharedDither, "correlation"),
        (Faulty::WideCode, "codes fit"),
        (Faulty::ErrorBound, "error bound"),
    ] {
        assert_caught(&verify::quantizer(&fault, Settings::new().seed(7)), check);
    }
}

#[test]
fn a_plan_on_an_understated_variance_is_caught() {
    let (laplacian, filter) = (Laplacian::normalized(&sensors(1)), Response::low_pass(3.0));
    let planner = Planner::new(&laplacian, &filter, Bounds::symmetric(1.0));
    let plan = planner.quantizer(Faulty::Variance).plan(Budget::PerMessage(4.0)).unwrap();
    assert_caught(&verify::plan(&plan, Settings::new()), "predicted MSE");
}

/// `Uniform`, with its variance understated a millionfold, or with a memory of its calls.
enum Deterministic {
    Understated,
    Adaptive(AtomicU32),
}

impl Quantizer for Deterministic {
    fn name(&self) -> &str {
        "deterministic"
    }

    fn encode(&self, value: f64, slot: &Slot) -> u32 {
        match self {
            Self::Adaptive(calls) if calls.fetch_add(1, Ordering::Relaxed) > 10_000 => {
                Uniform.encode(value * (1.0 - 1e-6), slot)
            }
            _ => Uniform.encode(value, slot),
        }
    }

    fn decode(&self, code: u32, slot: &Slot) -> f64 {
        Uniform.decode(code, slot)
    }

    fn noise(&self, round: usize, bits: u8) -> Noise {
        let mut noise = Quantizer::<f64>::noise(&Uniform, round, bits);
        match self {
            Self::Understated => noise.variance *= 1e-6,
            Self::Adaptive(_) => noise.max_error += 1e-6,
        }
        noise
    }
}

#[test]
fn an_approximate_variance_is_checked_with_a_tolerance_and_else_says_that_it_is_not() {
    let (laplacian, filter) = (Laplacian::normalized(&sensors(1)), Response::low_pass(3.0));
    let planner = Planner::new(&laplacian, &filter, Bounds::symmetric(1.0)).scheme(Bounded);
    let plan = planner
        .clone()
        .quantizer(Deterministic::Understated)
        .plan(Budget::PerMessage(8.0))
        .unwrap();
    let reports = |settings| {
        let alone = verify::quantizer(&Deterministic::Understated, settings);
        [(alone, "approximate variance"), (verify::plan(&plan, settings), "predicted MSE")]
    };
    for (report, check) in reports(Settings::new()) {
        assert!(
            report.passed() && report.to_string().contains(&format!("not checked: {check}")),
            "{report}"
        );
    }
    let tolerant = Settings::new().tolerance(2.0);
    reports(tolerant).iter().for_each(|(report, check)| assert_caught(report, check));
    assert!(reports(tolerant)[0].0.to_string().contains("finds the variance"));
    verify::plan(&planner.quantizer(Uniform).plan(Budget::PerMessage(8.0)).unwrap(), tolerant)
        .assert_passed();
    for bad in [0.5, f64::NAN, f64::INFINITY] {
        assert_caught(
            &verify::quantizer::<f32>(&Uniform, Settings::new().tolerance(bad)),
            "settings",
        );
    }
}

#[test]
fn a_quantizer_with_state_is_caught() {
    assert_caught(
        &verify::quantizer(&Deterministic::Adaptive(AtomicU32::new(0)), Settings::new()),
        "no state",
    );
}

struct OneBitOver;

impl BitAllocator for OneBitOver {
    fn allocate(&self, problem: &Problem) -> Result<Vec<u8>> {
        let mut bits = Greedy.allocate(problem)?;
        let over = problem.budget() + 1 - problem.spending(&bits);
        let mut messages = problem.messages().iter().zip(&mut bits);
        if let Some((_, bits)) =
            messages.find(|(m, bits)| u64::from(m.cost) == over && **bits < m.most)
        {
            *bits += 1;
        }
        Ok(bits)
    }
}

struct Boastful;

impl BitAllocator for Boastful {
    fn allocate(&self, problem: &Problem) -> Result<Vec<u8>> {
        UniformBits.allocate(problem)
    }

    fn promise(&self) -> Promise {
        Promise::NearOptimal
    }
}

#[test]
fn faulty_allocators_are_caught() {
    let report = verify::allocator(&OneBitOver, Settings::new());
    assert_caught(&report, "budget");
    assert_eq!(report.failures().next().unwrap().measured, 1.0);
    assert_caught(&verify::allocator(&Boastful, Settings::new()), "near the optimum");
}

struct Unchecked(CsMat<f64>);

impl GraphOperator for Unchecked {
    fn matrix(&self) -> CsMatView<'_, f64> {
        self.0.view()
    }

    fn interval(&self) -> Interval {
        Interval::new(-1.0, 1.0).unwrap()
    }
}

#[test]
fn faulty_operators_are_caught() {
    let one_way = Unchecked(CsMat::new((2, 2), vec![0, 1, 1], vec![1], vec![0.5]));
    assert_caught(&verify::operator(&one_way, Settings::new()), "pattern");
    // The eigenvalues are ±1.01, and then ±0.5i.
    for values in [vec![1.01, 1.01], vec![0.5, -0.5]] {
        let operator = Unchecked(CsMat::new((2, 2), vec![0, 1, 2], vec![1, 0], values));
        assert_caught(&verify::operator(&operator, Settings::new()), "spectrum");
    }
}

/// Sends powers of `S`, but weighs them with Chebyshev coefficients.
struct WrongBasis;

impl Scheme for WrongBasis {
    fn name(&self) -> &str {
        "wrong basis"
    }

    fn tables(&self, design: &Design<'_>) -> Result<Vec<Tables>> {
        let output = design.polynomial().coefficients().to_vec();
        let zeros = Tables::zero_table(output.len() - 1);
        Ok(vec![Tables::new(vec![1.0; output.len()], zeros.clone(), zeros, output)?])
    }
}

#[test]
fn a_scheme_that_computes_another_filter_is_caught() {
    assert_caught(&verify::scheme(&WrongBasis, Settings::new().trials(100)), "plans");
}
