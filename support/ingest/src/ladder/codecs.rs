//! What an RFC 6381 list of codecs says about a stream. New codecs keep coming, so one that is not
//! listed here proves nothing either way.

#[rustfmt::skip]
const VIDEO: [&str; 24] = [
    "avc", "svc", "mvc", "h264", "hvc", "hev", "lhv", "lhe", "h265", "vvc", "vvi", "evc", "lvc",
    "dvh", "dva", "dav", "av0", "av1", "avs", "vp0", "vp8", "vp9", "mp4v", "vc-1",
];

/// Audio, text and still pictures.
#[rustfmt::skip]
const NOT_VIDEO: [&str; 24] = [
    "mp4a", "ac-3", "ec-3", "ac-4", "opus", "flac", "alac", "mp3", "vorbis", "dts", "mha", "mhm",
    "apac", "iamf", "mlpa", "ipcm", "fpcm", "av3a", "wvtt", "stpp", "tx3g", "c608", "jpeg", "png",
];

/// Whether the list has a video codec, if that can be told.
pub(super) fn has_video(codecs: &str) -> Option<bool> {
    let codecs = codecs.to_ascii_lowercase();
    let is_in = |names: &[&str], codec: &str| names.iter().any(|it| codec.trim().starts_with(it));
    if codecs.split(',').any(|codec| is_in(&VIDEO, codec)) {
        return Some(true);
    }
    codecs
        .split(',')
        .all(|codec| is_in(&NOT_VIDEO, codec))
        .then_some(false)
}
