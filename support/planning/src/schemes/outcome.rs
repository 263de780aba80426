//! What a scheme's planner finds. Only the plan that is asked for becomes a [`SavedPlan`].

use multiversion_cache::{Prefix, TitlePlan};
use reelcache_saved_plan::{SavedPlan, SavedTitle, Stretch};

use crate::service::{Service, Title};
use crate::setup::Setup;

/// The totals of a plan.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[non_exhaustive]
pub struct Figures {
    /// Mean traffic from the origin.
    pub origin_bps: f64,
    /// The cache that it uses.
    pub cached_bytes: u64,
    /// The share by which the traffic could at most be lowered. `None` if no bound is proved.
    pub optimality_gap: Option<f64>,
    /// Whether it is a plan for a transcoder. One that would only do harm is left idle.
    pub uses_transcoder: bool,
    /// The mean size of what the proxy holds of shared streams, beside the cache.
    pub relay_buffer_bytes: u64,
    /// The mean number of viewers whose stream is being transcoded.
    pub transcodes: f64,
}

/// One title under `http` or `scalable`.
pub(crate) struct Stored {
    pub origin_bps: f64,
    pub cached_bytes: u64,
    pub stretches: Vec<Stretch>,
}

enum Titles {
    Stretches(Vec<Stored>),
    Prefixes(Vec<TitlePlan>),
}

pub(crate) struct Outcome {
    setup: Setup,
    pub figures: Figures,
    titles: Titles,
}

impl Outcome {
    pub fn of_stretches(setup: Setup, titles: Vec<Stored>) -> Self {
        let figures = Figures {
            origin_bps: titles.iter().map(|title| title.origin_bps).sum(),
            cached_bytes: titles.iter().map(|title| title.cached_bytes).sum(),
            optimality_gap: Some(0.0),
            ..Figures::default()
        };
        let titles = Titles::Stretches(titles);
        Self {
            setup,
            figures,
            titles,
        }
    }

    pub fn of_prefixes(setup: Setup, titles: Vec<TitlePlan>, optimality_gap: Option<f64>) -> Self {
        let figures = Figures {
            origin_bps: titles.iter().map(|title| title.origin_bps).sum(),
            cached_bytes: titles.iter().map(|title| title.cached_bytes).sum(),
            optimality_gap,
            uses_transcoder: setup.transcode,
            relay_buffer_bytes: (titles.iter().map(|title| title.relay_buffer_bytes))
                .fold(0, u64::saturating_add),
            transcodes: titles.iter().map(|title| title.transcodes).sum(),
        };
        let titles = Titles::Prefixes(titles);
        Self {
            setup,
            figures,
            titles,
        }
    }

    /// As much of each rendition as is stored of a title, but from its start, and the size of that.
    pub fn as_prefixes(&self, index: usize, duration_s: f64) -> (Vec<Prefix>, u64) {
        let joined = |run: &[Stretch]| {
            let cached_s: f64 = run.iter().map(|part| part.to_s - part.from_s).sum();
            Prefix::new(
                run[0].rendition.unwrap_or(0),
                cached_s.min(duration_s),
                0,
                0.0,
            )
        };
        match &self.titles {
            Titles::Prefixes(titles) => {
                (titles[index].prefixes.clone(), titles[index].cached_bytes)
            }
            Titles::Stretches(titles) => {
                let runs = (titles[index].stretches).chunk_by(|a, b| a.rendition == b.rendition);
                (runs.map(joined).collect(), titles[index].cached_bytes)
            }
        }
    }

    pub fn into_plan(self, service: &Service, cache_bytes: u64) -> SavedPlan {
        let mut plan = SavedPlan::default();
        plan.scheme = self.setup.scheme;
        plan.transcode = self.setup.transcode;
        plan.cache_bytes = cache_bytes;
        plan.ladder_bps = service.ladder.iter().map(|rung| rung.bps).collect();
        plan.shares = service.ladder.iter().map(|rung| rung.share).collect();
        plan.segment_s = service.segment_s;
        plan.origin_bps = self.figures.origin_bps;
        plan.uncached_origin_bps = service.uncached_origin_bps();
        plan.cached_bytes = self.figures.cached_bytes;
        plan.optimality_gap = self.figures.optimality_gap;
        plan.relay_buffer_bytes = Some(self.figures.relay_buffer_bytes);
        plan.transcodes = Some(self.figures.transcodes);
        let titles = service.titles.iter();
        plan.titles = match self.titles {
            Titles::Stretches(stored) => titles
                .zip(stored)
                .map(|(t, stored)| saved(t, stored))
                .collect(),
            Titles::Prefixes(planned) => (titles.zip(planned))
                .map(|(title, planned)| saved(title, as_stretches(service, title, &planned)))
                .collect(),
        };
        plan
    }
}

fn as_stretches(service: &Service, title: &Title, planned: &TitlePlan) -> Stored {
    let stretch = |prefix: &Prefix| {
        let bps = service.ladder_of(title)[prefix.version].bps;
        let mut stretch = Stretch::new(Some(prefix.version), bps, 0.0, prefix.cached_s);
        stretch.patch_threshold_s = Some(prefix.patch_threshold_s);
        stretch
    };
    Stored {
        origin_bps: planned.origin_bps,
        cached_bytes: planned.cached_bytes,
        stretches: planned.prefixes.iter().map(stretch).collect(),
    }
}

fn saved(title: &Title, stored: Stored) -> SavedTitle {
    let mut saved = SavedTitle::default();
    saved.id.clone_from(&title.id);
    saved.duration_s = title.duration_s;
    saved.first_segment = title.first_segment;
    saved.ladder_bps = (title.ladder.as_ref()).map(|own| own.iter().map(|rung| rung.bps).collect());
    saved.requests_per_s = title.requests_per_s;
    saved.origin_bps = stored.origin_bps;
    saved.cached_bytes = stored.cached_bytes;
    saved.stored = stored.stretches;
    saved
}
