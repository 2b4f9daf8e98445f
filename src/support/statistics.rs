//! A running mean with its standard error.

/// Updated by Welford's method, which does not cancel.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Mean {
    count: f64,
    mean: f64,
    squares: f64,
}

impl Mean {
    pub(crate) fn add(&mut self, sample: f64) {
        let surprise = sample - self.mean;
        self.count += 1.0;
        self.mean += surprise / self.count;
        self.squares += surprise * (sample - self.mean);
    }

    pub(crate) fn value(&self) -> f64 {
        self.mean
    }

    /// Infinite with fewer than two samples.
    pub(crate) fn standard_error(&self) -> f64 {
        if self.count < 2.0 {
            return f64::INFINITY;
        }
        (self.squares / (self.count * (self.count - 1.0))).sqrt()
    }
}

impl FromIterator<f64> for Mean {
    fn from_iter<I: IntoIterator<Item = f64>>(samples: I) -> Self {
        let mut mean = Self::default();
        samples.into_iter().for_each(|sample| mean.add(sample));
        mean
    }
}
