//! Which of a movie's tracks is the video. Covers, chapter pictures and depth maps are video tracks
//! too.

use foldhash::HashSet;
use mp4_atom::Tkhd;

use super::boxes::Node;
use crate::error::Result;

/// A track with such a reference is a thumbnail, an alpha plane, or a depth or parallax map.
const SERVES_ANOTHER: [&[u8; 4]; 4] = [b"thmb", b"auxl", b"vdep", b"vplx"];

/// The video tracks, likeliest first: those that stand alone, then those that are enabled, then in
/// the order of the file.
pub(super) fn video_tracks(movie: Node<'_>) -> Result<Vec<Node<'_>>> {
    if let Some(compressed) = movie.optional(b"cmov")? {
        return Err(compressed.error("is a compressed index; remux with: ffmpeg -i FILE -c copy"));
    }
    let (mut videos, mut chapters) = (Vec::new(), HashSet::default());
    for track in movie.children(b"trak")? {
        let mut serves_another = false;
        if let Some(references) = track.optional(b"tref")? {
            for list in references.children(b"chap")? {
                chapters.extend(
                    list.body
                        .as_chunks()
                        .0
                        .iter()
                        .map(|&id| u32::from_be_bytes(id)),
                );
            }
            for kind in SERVES_ANOTHER {
                serves_another |= references.optional(kind)?.is_some();
            }
        }
        if track.child(b"mdia")?.child(b"hdlr")?.body.get(8..12) == Some(b"vide") {
            videos.push((
                track,
                track.child(b"tkhd")?.decode::<Tkhd>()?,
                serves_another,
            ));
        }
    }
    videos.sort_by_key(|(_, header, serves_another)| {
        (
            *serves_another || chapters.contains(&header.track_id),
            !header.enabled,
        )
    });
    Ok(videos.into_iter().map(|(track, ..)| track).collect())
}
