//! The flags that describe the video: its renditions and the length of its segments.

use reelcache_ingest::quantity::parse_seconds;
use reelcache_simulator::{Error, Ladder, MAX_RENDITIONS, Recorder, Trace};

use crate::failure::{Failure, Result};
use crate::inputs::{GivenLadder, check_rates};
use crate::units;

pub const USUAL_SEGMENT_S: f64 = 4.0;

#[derive(clap::Args)]
pub struct MediaArgs {
    /// The renditions: rates such as 300k,750k,1.2M, or an HLS master playlist or
    /// DASH MPD [default: from the trace; 2M for viewings]
    #[arg(long, value_name = "RATES_OR_FILE", allow_hyphen_values = true)]
    pub ladder: Option<String>,
    /// The length of a segment, such as 4s, which turns sizes into the ladder's rates [default: the
    /// viewers' pace; 4s for viewings]
    #[arg(long, value_name = "DURATION", value_parser = parse_seconds)]
    pub segment: Option<f64>,
}

/// What the flags say of the video.
pub struct Media {
    /// Ascending, or empty if not given.
    pub rates_bps: Vec<f64>,
    pub segment_s: Option<f64>,
    pub notes: Vec<String>,
}

/// The length of a segment, and how it is known.
#[derive(Clone, Copy)]
pub struct SegmentLength {
    pub seconds: f64,
    pub source: &'static str,
}

impl MediaArgs {
    /// Finds what is wrong with the flags before a long trace is read.
    pub fn read(&self) -> Result<Media> {
        let mut ladder = GivenLadder::read(self.ladder.as_deref())?;
        check_rates(&ladder.rates_bps)?;
        if ladder.rates_bps.len() > MAX_RENDITIONS {
            return Err(Failure::bad_input(format_args!(
                "--ladder: must have at most {MAX_RENDITIONS} rates"
            )));
        }
        let is_in_range = |seconds: &f64| (0.01..=3600.0).contains(seconds);
        if !self.segment.as_ref().is_none_or(is_in_range) {
            return Err(Failure::bad_input("--segment: must be from 0.01 to 3600 s"));
        }
        ladder.rates_bps.sort_by(f64::total_cmp);
        Ok(Media {
            rates_bps: ladder.rates_bps,
            segment_s: self.segment.or(ladder.segment_s.filter(is_in_range)),
            notes: ladder.notes,
        })
    }
}

impl Media {
    /// The given length, or else the one at which the source's viewers play.
    pub fn segment_length(&self, pace_s: Option<f64>) -> SegmentLength {
        let (seconds, source) = match (self.segment_s, pace_s) {
            (Some(seconds), _) => (seconds, "as given"),
            (None, Some(seconds)) => (seconds, "the viewers' pace"),
            (None, None) => (USUAL_SEGMENT_S, "a guess"),
        };
        SegmentLength { seconds, source }
    }

    /// The recorded trace, and a note on where its ladder came from.
    pub fn finish(&self, recorder: Recorder, segment: SegmentLength) -> Result<(Trace, String)> {
        let ladder = match self.rates_bps.is_empty() {
            true => Ladder::FromSizes {
                segment_s: segment.seconds,
            },
            false => Ladder::Given(&self.rates_bps),
        };
        let trace = recorder.finish(ladder).map_err(|error| match error {
            Error::LadderMismatch { .. } => {
                Failure::bad_input(format_args!("--ladder has {error}"))
            }
            _ => error.into(),
        })?;
        let rates = short_list(trace.ladder_bps());
        let mut note = match ladder {
            Ladder::Given(_) => format!("The ladder is {rates}, as given."),
            _ => format!(
                "The ladder is taken to be {rates} for every title, from mean sizes and segments \
                 of {} s ({}); --segment or --ladder changes that.",
                units::trimmed(segment.seconds, 3),
                segment.source,
            ),
        };
        if trace.is_ranked_by_size() {
            note +=
                " The renditions are not numbered from the smallest up, and were ranked by size.";
        }
        Ok((trace, note))
    }
}

/// Rates as `--ladder` takes them.
pub fn short_list(rates_bps: &[f64]) -> String {
    let rates = rates_bps.iter().map(|&rate_bps| {
        let (value, prefix) = units::scaled(rate_bps);
        units::trimmed(value, if value < 100.0 { 2 } else { 0 }) + prefix
    });
    rates.collect::<Vec<_>>().join(",")
}
