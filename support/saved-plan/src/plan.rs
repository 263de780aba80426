//! The plan that `--out` writes. Files of every released version must keep loading.

use serde::{Deserialize, Serialize};

/// What a proxy stores, and how it serves from that.
#[derive(Serialize, Deserialize, Clone, Copy, PartialEq, Eq, Debug, Default)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Scheme {
    /// Parts of chosen renditions, as any HLS or DASH cache can store them.
    #[default]
    Http,
    /// Prefixes, with one origin stream shared among viewers who arrive close together.
    Batch,
    /// As batch, and later viewers catch up with a patch.
    Patch,
    /// The lower layers of scalable video.
    Scalable,
}

/// What to store of a catalogue.
#[derive(Serialize, Deserialize, Clone, PartialEq, Debug, Default)]
#[non_exhaustive]
pub struct SavedPlan {
    /// The scheme that it is for.
    pub scheme: Scheme,
    /// Whether the proxy makes lower renditions from a stored one.
    pub transcode: bool,
    /// The cache that it was made for.
    pub cache_bytes: u64,
    /// Ascending: a rendition's number is its index here.
    pub ladder_bps: Vec<f64>,
    /// Each rendition's share of the viewers.
    pub shares: Vec<f64>,
    /// From logs: the length of a segment, by which the titles' times were reckoned.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub segment_s: Option<f64>,
    /// Mean traffic from the origin.
    pub origin_bps: f64,
    /// The same with no cache and no sharing.
    pub uncached_origin_bps: f64,
    /// The cache that it uses.
    pub cached_bytes: u64,
    /// The share by which the traffic could at most be lowered. `None` if no bound is proved.
    pub optimality_gap: Option<f64>,
    /// The mean size of what the proxy holds of shared streams, beside the cache. `None` in the
    /// plans of release 0.1.0.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub relay_buffer_bytes: Option<u64>,
    /// The mean number of viewers whose stream is being transcoded. `None` likewise.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub transcodes: Option<f64>,
    /// In the order of the catalogue.
    pub titles: Vec<SavedTitle>,
}

/// One title's part of a plan.
#[derive(Serialize, Deserialize, Clone, PartialEq, Debug, Default)]
#[non_exhaustive]
pub struct SavedTitle {
    /// Its name in the catalogue or in URLs.
    pub id: String,
    /// Its playing time.
    pub duration_s: f64,
    /// From logs: the number in the URL of the segment at 0 s, unless URLs have times instead.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub first_segment: Option<u64>,
    /// From logs: the title's own rate for each of the plan's renditions.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub ladder_bps: Option<Vec<f64>>,
    /// How often a viewing starts.
    pub requests_per_s: f64,
    /// Its traffic from the origin.
    pub origin_bps: f64,
    /// Its part of the cache.
    pub cached_bytes: u64,
    /// Ascending by rendition, then by time.
    pub stored: Vec<Stretch>,
}

impl SavedPlan {
    /// The rates of a title's renditions: its own, or else the plan's.
    pub fn ladder_of<'a>(&'a self, title: &'a SavedTitle) -> &'a [f64] {
        title.ladder_bps.as_ref().unwrap_or(&self.ladder_bps)
    }
}

/// A stored stretch of a title.
#[derive(Serialize, Deserialize, Clone, Copy, PartialEq, Debug)]
#[non_exhaustive]
pub struct Stretch {
    /// Absent under `scalable`, which has one stream.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub rendition: Option<usize>,
    /// The rate at which it is stored.
    pub bps: f64,
    /// Its start in the title.
    pub from_s: f64,
    /// Its end.
    pub to_s: f64,
    /// Under `batch` and `patch`. The stretch may be empty, since patching pays even then.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub patch_threshold_s: Option<f64>,
}

impl Stretch {
    /// A stretch with no patch threshold.
    pub fn new(rendition: Option<usize>, bps: f64, from_s: f64, to_s: f64) -> Self {
        Self {
            rendition,
            bps,
            from_s,
            to_s,
            patch_threshold_s: None,
        }
    }
}
