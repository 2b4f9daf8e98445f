//! The search for a wrong variance, a bias, and an error or a code beyond its limit.
//!
//! Each sample has a random round, width, input and so on. A *facet* sorts the samples into groups by some
//! of those, and its worst group is its suspect.

use super::inputs::Input;
use super::subject::{BATCH, RANGES, ROUNDS, Stated, Subject, describe};
use super::{TRIALS, bernstein};
use crate::Real;
use crate::graph::random::Draws;
use crate::quantizer::{Accuracy, Slot};
use crate::verify::{Report, Settings, factor_between};

/// The screen takes this many times the samples of one test: 600 for each round and width.
const SCREEN: usize = 50;

/// Chance does not take the worst of a few hundred groups this many standard errors out.
const STRIKING: f64 = 6.0;

const ROUND: usize = 0;
const WIDTH: usize = 1;
const INPUT: usize = 2;
const RANGE: usize = 3;
const NODE: usize = 4;
const SIGNAL: usize = 5;
/// A sample's choice for each of those.
type Choices = [usize; 6];

const FACETS: [&[usize]; 10] = [
    &[],
    &[ROUND],
    &[WIDTH],
    &[INPUT],
    &[RANGE],
    &[NODE],
    &[SIGNAL],
    &[ROUND, WIDTH],
    &[INPUT, WIDTH],
    &[INPUT, ROUND],
];
const CLAIMS: [Claim; 3] = [Claim::NoBias, Claim::Variance, Claim::EvenVariance];
pub(super) const TESTS: usize = FACETS.len() * CLAIMS.len();

/// The classes of nodes lie between these, so that an index cut to a short integer shows.
const NODES: [u32; 5] = [0, 1, 1 << 8, 1 << 16, 1 << 26];
/// A signal's class is its remainder, and whether it is beyond 32 bits.
const REMAINDERS: usize = 4;

#[derive(Clone, Copy, PartialEq)]
enum Claim {
    NoBias,
    Variance,
    /// An approximate one, for inputs spread evenly over the range.
    EvenVariance,
}

struct Sample<T> {
    choices: Choices,
    slot: Slot<T>,
    value: T,
    code: u32,
    error: f64,
    stated: Stated,
}

/// Sums over a group's terms, each of which has no mean if the claim holds, in units of the deviation.
#[derive(Clone, Copy, Default)]
struct Sums {
    count: f64,
    terms: f64,
    squares: f64,
    /// Bounds on each term's variance, and on what round-off adds to it.
    variances: f64,
    slack: f64,
    /// A bound on any one term.
    largest: f64,
    /// Some variance among them is only an upper bound.
    is_one_sided: bool,
}

/// The worst group of a facet.
struct Suspect {
    facet: &'static [usize],
    /// Those of one member.
    choices: Choices,
    suspicion: f64,
}

struct Sampler<'a, T> {
    subject: &'a Subject<'a, T>,
    draws: &'a mut Draws,
    counts: Choices,
    /// No two samples share a signal, so their errors are independent.
    taken: u64,
}

pub(super) fn check<T: Real>(
    subject: &Subject<'_, T>,
    report: &mut Report,
    draws: &mut Draws,
    settings: Settings,
) {
    let counts =
        [ROUNDS, subject.widths.len(), Input::COUNT, RANGES.len(), NODES.len() - 1, 2 * REMAINDERS];
    let mut sampler = Sampler { subject, draws, counts, taken: 0 };
    let trials = settings.trials_or(TRIALS);
    let screened = sampler.screen(report, trials.saturating_mul(SCREEN));
    for (claim, by_facet) in CLAIMS.into_iter().zip(&screened) {
        let suspects = FACETS.into_iter().zip(by_facet).filter_map(|(facet, groups)| {
            let groups = groups.iter().filter(|group| group.0.count > 0.0);
            let each = groups.map(|&(sums, choices)| Suspect {
                facet,
                choices,
                suspicion: sums.suspicion(),
            });
            each.max_by(|one, other| one.suspicion.total_cmp(&other.suspicion))
        });
        let suspects = Vec::from_iter(suspects);
        for suspect in &suspects {
            let place = sampler.locate(suspect, &suspects);
            sampler.confirm(report, settings, claim, suspect, &place);
        }
    }
}

impl<T: Real> Sampler<'_, T> {
    fn choose(&mut self) -> Choices {
        // One draw has bits enough for them all.
        let mut rest = self.draws.index(self.counts.iter().product());
        self.counts.map(|count| {
            let choice = rest % count;
            rest /= count;
            choice
        })
    }

    /// Takes so many samples, with the choices that `choose` makes, and hands each to `visit`.
    fn sample(
        &mut self,
        count: usize,
        choose: impl Fn(&mut Self) -> Choices,
        mut visit: impl FnMut(&Self, Sample<T>),
    ) {
        let subject = self.subject;
        for first in (0..count).step_by(BATCH) {
            let draw = |_| {
                let choices = choose(self);
                (choices, (Input(choices[INPUT]), self.slot(choices), self.draws.uniform()))
            };
            let (choices, wanted): (Vec<_>, Vec<_>) = (first..count).take(BATCH).map(draw).unzip();
            let values = Input::values(subject.quantizer, &wanted);
            let slots = Vec::from_iter(wanted.iter().map(|own| own.1));
            for (index, (code, error)) in subject.errors(&values, &slots).into_iter().enumerate() {
                let (choices, slot, value) = (choices[index], slots[index], values[index]);
                let stated = subject.stated(&slot);
                visit(self, Sample { choices, slot, value, code, error, stated });
            }
        }
    }

    fn slot(&mut self, choices: Choices) -> Slot<T> {
        let subject = self.subject;
        let nodes = NODES[choices[NODE]]..NODES[choices[NODE] + 1];
        let scattered = self.taken.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 32;
        let node = nodes.start + scattered as u32 % nodes.len() as u32;
        let high = (choices[SIGNAL] / REMAINDERS) as u64 * (1 + scattered % 1024);
        let low = REMAINDERS as u64 * self.taken + (choices[SIGNAL] % REMAINDERS) as u64;
        self.taken += 1;

        let slot = Slot::new(subject.widths[choices[WIDTH]], T::from_f64(RANGES[choices[RANGE]]));
        slot.at(subject.seed, node, choices[ROUND] as u32, (high << 44) + low)
    }

    /// Holds every sample to its limits, and returns `[claim][facet][group]` the sums, with the choices
    /// of one member.
    fn screen(&mut self, report: &mut Report, count: usize) -> [Vec<Vec<(Sums, Choices)>>; 3] {
        let counts = self.counts;
        let group = |facet: &[usize], choices: Choices| {
            facet.iter().fold(0, |group, &kind| group * counts[kind] + choices[kind])
        };
        let empty = |facet: &[usize]| {
            vec![Default::default(); 1 + group(facet, counts.map(|count| count - 1))]
        };
        let mut screened = CLAIMS.map(|_| Vec::from(FACETS.map(empty)));
        let mut worst = [f64::NEG_INFINITY; 2];
        self.sample(count, Self::choose, |sampler, sample| {
            let choices = sample.choices;
            sampler.check_limits(report, &sample, &mut worst);
            for (claim, by_facet) in CLAIMS.into_iter().zip(&mut screened) {
                let Some(term) = sample.term(claim) else { continue };
                for (facet, groups) in FACETS.into_iter().zip(by_facet) {
                    if claim != Claim::EvenVariance || !facet.contains(&INPUT) {
                        let (sums, member): &mut (Sums, Choices) =
                            &mut groups[group(facet, choices)];
                        sums.add(term);
                        *member = choices;
                    }
                }
            }
        });
        screened
    }

    /// `worst` has the largest code and error so far, over their limits.
    fn check_limits(&self, report: &mut Report, sample: &Sample<T>, worst: &mut [f64; 2]) {
        let &Sample { slot, value, code, error, stated, .. } = sample;
        let case = describe(value, slot);
        let [code, top] = [code, slot.max_code()].map(f64::from);
        if code / top > worst[0] {
            worst[0] = code / top;
            report.record("codes fit", code, top, format_args!("the code {case}"));
        }
        let share = if error.is_nan() { f64::INFINITY } else { error.abs() / stated.largest };
        if share > worst[1] {
            worst[1] = share;
            let detail =
                format_args!("the error over the range {case} ({})", self.subject.advice(slot));
            report.record("error bound", error.abs(), stated.largest, detail);
        }
    }

    /// Tests a claim on fresh samples, of the suspect's group.
    fn confirm(
        &mut self,
        report: &mut Report,
        settings: Settings,
        claim: Claim,
        suspect: &Suspect,
        place: &str,
    ) {
        let choose = |sampler: &mut Self| {
            let mut choices = sampler.choose();
            if claim == Claim::EvenVariance {
                choices[INPUT] = sampler.draws.index(Input::EVEN);
            }
            for &kind in suspect.facet {
                choices[kind] = suspect.choices[kind];
            }
            choices
        };
        let mut sums = Sums::default();
        self.sample(settings.trials_or(TRIALS), choose, |_, sample| {
            if let Some(term) = sample.term(claim) {
                sums.add(term);
            }
        });
        // Only a few rounds or widths make this claim, and they have facets of their own.
        if sums.count < 100.0 {
            return;
        }
        let member = self.slot(suspect.choices);
        let advice = self.subject.advice(member);
        let mean = sums.terms / sums.count;
        let slack = sums.slack / sums.count;
        let limit =
            bernstein(settings, sums.count, sums.variances / sums.count, sums.largest) + slack;
        let variance = format_args!("it is {:.3e} times the stated one {place}", 1.0 + mean);
        match claim {
            Claim::NoBias => {
                let detail = format_args!("the mean error, in stated deviations, {place}");
                report.record("bias", mean.abs(), limit, detail);
            }
            Claim::Variance => {
                let detail = format_args!("{variance} ({advice}); its relative error");
                report.record("variance", sums.excess() / sums.count, limit, detail);
            }
            Claim::EvenVariance => {
                let spread = (sums.squares / sums.count - mean * mean).max(0.0);
                let slack = settings.sampling_error((spread / sums.count).sqrt()) + slack;
                let factor = factor_between(1.0 + mean, 1.0, slack);
                report.record_factor(
                    "approximate variance",
                    factor,
                    format_args!("{variance} ({advice})"),
                );
            }
        }
    }

    /// Where a suspect lies, and where else the screen saw its claim's trouble gather. A fault that keeps
    /// to one group stands out more there than among all samples, whose suspect is the first.
    fn locate(&self, suspect: &Suspect, all: &[Suspect]) -> String {
        let gathers = |other: &&Suspect| {
            let is_news = matches!(other.facet, [_]) && other.facet != suspect.facet;
            is_news && other.suspicion > all[0].suspicion.max(STRIKING)
        };
        let others = Vec::from_iter(all.iter().filter(gathers).map(|other| self.describe(other)));
        match others.is_empty() {
            true => self.describe(suspect),
            false => format!("{}, and it gathers {}", self.describe(suspect), others.join(" and ")),
        }
    }

    fn describe(&self, &Suspect { facet, choices, .. }: &Suspect) -> String {
        let part = |&kind: &usize| {
            let choice = choices[kind];
            match kind {
                ROUND => format!("in round {choice}"),
                WIDTH => format!("with {} bits", self.subject.widths[choice]),
                INPUT => Input(choice).to_string(),
                RANGE => format!("on a range of {:e}", RANGES[choice]),
                NODE => format!("at nodes {} to {}", NODES[choice], NODES[choice + 1] - 1),
                _ => {
                    let side = if choice < REMAINDERS { "below" } else { "beyond" };
                    format!(
                        "for signals {side} 2^32 that leave {} of {REMAINDERS}",
                        choice % REMAINDERS
                    )
                }
            }
        };
        let parts = Vec::from_iter(facet.iter().map(part));
        if parts.is_empty() { "over all samples".to_owned() } else { parts.join(" ") }
    }
}

impl<T> Sample<T> {
    /// Its part in a claim's sums, if the quantizer makes that claim for it.
    fn term(&self, claim: Claim) -> Option<Sums> {
        let stated = self.stated;
        let deviation = stated.deviation();
        let [error, largest, round_off] =
            [self.error, stated.largest, stated.round_off].map(|own| own / deviation);
        let is_approximate = stated.accuracy == Accuracy::Approximate;
        let excess = error * error - stated.variance / (deviation * deviation);
        let (term, variance, largest, slack) = match claim {
            Claim::NoBias if !is_approximate => (error, 1.0, largest, round_off),
            // Var(e²) ≤ E e⁴ ≤ largest²·E e².
            Claim::Variance if !is_approximate => {
                let square = largest * largest;
                (excess, square, square.max(1.0), 2.0 * round_off * largest)
            }
            Claim::EvenVariance if is_approximate && self.choices[INPUT] < Input::EVEN => {
                (excess, 1.0, 0.0, round_off * round_off)
            }
            _ => return None,
        };
        let is_one_sided = claim == Claim::Variance && stated.accuracy == Accuracy::UpperBound;
        let squares = term * term;
        Some(Sums {
            count: 1.0,
            terms: term,
            squares,
            variances: variance,
            slack,
            largest,
            is_one_sided,
        })
    }
}

impl Sums {
    fn add(&mut self, other: Self) {
        self.count += other.count;
        self.terms += other.terms;
        self.squares += other.squares;
        self.variances += other.variances;
        self.slack += other.slack;
        self.largest = self.largest.max(other.largest);
        self.is_one_sided |= other.is_one_sided;
    }

    /// How far the sum lies on a side that the claim rules out.
    fn excess(&self) -> f64 {
        if self.is_one_sided { self.terms } else { self.terms.abs() }
    }

    /// That excess, beyond round-off, in standard errors.
    fn suspicion(&self) -> f64 {
        (self.excess() - self.slack) / self.variances.sqrt()
    }
}
