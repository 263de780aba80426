use hashbrown::HashTable;

/// What a page of 4,096 buckets holds before it would double.
const PAGE_CAPACITY: usize = 3584;
/// The mean number of items for each page, above which one is split. The pages that are still to be
/// split hold up to twice the mean, which is four standard deviations short of their capacity.
const SPLIT_ABOVE: usize = 1664;
const MERGE_BELOW: usize = SPLIT_ABOVE / 2;

/// A hash table that never rehashes more than a few thousand items at once.
///
/// It is a list of small tables, its pages, which grows and shrinks by linear hashing (Litwin,
/// 1980): one page at a time is split in two, in a fixed order, by one more bit of the hash. As with
/// `hashbrown::HashTable`, the caller supplies hashes and equality, and all 64 bits must be mixed.
#[derive(Clone, Debug)]
pub struct PagedTable<T> {
    pages: Vec<HashTable<T>>,
    /// One less than the least power of two that is at least the number of pages.
    mask: usize,
    len: usize,
}

impl<T> Default for PagedTable<T> {
    fn default() -> Self {
        Self::new()
    }
}

/// The bucket that linear hashing gives `bits` among `count`, where `mask` covers that count.
#[inline]
pub(super) fn linear_bucket(bits: usize, mask: usize, count: usize) -> usize {
    let bucket = bits & mask;
    // Either is as likely, so a branch would often be mispredicted.
    std::hint::select_unpredictable(bucket < count, bucket, bucket & mask >> 1)
}

/// The bucket that was split to make `bucket`, which is not 0.
pub(super) fn split_from(bucket: usize) -> usize {
    bucket - (1 << bucket.ilog2())
}

/// A page itself uses the lowest bits and the highest seven.
#[inline]
fn page_bits(hash: u64) -> usize {
    (hash >> 32) as usize
}

impl<T> PagedTable<T> {
    /// An empty table.
    pub fn new() -> Self {
        Self {
            pages: vec![HashTable::new()],
            mask: 0,
            len: 0,
        }
    }

    /// The number of items.
    #[inline]
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether there are no items.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    #[inline]
    fn page_of(&self, hash: u64) -> usize {
        linear_bucket(page_bits(hash), self.mask, self.pages.len())
    }

    /// The item with this hash that `matches`.
    #[inline(always)]
    pub fn find(&self, hash: u64, matches: impl FnMut(&T) -> bool) -> Option<&T> {
        self.pages[self.page_of(hash)].find(hash, matches)
    }

    /// As [`find`](Self::find), to change the item but not its hash.
    #[inline]
    pub fn find_mut(&mut self, hash: u64, matches: impl FnMut(&T) -> bool) -> Option<&mut T> {
        let page = self.page_of(hash);
        self.pages[page].find_mut(hash, matches)
    }

    /// Every item with this hash, and perhaps others, in no order and perhaps twice.
    #[inline]
    pub fn iter_hash(&self, hash: u64) -> impl Iterator<Item = &T> {
        self.pages[self.page_of(hash)].iter_hash(hash)
    }

    /// Every item, in an order on which no decision may depend.
    pub fn iter(&self) -> impl Iterator<Item = &T> {
        self.pages.iter().flatten()
    }

    /// Adds an item that is not yet here. `hasher` gives the hash of any item.
    #[inline]
    pub fn insert_unique(&mut self, hash: u64, item: T, hasher: impl Fn(&T) -> u64) {
        let page = self.page_of(hash);
        self.pages[page].insert_unique(hash, item, &hasher);
        self.len += 1;
        if self.len > self.pages.len() * SPLIT_ABOVE {
            self.split(hasher);
        }
    }

    /// Takes out the item with this hash that `matches`. `hasher` gives the hash of any other.
    #[inline]
    pub fn remove(
        &mut self,
        hash: u64,
        matches: impl FnMut(&T) -> bool,
        hasher: impl Fn(&T) -> u64,
    ) -> Option<T> {
        let page = self.page_of(hash);
        let (item, _) = self.pages[page].find_entry(hash, matches).ok()?.remove();
        self.len -= 1;
        if self.len < (self.pages.len() - 1) * MERGE_BELOW {
            self.merge(hasher);
        } else if let [only] = &mut self.pages[..]
            && only.capacity() > 8 * self.len + 64
        {
            only.shrink_to(2 * self.len, hasher);
        }
        Some(item)
    }

    #[cold]
    fn split(&mut self, hasher: impl Fn(&T) -> u64) {
        let old = split_from(self.pages.len());
        let items = std::mem::replace(
            &mut self.pages[old],
            HashTable::with_capacity(PAGE_CAPACITY),
        );
        self.pages.push(HashTable::with_capacity(PAGE_CAPACITY));
        self.place(items, hasher);
    }

    #[cold]
    fn merge(&mut self, hasher: impl Fn(&T) -> u64) {
        let items = self.pages.pop().unwrap_or_default();
        self.place(items, hasher);
    }

    /// Puts `items` where they belong now that the number of pages has changed.
    fn place(&mut self, items: HashTable<T>, hasher: impl Fn(&T) -> u64) {
        self.mask = self.pages.len().next_power_of_two() - 1;
        // Hashing may wait for main memory, and in a loop of their own the waits overlap.
        let hashed: Vec<_> = items
            .into_iter()
            .map(|item| (hasher(&item), item))
            .collect();
        for (hash, item) in hashed {
            let page = self.page_of(hash);
            self.pages[page].insert_unique(hash, item, &hasher);
        }
    }
}
