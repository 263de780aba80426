use crate::{MAX_OBJECT_BYTES, MAX_OBJECTS, Refusal, Stats};

/// Whether a new object would fit in a cache with these totals if every unpinned one left.
#[inline]
pub fn check_room(stats: Stats, size_bytes: u64) -> Result<(), Refusal> {
    if size_bytes == 0 {
        Err(Refusal::Empty)
    } else if size_bytes > stats.capacity_bytes.min(MAX_OBJECT_BYTES) {
        Err(Refusal::TooLarge)
    } else if stats.pinned_bytes > stats.capacity_bytes - size_bytes
        || stats.objects >= MAX_OBJECTS as u64
    {
        Err(Refusal::NoRoom)
    } else {
        Ok(())
    }
}
