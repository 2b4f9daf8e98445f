//! Allocations against the KKT conditions and exhaustive search.

use graphquant::allocator::{Greedy, Kkt, Message, PaperKkt, Problem, UniformBits};
use graphquant::plan::{Cost, Ranges};
use graphquant::quantizer::Uniform;
use graphquant::scheme::Unbounded;
use graphquant::{BitAllocator, Bounds, Budget, Laplacian, Planner, Response};
use proptest::prelude::*;

use crate::cases::config;
use crate::{assert_close, path, sensors};

fn problem(messages: Vec<Message>, budget: u64) -> Problem {
    let curve = (1..=32).map(|bits| 0.25f64.powi(bits)).collect();
    Problem::new(messages, vec![curve], budget).unwrap()
}

fn problems(most_messages: usize) -> impl Strategy<Value = Problem> {
    let message = (-8.0..8.0f64, 1..7u32, 1..3u8, 1..7u8).prop_map(|(level, cost, least, more)| {
        Message::new(level.exp(), cost, least..=least + more)
    });
    (prop::collection::vec(message, 1..=most_messages), 0.0..1.0).prop_map(|(messages, share)| {
        let cost = |m: &Message| {
            f64::from(m.cost) * (f64::from(m.least) + share * f64::from(m.most - m.least))
        };
        let budget = messages.iter().map(cost).sum::<f64>() as u64;
        problem(messages, budget)
    })
}

fn optimum(messages: &[Message], budget: i64) -> f64 {
    let Some((first, rest)) = messages.split_first() else {
        return if budget < 0 { f64::INFINITY } else { 0.0 };
    };
    let with = |bits: u8| {
        let left = budget - i64::from(first.cost) * i64::from(bits);
        first.weight * 0.25f64.powi(bits.into()) + optimum(rest, left)
    };
    (first.least..=first.most).map(with).fold(f64::INFINITY, f64::min)
}

proptest! {
    #![proptest_config(config(300))]

    #[test]
    fn real_valued_bits_meet_the_kkt_conditions(problem in problems(40)) {
        let bits = Kkt.real_valued(&problem).unwrap();
        let pairs = || problem.messages().iter().zip(bits.iter().copied());
        let spent: f64 = pairs().map(|(message, bits)| f64::from(message.cost) * bits).sum();
        assert_close(&[spent], &[problem.budget() as f64], 1e-5);
        prop_assert!(pairs().all(|(m, bits)| (m.least.into()..=m.most.into()).contains(&bits)));
        // No message that can grow gains more for its cost than one that can shrink loses.
        let slope = |(m, bits): (&Message, f64)| m.weight * 0.25f64.powf(bits) / f64::from(m.cost);
        let gain = pairs().filter(|(m, bits)| *bits < m.most.into()).map(slope).fold(0.0, f64::max);
        let loss = pairs().filter(|(m, bits)| *bits > m.least.into()).map(slope).fold(f64::MAX, f64::min);
        prop_assert!(gain <= loss * (1.0 + 1e-9));
    }

    #[test]
    fn whole_bits_use_the_budget_without_passing_it(problem in problems(40)) {
        let real = Kkt.real_valued(&problem).unwrap();
        for (allocator, is_rounded) in [(&Greedy as &dyn BitAllocator, false), (&Kkt, true)] {
            let bits = allocator.allocate(&problem).unwrap();
            let left = problem.budget().checked_sub(problem.spending(&bits)).unwrap();
            for ((message, &bits), &real) in problem.messages().iter().zip(&bits).zip(&real) {
                let ceiling = if is_rounded { (real - 1e-6).ceil() as u8 } else { message.most };
                prop_assert!(bits >= ceiling || u64::from(message.cost) > left);
                prop_assert!(!is_rounded || (f64::from(bits) - real).abs() < 1.0);
            }
        }
    }

    #[test]
    fn greedy_is_within_the_largest_cost_of_the_optimum(problem in problems(5)) {
        let error = problem.error(&Greedy.allocate(&problem).unwrap());
        let (messages, budget) = (problem.messages(), problem.budget() as i64);
        let dearest = messages.iter().map(|message| i64::from(message.cost)).max().unwrap();
        prop_assert!(error <= optimum(messages, budget - dearest) * (1.0 + 1e-12));
        prop_assert!(error >= optimum(messages, budget) * (1.0 - 1e-12));
    }
}

#[test]
fn four_cheap_bits_beat_a_dear_one_that_saves_twice_as_much() {
    let mut messages = vec![Message::new(1.0, 1, 1..=2); 4];
    messages.push(Message::new(2.0, 4, 1..=2));
    assert_eq!(Greedy.allocate(&problem(messages, 12)).unwrap(), [2, 2, 2, 2, 1]);
}

#[test]
fn many_messages_share_one_water_level() {
    // Where no limit binds, four times the weight earns one more bit.
    let levels = || (0..40_000).map(|index| f64::from(index % 5));
    let messages = levels().map(|level| Message::new(4f64.powf(level), 3, 1..=32)).collect();
    let bits = Kkt.real_valued(&problem(messages, 3 * 40_000 * 13 / 2)).unwrap();
    assert_close(&bits, &Vec::from_iter(levels().map(|level| 4.5 + level)), 1e-7);
}

#[test]
fn with_the_paper_s_ranges_no_bit_is_better_spent_elsewhere() {
    let (laplacian, filter) = (Laplacian::<f64>::normalized(&sensors(1)), Response::low_pass(3.0));
    let planner = Planner::new(&laplacian, &filter, Bounds::symmetric(3.0)).cost(Cost::Broadcast);
    let planner = planner.scheme(Unbounded).quantizer(Uniform).ranges(Ranges::Paper);
    let plan = planner.plan(Budget::PerMessage(12.0)).unwrap();
    let steps = plan.ranges() / plan.bits().mapv(|bits| 2f64.powi(bits.into()));
    let errors = plan.gains() * steps.pow2();
    // A bit quarters an error, so only errors more than four times apart could gain by a trade.
    let movable = errors.iter().zip(plan.bits()).filter(|(_, bits)| *bits > 1);
    let least = movable.map(|(&error, _)| error).fold(f64::MAX, f64::min);
    assert!(errors.iter().all(|&error| error <= 4.0 * least * (1.0 + 1e-9)));
}

#[test]
fn uniform_bits_are_the_widest_that_fit() {
    let messages = vec![Message::new(9.0, 2, 1..=32), Message::new(1.0, 3, 1..=32)];
    for (budget, width) in [(5, 1), (19, 3), (20, 4), (1000, 32)] {
        assert_eq!(UniformBits.allocate(&problem(messages.clone(), budget)).unwrap(), [width; 2]);
    }
}

#[test]
fn the_published_form_rounds_and_then_lifts() {
    // Levels 4 and 0 share 3 bits as 3.5 and −0.5; the weightless message takes the fourth.
    let messages = [256.0, 1.0, 0.0].map(|weight| Message::new(weight, 1, 1..=32));
    let problem = problem(messages.to_vec(), 4);
    assert_eq!(PaperKkt.real_valued(&problem).unwrap(), [3.5, -0.5, 1.0]);
    assert_eq!(PaperKkt.allocate(&problem).unwrap(), [4, 1, 1]);
}

#[test]
fn the_coupled_allocation_beats_every_one_with_a_bit_less_a_node() {
    let (laplacian, filter) = (Laplacian::<f64>::normalized(&path(2)), Response::low_pass(3.0));
    let planner = Planner::new(&laplacian, &filter, Bounds::symmetric(1.0)).order(4);
    let plan = planner.plan(Budget::Total(32)).unwrap();
    let fixed = planner.scheme(plan.tables().clone());
    // The two nodes are alike, so the search gives them the same bits.
    let choices = (0..8 * 8 * 8).map(|index| [index % 8 + 1, index / 8 % 8 + 1, index / 64 + 1]);
    for [a, b, c] in choices.filter(|first| first.iter().sum::<u16>() < 15) {
        let bits = [a, b, c, 15 - a - b - c].map(|bits| [bits as u8; 2]);
        let other = fixed.plan(Budget::Fixed(graphquant::ndarray::arr2(&bits))).unwrap();
        assert!(plan.prediction().mse() < other.prediction().mse(), "{bits:?}");
    }
}

#[test]
fn invalid_problems_are_refused() {
    let pose = |message, length, budget| {
        Problem::<f32>::new(vec![message], vec![vec![1.0; length]], budget)
    };
    assert!(pose(Message::new(1.0, 2, 3..=16), 16, 6).is_ok());
    for (message, length) in [
        (Message::new(1.0, 2, 4..=16), 16),
        (Message::new(-1.0, 2, 1..=16), 16),
        (Message::new(1.0, 0, 1..=16), 16),
        (Message::new(1.0, 2, 0..=16), 16),
        (Message::new(1.0, 2, 1..=16), 15),
        (Message::new(1.0, 2, 1..=17), 17),
        (Message::new(1.0, 2, 1..=16).on_curve(1), 16),
    ] {
        assert!(pose(message, length, 6).is_err(), "{message:?}");
    }
}

#[test]
fn real_valued_bits_are_optimal_on_a_curve_with_kinks() {
    let curve: Vec<f64> = (1..=8).map(|bits| (2f64.powi(bits) - 1.0).powi(-2)).collect();
    let between = |bits: f64| {
        let (whole, part) = (bits as usize, bits.fract());
        curve[whole - 1].powf(1.0 - part) * curve[whole].powf(part)
    };
    for weight in (0..60).map(|step| 1.1f64.powi(step)) {
        let messages = vec![Message::new(weight, 1, 1..=8), Message::new(1.0, 1, 1..=8)];
        let bits = Kkt
            .real_valued(&Problem::<f64>::new(messages, vec![curve.clone()], 5).unwrap())
            .unwrap();
        let error = |first: f64| weight * between(first) + between(5.0 - first);
        let best = (1000..=4000).map(|step| error(f64::from(step) / 1e3)).fold(f64::MAX, f64::min);
        assert!(
            weight * between(bits[0]) + between(bits[1]) <= best * (1.0 + 1e-7),
            "{weight}: {bits:?}"
        );
    }
}
