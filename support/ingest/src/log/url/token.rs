//! Signatures in paths. They differ between viewers, and must not end up in reports.

use crate::error::quoted;
use reelcache_segment_url::path_of;

#[rustfmt::skip]
const MARKS: [&str; 8] = [
    "token=", "hmac=", "hdntl=", "hdnts=", "exp=", "expires=", "sig=", "signature=",
];
/// A run of letters and digits this long is no word.
const LEAST_SECRET_CHARS: usize = 16;

/// A folder that signs the URL, such as `exp=1700000000~hmac=5f2c`.
fn is_signature(folder: &[u8]) -> bool {
    let folder = super::decoded(folder).to_ascii_lowercase();
    MARKS.iter().any(|mark| folder.contains(mark))
}

/// Appends the folders that are not signatures.
#[inline]
pub(super) fn write_unsigned(folders: &[u8], to: &mut Vec<u8>) {
    if memchr::memchr2(b'=', b'%', folders).is_some() {
        let folders = folders.split_inclusive(|&byte| byte == b'/');
        to.extend(folders.filter(|folder| !is_signature(folder)).flatten());
    } else {
        to.extend_from_slice(folders);
    }
}

/// Hexadecimal or Base64, whose URL form has `-` and `_` and changes case at every turn.
fn may_be_secret(name: &[u8]) -> bool {
    let is_code =
        |run: &[u8]| run.len() >= LEAST_SECRET_CHARS && run.iter().any(u8::is_ascii_digit);
    let is_turn = |pair: &&[u8]| pair[0].is_ascii_lowercase() && pair[1].is_ascii_uppercase();
    let is_mixed =
        |run: &[u8]| run.len() >= LEAST_SECRET_CHARS && run.windows(2).filter(is_turn).count() >= 2;
    name.split(|byte| !byte.is_ascii_alphanumeric())
        .any(is_code)
        || (name.split(|byte| b". ".contains(byte))).any(is_mixed)
}

/// A URL or a line as an example in a note: with no query, and `*` for what may be a secret.
pub(in crate::log) fn shown(text: &[u8]) -> String {
    let names = path_of(text).split(|&byte| byte == b'/');
    let names = names.map(|name| match is_signature(name) || may_be_secret(name) {
        true => "*".into(),
        false => String::from_utf8_lossy(name),
    });
    quoted(&Vec::from_iter(names).join("/"))
}

/// nginx's `secure_link` puts a hash beside an expiry time, but so may the id of an upload.
pub(super) fn doubt(path: &str) -> Option<String> {
    let is_time = |name: &str| name.len() == 10 && name.bytes().all(|byte| byte.is_ascii_digit());
    let is_signed = |hash: &str, time: &str| is_time(time) && may_be_secret(hash.as_bytes());
    let mut pairs = path.split('/').zip(path.split('/').skip(1));
    pairs.any(|(a, b)| is_signed(a, b) || is_signed(b, a)).then(|| {
        format!(
            "The code and time in {} were taken as part of the title. If they sign the URL, write \
             each as * in --url-pattern, or no two viewers share a segment and reports show them.",
            shown(path.as_bytes())
        )
    })
}
