//! Line charts.
//!
//! Labels are placed in percent and only the lines are stretched, so text keeps its size on a
//! screen of any width.

use super::page::{Page, escape};
use crate::units;

const HEIGHT_PX: u32 = 260;
const COLOURS: usize = 8;

#[derive(Clone, Copy, PartialEq)]
pub enum Stroke {
    Plain,
    Dashed,
    /// The series that the finding is about.
    Strong,
    /// A line with a dot at each point, where points are few and measured.
    Dotted,
    /// The points outline an area.
    Band,
}

pub struct Series {
    pub name: String,
    pub colour: usize,
    pub stroke: Stroke,
    pub points: Vec<(f64, f64)>,
}

#[derive(Clone, Copy)]
pub enum Unit {
    Bytes,
    BitsPerSecond,
    Seconds,
}

pub struct Chart<'a> {
    pub x: (&'a str, Unit),
    pub y: (&'a str, Unit),
    pub series: Vec<Series>,
    /// A labelled upright line.
    pub mark: Option<(f64, &'a str)>,
}

/// An axis from zero, with round ticks.
struct Axis {
    label: String,
    /// The size of the label's unit.
    unit: f64,
    step: f64,
    end: f64,
}

impl Axis {
    fn new((name, unit): (&str, Unit), values: impl Iterator<Item = f64>) -> Self {
        let most = values.filter(|value| value.is_finite()).fold(0.0, f64::max);
        let most = if most > 1e-6 { most } else { 1.0 };
        let (scaled, prefix) = units::scaled(most);
        let (unit, symbol) = match unit {
            Unit::Bytes => (most / scaled, format!("{prefix}B")),
            Unit::BitsPerSecond => (most / scaled, format!("{prefix}bit/s")),
            Unit::Seconds if most > 300.0 => (60.0, "min".into()),
            Unit::Seconds => (1.0, "s".into()),
        };
        let power = unit * 10_f64.powf((most / unit / 5.0).log10().floor());
        let step = [1.0, 2.0, 5.0]
            .into_iter()
            .find(|step| most <= 5.001 * step * power);
        Self {
            label: escape(&format!("{name} ({symbol})")),
            unit,
            step: step.unwrap_or(10.0) * power,
            end: most,
        }
    }

    fn percent(&self, value: f64) -> f64 {
        (100.0 * value / self.end).clamp(0.0, 100.0)
    }

    /// Each tick's place in percent, and its text.
    fn ticks(&self) -> impl Iterator<Item = (f64, String)> {
        let values = (0..).map(|index| f64::from(index) * self.step);
        (values.take_while(|&value| value <= self.end * 1.003))
            .map(|value| (self.percent(value), units::trimmed(value / self.unit, 7)))
    }
}

impl Series {
    fn attributes(&self) -> String {
        let class = match self.stroke {
            Stroke::Plain | Stroke::Dotted => "",
            Stroke::Dashed => " dashed",
            Stroke::Strong => " strong",
            Stroke::Band => " band",
        };
        format!(
            "class=\"series{class}\" style=\"color:var(--c{})\"",
            self.colour % COLOURS
        )
    }
}

impl Chart<'_> {
    pub fn draw(&self, page: &mut Page) {
        let points = || self.series.iter().flat_map(|series| &series.points);
        let x = Axis::new(self.x, points().map(|point| point.0));
        let mut y = Axis::new(self.y, points().map(|point| point.1));
        y.end = (y.end / y.step - 1e-9).ceil() * y.step;

        let mut svg = String::new();
        for (at, text) in y.ticks() {
            let at = 100.0 - at;
            svg += &format!(
                "<line x2=\"100%\" y1=\"{at:.2}%\" y2=\"{at:.2}%\"/>\
                 <text x=\"-8\" y=\"{at:.2}%\" dy=\"4\" text-anchor=\"end\">{text}</text>\n"
            );
        }
        for (at, text) in x.ticks() {
            svg += &format!(
                "<line x1=\"{at:.2}%\" x2=\"{at:.2}%\" y2=\"100%\"/>\
                 <text x=\"{at:.2}%\" y=\"100%\" dy=\"18\" text-anchor=\"middle\">{text}</text>\n"
            );
        }
        if let Some((value, text)) = self.mark {
            let at = x.percent(value);
            let (shift, anchor) = if at > 60.0 { (-5, "end") } else { (5, "start") };
            svg += &format!(
                "<line class=\"mark\" x1=\"{at:.2}%\" x2=\"{at:.2}%\" y2=\"100%\"/>\
                 <text class=\"mark\" x=\"{at:.2}%\" dx=\"{shift}\" y=\"14\" text-anchor=\"{anchor}\">{}</text>\n",
                escape(text)
            );
        }
        svg.extend(self.series.iter().map(|series| lines(series, &x, &y)));
        page.markup(&format!(
            "<figure><div class=\"axis\">{1}</div><div class=\"plot\">\
             <svg width=\"100%\" height=\"{HEIGHT_PX}\" role=\"img\" aria-label=\"{1} against {0}\">\n\
             {svg}</svg></div><div class=\"axis x\">{0}</div>{2}</figure>\n",
            x.label,
            y.label,
            self.legend()
        ));
    }

    fn legend(&self) -> String {
        let item = |series: &Series| {
            format!(
                "<li><svg width=\"24\" height=\"8\" aria-hidden=\"true\"><path d=\"M0 4h24\" {}/></svg>{}</li>",
                series.attributes(),
                escape(&series.name)
            )
        };
        match self.series.len() {
            1 => String::new(),
            _ => format!(
                "<ul class=\"legend\">{}</ul>",
                self.series.iter().map(item).collect::<String>()
            ),
        }
    }
}

fn lines(series: &Series, x: &Axis, y: &Axis) -> String {
    let places =
        (series.points.iter()).map(|point| (x.percent(point.0), 100.0 - y.percent(point.1)));
    let path: String = places
        .clone()
        .map(|(x, y)| format!("{x:.2},{y:.2} "))
        .collect();
    let attributes = series.attributes();
    let mut svg = format!(
        "<svg viewBox=\"0 0 100 100\" preserveAspectRatio=\"none\">\
         <polyline {attributes} points=\"{path}\"><title>{}</title></polyline></svg>\n",
        escape(&series.name)
    );
    if series.stroke == Stroke::Dotted {
        svg.extend(
            places.map(|(x, y)| {
                format!("<circle {attributes} cx=\"{x:.2}%\" cy=\"{y:.2}%\" r=\"3\"/>")
            }),
        );
    }
    svg
}
