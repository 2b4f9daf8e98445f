//! The search's small parts, on functions whose answers are known.

use approx::assert_relative_eq;

use super::forecast::{Correction, Score, slack};
use super::root::Root;
use super::{Billing, Dial, Price};

#[test]
fn a_root_is_found_from_either_limit_and_a_limit_ends_the_search() {
    let seek = |start: f64, root: f64| {
        let search =
            Root { start, limits: 1.0..=9.0, slope: 1.0, window: -1e-3..=1e-3, resolution: 1e-6 };
        let mut calls = 0;
        let found = search.seek(|x| {
            calls += 1;
            Ok(3.0 * (x - root))
        });
        (found.unwrap(), calls)
    };
    for start in [1.0, 3.0, 9.0] {
        let (found, calls) = seek(start, 4.5);
        assert!((found - 4.5).abs() <= 1e-3 / 3.0 && calls <= 5, "{found} in {calls} from {start}");
    }
    assert_eq!([seek(9.0, 20.0), seek(1.0, -5.0)], [(9.0, 1), (1.0, 1)]);
}

#[test]
fn a_budget_buys_the_bits_that_are_left_after_the_packets() {
    let price = Price { fixed: 100.0, per_bit: 10.0, least_bits: 2.0, billing: Billing::Exact };
    let dial = Dial { limits: 1.0..=32.0, usual: 4.0, is_stepped: false };
    assert_eq!(price.spending(160.0, &dial, Correction::NONE), (6.0, true));
    assert_eq!(price.spending(115.0, &dial, Correction::NONE), (1.5, false));
}

#[test]
fn scores_slack_and_hope_follow_their_definitions() {
    let [good, worse, missed] = [Score::Meets(1.0), Score::Meets(2.0), Score::Misses(0.0)];
    assert!([good.min(worse), worse.min(good), missed.min(good)].iter().all(|&own| own == good));
    assert_relative_eq!(slack(6.0, 2.0), 3f64.ln());
    assert_eq!([slack(0.0, 0.0), slack(-1.0, 2.0)], [0.0, f64::NEG_INFINITY]);
    assert_relative_eq!(Correction::NONE.hopeful(2f64.ln()).noise, 0.5);
}
