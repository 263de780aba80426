//! The flags that say which caches to simulate, and the assumptions that come with them.

use reelcache_ingest::quantity::{parse_bps, parse_bytes};
use reelcache_simulator::{Balance, Balancer, MAX_NODES};
use serde::Serialize;
use transcode_cache::{Budget, MAX_VERSIONS};

use super::policies::{PolicyName, Transcoder};
use crate::failure::{Failure, Result};
use crate::units;

/// The sizes for a synthetic workload, which needs no `--cache`.
const DEMO_CACHES_BYTES: [u64; 2] = [20_000_000_000, 100_000_000_000];

pub const COLD_START: &str = "Every cache starts empty, and a fetch takes no time.";

#[derive(clap::Args)]
pub struct Setup {
    /// The cache sizes, such as 50GB,200GB; with --nodes, those of each node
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
    /// Share the requests among this many caches, and add up their results
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u16).range(1..=MAX_NODES as i64))]
    pub nodes: u16,
    /// How the load balancer picks a node
    #[arg(long, value_enum, default_value_t = BalanceName::Url, requires = "nodes")]
    pub balance: BalanceName,
    /// The cores that may transcode at once on a node [default: unlimited]
    #[arg(long, value_name = "CORES")]
    pub transcode_cores: Option<f64>,
    /// The bit rate that one core encodes in real time
    #[arg(long, value_name = "RATE", value_parser = parse_bps, default_value = "4M")]
    pub transcode_speed: f64,
    /// A node's link to the origin, beyond which the transcoding policies block requests [default: unlimited]
    #[arg(long, value_name = "RATE", value_parser = parse_bps)]
    pub origin_bandwidth: Option<f64>,
}

#[derive(clap::ValueEnum, Serialize, Clone, Copy)]
#[serde(rename_all = "kebab-case")]
pub enum BalanceName {
    /// By a hash of the whole URL
    Url,
    /// By a hash of the title
    Title,
    /// Any node, whatever the request
    Random,
}

impl BalanceName {
    /// Completes "The requests go to 4 nodes ...".
    pub fn manner(self) -> &'static str {
        match self {
            Self::Url => "by a hash of the URL",
            Self::Title => "by a hash of the title",
            Self::Random => "at random",
        }
    }
}

impl Setup {
    pub fn transcoder(&self) -> Result<Transcoder> {
        if self.transcode_speed < 1.0 {
            return Err(Failure::bad_input("--transcode-speed must be above 0"));
        }
        let about = |flag| move |error| Failure::bad_input(error).about(flag);
        let budget = Budget::unlimited()
            .with_cpu_cores(self.transcode_cores.unwrap_or(f64::INFINITY))
            .map_err(about("--transcode-cores"))?
            .with_origin_bps(self.origin_bandwidth.unwrap_or(f64::INFINITY))
            .map_err(about("--origin-bandwidth"))?;
        Ok(Transcoder {
            speed_bps: self.transcode_speed,
            budget,
        })
    }

    pub fn balancer(&self) -> Result<Balancer> {
        let balance = match self.balance {
            BalanceName::Url => Balance::Url,
            BalanceName::Title => Balance::Title,
            BalanceName::Random => Balance::Random,
        };
        Ok(Balancer::new(self.nodes.into(), balance)?)
    }

    pub fn caches_bytes(&self) -> Vec<u64> {
        match self.cache.is_empty() {
            true => DEMO_CACHES_BYTES.to_vec(),
            false => distinct(&self.cache),
        }
    }

    pub fn policies(&self, renditions: usize, notes: &mut Vec<String>) -> Vec<PolicyName> {
        if !self.policy.is_empty() {
            return distinct(&self.policy);
        }
        let mut policies = PolicyName::USUAL.to_vec();
        if renditions > MAX_VERSIONS {
            policies.retain(|policy| !policy.transcodes());
            notes.push(format!(
                "transcode is left out: it takes at most {MAX_VERSIONS} renditions."
            ));
        }
        policies
    }

    pub fn assumptions(&self, policies: &[PolicyName], ladder_note: &str) -> Vec<String> {
        let any = |is: fn(PolicyName) -> bool| policies.iter().copied().any(is);
        let (transcodes, is_layered) = (any(PolicyName::transcodes), any(PolicyName::is_layered));
        let mut notes = vec![COLD_START.to_owned()];
        notes.extend((transcodes || is_layered).then(|| ladder_note.to_owned()));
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
