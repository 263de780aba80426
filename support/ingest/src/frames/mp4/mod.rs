//! The main video track of an MP4 or QuickTime file, plain or fragmented (ISO/IEC 14496-12).

mod boxes;
mod choice;
mod fragments;
mod track;

use std::io::SeekFrom;

use super::Frames;
use crate::error::{Error, Result};
use crate::input::Seekable;
use boxes::{Header, Node};
use track::Track;

const MAX_INDEX_BYTES: u64 = 1 << 30;
/// How many tracks may turn out to be still pictures before the first is taken after all.
const MAX_TRACKS_TRIED: usize = 4;

pub(super) fn recognises(head: &[u8]) -> bool {
    const FIRST_BOXES: [&[u8]; 13] = [
        b"ftyp", b"styp", b"moov", b"moof", b"mdat", b"free", b"skip", b"wide", b"pnot", b"uuid",
        b"sidx", b"emsg", b"prft",
    ];
    // A text file could have one of these words there, but would have no zero byte.
    head.get(4..8)
        .is_some_and(|kind| FIRST_BOXES.contains(&kind))
        && head.contains(&0)
}

/// The frames of the likeliest track that is more than one picture.
pub(super) fn read(mut file: Box<dyn Seekable>) -> Result<Frames> {
    let likeliest = read_track(&mut *file, 0)?;
    if likeliest.frames() <= 1 {
        for rank in 1..likeliest.video_tracks().min(MAX_TRACKS_TRIED) {
            let other = read_track(&mut *file, rank)?;
            if other.frames() > 1 {
                return other.finish();
            }
        }
    }
    likeliest.finish()
}

/// Reads the index boxes and seeks past the media data.
fn read_track(file: &mut dyn Seekable, rank: usize) -> Result<Track> {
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
                (b"moov", None) => track = Some(Track::from_movie(node, rank, file_bytes)?),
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
    track.ok_or_else(|| Error::new("the file ends with no index (moov box)").at_byte(file_bytes))
}
