//! Places a simulated cache's segments along the most requested titles.
//!
//! A segment may be named by a number, a start time or a byte offset. So its place is its distance
//! from the title's first segment, divided by the usual distance between neighbours.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use cache_core::Key;
use reelcache_simulator::Trace;

use super::map::Block;
use crate::failure::Result;

const TOP_TITLES: usize = 10;
/// A longer title is drawn with several segments to a cell.
const MOST_CELLS: u64 = 200;

/// One of the titles with the most requested bytes.
pub struct TopTitle {
    pub id: u64,
    pub bytes: u64,
    /// From the first that anybody requested to the last.
    pub segments: u64,
    first_segment: u64,
    /// The usual distance between neighbours, in each rendition that was requested.
    steps: BTreeMap<u8, f64>,
}

pub fn top_titles(trace: &Trace) -> Result<Vec<TopTitle>> {
    let mut bytes: HashMap<u64, u64> = HashMap::new();
    trace.for_each(|request| *bytes.entry(request.key.title).or_default() += request.size_bytes)?;
    let mut top: Vec<_> = bytes.into_iter().collect();
    top.sort_unstable_by_key(|&(id, bytes)| (std::cmp::Reverse(bytes), id));
    top.truncate(TOP_TITLES);

    let mut requested = vec![BTreeMap::<u8, BTreeSet<u64>>::new(); top.len()];
    trace.for_each(|&cache_core::Request { key, .. }| {
        if let Some(rank) = top.iter().position(|&(id, _)| id == key.title) {
            requested[rank]
                .entry(key.rendition)
                .or_default()
                .insert(key.segment);
        }
    })?;
    let titles = top.into_iter().zip(requested);
    Ok(titles
        .map(|((id, bytes), lanes)| TopTitle::new(id, bytes, &lanes))
        .collect())
}

/// The median distance between neighbouring names, or 1 if they are plainly numbers.
fn usual_step(names: &BTreeSet<u64>) -> Option<f64> {
    let mut steps: Vec<_> = names
        .iter()
        .zip(names.iter().skip(1))
        .map(|(a, b)| b - a)
        .collect();
    steps.sort_unstable();
    match *steps.first()? {
        1 => Some(1.0),
        _ => Some(steps[(steps.len() - 1) / 2] as f64),
    }
}

impl TopTitle {
    fn new(id: u64, bytes: u64, lanes: &BTreeMap<u8, BTreeSet<u64>>) -> Self {
        let all: BTreeSet<u64> = lanes.values().flatten().copied().collect();
        let shared_step = usual_step(&all).unwrap_or(1.0);
        // Renditions share numbers and times, but each has offsets of its own.
        let names: usize = lanes.values().map(BTreeSet::len).sum();
        let are_shared = shared_step == 1.0 || names - all.len() >= lanes.len();
        let step = |names| {
            usual_step(names)
                .filter(|_| !are_shared)
                .unwrap_or(shared_step)
        };
        let mut title = Self {
            id,
            bytes,
            segments: 0,
            first_segment: all.first().copied().unwrap_or(0),
            steps: lanes
                .iter()
                .map(|(&lane, names)| (lane, step(names)))
                .collect(),
        };
        let lasts = lanes
            .iter()
            .filter_map(|(&lane, names)| Some(title.place(lane, *names.last()?)));
        title.segments = lasts.max().unwrap_or(0).saturating_add(1);
        title
    }

    fn place(&self, lane: u8, segment: u64) -> u64 {
        // A layer that was never requested itself was stored under a higher one's name.
        let step = self
            .steps
            .range(lane..)
            .next()
            .map_or(1.0, |(_, &step)| step);
        let distance = segment.saturating_sub(self.first_segment);
        (distance as f64 / step).round() as u64
    }

    pub fn blocks(&self, stored: &BTreeSet<Key>) -> Vec<Block> {
        let per_cell = self.segments.div_ceil(MOST_CELLS);
        let mut cells: BTreeMap<(u8, u64), u64> = BTreeMap::new();
        for key in stored.iter().filter(|key| key.title == self.id) {
            let place = self
                .place(key.rendition, key.segment)
                .min(self.segments - 1);
            *cells.entry((key.rendition, place / per_cell)).or_default() += 1;
        }
        let mut blocks: Vec<Block> = Vec::new();
        for ((lane, cell), stored) in cells {
            let start = cell * per_cell;
            let end = self.segments.min(start.saturating_add(per_cell));
            let block = Block {
                lane: lane.into(),
                from: start as f64 / self.segments as f64,
                to: end as f64 / self.segments as f64,
                fill: (stored as f64 / (end - start) as f64).min(1.0),
            };
            match blocks.last_mut() {
                Some(last)
                    if (last.lane, last.to, last.fill) == (block.lane, block.from, block.fill) =>
                {
                    last.to = block.to;
                }
                _ => blocks.push(block),
            }
        }
        blocks
    }
}
