//! What the planner is asked.

use crate::UtilityPoint;

/// A catalogue, a cache and, optionally, a limit on origin traffic.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(deny_unknown_fields))]
#[non_exhaustive]
pub struct Problem {
    /// The catalogue.
    pub titles: Vec<Title>,
    /// The cache that all titles share.
    pub cache_bytes: u64,
    /// With a budget, utility is maximised. Without, every class gets its full rate and traffic is
    /// minimised.
    #[cfg_attr(
        feature = "serde",
        serde(default, skip_serializing_if = "Option::is_none")
    )]
    pub origin_bps: Option<f64>,
    /// How the titles are encoded.
    #[cfg_attr(feature = "serde", serde(default))]
    pub coding: Coding,
    /// The optimum, or a baseline to compare it with.
    #[cfg_attr(feature = "serde", serde(default))]
    pub strategy: Strategy,
}

impl Problem {
    /// Least traffic for scalable titles at full rates. Set the other fields to ask for more.
    pub fn new(titles: Vec<Title>, cache_bytes: u64) -> Self {
        let (coding, strategy) = Default::default();
        Self {
            titles,
            cache_bytes,
            origin_bps: None,
            coding,
            strategy,
        }
    }
}

/// How the classes of a title relate.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Coding {
    /// One stream, cut to each class's rate.
    #[default]
    Scalable,
    /// A stream of its own for each class, as in HLS and DASH.
    Replicated,
}

/// How the cache is shared out. The baselines give every title an equal part of it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Strategy {
    /// The optimum over the whole catalogue.
    #[default]
    Optimal,
    /// The optimum for each title alone, with the budget split in proportion to uncached traffic.
    EvenSplit,
    /// As long a prefix as possible, at one rate. Scalable coding and full rates only.
    MaxLen,
    /// A prefix at the highest class's rate. Scalable coding and full rates only.
    MaxRate,
}

/// One video and its audience.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(deny_unknown_fields))]
#[non_exhaustive]
pub struct Title {
    /// Any text. It is only copied to the plan.
    #[cfg_attr(feature = "serde", serde(default))]
    pub id: String,
    /// How often a viewing starts.
    pub requests_per_s: f64,
    /// The rate of the base layer, which every class gets at least.
    pub base_bps: f64,
    /// The title from start to end.
    #[cfg_attr(feature = "serde", serde(deserialize_with = "tight"))]
    pub sections: Vec<Section>,
    /// The classes of clients, in any order.
    #[cfg_attr(feature = "serde", serde(deserialize_with = "tight"))]
    pub clients: Vec<Client>,
}

impl Title {
    /// A title; [`plan`](crate::plan) checks the numbers.
    pub fn new(
        id: impl Into<String>,
        requests_per_s: f64,
        base_bps: f64,
        sections: Vec<Section>,
        clients: Vec<Client>,
    ) -> Self {
        Self {
            id: id.into(),
            requests_per_s,
            base_bps,
            sections,
            clients,
        }
    }

    /// Origin traffic with no cache and full rates.
    pub(crate) fn uncached_origin_bps(&self) -> f64 {
        let played_s: f64 = self.sections.iter().map(|s| s.duration_s * s.reach).sum();
        let mean_bps: f64 = self.clients.iter().map(|c| c.share * c.bps).sum();
        self.requests_per_s * played_s * mean_bps
    }
}

/// Drops a list's spare capacity, which is a third of a large catalogue's memory.
#[cfg(feature = "serde")]
fn tight<'de, D: serde::Deserializer<'de>, T: serde::Deserialize<'de>>(
    deserializer: D,
) -> Result<Vec<T>, D::Error> {
    <Box<[T]> as serde::Deserialize>::deserialize(deserializer).map(Vec::from)
}

/// A stretch of a title that the same share of viewers play.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(deny_unknown_fields))]
#[non_exhaustive]
pub struct Section {
    /// Its playing time.
    pub duration_s: f64,
    /// The share of requests that play it, from 0 to 1.
    pub reach: f64,
}

impl Section {
    /// A section of `duration_s` that a share `reach` of requests play.
    pub fn new(duration_s: f64, reach: f64) -> Self {
        Self { duration_s, reach }
    }
}

/// A class of clients with one bandwidth.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(deny_unknown_fields))]
#[non_exhaustive]
pub struct Client {
    /// The most that it can receive.
    pub bps: f64,
    /// Its share of the title's requests. A title's shares add up to 1.
    pub share: f64,
    /// A concave curve that starts at or below the base rate and is flat after its last point.
    /// If empty, utility is the streaming rate over `bps`.
    #[cfg_attr(
        feature = "serde",
        serde(default, skip_serializing_if = "<[_]>::is_empty")
    )]
    pub utility: Box<[UtilityPoint]>,
}

impl Client {
    /// A class whose utility is its streaming rate over its bandwidth.
    pub fn new(bps: f64, share: f64) -> Self {
        Self {
            bps,
            share,
            utility: Box::default(),
        }
    }

    /// Values rates by a piecewise-linear curve instead, such as PSNR or VMAF.
    pub fn with_utility(self, points: impl Into<Box<[UtilityPoint]>>) -> Self {
        Self {
            utility: points.into(),
            ..self
        }
    }
}
