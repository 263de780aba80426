#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod requests;
mod viewer;

use std::ops::RangeInclusive;

pub use requests::Requests;

/// The settings of a synthetic audience. Start from a preset and change its fields.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Workload {
    /// The same seed gives the same requests.
    pub seed: u64,
    /// The number of on-demand titles. Title 0 is the most popular.
    pub titles: u32,
    /// Popularity falls as `1 / rank^skew`.
    pub skew: f64,
    /// Title lengths are spread evenly over this range.
    pub title_s: RangeInclusive<f64>,
    /// The playing time of a segment.
    pub segment_s: f64,
    /// The bit rate of each rendition, lowest first.
    pub ladder_bps: Vec<f64>,
    /// The relative number of viewers who settle on each rendition.
    pub shares: Vec<f64>,
    /// A segment's size differs from the nominal one by up to this fraction.
    pub size_spread: f64,
    /// The rate at which viewers arrive.
    pub viewers_per_s: f64,
    /// The chance that a viewer leaves within the first fifth of the title.
    pub early_quit: f64,
    /// How many segments a player fetches in a burst at the start and after a seek. A player that
    /// bursts also starts below its rendition and climbs.
    pub burst_segments: u32,
    /// The chance of leaving after each segment.
    pub quit: f64,
    /// The chance of dropping to a lower rendition after each segment.
    pub switch: f64,
    /// The chance of seeking after each segment.
    pub seek: f64,
    /// The chance of pausing after each segment.
    pub pause: f64,
    /// The mean length of a pause.
    pub pause_s: f64,
    /// The share of viewers who watch a recent release.
    pub release_share: f64,
    /// The time between releases, each a title that nobody has seen.
    pub release_every_s: f64,
    /// The share of viewers who watch a live stream, for as long as a title would last.
    pub live_share: f64,
    /// The number of live streams. Their segment numbers start high and never end.
    pub live_streams: u32,
    /// Live viewers are up to this far behind the newest segment.
    pub live_delay_s: f64,
    /// The share of viewers who fetch one segment from anywhere in a title, and leave.
    pub random_share: f64,
    /// What stands for a segment in its key.
    pub naming: Naming,
}

/// How a packager names the segments of a title. Viewers behave the same under each.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Naming {
    /// 0, 1, 2 and so on.
    #[default]
    Numbers,
    /// Start times in ticks of 90 kHz, as in a DASH timeline. Cuts follow key frames, so each is up
    /// to a twentieth of a segment late. Renditions share them.
    Times,
    /// Byte offsets in one file for each rendition. Each size is the step to the next offset, so
    /// sizes are not quite those of the other namings.
    Offsets,
}

/// A setting that is out of range.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the workload's {0} is out of range")]
pub struct BadSetting(&'static str);

impl Workload {
    /// The catalogue and audience of Chang, Wu and Chen's transcoding paper: 2,000 films in five
    /// versions, played to the end without a switch or a pause.
    pub fn films() -> Self {
        Self {
            seed: 1,
            titles: 2000,
            skew: 0.8,
            title_s: 1800.0..=5400.0,
            segment_s: 18.0,
            ladder_bps: vec![0.4e6, 0.8e6, 1.2e6, 1.6e6, 2.0e6],
            shares: vec![15.0, 20.0, 30.0, 20.0, 15.0],
            size_spread: 0.25,
            viewers_per_s: 2.0,
            early_quit: 0.0,
            burst_segments: 0,
            quit: 0.0,
            switch: 0.0,
            seek: 0.0,
            pause: 0.0,
            pause_s: 45.0,
            release_share: 0.0,
            release_every_s: 1200.0,
            live_share: 0.0,
            live_streams: 40,
            live_delay_s: 30.0,
            random_share: 0.0,
            naming: Naming::Numbers,
        }
    }

    /// The same films at a steady pace, but three viewers in ten leave within the first fifth.
    pub fn steady() -> Self {
        Self {
            early_quit: 0.3,
            ..Self::films()
        }
    }

    /// Adaptive players on a catalogue of episodes, with bursts, switches, seeks, pauses and new
    /// releases.
    pub fn players() -> Self {
        Self {
            titles: 5000,
            skew: 0.9,
            title_s: 240.0..=1500.0,
            segment_s: 6.0,
            ladder_bps: vec![0.4e6, 0.9e6, 1.8e6, 3.0e6, 5.0e6],
            shares: vec![6.0, 12.0, 20.0, 27.0, 35.0],
            early_quit: 0.25,
            burst_segments: 4,
            quit: 0.003,
            switch: 0.02,
            seek: 0.006,
            pause: 0.004,
            release_share: 0.2,
            ..Self::films()
        }
    }

    /// Adaptive players on 2,500 talks of 3 to 25 minutes, whose popularity is flatter
    /// than that of episodes.
    pub fn talks() -> Self {
        Self {
            titles: 2500,
            skew: 0.6,
            title_s: 180.0..=1500.0,
            segment_s: 4.0,
            ladder_bps: vec![0.3e6, 0.75e6, 1.2e6, 1.85e6, 2.85e6, 4.3e6],
            shares: vec![5.0, 8.0, 12.0, 15.0, 25.0, 35.0],
            size_spread: 0.3,
            early_quit: 0.3,
            burst_segments: 6,
            quit: 0.002,
            switch: 0.03,
            seek: 0.005,
            pause: 0.005,
            pause_s: 60.0,
            release_share: 0.3,
            release_every_s: 900.0,
            ..Self::films()
        }
    }

    /// Adaptive players on a million short clips, most of them cold.
    pub fn clips() -> Self {
        Self {
            titles: 1_000_000,
            title_s: 10.0..=90.0,
            segment_s: 2.0,
            viewers_per_s: 30.0,
            quit: 0.04,
            release_every_s: 60.0,
            ..Self::players()
        }
    }

    /// Adaptive players, half of them on live streams.
    pub fn live() -> Self {
        Self {
            segment_s: 4.0,
            live_share: 0.5,
            ..Self::players()
        }
    }

    /// Independent requests: nobody plays in order.
    pub fn random() -> Self {
        Self {
            viewers_per_s: 300.0,
            random_share: 1.0,
            ..Self::films()
        }
    }

    /// The endless requests of this audience, in order of time.
    ///
    /// # Errors
    ///
    /// If a setting is out of range. The error names it.
    pub fn requests(&self) -> Result<Requests, BadSetting> {
        self.check()?;
        Ok(Requests::new(self.clone()))
    }

    fn check(&self) -> Result<(), BadSetting> {
        let chance = |value: f64| (0.0..=1.0).contains(&value);
        let positive = |value: f64| (1e-6..=1e12).contains(&value);
        let (shortest_s, longest_s) = self.title_s.clone().into_inner();
        let shares = &self.shares;
        let checks = [
            ("titles", (1..=100_000_000).contains(&self.titles)),
            ("skew", (0.0..=10.0).contains(&self.skew)),
            (
                "title_s",
                positive(shortest_s) && positive(longest_s) && shortest_s <= longest_s,
            ),
            ("segment_s", positive(self.segment_s)),
            ("ladder_bps", (1..=256).contains(&self.ladder_bps.len())),
            (
                "ladder_bps",
                self.ladder_bps.iter().all(|&rate| positive(rate)),
            ),
            ("shares", shares.len() == self.ladder_bps.len()),
            (
                "shares",
                shares.iter().all(|&share| share >= 0.0) && positive(shares.iter().sum()),
            ),
            ("size_spread", chance(self.size_spread)),
            ("viewers_per_s", positive(self.viewers_per_s)),
            ("early_quit", chance(self.early_quit)),
            ("quit", chance(self.quit)),
            ("switch", chance(self.switch)),
            ("seek", chance(self.seek)),
            ("pause", chance(self.pause)),
            ("pause_s", positive(self.pause_s)),
            ("release_share", chance(self.release_share)),
            ("release_every_s", positive(self.release_every_s)),
            ("live_share", chance(self.live_share)),
            ("live_streams", (1..=1_000_000).contains(&self.live_streams)),
            ("live_delay_s", (0.0..=1e6).contains(&self.live_delay_s)),
            ("random_share", chance(self.random_share)),
        ];
        checks
            .iter()
            .find(|(_, holds)| !holds)
            .map_or(Ok(()), |&(name, _)| Err(BadSetting(name)))
    }
}
