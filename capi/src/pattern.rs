//! URL patterns, with which a host turns a URL into a title, a rendition and a segment.

use std::ffi::c_char;

use reelcache_segment_url::{Fields, Pattern};

use crate::abi::{self, Error, Guarded, Out, OutSized, growable, handle};
use crate::{REEL_ERROR_INVALID, reel_status};

/// The bit of `{title}` in a set of fields.
pub const REEL_URL_TITLE: u32 = 1;
/// The bit of `{rendition}`.
pub const REEL_URL_RENDITION: u32 = 2;
/// The bit of `{segment}`.
pub const REEL_URL_SEGMENT: u32 = 4;
/// The bit of `{part}`.
pub const REEL_URL_PART: u32 = 8;
/// The longest text of a pattern.
pub const REEL_PATTERN_MAX_BYTES: usize = 1_048_576;

const BITS: [(u32, Fields); 4] = [
    (REEL_URL_TITLE, Fields::TITLE),
    (REEL_URL_RENDITION, Fields::RENDITION),
    (REEL_URL_SEGMENT, Fields::SEGMENT),
    (REEL_URL_PART, Fields::PART),
];

/// What a pattern found in a URL. The texts point into that URL, keep their percent escapes, and
/// end in no NUL. A field that the pattern lacks is empty or 0, and so is each if nothing matched.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct reel_url_parts {
    /// The sizeof of this struct.
    pub size: usize,
    /// 1 if the URL matches the pattern.
    pub matched: u32,
    /// The `REEL_URL_` bits of the fields that were found. They tell part 0 from a whole segment.
    pub fields: u32,
    /// Never NULL.
    pub title: *const c_char,
    /// At least 1 in a match.
    pub title_length: usize,
    /// Never NULL.
    pub rendition: *const c_char,
    /// The bytes in `rendition`.
    pub rendition_length: usize,
    /// The number of the segment.
    pub segment: u64,
    /// The number of the low-latency part.
    pub part: u64,
    /// The title as a number for `reel_key`, the same in every release: the 64-bit FNV-1a hash of
    /// the bytes that the pattern's plain text and its title matched. Rewording a pattern keeps it,
    /// and the HLS and DASH forms of a title get one each.
    pub title_id: u64,
}
growable!(reel_url_parts, title);

/// A compiled URL pattern, such as `/vod/{title}/{rendition}/seg{segment}.ts`. It never changes.
/// docs/patterns.md has the grammar.
pub struct reel_pattern(Guarded<Pattern>);
handle!(reel_pattern, Pattern, "pattern");

/// Compiles the `length` bytes at `text`. The pattern must have a `{title}`, and the fields whose
/// `REEL_URL_` bits are in `required_fields`: pass `REEL_URL_SEGMENT`, or 0 to allow patterns of
/// whole files too. The message of a refusal reads "pattern needs ..." or "pattern has ...".
/// Free `*pattern` with `reel_pattern_free`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_pattern_new(
    text: *const c_char,
    length: usize,
    required_fields: u32,
    pattern: *mut *mut reel_pattern,
) -> reel_status {
    // SAFETY: the caller's pointers follow the header's rules.
    abi::call(|| unsafe {
        let out = Out::new("pattern", pattern)?;
        let text = abi::array("text", text.cast::<u8>(), length, REEL_PATTERN_MAX_BYTES)?;
        let required = (BITS.iter().filter(|bit| required_fields & bit.0 != 0))
            .fold(Fields::NONE, |set, bit| set | bit.1);
        if bits_of(required) != required_fields {
            return Err(Error::unknown_value("required_fields", required_fields));
        }
        out.give(
            Pattern::new(text, required)
                .map_err(|error| Error::new(REEL_ERROR_INVALID, format_args!("pattern {error}")))?,
        )
    })
}

/// Frees a pattern. The parts that it found stay valid as long as their URLs.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_pattern_free(pattern: *mut reel_pattern) {
    // SAFETY: the caller gives up the handle.
    unsafe { abi::free(pattern) }
}

/// Gives the `REEL_URL_` bits of the placeholders that a pattern has.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_pattern_fields(
    pattern: *const reel_pattern,
    fields: *mut u32,
) -> reel_status {
    // SAFETY: the caller's pointers follow the header's rules.
    unsafe {
        abi::read(pattern, |pattern| {
            Out::new("fields", fields)?.set(bits_of(pattern.fields()))
        })
    }
}

/// Matches the `length` bytes at `url`, which may include a scheme, a host and a query. A URL that
/// does not match is no error: `matched` is 0. The call allocates nothing and takes no lock, its
/// work is bounded, and any number of threads may make it on one pattern.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_pattern_match(
    pattern: *const reel_pattern,
    url: *const c_char,
    length: usize,
    parts: *mut reel_url_parts,
) -> reel_status {
    // SAFETY: the caller's pointers follow the header's rules.
    unsafe {
        abi::read(pattern, |pattern| {
            let out = OutSized::new("parts", parts)?;
            let url = abi::array("url", url.cast::<u8>(), length, usize::MAX)?;
            let found = pattern.matches(url);
            let nothing = c"".to_bytes();
            let (title, rendition) = found.map_or((nothing, nothing), |f| (f.title, f.rendition));
            out.set(reel_url_parts {
                size: 0,
                matched: found.is_some().into(),
                fields: found.map_or(0, |_| bits_of(pattern.fields())),
                title: title.as_ptr().cast(),
                title_length: title.len(),
                rendition: rendition.as_ptr().cast(),
                rendition_length: rendition.len(),
                segment: found.and_then(|found| found.segment).unwrap_or(0),
                part: found.and_then(|found| found.part).unwrap_or(0),
                title_id: found.map_or(0, |found| found.title_id),
            })
        })
    }
}

#[inline]
fn bits_of(fields: Fields) -> u32 {
    let present = BITS.iter().filter(|bit| fields.contains(bit.1));
    present.map(|bit| bit.0).sum()
}
