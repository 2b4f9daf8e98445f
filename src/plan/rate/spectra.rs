//! How the samples' messages vary in time, which is what a lossless code pays for.
//!
//! Each frame of `T_k(S)·X` goes through a cosine transform. The mean products of its coefficients,
//! band by band, are the matrices that [`Design::spectra`](crate::scheme::Design::spectra) gives.

use std::f64::consts::PI;

use ndarray::{Array2, Array3, ArrayRef2, Axis, Slice};

use crate::operator::shift::Shift;
use crate::plan::request::Request;
use crate::plan::signals::least_squares::{extend_basis, flat};
use crate::support::sums::fast_dot;

/// A predictor that sees four values gains little from longer frames.
const MOST_BANDS: usize = 32;
const VALUES: usize = 1 << 17;

/// The transform is linear, so it is taken once, before any polynomial.
pub(super) struct Spectra {
    bands: usize,
    /// `[input][k]`: `T_k(S)` times the coefficients, as `[band][frame][node]`.
    bases: Vec<Vec<Vec<f64>>>,
    /// Each frame's and node's share of the mean.
    weights: Vec<f64>,
    /// The design's polynomials are scaled up by their input's size, so its power is scaled down.
    scales: Vec<f64>,
}

impl Spectra {
    pub(super) fn of_order(&mut self, shift: &Shift<f64>, order: usize) -> Array3<f64> {
        let Self { bands, bases, weights, scales } = self;
        for basis in &mut *bases {
            extend_basis(basis, shift, order);
        }
        let inputs = bases.iter().zip(&*scales);
        let terms = inputs
            .flat_map(|(basis, &scale)| basis[..=order].iter().map(move |term| (term, scale)));
        let terms: Vec<_> = terms.collect();
        let mut spectra = Array3::zeros((*bands, terms.len(), terms.len()));
        for (band, mut matrix) in spectra.outer_iter_mut().enumerate() {
            let part = band * weights.len()..(band + 1) * weights.len();
            for (i, (first, first_scale)) in terms.iter().enumerate() {
                let weighted: Vec<f64> =
                    first[part.clone()].iter().zip(&*weights).map(|(a, b)| a * b).collect();
                for (j, (second, second_scale)) in terms[..=i].iter().enumerate() {
                    matrix[[i, j]] =
                        first_scale * second_scale * fast_dot(&weighted, &second[part.clone()]);
                    matrix[[j, i]] = matrix[[i, j]];
                }
            }
        }
        spectra
    }

    /// `sizes` are those of the inputs.
    pub(super) fn new(request: &Request<'_>, samples: &ArrayRef2<f64>, sizes: &[f64]) -> Self {
        let network = &request.network;
        let shift = network.whole();
        let bands = request.tariff.readings_per_frame.min(MOST_BANDS).min(samples.ncols());
        let available = samples.ncols() / bands;
        let frames = (VALUES / (bands * samples.nrows().max(1))).clamp(1, available);
        let cosines = Array2::from_shape_fn((bands, bands), |(time, band)| {
            let scale = (if band == 0 { 1.0 } else { 2.0 } / bands as f64).sqrt();
            scale * (PI * (time as f64 + 0.5) * band as f64 / bands as f64).cos()
        });
        let mut coefficients = Array2::zeros((samples.nrows(), bands * frames));
        for (readings, mut own) in samples.outer_iter().zip(coefficients.outer_iter_mut()) {
            let readings = &readings - readings.mean().unwrap_or(0.0);
            for frame in 0..frames {
                let first = frame * available / frames * bands;
                let readings = readings.slice_axis(Axis(0), Slice::from(first..first + bands));
                own.slice_axis_mut(Axis(0), Slice::from(frame..).step_by(frames as isize))
                    .assign(&readings.dot(&cosines));
            }
        }
        let nodes = shift.len();
        let input = |index: usize| {
            vec![flat(
                coefficients.slice_axis(Axis(0), Slice::from(index * nodes..(index + 1) * nodes)),
            )]
        };
        let costs: Vec<u32> = shift.by_node(&network.costs_of_whole()).collect();
        let total = (network.round_cost as f64 * frames as f64).max(1.0);
        let weights = costs
            .iter()
            .cycle()
            .take(frames * nodes)
            .map(|&cost| f64::from(cost) / total)
            .collect();
        let scales = sizes.iter().map(|&size| if size > 0.0 { 1.0 / size } else { 0.0 }).collect();
        Self { bands, bases: (0..sizes.len()).map(input).collect(), weights, scales }
    }
}
