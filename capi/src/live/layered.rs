//! What only a layered cache has.

use cache_core::{BadSetting, Key};
use layered_cache::{LayeredCache, Settings};

use super::engine::{downcast, wrong_policy};
use super::reel_cache;
use crate::abi::{self, Out, Result, growable};
use crate::reel_status;

/// The settings of `REEL_CACHE_LAYERED_PUBLISHED`. A number whose flag is 0 must be 0.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct reel_layered_settings {
    /// The sizeof this struct.
    pub size: usize,
    /// The requests after which a moving partition is worked out anew, up to 65,536; 0 for 1,000.
    pub window_requests: u32,
    /// The requests that a segment needs to be admitted, or 0 for 2.
    pub least_requests: u32,
    /// 1 to fix the partition at `base_share`.
    pub fix_partition: u32,
    /// 1 to use `weight` in place of a half.
    pub set_weight: u32,
    /// The base layers' share of the capacity, from 0 to 1.
    pub base_share: f64,
    /// The weight of a segment's own access rate against that of those before it, from 0 to 1.
    pub weight: f64,
}
growable!(reel_layered_settings, fix_partition);

/// The caller's settings, which are NULL or readable.
pub(super) unsafe fn read_settings(given: *const reel_layered_settings) -> Result<Settings> {
    let mut settings = Settings::default();
    if given.is_null() {
        return Ok(settings);
    }
    // SAFETY: the caller vouches for the struct.
    let given = unsafe { abi::sized("layered", given) }?;
    if let Some(threshold) = given.least_requests.checked_sub(1) {
        settings = settings.with_threshold(threshold);
    }
    if given.window_requests > 0 {
        settings = settings.with_moving_partition(given.window_requests)?;
    }
    if abi::flag("fix_partition", given.fix_partition)? {
        settings = settings.with_fixed_partition(given.base_share)?;
    } else {
        BadSetting::unless(
            given.base_share == 0.0,
            "base_share",
            "0 without fix_partition",
            given.base_share,
        )?;
    }
    if abi::flag("set_weight", given.set_weight)? {
        return Ok(settings.with_weight(given.weight)?);
    }
    BadSetting::unless(
        given.weight == 0.0,
        "weight",
        "0 without set_weight",
        given.weight,
    )?;
    Ok(settings)
}

/// How many layers of a segment a layered cache has. It does not count as a request.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_cache_layers(
    cache: *const reel_cache,
    title: u64,
    segment: u64,
    layers: *mut u32,
) -> reel_status {
    // SAFETY: the caller's pointers follow the header's rules.
    unsafe {
        abi::read(cache, |engine| {
            engine.view(title, |policy| {
                let cache = downcast::<LayeredCache>(policy, "REEL_CACHE_LAYERED")?;
                let finished = (0..cache.cached_layers(title, segment))
                    .take_while(|&layer| policy.contains(Key::new(title, layer as u8, segment)));
                Out::new("layers", layers)?.set(finished.count() as u32)
            })
        })
    }
}

/// The base partition's share of the capacity under `REEL_CACHE_LAYERED_PUBLISHED`; with shards,
/// their mean.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_cache_base_share(
    cache: *const reel_cache,
    share: *mut f64,
) -> reel_status {
    const PUBLISHED: &str = "REEL_CACHE_LAYERED_PUBLISHED";
    // SAFETY: the caller's pointers follow the header's rules.
    unsafe {
        abi::read(cache, |engine| {
            let mut total = Some(0.0);
            engine.view_each(|policy| {
                let part = downcast::<LayeredCache>(policy, PUBLISHED)
                    .ok()
                    .and_then(LayeredCache::base_share);
                total = total.zip(part).map(|(total, part)| total + part);
            });
            Out::new("share", share)?
                .set(total.ok_or_else(|| wrong_policy(PUBLISHED))? / engine.parts() as f64)
        })
    }
}
