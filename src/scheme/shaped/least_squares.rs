//! Least squares in two unknowns.

/// A column this close to the other is left out. Using it would take huge taps to gain nothing,
/// as where a symmetric filter's odd coefficients are only round-off.
pub(super) const DEPENDENT: f64 = 1e-7;

/// A triangular factor, updated by Givens rotations.
///
/// Feedback cancels an error to many digits, which normal equations would lose half of.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct LeastSquares([[f64; 3]; 2]);

impl LeastSquares {
    /// Asks for `coefficients·x ≈ target`.
    pub(super) fn add(&mut self, [a, b]: [f64; 2], target: f64) {
        let mut row = [a, b, target];
        for (pivot, kept) in self.0.iter_mut().enumerate() {
            let length = (kept[pivot] * kept[pivot] + row[pivot] * row[pivot]).sqrt();
            if row[pivot] == 0.0 || length == 0.0 {
                continue;
            }
            let (cos, sin) = (kept[pivot] / length, row[pivot] / length);
            for (kept, new) in kept.iter_mut().zip(&mut row).skip(pivot) {
                (*kept, *new) = (cos * *kept + sin * *new, cos * *new - sin * *kept);
            }
        }
    }

    /// The solution, with zero for an unknown that the other leaves undetermined.
    pub(super) fn solve(&self) -> [f64; 2] {
        let [[first, cross, first_target], [_, second, second_target]] = self.0;
        let is_determined = second.abs() > DEPENDENT * (cross.abs() + second.abs());
        let y = if is_determined { second_target / second } else { 0.0 };
        [if first != 0.0 { (first_target - cross * y) / first } else { 0.0 }, y]
    }
}
