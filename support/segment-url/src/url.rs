//! The two pieces of a URL that patterns read.

/// A URL without its scheme, host, session parameter (`;jsessionid=1`) and query.
#[inline]
pub fn path_of(url: &[u8]) -> &[u8] {
    let url = &url[..memchr::memchr2(b'?', b';', url).unwrap_or(url.len())];
    if url.first() == Some(&b'/') {
        return url;
    }
    match (url.strip_prefix(b"http://")).or_else(|| url.strip_prefix(b"https://")) {
        Some(rest) => &rest[memchr::memchr(b'/', rest).unwrap_or(rest.len())..],
        None => url,
    }
}

/// What follows the first `?` of a URL. It is empty if there is none.
#[inline]
pub fn query_of(url: &[u8]) -> &[u8] {
    &url[memchr::memchr(b'?', url).map_or(url.len(), |at| at + 1)..]
}
