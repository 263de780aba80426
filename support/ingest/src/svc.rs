//! H.264 streams, as `reelcache-svc` indexes them, with this crate's errors.

use crate::error::{Error, Result};

/// One frame: `base_bytes` from `offset`, and then `enhancement_bytes`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SvcFrame {
    /// Where it starts in the stream.
    pub offset: u64,
    /// What any H.264 decoder plays. Zero for a frame that only a higher layer has.
    pub base_bytes: u64,
    /// The scalable slices.
    pub enhancement_bytes: u64,
    /// The end of each layer, counted from the start of the enhancement.
    pub cuts: Vec<u64>,
}

/// The frames of a stream, which cover it with no gap or overlap.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SvcIndex {
    /// At least one, in decoding order. An interlaced frame with layers has an entry for each field.
    pub frames: Vec<SvcFrame>,
    /// How many of `frames` play in a second, if the stream states a fixed rate.
    pub fps: Option<f64>,
    /// What is doubtful, in sentences for the user.
    pub notes: Vec<String>,
}

impl SvcIndex {
    /// Indexes `stream`, as [`reelcache_svc::Index::parse`] does.
    ///
    /// # Errors
    /// If it is not H.264 in Annex B form, or is damaged. Errors give `name` and a byte offset.
    pub fn parse(name: &str, stream: &[u8]) -> Result<Self> {
        let index = reelcache_svc::Index::parse(stream)
            .map_err(|error| Error::new(error.cause).at_byte(error.offset).in_file(name))?;
        let entries_per_frame = index.frames.len() as f64 / index.frame_count();
        let frames = index.frames.into_iter().map(|frame| SvcFrame {
            offset: frame.offset,
            base_bytes: frame.base_bytes,
            enhancement_bytes: frame.enhancement_bytes,
            cuts: frame.cuts,
        });
        Ok(Self {
            frames: frames.collect(),
            fps: index.fps.map(|fps| fps * entries_per_frame),
            notes: index.notes,
        })
    }
}
