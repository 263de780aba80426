//! One track's frames, from the movie's sample table and from fragments.

use foldhash::HashMap;
use mp4_atom::{
    Co64, Mdhd, Stco, Stsc, Stss, Stsz, StszSamples, Stts, Tfdt, Tfhd, Tkhd, Trex, Trun,
};

use super::boxes::Node;
use super::choice;
use super::fragments::{self, Fragment};
use crate::error::Result;
use crate::frames::{Frames, SizeUnit, Unit};

const MAX_FRAMES: u64 = 50_000_000;
/// Bits of a sample's flags.
const NOT_SYNC: u32 = 1 << 16;
const DEPENDS_ON_OTHERS: u32 = 1 << 24;

pub(super) struct Track {
    id: u32,
    video_tracks: usize,
    ticks_per_s: f64,
    /// Each frame's duration, in the order of the file.
    durations: Vec<u32>,
    /// The sample table counts as the first.
    fragments: Vec<Fragment>,
    total_bytes: u64,
    file_bytes: u64,
    /// Every track's defaults for fragments: the others' data can come before ours.
    defaults: HashMap<u32, Trex>,
    frames: Frames,
}

impl Track {
    /// The video track that is at `rank` in [`choice::video_tracks`].
    pub fn from_movie(movie: Node, rank: usize, file_bytes: u64) -> Result<Self> {
        let videos = choice::video_tracks(movie)?;
        let video = (videos.get(rank)).ok_or_else(|| movie.error("has no video track"))?;
        let media = video.child(b"mdia")?;
        let clock = media.child(b"mdhd")?;
        let mut track = Self {
            id: video.child(b"tkhd")?.decode::<Tkhd>()?.track_id,
            ticks_per_s: clock.decode::<Mdhd>()?.timescale.into(),
            video_tracks: videos.len(),
            durations: Vec::new(),
            fragments: vec![Fragment::new(movie.offset, 0, Some(0))],
            total_bytes: 0,
            file_bytes,
            defaults: HashMap::default(),
            frames: Frames::new(Unit::Stated(SizeUnit::Bytes)),
        };
        if track.ticks_per_s == 0.0 {
            return Err(clock.error("has a time scale of zero"));
        }
        if videos.len() > 1 {
            let note = format!(
                "Read track {}, one of {} video tracks.",
                track.id,
                videos.len()
            );
            track.frames.notes.push(note);
        }
        if let Some(extension) = movie.optional(b"mvex")? {
            for node in extension.children(b"trex")? {
                let defaults: Trex = node.decode()?;
                track.defaults.insert(defaults.track_id, defaults);
            }
        }
        let information = media.child(b"minf")?;
        check_self_contained(information)?;
        track.add_table(information.child(b"stbl")?)?;
        Ok(track)
    }

    pub fn frames(&self) -> usize {
        self.durations.len()
    }

    pub fn video_tracks(&self) -> usize {
        self.video_tracks
    }

    /// The frames in decoding order, which need not be that of the file's fragments.
    pub fn finish(self) -> Result<Frames> {
        let (listed, mut frames) = (self.frames, Frames::new(Unit::Stated(SizeUnit::Bytes)));
        (frames.notes, frames.is_time_unit_stated) = (listed.notes, true);
        let ordered = fragments::in_order(
            &self.fragments,
            &self.durations,
            self.ticks_per_s,
            &mut frames.notes,
        )?;
        let mut elapsed_ticks = 0;
        for index in ordered.into_iter().flatten() {
            let time_s = elapsed_ticks as f64 / self.ticks_per_s;
            frames.push(
                listed.sizes[index] as f64,
                listed.keyframes[index],
                Some(time_s),
            )?;
            frames.offsets.push(listed.offsets[index]);
            elapsed_ticks += u64::from(self.durations[index]);
        }
        Ok(frames)
    }

    fn add_table(&mut self, table: Node) -> Result<()> {
        let mut sizes = sample_sizes(table)?;
        let chunk_offsets = match table.optional(b"co64")? {
            Some(long) => long.decode::<Co64>()?.entries,
            None => (table.child(b"stco")?.decode::<Stco>()?.entries.into_iter())
                .map(u64::from)
                .collect(),
        };
        let timing = table.child(b"stts")?.decode::<Stts>()?.entries;
        let mut durations = (timing.iter())
            .flat_map(|run| std::iter::repeat_n(run.sample_delta, run.sample_count as usize));
        let sync = table.optional(b"stss")?.map(|node| node.decode::<Stss>());
        let sync = sync.transpose()?;

        let runs = table.child(b"stsc")?.decode::<Stsc>()?.entries;
        let mut runs = runs.iter().peekable();
        let mut per_chunk = 0;
        for (chunk, mut offset) in (1..).zip(chunk_offsets) {
            while let Some(run) = runs.next_if(|run| run.first_chunk <= chunk) {
                per_chunk = run.samples_per_chunk as usize;
            }
            for size in sizes.by_ref().take(per_chunk) {
                let ticks =
                    (durations.next()).ok_or_else(|| table.error("times too few frames"))?;
                self.push(table, offset, size, ticks, sync.is_none())?;
                offset += u64::from(size);
            }
        }
        if sizes.len() > 0 {
            return Err(table.error("has more frames than its chunks hold"));
        }
        for number in sync.into_iter().flat_map(|sync| sync.entries) {
            match self
                .frames
                .keyframes
                .get_mut((number as usize).wrapping_sub(1))
            {
                Some(keyframe) => *keyframe = true,
                None => return Err(table.error("marks a key frame that does not exist")),
            }
        }
        Ok(())
    }

    pub fn add_fragment(&mut self, fragment: Node) -> Result<()> {
        // Unless told otherwise, a track's data follows that of the track before.
        let mut offset = fragment.offset;
        for part in fragment.children(b"traf")? {
            let header: Tfhd = part.child(b"tfhd")?.decode()?;
            let defaults = self
                .defaults
                .get(&header.track_id)
                .cloned()
                .unwrap_or_default();
            let usual_size = header
                .default_sample_size
                .unwrap_or(defaults.default_sample_size);
            let usual_flags = header
                .default_sample_flags
                .unwrap_or(defaults.default_sample_flags);
            let usual_ticks =
                (header.default_sample_duration).unwrap_or(defaults.default_sample_duration);
            let base = match header.base_data_offset {
                Some(base) => base,
                None if header.default_base_is_moof => fragment.offset,
                None => offset,
            };
            offset = base;
            if header.track_id == self.id {
                let start = part.optional(b"tfdt")?.map(|node| node.decode::<Tfdt>());
                let start_ticks = start.transpose()?.map(|start| start.base_media_decode_time);
                self.fragments
                    .push(Fragment::new(fragment.offset, self.frames(), start_ticks));
            }
            for node in part.children(b"trun")? {
                let run: Trun = node.decode()?;
                if let Some(distance) = run.data_offset {
                    offset = (base.checked_add_signed(distance.into()))
                        .ok_or_else(|| node.error("points outside the file"))?;
                }
                if header.track_id != self.id {
                    offset = offset.saturating_add(run_bytes(&run, usual_size));
                    continue;
                }
                for sample in &run.samples {
                    let size = sample.size.unwrap_or(usual_size);
                    let flags = sample.flags.unwrap_or(usual_flags);
                    let keyframe = flags & (NOT_SYNC | DEPENDS_ON_OTHERS) == 0;
                    let ticks = sample.duration.unwrap_or(usual_ticks);
                    self.push(node, offset, size, ticks, keyframe)?;
                    offset += u64::from(size);
                }
            }
        }
        Ok(())
    }

    fn push(&mut self, node: Node, offset: u64, size: u32, ticks: u32, key: bool) -> Result<()> {
        let count = self.frames.sizes.len() as u64;
        self.total_bytes += u64::from(size);
        if offset.saturating_add(size.into()) > self.file_bytes {
            return Err(node.error(&format!(
                "puts frame {count} at byte {offset}, but the file is cut off at byte {}",
                self.file_bytes
            )));
        }
        // A few bytes of index can claim billions of frames.
        if self.total_bytes > self.file_bytes || count >= self.file_bytes.min(MAX_FRAMES) {
            return Err(node.error("lists more frames than the file can hold"));
        }
        self.durations.push(ticks);
        self.frames.offsets.push(offset);
        self.frames.push(size.into(), key, None)
    }
}

/// A reference movie's offsets are those of other files.
fn check_self_contained(information: Node) -> Result<()> {
    let Some(data) = information.optional(b"dinf")? else {
        return Ok(());
    };
    // After the count comes the first entry, whose flags end at its twelfth byte.
    match data.optional(b"dref")? {
        Some(list) if list.body.get(8 + 11).is_some_and(|flags| flags & 1 == 0) => {
            Err(list.error("keeps the video in another file; give that file"))
        }
        _ => Ok(()),
    }
}

fn sample_sizes(table: Node<'_>) -> Result<Box<dyn ExactSizeIterator<Item = u32> + '_>> {
    let Some(compact) = table.optional(b"stz2")? else {
        return Ok(match table.child(b"stsz")?.decode::<Stsz>()?.samples {
            StszSamples::Different { sizes } => Box::new(sizes.into_iter()),
            StszSamples::Identical { count, size } => Box::new((0..count).map(move |_| size)),
        });
    };
    let damaged = || compact.error("is damaged");
    let (head, fields) = compact.body.split_first_chunk::<12>().ok_or_else(damaged)?;
    let [.., bits, c1, c2, c3, c4] = *head;
    let count = u32::from_be_bytes([c1, c2, c3, c4]);
    if !matches!(bits, 4 | 8 | 16) || u64::from(count) * u64::from(bits) > 8 * fields.len() as u64 {
        return Err(damaged());
    }
    Ok(Box::new((0..count as usize).map(move |index| match bits {
        4 => u32::from(fields[index / 2] >> (4 - 4 * (index % 2)) & 0xf),
        8 => fields[index].into(),
        _ => u16::from_be_bytes([fields[2 * index], fields[2 * index + 1]]).into(),
    })))
}

fn run_bytes(run: &Trun, usual_size: u32) -> u64 {
    match &run.samples {
        mp4_atom::TrunSamples::Inherited { count, .. } => u64::from(*count) * u64::from(usual_size),
        samples => (samples.iter())
            .map(|sample| u64::from(sample.size.unwrap_or(usual_size)))
            .sum(),
    }
}
