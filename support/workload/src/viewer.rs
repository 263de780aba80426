use cache_core::parts::{Random, hash_pair};
use cache_core::{Key, Request};

use crate::{Naming, Workload};

/// Live segments are numbered from the epoch, as many packagers do.
const LIVE_EPOCH_S: f64 = 1.7e9;
/// The clock of MPEG transport streams, which most timelines keep.
const TICKS_PER_S: f64 = 90_000.0;
/// How late a cut may be, as a share of a segment.
const CUT_SPREAD: f64 = 0.05;
const SEEK_BACK_S: f64 = 60.0;
const SEEK_AHEAD_S: f64 = 240.0;
/// The chance, after each segment, that a player below its rendition steps up.
const CLIMB: f64 = 0.4;

pub(crate) fn exponential(random: &mut Random, mean: f64) -> f64 {
    -mean * (1.0 - random.unit()).ln()
}

/// A number in `0.0..1.0` that depends only on its arguments.
fn fixed_unit(first: u64, second: u64) -> f64 {
    Random::new(hash_pair(first, second)).unit()
}

/// Where a segment starts, in ticks or bytes: near `segment * step`, up to `spread` steps later, and
/// always after the one before.
fn start(title: u64, segment: u64, step: f64, spread: f64) -> u64 {
    let late = match segment {
        0 => 0.0,
        _ => spread * fixed_unit(segment, title),
    };
    let beyond_one = (segment as f64 + late) * (step - 1.0).max(0.0);
    segment.saturating_add(beyond_one as u64)
}

fn segments(workload: &Workload, length_unit: f64) -> u64 {
    let (shortest_s, longest_s) = workload.title_s.clone().into_inner();
    let length_s = shortest_s + length_unit * (longest_s - shortest_s);
    ((length_s / workload.segment_s).round() as u64).max(1)
}

/// One player, from its first request to its last.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Viewer {
    next: Key,
    end_segment: u64,
    settled_rendition: u8,
    burst_left: u32,
    is_live: bool,
}

impl Viewer {
    pub(crate) fn on_demand(
        workload: &Workload,
        random: &mut Random,
        title: u64,
        rendition: u8,
    ) -> Self {
        let length = segments(workload, fixed_unit(workload.seed, title));
        let mut viewer = Self::playing(Key::new(title, rendition, 0), length);
        if random.unit() < workload.random_share {
            viewer.next.segment = random.bits() % length;
            viewer.end_segment = viewer.next.segment + 1;
            return viewer;
        }
        if random.unit() < workload.early_quit {
            viewer.end_segment = 1 + random.bits() % length.div_ceil(5);
        }
        if workload.burst_segments > 0 {
            viewer.burst_left = workload.burst_segments;
            viewer.next.rendition = rendition / 2;
        }
        viewer
    }

    pub(crate) fn live(
        workload: &Workload,
        random: &mut Random,
        title: u64,
        rendition: u8,
        now_s: f64,
    ) -> Self {
        let playing_s = LIVE_EPOCH_S + now_s - random.unit() * workload.live_delay_s;
        let first = Key::new(title, rendition, (playing_s / workload.segment_s) as u64);
        Self {
            is_live: true,
            ..Self::playing(first, segments(workload, random.unit()))
        }
    }

    fn playing(first: Key, length: u64) -> Self {
        Self {
            next: first,
            end_segment: first.segment.saturating_add(length),
            settled_rendition: first.rendition,
            burst_left: 0,
            is_live: false,
        }
    }

    pub(crate) fn request(&self, workload: &Workload, time_s: f64) -> Request {
        let Key {
            title,
            rendition,
            segment,
            ..
        } = self.next;
        // A busy scene is large in every rendition.
        let complexity = 1.0 + workload.size_spread * (2.0 * fixed_unit(title, segment) - 1.0);
        let usual_bits = workload.ladder_bps[usize::from(rendition)] * workload.segment_s;
        let size_bytes = (usual_bits * complexity / 8.0) as u64;
        let (name, size_bytes) = match workload.naming {
            Naming::Numbers => (segment, size_bytes),
            Naming::Times => {
                let ticks = workload.segment_s * TICKS_PER_S;
                (start(title, segment, ticks, CUT_SPREAD), size_bytes)
            }
            Naming::Offsets => {
                let [offset, end] = [segment, segment.saturating_add(1)]
                    .map(|segment| start(title, segment, usual_bits / 8.0, workload.size_spread));
                (offset, end.saturating_sub(offset))
            }
        };
        Request::new(time_s, Key::new(title, rendition, name), size_bytes.max(1))
    }

    /// Moves on to the next request and returns the wait for it, unless the viewer leaves.
    pub(crate) fn play_on(&mut self, workload: &Workload, random: &mut Random) -> Option<f64> {
        self.next.segment = self.next.segment.saturating_add(1);
        if self.next.rendition < self.settled_rendition && random.unit() < CLIMB {
            self.next.rendition += 1;
        } else if random.unit() < workload.switch {
            self.next.rendition = random.below(self.next.rendition.into()) as u8;
        }
        let wait_s = if self.is_live {
            workload.segment_s
        } else {
            self.wander(workload, random)
        };
        let stays = self.next.segment < self.end_segment && random.unit() >= workload.quit;
        stays.then_some(wait_s)
    }

    /// Bursts, pauses and seeks, which only an on-demand viewer can make.
    fn wander(&mut self, workload: &Workload, random: &mut Random) -> f64 {
        let pace = if self.burst_left > 0 { 0.2 } else { 1.0 };
        self.burst_left = self.burst_left.saturating_sub(1);
        let mut wait_s = workload.segment_s * (pace + 0.1 * (random.unit() - 0.5));
        if random.unit() < workload.pause {
            wait_s += exponential(random, workload.pause_s);
        }
        if random.unit() < workload.seek && self.next.segment < self.end_segment {
            let jump_s = random.unit() * (SEEK_BACK_S + SEEK_AHEAD_S) - SEEK_BACK_S;
            let jump = (jump_s / workload.segment_s) as i64;
            self.next.segment = self.next.segment.saturating_add_signed(jump);
            self.burst_left = workload.burst_segments;
        }
        wait_s
    }
}
