//! Bytes on the air and payload bits, for plans that are trained on the first half of the readings
//! and measured on the second.

use anyhow::Result;
use graphquant::code::Predictive;
use graphquant::model::MonteCarlo;
use graphquant::ndarray::{Array2, ArrayView2};
use graphquant::node::Link;
use graphquant::quantizer::Uniform;
use graphquant::{Bounds, Budget, ErrorModel, Laplacian, Plan, Planner, Response};

use crate::common::case::Case;
use crate::common::map_all;
use crate::common::markdown::{Table, ratio};
use crate::common::method::Method;
use crate::common::plot::{self, Axis, BLUE, GREY, Layer, Mark, ORANGE, Panel, RED};
use crate::{Source, Sources};

const LINK: Link = Link::IEEE_802_15_4;
const FRAME: usize = 32;
/// A plain message has 16 bits, and its frame a header of two bytes.
const PLAIN_BYTES: usize = 2;
const PLAIN_HEADER: usize = 2;
const HIGHEST_ORDER: usize = 12;

/// One network's low-pass on the random-walk Laplacian.
struct Trial<'a> {
    laplacian: Laplacian,
    bounds: Bounds,
    train: ArrayView2<'a, f64>,
    test: ArrayView2<'a, f64>,
}

/// The bytes that a node sends per epoch.
struct Bytes {
    /// Our coded plan's error, which the others get to match if it is above the target.
    mse: f64,
    plain: f64,
    papers: f64,
    papers_coded: f64,
    fixed: f64,
    coded: f64,
}

impl<'a> Trial<'a> {
    fn new(case: &'a Case) -> Self {
        let (train, test) = case.halves();
        Self {
            laplacian: Laplacian::random_walk(&case.graph),
            bounds: case.bounds.clone(),
            train,
            test,
        }
    }

    fn planner(&self) -> Planner<'_> {
        Planner::new(&self.laplacian, Response::low_pass(3.0), self.bounds.clone())
    }

    fn mse(&self, plan: &Plan) -> Result<f64> {
        Ok(MonteCarlo::on(&self.test).against_ideal().estimate(plan)?.mse)
    }

    fn bytes(&self, target: f64, frame: usize) -> Result<Bytes> {
        let planner = self.planner().link(LINK).readings_per_frame(frame).samples(&self.train);
        let bytes =
            |plan: &Plan| anyhow::Ok(plan.measure_frames(&self.test, frame)?.bytes_per_epoch);
        let coded = planner.clone().code(Predictive).plan(Budget::TargetMse(target))?;
        let mse = self.mse(&coded)?;
        let allowed = mse.max(target);

        // The others get their order and bits in hindsight.
        let (mut plain, mut papers, mut papers_coded) =
            (f64::INFINITY, f64::INFINITY, f64::INFINITY);
        for order in 1..=HIGHEST_ORDER {
            let all_16 = Budget::Fixed(Array2::from_elem((order, self.test.nrows()), 16));
            if self.mse(&self.planner().plan(all_16)?)? <= allowed {
                plain = plain
                    .min((order * (LINK.overhead() + PLAIN_HEADER + PLAIN_BYTES * frame)) as f64);
            }
            let planner = Method::WithinBudget.configure(planner.clone().order(order));
            if let Some(plan) = self.with_fewest_bits(&planner, allowed)? {
                let coded = planner.code(Predictive).plan(Budget::Fixed(plan.bits()))?;
                (papers, papers_coded) =
                    (papers.min(bytes(&plan)?), papers_coded.min(bytes(&coded)?));
            }
        }
        let fixed = bytes(&planner.plan(Budget::TargetMse(target))?)?;
        Ok(Bytes { mse, plain, papers, papers_coded, fixed, coded: bytes(&coded)? })
    }

    /// By bisection, to a sixteenth of a bit per message.
    fn with_fewest_bits(&self, planner: &Planner<'_>, allowed: f64) -> Result<Option<Plan>> {
        let (mut too_few, mut enough, mut best) = (1.0f64, 17.0, None);
        for _ in 0..8 {
            let bits = too_few.midpoint(enough);
            let plan = planner.clone().bit_limits(1..=24).plan(Budget::PerMessage(bits))?;
            if self.mse(&plan)? <= allowed {
                (enough, best) = (bits, Some(plan))
            } else {
                too_few = bits
            }
        }
        Ok(best)
    }
}

pub fn bytes(sources: &Sources) -> Result<Table> {
    let header = [
        "Network",
        "Target",
        "Readings per frame",
        "Plain",
        "Paper's",
        "Paper's, coded",
        "Ours, fixed widths",
        "Ours, coded",
        "Plain over ours",
        "MSE over target",
    ];
    let mut table = Table::new("air", header);
    for (source, target) in [(&sources.metr_la, 1e-2), (&sources.molene, 1e-3)] {
        let Some(case) = source.cases.first() else { continue };
        let (trial, frames) = (Trial::new(case), [FRAME, 8, 1]);
        for (frame, found) in
            frames.iter().zip(map_all(&frames, |&frame| trial.bytes(target, frame))?)
        {
            let Bytes { mse, plain, papers, papers_coded, fixed, coded } = found;
            let sizes =
                [plain, papers, papers_coded, fixed, coded].map(|bytes| format!("{bytes:.0}"));
            let labels = [source.name.clone(), format!("{target:e}"), frame.to_string()];
            table.push(
                labels.into_iter().chain(sizes).chain([ratio(plain / coded), ratio(mse / target)]),
            );
        }
    }
    Ok(table)
}

pub fn picture(sources: &Sources) -> Result<String> {
    type Pick = fn(&Bytes) -> f64;
    let curves: [(_, _, Pick); 4] = [
        ("Plain 16-bit messages", GREY, |bytes| bytes.plain),
        ("The paper's method", RED, |bytes| bytes.papers),
        ("The paper's, coded", ORANGE, |bytes| bytes.papers_coded),
        ("graphquant", BLUE, |bytes| bytes.coded),
    ];
    let mut panels = Vec::new();
    for (Source { name, cases }, loosest) in [(&sources.metr_la, 1.0), (&sources.molene, 1e-1)] {
        let (trial, targets) =
            (Trial::new(&cases[0]), [1.0, 1e-1, 1e-2, 1e-3, 1e-4].map(|x| x * loosest));
        let found = map_all(&targets, |&target| trial.bytes(target, FRAME))?;
        let layers = curves.map(|(_, colour, pick)| {
            let places = targets.iter().zip(&found).map(|(&target, bytes)| (target, pick(bytes)));
            Layer {
                mark: Mark::Curve,
                colour,
                places: places.filter(|place| place.1.is_finite()).collect(),
            }
        });
        let mut across = Axis::logarithmic("Target mean squared error", targets);
        across.range = across.position(targets[4]) - 0.2..across.position(loosest) + 0.2;
        panels.push(Panel {
            title: format!("{name}, {FRAME} readings per frame"),
            across,
            up: Axis::linear(
                "Bytes per node and epoch",
                found.iter().map(|bytes| bytes.plain).chain([0.0]),
            ),
            layers: layers.into(),
            legend: curves.map(|(name, colour, _)| (name, Mark::Curve, colour)).into(),
            shaded: None,
        });
    }
    plot::svg(&panels)
}

pub fn payload(sources: &Sources) -> Result<Table> {
    let header = [
        "Readings",
        "Target",
        "For the worst signal",
        "For the samples",
        "Coded",
        "Coded, without dither",
        "MSE over target",
    ];
    let mut table = Table::new("payload", header);
    let mut rows: Vec<(String, Case, &[f64])> = Vec::new();
    for case in &sources.metr_la.cases {
        rows.push((sources.metr_la.name.clone(), case.clone(), &[1e-1, 1e-2, 1e-4]));
    }
    for case in &sources.molene.cases {
        let (name, wide) = (&sources.molene.name, Bounds::interval(233.0, 358.0));
        rows.push((name.clone(), case.clone(), &[1e-2, 1e-3]));
        rows.push((
            format!("{name}, bounds of 233 to 358 K"),
            Case { bounds: wide, ..case.clone() },
            &[1e-3],
        ));
        rows.push((format!("{name}, every two minutes"), case.slowed(), &[1e-3]));
    }
    for (name, case, targets) in &rows {
        let trial = Trial::new(case);
        let sampled = trial.planner().samples(&trial.train);
        let coded = sampled.clone().code(Predictive);
        let planners = [trial.planner(), sampled, coded.clone(), coded.quantizer(Uniform)];
        for &target in *targets {
            let plans = map_all(&planners, |planner| Ok(planner.plan(Budget::TargetMse(target))?))?;
            let mut row = vec![name.clone(), format!("{target:e}")];
            for plan in &plans {
                let bits = plan.measure_frames(&trial.test, FRAME)?.payload_bits;
                row.push(format!("{:.1}", bits / (2 * plan.edge_count()) as f64));
            }
            row.push(ratio(trial.mse(&plans[2])? / target));
            table.push(row);
        }
    }
    Ok(table)
}
