//! Bit-rate ladders from HLS master playlists and DASH manifests.

mod codecs;
mod dash;
mod hls;
mod segments;
mod xml;

use serde::Deserialize;

use crate::error::{Error, Result, bail};
use crate::input::Input;
use crate::sheet::first_line;

/// The video renditions of a manifest.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Ladder {
    /// At least one, each finite and above zero, in strictly ascending order.
    pub rates_bps: Vec<f64>,
    /// The length of a segment, where the manifest gives one.
    pub segment_s: Option<f64>,
    /// What was assumed or left out, in sentences for the user.
    pub notes: Vec<String>,
}

impl Ladder {
    /// Reads an HLS master playlist, a DASH MPD, or JSON with `bitrates_kbps` as the Sabre
    /// simulator has it. They are told apart by content.
    ///
    /// # Errors
    ///
    /// If the input cannot be read, is none of these, is malformed, or lists no video.
    pub fn read(input: Input) -> Result<Self> {
        let name = input.name().to_owned();
        // Names do not reach the ladder, so a guessed encoding needs no note.
        let text = input.decode(None, &mut Vec::new())?;
        parse(&text).map_err(|error| error.in_file(&name))
    }

    fn new(rates_bps: Vec<f64>, segment_s: Option<f64>, notes: Vec<String>) -> Self {
        let mut ladder = Self {
            rates_bps,
            segment_s: segment_s.filter(|s| s.is_finite() && *s > 0.0),
            notes,
        };
        let listed = ladder.rates_bps.len();
        ladder.rates_bps.sort_by(f64::total_cmp);
        ladder.rates_bps.dedup();
        if ladder.rates_bps.len() < listed {
            (ladder.notes).push("Counted streams of the same bit rate once.".into());
        }
        ladder
    }
}

fn parse(text: &str) -> Result<Ladder> {
    match text.trim_start().chars().next() {
        None => bail!("it is empty"),
        Some('<') => dash::parse(text),
        Some('{') => sabre(text),
        _ if text.contains("#EXT") => hls::parse(text),
        _ => bail!(
            "it is neither an HLS playlist nor a DASH manifest (it starts with {})",
            first_line(text)
        ),
    }
}

fn sabre(text: &str) -> Result<Ladder> {
    #[derive(Deserialize)]
    struct Movie {
        bitrates_kbps: Vec<f64>,
        segment_duration_ms: Option<f64>,
    }
    let movie: Movie = serde_json::from_str(text)
        .map_err(|error| Error::new(format_args!("the JSON holds no ladder: {error}")))?;
    let mut rates_bps = Vec::new();
    for (index, kbps) in movie.bitrates_kbps.into_iter().enumerate() {
        let bps = kbps * 1000.0;
        if !(bps.is_finite() && bps > 0.0) {
            bail!("bitrates_kbps[{index}] must be above zero and finite");
        }
        rates_bps.push(bps);
    }
    if rates_bps.is_empty() {
        bail!("the JSON holds no ladder: bitrates_kbps is empty");
    }
    let segment_s = movie.segment_duration_ms.map(|ms| ms / 1000.0);
    Ok(Ladder::new(rates_bps, segment_s, Vec::new()))
}
