//! What a title's prefixes cost in traffic, relay buffer and transcoding, if viewers may leave.
//!
//! The proxy stops each origin stream once nobody needs it, but keeps a suffix running for as long
//! as it can be joined.

mod suffix;

use crate::retention::Watching;
use crate::validate::{check_prefixes, check_title};
use crate::{Error, Prefix, Problem, Retention, Scheme, Title, TitlePlan};
use suffix::Suffix;

/// Keeps what `prefixes` store of a title, and chooses the rest for the least traffic.
///
/// The scheme, the transcoder and the retention curve are those of `problem`, whose own titles are
/// not read. Under VPatch each threshold is searched for, and is no worse than the one given. A
/// version with no prefix may get a threshold too.
///
/// # Errors
/// If the title is outside the limits, or the prefixes do not match it.
pub fn tune(problem: &Problem, title: &Title, prefixes: &[Prefix]) -> Result<TitlePlan, Error> {
    check_title("title", title)?;
    check_prefixes("prefixes", title, prefixes, problem.transcode)?;
    Ok(Audience::new(problem, title).tune(prefixes))
}

/// One title's viewers.
pub(crate) struct Audience<'a> {
    scheme: Scheme,
    transcode: bool,
    title: &'a Title,
    watching: Watching<'a>,
    played_s: f64,
}

impl<'a> Audience<'a> {
    pub fn new(problem: &'a Problem, title: &'a Title) -> Self {
        let watching = Retention::watching(problem.retention.as_ref(), title.duration_s);
        Self {
            scheme: problem.scheme,
            transcode: problem.transcode,
            title,
            played_s: watching.played_s(title.duration_s),
            watching,
        }
    }

    /// The title's plan, for prefixes whose traffic is known.
    pub fn plan(&self, origin_bps: f64, prefixes: Vec<Prefix>) -> TitlePlan {
        let (mut relay_buffer_bytes, mut transcodes) = (0.0, 0.0);
        for prefix in &prefixes {
            let suffix = self.suffix(prefix);
            relay_buffer_bytes += suffix.relay_buffer_bytes(prefix.patch_threshold_s);
            let lower = suffix.arrivals - self.title.versions[prefix.version].requests_per_s;
            if lower > 0.0 {
                // A patch comes in the viewer's own version.
                let shared_s = self.played_s - suffix.patch_s(prefix.patch_threshold_s);
                transcodes += lower * shared_s.max(0.0);
            }
        }
        TitlePlan {
            id: self.title.id.clone(),
            origin_bps,
            cached_bytes: (prefixes.iter()).fold(0, |sum, p| p.cached_bytes.saturating_add(sum)),
            relay_buffer_bytes: relay_buffer_bytes.round() as u64,
            transcodes,
            prefixes,
        }
    }

    pub fn origin_bps(&self, prefixes: &[Prefix]) -> f64 {
        let shared = |prefix: &Prefix| self.suffix(prefix).origin_bps(prefix.patch_threshold_s);
        self.unshared_bps(prefixes) + prefixes.iter().map(shared).sum::<f64>()
    }

    pub fn tune(&self, given: &[Prefix]) -> TitlePlan {
        if self.scheme == Scheme::Batch {
            let unpatched = |prefix: &Prefix| Prefix {
                patch_threshold_s: 0.0,
                ..*prefix
            };
            let prefixes: Vec<_> = given.iter().map(unpatched).collect();
            return self.plan(self.origin_bps(&prefixes), prefixes);
        }
        let tuned = |version| {
            let known = find(given, version);
            let mut prefix = known.copied().unwrap_or(Prefix::new(version, 0.0, 0, 0.0));
            prefix.patch_threshold_s = self
                .suffix(&prefix)
                .best_threshold_s(prefix.patch_threshold_s);
            Some(prefix).filter(|prefix| prefix.cached_s + prefix.patch_threshold_s > 0.0)
        };
        let versions = 0..self.title.versions.len();
        let mut prefixes: Vec<Prefix> = match given {
            _ if !self.transcode => versions.filter_map(tuned).collect(),
            // With a transcoder, a title shares one version at most.
            [stored] if stored.cached_s > 0.0 => Vec::from_iter(tuned(stored.version)),
            _ => {
                let costed = versions
                    .map(tuned)
                    .map(|one| (self.origin_bps(one.as_slice()), one));
                Vec::from_iter(
                    costed
                        .min_by(|a, b| a.0.total_cmp(&b.0))
                        .and_then(|best| best.1),
                )
            }
        };
        prefixes.shrink_to_fit();
        self.plan(self.origin_bps(&prefixes), prefixes)
    }

    /// The traffic of the versions that no prefix serves.
    fn unshared_bps(&self, prefixes: &[Prefix]) -> f64 {
        let versions = &self.title.versions;
        let is_served = |index: usize| match prefixes {
            [only] if self.transcode => versions[index].bps <= versions[only.version].bps,
            _ => find(prefixes, index).is_some(),
        };
        let unshared = versions
            .iter()
            .enumerate()
            .filter(|(index, _)| !is_served(*index));
        self.played_s * unshared.fold(0.0, |sum, (_, v)| sum + v.requests_per_s * v.bps)
    }

    fn suffix(&self, prefix: &Prefix) -> Suffix<'_> {
        let own = &self.title.versions[prefix.version];
        let candidates = match self.transcode {
            true => &self.title.versions[..],
            false => std::slice::from_ref(own),
        };
        let served = || candidates.iter().filter(|version| version.bps <= own.bps);
        Suffix {
            watching: &self.watching,
            start: self.watching.at(prefix.cached_s),
            duration_s: self.title.duration_s,
            bps: own.bps,
            arrivals: served().map(|version| version.requests_per_s).sum(),
            flow: served().map(|v| v.requests_per_s * v.bps).sum(),
        }
    }
}

/// `prefixes` ascend by version.
fn find(prefixes: &[Prefix], version: usize) -> Option<&Prefix> {
    let found = prefixes.binary_search_by_key(&version, |prefix| prefix.version);
    found.ok().map(|index| &prefixes[index])
}
