//! What one plot shows.

mod draw;

use std::ops::Range;

use plotters::style::RGBColor;

#[allow(unused_imports, reason = "the tests draw nothing")]
pub use self::draw::svg;

// From Okabe and Ito's palette, which stays distinct under colour blindness.
pub const BLUE: RGBColor = RGBColor(0, 114, 178);
pub const GREEN: RGBColor = RGBColor(0, 158, 115);
pub const ORANGE: RGBColor = RGBColor(230, 159, 0);
pub const PURPLE: RGBColor = RGBColor(204, 121, 167);
pub const RED: RGBColor = RGBColor(213, 94, 0);
pub const GREY: RGBColor = RGBColor(150, 150, 150);

pub type Place = (f64, f64);

#[derive(Debug, Clone, Default)]
pub struct Panel {
    pub title: String,
    pub across: Axis,
    pub up: Axis,
    pub layers: Vec<Layer>,
    pub legend: Vec<(&'static str, Mark, RGBColor)>,
    /// Dots coloured by a value. Those with no place on the axis are grey.
    pub shaded: Option<(Axis, Vec<(Place, f64)>)>,
}

#[derive(Debug, Clone)]
pub struct Layer {
    pub mark: Mark,
    pub colour: RGBColor,
    pub places: Vec<Place>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Mark {
    /// A line with a dot at each place.
    Curve,
    Dashes,
    Hairline,
    Dots,
    Ring,
}

/// On a logarithmic axis, `range` is in powers of ten.
#[derive(Debug, Clone, Default)]
pub struct Axis {
    pub name: &'static str,
    pub range: Range<f64>,
    logarithmic: bool,
}

impl Axis {
    pub fn linear(name: &'static str, values: impl IntoIterator<Item = f64>) -> Self {
        let Range { start, end } = span(values);
        let margin = (0.04 * (end - start)).max(1e-9);
        Self { name, range: start - margin..end + margin, logarithmic: false }
    }

    /// It spans whole powers of ten.
    pub fn logarithmic(name: &'static str, values: impl IntoIterator<Item = f64>) -> Self {
        let Range { start, end } = span(values.into_iter().map(f64::log10));
        Self { name, range: start.floor()..end.floor() + 1.0, logarithmic: true }
    }

    pub fn position(&self, value: f64) -> f64 {
        if self.logarithmic { value.log10() } else { value }
    }

    /// Few enough that a logarithmic axis has labels at whole powers only.
    pub fn most_labels(&self) -> usize {
        if self.logarithmic {
            ((self.range.end - self.range.start) as usize + 1).min(10)
        } else {
            9
        }
    }

    pub fn label(&self, position: f64) -> String {
        // Adding zero turns −0 into 0.
        let rounded = (position * 1e6).round() / 1e6 + 0.0;
        if self.logarithmic && rounded != 0.0 {
            format!("1e{rounded}")
        } else if self.logarithmic {
            "1".into()
        } else {
            rounded.to_string()
        }
    }
}

fn span(values: impl IntoIterator<Item = f64>) -> Range<f64> {
    let finite = values.into_iter().filter(|value| value.is_finite()).map(|value| value..value);
    finite.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)).unwrap_or(0.0..1.0)
}
