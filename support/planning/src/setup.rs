//! The ways of running a proxy that are compared.

use reelcache_saved_plan::Scheme;

/// A scheme, with or without a transcoder.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Setup {
    pub(crate) scheme: Scheme,
    pub(crate) transcode: bool,
}

impl Setup {
    pub(crate) const HTTP: Self = Self::of(Scheme::Http, false);
    pub(crate) const SCALABLE: Self = Self::of(Scheme::Scalable, false);
    pub(crate) const BATCH: Self = Self::of(Scheme::Batch, false);
    pub(crate) const BATCH_TRANSCODE: Self = Self::of(Scheme::Batch, true);
    pub(crate) const PATCH: Self = Self::of(Scheme::Patch, false);
    pub(crate) const PATCH_TRANSCODE: Self = Self::of(Scheme::Patch, true);

    /// Every setup, from those that ask least of a proxy.
    pub const ALL: &[Self] = &[
        Self::HTTP,
        Self::SCALABLE,
        Self::BATCH,
        Self::BATCH_TRANSCODE,
        Self::PATCH,
        Self::PATCH_TRANSCODE,
    ];

    const fn of(scheme: Scheme, transcode: bool) -> Self {
        Self { scheme, transcode }
    }

    /// `None` for a transcoder with a scheme that has no use for one.
    pub fn new(scheme: Scheme, transcode: bool) -> Option<Self> {
        Some(Self::of(scheme, transcode)).filter(|setup| Self::ALL.contains(setup))
    }

    /// Its scheme.
    pub fn scheme(self) -> Scheme {
        self.scheme
    }

    /// Whether the proxy can make lower renditions from a higher one.
    pub fn transcode(self) -> bool {
        self.transcode
    }

    /// Its place in [`Self::ALL`].
    pub(crate) fn index(self) -> usize {
        Self::ALL.iter().take_while(|&&setup| setup != self).count()
    }
}
