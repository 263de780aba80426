//! One cache size under every setup.

use rayon::prelude::*;
use reelcache_saved_plan::SavedPlan;

use crate::error::Result;
use crate::schemes::sharing::Precision;
use crate::schemes::whole_titles::Ranking;
use crate::schemes::{Figures, Outcome, sharing, stretches};
use crate::service::Service;
use crate::setup::Setup;

/// Traffic that differs by a smaller share is the same.
const ROUNDING: f64 = 1e-12;
/// multiversion-cache needs about 200 bytes for each rendition of each title. Its problems are
/// solved side by side only while they have no more than this in all.
const RENDITIONS_AT_ONCE: usize = 4_000_000;

/// A plan for each [`Setup`]. None has more traffic than a simpler one that it could follow.
pub struct Comparison<'a> {
    service: &'a Service,
    cache_bytes: u64,
    /// In the order of [`Setup::ALL`].
    outcomes: Vec<Outcome>,
}

impl<'a> Comparison<'a> {
    /// How many times [`new`](Self::new) reports progress.
    pub fn steps() -> u64 {
        10
    }

    /// Plans `service` on all cores. `batch` and `patch` share the cache out in `grain_bytes`.
    /// `on_step` is called, from any thread, after each of the [`steps`](Self::steps).
    ///
    /// # Errors
    /// If a number is outside the planners' limits, or a ladder's shares do not add up to 1.
    pub fn new(
        service: &'a Service,
        cache_bytes: u64,
        grain_bytes: u64,
        on_step: impl Fn() + Sync,
    ) -> Result<Self> {
        let exact = Precision {
            grain_bytes,
            accepted_gap: 0.0,
        };
        Self::plan(service, cache_bytes, exact, &on_step)
    }

    pub(crate) fn plan(
        service: &'a Service,
        cache_bytes: u64,
        precision: Precision,
        on_step: &(dyn Fn() + Sync),
    ) -> Result<Self> {
        const SHARING: [Setup; 4] = [
            Setup::BATCH,
            Setup::BATCH_TRANSCODE,
            Setup::PATCH,
            Setup::PATCH_TRANSCODE,
        ];
        service.check()?;
        let at_once = (RENDITIONS_AT_ONCE / (service.titles.len() * service.ladder.len())).max(1);
        let (drafts, mut outcomes) = rayon::join(
            || {
                let setups = SHARING
                    .into_par_iter()
                    .with_min_len(SHARING.len().div_ceil(at_once));
                let drafts =
                    setups.map(|setup| sharing::draft(setup, service, cache_bytes, precision));
                drafts.inspect(|_| on_step()).collect::<Vec<_>>()
            },
            || {
                let setups = [Setup::HTTP, Setup::SCALABLE]
                    .into_par_iter()
                    .with_min_len(2 / at_once.min(2));
                let outcomes = setups.map(|setup| stretches::plan(setup, service, cache_bytes));
                outcomes.inspect(|_| on_step()).collect::<Vec<_>>()
            },
        );
        for (setup, draft) in SHARING.into_iter().zip(drafts) {
            let simpler = match setup {
                Setup::BATCH => Some(Setup::HTTP),
                Setup::PATCH => Some(Setup::BATCH),
                Setup::PATCH_TRANSCODE => Some(Setup::BATCH_TRANSCODE),
                _ => None,
            };
            let simpler = simpler.map(|simpler| &outcomes[simpler.index()]);
            outcomes.push(sharing::finish(setup, service, draft?, simpler)?);
            on_step();
        }
        Ok(Self {
            service,
            cache_bytes,
            outcomes,
        })
    }

    /// The totals of a setup's plan.
    pub fn figures(&self, setup: Setup) -> Figures {
        self.outcomes[self.best_for(setup)].figures
    }

    /// The totals if the most requested titles that fit are kept whole, as a yardstick.
    pub fn whole_titles(&self) -> Figures {
        Ranking::new(self.service).figures(self.cache_bytes)
    }

    /// A setup's plan in full.
    pub fn into_plan(mut self, setup: Setup) -> SavedPlan {
        let outcome = self.outcomes.swap_remove(self.best_for(setup));
        drop(self.outcomes);
        outcome.into_plan(self.service, self.cache_bytes)
    }

    /// Storing one rendition a title can lose, and then the transcoder is best left idle.
    fn best_for(&self, setup: Setup) -> usize {
        let idle = Setup {
            transcode: false,
            ..setup
        };
        let bps = |setup: Setup| self.outcomes[setup.index()].figures.origin_bps;
        if bps(idle) < bps(setup) * (1.0 - ROUNDING) {
            idle.index()
        } else {
            setup.index()
        }
    }
}
