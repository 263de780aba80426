use cache_core::snapshot::{Field, Reader, Writer};

use crate::{BadSetting, Device, Key, Objects, SnapshotError, Version};

/// The most versions in a [`Graph`].
pub const MAX_VERSIONS: usize = 16;

fn pixels_per_s(version: &Version) -> f64 {
    f64::from(version.width) * f64::from(version.height) * version.frames_per_s
}

/// A set of versions.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Versions(u16);

impl Versions {
    /// The cached versions of `key`'s segment, among the slots that `counts`.
    #[inline]
    pub(crate) fn among(objects: &Objects, key: Key, counts: impl Fn(usize) -> bool) -> Self {
        let slots = objects.siblings(key).filter(|&slot| counts(slot));
        Self(slots.fold(0, |set, slot| set | 1 << objects[slot].key().rendition))
    }

    #[inline]
    pub(crate) fn cached(objects: &Objects, key: Key) -> Self {
        Self::among(objects, key, |_| true)
    }

    pub(crate) fn with(self, version: u8) -> Self {
        Self(self.0 | 1 << version)
    }

    #[inline]
    pub(crate) fn is_empty(self) -> bool {
        self.0 == 0
    }

    #[inline]
    pub(crate) fn contains(self, version: u8) -> bool {
        self.0
            .checked_shr(version.into())
            .is_some_and(|set| set & 1 == 1)
    }

    #[inline]
    pub(crate) fn iter(mut self) -> impl Iterator<Item = u8> {
        std::iter::from_fn(move || {
            let lowest = self.0.trailing_zeros() as u8;
            self.0 &= self.0.checked_sub(1)?;
            Some(lowest)
        })
    }
}

/// The paper's object relation graph (ORG, Definition 2.1):
/// which version can be made from which, and at what cost.
///
/// A cost is processor time over playing time. Only a cost of at most 1 keeps up with a viewer,
/// so only those edges are used. Versions are numbered from the lowest bit rate.
#[derive(Clone, Debug)]
pub struct Graph {
    versions: Vec<Version>,
    /// By target, then source.
    costs: Vec<Option<f64>>,
    live_sources: [Versions; MAX_VERSIONS],
    origin_link_bps: f64,
}

impl Graph {
    /// A graph from the pixels that one core encodes and decodes in a second. A version can be
    /// made from a higher one whose frames are no smaller and no fewer. The paper counts only
    /// encoding, which is a `decode_pixels_per_s` of infinity.
    ///
    /// # Errors
    /// If a speed is below 1, a version does not state its frames, or the versions are not from 1
    /// to [`MAX_VERSIONS`] in rising order of rate.
    pub fn from_speeds(
        versions: &[Version],
        encode_pixels_per_s: f64,
        decode_pixels_per_s: f64,
    ) -> Result<Self, BadSetting> {
        let speeds = [
            ("encode_pixels_per_s", encode_pixels_per_s),
            ("decode_pixels_per_s", decode_pixels_per_s),
        ];
        for (field, speed) in speeds {
            BadSetting::unless(speed >= 1.0, field, "at least 1", speed)?;
        }
        Version::check_ladder(versions, "versions", MAX_VERSIONS)?;
        for (index, pixels) in versions.iter().map(pixels_per_s).enumerate() {
            let field = format_args!("width × height × frames_per_s of version {index}");
            BadSetting::unless(pixels > 0.0, field, "above 0", pixels)?;
        }
        Self::from_costs(versions, |source, target| {
            let (source, target) = (versions[usize::from(source)], versions[usize::from(target)]);
            target.frames_fit(&source).then(|| {
                pixels_per_s(&target) / encode_pixels_per_s
                    + pixels_per_s(&source) / decode_pixels_per_s
            })
        })
    }

    /// A graph from measured costs. `cost(source, target)` is asked for every source above its
    /// target, and gives `None` or infinity where one cannot be made from the other.
    ///
    /// # Errors
    /// If a cost is negative or NaN, or the versions are not from 1 to [`MAX_VERSIONS`] in rising
    /// order of rate.
    pub fn from_costs(
        versions: &[Version],
        mut cost: impl FnMut(u8, u8) -> Option<f64>,
    ) -> Result<Self, BadSetting> {
        Version::check_ladder(versions, "versions", MAX_VERSIONS)?;
        let count = versions.len();
        let mut graph = Self {
            versions: versions.to_vec(),
            costs: vec![None; count * count],
            live_sources: Default::default(),
            origin_link_bps: versions[0].rate_bps,
        };
        for target in 0..count {
            for source in target + 1..count {
                let cost = cost(source as u8, target as u8).unwrap_or(f64::INFINITY);
                let field = format_args!("the cost of making version {target} from {source}");
                BadSetting::unless(cost >= 0.0, field, "at least 0", cost)?;
                graph.costs[target * count + source] = cost.is_finite().then_some(cost.abs());
                graph.live_sources[target].0 |= u16::from(cost <= 1.0) << source;
            }
        }
        Ok(graph)
    }

    /// Sets the speed of one fetch from the origin, which the published policy weighs against
    /// transcoding. It starts as the lowest version's bit rate, so that no usable edge costs more
    /// than a fetch.
    ///
    /// # Errors
    /// If `origin_link_bps` is not from 1 to 1e15.
    pub fn with_origin_link_bps(self, origin_link_bps: f64) -> Result<Self, BadSetting> {
        BadSetting::unless(
            (1.0..=1e15).contains(&origin_link_bps),
            "origin_link_bps",
            "from 1 to 1e15",
            origin_link_bps,
        )?;
        Ok(Self {
            origin_link_bps,
            ..self
        })
    }

    /// The versions, lowest first.
    pub fn versions(&self) -> &[Version] {
        &self.versions
    }

    /// The cost of making `target` from `source`, whether or not it is usable live.
    #[inline]
    pub fn cost(&self, source: u8, target: u8) -> Option<f64> {
        let (source, target, count) = (
            usize::from(source),
            usize::from(target),
            self.versions.len(),
        );
        *self
            .costs
            .get(target * count + source)
            .filter(|_| source < count)?
    }

    /// The highest version that the device can receive and show.
    pub fn version_for(&self, device: &Device) -> Option<u8> {
        device.best_of(&self.versions).map(|version| version as u8)
    }

    #[inline]
    pub(crate) fn has(&self, version: u8) -> bool {
        usize::from(version) < self.versions.len()
    }

    #[inline]
    pub(crate) fn rate_bps(&self, version: u8) -> f64 {
        self.versions[usize::from(version)].rate_bps
    }

    pub(crate) fn fetch_cost(&self, version: u8) -> f64 {
        self.rate_bps(version) / self.origin_link_bps
    }

    #[inline]
    pub(crate) fn can_make(&self, source: u8, target: u8) -> bool {
        self.live_sources[usize::from(target)].contains(source)
    }

    #[inline]
    pub(crate) fn has_source(&self, target: u8, cached: Versions) -> bool {
        self.live_sources[usize::from(target)].0 & cached.0 != 0
    }

    /// The cheapest of `cached` that `target` can be made from live, and the cost. The lower
    /// source wins a tie.
    #[inline]
    pub(crate) fn parent(&self, target: u8, cached: Versions) -> Option<(u8, f64)> {
        let sources = Versions(self.live_sources.get(usize::from(target))?.0 & cached.0);
        let priced = sources
            .iter()
            .filter_map(|source| Some((source, self.cost(source, target)?)));
        priced.min_by(|a, b| a.1.total_cmp(&b.1))
    }
}

impl Field for Graph {
    fn write(&self, out: &mut Writer) {
        out.put(&self.versions)
            .put(&self.costs)
            .put(&self.origin_link_bps);
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, SnapshotError> {
        let (versions, costs): (Vec<Version>, Vec<Option<f64>>) = (input.get()?, input.get()?);
        let origin_link_bps = input.get()?;
        let cost = |source, target| {
            *costs.get(usize::from(target) * versions.len() + usize::from(source))?
        };
        Self::from_costs(&versions, cost)
            .and_then(|graph| graph.with_origin_link_bps(origin_link_bps))
            .map_err(|_| input.invalid("the versions or their costs are out of range"))
    }
}
