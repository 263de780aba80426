use std::collections::BTreeMap;

use cache_core::parts::Clock;

use crate::BadSetting;

/// The most proxies in a [`Directory`].
pub const MAX_PROXIES: usize = 65_536;

/// Why a [`Directory`] was not changed.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum DirectoryError {
    /// The load is not a number, or is negative.
    #[error(transparent)]
    BadSetting(#[from] BadSetting),
    /// The proxy must register first.
    #[error("proxy {0} is not registered, or has expired")]
    NotRegistered(u64),
    /// There are [`MAX_PROXIES`] already.
    #[error("the directory holds {MAX_PROXIES} proxies already")]
    Full,
}

/// A proxy that could take a viewer.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Candidate {
    /// The number that the proxy registered under.
    pub proxy: u64,
    /// Its latest load, below 1.
    pub load: f64,
    /// The viewer's round trip to it over `1 - load`, or `None` if that was not measured.
    pub delay_s: Option<f64>,
}

#[derive(Clone, Copy, Debug)]
struct Lease {
    load: f64,
    until_s: f64,
}

/// The paper's proxy agent: which proxies are alive, and which suits a viewer.
///
/// It only keeps the list. Carrying the messages (SIP in the paper) is the host's job.
///
/// ```
/// use layered_cache::Directory;
///
/// let mut directory = Directory::new(30.0)?;
/// directory.register(0.0, 1, 0.9)?;
/// directory.register(0.0, 2, 0.2)?;
///
/// // Proxy 1 is nearer, but nearly full.
/// let round_trip_s = |proxy| Some(if proxy == 1 { 0.010 } else { 0.040 });
/// assert_eq!(directory.candidates(5.0, round_trip_s)[0].proxy, 2);
///
/// directory.update(20.0, 1, 0.5)?;
/// assert_eq!(directory.expire(40.0), [2]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Directory {
    lifetime_s: f64,
    clock: Clock,
    leases: BTreeMap<u64, Lease>,
}

impl Directory {
    /// A directory in which a proxy expires `lifetime_s` after it was last heard from.
    ///
    /// # Errors
    /// If `lifetime_s` is not above 0.
    pub fn new(lifetime_s: f64) -> Result<Self, BadSetting> {
        BadSetting::unless(lifetime_s > 0.0, "lifetime_s", "above 0", lifetime_s)?;
        Ok(Self {
            lifetime_s,
            clock: Clock::default(),
            leases: BTreeMap::new(),
        })
    }

    /// Adds a proxy, or renews it. A load runs from 0, idle, to 1 or more, full.
    ///
    /// # Errors
    /// If the load is negative or NaN, or the directory is [full](DirectoryError::Full).
    pub fn register(&mut self, time_s: f64, proxy: u64, load: f64) -> Result<(), DirectoryError> {
        BadSetting::unless(load >= 0.0, "load", "at least 0", load)?;
        if self.leases.len() >= MAX_PROXIES && !self.leases.contains_key(&proxy) {
            return Err(DirectoryError::Full);
        }
        let until_s = self.clock.advance(time_s) + self.lifetime_s;
        self.leases.insert(proxy, Lease { load, until_s });
        Ok(())
    }

    /// Renews a proxy that has not expired, with its new load.
    ///
    /// # Errors
    /// If the proxy is [not registered](DirectoryError::NotRegistered), or the load is negative or
    /// NaN.
    pub fn update(&mut self, time_s: f64, proxy: u64, load: f64) -> Result<(), DirectoryError> {
        let now_s = { self.clock }.advance(time_s);
        match self.leases.get(&proxy) {
            Some(lease) if now_s < lease.until_s => self.register(time_s, proxy, load),
            _ => Err(DirectoryError::NotRegistered(proxy)),
        }
    }

    /// Drops a proxy, and says whether it was listed.
    pub fn remove(&mut self, proxy: u64) -> bool {
        self.leases.remove(&proxy).is_some()
    }

    /// Drops the proxies that have expired, and names them. Until then they count against
    /// [`MAX_PROXIES`], though they are never candidates.
    pub fn expire(&mut self, time_s: f64) -> Vec<u64> {
        let now_s = self.clock.advance(time_s);
        self.leases
            .extract_if(.., |_, lease| lease.until_s <= now_s)
            .map(|(proxy, _)| proxy)
            .collect()
    }

    /// The live proxies that are not full, best first.
    ///
    /// `round_trip_s` gives the viewer's network distance to a proxy. Load stretches it as a queue
    /// would, by `1 / (1 - load)`. Proxies with no distance (`None`, negative or not finite) come
    /// last, by load. The paper names distance and load, but gives no rule: this one is ours.
    pub fn candidates(
        &self,
        time_s: f64,
        mut round_trip_s: impl FnMut(u64) -> Option<f64>,
    ) -> Vec<Candidate> {
        let now_s = { self.clock }.advance(time_s);
        let available = self
            .leases
            .iter()
            .filter(|(_, lease)| now_s < lease.until_s && lease.load < 1.0);
        let mut candidates: Vec<_> = available
            .map(|(&proxy, &Lease { load, .. })| {
                let measured =
                    round_trip_s(proxy).filter(|time_s| (0.0..f64::INFINITY).contains(time_s));
                Candidate {
                    proxy,
                    load,
                    delay_s: measured.map(|time_s| time_s / (1.0 - load)),
                }
            })
            .collect();
        let delay_s = |candidate: &Candidate| candidate.delay_s.unwrap_or(f64::INFINITY);
        candidates.sort_by(|a, b| {
            delay_s(a)
                .total_cmp(&delay_s(b))
                .then(a.load.total_cmp(&b.load))
        });
        candidates
    }
}
