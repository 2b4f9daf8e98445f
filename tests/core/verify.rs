//! `verify` passes every built-in, and says what it has not checked. `planted` has the faults.

use std::collections::BTreeMap;
use std::panic::catch_unwind;
use std::process::Command;

use graphquant::allocator::{Capped, Greedy, Kkt, PaperKkt, Problem, UniformBits};
use graphquant::code::Predictive;
use graphquant::quantizer::{Dithered, Noise, Slot, Stochastic, Uniform};
use graphquant::scheme::{Bounded, Shaped, Unbounded};
use graphquant::verify::{self, Report, Settings};
use graphquant::{BitAllocator, Bounds, Budget, Error, Laplacian, Planner, Quantizer};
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

/// `Uniform`, with its variance understated a millionfold.
struct Understated;

impl Quantizer for Understated {
    fn name(&self) -> &str {
        "understated"
    }

    fn encode(&self, value: f64, slot: &Slot) -> u32 {
        Uniform.encode(value, slot)
    }

    fn decode(&self, code: u32, slot: &Slot) -> f64 {
        Uniform.decode(code, slot)
    }

    fn noise(&self, round: usize, bits: u8) -> Noise {
        let mut noise = Quantizer::<f64>::noise(&Uniform, round, bits);
        noise.variance *= 1e-6;
        noise
    }
}

#[test]
fn an_approximate_variance_is_checked_with_a_tolerance_and_else_says_that_it_is_not() {
    let (laplacian, filter) = (Laplacian::normalized(&sensors(1)), Response::low_pass(3.0));
    let planner = Planner::new(&laplacian, &filter, Bounds::symmetric(1.0)).scheme(Bounded);
    let plan = planner.clone().quantizer(Understated).plan(Budget::PerMessage(8.0)).unwrap();
    let reports = |settings| {
        let alone = verify::quantizer(&Understated, settings);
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
fn the_strict_form_fails_on_what_was_not_checked_but_not_on_figures() {
    let is_strictly_passed = |report: Report| catch_unwind(|| report.assert_all_checked()).is_ok();
    let quick = Settings::new().trials(2000);
    assert!(!is_strictly_passed(verify::quantizer::<f32>(&Uniform, quick)));
    assert!(is_strictly_passed(verify::quantizer::<f32>(&Uniform, quick.tolerance(1.2))));
    assert!(!is_strictly_passed(verify::allocator::<f64>(&PaperKkt, Settings::new())));
    assert!(is_strictly_passed(verify::allocator::<f64>(&Greedy, Settings::new())));
    assert!(is_strictly_passed(verify::code::<f64>(&Predictive, Settings::new())));
}

#[test]
fn a_passing_test_shows_what_was_not_checked() {
    const NAME: &str = "verify::a_passing_test_shows_what_was_not_checked";
    if std::env::var_os("IS_CHILD").is_some() {
        return verify::quantizer::<f32>(&Uniform, Settings::new().trials(100)).assert_passed();
    }
    let mut child = Command::new(std::env::current_exe().unwrap());
    let output = child.args(["--exact", NAME]).env("IS_CHILD", "").output().unwrap();
    let shown = String::from_utf8(output.stderr).unwrap();
    assert!(
        output.status.success() && shown.contains("not checked: approximate variance"),
        "{shown}"
    );
}

/// Gives each node a cap of its own, and refuses as the docs say.
struct Batteries;

impl BitAllocator for Batteries {
    fn allocate(&self, problem: &Problem) -> Result<Vec<u8>> {
        let mut spent = BTreeMap::new();
        for message in problem.messages() {
            *spent.entry(message.node).or_insert(0) +=
                u64::from(message.least) * u64::from(message.cost);
        }
        match spent.into_iter().find(|&(node, spent)| spent > 15 + 9 * u64::from(node % 3)) {
            Some((node, _)) => {
                Err(Error::custom(format_args!("node {node} has too little charge")))
            }
            None => Ok(problem.fewest_bits()),
        }
    }
}

#[test]
fn an_allocator_may_refuse_what_breaks_its_cap() {
    for allocator in [&Capped::at(20) as &dyn BitAllocator, &Capped::at(3), &Batteries] {
        for seed in 0..3 {
            let report = verify::allocator(allocator, Settings::new().seed(seed));
            report.assert_all_checked();
            assert!(report.checks().iter().any(|check| check.name == "refusals"));
        }
    }
}

/// The suspects are the worst of thousands, so a test on the samples that chose them would mostly fail.
#[test]
fn searching_keeps_the_false_alarm_rate() {
    const RUNS: u64 = 30;
    let settings = Settings::new().trials(300).false_alarm_rate(0.1);
    let fails = |&seed: &u64| !verify::quantizer::<f32>(&Dithered, settings.seed(seed)).passed();
    // Three are allowed on average, with a standard deviation of 1.6.
    assert!((0..RUNS).filter(fails).count() <= 8);
}
