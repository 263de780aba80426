//! The first video track of an MP4 or QuickTime file, plain or fragmented (ISO/IEC 14496-12).

mod boxes;

use std::io::SeekFrom;

use foldhash::HashMap;
use mp4_atom::{Co64, Mdhd, Stco, Stsc, Stss, Stsz, StszSamples, Stts, Tfhd, Tkhd, Trex, Trun};

use super::{Frames, SizeUnit, Unit};
use crate::error::{Error, Result, bail};
use crate::input::Seekable;
use boxes::{Header, Node};

const MAX_INDEX_BYTES: u64 = 1 << 30;
const MAX_FRAMES: u64 = 50_000_000;
const NOT_SYNC: u32 = 1 << 16;

pub(super) fn recognises(head: &[u8]) -> bool {
    let kinds = [
        b"ftyp", b"styp", b"moov", b"moof", b"mdat", b"free", b"wide", b"sidx",
    ];
    // A text file could have one of these words there, but would not start with a zero.
    matches!(head, [0, _, _, _, kind @ ..] if kinds.iter().any(|known| kind.starts_with(*known)))
}

/// Reads the index boxes and seeks past the media data.
pub(super) fn read(mut file: Box<dyn Seekable>) -> Result<Frames> {
    let file_bytes = file.seek(SeekFrom::End(0)).map_err(Error::new)?;
    let mut read_at = |offset: u64, count: u64| {
        let mut bytes = vec![0; count as usize];
        let read = (file.seek(SeekFrom::Start(offset))).and_then(|_| file.read_exact(&mut bytes));
        read.map(|()| bytes)
            .map_err(|error| Error::new(error).at_byte(offset))
    };
    let mut track = None;
    let mut offset = 0;
    while offset < file_bytes {
        let room = file_bytes - offset;
        let header = Header::parse(&read_at(offset, room.min(16))?, offset, room)?;
        if matches!(&header.kind, b"moov" | b"moof") {
            if header.total_bytes > MAX_INDEX_BYTES {
                return Err(Error::new("the index is larger than 1 GiB").at_byte(offset));
            }
            let body_bytes = header.total_bytes - header.header_bytes;
            let body = read_at(offset + header.header_bytes, body_bytes)?;
            let node = Node::new(&header, offset, &body);
            match (&header.kind, &mut track) {
                (b"moov", None) => track = Some(Track::from_movie(node, file_bytes)?),
                (b"moov", Some(_)) => return Err(node.error("is the second in the file")),
                (_, Some(track)) => track.add_fragment(node)?,
                (_, None) => {
                    return Err(node.error(
                        "has no moov box before it; put the initialisation segment first, \
                         as in: cat init.mp4 1.m4s 2.m4s",
                    ));
                }
            }
        }
        offset += header.total_bytes;
    }
    match track {
        Some(track) => Ok(track.frames),
        None => Err(Error::new("the file ends with no index (moov box)").at_byte(file_bytes)),
    }
}

struct Track {
    id: u32,
    ticks_per_s: f64,
    elapsed_ticks: u64,
    total_bytes: u64,
    file_bytes: u64,
    /// Every track's defaults for fragments: the others' data can come before ours.
    defaults: HashMap<u32, Trex>,
    frames: Frames,
}

impl Track {
    fn from_movie(movie: Node, file_bytes: u64) -> Result<Self> {
        let mut videos = Vec::new();
        for track in movie.children(b"trak")? {
            if track.child(b"mdia")?.child(b"hdlr")?.body.get(8..12) == Some(b"vide") {
                videos.push(track);
            }
        }
        let Some(video) = videos.first() else {
            bail!("it has no video track");
        };
        let media = video.child(b"mdia")?;
        let clock = media.child(b"mdhd")?;
        let mut track = Self {
            id: video.child(b"tkhd")?.decode::<Tkhd>()?.track_id,
            ticks_per_s: clock.decode::<Mdhd>()?.timescale.into(),
            elapsed_ticks: 0,
            total_bytes: 0,
            file_bytes,
            defaults: HashMap::default(),
            frames: Frames::new(Unit::Stated(SizeUnit::Bytes)),
        };
        if track.ticks_per_s == 0.0 {
            return Err(clock.error("has a time scale of zero"));
        }
        if videos.len() > 1 {
            let note = format!("Read the first of {} video tracks.", videos.len());
            track.frames.notes.push(note);
        }
        if let Some(extension) = movie.optional(b"mvex")? {
            for node in extension.children(b"trex")? {
                let defaults: Trex = node.decode()?;
                track.defaults.insert(defaults.track_id, defaults);
            }
        }
        track.add_table(media.child(b"minf")?.child(b"stbl")?)?;
        Ok(track)
    }

    fn add_table(&mut self, table: Node) -> Result<()> {
        let mut sizes: Box<dyn ExactSizeIterator<Item = u32>> =
            match table.child(b"stsz")?.decode::<Stsz>()?.samples {
                StszSamples::Different { sizes } => Box::new(sizes.into_iter()),
                StszSamples::Identical { count, size } => Box::new((0..count).map(move |_| size)),
            };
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

    fn add_fragment(&mut self, fragment: Node) -> Result<()> {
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
                    let keyframe = sample.flags.unwrap_or(usual_flags) & NOT_SYNC == 0;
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
        let time_s = self.elapsed_ticks as f64 / self.ticks_per_s;
        self.elapsed_ticks += u64::from(ticks);
        self.frames.offsets.push(offset);
        self.frames.push(size.into(), key, Some(time_s))
    }
}

fn run_bytes(run: &Trun, usual_size: u32) -> u64 {
    match &run.samples {
        mp4_atom::TrunSamples::Inherited { count, .. } => u64::from(*count) * u64::from(usual_size),
        samples => (samples.iter())
            .map(|sample| u64::from(sample.size.unwrap_or(usual_size)))
            .sum(),
    }
}
