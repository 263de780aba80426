//! The plan that `--out` writes. Files of every released version must keep loading.

use serde::{Deserialize, Serialize};

#[derive(clap::ValueEnum, Serialize, Deserialize, Clone, Copy, PartialEq, Eq, Debug)]
#[serde(rename_all = "snake_case")]
pub enum Scheme {
    /// Store parts of chosen renditions, as any HLS or DASH cache can
    Http,
    /// Store prefixes, and share one origin stream among viewers who arrive close together
    Batch,
    /// As batch, and let later viewers catch up with a patch
    Patch,
    /// Store the lower layers of scalable video
    Scalable,
}

#[derive(Serialize, Deserialize, Clone)]
pub struct SavedPlan {
    pub scheme: Scheme,
    pub transcode: bool,
    pub cache_bytes: u64,
    /// Ascending: a rendition's number is its index here.
    pub ladder_bps: Vec<f64>,
    pub shares: Vec<f64>,
    /// From logs: the length of a segment, by which the titles' times were reckoned.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub segment_s: Option<f64>,
    pub origin_bps: f64,
    pub uncached_origin_bps: f64,
    pub cached_bytes: u64,
    /// `None` if no bound is proved.
    pub optimality_gap: Option<f64>,
    pub titles: Vec<SavedTitle>,
}

#[derive(Serialize, Deserialize, Clone)]
pub struct SavedTitle {
    pub id: String,
    pub duration_s: f64,
    /// From logs: the number in the URL of the segment at 0 s, unless URLs have times instead.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub first_segment: Option<u64>,
    /// From logs: the title's own rate for each of the plan's renditions.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub ladder_bps: Option<Vec<f64>>,
    pub requests_per_s: f64,
    pub origin_bps: f64,
    pub cached_bytes: u64,
    /// Ascending by rendition, then by time.
    pub stored: Vec<Stretch>,
}

impl SavedPlan {
    pub fn ladder_of<'a>(&'a self, title: &'a SavedTitle) -> &'a [f64] {
        title.ladder_bps.as_ref().unwrap_or(&self.ladder_bps)
    }
}

/// A stored stretch of a title.
#[derive(Serialize, Deserialize, Clone, Copy)]
pub struct Stretch {
    /// Absent under `scalable`, which has one stream.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub rendition: Option<usize>,
    pub bps: f64,
    pub from_s: f64,
    pub to_s: f64,
    /// Under `batch` and `patch`. The stretch may be empty, since patching pays even then.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub patch_threshold_s: Option<f64>,
}
