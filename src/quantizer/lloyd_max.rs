use alloc::vec::Vec;

use super::{Accuracy, Noise, Quantizer, Slot};
use crate::error::{check_finite, check_parameter};
use crate::{Real, Result};

/// Widths up to this get trained levels; wider codes split the trained cells evenly.
const TRAINED_BITS: u8 = 6;
/// For each trained width, its variance and then its levels.
const PARAMETERS_PER_ROUND: usize = TRAINED_BITS as usize + (2 << TRAINED_BITS) - 2;
/// Evenly spread pseudo-samples keep some levels where the samples never went.
const PRIOR_SHARE: usize = 50;
const LEAST_PRIOR: usize = 2 << TRAINED_BITS;
const ITERATIONS: usize = 200;

/// A non-uniform quantizer whose levels fit sample messages, round by round.
///
/// `Planner::plan_trained` collects the samples from sample signals.
#[derive(Debug, Clone, PartialEq)]
pub struct LloydMax {
    /// `[round][bits − 1]`. Later rounds use the last one's.
    codebooks: Vec<Vec<Codebook>>,
}

#[derive(Debug, Clone, PartialEq)]
struct Codebook {
    variance: f64,
    /// Ascending, in `[−1, 1]`.
    levels: Vec<f64>,
    /// The cells' borders, from −1 to 1.
    borders: Vec<f64>,
}

impl LloydMax {
    /// Trains on each round's messages, given as fractions of their range.
    ///
    /// For every 50 samples, one more is spread evenly over the range, so that unusual messages
    /// still find a level.
    ///
    /// # Errors
    /// If there is no round, or a sample is not finite.
    pub fn fit(rounds: &[Vec<f64>]) -> Result<Self> {
        check_parameter(!rounds.is_empty(), "the number of rounds", 0.0, "at least 1")?;
        rounds.iter().flatten().try_for_each(|&sample| check_finite("a sample", sample))?;
        let codebooks = rounds.iter().map(|samples| {
            let prior = (samples.len() / PRIOR_SHARE).max(LEAST_PRIOR);
            let mut sorted: Vec<f64> = samples.iter().map(|x| x.clamp(-1.0, 1.0)).collect();
            sorted.extend(evenly_spread(prior));
            sorted.sort_unstable_by(f64::total_cmp);
            let mut sums = alloc::vec![0.0];
            sums.extend(sorted.iter().scan(0.0, |sum, x| {
                *sum += x;
                Some(*sum)
            }));
            (1..=TRAINED_BITS).map(|bits| Codebook::train(&sorted, &sums, bits)).collect()
        });
        Ok(Self { codebooks: codebooks.collect() })
    }

    /// Rebuilds a quantizer from its [`parameters`](Quantizer::parameters).
    ///
    /// # Errors
    /// If they are not those of a `LloydMax`.
    pub fn from_parameters(parameters: &[f64]) -> Result<Self> {
        let count = parameters.len();
        let whole = count > 0 && count.is_multiple_of(PARAMETERS_PER_ROUND);
        check_parameter(whole, "the number of parameters", count as f64, "that of whole rounds")?;
        let codebooks = parameters.chunks(PARAMETERS_PER_ROUND).map(|mut rest| {
            let codebooks = (1..=TRAINED_BITS).map(|bits| {
                let own;
                (own, rest) = rest.split_at(1 + (1 << bits));
                let (variance, levels) = (own[0], &own[1..]);
                check_parameter(
                    variance > 0.0 && variance <= 4.0,
                    "a variance",
                    variance,
                    "in (0, 4]",
                )?;
                let ordered = levels.is_sorted() && levels.iter().all(|level| level.abs() <= 1.0);
                check_parameter(ordered, "a first level", levels[0], "one of a rising list in ±1")?;
                Ok(Codebook::new(levels.to_vec(), variance))
            });
            codebooks.collect()
        });
        Ok(Self { codebooks: codebooks.collect::<Result<_>>()? })
    }

    /// The codebook for a message, and the bits that split each of its cells.
    fn codebook(&self, round: usize, bits: u8) -> (&Codebook, u8) {
        let trained = bits.clamp(1, TRAINED_BITS);
        let round = &self.codebooks[round.min(self.codebooks.len() - 1)];
        (&round[usize::from(trained) - 1], bits.saturating_sub(trained))
    }
}

fn evenly_spread(count: usize) -> impl Iterator<Item = f64> {
    (0..count).map(move |index| (2 * index + 1) as f64 / count as f64 - 1.0)
}

impl Codebook {
    fn new(levels: Vec<f64>, variance: f64) -> Self {
        let middles = levels.windows(2).map(|pair| (pair[0] + pair[1]) / 2.0);
        let borders = [-1.0].into_iter().chain(middles).chain([1.0]).collect();
        Self { variance, levels, borders }
    }

    /// Lloyd's iteration finds a local optimum, so it starts from even levels and from quantiles.
    fn train(sorted: &[f64], sums: &[f64], bits: u8) -> Self {
        let count = 1 << bits;
        let quantiles = (0..count).map(|cell| sorted[(2 * cell + 1) * sorted.len() / (2 * count)]);
        let even = Self::refine(evenly_spread(count).collect(), sorted, sums);
        let dense = Self::refine(quantiles.collect(), sorted, sums);
        if dense.variance < even.variance { dense } else { even }
    }

    fn refine(levels: Vec<f64>, sorted: &[f64], sums: &[f64]) -> Self {
        let mut book = Self::new(levels, 0.0);
        for _ in 0..ITERATIONS {
            let mut start = 0;
            for (level, &border) in book.levels.iter_mut().zip(&book.borders[1..]) {
                let end = sorted.partition_point(|&x| x <= border);
                if end > start {
                    let mean = (sums[end] - sums[start]) / (end - start) as f64;
                    *level = mean.clamp(sorted[start], sorted[end - 1]);
                }
                start = end;
            }
            book.levels.sort_unstable_by(f64::total_cmp);
            book = Self::new(book.levels, 0.0);
        }
        let errors = sorted.iter().map(|&x| x - book.levels[book.cell(x)]);
        book.variance = errors.map(|error| error * error).sum::<f64>() / sorted.len() as f64;
        book
    }

    fn cell(&self, value: f64) -> usize {
        self.borders[1..self.levels.len()].partition_point(|&border| border < value)
    }

    fn width(&self, cell: usize) -> f64 {
        self.borders[cell + 1] - self.borders[cell]
    }
}

impl<T: Real> Quantizer<T> for LloydMax {
    fn name(&self) -> &str {
        "lloyd-max"
    }

    fn encode(&self, value: T, slot: &Slot<T>) -> u32 {
        let (book, split) = self.codebook(slot.round as usize, slot.bits);
        let value = value.into() / slot.range.into();
        let cell = book.cell(value);
        let parts = 1u32 << split;
        let part = (value - book.borders[cell]) / book.width(cell) * f64::from(parts);
        (cell as u32) << split | (part as u32).min(parts - 1)
    }

    fn decode(&self, code: u32, slot: &Slot<T>) -> T {
        let (book, split) = self.codebook(slot.round as usize, slot.bits);
        let cell = ((code >> split) as usize).min(book.levels.len() - 1);
        let parts = 1u32 << split;
        let level = if split == 0 {
            book.levels[cell]
        } else {
            let middle = (f64::from(code % parts) + 0.5) / f64::from(parts);
            book.borders[cell] + middle * book.width(cell)
        };
        T::from_f64(level * slot.range.into())
    }

    fn noise(&self, round: usize, bits: u8) -> Noise {
        let (book, split) = self.codebook(round, bits);
        let parts = f64::from(1u32 << split);
        let reach = book.levels.iter().enumerate().map(|(cell, level)| match split {
            0 => (level - book.borders[cell]).max(book.borders[cell + 1] - level),
            _ => book.width(cell) / (2.0 * parts),
        });
        Noise::new(
            book.variance / (parts * parts),
            reach.fold(0.0, f64::max),
            Accuracy::Approximate,
        )
    }

    fn parameters(&self) -> Vec<f64> {
        let books = self.codebooks.iter().flatten();
        books.flat_map(|book| [&book.variance].into_iter().chain(&book.levels)).copied().collect()
    }
}
