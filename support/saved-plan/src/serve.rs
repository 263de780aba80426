//! From a saved plan to the paper crates' scheduler and cuts.

use fgs_cache::{CachedSection, Cut, StreamIndex};
use multiversion_cache::{MAX_VERSIONS, Prefix, Problem, Scheduler, Title, Version};

use crate::error::Error;
use crate::plan::{SavedPlan, SavedTitle, Scheme, Stretch};

impl SavedPlan {
    /// The scheduler of a `batch` or `patch` plan. Its titles and versions are numbered as the
    /// plan's titles and renditions.
    ///
    /// # Errors
    /// If the plan is of another scheme, or its stretches are not prefixes of its titles.
    pub fn scheduler(&self) -> Result<Scheduler, Error> {
        let scheme = match self.scheme {
            Scheme::Batch => multiversion_cache::Scheme::Batch,
            Scheme::Patch => multiversion_cache::Scheme::Patch,
            _ => {
                return Err(Error::new(
                    "scheme: only a batch or patch plan has a scheduler",
                ));
            }
        };
        self.check()?;
        // Titles share the ladder, so a small file can stand for a huge problem.
        if self.titles.len().saturating_mul(self.ladder_bps.len()) > MAX_VERSIONS {
            return Err(Error::new(format_args!(
                "titles: more than {MAX_VERSIONS} renditions in all"
            )));
        }
        // The scheduler needs no request rates and no cache size.
        let titles = self.titles.iter().map(|title| {
            let versions = self
                .ladder_of(title)
                .iter()
                .map(|&bps| Version::new(bps, 0.0));
            Title::new("", title.duration_s, versions.collect())
        });
        let mut problem = Problem::new(scheme, titles.collect(), self.cache_bytes, 1);
        problem.transcode = self.transcode;
        let by_title = self.titles.iter().enumerate().map(|(index, title)| {
            let late = || Error::new(format_args!("titles[{index}].stored: must start at 0 s"));
            prefixes(title).ok_or_else(late)
        });
        let by_title = by_title.collect::<Result<Vec<_>, _>>()?;
        Scheduler::from_prefixes(&problem, by_title.iter().map(Vec::as_slice)).map_err(Error::new)
    }

    /// What a `scalable` plan stores of `title`, whose stream has this `index`. The plan assumes
    /// constant rates, so the cut is shrunk if it would exceed the title's `cached_bytes`.
    ///
    /// # Errors
    /// If the plan is of another scheme, or a stretch ends after the stream.
    pub fn cut(&self, title: &SavedTitle, index: &StreamIndex) -> Result<Cut, Error> {
        if self.scheme != Scheme::Scalable {
            return Err(Error::new("scheme: only a scalable plan has cuts"));
        }
        let section =
            |s: &Stretch| CachedSection::new(s.from_s, (s.to_s - s.from_s).max(0.0), s.bps);
        let sections: Vec<_> = title.stored.iter().map(section).collect();
        (index.fit(&sections, title.cached_bytes))
            .and_then(|fitted| index.stored(&fitted))
            .map_err(Error::new)
    }
}

fn prefixes(title: &SavedTitle) -> Option<Vec<Prefix>> {
    let prefix = |stretch: &Stretch| {
        let cached_s = stretch.to_s.min(title.duration_s);
        let bytes = (cached_s * stretch.bps / 8.0).ceil() as u64;
        let threshold_s = stretch.patch_threshold_s.unwrap_or(0.0);
        (stretch.from_s == 0.0).then_some(Prefix::new(
            stretch.rendition?,
            cached_s,
            bytes,
            threshold_s,
        ))
    };
    title.stored.iter().map(prefix).collect()
}
