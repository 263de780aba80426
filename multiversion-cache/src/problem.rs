//! What the planner is asked.

use crate::Retention;

/// A catalogue, a cache and a way of sharing streams.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(deny_unknown_fields))]
#[non_exhaustive]
pub struct Problem {
    /// How viewers share a stream.
    pub scheme: Scheme,
    /// The catalogue.
    pub titles: Vec<Title>,
    /// The cache that all titles share.
    pub cache_bytes: u64,
    /// The unit in which the cache is shared out.
    pub grain_bytes: u64,
    /// Whether the proxy can make lower versions from a higher one. If so, it stores one version of
    /// a title. If not, each version is planned like a title of its own.
    #[cfg_attr(feature = "serde", serde(default = "yes"))]
    pub transcode: bool,
    /// The cost of a bit from origin to proxy.
    #[cfg_attr(feature = "serde", serde(default = "one"))]
    pub origin_cost_per_bit: f64,
    /// The cost of a bit from proxy to client. No plan changes that traffic.
    #[cfg_attr(feature = "serde", serde(default))]
    pub client_cost_per_bit: f64,
    /// When viewers leave. Without it, everyone plays to the end, as in the paper.
    #[cfg_attr(
        feature = "serde",
        serde(default, skip_serializing_if = "Option::is_none")
    )]
    pub retention: Option<Retention>,
    /// An `optimality_gap` that is good enough. A small one, such as 0.0001, saves most of the time
    /// where grains are very fine.
    #[cfg_attr(feature = "serde", serde(default, skip_serializing_if = "is_zero"))]
    pub accepted_gap: f64,
}

const fn yes() -> bool {
    true
}

const fn one() -> f64 {
    1.0
}

/// Releases that lack a field refuse it, so it is written only if it is used.
#[cfg(feature = "serde")]
fn is_zero(value: &f64) -> bool {
    *value == 0.0
}

impl Problem {
    /// A problem for a proxy that transcodes, where only origin traffic costs.
    pub fn new(scheme: Scheme, titles: Vec<Title>, cache_bytes: u64, grain_bytes: u64) -> Self {
        Self {
            scheme,
            titles,
            cache_bytes,
            grain_bytes,
            transcode: yes(),
            origin_cost_per_bit: one(),
            client_cost_per_bit: 0.0,
            retention: None,
            accepted_gap: 0.0,
        }
    }
}

/// How viewers share the uncached suffix of a title.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Scheme {
    /// VBatch: those who arrive while the first viewer plays the prefix share its suffix.
    Batch,
    /// VPatch: later viewers join too, and fetch what they missed as a patch.
    Patch,
}

/// One video at constant bit rates.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(deny_unknown_fields))]
#[non_exhaustive]
pub struct Title {
    /// Any text. It is only copied to the plan.
    #[cfg_attr(feature = "serde", serde(default))]
    pub id: String,
    /// Its playing time.
    pub duration_s: f64,
    /// Its versions, in any order. Plans and schedules name them by their index here.
    pub versions: Vec<Version>,
}

impl Title {
    /// A title; [`plan`](crate::plan) checks the numbers.
    pub fn new(id: impl Into<String>, duration_s: f64, versions: Vec<Version>) -> Self {
        Self {
            id: id.into(),
            duration_s,
            versions,
        }
    }
}

/// One rendition of a title.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(deny_unknown_fields))]
#[non_exhaustive]
pub struct Version {
    /// Its bit rate.
    pub bps: f64,
    /// How often a viewing of it starts. Arrivals are taken to be Poisson.
    pub requests_per_s: f64,
}

impl Version {
    /// A version of `bps` that is requested `requests_per_s` times a second.
    pub fn new(bps: f64, requests_per_s: f64) -> Self {
        Self {
            bps,
            requests_per_s,
        }
    }
}
