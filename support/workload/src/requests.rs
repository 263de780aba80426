use std::cmp::Reverse;
use std::collections::BinaryHeap;

use cache_core::Request;
use cache_core::parts::Random;

use crate::Workload;
use crate::viewer::{Viewer, exponential};

/// Live streams and releases are numbered from here, clear of the catalogue.
const FIRST_LIVE_TITLE: u64 = 1_000_000_000;
const FIRST_RELEASE: u64 = 2_000_000_000;
/// The mean age of the release that a viewer picks, in releases.
const RELEASE_LIFE: f64 = 5.0;

/// The endless requests of a [`Workload`].
#[derive(Clone, Debug)]
pub struct Requests {
    workload: Workload,
    random: Random,
    titles: Lottery,
    streams: Lottery,
    renditions: Lottery,
    next_arrival_s: f64,
    /// Viewers by the bits of the time of their next request, which sort as the times do.
    playing: BinaryHeap<Reverse<(u64, Viewer)>>,
}

impl Requests {
    pub(crate) fn new(workload: Workload) -> Self {
        let zipf =
            |count| Lottery::new((1..=count).map(|rank| f64::from(rank).powf(-workload.skew)));
        Self {
            random: Random::new(workload.seed),
            titles: zipf(workload.titles),
            streams: zipf(workload.live_streams),
            renditions: Lottery::new(workload.shares.iter().copied()),
            next_arrival_s: 0.0,
            playing: BinaryHeap::new(),
            workload,
        }
    }

    fn arrive(&mut self) {
        let (workload, random, now_s) = (&self.workload, &mut self.random, self.next_arrival_s);
        let rendition = self.renditions.draw(random) as u8;
        let viewer = if random.unit() < workload.live_share {
            let title = FIRST_LIVE_TITLE + self.streams.draw(random);
            Viewer::live(workload, random, title, rendition, now_s)
        } else {
            let title = if random.unit() < workload.release_share {
                let age = exponential(random, RELEASE_LIFE) as u64;
                let newest = (now_s / workload.release_every_s) as u64;
                FIRST_RELEASE.saturating_add(newest.saturating_sub(age))
            } else {
                self.titles.draw(random)
            };
            Viewer::on_demand(workload, random, title, rendition)
        };
        self.playing.push(Reverse((now_s.to_bits(), viewer)));
        self.next_arrival_s += exponential(random, 1.0 / workload.viewers_per_s);
    }
}

impl Iterator for Requests {
    type Item = Request;

    fn next(&mut self) -> Option<Request> {
        if self
            .playing
            .peek()
            .is_none_or(|next| next.0.0 > self.next_arrival_s.to_bits())
        {
            self.arrive();
        }
        let Reverse((time, mut viewer)) = self.playing.pop()?;
        let request = viewer.request(&self.workload, f64::from_bits(time));
        if let Some(wait_s) = viewer.play_on(&self.workload, &mut self.random) {
            self.playing
                .push(Reverse(((request.time_s + wait_s).to_bits(), viewer)));
        }
        Some(request)
    }
}

/// Draws an index with a chance in proportion to its weight.
#[derive(Clone, Debug)]
struct Lottery {
    running_totals: Vec<f64>,
}

impl Lottery {
    fn new(weights: impl Iterator<Item = f64>) -> Self {
        let running_totals = weights.scan(0.0, |total, weight| {
            *total += weight;
            Some(*total)
        });
        Self {
            running_totals: running_totals.collect(),
        }
    }

    fn draw(&self, random: &mut Random) -> u64 {
        let last = self.running_totals.len() - 1;
        let ticket = random.unit() * self.running_totals[last];
        self.running_totals[..last].partition_point(|&total| total <= ticket) as u64
    }
}
