//! What is cached of each title: a strip from its start to its end, with a lane for each rendition.

use super::axis::{Axis, Unit};
use super::page::{Page, escape};
use crate::units;

/// The height of a lane's label, and of a lane while there are few.
const LABEL_PX: usize = 12;
const MOST_LABELS: usize = 10;

/// A stored part of one lane.
pub struct Block {
    /// 0 is at the bottom.
    pub lane: usize,
    /// As shares of the title's length.
    pub from: f64,
    pub to: f64,
    /// How much of the part is stored, from 0 to 1.
    pub fill: f64,
}

pub struct Strip {
    pub name: String,
    pub detail: String,
    pub duration_s: f64,
    /// The bit rate of each lane, from the bottom up.
    pub lanes_bps: Vec<f64>,
    pub blocks: Vec<Block>,
}

pub fn draw(page: &mut Page, strips: impl IntoIterator<Item = Strip>) {
    let strips: String = strips.into_iter().map(|strip| strip.html()).collect();
    page.markup(&format!("<figure class=\"map\">\n{strips}</figure>\n"));
}

impl Strip {
    fn html(&self) -> String {
        let (name, detail) = (escape(&self.name), escape(&self.detail));
        let lanes = self.lanes_bps.len();
        let height_px = (LABEL_PX * lanes.min(MOST_LABELS)).max(20);
        format!(
            "<div class=\"strip\"><bdi title=\"{name}\">{name}</bdi><small>{detail}</small></div>\
             <div class=\"lanes\"><svg width=\"100%\" height=\"{height_px}\" role=\"img\" \
             aria-label=\"{detail}\"><svg viewBox=\"0 0 100 {lanes}\" preserveAspectRatio=\"none\" \
             shape-rendering=\"crispEdges\">{}</svg>{}{}</svg></div>\n",
            self.lanes(),
            self.lane_labels(),
            self.time_axis()
        )
    }

    fn lanes(&self) -> String {
        let lanes = self.lanes_bps.len();
        let empty: String = (0..lanes)
            .map(|lane| format!("M0 {lane}.1h100v.8H0z"))
            .collect();
        let mut svg = format!("<path d=\"{empty}\"/>");
        for block in (self.blocks.iter()).filter(|block| block.to > block.from && block.fill > 0.0)
        {
            svg += &format!(
                "<rect x=\"{:.2}\" width=\"{:.2}\" y=\"{}.1\" height=\".8\" opacity=\"{:.2}\"/>",
                100.0 * block.from,
                // A prefix of a few seconds should still show.
                (100.0 * (block.to - block.from)).max(0.25),
                lanes.saturating_sub(block.lane + 1),
                block.fill
            );
        }
        svg
    }

    fn lane_labels(&self) -> String {
        let lanes = self.lanes_bps.len();
        let labelled =
            (self.lanes_bps.iter().enumerate()).step_by(lanes.div_ceil(MOST_LABELS).max(1));
        let label = |(lane, &bps): (usize, &f64)| {
            let at = 100.0 - 100.0 * (lane as f64 + 0.5) / lanes as f64;
            format!(
                "<text x=\"-6\" y=\"{at:.2}%\" dy=\"3.5\" text-anchor=\"end\">{}</text>",
                units::rounded_bps(bps)
            )
        };
        labelled.map(label).collect()
    }

    fn time_axis(&self) -> String {
        let axis = Axis::new(Unit::Seconds, [self.duration_s]);
        let tick = |(at, text): (f64, String)| {
            let anchor = match at {
                ..1.0 => "start",
                93.0.. => "end",
                _ => "middle",
            };
            format!(
                "<line x1=\"{at:.2}%\" x2=\"{at:.2}%\" y2=\"100%\"/>\
                 <text x=\"{at:.2}%\" y=\"100%\" dy=\"14\" text-anchor=\"{anchor}\">{text} {}</text>",
                axis.symbol
            )
        };
        axis.ticks().map(tick).collect()
    }
}
