//! The inputs: a video, the link that carries it, and a policy.

use crate::Error;

/// The most frames in a video.
pub const MAX_FRAMES: usize = 100_000_000;
/// The largest video, buffer, bandwidth or start-up transfer. Sums of a few cannot overflow.
pub const MAX_BYTES: u64 = 1 << 60;

/// Frame sizes in decoding order, and which of them are key frames.
#[derive(Debug, Clone)]
pub struct Video<'a> {
    pub(crate) frame_bytes: &'a [u64],
    pub(crate) is_key: Vec<bool>,
    total_bytes: u64,
    pub(crate) largest_bytes: u64,
}

impl<'a> Video<'a> {
    /// Checks the frames. `keyframes` holds indices into `frame_bytes`, in any order.
    ///
    /// # Errors
    /// If there are no frames or too many, they pass [`MAX_BYTES`] in all, or a key frame's index is
    /// past the last frame.
    pub fn new(frame_bytes: &'a [u64], keyframes: &[usize]) -> Result<Self, Error> {
        let frames = frame_bytes.len();
        if !(1..=MAX_FRAMES).contains(&frames) {
            let reason = format!("must hold 1 to {MAX_FRAMES} frames, not {frames}");
            return Err(Error::invalid("frame_bytes", reason));
        }
        let (mut total_bytes, mut largest_bytes) = (0u64, 0);
        for (frame, &bytes) in frame_bytes.iter().enumerate() {
            total_bytes = total_bytes.saturating_add(bytes);
            largest_bytes = largest_bytes.max(bytes);
            if total_bytes > MAX_BYTES {
                let reason = format!("takes the video past {MAX_BYTES} bytes");
                return Err(Error::invalid(format!("frame_bytes[{frame}]"), reason));
            }
        }
        let mut is_key = vec![false; frames];
        for (position, &frame) in keyframes.iter().enumerate() {
            *is_key.get_mut(frame).ok_or_else(|| {
                let reason = format!("is {frame}, but the last frame is {}", frames - 1);
                Error::invalid(format!("keyframes[{position}]"), reason)
            })? = true;
        }
        Ok(Self {
            frame_bytes,
            is_key,
            total_bytes,
            largest_bytes,
        })
    }

    /// The size of all frames together.
    pub fn total_bytes(&self) -> u64 {
        self.total_bytes
    }
}

/// The path from the origin to a viewer.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Link {
    /// What the origin can send while one frame plays.
    pub bytes_per_frame_time: u64,
    /// How many frame times the viewer waits before the first frame.
    pub startup_frames: u64,
    /// The size of the client's buffer.
    pub buffer_bytes: u64,
}

impl Link {
    /// A link with the given bandwidth, start-up delay and client buffer.
    pub fn new(bytes_per_frame_time: u64, startup_frames: u64, buffer_bytes: u64) -> Self {
        Self {
            bytes_per_frame_time,
            startup_frames,
            buffer_bytes,
        }
    }

    /// What the origin can send before the first frame plays.
    pub(crate) fn startup_bytes(self) -> u64 {
        self.bytes_per_frame_time
            .saturating_mul(self.startup_frames)
    }

    pub(crate) fn check(self, video: &Video) -> Result<(), Error> {
        for (field, bytes) in [
            ("bytes_per_frame_time", self.bytes_per_frame_time),
            ("buffer_bytes", self.buffer_bytes),
            ("startup_frames", self.startup_bytes()),
        ] {
            if bytes > MAX_BYTES {
                return Err(Error::invalid(
                    field,
                    format!("comes to more than {MAX_BYTES} bytes"),
                ));
            }
        }
        let (frame_bytes, buffer_bytes) = (video.largest_bytes, self.buffer_bytes);
        if frame_bytes > buffer_bytes {
            let frame = video
                .frame_bytes
                .iter()
                .take_while(|&&bytes| bytes < frame_bytes)
                .count();
            return Err(Error::FrameExceedsBuffer {
                frame,
                frame_bytes,
                buffer_bytes,
            });
        }
        Ok(())
    }
}

/// How to choose the bytes to store.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Policy {
    /// Optimal selective caching: the least cache, with the most of it in key frames.
    #[default]
    Osc,
    /// Optimal caching: the least cache, storing each shortfall where it occurs.
    Oc,
    /// Cut-off caching: whatever of a frame exceeds one frame time of the link.
    Cc,
}
