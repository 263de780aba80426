//! CC, OC and OSC, as one walk over the client's buffer.
//!
//! The origin sends as early as the buffer allows, and the proxy makes up what is missing. OSC
//! differs from OC in one respect: a key frame leaves in the buffer the bytes that later non-key
//! frames would otherwise lack. All of those bytes get used, so the total stays OC's. A backward
//! pass finds that reserve for every frame, which replaces the paper's search for key frames.

use crate::{Error, Link, Policy, Video};

/// What the proxy stores of each frame, and when the origin sends the rest.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Plan {
    /// The size of the video.
    pub total_bytes: u64,
    /// The cache that the plan needs.
    pub cached_bytes: u64,
    /// The part of `cached_bytes` that lies in key frames.
    pub keyframe_cached_bytes: u64,
    /// `keyframe_cached_bytes` over `cached_bytes`; 0 if nothing is cached.
    pub keyframe_share: f64,
    /// Bytes sent over what the link could carry until the last frame plays; 0 if that is nothing.
    pub link_utilisation: f64,
    /// Bytes stored of each frame.
    pub cached_per_frame: Vec<u64>,
    /// Bytes that the origin sends in the frame time before each frame plays, in stream order.
    /// The first entry covers the whole start-up.
    pub sent_per_frame: Vec<u64>,
}

impl Plan {
    /// The client's buffer level just before each frame of the planned `video` plays.
    pub fn buffer_levels(&self, video: &Video) -> impl Iterator<Item = u64> {
        let arriving = self.sent_per_frame.iter().zip(&self.cached_per_frame);
        arriving
            .zip(video.frame_bytes)
            .scan(0u64, |carried, ((&sent, &cached), &bytes)| {
                let level = carried.saturating_add(sent).saturating_add(cached);
                *carried = level.saturating_sub(bytes);
                Some(level)
            })
    }
}

/// Plans `video` for `link`, in time linear in the number of frames.
///
/// # Errors
/// [`Error::FrameExceedsBuffer`] if a frame is larger than the client's buffer, and
/// [`Error::Invalid`] if the link is past [`MAX_BYTES`](crate::MAX_BYTES).
pub fn plan(video: &Video, link: Link, policy: Policy) -> Result<Plan, Error> {
    link.check(video)?;
    let frames = video.frame_bytes.len();
    // Each entry holds the frame's reserve until the forward pass replaces it.
    let mut cached_per_frame = match policy {
        Policy::Osc => reserves(video, link),
        Policy::Oc | Policy::Cc => vec![0; frames],
    };
    let mut sent_per_frame = Vec::with_capacity(frames);
    let mut buffer = Buffer::new(link, policy);
    let (mut cached_bytes, mut keyframe_cached_bytes) = (0, 0);
    let slots = video
        .frame_bytes
        .iter()
        .zip(&video.is_key)
        .zip(&mut cached_per_frame);
    sent_per_frame.extend(slots.map(|((&bytes, &is_key), slot)| {
        // A write to a fresh zero page faults once; a read before it would fault twice.
        let reserve = if policy == Policy::Osc { *slot } else { 0 };
        let (cached, sent) = buffer.play(bytes, reserve);
        *slot = cached;
        cached_bytes += cached;
        keyframe_cached_bytes += cached * u64::from(is_key);
        sent
    }));
    stop_at_end_of_stream(&mut sent_per_frame, buffer.carried);

    let total_bytes = video.total_bytes();
    let frame_times = link.startup_frames as f64 + (frames - 1) as f64;
    let capacity = link.bytes_per_frame_time as f64 * frame_times;
    Ok(Plan {
        total_bytes,
        cached_bytes,
        keyframe_cached_bytes,
        keyframe_share: share(keyframe_cached_bytes as f64, cached_bytes as f64),
        link_utilisation: share((total_bytes - cached_bytes) as f64, capacity),
        cached_per_frame,
        sent_per_frame,
    })
}

/// The total of [`plan`] without its arrays. No frame may exceed the buffer.
pub(crate) fn cached_bytes(video: &Video, link: Link, policy: Policy) -> u64 {
    let mut buffer = Buffer::new(link, policy);
    video
        .frame_bytes
        .iter()
        .map(|&bytes| buffer.play(bytes, 0).0)
        .sum()
}

/// For each key frame, the bytes that later non-key frames can use if it leaves them buffered.
fn reserves(video: &Video, link: Link) -> Vec<u64> {
    let mut reserves = vec![0; video.frame_bytes.len()];
    let mut wanted = 0;
    let frames = video.frame_bytes.iter().zip(&video.is_key);
    for ((&bytes, &is_key), reserve) in frames.zip(&mut reserves).rev() {
        let carried = wanted.min(link.buffer_bytes - bytes);
        let key = u64::from(is_key);
        *reserve = carried * key;
        wanted = (carried + bytes * (1 - key)).saturating_sub(link.bytes_per_frame_time);
    }
    reserves
}

/// The walk sends ahead blindly; takes back what lies beyond the last frame.
fn stop_at_end_of_stream(sent_per_frame: &mut [u64], mut surplus: u64) {
    for sent in sent_per_frame.iter_mut().rev() {
        if surplus == 0 {
            break;
        }
        let unsent = surplus.min(*sent);
        *sent -= unsent;
        surplus -= unsent;
    }
}

fn share(part: f64, whole: f64) -> f64 {
    if whole > 0.0 { part / whole } else { 0.0 }
}

/// The client's buffer between two frames.
struct Buffer {
    link: Link,
    sends_ahead: bool,
    carried: u64,
    can_send: u64,
}

impl Buffer {
    fn new(link: Link, policy: Policy) -> Self {
        let sends_ahead = policy != Policy::Cc;
        let first = if sends_ahead {
            link.buffer_bytes
        } else {
            link.bytes_per_frame_time
        };
        Self {
            link,
            sends_ahead,
            carried: 0,
            can_send: link.startup_bytes().min(first),
        }
    }

    /// Plays a frame, keeping `reserve` bytes for later if it can. Returns (cached, sent).
    fn play(&mut self, bytes: u64, reserve: u64) -> (u64, u64) {
        let available = self.carried + self.can_send;
        let from_origin = available.saturating_sub(reserve).min(bytes);
        let room = if self.sends_ahead {
            self.link.buffer_bytes - bytes
        } else {
            0
        };
        let carried = (available - from_origin).min(room);
        let sent = from_origin + carried - self.carried;
        self.carried = carried;
        self.can_send = self.link.bytes_per_frame_time;
        (bytes - from_origin, sent)
    }
}
