use std::ops::{Index, IndexMut, Range};

use crate::snapshot::{Field, Reader, SnapshotError, Writer};

/// Copying a page takes tens of microseconds, and the list of a million items' pages is 6 kB.
const PAGE: usize = 4096;

/// A vector that is kept in pages, so that growing or shrinking it never copies more than one.
///
/// It holds about an eighth more room than it needs, and gives memory back as it shrinks.
#[derive(Clone, Debug)]
pub struct PagedVec<T> {
    /// Item i is in page `i / PAGE`. The last page may be empty.
    pages: Vec<Vec<T>>,
    len: usize,
}

impl<T> Default for PagedVec<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> PagedVec<T> {
    /// An empty vector, which has allocated nothing.
    pub const fn new() -> Self {
        Self {
            pages: Vec::new(),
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

    /// The item at `index`.
    #[inline]
    pub fn get(&self, index: usize) -> Option<&T> {
        self.pages.get(index / PAGE)?.get(index % PAGE)
    }

    /// The item at `index`, to change it.
    #[inline]
    pub fn get_mut(&mut self, index: usize) -> Option<&mut T> {
        self.pages.get_mut(index / PAGE)?.get_mut(index % PAGE)
    }

    /// Appends an item.
    #[inline]
    pub fn push(&mut self, item: T) {
        if self.len / PAGE == self.pages.len() {
            self.pages.push(Vec::new());
        }
        let page = &mut self.pages[self.len / PAGE];
        if page.len() == page.capacity() {
            page.reserve_exact((self.len / 8 + 16).min(PAGE - page.len()));
        }
        page.push(item);
        self.len += 1;
    }

    /// Takes the last item out.
    #[inline]
    pub fn pop(&mut self) -> Option<T> {
        self.len = self.len.checked_sub(1)?;
        let item = self.pages[self.len / PAGE].pop();
        // Memory goes back well after it fell free, so that a steady length allocates nothing.
        if self.len % PAGE == PAGE / 2 {
            self.pages.truncate(self.len / PAGE + 1);
        }
        if let [only] = &mut self.pages[..]
            && only.capacity() > self.len + self.len / 2 + 64
        {
            only.shrink_to(self.len + self.len / 8);
        }
        item
    }

    /// Takes out the item at `index`, and moves the last one into its place.
    ///
    /// # Panics
    /// If there is no such item.
    #[inline]
    pub fn swap_remove(&mut self, index: usize) -> T {
        assert!(index < self.len, "no item at {index}");
        let last = self.pop().expect("the vector has an item");
        match self.get_mut(index) {
            Some(item) => std::mem::replace(item, last),
            None => last,
        }
    }

    /// The items in order.
    pub fn iter(&self) -> <&Self as IntoIterator>::IntoIter {
        self.into_iter()
    }

    /// The items in order, to change them.
    pub fn iter_mut(&mut self) -> impl Iterator<Item = &mut T> {
        self.pages.iter_mut().flatten()
    }

    /// The items at those of `indices` that exist, in order.
    #[inline]
    pub fn range(&self, indices: Range<usize>) -> impl Iterator<Item = &T> {
        let Range { start, end } = indices;
        let end = end.min(self.len).max(start);
        let pages = self.pages.iter().enumerate();
        let touched = pages.take(end.div_ceil(PAGE)).skip(start / PAGE);
        touched.flat_map(move |(number, page)| {
            let within = |index: usize| index.saturating_sub(number * PAGE).min(page.len());
            &page[within(start)..within(end)]
        })
    }
}

impl<T> Index<usize> for PagedVec<T> {
    type Output = T;

    #[inline]
    fn index(&self, index: usize) -> &T {
        &self.pages[index / PAGE][index % PAGE]
    }
}

impl<T> IndexMut<usize> for PagedVec<T> {
    #[inline]
    fn index_mut(&mut self, index: usize) -> &mut T {
        &mut self.pages[index / PAGE][index % PAGE]
    }
}

impl<'a, T> IntoIterator for &'a PagedVec<T> {
    type Item = &'a T;
    type IntoIter = std::iter::Flatten<std::slice::Iter<'a, Vec<T>>>;

    fn into_iter(self) -> Self::IntoIter {
        self.pages.iter().flatten()
    }
}

impl<T> FromIterator<T> for PagedVec<T> {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        let mut all = Self::new();
        items.into_iter().for_each(|item| all.push(item));
        all
    }
}

/// The same bytes as a `Vec`'s.
impl<T: Field> Field for PagedVec<T> {
    fn write(&self, out: &mut Writer) {
        out.put_len(self.len);
        self.iter().for_each(|item| item.write(out));
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, SnapshotError> {
        (0..input.get_len()?).map(|_| input.get()).collect()
    }
}
