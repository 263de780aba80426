//! The plans that `reelcache plan --out` writes.

use std::ffi::c_char;

use reelcache_saved_plan::{SavedPlan, Scheme};

use crate::abi::{self, Error, Guarded, Out, OutList, OutSized, Result, growable, handle};
use crate::{
    REEL_ERROR_INVALID, REEL_ERROR_NOT_FOUND, REEL_ERROR_UNSUPPORTED, reel_fgs_cut, reel_fgs_index,
    reel_multiversion_scheduler, reel_status,
};

/// Scheme: stretches of single renditions, for any HLS or DASH cache.
pub const REEL_SAVED_HTTP: u32 = 0;
/// Scheme: prefixes, with shared suffixes. See `reel_multiversion_scheduler_new_saved`.
pub const REEL_SAVED_BATCH: u32 = 1;
/// Scheme: as batch, with patches for later viewers.
pub const REEL_SAVED_PATCH: u32 = 2;
/// Scheme: the lower layers of scalable streams. See `reel_fgs_cut_new_saved`.
pub const REEL_SAVED_SCALABLE: u32 = 3;

/// A plan that the `reelcache` command made for a catalogue. It never changes.
pub struct reel_saved_plan(Guarded<Opened>);
handle!(reel_saved_plan, Opened, "plan");

pub(crate) struct Opened {
    plan: SavedPlan,
    scheme: u32,
    /// The titles' indices, ascending by id.
    by_id: Vec<usize>,
}

impl Opened {
    fn new(plan: SavedPlan) -> Result<Self> {
        let scheme = match plan.scheme {
            Scheme::Http => REEL_SAVED_HTTP,
            Scheme::Batch => REEL_SAVED_BATCH,
            Scheme::Patch => REEL_SAVED_PATCH,
            Scheme::Scalable => REEL_SAVED_SCALABLE,
            _ => {
                return Err(Error::new(
                    REEL_ERROR_UNSUPPORTED,
                    "scheme: is not known to C",
                ));
            }
        };
        let mut by_id: Vec<usize> = (0..plan.titles.len()).collect();
        by_id.sort_by_key(|&title| &plan.titles[title].id);
        Ok(Self {
            plan,
            scheme,
            by_id,
        })
    }
}

impl From<reelcache_saved_plan::Error> for Error {
    fn from(error: reelcache_saved_plan::Error) -> Self {
        let is_newer = matches!(error, reelcache_saved_plan::Error::UnknownVersion { .. });
        Self::new(
            if is_newer {
                REEL_ERROR_UNSUPPORTED
            } else {
                REEL_ERROR_INVALID
            },
            error,
        )
    }
}

/// The totals of a `reel_saved_plan`.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct reel_saved_plan_summary {
    /// The sizeof of this struct.
    pub size: usize,
    /// A `REEL_SAVED_` constant.
    pub scheme: u32,
    /// 1 if the proxy makes lower renditions from a stored one.
    pub transcode: u32,
    /// The cache that the plan was made for.
    pub cache_bytes: u64,
    /// The cache that it uses.
    pub cached_bytes: u64,
    /// Mean traffic from the origin.
    pub origin_bps: f64,
    /// The same with no cache and no sharing.
    pub uncached_origin_bps: f64,
    /// In a plan from logs, the length of a segment; otherwise 0.
    pub segment_s: f64,
    /// The number of titles.
    pub title_count: usize,
    /// The mean size of what the host holds of shared suffixes, beside the cache.
    pub relay_buffer_bytes: u64,
    /// The mean number of viewers whose stream is being transcoded.
    pub transcodes: f64,
    /// 0 if the two fields above are unknown, as in the batch and patch plans of release 0.1.0.
    pub has_needs: u32,
    /// 0.
    pub reserved: u32,
}
growable!(reel_saved_plan_summary, scheme);

/// One title of a `reel_saved_plan`. The arrays belong to the plan.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct reel_saved_title {
    /// The sizeof of this struct.
    pub size: usize,
    /// Its name in the catalogue or in URLs, as UTF-8 with no NUL at the end.
    pub id: *const c_char,
    /// In bytes.
    pub id_length: usize,
    /// Its playing time.
    pub duration_s: f64,
    /// How often a viewing starts.
    pub requests_per_s: f64,
    /// Its traffic from the origin.
    pub origin_bps: f64,
    /// Its part of the cache.
    pub cached_bytes: u64,
    /// The rate of each rendition, ascending.
    pub ladder_bps: *const f64,
    /// The same for all titles.
    pub rendition_count: usize,
    /// The number in the URL of the segment at 0 s.
    pub first_segment: u64,
    /// 1 if that is known, as in a plan from logs whose segments are numbered.
    pub has_first_segment: u32,
    /// 0.
    pub reserved: u32,
}
growable!(reel_saved_title, id);

/// A stored stretch of a title.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct reel_saved_stretch {
    /// Its index in the title's `ladder_bps`; 0 in a scalable plan.
    pub rendition: usize,
    /// The rate at which it is stored.
    pub bps: f64,
    /// Its start in the title.
    pub from_s: f64,
    /// Its end. In a patch plan the stretch may be empty, since patching pays even then.
    pub to_s: f64,
    /// In a patch plan, for how long after a suffix has started later viewers still join it.
    pub patch_threshold_s: f64,
}
growable!(reel_saved_stretch, patch_threshold_s);

/// Opens the text of a file that `reelcache plan --out` wrote, in this release or an earlier one.
/// `REEL_ERROR_UNSUPPORTED` if its format is newer. `json` needs no NUL, and is not kept. Free
/// `*plan` with `reel_saved_plan_free`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_saved_plan_new(
    json: *const c_char,
    json_bytes: usize,
    plan: *mut *mut reel_saved_plan,
) -> reel_status {
    // SAFETY: the caller's pointers follow the header's rules.
    abi::call(|| unsafe {
        let out = Out::new("plan", plan)?;
        let bytes = abi::array("json", json.cast::<u8>(), json_bytes, usize::MAX)?;
        let text = str::from_utf8(bytes).map_err(|error| Error::invalid("json", error))?;
        out.give(Opened::new(SavedPlan::from_json(text)?)?)
    })
}

/// Frees a saved plan and its arrays. Its schedulers and cuts stay valid.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_saved_plan_free(plan: *mut reel_saved_plan) {
    // SAFETY: the caller gives up the handle.
    unsafe { abi::free(plan) }
}

/// Reads a saved plan's totals.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_saved_plan_describe(
    plan: *const reel_saved_plan,
    summary: *mut reel_saved_plan_summary,
) -> reel_status {
    // SAFETY: the caller's pointers follow the header's rules.
    unsafe {
        abi::read(plan, |Opened { plan, scheme, .. }| {
            let shares_streams = matches!(plan.scheme, Scheme::Batch | Scheme::Patch);
            OutSized::new("summary", summary)?.set(reel_saved_plan_summary {
                size: 0,
                scheme: *scheme,
                transcode: plan.transcode.into(),
                cache_bytes: plan.cache_bytes,
                cached_bytes: plan.cached_bytes,
                origin_bps: plan.origin_bps,
                uncached_origin_bps: plan.uncached_origin_bps,
                segment_s: plan.segment_s.unwrap_or(0.0),
                title_count: plan.titles.len(),
                relay_buffer_bytes: plan.relay_buffer_bytes.unwrap_or(0),
                transcodes: plan.transcodes.unwrap_or(0.0),
                has_needs: (!shares_streams || plan.relay_buffer_bytes.is_some()).into(),
                reserved: 0,
            })
        })
    }
}

/// Sets `*title` to the index of the title with this id. `REEL_ERROR_NOT_FOUND` if there is none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_saved_plan_find(
    plan: *const reel_saved_plan,
    id: *const c_char,
    id_length: usize,
    title: *mut usize,
) -> reel_status {
    // SAFETY: the caller's pointers follow the header's rules.
    unsafe {
        abi::read(plan, |Opened { plan, by_id, .. }| {
            let out = Out::new("title", title)?;
            let id = abi::array("id", id.cast::<u8>(), id_length, usize::MAX)?;
            let place = by_id.binary_search_by_key(&id, |&title| plan.titles[title].id.as_bytes());
            let absent = |_| Error::new(REEL_ERROR_NOT_FOUND, "id: the plan has no such title");
            out.set(by_id[place.map_err(absent)?])
        })
    }
}

/// Reads one title. The arrays in `*summary` are valid until the plan is freed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_saved_plan_title(
    plan: *const reel_saved_plan,
    title: usize,
    summary: *mut reel_saved_title,
) -> reel_status {
    // SAFETY: the caller's pointers follow the header's rules.
    unsafe {
        abi::read(plan, |Opened { plan, .. }| {
            let title = abi::element("title", &plan.titles, title)?;
            let ladder_bps = plan.ladder_of(title);
            OutSized::new("summary", summary)?.set(reel_saved_title {
                size: 0,
                id: title.id.as_ptr().cast(),
                id_length: title.id.len(),
                duration_s: title.duration_s,
                requests_per_s: title.requests_per_s,
                origin_bps: title.origin_bps,
                cached_bytes: title.cached_bytes,
                ladder_bps: ladder_bps.as_ptr(),
                rendition_count: ladder_bps.len(),
                first_segment: title.first_segment.unwrap_or(0),
                has_first_segment: title.first_segment.is_some().into(),
                reserved: 0,
            })
        })
    }
}

/// Lists what is stored of a title, ascending by rendition and then by time.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_saved_plan_stretches(
    plan: *const reel_saved_plan,
    title: usize,
    stretches: *mut reel_saved_stretch,
    capacity: usize,
    stride: usize,
    count: *mut usize,
) -> reel_status {
    let convert = |stretch: &reelcache_saved_plan::Stretch| reel_saved_stretch {
        rendition: stretch.rendition.unwrap_or(0),
        bps: stretch.bps,
        from_s: stretch.from_s,
        to_s: stretch.to_s,
        patch_threshold_s: stretch.patch_threshold_s.unwrap_or(0.0),
    };
    // SAFETY: the caller's pointers follow the header's rules.
    unsafe {
        abi::read(plan, |Opened { plan, .. }| {
            let stored = abi::element("title", &plan.titles, title)?.stored.iter();
            OutList::new("stretches", stretches, capacity, stride, count)?.set(stored.map(convert))
        })
    }
}

/// The scheduler of a saved batch or patch plan, with no stream running. Its titles and versions
/// are numbered as the plan's titles and renditions. Free `*scheduler` with
/// `reel_multiversion_scheduler_free`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_multiversion_scheduler_new_saved(
    plan: *const reel_saved_plan,
    scheduler: *mut *mut reel_multiversion_scheduler,
) -> reel_status {
    // SAFETY: the caller's pointers follow the header's rules.
    unsafe {
        abi::read(plan, |Opened { plan, .. }| {
            Out::new("scheduler", scheduler)?.give(plan.scheduler()?)
        })
    }
}

/// What a saved scalable plan stores of `title`, whose stream has this `index`. The plan assumes
/// constant rates, so the cut is shrunk if it would exceed the title's `cached_bytes`. A stretch
/// that ends after the stream is an error. Free `*cut` with `reel_fgs_cut_free`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_fgs_cut_new_saved(
    index: *const reel_fgs_index,
    plan: *const reel_saved_plan,
    title: usize,
    cut: *mut *mut reel_fgs_cut,
) -> reel_status {
    // SAFETY: the caller's pointers follow the header's rules.
    unsafe {
        abi::read(index, |index| {
            let (out, plan) = (Out::new("cut", cut)?, &abi::borrow("plan", plan)?.plan);
            let title = abi::element("title", &plan.titles, title)?;
            out.give(plan.cut(title, index)?.into())
        })
    }
}
