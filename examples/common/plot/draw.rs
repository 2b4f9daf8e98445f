//! Panels as SVG.

use anyhow::Result;
use plotters::coord::Shift;
use plotters::element::DashedPathElement;
use plotters::prelude::*;

use super::{Axis, GREY, Mark, Panel, Place};

/// The size of a panel's plot with its axes, in pixels. A map is narrower, so that it is square.
const WIDTH: u32 = 520;
const MAP_WIDTH: u32 = 400;
const HEIGHT: u32 = 410;
const BAR_WIDTH: u32 = 116;
const LEGEND_ROW: u32 = 21;
const FONT: (&str, u32) = ("sans-serif", 19);
const SHADES: u32 = 40;

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Pixel = (i32, i32);

pub fn svg(panels: &[Panel]) -> Result<String> {
    let first = &panels[0];
    let width = if first.shaded.is_some() { MAP_WIDTH + BAR_WIDTH } else { WIDTH };
    let legend_height = LEGEND_ROW * first.legend.len().div_ceil(2) as u32;
    let mut text = String::new();
    {
        let size = (width * panels.len() as u32, HEIGHT + legend_height + 6);
        let page = SVGBackend::with_string(&mut text, size).into_drawing_area();
        // Without a background, the text would vanish on a dark page.
        page.fill(&WHITE)?;
        let (top, bottom) = page.split_vertically(HEIGHT);
        for (area, panel) in top.split_evenly((1, panels.len())).iter().zip(panels) {
            plot(area, panel)?;
        }
        for (index, &(name, mark, colour)) in (0..).zip(&first.legend) {
            let (x, y) = (50 + 235 * (index % 2), 10 + LEGEND_ROW as i32 * (index / 2));
            let sample = [(x, y), (x + 24, y)];
            stroke(&bottom, mark, colour, &sample[usize::from(mark == Mark::Dots)..])?;
            bottom.draw_text(name, &FONT.into(), (x + 33, y - 6))?;
        }
        page.present()?;
    }
    Ok(text)
}

fn plot(area: &Area<'_>, panel: &Panel) -> Result<()> {
    let Panel { title, across, up, layers, shaded, .. } = panel;
    let (left, bar) = area.split_horizontally(if shaded.is_some() { MAP_WIDTH } else { WIDTH });
    let mut chart = ChartBuilder::on(&left)
        .caption(title, (FONT.0, FONT.1 + 2))
        .margin(10)
        .x_label_area_size(46)
        .y_label_area_size(if shaded.is_some() { 58 } else { 74 })
        .build_cartesian_2d(across.range.clone(), up.range.clone())?;
    let mut mesh = chart.configure_mesh();
    mesh.label_style(FONT).max_light_lines(0).bold_line_style(BLACK.mix(0.08));
    let (x_label, y_label) = (|x: &f64| across.label(*x), |y: &f64| up.label(*y));
    mesh.x_desc(across.name).x_labels(across.most_labels()).x_label_formatter(&x_label);
    mesh.y_desc(up.name).y_labels(up.most_labels()).y_label_formatter(&y_label).draw()?;

    let corner = area.get_base_pixel();
    let pixel = |&(x, y): &Place| {
        let (x, y) = chart.backend_coord(&(across.position(x), up.position(y)));
        (x - corner.0, y - corner.1)
    };
    for layer in layers {
        stroke(
            area,
            layer.mark,
            layer.colour,
            &layer.places.iter().map(pixel).collect::<Vec<_>>(),
        )?;
    }
    let Some((axis, dots)) = shaded else { return Ok(()) };
    let radius = if dots.len() > 100 { 4 } else { 6 };
    for (place, value) in dots {
        area.draw(&Circle::new(pixel(place), radius, shade(axis, axis.position(*value)).filled()))?;
    }
    colour_bar(&bar, axis)
}

fn stroke(area: &Area<'_>, mark: Mark, colour: RGBColor, pixels: &[Pixel]) -> Result<()> {
    let line = colour.stroke_width(2);
    match mark {
        Mark::Curve => area.draw(&PathElement::new(pixels, line))?,
        Mark::Hairline => area.draw(&PathElement::new(pixels, colour.mix(0.5)))?,
        Mark::Dashes => area.draw(&DashedPathElement::new(pixels.to_vec(), 5, 4, line))?,
        Mark::Dots | Mark::Ring => {}
    }
    let (radius, style) = match mark {
        Mark::Curve => (4, colour.filled()),
        Mark::Dots => (3, colour.mix(0.6).filled()),
        Mark::Ring => (12, colour.stroke_width(3)),
        Mark::Hairline | Mark::Dashes => return Ok(()),
    };
    Ok(pixels.iter().try_for_each(|&pixel| area.draw(&Circle::new(pixel, radius, style)))?)
}

fn shade(axis: &Axis, position: f64) -> RGBColor {
    let share = (position - axis.range.start) / (axis.range.end - axis.range.start);
    if share.is_finite() { ViridisRGB::get_color(share.clamp(0.0, 1.0)) } else { GREY }
}

fn colour_bar(area: &Area<'_>, axis: &Axis) -> Result<()> {
    let mut bar = ChartBuilder::on(area)
        .margin_top(38)
        .margin_bottom(56)
        .margin_right(22)
        .y_label_area_size(76)
        .build_cartesian_2d(0.0..1.0, axis.range.clone())?;
    let label = |position: &f64| axis.label(*position);
    let mut mesh = bar.configure_mesh();
    mesh.disable_mesh().label_style(FONT).y_labels(axis.most_labels()).y_label_formatter(&label);
    mesh.y_desc(axis.name).draw()?;
    let step = (axis.range.end - axis.range.start) / f64::from(SHADES);
    bar.draw_series((0..SHADES).map(|index| {
        let low = axis.range.start + step * f64::from(index);
        Rectangle::new([(0.0, low), (1.0, low + step)], shade(axis, low + step / 2.0).filled())
    }))?;
    Ok(())
}
