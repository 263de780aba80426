//! Ladders and devices, which transcoding and handoffs share.

use cache_core::{BadSetting, Device, Version};

use crate::abi::{self, Result, growable};

/// One rendition of a ladder, or what the layers up to one make together.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct reel_rendition {
    /// The mean bit rate.
    pub rate_bps: f64,
    /// Pixels across, or 0 if not stated.
    pub width: u32,
    /// Pixels down, or 0 if not stated.
    pub height: u32,
    /// The frame rate, or 0 if not stated.
    pub frames_per_s: f64,
}
growable!(reel_rendition, width);

impl From<&Version> for reel_rendition {
    fn from(version: &Version) -> Self {
        Self {
            rate_bps: version.rate_bps,
            width: version.width,
            height: version.height,
            frames_per_s: version.frames_per_s,
        }
    }
}

/// The caller's array follows the header's rules.
pub(super) unsafe fn read_ladder(
    field: &str,
    list: (*const reel_rendition, usize, usize),
    limit: usize,
) -> Result<Vec<Version>> {
    let convert = |given: reel_rendition| {
        Ok(Version::new(given.rate_bps).with_frames(given.width, given.height, given.frames_per_s))
    };
    // SAFETY: the caller vouches for the array.
    let ladder = unsafe { abi::strided(field, list, limit, convert) }?;
    Version::check_ladder(&ladder, field, limit)?;
    Ok(ladder)
}

/// What a viewer can receive and show. A screen with both sides given can be turned, so one of
/// 720 by 1280 also shows 1280 by 720.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct reel_device {
    /// The sizeof this struct.
    pub size: usize,
    /// The rate of its link.
    pub bandwidth_bps: f64,
    /// The most pixels across, or 0 for any.
    pub width: u32,
    /// The most pixels down, or 0 for any.
    pub height: u32,
    /// The highest frame rate, or 0 for any.
    pub frames_per_s: f64,
}
growable!(reel_device, width);

/// The caller's device, which is NULL or readable.
pub(super) unsafe fn read_device(device: *const reel_device) -> Result<Device> {
    // SAFETY: the caller vouches for the struct.
    let reel_device {
        bandwidth_bps,
        width,
        height,
        frames_per_s,
        ..
    } = unsafe { abi::sized("device", device) }?;
    for (field, value) in [
        ("device.bandwidth_bps", bandwidth_bps),
        ("device.frames_per_s", frames_per_s),
    ] {
        BadSetting::unless(value >= 0.0, field, "at least 0", value)?;
    }
    let or_any = |pixels| if pixels == 0 { u32::MAX } else { pixels };
    let frames_per_s = if frames_per_s == 0.0 {
        f64::INFINITY
    } else {
        frames_per_s
    };
    Ok(Device::new(bandwidth_bps).with_screen(or_any(width), or_any(height), frames_per_s))
}
