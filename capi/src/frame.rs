//! frame-cache: one video, frame by frame.

use frame_cache::{Link, Plan, Policy, Video};

use crate::abi::{self, Error, Guarded, Out, OutSized, Result, growable, handle};
use crate::{reel_range, reel_status};

/// The most frames in a `reel_frame_problem`.
pub const REEL_FRAME_MAX_FRAMES: usize = 100_000_000;
const _: () = assert!(REEL_FRAME_MAX_FRAMES == frame_cache::MAX_FRAMES);

/// Frame policy: the least cache, with the most of it in key frames.
pub const REEL_FRAME_OSC: u32 = 0;
/// Frame policy: the least cache.
pub const REEL_FRAME_OC: u32 = 1;
/// Frame policy: whatever of a frame exceeds one frame time of the link.
pub const REEL_FRAME_CC: u32 = 2;

/// A variable-bit-rate video and the link that carries it.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct reel_frame_problem {
    /// The sizeof of this struct.
    pub size: usize,
    /// Frame sizes in decoding order.
    pub frame_bytes: *const u64,
    /// At least 1.
    pub frame_count: usize,
    /// The indices of the key frames, in any order.
    pub keyframes: *const usize,
    /// May be 0.
    pub keyframe_count: usize,
    /// What the origin can send while one frame plays.
    pub bytes_per_frame_time: u64,
    /// How many frame times the viewer waits before the first frame.
    pub startup_frames: u64,
    /// The size of the client's buffer.
    pub buffer_bytes: u64,
    /// Where each frame starts in its file, to get byte ranges; or NULL.
    pub frame_offsets: *const u64,
    /// `REEL_FRAME_OSC`, `REEL_FRAME_OC` or `REEL_FRAME_CC`.
    pub policy: u32,
    /// 0.
    pub reserved: u32,
}
growable!(reel_frame_problem, frame_offsets);

/// What a `reel_frame_plan` says. The arrays belong to the plan.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct reel_frame_plan_summary {
    /// The sizeof of this struct.
    pub size: usize,
    /// The size of the video.
    pub total_bytes: u64,
    /// The cache that the plan needs.
    pub cached_bytes: u64,
    /// The part of `cached_bytes` that lies in key frames.
    pub keyframe_cached_bytes: u64,
    /// The same as a share; 0 if nothing is cached.
    pub keyframe_share: f64,
    /// Bytes sent, over what the link could carry until the last frame plays.
    pub link_utilisation: f64,
    /// The length of the next three arrays.
    pub frame_count: usize,
    /// Bytes stored of each frame.
    pub cached_per_frame: *const u64,
    /// Bytes that the origin sends in the frame time before each frame plays. The first entry
    /// covers the whole start-up.
    pub sent_per_frame: *const u64,
    /// The client's buffer level just before each frame plays.
    pub buffer_levels: *const u64,
    /// The ranges of the file to store, ascending and merged.
    pub store_ranges: *const reel_range,
    /// 0 if the problem had no `frame_offsets`.
    pub store_range_count: usize,
    /// The ranges of the frames that the origin sends.
    pub fetch_ranges: *const reel_range,
    /// 0 if the problem had no `frame_offsets`.
    pub fetch_range_count: usize,
}
growable!(reel_frame_plan_summary, total_bytes);

/// What to store of each frame of a video. It never changes.
pub struct reel_frame_plan(Guarded<Planned>);
handle!(reel_frame_plan, Planned, "plan");

pub(crate) struct Planned {
    plan: Plan,
    buffer_levels: Vec<u64>,
    store: Vec<reel_range>,
    fetch: Vec<reel_range>,
}

impl From<frame_cache::Error> for Error {
    fn from(error: frame_cache::Error) -> Self {
        Self::of_planner(&error, error.is_infeasible())
    }
}

struct Problem<'a> {
    video: Video<'a>,
    link: Link,
    policy: Policy,
    offsets: Option<&'a [u64]>,
}

unsafe fn read_problem<'a>(problem: *const reel_frame_problem) -> Result<Problem<'a>> {
    const POLICIES: [(u32, Policy); 3] = [
        (REEL_FRAME_OSC, Policy::Osc),
        (REEL_FRAME_OC, Policy::Oc),
        (REEL_FRAME_CC, Policy::Cc),
    ];
    // SAFETY: the caller's pointers follow the header's rules, and the helpers check the rest.
    unsafe {
        let given = abi::sized("problem", problem)?;
        abi::reserved(given.reserved)?;
        let per_frame =
            |field, first| abi::array(field, first, given.frame_count, REEL_FRAME_MAX_FRAMES);
        let keyframes = abi::array(
            "keyframes",
            given.keyframes,
            given.keyframe_count,
            REEL_FRAME_MAX_FRAMES,
        )?;
        let offsets = (!given.frame_offsets.is_null())
            .then(|| per_frame("frame_offsets", given.frame_offsets));
        Ok(Problem {
            policy: abi::choice("policy", given.policy, &POLICIES)?,
            video: Video::new(per_frame("frame_bytes", given.frame_bytes)?, keyframes)?,
            link: Link::new(
                given.bytes_per_frame_time,
                given.startup_frames,
                given.buffer_bytes,
            ),
            offsets: offsets.transpose()?,
        })
    }
}

/// Plans a video, in linear time. `REEL_ERROR_INFEASIBLE` if a frame is larger than the buffer.
/// Free `*plan` with `reel_frame_plan_free`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_frame_plan_new(
    problem: *const reel_frame_problem,
    plan: *mut *mut reel_frame_plan,
) -> reel_status {
    abi::call(|| {
        // SAFETY: the caller's pointers follow the header's rules.
        let (
            out,
            Problem {
                video,
                link,
                policy,
                offsets,
            },
        ) = unsafe { (Out::new("plan", plan)?, read_problem(problem)?) };
        let plan = frame_cache::plan(&video, link, policy)?;
        let ranges = offsets
            .map(|offsets| frame_cache::byte_ranges(&video, &plan.cached_per_frame, offsets));
        let ranges = ranges.transpose()?.unwrap_or_default();
        let [store, fetch] =
            [ranges.store, ranges.fetch].map(|list| list.into_iter().map(Into::into).collect());
        out.give(Planned {
            buffer_levels: plan.buffer_levels(&video).collect(),
            plan,
            store,
            fetch,
        })
    })
}

/// Frees a plan and its arrays.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_frame_plan_free(plan: *mut reel_frame_plan) {
    // SAFETY: the caller gives up the handle.
    unsafe { abi::free(plan) }
}

/// Reads a plan. The arrays in `*summary` are valid until the plan is freed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_frame_plan_describe(
    plan: *const reel_frame_plan,
    summary: *mut reel_frame_plan_summary,
) -> reel_status {
    // SAFETY: the caller's pointers follow the header's rules.
    unsafe {
        abi::read(
            plan,
            |Planned {
                 plan,
                 buffer_levels,
                 store,
                 fetch,
             }| {
                OutSized::new("summary", summary)?.set(reel_frame_plan_summary {
                    size: 0,
                    total_bytes: plan.total_bytes,
                    cached_bytes: plan.cached_bytes,
                    keyframe_cached_bytes: plan.keyframe_cached_bytes,
                    keyframe_share: plan.keyframe_share,
                    link_utilisation: plan.link_utilisation,
                    frame_count: buffer_levels.len(),
                    cached_per_frame: plan.cached_per_frame.as_ptr(),
                    sent_per_frame: plan.sent_per_frame.as_ptr(),
                    buffer_levels: buffer_levels.as_ptr(),
                    store_ranges: store.as_ptr(),
                    store_range_count: store.len(),
                    fetch_ranges: fetch.as_ptr(),
                    fetch_range_count: fetch.len(),
                })
            },
        )
    }
}

/// The least bandwidth at which the policy stores at most `cache_bytes`, whatever bandwidth the
/// problem gives. `REEL_ERROR_INFEASIBLE` if none is enough.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_frame_problem_least_bandwidth(
    problem: *const reel_frame_problem,
    cache_bytes: u64,
    bytes_per_frame_time: *mut u64,
) -> reel_status {
    abi::call(|| {
        // SAFETY: the caller's pointers follow the header's rules.
        let (out, given) = unsafe {
            (
                Out::new("bytes_per_frame_time", bytes_per_frame_time)?,
                read_problem(problem)?,
            )
        };
        out.set(frame_cache::least_bandwidth(
            &given.video,
            given.link,
            given.policy,
            cache_bytes,
        )?)
    })
}

/// The least client buffer at which the policy stores at most `cache_bytes`, whatever buffer the
/// problem gives. `REEL_ERROR_INFEASIBLE` if none is enough.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_frame_problem_least_buffer(
    problem: *const reel_frame_problem,
    cache_bytes: u64,
    buffer_bytes: *mut u64,
) -> reel_status {
    abi::call(|| {
        // SAFETY: the caller's pointers follow the header's rules.
        let (out, given) = unsafe {
            (
                Out::new("buffer_bytes", buffer_bytes)?,
                read_problem(problem)?,
            )
        };
        out.set(frame_cache::least_buffer(
            &given.video,
            given.link,
            given.policy,
            cache_bytes,
        )?)
    })
}
