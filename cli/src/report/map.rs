//! What is cached of each title: a strip as long as the title, with a lane for each rendition.

use super::page::{Page, escape};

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
    pub blocks: Vec<Block>,
}

pub fn draw(page: &mut Page, lanes: usize, strips: impl IntoIterator<Item = Strip>) {
    let height_px = (5 * lanes).clamp(20, 60);
    let mut html = String::from("<figure class=\"map\">\n");
    for strip in strips {
        let (name, detail) = (escape(&strip.name), escape(&strip.detail));
        html += &format!(
            "<div class=\"strip\"><bdi title=\"{name}\">{name}</bdi><small>{detail}</small></div>\
             <svg width=\"100%\" height=\"{height_px}\" viewBox=\"0 0 100 {lanes}\" \
             preserveAspectRatio=\"none\" shape-rendering=\"crispEdges\" role=\"img\" aria-label=\"{detail}\">"
        );
        for block in strip
            .blocks
            .iter()
            .filter(|block| block.to > block.from && block.fill > 0.0)
        {
            html += &format!(
                "<rect x=\"{:.2}\" width=\"{:.2}\" y=\"{}.1\" height=\".8\" opacity=\"{:.2}\"/>",
                100.0 * block.from,
                // A prefix of a few seconds should still show.
                (100.0 * (block.to - block.from)).max(0.25),
                lanes.saturating_sub(block.lane + 1),
                block.fill
            );
        }
        html += "</svg>\n";
    }
    html += "<div class=\"strip\"><small>start</small><small>end</small></div></figure>\n";
    page.markup(&html);
}
