//! The titles that the cache remembers, within a budget that follows the number of objects.

use cache_core::parts::{PagedTable, PagedVec};
use cache_core::snapshot::{Field, Reader, SnapshotError, Writer};

use crate::behaviour::Starts;
use crate::title::Title;
use crate::viewers::MOST_VIEWERS;

/// There is room for a title and for a viewer for this many objects, which keeps an object with all
/// its history under 128 bytes.
const OBJECTS_PER_RECORD: usize = 4;
/// A small cache may still have a large audience. These floors come to about 2 MB.
const FEWEST_TITLES: usize = 4096;
const FEWEST_VIEWERS: usize = 2 * MOST_VIEWERS;
/// Titles that seem not to be played in order may use only a part of the budget for viewers. It
/// grows with the sequentiality of all titles, since a title without viewers cannot show its own.
const LEAST_UNORDERED_PART: f32 = 0.25;
/// A new title replaces the least wanted of this many, which bounds the work.
const SAMPLE: usize = 8;
/// The list of titles that wait for a miss has a fixed size, so that a hit allocates nothing.
const WAITING: usize = 16;

#[derive(Clone, Debug, Default)]
pub(crate) struct Titles {
    list: PagedVec<Title>,
    by_id: PagedTable<u32>,
    /// A bit for each title that may have viewers.
    watched: Vec<u64>,
    /// The viewers that all titles together have room for.
    viewer_capacity: usize,
    /// Titles whose room for viewers is to be fitted at the next miss.
    waiting: [u32; WAITING],
    waiting_len: u8,
    replacement_hand: u32,
}

#[inline]
fn hash(id: u64) -> u64 {
    let product = u128::from(id ^ 0x243f_6a88_85a3_08d3) * 0x9e37_79b9_7f4a_7c15;
    let folded = (product >> 64) as u64 ^ product as u64;
    folded.wrapping_mul(0xd134_2543_de82_ef95).rotate_left(26)
}

pub(crate) fn viewer_budget(objects: usize) -> usize {
    FEWEST_VIEWERS.max(objects / OBJECTS_PER_RECORD)
}

fn title_budget(objects: usize) -> usize {
    FEWEST_TITLES.max(objects / OBJECTS_PER_RECORD)
}

/// The viewers that a title should have room for, if it has too little or too much.
#[inline]
fn better_capacity(title: &Title) -> Option<usize> {
    let (viewers, capacity) = (title.viewers.len(), title.viewers.capacity());
    let wanted = (viewers + viewers / 2 + 1).min(MOST_VIEWERS);
    let is_tight = capacity <= viewers + viewers / 8;
    (is_tight && capacity < wanted || capacity > 2 * wanted).then_some(wanted)
}

impl Titles {
    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.list.len()
    }

    #[inline]
    pub(crate) fn find(&self, id: u64) -> Option<usize> {
        let matches = |&index: &u32| self.list[index as usize].id == id;
        self.by_id
            .find(hash(id), matches)
            .map(|&index| index as usize)
    }

    /// Adds a title in a cache of `objects`. Beyond the budget it replaces one of little `worth`,
    /// whose starts it returns beside the index.
    pub(crate) fn add(
        &mut self,
        mut title: Title,
        objects: usize,
        worth: impl Fn(&Title) -> f32,
    ) -> (usize, Option<Starts>) {
        if self.len() < title_budget(objects) {
            return (self.push(title), None);
        }
        let from = (self.replacement_hand as usize).min(self.len() - SAMPLE);
        self.replacement_hand = if from + SAMPLE == self.len() {
            0
        } else {
            (from + SAMPLE) as u32
        };
        let worths = (from..from + SAMPLE).map(|index| (worth(&self.list[index]), index));
        let (_, index) = worths.fold((f32::INFINITY, from), |least, next| {
            if next.0 < least.0 { next } else { least }
        });
        self.unlist(index);
        std::mem::swap(&mut self.list[index], &mut title);
        let forgotten = title.starts;
        title.viewers.clear();
        self.list[index].viewers = title.viewers;
        self.enlist(index);
        self.mark(index, false);
        (index, Some(forgotten))
    }

    fn push(&mut self, title: Title) -> usize {
        let index = self.len();
        self.viewer_capacity += title.viewers.capacity();
        self.watched.resize(index / 64 + 1, 0);
        self.mark(index, !title.viewers.is_empty());
        self.list.push(title);
        self.enlist(index);
        index
    }

    fn enlist(&mut self, index: usize) {
        let rehash = |&index: &u32| hash(self.list[index as usize].id);
        self.by_id
            .insert_unique(hash(self.list[index].id), index as u32, rehash);
    }

    fn unlist(&mut self, index: usize) {
        let matches = |&other: &u32| other as usize == index;
        let rehash = |&index: &u32| hash(self.list[index as usize].id);
        self.by_id
            .remove(hash(self.list[index].id), matches, rehash);
    }

    /// Forgets the titles that a cache which has shrunk to `objects` has no room for.
    pub(crate) fn trim(&mut self, objects: usize) {
        let budget = title_budget(objects);
        if self.len() <= budget + budget / 4 {
            return;
        }
        let mut list = std::mem::take(self).list;
        let mut kept: Vec<_> = std::iter::from_fn(|| list.pop()).collect();
        kept.sort_by(|a, b| b.starts_per_tick.total_cmp(&a.starts_per_tick));
        kept.into_iter()
            .take(budget)
            .for_each(|title| _ = self.push(title));
    }

    /// Takes note that a title's viewers have come or gone. It allocates nothing.
    #[inline]
    pub(crate) fn viewers_changed(&mut self, index: usize) {
        self.mark(index, !self.list[index].viewers.is_empty());
        if better_capacity(&self.list[index]).is_some() && usize::from(self.waiting_len) < WAITING {
            self.waiting[usize::from(self.waiting_len)] = index as u32;
            self.waiting_len += 1;
        }
    }

    #[inline]
    fn mark(&mut self, index: usize, is_watched: bool) {
        let word = &mut self.watched[index / 64];
        *word = *word & !(1 << (index % 64)) | u64::from(is_watched) << (index % 64);
    }

    /// The first title with viewers from `index` to the end of its 64, or else the start of the next 64.
    #[inline]
    pub(crate) fn next_watched(&self, index: usize) -> Result<usize, usize> {
        match self.watched[index / 64] >> (index % 64) {
            0 => Err((index / 64 + 1) * 64),
            bits => Ok(index + bits.trailing_zeros() as usize),
        }
    }

    #[inline]
    pub(crate) fn fit_waiting(&mut self, objects: usize, sequentiality: f32) {
        for turn in 0..std::mem::take(&mut self.waiting_len) {
            self.fit_capacity(
                self.waiting[usize::from(turn)] as usize,
                objects,
                sequentiality,
            );
        }
    }

    /// Gives a title room for more viewers, if the budget allows, or takes back what it cannot use.
    pub(crate) fn fit_capacity(&mut self, index: usize, objects: usize, sequentiality: f32) {
        let title = &mut self.list[index];
        let Some(wanted) = better_capacity(title) else {
            return;
        };
        let (others, budget) = (
            self.viewer_capacity - title.viewers.capacity(),
            viewer_budget(objects),
        );
        // Each title's first viewer is part of the cost of remembering it.
        let allowed = self.by_id.len()
            + if title.is_sequential() {
                budget
            } else {
                (budget as f32 * (2.0 * sequentiality).clamp(LEAST_UNORDERED_PART, 1.0)) as usize
            };
        if wanted < title.viewers.capacity().max(2) || others + wanted <= allowed {
            title.viewers.set_capacity(wanted);
            self.viewer_capacity = others + wanted;
        }
    }
}

impl std::ops::Index<usize> for Titles {
    type Output = Title;

    #[inline]
    fn index(&self, index: usize) -> &Title {
        &self.list[index]
    }
}

impl std::ops::IndexMut<usize> for Titles {
    #[inline]
    fn index_mut(&mut self, index: usize) -> &mut Title {
        &mut self.list[index]
    }
}

impl Field for Titles {
    fn write(&self, out: &mut Writer) {
        let waiting = self.waiting[..self.waiting_len.into()].to_vec();
        out.put(&self.list)
            .put(&waiting)
            .put(&self.replacement_hand);
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, SnapshotError> {
        let mut titles = Self::default();
        for _ in 0..input.get_len()? {
            let title: Title = input.get()?;
            input.require(titles.find(title.id).is_none(), "a title is repeated")?;
            titles.push(title);
        }
        let waiting: Vec<u32> = input.get()?;
        let are_known = waiting.iter().all(|&index| (index as usize) < titles.len());
        input.require(
            are_known && waiting.len() <= WAITING,
            "an unknown title is waiting",
        )?;
        titles.waiting[..waiting.len()].copy_from_slice(&waiting);
        titles.waiting_len = waiting.len() as u8;
        titles.replacement_hand = input.get()?;
        Ok(titles)
    }
}
