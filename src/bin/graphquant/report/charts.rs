//! Plots, as SVG. No text from a user's file goes into them.

use std::io;
use std::ops::Range;

use plotters::coord::Shift;
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;

use crate::format::figure;

const SIZE: (u32, u32) = (560, 400);
const FONT: (&str, u32) = ("sans-serif", 16);
const GRID: RGBColor = RGBColor(229, 231, 235);
const INK: RGBColor = RGBColor(75, 85, 99);
/// Okabe and Ito's colours, which stay distinct under colour blindness.
const COLOURS: [RGBColor; 5] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
];
/// A line with more points than this has no markers.
const MOST_MARKERS: usize = 40;
const COLOUR_BAR_WIDTH: u32 = 90;
const COLOUR_BAR_STEPS: u32 = 48;

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Chart<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<RangedCoordf64, RangedCoordf64>>;
type Drawn<T = ()> = Result<T, DrawingAreaErrorKind<io::Error>>;

#[derive(Clone, Copy, PartialEq)]
pub enum Scale {
    Linear,
    /// Linear, with whole numbers as labels.
    Whole,
    Logarithmic,
}

#[derive(Clone, Copy)]
pub struct Axis<'a>(pub &'a str, pub Scale);

pub struct Line {
    pub name: String,
    pub points: Vec<(f64, f64)>,
    pub is_thick: bool,
}

/// Values at places in the plane.
pub struct Map {
    pub places: Vec<((f64, f64), f64)>,
    pub links: Vec<[(f64, f64); 2]>,
    /// Set when each place is the centre of a square with this side.
    pub cell: Option<f64>,
}

impl Scale {
    fn place(self, value: f64) -> f64 {
        if self == Self::Logarithmic { value.log10() } else { value }
    }

    fn label(self, place: f64) -> String {
        match self {
            Self::Logarithmic => figure(10f64.powf(place)),
            _ => figure(place),
        }
    }

    /// A range around the finite places, which is never empty.
    fn range(self, places: impl Iterator<Item = f64>) -> Range<f64> {
        let Range { start, end } = extent(places);
        let least = if self == Self::Linear { 1e-3 * end.abs().max(1e-100) } else { 1.0 };
        let margin = (0.04 * (end - start)).max(least - (end - start) / 2.0);
        start - margin..end + margin
    }

    fn most_labels(self, range: &Range<f64>) -> usize {
        let whole = (range.end - range.start) as usize + 1;
        if self == Self::Linear { 7 } else { whole.min(10) }
    }
}

fn extent(values: impl Iterator<Item = f64>) -> Range<f64> {
    let [least, greatest] = crate::run::extent(values);
    least..greatest
}

fn svg(draw: impl FnOnce(&Area<'_>) -> Drawn) -> io::Result<String> {
    let mut svg = String::new();
    {
        let area = SVGBackend::with_string(&mut svg, SIZE).into_drawing_area();
        draw(&area).and_then(|()| area.present()).map_err(io::Error::other)?;
    }
    Ok(svg)
}

pub fn lines(x: Axis<'_>, y: Axis<'_>, lines: &[Line]) -> io::Result<String> {
    let placed = |line: &Line| -> Vec<(f64, f64)> {
        let points = line.points.iter().map(|point| (x.1.place(point.0), y.1.place(point.1)));
        points.filter(|point| point.0.is_finite() && point.1.is_finite()).collect()
    };
    let all: Vec<(f64, f64)> = lines.iter().flat_map(placed).collect();
    let across = x.1.range(all.iter().map(|point| point.0));
    let up = y.1.range(all.iter().map(|point| point.1));
    svg(|area| {
        let (legend, plot) = area.split_vertically(8 + 20 * lines.len().div_ceil(2) as u32);
        let mut chart = ChartBuilder::on(&plot)
            .margin(8)
            .margin_right(20)
            .x_label_area_size(42)
            .y_label_area_size(70)
            .build_cartesian_2d(across.clone(), up.clone())?;
        chart
            .configure_mesh()
            .max_light_lines(0)
            .bold_line_style(GRID)
            .axis_style(INK)
            .label_style(FONT.into_font().color(&INK))
            .x_labels(x.1.most_labels(&across))
            .y_labels(y.1.most_labels(&up))
            .x_label_formatter(&|&place| x.1.label(place))
            .y_label_formatter(&|&place| y.1.label(place))
            .x_desc(x.0)
            .y_desc(y.0)
            .draw()?;
        for ((index, line), colour) in (0..).zip(lines).zip(COLOURS) {
            let style = colour.stroke_width(if line.is_thick { 4 } else { 2 });
            let points = placed(line);
            if points.len() <= MOST_MARKERS {
                chart.draw_series(points.iter().map(|&at| Circle::new(at, 4, colour.filled())))?;
            }
            chart.draw_series(LineSeries::new(points, style))?;
            let (left, top) = (78 + 230 * (index % 2), 12 + 20 * (index / 2));
            legend.draw(&PathElement::new([(left, top), (left + 20, top)], style))?;
            legend.draw_text(&line.name, &FONT.into_font().color(&INK), (left + 26, top - 5))?;
        }
        Ok(())
    })
}

pub fn map(map: &Map, scale: Scale) -> io::Result<String> {
    let shades = extent(map.places.iter().map(|place| scale.place(place.1)));
    let colour = |value: f64| {
        let share = (scale.place(value) - shades.start) / (shades.end - shades.start);
        match scale.place(value).is_finite() {
            true => ViridisRGB::get_color(if share.is_nan() { 0.5 } else { share }).filled(),
            false => RGBColor(190, 190, 190).filled(),
        }
    };
    svg(|area| {
        let (plot, bar) = area.split_horizontally(SIZE.0 - COLOUR_BAR_WIDTH);
        let mut chart = undistorted(&plot, map)?;
        chart.draw_series(map.links.iter().map(|&ends| PathElement::new(ends, INK.mix(0.25))))?;
        if let Some(half) = map.cell.map(|side| side / 2.0) {
            chart.draw_series(map.places.iter().map(|&((x, y), value)| {
                Rectangle::new([(x - half, y - half), (x + half, y + half)], colour(value))
            }))?;
        } else {
            let radius = (60.0 / (map.places.len() as f64).sqrt()).clamp(2.0, 8.0) as u32;
            let dots = map.places.iter().map(|&(at, value)| Circle::new(at, radius, colour(value)));
            chart.draw_series(dots)?;
        }
        colour_bar(&bar, &shades, scale)
    })
}

/// A chart around the map's places, with one scale for both axes.
fn undistorted<'a, 'b>(area: &'a Area<'b>, map: &Map) -> Drawn<Chart<'a, 'b>> {
    let (width, height) = area.dim_in_pixel();
    let across = extent(map.places.iter().map(|place| place.0.0));
    let up = extent(map.places.iter().map(|place| place.0.1));
    let fit = |range: &Range<f64>, pixels: u32| (range.end - range.start) / f64::from(pixels - 24);
    let pixel = Some(fit(&across, width).max(fit(&up, height))).filter(|pixel| pixel.is_normal());
    let around = |range: Range<f64>, pixels: u32| {
        let (middle, half) = (range.start.midpoint(range.end), f64::from(pixels) / 2.0);
        middle - half * pixel.unwrap_or(1.0)..middle + half * pixel.unwrap_or(1.0)
    };
    ChartBuilder::on(area).build_cartesian_2d(around(across, width), around(up, height))
}

fn colour_bar(area: &Area<'_>, shades: &Range<f64>, scale: Scale) -> Drawn {
    let height = |share: f64| (f64::from(SIZE.1) * (0.9 - 0.8 * share)) as i32;
    let is_flat = shades.is_empty();
    for step in 0..COLOUR_BAR_STEPS {
        let [low, high] =
            [step, step + 1].map(|step| f64::from(step) / f64::from(COLOUR_BAR_STEPS));
        let colour = ViridisRGB::get_color(if is_flat { 0.5 } else { low.midpoint(high) });
        area.draw(&Rectangle::new([(6, height(high)), (20, height(low))], colour.filled()))?;
    }
    for share in [0.0, 0.25, 0.5, 0.75, 1.0].into_iter().filter(|&share| !is_flat || share == 0.5) {
        let label = scale.label(shades.start + share * (shades.end - shades.start));
        area.draw_text(&label, &FONT.into_font().color(&INK), (26, height(share) - 5))?;
    }
    Ok(())
}
