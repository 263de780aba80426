use crate::BadSetting;
use crate::snapshot::{Field, Reader, SnapshotError, Writer};

/// One rendition of a ladder, or what the layers up to one make together.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Version {
    /// The mean bit rate.
    pub rate_bps: f64,
    /// Pixels across, or 0 if not stated.
    pub width: u32,
    /// Pixels down, or 0 if not stated.
    pub height: u32,
    /// The frame rate, or 0 if not stated.
    pub frames_per_s: f64,
}

impl Version {
    /// A version known only by its bit rate.
    pub const fn new(rate_bps: f64) -> Self {
        Self {
            rate_bps,
            width: 0,
            height: 0,
            frames_per_s: 0.0,
        }
    }

    /// States the frame size and rate.
    pub const fn with_frames(self, width: u32, height: u32, frames_per_s: f64) -> Self {
        Self {
            width,
            height,
            frames_per_s,
            ..self
        }
    }

    /// Whether its frames are no larger and no more frequent than `other`'s.
    pub fn frames_fit(&self, other: &Self) -> bool {
        self.width <= other.width
            && self.height <= other.height
            && self.frames_per_s <= other.frames_per_s
    }

    /// Checks that the list called `name` has from 1 to `most` sound versions, lowest rate first.
    #[doc(hidden)]
    pub fn check_ladder(ladder: &[Self], name: &str, most: usize) -> Result<(), BadSetting> {
        let (field, expected) = (
            format_args!("the number of {name}"),
            format_args!("from 1 to {most}"),
        );
        BadSetting::unless(
            (1..=most).contains(&ladder.len()),
            field,
            expected,
            ladder.len() as f64,
        )?;
        let mut below_bps = 0.0;
        for (
            index,
            &Self {
                rate_bps,
                frames_per_s,
                ..
            },
        ) in ladder.iter().enumerate()
        {
            let field = format_args!("{name}[{index}].rate_bps");
            BadSetting::unless(
                (1.0..=1e15).contains(&rate_bps),
                field,
                "from 1 to 1e15",
                rate_bps,
            )?;
            BadSetting::unless(
                rate_bps >= below_bps,
                field,
                "no lower than the one before",
                rate_bps,
            )?;
            let field = format_args!("{name}[{index}].frames_per_s");
            BadSetting::unless(
                (0.0..=1e6).contains(&frames_per_s),
                field,
                "from 0 to 1e6",
                frames_per_s,
            )?;
            below_bps = rate_bps;
        }
        Ok(())
    }
}

/// What a viewer can receive and show.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Device {
    best: Version,
}

impl Device {
    /// A device that shows anything, on a link of `bandwidth_bps`.
    pub const fn new(bandwidth_bps: f64) -> Self {
        Self {
            best: Version::new(bandwidth_bps).with_frames(u32::MAX, u32::MAX, f64::MAX),
        }
    }

    /// Limits the frame size and rate. A screen can be turned, so one of 720 × 1280 also shows
    /// 1280 × 720. A side of `u32::MAX` has no limit, and such a screen is not turned.
    pub const fn with_screen(self, width: u32, height: u32, frames_per_s: f64) -> Self {
        Self {
            best: self.best.with_frames(width, height, frames_per_s),
        }
    }

    /// The index of the last version in `ladder` that the device can receive and show.
    pub fn best_of(&self, ladder: &[Version]) -> Option<usize> {
        let best = self.best;
        let turned = best.with_frames(best.height, best.width, best.frames_per_s);
        let can_turn = best.width.max(best.height) < u32::MAX;
        ladder.iter().rposition(|version| {
            version.rate_bps <= best.rate_bps
                && (version.frames_fit(&best) || can_turn && version.frames_fit(&turned))
        })
    }
}

impl Field for Version {
    fn write(&self, out: &mut Writer) {
        out.put(&self.rate_bps)
            .put(&self.width)
            .put(&self.height)
            .put(&self.frames_per_s);
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, SnapshotError> {
        Ok(Self::new(input.get()?).with_frames(input.get()?, input.get()?, input.get()?))
    }
}
