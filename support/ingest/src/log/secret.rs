//! Signatures and codes in paths. They differ between viewers, and must not end up in reports.

use percent_encoding::percent_decode;
use reelcache_segment_url::path_of;

use crate::error::quoted;

/// Undoes percent escapes, unless that would give bytes that are not UTF-8.
pub(super) fn decoded(raw: &[u8]) -> String {
    let text = percent_decode(raw).decode_utf8();
    text.map_or_else(|_| raw.escape_ascii().to_string(), Into::into)
}

/// A folder that signs the URL, such as `exp=1700000000~hmac=5f2c`.
pub(super) fn is_signature(folder: &str) -> bool {
    let mut marks = "token= hmac= hdntl= hdnts= exp= expires= sig= signature=".split(' ');
    folder.contains(['=', '%']) && {
        let folder = decoded(folder.as_bytes()).to_ascii_lowercase();
        marks.any(|mark| folder.contains(mark))
    }
}

/// Whether a machine made the text up: it has four digits, or turns twice from a digit to a letter
/// or from lower to upper case.
pub(super) fn is_code(text: &str) -> bool {
    let is_turn = |pair: &&[u8]| match pair[0] {
        b'0'..=b'9' => pair[1].is_ascii_alphabetic(),
        first => first.is_ascii_lowercase() && pair[1].is_ascii_uppercase(),
    };
    text.bytes().filter(u8::is_ascii_digit).count() >= 4
        || text.as_bytes().windows(2).filter(is_turn).count() >= 2
}

/// A long code in hexadecimal or Base64, whose URL form has `-` and `_`.
pub(super) fn may_be_secret(name: &str) -> bool {
    let is_long = |run: &str| run.len() >= 16 && is_code(run);
    let is_mixed = |run: &str| run.contains(char::is_uppercase) || !run.contains(|c| c > 'f');
    name.split(|c: char| !c.is_ascii_alphanumeric())
        .any(is_long)
        || name
            .split(['.', ' '])
            .any(|run| is_long(run) && is_mixed(run))
}

/// A URL or a line as an example in a note: with no query, and `*` for what may be a secret.
pub(super) fn shown(text: &[u8]) -> String {
    let path = String::from_utf8_lossy(path_of(text));
    let hide = |name| {
        if is_signature(name) || may_be_secret(name) {
            "*"
        } else {
            name
        }
    };
    quoted(&Vec::from_iter(path.split('/').map(hide)).join("/"))
}
