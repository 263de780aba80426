//! Line charts, two to a row, as SVG and as text.

use std::fmt;

use plotters::coord::Shift;
use plotters::prelude::*;

use crate::Result;

const COLUMNS: usize = 2;
const SIZE_PX: (u32, u32) = (450, 320);
const FONT: &str = "sans-serif";
/// From Okabe and Ito's palette, which colour-blind readers can tell apart.
const COLOURS: [RGBColor; 4] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(110, 110, 110),
];

pub struct Chart {
    title: &'static str,
    x_label: &'static str,
    xs: Vec<f64>,
    lines: Vec<(&'static str, Vec<f64>)>,
}

impl Chart {
    /// The title says what the upright axis measures.
    pub fn new(title: &'static str, x_label: &'static str, xs: &[f64]) -> Self {
        Self {
            title,
            x_label,
            xs: xs.to_vec(),
            lines: Vec::new(),
        }
    }

    pub fn add(&mut self, name: &'static str, ys: impl IntoIterator<Item = f64>) {
        self.lines.push((name, ys.into_iter().collect()));
    }

    /// Adds the line that `y` gives for each x.
    pub fn plot(&mut self, name: &'static str, y: impl Fn(f64) -> Result<f64>) -> Result<()> {
        let ys: Result<Vec<_>> = self.xs.iter().copied().map(y).collect();
        self.add(name, ys?);
        Ok(())
    }

    fn draw(&self, area: &DrawingArea<SVGBackend<'_>, Shift>) -> Result<()> {
        let area = area.titled(self.title, (FONT, 17))?;
        let (legend, plot) = area.split_vertically(28);
        let highest = self.lines.iter().flat_map(|(_, ys)| ys).copied();
        let mut axes = ChartBuilder::on(&plot)
            .margin_right(24)
            .margin_bottom(14)
            .x_label_area_size(44)
            .y_label_area_size(48)
            .build_cartesian_2d(
                self.xs[0]..self.xs[self.xs.len() - 1],
                0.0..1.05 * highest.fold(0.0, f64::max),
            )?;
        let number = |value: &f64| format!("{}", (value * 1000.0).round() / 1000.0);
        axes.configure_mesh()
            .max_light_lines(0)
            .bold_line_style(BLACK.mix(0.1))
            .label_style((FONT, 15))
            .x_labels(7)
            .y_labels(7)
            .x_label_formatter(&number)
            .y_label_formatter(&number)
            .x_desc(self.x_label)
            .draw()?;

        let mut left_px = 48;
        for ((name, ys), colour) in self.lines.iter().zip(COLOURS) {
            let points = self.xs.iter().copied().zip(ys.iter().copied());
            axes.draw_series(LineSeries::new(points, colour.stroke_width(2)))?;
            let sample = [(left_px, 14), (left_px + 16, 14)];
            legend.draw(&PathElement::new(sample, colour.stroke_width(3)))?;
            legend.draw(&Text::new(*name, (left_px + 21, 9), (FONT, 15)))?;
            left_px += 38 + 7 * name.len() as i32;
        }
        Ok(())
    }
}

impl fmt::Display for Chart {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(out, "{}, by: {}", self.title, self.x_label)?;
        let lines = self.lines.iter().map(|(name, ys)| (*name, ys));
        for (name, values) in [("", &self.xs)].into_iter().chain(lines) {
            let cells: String = values.iter().map(|value| format!("{value:9.2}")).collect();
            writeln!(out, "{name:16}{cells}")?;
        }
        Ok(())
    }
}

pub fn svg(charts: &[Chart]) -> Result<String> {
    let (rows, mut text) = (charts.len().div_ceil(COLUMNS), String::new());
    let size_px = (SIZE_PX.0 * COLUMNS as u32, SIZE_PX.1 * rows as u32);
    {
        let page = SVGBackend::with_string(&mut text, size_px).into_drawing_area();
        page.fill(&WHITE)?;
        for (chart, area) in charts.iter().zip(page.split_evenly((rows, COLUMNS))) {
            chart.draw(&area)?;
        }
        page.present()?;
    }
    Ok(text)
}

/// `count` evenly spaced values, the first and the last included.
pub fn steps(first: f64, last: f64, count: u32) -> Vec<f64> {
    let step = (last - first) / f64::from(count - 1);
    (0..count).map(|n| first + step * f64::from(n)).collect()
}
