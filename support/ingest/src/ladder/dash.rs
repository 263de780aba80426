//! DASH manifests (ISO/IEC 23009-1).
//!
//! A ladder is a handful of attributes, so this reads the XML itself. The dash-mpd crate would
//! bring an HTTP client with it.

use std::collections::BTreeMap;

use roxmltree::Node;

use super::Ladder;
use super::codecs::has_video;
use super::segments::SegmentTiming;
use super::xml::{self, children, number};
use crate::error::{Error, Result, bail, quoted};
use crate::quantity::parse_seconds;

/// Stands for the length of a period with no known end, which is the one that is live now.
const ENDLESS_S: f64 = 1e9;
const XLINK: &str = "http://www.w3.org/1999/xlink";

/// The periods that have one ladder.
struct Played {
    total_s: f64,
    /// The longest of them, its place in the manifest, and its ladder.
    longest_s: f64,
    index: usize,
    ladder: Ladder,
}

pub(super) fn parse(text: &str) -> Result<Ladder> {
    let trimmed = text.trim_start();
    let lines_above = text[..text.len() - trimmed.len()].matches('\n').count() as u64;
    let document = xml::parse(trimmed)?;
    let root = document.root_element();
    if root.tag_name().name() != "MPD" {
        bail!("it is XML, but not a DASH manifest, and so holds no ladder");
    }

    // Advertisements have periods, and often ladders, of their own.
    let mut ladders: BTreeMap<Vec<u64>, Played> = BTreeMap::new();
    let periods: Vec<_> = children(root, "Period").collect();
    for (index, duration_s) in durations_s(root, &periods).into_iter().enumerate() {
        let ladder = period_ladder(periods[index], lines_above)?;
        let rates: Vec<_> = ladder.rates_bps.iter().map(|&bps| bps as u64).collect();
        if rates.is_empty() {
            continue;
        }
        let this = Played {
            total_s: 0.0,
            longest_s: duration_s,
            index,
            ladder,
        };
        let (before_s, longest) = match ladders.remove(&rates) {
            Some(known) if known.longest_s >= duration_s => (known.total_s, known),
            known => (known.map_or(0.0, |known| known.total_s), this),
        };
        let total_s = before_s + duration_s;
        ladders.insert(rates, Played { total_s, ..longest });
    }
    let count = ladders.len();
    let is_remote = |node: Node| node.has_attribute((XLINK, "href"));
    let has_remote = root.descendants().any(is_remote);
    let longest = (ladders.into_values())
        .max_by(|a, b| a.total_s.total_cmp(&b.total_s).then(b.index.cmp(&a.index)));
    let Some(Played {
        index, mut ladder, ..
    }) = longest
    else {
        let elsewhere = if has_remote {
            " (xlink:href is not followed)"
        } else {
            ""
        };
        bail!("it lists no video representation{elsewhere}, and so holds no ladder");
    };
    if count > 1 {
        ladder.notes.push(format!(
            "The periods have {count} different ladders. Took the one that plays longest, \
             that of period {}.",
            index + 1
        ));
    }
    if has_remote {
        (ladder.notes).push(
            "Parts of the manifest are in other files (xlink:href), and were not read.".into(),
        );
    }
    Ok(ladder)
}

/// A period without a start follows the one before, and lasts until the next one starts (5.3.2.1).
fn durations_s(root: Node, periods: &[Node]) -> Vec<f64> {
    let seconds = |node: Node, name| parse_seconds(node.attribute(name)?).ok();
    let mut end_before_s = Some(0.0);
    let durations = periods.iter().enumerate().map(|(index, &period)| {
        let start_s = seconds(period, "start").or(end_before_s);
        let end_s = match periods.get(index + 1) {
            Some(&next) => seconds(next, "start"),
            None => seconds(root, "mediaPresentationDuration"),
        };
        let until_end_s = end_s.zip(start_s).map(|(end_s, start_s)| end_s - start_s);
        let duration_s = seconds(period, "duration").or(until_end_s);
        end_before_s = start_s
            .zip(duration_s)
            .map(|(start_s, duration_s)| start_s + duration_s);
        duration_s.unwrap_or(ENDLESS_S)
    });
    durations.collect()
}

fn period_ladder(period: Node, lines_above: u64) -> Result<Ladder> {
    let (mut rates_bps, mut lengths_s) = (Vec::new(), Vec::new());
    let of_period = SegmentTiming::default().within(period);
    for set in children(period, "AdaptationSet").filter(|&set| !is_marked_trick_mode(set)) {
        let of_set = of_period.within(set);
        for stream in children(set, "Representation").filter(|&stream| is_video(stream, set)) {
            let name = stream.attribute("id").unwrap_or("");
            let bandwidth = stream.attribute("bandwidth").unwrap_or("");
            let Ok(bps @ 1..) = bandwidth.trim().parse::<u64>() else {
                let line = stream.document().text_pos_at(stream.range().start).row;
                let cause = format!(
                    "representation {} has no bandwidth above zero",
                    quoted(name)
                );
                return Err(Error::new(cause).at_line(u64::from(line) + lines_above));
            };
            lengths_s.extend(of_set.within(stream).seconds());
            rates_bps.push(bps as f64);
        }
    }
    lengths_s.retain(|seconds| seconds.is_finite() && *seconds > 0.0);
    lengths_s.sort_by(f64::total_cmp);
    let segment_s = lengths_s.get(lengths_s.len() / 2).copied();
    let mut notes = Vec::new();
    if let [shortest_s, .., longest_s] = lengths_s[..]
        && longest_s > 1.05 * shortest_s
    {
        notes.push(format!(
            "The renditions' segments last from {shortest_s:.2} to {longest_s:.2} s. Took the \
             median; --segment changes that."
        ));
    }
    Ok(Ladder::new(rates_bps, segment_s, notes))
}

/// Whether a representation is video for normal play. It inherits its set's attributes.
fn is_video(stream: Node, set: Node) -> bool {
    let inherited = |name| stream.attribute(name).or_else(|| set.attribute(name));
    let has_picture = ["width", "height", "maxWidth", "maxHeight", "frameRate"]
        .into_iter()
        .any(|name| inherited(name).is_some());
    let kinds = [inherited("contentType"), inherited("mimeType")];
    // application/mp4 and the like name a container, which may hold anything.
    let mut kinds = kinds
        .into_iter()
        .flatten()
        .map(|kind| kind.trim().to_ascii_lowercase());
    let kind = kinds.find(|kind| !kind.starts_with("application"));
    let is_video = match (kind, inherited("codecs").and_then(has_video)) {
        (_, Some(false)) => false,
        (Some(kind), _) => kind.starts_with("video"),
        (None, Some(true)) => true,
        (None, None) => has_picture,
    };
    let playout_rate = number(stream, "maxPlayoutRate").or(number(set, "maxPlayoutRate"));
    let is_fast_forward = playout_rate.is_some_and(|rate| rate > 1.0)
        && matches!(
            inherited("codingDependency").map(str::trim),
            Some("false" | "0")
        );
    is_video && !is_fast_forward && !is_marked_trick_mode(stream)
}

/// Key frames only, for fast forward.
fn is_marked_trick_mode(node: Node) -> bool {
    node.children().any(|property| {
        let scheme = property.attribute("schemeIdUri");
        scheme.is_some_and(|scheme| scheme.ends_with("/trickmode"))
    })
}
