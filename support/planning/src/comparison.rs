//! Each scheme as a problem for its planner.

use super::saved::{SavedPlan, SavedTitle, Scheme, Stretch};
use super::service::{Service, Title};
use super::sharing;
use crate::failure::Result;

/// Traffic that differs by a smaller share is the same.
const ROUNDING: f64 = 1e-12;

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

    /// A plan for each of [`Self::ALL`]. None has more traffic than a simpler one that it could follow.
    pub fn plan_all(
        service: &Service,
        cache_bytes: u64,
        grain_bytes: u64,
    ) -> Result<[SavedPlan; 6]> {
        let plan = |scheme, transcode, simpler: Option<&SavedPlan>| {
            Self { scheme, transcode }.plan(service, cache_bytes, grain_bytes, simpler)
        };
        let http = plan(Scheme::Http, false, None)?;
        let scalable = plan(Scheme::Scalable, false, None)?;
        let batch = plan(Scheme::Batch, false, Some(&http))?;
        let patch = plan(Scheme::Patch, false, Some(&batch))?;
        let mut batch_transcode = plan(Scheme::Batch, true, None)?;
        let mut patch_transcode = plan(Scheme::Patch, true, Some(&batch_transcode))?;
        // Storing one rendition a title can lose, and then the transcoder is best left idle.
        for (with, without) in [
            (&mut batch_transcode, &batch),
            (&mut patch_transcode, &patch),
        ] {
            if without.origin_bps < with.origin_bps * (1.0 - ROUNDING) {
                *with = without.clone();
            }
        }
        Ok([
            http,
            scalable,
            batch,
            batch_transcode,
            patch,
            patch_transcode,
        ])
    }

    fn plan(
        self,
        service: &Service,
        cache_bytes: u64,
        grain_bytes: u64,
        simpler: Option<&SavedPlan>,
    ) -> Result<SavedPlan> {
        let exact =
            |coding| by_slabs(service, coding, cache_bytes).map(|titles| (titles, Some(0.0)));
        let (titles, optimality_gap) = match self.scheme {
            Scheme::Http => exact(fgs_cache::Coding::Replicated)?,
            Scheme::Scalable => exact(fgs_cache::Coding::Scalable)?,
            Scheme::Batch | Scheme::Patch => {
                sharing::plan(self, service, cache_bytes, grain_bytes, simpler)?
            }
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

pub(super) fn saved(
    title: &Title,
    origin_bps: f64,
    cached_bytes: u64,
    stored: Vec<Stretch>,
) -> SavedTitle {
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
