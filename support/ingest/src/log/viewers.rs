//! What each client asked for last, which shows audio that runs beside video, and restarts.

/// A collision loses a viewer, which only costs evidence.
const SLOTS: usize = 1 << 16;
/// Numbers that are never closer than this are times or offsets.
pub(super) const LEAST_TIME_STEP: u64 = 100;

/// A client's last request for one stream.
#[derive(Clone, Copy, Default)]
pub(super) struct Track {
    /// A hash of the client and the stream.
    key: u64,
    pub segment: u64,
    step: u64,
    bytes: u64,
    /// The segment, or the client's own count where numbers do not rise by one.
    pub position: u64,
}

/// For each client, the latest first: video, audio and subtitles.
pub(super) struct Viewers(Vec<Option<Box<[Track; 3]>>>);

impl Viewers {
    pub fn new() -> Self {
        Self(vec![None; SLOTS])
    }

    /// The request's position, the client's last for this stream, and whether a stream of larger
    /// segments is being played at the same place. With `is_numbered`, segments have URLs' numbers.
    #[inline]
    pub fn observe(
        &mut self,
        (client, stream): (u64, u32),
        segment: u64,
        bytes: u64,
        is_numbered: bool,
    ) -> (u64, Option<Track>, bool) {
        let tracks = self.0[client as usize % SLOTS].get_or_insert_default();
        let key = client ^ u64::from(stream);
        let place = tracks.iter().position(|track| track.key == key);
        let own = place.map(|place| tracks[place]);
        let step = own.map_or(0, |own| segment.saturating_sub(own.segment));
        let counted = own
            .filter(|own| !is_numbered || step >= LEAST_TIME_STEP || step > 1 && step == own.step);
        let position = counted.map_or(segment, |own| own.position.wrapping_add(1));
        let is_level = counted.is_some() || step == 1 && tracks[0].segment.abs_diff(segment) <= 3;
        let is_beside = is_level && place > Some(0) && tracks[0].bytes / 3 > bytes / 2;
        tracks.copy_within(..place.unwrap_or(2), 1);
        tracks[0] = Track {
            key,
            segment,
            step,
            bytes,
            position,
        };
        (position, own, is_beside)
    }
}
