//! Each scheme as a problem for its planner.

use super::leaving;
use super::saved::{SavedPlan, SavedTitle, Scheme, Stretch};
use super::service::{Service, Title};
use crate::failure::Result;

/// A scheme, with or without a transcoder.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Setup {
    pub scheme: Scheme,
    pub transcode: bool,
}

impl Setup {
    pub const ALL: [Self; 6] = [
        Self {
            scheme: Scheme::Http,
            transcode: false,
        },
        Self {
            scheme: Scheme::Scalable,
            transcode: false,
        },
        Self {
            scheme: Scheme::Batch,
            transcode: false,
        },
        Self {
            scheme: Scheme::Batch,
            transcode: true,
        },
        Self {
            scheme: Scheme::Patch,
            transcode: false,
        },
        Self {
            scheme: Scheme::Patch,
            transcode: true,
        },
    ];

    /// Its name, and what it needs of a proxy.
    pub fn describe(self) -> (&'static str, &'static str) {
        match (self.scheme, self.transcode) {
            (Scheme::Http, _) => ("http", "any HLS or DASH cache that can follow a list"),
            (Scheme::Scalable, _) => ("scalable", "scalable video, and a filter to cut it"),
            (Scheme::Batch, false) => ("batch", "sharing one origin stream among viewers"),
            (Scheme::Batch, true) => ("batch --transcode", "sharing, and a live transcoder"),
            (Scheme::Patch, false) => ("patch", "sharing, and buffering a stream for late viewers"),
            (Scheme::Patch, true) => (
                "patch --transcode",
                "sharing, buffering and a live transcoder",
            ),
        }
    }

    pub fn plan(self, service: &Service, cache_bytes: u64, grain_bytes: u64) -> Result<SavedPlan> {
        let (titles, optimality_gap) = match self.scheme {
            Scheme::Http => (
                by_slabs(service, fgs_cache::Coding::Replicated, cache_bytes)?,
                0.0,
            ),
            Scheme::Scalable => (
                by_slabs(service, fgs_cache::Coding::Scalable, cache_bytes)?,
                0.0,
            ),
            Scheme::Batch | Scheme::Patch => self.by_prefixes(service, cache_bytes, grain_bytes)?,
        };
        Ok(SavedPlan {
            scheme: self.scheme,
            transcode: self.transcode,
            cache_bytes,
            ladder_bps: service
                .ladder
                .iter()
                .map(|rendition| rendition.bps)
                .collect(),
            shares: service
                .ladder
                .iter()
                .map(|rendition| rendition.share)
                .collect(),
            segment_s: service.segment_s,
            origin_bps: titles.iter().map(|title| title.origin_bps).sum(),
            uncached_origin_bps: service
                .titles
                .iter()
                .map(|title| service.uncached_origin_bps(title))
                .sum(),
            cached_bytes: titles.iter().map(|title| title.cached_bytes).sum(),
            optimality_gap,
            titles,
        })
    }

    fn by_prefixes(
        self,
        service: &Service,
        cache_bytes: u64,
        grain_bytes: u64,
    ) -> Result<(Vec<SavedTitle>, f64)> {
        use multiversion_cache as planner;
        let titles = service.titles.iter().map(|title| {
            let versions = service
                .ladder_of(title)
                .iter()
                .map(|r| planner::Version::new(r.bps, r.share * title.requests_per_s));
            planner::Title::new("", title.duration_s, versions.collect())
        });
        let scheme = if self.scheme == Scheme::Batch {
            planner::Scheme::Batch
        } else {
            planner::Scheme::Patch
        };
        let mut problem = planner::Problem::new(scheme, titles.collect(), cache_bytes, grain_bytes);
        problem.transcode = self.transcode;
        let plan = planner::plan(&problem)?;
        let titles = service
            .titles
            .iter()
            .zip(plan.titles)
            .zip(&problem.titles)
            .map(|((title, mut planned), asked)| {
                if service.retention.is_some() {
                    planned.origin_bps = leaving::origin_bps(
                        asked,
                        &planned.prefixes,
                        self.transcode,
                        &service.sections(title),
                    );
                }
                let stored = planned.prefixes.iter().map(|prefix| Stretch {
                    rendition: Some(prefix.version),
                    bps: service.ladder_of(title)[prefix.version].bps,
                    from_s: 0.0,
                    to_s: prefix.cached_s,
                    patch_threshold_s: Some(prefix.patch_threshold_s),
                });
                saved(
                    title,
                    planned.origin_bps,
                    planned.cached_bytes,
                    stored.collect(),
                )
            });
        Ok((titles.collect(), plan.optimality_gap))
    }
}

fn by_slabs(
    service: &Service,
    coding: fgs_cache::Coding,
    cache_bytes: u64,
) -> Result<Vec<SavedTitle>> {
    let titles = service.titles.iter().map(|title| {
        let clients: Vec<_> = (service.ladder_of(title).iter())
            .map(|r| fgs_cache::Client::new(r.bps, r.share))
            .collect();
        fgs_cache::Title::new(
            "",
            title.requests_per_s,
            clients[0].bps,
            service.sections(title),
            clients,
        )
    });
    let mut problem = fgs_cache::Problem::new(titles.collect(), cache_bytes);
    problem.coding = coding;
    let titles = service
        .titles
        .iter()
        .zip(fgs_cache::plan(&problem)?.titles)
        .map(|(title, planned)| {
            let mut stored: Vec<Stretch> = Vec::new();
            for section in planned
                .sections
                .iter()
                .filter(|section| section.cached_s > 0.0)
            {
                let (rendition, bps) = (
                    section.client.map(|client| client as usize),
                    section.cached_bps,
                );
                let (from_s, to_s) = (
                    section.start_s,
                    (section.start_s + section.cached_s).min(title.duration_s),
                );
                match stored.last_mut() {
                    Some(last)
                        if (last.rendition, last.bps, last.to_s) == (rendition, bps, from_s) =>
                    {
                        last.to_s = to_s
                    }
                    _ => stored.push(Stretch {
                        rendition,
                        bps,
                        from_s,
                        to_s,
                        patch_threshold_s: None,
                    }),
                }
            }
            saved(title, planned.origin_bps, planned.cached_bytes, stored)
        });
    Ok(titles.collect())
}

fn saved(title: &Title, origin_bps: f64, cached_bytes: u64, stored: Vec<Stretch>) -> SavedTitle {
    let Title {
        duration_s,
        requests_per_s,
        ..
    } = *title;
    SavedTitle {
        id: title.id.clone(),
        duration_s,
        first_segment: title.first_segment,
        ladder_bps: (title.ladder.as_ref()).map(|ladder| ladder.iter().map(|r| r.bps).collect()),
        requests_per_s,
        origin_bps,
        cached_bytes,
        stored,
    }
}

/// Origin traffic and bytes stored when the most requested titles that fit are kept whole.
pub fn whole_titles(service: &Service, cache_bytes: u64) -> (f64, u64) {
    let mut titles: Vec<&Title> = service.titles.iter().collect();
    titles.sort_by(|a, b| b.requests_per_s.total_cmp(&a.requests_per_s));
    let (mut origin_bps, mut stored_bytes) = (0.0, 0.0);
    for title in titles
        .into_iter()
        .filter(|title| title.requests_per_s > 0.0)
    {
        if stored_bytes + service.bytes(title) <= cache_bytes as f64 {
            stored_bytes += service.bytes(title);
        } else {
            origin_bps += service.uncached_origin_bps(title);
        }
    }
    (origin_bps, stored_bytes as u64)
}
