//! Line charts.
//!
//! Labels are placed in percent and only the lines are stretched, so text keeps its size on a
//! screen of any width.

use super::axis::{Axis, Unit};
use super::page::{Page, escape};

const HEIGHT_PX: u32 = 260;
/// The style sheet's `--c0` and so on.
const OTHER_COLOURS: usize = 7;

#[derive(Clone, Copy, PartialEq)]
pub enum Colour {
    /// The series that the finding is about. It is drawn thick, and over the others.
    Accent,
    /// What the reader has today.
    Baseline,
    Other(usize),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Stroke {
    Plain,
    Dashed,
    /// The points outline an area.
    Band,
}

pub struct Series {
    pub name: String,
    pub colour: Colour,
    pub stroke: Stroke,
    /// For points that are few and measured.
    pub has_dots: bool,
    pub points: Vec<(f64, f64)>,
}

pub struct Chart<'a> {
    pub x: (&'a str, Unit),
    pub y: (&'a str, Unit),
    pub series: Vec<Series>,
    /// A labelled upright line.
    pub mark: Option<(f64, &'a str)>,
    /// A labelled level line.
    pub limit: Option<(f64, &'a str)>,
}

impl Series {
    fn attributes(&self) -> String {
        let stroke = match self.stroke {
            Stroke::Plain => "",
            Stroke::Dashed => " dashed",
            Stroke::Band => " band",
        };
        match self.colour {
            Colour::Accent => format!("class=\"series accent{stroke}\""),
            Colour::Baseline => format!("class=\"series baseline{stroke}\""),
            Colour::Other(index) => format!(
                "class=\"series{stroke}\" style=\"color:var(--c{})\"",
                index % OTHER_COLOURS
            ),
        }
    }
}

impl Chart<'_> {
    pub fn draw(&self, page: &mut Page) {
        let points = || self.series.iter().flat_map(|series| &series.points);
        let x = Axis::new(self.x.1, points().map(|point| point.0));
        let heights = points()
            .map(|point| point.1)
            .chain(self.limit.map(|limit| limit.0));
        let y = Axis::new(self.y.1, heights).ending_on_a_tick();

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
        let mut ordered: Vec<_> = self.series.iter().collect();
        ordered.sort_by_key(|series| series.colour == Colour::Accent);
        svg.extend(ordered.into_iter().map(|series| lines(series, &x, &y)));
        if let Some((value, text)) = self.limit {
            let at = 100.0 - y.percent(value);
            svg += &format!(
                "<line class=\"mark\" x2=\"100%\" y1=\"{at:.2}%\" y2=\"{at:.2}%\"/>\
                 <text class=\"mark\" x=\"100%\" y=\"{at:.2}%\" dy=\"-5\" text-anchor=\"end\">{}</text>\n",
                escape(text)
            );
        }
        page.markup(&format!(
            "<figure><div class=\"axis\">{1}</div><div class=\"plot\">\
             <svg width=\"100%\" height=\"{HEIGHT_PX}\" role=\"img\" aria-label=\"{1} against {0}\">\n\
             {svg}</svg></div><div class=\"axis x\">{0}</div>{2}</figure>\n",
            escape(&format!("{} ({})", self.x.0, x.symbol)),
            escape(&format!("{} ({})", self.y.0, y.symbol)),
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
    if series.has_dots {
        svg.extend(
            places.map(|(x, y)| {
                format!("<circle {attributes} cx=\"{x:.2}%\" cy=\"{y:.2}%\" r=\"3\"/>")
            }),
        );
    }
    svg
}
