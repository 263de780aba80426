//! DASH manifests (ISO/IEC 23009-1).
//!
//! A ladder is a handful of attributes, so this reads the XML itself. The dash-mpd crate would
//! bring an HTTP client with it.

use std::collections::BTreeMap;

use roxmltree::{Document, Node};

use super::{Ladder, lacks_video};
use crate::error::{Error, Result, bail, quoted};
use crate::quantity::parse_seconds;

/// The XML parser recurses, so deep nesting would overflow the stack.
const MAX_DEPTH: usize = 64;

pub(super) fn parse(text: &str) -> Result<Ladder> {
    check_depth(text)?;
    let trimmed = text.trim_start();
    let lines_above = text[..text.len() - trimmed.len()].matches('\n').count() as u64;
    let document = Document::parse(trimmed)
        .map_err(|error| Error::new(format_args!("it is not well-formed XML: {error}")))?;
    let root = document.root_element();
    if root.tag_name().name() != "MPD" {
        bail!("it is XML, but not a DASH manifest, and so holds no ladder");
    }

    // Advertisements have periods, and often ladders, of their own.
    let mut ladders: BTreeMap<Vec<u64>, (f64, usize, Ladder)> = BTreeMap::new();
    let periods: Vec<_> = children(root, "Period").collect();
    for (index, &period) in periods.iter().enumerate() {
        let ladder = period_ladder(period, lines_above)?;
        let rates: Vec<_> = ladder.rates_bps.iter().map(|&bps| bps as u64).collect();
        let end_s = match periods.get(index + 1) {
            Some(&next) => seconds(next, "start"),
            None => seconds(root, "mediaPresentationDuration"),
        };
        let until_next =
            || Some(end_s? - seconds(period, "start").or((index == 0).then_some(0.0))?);
        let duration_s = seconds(period, "duration").or_else(until_next);
        if !rates.is_empty() {
            // A period with no known end is the one that is live now.
            ladders.entry(rates).or_insert((0.0, index, ladder)).0 += duration_s.unwrap_or(1e9);
        }
    }
    let count = ladders.len();
    let longest = (ladders.into_values()).max_by(|a, b| a.0.total_cmp(&b.0).then(b.1.cmp(&a.1)));
    let Some((_, index, mut ladder)) = longest else {
        bail!("it lists no video representation, and so holds no ladder");
    };
    if count > 1 {
        ladder.notes.push(format!(
            "The periods have {count} different ladders. Took the one that plays longest, \
             that of period {}.",
            index + 1
        ));
    }
    Ok(ladder)
}

fn period_ladder(period: Node, lines_above: u64) -> Result<Ladder> {
    let mut rates_bps = Vec::new();
    let mut segment_s = None;
    let sets = children(period, "AdaptationSet").filter(|&set| !is_trick_mode(set));
    for set in sets {
        let set_segment_s = segment_seconds(set);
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
            segment_s = segment_s.or(segment_seconds(stream)).or(set_segment_s);
            rates_bps.push(bps as f64);
        }
    }
    Ok(Ladder::new(rates_bps, segment_s, Vec::new()))
}

fn children<'a, 'input>(
    node: Node<'a, 'input>,
    name: &'static str,
) -> impl Iterator<Item = Node<'a, 'input>> {
    node.children()
        .filter(move |child| child.tag_name().name() == name)
}

fn seconds(node: Node, attribute: &str) -> Option<f64> {
    parse_seconds(node.attribute(attribute)?).ok()
}

fn is_video(stream: Node, set: Node) -> bool {
    let inherited = |name| stream.attribute(name).or_else(|| set.attribute(name));
    let video = match inherited("contentType").or_else(|| inherited("mimeType")) {
        Some(kind) => kind.starts_with("video"),
        None => inherited("width").or_else(|| inherited("codecs")).is_some(),
    };
    video && !inherited("codecs").is_some_and(lacks_video) && !is_trick_mode(stream)
}

/// Key frames only, for fast forward.
fn is_trick_mode(node: Node) -> bool {
    let marks = |property: Node| {
        let scheme = property.attribute("schemeIdUri");
        scheme.is_some_and(|scheme| scheme.ends_with("/trickmode"))
    };
    let fast = node
        .attribute("maxPlayoutRate")
        .and_then(|rate| rate.parse::<f64>().ok());
    node.children().any(marks)
        || (fast.is_some_and(|rate| rate > 1.0)
            && node.attribute("codingDependency") == Some("false"))
}

fn segment_seconds(node: Node) -> Option<f64> {
    let number = |node: Node, name| node.attribute(name)?.parse::<f64>().ok();
    let segments =
        (children(node, "SegmentTemplate").chain(children(node, "SegmentList"))).next()?;
    let ticks = number(segments, "duration").or_else(|| {
        let runs = children(children(segments, "SegmentTimeline").next()?, "S");
        let repeats = |run: &Node| number(*run, "r").unwrap_or(0.0).abs();
        number(runs.max_by(|a, b| repeats(a).total_cmp(&repeats(b)))?, "d")
    })?;
    let scale = number(segments, "timescale").or_else(|| {
        let inherited = children(node.parent()?, "SegmentTemplate").next()?;
        number(inherited, "timescale")
    });
    Some(ticks / scale.unwrap_or(1.0))
}

/// Counts open elements, minding the places where `<` and `>` mean nothing.
fn check_depth(mut text: &str) -> Result<()> {
    let mut depth = 0_usize;
    while let Some((_, tag)) = text.split_once('<') {
        let after = |end: &str| tag.split_once(end).map_or("", |(_, rest)| rest);
        text = match tag.as_bytes() {
            [b'!', b'-', b'-', ..] => tag[3..].split_once("-->").map_or("", |(_, rest)| rest),
            [b'!', b'[', ..] => after("]]>"),
            [b'?', ..] => after("?>"),
            [b'/', ..] => {
                depth = depth.saturating_sub(1);
                tag
            }
            _ => {
                let mut quote = None;
                let end = tag.find(|c| {
                    quote = match (quote, c) {
                        (None, '"' | '\'') => Some(c),
                        _ => quote.filter(|&open| open != c),
                    };
                    quote.is_none() && c == '>'
                });
                let (inside, rest) = tag.split_at(end.unwrap_or(tag.len()));
                depth += usize::from(!inside.ends_with('/'));
                rest
            }
        };
        if depth > MAX_DEPTH {
            bail!("its elements nest more than {MAX_DEPTH} deep");
        }
    }
    Ok(())
}
