use cache_core::snapshot::{Field, Reader, Writer};

use crate::{BadSetting, SnapshotError};

/// The settings of the [`published`](crate::LayeredCache::published) policy.
///
/// The default is a moving partition that starts at a half, a window of 1,000 requests, a
/// threshold of 1 and a weight of a half.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Settings {
    pub(crate) base_share: f64,
    /// `None` for a fixed partition.
    pub(crate) window_requests: Option<u32>,
    pub(crate) threshold: u32,
    pub(crate) weight: f64,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            base_share: 0.5,
            window_requests: Some(1000),
            threshold: 1,
            weight: 0.5,
        }
    }
}

impl Settings {
    /// Gives base layers this share of the capacity, for good.
    ///
    /// # Errors
    /// If `base_share` is not from 0 to 1.
    pub fn with_fixed_partition(self, base_share: f64) -> Result<Self, BadSetting> {
        BadSetting::unless(
            (0.0..=1.0).contains(&base_share),
            "base_share",
            "from 0 to 1",
            base_share,
        )?;
        Ok(Self {
            base_share,
            window_requests: None,
            ..self
        })
    }

    /// Moves the partition, working out its share anew after every `window_requests`.
    ///
    /// # Errors
    /// If `window_requests` is not from 1 to 65,536.
    pub fn with_moving_partition(self, window_requests: u32) -> Result<Self, BadSetting> {
        let in_range = (1..=65_536).contains(&window_requests);
        BadSetting::unless(
            in_range,
            "window_requests",
            "from 1 to 65536",
            window_requests.into(),
        )?;
        Ok(Self {
            window_requests: Some(window_requests),
            ..self
        })
    }

    /// Admits a segment only once it has had more than `threshold` requests.
    pub fn with_threshold(self, threshold: u32) -> Self {
        Self { threshold, ..self }
    }

    /// Sets W, the weight of a segment's own access rate against that of the segments before it.
    ///
    /// # Errors
    /// If `weight` is not from 0 to 1.
    pub fn with_weight(self, weight: f64) -> Result<Self, BadSetting> {
        BadSetting::unless(
            (0.0..=1.0).contains(&weight),
            "weight",
            "from 0 to 1",
            weight,
        )?;
        Ok(Self { weight, ..self })
    }
}

impl Field for Settings {
    fn write(&self, out: &mut Writer) {
        out.put(&self.threshold)
            .put(&self.weight)
            .put(&self.base_share)
            .put(&self.window_requests);
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, SnapshotError> {
        let settings = Self::default().with_threshold(input.get()?);
        let (weight, base_share, window): (_, _, Option<u32>) =
            (input.get()?, input.get()?, input.get()?);
        settings
            .with_weight(weight)
            .and_then(|settings| settings.with_fixed_partition(base_share))
            .and_then(|settings| {
                window.map_or(Ok(settings), |window| {
                    settings.with_moving_partition(window)
                })
            })
            .map_err(|_| input.invalid("a setting is out of range"))
    }
}
