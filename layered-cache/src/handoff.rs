use std::ops::{Range, RangeInclusive};

use crate::{BadSetting, Device, Version};

const MAX_LAYERS: usize = 256;

/// How far a viewer has come when it moves.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Progress {
    /// The first segment that the viewer has not finished receiving.
    pub segment: u64,
    /// How many whole layers of that segment it holds.
    pub held_layers: u16,
}

impl Progress {
    /// A viewer that changes proxy or network, and keeps its buffer.
    pub const fn same_device(receiving_segment: u64, held_layers: u16) -> Self {
        Self {
            segment: receiving_segment,
            held_layers,
        }
    }

    /// A viewer that changes device. Its buffer stays behind, so delivery goes back to the segment
    /// that is playing.
    pub const fn new_device(playing_segment: u64) -> Self {
        Self {
            segment: playing_segment,
            held_layers: 0,
        }
    }
}

/// Who sends which layers of one segment. The three ranges follow each other, and may be empty.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Delivery {
    /// The segment.
    pub segment: u64,
    /// The layers that the new proxy has.
    pub new_proxy: Range<u16>,
    /// The layers that the old proxy forwards.
    pub old_proxy: Range<u16>,
    /// The layers that the origin sends.
    pub origin: Range<u16>,
}

/// Why a viewer cannot be handed off.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum HandoffError {
    /// The layers or the progress are out of range.
    #[error(transparent)]
    BadSetting(#[from] BadSetting),
    /// The link is too slow or the screen too small.
    #[error("the device cannot receive or show even the base layer")]
    NoLayerFits,
}

/// The rest of a stream, for a viewer that has changed proxy, network or device.
///
/// It only decides. Carrying the messages (SIP in the paper) and the layers is the host's job.
///
/// ```
/// use layered_cache::{Device, Handoff, Key, LayeredCache, Policy, Progress, Request, Version};
///
/// let (mut old, new) = (LayeredCache::new(1 << 30), LayeredCache::new(1 << 30));
/// old.admit(&Request::new(0.0, Key::new(7, 0, 41), 100_000), &mut Vec::new())?;
///
/// // Each rate includes the layers below. The viewer is now on a link of 1 Mbit/s.
/// let layers = [300e3, 900e3, 2.5e6].map(Version::new);
/// let handoff = Handoff::new(&layers, &Device::new(1e6), Progress::same_device(41, 0), 299)?;
/// assert_eq!(handoff.layers(), 2);
///
/// let first = handoff.delivery(41, new.cached_layers(7, 41), old.cached_layers(7, 41)).unwrap();
/// assert_eq!((first.new_proxy, first.old_proxy, first.origin), (0..0, 0..1, 1..2));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Handoff {
    layers: u16,
    progress: Progress,
    last_segment: u64,
}

impl Handoff {
    /// Plans from `progress` to `last_segment`, which is `u64::MAX` for a live stream.
    ///
    /// `layers[i]` is the version that layers 0 to i make together. The viewer gets the highest
    /// that its device can receive and show.
    ///
    /// # Errors
    /// If the layers or the progress are out of range, or not even the base layer suits the device.
    pub fn new(
        layers: &[Version],
        device: &Device,
        progress: Progress,
        last_segment: u64,
    ) -> Result<Self, HandoffError> {
        Version::check_ladder(layers, "layers", MAX_LAYERS)?;
        let held = progress.held_layers;
        BadSetting::unless(
            usize::from(held) <= layers.len(),
            "held_layers",
            "at most the number of layers",
            held.into(),
        )?;
        BadSetting::unless(
            progress.segment <= last_segment.saturating_add(1),
            "segment",
            format_args!("at most one past last_segment, {last_segment}"),
            progress.segment as f64,
        )?;
        let top = device.best_of(layers).ok_or(HandoffError::NoLayerFits)?;
        Ok(Self {
            layers: top as u16 + 1,
            progress,
            last_segment,
        })
    }

    /// How many layers the viewer gets from now on.
    pub fn layers(&self) -> u16 {
        self.layers
    }

    /// The segments that are still to be sent. The one in progress is left out if the viewer holds
    /// all the layers that it now needs.
    pub fn segments(&self) -> RangeInclusive<u64> {
        let Progress {
            segment,
            held_layers,
        } = self.progress;
        match segment.checked_add((held_layers >= self.layers).into()) {
            Some(first) => first..=self.last_segment,
            None => RangeInclusive::new(1, 0),
        }
    }

    /// Who sends `segment`, given how many of its layers each proxy has, or `None` if it is not
    /// among the [`segments`](Self::segments). Ask as each segment comes due, since caches change,
    /// and pass 0 for an old proxy that is out of reach.
    pub fn delivery(
        &self,
        segment: u64,
        new_proxy_layers: u16,
        old_proxy_layers: u16,
    ) -> Option<Delivery> {
        self.segments().contains(&segment).then(|| {
            let held = if segment == self.progress.segment {
                self.progress.held_layers
            } else {
                0
            };
            let local = new_proxy_layers.clamp(held, self.layers);
            let forwarded = old_proxy_layers.clamp(local, self.layers);
            Delivery {
                segment,
                new_proxy: held..local,
                old_proxy: local..forwarded,
                origin: forwarded..self.layers,
            }
        })
    }
}
