//! Keys, and lists of them.

use cache_core::Key;

use crate::abi::{self, Error, Guarded, Out, Result, handle};
use crate::reel_status;

/// Names one object of a live cache. This struct will never grow.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
pub struct reel_key {
    /// Any number that the host gives the title, such as a hash of its path.
    pub title: u64,
    /// The segment's number in playing order. It need not start at 0.
    pub segment: u64,
    /// The rendition or layer, from 0 to 255.
    pub rendition: u32,
    /// 0.
    pub reserved: u32,
}

impl From<Key> for reel_key {
    #[inline(always)]
    fn from(key: Key) -> Self {
        Self {
            title: key.title,
            segment: key.segment,
            rendition: key.rendition.into(),
            reserved: 0,
        }
    }
}

#[inline(always)]
pub(super) fn rendition(field: &str, value: u32) -> Result<u8> {
    u8::try_from(value)
        .map_err(|_| Error::invalid(field, format_args!("{value} is past the limit of 255")))
}

/// The caller's key, which is NULL or readable.
#[inline(always)]
pub(super) unsafe fn read_key(key: *const reel_key) -> Result<Key> {
    // SAFETY: the caller vouches for one element.
    let key = &unsafe { abi::array("key", key, 1, 1) }?[0];
    abi::reserved(key.reserved)?;
    // The host has just stored these one by one, and one wide load of both would stall on that.
    // SAFETY: the pointers come from references.
    let [title, segment] = unsafe {
        [
            (&raw const key.title).read_volatile(),
            (&raw const key.segment).read_volatile(),
        ]
    };
    Ok(Key::new(
        title,
        rendition("key.rendition", key.rendition)?,
        segment,
    ))
}

#[derive(Default)]
pub(crate) struct KeyList {
    scratch: Vec<Key>,
    keys: Vec<reel_key>,
}

impl KeyList {
    /// Replaces the keys with those that `fill` appends, unless it fails.
    #[inline(always)]
    pub(super) fn refill<T>(&mut self, fill: impl FnOnce(&mut Vec<Key>) -> Result<T>) -> Result<T> {
        // A call that panicked may have left some.
        self.scratch.clear();
        let outcome = fill(&mut self.scratch)?;
        self.keys.clear();
        if !self.scratch.is_empty() {
            self.keys
                .extend(self.scratch.iter().copied().map(reel_key::from));
        }
        Ok(outcome)
    }

    pub(super) fn replace(&mut self, keys: impl IntoIterator<Item = Key>) -> Result {
        self.keys.clear();
        self.keys.extend(keys.into_iter().map(reel_key::from));
        Ok(())
    }
}

/// A list that a live cache fills with victims or hints. Each call that succeeds replaces its
/// contents and reuses its memory, so keep one for each thread.
pub struct reel_keys(Guarded<KeyList>);
handle!(reel_keys, KeyList, "keys");

/// An empty list. Free `*keys` with `reel_keys_free`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_keys_new(keys: *mut *mut reel_keys) -> reel_status {
    // SAFETY: the caller's pointer follows the header's rules.
    abi::call(|| unsafe { Out::new("keys", keys) }?.give(KeyList::default()))
}

/// Frees a list.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_keys_free(keys: *mut reel_keys) {
    // SAFETY: the caller gives up the handle.
    unsafe { abi::free(keys) }
}

/// The list's `*count` keys. `*first` is valid until the list is next filled or freed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn reel_keys_view(
    keys: *const reel_keys,
    first: *mut *const reel_key,
    count: *mut usize,
) -> reel_status {
    // SAFETY: the caller's pointers follow the header's rules.
    unsafe {
        abi::read(keys, |list| {
            let (first, count) = (Out::new("first", first)?, Out::new("count", count)?);
            first.set(list.keys.as_ptr())?;
            count.set(list.keys.len())
        })
    }
}
