//! Runs every policy at every size, on all cores.

use cache_core::Key;
use rayon::prelude::*;
use reelcache_ingest::quantity::{parse_bps, parse_bytes, parse_seconds};
use serde::Serialize;
use transcode_cache::{Budget, MAX_VERSIONS};

use super::baselines::Belady;
use super::ladder::Ladder;
use super::policies::PolicyName;
use super::progress;
use super::replay::{Tally, replay};
use super::trace::{MOST_RENDITIONS, Trace};
use crate::failure::{Failure, Result};
use crate::inputs::{LogCounts, check_rates};
use crate::units;

/// The sizes for a synthetic workload, which needs no `--cache`.
const DEMO_CACHES_BYTES: [u64; 2] = [20_000_000_000, 100_000_000_000];

#[derive(clap::Args)]
pub struct Setup {
    /// The cache sizes, such as 50GB,200GB
    #[arg(long, value_name = "SIZES", value_delimiter = ',', value_parser = parse_bytes)]
    pub cache: Vec<u64>,
    /// The policies [default: all but the papers' own]
    #[arg(
        long,
        value_name = "NAMES",
        value_delimiter = ',',
        value_enum,
        ignore_case = true
    )]
    pub policy: Vec<PolicyName>,
    /// The renditions: rates such as 300k,750k,1.2M, or an HLS master playlist or
    /// DASH MPD [default: from the trace]
    #[arg(long, value_name = "RATES_OR_FILE", allow_hyphen_values = true)]
    pub ladder: Option<String>,
    /// The length of a segment, such as 4s, which turns sizes into the ladder's rates [default: the
    /// viewers' pace]
    #[arg(long, value_name = "DURATION", value_parser = parse_seconds)]
    pub segment: Option<f64>,
    /// The cores that may transcode at once [default: unlimited]
    #[arg(long, value_name = "CORES")]
    pub transcode_cores: Option<f64>,
    /// The bit rate that one core encodes in real time
    #[arg(long, value_name = "RATE", value_parser = parse_bps, default_value = "4M")]
    pub transcode_speed: f64,
    /// The link to the origin, beyond which the transcoding policies block requests [default: unlimited]
    #[arg(long, value_name = "RATE", value_parser = parse_bps)]
    pub origin_bandwidth: Option<f64>,
}

#[derive(Serialize)]
pub struct Report {
    pub requests: u64,
    pub requested_bytes: u64,
    pub duration_s: f64,
    pub ladder_bps: Vec<f64>,
    /// By cache size, then policy, each in the order given.
    pub results: Vec<Outcome>,
    /// What was skipped or assumed.
    pub notes: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub log: Option<LogCounts>,
}

/// How one policy did at one size.
#[derive(Serialize)]
pub struct Outcome {
    pub policy: PolicyName,
    pub cache_bytes: u64,
    pub requests: u64,
    /// The share of the requested bytes that were served without the origin.
    pub byte_hit_ratio: f64,
    /// The share of the requests that were served wholly without the origin.
    pub request_hit_ratio: f64,
    #[serde(flatten)]
    pub tally: Tally,
    /// What the cache holds of the watched titles at the end.
    #[serde(skip)]
    pub stored: Vec<Key>,
}

impl Setup {
    /// Finds what is wrong with the flags before a long trace is read.
    pub fn check(&self, ladder_bps: &[f64]) -> Result {
        check_rates(ladder_bps)?;
        if ladder_bps.len() > MOST_RENDITIONS {
            return Err(Failure::bad_input(format_args!(
                "--ladder: must have at most {MOST_RENDITIONS} rates"
            )));
        }
        if self
            .segment
            .is_some_and(|seconds| !(0.01..=3600.0).contains(&seconds))
        {
            return Err(Failure::bad_input("--segment: must be from 0.01 to 3600 s"));
        }
        if self.transcode_speed < 1.0 {
            return Err(Failure::bad_input("--transcode-speed must be above 0"));
        }
        self.budget().map(drop)
    }

    pub fn budget(&self) -> Result<Budget> {
        let about = |flag| move |error| Failure::bad_input(error).about(flag);
        Budget::unlimited()
            .with_cpu_cores(self.transcode_cores.unwrap_or(f64::INFINITY))
            .map_err(about("--transcode-cores"))?
            .with_origin_bps(self.origin_bandwidth.unwrap_or(f64::INFINITY))
            .map_err(about("--origin-bandwidth"))
    }

    fn policies(&self, ladder: &Ladder, notes: &mut Vec<String>) -> Vec<PolicyName> {
        if !self.policy.is_empty() {
            return distinct(&self.policy);
        }
        let mut policies = PolicyName::USUAL.to_vec();
        if ladder.rates_bps.len() > MAX_VERSIONS {
            policies.retain(|policy| !policy.transcodes());
            notes.push(format!(
                "transcode is left out: it takes at most {MAX_VERSIONS} renditions."
            ));
        }
        policies
    }

    fn assumptions(&self, policies: &[PolicyName], ladder: &Ladder) -> Vec<String> {
        let any = |is: fn(PolicyName) -> bool| policies.iter().copied().any(is);
        let (transcodes, is_layered) = (any(PolicyName::transcodes), any(PolicyName::is_layered));
        let mut notes = vec!["Every cache starts empty, and a fetch takes no time.".to_owned()];
        notes.extend((transcodes || is_layered).then(|| ladder.note.clone()));
        if transcodes {
            let cores = self
                .transcode_cores
                .map_or("as many cores as it likes".into(), |cores| {
                    format!("{cores} cores")
                });
            notes.push(format!(
                "Transcoding may use {cores} (--transcode-cores). One core encodes {} (--transcode-speed), so no higher rendition is made.",
                units::bps(self.transcode_speed)
            ));
        }
        notes.extend(self.origin_bandwidth.map(|bps| {
            format!("Only the transcoding policies keep to the origin's {}. A blocked request is neither a hit nor origin traffic.", units::bps(bps))
        }));
        if is_layered {
            notes.push("For the layered policies a rendition is read as the layers up to it, at the same total size. Real layered coding adds some overhead.".into());
        }
        if policies.contains(&PolicyName::Belady) {
            notes.push("belady knows the future but stores renditions apart, so transcoding and layers can beat it.".into());
        }
        notes
    }
}

fn distinct<T: Copy + PartialEq>(items: &[T]) -> Vec<T> {
    let firsts = items
        .iter()
        .enumerate()
        .filter(|&(index, item)| !items[..index].contains(item));
    firsts.map(|(_, &item)| item).collect()
}

pub fn ratio(part: u64, whole: u64) -> f64 {
    part as f64 / whole.max(1) as f64
}

/// `ladder_bps` is empty if it is to be worked out.
pub fn simulate(
    trace: &Trace,
    setup: &Setup,
    ladder_bps: &[f64],
    watched: &[u64],
) -> Result<Report> {
    let ladder = match ladder_bps {
        [] => Ladder::inferred(trace, setup.segment),
        rates_bps => Ladder::given(trace, rates_bps)?,
    };
    let mut notes = trace.notes.clone();
    let policies = setup.policies(&ladder, &mut notes);
    notes.extend(setup.assumptions(&policies, &ladder));

    let mut runs = Vec::new();
    for cache_bytes in distinct(if setup.cache.is_empty() {
        &DEMO_CACHES_BYTES
    } else {
        &setup.cache
    }) {
        for &policy in &policies {
            runs.push((
                policy,
                cache_bytes,
                policy.build(cache_bytes, &ladder.rates_bps, setup)?,
            ));
        }
    }
    let future = policies
        .contains(&PolicyName::Belady)
        .then(|| Belady::foresee(trace))
        .transpose()?;
    let bar = progress::bar("Simulating", Some(trace.requests * runs.len() as u64));
    let results = runs
        .into_par_iter()
        .with_max_len(1)
        .map(|(policy, cache_bytes, mut cache)| {
            let tally = replay(&mut cache, trace, &ladder, future.as_ref(), &bar)?;
            Ok(Outcome {
                policy,
                cache_bytes,
                requests: trace.requests,
                byte_hit_ratio: ratio(tally.exact_hit_bytes + tally.related_hit_bytes, trace.bytes),
                request_hit_ratio: ratio(tally.exact_hits + tally.related_hits, trace.requests),
                tally,
                stored: cache.stored(watched),
            })
        });
    Ok(Report {
        results: results.collect::<Result<_>>()?,
        requests: trace.requests,
        requested_bytes: trace.bytes,
        duration_s: trace.duration_s,
        ladder_bps: ladder.rates_bps,
        notes,
        log: None,
    })
}
