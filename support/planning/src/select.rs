//! From a plan's stretches of time to whole segments or slices.

use std::collections::BTreeMap;
use std::ops::Range;

use reelcache_saved_plan::{SavedPlan, SavedTitle, Scheme};

use crate::error::{Error, Result};

const MAX_OBJECTS: u64 = 10_000_000;
/// The share of an object that is put down to rounding in the plan's times.
const SLACK: f64 = 1e-6;

/// How a rendition is divided into the objects that a proxy stores.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Cut {
    /// By playing time.
    Segments {
        /// Of each but the last.
        duration_s: f64,
    },
    /// By size.
    Slices {
        /// Of each but the last.
        bytes: u64,
    },
}

/// Consecutive objects of one rendition, counted from 0.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Run {
    /// Its index in the plan's titles.
    pub title: usize,
    /// Its index in the ladder.
    pub rendition: usize,
    /// The objects.
    pub indices: Range<u64>,
}

/// The objects to store.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Selection {
    /// By title, rendition and index.
    pub runs: Vec<Run>,
    /// Their size at the titles' bit rates.
    pub nominal_bytes: u64,
}

/// An object that the plan covers only in part.
struct Partial {
    covered_share: f64,
    bytes: f64,
}

/// Takes every object that the plan covers, then those that it covers in part, the best covered
/// first, while they fit in the cache.
///
/// # Errors
/// If the plan is not for `http`, fails [`SavedPlan::check`], or comes to over ten million objects.
pub fn select(plan: &SavedPlan, cut: Cut) -> Result<Selection> {
    if plan.scheme != Scheme::Http {
        return Err(Error::invalid(
            "only a plan made with --scheme http can be exported",
        ));
    }
    plan.check()?;
    if matches!(cut, Cut::Segments { duration_s } if duration_s.is_nan() || duration_s < 0.0) {
        return Err(Error::invalid("a segment must last more than 0 s"));
    }
    let mut runs = Vec::new();
    let mut partials: BTreeMap<(usize, usize, u64), Partial> = BTreeMap::new();
    let (mut bytes, mut objects) = (0.0, 0.0);
    for (title, saved) in plan.titles.iter().enumerate() {
        let ladder_bps = plan.ladder_of(saved);
        for (rendition, time_s) in joined_stretches(saved) {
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

fn too_many_objects() -> Error {
    Error::invalid(
        "the plan comes to more than 10,000,000 objects; check the unit of --segment or --slice",
    )
}

/// A title's stretches by rendition and time, joined where they touch.
fn joined_stretches(title: &SavedTitle) -> Vec<(usize, Range<f64>)> {
    let mut stretches: Vec<_> = (title.stored.iter())
        .filter_map(|stretch| {
            Some((
                stretch.rendition?,
                stretch.from_s..stretch.to_s.min(title.duration_s),
            ))
        })
        .filter(|(_, time_s)| !time_s.is_empty())
        .collect();
    stretches.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.start.total_cmp(&b.1.start)));
    stretches.dedup_by(|next, kept| {
        let touches = next.0 == kept.0 && next.1.start <= kept.1.end + SLACK;
        if touches {
            kept.1.end = kept.1.end.max(next.1.end);
        }
        touches
    });
    stretches
}
