//! From a plan's stretches of time to whole segments or slices.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::failure::{Failure, Result};
use crate::plan::saved::{SavedPlan, SavedTitle, Scheme, Stretch};
use crate::units;

const MAX_OBJECTS: u64 = 10_000_000;
/// The share of an object that is put down to rounding in the plan's times.
const SLACK: f64 = 1e-6;

/// How a rendition is divided into the objects that a proxy stores.
#[derive(Clone, Copy)]
pub enum Cut {
    Segments { duration_s: f64 },
    Slices { bytes: u64 },
}

/// Consecutive objects of one rendition, counted from 0.
pub struct Run {
    pub title: usize,
    pub rendition: usize,
    pub indices: Range<u64>,
}

pub struct Selection {
    /// By title, rendition and index.
    pub runs: Vec<Run>,
    /// At the titles' bit rates.
    pub nominal_bytes: u64,
}

/// An object that the plan covers only in part.
struct Partial {
    covered_share: f64,
    bytes: f64,
}

/// Takes every object that the plan covers, then those that it covers in part, the best covered
/// first, while they fit in the cache.
pub fn select(plan: &SavedPlan, cut: Cut) -> Result<Selection> {
    if plan.scheme != Scheme::Http {
        return Err(Failure::bad_input(
            "only a plan made with --scheme http can be exported",
        ));
    }
    let mut runs = Vec::new();
    let mut partials: BTreeMap<(usize, usize, u64), Partial> = BTreeMap::new();
    let (mut bytes, mut objects) = (0.0, 0.0);
    for (title, saved) in plan.titles.iter().enumerate() {
        let ladder_bps = plan.ladder_of(saved);
        if ladder_bps.len() != plan.ladder_bps.len() {
            return Err(Failure::bad_input(format_args!(
                "titles[{title}].ladder_bps: must be as long as the plan's"
            )));
        }
        let stretches = checked_stretches(saved, ladder_bps)
            .map_err(|cause| Failure::bad_input(format_args!("titles[{title}].{cause}")))?;
        for (rendition, time_s) in stretches {
            let bytes_per_s = ladder_bps[rendition] / 8.0;
            let object_s = match cut {
                Cut::Segments { duration_s } => duration_s,
                Cut::Slices { bytes } => bytes as f64 / bytes_per_s,
            };
            // From here on, positions are counted in objects. The last object may be short.
            let [from, to, end] =
                [time_s.start, time_s.end, saved.duration_s].map(|s| s / object_s);
            let bytes_of = |from: f64, to: f64| (to.min(end) - from) * object_s * bytes_per_s;
            let touched = (from + SLACK).floor()..(to - SLACK).ceil();
            objects += (touched.end - touched.start).max(0.0);
            if objects > MAX_OBJECTS as f64 || end > f64::from(u32::MAX) {
                return Err(too_many_objects());
            }
            let whole_end = match end - to < SLACK {
                true => touched.end,
                false => (to + SLACK).floor(),
            };
            let whole = (from - SLACK).ceil()..whole_end;
            if !whole.is_empty() {
                bytes += bytes_of(whole.start, whole.end);
                let indices = whole.start as u64..whole.end as u64;
                runs.push(Run {
                    title,
                    rendition,
                    indices,
                });
            }
            let edges = [touched.start, touched.end - 1.0];
            let distinct_edges = ((touched.end - touched.start) as usize).min(2);
            for &index in edges[..distinct_edges]
                .iter()
                .filter(|&index| !whole.contains(index))
            {
                let partial = partials
                    .entry((title, rendition, index as u64))
                    .or_insert(Partial {
                        covered_share: 0.0,
                        bytes: bytes_of(index, index + 1.0),
                    });
                partial.covered_share +=
                    bytes_of(from.max(index), to.min(index + 1.0)) / partial.bytes;
            }
        }
    }

    let mut partials = Vec::from_iter(partials);
    partials.sort_by(|(_, a), (_, b)| b.covered_share.total_cmp(&a.covered_share));
    for ((title, rendition, index), partial) in partials {
        if (bytes + partial.bytes).round() <= plan.cache_bytes as f64 {
            bytes += partial.bytes;
            runs.push(Run {
                title,
                rendition,
                indices: index..index + 1,
            });
        }
    }
    runs.sort_by_key(|run| (run.title, run.rendition, run.indices.start));
    Ok(Selection {
        runs,
        nominal_bytes: bytes.round() as u64,
    })
}

fn too_many_objects() -> Failure {
    Failure::bad_input(format_args!(
        "the plan comes to more than {} objects; check the unit of --segment or --slice",
        units::count(MAX_OBJECTS)
    ))
}

/// A title's stretches by rendition and time, joined where they touch.
fn checked_stretches(
    title: &SavedTitle,
    ladder_bps: &[f64],
) -> std::result::Result<Vec<(usize, Range<f64>)>, String> {
    let mut stretches = Vec::new();
    for (
        index,
        &Stretch {
            rendition,
            from_s,
            to_s,
            ..
        },
    ) in title.stored.iter().enumerate()
    {
        let has_rate = |&rendition: &usize| {
            ladder_bps
                .get(rendition)
                .is_some_and(|bps| (1.0..=1e12).contains(bps))
        };
        let Some(rendition) = rendition.filter(has_rate) else {
            return Err(format!(
                "stored[{index}].rendition: must be the index of a bit rate in ladder_bps"
            ));
        };
        if !(0.0..=title.duration_s).contains(&to_s) || from_s < 0.0 || from_s > to_s + SLACK {
            return Err(format!(
                "stored[{index}]: {from_s} s to {to_s} s is not within the title's {} s",
                title.duration_s
            ));
        }
        if from_s < to_s {
            stretches.push((rendition, from_s..to_s));
        }
    }
    stretches.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.start.total_cmp(&b.1.start)));
    stretches.dedup_by(|next, kept| {
        let touches = next.0 == kept.0 && next.1.start <= kept.1.end + SLACK;
        if touches {
            kept.1.end = kept.1.end.max(next.1.end);
        }
        touches
    });
    Ok(stretches)
}
